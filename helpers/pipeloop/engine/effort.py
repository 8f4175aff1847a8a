"""Effort is shared out by a count of work, never by seconds, so that a search is reproducible."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from math import inf

from pipeloop.clock import Clock, OutOfTime
from pipeloop.engine.stats import Statistics
from pipeloop.network.outcome import Settings

LEAST_SHARE = 0.15  # of its share, which a heuristic keeps however often it fails


class OutOfWork(Exception):  # noqa: N818
    """A component has used up the work that it was given."""


class SearchClock(Clock):
    """A clock that also counts the work done, and what each component has achieved."""

    def __init__(self, settings: Settings, reserve_s: float = 0.0) -> None:
        super().__init__(settings)
        self.reserve_s = reserve_s
        self.work, self.work_limit = 0.0, inf
        self.statistics = Statistics()
        self.is_called_off: Callable[[], bool] = lambda: False
        self.on_check: Callable[[], None] = lambda: None

    def for_thread(self, is_called_off: Callable[[], bool]) -> "SearchClock":
        """A clock with a count of work of its own, which reports no progress."""
        clock = copy(self)
        clock.is_called_off, clock.on_check = is_called_off, lambda: None
        clock.statistics = self.statistics.for_thread()
        return clock

    def is_over(self) -> bool:
        return self.remaining_s() <= self.reserve_s or self.is_called_off()

    def check(self) -> None:
        self.on_check()
        if self.is_over():
            raise OutOfTime
        if self.work > self.work_limit:
            raise OutOfWork

    @contextmanager
    def limited_to(self, work: float) -> Iterator[None]:
        """End the block at its first check after this much work."""
        self.work_limit = self.work + work
        try:
            with suppress(OutOfWork):
                yield
        finally:
            self.work_limit = inf


class Budget:
    """A heuristic's share of the work. It halves once the heuristic has failed `patience` times."""

    def __init__(self, clock: SearchClock, share: float, patience: int) -> None:
        self.clock, self.share, self.patience = clock, share, patience
        self.failures, self.due = 0, 0.0

    def is_due(self) -> bool:
        return self.clock.work >= self.due

    def spend(self, work: float, has_paid: bool) -> None:
        self.failures = 0 if has_paid else self.failures + 1
        share = self.share * max(self.patience / (self.patience + self.failures), LEAST_SHARE)
        self.due = self.clock.work + (0.0 if has_paid else work * (1 / share - 1))
