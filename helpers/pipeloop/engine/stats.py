"""Time and successes by component."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import asdict, dataclass
from typing import Any

from pipeloop.clock import now_s


@dataclass
class Tally:
    calls: int = 0
    successes: int = 0  # better designs for a heuristic; pruned domains for the others
    seconds: float = 0.0


class Statistics:
    """A component's time leaves out that of the components that it calls."""

    def __init__(self) -> None:
        self.tallies: dict[str, Tally] = defaultdict(Tally)
        self._running: list[Tally] = []

    def for_thread(self) -> "Statistics":
        twin = copy(self)
        twin._running = []
        return twin

    @contextmanager
    def measure(self, component: str) -> Iterator[Tally]:
        tally, started = self.tallies[component], now_s()
        tally.calls += 1
        self._running.append(tally)
        try:
            yield tally
        finally:
            seconds = now_s() - started
            self._running.pop().seconds += seconds
            if self._running:
                self._running[-1].seconds -= seconds

    def rows(self) -> list[dict[str, Any]]:
        """The slowest component first."""
        rows = [{"component": name, **asdict(tally)} for name, tally in self.tallies.items()]
        return sorted(rows, key=lambda row: -row["seconds"])
