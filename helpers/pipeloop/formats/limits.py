"""Pressure and velocity limits that are given beside a case."""

from dataclasses import replace
from math import inf, isnan
from pathlib import Path

from pipeloop.formats import numbers
from pipeloop.formats.case_reading import respeller
from pipeloop.formats.catalogues import with_fresh_warnings
from pipeloop.formats.columns import Column
from pipeloop.formats.report import Report
from pipeloop.formats.schema import NODE_NAMES
from pipeloop.formats.tables import Table, read_table
from pipeloop.network.case import Case
from pipeloop.network.elements import Node
from pipeloop.network.errors import InputError
from pipeloop.network.fluids import Gas
from pipeloop.network.validation import UNREADABLE, Places, checked

PressureLimit = float | str | Path | None  # one value for all nodes, or a table by node


def with_limits(
    case: Case,
    *,
    min_pressure: PressureLimit = None,
    max_pressure: PressureLimit = None,
    max_velocity: float | None = None,
) -> Case:
    """The case with these limits in place of its own, except at nodes of fixed pressure.

    Gas pressures are in bar (absolute), and water pressures in metres above the ground.
    """
    if min_pressure is None and max_pressure is None and max_velocity is None:
        return case
    report = Report()
    low = _limits(case, min_pressure, "min", report)
    high = _limits(case, max_pressure, "max", report)
    report.raise_faults()
    high = _room_above(case, low) | high
    nodes = tuple(
        replace(
            node,
            pressure_min=low.get(node.id, node.pressure_min),
            pressure_max=high.get(node.id, node.pressure_max),
        )
        for node in case.nodes
    )
    velocity = case.velocity_max_m_per_s if max_velocity is None else max_velocity
    limited = replace(case, nodes=nodes, velocity_max_m_per_s=velocity)
    places = Places(f"{case.name}, with the given limits")
    return checked(with_fresh_warnings(case, limited, report), places)


def _room_above(case: Case, low: dict[str, float]) -> dict[str, float]:
    """New maxima where a minimum passes one that only says that water does not rise.

    Such a demand is infeasible, which is an answer and not a fault.
    """
    if isinstance(case.fluid, Gas) or case.elements:
        return {}
    highest = max(node.pressure_max for node in case.nodes)
    at_the_top = (node.id for node in case.nodes if node.pressure_max == highest)
    has_reservoir_there = any(node.pressure_min == highest for node in case.nodes)
    return {
        id: low[id] + 1 for id in at_the_top if has_reservoir_there and low.get(id, -inf) >= highest
    }


def _limits(case: Case, given: PressureLimit, end: str, report: Report) -> dict[str, float]:
    """The new limit of each node that gets one, as a pressure for gas and a head for water."""
    if given is None:
        return {}
    value = _as_number(given, end)
    if value is None:
        return _read_file(case, Path(str(given)), end, report)
    return {n.id: _ground(case, n) + value for n in _not_fixed(case)}


def _ground(case: Case, node: Node) -> float:
    return 0.0 if isinstance(case.fluid, Gas) else node.height_m


def _as_number(given: float | str | Path, end: str) -> float | None:
    """The number, or None for a file."""
    if not isinstance(given, str | Path):
        value: float | None = float(given)
    else:
        value = numbers.parse(str(given).strip().replace(",", "."), ".")
        if value is None and Path(given).exists():
            return None
    if value is None or isnan(value):
        raise InputError(f'The {end}imum pressure "{given}" is neither a number nor a file.')
    return value


def _columns(case: Case) -> list[Column]:
    is_gas = isinstance(case.fluid, Gas)
    kind, unit = "pressure" if is_gas else "pressure_head", case.fluid.pressure_unit
    columns = [
        Column("node", required=True, aliases=(*NODE_NAMES, "id", "ni")),
        Column("pressure", kind, unit, aliases=("pressure head", "p"), unit_optional=True),
    ]
    for end in ("min", "max"):
        starts = (end, f"{end}imum")
        tails = ("", " head", " head requirement")
        names = (f"p {end}", *(f"{start} pressure{tail}" for start in starts for tail in tails))
        columns.append(Column(f"pressure_{end}", kind, unit, aliases=names, unit_optional=True))
        if not is_gas:
            names = (f"{end} head", f"{end}imum head")
            columns.append(Column(f"head_{end}", "head", "m", aliases=names, unit_optional=True))
    return columns


def _read_file(case: Case, path: Path, end: str, report: Report) -> dict[str, float]:
    table = read_table(path, _columns(case), report)
    other = "max" if end == "min" else "min"
    names = (f"pressure_{end}", f"head_{end}", "pressure", f"pressure_{other}", f"head_{other}")
    name = next((name for name in names if name in table.columns), None)
    if not table.usable:
        return {}
    if name is None:
        header = f"pressure_{end}_{case.fluid.pressure_unit}"
        report.faults.append(f'{table.header_place}: the column "{header}" is missing. Add it.')
        return {}
    if name.endswith(other):
        report.notes.append(
            f"Warning: the header of {table.name} speaks of {other}ima, "
            f"but its values are used as {end}ima, as asked."
        )
    ids = _node_ids(case, table, report)
    places = Places(case.name, {"nodes": case.name})
    limits: dict[str, float] = {}
    fixed = []
    for index, (id, row) in enumerate(zip(ids, table.rows, strict=True)):
        node = case.node_by_id.get(id)
        if node is None:
            unknown = places.unknown("node", id, "nodes", case.node_by_id)
            report.faults += [f"{table.place(index)}: {unknown}"] if id else []
        elif id in limits:
            report.faults.append(f'{table.place(index)}: node "{id}" is listed twice. Keep one.')
        elif node.pressure_min == node.pressure_max:
            fixed.append(id)
        elif row.get(name, UNREADABLE) is not UNREADABLE:
            limits[id] = row[name].at(_ground(case, node))
    if fixed:
        report.notes.append(f"{table.name}: the fixed pressure of {', '.join(fixed)} is kept.")
    if not limits and not report.faults:
        report.faults.append(f"{table.name}: holds no limit. Add a row for each node.")
    elif left := len(_not_fixed(case)) - len(limits):
        report.notes.append(f"{table.name} gives no limit for {left} nodes, which keep their own.")
    return limits


def _node_ids(case: Case, table: Table, report: Report) -> list[str]:
    """The node of each row. Some tables count the junctions from 1 instead of naming them."""
    respell = respeller(case.node_by_id)
    names = [respell(row["node"]) for row in table.rows]
    junctions = [node.id for node in _not_fixed(case)]
    is_count = names == [str(number) for number in range(1, len(junctions) + 1)]
    if not is_count or all(name in case.node_by_id for name in names):
        return names
    report.notes.append(
        f"Warning: {table.name} counts from 1 to {len(names)}, and these are not the nodes' ids. "
        "Its rows are given to the junctions in their order."
    )
    return junctions


def _not_fixed(case: Case) -> list[Node]:
    return [node for node in case.nodes if node.pressure_min < node.pressure_max]
