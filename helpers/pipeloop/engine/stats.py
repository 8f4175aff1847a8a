"""Time and successes by component."""

from collections import defaultdict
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
        self._running: list[tuple[Tally, float]] = []  # each with its start

    def for_thread(self) -> "Statistics":
        twin = copy(self)
        twin._running = []
        return twin

    def measure(self, component: str) -> "Statistics":
        """For a `with` block, which gets the tally. A node has several, so it is kept light."""
        self._running.append((self.tallies[component], now_s()))
        return self

    def __enter__(self) -> Tally:
        tally = self._running[-1][0]
        tally.calls += 1
        return tally

    def __exit__(self, *_: object) -> None:
        tally, started = self._running.pop()
        seconds = now_s() - started
        tally.seconds += seconds
        if self._running:
            self._running[-1][0].seconds -= seconds

    def rows(self) -> list[dict[str, Any]]:
        """The slowest component first."""
        rows = [{"component": name, **asdict(tally)} for name, tally in self.tallies.items()]
        return sorted(rows, key=lambda row: -row["seconds"])
