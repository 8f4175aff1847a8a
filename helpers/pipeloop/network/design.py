"""What is built, and how the network then runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Segment:
    """A share of a pipe's length with its loops or, when sizing, with its one new diameter."""

    fraction: float
    diameters_mm: tuple[float, ...]


@dataclass(frozen=True)
class Design:
    pipes: Mapping[str, tuple[Segment, ...]] = field(default_factory=dict)  # the changed ones
    built: tuple[str, ...] = ()  # the chosen candidates
    replaced: tuple[str, ...] = ()  # the pipes that `renew` gives up; `pipes` has their new size


@dataclass(frozen=True)
class State:
    """One scenario's operating point, in the fluid's units."""

    flows: Mapping[str, float]  # of every pipe and element that exists
    pressures: Mapping[str, float]
    settings: Mapping[str, str] = field(default_factory=dict)  # each control's mode
    injections: Mapping[str, float] = field(default_factory=dict)  # the free ones, and emitters'
    loops_closed: tuple[str, ...] = ()
