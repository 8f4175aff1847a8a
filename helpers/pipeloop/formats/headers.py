"""Which column stands at each position of a table's header."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from pipeloop.formats import numbers
from pipeloop.formats.cells import Cell, as_text
from pipeloop.formats.columns import Column, Match, match
from pipeloop.formats.report import Report
from pipeloop.formats.units import EXAMPLE_UNITS
from pipeloop.network.validation import did_you_mean


@lru_cache(maxsize=4096)
def _matches(header: str, columns: tuple[Column, ...]) -> list[Match]:
    """The columns that a header may name, the likeliest first."""
    if not re.search(r"[^\W\d]", header):
        return []
    found = filter(None, (match(header, column) for column in columns))
    return sorted(found, key=lambda m: (m.unit is None, m.rank))


def known_count(cells: list[Cell], columns: Sequence[Column]) -> int:
    """How many of the columns these cells name."""
    found = (_matches(as_text(cell), tuple(columns)) for cell in cells)
    return len({matches[0].column.name for matches in found if matches})


def with_units(header: list[str], below: list[Cell], columns: Sequence[Column]) -> list[str]:
    """The header with the units in the row below it. Empty if that row holds anything else."""
    titles, has_units = list(header), all(cell in ("", "-") for cell in below)
    for position, (title, cell) in enumerate(zip(header, below, strict=False)):
        for named in _matches(title, tuple(columns))[:1]:
            column, unit = named.column, as_text(cell).strip("()[]")
            if not isinstance(cell, str) or numbers.parse(unit, ".") is not None:
                return []
            if column.kind not in EXAMPLE_UNITS or unit in ("", "-"):
                continue
            stated = match(f"{column.name} ({unit})", column)
            if stated is None or stated.unit is None:
                return []
            if not _states_unit(title, column):
                titles[position] = f"{title} ({unit})"
            elif named.unit and named.unit[1:] != stated.unit[1:]:  # whatever their labels
                return []
            has_units = True
    return titles if has_units else []


def _states_unit(title: str, column: Column) -> bool:
    found = match(title, replace(column, unit_optional=False))
    return found is not None and found.unit is not None


def assign(
    place: str, header: list[str], columns: Sequence[Column], report: Report
) -> dict[int, Match]:
    """The column at each position of the header."""
    claims: dict[str, list[tuple[int, Match]]] = {}
    for position, title in enumerate(header):
        for found in _matches(title, tuple(columns))[:1]:
            claims.setdefault(found.column.name, []).append((position, found))
    positions, faulty = {}, set()
    for claim in claims.values():
        (position, best), *others = sorted(claim, key=lambda c: c[1].rank)
        column, title = best.column, header[position]
        if best.unit is None:
            faulty.add(position)
            report.faults.append(
                f'{place}: the unit of column "{title}" is missing or unknown. '
                f'Name it as in "{column.header}", with {EXAMPLE_UNITS[column.kind]}.'
            )
            continue
        positions[position] = best
        if others and others[0][1].rank == best.rank:
            twin = header[others[0][0]]
            report.faults.append(
                f'{place}: the columns "{title}" and "{twin}" both give {column.name}. Keep one.'
            )
    extra = [t for p, t in enumerate(header) if t and p not in positions and p not in faulty]
    unclaimed = [column for column in columns if column.name not in claims]
    for column in unclaimed:
        if column.required:
            near = did_you_mean(column.header, extra, ' Rename "{}" if that is it.')
            report.faults.append(
                f'{place}: the column "{column.header}" is missing.{near or " Add it."}'
            )
    for title in extra[:20]:
        near = did_you_mean(title, [column.header for column in unclaimed])
        report.notes.append(f'{place}: the column "{title}" is not used.{near}')
    return positions
