"""A result as HTML, in which names stay text."""

import html
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeloop.results import readable, verdict
from pipeloop.results.tables import Table

if TYPE_CHECKING:
    from pipeloop.results.result import Result

GOOD, OPEN, BAD, UNDECIDED = "#0072B2", "#E69F00", "#D55E00", "#8B949E"  # as in the figures
STATUS_COLOURS = {"optimal": GOOD, "feasible": OPEN, "infeasible": BAD, "unknown": UNDECIDED}
MOST_ROWS = 12


def escape(text: object) -> str:
    """A name as HTML that stays text, also inside Markdown and under MathJax."""
    safe = re.sub(r"[\\`*_\[\]|~$]", lambda m: f"&#{ord(m[0])};", html.escape(str(text)))
    # MathJax reads the finished page, but does not pair delimiters across elements.
    return re.sub("&#(36|92);", r"<span>\g<0></span>", safe)


def summary_html(result: "Result") -> str:
    """The answer, what stands behind it, and the bill or the shortfalls."""
    return f"<div>{verdict_html(result)}{details_html(result)}</div>"


def verdict_html(result: "Result") -> str:
    colour = STATUS_COLOURS[result.status]
    if verdict.fails_check(result):
        colour = BAD
    elif result.problem.given is not None and result.status == "feasible":
        colour = GOOD
    facts = [result.case.name, verdict.question(result), result.status, *verdict.search(result)]
    lines = "".join(f"<br>{escape(line)}" for line in (" · ".join(facts), *verdict.remarks(result)))
    return (
        f'<p style="border-left:4px solid {colour};padding:2px 10px;line-height:1.5">'
        f'<b class="pipeloop-headline">{escape(verdict.headline(result))}</b>{lines}</p>'
    )


def details_html(result: "Result") -> str:
    tables = [readable.works(result), readable.shortfalls(result), readable.steps(result)]
    if len(tables[0].rows) > MOST_ROWS:
        tables.insert(1, readable.totals(result))
    parts = [table_html(readable.for_page(table, result), MOST_ROWS) for table in tables]
    if notes := verdict.other_notes(result):
        warned = bool(verdict.warnings(result))
        parts.append(
            f"<details{' open' * warned}><summary>Notes ({len(notes)})</summary>"
            f"{list_html(notes)}</details>"
        )
    return f'<div class="pipeloop">{"".join(parts)}</div>'


def list_html(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>" * bool(lines)


def table_html(table: Table, most_rows: int | None = None) -> str:
    """Numbers align right, and every text is escaped."""
    if not table.rows:
        return ""
    styles = [' style="text-align:left"' * is_text for is_text in readable.text_columns(table)]

    def row_html(tag: str, cells: Sequence[str]) -> str:
        pairs = zip(styles, map(escape, cells), strict=True)
        return f"<tr>{''.join(f'<{tag}{style}>{text}</{tag}>' for style, text in pairs)}</tr>"

    body = [
        row_html("td", cells)
        for cells in readable.as_text(table._replace(rows=table.rows[:most_rows]))
    ]
    if len(body) < len(table.rows):
        more = f"and {len(table.rows) - len(body):,} more"
        body.append(f'<tr><td colspan="{len(styles)}" style="text-align:left">{more}</td></tr>')
    rows = f"<thead>{row_html('th', table.columns)}</thead><tbody>{''.join(body)}</tbody>"
    return f'<table style="margin-left:0;text-align:right">{rows}</table>'
