"""Why a case is infeasible: the nodes whose pressure cannot be held, and by how much."""

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.network.tolerances import pressure_tolerance
from pipeloop.results.result import Result, Shortfall
from pipeloop.results.text import money
from pipeloop.results.verdict import NEXT, SIMULATION, omits_combinations, wider_offers
from pipeloop.simulation.newton import simulate, simulation
from pipeloop.verify.certify import certify, outcome_faults
from pipeloop.verify.check import state_faults
from pipeloop.verify.easing import Easing, Search

FOUND_SETTINGS = (
    "The shortfalls are those of the best settings found in a short search; other settings "
    "may move them to other nodes."
)
NO_SETTINGS = (
    "A short search found no settings even without lower pressure limits. The shortfalls are "
    "those with every valve open and every station bypassed; other settings may lessen them."
)
WIDEST = {
    "loop": "with every pipe looped in full",
    "split": "with every pipe looped in full",
    "size": "with every pipe at its largest size",
    "renew": "with every pipe at its least resistance",
    "candidates": "with every candidate built (of a group, the widest)",
}


def missed_limits(
    case: Case, scenario: Scenario, pressures: Mapping[str, float]
) -> dict[str, float]:
    """The nodes outside their limits, each with the limit missed."""
    missed = {}
    for id, pressure in pressures.items():
        low, high = case.pressure_limits(case.node_by_id[id], scenario)
        limit = high if pressure > high else low
        is_outside = not low <= pressure <= high
        if is_outside and abs(pressure - limit) > pressure_tolerance(case.fluid, limit):
            missed[id] = limit
    return missed


def shortfalls(
    case: Case, scenario: Scenario, potentials: Mapping[str, float]
) -> tuple[Shortfall, ...]:
    """The nodes outside their limits, the worst first."""
    signed = {node.id: case.signed_pressure(node, potentials[node.id]) for node in case.nodes}
    floor = 0.0 if case.fluid.name == "gas" else -math.inf
    found = [
        Shortfall(scenario.name, id, max(signed[id], floor), limit, abs(signed[id] - limit))
        for id, limit in missed_limits(case, scenario, signed).items()
    ]
    return tuple(sorted(found, key=lambda shortfall: -shortfall.amount))


def unbalanced_share(case: Case, scenario: Scenario, state: State) -> float:
    """The share of the scenario's flow that the state's flows do not bring where it belongs."""
    excess = defaultdict(float, scenario.injections)
    for id, injection in state.injections.items():
        excess[id] += injection
    for id, flow in state.flows.items():
        excess[case.arc_by_id[id].from_node] -= flow
        excess[case.arc_by_id[id].to_node] += flow
    return sum(map(abs, excess.values())) / (scenario.total or math.inf)


def widest_design(problem: Problem) -> Design:
    """Every pipe at its least resistance, and every candidate that the groups allow."""
    if problem.given is not None:
        return problem.given
    pipes = {id: problem.options[id][-1] for id in problem.options if id in problem.designable}

    def resistance(id: str) -> float:
        is_pipe = isinstance(problem.case.arc_by_id[id], Pipe)
        return problem.options[id][-1].resistance if is_pipe else 0.0

    built = [arc.id for arc in problem.arcs if arc.build_cost is not None and arc.group is None]
    built += [min(members, key=resistance) for members in problem.groups.values()]
    return replace(problem.design(pipes), built=tuple(built))


def explained(result: Result, settings: Settings, search: Search) -> Result:
    """An infeasible result with its shortfalls. `search` finds the settings of controls.

    A simulation also keeps the states in which they occur.
    """
    problem = result.problem
    design = widest_design(problem)
    given = replace(problem, given=design, closable_loops=problem.loops_can_close)
    easing = Easing(given, settings, search)
    findings = {s.name: _finding(given, s, easing) for s in problem.case.scenarios}

    states = {name: finding.state for name, finding in findings.items()}
    outcome = Outcome(design, states, math.inf, result.nodes, result.seconds, result.notes)
    if not outcome_faults(problem, outcome):  # the proof was wrong, and must not be reported
        return certify(problem, outcome, result.method)

    notes = [note for finding in findings.values() for note in finding.notes]
    found = [shortfall for finding in findings.values() for shortfall in finding.shortfalls]
    found.sort(key=lambda shortfall: -shortfall.amount)
    if problem.given is None:
        shown = f"No design on offer will do. What fails is shown {WIDEST[problem.task]}."
        notes = [shown, *notes, _next_step(problem, found, easing)]
    return replace(
        result,
        states=states if result.method == SIMULATION else {},
        shortfalls=tuple(found),
        notes=(*dict.fromkeys(notes), *result.notes),
    )


def _next_step(problem: Problem, found: list[Shortfall], easing: Easing) -> str:
    # Further combinations lie between those on offer, so they help where the widest overshoots.
    if omits_combinations(problem) and not any(s.pressure < s.limit for s in found):
        with suppress(InputError):  # there may be too many
            wider = easing.search(replace(problem, all_combinations=True))
            if wider and wider.design:
                cost = money(wider.cost, wider.case)
                return f"{NEXT}with --all-combinations there is a design, which costs {cost}."
    *offers, last = wider_offers(problem)
    return f"{NEXT}try {', '.join(offers)} or {last}."


class _Finding(NamedTuple):
    state: State
    shortfalls: tuple[Shortfall, ...] = ()
    notes: tuple[str, ...] = ()


def _finding(problem: Problem, scenario: Scenario, easing: Easing) -> _Finding:
    """How near the given design comes to carrying one scenario."""
    case, design = problem.case, widest_design(problem)
    state, potentials = simulation(problem, design, scenario)
    if not state_faults(problem, design, scenario, state):
        return _Finding(state)
    notes = []
    is_searched = has_settings(problem, scenario)
    eased = easing.least_short_state(scenario) if is_searched else None
    if eased:
        state = eased
        potentials = {n.id: case.potential(n, state.pressures[n.id]) for n in case.nodes}
    if is_searched:
        notes.append(FOUND_SETTINGS if eased else NO_SETTINGS)
    missed = shortfalls(case, scenario, potentials)

    def carries(smaller: Scenario) -> object:
        if is_searched:
            return easing.state(replace(case, scenarios=(smaller,)))
        return not state_faults(problem, design, smaller, simulate(problem, design, smaller))

    # A shortfall beyond all pressure tells a person nothing; the share that is carried does.
    is_hopeless = not eased if is_searched else any(_is_empty(case, each) for each in missed)
    if is_hopeless and (share := easing.share_carried(scenario, carries)):
        subject = "settings exist for" if is_searched else "the network carries"
        notes.append(f"In {scenario.name}, {subject} {_rounded_down(100 * share)} % of the demand.")
    faults = state_faults(problem, design, scenario, state)
    if faults and not missed:
        notes.append(f"In scenario {scenario.name}, {'; '.join(faults[:3])}.")
    return _Finding(state, missed, tuple(notes))


def _is_empty(case: Case, shortfall: Shortfall) -> bool:
    ground = 0.0 if case.fluid.name == "gas" else case.node_by_id[shortfall.node].height_m
    return shortfall.pressure <= ground


def _rounded_down(value: float) -> str:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / step) * step:g}"


def has_settings(problem: Problem, scenario: Scenario) -> bool:
    """Whether there is more to choose than the simulator tries."""
    case = problem.case
    limits = [case.pressure_limits(case.node_by_id[id], scenario) for id in scenario.free]
    dispatchable = len(limits) > 1 and any(low < high for low, high in limits)
    has_controls = any(element.kind != "short_pipe" for element in problem.controls)
    return dispatchable or (has_controls and not problem.follows_state)
