"""Limits that are given beside a case: pressures, the velocity, the pipes that may change."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from math import inf, isnan
from pathlib import Path

from pipeloop.formats import files, numbers, pressures
from pipeloop.formats.catalogues import with_fresh_warnings
from pipeloop.formats.cells import Reading, as_text, without_unit
from pipeloop.formats.columns import Column
from pipeloop.formats.node_lists import NO_MINIMUM
from pipeloop.formats.records import respeller
from pipeloop.formats.report import Report
from pipeloop.formats.schema import NODE_NAMES, pressure_column
from pipeloop.formats.sheets import read_sheets
from pipeloop.formats.tables import Table, first_cells, read_table
from pipeloop.formats.units import EXAMPLE_UNITS, is_bare
from pipeloop.formats.words import words
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.elements import Node
from pipeloop.network.errors import InputError
from pipeloop.network.fluids import Gas
from pipeloop.network.units import Unit
from pipeloop.network.validation import UNREADABLE, Places, checked
from pipeloop.network.validation.ceilings import FAR_HEAD_M

PressureLimit = float | str | Path | None  # one value for all nodes, or a table by node
Names = str | Path | Iterable[str]  # a file, "a,b" or a list

_VELOCITY = Column("velocity", "velocity", "m_per_s")
_HEADER_WORDS = {"id", "name", "pipe", "node", "hydrant"}


def with_limits(
    case: Case,
    *,
    min_pressure: PressureLimit = None,
    max_pressure: PressureLimit = None,
    max_velocity: float | str | None = None,
    customers_only: bool = False,
    pipes: Names | None = None,
) -> Case:
    """The case with these limits in place of its own, except at nodes of fixed pressure.

    A limit may carry its unit, as in "23mbarg". A bare pressure is in bar (absolute) for gas, and
    in metres above the ground for water.
    """
    if pipes is not None:
        case = case.only_changing(names_in(pipes, [pipe.id for pipe in case.pipes]))
    if (min_pressure, max_pressure, max_velocity, customers_only) == (None, None, None, False):
        return case
    report = Report()
    low = _limits(case, min_pressure, "min", report)
    high = _limits(case, max_pressure, "max", report)
    report.raise_faults()
    if customers_only:
        low = _for_customers(case, low)
    high = _room_above(case, low) | high
    nodes = tuple(
        replace(
            node,
            pressure_min=low.get(node.id, node.pressure_min),
            pressure_max=high.get(node.id, node.pressure_max),
        )
        for node in case.nodes
    )
    limited = replace(case, nodes=nodes, units=_units(case, min_pressure))
    if max_velocity is not None:
        limited = replace(limited, velocity_max_m_per_s=_velocity(max_velocity))
    limited = with_fresh_warnings(case, limited, report)
    if low:
        notes = tuple(note for note in limited.notes if not note.startswith(NO_MINIMUM))
        limited = replace(limited, notes=notes)
    return checked(limited, Places(f"{case.name}, with the given limits"))


def customers(case: Case) -> set[str]:
    """The nodes with a demand in any scenario, or at any hour of the file's own run."""
    taking = {id for s in case.scenarios for id, value in s.injections.items() if value < 0}
    return taking.union(getattr(case.origin, "customers", ())) - _fixed(case)


def names_in(given: Names, known: Iterable[str]) -> list[str]:
    """The names in a list, in a text such as "a,b", or in the first column of a file."""
    known = set(known)
    respell = respeller(known)
    if not isinstance(given, str | os.PathLike):
        return [respell(name) for name in arguments.names("a list of ids", given)]
    text, path = os.fspath(given), Path(given)
    if text in known:
        return [text]
    if not os.path.isfile(text):  # noqa: PTH113 (Path.is_file raises on a long list)
        return [respell(name.strip()) for name in text.split(",") if name.strip()]
    if path.suffix.lower() == ".xlsx":
        rows = next(iter(read_sheets(path).values()), [])
        lines = [[as_text(cell).strip() for cell in cells if cell != ""] for _, cells in rows]
    else:
        lines = first_cells(files.read_text(path))
    is_one_list = all(respell(cell) in known for line in lines for cell in line)
    names = [respell(cell) for line in lines for cell in (line if is_one_list else line[:1])]
    has_header = names and names[0] not in known and words(names[0]) <= _HEADER_WORDS
    return names[1:] if has_header else names


def _fixed(case: Case) -> set[str]:
    """The nodes that have one pressure in each scenario, such as reservoirs and tanks."""
    return {
        node.id
        for node in case.nodes
        if node.pressure_min == node.pressure_max
        or all(len(set(s.pressure_limits.get(node.id, (0, 1)))) == 1 for s in case.scenarios)
    }


def _not_fixed(case: Case) -> list[Node]:
    fixed = _fixed(case)
    return [node for node in case.nodes if node.id not in fixed]


def _for_customers(case: Case, low: dict[str, float]) -> dict[str, float]:
    """The other nodes keep their own minimum, unless that only says that water is not sucked."""
    served = customers(case)
    kept = {id: limit for id, limit in low.items() if id in served}
    if isinstance(case.fluid, Gas):
        return kept
    levels = (level for node in case.nodes for level in (node.height_m, node.pressure_min))
    floor = min(level for level in levels if level > -inf) - FAR_HEAD_M
    junctions = (n for n in _not_fixed(case) if n.id not in served and n.pressure_min == n.height_m)
    return kept | {node.id: floor for node in junctions}


def _room_above(case: Case, low: dict[str, float]) -> dict[str, float]:
    """New maxima where a minimum passes one that only says how high the water can rise.

    Such a demand is infeasible, which is an answer and not a fault.
    """
    if isinstance(case.fluid, Gas):
        return {}
    highest = max(node.pressure_max for node in case.nodes)
    at_the_top = (node.id for node in case.nodes if node.pressure_max == highest)
    has_reservoir_there = any(node.pressure_min == highest for node in case.nodes)
    is_out_of_reach = case.origin is not None or (has_reservoir_there and not case.elements)
    return {
        id: low[id] + 1 for id in at_the_top if is_out_of_reach and low.get(id, -inf) >= highest
    }


def _limits(case: Case, given: PressureLimit, end: str, report: Report) -> dict[str, float]:
    """The new limit of each node that gets one, as a pressure for gas and a head for water."""
    if given is None:
        return {}
    column = pressure_column(case.fluid, "pressure")
    reading = _reading(given, column)
    if reading is None and isinstance(given, str | Path) and os.path.exists(given):  # noqa: PTH110
        return _read_file(case, Path(given), end, report)
    if reading is None:
        raise InputError(
            f'The {end}imum pressure "{given}" is neither a number nor a file. '
            f"A number may have a unit: {EXAMPLE_UNITS[column.kind]}."
        )
    if isinstance(case.fluid, Gas) and is_bare(reading.unit) and re.search(r"[ai]r?$", str(given)):
        reading = _gauge_if_a_vacuum(reading, str(given), case, report)
    return {node.id: _at(case, reading, node) for node in _not_fixed(case)}


def _gauge_if_a_vacuum(reading: Reading, given: str, case: Case, report: Report) -> Reading:
    if 0 < reading.at() < pressures.VACUUM_BAR:
        report.assume(f"{given} is a gauge pressure: absolute, it would be a vacuum.")
        return pressures.as_gauge(reading)
    if pressures.default_physics(case) == "real":
        report.warn(f"{given} is read as absolute. For a gauge pressure, write {given}g.")
    return reading


def _at(case: Case, reading: Reading, node: Node) -> float:
    return reading._replace(unit=pressures.under_law(reading.unit, case.fluid)).at(node.height_m)


def _reading(given: object, column: Column) -> Reading | None:
    """A number, with its unit or else in the column's own."""
    text, unit = without_unit(str(given).strip(), column)
    is_grouped = unit and unit.factor < 1e-4 and numbers.is_ambiguous(text)  # 2,300 Pa
    number = numbers.parse(re.sub("[.,]", "" if is_grouped else ".", text), ".")
    own = unit or column.unit_spelt(column.unit)
    return None if number is None or isnan(number) or own is None else Reading(number, own)


def _velocity(given: float | str) -> float:
    if reading := _reading(given, _VELOCITY):
        return reading.at()
    raise arguments.fault("max_velocity", "a number, in m/s or with ft/s", given)


def _units(case: Case, min_pressure: PressureLimit) -> dict[str, Unit]:
    """A minimum with a unit shows the one in which the user wants the pressures."""
    unit = without_unit(str(min_pressure), pressure_column(case.fluid, "pressure"))[1]
    if unit is None or (isinstance(case.fluid, Gas) and is_bare(unit)):
        return dict(case.units)
    return {**case.units, **pressures.shown_in(unit, case.fluid)}


def _columns(case: Case) -> list[Column]:
    pressure = replace(pressure_column(case.fluid, "pressure"), unit_optional=True)
    columns = [
        Column("node", required=True, aliases=(*NODE_NAMES, "id", "ni")),
        replace(pressure, aliases=("pressure head", "p")),
    ]
    for end in ("min", "max"):
        starts = (end, f"{end}imum")
        tails = ("", " head", " head requirement")
        names = (f"p {end}", *(f"{start} pressure{tail}" for start in starts for tail in tails))
        columns.append(replace(pressure, name=f"pressure_{end}", aliases=names))
        if not isinstance(case.fluid, Gas):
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
    held, fixed = _fixed(case), []
    for index, (id, row) in enumerate(zip(ids, table.rows, strict=True)):
        node = case.node_by_id.get(id)
        if node is None:
            unknown = places.unknown("node", id, "nodes", case.node_by_id)
            report.faults += [f"{table.place(index)}: {unknown}"] if id else []
        elif id in limits:
            report.faults.append(f'{table.place(index)}: node "{id}" is listed twice. Keep one.')
        elif id in held:
            fixed.append(id)
        elif row.get(name, UNREADABLE) is not UNREADABLE:
            limits[id] = _at(case, row[name], node)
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
