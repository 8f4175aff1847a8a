"""Branching candidates: where the LP's solution breaks a law or mixes options, and by how much."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.branching.branches import (
    BY_FLOW,
    BY_LOOPS,
    BY_POTENTIAL,
    CANDIDATE,
    DISTINCT_CONDUCTANCE,
    NARROWEST_INTERVAL,
    propose,
    propose_conductance,
    propose_flow,
    propose_member,
    propose_option,
    within_middle,
)
from pipeloop.engine.envelopes.conductance import conductance_range
from pipeloop.engine.envelopes.modes import potential_for
from pipeloop.engine.jit import Floats, Record, Records, kernel, leaf_kernel, total
from pipeloop.engine.laws.power_law import drop_of
from pipeloop.engine.laws.tabulated import NO_CURVE
from pipeloop.engine.model.arrays import HIGH, LOW, Domain, Model
from pipeloop.engine.params import NO_ERROR
from pipeloop.engine.relaxation.columns import arc_prices
from pipeloop.engine.relaxation.summary import cheapest_at, design_row, nearest_mode

SPATIAL, DISCRETE = 0, 1  # each arc and decision has one candidate of either sort

WHOLE, NEARLY_WHOLE = 1 - 1e-10, 0.999  # an option's weight in the LP
TRICKLE = 1e-6  # a flow that the LP gets through a pipe of which it builds next to nothing
ERROR_OF_ABSENCE = 0.01  # counted for a pipe that is partly built, whatever its drop
ENERGY_ERROR = 1e-7  # from which the energy balance's error counts
GAP_FLOOR = 0.01  # of the gap, which the dual of every error has at least
FLOW_SWAY = 0.1  # a mode's flow is divided if it moves a limit by this much, beside the potentials

# Scores that only make sure that every design is told apart in the end.
TIE_SCORE, LAST_OPTION_SCORE, LAST_RANGE_SCORE = 1e-6, 1e-14, 1e-15


@leaf_kernel
def _mixes(domain: Domain, arc: int) -> tuple[bool, bool]:
    """Whether the first and the second member of an arc may mix their options."""
    first = second = False
    for row in range(domain.start[arc], domain.start[arc + 1]):
        own = domain.bounds[row]
        first, second = first or own.g1_max > 0, second or own.g2_max > 0
    return first, second


@leaf_kernel
def _control_candidates(
    spatial: Record,
    discrete: Record,
    dual: float,
    model: Model,
    domain: Domain,
    arc: int,
    mean: Record,
    potential: Floats,
) -> None:
    nearest, miss = nearest_mode(model, domain, arc, mean.flow, potential, mean.heaviest)
    unpaid = max(model.options[nearest].base_cost - mean.cost, 0.0)
    is_built = model.options[nearest].built + mean.top_weight >= 2 - 5 * NO_ERROR
    if model.arcs[arc].group_row >= 0 and not is_built:
        miss += 1 - mean.top_weight
    if miss + unpaid < 5 * NO_ERROR:
        return
    if mean.top_weight < WHOLE:
        propose_option(discrete, dual * miss + unpaid, domain, arc, mean.heaviest, True)
    tail, head, limits = model.arcs[arc].tail, model.arcs[arc].head, domain.potential
    at_tail, at_head = (
        limits[tail, HIGH] - limits[tail, LOW],
        limits[head, HIGH] - limits[head, LOW],
    )
    node, width = tail if at_tail > at_head else head, max(at_tail, at_head)
    if discrete.score > 0:
        return
    value = within_middle(potential[node], limits[node, LOW], limits[node, HIGH])
    if width >= NARROWEST_INTERVAL:
        propose(spatial, dual * miss, BY_POTENTIAL, node, value, potential[node] > value)
    for row in range(domain.start[arc], domain.start[arc + 1]):
        if domain.ids[row] != mean.heaviest:
            continue
        mode, own = model.options[mean.heaviest], domain.bounds[row]
        for k in range(mode.first_limit, mode.last_limit):
            per_flow = abs(model.limits[k].flow) + (model.limits[k].ratio_curve != NO_CURVE)
            if per_flow * (own.flow_max - own.flow_min) > FLOW_SWAY * width**2:
                propose_flow(spatial, 1.01 * dual * miss, domain, arc, mean.flow)


@leaf_kernel
def _pipe_candidates(
    spatial: Record,
    discrete: Record,
    dual: float,
    model: Model,
    domain: Domain,
    arc: int,
    mean: Record,
) -> None:
    flow, is_mostly_absent = mean.flow, mean.pipe_weight < 0.5
    tail, head, limits = model.arcs[arc].tail, model.arcs[arc].head, domain.potential
    largest = max(limits[tail, HIGH], limits[head, HIGH]) - min(
        limits[tail, LOW], limits[head, LOW]
    )
    error = min(abs(mean.drop - mean.law_drop), largest)
    first = model.options[domain.ids[domain.start[arc]]]
    if mean.heaviest < 0 and first.curve != NO_CURVE:  # the LP has failed on the enclosures
        own = domain.bounds[domain.start[arc]]
        if own.flow_max - own.flow_min > TRICKLE:
            middle = (own.flow_min + own.flow_max) / 2
            propose_flow(spatial, TIE_SCORE * (own.flow_max - own.flow_min), domain, arc, middle)
    if mean.pipeless >= 0:
        doubt = 1 - mean.top_weight + (abs(flow) if is_mostly_absent else 0.0)
        if mean.top_weight < 1 - params.NO_WEIGHT and doubt > NO_ERROR:
            price = mean.cost / max(mean.pipe_weight, params.NO_FLOW)
            score = min(doubt, 1.0) * (dual * (error + ERROR_OF_ABSENCE) + price)
            is_idle = is_mostly_absent and abs(flow) < TRICKLE
            propose_option(discrete, score, domain, arc, mean.pipeless, is_idle)
        if discrete.score > 0 or is_mostly_absent:
            return
    if error > NO_ERROR:
        propose_flow(spatial, dual * error, domain, arc, flow)
    if first.blends:  # any mix of its options can be built
        return
    conductance = mean.resistance ** (-1 / model.alpha)
    spread = min(mean.drop_spread, largest)
    if model.arcs[arc].decision >= 0:
        undecided = mean.ever_looped & ~mean.always_looped
        if undecided and spread > NO_ERROR:
            bit = undecided & -undecided
            is_open = model.options[mean.heaviest].loops & bit > 0
            propose(discrete, dual * spread, BY_LOOPS, arc, bit, is_open)
    elif _mixes(domain, arc)[0]:
        unpaid = cheapest_at(model, domain, arc, conductance, False)[1] - mean.cost
        unpaid = dual * spread if unpaid == np.inf else unpaid
        if unpaid > NO_ERROR:
            propose_conductance(discrete, unpaid, model, domain, arc, conductance, True)
    elif mean.top_weight < WHOLE:
        if spread > NO_ERROR and mean.widest > mean.narrowest * DISTINCT_CONDUCTANCE:
            heaviest, own = model.options[mean.heaviest], domain.bounds[domain.start[arc]]
            is_wide = conductance_range(heaviest, own)[0] > conductance
            propose_conductance(discrete, dual * spread, model, domain, arc, conductance, is_wide)
        if discrete.score == 0:  # options alike in conductance, or no flow: their costs may differ
            score = TIE_SCORE * (1 - mean.top_weight)
            propose_option(discrete, score, domain, arc, mean.heaviest, True)


@leaf_kernel
def _velocity_candidate(
    spatial: Record,
    dual: float,
    model: Model,
    domain: Domain,
    arc: int,
    mean: Record,
    potential: Floats,
) -> None:
    """Where a gas is too fast for the LP's pressure, divide that pressure or the flow."""
    density, weight = abs(mean.flow) / mean.capacity, model.weight
    tail, head = model.arcs[arc].tail, model.arcs[arc].head
    node = tail if potential[tail] / weight[tail] < potential[head] / weight[head] else head
    needed, low = weight[node] * potential_for(model.laws, density), domain.potential[node, LOW]
    error, high = needed - potential[node], domain.potential[node, HIGH]
    if error <= NO_ERROR:
        return
    if high - low > NARROWEST_INTERVAL:
        propose(spatial, dual * error, BY_POTENTIAL, node, within_middle(needed, low, high), True)
    own = domain.bounds[domain.start[arc + 1] - 1]
    if 2 * (own.flow_max - own.flow_min) * needed > (high - low) * abs(mean.flow):
        propose_flow(spatial, 1.01 * dual * error, domain, arc, mean.flow)


@leaf_kernel
def _decision_candidate(
    best: Record, duals: Floats, model: Model, domain: Domain, decision: int, summary: Records
) -> None:
    """Branch on a decision where its scenarios disagree with the one that pays for it."""
    target, paying = len(model.arcs) + decision, model.decision_arcs[decision, 0]
    for arc in model.decision_arcs[decision]:
        if summary[arc].cost > summary[paying].cost:
            paying = arc
    payer, (first_mixes, second_mixes) = summary[paying], _mixes(domain, target)
    score, largest, resistance = 0.0, 0.0, payer.resistance
    for arc in model.decision_arcs[decision]:
        mean = summary[arc]
        if mean.pipe_weight < 0.5 or mean.ever_looped < min(payer.ever_looped, 1):
            continue  # this scenario shuts the loops, which any design allows
        if arc != paying and mean.ever_looped != mean.always_looped:
            continue  # it is undecided about that, which is a candidate of its own
        difference = abs(mean.resistance - payer.resistance)
        difference += 0.0 if first_mixes else mean.spread
        error = min(difference * abs(drop_of(mean.flow, model.alpha)), 1.0)
        if error > NO_ERROR:
            score += duals[arc] * error
            if duals[arc] * error > largest:
                largest, resistance = duals[arc] * error, (mean.resistance + payer.resistance) / 2
    if second_mixes:
        paid = payer.resistance ** (-1 / model.alpha)
        unpaid = cheapest_at(model, domain, target, paid, True)[1] - payer.cost
        score += unpaid if NO_ERROR < unpaid < np.inf else 0.0
        propose_member(best, score, domain, target, payer)
    else:
        value = resistance ** (-1 / model.alpha) if resistance > 0 else 0.0
        propose_conductance(best, score, model, domain, target, value, payer.conductance > value)
    if best.score == 0:
        row = design_row(model, domain, decision, payer.heaviest)
        option = domain.ids[row if row >= 0 else domain.start[target]]
        propose_option(best, max(score, LAST_OPTION_SCORE), domain, target, option, True)
    if best.score == 0 and first_mixes:
        propose_member(best, LAST_RANGE_SCORE, domain, target, payer)


@kernel
def list_candidates(
    model: Model,
    domain: Domain,
    summary: Records,
    duals: Floats,
    potential: Floats,
    gap: float,
    conflicts: Floats,
) -> Records:
    """Two for each arc and decision, each scored by its error times that error's dual."""
    arcs = len(model.arcs)
    candidates = np.zeros(2 * (len(domain.start) - 1), CANDIDATE)
    law_dual, energy_error = np.empty(arcs), np.empty(arcs)
    for arc in range(arcs):
        price, mean = arc_prices(model.arcs[arc], model.balance_row, duals), summary[arc]
        law_dual[arc] = abs(price.drop + price.energy * mean.flow)
        energy_error[arc] = abs(price.energy * (mean.energy - mean.flow * mean.drop))
        if model.arcs[arc].inlet_row >= 0:
            law_dual[arc] += abs(price.inlet) + abs(price.flow + price.energy * mean.drop)
    floor = params.DUAL_FLOOR * (total(law_dual) / arcs) + GAP_FLOOR * min(gap, 1.0)
    usual_conflicts = total(conflicts) / arcs + 1e-9
    for arc in range(arcs):
        spatial, discrete = candidates[2 * arc + SPATIAL], candidates[2 * arc + DISCRETE]
        law_dual[arc] += floor * (1 + conflicts[arc] / usual_conflicts)
        dual, mean = law_dual[arc], summary[arc]
        if model.arcs[arc].inlet_row >= 0:
            _control_candidates(spatial, discrete, dual, model, domain, arc, mean, potential)
        else:
            _pipe_candidates(spatial, discrete, dual, model, domain, arc, mean)
            if mean.capacity < np.inf:
                _velocity_candidate(spatial, dual, model, domain, arc, mean, potential)
        if energy_error[arc] > ENERGY_ERROR and spatial.kind == BY_FLOW:
            propose_flow(spatial, spatial.score + energy_error[arc], domain, arc, mean.flow)
    for decision in range(len(model.decision_arcs)):
        best = candidates[2 * (arcs + decision) + DISCRETE]
        if not model.options[domain.ids[domain.start[arcs + decision]]].blends:
            _decision_candidate(best, law_dual, model, domain, decision, summary)
    return candidates
