"""The time limit and the request to stop, for every method."""

from dataclasses import replace
from time import perf_counter

from pipeloop.network.outcome import Settings

STOPPED, OUT_OF_TIME = "Stopped early.", "The time ran out."  # notes on a result

_left_out_s = 0.0


class OutOfTime(Exception):  # noqa: N818
    """The time limit has passed, or the user has asked to stop."""


def leave_out(seconds: float) -> None:
    """Take the time that compiling has just cost off every clock that is running."""
    global _left_out_s
    _left_out_s += seconds


def now_s() -> float:
    return perf_counter() - _left_out_s


class Clock:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.started = settings, now_s()

    def seconds(self) -> float:
        return now_s() - self.started

    def remaining_s(self) -> float:
        """Zero once the stop is set."""
        if self.settings.stop.is_set():
            return 0.0
        return max(self.settings.time_limit_s - self.seconds(), 0.0)

    def is_over(self) -> bool:
        return self.remaining_s() == 0

    def share(self, fraction: float) -> "Clock":
        """A clock for one step, with this fraction of the time that is left."""
        return Clock(replace(self.settings, time_limit_s=fraction * self.remaining_s()))
