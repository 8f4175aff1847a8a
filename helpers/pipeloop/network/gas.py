"""Gas: pressures in bar (absolute), and flows in million normal m³ per day."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

Values = Any  # a number, or an array of them

GRAVITY_M_PER_S2 = 9.80665
AIR_CONSTANT_J_PER_KG_K = 287.05
WEYMOUTH_CONSTANT = 96.074830e-15  # De Wolf and Smeers (2000), for bar, km, mm and mcm/day
AIR_MOLAR_MASS_KG_PER_KMOL = 8314.462618 / AIR_CONSTANT_J_PER_KG_K
# The normal density, 1.2922, at which Weymouth's constant is the exact law for a mass flow.
AIR_DENSITY_KG_PER_M3 = (
    0.0864 * math.pi / math.sqrt(16e8 * AIR_CONSTANT_J_PER_KG_K * WEYMOUTH_CONSTANT)
)


@dataclass(frozen=True)
class Gas:
    """A gas that follows Weymouth's law, with one temperature and one compressibility."""

    temperature_k: float = 281.15
    relative_density: float = 0.616
    compressibility: float = 0.8
    calorific_value_mj_per_m3: float | None = None

    name: ClassVar[str] = "gas"
    pressure_unit: ClassVar[str] = "bar"
    flow_unit: ClassVar[str] = "mcm_per_day"
    pressure_power: ClassVar[int] = 2
    flow_exponent: ClassVar[float] = 2.0
    diameter_exponent: ClassVar[float] = 5.0

    def friction(self, diameter_mm: float, roughness: float) -> float:
        """Nikuradse's friction factor for a roughness in mm."""
        return (2 * math.log10(3.7 * diameter_mm / roughness)) ** -2

    def resistance(self, length_km: float, diameter_mm: float, friction: float) -> float:
        state = self.compressibility * self.temperature_k * self.relative_density
        return friction * state * length_km / (WEYMOUTH_CONSTANT * diameter_mm**5)

    def pipe_curve(
        self, diameter_mm: float, roughness: float, typical_bar: float | None = None
    ) -> None:
        """None: the friction does not depend on the flow."""

    def potential(self, pressure: Values) -> Values:
        return pressure**2

    def pressure(self, potential: Values) -> Values:
        return potential**0.5

    def velocity(self, flow: Values, diameter_mm: float, pressure: Values) -> Values:
        """In m/s, where the gas has this pressure."""
        return abs(flow) / self.flow_at(1.0, diameter_mm, pressure)

    def flow_at(self, velocity_m_per_s: float, diameter_mm: float, pressure: Values) -> Values:
        """The flow that has this velocity where the gas has this pressure."""
        volume_m3_per_day = 86400 * velocity_m_per_s * math.pi * (diameter_mm / 2e3) ** 2
        air_density = 1e5 * pressure / (AIR_CONSTANT_J_PER_KG_K * self.temperature_k)
        return 1e-6 * volume_m3_per_day * air_density / self.compressibility / AIR_DENSITY_KG_PER_M3

    def height_weight(self, height_m: float, typical_bar: float | None = None) -> float:
        """The factor on p² that makes it the same at every height in gas at rest."""
        gas_constant = AIR_CONSTANT_J_PER_KG_K / self.relative_density
        sound_speed_squared = self.compressibility * gas_constant * self.temperature_k
        return math.exp(2 * GRAVITY_M_PER_S2 * height_m / sound_speed_squared)
