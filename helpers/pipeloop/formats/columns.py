"""Columns, and the names and units by which a header may call them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from pipeloop.formats.units import UNITS, squeezed
from pipeloop.network.units import Unit

__all__ = ["Column", "Match", "match", "squeezed"]


@dataclass(frozen=True)
class Column:
    """`kind` is "text", "flag", "number" or a key of `UNITS`; values are converted to `unit`."""

    name: str
    kind: str = "text"
    unit: str = ""
    required: bool = False
    aliases: tuple[str, ...] = ()
    unit_optional: bool = False  # no unit in the header means `unit`; a number may have any

    @property
    def header(self) -> str:
        return f"{self.name}_{self.unit}" if self.unit else self.name


class Match(NamedTuple):
    """A header that names a column. Without a unit, that is missing or unknown."""

    column: Column
    rank: int  # the lower, the nearer to the column's own header
    unit: Unit | None = Unit("")  # converts to the column's own
    currency: str = ""


_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def match(header: str, column: Column) -> Match | None:
    """How a header names this column, if it does."""
    header = header[:200]
    whole = squeezed(header)
    if whole == squeezed(column.header):
        return _unit(column, 0, squeezed(column.unit)) if column.kind in UNITS else Match(column, 0)
    outside = squeezed(_BRACKET.sub("", header))
    bracket = (_BRACKET.findall(header) or [""])[-1]
    names = [squeezed(name) for name in (column.name, *column.aliases)]
    if column.kind not in UNITS:
        name = whole if column.kind == "number" and not column.unit_optional else outside
        return Match(column, 1 + names.index(name)) if name in names else None
    for rank, name in enumerate(names, start=1):
        for spelling in (outside + squeezed(bracket), whole):
            if spelling.startswith(name) and (found := _unit(column, rank, spelling[len(name) :])):
                return found
        if column.kind == "price" and outside.startswith(name):
            found = _price(column, rank, outside[len(name) :], bracket)
            if found:
                return found
    words = [squeezed(word) for word in re.split(r"[\s_(\[]+", header)]
    beginnings = {"".join(words[:count]) for count in range(1, len(words) + 1)}
    return Match(column, len(names) + 1, None) if beginnings.intersection(names) else None


def _unit(column: Column, rank: int, spelling: str) -> Match | None:
    units = UNITS[column.kind]
    own = squeezed(column.unit)
    if not spelling and column.unit_optional:
        spelling = own
    unit = units.get(spelling) or units.get(spelling.removeprefix("in"))  # as in "length in m"
    return unit and Match(column, rank, unit._replace(factor=unit.factor / units[own].factor))


def _price(column: Column, rank: int, rest: str, bracket: str) -> Match | None:
    """A price with its currency: "cost_eur_per_m", "Cost (€/m)" or "Cost per m (€)"."""
    currency, per, length = rest.rpartition("per")
    in_bracket = re.split(r"/|\bper\b", bracket, maxsplit=1, flags=re.IGNORECASE)
    if per and len(in_bracket) == 1:
        currency = bracket or currency.upper()
    elif not rest and len(in_bracket) == 2:
        currency, length = in_bracket
    else:
        return None
    found = _unit(column, rank, f"per{squeezed(length)}")
    return found and found._replace(currency=currency.strip())
