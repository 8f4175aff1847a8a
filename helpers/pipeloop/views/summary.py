"""A result in a few lines of HTML, as a notebook shows it."""

from pipeloop.results.result import Result
from pipeloop.results.text import percent
from pipeloop.views import tables
from pipeloop.views.text import escape, headline, money
from pipeloop.views.theme import BLUE, GREY, ORANGE, RED

STATUS_COLOURS = {"optimal": BLUE, "feasible": ORANGE, "infeasible": RED, "unknown": GREY}
MOST_ROWS = 12


def summary_html(result: Result) -> str:
    """The answer, what stands behind it, and the bill or the shortfalls."""
    return f"<div>{verdict_html(result)}{details_html(result)}</div>"


def details_html(result: Result) -> str:
    parts = []
    for table in (tables.bill(result), tables.shortfalls(result), tables.steps(result)):
        parts.append(tables.table_html(table, result, MOST_ROWS))
    if result.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
        warned = any(note.startswith("Warning") for note in result.notes)
        parts.append(
            f"<details{' open' * warned}><summary>Notes ({len(result.notes)})</summary>"
            f"<ul>{items}</ul></details>"
        )
    return f'<div class="pipeloop">{"".join(parts)}</div>'


def verdict_html(result: Result) -> str:
    is_open = result.problem.given is None or result.status != "feasible"
    colour = STATUS_COLOURS[result.status] if is_open else BLUE
    lines = "".join(f"<br>{escape(line)}" for line in _evidence(result))
    return (
        f'<p style="border-left:4px solid {colour};padding:2px 10px;line-height:1.5">'
        f'<b class="pipeloop-headline">{escape(headline(result))}</b>{lines}</p>'
    )


def _evidence(result: Result) -> list[str]:
    case, problem, extras = result.case, result.problem, result.extras
    facts = [case.name, problem.task if problem.given is None else "validation", result.status]
    if problem.given is None and result.bound is not None and result.cost != 0:
        facts.append(f"bound {money(result.bound, case)}")
        facts += [] if result.gap is None else [f"gap {percent(result.gap)}"]
    lines = [" · ".join([*facts, f"method {result.method}", f"{result.seconds:.2f} s"])]
    if "status_scope" in extras:
        lines.append(extras["status_scope"])
    if result.shortfalls and problem.given is None and "status_scope" not in extras:
        lines.append("These limits are missed even when everything on offer is built.")
    if extras.get("driving_scenarios") and len(case.scenarios) > 1:
        lines.append(f"The cost is driven by: {', '.join(extras['driving_scenarios'])}.")
    if extras.get("approximation") is not None:
        value = money(extras["approximation"], case)
        lines.append(f"The approximation's value, neither a cost nor a bound, is {value}.")
    return lines
