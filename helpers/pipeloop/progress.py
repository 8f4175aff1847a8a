"""Cost, bound and gap while a method runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pipeloop.network import arguments
from pipeloop.network.outcome import Progress
from pipeloop.results.result import relative_gap
from pipeloop.results.text import amount, percent

Listener = Callable[[Progress], None]


@contextmanager
def listening(progress: bool | Listener | None) -> Iterator[Listener | None]:
    """The listener for a `progress=` option. `None` shows progress only where someone watches."""
    if callable(progress):
        yield progress
        return
    display = _display(None if progress is None else arguments.flag("progress", progress))
    try:
        yield display
    finally:
        if display is not None:
            display.close()


def describe(progress: Progress) -> str:
    cost, bound = progress.cost, progress.bound
    gap = None if cost is None or bound is None else relative_gap(cost, bound)
    return (
        f"{progress.seconds:6.1f} s  cost {amount(cost)}  bound {amount(bound)}  "
        f"gap {percent(gap)}  nodes {progress.nodes:,}"
    )


def _display(wanted: bool | None) -> "_Log | None":
    if wanted is False or sys.stderr is None:
        return None
    if "ipykernel" in sys.modules and type(sys.stderr).__module__.startswith("ipykernel"):
        return _NotebookLine()
    if sys.stderr.isatty():
        return _TerminalLine()
    return _Log() if wanted else None


class _Log:
    """A line on standard error now and then, and one for each new message."""

    interval_s = 2.0
    due_s = 0.0

    def __init__(self) -> None:
        self.message = ""

    def __call__(self, progress: Progress) -> None:
        if progress.message and progress.message != self.message:
            self.announce(progress.message)
        elif progress.seconds >= self.due_s:
            self.due_s = progress.seconds + self.interval_s
            self.show(describe(progress))
        self.message = progress.message

    def announce(self, message: str) -> None:
        self.show(message)

    def show(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        """A log stays."""


class _TerminalLine(_Log):
    """One line that is rewritten, and wiped at the end."""

    interval_s = 0.1
    width = 0

    def announce(self, message: str) -> None:
        self.close()
        super().show(message)

    def show(self, line: str) -> None:
        print(f"\r{line:<{self.width}}", end="", file=sys.stderr, flush=True)
        self.width = len(line)

    def close(self) -> None:
        if self.width:
            print(f"\r{'':<{self.width}}\r", end="", file=sys.stderr, flush=True)
            self.width = 0


class _NotebookLine(_Log):
    """The same below a cell. A quick solve shows nothing."""

    interval_s = 0.5
    due_s = 1.0
    handle: Any = None

    def show(self, line: str) -> None:
        from IPython.display import display

        if self.handle is None:
            self.handle = display({"text/plain": line}, raw=True, display_id=True)
        else:
            self.handle.update({"text/plain": line}, raw=True)

    def close(self) -> None:
        if self.handle is not None:
            self.show("")
