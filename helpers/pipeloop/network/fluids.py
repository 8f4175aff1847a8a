"""The fluids. Water has heads in m, flows in m³/s, and the head as its potential."""

import math
from dataclasses import dataclass
from typing import ClassVar

from pipeloop.network import darcy
from pipeloop.network.curves import Curve
from pipeloop.network.gas import AIR_CONSTANT_J_PER_KG_K as AIR_CONSTANT_J_PER_KG_K
from pipeloop.network.gas import AIR_DENSITY_KG_PER_M3 as AIR_DENSITY_KG_PER_M3
from pipeloop.network.gas import AIR_MOLAR_MASS_KG_PER_KMOL as AIR_MOLAR_MASS_KG_PER_KMOL
from pipeloop.network.gas import GRAVITY_M_PER_S2 as GRAVITY_M_PER_S2
from pipeloop.network.gas import WEYMOUTH_CONSTANT as WEYMOUTH_CONSTANT
from pipeloop.network.gas import Gas as Gas

WATER_VISCOSITY_M2_PER_S = 1.02193344e-6  # EPANET's, for 20 °C
USUAL_VELOCITY_M_PER_S = 1.0


@dataclass(frozen=True)
class Water:
    """Water that follows the Hazen-Williams law, with EPANET's constants by default.

    With a viscosity it follows Darcy-Weisbach instead: see `darcy_weisbach_water`.
    """

    hazen_williams_constant: float = 10.667
    flow_exponent: float = 1.852
    diameter_exponent: float = 4.871
    viscosity_m2_per_s: float | None = None

    name: ClassVar[str] = "water"
    pressure_unit: ClassVar[str] = "m"
    flow_unit: ClassVar[str] = "m3_per_s"
    pressure_power: ClassVar[int] = 1

    @property
    def is_darcy_weisbach(self) -> bool:
        return self.viscosity_m2_per_s is not None

    def friction(self, diameter_mm: float, roughness: float) -> float:
        """The wall's share of the resistance; for Darcy-Weisbach, at the usual velocity."""
        if self.viscosity_m2_per_s is not None:
            reynolds = USUAL_VELOCITY_M_PER_S * diameter_mm / 1e3 / self.viscosity_m2_per_s
            return darcy.friction_factor(reynolds, roughness / diameter_mm)
        return roughness**-self.flow_exponent

    def resistance(self, length_km: float, diameter_mm: float, friction: float) -> float:
        if self.is_darcy_weisbach:
            return darcy.resistance(length_km, diameter_mm, friction)
        bore = (diameter_mm / 1e3) ** self.diameter_exponent
        return self.hazen_williams_constant * friction * length_km * 1e3 / bore

    def pipe_curve(
        self, diameter_mm: float, roughness: float, typical_pressure: float | None = None
    ) -> Curve | None:
        """The head loss along one km; None where the friction does not depend on the flow."""
        if self.viscosity_m2_per_s is None:
            return None
        return darcy.curve_per_km(darcy.Bore(diameter_mm, roughness), self.viscosity_m2_per_s)

    def velocity(self, flow: float, diameter_mm: float, head_m: float = 0.0) -> float:
        return abs(flow) / self.flow_at(1.0, diameter_mm)

    def flow_at(self, velocity_m_per_s: float, diameter_mm: float, head_m: float = 0.0) -> float:
        return velocity_m_per_s * (math.pi * (diameter_mm / 2e3) ** 2)

    def potential(self, head_m: float) -> float:
        return head_m

    def pressure(self, potential: float) -> float:
        return potential

    def height_weight(self, height_m: float, typical_pressure: float | None = None) -> float:
        """One everywhere: a head already includes the height."""
        return 1.0


def darcy_weisbach_water(viscosity_m2_per_s: float = WATER_VISCOSITY_M2_PER_S) -> Water:
    """Water whose pipes have a roughness in mm, and a friction that depends on the flow."""
    return Water(flow_exponent=2.0, diameter_exponent=5.0, viscosity_m2_per_s=viscosity_m2_per_s)


Fluid = Gas | Water
