"""Feasibility-based bound tightening, by the balance at each node and the law of each arc."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.conductance import (
    conductance_range,
    is_removed,
    limit_conductance,
    remove_option,
)
from pipeloop.engine.envelopes.modes import (
    INLET,
    OUTLET,
    density_of,
    drop_range,
    end_pressures,
    linear_limit,
    mode_polygon,
    potential_for,
    potential_of,
    scratch_polygon,
    while_shut,
)
from pipeloop.engine.jit import Flags, Floats, Ints, Record, Records, kernel, leaf_kernel
from pipeloop.engine.laws.power_law import drop_of, speed_of
from pipeloop.engine.laws.tabulated import NO_CURVE, inverse_at, value_at
from pipeloop.engine.model.arrays import HIGH, LOW, PIPE, SHUT, Domain, Model
from pipeloop.engine.params import POTENTIAL_MARGIN
from pipeloop.engine.propagation.linking import synchronise


class Reach(NamedTuple):
    """The flows, and the potentials at its ends, that an arc's options still allow."""

    flow_min: float
    flow_max: float
    tail_min: float
    tail_max: float
    head_min: float
    head_max: float


def tighten(model: Model, domain: Domain, max_sweeps: int) -> bool:
    """Propagate within and between the scenarios. False if the domain is empty."""
    if not len(model.decision_arcs):
        return propagate(model, domain, max_sweeps)
    synchronise(model, domain)
    for _ in range(params.SCENARIO_ROUNDS):
        if not (compact(domain) and propagate(model, domain, max_sweeps)):
            return False
        if not synchronise(model, domain):
            break
    return compact(domain)


@leaf_kernel
def _flows_between(model: Model, option: Record, least: float, most: float) -> tuple[float, float]:
    """The flows of a whole pipe whose drop lies in a range."""
    if option.curve == NO_CURVE:
        return option.fixed * speed_of(least, model.alpha), option.fixed * speed_of(
            most, model.alpha
        )
    segments, resistance = model.laws.segments, option.resistance
    low = inverse_at(segments, option.curve, least / resistance)[0]
    return low, inverse_at(segments, option.curve, most / resistance)[1]


@leaf_kernel
def _clip_curve(
    model: Model, option: Record, own: Record, least: float, most: float
) -> tuple[float, float]:
    """Keep the flows of a tabulated option whose drop lies in a range. Return its drops then."""
    segments, resistance = model.laws.segments, option.resistance
    at_low = resistance * value_at(segments, option.curve, own.flow_min)[0]
    at_high = resistance * value_at(segments, option.curve, own.flow_max)[0]
    if at_low > most or at_high < least:
        remove_option(own)
    elif at_low < least or at_high > most:
        low, high = _flows_between(model, option, least, most)
        own.flow_min, own.flow_max = max(own.flow_min, low), min(own.flow_max, high)
    return max(at_low, least), min(at_high, most)


@kernel
def _clip_power_law(
    option: Record, own: Record, slowest: float, fastest: float
) -> tuple[float, float]:
    """Keep the flows and conductances whose ratio lies in a range. Return those ratios then."""
    narrow, wide = conductance_range(option, own)
    low = own.flow_min = max(own.flow_min, min(narrow * slowest, wide * slowest))
    high = own.flow_max = min(own.flow_max, max(narrow * fastest, wide * fastest))
    if narrow < wide and low <= high:
        needed = low / fastest if low > 0 else high / slowest if high < 0 else 0.0
        allowed = high / slowest if slowest > 0 else low / fastest if fastest < 0 else np.inf
        if needed > narrow or allowed < wide:
            limit_conductance(option, own, min(needed, wide), max(allowed, narrow))
    return low / (wide if low > 0 else narrow), high / (narrow if high > 0 else wide)


@leaf_kernel
def _pipe_reach(model: Model, domain: Domain, number: int, least: float, most: float) -> Reach:
    """Clip a pipe's options to a flow interval and to its ends' potentials."""
    options, ids, bounds, potential = model.options, domain.ids, domain.bounds, domain.potential
    arc, rows = model.arcs[number], range(domain.start[number], domain.start[number + 1])
    tail, head, weight = arc.tail, arc.head, model.weight
    least_drop, most_drop = drop_range(potential, arc)
    least_drop, most_drop = least_drop - POTENTIAL_MARGIN, most_drop + POTENTIAL_MARGIN
    own_least, own_most = least_drop, most_drop
    if options[ids[domain.start[number]]].blends:  # a blend keeps limits that its parts would break
        own_least, own_most, low, high = -np.inf, np.inf, np.inf, -np.inf
        for row in rows:
            flows = _flows_between(model, options[ids[row]], least_drop, most_drop)
            low, high = min(low, flows[LOW]), max(high, flows[HIGH])
            if options[ids[row]].kind != PIPE:
                low, high = min(low, 0.0), max(high, 0.0)
        least, most = max(least, low), min(most, high)
    slowest, fastest = speed_of(own_least, model.alpha), speed_of(own_most, model.alpha)
    flow_low = speed_low = drop_low = least_density = np.inf
    flow_high = speed_high = drop_high = density = -np.inf
    for row in rows:
        option, own = options[ids[row]], bounds[row]
        own.flow_min, own.flow_max = max(own.flow_min, least), min(own.flow_max, most)
        if option.capacity < np.inf:
            if density < 0:
                lower_end = min(
                    potential[tail, HIGH] / weight[tail], potential[head, HIGH] / weight[head]
                )
                density = density_of(model.laws, lower_end)
            own.flow_min = max(own.flow_min, -option.capacity * density)
            own.flow_max = min(own.flow_max, option.capacity * density)
        is_power_law = option.kind == PIPE and option.curve == NO_CURVE
        low, high = least_drop, most_drop
        if is_power_law:
            low, high = _clip_power_law(option, own, slowest, fastest)
        elif option.kind == PIPE and not is_removed(own):
            low, high = _clip_curve(model, option, own, own_least, own_most)
        elif option.kind == SHUT:
            low, high = while_shut(option, low, high)
        if is_removed(own) or (option.kind == SHUT and low > high):
            remove_option(own)
            continue
        if is_power_law:
            speed_low, speed_high = min(speed_low, low), max(speed_high, high)
        else:
            drop_low, drop_high = min(drop_low, low), max(drop_high, high)
        flow_low, flow_high = min(flow_low, own.flow_min), max(flow_high, own.flow_max)
        least_density = min(least_density, max(own.flow_min, -own.flow_max, 0.0) / option.capacity)
    drop_low = min(drop_low, drop_of(speed_low, model.alpha)) - POTENTIAL_MARGIN
    drop_high = max(drop_high, drop_of(speed_high, model.alpha)) + POTENTIAL_MARGIN
    floor = potential_for(model.laws, least_density) if 0 < least_density < np.inf else -np.inf
    return Reach(
        flow_low,
        flow_high,
        max(potential[head, LOW] + drop_low, floor * weight[tail]),
        potential[head, HIGH] + drop_high,
        max(potential[tail, LOW] - drop_high, floor * weight[head]),
        potential[tail, HIGH] - drop_low,
    )


@kernel
def _control_reach(
    model: Model, domain: Domain, arc: int, least: float, most: float, polygon: Floats
) -> Reach:
    """Clip a control's modes to a flow interval and to its ends' potentials."""
    weight, power = model.weight, model.power
    tail, head = model.arcs[arc].tail, model.arcs[arc].head
    ends = end_pressures(domain.potential, weight, power, model.arcs[arc])
    flow_low = inlet_low = outlet_low = np.inf
    flow_high = inlet_high = outlet_high = -np.inf
    for row in range(domain.start[arc], domain.start[arc + 1]):
        option, own = model.options[domain.ids[row]], domain.bounds[row]
        low, high = max(own.flow_min, least), min(own.flow_max, most)
        limits = model.limits[option.first_limit : option.last_limit]
        count = mode_polygon(model.laws, limits, low, high, ends, polygon) if low <= high else 0
        for limit in limits:
            if limit.flow != 0 and count > 0:
                per_inlet, per_outlet, bound = linear_limit(model.laws, limit, low, high, ends)
                used = np.inf
                for k in range(count):
                    inlet, outlet = polygon[k, INLET], polygon[k, OUTLET]
                    used = min(used, per_inlet * inlet + per_outlet * outlet)
                edge = (bound - used + 2 * POTENTIAL_MARGIN) / limit.flow
                low, high = (low, min(high, edge)) if limit.flow > 0 else (max(low, edge), high)
        if count == 0 or low > high:
            remove_option(own)
            continue
        own.flow_min, own.flow_max = low, high
        flow_low, flow_high = min(flow_low, low), max(flow_high, high)
        for k in range(count):
            inlet, outlet = polygon[k, INLET], polygon[k, OUTLET]
            inlet_low, inlet_high = min(inlet_low, inlet), max(inlet_high, inlet)
            outlet_low, outlet_high = min(outlet_low, outlet), max(outlet_high, outlet)
    return Reach(
        flow_low,
        flow_high,
        potential_of(inlet_low, weight[tail], power) - POTENTIAL_MARGIN,
        potential_of(inlet_high, weight[tail], power) + POTENTIAL_MARGIN,
        potential_of(outlet_low, weight[head], power) - POTENTIAL_MARGIN,
        potential_of(outlet_high, weight[head], power) + POTENTIAL_MARGIN,
    )


@leaf_kernel
def _intersect(intervals: Floats, index: int, low: float, high: float) -> bool:
    """Intersect an interval with another, and say whether that is worth passing on."""
    before = intervals[index, HIGH] - intervals[index, LOW]
    intervals[index, LOW] = max(intervals[index, LOW], low)
    intervals[index, HIGH] = min(intervals[index, HIGH], high)
    after = intervals[index, HIGH] - intervals[index, LOW]
    return after < before * (1 - params.WORTH_PROPAGATING) and before > params.NO_WIDTH


@leaf_kernel
def _balance(
    arcs: Records,
    touching: Ints,
    node: int,
    supply: Floats,
    flow: Floats,
    due: Flags,
    unsure: Flags,
) -> bool:
    """Bound each flow at a node by the others. False if they cannot add up."""
    least = most = 0.0
    size = abs(supply[node, LOW]) + abs(supply[node, HIGH]) + 1.0
    for arc in touching:
        leaves = arcs[arc].tail == node
        least += flow[arc, LOW] if leaves else -flow[arc, HIGH]
        most += flow[arc, HIGH] if leaves else -flow[arc, LOW]
        size += abs(flow[arc, LOW]) + abs(flow[arc, HIGH])
    can_rise = supply[node, HIGH] - least + params.SUM_ERROR * size
    can_fall = most - supply[node, LOW] + params.SUM_ERROR * size
    if min(can_rise, can_fall) < -params.BALANCE_MARGIN:
        return False
    can_rise, can_fall = max(can_rise, 0.0), max(can_fall, 0.0)
    if supply[node, HIGH] > supply[node, LOW]:
        low, high = supply[node, HIGH] - can_rise, supply[node, LOW] + can_fall
        _intersect(supply, node, min(low, high), high)
    for arc in touching:
        leaves = arcs[arc].tail == node
        up, down = (can_rise, can_fall) if leaves else (can_fall, can_rise)
        low, high = flow[arc, HIGH] - down, flow[arc, LOW] + up
        if _intersect(flow, arc, min(low, high), max(low, high)):
            due[arc] = unsure[arcs[arc].head if leaves else arcs[arc].tail] = True
    return True


@kernel
def _bound_stations(model: Model, supply: Floats, flow: Floats, due: Flags, unsure: Flags) -> None:
    """No control needs to carry more than passes through its cluster of controls.

    Flow that circles among controls alone can be taken away without changing any pressure.
    """
    arcs, station = model.arcs, model.station
    entering, leaving = np.zeros(len(station)), np.zeros(len(station))
    for node in range(len(station)):
        if station[node] >= 0:
            low, high = supply[node, LOW], supply[node, HIGH]
            for k in range(model.node_start[node], model.node_start[node + 1]):
                number = model.node_arcs[k]
                if arcs[number].inlet_row < 0:
                    arrives = arcs[number].head == node
                    low += flow[number, LOW] if arrives else -flow[number, HIGH]
                    high += flow[number, HIGH] if arrives else -flow[number, LOW]
            entering[station[node]] += max(high, 0.0)
            leaving[station[node]] += max(-low, 0.0)
    for number, arc in enumerate(arcs):
        own = station[arc.tail]
        if arc.inlet_row >= 0 and own >= 0:
            through = min(entering[own], leaving[own]) + params.BALANCE_MARGIN
            low, high = min(-through, flow[number, HIGH]), max(through, flow[number, LOW])
            if _intersect(flow, number, low, high):
                due[number] = unsure[arc.tail] = unsure[arc.head] = True


@kernel
def compact(domain: Domain) -> bool:
    """Delete the rows of removed options. False if some arc or decision has none left."""
    start, ids, bounds = domain.start, domain.ids, domain.bounds
    kept = first = 0
    for arc in range(len(start) - 1):
        for row in range(first, start[arc + 1]):
            if not is_removed(bounds[row]):
                if kept < row:
                    ids[kept], bounds[kept] = ids[row], bounds[row]
                kept += 1
        first, start[arc + 1] = start[arc + 1], kept
        if kept == start[arc]:
            return False
    return True


@kernel
def propagate(model: Model, domain: Domain, max_sweeps: int) -> bool:
    """Shrink the domain until little changes. False if it holds no state."""
    arcs, node_start, node_arcs = model.arcs, model.node_start, model.node_arcs
    potential, supply = domain.potential, domain.supply
    flow = np.empty((len(arcs), 2))
    for arc in range(len(arcs)):
        flow[arc, LOW], flow[arc, HIGH] = -1e300, 1e300
    due, unsure = np.ones(len(arcs), np.bool_), np.ones(len(potential), np.bool_)
    polygon = scratch_polygon(model)
    for node in range(len(potential)):
        if potential[node, LOW] > potential[node, HIGH]:
            return False
    for sweep in range(max_sweeps):
        busy = False
        for step in range(len(arcs)):
            arc = step if sweep % 2 == 0 else len(arcs) - 1 - step
            if not due[arc]:
                continue
            busy = True
            if arcs[arc].inlet_row >= 0:
                reach = _control_reach(model, domain, arc, flow[arc, LOW], flow[arc, HIGH], polygon)
            else:
                reach = _pipe_reach(model, domain, arc, flow[arc, LOW], flow[arc, HIGH])
            if reach.flow_min > reach.flow_max:
                return False
            tail, head = arcs[arc].tail, arcs[arc].head
            if _intersect(flow, arc, reach.flow_min, reach.flow_max):
                unsure[tail] = unsure[head] = True
            at_tail = tail, reach.tail_min, reach.tail_max
            for node, low, high in (at_tail, (head, reach.head_min, reach.head_max)):
                if _intersect(potential, node, low, high):
                    for k in range(node_start[node], node_start[node + 1]):
                        due[node_arcs[k]] = True
                if potential[node, LOW] > potential[node, HIGH]:
                    return False
            due[arc] = False
        if not busy:
            break
        if len(model.limits):
            _bound_stations(model, supply, flow, due, unsure)
        for step in range(2 * len(potential)):
            node = min(step, 2 * len(potential) - 1 - step)
            if unsure[node]:
                unsure[node] = False
                touching = node_arcs[node_start[node] : node_start[node + 1]]
                if not _balance(arcs, touching, node, supply, flow, due, unsure):
                    return False
    return compact(domain)
