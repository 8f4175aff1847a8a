"""The flow law and the capacity of a pipe: as it is, looped or resized."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pipeloop.network import darcy
from pipeloop.network.case import Case
from pipeloop.network.catalogue import Size
from pipeloop.network.curves import Curve, Parallel, PowerLaw, Series, Terms
from pipeloop.network.elements import Arc, Pipe
from pipeloop.network.fluids import USUAL_VELOCITY_M_PER_S, Water

LEVEL = 1e-9  # two height weights that are this close count as one
FITTINGS = PowerLaw(2.0)

# Pipes that differ only in length share one curve, and so what is cached in it.
_series, _parallel = lru_cache(maxsize=8192)(Series), lru_cache(maxsize=8192)(Parallel)


class Corridor(NamedTuple):
    """Parallel pipes. The resistance and the shares of the flow are those of the power law.

    Where that is not exact they are typical values, and the curve has the true shape.
    """

    resistance: float
    curve: Curve | None = None
    sizes: tuple[Size, ...] = ()
    shares: tuple[float, ...] = ()

    def flows(self, flow: float) -> list[float]:
        """What each pipe carries."""
        if isinstance(self.curve, Parallel):
            return self.curve.split(flow).tolist()
        return [flow * share / sum(self.shares) for share in self.shares]

    def capacity_at(self, case: Case, pressure: float) -> float:
        """By the sizes' limits and the velocity limit, with the low end at this pressure."""
        return self.capacity([capacity(case, size, pressure) for size in self.sizes])

    def capacity(self, limits: Sequence[float]) -> float:
        """The flow at which the first of the pipes reaches its limit."""
        if isinstance(self.curve, Parallel) and min(limits) < math.inf:
            pairs = zip(self.curve.terms, limits, strict=True)
            drop = min(r * curve.drop(limit) for (r, curve), limit in pairs if limit < math.inf)
            return float(self.curve.flow(drop))
        pipes = zip(limits, self.shares, strict=True)
        return min((limit * sum(self.shares) / share for limit, share in pipes), default=0.0)


def capacity(case: Case, size: Size, pressure: float) -> float:
    """The most that one pipe of a size may carry, by its own limit and the velocity limit."""
    velocity = case.velocity_max_m_per_s
    if math.isinf(velocity):
        return size.flow_max
    return min(size.flow_max, case.fluid.flow_at(velocity, size.diameter_mm, pressure))


def corridor(case: Case, pipe: Pipe, loops: Sequence[Size], lost: bool = False) -> Corridor:
    """A pipe with its loops, or the loops alone."""
    alpha, own = case.fluid.flow_exponent, Size(pipe.diameter_mm, 0.0)
    sizes = tuple(loops) if lost else (*loops, own)
    if not sizes:
        return Corridor(math.inf)
    if loops and not pipe.minor_loss and (frozen := _frozen(case, pipe)):
        parts = darcy.conductances([_bore(pipe, size) for size in sizes], *frozen)
        return Corridor(pipe.length_km / sum(parts) ** 2, None, sizes, tuple(parts))
    shares = [loop_share(case, pipe, size) for size in loops]
    curves = [_wall_curve(case, pipe, size) for size in loops]
    _, curve = _with_fittings(case, pipe, own)
    if not lost:
        shares, curves = [*shares, 1.0], [*curves, curve]
    total, curve = sum(shares), curves[0]
    if len(curves) > 1 and any(curves):
        pairs = zip(shares, curves, strict=True)
        curve = _parallel(tuple(((total / s) ** alpha, c or PowerLaw(alpha)) for s, c in pairs))
    return Corridor(resistance(case, pipe) * total**-alpha, curve, sizes, tuple(shares))


def resized(case: Case, pipe: Pipe, size: Size, lost: bool = False) -> Corridor:
    """A new pipe of this size in the pipe's place, with the same fittings."""
    if lost or size.diameter_mm == 0:
        return Corridor(math.inf)
    factor, curve = _with_fittings(case, pipe, size)
    level = _wall_resistance(case, pipe, size, pipe.length_km)
    return Corridor(factor * level * slope_factor(case, pipe), curve, (size,), (1.0,))


def in_series(terms: Terms) -> Curve:
    """The curve of stretches in a row, for the sum of their resistances."""
    total = sum(part for part, _ in terms)
    return _series(tuple((part / total, curve) for part, curve in terms))


def resistance(case: Case, arc: Arc) -> float:
    """The resistance of an unchanged pipe, or of a drag resistor."""
    if isinstance(arc, Pipe):
        return resized(case, arc, Size(arc.diameter_mm, 0.0)).resistance
    assert arc.drag_factor is not None and arc.diameter_mm is not None
    one_diameter_km = arc.diameter_mm / 1e6  # the drag factor is friction · length / diameter
    level = case.fluid.resistance(one_diameter_km, arc.diameter_mm, arc.drag_factor)
    return level * slope_factor(case, arc)


def minor_resistance(case: Case, diameter_mm: float, coefficient: float) -> float:
    """The resistance of a fitting that loses this many velocity heads, for the exponent 2."""
    if isinstance(case.fluid, Water):
        return darcy.MINOR_LOSS_S2_PER_M * coefficient / (diameter_mm / 1e3) ** 4
    return case.fluid.resistance(diameter_mm / 1e6, diameter_mm, coefficient)


def slope_factor(case: Case, arc: Arc) -> float:
    """The mean of the height weight along an evenly sloping pipe."""
    start = case.height_weight(case.node_by_id[arc.from_node])
    end = case.height_weight(case.node_by_id[arc.to_node])
    if math.isclose(start, end, rel_tol=LEVEL):
        return start
    return (end - start) / math.log(end / start)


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


def loop_share(case: Case, pipe: Pipe, size: Size) -> float:
    """What a loop carries, as a multiple of the flow in the pipe that it follows."""
    fluid = case.fluid
    ratio = (size.diameter_mm / pipe.diameter_mm) ** fluid.diameter_exponent
    if size.roughness is not None or case.has_pipe_curves:  # otherwise it has the pipe's friction
        own = friction(case, pipe, size.diameter_mm, size.roughness)
        ratio *= friction(case, pipe, pipe.diameter_mm) / own
    if pipe.minor_loss:
        ratio *= _with_fittings(case, pipe, Size(pipe.diameter_mm, 0.0))[0]
    return ratio ** (1 / fluid.flow_exponent)


def _wall_resistance(case: Case, pipe: Pipe, size: Size, length_km: float) -> float:
    wall = friction(case, pipe, size.diameter_mm, size.roughness)
    return case.fluid.resistance(length_km, size.diameter_mm, wall)


def _wall_curve(case: Case, pipe: Pipe, size: Size) -> Curve | None:
    """The wall's friction as the flow changes it, for the resistance of the power law."""
    if not case.has_pipe_curves or (size.roughness is None and pipe.friction_factor is not None):
        return None
    per_km = case.fluid.pipe_curve(*_bore(pipe, size), case.typical_pressure.get(pipe.from_node))
    return per_km and _series(((1 / _wall_resistance(case, pipe, size, 1.0), per_km),))


def _with_fittings(case: Case, pipe: Pipe, size: Size) -> tuple[float, Curve | None]:
    """The factor that a pipe's minor loss puts on its wall's resistance, and their joint curve."""
    wall = _wall_curve(case, pipe, size)
    if not pipe.minor_loss:
        return 1.0, wall
    alpha = case.fluid.flow_exponent
    fittings = minor_resistance(case, size.diameter_mm, pipe.minor_loss)
    fittings /= _wall_resistance(case, pipe, size, pipe.length_km)
    if wall is None and alpha == FITTINGS.exponent:
        return 1 + fittings, None
    usual_flow = USUAL_VELOCITY_M_PER_S * math.pi * (size.diameter_mm / 2e3) ** 2
    factor = 1 + fittings * usual_flow ** (FITTINGS.exponent - alpha)
    return factor, _series(((1 / factor, wall or PowerLaw(alpha)), (fittings / factor, FITTINGS)))


def _frozen(case: Case, pipe: Pipe) -> tuple[float, float] | None:
    """The flow and the viscosity at which a pipe's Darcy-Weisbach friction is frozen, if it is."""
    if not case.frozen_flows or pipe.id not in case.frozen_flows or pipe.friction_factor:
        return None
    assert isinstance(case.fluid, Water) and case.fluid.viscosity_m2_per_s is not None
    return case.frozen_flows[pipe.id], case.fluid.viscosity_m2_per_s


def _bore(pipe: Pipe, size: Size) -> darcy.Bore:
    roughness = pipe.roughness if size.roughness is None else size.roughness
    assert roughness is not None
    return darcy.Bore(size.diameter_mm, roughness)
