"""A GasLib .scn file."""

from math import inf
from xml.etree.ElementTree import Element

from pipeloop.formats.gaslib import xml
from pipeloop.formats.gaslib.network import Network
from pipeloop.formats.rows import Faults
from pipeloop.network.case import Interval, Scenario
from pipeloop.network.errors import InputError, listed

CONTRACT_TAGS = {"contractPressureMin": "lower", "contractPressureMax": "upper"}
NODE_TAGS = {"flow", "pressure", *CONTRACT_TAGS}


def scenario_tags(data: bytes, file: str) -> list[Element]:
    tags = xml.parse(data, file, "boundaryValue").findall("scenario")
    if not tags:
        raise InputError(f"{file} holds no <scenario>. Add one, or choose another nomination.")
    return tags


def read_scenario(
    tag: Element, file: str, name: str, network: Network, notes: list[str]
) -> Scenario:
    entries = [xml.Entry(child, file) for child in tag.iterfind("node")]
    _check_nodes(entries, file, network)
    injections: dict[str, float] = {}
    free: dict[str, Interval] = {}
    pressure_limits: dict[str, Interval] = {}
    beyond_capacity = []

    def read(entry: xml.Entry) -> None:
        node = network.case.node_by_id[entry.attribute("id")]
        least, most = network.capacities.get(node.id, (0.0, 0.0))
        floor, ceiling = _bounds(entry, "pressure", xml.BAR)
        low, high = _injection(entry) if node.id in network.capacities else _no_flow(entry)
        # Only what is tighter: a copy of the node's own limit would outlive a change to it.
        floor = floor if floor > node.pressure_min else -inf
        ceiling = ceiling if ceiling < node.pressure_max else inf
        if (floor, ceiling) != (-inf, inf):
            pressure_limits[node.id] = floor, ceiling
        if low > most or high < least:
            beyond_capacity.append(node.id)
        else:
            low, high = max(low, least), min(high, most)
        if low < high:
            free[node.id] = low, high
        elif low:
            injections[node.id] = low

    with Faults() as faults:
        faults.each(entries, read)
    if beyond_capacity:
        notes.append(
            f"{file} nominates flows outside the network file's limits at "
            f"{listed(beyond_capacity)}. The nomination is used as it stands."
        )
    unused = {child.tag for child in tag} - {"node"}
    unused |= {child for entry in entries for child in entry.unread} - NODE_TAGS
    if unused:
        notes.append(f"These tags of {file} are not used: {', '.join(sorted(unused))}.")
    return Scenario(name, injections, free, pressure_limits)


def _check_nodes(entries: list[xml.Entry], file: str, network: Network) -> None:
    """GasLib's networks share node names, so a nomination must also leave none out."""
    name = network.case.name
    named: set[str] = set()
    for entry in entries:
        if entry.attribute("id") in named:
            raise InputError(f"{entry.place} appears more than once. Keep one.")
        named.add(entry.attribute("id"))
    if unknown := sorted(named - network.case.node_by_id.keys()):
        raise InputError(
            f"{file} is a nomination for another network: {name} has no node {listed(unknown)}. "
            f"Choose a nomination made for {name}."
        )
    if missing := [id for id in network.capacities if id not in named]:
        raise InputError(
            f"{file} seems to be a nomination for another network: it gives no flow for "
            f"{listed(missing)} of {name}. Choose another, or give these nodes a flow of 0."
        )


def _injection(entry: xml.Entry) -> Interval:
    direction = entry.attribute("type").lower()
    if direction not in ("entry", "exit"):
        raise InputError(f'{entry.place} has the type "{direction}". Write "entry" or "exit".')
    if not entry.has("flow"):
        raise InputError(
            f"{entry.place} has no <flow>. Add one; a nomination by <power> is not modelled."
        )
    low, high = _bounds(entry, "flow", xml.MCM_PER_DAY)
    if low == -inf:
        low = min(high, 0.0)
    return (low, high) if direction == "entry" else (-high, -low)


def _no_flow(entry: xml.Entry) -> Interval:
    if entry.has("flow") and any(_bounds(entry, "flow", xml.MCM_PER_DAY)):
        raise InputError(
            f"{entry.place} has a flow, but is neither a source nor a sink. "
            "Is this a nomination for another network?"
        )
    return 0.0, 0.0


def _bounds(entry: xml.Entry, name: str, units: xml.Units) -> Interval:
    low, high = -inf, inf
    sides = [(tag, tag.get("bound", "").strip().lower()) for tag in entry.element.iterfind(name)]
    if name == "pressure":
        sides += [
            (tag, CONTRACT_TAGS[tag.tag]) for tag in entry.element if tag.tag in CONTRACT_TAGS
        ]
    for tag, side in sides:
        if side not in ("lower", "upper", "both"):
            raise InputError(
                f'{entry.place}: <{name}> has the bound "{side}". Write lower, upper or both.'
            )
        value = xml.quantity(tag, units, entry.place)
        low = low if side == "upper" else max(low, value)
        high = high if side == "lower" else min(high, value)
    if low > high:
        raise InputError(f"{entry.place}: the lower {name} is above the upper one. Correct one.")
    return low, high
