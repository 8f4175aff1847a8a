"""A few lines that say how a case was understood, in the user's own units."""

from collections import Counter
from math import fsum, inf

from pipeloop.network.case import Case
from pipeloop.network.elements import Node
from pipeloop.network.fluids import Gas

MOST_NAMED = 4


def understood(case: Case) -> list[str]:
    """Counts, length, demand, sources and units. The assumptions are among `case.notes`."""
    counts = Counter({"node": len(case.nodes), "pipe": len(case.pipes)})
    counts.update(element.kind.replace("_", " ") for element in case.elements)
    parts = ", ".join(f"{count:,} {name}{'s' * (count != 1)}" for name, count in counts.items())
    length = _shown(case, "length", fsum(pipe.length_km for pipe in case.pipes))
    demands = [
        f"{_shown(case, 'flow', -fsum(q for q in s.injections.values() if q < 0))} in {s.name}"
        for s in case.scenarios
    ]
    sources = [_source(case, node) for node in case.sources]
    units = [f"{name} in {case.unit(name).label}" for name in ("pressure", "flow", "diameter")]
    if isinstance(case.fluid, Gas):
        units[0] += " (gauge)" if case.unit("pressure").shown(0.0) < 0 else " (absolute)"
    elif not case.unit("pressure").above:
        units[0] = f"head in {case.unit('pressure').label}"
    return [
        f"Read {case.name}: {case.fluid.name}, {parts}, {length} of pipe.",
        f"Demand: {_some(demands)}.",
        f"Sources: {_some(sources) or 'none'}.",
        f"Units: {', '.join(units)}{f', prices in {case.currency}' * bool(case.currency)}.",
    ]


def _source(case: Case, node: Node) -> str:
    if node.pressure_max == inf:
        return node.id
    bound = "" if node.pressure_min == node.pressure_max else "up to "
    if isinstance(case.fluid, Gas):
        return f"{node.id} at {bound}{_shown(case, 'pressure', node.pressure_max, node.height_m)}"
    return f"{node.id} at a head of {bound}{_shown(case, 'height', node.pressure_max)}"


def _shown(case: Case, quantity: str, value: float, height_m: float = 0.0) -> str:
    unit = case.unit(quantity)
    number = unit.shown(value, height_m) + 0.0
    return f"{number:,.0f} {unit.label}" if abs(number) >= 1000 else f"{number:.4g} {unit.label}"


def _some(texts: list[str]) -> str:
    rest = f"; and {len(texts) - MOST_NAMED:,} more" if len(texts) > MOST_NAMED else ""
    return "; ".join(texts[:MOST_NAMED]) + rest
