"""The resistance and the flow limits of a pipe, as it is, looped or resized."""

import math
from collections.abc import Sequence

from pipeloop.network import darcy
from pipeloop.network.case import Case, Interval
from pipeloop.network.catalogue import Size
from pipeloop.network.elements import Arc, Pipe
from pipeloop.network.fluids import Water


def slope_factor(case: Case, arc: Arc) -> float:
    """The mean of the height weight along an evenly sloping pipe."""
    start = case.height_weight(case.node_by_id[arc.from_node])
    end = case.height_weight(case.node_by_id[arc.to_node])
    if math.isclose(start, end, rel_tol=1e-9):
        return start
    return (end - start) / math.log(end / start)


def _frozen(case: Case, pipe: Pipe) -> tuple[float, float] | None:
    """The flow and the viscosity at which a pipe's Darcy-Weisbach friction is frozen, if it is."""
    if pipe.id not in case.frozen_flows or pipe.friction_factor is not None:
        return None
    assert isinstance(case.fluid, Water) and case.fluid.viscosity_m2_per_s is not None
    return case.frozen_flows[pipe.id], case.fluid.viscosity_m2_per_s


def _bore(pipe: Pipe, size: Size) -> darcy.Bore:
    roughness = pipe.roughness if size.roughness is None else size.roughness
    assert roughness is not None
    return darcy.Bore(size.diameter_mm, roughness)


def friction(case: Case, pipe: Pipe, diameter_mm: float, roughness: float | None = None) -> float:
    """The friction at a diameter, for the given roughness or else the pipe's own."""
    if frozen := _frozen(case, pipe):
        return darcy.bore_friction(_bore(pipe, Size(diameter_mm, 0.0, roughness)), *frozen)
    if roughness is not None:
        return case.fluid.friction(diameter_mm, roughness)
    if pipe.friction_factor is not None:
        return pipe.friction_factor
    assert pipe.roughness is not None
    return case.fluid.friction(diameter_mm, pipe.roughness)


def resistance(case: Case, arc: Arc) -> float:
    """The resistance of an unchanged pipe, or of a drag resistor."""
    if isinstance(arc, Pipe):
        wall = friction(case, arc, arc.diameter_mm)
        level = case.fluid.resistance(arc.length_km, arc.diameter_mm, wall)
    else:
        assert arc.drag_factor is not None and arc.diameter_mm is not None
        one_diameter_km = arc.diameter_mm / 1e6  # the drag factor is friction · length / diameter
        level = case.fluid.resistance(one_diameter_km, arc.diameter_mm, arc.drag_factor)
    return level * slope_factor(case, arc)


def sized_resistance(case: Case, pipe: Pipe, size: Size) -> float:
    """The resistance of a new pipe of this size in the pipe's place."""
    if size.diameter_mm == 0:
        return math.inf
    wall = friction(case, pipe, size.diameter_mm, size.roughness)
    return case.fluid.resistance(pipe.length_km, size.diameter_mm, wall) * slope_factor(case, pipe)


def loop_share(case: Case, pipe: Pipe, size: Size) -> float:
    """What a loop carries, as a multiple of the flow in the pipe that it follows."""
    fluid = case.fluid
    ratio = (size.diameter_mm / pipe.diameter_mm) ** fluid.diameter_exponent
    if size.roughness is not None:
        own = friction(case, pipe, size.diameter_mm, size.roughness)
        ratio *= friction(case, pipe, pipe.diameter_mm) / own
    return ratio ** (1 / fluid.flow_exponent)


def capacity(case: Case, size: Size) -> float:
    """The most that one pipe of a size may carry, by its own limit and the velocity limit."""
    if size.diameter_mm == 0:
        return 0.0
    area_m2 = math.pi * (size.diameter_mm / 2e3) ** 2
    return min(size.flow_max, case.velocity_max_m_per_s * area_m2)


def corridor(case: Case, pipe: Pipe, loops: Sequence[Size], lost: bool = False) -> Interval:
    """The resistance and the capacity of a pipe with its loops, or of the loops alone."""
    if (frozen := _frozen(case, pipe)) and loops:
        sizes = [*loops] if lost else [*loops, Size(pipe.diameter_mm, 0.0)]
        parts = darcy.conductances([_bore(pipe, size) for size in sizes], *frozen)
        limits = (capacity(case, size) / part for size, part in zip(sizes, parts, strict=True))
        return pipe.length_km / sum(parts) ** 2, min(limits) * sum(parts)
    members = [(loop_share(case, pipe, size), capacity(case, size)) for size in loops]
    if not lost:
        members.append((1.0, capacity(case, Size(pipe.diameter_mm, 0.0))))
    if not members:
        return math.inf, 0.0
    total = sum(share for share, _ in members)
    most = min(limit * total / share for share, limit in members)
    return resistance(case, pipe) * total**-case.fluid.flow_exponent, most
