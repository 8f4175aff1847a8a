"""Upper limits that stand for "no limit", such as 99999.

A solver cannot tell millibars apart within a range of 99999 bar. Such a limit is lowered, not
removed, as a network with compressors needs finite limits.
"""

from dataclasses import replace
from math import inf

from pipeloop.network.case import Case, Scenario
from pipeloop.network.graph import connected_parts
from pipeloop.network.kinds import kind_of

HIGHEST_BAR = 1000.0
HIGHEST_HEAD_M = 9000.0
FAR_FACTOR = 10.0  # a pressure this many times another is far above it
FAR_HEAD_M = 1000.0  # and so is a head this much higher


def capped(case: Case) -> Case:
    """The case with each limit that is out of reach lowered, and with a warning if there is one."""
    ceiling = _ceiling(case)
    highs = [(node.id, node.pressure_max) for node in case.nodes]
    highs += [(id, high) for s in case.scenarios for id, (_, high) in s.pressure_limits.items()]
    too_high = {id: high for id, high in highs if ceiling < high < inf}
    if not too_high:
        return case
    in_zone = _zone_ceilings(case)

    def lowered(id: str, high: float) -> float:
        return min(ceiling, in_zone[id]) if ceiling < high < inf else high

    def with_lowered_limits(scenario: Scenario) -> Scenario:
        limits = scenario.pressure_limits.items()
        return replace(
            scenario, pressure_limits={id: (low, lowered(id, high)) for id, (low, high) in limits}
        )

    (id, high), *rest = too_high.items()
    unit = case.fluid.pressure_unit
    what = "pressure" if case.fluid.name == "gas" else "head"
    others = f" So do {len(rest)} more." if rest else ""
    note = (
        f'Warning: node "{id}" has a maximum {what} of {high:g} {unit}, which is out of reach.'
        f"{others} It is lowered to {lowered(id, high):g} {unit}. Check its unit."
    )
    return replace(
        case,
        nodes=tuple(
            replace(node, pressure_max=lowered(node.id, node.pressure_max)) for node in case.nodes
        ),
        scenarios=tuple(map(with_lowered_limits, case.scenarios)),
        notes=(*case.notes, note),
    )


def _ceiling(case: Case) -> float:
    """Far above every minimum, and above the sources or else any pressure that pipes hold."""
    highest = max((node.pressure_max for node in case.sources), default=inf)
    if any(kind_of(element).can_lift(element) for element in case.elements):
        highest = inf
    physical = HIGHEST_BAR if case.fluid.name == "gas" else HIGHEST_HEAD_M
    highest_low = max(_minima(case).values(), default=0.0)
    return max(min(_far_above(case, highest), physical), _far_above(case, highest_low))


def _zone_ceilings(case: Case) -> dict[str, float]:
    """By node. Among nodes that pipes join, the pressure is highest where the flow enters."""
    entries = {node.id for node in case.sources}
    entries.update(end for e in case.elements for end in (e.from_node, e.to_node))
    minima = _minima(case)
    ceilings: dict[str, float] = {}
    for zone in connected_parts(case.node_by_id, ((p.from_node, p.to_node) for p in case.pipes)):
        highs = [case.node_by_id[id].pressure_max for id in zone if id in entries] or [inf]
        highest = max(*highs, *(minima[id] for id in zone))
        ceilings |= dict.fromkeys(zone, _far_above(case, highest))
    return ceilings


def _minima(case: Case) -> dict[str, float]:
    """Each node's highest minimum in any scenario."""
    minima = {node.id: node.pressure_min for node in case.nodes}
    for scenario in case.scenarios:
        minima |= {id: max(minima[id], low) for id, (low, _) in scenario.pressure_limits.items()}
    return minima


def _far_above(case: Case, pressure: float) -> float:
    return FAR_FACTOR * pressure if case.fluid.name == "gas" else pressure + FAR_HEAD_M
