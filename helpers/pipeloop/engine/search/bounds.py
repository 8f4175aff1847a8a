"""The incumbent and the dual bound of a solve, and their report."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.heuristics.context import Incumbent
from pipeloop.engine.presolve import Presolved
from pipeloop.engine.search.branch_and_bound import Search
from pipeloop.network.outcome import Outcome, Progress


class GlobalBounds:
    """Searches come and go, each on some of the scenarios. Their bounds hold for all of them."""

    def __init__(
        self,
        presolved: Presolved,
        clock: SearchClock,
        outcome_of: Callable[["GlobalBounds"], Outcome],
    ) -> None:
        self._outcome = partial(outcome_of, self)
        self.presolved, self.network, self.clock = presolved, presolved.network, clock
        self.incumbent = Incumbent(self.network)  # of the solutions that work in every scenario
        self.driving: list[int] = []
        self._search: Search | None = None
        self._bound, self._nodes, self._reported_s = self.network.cost_range[0], 0, 0.0
        clock.on_check = self._report_if_due

    @property
    def bound(self) -> float:
        return float(max(self._bound, self._search.bound) if self._search else self._bound)

    @property
    def nodes(self) -> int:
        return self._nodes + (self._search.nodes if self._search else 0)

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def follow(self, search: Search) -> None:
        self._bound, self._nodes, self._search = self.bound, self.nodes, search

    def report(self) -> None:
        self._reported_s, listener = self.clock.seconds(), self.clock.settings.on_progress
        if listener is not None:
            scale, values = self.presolved.scales.cost, (self.incumbent.cost, self.bound)
            cost, bound = (value * scale if value < np.inf else None for value in values)
            listener(
                Progress(
                    self._reported_s,
                    cost,
                    bound,
                    self.nodes,
                    incumbent=None if cost is None else self._outcome,
                )
            )

    def _report_if_due(self) -> None:
        if self.clock.seconds() > self._reported_s + params.REPORT_EVERY_S:
            self.report()
