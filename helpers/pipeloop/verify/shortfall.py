"""Why a case is infeasible: the nodes whose pressure cannot be held, and by how much."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.elements import Pipe
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result, Shortfall
from pipeloop.simulation.newton import simulation
from pipeloop.verify.certify import certify, outcome_faults
from pipeloop.verify.check import TOLERANCE, state_faults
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
    "candidates": "with every candidate built (of a group, the widest)",
}


def shortfalls(
    case: Case, scenario: Scenario, potentials: Mapping[str, float]
) -> tuple[Shortfall, ...]:
    """The nodes outside their limits, the worst first."""
    found = []
    for node in case.nodes:
        low, high = case.pressure_limits(node, scenario)
        potential = potentials[node.id]
        signed = math.copysign(case.pressure(node, abs(potential)), potential)
        limit = low if signed < low else high
        if not low <= signed <= high and abs(signed - limit) > TOLERANCE * max(abs(limit), 1.0):
            pressure = case.pressure(node, potential)
            found.append(Shortfall(scenario.name, node.id, pressure, limit, abs(signed - limit)))
    return tuple(sorted(found, key=lambda shortfall: -shortfall.amount))


def widest_design(problem: Problem) -> Design:
    """Every pipe at its least resistance, and every candidate that the groups allow."""
    if problem.given is not None:
        return problem.given
    pipes = {
        pipe.id: (Segment(1.0, problem.options[pipe.id][-1].diameters_mm),)
        for pipe in problem.case.pipes
        if pipe.id in problem.designable
    }

    def resistance(id: str) -> float:
        is_pipe = isinstance(problem.case.arc_by_id[id], Pipe)
        return problem.options[id][-1].resistance if is_pipe else 0.0

    built = [arc.id for arc in problem.arcs if arc.build_cost is not None and arc.group is None]
    built += [min(members, key=resistance) for members in problem.groups.values()]
    return Design(pipes, tuple(built))


def explained(result: Result, settings: Settings, search: Search) -> Result:
    """An infeasible result with its shortfalls. `search` finds the settings of controls."""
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
    if problem.given is None:
        notes.insert(
            0, f"No design carries the demand. What fails is shown {WIDEST[problem.task]}."
        )
    found = [shortfall for finding in findings.values() for shortfall in finding.shortfalls]
    found.sort(key=lambda shortfall: -shortfall.amount)
    return replace(result, shortfalls=tuple(found), notes=(*dict.fromkeys(notes), *result.notes))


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
    if has_settings(problem, scenario):
        if eased := easing.state_with_lower_limits(scenario):
            state = eased
            potentials = {n.id: case.potential(n, state.pressures[n.id]) for n in case.nodes}
            notes.append(FOUND_SETTINGS)
        else:
            notes.append(NO_SETTINGS)
            if share := easing.share_carried(scenario):
                notes.append(
                    f"In {scenario.name}, settings exist for {int(100 * share)} % of the demand."
                )
    missed = shortfalls(case, scenario, potentials)
    faults = state_faults(problem, design, scenario, state)
    if faults and not missed:
        notes.append(f"In scenario {scenario.name}, {'; '.join(faults[:3])}.")
    return _Finding(state, missed, tuple(notes))


def has_settings(problem: Problem, scenario: Scenario) -> bool:
    """Whether there is more to choose than the simulator tries."""
    case = problem.case
    limits = [case.pressure_limits(case.node_by_id[id], scenario) for id in scenario.free]
    dispatchable = len(limits) > 1 and any(low < high for low, high in limits)
    return dispatchable or any(element.kind != "short_pipe" for element in problem.controls)
