"""A result as a workbook: sheets for people in their own units, then sheets for programs."""

import io
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

from pipeloop import formats
from pipeloop.formats import atomic
from pipeloop.formats.sheets import read_sheets, write_sheets
from pipeloop.network.errors import InputError
from pipeloop.results import readable, tables, verdict
from pipeloop.results.result import Result
from pipeloop.results.tables import Table
from pipeloop.results.text import pressure_word, titled
from pipeloop.verify.easing import SEARCH_SECONDS
from pipeloop.views.before_after import Comparison, compare
from pipeloop.views.pictures import map_png, png
from pipeloop.views.pressures import draw_pressures
from pipeloop.views.profile import draw_profile

DPI = 100
MOST_ROWS = 200_000  # of a sheet before and after; beyond them it has the tightest scenario alone
COLUMN_WIDTHS = (11, 110)  # in characters


def write_workbook(result: Result, path: Path) -> None:
    if path.exists() and _holds_a_case(path):
        raise InputError(
            f"{path}: holds a case, which the report would replace. Choose another name."
        )
    case = result.case
    tightest = compare(result, seconds=SEARCH_SECONDS)
    others = [s.name for s in case.scenarios if s.name != tightest.scenario.name]
    if len(others) * max(len(case.nodes), len(case.pipes)) > MOST_ROWS:
        others = []
    comparisons = [tightest, *(compare(result, n, SEARCH_SECONDS / len(others)) for n in others)]
    for_people = {
        "Decision": _decision(result, tightest),
        "What to build": readable.works(result),
        "By diameter": readable.totals(result),
        "Limits missed": readable.shortfalls(result),
        "Nodes before and after": _stacked(comparisons, Comparison.nodes),
        "Pipes before and after": _stacked(comparisons, Comparison.pipes),
        "Critical path": _stacked([tightest], Comparison.profile),
        "Valves and stations": readable.settings(result),
    }
    sheets = {name: readable.for_page(table, result) for name, table in for_people.items()}
    grids = {
        name: [table.columns, *([_cell(value) for value in row] for row in table.rows)]
        for name, table in (sheets | _for_programs(result)).items()
        if table.rows or name == "bill"
    }
    with atomic.replacing(path) as temporary:
        write_sheets(temporary, grids)
        _finish(temporary, result, tightest, list(for_people))


def _decision(result: Result, comparison: Comparison) -> Table:
    case = result.case
    rows: list[list[Any]] = [["answer", verdict.headline(result)], ["status", result.status]]
    rows += [[titled(case, "cost", "cost"), result.cost]] * (result.cost is not None)
    totals = readable.totals(result)
    rows += [[f"new pipe, {totals.columns[1]}", row[1]] for row in totals.rows[-1:]]
    sentences = {
        "remarks": verdict.remarks(result),
        "warnings": verdict.warnings(result),
        "what binds": readable.binding(result),
        f"pressures in {comparison.scenario.name}": [comparison.in_words()],
        "assumptions": readable.assumptions(result),
    }
    for title, lines in sentences.items():
        said = {"", *(row[1] for row in rows)}
        new = [line for line in lines if line not in said]
        rows += [[None if index else title, line] for index, line in enumerate(new)]
    return Table(["case", case.name], rows)


def _stacked(comparisons: list[Comparison], table_of: Callable[[Comparison], Table]) -> Table:
    """One table for all scenarios. A state that is not known in one of them leaves empty cells."""
    parts = [(each.scenario.name, table_of(each)) for each in comparisons]
    columns = max((table.columns for _, table in parts), key=len)
    rows = [
        [name, *map(dict(zip(table.columns, row, strict=True)).get, columns)]
        for name, table in parts
        for row in table.rows
    ]
    return Table(["scenario", *columns], rows)


def _for_programs(result: Result) -> dict[str, Table]:
    """The sheets whose names, columns and units stay the same in every release."""
    case = result.case
    summary = {
        "answer": verdict.headline(result),
        "case": case.name,
        "task": verdict.question(result),
        "status": result.status,
        "cost": result.cost,
        "bound": result.bound,
        "gap": result.gap,
        "currency": case.currency or None,
        "scale": case.scale,
        "method": result.method,
        "seconds": result.seconds,
    }
    word, unit = pressure_word(case), case.fluid.pressure_unit
    missed = ["scenario", "node", f"{word}_{unit}", f"limit_{unit}", f"shortfall_{unit}"]
    pressures = tables.pressures(result)
    return {
        "summary": Table(["key", "value"], [list(pair) for pair in summary.items()]),
        "bill": _bill(result),
        "steps": readable.steps(result),
        "shortfalls": Table(missed, [list(astuple(each)) for each in result.shortfalls]),
        "pressures": pressures._replace(rows=sorted(pressures.rows, key=lambda row: row[-1])),
        "flows": tables.flows(result),
        "settings": tables.settings(result),
        "shut loops": readable.shut_loops(result),
        "assumptions": Table(["assumption"], [[line] for line in readable.assumptions(result)]),
        "catalogue": tables.catalogue(result),
    }


def _bill(result: Result) -> Table:
    if "measures" in result.extras:
        return Table(["measure", "description", "cost"], readable.works(result).rows)
    bill = tables.bill(result)
    kind, diameters = bill.columns.index("kind"), bill.columns.index("diameters_mm")
    for row in bill.rows:
        sizes = row[diameters]
        together = " + ".join(f"{size:g}" for size in sizes) or None
        row[diameters] = sizes[0] if len(sizes) == 1 else together
        row[kind] = row[kind].replace("_", " ")
    return bill if result.problem.task == "split" else bill.without("fraction")


def _finish(path: Path, result: Result, comparison: Comparison, for_people: list[str]) -> None:
    """Column widths, number formats and pictures."""
    from openpyxl import load_workbook
    from openpyxl.drawing.image import Image
    from openpyxl.styles import Alignment

    book = load_workbook(path)
    narrowest, widest = COLUMN_WIDTHS
    for sheet in book:
        for cells in sheet.iter_cols():
            longest = max(len(cell.value) if cell.data_type == "s" else 0 for cell in cells)
            width = min(max(longest, narrowest) + 2, widest)
            sheet.column_dimensions[cells[0].column_letter].width = width
            if sheet.title in for_people:
                _format_numbers([cell for cell in cells if isinstance(cell.value, int | float)])
    for cell in (cell for row in book["Decision"].iter_rows() for cell in row):
        cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    if comparison.critical_path:
        profile = png(partial(draw_profile, comparison), DPI)
        book["Critical path"].add_image(Image(io.BytesIO(profile)), "I2")
    sheet = book.create_sheet("map", index=book.sheetnames.index("bill") + 1)
    sheet.add_image(Image(io.BytesIO(map_png(result, DPI))), "A1")
    sheet.add_image(Image(io.BytesIO(png(partial(draw_pressures, comparison), DPI))), "P1")
    book.save(path)


def _format_numbers(cells: list[Any]) -> None:
    digits = readable.decimals([cell.value for cell in cells])
    for cell in cells:
        cell.number_format = f"#,##0.{'0' * digits}".rstrip(".")


def _holds_a_case(path: Path) -> bool:
    try:
        names = {name.strip().lower() for name in read_sheets(path)}
        if {"nodes", "pipes"} <= names:
            return True
        return not {"summary", "bill"} <= names and bool(formats.read_case(path))
    except InputError:
        return False


def _cell(value: Any) -> Any:
    """A limit that does not exist is an empty cell."""
    return None if isinstance(value, float) and not isfinite(value) else value
