"""A result for the command line: its summary, and the file that a name's ending asks for."""

from pathlib import Path
from typing import Any

from pipeloop.formats import atomic
from pipeloop.network.errors import InputError
from pipeloop.results import readable, terminal, verdict
from pipeloop.results.result import Result
from pipeloop.results.tables import Table
from pipeloop.results.text import titled
from pipeloop.verify.easing import SEARCH_SECONDS
from pipeloop.views.before_after import compare

MOST_STOPS = 12  # of the critical path; a longer one is shown by every second, third, ... node


class NoDesignError(InputError):
    """A network was to be written with a design, and the result has none."""


def summary(result: Result) -> str:
    """`str(result)`, with the pressures before and after. A simulation lists its whole state."""
    comparison = compare(result)
    if not comparison.snapshots:
        return str(result)
    several = f"Scenario {comparison.scenario.name}. " * (len(result.case.scenarios) > 1)
    lines = [several + comparison.in_words()]
    if result.method == verdict.SIMULATION:
        tables = {"Nodes": comparison.nodes(), "Pipes": comparison.pipes()}
    else:
        path = comparison.profile().without("by")
        stride = len(path.rows) // MOST_STOPS + 1
        tables = {"Critical path": path._replace(rows=path.rows[:-1:stride] + path.rows[-1:])}
    for title, table in tables.items():
        lines += ["", title, *terminal.aligned(table)] * bool(table.rows)
    return terminal.summary(result, lines)


def write_result(result: Result, path: Path) -> list[str]:
    """Returns notes on what the format cannot hold."""
    suffix = path.suffix.lower()
    if suffix == ".inp":
        from pipeloop.formats import epanet

        return list(epanet.write(_with_design(result, path), path))
    if suffix == ".json":
        atomic.write_text(path, result.to_json() + "\n")
    elif suffix == ".geojson":
        _write_geojson(result, path)
    else:
        from pipeloop.views.report import write_report

        write_report(result, path)
    return []


def _write_geojson(result: Result, path: Path) -> None:
    """The columns of the report, as the properties of points and lines."""
    from pipeloop.formats.geojson import write_features

    def by_id(table: Table) -> dict[str, dict[str, Any]]:
        return {id: dict(zip(table.columns[1:], row, strict=True)) for id, *row in table.rows}

    comparison = compare(result, seconds=SEARCH_SECONDS)
    arcs = by_id(comparison.pipes().without("from").without("to"))
    cost = titled(result.case, "cost", "cost")
    for id, works in readable.works_by_arc(result).items():
        described = "; ".join(work for work, _ in works)
        arcs.setdefault(id, {}).update({"work": described, cost: sum(price for _, price in works)})
    write_features(result.case, path, nodes=by_id(comparison.nodes()), arcs=arcs)


def write_network(result: Result, path: Path) -> list[str]:
    """The user's pandapipes network with the design laid."""
    from pipeloop.formats import pandapipes

    return list(pandapipes.write(_with_design(result, path), path))


def _with_design(result: Result, path: Path) -> Result:
    if result.design is None:
        raise NoDesignError(f"There is no design, so {path.name} is not written.")
    return result
