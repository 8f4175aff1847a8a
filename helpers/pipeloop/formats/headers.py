"""Where a table's header stands, and which column is at each position of it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest
from math import isnan
from typing import NamedTuple

from pipeloop.formats.cells import NO_VALUE, Cell, Row, as_text, folded, is_number, without_unit
from pipeloop.formats.columns import Column, Match, match, unit_among
from pipeloop.formats.report import Report
from pipeloop.formats.units import EXAMPLE_UNITS
from pipeloop.formats.words import clauses, tokens, words
from pipeloop.network.units import Unit
from pipeloop.network.validation import Place, did_you_mean

SEARCHED_ROWS = 50
DEEPEST_HEADER = 3  # a group, a name and a unit
MOST_UNUSED = 20  # columns that are named in a note
_QUANTITIES = {"pressure", "head", "demand", "outer", "wall", "sdr", "roughness", "manning"}

Columns = tuple[Column, ...]


class Header(NamedTuple):
    score: int
    start: int  # among the filled rows
    end: int
    titles: list[str]


@lru_cache(maxsize=4096)
def matches(title: str, columns: Columns) -> Match | None:
    """The column that a title most likely names. "ID (mm)" is a diameter, for it has a unit."""
    found = filter(None, (match(title, column) for column in columns)) if title else ()
    return min(
        found, key=lambda m: (not m.unit, not (m.unit and m.unit.label), m.rank), default=None
    )


def find(rows: Sequence[Row], columns: Columns) -> Header:
    """The rows, one or several, that name the most columns."""
    best = Header(0, 0, 0, [])
    for start, (_, cells) in enumerate(rows[:SEARCHED_ROWS]):
        if best.score > 2 and not may_be_titles(cells):
            continue
        titles = [as_text(cell) for cell in cells]
        for end in range(start + 1, min(start + DEEPEST_HEADER, len(rows)) + 1):
            if end > start + 1:
                titles = _joined(titles, rows[end - 1][1], columns)
            score = _score(titles, columns)
            goes_on = (best.start, best.end) == (start, end - 1) and score == best.score > 0
            if score > best.score or (goes_on and _lacks_a_name(best, rows[end - 1][1], columns)):
                best = Header(score, start, end, titles)
            elif score == best.score > 0 and start > best.start and end == best.end:
                best = Header(score, start, end, titles) if end == start + 1 else best
    return best


def may_be_titles(cells: list[Cell]) -> bool:
    """Whether a row holds no numbers, other than years."""
    return all(not is_number(c) or re.fullmatch(r"(19|20)\d\d", as_text(c)) for c in cells)


def _score(titles: list[str], columns: Columns) -> int:
    """One for each column, and one more if its unit is known."""
    found = [m for title in titles if (m := matches(title, columns))]
    named = [m for m in found if m.unit or not m.label.isdigit()]  # a bare year may be data
    return len({m.key for m in named}) + len({m.key for m in named if m.unit})


def _joined(upper: list[str], lower: list[Cell], columns: Columns) -> list[str]:
    """Titles with the row below them. Empty if that row holds data, or another unit."""
    if not upper or not may_be_titles(lower):
        return []
    # A lone title may give the columns below it their unit, but renames none that is known.
    is_lone = len(upper) - upper.count("") == 1 and upper[0] != ""
    own = [matches(as_text(cell), columns) if is_lone else None for cell in lower]
    if any(found and found.unit and found.column.labelled for found in own):
        return []
    titles, group = [], ""
    for position, (above, cell) in enumerate(zip_longest(upper, lower, fillvalue="")):
        below = "" if as_text(cell).strip("()[]").lower() in NO_VALUE else as_text(cell)
        group = above or (group if below else "")  # a group's title may stand over its first
        if not below or below == above:
            titles.append(above)
            continue
        if (alone := own[position]) and alone.unit:
            titles.append(below)
            continue
        named = matches(above, columns)
        both = [f"{group} ({below.strip('()[]')})", f"{group} {below}"] if group else []
        tried = [*both, *[below] * (not named)]
        if named and named.column.kind == "text":
            tried.append(above)
        elif named and named.unit and (unit := named.column.unit_spelt(below)):
            tried[:0] = [above] if unit[1:] == named.unit[1:] else []  # whatever their labels
        known = [(not m.unit, t) for t in tried if (m := matches(t, columns))]
        lacks_unit, title = min(known, key=lambda pair: pair[0], default=(True, tried[-1]))
        if named and named.unit and lacks_unit:
            return []
        titles.append(title.strip())
    return titles


def _lacks_a_name(header: Header, cells: list[Cell], columns: Columns) -> bool:
    """Whether the row below a header names nothing, and so is a part of the header."""
    return all(
        as_text(cell).strip("()[]") in ("", "-", title)
        for title, cell in zip(header.titles, cells, strict=False)
        if (found := matches(title, columns)) and found.column.kind == "text"
    )


def assign(
    place: Place,
    titles: list[str],
    body: list[Row],
    columns: Columns,
    report: Report,
    names: Collection[str] = (),
) -> dict[int, Match]:
    """The column at each position. The first column of `columns` should hold the `names`."""
    claims: dict[str, list[tuple[int, Match]]] = {}
    for position, title in enumerate(titles):
        if found := matches(title, columns):
            cells = [row[position] for _, row in body if as_text(row[position]) not in NO_VALUE]
            digit = re.search if found.column.takes_text else re.match
            if found.unit or any(digit(r"\W*\d", as_text(c)) for c in cells) or not cells:
                found = _with_unit(found, title, cells, report)
                claims.setdefault(found.key, []).append((position, found))
    if (named := _position_of(names, titles, body, claims, columns[0])) is not None:
        claims[columns[0].name] = [(named, Match(columns[0], 0))]
    claimed = {found.column.name for claim in claims.values() for _, found in claim}
    positions = {}
    faulty: set[int] = set()
    for claim in claims.values():
        (position, best), *others = sorted(claim, key=lambda c: (not c[1].unit, c[1].rank))
        column, title = best.column, titles[position]
        fault = _unit_fault(best, title)
        if others and others[0][1].unit and others[0][1].rank == best.rank:
            twin = titles[others[0][0]]
            fault = f'the columns "{title}" and "{twin}" both give {column.name}. Keep one.'
        if fault:
            report.faults.append(f"{place.at(position)}: {fault}")
            faulty.update(position for position, _ in claim)
        if best.unit and not isnan(best.unit.factor):
            is_needed = column.required and not claimed.intersection(column.instead)
            positions[position] = best._replace(column=replace(column, required=is_needed))
    unused = [t for p, t in enumerate(titles) if t and p not in positions and p not in faulty]
    unclaimed = [column for column in columns if column.name not in claimed]
    report.faults += [f"{place}: {fault}" for fault in _missing(unclaimed, claimed, unused)]
    for title in unused[:MOST_UNUSED]:
        near = did_you_mean(title, [column.header for column in unclaimed])
        rival = matches(title, columns)  # it has lost to a likelier column
        is_weighty = words(title) & _QUANTITIES or (rival and rival.unit and rival.unit.label)
        warning = "Warning: " if is_weighty else ""
        report.notes.append(f'{warning}{place}: the column "{title}" is not used.{near}')
    return positions


def _position_of(
    names: Collection[str],
    titles: list[str],
    body: list[Row],
    claims: dict[str, list[tuple[int, Match]]],
    column: Column,
) -> int | None:
    """Of several columns such as "No." and "Name", or of none, the one that the pipes refer to."""
    taken = {position for claim in claims.values() for position, _ in claim}
    own = sorted(claims.get(column.name, []), key=lambda claim: claim[1].rank)
    if not names or (own and own[0][1].rank == 0):
        return None
    choices = [position for position, _ in own] + sorted(set(range(len(titles))) - taken)
    counts = {p: sum(folded(as_text(row[p])) in names for _, row in body) for p in choices}
    best = max(counts, key=counts.__getitem__, default=None)
    if best is None or 2 * counts[best] <= len(body):
        return None
    return own[0][0] if own and 2 * counts[own[0][0]] > counts[best] else best


def _with_unit(found: Match, title: str, cells: list[Cell], report: Report) -> Match:
    """The match with the unit that its cells or a remark state, if its title does not."""
    column = found.column
    if found.unit:
        return found
    if column.takes_text and cells and not any(map(is_number, cells)):
        return found._replace(unit=Unit(""))
    own = [without_unit(as_text(cell), column)[1] for cell in cells]
    if own and all(own):
        return found._replace(unit=own[0])
    topic = words(title) & words(" ".join(column.phrases)) or {column.name}
    stated = {
        unit
        for remark in report.remarks
        for clause in clauses(remark)
        if words(clause) & topic and not re.search(r"\s\d", clause.replace("1000", ""))
        if (unit := unit_among(re.sub(r"\bin\b", "", clause), column)[0])
    }
    if len(stated) != 1 or len(tokens(title)) > len(words(title)) or re.search(r"[(\[/]", title):
        return found
    (unit,) = stated
    report.assume(f'the column "{title}" is in {unit.label}, as a remark says.')
    return found._replace(unit=unit)


def _unit_fault(found: Match, title: str) -> str:
    column = found.column
    if found.unit is None:
        return (
            f'the unit of column "{title}" is missing or unknown. '
            f'Name it as in "{column.header}", with {EXAMPLE_UNITS[column.kind]}.'
        )
    if isnan(found.unit.factor):
        return (
            f'the column "{title}" is an energy, and the gas has no calorific value. State one, '
            'as the setting calorific_value_mj_per_m3 or a line "Calorific value: 40 MJ/m3".'
        )
    return ""


def _missing(unclaimed: list[Column], claimed: set[str], unused: list[str]) -> Iterator[str]:
    for column in unclaimed:
        if column.required and not claimed.intersection(column.instead):
            near = did_you_mean(column.header, unused, ' Rename "{}" if that is it.')
            yield f'the column "{column.header}" is missing.{near or " Add it."}'
