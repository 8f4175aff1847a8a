"""A result's tables as people read them: in the user's own ids, units and currency."""

from collections import defaultdict
from collections.abc import Sequence
from math import floor, isfinite, log10
from typing import TYPE_CHECKING, Any

import pipeloop
from pipeloop.network.case import Case
from pipeloop.network.design import Design
from pipeloop.network.gas import Gas
from pipeloop.results import tables, verdict
from pipeloop.results.tables import Table
from pipeloop.results.text import counted, number, shown, shown_word, stated, titled

if TYPE_CHECKING:
    from pipeloop.results.result import Result

DRY = "no pressure left"
WORKS = {"size": "new size", "replace": "replace", "keep": "keep", "pipe": "new pipe"}
MOST_BINDING = 3
NEGLIGIBLE = 1e-8  # in any unit: what a solver leaves in place of zero
MOST_SCENARIOS_LISTED = 12


def works(result: "Result") -> Table:
    """What to build where."""
    case = result.case
    cost = titled(case, "cost", "cost")
    if "measures" in result.extras:
        measures = [[m["id"], m["description"], m["cost"]] for m in result.extras["measures"]]
        return Table(["measure", "description", cost], measures)
    rows = []
    for id, start, end, kind, fraction, length_km, sizes, price in tables.bill(result).rows:
        work = WORKS.get(kind, f"new {kind.replace('_', ' ')}")
        if kind == "loop":
            work = counted(len(sizes), "loop") + f" on {100 * fraction:.3g} %" * (fraction < 1)
        elif sizes == (0,):
            work, sizes = "leave out", ()
        diameters = [shown(case, "diameter", size) for size in sizes]
        together = diameters[0] if len(sizes) == 1 else " + ".join(map(number, diameters))
        length = shown(case, "length", length_km or None)
        rows.append([id, start, end, work, together or None, length, price])
    measured = [titled(case, quantity, quantity) for quantity in ("diameter", "length")]
    return Table(["id", "from", "to", "work", *measured, cost], rows)


def works_by_arc(result: "Result") -> dict[str, list[tuple[str, float]]]:
    """The same in a few words for each arc, with the cost."""
    found, unit = defaultdict(list), result.case.unit("diameter").label
    if "measures" not in result.extras:
        for id, _, _, work, diameters, _, cost in works(result).rows:
            found[id].append((work + f", {cell_text(diameters)} {unit}" * bool(diameters), cost))
    return dict(found)


def totals(result: "Result") -> Table:
    """The length and cost of new pipe by diameter, what else is paid for, and the total."""
    case, design = result.case, result.built or Design()
    lengths_km: dict[float, float] = defaultdict(float)
    costs: dict[float, float] = defaultdict(float)
    for diameter_mm, length_km, cost in tables.new_pipes(result.problem, design):
        lengths_km[diameter_mm] += length_km
        costs[diameter_mm] += cost
    rows: list[list[Any]] = [
        [shown(case, "diameter", size), shown(case, "length", lengths_km[size]), costs[size]]
        for size in sorted(costs)
    ]
    total = result.problem.cost(design) if result.built else 0.0
    if (rest := total - sum(costs.values())) > NEGLIGIBLE * total:
        rows.append(["pipes kept" if result.problem.task == "renew" else "others", None, rest])
    if rows:
        rows.append(["total", shown(case, "length", sum(lengths_km.values())), total])
    return Table([titled(case, name, name) for name in ("diameter", "length", "cost")], rows)


def reserves(result: "Result") -> list[tuple[float, str, str]]:
    """How far each node is above its minimum in each scenario, with both names; least first."""
    case, found = result.case, []
    for name, state in result.states.items():
        scenario = case.scenario(name)
        for node in case.nodes:
            low, high = case.pressure_limits(node, scenario)
            if isfinite(low) and low < high:
                found.append((state.pressures[node.id] - low, name, node.id))
    return sorted(found)


def binding(result: "Result") -> list[str]:
    """The nodes nearest to their minimum, and the highest velocity."""
    case, lines = result.case, []

    def during(name: str) -> str:
        return f" in {name}" * (len(case.scenarios) > 1)

    nearest: dict[str, tuple[float, str]] = {}
    for reserve, name, id in reserves(result) if not result.shortfalls else ():
        if len(nearest) < MOST_BINDING:
            nearest.setdefault(id, (reserve, name))
    for id, (reserve, name) in nearest.items():
        pressure = result.states[name].pressures[id]
        spare = stated(case, "drop", max(round(reserve, 6), 0.0), digits=3)
        lines.append(
            f"{id} has {stated(case, 'pressure', pressure, id)}{during(name)}, {spare} above its "
            f"minimum of {stated(case, 'pressure', pressure - reserve, id)}."
        )
    if speeds := [row for row in tables.velocities(result).rows if row[-1]]:
        name, id, *_, speed = max(speeds, key=lambda row: row[-1])
        limit = case.velocity_max_m_per_s
        allowed = f", where {stated(case, 'velocity', limit)} are allowed" * isfinite(limit)
        lines.append(
            f"The highest velocity is {stated(case, 'velocity', speed, digits=3)}, "
            f"in pipe {id}{during(name)}{allowed}."
        )
    return lines


def shortfalls(result: "Result") -> Table:
    case = result.case
    rows: list[list[Any]] = []
    for each in result.shortfalls:
        pressure, limit = (
            shown(case, "pressure", p, each.node) for p in (each.pressure, each.limit)
        )
        row = [pressure, limit, shown(case, "drop", each.amount)]
        is_dry = verdict.is_dry(result, each)
        rows.append([each.scenario, each.node, *([DRY, limit, None] if is_dry else row)])
    measured = [titled(case, title, "pressure") for title in (shown_word(case), "limit")]
    return Table(["scenario", "node", *measured, titled(case, "missed by", "drop")], rows)


def settings(result: "Result") -> Table:
    """Valves, pumps and stations."""
    case, is_gas = result.case, isinstance(result.case.fluid, Gas)
    powers_kw = {(row[0], row[1]): row[-1] for row in tables.stations(result).rows}
    rows = []
    for row in tables.settings(result).rows:
        name, id, start, end, kind, mode, flow, inlet, outlet, ratio, drop = row
        ends = (end, start) if mode == "reverse" else (start, end)
        effect = ratio if is_gas else shown(case, "drop", -drop)
        rows.append(
            [
                *(name, id, start, end, kind.replace("_", " "), mode.replace("_", " ")),
                shown(case, "flow", flow),
                shown(case, "pressure", inlet, ends[0]),
                shown(case, "pressure", outlet, ends[1]),
                None if mode.startswith("closed") else effect,
                powers_kw.get((name, id)),
            ]
        )
    columns = ["scenario", "id", "from", "to", "kind", "mode", titled(case, "flow", "flow")]
    columns += [titled(case, side, "pressure") for side in ("inlet", "outlet")]
    columns += ["ratio" if is_gas else titled(case, "head gained", "drop"), "power (kW)"]
    table = Table(columns, rows)
    return table if powers_kw else table.without("power (kW)")


def steps(result: "Result") -> Table:
    columns = ["step", "cost", "seconds", "detail"]
    return Table(columns, [[s.get(key) for key in columns] for s in result.extras.get("steps", ())])


def shut_loops(result: "Result") -> Table:
    rows = [[name, id] for name, state in result.states.items() for id in state.loops_closed]
    return Table(["scenario", "pipe"], rows)


def catalogue(result: "Result") -> Table:
    case, per_km = result.case, result.case.unit("length").factor
    price = titled(case, f"cost per {case.unit('length').label}", "cost")
    rows = [
        [shown(case, "diameter", d), cost * per_km] for d, cost in tables.catalogue(result).rows
    ]
    return Table([titled(case, "diameter", "diameter"), price], rows)


def assumptions(result: "Result") -> list[str]:
    case = result.case
    lines = ["The flow is steady.", _law(case), verdict.scope(result)]
    if isfinite(case.velocity_max_m_per_s):
        lines.append(
            f"The velocity limit is {stated(case, 'velocity', case.velocity_max_m_per_s)}."
        )
    if case.scale != 1:
        lines.append(f"Every injection is multiplied by {case.scale:g}.")
    lines += [
        f"Scenario {scenario.name} has a fixed flow of {stated(case, 'flow', scenario.total)}."
        for scenario in case.scenarios[:MOST_SCENARIOS_LISTED]
    ]
    if len(case.scenarios) > MOST_SCENARIOS_LISTED:
        lines.append(f"In all there are {counted(len(case.scenarios), 'scenario')}.")
    lines += [*verdict.other_notes(result), case.source and f"Source: {case.source}"]
    lines.append(f"Computed by pipeloop {pipeloop.__version__} with the method {result.method}.")
    return [line for line in lines if line]


def _law(case: Case) -> str:
    fluid, unit = case.fluid, case.unit("pressure")
    if not isinstance(fluid, Gas):
        law = "Darcy-Weisbach" if fluid.is_darcy_weisbach else "Hazen-Williams"
        level = "are above the ground" if unit.above else "are given as heads"
        return f"Water follows the law of {law}. Pressures {level}."
    law = f"Weymouth's law with a compressibility of {fluid.compressibility:g}"
    if fluid.is_real:
        law = "the real-gas law, with laminar or Colebrook friction"
    return (
        f"The gas has a relative density of {fluid.relative_density:.4g} and "
        f"{fluid.temperature_k - 273.15:.4g} °C, and follows {law}. "
        f"Pressures are {'gauge' if unit.above or unit.offset else 'absolute'}."
    )


def for_page(table: Table, result: "Result") -> Table:
    """Without the scenario's name where there is only one."""
    return table.without("scenario") if len(result.case.scenarios) == 1 else table


def text_columns(table: Table) -> list[bool]:
    """Which columns hold names or words. The others have a unit, or numbers."""
    return [
        "(" not in title and all(isinstance(cell, str | None) for cell in cells)
        for title, *cells in zip(table.columns, *table.rows, strict=True)
    ]


def decimals(numbers: Sequence[float]) -> int:
    """Five digits of a column's largest number and three of a usual one, less final zeros."""
    sizes = sorted(size for size in map(abs, numbers) if size > NEGLIGIBLE)
    if not sizes:
        return 0
    largest, usual = (floor(log10(size)) + 1 for size in (sizes[-1], sizes[len(sizes) // 2]))
    most = max(5 - largest if largest > 0 else 4 - largest, 3 - usual, 0)
    rounded = {round(size, most) for size in sizes}
    return next(n for n in range(most + 1) if all(round(size, n) == size for size in rounded))


def as_text(table: Table) -> list[tuple[str, ...]]:
    """The rows, with the same decimals throughout each column."""

    def column(cells: Sequence[Any]) -> list[str]:
        digits = decimals([cell for cell in cells if _is_number(cell)])
        return [
            f"{round(cell, digits) + 0.0:,.{digits}f}" if _is_number(cell) else cell_text(cell)
            for cell in cells
        ]

    return list(zip(*map(column, zip(*table.rows, strict=True)), strict=True))


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and isfinite(cell)


def cell_text(cell: Any) -> str:
    if cell is None:
        return "-"
    return str(cell) if isinstance(cell, str | bool) else number(round(cell, 8))
