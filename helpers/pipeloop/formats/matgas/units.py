"""The gas of a matgas file, and the factors from its units to ours."""

import math
from dataclasses import dataclass, replace

from pipeloop.formats.gas_settings import gas_from
from pipeloop.formats.matgas.syntax import Row
from pipeloop.formats.units import DAY_S, FOOT_M, INCH_MM, MILE_KM, PSI_BAR
from pipeloop.network.errors import InputError
from pipeloop.network.gas import (
    AIR_CONSTANT_J_PER_KG_K,
    AIR_DENSITY_KG_PER_M3,
    AIR_MOLAR_MASS_KG_PER_KMOL,
    Gas,
)

AIR_KG_PER_S_PER_MMSCFD = 1.2225 * FOOT_M**3 * 1e6 / DAY_S  # at 60 °F and one atmosphere
POWER_AIR_CONSTANT_J_PER_KG_K = 286.76  # in GasModels.jl's formula for a compressor's power
# What GasModels.jl takes where a file says nothing.
DEFAULTS = {
    "temperature": 288.706,
    "gas_specific_gravity": 0.6,
    "compressibility_factor": 1.0,
    "specific_heat_capacity_ratio": 1.4,
    "base_length": 5000.0,
}


@dataclass(frozen=True)
class Units:
    """Our units in one unit of the file."""

    bar: float
    km: float
    mm: float
    mcm_per_day: float
    height_m: float
    kw: float


def read_gas(values: Row, notes: list[str]) -> Gas:
    """The gas that has the file's speed of sound, which alone enters the file's pipe law."""
    temperature_k = _positive(values, "temperature")
    compressibility = _positive(values, "compressibility_factor")
    if "sound_speed" in values.cells:
        speed = _positive(values, "sound_speed")
        density = compressibility * AIR_CONSTANT_J_PER_KG_K * temperature_k / speed**2
    elif "gas_molar_mass" in values.cells:
        density = _positive(values, "gas_molar_mass") * 1e3 / AIR_MOLAR_MASS_KG_PER_KMOL
    else:
        density = _positive(values, "gas_specific_gravity")
    if "sound_speed" not in values.cells:
        used = {"temperature", "compressibility_factor", "gas_specific_gravity"} - {*values.cells}
        notes.extend(f"Assumed: mgc.{name} = {DEFAULTS[name]:g}." for name in sorted(used))
    stated = {"temperature_k": temperature_k, "compressibility": compressibility}
    return gas_from(stated | {"relative_density": density})


def with_power_formula(gas: Gas, values: Row) -> Gas:
    """The gas whose compressors need the power that GasModels.jl computes.

    That formula is for an ideal gas and a perfect machine, so the efficiency cancels our z.
    """
    ideal = POWER_AIR_CONSTANT_J_PER_KG_K / _positive(values, "gas_specific_gravity")
    ours = gas.compressibility * AIR_CONSTANT_J_PER_KG_K / gas.relative_density
    ratio = _positive(values, "specific_heat_capacity_ratio")
    if ratio <= 1:
        raise InputError(f"{values.place}: mgc.specific_heat_capacity_ratio must be above 1.")
    return replace(gas, heat_capacity_ratio=ratio, compressor_efficiency=ours / ideal)


def read_units(values: Row, gas: Gas) -> Units:
    per_kg_per_s = 86400e-6 / (gas.relative_density * AIR_DENSITY_KG_PER_M3)

    def units(bar: float, km: float, mm: float, kg_per_s: float) -> Units:
        # GasModels.jl scales an elevation as a length, and a power as a flow.
        return Units(bar, km, mm, per_kg_per_s * kg_per_s, 1e3 * km, 1e-3 * kg_per_s)

    system = values.text("units").lower()
    is_per_unit = values.choice("is_per_unit", (0, 1), default=0)
    if system == "si" and is_per_unit:
        return units(
            bar=1e-5 * _positive(values, "base_pressure"),
            km=1e-3 * _positive(values, "base_length"),
            mm=1e3,
            kg_per_s=_positive(values, "base_flow"),
        )
    if system == "si":
        return units(bar=1e-5, km=1e-3, mm=1e3, kg_per_s=1.0)
    if system != "usc":
        raise InputError(
            f"{values.place}: \"{system}\" is an unknown unit system. Use 'si' or 'usc'."
        )
    if is_per_unit:
        raise InputError(
            f"{values.place}: per-unit values need mgc.units = 'si'. Convert the file."
        )
    kg_per_s = AIR_KG_PER_S_PER_MMSCFD * _positive(values, "gas_specific_gravity")
    return units(PSI_BAR, MILE_KM, INCH_MM, kg_per_s)


def _positive(values: Row, name: str) -> float:
    value = values.number(name, DEFAULTS.get(name))
    if not 1e-9 < value < math.inf:
        raise InputError(f"{values.place}: mgc.{name} is {value:g}. It must be a positive number.")
    return value
