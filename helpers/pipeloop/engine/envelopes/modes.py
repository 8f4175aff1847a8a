"""Polygons around the options that are not curves: modes, and pipes that are absent or shut."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Floats, Record, Records, kernel, leaf_kernel
from pipeloop.engine.laws.tables import Laws
from pipeloop.engine.laws.tabulated import NO_CURVE, inverse_at, least_charge, value_at
from pipeloop.engine.model.arrays import HIGH, LOW, MODE, SHUT, Domain, Model

INLET, OUTLET = 0, 1  # the coordinates of a polygon of pressures
INLET_POTENTIAL = 0  # one of potentials has this and, as the points of a curve do, `DROP`
MOST_LIMITS = 250  # of one mode

Ends = tuple[float, float, float, float]  # the inlet's lowest and highest pressure, the outlet's


@kernel
def pressure_of(potential: float, weight: float, power: int) -> float:
    return np.sqrt(max(potential, 0.0) / weight) if power == 2 else potential


@kernel
def potential_of(pressure: float, weight: float, power: int) -> float:
    return weight * pressure * pressure if power == 2 else pressure


@kernel
def end_pressures(potential: Floats, weight: Floats, power: int, arc: Record) -> Ends:
    return (
        pressure_of(potential[arc.tail, LOW], weight[arc.tail], power),
        pressure_of(potential[arc.tail, HIGH], weight[arc.tail], power),
        pressure_of(potential[arc.head, LOW], weight[arc.head], power),
        pressure_of(potential[arc.head, HIGH], weight[arc.head], power),
    )


@kernel
def scratch_polygon(model: Model) -> Floats:
    """Room for any polygon. Each limit of a mode adds at most one corner."""
    return np.empty((4 * (min(len(model.limits), MOST_LIMITS) + 4), 2))


@kernel
def _put(out: Floats, row: int, first: float, second: float) -> int:
    out[row, 0], out[row, 1] = first, second
    return row + 1


@kernel
def _clip(out: Floats, count: int, inlet: float, outlet: float, bound: float) -> int:
    """Sutherland and Hodgman's step: keep the part of a polygon that lies within one limit."""
    spare = kept = len(out) // 2
    for here in range(count):
        there = (here + 1) % count
        excess = inlet * out[here, INLET] + outlet * out[here, OUTLET] - bound
        next_excess = inlet * out[there, INLET] + outlet * out[there, OUTLET] - bound
        if excess <= 0 and kept < len(out):
            kept = _put(out, kept, out[here, INLET], out[here, OUTLET])
        if (excess <= 0) != (next_excess <= 0) and kept < len(out):
            part = excess / (excess - next_excess)
            run, rise = out[there, INLET] - out[here, INLET], out[there, OUTLET] - out[here, OUTLET]
            kept = _put(out, kept, out[here, INLET] + part * run, out[here, OUTLET] + part * rise)
    for here in range(kept - spare):
        _put(out, here, out[spare + here, INLET], out[spare + here, OUTLET])
    return kept - spare


@leaf_kernel
def true_pressure(laws: Laws, root: float) -> float:
    """The polygons' pressures are the roots of the potentials, which real gas's are only nearly."""
    return root if laws.pressure == NO_CURVE else value_at(laws.segments, laws.pressure, root)[0]


@leaf_kernel
def _with_power(laws: Laws, limit: Record, load: float) -> tuple[float, float, float]:
    """A compressor's power as a limit on its pressures, at this flow times z."""
    inverse_ratio = value_at(laws.segments, limit.ratio_curve, load)[0]
    bound = limit.bound - inverse_ratio * limit.discharge_loss
    if limit.inlet != 0:
        return limit.inlet, inverse_ratio, bound
    return inverse_ratio, limit.outlet, bound


@leaf_kernel
def limit_excess(laws: Laws, limit: Record, flow: float, inlet: float, outlet: float) -> float:
    """By how much a flow and two roots of potentials break a limit."""
    per_inlet, per_outlet, bound = limit.inlet, limit.outlet, limit.bound
    if limit.ratio_curve != NO_CURVE:
        z = value_at(laws.segments, limit.z_curve, inlet if limit.inlet != 0 else outlet)[0]
        per_inlet, per_outlet, bound = _with_power(laws, limit, abs(flow) * z)
    inlet, outlet = true_pressure(laws, inlet), true_pressure(laws, outlet)
    return limit.flow * flow + per_inlet * inlet + per_outlet * outlet - bound


@leaf_kernel
def _along_chord(laws: Laws, factor: float, low: float, high: float) -> tuple[float, float]:
    """A slope and an offset whose line lies below factor · pressure between two roots."""
    rise = true_pressure(laws, high) - true_pressure(laws, low)
    slope = factor * (rise / (high - low) if high - low > params.NO_WIDTH else 1.0)
    return slope, least_charge(laws.segments, laws.pressure, (-slope, factor, 0.0), low, high)


@leaf_kernel
def linear_limit(
    laws: Laws, limit: Record, low: float, high: float, ends: Ends
) -> tuple[float, float, float]:
    """The inlet, outlet and bound of a linear relaxation, between these flows and roots."""
    inlet_min, inlet_max, outlet_min, outlet_max = ends
    inlet, outlet, bound = limit.inlet, limit.outlet, limit.bound
    if limit.ratio_curve != NO_CURVE:
        least, most = (inlet_min, inlet_max) if inlet != 0 else (outlet_min, outlet_max)
        z = least_charge(laws.segments, limit.z_curve, (0.0, 1.0, 0.0), least, most)
        inlet, outlet, bound = _with_power(laws, limit, max(low, -high, 0.0) * z)
    if laws.pressure == NO_CURVE or (inlet == -outlet and bound == limit.flow == 0):
        return inlet, outlet, bound
    if inlet * outlet == limit.flow == 0 and bound * (inlet + outlet) > 0:
        below, above = inverse_at(laws.segments, laws.pressure, bound / (inlet + outlet))
        return inlet, outlet, max((inlet + outlet) * below, (inlet + outlet) * above)
    inlet, inlet_offset = _along_chord(laws, inlet, inlet_min, inlet_max)
    outlet, outlet_offset = _along_chord(laws, outlet, outlet_min, outlet_max)
    return inlet, outlet, bound - inlet_offset - outlet_offset


@leaf_kernel
def mode_polygon(
    laws: Laws, limits: Records, low: float, high: float, ends: Ends, out: Floats
) -> int:
    """The corners (inlet, outlet) of the pressures that a mode allows at some flow in a range.

    The second half of `out` is scratch space.
    """
    inlet_min, inlet_max, outlet_min, outlet_max = ends
    count = _put(out, 0, inlet_min, outlet_min)
    count = _put(out, count, inlet_max, outlet_min)
    count = _put(out, count, inlet_max, outlet_max)
    count = _put(out, count, inlet_min, outlet_max)
    for limit in limits:
        inlet, outlet, bound = limit.inlet, limit.outlet, limit.bound
        if laws.pressure != NO_CURVE or limit.ratio_curve != NO_CURVE:
            inlet, outlet, bound = linear_limit(laws, limit, low, high, ends)
        bound = bound - min(limit.flow * low, limit.flow * high) + params.POTENTIAL_MARGIN
        count = _clip(out, count, inlet, outlet, bound)
    return count


@kernel
def enclose_potentials(
    count: int, inlet_weight: float, outlet_weight: float, power: int, out: Floats
) -> int:
    """Turn a polygon of pressures into vertices (inlet potential, drop) that enclose its image.

    Squaring bends each edge into a parabola, which lies within the triangle of its ends and the
    product of its ends.
    """
    spare = len(out) // 2
    for here in range(count):
        _put(out, spare + here, out[here, INLET], out[here, OUTLET])
    kept = 0
    for here in range(count):
        inlet, outlet = out[spare + here, INLET], out[spare + here, OUTLET]
        there = spare + (here + 1) % count
        run, rise = out[there, INLET] - inlet, out[there, OUTLET] - outlet
        if abs(run) + abs(rise) < params.MERGED_CORNER and (kept or here < count - 1):
            continue
        upstream = potential_of(inlet, inlet_weight, power)
        kept = _put(out, kept, upstream, upstream - potential_of(outlet, outlet_weight, power))
        bend = abs(run * rise * (inlet * rise - outlet * run))
        if power == 2 and bend > params.NO_WIDTH * (abs(run) + abs(rise)):
            upstream = inlet_weight * inlet * out[there, INLET]
            kept = _put(out, kept, upstream, upstream - outlet_weight * outlet * out[there, OUTLET])
    return kept


@kernel
def region(model: Model, domain: Domain, arc: Record, row: int, out: Floats) -> int:
    """Vertices (inlet potential, drop) around what the option allows at any of its flows."""
    option, own, potential = model.options[domain.ids[row]], domain.bounds[row], domain.potential
    if option.kind == MODE:
        limits, weight = model.limits[option.first_limit : option.last_limit], model.weight
        ends = end_pressures(potential, weight, model.power, arc)
        count = mode_polygon(model.laws, limits, own.flow_min, own.flow_max, ends, out)
        return enclose_potentials(count, weight[arc.tail], weight[arc.head], model.power, out)
    least, most = drop_range(potential, arc)
    if option.kind == SHUT:
        least, most = while_shut(option, least, most)
    return _put(out, _put(out, 0, 0.0, least), 0.0, most)


@kernel
def drop_range(potential: Floats, arc: Record) -> tuple[float, float]:
    least = potential[arc.tail, LOW] - potential[arc.head, HIGH]
    return least, potential[arc.tail, HIGH] - potential[arc.head, LOW]


@kernel
def while_shut(option: Record, least: float, most: float) -> tuple[float, float]:
    """The part of a range of drops that keeps a check valve closed."""
    if option.one_way > 0:
        return least, min(most, option.shutoff)
    return max(least, option.shutoff), most


@leaf_kernel
def density_of(laws: Laws, potential: float) -> float:
    """Of a gas, at a potential of weight one."""
    root = np.sqrt(max(potential, 0.0))
    return root if laws.density == NO_CURVE else value_at(laws.segments, laws.density, root)[0]


@leaf_kernel
def potential_for(laws: Laws, density: float) -> float:
    """The inverse of `density_of`, rounded down."""
    root = (
        density if laws.density == NO_CURVE else inverse_at(laws.segments, laws.density, density)[0]
    )
    return root * root * (1 - params.RELATIVE_MARGIN)
