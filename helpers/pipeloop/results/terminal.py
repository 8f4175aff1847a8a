"""A result as plain text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pipeloop.results import readable, verdict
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


def summary(result: "Result", before_and_after: Sequence[str] = ()) -> str:
    """The decision first. The command line adds the lines that take a simulation."""

    def lines(title: str, table: Table) -> list[str]:
        return _under(title, aligned(readable.for_page(table, result)))

    works = lines("What to build", readable.works(result))
    if not works and result.design is not None and not verdict.fails_check(result):
        works = ["The network carries the demand as it stands."]
    blocks = [
        [first_line(result), ", ".join(verdict.search(result)), *verdict.remarks(result)],
        works,
        lines("By diameter", readable.totals(result)),
        _first([verdict.describe_shortfall(result, each) for each in result.shortfalls]),
        _under("What binds", readable.binding(result)),
        before_and_after,
        lines("Settings", readable.settings(result)),
        [
            f"Scenario {name} shuts the loops of {', '.join(state.loops_closed)}."
            for name, state in result.states.items()
            if state.loops_closed
        ],
        [
            note if note.startswith(("Warning: ", "Assumed: ")) else f"Note: {note}"
            for note in verdict.other_notes(result)
        ],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def aligned(table: Table) -> list[str]:
    if not table.rows:
        return []
    cells = [table.columns, *readable.as_text(table)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligners = [str.ljust if is_text else str.rjust for is_text in readable.text_columns(table)]
    lines = [
        "  ".join(align(cell, w) for cell, w, align in zip(row, widths, aligners, strict=True))
        for row in cells
    ]
    return [lines[0], *_first(lines[1:])]


def _under(title: str, lines: list[str]) -> list[str]:
    return [title, *lines] if lines else []


def _first(lines: list[str]) -> list[str]:
    hidden = len(lines) - MOST_ROWS
    if hidden <= 1:
        return lines
    return [*lines[:MOST_ROWS], f"... and {hidden} more, which the result's JSON and reports list"]
