"""One run of a method: its clock, its best checked design and its best bound."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

from pipeloop.clock import Clock
from pipeloop.network.design import Design, State
from pipeloop.network.errors import listed
from pipeloop.network.outcome import Outcome, Progress, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import relative_gap

REPORT_INTERVAL_S = 0.2
POWER_NOTE = (
    "The model leaves out the power limits of {}. Its bound still holds, and the design is "
    "checked against them."
)


class Run(Clock):
    """Costs and bounds here are in the case's units. The clock starts when the run is made."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        on_design: Callable[[Outcome], None] | None = None,
    ) -> None:
        super().__init__(settings)
        self.problem = problem
        self.design: Design | None = None
        self.states: Mapping[str, State] = {}
        self.cost = inf
        self.bound = -inf
        self.nodes = 0
        limited = [a for a, modes in problem.modes.items() if any(m.outlet_max for m in modes)]
        self.notes = [POWER_NOTE.format(listed(limited))] if limited else []
        self._on_design = on_design
        self._reported_s = -inf

    @property
    def closed(self) -> bool:
        """Whether optimality or infeasibility is proven."""
        if self.design is None:
            return self.bound == inf
        return relative_gap(self.cost, self.bound) <= self.settings.gap

    def offer(self, design: Design, states: Mapping[str, State]) -> bool:
        """Keep a design that has passed the check, if it is the cheapest so far."""
        cost = self.problem.cost(design)
        if cost >= self.cost:
            return False
        self.design, self.states, self.cost = design, states, cost
        if self._on_design is not None:
            self._on_design(self.outcome())
        self.report(now=True)
        return True

    def prove(self, bound: float) -> None:
        """Keep a lower bound on the whole problem's cost, if it is the highest so far."""
        self.bound = max(self.bound, bound)

    def report(self, message: str = "", now: bool = False) -> None:
        """Show progress. Calls in quick succession are dropped, unless `now`."""
        on_progress, seconds = self.settings.on_progress, self.seconds()
        if on_progress is None or not (now or seconds >= self._reported_s + REPORT_INTERVAL_S):
            return
        self._reported_s = seconds
        cost = None if self.design is None else self.cost
        bound = min(self.bound, self.cost)
        on_progress(
            Progress(seconds, cost, bound if abs(bound) < inf else None, self.nodes, message)
        )

    def outcome(self, **extras: Any) -> Outcome:
        notes = tuple(dict.fromkeys(self.notes))
        return Outcome(
            self.design, self.states, self.bound, self.nodes, self.seconds(), notes, extras
        )
