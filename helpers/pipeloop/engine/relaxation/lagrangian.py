"""The safe bound: the Lagrangian's minimum at any duals, and the columns that it prices in.

The Lagrangian separates by arc and by node, and is minimised along the true curves. So the bound
holds whatever the LP solver did, and is at least as strong as that of the enclosures.
"""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.conductance import corner, corner_count, cost_range
from pipeloop.engine.envelopes.modes import INLET_POTENTIAL, region, scratch_polygon
from pipeloop.engine.jit import Floats, Record, kernel, leaf_kernel, total
from pipeloop.engine.laws import tabulated
from pipeloop.engine.laws.power_law import DROP, Charge, least_charge
from pipeloop.engine.model.arrays import HIGH, LOW, PIPE, Domain, FixedColumns, Model
from pipeloop.engine.relaxation.columns import Prices, arc_prices

Priced = tuple[float, Floats, Floats]  # see `price_options`


@kernel
def charge_of(price: Prices, conductance: float) -> Charge:
    return price.flow * conductance, price.drop, price.energy * conductance


@kernel
def charge_along(price: Prices, option: Record) -> Charge:
    """For an option with a tabulated curve."""
    return price.flow, price.drop * option.resistance, price.energy * option.resistance


@kernel
def corner_value(
    price: Prices, low: float, high: float, conductance: float, cost: float, alpha: float
) -> float:
    charge = charge_of(price, conductance)
    return price.cost * cost + least_charge(charge, low / conductance, high / conductance, alpha)


@leaf_kernel
def potential_price(fixed: FixedColumns, duals: Floats, node: int) -> float:
    price = 0.0
    for entry in range(fixed.start[node], fixed.start[node + 1]):
        price -= duals[fixed.indices[entry]] * fixed.value[entry]
    return price


@kernel
def _price_nodes(
    model: Model, fixed: FixedColumns, domain: Domain, duals: Floats
) -> tuple[float, float]:
    """The nodes' part of the bound, and the size of its terms."""
    potential, supply = domain.potential, domain.supply
    bound = size = 0.0
    for node in range(len(potential)):
        price, dual = potential_price(fixed, duals, node), duals[model.balance_row[node]]
        bound += min(price * potential[node, LOW], price * potential[node, HIGH])
        supplied = min(dual * supply[node, LOW], dual * supply[node, HIGH])
        bound += supplied
        size += abs(price) * max(potential[node, HIGH], 1.0) + abs(supplied) + abs(dual)
    for k, node in enumerate(fixed.free_nodes):
        if fixed.free_energy_row[k] >= 0:  # the term above, again, with the reservoir's energy
            dual, per_energy = duals[model.balance_row[node]], duals[fixed.free_energy_row[k]]
            bound -= min(dual * supply[node, LOW], dual * supply[node, HIGH])
            least = np.inf
            for supplied in supply[node]:
                for head in potential[node]:
                    energy = (supplied - fixed.free_reference[k]) * head
                    least = min(least, dual * supplied + per_energy * energy)
            bound += least
    return bound, size


@kernel
def _region_value(price: Prices, own: Record, cost: float, polygon: Floats, count: int) -> float:
    low, high, best = own.flow_min, own.flow_max, np.inf
    for k in range(count):
        along = price.flow + price.energy * polygon[k, DROP]
        across = price.drop * polygon[k, DROP] + price.inlet * polygon[k, INLET_POTENTIAL]
        best = min(best, across + min(along * low, along * high))
    slope = abs(price.drop) + abs(price.inlet) + abs(price.energy) * max(-low, high)
    return best + price.cost * cost - params.MERGED_CORNER_MARGIN * slope


@kernel
def price_options(model: Model, fixed: FixedColumns, domain: Domain, duals: Floats) -> Priced:
    """The bound without the decisions, each option's least value, and its reduced cost."""
    options, ids, bounds, start, alpha = (
        model.options,
        domain.ids,
        domain.bounds,
        domain.start,
        model.alpha,
    )
    value, excess = np.zeros(start[-1]), np.zeros(start[-1])
    polygon, counted = scratch_polygon(model), np.zeros(len(duals), np.bool_)
    bound, size = _price_nodes(model, fixed, domain, duals)
    for number, arc in enumerate(model.arcs):
        price, least = arc_prices(arc, model.balance_row, duals), np.inf
        for row in range(start[number], start[number + 1]):
            option, own, best = options[ids[row]], bounds[row], np.inf
            low, high = own.flow_min, own.flow_max
            if option.kind == PIPE and option.curve != tabulated.NO_CURVE:
                charge, segments = charge_along(price, option), model.laws.segments
                best = tabulated.least_charge(segments, option.curve, charge, low, high)
                best += price.cost * option.base_cost
            elif option.kind == PIPE:
                for which in range(corner_count(own)):
                    conductance, cost, _ = corner(option, own, which, alpha)
                    best = min(best, corner_value(price, low, high, conductance, cost, alpha))
            else:
                count = region(model, domain, arc, row, polygon)
                best = _region_value(price, own, cost_range(option, own, alpha)[0], polygon, count)
            value[row] = best + price.built * option.built
            least = min(least, value[row])
        for row in range(start[number], start[number + 1]):
            excess[row] = value[row] - least
        if arc.cost_row < 0:
            bound += least
        if arc.group_row >= 0 and not counted[arc.group_row]:
            counted[arc.group_row] = True
            bound -= price.built
        size += (
            abs(price.drop) + abs(price.inlet) + abs(price.built) + abs(price.energy) + abs(least)
        )
    return bound - params.RELATIVE_MARGIN * size, value, excess


@kernel
def price_decisions(
    model: Model, domain: Domain, duals: Floats, value: Floats, excess: Floats
) -> float:
    """The decisions' part of the bound. Sets the reduced costs of their options and their arcs'.

    Each scenario pays a share of a decision's cost, and pays it for loops that it shuts, too.
    """
    options, form_start, forms = model.options, model.form_start, model.forms
    ids, bounds, start = domain.ids, domain.bounds, domain.start
    labels = len(form_start)
    least, dearest, rest = np.full(labels, np.inf), np.zeros(labels), np.full(labels, np.inf)
    cheapest = np.empty(start[-1])
    bound = 0.0
    for decision in range(len(model.decision_arcs)):
        designs = range(start[len(model.arcs) + decision], start[len(model.arcs) + decision + 1])
        unpaid = 1.0
        for arc in model.decision_arcs[decision]:
            unpaid -= arc_prices(model.arcs[arc], model.balance_row, duals).cost
        for design in designs:
            low, high = cost_range(options[ids[design]], bounds[design], model.alpha)
            cheapest[design], value[design] = low, min(unpaid * low, unpaid * high)
        best = np.inf
        for second_pass in (False, True):
            for arc in model.decision_arcs[decision]:
                share = arc_prices(model.arcs[arc], model.balance_row, duals).cost
                for row in range(start[arc], start[arc + 1]):
                    option = options[ids[row]]
                    least[option.label] = min(least[option.label], value[row])
                    dearest[option.label] = cost_range(option, bounds[row], model.alpha)[1]
                for design in designs:
                    label, own = options[ids[design]].label, np.inf
                    for k in range(form_start[label], form_start[label + 1]):
                        idle = share * max(cheapest[design] - dearest[forms[k]], 0.0)
                        own = min(own, least[forms[k]] + idle)
                    if not second_pass:
                        value[design] += own
                    elif value[design] < np.inf:
                        for k in range(form_start[label], form_start[label + 1]):
                            idle = share * max(cheapest[design] - dearest[forms[k]], 0.0)
                            rest[forms[k]] = min(rest[forms[k]], value[design] - own + idle)
                for row in range(start[arc], start[arc + 1]):
                    excess[row] = value[row] + rest[options[ids[row]].label] - best
                for row in range(start[arc], start[arc + 1]):
                    least[options[ids[row]].label] = np.inf
                for design in designs:
                    label = options[ids[design]].label
                    for k in range(form_start[label], form_start[label + 1]):
                        rest[forms[k]] = np.inf
            for design in designs:
                best = min(best, value[design])
        for design in designs:
            excess[design] = value[design] - best
        bound += best
    return bound


@leaf_kernel
def add_columns(model: Model, domain: Domain, value: Floats, afresh: bool) -> float:
    """Column generation: give the LP each arc's best options. Return how much better they are."""
    bounds, gain = domain.bounds, 0.0
    for arc in range(len(model.arcs)):
        first, last = domain.start[arc], domain.start[arc + 1]
        if last - first <= params.FEW_OPTIONS:
            continue
        known = np.inf
        for row in range(first, last):
            if bounds[row].in_lp:
                known = min(known, value[row])
            if afresh:
                bounds[row].in_lp = False
        best = known
        # One from each stretch of the list, so that the LP can move far in one solve.
        for part in range(params.OPTIONS_PER_ROUND):
            begin = first + (last - first) * part // params.OPTIONS_PER_ROUND
            end = first + (last - first) * (part + 1) // params.OPTIONS_PER_ROUND
            choice = begin
            for row in range(begin, end):
                if value[row] < value[choice]:
                    choice = row
            bounds[choice].in_lp = True
            best = min(best, value[choice])
        for _ in range(params.OPTIONS_PER_ROUND):
            choice = -1
            for row in range(first, last):
                if not bounds[row].in_lp and (choice < 0 or value[row] < value[choice]):
                    choice = row
            if choice >= 0 and (afresh or best < known):
                bounds[choice].in_lp = True
        gain += known - best
    return gain


@kernel
def add_conflict(model: Model, domain: Domain, duals: Floats, conflicts: Floats) -> None:
    """Raise the conflict scores of the arcs whose laws the duals needed to prune a node."""
    share = np.empty(len(conflicts))
    for number, arc in enumerate(model.arcs):
        price, own = arc_prices(arc, model.balance_row, duals), domain.bounds[domain.start[number]]
        flow = (own.flow_min + own.flow_max) / 2
        share[number] = abs(price.drop + price.energy * flow) + abs(price.inlet)
    whole = total(share) + 1e-300
    for number in range(len(conflicts)):
        conflicts[number] = params.CONFLICT_DECAY * conflicts[number] + share[number] / whole
