"""A result's tables as people read them, shared by the summary, the report and the workbook."""

from dataclasses import asdict
from math import isfinite
from typing import TYPE_CHECKING, Any

import pipeloop
from pipeloop.results import tables as result_tables
from pipeloop.results import verdict
from pipeloop.results.tables import Table
from pipeloop.results.text import FLOW_UNITS, flow_unit, number, pressure_word

if TYPE_CHECKING:
    from pipeloop.results.result import Result

DRY = "runs out of pressure"
UNITS = {
    **FLOW_UNITS,
    "mj_per_m3": "MJ/m³",
    "bar": "bar",
    "km": "km",
    "mm": "mm",
    "m": "m",
    "k": "K",
}


def overview(result: "Result") -> Table:
    case = result.case
    rows: list[list[Any]] = [
        ["answer", verdict.headline(result)],
        ["case", case.name],
        ["task", verdict.question(result)],
        ["status", result.status],
        ["cost", result.cost],
        ["bound", result.bound],
        ["gap", result.gap],
        ["currency", case.currency or None],
        ["scale", case.scale],
        ["method", result.method],
        ["seconds", result.seconds],
    ]
    return Table(["key", "value"], rows)


def bill(result: "Result") -> Table:
    if "measures" in result.extras:
        measures = [[m["id"], m["description"], m["cost"]] for m in result.extras["measures"]]
        return Table(["measure", "description", "cost"], measures)
    columns, rows = result_tables.bill(result)
    for row in rows:
        row[columns.index("kind")] = row[columns.index("kind")].replace("_", " ")
        sizes = row[columns.index("diameters_mm")]
        together = " + ".join(f"{size:g}" for size in sizes) or None
        row[columns.index("diameters_mm")] = sizes[0] if len(sizes) == 1 else together
    whole = Table(columns, rows)
    return whole if result.problem.task == "split" else without(whole, "fraction")


def steps(result: "Result") -> Table:
    columns = ["step", "cost", "seconds", "detail"]
    return Table(columns, [[s.get(key) for key in columns] for s in result.extras.get("steps", ())])


def shortfalls(result: "Result") -> Table:
    word, unit = pressure_word(result.case), result.case.fluid.pressure_unit
    columns = ["scenario", "node", f"{word}_{unit}", f"limit_{unit}", f"shortfall_{unit}"]
    rows: list[list[Any]] = [
        [s.scenario, s.node, s.pressure, s.limit, DRY if verdict.is_dry(result, s) else s.amount]
        for s in result.shortfalls
    ]
    return Table(columns, rows)


def margins(result: "Result") -> Table:
    """The pressures, with the nodes that are closest to a limit first."""
    columns, rows = result_tables.pressures(result)
    return Table(columns, sorted(rows, key=lambda row: row[-1]))


def shut_loops(result: "Result") -> Table:
    rows = [[name, id] for name, state in result.states.items() for id in state.loops_closed]
    return Table(["scenario", "pipe"], rows)


def catalogue(result: "Result") -> Table:
    problem = result.problem
    in_use = problem.designable and problem.catalogue.rule != "li-2023" and problem.given is None
    rows = [[size.diameter_mm, size.cost_per_km] for size in problem.catalogue.sizes]
    return Table(["diameter_mm", "cost_per_km"], rows if in_use else [])


def assumptions(result: "Result") -> Table:
    case = result.case
    fluid = {heading(key): value for key, value in asdict(case.fluid).items() if value is not None}
    properties = ", ".join(f"{key} {cell_text(value)}" for key, value in fluid.items())
    lines = [f"The flow is steady. The fluid is {case.fluid.name}: {properties}."]
    if case.fluid.name == "gas":
        lines.append("Pipes follow Weymouth's law. Pressures are absolute.")
    if isfinite(case.velocity_max_m_per_s):
        lines.append(f"No velocity exceeds {case.velocity_max_m_per_s:g} m/s.")
    lines += filter(None, [verdict.scope(result)])
    if case.scale != 1:
        lines.append(f"Every injection is multiplied by {case.scale:g}.")
    lines += [
        f"Scenario {scenario.name} has a fixed flow of {number(scenario.total)} {flow_unit(case)}."
        for scenario in case.scenarios
    ]
    lines += [*result.notes, *([f"Source: {case.source}"] if case.source else [])]
    lines.append(f"Computed by pipeloop {pipeloop.__version__} with the method {result.method}.")
    return Table(["assumption"], [[line] for line in lines])


def without(table: Table, column: str) -> Table:
    keep = [index for index, name in enumerate(table.columns) if name != column]
    return Table([table.columns[i] for i in keep], [[row[i] for i in keep] for row in table.rows])


def heading(column: str) -> str:
    """`length_km` as `length (km)`."""
    for suffix, unit in UNITS.items():
        if column.endswith(f"_{suffix}") and not column.endswith(f"_per_{suffix}"):
            return f"{column.removesuffix(f'_{suffix}').replace('_', ' ')} ({unit})"
    return column.replace("_", " ")


def cell_text(cell: Any) -> str:
    if isinstance(cell, str | bool):
        return str(cell)
    return number(None if cell is None else round(cell, 6))
