"""matgas, the .m format of GasModels.jl."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from pathlib import Path

from pipeloop.formats.files import read_text
from pipeloop.formats.matgas.arcs import ARC_TABLES, junction, pressure_limits, read_arc, scaled
from pipeloop.formats.matgas.syntax import Document, Row, parse
from pipeloop.formats.matgas.tables import named_rows
from pipeloop.formats.matgas.units import Units, read_gas, read_units, with_power_formula
from pipeloop.formats.rows import Faults
from pipeloop.network.case import Case, Interval, Scenario
from pipeloop.network.elements import Arc, Element, Node, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.validation.balance import LARGEST_IMBALANCE

ROUNDING_BAR = 1e-5  # files give one limit with different numbers of digits
JUNCTION_COLUMNS = ("fr_junction", "to_junction", "junction_id")

Rows = dict[str, list[Row]]


def read(path: str | Path) -> Case:
    """The network, its candidates and its one scenario, `nominal`."""
    path = Path(path)
    notes: list[str] = []
    document = parse(read_text(path, notes), path.name)
    if "junction" not in document.tables:
        raise InputError(f"{path.name} has no table mgc.junction. Is it a complete matgas file?")
    notes.extend(_syntax_notes(document, path.name))
    gas = read_gas(document.values, notes)
    units = read_units(document.values, gas)
    rows = _in_service(named_rows(document, path.name, notes), notes)
    nodes = _nodes(rows["junction"], units)
    arcs = _arcs(rows, units, nodes)
    if any(isinstance(arc, Element) and arc.power_max_kw < inf for arc, _ in arcs):
        gas = with_power_formula(gas, document.values)
    notes.append(
        f"Flows are converted to mcm/day for a relative density of {gas.relative_density:.4f}, "
        "which keeps the file's pressure drops."
    )
    notes.extend(_fold_pipe_limits(arcs, units, nodes))
    notes.extend(_element_notes(arcs))
    scenario = _scenario(rows, units, nodes, notes)
    return Case(
        name=path.stem,
        fluid=gas,
        nodes=tuple(nodes.values()),
        pipes=tuple(arc for arc, _ in arcs if isinstance(arc, Pipe)),
        elements=tuple(arc for arc, _ in arcs if isinstance(arc, Element)),
        scenarios=(scenario,),
        source=f"matgas file {path.name}",
        notes=tuple(notes),
    )


def _syntax_notes(document: Document, file: str) -> Iterator[str]:
    if document.is_unfinished:
        if document.tables.keys().isdisjoint({"delivery", "transfer"}):
            raise InputError(
                f"{file} seems cut short: it has no table mgc.delivery. "
                'If it is complete, add a last line "end".'
            )
        *_, last = document.tables
        yield f'{file} has no closing "end", and is taken to be complete after mgc.{last}.'
    if document.skipped:
        yield f"Skipped, since their names do not begin with mgc: {listed(document.skipped)}."


def _in_service(rows: Rows, notes: list[str]) -> Rows:
    """Without the rows of status 0, and without those at a junction of status 0."""

    def is_on(row: Row) -> bool:
        return bool(row.choice("status", (0, 1), default=1))

    off = {row.text("id") for row in rows["junction"] if not is_on(row)}

    def is_connected(row: Row) -> bool:
        return off.isdisjoint(row.cells.get(column) for column in JUNCTION_COLUMNS)

    kept: Rows = {}
    for table, members in rows.items():
        for stays, reason in (
            (is_on, "their status of 0"),
            (is_connected, "a junction that is off"),
        ):
            if idle := [row.text("id") for row in members if not stays(row)]:
                notes.append(f"Left out of mgc.{table} for {reason}: {listed(idle)}.")
            members = list(filter(stays, members))
        kept[table] = members
    return kept


def _nodes(rows: list[Row], units: Units) -> dict[str, Node]:
    nodes: dict[str, Node] = {}
    for row in rows:
        id = row.text("id")
        if id in nodes:
            raise InputError(f"{row.place}: junction {id} appears a second time. Keep one.")
        low, high = scaled(row, "p_min", units.bar), scaled(row, "p_max", units.bar)
        if row.choice("junction_type", (0, 1), default=0):  # a slack junction
            nominal = scaled(row, "p_nominal", units.bar)
            if not low - ROUNDING_BAR <= nominal <= high + ROUNDING_BAR:
                raise InputError(
                    f"{row.place}: the slack junction {id} holds a p_nominal of {nominal:g} bar, "
                    f"outside its own limits of {low:g} to {high:g} bar. Correct one of them."
                )
            low = high = nominal
        x, y = row.number("lon", 0.0), row.number("lat", 0.0)
        node = Node(id, low, high, height_m=scaled(row, "elevation", units.height_m, 0.0))
        nodes[id] = replace(node, x=x, y=y) if x or y else node  # files write 0 0 for "unknown"
    return nodes


def _arcs(rows: Rows, units: Units, nodes: dict[str, Node]) -> list[tuple[Arc, Row]]:
    """Each table numbers its own rows, so an id that two tables share gets the table's name."""
    tables_with = Counter(id for table in ARC_TABLES for id in {r.text("id") for r in rows[table]})

    def read(entry: tuple[str, Row]) -> tuple[Arc, Row]:
        table, row = entry
        id = row.text("id") if tables_with[row.text("id")] == 1 else f"{table}_{row.text('id')}"
        return read_arc(table, row, id, units, nodes), row

    with Faults() as faults:
        return faults.each([(table, row) for table in ARC_TABLES for row in rows[table]], read)


def _fold_pipe_limits(
    arcs: list[tuple[Arc, Row]], units: Units, nodes: dict[str, Node]
) -> list[str]:
    """Narrow each junction's limits to those of the pipes that end there."""
    narrowed, ignored = [], []
    for pipe, row in arcs:
        if not isinstance(pipe, Pipe):
            continue
        low, high = pressure_limits(row, units)
        for node in (nodes[pipe.from_node], nodes[pipe.to_node]):
            floor, ceiling = max(low, node.pressure_min), min(high, node.pressure_max)
            if low < node.pressure_min + ROUNDING_BAR and high >= node.pressure_max - ROUNDING_BAR:
                continue
            if pipe.build_cost is None:
                nodes[node.id] = replace(node, pressure_min=floor, pressure_max=ceiling)
                narrowed.append(node.id)
            else:
                ignored.append(pipe.id)
    notes = []
    if narrowed:
        notes.append(f"A pipe's pressure limits hold at its ends, and narrow {listed(narrowed)}.")
    if ignored:
        notes.append(f"The pressure limits of the candidate pipes {listed(ignored)} are ignored.")
    return notes


def _element_notes(arcs: list[tuple[Arc, Row]]) -> Iterator[str]:
    elements = [arc for arc, _ in arcs if isinstance(arc, Element)]
    if any(arc.kind == "compressor" for arc in elements):
        yield "Compressors cannot be closed, and their operating cost is not counted."
    loose_bypass = [
        arc.id
        for arc in elements
        if "bypass" in arc.modes and not (arc.ratio_min or 0) <= 1 <= (arc.ratio_max or 1)
    ]
    if loose_bypass:
        yield f"Gas may pass {listed(loose_bypass)} at equal pressure forwards, not only backwards."
    if dragging := [arc.id for arc in elements if arc.drag_factor is not None]:
        yield f"The resistors {listed(dragging)} act as pipes with the same drag."


def _scenario(rows: Rows, units: Units, nodes: dict[str, Node], notes: list[str]) -> Scenario:
    fixed: dict[str, float] = {}
    free: dict[str, Interval] = {}
    for table, word, sign in (
        ("receipt", "injection", 1),
        ("delivery", "withdrawal", -1),
        ("transfer", "withdrawal", -1),
    ):
        factor = sign * units.mcm_per_day
        for row in rows[table]:
            id = junction(row, "junction_id", nodes)
            if row.choice("is_dispatchable", (0, 1), default=0):
                low, high = (factor * row.number(f"{word}_{end}") for end in ("min", "max"))
                low, high = (low, high) if sign > 0 else (high, low)
                least, most = free.get(id, (0.0, 0.0))
                free[id] = least + low, most + high
            else:
                fixed[id] = fixed.get(id, 0.0) + factor * row.number(f"{word}_nominal")
    for row in rows["storage"]:
        id = junction(row, "junction_id", nodes)
        least, most = free.get(id, (0.0, 0.0))
        least -= scaled(row, "flow_injection_rate_max", units.mcm_per_day)
        free[id] = least, most + scaled(row, "flow_withdrawal_rate_max", units.mcm_per_day)
    if stores := [row.text("id") for row in rows["storage"]]:
        notes.append(
            f"The storages {listed(stores)} take or give any flow up to their largest rates. "
            "Their wells and their inventory are not modelled."
        )
    scenario = Scenario("nominal", {id: value for id, value in fixed.items() if value}, free)
    return _with_forced_injection(scenario, notes) if len(free) == 1 else scenario


def _with_forced_injection(scenario: Scenario, notes: list[str]) -> Scenario:
    """Fix the only free injection at the balance, since some methods refuse free injections."""
    [(id, (low, high))] = scenario.free.items()
    needed = -sum(scenario.injections.values())
    possible = min(max(needed, low), high)
    if not abs(needed - possible) <= LARGEST_IMBALANCE * scenario.total:
        return scenario
    notes.append(f"Junction {id} alone is dispatchable, so it takes up the balance.")
    injection = scenario.injections.get(id, 0.0) + possible
    return Scenario(scenario.name, {**scenario.injections, id: injection})
