"""From nodes, customers and sources as people list them, to the tables of a case folder."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum, inf, isclose
from typing import Any, NamedTuple

from pipeloop.formats.cells import Reading, folded
from pipeloop.formats.records import Record, Rows, respeller
from pipeloop.formats.report import Report
from pipeloop.formats.words import words
from pipeloop.network.errors import listed
from pipeloop.network.fluids import Fluid, Gas
from pipeloop.network.units import Unit
from pipeloop.network.validation import UNREADABLE

NO_MINIMUM = "Warning: no node has a minimum pressure."
ONLY_SCENARIO = "base"
_OF_A_ROW = ("id", "scenario", "role", "remark")
_PARTS_OF_A_DEMAND = words(
    "domestic residential household commercial industrial industry leakage losses additional "
    "extra growth increase"
)


class NodeList(NamedTuple):
    title: str  # of its sheet, or the heading above it
    rows: list[Record]
    flows: list[str]  # its attributes such as "demand Winter"

    @property
    def lists_sources(self) -> bool:
        return "source" in words(self.title) and not words(self.title) & {"demand", "customer"}

    @property
    def lists_all(self) -> bool:
        said = words(self.title)
        return not said & {"source", "customer", "demand", "injection", "scenario"}


@dataclass
class _Network:
    fluid: Fluid
    report: Report
    nodes: dict[str, Record] = field(default_factory=dict)
    demands: list[Record] = field(default_factory=list)

    def value(self, node: Record, attribute: str) -> float:
        """A pressure or head, well enough to compare it with others."""
        reading = node.get(attribute)
        return reading.at(node.get("height_m", 0.0)) if isinstance(reading, Reading) else -inf


def tabulate(
    lists: list[NodeList], rows: Rows, fluid: Fluid, defaults: Mapping[str, Any], report: Report
) -> None:
    """Fills `rows` with the nodes, the demands and the sources' free injections."""
    network = _Network(fluid, report)
    twice = _merge(lists, rows["pipes"] + rows["elements"], network)
    # A table of signed injections beside both limits says everything, as in a case folder.
    is_complete = any("injection" in part.flows for part in lists) and all(
        "pressure_min" in node and "pressure_max" in node for node in network.nodes.values()
    )
    network.demands = _demands(lists, is_complete, report)
    respell = respeller(network.nodes)
    for row in network.demands:
        row["node"] = respell(row["node"])
    if is_complete:
        sources = [id for id, n in network.nodes.items() if n["pressure_min"] == n["pressure_max"]]
        for node in network.nodes.values():
            if node.get("fixed", node["pressure_max"]) != node["pressure_max"]:
                report.warn(
                    f"{node.place.at('fixed')}: this is not used, as both limits are given."
                )
    else:
        sources = _sources(lists, network)
        _set_limits(sources, defaults, network)
        _check_signs(sources, network)
    if not rows["free_injections"]:
        rows["free_injections"] = _supply(sources, is_complete, network)
    rows["demands"] = network.demands
    rows["nodes"] = [*network.nodes.values(), *twice]
    for node in twice:
        node |= {"pressure_min": UNREADABLE, "pressure_max": UNREADABLE}


def _merge(lists: list[NodeList], arcs: list[Record], network: _Network) -> list[Record]:
    """One record for each node, from all lists. Returns the rows that repeat an id."""
    nodes, twice = network.nodes, []
    ends = Counter(folded(arc[end]) for arc in arcs for end in ("from_node", "to_node"))
    has_full_list = any(part.lists_all for part in lists)
    for part in sorted(lists, key=lambda part: not part.lists_all):
        respell, seen = respeller(nodes), set()
        for row in part.rows:
            id = respell(row["id"])
            own = {k: v for k, v in row.items() if k not in ("scenario", *part.flows)} | {"id": id}
            for name in ("min", "max"):
                if f"above_{name}" in own:
                    own.setdefault(f"pressure_{name}", own.pop(f"above_{name}"))
            if id in seen and part.lists_all and "scenario" not in row:
                twice.append(Record(row.place, own))
            elif id in nodes:
                _add(own, row, nodes[id], network.report)
            elif part.lists_all or folded(id) in ends or not has_full_list:
                nodes[id] = Record(row.place, own)
            seen.add(id)
    if not has_full_list:  # an end that only one pipe has is more likely a typing error
        known, junctions = {folded(id) for id in nodes}, []
        for arc in arcs:
            for id in arc["from_node"], arc["to_node"]:
                if id and folded(id) not in known and ends[folded(id)] > 1:
                    known.add(folded(id))
                    junctions.append(id)
                    nodes[id] = Record(arc.place, {"id": id})
        if junctions:
            network.report.assume(f"{listed(junctions)}: junctions that only the pipes name.")
    return twice


def _add(values: dict[str, Any], row: Record, node: Record, report: Report) -> None:
    for key, value in values.items():
        if node.setdefault(key, value) != value and key not in _OF_A_ROW:
            report.faults.append(
                f'{row.place.at(key)}: node "{node["id"]}" has another value in {node.place}. '
                'Keep one. Limits that differ by scenario go in a sheet "pressure_limits".'
            )


def _demands(lists: list[NodeList], is_complete: bool, report: Report) -> list[Record]:
    """The signed injections. Each column of flows is a scenario, unless the rows name theirs."""
    tables = []
    for part in lists:
        if is_complete and part.flows and "injection" not in part.flows and part.rows:
            table = part.rows[0].place.table
            report.warn(f"{table}: its demands are not used, as there is a table of injections.")
        elif rows := _flows(part, _scenario_columns(part, report)):
            tables.append((part, rows))
            _note_gaps(part, report)
    listed_in = Counter(node for _, rows in tables for node in {row["node"] for row in rows})
    named: list[Record] = []
    common: list[Record] = []  # of a list with one column of flows, and nodes of its own
    first_table: dict[tuple[str, str], str] = {}
    for part, rows in tables:
        is_single = len({row["scenario"] for row in rows}) == 1 and "scenario" not in part.rows[0]
        if is_single and all(listed_in[row["node"]] == 1 for row in rows):
            common += rows
            continue
        title = " ".join(w for w in part.title.split() if words(w) - {"demand", "node", "customer"})
        for row in rows:
            row["scenario"] = row["scenario"] or (title if is_single else "") or ONLY_SCENARIO
            first = first_table.setdefault((row["scenario"], row["node"]), row.place.table)
            if first != row.place.table:
                report.faults.append(
                    f'{row.place}: node "{row["node"]}" also has a demand in {first}. Keep one.'
                )
        named += rows
    only = next((row["scenario"] for row in common if row["scenario"]), ONLY_SCENARIO)
    names = dict.fromkeys(row["scenario"] for row in named) or [only]
    return named + [Record(row.place, row | {"scenario": n}) for n in names for row in common]


def _scenario_columns(part: NodeList, report: Report) -> list[str]:
    """The columns of flows, without those that are only parts of a total or meant for a fire."""
    table = part.rows[0].place.table if part.rows else part.title
    columns = [name for name in part.flows if "fire" not in words(name)]
    if len(columns) < len(part.flows):
        report.warn(f"{table}: the fire flows are not used. Give one with --fire-flow.")
    if totals := [name for name in columns if "total" in words(name)]:
        if left := [name.partition(" ")[2] for name in columns if name not in totals]:
            report.assume(f"{table}: the total is the demand, and {listed(left)} are its parts.")
        return totals
    labels = [name.partition(" ")[2] for name in columns]
    if len(columns) > 1 and any(words(label) <= _PARTS_OF_A_DEMAND for label in labels if label):
        report.faults.append(
            f"{table}: each column of demands is a scenario, but {listed(labels)} look like parts "
            'of one demand. Add a column with their sum, and "Total" in its header.'
        )
    return columns


def _note_gaps(part: NodeList, report: Report) -> None:
    columns = [
        name for name in part.flows if name.startswith("demand") and "fire" not in words(name)
    ]
    takers = [row for row in part.rows if any(row.get(name) for name in columns)]
    if gaps := [row.place.at(name) for row in takers for name in columns if name not in row]:
        report.assume(f"{gaps[0]}: no demand is given, so it is 0. Such cells: {len(gaps)}.")


def _flows(part: NodeList, columns: list[str]) -> list[Record]:
    flows = []
    for name in columns:
        kind, _, label = name.partition(" ")
        sign = 1 if kind == "injection" or part.lists_sources else -1
        for row in (row for row in part.rows if name in row):
            scenario = " ".join(filter(None, [row.get("scenario"), label * (len(columns) > 1)]))
            value = row[name] if row[name] is UNREADABLE else sign * row[name] + 0.0
            place = row.place.with_column("injection", name).with_column("node", "id")
            values = {"scenario": scenario or label, "node": row["id"], "injection": value}
            flows.append(Record(place, values | {"is_demand": sign < 0}))
    return flows


def _sources(lists: list[NodeList], network: _Network) -> list[str]:
    """The nodes that the file marks as sources, or else the one that most looks like it."""
    nodes, report, respell = network.nodes, network.report, respeller(network.nodes)
    takers = {row["node"] for row in network.demands if row["injection"] < 0}
    marked = [respell(row["id"]) for part in lists if part.lists_sources for row in part.rows]
    marked += [id for id, node in nodes.items() if "source" in words(node.get("role", ""))]
    for attribute in ("fixed", "level", "pressure", "head"):
        filled = [id for id, node in nodes.items() if attribute in node]
        is_for_all = takers.intersection(filled) and len(filled) > 1
        if not is_for_all and (attribute in ("fixed", "level") or not marked):
            marked += filled
    marked += [
        id
        for id, node in nodes.items()
        if id not in takers and node.get("pressure_min", 0) == node.get("pressure_max", 1)
    ]
    marked += [r["node"] for r in network.demands if r["injection"] > 0 and not r["is_demand"]]
    if marked:
        return [id for id in dict.fromkeys(marked) if id in nodes]
    idle = [id for id in nodes if id not in takers]
    unbound = [id for id in idle if "pressure_min" not in nodes[id]]
    for choice in (
        [id for id in unbound or idle if "source" in words(f"{id} {nodes[id].get('remark', '')}")],
        unbound if len(unbound) == 1 < len(nodes) - 1 else [],
        [id for id in idle if _is_highest(id, network)],
    ):
        if choice:
            report.assume(f"the supply comes from {listed(choice)}, which takes nothing itself.")
            return choice
    if takers and nodes:
        report.faults.append(
            f"{next(iter(nodes.values())).place.table}: no node is a source. Give the source's "
            f"pressure in a column {_source_column(network.fluid)}."
        )
    return []


def _source_column(fluid: Fluid) -> str:
    return '"Supply pressure (barg)"' if isinstance(fluid, Gas) else '"Water level (m)"'


def _is_highest(id: str, network: _Network) -> bool:
    """Whether a node's stated pressure or minimum is above that of every other."""

    def stated(node: Record) -> float:
        return max(network.value(node, a) for a in ("fixed", "pressure", "head", "pressure_min"))

    others = (node for other, node in network.nodes.items() if other != id)
    own = stated(network.nodes[id])
    return own > -inf and all(stated(node) < own for node in others)


def _set_limits(sources: list[str], defaults: Mapping[str, Any], network: _Network) -> None:
    report, is_gas = network.report, isinstance(network.fluid, Gas)
    takers = {row["node"] for row in network.demands if row["injection"] < 0}
    is_source, unbound, stated_for = set(sources), [], []
    for id in sources:
        _fix_pressure(network.nodes[id], defaults, network)
    for id, node in network.nodes.items():
        stated = [node[name] for name in ("fixed", "pressure", "head") if name in node]
        if stated and id not in is_source and "pressure_min" not in node:
            node["pressure_min"] = stated[0]
            stated_for.append(id)
        node.setdefault("pressure_max", defaults.get("pressure_max", inf))
        if "pressure_min" not in node:
            zero = Reading(0.0, Unit("", above="air" if is_gas else "ground"))
            node["pressure_min"] = defaults.get("pressure_min", zero)
            unbound += [node] if "pressure_min" not in defaults else []
    level = [network.nodes[id] for id in network.nodes if id in takers]
    if not is_gas and (level := [node for node in level if "height_m" not in node]):
        report.warn(
            f"{level[0].place}: no elevation is given for {listed(n['id'] for n in level)}, so the "
            'ground there is at 0 m. If it is not, give it in a column "Elevation (m)".'
        )
    if stated_for:
        report.assume(f"the pressure of {listed(stated_for)} is the least that they need.")
    if len(unbound) == len(network.nodes) - len(sources) > 0:
        report.notes.append(
            f"{NO_MINIMUM} Each may fall to that of the air. Add a column "
            f'"Min pressure ({"barg" if is_gas else "m"})", or give --min-pressure.'
        )
    elif customers := [node for node in unbound if node["id"] in takers]:
        report.warn(
            f"{customers[0].place}: {listed(node['id'] for node in customers)} may fall to the "
            "pressure of the air, as no minimum is given. Add one for each customer."
        )


def _fix_pressure(node: Record, defaults: Mapping[str, Any], network: _Network) -> None:
    stated = [node[name] for name in ("level", "fixed", "head", "pressure") if name in node]
    if "pressure_max" in node and not stated:
        return
    if "fixed" in defaults:
        stated.append(defaults["fixed"])
    if not stated and _is_highest(node["id"], network):
        stated.append(node["pressure_min"])
        network.report.assume(f'the source "{node["id"]}" is held at its minimum pressure.')
    if not stated and "height_m" in node and not isinstance(network.fluid, Gas):
        stated.append(Reading(0.0, Unit("", above="ground")))
        network.report.assume(f'the water in "{node["id"]}" stands at its elevation.')
    if not stated:
        network.report.faults.append(
            f'{node.place}: the source "{node["id"]}" has no pressure. '
            f"Give it in a column {_source_column(network.fluid)}."
        )
    node["pressure_min"] = node["pressure_max"] = (*stated, UNREADABLE)[0]


def _check_signs(sources: list[str], network: _Network) -> None:
    demands = [row for row in network.demands if row["is_demand"] and row["injection"]]
    customers = [row for row in demands if row["node"] not in sources]
    if customers and all(row["injection"] > 0 for row in customers):
        network.report.assume("the demands are all negative, and mean what the customers take.")
        for row in demands:
            row["injection"] *= -1


def _supply(sources: list[str], is_complete: bool, network: _Network) -> list[Record]:
    """Lets the sources without an injection supply what is needed. Returns the free injections."""
    if not network.demands and network.nodes:
        first = next(iter(network.nodes.values()))
        values = {"scenario": ONLY_SCENARIO, "node": first["id"], "injection": 0.0}
        network.demands.append(Record(first.place, values))
    scenarios: dict[str, list[Record]] = {}
    for row in network.demands:
        scenarios.setdefault(row["scenario"].casefold(), []).append(row)
    free = []
    for rows in scenarios.values():
        name, giving = rows[0]["scenario"], {row["node"] for row in rows if row["injection"] > 0}
        open_sources = [network.nodes[id] for id in sources if id not in giving]
        needed = -fsum(row["injection"] for row in rows if abs(row["injection"]) < inf)
        if (is_complete and giving) or isclose(needed, 0, abs_tol=1e-15):
            continue
        for node in open_sources:
            source = {"scenario": name, "node": node["id"]}
            if len(sources) == 1 and "capacity" not in node and needed > 0:
                own = [r for r in rows if r["node"] == node["id"] and abs(r["injection"]) < inf]
                if own:
                    own[0]["injection"] += needed
                else:
                    network.demands.append(Record(node.place, source | {"injection": needed}))
            else:
                low = 0.0 if isinstance(network.fluid, Gas) else -inf  # a reservoir may fill
                limits = {"low": low, "high": node.get("capacity", inf)}
                free.append(Record(node.place, source | limits))
    return free
