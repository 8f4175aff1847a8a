"""Settings that a workbook states in plain words, such as "Minimum pressure: 20 m"."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from pipeloop.formats import headers, numbers, schema
from pipeloop.formats.cells import Cell, Reading, as_text, is_number
from pipeloop.formats.columns import Column
from pipeloop.formats.report import Report
from pipeloop.formats.settings import FLUIDS, Setting
from pipeloop.formats.words import clauses, words
from pipeloop.network.errors import listed

DEFAULTS = ("pressure_min", "pressure_max", "fixed", "roughness")  # for the cells that are empty
_SENTENCE = re.compile(r"(\D{1,80}?)\s*(?:[:=]|\bis\b|\s)\s*([-+]?\d[\d.,]*)\s*(.{0,30})")
_WEIGHTY = words("pressure head demand factor growth diameter price roughness")
_TEXTS = {
    "fluid": ("fluid", "gas type", "network type", "utility"),
    "name": ("name", "project", "project name", "title", "network", "network name"),
    "currency": ("currency",),
    "physics": ("physics",),
    "composition": ("composition", "gas composition"),
}


class Statement(NamedTuple):
    key: str
    value: str
    unit: str = ""
    has_cell: bool = False  # of its own for the value, as in a table of settings


def statements(cells: list[Cell]) -> list[Statement]:
    """What a row states: a key, a value and a unit in their cells, or else in sentences."""
    texts = [as_text(cell) for cell in cells if cell != ""]
    texts = list(dict.fromkeys(texts)) if len(texts) > 2 else texts  # merged cells
    if len(texts) > 1:
        key, value, unit = (*texts, "")[:3]
        if is_number(unit) and not is_number(value) and len(value) < 12:
            value, unit = unit, value
        return [Statement(key.rstrip(":= "), value, unit, True)]
    found = []
    for clause in clauses(texts[0]) if texts else []:
        if sentence := _SENTENCE.fullmatch(clause.strip()):
            found.append(Statement(sentence[1], sentence[2], sentence[3]))
        elif ":" in clause:
            key, _, value = clause.partition(":")
            found.append(Statement(key.strip(), value.strip()))
    return found


def text_setting(statement: Statement) -> Setting | None:
    for name, phrases in _TEXTS.items():
        if words(statement.key) in map(words, phrases):
            # "Medium" and "Network type" may be about other things.
            is_sure = name != "fluid" or statement.key.lower() == name
            if is_sure or words(statement.value) & {"gas", "water", "hydrogen"}:
                return name, statement.value
    return None


@lru_cache(maxsize=2)
def _columns(fluid: str) -> dict[str, Column]:
    own = FLUIDS[fluid]()
    nodes = schema.columns_of(own, True)["nodes"]
    also = "gas water design mean average default all pipe node allowable limit"

    def number(name: str, *phrases: str) -> Column:
        return Column(name, "number", phrases=phrases, also=also)

    def limit(name: str) -> Column:
        column = nodes.get(f"above_{name}") or nodes[f"pressure_{name}"]
        return replace(column, also=f"{column.also} all every any {also}")

    columns = {
        "pressure_min": limit("min"),
        "pressure_max": limit("max"),
        "fixed": nodes["fixed"],
        "roughness": replace(r := schema.roughness_column(own), also=f"{r.also} {also}"),
        "velocity_max_m_per_s": Column(
            "velocity_max",
            "velocity",
            "m_per_s",
            phrases=("max velocity", "velocity limit"),
            also=also,
        ),
    }
    if fluid == "water":
        return columns | {"level": nodes["level"]}
    return columns | {
        "temperature_k": Column(
            "temperature", "temperature", "k", phrases=("temperature",), also=also
        ),
        "calorific_value_mj_per_m3": Column(
            "calorific_value",
            "calorific_value",
            "mj_per_m3",
            phrases=("calorific",),
            also=f"value gross higher {also}",
        ),
        "relative_density": number(
            "relative_density", "relative density", "specific gravity", "sg"
        ),
        "compressibility": number("compressibility", "compressibility", "compressibility factor"),
        "hydrogen_share": replace(
            number("hydrogen_share", "hydrogen"), also="share content blend fraction"
        ),
    }


def number_settings(
    loose: list[Statement], fluid: str, place: str, report: Report
) -> list[Setting]:
    """The settings among these statements. Other rows of a name and a number get a note."""
    found: dict[str, Any] = {}
    unused = []
    for statement in loose:
        said = " ".join(statement[:3]).strip()
        if setting := number_setting(statement, fluid, place, report):
            if found.setdefault(*setting) != setting[1]:
                report.faults.append(f'{place}: "{said}" contradicts another remark. Keep one.')
            elif not statement.has_cell:
                report.assume(f'the remark "{said}" is a setting.')
        elif statement.has_cell and (is_number(statement.value) or statement.value == "="):
            unused.append(statement.key)
    if unused:
        warning = "Warning: " * any(words(key) & _WEIGHTY for key in unused)
        report.notes.append(f"{warning}{place}: the rows {listed(unused)} are not used.")
    return list(found.items())


def number_setting(statement: Statement, fluid: str, place: str, report: Report) -> Setting | None:
    """The setting that a statement gives. In a table of settings, a missing unit is a fault."""
    key, columns = statement.key, _columns(fluid)
    typed = re.fullmatch(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)", statement.value)
    if typed is None:
        return None
    unit = (typed[2] or statement.unit).strip("-–()[] ")
    tried = [f"{key} ({unit})", key] if unit else [key]
    named = [found for title in tried if (found := headers.matches(title, tuple(columns.values())))]
    found = next((found for found in named if found.unit), None)
    text = typed[1].rstrip(".,")
    # Only Btu, Pa and the like run into the thousands.
    is_grouped = numbers.is_ambiguous(text) and found and found.unit and found.unit.factor < 0.05
    number = numbers.parse(re.sub("[.,]", "" if is_grouped else ".", text), ".")
    if found is None or found.unit is None or number is None:
        if named and statement.has_cell:
            report.faults.append(
                f'{place}: "{key}" is {statement.value[:60]}, with no known unit. Add one.'
            )
        return None
    name = next(name for name, column in columns.items() if column is found.column)
    reading: Any = Reading(number / 100 if "%" in key + unit else number, found.unit)
    name = "fixed" if name == "level" else name
    return name, reading if name in DEFAULTS and name != "roughness" else reading.at()
