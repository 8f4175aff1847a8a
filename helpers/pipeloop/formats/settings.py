"""What a case holds beside its tables: `case.toml`, or a workbook's sheet `case`."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, replace
from math import inf
from typing import Any

from pipeloop.formats import files, gas_settings, numbers
from pipeloop.formats.cells import FLAGS, as_text, tidy
from pipeloop.formats.columns import Column, squeezed
from pipeloop.formats.pressures import REAL_BY_DEFAULT, default_physics
from pipeloop.formats.report import Report
from pipeloop.formats.schema import FORMAT, NEWEST_FORMAT
from pipeloop.formats.tables import Table
from pipeloop.network.case import Case
from pipeloop.network.catalogue import Catalogue
from pipeloop.network.errors import InputError
from pipeloop.network.fluids import Fluid, Gas, Water, darcy_weisbach_water
from pipeloop.network.validation import did_you_mean, warnings

Setting = tuple[str, Any]  # a fluid's constant has a key such as "gas.temperature_k"

FLUIDS: dict[str, type[Fluid]] = {"gas": Gas, "water": Water}
COLUMNS = (Column("key", required=True, aliases=("setting",)), Column("value"))
_KEYS: tuple[str, ...] = ("format", "name", "fluid", "currency", "source", "catalogue_rule")
_KEYS += ("velocity_max_m_per_s", "loops_stay_open")
_CONSTANTS = {"gas": gas_settings.KEYS, "water": tuple(field.name for field in fields(Water))}
_ABOUT_A_ROW = re.compile(r"Warning: [^\"]*, row \d")


def keywords(fluid: str) -> list[str]:
    """The settings, as Python's keywords name them."""
    return [*_KEYS, "notes", *_CONSTANTS[fluid]]


def states(name: str, settings: Iterable[Setting]) -> bool:
    return any(squeezed(key.rpartition(".")[2]) == squeezed(name) for key, _ in settings)


def states_gas(settings: list[Setting]) -> bool:
    """Whether the settings say which gas it is."""
    return any(
        states(key, settings) for key in ("relative_density", "hydrogen_share", "composition")
    )


def in_table(table: Table, report: Report) -> list[Setting]:
    if not table.usable:
        report.raise_faults()
    return [(row["key"], row["value"]) for row in table.rows if "value" in row]


def overridden(settings: Iterable[Setting], changes: Mapping[str, Any]) -> list[Setting]:
    """The settings with these in place of those of the same name."""
    changed = [(key, value) for key, value in changes.items() if value is not None]
    names = {squeezed(key) for key, _ in changed}
    kept = [(k, v) for k, v in settings if squeezed(k.rpartition(".")[2]) not in names]
    return kept + _flattened(dict(changed))


def format_number(settings: Iterable[Setting]) -> str:
    return next((_text(value) for key, value in settings if squeezed(key) == "format"), "")


def parse_toml(text: str, place: str) -> list[Setting]:
    example = 'name = "my network" and temperature_k = 281.15'
    return _flattened(files.parse_toml(text, place, example))


def _flattened(document: Mapping[str, Any]) -> list[Setting]:
    settings: list[Setting] = []
    for key, value in document.items():
        if isinstance(value, dict) and key != "composition":
            settings += [(f"{key}.{inner}", item) for inner, item in value.items()]
        else:
            items = value if isinstance(value, list | tuple) else [value]
            settings += [(key, item) for item in items]
    return settings


def empty_case(settings: Iterable[Setting], place: str, name: str, report: Report) -> Case:
    """A case with these settings and without parts."""
    given: dict[str, Any] = {}
    spelling, notes = {}, []
    for key, value in settings:
        plain = squeezed(key)
        if plain in ("note", "notes"):
            notes.append(str(value))
            continue
        if plain in given:
            report.faults.append(f'{place}: "{key}" is given twice. Keep one value.')
        given[plain], spelling[plain] = value, key
    _check_format(given.pop("format", None), place)
    kind = _text(given.pop("fluid", "")).lower()
    if kind not in FLUIDS:
        raise InputError(f'{place}: the fluid is "{kind}". Write fluid = "gas" or "water".')
    fluid = _fluid(kind, given, place, report)
    rule: Any = _text(given.pop("cataloguerule", "")).lower()
    velocity = given.pop("velocitymaxmpers", inf)
    case = Case(
        name=_text(given.pop("name", "")) or name,
        fluid=fluid,
        nodes=(),
        pipes=(),
        scenarios=(),
        catalogue=Catalogue(rule=rule) if rule else None,
        velocity_max_m_per_s=_number(velocity, "velocity_max_m_per_s", place, report) or inf,
        currency=_text(given.pop("currency", "")),
        source=_text(given.pop("source", "")),
        notes=tuple(notes),
        loops_stay_open=_is_true(given.pop("loopsstayopen", False), place, report),
    )
    _report_unknown([spelling[key] for key in given], fluid, place, report)
    return case


def settings_of(case: Case, number: int = FORMAT) -> list[Setting]:
    settings: list[Setting] = [("format", number), ("name", case.name), ("fluid", case.fluid.name)]
    settings += [(key, getattr(case, key)) for key in ("currency", "source") if getattr(case, key)]
    if case.catalogue is not None and case.catalogue.rule != "table":
        settings.append(("catalogue_rule", case.catalogue.rule))
    if case.velocity_max_m_per_s < inf:
        settings.append(("velocity_max_m_per_s", case.velocity_max_m_per_s))
    if case.loops_stay_open:
        settings.append(("loops_stay_open", True))
    found_again = {*warnings(case), REAL_BY_DEFAULT}  # and gone once the user has mended the value
    kept = (note for note in case.notes if not (note in found_again or _ABOUT_A_ROW.match(note)))
    settings += [("notes", note) for note in kept]
    if case.scale != 1:
        settings.append(("notes", f"The injections are {case.scale:g} times the original ones."))
    constants = _constants(case)
    if constants.pop(gas_settings.ESTIMATE, False):  # version 0.1 would refuse it under [gas]
        settings.append((gas_settings.ESTIMATE, True))
    return settings + [(f"{case.fluid.name}.{key}", value) for key, value in constants.items()]


def _constants(case: Case) -> dict[str, Any]:
    fluid = case.fluid
    if isinstance(fluid, Gas):
        constants = gas_settings.settings_of(fluid) | {"physics": fluid.physics}
        if fluid.physics == default_physics(case) and (
            fluid.physics_is_default or not fluid.is_real
        ):
            del constants["physics"]
        return constants
    if fluid.is_darcy_weisbach:
        return {"viscosity_m2_per_s": fluid.viscosity_m2_per_s}
    return {key: value for key, value in asdict(fluid).items() if value is not None}


def format_toml(settings: list[Setting]) -> str:
    lines = [f"{key} = {_toml(v)}" for key, v in settings if key != "notes" and "." not in key]
    if notes := [value for key, value in settings if key == "notes"]:
        lines += ["notes = [", *(f"    {_toml(note)}," for note in notes), "]"]
    lines += ["", f"[{dict(settings)['fluid']}]"]
    lines += [f"{key.partition('.')[2]} = {_toml(v)}" for key, v in settings if "." in key]
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, float):
        return repr(float(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _report_unknown(keys: list[str], fluid: Fluid, place: str, report: Report) -> None:
    known = [*_KEYS, *(f"{fluid.name}.{constant}" for constant in _CONSTANTS[fluid.name])]
    for key in keys:
        near = did_you_mean(key, known)
        if near or "." in key:  # a misspelt constant would silently leave the default in place
            cure = near or f" Choose from: {', '.join(known)}."
            report.faults.append(f'{place}: there is no setting "{key}" for {fluid.name}.{cure}')
        else:
            report.notes.append(f'{place}: the setting "{key}" is not used.')


def _check_format(number: object, place: str) -> None:
    if number is None:
        raise InputError(f"{place}: the format number is missing. Add format = {FORMAT}.")
    if _text(number) not in map(str, range(1, NEWEST_FORMAT + 1)):
        raise InputError(
            f"{place}: the format is {_text(number)}, and this pipeloop reads formats up to "
            f"{NEWEST_FORMAT}. Upgrade pipeloop, or correct the number."
        )


def _fluid(kind: str, given: dict[str, Any], place: str, report: Report) -> Fluid:
    """The fluid, whose constants are taken out of `given`."""
    constants = {
        constant: given.pop(key)
        for constant in _CONSTANTS[kind]
        for key in (squeezed(constant), squeezed(kind + constant))
        if key in given
    }
    if kind == "gas":
        try:
            return gas_settings.gas_from(constants)
        except InputError as error:
            report.faults.append(f"{place}: {error}")
            return Gas(calorific_value_mj_per_m3=1.0)  # so that no further faults follow from it
    if "physics" in given:
        raise InputError(f"{place}: this is a water network, and physics is a choice for gas.")
    read: dict[str, Any] = {
        k: n for k, v in constants.items() if (n := _number(v, k, place, report))
    }
    return replace(darcy_weisbach_water() if "viscosity_m2_per_s" in read else Water(), **read)


def _is_true(value: object, place: str, report: Report) -> bool:
    if _text(value).lower() not in FLAGS:
        report.faults.append(
            f'{place}: loops_stay_open is "{_text(value)[:60]}". Write true or false.'
        )
    return FLAGS.get(_text(value).lower(), False)


def _text(value: object) -> str:
    return tidy(as_text(value) if isinstance(value, float) else str(value))


def _number(value: object, key: str, place: str, report: Report) -> float | None:
    text = _text(value)
    # No constant runs into the thousands, so either mark is a decimal mark.
    number = numbers.parse(text.replace(",", "."), ".")
    if number is None or not number > 0:
        report.faults.append(f'{place}: {key} is "{text[:60]}". It must be a positive number.')
        return None
    return number
