"""Local search on the controls' modes, with a few successive LPs as the judge of each switch."""

from dataclasses import replace

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.heuristics.context import Context
from pipeloop.engine.slp.solver import NO_SLACK, SuccessiveLp

HOPELESS = 1.5  # times the incumbent's cost
LEAST_TRIALS, TRIALS_PER_CONTROL, MOST_TRIALS = 20, 2, 100
TABU_KEPT = 0.7  # the chance that a failed switch stays barred after a success
LEAST_DUAL = 1e-3  # of a control that is worth switching
RADIUS, FIRST_STEPS, FURTHER_STEPS = 0.6, 3, 10  # of the successive LPs that judge a switch
LEAST_GAIN = 1e-6
SAME_SLACK, SLOW_FALL = 1.05, 0.7  # further steps would then gain nothing


def run(context: Context, slp: SuccessiveLp) -> SuccessiveLp:
    if slp.cost >= context.incumbent.cost * HOPELESS:
        return slp
    trials = LEAST_TRIALS + TRIALS_PER_CONTROL * slp.linear.switchable
    return switch_modes(slp, context.random, min(trials, MOST_TRIALS))


def switch_modes(slp: SuccessiveLp, random: np.random.Generator, max_trials: int) -> SuccessiveLp:
    """Go on switching while that lessens the slack or, once there is none, the cost."""
    tried: set[tuple[int, int, int]] = set()
    for _ in range(max_trials):
        if slp.slack < NO_SLACK and not (slp.highest > slp.lowest).any():
            break
        switch = next((s for s in _switches(slp, random) if s not in tried), None)
        if switch is None:
            break
        tried.add(switch)
        trial = _switched(slp, *switch)
        if trial is not None:
            tried = {s for s in tried if random.random() < TABU_KEPT}
            tried.add((*switch[:2], int(slp.solution.mode[switch[:2]])))
            slp = trial
    return slp


def _switches(slp: SuccessiveLp, random: np.random.Generator) -> list[tuple[int, int, int]]:
    """(scenario, link, mode), first those of the controls that the duals press hardest."""
    linear, duals, network = slp.linear, slp.basis.duals, slp.linear.network
    held = np.add.reduceat(np.abs(duals[linear.row]), linear.first_row, axis=1)
    pushed = np.abs(duals[linear.leaving] - duals[linear.arriving])
    pressure = (held + pushed) * (linear.mode_count > 1) * random.uniform(0.5, 1, held.shape)
    switches = []
    for flat in np.argsort(-pressure, axis=None)[
        : np.count_nonzero(pressure > LEAST_DUAL)
    ].tolist():
        scenario, link = divmod(flat, len(network.links))
        is_candidate = network.links[link].members[0].is_candidate and bool(
            network.links[link].modes
        )
        present = slp.solution.mode[scenario, link]
        for mode in range(int(is_candidate), linear.mode_count[link]):
            if mode != present and not (is_candidate and present == 0):
                low, high = linear.mode_flow[linear.first_mode[link] + mode]
                switches += [(scenario, link, mode)] * bool(
                    low <= high and linear.is_allowed[scenario, linear.first_mode[link] + mode]
                )
    return switches


def _switched(slp: SuccessiveLp, scenario: int, link: int, mode: int) -> SuccessiveLp | None:
    trial, modes = slp.fork(), slp.solution.mode.copy()
    modes[scenario, link] = mode
    trial.solution = replace(trial.solution, mode=modes)
    trial.reset_radius(RADIUS)
    goal, last = slp.merit * (1 - params.SLP_ROUGH) - LEAST_GAIN, np.inf
    for _ in range(FIRST_STEPS):
        trial.step()
        if trial.merit < goal:
            trial.run(FURTHER_STEPS, params.SLP_ROUGH)
            return trial if trial.merit < goal else None
        if trial.slack <= slp.slack * SAME_SLACK + NO_SLACK or trial.slack > SLOW_FALL * last:
            break
        last = trial.slack
    return None
