"""A case as an .xlsx workbook: a sheet `case` of keys and values, and one sheet per table."""

from collections.abc import Sequence
from pathlib import Path

from pipeloop.formats import schema, settings
from pipeloop.formats.case_reading import build_case, find_tables
from pipeloop.formats.case_writing import grids_of
from pipeloop.formats.columns import Column
from pipeloop.formats.report import Report
from pipeloop.formats.sheets import read_sheets, write_sheets
from pipeloop.formats.tables import Table, parse_rows
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.validation import Places


def read(path: Path) -> Case:
    report = Report()
    sheets = read_sheets(path)
    found = find_tables({name: name for name, rows in sheets.items() if rows}, "sheet", report)
    report.faults += [
        f'{path.name}: the sheet "{name}" is missing or empty. A case has the sheets case, nodes, '
        "pipes and demands."
        for name in ("case", *schema.REQUIRED_TABLES)
        if name not in found
    ]
    if "case" not in found:
        report.raise_faults()

    def parse(name: str, columns: Sequence[Column]) -> Table:
        return parse_rows(f"{path.name}, sheet {name}", sheets[name], columns, report)

    table = parse(found["case"], settings.COLUMNS)
    given = settings.in_table(table, report)
    empty = settings.empty_case(given, table.name, path.stem, report)
    return build_case(empty, found, parse, Places(path.name, {"case": table.name}), report)


def write(case: Case, path: Path) -> None:
    if path.exists() and not _holds_only_a_case(path):
        raise InputError(
            f"{path}: exists and holds more than a case. Choose another name, or delete it first."
        )
    write_sheets(path, {"case": [("key", "value"), *settings.settings_of(case)], **grids_of(case)})


def _holds_only_a_case(path: Path) -> bool:
    report = Report()
    try:
        found = find_tables({name: name for name in read_sheets(path)}, "sheet", report)
    except InputError:
        return False
    return "case" in found and not report.notes
