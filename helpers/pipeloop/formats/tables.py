"""The one reader of tables, for delimited text and for a workbook's sheets."""

import csv
import io
import itertools
import statistics
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeloop.formats import files, headers, numbers
from pipeloop.formats.cells import (
    Cell,
    CellReader,
    Row,
    as_text,
    folded,
    is_number,
    tidy,
    without_unit,
)
from pipeloop.formats.columns import Column, Match
from pipeloop.formats.report import Report
from pipeloop.formats.sheets import read_sheets
from pipeloop.formats.words import words
from pipeloop.network.errors import InputError
from pipeloop.network.validation import UNREADABLE, Place

_SEPARATORS = ",;\t|"
_TOTAL = {"total", "grand"}


@dataclass
class Table:
    """Rows by column name, in the columns' units. An empty cell is left out of its row.

    A required number that could not be read is `UNREADABLE`, and a required text is empty.
    """

    name: str
    rows: list[dict[str, Any]] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)
    columns: dict[str, Match] = field(default_factory=dict)
    header_place: str = ""
    usable: bool = True  # not if the header, or a column of names, is missing
    titles: dict[str, str] = field(default_factory=dict)  # of the columns, as typed
    unused: list[str] = field(default_factory=list)  # the other titles
    positions: dict[str, int] | None = None  # of the columns, in a sheet

    def place(self, index: int) -> Place:
        return Place.in_table(self.name, self.row_numbers[index], self.positions)


def read_table(path: str | Path, columns: Sequence[Column], report: Report) -> Table:
    """A table from delimited text, or from the first sheet of a workbook."""
    path = Path(path)
    if path.suffix.lower() == ".xlsx":
        rows = next(iter(read_sheets(path).values()), [])
        return parse_rows(path.name, rows, columns, report, is_sheet=True)
    return parse_text(path.name, files.read_text(path, report.notes), columns, report)


def parse_text(
    name: str, text: str, columns: Sequence[Column], report: Report, names: Collection[str] = ()
) -> Table:
    """A table from text, with the separator under which most of its header is known."""

    def known_columns(separator: str) -> int:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows += itertools.islice(filled(_split(text, separator)), headers.SEARCHED_ROWS)
        return headers.find(rows, tuple(columns)).score

    if max(text.count("\n"), text.count("\r")) > files.MAX_ROWS:
        raise InputError(f"{name}: has more than the limit of {files.MAX_ROWS:,} rows.")
    present = [separator for separator in _SEPARATORS if separator in text] or [","]
    separator = max(present, key=known_columns) if present[1:] else present[0]
    try:
        return parse_rows(name, _split(text, separator), columns, report, separator, names)
    except csv.Error as error:
        report.faults.append(f"{name}: is not a table ({error}). Look for an unclosed quote.")
        return Table(name, usable=False)


def parse_rows(
    name: str,
    rows: Iterable[Row],
    columns: Sequence[Column],
    report: Report,
    separator: str = "",
    names: Collection[str] = (),
    is_sheet: bool = False,
) -> Table:
    """A table from cells. Whatever stands above the header is a remark.

    `names` are the nodes that the pipes join, folded, if the table lists nodes.
    """
    lines, columns = list(filled(rows)), tuple(columns)
    header = headers.find(lines, columns)
    if not header.score:
        wanted = ", ".join(column.header for column in columns if column.required)
        cause = "has no header" if lines else "is empty"
        report.faults.append(f"{name}: {cause}. It needs a row with the columns {wanted}.")
        return Table(name, usable=False)
    report.remarks += [remark(cells) for _, cells in lines[: header.start]]
    report.remarks += [remark(c) for _, c in lines[header.start : header.end] if _is_title(c)]
    titles, (number, first) = header.titles, lines[header.start]
    body = [row for row in lines[header.end :] if row[1] != first]
    body = [row for row in body if not _is_comment(row[1], columns)]
    faults = list(_split_numbers(body, titles)) if separator == "," else []
    for _, cells in body:
        cells += [""] * (len(titles) - len(cells))
    place = Place.in_table(name, number, {} if is_sheet else None)
    body = _without_totals(place, body, titles, columns, names, report, is_sheet)
    positions = headers.assign(place, titles, body, columns, report, names)
    table = Table(name, header_place=place, row_numbers=[number for number, _ in body])
    table.columns = {found.key: found for found in positions.values()}
    table.titles = {found.key: titles[position] for position, found in positions.items()}
    table.unused = [title for p, title in enumerate(titles) if title and p not in positions]
    table.positions = {found.key: p for p, found in positions.items()} if is_sheet else None
    missing = [c for c in columns if c.required and not table.columns.keys() & {c.name, *c.instead}]
    table.usable = all(column.kind != "text" for column in missing)
    table.rows = [{column.name: UNREADABLE for column in missing} for _ in body]
    faults += _read_cells(table, body, positions, separator, report)
    places = {number: Place.in_table(name, number, table.positions) for number, _, _ in faults}
    report.faults += [f"{places[n].at(key)}: {fault}" for n, key, fault in sorted(faults)]
    # A column such as "Basis" may say in each row that the pressure is gauge.
    others = {cells[p] for _, cells in body for p in range(len(titles)) if p not in positions}
    report.remarks += [c for c in others if isinstance(c, str) and c.lower() in ("gauge", "gage")]
    return table


def first_cells(text: str) -> list[list[str]]:
    """The filled cells of each line of a short list, without the comments."""
    separator = max(_SEPARATORS, key=text.count)
    try:
        rows = [[as_text(c) for c in cells if c] for _, cells in filled(_split(text, separator))]
    except csv.Error as error:
        raise InputError(f"The list is not a table ({error}). Give one name a line.") from error
    return [cells for cells in rows if not cells[0].startswith("# ")]


def remark(cells: list[Cell]) -> str:
    return " ".join(dict.fromkeys(as_text(cell) for cell in cells if cell != ""))


def _is_title(cells: list[Any]) -> bool:
    return isinstance(cells[0], str) and cells.count("") == len(cells) - 1


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    for cells in reader:
        if len(cells) > files.MAX_COLUMNS and any(cells[files.MAX_COLUMNS :]):
            raise csv.Error(f"row {number} has more than {files.MAX_COLUMNS:,} columns")
        if reader.line_num > number and _swallows_rows(cells, separator):
            raise csv.Error(f"a quote in row {number} runs on into the rows below")
        yield number, list(cells[: files.MAX_COLUMNS])
        number = reader.line_num + 1


def _swallows_rows(cells: list[str], separator: str) -> bool:
    lines = (line for cell in cells for line in cell.splitlines()[1:])
    return any(line.count(separator) >= max(len(cells) - 2, 1) for line in lines)


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        cells = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
        if any(cell != "" for cell in cells):
            yield number, cells


def _is_comment(cells: list[Cell], columns: Sequence[Column]) -> bool:
    """An id may begin with "# " too, so a line with enough cells for a row is one."""
    enough = max(sum(column.required for column in columns), 2)
    return as_text(cells[0]).startswith("# ") and sum(cell != "" for cell in cells) < enough


def _split_numbers(body: list[Row], titles: list[str]) -> Iterator[tuple[int, str, str]]:
    """A decimal comma splits a number in two, and shifts the cells after it."""
    width = max(position for position, title in enumerate(titles) if title) + 1
    cure = "Put quotes around a value that holds a comma, or use a decimal point."
    for number, cells in body:
        if len(cells) > len(titles) and any(cells[width:]):
            yield number, "", f"has {len(cells)} cells, but the header {width}. {cure}"


def _without_totals(
    place: Place,
    body: list[Row],
    titles: list[str],
    columns: tuple[Column, ...],
    names: Collection[str],
    report: Report,
    is_sheet: bool,
) -> list[Row]:
    """The rows that are neither a total nor, in a sheet, a heading or a footnote."""
    found = [headers.matches(title, columns) for title in titles]
    texts = [p for p, m in enumerate(found) if m and m.column.kind == "text" and m.column.required]
    # Where a row may be a single name, that is no heading.
    has_headings = is_sheet and bool(names or sum(column.required for column in columns) > 1)
    kept: list[Row] = []
    totals = []
    for number, cells in body:
        own = [as_text(cells[p]) for p in texts if cells[p] != ""]
        if names:
            is_data = any(folded(as_text(cell)) in names for cell in own or cells)
        else:  # a merged label fills several cells
            is_data = len(own) == len(texts) > 0 and not (is_sheet and len(set(own)) < len(own))
        if is_data:
            kept.append((number, cells))
            continue
        said = list(dict.fromkeys(cell for cell in cells if cell != ""))
        labels = [as_text(cell) for cell in said if not is_number(cell)]
        is_total = any(words(label) & _TOTAL for label in labels[:2])
        if has_headings and len(said) == len(labels) == 1:
            report.remarks += labels
        elif is_total or (texts and not own + labels and _sums(cells, kept)):
            totals.append(str(number))
        else:
            kept.append((number, cells))
    if totals:
        report.notes.append(f"{place.table}: the total in row {', '.join(totals)} is left out.")
    return kept


def _sums(cells: list[Cell], above: list[Row]) -> bool:
    """Whether every cell of a row is the sum of those above it, or a formula that may be."""
    return len(above) > 1 and all(
        isinstance(cell, str)
        or abs(cell - sum(c for _, row in above for c in row[p : p + 1] if not isinstance(c, str)))
        <= 1e-9 * abs(cell)
        for p, cell in enumerate(cells)
    )


def _read_cells(
    table: Table, body: list[Row], positions: dict[int, Match], separator: str, report: Report
) -> Iterator[tuple[int, str, str]]:
    """Fills the table's rows, and yields the faults with their row and column."""
    marks = {
        position: numbers.decimal_marks(
            without_unit(cell, found.column)[0]
            for _, cells in body
            if isinstance(cell := cells[position], str)
        )
        for position, found in positions.items()
        if found.column.kind not in ("text", "flag")
    }
    in_table: set[str] = set().union(*marks.values()) or report.decimal_marks
    for position, found in positions.items():
        column, title = found.column, table.titles[found.key]
        known = marks.get(position) or in_table
        if not known and table.positions is not None and position in marks:
            known = _by_magnitude([as_text(cells[position]).strip("$€£ ") for _, cells in body])
        reader = CellReader(found, known, separator)
        for row, (number, cells) in zip(table.rows, body, strict=True):
            try:
                value = reader.read(cells[position])
            except ValueError as error:
                yield number, found.key, f"{title} {error}"
                value = {"text": "", "flag": None}.get(column.kind, UNREADABLE)
            if value is not None:
                row[found.key] = value
        if reader.grouped:
            report.notes.append(
                f'{table.name}: in column "{title}", {reader.grouped}, going by the other numbers.'
            )


def _by_magnitude(texts: list[str]) -> set[str]:
    """Among whole numbers in the hundreds, "1.200" is 1200: the decimal mark is the other one."""
    whole = [int(text) for text in texts if text.isdecimal() and len(text) < 16]
    written = {text[-4] for text in texts if numbers.is_ambiguous(text)}
    return {".", ","} - written if whole and statistics.median(whole) >= 100 else set()
