"""How far a scenario must be eased before there are settings that carry it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import State
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result

Search = Callable[[Problem, Settings], Result]

SEARCH_SECONDS = 4.0  # for all scenarios together
BISECTIONS = 7


class Easing:
    """Short searches with a given design. What they find is checked; what they miss may exist."""

    def __init__(self, problem: Problem, settings: Settings, search: Search) -> None:
        self.problem, self.settings, self.search = problem, settings, search
        self.deadline = time.perf_counter() + min(SEARCH_SECONDS, settings.time_limit_s)

    def state_with_lower_limits(self, scenario: Scenario) -> State | None:
        """The state at about the least amount by which all lower limits must be lowered."""
        case = self.problem.case
        highest = max(case.pressure_limits(node, scenario)[0] for node in case.nodes)
        last_resort = self._state(_with_lower_limits(case, scenario, highest))
        if last_resort is None:
            return None
        _, state = self._bisect(lambda share: _with_lower_limits(case, scenario, share * highest))
        return state or last_resort

    def share_carried(self, scenario: Scenario) -> float:
        """The largest share of the demand for which settings are found, or zero."""
        case = self.problem.case
        cut, _ = self._bisect(lambda cut: replace(case, scenarios=(scenario.scaled(1 - cut),)))
        return 1 - cut

    def _bisect(self, eased: Callable[[float], Case]) -> tuple[float, State | None]:
        """The least easing between zero and one that has a state, and that state."""
        too_little, enough, best = 0.0, 1.0, None
        for _ in range(BISECTIONS):
            middle = (too_little + enough) / 2
            if state := self._state(eased(middle)):
                enough, best = middle, state
            else:
                too_little = middle
        return enough, best

    def _state(self, case: Case) -> State | None:
        seconds = (self.deadline - time.perf_counter()) / 2
        if seconds < 0.01 or self.settings.stop.is_set():
            return None
        settings = replace(self.settings, time_limit_s=seconds)
        result = self.search(replace(self.problem, case=case), settings)
        return result.states.get(case.scenarios[0].name)


def _with_lower_limits(case: Case, scenario: Scenario, amount: float) -> Case:
    """The case with this scenario alone. A node with a fixed pressure keeps it."""
    floor = 0.0 if case.fluid.name == "gas" else -math.inf
    nodes = []
    for node in case.nodes:
        low, high = case.pressure_limits(node, scenario)
        lowered = low if low == high else max(low - amount, floor)
        nodes.append(replace(node, pressure_min=lowered, pressure_max=high))
    return replace(case, nodes=tuple(nodes), scenarios=(replace(scenario, pressure_limits={}),))
