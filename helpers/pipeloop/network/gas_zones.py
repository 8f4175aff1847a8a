"""Pressure zones: the parts of a gas network between its stations."""

from collections.abc import Collection, Sequence

from pipeloop.network.elements import Arc, Element, Node, Pipe
from pipeloop.network.gas import NO_LIMIT_FROM_BAR
from pipeloop.network.graph import connected_parts
from pipeloop.network.units import ATMOSPHERE_BAR

WITHIN_A_ZONE = ("short_pipe", "valve", "resistor")


def typical_pressures(nodes: Sequence[Node], arcs: Collection[Arc]) -> dict[str, float]:
    """For each node, the pressure at which its zone's gas is weighed and has its viscosity.

    It is the highest that the zone can have throughout, so a fixed feed's where there is one.
    It comes from the network's own limits alone, and is the same for every design and scenario.
    """
    links = [(arc.from_node, arc.to_node) for arc in arcs if _is_within_a_zone(arc)]
    zones = connected_parts([node.id for node in nodes], links)
    zone_of = {id: number for number, zone in enumerate(zones) for id in zone}
    floors, ceilings = [0.0] * len(zones), [NO_LIMIT_FROM_BAR] * len(zones)

    def cap(id: str, ceiling: float) -> None:
        ceilings[zone_of[id]] = min(ceilings[zone_of[id]], ceiling)

    for node in nodes:
        floors[zone_of[node.id]] = max(floors[zone_of[node.id]], node.pressure_min)
        cap(node.id, node.pressure_max)
    stations = [arc for arc in arcs if isinstance(arc, Element)]
    for station in stations:
        if station.kind == "pressure_reducing_valve" and station.setting:
            cap(station.to_node, station.setting)
    boosters = [s for s in stations if s.ratio_max and s.ratio_min == s.ratio_max]
    for booster in boosters * len(boosters):  # they may follow each other in any order
        if zone_of[booster.from_node] != zone_of[booster.to_node]:
            cap(booster.to_node, ceilings[zone_of[booster.from_node]] * (booster.ratio_max or 1))
    levels = [
        ceiling if ceiling < NO_LIMIT_FROM_BAR else max(floor, ATMOSPHERE_BAR)
        for floor, ceiling in zip(floors, ceilings, strict=True)
    ]
    return {id: levels[zone] for id, zone in zone_of.items()}


def _is_within_a_zone(arc: Arc) -> bool:
    if isinstance(arc, Pipe):
        return not arc.closed
    return arc.kind in WITHIN_A_ZONE and arc.modes != ("closed",)
