"""The value in one cell of a table."""

import re
import unicodedata
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple

from pipeloop.formats import numbers
from pipeloop.formats.columns import Column, Match
from pipeloop.formats.units import KINDS_AT_A_NODE, is_bare, with_datum, without_noise
from pipeloop.network.units import Unit

Cell = str | float  # a number only where a workbook stores one
Row = tuple[int, list[Cell]]  # with its number in the file

NO_VALUE = {"", "-", "–", "—", "na", "n/a", "nan", "none", "null"}
_AT_A_SOURCE = {"source", "supply", "as needed", "as required", "balance", "unlimited", "free"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\x00\x1a"))
FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1"), True)
FLAGS |= dict.fromkeys(("false", "no", "n", "0"), False)
_WITH_UNIT = re.compile(r"([+\-−]?[\d.,'’ ]{0,30}\d)\s*([^\d\s.,].{0,30})")
_IN_THE_RED = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # as accountants write a negative number
_MONEY = "$€£¥₹ \u00a0"


class Uncomputed(str):
    """A formula whose value was never computed. It is a fault only if it is read."""


class Reading(NamedTuple):
    """A number as typed. A pressure stays one until the height of its node is known."""

    number: float
    unit: Unit

    def at(self, height_m: float = 0.0) -> float:
        value = self.unit.converted(self.number, height_m)
        return value if value == self.number else without_noise(value)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else numbers.exact(cell)


def tidy(text: str) -> str:
    """Text without stray spaces and invisible characters, and with accents spelled one way."""
    if isinstance(text, Uncomputed):
        return text
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def folded(name: str) -> str:
    """A name without what differs between two spellings of it: letter case and kinds of space."""
    return " ".join(name.casefold().split())


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str) or isinstance(cell, Uncomputed):
        return True
    return any(numbers.parse(cell.strip(_MONEY), mark) is not None for mark in ".,")


def without_unit(text: str, column: Column) -> tuple[str, Unit | None]:
    """The number and the unit of a text such as "1.2 km". A price loses its currency sign."""
    if column.kind in ("price", "money"):
        return text.strip(_MONEY), None
    found = _WITH_UNIT.fullmatch(text)
    unit = column.unit_spelt(found[2]) if found else None
    return (found[1], unit) if found and unit else (text, None)


@dataclass
class CellReader:
    found: Match
    marks: set[str]  # the decimal marks that the column, or else the table, is known to use
    separator: str
    grouped: str = ""  # an example, if a mark was taken to separate thousands

    def read(self, cell: Cell) -> str | float | bool | Reading | None:
        column = self.found.column
        if isinstance(cell, Uncomputed):
            raise ValueError(
                "is a formula without a computed value. Recalculate and save the workbook in a "
                "spreadsheet program, or type the value."
            )
        if cell == "" and column.required:
            raise ValueError("is empty. Fill it in.")
        if column.kind == "text":
            return as_text(cell) or None
        if not column.required and isinstance(cell, str) and cell.lower() in NO_VALUE:
            return None
        if column.kind == "flag":
            if as_text(cell).lower() not in FLAGS:
                raise ValueError(f'is "{as_text(cell)[:60]}". Write yes or no.')
            return FLAGS[as_text(cell).lower()]
        if column.labelled and isinstance(cell, str) and cell.lower() in _AT_A_SOURCE:
            return None
        if column.takes_text and not is_number(cell):
            return cell
        reading = self.reading(cell)
        return reading if column.kind in KINDS_AT_A_NODE else reading.at()

    def reading(self, cell: Cell) -> Reading:
        column, unit = self.found.column, self.found.unit
        if isinstance(cell, str):
            text, own = without_unit(cell, column)
            cell = self.number(text)
            if own and unit and unit.above == "air" and is_bare(own):
                own = with_datum(own, {"gauge"}, column.units)
            unit = own or unit
        assert unit is not None  # or the header has been refused
        if isnan(unit.factor):
            raise ValueError("is an energy, and the gas has no calorific value. State one.")
        return Reading(cell, unit)

    def number(self, text: str) -> float:
        if text[-1:] in ")-" and (negative := _IN_THE_RED.fullmatch(text)):
            return -self.number(negative[1] or negative[2])
        if numbers.is_ambiguous(text):
            return self.ambiguous_number(text)
        for mark in ".,":
            if (value := numbers.parse(text, mark)) is not None:
                return value
        raise ValueError(f'is "{text[:60]}", which is not a number. Write the number alone.')

    def ambiguous_number(self, text: str) -> float:
        written = text[-4]
        usual = "," if self.separator == ";" else "."
        marks = self.marks or {usual} & {written}
        readings = {mark: numbers.parse(text, mark) or 0.0 for mark in ".,"}
        if len(marks) != 1:
            small, large = sorted(readings.values(), key=abs)
            raise ValueError(
                f'is "{text}", which is ambiguous: it may be {small:g} or {large:g}. '
                f"Write {text}0 or {large:g}."
            )
        (mark,) = marks
        if mark != written:
            self.grouped = f'"{text}" was read as {readings[mark]:g}'
        return readings[mark]
