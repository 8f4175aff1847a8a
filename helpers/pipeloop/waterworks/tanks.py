"""Scenarios that keep a tank from running empty. They guide the search, and prove nothing."""

from dataclasses import replace
from math import inf

import numpy as np

from pipeloop.network.case import Scenario
from pipeloop.network.design import Design
from pipeloop.simulation import simulate
from pipeloop.waterworks.requirements import Trial

SAMPLES = 8  # the steps at which other designs are asked what they would do for the tank
SHARE_OF_GAIN = 0.5  # asking for all that it gains would call for that very design
SHARE_OF_LOSS = 0.3  # of the tank's mean outflow on its way down: what one step asks to be saved


def filling_faster(trial: Trial, others: list[Design]) -> list[Scenario]:
    """A step at which the first tank to empty must give less, or get more, than it does now.

    It is the step at which one of the other designs helps most. There is none if they do not.
    """
    assert trial.whole is not None
    tank, end = next(iter(trial.emptied.items()))
    node, steps = trial.whole.run.tanks[tank].node, trial.whole.steps
    highest = int(np.argmax([step.heads[node] for step in steps[:end]]))
    durations_s = np.diff([step.time_s for step in steps[highest : end + 1]])
    loss = -np.average([step.demands[node] for step in steps[highest:end]], weights=durations_s)

    gains = []
    for index in np.unique(np.linspace(highest, end - 1, SAMPLES).astype(int)):
        snapshot = trial.snapshot(f"filling {tank}", steps[index])
        problem = trial.needs.problem_with([snapshot])
        outflow = -float(steps[index].demands[node])
        for design in others:
            state = simulate(problem, design, problem.case.scenarios[0])
            gains.append((outflow - state.injections.get(tank, outflow), outflow, snapshot))
    gain, outflow, snapshot = max(gains, key=lambda each: each[0])
    if gain <= 0:
        return []
    most = outflow - min(SHARE_OF_GAIN * gain, SHARE_OF_LOSS * float(loss))
    return [replace(snapshot, free={**snapshot.free, tank: (-inf, most)})]


def last_drop(trial: Trial) -> Scenario:
    """The step in which the first tank empties, with that forbidden."""
    assert trial.whole is not None
    tank, end = next(iter(trial.emptied.items()))
    name, step = list(trial.steps.items())[end - 1]
    snapshot = trial.snapshot(name, step)
    injections = {id: flow for id, flow in snapshot.injections.items() if id != tank}
    return replace(snapshot, injections=injections, free={**snapshot.free, tank: (-inf, 0.0)})
