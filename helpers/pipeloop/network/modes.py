"""What one setting of a valve, compressor or the like allows, as linear limits."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite

from pipeloop.network.elements import Limit


@dataclass(frozen=True)
class Mode:
    """A flow interval, and limits in which `inlet` is the from-node and `outlet` the to-node."""

    name: str
    flow_min: float
    flow_max: float
    limits: tuple[Limit, ...] = ()

    @property
    def equality(self) -> Limit | None:
        """The limit that holds in both directions, such as an open valve's equal pressures."""
        return next((limit for limit in self.limits if opposite(limit) in self.limits), None)


UNBUILT = Mode("unbuilt", 0.0, 0.0)


def opposite(limit: Limit) -> Limit:
    """The limit with ≥ in the place of ≤."""
    return Limit(-limit.flow, -limit.inlet, -limit.outlet, -limit.bound)


def finite(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    return tuple(limit for limit in limits if isfinite(limit.bound))


def drop_between(low: float, high: float) -> tuple[Limit, ...]:
    """low ≤ inlet − outlet ≤ high."""
    return finite([Limit(0.0, -1.0, 1.0, -low), Limit(0.0, 1.0, -1.0, high)])


def mirrored(limits: Iterable[Limit]) -> tuple[Limit, ...]:
    """The limits of an element that works against its direction."""
    return tuple(Limit(-row.flow, row.outlet, row.inlet, row.bound) for row in limits)
