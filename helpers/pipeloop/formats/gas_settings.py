"""The settings of a gas, as `[gas]` in case.toml has them."""

import re
from collections.abc import Mapping
from dataclasses import fields
from math import inf
from typing import Any

from pipeloop.formats import numbers
from pipeloop.network.errors import InputError
from pipeloop.network.gas import AIR_MOLAR_MASS_KG_PER_KMOL, LAWS, Gas
from pipeloop.network.gas_mixture import COMPONENTS, FORMULAE, Mixture, molar_mass
from pipeloop.network.validation import did_you_mean

ESTIMATE = "z_is_estimated"  # the compressibility is for `constant` alone; `real` computes its own
POSITIVE = (1e-300, inf, "a positive number")
RANGES = {
    "temperature_k": POSITIVE,
    "relative_density": POSITIVE,
    "compressibility": POSITIVE,
    "calorific_value_mj_per_m3": POSITIVE,
    "hydrogen_share": (0.0, 1.0, "a share from 0 to 1, such as 0.2 for 20 %"),
    "compressibility_per_bar": (-0.1, 0.1, "a slope such as -0.0022"),
    "viscosity_pa_s": (1e-6, 1e-4, "in Pa·s, such as 1.1e-5"),
    "heat_capacity_ratio": (1.01, 1.7, "a ratio such as 1.3"),
    "compressor_efficiency": (0.01, 2.0, "a share such as 0.8"),
}
KEYS = ("physics", "composition", ESTIMATE, *RANGES)
ALWAYS_WRITTEN = ("temperature_k", "relative_density", "compressibility")
ROUNDING = 0.02  # by which an analysis may miss its total, or the density that is given with it
HYDROGEN_DENSITY = COMPONENTS["hydrogen"].molar_mass / AIR_MOLAR_MASS_KG_PER_KMOL
HEAVIEST_DENSITY = COMPONENTS["butane"].molar_mass / AIR_MOLAR_MASS_KG_PER_KMOL


def gas_from(settings: Mapping[str, Any]) -> Gas:
    """The gas with these `KEYS`, whose values may be text. Errors do not name the file."""
    given: dict[str, Any] = {k: _number(k, v) for k, v in settings.items() if k in RANGES}
    if "physics" in settings:
        given["physics"] = str(settings["physics"]).strip().lower()
        if given["physics"] not in LAWS:
            raise InputError(f'physics is "{settings["physics"]}". Write "real" or "constant".')
    if "composition" in settings:
        given |= _of_composition(_composition(settings["composition"]), given)
    elif share := given.get("hydrogen_share"):
        _complete_blend(share, given)
    if given.get("compressibility_per_bar"):
        given.setdefault("compressibility", 1.0)
    is_kept = "compressibility" in given and not _is_true(settings.get(ESTIMATE, False))
    if Gas(**given).states_compressibility != is_kept:
        given["keeps_compressibility"] = is_kept
    return Gas(**given)


def settings_of(gas: Gas) -> dict[str, Any]:
    """What `gas_from` takes back. The law is among them only if it is `real`."""
    settings = {
        field.name: getattr(gas, field.name)
        for field in fields(gas)
        if field.name in ALWAYS_WRITTEN
        or (field.name in KEYS and getattr(gas, field.name) != field.default)
    }
    if gas.composition:
        settings["composition"] = ", ".join(f"{name} {share!r}" for name, share in gas.composition)
    return settings if gas.states_compressibility else settings | {ESTIMATE: True}


def _number(key: str, value: Any) -> float:
    low, high, wanted = RANGES[key]
    # No constant runs into the thousands, so either mark is a decimal mark.
    number = _share(value) if key == "hydrogen_share" else _parsed(value)
    if number is None or not low <= number <= high or number == inf:
        raise InputError(f'{key} is "{str(value)[:60]}". It must be {wanted}.')
    return number


def _parsed(value: Any) -> float | None:
    return numbers.parse(str(value).strip().replace(",", "."), ".")


def _share(value: Any) -> float | None:
    text = str(value).strip()
    number = _parsed(text.removesuffix("%"))
    return number / 100 if number and text.endswith("%") else number


def _is_true(value: Any) -> bool:
    text = str(value).strip().lower()
    if text not in ("true", "false", "1", "0", "1.0", "0.0", "yes", "no"):
        raise InputError(f'{ESTIMATE} is "{text[:60]}". Write true or false.')
    return text[0] in "t1y"


def _composition(value: Any) -> dict[str, float]:
    """Shares that add up to one, from a table or from text such as "CH4 90 %, C2H6 10 %"."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        parts = re.split(r";|,(?!\d)", str(value))
        pairs = [tuple(re.split(r"[\s=:]+(?=[\d.])", part.strip(), maxsplit=1)) for part in parts]
    shares: dict[str, float] = {}
    for pair in pairs:
        number = _parsed(str(pair[-1]).removesuffix("%")) if len(pair) == 2 else None
        if number is None or not 0 <= number < inf:
            raise InputError(
                f'composition has "{" ".join(map(str, pair))[:60]}". '
                'Give each component with its share, as in "methane 0.9, ethane 0.1".'
            )
        name = _component(str(pair[0]))
        shares[name] = shares.get(name, 0.0) + number
    total = sum(shares.values())
    if min(abs(total - 1), abs(total / 100 - 1)) > ROUNDING:
        raise InputError(f"composition adds up to {total:g}. It must add up to 1 or to 100.")
    total = 1.0 if abs(total - 1) < 1e-12 else total  # so that a written one reads back the same
    return {name: share / total for name, share in shares.items() if share}


def _component(typed: str) -> str:
    name = re.sub(r"[\s-]+", "_", typed.strip().lower())
    name = re.sub(r"^(n_|i_|iso_?)(?=(but|pent|hex)ane|c[456])", "", name)  # isomers count as one
    name = FORMULAE.get(name, name)
    if name not in COMPONENTS:
        cure = did_you_mean(name, list(COMPONENTS)) or f" Choose from: {', '.join(COMPONENTS)}."
        raise InputError(f'composition has the unknown component "{typed[:60]}".{cure}')
    return name


def _of_composition(shares: dict[str, float], given: Mapping[str, Any]) -> dict[str, Any]:
    composition = tuple(shares.items())
    follows = {
        "relative_density": molar_mass(shares) / AIR_MOLAR_MASS_KG_PER_KMOL,
        "hydrogen_share": shares.get("hydrogen", 0.0),
    }
    for key, value in follows.items():
        if abs(given.get(key, value) - value) > ROUNDING * value:
            raise InputError(
                f"{key} is {given[key]:g}, but the composition gives {value:.4g}. Keep one of them."
            )
    if heat := Mixture(composition, Gas.temperature_k).calorific_value_mj_per_m3:
        follows["calorific_value_mj_per_m3"] = heat
    return follows | dict(given) | {"composition": composition}


def _complete_blend(share: float, given: dict[str, Any]) -> None:
    """Without a density, the rest of the blend is the usual natural gas."""

    def density(rest: float) -> float:
        return share * HYDROGEN_DENSITY + (1 - share) * rest

    stated = given.setdefault("relative_density", density(Gas.relative_density))
    if stated > density(HEAVIEST_DENSITY) * (1 + ROUNDING):
        raise InputError(
            f"No gas with a hydrogen_share of {share:g} has a relative_density of {stated:g}. "
            "Give the density of the whole blend, or leave it out."
        )
