"""What a method is told, and what it hands back to be checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from threading import Event
from typing import Any, NamedTuple

from pipeloop.network.design import Design, State

INTERRUPTED = "Interrupted."  # the note by which a search over many solves knows to end


class Progress(NamedTuple):
    seconds: float
    cost: float | None
    bound: float | None
    nodes: int
    message: str = ""  # such as "compiling"
    incumbent: "Callable[[], Outcome] | None" = None  # the best design so far, not yet checked


@dataclass(frozen=True)
class Settings:
    gap: float = 1e-4
    time_limit_s: float = 300.0
    threads: int | None = None
    on_progress: Callable[[Progress], None] | None = None
    stop: Event = field(default_factory=Event)  # once set, return the best design so far


@dataclass(frozen=True)
class Outcome:
    """A method's claim. The bound is proven: `inf` means that no design exists."""

    design: Design | None = None
    states: Mapping[str, State] = field(default_factory=dict)  # by scenario
    bound: float = -inf
    nodes: int = 0
    seconds: float | None = None  # if the method keeps compilation or start-up out of its time
    notes: tuple[str, ...] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)  # further keys of the result
