"""Pressure zones: the parts of a gas network between its stations."""

from collections.abc import Collection, Sequence

from pipeloop.network.elements import Arc, Node, Pipe
from pipeloop.network.gas import NO_LIMIT_FROM_BAR
from pipeloop.network.graph import connected_parts
from pipeloop.network.units import ATMOSPHERE_BAR

WITHIN_A_ZONE = ("short_pipe", "valve", "resistor")


def typical_pressures(nodes: Sequence[Node], arcs: Collection[Arc]) -> dict[str, float]:
    """For each node, the pressure at which its zone's gas is weighed and has its viscosity.

    It is the highest that the zone can have throughout, so a fixed feed's where there is one.
    It comes from the nodes' limits alone, and is the same for every design and scenario.
    """
    by_id = {node.id: node for node in nodes}
    links = [
        (arc.from_node, arc.to_node)
        for arc in arcs
        if isinstance(arc, Pipe) or arc.kind in WITHIN_A_ZONE
    ]
    settings = {
        arc.to_node: arc.setting
        for arc in arcs
        if not isinstance(arc, Pipe) and arc.kind == "pressure_reducing_valve" and arc.setting
    }
    typical: dict[str, float] = {}
    for zone in connected_parts(by_id, links):
        ceiling = min(min(by_id[id].pressure_max, settings.get(id, NO_LIMIT_FROM_BAR)) for id in zone)
        floor = max(by_id[id].pressure_min for id in zone)
        level = max(floor, ceiling if ceiling < NO_LIMIT_FROM_BAR else ATMOSPHERE_BAR)
        typical |= dict.fromkeys(zone, level)
    return typical
