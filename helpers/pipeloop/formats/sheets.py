"""The cells of an .xlsx file, read and written."""

import bisect
import io
import math
import string
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.parsers import expat

from pipeloop.formats import files, numbers
from pipeloop.formats.atomic import replacing
from pipeloop.formats.cells import Cell, Row, Uncomputed
from pipeloop.network.errors import InputError

MAX_CELLS = 20_000_000
_LONGEST_TEXT = 32_767
_DEPTH_OF_A_FORMULA = 5  # worksheet, sheetData, row, c, f


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """Each sheet's filled rows. A formula counts with the value that was computed for it."""
    with files.open_zip(path) as archive:
        try:
            parts = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
            scans = {name: _Scan(archive.read(name), path) for name in parts}
            return _load(path, scans)
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise InputError(
                f"{path}: is damaged, or is not an .xlsx workbook ({type(error).__name__}). "
                "Save it again as .xlsx."
            ) from error


def write_sheets(
    path: str | Path, sheets: Mapping[str, Iterable[Sequence[Any]]], header_row: int = 1
) -> None:
    """Writes rows below a header. Text never becomes a formula, and numbers keep every digit."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = f"A{header_row + 1}"
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                if value is not None:
                    _fill(sheet.cell(number, column), value, f"{path}, sheet {name}, row {number}")
        sheet["A1"].font = Font(bold=True, size=14)  # unless it is a part of the header
        for cell in sheet[header_row]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = max(len(str(cell.value)), 12) + 3
    with replacing(path) as temporary:
        book.save(temporary)


def _fill(cell: Any, value: Any, place: str) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, bool):
        cell.value = value
    elif isinstance(value, str):
        if ILLEGAL_CHARACTERS_RE.search(value) or len(value) > _LONGEST_TEXT:
            raise InputError(f"{place}: a workbook cannot hold the text {value[:60]!r}. Change it.")
        cell.value, cell.data_type, cell.number_format = value, "s", "@"
    else:
        cell.value = numbers.exact(value)  # given a float, openpyxl drops the 17th digit
        cell.data_type = "n" if math.isfinite(value) else "s"


class _Scan:
    """What openpyxl does not tell of one XML part, when it reads the values.

    It also refuses entities and deep nesting, before openpyxl builds a tree.
    """

    def __init__(self, data: bytes, path: Path) -> None:
        self.path, self.depth = path, 0
        self.formulas: dict[int, dict[int, bool]] = {}  # by row and column: is the result text?
        self.merged: list[str] = []
        self.asks_for_calculation = False
        self.row, self.column, self.is_text = 0, 0, False
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._enter, self._leave
        parser.EntityDeclHandler = self._refuse
        parser.Parse(data, True)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > files.MAX_XML_DEPTH:
            self._refuse()
        match tag.rpartition(":")[2]:
            case "row":
                number = attributes.get("r", "")
                self.row, self.column = int(number) if number.isdigit() else self.row + 1, 0
            case "c":
                letters = attributes.get("r", "").rstrip(string.digits)
                self.column = _column_number(letters) or self.column + 1
                self.is_text = attributes.get("t") == "str"
            case "f" if self.depth == _DEPTH_OF_A_FORMULA:
                self.formulas.setdefault(self.row, {})[self.column] = self.is_text
            case "mergeCell":
                self.merged.append(attributes.get("ref", ""))
            case "calcPr":
                self.asks_for_calculation = attributes.get("fullCalcOnLoad") in ("1", "true")

    def _leave(self, tag: str) -> None:
        self.depth -= 1

    def _refuse(self, *_: object) -> None:
        raise InputError(
            f"{self.path}: has XML entities, or XML nested more than {files.MAX_XML_DEPTH} deep. "
            "Save it again as .xlsx."
        )


def _load(path: Path, scans: Mapping[str, _Scan]) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    # A script cannot compute formulas. It leaves no value (openpyxl) or a 0 (XlsxWriter), and
    # asks the next program to calculate them.
    is_from_script = any(scan.asks_for_calculation for scan in scans.values())
    sheets: dict[str, list[Row]] = {}
    count = 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
        book = load_workbook(io.BytesIO(files.read_bytes(path)), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            scan = scans[sheet._worksheet_path]
            formulas = scan.formulas
            rows = sheets[sheet.title] = []
            for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
                count += len(row) + 1
                is_filled = row.count(None) < len(row) or number in formulas
                is_beyond = number > files.MAX_ROWS or any(row[files.MAX_COLUMNS :])
                if count > MAX_CELLS or (is_filled and is_beyond):
                    raise InputError(
                        f"{path}: exceeds the limits of {files.MAX_ROWS:,} rows, "
                        f"{files.MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells."
                    )
                if not is_filled:
                    continue
                cells = [_cell(value) for value in row]
                for column, is_text in formulas.get(number, {}).items():
                    value = cells[column - 1]
                    if value in ("", 0) if is_from_script else value == "" and not is_text:
                        cells[column - 1] = Uncomputed("=")
                rows.append((number, cells[: files.MAX_COLUMNS]))
            _spread_merged(rows, scan.merged)
    return sheets


def _spread_merged(rows: list[Row], ranges: list[str]) -> None:
    """Gives each cell of a merged range the value that it shows. A title stays one cell."""
    from openpyxl.utils import range_boundaries

    row_numbers = [number for number, _ in rows]
    budget = MAX_CELLS  # ranges that overlap are not valid, and must not take for ever
    for left, top, right, bottom in map(range_boundaries, ranges):
        start, end = bisect.bisect_left(row_numbers, top), bisect.bisect_right(row_numbers, bottom)
        if start == end or row_numbers[start] != top or len(rows[start][1]) < left:
            continue
        first, right = rows[start][1], min(right, files.MAX_COLUMNS)
        budget -= (end - start) * right
        is_title = left == 1 and first.count("") == len(first) - 1
        for _, cells in rows[start:end] if budget > 0 and not is_title else ():
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [first[left - 1]] * (right - left + 1)


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters[:3]:
        number = 26 * number + string.ascii_uppercase.find(letter) + 1
    return number


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number and abs(value) < 2**53 else str(value)
