"""What an LP's solution says about each arc, and the options that are nearest to it."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.conductance import conductance_range, cost_at, is_removed
from pipeloop.engine.envelopes.modes import limit_excess, pressure_of
from pipeloop.engine.jit import Floats, Record, Records, kernel, leaf_kernel, record
from pipeloop.engine.laws.power_law import drop_of
from pipeloop.engine.laws.tabulated import NO_CURVE, value_at
from pipeloop.engine.model.arrays import PIPE, Domain, Model

SUMMARY = record(
    # Means over all of the arc's vertices.
    flow=float,
    drop=float,
    cost=float,
    energy=float,
    # Over those that are pipes: their weight, their means and their extremes.
    pipe_weight=float,
    resistance=float,
    spread=float,  # the resistance's mean distance from its mean
    law_drop=float,  # the mean of what their laws give at the mean flow
    drop_spread=float,  # and its mean distance from that
    conductance=float,
    g1=float,
    g2=float,
    narrowest=float,
    widest=float,
    capacity=float,  # the least
    # The option with the most weight, and one without a pipe; −1 for none.
    heaviest=int,
    top_weight=float,
    pipeless=int,
    # The bits of `loops` that all options have, and that some have.
    always_looped=int,
    ever_looped=int,
)
SAME_MISS = 1e-10  # between two modes, of which the LP's own is then preferred


@kernel
def summarise(model: Model, basic: Records, weights: Floats) -> Records:
    summary, held = np.zeros(len(model.arcs), SUMMARY), np.zeros(len(model.options))
    for mean in summary:
        mean.narrowest = mean.capacity = np.inf
        mean.heaviest = mean.pipeless = mean.always_looped = -1
    for k, vertex in enumerate(basic):
        weight = weights[k]
        if vertex.arc < 0 or weight < params.NO_WEIGHT:
            continue
        mean, option = summary[vertex.arc], model.options[vertex.option]
        mean.flow += weight * vertex.flow
        mean.drop += weight * vertex.drop
        mean.cost += weight * vertex.cost
        mean.energy += weight * vertex.energy
        held[vertex.option] += weight
        if held[vertex.option] > mean.top_weight:
            mean.top_weight, mean.heaviest = held[vertex.option], vertex.option
        mean.always_looped &= option.loops
        mean.ever_looped |= option.loops
        if option.kind != PIPE:
            mean.pipeless = vertex.option
            continue
        mean.pipe_weight += weight
        mean.resistance += weight / drop_of(vertex.conductance, model.alpha)
        mean.conductance += weight * vertex.conductance
        mean.g1 += weight * vertex.g1
        mean.g2 += weight * (vertex.conductance - vertex.g1 - option.fixed)
        mean.narrowest = min(mean.narrowest, vertex.conductance)
        mean.capacity = min(mean.capacity, option.capacity)
        mean.widest = max(mean.widest, vertex.conductance)
    for mean in summary:
        total = max(mean.pipe_weight, params.NO_WEIGHT)
        mean.resistance, mean.conductance = mean.resistance / total, mean.conductance / total
        mean.g1, mean.g2 = mean.g1 / total, mean.g2 / total
    drops = np.full(len(basic), np.nan)
    for k, vertex in enumerate(basic):
        if vertex.arc >= 0 and weights[k] >= params.NO_WEIGHT and vertex.conductance > 0:
            mean, resistance = summary[vertex.arc], 1 / drop_of(vertex.conductance, model.alpha)
            mean.spread += weights[k] * abs(resistance - mean.resistance)
            drops[k] = resistance * _unit_drop(model, model.options[vertex.option], mean.flow)
            mean.law_drop += weights[k] / mean.pipe_weight * drops[k]
    for k, vertex in enumerate(basic):
        if not np.isnan(drops[k]):
            mean = summary[vertex.arc]
            mean.drop_spread += weights[k] * abs(drops[k] - mean.law_drop)
    return summary


@leaf_kernel
def _unit_drop(model: Model, option: Record, flow: float) -> float:
    if option.curve == NO_CURVE:
        return drop_of(flow, model.alpha)
    return value_at(model.laws.segments, option.curve, flow)[0]


@leaf_kernel
def cheapest_at(
    model: Model, domain: Domain, arc: int, conductance: float, or_wider: bool
) -> tuple[int, float, float, float]:
    """The row, cost, g₁ and g₂ of the cheapest way to a conductance. The row is −1 if none."""
    best, least = (-1, np.inf, 0.0, 0.0), np.inf
    for row in range(domain.start[arc], domain.start[arc + 1]):
        option, own = model.options[domain.ids[row]], domain.bounds[row]
        narrow, wide = conductance_range(option, own)
        if conductance > wide * (1 + params.SAME_CONDUCTANCE):
            continue
        if conductance < narrow * (1 - params.SAME_CONDUCTANCE) and not or_wider:
            continue
        if is_removed(own) or (conductance > 0 and option.kind != PIPE):
            continue
        extra = min(max(conductance, narrow), wide) - narrow
        g1_room, g2_room = own.g1_max - own.g1_min, own.g2_max - own.g2_min
        for to_g1 in (min(extra, g1_room), max(extra - g2_room, 0.0)):
            g1, g2 = own.g1_min + to_g1, own.g2_min + extra - to_g1
            cost = cost_at(option, g1, g2, model.alpha)
            if cost < least:
                best, least = (row, cost, g1, g2), cost
    return best


@kernel
def nearest_mode(
    model: Model, domain: Domain, arc: int, flow: float, potential: Floats, heaviest: int
) -> tuple[int, float]:
    """The option whose mode a control's flow and pressures miss by least, and by how much."""
    tail, head = model.arcs[arc].tail, model.arcs[arc].head
    inlet = pressure_of(potential[tail], model.weight[tail], model.power)
    outlet = pressure_of(potential[head], model.weight[head], model.power)
    best, least = heaviest, np.inf
    for row in range(domain.start[arc], domain.start[arc + 1]):
        id, own = domain.ids[row], domain.bounds[row]
        miss = max(own.flow_min - flow, flow - own.flow_max, 0.0)
        for k in range(model.options[id].first_limit, model.options[id].last_limit):
            miss += max(limit_excess(model.laws, model.limits[k], flow, inlet, outlet), 0.0)
        if miss < least - SAME_MISS or (id == heaviest and miss < least + SAME_MISS):
            best, least = id, miss
    return best, least


@leaf_kernel
def design_row(model: Model, domain: Domain, decision: int, option: int) -> int:
    """The row of the decision that builds what an arc's option uses, or −1."""
    owner = len(model.arcs) + decision
    for row in range(domain.start[owner], domain.start[owner + 1]):
        if model.options[domain.ids[row]].label == model.options[option].label:
            return row
    return -1
