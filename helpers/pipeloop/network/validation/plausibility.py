"""Warnings about values that are allowed, but probably in the wrong unit or mistyped."""

from collections.abc import Iterator, Mapping
from math import inf, log

from pipeloop.network.case import Case
from pipeloop.network.catalogue import Size
from pipeloop.network.errors import listed
from pipeloop.network.fluids import Gas
from pipeloop.network.gas import NO_LIMIT_FROM_BAR

PRICE_OUTLIER = 1.35  # off the power law through a row's two neighbours, by this factor


def warnings(case: Case) -> list[str]:
    return [f"Warning: {text}" for text in _warnings(case)]


def _warnings(case: Case) -> Iterator[str]:
    sized = [pipe for pipe in case.pipes if not pipe.is_unsized]
    diameters = {f'pipe "{pipe.id}"': pipe.diameter_mm for pipe in sized}
    lengths = {f'pipe "{pipe.id}"': pipe.length_km for pipe in case.pipes}
    roughness = {f'pipe "{p.id}"': p.roughness for p in case.pipes if p.roughness is not None}
    heights = {f'node "{node.id}"': node.height_m for node in case.nodes}
    yield from _outside(diameters, "a diameter of {:g} mm", 10, 10_000)
    yield from _outside(heights, "a height of {:g} m", -4000, 6000)
    yield from _unconnected(case)
    yield from _commented_out(case)
    if isinstance(case.fluid, Gas):
        limits = {f'node "{n.id}"': n.pressure_max for n in case.nodes if n.pressure_max < inf}
        yield from _outside(lengths, "a length of {:g} km", 0, 2000)
        yield from _outside(roughness, "a roughness of {:g} mm", 0, 5)
        yield from _outside(limits, "a maximum pressure of {:g} bar (absolute)", 1, 1000)
        gas = case.fluid
        ends = (end for node in case.nodes for end in (node.pressure_min, node.pressure_max))
        yield from gas.warnings(max((end for end in ends if end < NO_LIMIT_FROM_BAR), default=0))
        yield from _outside({"the gas": gas.temperature_k}, "a temperature of {:g} K", 200, 400)
        yield from _outside({"the gas": gas.relative_density}, "a relative density of {:g}", 0, 3)
        yield from _outside({"the gas": gas.compressibility}, "a compressibility of {:g}", 0.2, 2)
    else:
        yield from _outside(lengths, "a length of {:g} km", 0, 200)
        if case.friction_depends_on_flow:
            yield from _outside(roughness, "a roughness of {:g} mm", 0, 20)
            shares = {f'pipe "{p.id}"': (p.roughness or 0) / p.diameter_mm for p in sized}
            yield from _outside(shares, "a roughness of {:.3g} times its diameter", 0, 1)
        else:
            yield from _outside(roughness, "a Hazen-Williams C of {:g}", 30, 200)
        yield from _above_the_sources(case)
    if case.catalogue is not None:
        sizes = [size for size in case.catalogue.sizes if size.diameter_mm > 0]
        rows = {f"catalogue entry {n}": size.diameter_mm for n, size in enumerate(sizes, start=1)}
        yield from _outside(rows, "a diameter of {:g} mm", 10, 10_000)
        yield from _price_outlier(sizes)


def _outside(values: Mapping[str, float], what: str, low: float, high: float) -> Iterator[str]:
    odd = [name for name, value in values.items() if not low <= value <= high]
    if odd:
        others = f" So do {len(odd) - 1} more." if len(odd) > 1 else ""
        yield (
            f"{odd[0]} has {what.format(values[odd[0]])}, which is implausible.{others} "
            "Check the value and its unit."
        )


def _unconnected(case: Case) -> Iterator[str]:
    ends = {end for arc in case.arc_by_id.values() for end in (arc.from_node, arc.to_node)}
    if alone := [node.id for node in case.nodes if node.id not in ends]:
        others = f" Nor are {len(alone) - 1} more." if len(alone) > 1 else ""
        yield f'node "{alone[0]}" is not connected to anything.{others} Add a pipe, or remove it.'


def _commented_out(case: Case) -> Iterator[str]:
    scenarios = [scenario.name for scenario in case.scenarios]
    for ids in (case.node_by_id, case.arc_by_id, scenarios):
        marked = [id for id in ids if str(id).startswith("#")]
        if 0 < len(marked) < len(ids):
            yield (
                f'{listed(marked)}: a "#" before a full row is part of its id, and the row '
                "counts. To leave a row out, delete it."
            )


def _above_the_sources(case: Case) -> Iterator[str]:
    """Without pumps, no head reaches that of the highest source while water flows."""
    sources = {node.id: node.pressure_max for node in case.sources}
    highest = max(sources.values(), default=inf)
    above = [n for n in case.nodes if n.id not in sources and n.pressure_min >= highest - 1e-9]
    if above and not case.elements:
        others = f" So do {len(above) - 1} more." if len(above) > 1 else ""
        yield (
            f'node "{above[0].id}" needs a head of {above[0].pressure_min:g} m, and no source '
            f"exceeds {highest:g} m.{others} Check whether the minima are too high, or are maxima."
        )


def _price_outlier(sizes: list[Size]) -> Iterator[str]:
    rows = sorted((s.diameter_mm, s.cost_per_km) for s in sizes if s.cost_per_km > 0)
    misfits = {}
    for (d0, c0), (d1, c1), (d2, c2) in zip(rows, rows[1:], rows[2:], strict=False):
        expected = log(c0) + log(c2 / c0) * log(d1 / d0) / log(d2 / d0)
        misfits[d1] = abs(log(c1) - expected)
    if misfits and max(misfits.values()) > log(PRICE_OUTLIER):
        yield (
            f"the catalogue's price for {max(misfits, key=misfits.__getitem__):g} mm is out of "
            "line with its neighbours. Check that row's diameter and cost."
        )
