"""A result as HTML, in which names stay text."""

import html
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pipeloop.results import readable, verdict
from pipeloop.results.readable import cell_text, heading, without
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
    tables = (readable.bill(result), readable.shortfalls(result), readable.steps(result))
    parts = [table_html(table, result, MOST_ROWS) for table in tables]
    if notes := verdict.other_notes(result):
        items = "".join(f"<li>{escape(note)}</li>" for note in notes)
        warned = any(note.startswith("Warning") for note in notes)
        parts.append(
            f"<details{' open' * warned}><summary>Notes ({len(notes)})</summary>"
            f"<ul>{items}</ul></details>"
        )
    return f'<div class="pipeloop">{"".join(parts)}</div>'


def table_html(table: Table, result: "Result", most_rows: int | None = None) -> str:
    """Numbers align right, and every text is escaped."""
    if not table.rows:
        return ""
    if len(result.case.scenarios) == 1:
        table = without(table, "scenario")
    sides = [
        "left" if all(isinstance(cell, str) for cell in cells) and "_" not in name else "right"
        for name, *cells in zip(table.columns, *table.rows, strict=True)
    ]

    def row_html(tag: str, cells: Sequence[Any]) -> str:
        pairs = zip(sides, map(escape, map(cell_text, cells)), strict=True)
        inner = "".join(f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in pairs)
        return f"<tr>{inner}</tr>"

    currency = f" ({result.case.currency})" if result.case.currency else ""
    names = [heading(name) + currency * name.startswith("cost") for name in table.columns]
    body = [row_html("td", cells) for cells in table.rows[:most_rows]]
    if len(body) < len(table.rows):
        more = f"and {len(table.rows) - len(body)} more"
        body.append(f'<tr><td colspan="{len(sides)}" style="text-align:left">{more}</td></tr>')
    head = f"<thead>{row_html('th', names)}</thead>"
    return f'<table style="margin-left:0">{head}<tbody>{"".join(body)}</tbody></table>'
