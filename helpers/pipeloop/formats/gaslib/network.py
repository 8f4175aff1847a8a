"""A GasLib .net file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from statistics import median
from typing import Any

from pipeloop.formats import numbers
from pipeloop.formats.gaslib import xml
from pipeloop.formats.gaslib.gas import mean_gas
from pipeloop.formats.gaslib.xml import Entry
from pipeloop.formats.rows import Faults
from pipeloop.network.case import Case, Interval
from pipeloop.network.elements import Arc, Element, Node, Pipe
from pipeloop.network.errors import InputError, listed

ASSUMED_RATIO = 2.0  # a .net file states no compression ratio
MORGEN_ROW = re.compile(rb"^\s*[PSCV]\s*[,;]\s*\d+\s*[,;]\s*\d+", re.MULTILINE)
NODE_KINDS = ("source", "sink", "innode")
THERMAL_TAGS = {
    "heatTransferCoefficient",
    "coefficient-A-heatCapacity",
    "coefficient-B-heatCapacity",
    "coefficient-C-heatCapacity",
}
DRAG_TAGS = {"dragFactorIn", "dragFactorOut", "diameterIn", "diameterOut"}


@dataclass(frozen=True)
class Network:
    """A case without scenarios, and the limits on the injection of each source and sink."""

    case: Case
    capacities: dict[str, Interval]


def read_network(data: bytes, file: str, name: str) -> Network:
    notes: list[str] = []
    if MORGEN_ROW.search(data[:4096]) and b"<" not in data[:4096]:
        raise InputError(
            f"{file} is a network of the program morgen, a CSV table without pressure limits or "
            "demands, and not GasLib's XML. Copy its pipes into a `pipeloop template` workbook."
        )
    root = xml.parse(data, file, "network", notes)
    node_entries = [Entry(tag, file) for tag in root.iterfind("nodes/*")]
    arc_entries = [Entry(tag, file) for tag in root.iterfind("connections/*")]
    sources = [entry for entry in node_entries if entry.kind == "source"]
    if not sources:
        raise InputError(f"{file} has no <source> among its <nodes>, and so no gas. Add one.")

    with Faults() as faults:
        nodes = faults.each(node_entries, _node)
        capacities = faults.each([e for e in node_entries if e.kind != "innode"], _capacity)
        arcs = faults.each(arc_entries, _arc)

    typical_bar = median(node.pressure_min + node.pressure_max for node in nodes) / 2
    gas = mean_gas(sources, typical_bar)
    limited = _with_pipe_limits(nodes, arc_entries)
    notes += [
        f"The sources' gases are averaged into one, at {gas.temperature_k:.5g} K everywhere and "
        f"with the compressibility of {typical_bar:.3g} bar. Heat exchange is not modelled.",
        *_node_notes(nodes, limited, arcs),
        *_station_notes(arc_entries),
    ]
    unread = {tag for entry in node_entries + arc_entries for tag in entry.unread}
    if unread := unread - THERMAL_TAGS - DRAG_TAGS:
        notes.append(f"These tags of {file} are not used: {', '.join(sorted(unread))}.")
    case = Case(
        name=name,
        fluid=gas,
        nodes=tuple(limited),
        pipes=tuple(arc for arc in arcs if isinstance(arc, Pipe)),
        elements=tuple(arc for arc in arcs if isinstance(arc, Element)),
        scenarios=(),
        source=f"GasLib file {file}",
        notes=tuple(notes),
    )
    return Network(case, dict(capacities))


def _node(entry: Entry) -> Node:
    if entry.kind not in NODE_KINDS:
        raise InputError(f"{entry.place}: a node must be one of {', '.join(NODE_KINDS)}.")

    def coordinate(name: str) -> float | None:
        text = entry.element.get(name, "").strip()
        return numbers.plain(text, f"{entry.place}: {name}") if text else None

    return Node(
        id=entry.attribute("id"),
        pressure_min=entry.value("pressureMin", xml.BAR),
        pressure_max=entry.value("pressureMax", xml.BAR),
        x=coordinate("x"),
        y=coordinate("y"),
        height_m=entry.value("height", xml.M, 0.0),
    )


def _capacity(entry: Entry) -> tuple[str, Interval]:
    low = entry.value("flowMin", xml.MCM_PER_DAY, -inf)
    high = entry.value("flowMax", xml.MCM_PER_DAY, inf)
    return entry.attribute("id"), (low, high) if entry.kind == "source" else (-high, -low)


def _arc(entry: Entry) -> Arc:
    shared: dict[str, Any] = {
        "id": entry.attribute("id"),
        "from_node": entry.attribute("from"),
        "to_node": entry.attribute("to"),
        "flow_min": entry.value("flowMin", xml.MCM_PER_DAY, -inf),
        "flow_max": entry.value("flowMax", xml.MCM_PER_DAY, inf),
    }
    match entry.kind:
        case "pipe":
            return Pipe(
                length_km=entry.value("length", xml.KM),
                diameter_mm=entry.value("diameter", xml.MM),
                roughness=entry.value("roughness", xml.MM),
                **shared,
            )
        case "shortPipe":
            return Element(kind="short_pipe", **shared)
        case "resistor":
            return _resistor(entry, shared)
        case "valve":
            largest = entry.value("pressureDifferentialMax", xml.BAR_DIFFERENCE, inf)
            return Element(kind="valve", drop_max_bar=largest, **shared)
        case "controlValve":
            return _control_valve(entry, shared)
        case "compressorStation":
            station = _station(entry) | shared
            return Element(kind="compressor", ratio_min=1.0, ratio_max=ASSUMED_RATIO, **station)
    raise InputError(f"{entry.place}: a <{entry.kind}> is not modelled. Remove or replace it.")


def _resistor(entry: Entry, shared: dict[str, Any]) -> Element:
    if entry.has("pressureLoss") and entry.has("dragFactor"):
        raise InputError(f"{entry.place} has both <pressureLoss> and <dragFactor>. Keep one.")
    if entry.has("pressureLoss"):
        loss_bar = entry.value("pressureLoss", xml.BAR_DIFFERENCE)
        if loss_bar:
            return Element(kind="resistor", loss_bar=loss_bar, **shared)
    else:
        drag, diameter_mm = entry.value("dragFactor", xml.NUMBER), entry.value("diameter", xml.MM)
        if drag:
            return Element(kind="resistor", drag_factor=drag, diameter_mm=diameter_mm, **shared)
    return Element(kind="short_pipe", **shared)


def _control_valve(entry: Entry, shared: dict[str, Any]) -> Element:
    if entry.has("pressureSet"):
        raise InputError(
            f"{entry.place}: a preset outlet pressure (<pressureSet>) is not modelled. "
            "Give <pressureDifferentialMin> and <pressureDifferentialMax> instead."
        )
    return Element(
        kind="control_valve",
        drop_min_bar=entry.value("pressureDifferentialMin", xml.BAR_DIFFERENCE, 0.0),
        drop_max_bar=entry.value("pressureDifferentialMax", xml.BAR_DIFFERENCE, inf),
        **_station(entry),
        **shared,
    )


def _station(entry: Entry) -> dict[str, Any]:
    """What compressor stations and control valves have in common."""
    bypass = entry.element.get("internalBypassRequired", "1").strip().lower()
    if bypass not in ("0", "1", "false", "true"):
        raise InputError(f'{entry.place}: internalBypassRequired is "{bypass}". Write 0 or 1.')
    has_bypass = bypass in ("1", "true")
    inlet_loss = entry.value("pressureLossIn", xml.BAR_DIFFERENCE, 0.0)
    outlet_loss = entry.value("pressureLossOut", xml.BAR_DIFFERENCE, 0.0)
    inlet_min = entry.value("pressureInMin", xml.BAR, 0.0)
    outlet_max = entry.value("pressureOutMax", xml.BAR, inf)
    # The file's limits are the station's, at its two nodes. Ours hold inside the losses.
    return {
        "modes": ("active", "bypass", "closed") if has_bypass else ("active", "closed"),
        "inlet_min_bar": round(max(inlet_min - inlet_loss, 0.0), 12),
        "outlet_max_bar": round(outlet_max + outlet_loss, 12),
        "inlet_loss_bar": inlet_loss,
        "outlet_loss_bar": outlet_loss,
    }


def _with_pipe_limits(nodes: list[Node], arcs: list[Entry]) -> list[Node]:
    limits: dict[str, list[Interval]] = {n.id: [(n.pressure_min, n.pressure_max)] for n in nodes}
    for pipe in (entry for entry in arcs if entry.kind == "pipe"):
        own = pipe.value("pressureMin", xml.BAR, -inf), pipe.value("pressureMax", xml.BAR, inf)
        for end in (pipe.attribute("from"), pipe.attribute("to")):
            limits.get(end, []).append(own)
    return [
        replace(node, pressure_min=max(lows), pressure_max=min(highs))
        for node in nodes
        for lows, highs in [zip(*limits[node.id], strict=True)]
    ]


def _node_notes(nodes: list[Node], limited: list[Node], arcs: list[Arc]) -> Iterator[str]:
    if narrowed := [new.id for old, new in zip(nodes, limited, strict=True) if old != new]:
        yield f"A pipe's pressure limits hold at its ends, and narrow {listed(narrowed)}."
    height = {node.id: node.height_m for node in nodes}
    sloping = [
        arc.id
        for arc in arcs
        if isinstance(arc, Element)
        and arc.drag_factor is None
        and height.get(arc.from_node) != height.get(arc.to_node)
    ]
    if sloping:
        yield f"The difference in height across {listed(sloping)} does not change the pressure."


def _station_notes(arcs: list[Entry]) -> Iterator[str]:
    if any(entry.kind == "compressorStation" for entry in arcs):
        yield (
            "Compressors burn no gas and, unless --max-ratio says otherwise, raise the pressure by "
            f"a ratio of 1 to {ASSUMED_RATIO:g}. A .cs file's machines serve only for warnings."
        )
    with_drag = [
        entry.attribute("id")
        for entry in arcs
        if any(entry.value(tag, xml.NUMBER, 0.0) for tag in ("dragFactorIn", "dragFactorOut"))
    ]
    if with_drag:
        yield f"The drag of the piping inside {listed(with_drag)} is ignored."
