"""A network of pipes alone, as Lenz and Becker (2021) make of GasLib-40."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from pipeloop.network.case import Case, Interval, Scenario
from pipeloop.network.elements import Element, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.graph import connected_parts, first_of_group
from pipeloop.network.kinds import kind_of
from pipeloop.network.kinds.base import AutomaticKind

A = TypeVar("A", Pipe, Element)


def contracted(case: Case) -> Case:
    """The case in which the two ends of each compressor, valve and the like are one node.

    That node has the first one's id and place, the sum of the injections and the limits that all
    share. Resistors with a drag factor stay, since they act as pipes do.
    """
    controls = [element for element in case.elements if element.drag_factor is None]
    if not controls:
        return case
    in_the_way = [e.id for e in controls if isinstance(kind_of(e), AutomaticKind)]
    in_the_way += [node.id for node in case.nodes if node.emitter_coefficient]
    in_the_way += [
        id for s in case.scenarios for id in (*s.statuses, *s.empty_tanks, *s.full_tanks)
    ]
    if in_the_way:
        raise InputError(
            f"{case.name} cannot be made passive: its pressures rest on the pumps, valves, tanks "
            f"or emitters {listed(in_the_way)}. Leave that option out."
        )
    joining = [e for e in controls if e.build_cost is None and e.modes != ("closed",)]
    groups = connected_parts(case.node_by_id, [(e.from_node, e.to_node) for e in joining])
    merged = first_of_group(groups)

    nodes, widened = [], []
    for group in groups:
        members = [case.node_by_id[id] for id in group]
        limits = [(node.pressure_min, node.pressure_max) for node in members]
        low, high = _merged_limits(limits)
        nodes.append(replace(members[0], pressure_min=low, pressure_max=high))
        if not _overlap(limits):
            widened.append(group[0])
    pipes = _reconnected(case.pipes, merged)
    resistors = _reconnected(tuple(e for e in case.elements if e.drag_factor is not None), merged)
    kept = {pipe.id for pipe in pipes} | {resistor.id for resistor in resistors}

    notes = []
    if joining:
        names = listed(element.id for element in joining)
        notes.append(f"The two ends of {names} are merged into one node, to leave only pipes.")
    if lost := sorted(case.arc_by_id.keys() - kept - {element.id for element in joining}):
        notes.append(f"The passive network has no place for {listed(lost)}.")
    if widened:
        notes.append(
            f"The nodes merged into {listed(widened)} share no pressure; the widest holds."
        )
    return replace(
        case,
        nodes=tuple(nodes),
        pipes=pipes,
        elements=resistors,
        scenarios=tuple(_scenario(case, scenario, groups, kept) for scenario in case.scenarios),
        notes=(*case.notes, *notes),
    )


def _overlap(limits: list[Interval]) -> bool:
    return max(low for low, _ in limits) <= min(high for _, high in limits)


def _merged_limits(limits: list[Interval]) -> Interval:
    lows, highs = zip(*limits, strict=True)
    return (max(lows), min(highs)) if _overlap(limits) else (min(lows), max(highs))


def _reconnected(arcs: tuple[A, ...], merged: Mapping[str, str]) -> tuple[A, ...]:
    """Without those whose ends became one node: they could carry nothing."""
    moved = (replace(a, from_node=merged[a.from_node], to_node=merged[a.to_node]) for a in arcs)
    return tuple(arc for arc in moved if arc.from_node != arc.to_node)


def _scenario(case: Case, scenario: Scenario, groups: list[list[str]], kept: set[str]) -> Scenario:
    injections: dict[str, float] = {}
    free: dict[str, Interval] = {}
    limits: dict[str, Interval] = {}
    for group in groups:
        if fixed := [scenario.injections[id] for id in group if id in scenario.injections]:
            injections[group[0]] = sum(fixed)
        if ranges := [scenario.free[id] for id in group if id in scenario.free]:
            free[group[0]] = sum(low for low, _ in ranges), sum(high for _, high in ranges)
        if any(id in scenario.pressure_limits for id in group):
            own = [case.pressure_limits(case.node_by_id[id], scenario) for id in group]
            limits[group[0]] = _merged_limits(own)
    outages = tuple(id for id in scenario.outages if id in kept)
    return replace(
        scenario, injections=injections, free=free, pressure_limits=limits, outages=outages
    )
