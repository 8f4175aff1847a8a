"""A result as plain text."""

from typing import TYPE_CHECKING, Any

from pipeloop.results import tables, verdict
from pipeloop.results.tables import Table
from pipeloop.results.text import amount

if TYPE_CHECKING:
    from pipeloop.results.result import Result

MOST_ROWS = 40


def first_line(result: "Result") -> str:
    cost = f", cost {amount(result.cost)} {result.case.currency}".rstrip()
    has_cost = result.cost is not None and (result.problem.given is None or result.cost > 0)
    status = result.status + " as stored, but fails the check" * verdict.fails_check(result)
    return f"{result.case.name}, {verdict.question(result)}: {status}{cost if has_cost else ''}"


def summary(result: "Result") -> str:
    bill = aligned(tables.bill(result))
    if not bill and result.design is not None and not verdict.fails_check(result):
        bill = ["The network carries the demand as it stands."]
    blocks = [
        [first_line(result), ", ".join(verdict.search(result)), *verdict.remarks(result)],
        bill,
        aligned(tables.settings(result)),
        _first([verdict.describe_shortfall(result, each) for each in result.shortfalls]),
        [
            f"Scenario {name} shuts the loops of {', '.join(state.loops_closed)}."
            for name, state in result.states.items()
            if state.loops_closed
        ],
        [f"Note: {note}" for note in verdict.other_notes(result)],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def aligned(table: Table) -> list[str]:
    if not table.rows:
        return []
    cells = [table.columns, *([_cell(value) for value in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligners = [str.ljust if isinstance(value, str) else str.rjust for value in table.rows[0]]
    lines = [
        "  ".join(align(cell, w) for cell, w, align in zip(row, widths, aligners, strict=True))
        for row in cells
    ]
    return [lines[0], *_first(lines[1:])]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return " + ".join(f"{diameter:g}" for diameter in value)
    return amount(value if value is None else round(value, 4) + 0.0)


def _first(lines: list[str]) -> list[str]:
    hidden = len(lines) - MOST_ROWS
    if hidden <= 1:
        return lines
    return [*lines[:MOST_ROWS], f"... and {hidden} more, which the result's JSON and reports list"]
