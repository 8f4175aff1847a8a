"""The one reader of tables, for delimited text and for a workbook's sheets."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipeloop.formats import files, headers, numbers
from pipeloop.formats.cells import Cell, CellReader, Row, as_text, tidy
from pipeloop.formats.columns import Column, Match
from pipeloop.formats.report import Report
from pipeloop.formats.sheets import read_sheets
from pipeloop.network.errors import InputError
from pipeloop.network.validation import UNREADABLE

HEADER_SEARCH_ROWS = 50
_SEPARATORS = ",;\t|"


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

    def place(self, index: int) -> str:
        return f"{self.name}, row {self.row_numbers[index]}"


def read_table(path: str | Path, columns: Sequence[Column], report: Report) -> Table:
    """A table from delimited text, or from the first sheet of a workbook."""
    path = Path(path)
    if path.suffix.lower() == ".xlsx":
        return parse_rows(path.name, next(iter(read_sheets(path).values()), []), columns, report)
    return parse_text(path.name, files.read_text(path, report.notes), columns, report)


def parse_text(name: str, text: str, columns: Sequence[Column], report: Report) -> Table:
    """A table from text, with the separator under which most of its header is known."""

    def known_columns(separator: str) -> int:
        scores = [0]
        with suppress(csv.Error):
            for _, cells in itertools.islice(_filled(_split(text, separator)), HEADER_SEARCH_ROWS):
                scores.append(headers.known_count(cells, columns))
        return max(scores)

    if max(text.count("\n"), text.count("\r")) > files.MAX_ROWS:
        raise InputError(f"{name}: has more than the limit of {files.MAX_ROWS:,} rows.")
    separator = max(_SEPARATORS, key=known_columns)
    try:
        return parse_rows(name, _split(text, separator), columns, report, separator)
    except csv.Error as error:
        report.faults.append(f"{name}: is not a table ({error}). Look for an unclosed quote.")
        return Table(name, usable=False)


def parse_rows(
    name: str, rows: Iterable[Row], columns: Sequence[Column], report: Report, separator: str = ""
) -> Table:
    """A table from cells. Whatever stands above the header is a title."""
    filled = list(_filled(rows))
    scores = [headers.known_count(cells, columns) for _, cells in filled[:HEADER_SEARCH_ROWS]]
    if not any(scores):
        wanted = ", ".join(column.header for column in columns if column.required)
        cause = "has no header" if filled else "is empty"
        report.faults.append(f"{name}: {cause}. It needs a row with the columns {wanted}.")
        return Table(name, usable=False)
    start = scores.index(max(scores))
    header_number, header = filled[start][0], [as_text(cell) for cell in filled[start][1]]
    body = [row for row in filled[start + 1 :] if not _is_comment(row[1], columns)]
    if body and (with_units := headers.with_units(header, body[0][1], columns)):
        header, body = with_units, body[1:]
    table = Table(name, header_place=f"{name}, row {header_number}" if header_number > 0 else name)
    positions = headers.assign(table.header_place, header, columns, report)
    table.columns = {found.column.name: found for found in positions.values()}
    missing = [c for c in columns if c.required and c.name not in table.columns]
    table.usable = all(column.kind != "text" for column in missing)
    table.row_numbers = [number for number, _ in body]
    table.rows = [{column.name: UNREADABLE for column in missing} for _ in body]
    faults = _read_cells(table, body, header, positions, separator, report)
    report.faults += [f"{table.place(index)}: {fault}" for index, fault in sorted(faults)]
    return table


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


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        cells = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
        if any(cell != "" for cell in cells):
            yield number, cells


def _is_comment(cells: list[Cell], columns: Sequence[Column]) -> bool:
    """An id may begin with "# " too, so a line with enough cells for a row is one."""
    enough = max(sum(column.required for column in columns), 2)
    return as_text(cells[0]).startswith("# ") and sum(cell != "" for cell in cells) < enough


def _read_cells(
    table: Table,
    body: list[Row],
    header: list[str],
    positions: dict[int, Match],
    separator: str,
    report: Report,
) -> list[tuple[int, str]]:
    """Fills the table's rows, and returns the faults by row."""
    faults = []
    width = max(position for position, title in enumerate(header) if title) + 1
    for index, (_, cells) in enumerate(body):
        # A decimal comma splits a number in two, and shifts the cells after it.
        if separator == "," and len(cells) > len(header) and any(cells[width:]):
            cure = "Put quotes around a value that holds a comma, or use a decimal point."
            faults.append((index, f"has {len(cells)} cells, but the header {width}. {cure}"))
        cells += [""] * (len(header) - len(cells))
    marks = {
        position: numbers.decimal_marks(
            cell for _, cells in body if isinstance(cell := cells[position], str)
        )
        for position, found in positions.items()
        if found.column.kind not in ("text", "flag")
    }
    in_table: set[str] = set().union(*marks.values())
    for position, found in positions.items():
        column, title = found.column, header[position]
        reader = CellReader(found, marks.get(position) or in_table, separator)
        for index, (_, cells) in enumerate(body):
            try:
                value = reader.read(cells[position])
            except ValueError as error:
                faults.append((index, f"{title} {error}"))
                value = {"text": "", "flag": None}.get(column.kind, UNREADABLE)
            if value is not None:
                table.rows[index][column.name] = value
        if reader.grouped:
            report.notes.append(
                f'{table.name}: in column "{title}", {reader.grouped}, '
                "as the other numbers use the other decimal mark."
            )
    return faults
