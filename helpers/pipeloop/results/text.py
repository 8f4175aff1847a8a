"""A result in words, for a terminal."""

import math
from typing import TYPE_CHECKING, Any

from pipeloop.results import tables as result_tables
from pipeloop.results.tables import Table

if TYPE_CHECKING:
    from pipeloop.results.result import Result, Shortfall

MOST_ROWS = 40


def amount(value: float | None) -> str:
    """A cost to about seven digits, and never with an exponent."""
    if value is None or not math.isfinite(value):
        return "-"
    decimals = max(0, 7 - len(str(int(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(gap: float | None) -> str:
    return "-" if gap is None else f"{round(100 * gap, 4):.3g} %"


def headline(result: "Result") -> str:
    problem = result.problem
    question = problem.task if problem.given is None else "validation"
    cost = f", cost {amount(result.cost)} {result.case.currency}".rstrip()
    has_cost = result.cost is not None and (problem.given is None or result.cost > 0)
    return f"{result.case.name}, {question}: {result.status}{cost if has_cost else ''}"


def summary(result: "Result") -> str:
    blocks = [f"{headline(result)}\n{_search(result)}"]
    bill = result_tables.bill(result)
    if bill.rows:
        blocks.append(_aligned(bill))
    elif result.design is not None:
        blocks.append("The network carries the demand as it stands.")
    settings = result_tables.settings(result)
    if settings.rows:
        blocks.append(_aligned(settings))
    if result.shortfalls:
        lines = [describe_shortfall(result, shortfall) for shortfall in result.shortfalls]
        blocks.append("\n".join(_first(lines)))
    blocks.append("\n".join(_operation(result)))
    blocks.append("\n".join(f"Note: {note}" for note in result.notes))
    return "\n\n".join(block for block in blocks if block)


def describe_shortfall(result: "Result", shortfall: "Shortfall") -> str:
    unit = result.case.fluid.pressure_unit
    side = "above its maximum" if shortfall.pressure > shortfall.limit else "below its minimum"
    scenario = f" in {shortfall.scenario}" if len(result.case.scenarios) > 1 else ""
    dry = " (no gas arrives)" if result.case.fluid.name == "gas" and not shortfall.pressure else ""
    return (
        f"{shortfall.node} is {shortfall.amount:.4g} {unit} {side} "
        f"of {shortfall.limit:g} {unit}{scenario}{dry}."
    )


def _search(result: "Result") -> str:
    parts = []
    if result.bound is not None and result.problem.given is None:
        parts.append(f"bound {amount(result.bound)}")
        if result.gap is not None:
            parts.append(f"gap {percent(result.gap)}")
    parts += [f"method {result.method}", f"{result.nodes:,} nodes", f"{result.seconds:.2f} s"]
    return ", ".join(parts)


def _operation(result: "Result") -> list[str]:
    lines = [
        f"Scenario {name} shuts the loops of {', '.join(state.loops_closed)}."
        for name, state in result.states.items()
        if state.loops_closed
    ]
    driving = result.extras.get("driving_scenarios")
    if driving and len(result.case.scenarios) > 1:
        lines.insert(0, f"Scenarios that drive the cost: {', '.join(driving)}.")
    if result.extras.get("approximation") is not None:
        value = amount(result.extras["approximation"])
        lines.append(f"The approximation's value, neither a cost nor a bound, is {value}.")
    return lines


def _aligned(table: Table) -> str:
    cells = [table.columns, *([_cell(value) for value in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligners = [str.ljust if isinstance(value, str) else str.rjust for value in table.rows[0]]
    lines = [
        "  ".join(align(cell, w) for cell, w, align in zip(row, widths, aligners, strict=True))
        for row in cells
    ]
    return "\n".join([lines[0], *_first(lines[1:])])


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
