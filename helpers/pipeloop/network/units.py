"""The units in which a user types values, and wants to read them."""

from typing import Literal, NamedTuple

ATMOSPHERE_BAR = 1.01325


def air_pressure_bar(height_m: float) -> float:
    """The pressure of the standard atmosphere at a height above the sea."""
    return ATMOSPHERE_BAR * max(1 - 0.0065 * height_m / 288.15, 0.0) ** 5.255


class Unit(NamedTuple):
    """A user's unit. `factor` is one of it, and `offset` its zero, in the case's own unit.

    A gauge pressure counts from the air at its node, and a water pressure from the ground.
    """

    label: str
    factor: float = 1.0
    above: Literal["", "air", "ground"] = ""
    offset: float = 0.0

    def converted(self, typed: float, height_m: float = 0.0) -> float:
        """A value in this unit, in the case's own."""
        return typed * self.factor + self._zero(height_m)

    def shown(self, value: float, height_m: float = 0.0) -> float:
        """A value of the case, in this unit."""
        return (value - self._zero(height_m)) / self.factor

    def _zero(self, height_m: float) -> float:
        if self.above == "air":
            return self.offset + air_pressure_bar(height_m)
        return self.offset + (height_m if self.above == "ground" else 0.0)


_GEOMETRY = {
    "length": Unit("km"),
    "diameter": Unit("mm"),
    "height": Unit("m"),
    "velocity": Unit("m/s"),
}
OWN_UNITS = {
    "gas": {"pressure": Unit("bar"), "drop": Unit("bar"), "flow": Unit("mcm/day"), **_GEOMETRY},
    "water": {"pressure": Unit("m"), "drop": Unit("m"), "flow": Unit("m³/s"), **_GEOMETRY},
}
