"""Darcy-Weisbach for methods that need a power law: search with the friction frozen."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from pipeloop.network.case import Case
from pipeloop.network.design import Design, State
from pipeloop.network.outcome import INTERRUPTED, Outcome, Progress, Settings
from pipeloop.network.problem import Problem
from pipeloop.simulation.newton import simulate
from pipeloop.verify.check import state_faults
from pipeloop.verify.shortfall import widest_design

MAX_ROUNDS = 12
HOPEFUL_FACTOR = 4.0  # on the first flows: too much friction would hide the cheapest designs
SHARE_OF_TIME = 0.4  # of what remains, for each round
NEGLIGIBLE = 1e-6  # of the largest flow
FROZEN_NOTE = (
    "Darcy-Weisbach friction depends on the flow. Designs are sought with it frozen and checked "
    "with the true law, which proves neither a bound nor that no design exists."
)

Solve = Callable[[Problem, Settings], Outcome]


def solve_frozen(solve: Solve, problem: Problem, settings: Settings) -> Outcome:
    """Solve, freeze the friction at the flows of the design found, and solve again.

    Every design is simulated with the true law, and the cheapest that passes is the answer.
    """
    deadline = time.perf_counter() + settings.time_limit_s
    start = problem.given or widest_design(problem)
    states = _true_states(problem, start)
    best = Outcome(start, states) if _passes(problem, start, states) else Outcome()
    flows = {id: HOPEFUL_FACTOR * flow for id, flow in _largest_flows(states).items()}
    reserve_m, nodes, notes = 0.0, 0, [FROZEN_NOTE]
    try:
        for number in range(MAX_ROUNDS):
            remaining_s = deadline - time.perf_counter()
            if remaining_s <= 0 or settings.stop.is_set() or INTERRUPTED in notes:
                break
            case = _with_reserve(problem.case.frozen_at(flows), reserve_m)
            round_settings = replace(settings, time_limit_s=SHARE_OF_TIME * remaining_s)
            outcome = solve(replace(problem, case=case), _reporting(round_settings, problem, best))
            nodes += outcome.nodes
            notes += [note for note in outcome.notes if note == INTERRUPTED]
            if (design := outcome.design) is None:
                break
            states = _true_states(problem, design, outcome.states)
            flows = _largest_flows(states)
            if _passes(problem, design, states):
                cost, best_cost = problem.cost(design), _cost(problem, best)
                if cost < best_cost:
                    best = Outcome(design, states)
                if number > 0 and cost >= best_cost * (1 - settings.gap):
                    break
            elif number > 0:  # freezing again was not enough
                reserve_m += _shortfall_m(problem.case, states)
    except KeyboardInterrupt:  # keep the best design
        notes.append(INTERRUPTED)
    return replace(best, nodes=nodes, notes=tuple(notes))


def _cost(problem: Problem, outcome: Outcome) -> float:
    return math.inf if outcome.design is None else problem.cost(outcome.design)


def _reporting(settings: Settings, problem: Problem, best: Outcome) -> Settings:
    """Progress shows the cost of a checked design, and none of the frozen model's bounds."""
    report = settings.on_progress
    if report is None:
        return settings
    cost = None if best.design is None else problem.cost(best.design)

    def honest(progress: Progress) -> None:
        report(progress._replace(cost=cost, bound=None))

    return replace(settings, on_progress=honest)


def _true_states(
    problem: Problem, design: Design, frozen: Mapping[str, State] | None = None
) -> dict[str, State]:
    """The true flows and heads, with the loops shut that the frozen model's states shut."""
    shut = {name: state.loops_closed for name, state in (frozen or {}).items()}
    scenarios = problem.case.scenarios
    return {s.name: simulate(problem, design, s, shut.get(s.name, ())) for s in scenarios}


def _passes(problem: Problem, design: Design, states: Mapping[str, State]) -> bool:
    scenarios = problem.case.scenarios
    return not any(state_faults(problem, design, s, states[s.name]) for s in scenarios)


def _largest_flows(states: Mapping[str, State]) -> dict[str, float]:
    """A pipe that carries nothing is left out, or it would be frozen at an enormous friction."""
    largest: dict[str, float] = {}
    for state in states.values():
        for id, flow in state.flows.items():
            largest[id] = max(largest.get(id, 0.0), abs(flow))
    negligible = NEGLIGIBLE * max(largest.values(), default=0.0)
    return {id: flow for id, flow in largest.items() if flow > negligible}


def _shortfall_m(case: Case, states: Mapping[str, State]) -> float:
    lacking = (
        case.pressure_limits(node, scenario)[0] - states[scenario.name].pressures[node.id]
        for scenario in case.scenarios
        for node in case.nodes
    )
    return max(0.0, *lacking)


def _with_reserve(case: Case, reserve_m: float) -> Case:
    """The case with its lower limits raised, as far as the upper ones allow."""
    nodes = tuple(
        replace(node, pressure_min=min(node.pressure_min + reserve_m, node.pressure_max))
        for node in case.nodes
    )
    return replace(case, nodes=nodes)
