"""Reduced-cost fixing: remove the options, flows and potentials that cost more than the gap."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.conductance import (
    corner,
    corner_count,
    limit_conductance,
    remove_option,
)
from pipeloop.engine.jit import Floats, Record, Records, kernel
from pipeloop.engine.laws import tabulated
from pipeloop.engine.laws.power_law import drop_of, first_below
from pipeloop.engine.model.arrays import HIGH, LOW, PIPE, Domain, FixedColumns, Model
from pipeloop.engine.relaxation.columns import Prices, arc_prices
from pipeloop.engine.relaxation.lagrangian import (
    charge_along,
    charge_of,
    corner_value,
    potential_price,
)

FREE_FLOW = 1e-7  # an arc whose flow interval is narrower does not count towards the gain


@kernel
def _narrow_flows(own: Record, low: float, high: float) -> None:
    if low <= high:
        least_gain = params.WORTH_FIXING * (own.flow_max - own.flow_min)
        if low > own.flow_min + least_gain:
            own.flow_min = low - params.FLOW_MARGIN
        if high < own.flow_max - least_gain:
            own.flow_max = high + params.FLOW_MARGIN


@kernel
def _fix_curve(segments: Records, option: Record, own: Record, price: Prices, level: float) -> None:
    low, high, charge = own.flow_min, own.flow_max, charge_along(price, option)
    if high - low > params.NO_FLOW:
        rest = level - price.cost * option.base_cost
        first = tabulated.first_below(segments, option.curve, charge, low, high, rest)
        _narrow_flows(
            own, first, tabulated.first_below(segments, option.curve, charge, high, low, rest)
        )


@kernel
def _fix_pipe(option: Record, own: Record, price: Prices, level: float, alpha: float) -> None:
    """Keep the flows and conductances at which the option's value can stay below the level."""
    low, high, corners = own.flow_min, own.flow_max, corner_count(own)
    if high - low > params.NO_FLOW:
        new_low, new_high = np.inf, -np.inf
        for which in range(corners):
            conductance, cost, _ = corner(option, own, which, alpha)
            charge, rest = charge_of(price, conductance), level - price.cost * cost
            slow, fast = low / conductance, high / conductance
            first = first_below(charge, slow, fast, rest, alpha) * conductance
            last = first_below(charge, fast, slow, rest, alpha) * conductance
            if not (np.isnan(first) or np.isnan(last)):
                new_low, new_high = min(new_low, first), max(new_high, last)
        _narrow_flows(own, new_low, new_high)
    if corners == 2 and (own.g1_max == 0 or own.g2_max == 0):
        narrow, narrow_cost, _ = corner(option, own, 0, alpha)
        wide, wide_cost, _ = corner(option, own, 1, alpha)
        at_narrow = corner_value(price, low, high, narrow, narrow_cost, alpha)
        at_wide = corner_value(price, low, high, wide, wide_cost, alpha)
        if min(at_narrow, at_wide) < level < max(at_narrow, at_wide):
            part = (level - at_narrow) / (at_wide - at_narrow)  # the value is concave in r
            resistance = (1 - part) / drop_of(narrow, alpha) + part / drop_of(wide, alpha)
            edge, margin = resistance ** (-1 / alpha), params.RELATIVE_MARGIN
            if at_narrow > level and part > params.WORTH_FIXING:
                limit_conductance(option, own, min(edge * (1 - margin), wide), np.inf)
            elif at_wide > level and part < 1 - params.WORTH_FIXING:
                limit_conductance(option, own, 0.0, max(edge * (1 + margin), narrow))


@kernel
def fix_by_reduced_costs(
    model: Model,
    fixed: FixedColumns,
    domain: Domain,
    duals: Floats,
    value: Floats,
    excess: Floats,
    gap: float,
) -> float:
    """Return the mean share of the flow intervals that is removed."""
    options, ids, bounds, start = model.options, domain.ids, domain.bounds, domain.start
    removed, free_arcs = 0.0, 1
    for number, arc in enumerate(model.arcs):
        price = arc_prices(arc, model.balance_row, duals)
        old_low = new_low = np.inf
        old_high = new_high = -np.inf
        for row in range(start[number], start[number + 1]):
            option, own, room = options[ids[row]], bounds[row], gap - excess[row]
            if option.blends:  # however dear it is, a short stretch of it may pay
                continue
            low, high = own.flow_min, own.flow_max
            old_low, old_high = min(old_low, low), max(old_high, high)
            if room < 0:
                remove_option(own)
                continue
            level = value[row] + room - price.built * option.built
            if option.kind == PIPE and option.curve != tabulated.NO_CURVE:
                _fix_curve(model.laws.segments, option, own, price, level)
            elif option.kind == PIPE:
                _fix_pipe(option, own, price, level, model.alpha)
            elif price.energy == 0 and price.flow * (high - low) > room:
                own.flow_max = low + room / price.flow
            elif price.energy == 0 and price.flow * (low - high) > room:
                own.flow_min = high + room / price.flow
            new_low, new_high = min(new_low, own.flow_min), max(new_high, own.flow_max)
        if old_high - old_low > FREE_FLOW:
            removed += 1 - max(new_high - new_low, 0.0) / (old_high - old_low)
            free_arcs += 1
    for row in range(start[len(model.arcs)], start[-1]):
        if excess[row] > gap and not options[ids[row]].blends:
            remove_option(bounds[row])
    for node in range(len(domain.potential)):
        node_price = potential_price(fixed, duals, node)
        low, high = domain.potential[node, LOW], domain.potential[node, HIGH]
        if node_price * (high - low) > gap:
            domain.potential[node, HIGH] = low + gap / node_price + params.POTENTIAL_MARGIN
        elif node_price * (low - high) > gap:
            domain.potential[node, LOW] = high + gap / node_price - params.POTENTIAL_MARGIN
    return removed / free_arcs
