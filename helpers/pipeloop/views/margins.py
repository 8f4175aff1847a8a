"""The pressures to show beside their limits, also where there is no solution.

Where the squared pressure of an overloaded gas network is negative, its root counts as negative.
"""

from collections import defaultdict
from collections.abc import Mapping
from math import copysign, inf

from pipeloop import api
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result
from pipeloop.simulation.newton import simulation
from pipeloop.verify.shortfall import has_settings, widest_design

Pressures = Mapping[str, float]

VALIDATION_SECONDS = 10.0
TODAY, BEFORE = "as it is", "before"


def broken_limits(case: Case, scenario: Scenario, pressures: Pressures) -> dict[str, float]:
    """The nodes outside their limits, each with the limit that it breaks."""
    broken = {}
    for id, value in pressures.items():
        low, high = case.pressure_limits(case.node_by_id[id], scenario)
        if not low - 1e-4 * abs(low) - 1e-6 <= value <= high + 1e-4 * abs(high) + 1e-6:
            broken[id] = low if value < low else high
    return broken


def series_of(subject: Case | Result, scenario: Scenario) -> dict[str, Pressures]:
    """What there is to show, by legend entry. Any of it may cover only some of the nodes."""
    if isinstance(subject, Case):
        today = _simulated(Problem(subject), Design(), scenario)
        if today:
            return {TODAY: today}
        alone = subject.select(scenario.name)
        return series_of(api.validate(alone, time_limit=VALIDATION_SECONDS), scenario)

    problem, design = subject.problem, subject.design
    built = problem.given or design
    is_changed = built is None or bool(built.pipes or built.built)
    name = "expanded in full" if built is None else "after" if is_changed else TODAY
    before: Pressures = {}
    # A plan's stations cut into pipes, so leaving them out does not give the old network.
    has_stations = "measures" in subject.extras and problem.controls
    if is_changed and problem.task != "size" and not has_stations:
        before = _simulated(Problem(subject.case), Design(), scenario)
    after: Pressures = {}
    if design is not None:
        after = subject.states[scenario.name].pressures
    elif subject.status == "infeasible":
        after = _simulated(problem, widest_design(problem), scenario) or {
            s.node: s.limit + copysign(s.amount, s.pressure - s.limit or -1.0)
            for s in subject.shortfalls
            if s.scenario == scenario.name
        }
    return {key: values for key, values in ((BEFORE, before), (name, after)) if values}


def _simulated(problem: Problem, design: Design, scenario: Scenario) -> Pressures:
    """Empty where the pipe laws do not give them: with settings, or with demand that is cut off."""
    case = problem.case
    if has_settings(problem, scenario):
        return {}
    state, potentials = simulation(problem, design, scenario)
    excess = defaultdict(float, scenario.injections)
    for id, flow in state.flows.items():
        excess[case.arc_by_id[id].from_node] -= flow
        excess[case.arc_by_id[id].to_node] += flow
    tolerance = 1e-4 * (scenario.total or 1.0)
    if any(abs(value) > tolerance for id, value in excess.items() if id not in scenario.free):
        return {}
    return {
        node.id: copysign(case.pressure(node, abs(potentials[node.id])), potentials[node.id])
        for node in case.nodes
    }


def tightest_scenario(result: Result) -> str | None:
    """The scenario with the worst shortfall, or the one closest to a lowest pressure."""
    case = result.case
    if result.shortfalls:
        return result.shortfalls[0].scenario
    if driving := result.extras.get("driving_scenarios"):
        return str(driving[0])

    def least_reserve(name: str) -> float:
        scenario, pressures = case.scenario(name), result.states[name].pressures
        limits = {node.id: case.pressure_limits(node, scenario) for node in case.nodes}
        reserves = (pressures[id] - low for id, (low, high) in limits.items() if low < high)
        return min(reserves, default=inf)

    return min(result.states, key=least_reserve, default=None)
