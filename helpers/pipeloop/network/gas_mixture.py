"""The properties of a mixture of gases, from those of its components."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

GAS_CONSTANT_J_PER_MOL_K = 8.314462618
GAS_CONSTANT_BAR_CM3 = 10 * GAS_CONSTANT_J_PER_MOL_K
NORMAL_LITRES_PER_MOL = 22.41397  # of an ideal gas at 0 °C and 1.01325 bar
ROOM_K = 288.15


class Component(NamedTuple):
    molar_mass: float  # g/mol
    critical_k: float
    critical_bar: float
    critical_cm3_per_mol: float
    acentric_factor: float
    heat_capacity_j_per_mol_k: float  # at constant pressure and ROOM_K
    viscosity_upa_s: float  # of the dilute gas at ROOM_K
    viscosity_exponent: float  # of the temperature
    gross_heat_kj_per_mol: float


# CoolProp's values (Bell et al., 2014), with the usual heats of combustion at 25 °C. Hydrogen and
# helium are quantum gases, and have the effective critical points of Gunn, Chueh and Prausnitz
# (1966) at ROOM_K.
COMPONENTS = {
    "methane": Component(16.043, 190.56, 45.99, 98.6, 0.011, 35.35, 10.74, 0.88, 890.6),
    "ethane": Component(30.069, 305.32, 48.72, 145.8, 0.099, 51.28, 9.04, 0.94, 1560.7),
    "propane": Component(44.096, 369.89, 42.51, 200.0, 0.152, 71.39, 7.89, 0.97, 2219.2),
    "butane": Component(58.122, 425.13, 37.96, 254.9, 0.201, 95.97, 7.18, 0.99, 2877.4),
    "pentane": Component(72.149, 469.70, 33.68, 311.5, 0.251, 117.04, 6.55, 1.03, 3535.8),
    "hexane": Component(86.175, 507.82, 30.44, 369.6, 0.300, 138.90, 6.07, 1.01, 4195.0),
    "nitrogen": Component(28.013, 126.19, 33.96, 89.4, 0.037, 29.12, 17.29, 0.78, 0.0),
    "carbon_dioxide": Component(44.010, 304.13, 73.77, 94.1, 0.224, 36.68, 14.43, 0.96, 0.0),
    "oxygen": Component(31.999, 154.60, 50.46, 75.0, 0.022, 29.33, 19.97, 0.81, 0.0),
    "argon": Component(39.948, 150.69, 48.63, 74.6, 0.0, 20.79, 21.97, 0.84, 0.0),
    "hydrogen": Component(2.0159, 42.02, 19.05, 52.4, 0.0, 28.76, 8.69, 0.69, 285.8),
    "helium": Component(4.0026, 10.28, 6.51, 37.8, 0.0, 20.79, 19.38, 0.68, 0.0),
}
# Hydrogen's own, from the equation of Leachman et al. (2009) in CoolProp.
HYDROGEN_SECOND_VIRIAL = ((250.0, 288.15, 340.0), (13.32, 14.33, 15.23))  # K, and cm³/mol
HYDROGEN_THIRD_VIRIAL = 280.0  # cm⁶/mol²
_FORMULAE = ("ch4", "c2h6", "c3h8", "c4h10", "c5h12", "c6h14", "n2", "co2", "o2", "ar", "h2", "he")
FORMULAE = dict(zip(_FORMULAE, COMPONENTS, strict=True))

# What a natural gas holds beside methane, where only its density is known.
HEAVIER = {"ethane": 0.75, "propane": 0.2, "butane": 0.05}
INERT = {"nitrogen": 0.8, "carbon_dioxide": 0.2}

HIGHEST_BAR = 150.0  # the virial equation is tested up to here
LEAST_STIFFNESS = 0.4  # of dp/dρ over an ideal gas's; below it, the gas is about to condense

Shares = dict[str, float]


@dataclass(frozen=True)
class Mixture:
    shares: tuple[tuple[str, float], ...]  # by mole; they add up to one
    temperature_k: float

    @cached_property
    def _fractions(self) -> np.ndarray:
        return np.array([share for _, share in self.shares])

    @cached_property
    def _each(self) -> Component:
        """Each property as an array over the components."""
        return Component(*np.array([COMPONENTS[name] for name, _ in self.shares]).T)

    @cached_property
    def mean(self) -> Component:
        return Component(*(float(self._fractions @ np.asarray(v)) for v in self._each))

    @property
    def calorific_value_mj_per_m3(self) -> float:
        return self.mean.gross_heat_kj_per_mol / NORMAL_LITRES_PER_MOL

    @property
    def heat_capacity_ratio(self) -> float:
        capacity = self.mean.heat_capacity_j_per_mol_k
        return capacity / (capacity - GAS_CONSTANT_J_PER_MOL_K)

    def isotherm(self) -> tuple[np.ndarray, np.ndarray]:
        """Pressures in bar and their z = 1 + B·ρ + C·ρ², as far as that equation holds."""
        second, third = self._virial_coefficients()
        ideal = GAS_CONSTANT_BAR_CM3 * self.temperature_k
        density = np.linspace(0.0, 2 * HIGHEST_BAR / ideal, 401)[1:]
        z = 1 + density * (second + density * third)
        stiffness = 1 + density * (2 * second + 3 * density * third)
        holds = (density * z * ideal <= HIGHEST_BAR) & (stiffness >= LEAST_STIFFNESS)
        count = max(int(np.append(holds, False).argmin()), 1)
        return (density * z * ideal)[:count], z[:count]

    def _virial_coefficients(self) -> tuple[float, float]:
        """B of Tsonopoulos (1974) and C of Orbey and Vera (1983), for each pair of components."""
        each = self._each
        critical_z = np.asarray(each.critical_bar * each.critical_cm3_per_mol / each.critical_k)
        size = np.cbrt(each.critical_cm3_per_mol)
        volume = _pair_mean(size) ** 3
        # Molecules of unlike size attract each other less (Chueh and Prausnitz, 1967).
        likeness = np.outer(size, size) ** 1.5 / volume
        critical_k = np.sqrt(np.outer(each.critical_k, each.critical_k)) * likeness
        scale = GAS_CONSTANT_BAR_CM3 * volume / _pair_mean(critical_z)  # R·Tc/pc
        omega, t = _pair_mean(np.asarray(each.acentric_factor)), critical_k / self.temperature_k
        second = 0.1445 - 0.330 * t - 0.1385 * t**2 - 0.0121 * t**3 - 0.000607 * t**8
        second += omega * (0.0637 + 0.331 * t**2 - 0.423 * t**3 - 0.008 * t**8)
        third = 0.01407 + 0.02432 * t**2.8 - 0.00313 * t**10.5
        third += omega * (-0.02676 + 0.0177 * t**2.8 + 0.04 * t**3 - 0.003 * t**6)
        third -= omega * 0.00228 * t**10.5
        second, third = second * scale, third * scale**2
        for index, (name, _) in enumerate(self.shares):
            if name == "hydrogen":  # the correlations would put its z 1 % too high at 100 bar
                second[index, index] = np.interp(self.temperature_k, *HYDROGEN_SECOND_VIRIAL)
                third[index, index] = HYDROGEN_THIRD_VIRIAL
        y = self._fractions
        weighted = np.cbrt(third) * y
        return float(y @ second @ y), float(np.trace(weighted @ weighted @ weighted))

    def viscosity_pa_s(self, mol_per_cm3: float) -> float:
        """Herning and Zipperer's mean, and the dense gas's excess of Jossi, Stiel and Thodos."""
        each, mean = self._each, self.mean
        dilute = each.viscosity_upa_s * (self.temperature_k / ROOM_K) ** each.viscosity_exponent
        weights = self._fractions * np.sqrt(each.molar_mass)
        reduced = min(mol_per_cm3 * mean.critical_cm3_per_mol, 2.0)  # where the formula ends
        series = np.polyval([0.093324, -0.40758, 0.58533, 0.23364, 1.0230], reduced)
        scale = (
            math.sqrt(mean.molar_mass) * mean.critical_bar ** (2 / 3) / mean.critical_k ** (1 / 6)
        )
        excess = 0.1 * scale * (series**4 - 1.0230**4)
        return 1e-6 * float(weights @ dilute / weights.sum() + excess)


def _pair_mean(values: np.ndarray) -> np.ndarray:
    return np.add.outer(values, values) / 2


def molar_mass(shares: Shares) -> float:
    return sum(share * COMPONENTS[name].molar_mass for name, share in shares.items())


def likely_mixture(
    mass: float, hydrogen_share: float, calorific_value: float | None, temperature_k: float
) -> Mixture:
    """A mixture of this molar mass and share of hydrogen.

    What makes it heavier than methane is half hydrocarbons and half inert, unless the calorific
    value tells otherwise. What makes it lighter is more hydrogen.
    """

    def with_inert(share: float) -> Mixture:
        hydrogen = {"hydrogen": 1.0}
        rest = (mass - hydrogen_share * molar_mass(hydrogen)) / max(1 - hydrogen_share, 1e-12)
        ladder = [hydrogen, {"methane": 1.0}, _blend(HEAVIER, INERT, share)]
        ladder += [{"propane": 1.0}, {"butane": 1.0}]
        step = float(np.interp(rest, [molar_mass(gas) for gas in ladder], range(len(ladder))))
        below = min(int(step), len(ladder) - 2)
        natural = _blend(ladder[below], ladder[below + 1], step - below)
        return Mixture(tuple(_blend(natural, hydrogen, hydrogen_share).items()), temperature_k)

    if calorific_value is None:
        return with_inert(0.5)
    ends = [with_inert(share).calorific_value_mj_per_m3 for share in (1.0, 0.0)]
    return with_inert(float(np.interp(calorific_value, ends, (1.0, 0.0))))


def _blend(first: Shares, second: Shares, share_of_second: float) -> Shares:
    shares = {
        name: (1 - share_of_second) * first.get(name, 0.0) + share_of_second * second.get(name, 0.0)
        for name in first | second
    }
    return {name: share for name, share in shares.items() if share > 0}
