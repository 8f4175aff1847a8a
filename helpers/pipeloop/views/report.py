"""Any result as one self-contained HTML page, or as a workbook."""

import html
import io
from math import isfinite
from pathlib import Path
from typing import Any

from pipeloop.formats import atomic
from pipeloop.formats.sheets import read_sheets, write_sheets
from pipeloop.network import arguments
from pipeloop.network.errors import InputError
from pipeloop.results import readable, tables
from pipeloop.results.markup import escape, table_html, verdict_html
from pipeloop.results.result import Result
from pipeloop.results.tables import Table
from pipeloop.results.text import money
from pipeloop.views.pictures import image_html, map_png, pressures_png

OPEN_ROWS = 25  # a longer table is folded
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #22272e; max-width: 56rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2rem; font-size: 1.2rem; border-bottom: 1px solid #e3e7eb; break-after: avoid; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 12px; }
th { border-bottom: 1px solid #8b949e; }
tbody tr:nth-child(even) { background: #f5f7f9; }
summary { cursor: pointer; color: #0072b2; }
.pipeloop-headline { font-size: 1.25rem; }
"""


def write_report(result: Result, path: str | Path) -> None:
    """Write the bill, map, pressure margins, settings and assumptions to an .html or .xlsx."""
    arguments.instance("result", result, Result)
    suffix = arguments.path("path", path).suffix.lower()
    if suffix in (".html", ".htm"):
        atomic.write_text(path, report_html(result))
    elif suffix == ".xlsx":
        _write_workbook(result, Path(path))
    else:
        raise InputError(f"{path}: a report is a page or a workbook. End it in .html or .xlsx.")


def report_html(result: Result) -> str:
    def shown(table: Table) -> str:
        whole = table_html(table, result)
        if len(table.rows) <= OPEN_ROWS:
            return whole
        first = table_html(table, result, OPEN_ROWS // 2)
        return f"{first}<details><summary>All {len(table.rows):,} rows</summary>{whole}</details>"

    bill = table_html(readable.bill(result), result)
    total = f"<p><b>Total: {escape(money(result.cost, result.case))}</b></p>"
    pressures = image_html(pressures_png(result, 150), "Pressures against their limits")
    notes = "".join(f"<li>{escape(line)}</li>" for (line,) in readable.assumptions(result).rows)
    sections = {
        "Map": image_html(map_png(result, 150), "Map of the network"),
        "Bill": bill and bill + total,
        "Steps of the plan": shown(readable.steps(result)),
        "Limits that cannot be held": shown(readable.shortfalls(result)),
        "Pressure margins": pressures + shown(readable.margins(result)),
        "Settings": shown(tables.settings(result)),
        "Loops that are shut": shown(readable.shut_loops(result)),
        "Assumptions": f"<ul>{notes}</ul>{shown(readable.catalogue(result))}",
    }
    body = "\n".join(f"<h2>{title}</h2>\n{part}" for title, part in sections.items() if part)
    name = html.escape(result.case.name)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{name} · pipeloop</title>\n<style>{STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{name}</h1>\n{verdict_html(result)}\n{body}\n</body>\n</html>\n"
    )


def _write_workbook(result: Result, path: Path) -> None:
    if path.exists() and _holds_a_case(path):
        raise InputError(
            f"{path}: holds a case, which the report would replace. Choose another name."
        )
    sheets = {
        "summary": readable.overview(result),
        "bill": readable.bill(result),
        "steps": readable.steps(result),
        "shortfalls": readable.shortfalls(result),
        "pressures": readable.margins(result),
        "flows": tables.flows(result),
        "settings": tables.settings(result),
        "shut loops": readable.shut_loops(result),
        "assumptions": readable.assumptions(result),
        "catalogue": readable.catalogue(result),
    }
    grids = {
        name: [table.columns, *([_cell(value) for value in row] for row in table.rows)]
        for name, table in sheets.items()
        if table.rows or name == "bill"
    }
    with atomic.replacing(path) as temporary:
        write_sheets(temporary, grids)
        _finish_workbook(temporary, result)


def _finish_workbook(path: Path, result: Result) -> None:
    from openpyxl import load_workbook
    from openpyxl.drawing.image import Image

    book = load_workbook(path)
    for sheet in book:
        for cells in sheet.iter_cols():
            longest = max(len(cell.value) if cell.data_type == "s" else 0 for cell in cells)
            sheet.column_dimensions[cells[0].column_letter].width = min(max(longest, 11) + 2, 140)
    sheet = book.create_sheet("map", index=2)
    sheet.add_image(Image(io.BytesIO(map_png(result, 100))), "A1")
    sheet.add_image(Image(io.BytesIO(pressures_png(result, 100))), "P1")
    book.save(path)


def _holds_a_case(path: Path) -> bool:
    try:
        return {"nodes", "pipes"} <= {name.strip().lower() for name in read_sheets(path)}
    except InputError:
        return False


def _cell(value: Any) -> Any:
    """A limit that does not exist is an empty cell."""
    return None if isinstance(value, float) and not isfinite(value) else value
