"""A pandapipes network as a case. Nodes have the junctions' indices as ids."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import fsum, inf, prod
from pathlib import Path
from statistics import fmean

from pipeloop.formats.files import read_text
from pipeloop.formats.pandapipes.branches import Branches, in_service
from pipeloop.formats.pandapipes.document import Document, Row
from pipeloop.formats.pandapipes.fluid import read_gas
from pipeloop.network.case import Case, Scenario
from pipeloop.network.elements import Arc, Element, Node, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.graph import connected_parts
from pipeloop.network.units import ATMOSPHERE_BAR, Unit, air_pressure_bar

TABLES = ("junction", "pipe", "valve", "ext_grid", "sink", "source", "compressor", "press_control")
HEADROOM = 2.0  # the assumed upper limit, over the highest absolute pressure that the file sets
MILLIBAR_BELOW_BAR = 0.5  # a network that is fed below this gauge pressure is shown in mbar
SAME_TEMPERATURE_K = 1.0


@dataclass(frozen=True, repr=False)
class Origin:
    """The user's file, for the writer."""

    text: str


def read(path: str | Path) -> Case:
    """The part of the network that an external grid supplies, in one scenario, `base`."""
    path = Path(path)
    notes: list[str] = []
    text = read_text(path, notes)
    document = Document(text, path.name)
    notes.extend(_other_tables(document))
    junctions = {str(row.index): row for row in document.rows("junction")}
    heights_m = {id: row.number("height_m", 0.0) for id, row in junctions.items()}
    branches = Branches(document, heights_m)
    arcs = [arc for arc in branches.read() if arc.from_node != arc.to_node]
    feeds = _feeds(document, branches)
    supplied = _supplied(junctions, arcs, feeds, path.name)
    feeds = {id: bar for id, bar in feeds.items() if id in supplied}
    arcs = [arc for arc in arcs if arc.from_node in supplied and arc.to_node in supplied]
    elements = tuple(arc for arc in arcs if isinstance(arc, Element))
    kg_per_s = _injections(document, branches)
    notes.extend(_unsupplied_notes(junctions, supplied, kg_per_s))
    kg_per_s = {id: value for id, value in kg_per_s.items() if value and id in supplied}

    held = branches.held_bar | feeds
    highest = max(*held.values(), *(element.setting or 0.0 for element in elements), 1.0)
    highest *= prod(max(element.ratio_max or 1.0, 1.0) for element in elements)
    # Where gas only flows down pipes from the feeds, no upper limit is needed to bound it.
    is_bounded = not elements and all(value < 0 for value in kg_per_s.values())
    ceiling = inf if is_bounded else HEADROOM * highest
    notes.append(
        "Assumed: every junction needs at least the pressure of the air, since the file has no "
        "limits; --min-pressure gives one."
        + ("" if is_bounded else f" None may exceed {ceiling:.4g} bar absolute.")
    )
    places = {str(row.index): row for row in document.rows("junction_geodata")}
    nodes = tuple(
        _node(id, heights_m[id], held.get(id), ceiling, places.get(id))
        for id in junctions
        if id in supplied
    )
    pipes = tuple(arc for arc in arcs if isinstance(arc, Pipe))
    temperature_k = _temperature(document, pipes, supplied, notes)
    gas = read_gas(document, temperature_k, highest, notes)
    scenario = _scenario({id: value / gas.kg_per_s for id, value in kg_per_s.items()}, feeds)
    is_low = highest < ATMOSPHERE_BAR + MILLIBAR_BELOW_BAR
    label, factor = ("mbar", 1e-3) if is_low else ("bar", 1.0)
    return Case(
        name=path.stem,
        fluid=gas,
        nodes=nodes,
        pipes=pipes,
        elements=elements,
        scenarios=(scenario,),
        source=f"pandapipes file {path.name}",
        notes=tuple(notes),
        units={
            "pressure": Unit(f"{label}g", factor, "air"),
            "drop": Unit(label, factor),
            "flow": Unit("kg/s", 1 / gas.kg_per_s),
        },
        origin=Origin(text),
    )


def _other_tables(document: Document) -> Iterator[str]:
    """Refuses the components that are not modelled, and notes the user's own tables."""
    faults = []
    for name in document.table_names:
        if name in TABLES or name.startswith(("res_", "_")) or name.endswith("_geodata"):
            continue
        try:
            rows = in_service(document, name)
        except InputError:  # every component has a plain table
            yield f"The table {name} is not used."
            continue
        if rows and (name == "controller" or any("junction" in str(c) for c in rows[0].cells)):
            indices = listed(str(row.index) for row in rows)
            faults.append(
                f"{document.file}: the {name} {indices} is not modelled. Set its in_service to "
                f"False, or replace it by one of: {', '.join(TABLES[1:])}."
            )
        elif rows:
            yield f"The table {name} is not used."
    if faults:
        raise InputError(*faults)


def _feeds(document: Document, branches: Branches) -> dict[str, float]:
    """The absolute pressure at each external grid. pandapipes averages those at one junction."""
    gauges = defaultdict(list)
    for row in in_service(document, "ext_grid"):
        if row.cells.get("type") != "t":  # that kind fixes a temperature alone
            gauges[branches.junction(row, "junction")].append(row.number("p_bar"))
    return {id: fmean(bar) + air_pressure_bar(branches.heights_m[id]) for id, bar in gauges.items()}


def _supplied(
    junctions: Mapping[str, Row], arcs: list[Arc], feeds: Mapping[str, float], file: str
) -> set[str]:
    """As in pandapipes, a junction that is out of service is in use if gas reaches it."""
    live = {id for id in feeds if junctions[id].flag("in_service")}
    links = [
        (arc.from_node, arc.to_node)
        for arc in arcs
        if not (arc.closed if isinstance(arc, Pipe) else arc.modes == ("closed",))
    ]
    parts = [part for part in connected_parts(junctions, links) if not live.isdisjoint(part)]
    if not parts:
        raise InputError(f"{file} has no ext_grid in service that fixes a pressure. Add one.")
    return {id for part in parts for id in part}


def _injections(document: Document, branches: Branches) -> dict[str, float]:
    kg_per_s: dict[str, float] = defaultdict(float)
    for table, sign in (("sink", -1), ("source", 1)):
        for row in in_service(document, table):
            flow = row.number("mdot_kg_per_s", 0.0) * row.number("scaling", 1.0)
            kg_per_s[branches.junction(row, "junction")] += sign * flow
    return kg_per_s


def _unsupplied_notes(
    junctions: Mapping[str, Row], supplied: set[str], kg_per_s: Mapping[str, float]
) -> Iterator[str]:
    if dropped := [id for id in junctions if id not in supplied]:
        yield (
            f"The junctions {listed(dropped)} are cut off from every external grid. "
            "They are left out, as in pandapipes."
        )
    if revived := [
        id for id, r in junctions.items() if id in supplied and not r.flag("in_service")
    ]:
        yield (
            f"Warning: the junctions {listed(revived)} are out of service, but their pipes are "
            "not. They are used, as in pandapipes."
        )
    if unserved := [id for id in dropped if kg_per_s.get(id)]:
        yield f"Warning: the sinks and sources at the junctions {listed(unserved)} are not served."


def _node(id: str, height_m: float, held: float | None, ceiling: float, place: Row | None) -> Node:
    low, high = (air_pressure_bar(height_m), ceiling) if held is None else (held, held)
    if place is None or not (place.has("x") and place.has("y")):
        return Node(id, low, high, height_m=height_m)
    return Node(id, low, high, place.number("x"), place.number("y"), height_m)


def _temperature(
    document: Document, pipes: tuple[Pipe, ...], supplied: set[str], notes: list[str]
) -> float:
    """The mean along the pipes. An external grid sets the temperature of its own junction."""
    rows = [row for row in document.rows("junction") if str(row.index) in supplied]
    kelvin = {str(row.index): row.number("tfluid_k") for row in rows}
    for row in in_service(document, "ext_grid"):
        if row.cells.get("type") != "p" and row.has("t_k"):
            kelvin[str(row.reference("junction"))] = row.number("t_k")
    low, high = min(kelvin.values()), max(kelvin.values())
    if low <= 0:
        raise InputError(f"{document.file} has a temperature of {low:g} K. Give it in kelvin.")
    along = [(kelvin[pipe.from_node] + kelvin[pipe.to_node]) / 2 for pipe in pipes]
    mean = fmean(along, [abs(p.length_km) for p in pipes]) if pipes else fmean(kelvin.values())
    if high - low > SAME_TEMPERATURE_K:
        notes.append(
            f"Warning: the junctions have {low:g} to {high:g} K. The gas has their mean of "
            f"{mean:.5g} K everywhere."
        )
    return round(mean, 9)


def _scenario(injections: dict[str, float], feeds: Mapping[str, float]) -> Scenario:
    if len(feeds) > 1:
        return Scenario("base", injections, dict.fromkeys(feeds, (-inf, inf)))
    [feed] = feeds  # it has no choice, and some methods refuse a free injection
    others = {id: value for id, value in injections.items() if id != feed}
    return Scenario("base", others | {feed: -fsum(others.values())})
