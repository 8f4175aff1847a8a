"""How far a scenario must be eased before a given design carries it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from pipeloop.clock import Clock
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import State
from pipeloop.network.graph import connected_parts
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from pipeloop.network.tolerances import pressure_tolerance
from pipeloop.results.result import Result

Search = Callable[[Problem, Settings], Result]

SEARCH_SECONDS = 4.0  # for all scenarios together
SHORTEST_SEARCH_S = 0.01
PRECISION = 2e-3  # relative, of a shortfall or a share
DESCENT = 8  # the factor by which a bisection falls until it has met its first failure
LEAST_SHARE = 1e-6


class Easing:
    """Short searches. What they find is checked; what they miss may exist."""

    def __init__(self, problem: Problem, settings: Settings, search: Search) -> None:
        self.problem, self._search = problem, search
        self.clock = Clock(
            replace(settings, time_limit_s=min(SEARCH_SECONDS, settings.time_limit_s))
        )

    @property
    def has_time(self) -> bool:
        return self.clock.remaining_s() > 2 * SHORTEST_SEARCH_S

    def search(self, problem: Problem) -> Result | None:
        quiet = replace(self.clock.share(0.5).settings, on_progress=None)
        return self._search(problem, quiet) if self.has_time else None

    def state(self, case: Case) -> State | None:
        """Settings for a case of one scenario."""
        result = self.search(replace(self.problem, case=case))
        return result.states.get(case.scenarios[0].name) if result else None

    def least_short_state(self, scenario: Scenario) -> State | None:
        """A state whose worst shortfall is least, and in which no zone is short without need.

        A zone is what pipes connect. Its pressures move together, and controls set it apart.
        """
        case = self.problem.case
        lows = {node.id: case.pressure_limits(node, scenario)[0] for node in case.nodes}
        no_limits = dict.fromkeys(lows, max(lows.values()))
        state = self.state(_with_lower_limits(case, scenario, no_limits))
        if state is None:
            return None
        links = [*self.problem.conduits, *(e for e in case.elements if e.kind == "short_pipe")]
        zones = connected_parts(lows, ((arc.from_node, arc.to_node) for arc in links))
        for nodes in [list(lows), *zones]:
            state = self._raised(scenario, lows, state, nodes)
        return state

    def _raised(
        self, scenario: Scenario, lows: Mapping[str, float], state: State, nodes: list[str]
    ) -> State:
        """Bisect on the worst shortfall of these nodes, while no other node gets worse."""

        def short(state: State, id: str) -> float:
            missing = lows[id] - state.pressures[id]
            return (
                missing if missing > pressure_tolerance(self.problem.case.fluid, lows[id]) else 0.0
            )

        others = {id: short(state, id) for id in lows}
        too_little, enough = 0.0, max(others[id] for id in nodes)
        amount = 0.0 if len(nodes) < len(lows) else enough / DESCENT
        while enough - too_little > PRECISION * enough and self.has_time:
            amounts = others | dict.fromkeys(nodes, amount)
            if found := self.state(_with_lower_limits(self.problem.case, scenario, amounts)):
                state, enough = found, min(amount, max(short(found, id) for id in nodes))
            else:
                too_little = amount
            amount = (too_little + enough) / 2 if too_little else enough / DESCENT
        return state

    def share_carried(self, scenario: Scenario, carries: Callable[[Scenario], object]) -> float:
        """The largest share of the demand that was found to be carried, or zero."""
        fits, fails = 0.0, 1.0
        while fails - fits > PRECISION * fails and fails > LEAST_SHARE and self.has_time:
            share = (fits + fails) / 2 if fits else fails / 2
            fits, fails = (share, fails) if carries(scenario.scaled(share)) else (fits, share)
        return fits


def _with_lower_limits(case: Case, scenario: Scenario, amounts: Mapping[str, float]) -> Case:
    """The case with this scenario alone. A node with a fixed pressure keeps it."""
    floor = 0.0 if case.fluid.name == "gas" else -math.inf
    nodes = []
    for node in case.nodes:
        low, high = case.pressure_limits(node, scenario)
        lowered = low if low == high else max(low - amounts[node.id], floor)
        nodes.append(replace(node, pressure_min=lowered, pressure_max=high))
    return replace(case, nodes=tuple(nodes), scenarios=(replace(scenario, pressure_limits={}),))
