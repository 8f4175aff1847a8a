"""The units that files use, and how a table's header may spell them."""

import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from pipeloop.network.gas import GRAVITY_M_PER_S2
from pipeloop.network.units import ATMOSPHERE_BAR, Unit

FOOT_M = 0.3048
INCH_MM = 25.4
MILE_KM = 1.609344
US_GALLON_M3 = 3.785411784e-3
PSI_BAR = 0.0689475729316836
DAY_S = 86_400
WATER_M_PER_BAR = 1e5 / (1000 * GRAVITY_M_PER_S2)

Spellings = dict[str, Unit]  # by squeezed spelling


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    """Text without what people vary freely: case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("/", "per")
    return "".join(c for c in text if c.isalnum() or c == "%" or unicodedata.category(c) == "Sc")


def without_noise(value: float, digits: int = 15) -> float:
    """A converted value without the rounding noise of its conversion: 36 in is 914.4 mm."""
    return float(f"{value:.{digits}g}")


def _spelt(factors: Mapping[str, float]) -> Spellings:
    """Units from lists of spellings such as "ft, foot, feet". The first is the unit's label."""
    return {
        squeezed(name): Unit(names.split(", ")[0], factor)
        for names, factor in factors.items()
        for name in names.split(", ")
    }


def _rates(amounts: dict[str, float]) -> Spellings:
    times = {"s, sec, second": 1, "min, minute": 60, "h, hr, hour": 3600, "day, d": DAY_S}
    return {
        f"{amount}{per}{time}": Unit(f"{unit.label}/{period.label}", unit.factor / period.factor)
        for amount, unit in _spelt(amounts).items()
        for time, period in _spelt(times).items()
        for per in ("per", "")
    }


_LENGTHS_M = _spelt(
    {
        "m, meter, meters, metre, metres": 1,
        "km, kilometer, kilometers, kilometre, kilometres": 1e3,
        "cm": 1e-2,
        "mm, millimeter, millimeters, millimetre, millimetres": 1e-3,
        "µm, um": 1e-6,
        "in, inch, inches": 0.0254,
        "ft, foot, feet": FOOT_M,
        "mi, mile, miles": 5280 * FOOT_M,
    }
)
_BAR = _spelt({"bar": 1, "mbar": 1e-3, "Pa": 1e-5, "kPa": 1e-2, "MPa": 10, "psi": PSI_BAR})
_GAUGE = {
    name + end: Unit(f"{unit.label}g", unit.factor, "air")
    for name, unit in _BAR.items()
    for end in ("g", "gauge")
}
_ABSOLUTE = {
    name + end: Unit(f"{unit.label}a", unit.factor)
    for name, unit in _BAR.items()
    for end in ("a", "abs", "absolute")
}


def _of_water(units: Spellings, offset_bar: float = 0.0) -> Spellings:
    return {
        name: Unit(
            unit.label, unit.factor * WATER_M_PER_BAR, "ground", offset_bar * WATER_M_PER_BAR
        )
        for name, unit in units.items()
    }


_WATER_PRESSURES = _of_water(_BAR | _GAUGE) | _of_water(_ABSOLUTE, -ATMOSPHERE_BAR)
_GAS_M3 = {
    "m³": 1,
    "Nm³": 1,
    "1000 m³, 1000 Nm³": 1e3,
    "mcm, Mm³, MNm³, million m³, 10^6 m³": 1e6,
}
_WATER_M3 = {
    "m³": 1,
    "l, litre, litres, liter, liters": 1e-3,
    "ft³": FOOT_M**3,
    "gal": US_GALLON_M3,
}
_EPANET_M3_PER_S = {
    "lps": 1e-3,
    "lpm": 1e-3 / 60,
    "MLD": 1e3 / DAY_S,
    "cms": 1,
    "cmh": 1 / 3600,
    "cmd": 1 / DAY_S,
    "cfs": FOOT_M**3,
    "gpm": US_GALLON_M3 / 60,
    "MGD": 1e6 * US_GALLON_M3 / DAY_S,
}

# By kind of quantity. A `head` in metres counts from the datum, and a `pressure_head` from the
# ground; in a unit of pressure, both count from the ground.
UNITS: dict[str, Spellings] = {
    "length": _LENGTHS_M,
    "pressure": _BAR | _ABSOLUTE | _GAUGE,
    "pressure_difference": _BAR,
    "head": _LENGTHS_M | _WATER_PRESSURES,
    "head_difference": _LENGTHS_M | {n: u._replace(above="") for n, u in _of_water(_BAR).items()},
    "pressure_head": {n: u._replace(above="ground") for n, u in _LENGTHS_M.items()}
    | _WATER_PRESSURES,
    "gas_flow": _rates(_GAS_M3),
    "water_flow": _rates(_WATER_M3) | _spelt(_EPANET_M3_PER_S),
    "price": {f"per{n}": Unit(u.label, 1 / u.factor) for n, u in _LENGTHS_M.items()},
}
KINDS_AT_A_NODE = ("pressure", "head", "pressure_head")  # whose zero may depend on its height
EXAMPLE_UNITS = {
    "length": "km, m, mm, in, ft or mi",
    "pressure": "bar, barg, Pa, kPa, MPa, psia or psig",
    "pressure_difference": "bar, Pa, kPa, MPa or psi",
    **dict.fromkeys(("head", "head_difference", "pressure_head"), "m, ft, bar, kPa or psi"),
    "gas_flow": "mcm/day, 1000 m3/h, m3/h or m3/s",
    "water_flow": "m3/s, m3/h, l/s, cfs or gpm",
    "price": "per km, per m, per ft or per mile",
}
