"""Any result as one self-contained HTML page, or as a workbook."""

import html
from functools import partial
from pathlib import Path

from pipeloop.formats import atomic
from pipeloop.network import arguments
from pipeloop.network.errors import InputError
from pipeloop.results import readable, verdict
from pipeloop.results.markup import escape, list_html, table_html, verdict_html
from pipeloop.results.result import Result
from pipeloop.results.tables import Table
from pipeloop.results.text import money
from pipeloop.verify.easing import SEARCH_SECONDS
from pipeloop.views.before_after import compare
from pipeloop.views.interactive import map_html
from pipeloop.views.map_data import map_data
from pipeloop.views.pictures import image_html, map_png, png
from pipeloop.views.pressures import draw_pressures
from pipeloop.views.profile import draw_profile
from pipeloop.views.workbook import write_workbook

OPEN_ROWS = 25  # a longer table is folded
OPEN_WORKS = 200
DPI = 150
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #22272e; max-width: 60rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2rem; font-size: 1.2rem; border-bottom: 1px solid #e3e7eb; break-after: avoid; }
h3 { font-size: 1rem; margin-bottom: 0.3rem; break-after: avoid; }
section { overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 9px; }
th { border-bottom: 1px solid #8b949e; vertical-align: bottom; }
tbody tr:nth-child(even) { background: #f5f7f9; }
summary { cursor: pointer; color: #0072b2; }
.pipeloop-headline { font-size: 1.25rem; }
@media screen { .has-map img[alt^=Map] { display: none; } }
@media print { #map, summary { display: none; } }
"""


def write_report(result: Result, path: str | Path) -> None:
    """Write the decision, the network before and after, and the assumptions: .html or .xlsx."""
    arguments.instance("result", result, Result)
    target = arguments.path("path", path)
    if target.suffix.lower() in (".html", ".htm"):
        atomic.write_text(target, report_html(result))
    elif target.suffix.lower() == ".xlsx":
        write_workbook(result, target)
    else:
        raise InputError(f"{path}: a report is a page or a workbook. End it in .html or .xlsx.")


def report_html(result: Result) -> str:
    def shown(table: Table, title: str = "", open_rows: int = OPEN_ROWS) -> str:
        table = readable.for_page(table, result)
        page = table_html(table)
        if len(table.rows) > open_rows:
            whole = f"<details><summary>All {len(table.rows):,} rows</summary>{page}</details>"
            page = table_html(table, open_rows // 2) + whole
        return f"<h3>{title}</h3>{page}" if title and page else page

    comparison = compare(result, seconds=SEARCH_SECONDS)
    several = len(result.case.scenarios) > 1
    scenario = f"The tightest scenario is shown: {comparison.scenario.name}. " * several
    bill = shown(readable.works(result), open_rows=OPEN_WORKS)
    total = f"<p><b>Total: {escape(money(result.cost, result.case))}</b></p>" * bool(result.design)
    warnings = verdict.warnings(result)
    pressures = png(partial(draw_pressures, comparison), DPI)
    profile = png(partial(draw_profile, comparison), DPI)
    sections = {
        "Bill: what to build where": bill
        and bill + total + shown(readable.totals(result), "By diameter"),
        "Steps of the plan": shown(readable.steps(result)),
        "Limits that cannot be held": shown(readable.shortfalls(result)),
        "What binds": list_html(readable.binding(result)),
        "Warnings": list_html(warnings),
        "Map": map_html(map_data(comparison, result))
        + image_html(map_png(result, DPI), "Map of the network"),
        "Before and after" if len(comparison.snapshots) > 1 else "The network's state": (
            f"<p>{escape(scenario + comparison.in_words())}</p>"
            + image_html(pressures, "Pressures against their limits")
            + shown(comparison.nodes(), "Pressure margins")
            + shown(comparison.pipes(), "Flow, velocity and loss")
        ),
        "Critical path": comparison.critical_path
        and image_html(profile, "Profile of the critical path") + shown(comparison.profile()),
        "Settings": shown(readable.settings(result)),
        "Loops that are shut": shown(readable.shut_loops(result)),
        "Assumptions": list_html([a for a in readable.assumptions(result) if a not in warnings])
        + shown(readable.catalogue(result), "Catalogue"),
    }
    body = "\n".join(
        f"<h2>{title}</h2>\n<section>{part}</section>" for title, part in sections.items() if part
    )
    name = html.escape(result.case.name)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{name} · pipeloop</title>\n<style>{STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{name}</h1>\n{verdict_html(result)}\n{body}\n</body>\n</html>\n"
    )
