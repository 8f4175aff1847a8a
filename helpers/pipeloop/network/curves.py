"""Flow laws: the drop in potential along a conduit, as an increasing curve of its flow."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

import numpy as np

Values = Any  # a number, or an array of them

ROOT_STEPS = 200
ROOT_TOLERANCE = 1e-14  # relative to the flow


class Curve(ABC):
    """Continuous and strictly increasing through all flows and all drops. Equal by value.

    Only the flows from `flow_min` to `flow_max` occur. The rest lets Newton's method overshoot.
    """

    flow_min: ClassVar[float] = -inf
    flow_max: ClassVar[float] = inf
    broadcasts: ClassVar[bool] = False  # arrays in its fields make it many curves at once

    @abstractmethod
    def drop(self, flow: Values) -> Values: ...

    @abstractmethod
    def slope(self, flow: Values) -> Values: ...

    @property
    @abstractmethod
    def breaks(self) -> tuple[float, ...]:
        """The sorted flows between which the curve is smooth, and either convex or concave."""

    def flow(self, drop: Values) -> Values:
        """The inverse of `drop`: Newton's method, which bisects where it leaves its bracket."""
        drop = np.asarray(drop, float)
        rise = np.where(np.isfinite(drop), drop - self.drop(0.0), 0.0)
        side, rise = np.where(rise < 0, -1.0, 1.0), np.abs(rise)
        at_zero = self.drop(0.0)
        size, low, high = (rise > 0) * 1.0, np.zeros_like(rise), np.full_like(rise, inf)
        with np.errstate(all="ignore"):
            for _ in range(ROOT_STEPS):
                reached = side * (self.drop(side * size) - at_zero)
                low, high = (
                    np.where(reached < rise, size, low),
                    np.where(reached > rise, size, high),
                )
                # In logarithms a power law is a line, so few steps cross many magnitudes.
                exponent = self.slope(side * size) * size / reached
                new = size * (rise / reached) ** (1 / exponent)
                is_done = ~(np.abs(new - size) > ROOT_TOLERANCE * size) & (reached > 0)
                is_done |= (rise == 0) | (high - low <= ROOT_TOLERANCE * size)
                if is_done.all():
                    break
                halfway = np.where(np.isinf(high), 4 * size, (low + high) / 2)
                size = np.where(is_done, size, np.where((low < new) & (new < high), new, halfway))
        return np.where(np.isfinite(drop), side * size, drop)[()]


@dataclass(frozen=True)
class PowerLaw(Curve):
    """sign(flow) · |flow|^exponent: Weymouth's law and Hazen-Williams'."""

    exponent: float
    broadcasts = True

    def drop(self, flow: Values) -> Values:
        return np.sign(flow) * np.abs(flow) ** self.exponent

    def slope(self, flow: Values) -> Values:
        with np.errstate(divide="ignore"):
            return self.exponent * np.abs(flow) ** (self.exponent - 1.0)

    def flow(self, drop: Values) -> Values:
        return np.sign(drop) * np.abs(drop) ** (1 / self.exponent)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (0.0,)
