"""The tables of one problem's laws, in scaled units: its curves, and those of its gas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeloop.engine.jit import Floats, Records
from pipeloop.engine.laws.fitting import fit, scaled, table_of
from pipeloop.engine.laws.tabulated import NO_CURVE, SEGMENT
from pipeloop.network.curves import Curve
from pipeloop.network.gas import Gas

PRESSURE_KNOTS = 4
PRESSURE_MARGIN = 1.1  # a gas's tables reach past its highest limit


class Laws(NamedTuple):
    """For real gas, two curves give the pressure and the density p/z by the root of Ψ."""

    segments: Records = np.zeros(0, SEGMENT)
    pressure: int = NO_CURVE
    density: int = NO_CURVE


@dataclass(frozen=True)
class PressureLaw:
    """Between scaled pressures and scaled potentials at a weight of one. Water has no `gas`."""

    gas: Gas | None = None
    scale_bar: float = 1.0

    def potential(self, pressure: Floats) -> Floats:
        if self.gas is None:
            return pressure
        if not self.gas.is_real:
            return pressure**2
        return self.gas.potential(pressure * self.scale_bar) / self.scale_bar**2

    def pressure(self, potential: Floats) -> Floats:
        if self.gas is None:
            return potential
        if not self.gas.is_real:
            return np.sqrt(np.maximum(potential, 0.0))
        return self.gas.pressure(np.maximum(potential, 0.0) * self.scale_bar**2) / self.scale_bar

    def density(self, pressure: Floats) -> Floats:
        """Half the potential's slope. A pipe's capacity at a given velocity is in proportion."""
        is_real = self.gas is not None and self.gas.is_real
        return (
            pressure / self.gas.z(pressure * self.scale_bar) if self.gas and is_real else pressure
        )


class Tabulator:
    """Collects tables. `highest` is the highest potential, and `span` the largest drop."""

    def __init__(self, law: PressureLaw, highest: float, span: float) -> None:
        self.law, self.highest, self.span = law, highest, span
        self.tables: list[Records] = []
        self.factors: list[tuple[float, float]] = []
        self.count = 0

    def _add(self, table: Records, argument: float = 1.0, value: float = 1.0) -> int:
        self.tables.append(table)
        self.factors.append((argument, value))
        self.count += len(table)
        return self.count - len(table)

    def add_curve(self, curve: Curve, least_resistance: float, flow: float, alpha: float) -> int:
        """A flow law whose drop, times a scaled resistance, is the scaled drop at a scaled flow."""
        table = table_of(curve, self.span * flow**alpha / least_resistance)
        return self._add(table, 1 / flow, flow**-alpha)

    def add_function(self, function: Callable[[Floats], Floats], knots: Floats) -> int:
        return self._add(fit(lambda x: (x, function(x)), knots.tolist()))

    def add_by_pressure(self, function: Callable[[Floats], Floats]) -> int:
        """A function of a gas's pressure, by the root of its potential."""
        knots = np.linspace(0.0, PRESSURE_MARGIN * self.highest**0.5, PRESSURE_KNOTS)
        return self.add_function(lambda root: function(self.law.pressure(root**2)), knots)

    def finish(self) -> Laws:
        pressure = density = NO_CURVE
        if self.law.gas is not None and self.law.gas.is_real:
            pressure = self.add_by_pressure(lambda pressure: pressure)
            density = self.add_by_pressure(self.law.density)
        if not self.tables:
            return Laws()
        segments = np.frombuffer(bytearray(b"".join(t.tobytes() for t in self.tables)), SEGMENT)
        sizes = [len(table) for table in self.tables]
        segments["last"] = np.repeat(np.cumsum(sizes) - 1, sizes)
        scaled(segments, *np.repeat(self.factors, sizes, axis=0).T)
        return Laws(segments, pressure, density)
