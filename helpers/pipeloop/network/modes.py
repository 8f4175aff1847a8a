"""What one setting of a valve, compressor or the like allows, as linear limits."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import inf, isfinite

from pipeloop.network.elements import Limit


@dataclass(frozen=True)
class Mode:
    """A flow interval, and limits in which `inlet` is the from-node and `outlet` the to-node."""

    name: str
    flow_min: float
    flow_max: float
    limits: tuple[Limit, ...] = ()
    # The highest pressure at the delivering end, by the size of the flow and the other pressure.
    outlet_max: Callable[[float, float], float] | None = None

    @property
    def equality(self) -> Limit | None:
        """The limit that holds in both directions, such as an open valve's equal pressures."""
        return next((limit for limit in self.limits if opposite(limit) in self.limits), None)


UNBUILT = Mode("unbuilt", 0.0, 0.0)
CLOSED = Mode("closed", 0.0, 0.0)


def opposite(limit: Limit) -> Limit:
    """The limit with ≥ in the place of ≤."""
    return Limit(-limit.flow, -limit.inlet, -limit.outlet, -limit.bound)


def finite(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    return tuple(limit for limit in limits if isfinite(limit.bound))


def drop_between(low: float, high: float) -> tuple[Limit, ...]:
    """low ≤ inlet − outlet ≤ high."""
    return finite([Limit(0.0, -1.0, 1.0, -low), Limit(0.0, 1.0, -1.0, high)])


def restricted(modes: tuple[Mode, ...], forward: bool, backward: bool) -> tuple[Mode, ...]:
    """The modes of a control that shuts rather than carry flow in a direction that is barred."""
    low, high = -inf if backward else 0.0, inf if forward else 0.0
    if all(low <= mode.flow_min and mode.flow_max <= high for mode in modes):
        return modes
    cut = within_flows(modes, low, high)
    if all(mode.flow_min == 0 == mode.flow_max for mode in cut):
        return (CLOSED,)
    if any(mode.name == CLOSED.name for mode in cut):
        return cut
    ties = (mode.equality for mode in cut)
    loss = next((tie.bound / tie.inlet for tie in ties if tie and tie.inlet), 0.0)
    held_back = drop_between(-inf, loss) if forward else drop_between(loss, inf)
    return (*cut, replace(CLOSED, limits=held_back))


def within_flows(modes: Iterable[Mode], low: float, high: float) -> tuple[Mode, ...]:
    """What is left of the modes between two flows."""
    cut = (replace(m, flow_min=max(m.flow_min, low), flow_max=min(m.flow_max, high)) for m in modes)
    return tuple(mode for mode in cut if mode.flow_min <= mode.flow_max)


def mirrored(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    """The limits of an element that works against its direction."""
    return tuple(Limit(-row.flow, row.outlet, row.inlet, row.bound) for row in limits)
