"""One gas for a whole network, from what GasLib states at each source."""

from math import exp, inf
from statistics import fmean

from pipeloop.formats.gaslib import xml
from pipeloop.network.errors import InputError
from pipeloop.network.gas import (
    AIR_DENSITY_KG_PER_M3,
    AIR_MOLAR_MASS_KG_PER_KMOL,
    Gas,
)

METHANE_CRITICAL_BAR = 46.0
METHANE_CRITICAL_K = 190.6


def mean_gas(sources: list[xml.Entry], pressure_bar: float) -> Gas:
    """The sources' mean gas, with its compressibility at one pressure."""

    def mean(tag: str, units: xml.Units, default: float | None = None) -> float:
        values = [source.value(tag, units, default) for source in sources]
        for source, value in zip(sources, values, strict=True):
            if not 1e-3 < value < 1e4:
                raise InputError(f"{source.place}: no gas has a <{tag}> of {value:g}.")
        return fmean(values)

    temperature_k = mean("gasTemperature", xml.KELVIN)
    by_density = mean("normDensity", xml.KG_PER_M3) / AIR_DENSITY_KG_PER_M3
    ideal_molar_mass = by_density * AIR_MOLAR_MASS_KG_PER_KMOL
    molar_mass = mean("molarMass", xml.KG_PER_KMOL, ideal_molar_mass)
    reduced_pressure = pressure_bar / mean("pseudocriticalPressure", xml.BAR, METHANE_CRITICAL_BAR)
    critical_k = mean("pseudocriticalTemperature", xml.KELVIN, METHANE_CRITICAL_K)
    # GasLib takes the mass flow from the density and the speed of sound from the molar mass,
    # and the two need not agree. This ratio keeps both the friction and the weight of the gas.
    compressibility = _papay(reduced_pressure, temperature_k / critical_k)
    compressibility *= ideal_molar_mass / molar_mass
    has_heat = all(source.has("calorificValue") for source in sources)
    heat = fmean(s.value("calorificValue", xml.MJ_PER_M3) for s in sources) if has_heat else 0.0
    return Gas(
        temperature_k=round(temperature_k, 6),
        relative_density=round(by_density, 6),
        compressibility=round(compressibility, 6),
        keeps_compressibility=False,  # it is our estimate, not the file's
        calorific_value_mj_per_m3=round(heat, 6) if 0 < heat < inf else None,
    )


def _papay(pressure: float, temperature: float) -> float:
    """Papay's compressibility at a reduced pressure and temperature."""
    linear = 3.52 * pressure * exp(-2.26 * temperature)
    return 1 - linear + 0.274 * pressure * pressure * exp(-1.878 * temperature)
