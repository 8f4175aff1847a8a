"""Gas: pressures in bar (absolute), and flows in million normal m³ per day.

The law `constant` is the papers': one compressibility z, fully rough pipes, and p² as the
potential. The law `real` has z(p), Colebrook's friction, and the pseudo-pressure ∫ 2p/z dp.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from pipeloop.network import arguments
from pipeloop.network.curves import Curve, Values
from pipeloop.network.gas_friction import colebrook
from pipeloop.network.gas_mixture import (
    GAS_CONSTANT_BAR_CM3,
    HIGHEST_BAR,
    Mixture,
    likely_mixture,
)
from pipeloop.network.units import ATMOSPHERE_BAR, air_pressure_bar

GRAVITY_M_PER_S2 = 9.80665
AIR_CONSTANT_J_PER_KG_K = 287.05
WEYMOUTH_CONSTANT = 96.074830e-15  # De Wolf and Smeers (2000), for bar, km, mm and mcm/day
AIR_MOLAR_MASS_KG_PER_KMOL = 8314.462618 / AIR_CONSTANT_J_PER_KG_K
# The normal density, 1.2922, at which Weymouth's constant is the exact law for a mass flow.
AIR_DENSITY_KG_PER_M3 = (
    0.0864 * math.pi / math.sqrt(16e8 * AIR_CONSTANT_J_PER_KG_K * WEYMOUTH_CONSTANT)
)

LAWS = ("constant", "real")
USUAL_COMPRESSIBILITY = 0.8
NO_LIMIT_FROM_BAR = 500.0  # no pipeline comes near it, so such a limit means that there is none
TOLERATED_Z_ERROR = 0.03
POLYNOMIAL_DEGREE = 5  # of 1/z in the pressure
INVERSE_STEPS = 6  # Newton's method has reached the last digit by then


@dataclass(frozen=True)
class Gas:
    """One gas at one temperature. Its methods take numbers or arrays, under either law."""

    temperature_k: float = 281.15
    relative_density: float = 0.616  # of the whole blend, with its hydrogen
    compressibility: float = USUAL_COMPRESSIBILITY
    calorific_value_mj_per_m3: float | None = None
    physics: str = "constant"
    physics_is_default: bool = field(default=False, compare=False)  # `real`, though nobody asked
    hydrogen_share: float = 0.0  # by volume
    composition: tuple[tuple[str, float], ...] = ()  # shares by mole, if they are known
    # Whether `real` keeps the compressibility, or computes it. None: kept unless it is the usual.
    keeps_compressibility: bool | None = None
    compressibility_per_bar: float = 0.0  # the slope of one that is kept
    viscosity_pa_s: float | None = None  # if not given, the mixture's
    heat_capacity_ratio: float | None = None  # likewise
    compressor_efficiency: float = 0.8  # isentropic

    name: ClassVar[str] = "gas"
    pressure_unit: ClassVar[str] = "bar"
    flow_unit: ClassVar[str] = "mcm_per_day"
    pressure_power: ClassVar[int] = 2
    flow_exponent: ClassVar[float] = 2.0
    diameter_exponent: ClassVar[float] = 5.0

    @property
    def is_real(self) -> bool:
        return self.physics == "real"

    def with_physics(self, physics: str, is_default: bool = False) -> "Gas":
        physics = arguments.choice("physics", physics, LAWS)
        return replace(self, physics=physics, physics_is_default=is_default)

    @property
    def kg_per_s(self) -> float:
        """In one million normal m³ per day."""
        return self.relative_density * AIR_DENSITY_KG_PER_M3 / 0.0864

    @property
    def states_compressibility(self) -> bool:
        if self.keeps_compressibility is None:
            return (
                self.compressibility != USUAL_COMPRESSIBILITY or self.compressibility_per_bar != 0
            )
        return self.keeps_compressibility

    @cached_property
    def mixture(self) -> Mixture:
        if self.composition:
            return Mixture(self.composition, self.temperature_k)
        mass = self.relative_density * AIR_MOLAR_MASS_KG_PER_KMOL
        heat = self.calorific_value_mj_per_m3
        return likely_mixture(mass, self.hydrogen_share, heat, self.temperature_k)

    def air_pressure(self, height_m: float) -> float:
        """The zero of a gauge pressure at this height."""
        return air_pressure_bar(height_m) if self.is_real else ATMOSPHERE_BAR

    # Compressibility and potential

    @cached_property
    def _inverse_z(self) -> tuple[list[float], float]:
        """1/z as a polynomial, highest power first, and the pressure above which z is constant."""
        start, slope = self.compressibility, self.compressibility_per_bar
        if not self.is_real or (self.states_compressibility and not slope):
            return [1 / start], HIGHEST_BAR
        if self.states_compressibility:
            pressures = np.linspace(0.0, min(HIGHEST_BAR, start / abs(slope) / 2), 50)[1:]
            z = start + slope * pressures
        else:
            start, (pressures, z) = 1.0, self.mixture.isotherm()
        highest = float(pressures[-1])
        # Fitted through its value at p = 0, which makes it exact in the millibar range.
        powers = np.arange(min(POLYNOMIAL_DEGREE, len(z)), 0, -1)
        terms = (pressures[:, None] / highest) ** (powers - 1)
        fit = np.linalg.lstsq(terms, (1 / z - 1 / start) * highest / pressures, rcond=None)[0]
        return [*(fit / highest**powers).tolist(), 1 / start], highest

    @property
    def highest_bar(self) -> float:
        """z is taken as constant above this pressure."""
        return self._inverse_z[1]

    @cached_property
    def potential_coefficients(self) -> list[float]:
        """The potential over p² up to `highest_bar`, as a polynomial, highest power first."""
        terms = self._inverse_z[0] if self.is_real else [1.0]
        return [2 * term / (len(terms) + 1 - index) for index, term in enumerate(terms)]

    def z(self, pressure: Values) -> Values:
        terms, highest = self._inverse_z
        return 1 / _polynomial(terms, _at_most(pressure, highest))

    def potential(self, pressure: Values) -> Values:
        """What falls along a level pipe. It is increasing and convex in the pressure."""
        if not self.is_real:
            return pressure**2
        inside = _at_most(pressure, self.highest_bar)
        beyond = (pressure - inside) * (pressure + inside) / self.z(inside)
        return inside**2 * _polynomial(self.potential_coefficients, inside) + beyond

    def pressure(self, potential: Values) -> Values:
        """The inverse of `potential`."""
        if not self.is_real:
            return potential**0.5
        inside = _at_most(potential, self.potential(self.highest_bar))
        squared = inside / _polynomial(self.potential_coefficients, self.highest_bar / 2)
        for _ in range(INVERSE_STEPS):  # in p², of which the potential is nearly linear
            pressure = abs(squared) ** 0.5
            squared = squared + (inside - self.potential(pressure)) * self.z(pressure)
        return (abs(squared) + (potential - inside) * self.z(self.highest_bar)) ** 0.5

    def height_weight(self, height_m: float, typical_bar: float | None = None) -> float:
        """The factor on the potential that makes it the same at every height in gas at rest.

        Under `real` that is exact at the typical pressure.
        """
        z = self.compressibility
        if self.is_real and height_m:
            typical = typical_bar or ATMOSPHERE_BAR
            z = self.z(typical) ** 2 * self.potential(typical) / typical**2
        gas_constant = AIR_CONSTANT_J_PER_KG_K / self.relative_density
        return math.exp(2 * GRAVITY_M_PER_S2 * height_m / (z * gas_constant * self.temperature_k))

    # Pipes

    def friction(self, diameter_mm: float, roughness: float) -> float:
        """Nikuradse's friction factor for a roughness in mm."""
        return (2 * math.log10(3.7 * diameter_mm / roughness)) ** -2

    def resistance(self, length_km: float, diameter_mm: float, friction: float) -> float:
        z = 1.0 if self.is_real else self.compressibility  # the pseudo-pressure holds the real z
        state = z * self.temperature_k * self.relative_density
        return friction * state * length_km / (WEYMOUTH_CONSTANT * diameter_mm**5)

    def pipe_curve(
        self, diameter_mm: float, roughness: float, typical_bar: float | None = None
    ) -> Curve | None:
        """The drop along one km; None where the friction does not depend on the flow."""
        if not self.is_real:
            return None
        viscosity = self.viscosity(typical_bar or ATMOSPHERE_BAR)
        reynolds_per_flow = 4e3 * self.kg_per_s / (math.pi * diameter_mm * viscosity)
        factor = self.resistance(1.0, diameter_mm, 1.0)
        return colebrook(factor, reynolds_per_flow, roughness / diameter_mm)

    def viscosity(self, pressure: float) -> float:
        """In Pa·s."""
        if self.viscosity_pa_s is not None:
            return self.viscosity_pa_s
        if pressure not in self._viscosities:
            density = pressure / (self.z(pressure) * GAS_CONSTANT_BAR_CM3 * self.temperature_k)
            self._viscosities[pressure] = self.mixture.viscosity_pa_s(density)
        return self._viscosities[pressure]

    @cached_property
    def _viscosities(self) -> dict[float, float]:
        return {}

    def velocity(self, flow: Values, diameter_mm: float, pressure: Values) -> Values:
        """In m/s, where the gas has this pressure."""
        return abs(flow) / self.flow_at(1.0, diameter_mm, pressure)

    def flow_at(self, velocity_m_per_s: float, diameter_mm: float, pressure: Values) -> Values:
        """The flow that has this velocity where the gas has this pressure."""
        m3_per_s = velocity_m_per_s * math.pi * (diameter_mm / 2e3) ** 2
        return m3_per_s * 1e5 * pressure / self._flow_work_j_per_kg(pressure) / self.kg_per_s

    # Compressors

    def head_kj_per_kg(self, inlet: Values, outlet: Values) -> Values:
        """The work of an isentropic compression."""
        exponent = self._compression_exponent
        return (
            1e-3 * self._flow_work_j_per_kg(inlet) * ((outlet / inlet) ** exponent - 1) / exponent
        )

    def power_kw(self, flow: Values, inlet: Values, outlet: Values) -> Values:
        """What a compressor's drive must give."""
        mass_flow = abs(flow) * self.kg_per_s
        return mass_flow * self.head_kj_per_kg(inlet, outlet) / self.compressor_efficiency

    def ratio_for_head(self, head_kj_per_kg: Values, inlet: Values) -> Values:
        exponent = self._compression_exponent
        rise = 1e3 * head_kj_per_kg * exponent / self._flow_work_j_per_kg(inlet)
        return (1 + rise) ** (1 / exponent)

    def ratio_at(self, power_kw: float, flow: Values, inlet: Values) -> Values:
        """The largest ratio that this power gives. Without flow it is infinite."""
        with np.errstate(divide="ignore", over="ignore"):
            head = power_kw * self.compressor_efficiency / (np.abs(flow) * self.kg_per_s)
            return self.ratio_for_head(head, inlet)

    @cached_property
    def _compression_exponent(self) -> float:
        return 1 - 1 / (self.heat_capacity_ratio or self.mixture.heat_capacity_ratio)

    def _flow_work_j_per_kg(self, pressure: Values) -> Values:
        """Pressure over density: z·R·T."""
        ideal = AIR_CONSTANT_J_PER_KG_K / self.relative_density * self.temperature_k
        return self.z(pressure) * ideal

    def warnings(self, highest_bar: float) -> list[str]:
        """Where `real` is in doubt for a network that runs at up to this pressure."""
        if not self.is_real or not 0 < highest_bar < NO_LIMIT_FROM_BAR:
            return []
        computed = replace(self, keeps_compressibility=False)
        if highest_bar > computed.highest_bar:
            return [
                f"This gas's compressibility is known up to {computed.highest_bar:.3g} bar, and is "
                f"taken as constant from there to the network's {highest_bar:.3g} bar."
            ]
        stated, expected = self.z(highest_bar), computed.z(highest_bar)
        if abs(stated / expected - 1) > TOLERATED_Z_ERROR:
            return [
                f"The stated compressibility of {stated:.3g} is kept, but this gas has "
                f"{expected:.3g} at {highest_bar:.3g} bar. Leave it out to have it computed."
            ]
        return []


def _polynomial(terms: list[float], x: Values) -> Values:
    """As `np.polyval`, which is slow on single numbers."""
    value = 0.0
    for term in terms:
        value = value * x + term
    return value


def _at_most(values: Values, ceiling: float) -> Values:
    return np.minimum(values, ceiling) if isinstance(values, np.ndarray) else min(values, ceiling)
