"""The units that files use, and how a table's header may spell them."""

import unicodedata
from collections.abc import Mapping, Set
from functools import lru_cache
from math import nan

from pipeloop.network.gas import GRAVITY_M_PER_S2, Gas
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
        "m, meter, meters, metre, metres, metro, metros, lfm, running metre, linear metre": 1,
        "km, kilometer, kilometers, kilometre, kilometres": 1e3,
        "cm": 1e-2,
        "mm, millimeter, millimeters, millimetre, millimetres": 1e-3,
        "µm, um": 1e-6,
        "in, inch, inches": 0.0254,
        "ft, foot, feet, LF, linear foot": FOOT_M,
        "mi, mile, miles": 5280 * FOOT_M,
    }
)
_ALTITUDES_M = _spelt(
    {"m, m AOD, m AD, m ASL, m AMSL, m AHD, m NN, m NHN, m ü NN, m ü NHN, msnm, m NGF": 1}
) | _spelt({"ft, ft MSL, ft AMSL, ft ASL": FOOT_M})
_WATER_COLUMNS_M = _spelt(
    {"m, mH2O, mWS, mca, mCE, mwc, m head, m water, m of water": 1, "ft, ftH2O": FOOT_M}
)
_BAR = _spelt(
    {
        "bar, bars": 1,
        "mbar, hPa, millibar": 1e-3,
        "Pa": 1e-5,
        "kPa": 1e-2,
        "MPa": 10,
        "psi": PSI_BAR,
    }
)
_INCHES_OF_WATER = _spelt({"in w.c., in H2O, inches w.c., in w.g.": 0.0254 / WATER_M_PER_BAR})
_GAUGE = {
    name + end: Unit(f"{unit.label}g", unit.factor, "air")
    for name, unit in _BAR.items()
    for end in ("g", "gauge", "ü", "rel", "eff")
} | {name: unit._replace(above="air") for name, unit in _INCHES_OF_WATER.items()}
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
# Normal m³ are at 0 °C, standard m³ at 15 °C and standard cubic feet at 60 °F, all at 1.01325 bar.
_STANDARD_M3 = 273.15 / 288.15
_STANDARD_FOOT_M3 = FOOT_M**3 * 273.15 / (273.15 + (60 - 32) / 1.8)
_GAS_M3 = {
    "m³": 1,
    "Nm³, m³ N, normal m³, ncm": 1,
    "1000 m³, 1000 Nm³, 10^3 m³, thousand m³, thousand Nm³, kNm³": 1e3,
    "mcm, Mm³, million m³, 10^6 m³, Mio m³": 1e6,
    "MNm³, million Nm³": 1e6,
    "Sm³, scm, std m³, standard m³, m³ st": _STANDARD_M3,
    "1000 Sm³, kSm³": 1e3 * _STANDARD_M3,
    "MSm³, million Sm³, mmscm": 1e6 * _STANDARD_M3,
    "scf, cf": _STANDARD_FOOT_M3,
    "Mscf, Mcf": 1e3 * _STANDARD_FOOT_M3,
    "MMscf, MMcf": 1e6 * _STANDARD_FOOT_M3,
}
_GAS_KG = {"kg": 1, "t, tonne, tonnes": 1e3}
_BTU_MJ = 1.05505585262e-3
_GAS_MJ = {"kWh": 3.6, "MWh": 3.6e3, "GWh": 3.6e6, "MJ": 1, "GJ": 1e3, "TJ": 1e6, "Btu": _BTU_MJ}
_GAS_MJ |= {"MMBtu, Dth": 1e6 * _BTU_MJ}
_POWERS_KW = {"kW": 1, "MW": 1e3, "GW": 1e6, "hp": 0.7457}
_WATER_M3 = {
    "m³, cu.m": 1,
    "l, lit, litre, litres, liter, liters": 1e-3,
    "ft³": FOOT_M**3,
    "gal, gallons, US gal": US_GALLON_M3,
    "ML, megalitres": 1e3,
}
_EPANET_M3_PER_S = {
    "lps": 1e-3,
    "lpm": 1e-3 / 60,
    "MLD": 1e3 / DAY_S,
    "cms": 1,
    "cmh": 1 / 3600,
    "cmd": 1 / DAY_S,
    "cfs": FOOT_M**3,
    "gpd": US_GALLON_M3 / DAY_S,
    "gpm, US gpm": US_GALLON_M3 / 60,
    "MGD": 1e6 * US_GALLON_M3 / DAY_S,
}

# "ml/s" and "ml/min" are millilitres to anyone who writes them.
_WATER_FLOWS = {
    name: unit
    for name, unit in _rates(_WATER_M3).items()
    if not unit.label.startswith("ML/") or unit.label == "ML/day"
} | _spelt(_EPANET_M3_PER_S)

# By kind of quantity. A `head` in metres counts from the datum, and a `pressure_head` from the
# ground; in a unit of pressure, both count from the ground.
UNITS: dict[str, Spellings] = {
    "length": _LENGTHS_M | _ALTITUDES_M,
    "pressure": _BAR | _ABSOLUTE | _GAUGE,
    "pressure_difference": _BAR,
    "head": _LENGTHS_M | _ALTITUDES_M | _WATER_PRESSURES,
    "head_difference": _LENGTHS_M | {n: u._replace(above="") for n, u in _of_water(_BAR).items()},
    "pressure_head": {
        n: u._replace(above="ground") for n, u in (_LENGTHS_M | _WATER_COLUMNS_M).items()
    }
    | _WATER_PRESSURES,
    "gas_flow": _rates(_GAS_M3),
    "water_flow": _WATER_FLOWS,
    "price": {f"per{n}": Unit(u.label, 1 / u.factor) for n, u in _LENGTHS_M.items()}
    | {"perml": Unit("m")},  # mètre linéaire
    "power": _spelt(_POWERS_KW),
    "velocity": _spelt({"m/s, m/sec": 1, "ft/s, fps, ft/sec": FOOT_M}),
    "temperature": _spelt({"K": 1})
    | dict.fromkeys(("c", "degc"), Unit("°C", offset=273.15))
    | dict.fromkeys(("f", "degf"), Unit("°F", 1 / 1.8, offset=273.15 - 32 / 1.8)),
    "calorific_value": _spelt(
        {
            "MJ/m³, MJ/Nm³": 1,
            "kWh/m³, kWh/Nm³": 3.6,
            "MJ/Sm³, MJ/scm": 1 / _STANDARD_M3,
            "Btu/scf, Btu/cf, Btu/ft³": _BTU_MJ / _STANDARD_FOOT_M3,
        }
    ),
}
KINDS_AT_A_NODE = ("pressure", "head", "pressure_head")  # whose zero may depend on its height
EXAMPLE_UNITS = {
    "length": "km, m, mm, in, ft or mi",
    "pressure": "bar, barg, Pa, kPa, MPa, psia or psig",
    "pressure_difference": "bar, Pa, kPa, MPa or psi",
    **dict.fromkeys(("head", "head_difference", "pressure_head"), "m, ft, bar, kPa or psi"),
    "gas_flow": "Nm3/h, Sm3/h, mcm/day, MMSCFD, kg/h or kW",
    "power": "kW, MW or hp",
    "velocity": "m/s or ft/s",
    "temperature": "K, °C or °F",
    "calorific_value": "MJ/m3, kWh/m3 or Btu/scf",
    "water_flow": "m3/s, m3/h, l/s, cfs or gpm",
    "price": "per km, per m, per ft or per mile",
}


@lru_cache(maxsize=16)
def gas_flows(gas: Gas) -> Spellings:
    """Volumes, masses and energies, in normal m³/s. Without a calorific value an energy is NaN."""
    m3_per_kg = 1e6 / DAY_S / gas.kg_per_s
    m3_per_mj = 1 / (gas.calorific_value_mj_per_m3 or nan)
    powers = {name: kw / 1e3 * m3_per_mj for name, kw in _POWERS_KW.items() if name != "hp"}
    return (
        _rates({name: kg * m3_per_kg for name, kg in _GAS_KG.items()})
        | _rates({name: mj * m3_per_mj for name, mj in _GAS_MJ.items()})
        | _spelt(powers)
        | UNITS["gas_flow"]
    )


def reference_state(unit: Unit, gas: Gas) -> str:
    """How a gas flow in this unit was taken, if that needs saying."""
    amount = unit.label.partition("/")[0]
    if amount in ("m³", "1000 m³"):
        return f"{unit.label} are normal m³, at 0 °C and 1.01325 bar. For 15 °C, write Sm³."
    if "Sm³" in amount:
        return f"{unit.label} are standard m³, at 15 °C and 1.01325 bar."
    if amount.endswith("scf"):
        return f"{unit.label} are standard cubic feet, at 60 °F and 14.696 psia."
    if "m³" in amount or amount == "mcm":
        return ""
    if amount in ("kg", "t"):
        return f"{unit.label} are of a gas with a relative density of {gas.relative_density:.4g}."
    return f"{unit.label} are converted at {gas.calorific_value_mj_per_m3:.4g} MJ per normal m³."


def is_bare(unit: Unit) -> bool:
    """Whether it is a unit of pressure that says neither gauge nor absolute."""
    return squeezed(unit.label) in _BAR


def with_datum(unit: Unit, said: Set[str], units: Spellings) -> Unit | None:
    """The unit as gauge or absolute, whichever is said. None if that contradicts it."""
    if squeezed(unit.label) in _LENGTHS_M:
        return unit if said == {"gauge"} else None
    end = {"gauge": "g", "absolute": "a"}[min(said)] if len(said) == 1 else "?"
    if is_bare(unit):
        return units.get(squeezed(unit.label) + end) if end != "?" else None
    return unit if unit.label.endswith(end) else None
