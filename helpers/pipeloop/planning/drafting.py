"""A first plan without a search: cure every slack, analyse again, and go on until none is left.

The draft joins the list of measures, so the list suffices, and it is the answer to fall back on
where the engine runs out of time.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from pipeloop.clock import Clock
from pipeloop.network.design import State
from pipeloop.network.problem import Problem
from pipeloop.planning.bottlenecks import bottlenecks, transfers
from pipeloop.planning.congestion import Congestion, arc_prices, slack_on_arcs
from pipeloop.planning.estimator import Estimator
from pipeloop.planning.extension import Extension, carried_over, extend, station_flow_limit
from pipeloop.planning.measures import Measure, total_cost
from pipeloop.planning.refinement import WORTHWHILE, fitted, trimmed
from pipeloop.planning.rules import LARGEST_RATIO, Cure, arc_cures, node_cures
from pipeloop.planning.scope import with_grace
from pipeloop.planning.selection import Plan, checked_plan, operate, run_engine

ROUNDS = 8  # and two more for each further scenario
MODE_ROUNDS = 2  # one scenario's station is in another's way until it is bypassed


def draft(
    estimator: Estimator, congestions: Sequence[Congestion], clock: Clock, sizes_up: int = 0
) -> Plan | None:
    """A plan from each scenario's arc slack, with pipes `sizes_up` wider than they need be."""
    return _completed(estimator, extend(estimator.case, ()), congestions, clock, sizes_up)


def redrafts(estimator: Estimator, plan: Plan, clock: Clock) -> Iterator[Plan]:
    """Cheaper plans from doing without one measure, setting the modes anew and curing the rest.

    Where the engine cannot finish, this is what tries other modes than those of the first analysis.
    """
    for measure in sorted(plan.measures, key=lambda measure: -measure.cost):
        if clock.is_over() or measure not in plan.measures:
            continue
        network = extend(estimator.case, [m for m in plan.measures if m != measure], optional=False)
        left = _analysed(estimator, network, plan.network, plan.states, clock, mode_rounds=1)
        found = _completed(estimator, network, left, clock, sizes_up=1) if left else None
        if found is not None:
            found = trimmed(estimator, found, clock.share(0.5))
            if found.cost < plan.cost * (1 - WORTHWHILE):
                plan = found
                yield plan


def _completed(
    estimator: Estimator,
    network: Extension,
    congestions: Sequence[Congestion],
    clock: Clock,
    sizes_up: int,
) -> Plan | None:
    mode_rounds = MODE_ROUNDS if len(congestions) > 1 else 0
    for _ in range(ROUNDS + 2 * len(congestions)):
        congested = [congestion for congestion in congestions if congestion.congested]
        if not congested:
            plan = checked_plan(network, {c.scenario: c.state for c in congestions})
            return plan and fitted(estimator, plan, clock, reserve=sizes_up / 2)
        worst = max(congested, key=lambda congestion: (congestion.beamed, congestion.moment))
        measures = _with_cures(estimator, list(network.arcs), worst, sizes_up)
        if set(measures) == set(network.arcs):
            return None
        old, network = network, extend(estimator.case, measures, optional=False)
        states = {congestion.scenario: congestion.state for congestion in congestions}
        congestions = _analysed(estimator, network, old, states, clock, mode_rounds)
        if not congestions:
            return None
    return None


def _analysed(
    estimator: Estimator,
    network: Extension,
    old: Extension,
    old_states: Mapping[str, State],
    clock: Clock,
    mode_rounds: int,
) -> list[Congestion]:
    """Each scenario's slack on the arcs that were there before; nothing if the time runs out."""
    congestions, prices = [], arc_prices(estimator.case)
    for scenario in network.case.scenarios:
        start = carried_over(old_states[scenario.name], old, network, {})
        found = slack_on_arcs(network.problem, scenario, prices, clock, start, mode_rounds)
        if found is None:
            return []
        congestions.append(found)
    return congestions


def loops_alone(estimator: Estimator, clock: Clock) -> Plan | None:
    """The engine's design for the task `loop` as a draft, so that a plan does no worse than it."""
    case = estimator.case
    outcome = run_engine(Problem(case, closable_loops=False), clock)
    if outcome.design is None:
        return None
    measures = []
    for id, segments in outcome.design.pipes.items():
        by_diameter = {m.diameter_mm: m for m in estimator.loops_beside(case.arc_by_id[id])}
        diameters_mm = sorted((d for part in segments for d in part.diameters_mm), reverse=True)
        measures += [replace(by_diameter[d], number=n) for n, d in enumerate(diameters_mm, 1)]
    return operate(case, measures, extend(case, ()), outcome.states, with_grace(clock))


def _with_cures(
    estimator: Estimator, measures: list[Measure], congestion: Congestion, sizes_up: int
) -> list[Measure]:
    choices = [arc_cures(estimator, at) for at in bottlenecks(estimator, congestion)]
    choices += [node_cures(estimator, need) for need in transfers(congestion, per_side=1)]
    for cures in choices:
        taken = {(measure.arc, measure.at) for measure in measures if measure.at}
        free = [cure for cure in cures if (cure[0].arc, cure[0].at) not in taken]
        if free:
            cure = tuple(_ample(estimator, m, sizes_up) for m in min(free, key=total_cost))
            measures = _joined(measures, cure)
    return measures


def _joined(measures: list[Measure], cure: Cure) -> list[Measure]:
    """New loops replace the old ones, which they include. New routes come on top."""
    first = cure[0]
    if first.kind == "loop":
        return [m for m in measures if (m.kind, m.arc) != ("loop", first.arc)] + list(cure)
    if first.arc is None:
        ends = (None, first.from_node, first.to_node)
        laid = sum((m.arc, m.from_node, m.to_node) == ends for m in measures)
        cure = tuple(replace(measure, number=measure.number + laid) for measure in cure)
    return [*measures, *cure]


def _ample(estimator: Estimator, measure: Measure, sizes_up: int) -> Measure:
    """A compressor starts without limits to speak of, and is fitted to its work afterwards."""
    if measure.ratio_max is not None:
        flow = max(station_flow_limit(estimator.case), measure.flow_max or 0)
        ratio = max(LARGEST_RATIO, measure.ratio_max)
        return estimator.with_compressor(estimator.without_station(measure), flow, ratio)
    return [measure, *estimator.other_sizes(measure)[1][:sizes_up]][-1]
