"""Columns, and the names and units by which a header may call them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from pipeloop.formats.units import UNITS, Spellings, gas_flows, squeezed, with_datum
from pipeloop.formats.words import tokens, words
from pipeloop.network.gas import Gas
from pipeloop.network.units import Unit

__all__ = ["Column", "Match", "match", "squeezed", "unit_among"]

PLAIN_WORDS_RANK = 50  # after every name and alias
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER_LENGTH = re.compile(r"(?:/|\b(?:per|pro|por|par|je)\b)\s*([^/()\[\],]+)", re.IGNORECASE)
_CURRENCY = re.compile(r"\S*[$€£¥₹]\S*|[kM]?[A-Z]{3}|(?i:euros?|dollars?|pounds?|[kM]?eur|usd)")
_YEAR = re.compile(r"(19|20)\d\d")
_DATUMS = {"gauge", "absolute"}
_SCALES = {"thousand", "million", "hundred", "100", "106", "x"}
_CHANGE_THE_MEANING = _DATUMS | _SCALES | {"outer", "nominal", "per"}
_NO_SCENARIO = _CHANGE_THE_MEANING | {
    "id",
    "name",
    "type",
    "pattern",
    "pressure",
    "capacity",
    "annual",
}
_ANOTHER_QUANTITY = _CHANGE_THE_MEANING | words(
    "fire measured observed simulated calculated current actual drop loss difference max min"
)


@dataclass(frozen=True, eq=False)
class Column:
    """`kind` is "text", "flag", "number", "money" or a key of `UNITS`, converted to `unit`.

    A header names it by its name or an alias, or else by the words of a phrase in any order.
    """

    name: str
    kind: str = "text"
    unit: str = ""
    required: bool = False
    aliases: tuple[str, ...] = ()
    unit_optional: bool = False  # no unit in the header means `unit`; a number may have any
    phrases: tuple[str, ...] = ()
    also: str = ""  # words that may stand beside a phrase
    open_ended: bool = False  # so may any others, unless they make it another quantity
    instead: tuple[str, ...] = ()  # columns with any of which this one is not required
    labelled: bool = False  # there may be several, each with further words as its label
    takes_text: bool = False  # a cell may be a size such as "DN 150"
    gas: Gas | None = None  # which converts a mass or an energy to a volume

    @property
    def header(self) -> str:
        return f"{self.name}_{self.unit}" if self.unit else self.name

    @property
    def units(self) -> Spellings:
        return gas_flows(self.gas) if self.gas else UNITS.get(self.kind, {})

    def unit_spelt(self, text: str) -> Unit | None:
        """The unit of this spelling, which converts to the column's own."""
        units = self.units
        if unit := units.get(squeezed(text.replace('"', "in"))):
            return unit._replace(factor=unit.factor / units[squeezed(self.unit)].factor)
        return None


class Match(NamedTuple):
    """A header that names a column. Without a unit, that is missing or unknown."""

    column: Column
    rank: int  # the lower, the nearer to the column's own header
    unit: Unit | None = Unit("")
    currency: str = ""
    label: str = ""

    @property
    def key(self) -> str:
        return f"{self.column.name} {self.label}".rstrip()


def match(header: str, column: Column) -> Match | None:
    """How a header names this column, if it does."""
    header = header[:200]
    named = _by_name(header, column)
    if (named and named.unit) or not column.phrases:
        return named
    return _by_words(header, column) or (None if column.labelled else named)


def _by_name(header: str, column: Column) -> Match | None:
    whole, has_units = squeezed(header), column.kind in UNITS
    if whole == squeezed(column.header):
        return Match(column, 0, column.unit_spelt(column.unit) if has_units else Unit(""))
    outside = squeezed(_BRACKET.sub("", header))
    *asides, bracket = _BRACKET.findall(header) or [""]
    names = [squeezed(name) for name in (column.name, *column.aliases)]
    if not has_units:
        name = whole if column.kind == "number" and not column.unit_optional else outside
        if name not in names or (column.kind == "money" and "per" in words(bracket)):
            return None
        currency = bracket.strip() if column.kind == "money" else ""
        return Match(column, 1 + names.index(name), currency=currency)
    if words(" ".join(asides)) & _CHANGE_THE_MEANING or (asides and column.labelled):
        return None
    for rank, name in enumerate(names, start=1):
        for spelling in (outside + squeezed(bracket), whole):
            if spelling.startswith(name) and (unit := _unit(column, spelling[len(name) :])):
                return Match(column, rank, unit)
        if column.kind == "price" and outside.startswith(name):
            found = _price(column, rank, outside[len(name) :], bracket)
            if found:
                return found
    pieces = [squeezed(piece) for piece in tokens(header)]
    beginnings = {"".join(pieces[:count]) for count in range(1, len(pieces) + 1)}
    return Match(column, len(names) + 1, None) if beginnings.intersection(names) else None


def _unit(column: Column, spelling: str) -> Unit | None:
    if not spelling and column.unit_optional:
        spelling = column.unit
    return column.unit_spelt(spelling) or column.unit_spelt(spelling.removeprefix("in"))


def _price(column: Column, rank: int, rest: str, bracket: str) -> Match | None:
    """A price with its currency: "cost_eur_per_m", "Cost (€/m)" or "Cost per m (€)"."""
    currency, per, length = rest.rpartition("per")
    in_bracket = re.split(r"/|\bper\b", bracket, maxsplit=1, flags=re.IGNORECASE)
    if per and len(in_bracket) == 1 and len(currency) <= len("ineur"):
        currency = bracket or currency.removeprefix("in").upper()
    elif not rest and len(in_bracket) == 2:
        currency, length = in_bracket
    else:
        return None
    unit = column.unit_spelt(f"per{length}")
    return unit and Match(column, rank, unit, currency.strip())


def _by_words(header: str, column: Column) -> Match | None:
    currency = ""
    if column.kind == "price":
        unit, currency, rest = _price_among(header, column)
    elif column.kind in UNITS:
        unit, rest = unit_among(header, column)
    else:
        unit, rest = Unit(""), tokens(header)
    said = words(" ".join(rest))
    if unit and not said and unit.label in ("km", "mi"):  # a column "Miles"
        said = words("length")
    if unit and currency:
        said |= {"price"}
    if unit and "pressure" in column.kind and squeezed(unit.label) not in UNITS["length"]:
        said |= {"pressure"}
    if unit is None and column.unit_optional:
        unit = column.unit_spelt(column.unit)
    for rank, phrase in enumerate(column.phrases, start=PLAIN_WORDS_RANK):
        wanted = words(phrase)
        further = said - wanted - words(column.also)
        if not wanted <= said:
            continue
        if unit and further & _beside_the_unit(header, rest, column):
            unit = None
        if not column.labelled:
            if not further or (column.open_ended and not further & _ANOTHER_QUANTITY):
                return Match(column, rank + PLAIN_WORDS_RANK * bool(further), unit, currency)
            continue
        label = " ".join(piece for piece in rest if words(piece) & further)
        if "annual" not in further and further & {*_SCALES, "per"}:
            unit = None  # "thousand m3/h" and "l/s per house" are other units
        elif further & _NO_SCENARIO or not (wanted or unit or _YEAR.fullmatch(label)):
            return None
        return Match(column, rank, unit, currency, label)
    return None


def _beside_the_unit(header: str, rest: list[str], column: Column) -> frozenset[str]:
    """The words that may make a unit another: "imperial gpm", "mm Hg", or a second unit."""
    parts = [part for bracket in _BRACKET.findall(header) for part in bracket.split(", ")]
    found = [unit_among(part, column) for part in parts]
    others = [piece for piece in rest if column.unit_spelt(piece)]
    return words(" ".join([*others, *(piece for unit, left in found if unit for piece in left)]))


def unit_among(text: str, column: Column) -> tuple[Unit | None, list[str]]:
    """The unit that a text names anywhere, and the text's other pieces."""
    pieces = tokens(text)
    datums = [piece for piece in pieces if words(piece) & _DATUMS and "pressure" in column.kind]
    pieces = [piece for piece in pieces if piece not in datums]
    for length in (5, 4, 3, 2, 1):
        for start in range(len(pieces) - length, -1, -1):
            if unit := column.unit_spelt(" ".join(pieces[start : start + length])):
                before = pieces[: start - (pieces[start - 1 : start] == ["/"])]  # "Length/m"
                said = words(" ".join(datums)) & _DATUMS
                stated = with_datum(unit, said, column.units) if said else unit
                return stated, before + pieces[start + length :]
    return None, pieces


def _price_among(header: str, column: Column) -> tuple[Unit | None, str, list[str]]:
    """The length that a price is for, its currency, and the header's other pieces."""
    unit, header = None, header.replace("_", " ")
    if per := _PER_LENGTH.search(header):
        length, *after = per[1].replace(" in ", " ").split() or [""]
        for spelling, left in ((per[1], []), (length, after)):
            if unit := column.unit_spelt(f"per{spelling}"):
                header = " ".join([header[: per.start()], *left, header[per.end() :]])
                break
    pieces = tokens(header)
    money = [p for p in pieces if _CURRENCY.fullmatch(p) or words(p) & _SCALES]
    return unit, " ".join(money), [piece for piece in pieces if piece not in money]
