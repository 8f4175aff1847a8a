"""Step D: vary the selected measures, and select again until nothing improves."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pipeloop.clock import Clock
from pipeloop.network import arguments
from pipeloop.network.outcome import Settings
from pipeloop.planning.estimator import Estimator
from pipeloop.planning.measures import Measure
from pipeloop.planning.scope import timed, with_grace
from pipeloop.planning.selection import Plan, operate, select_within

WORTHWHILE = 1e-3  # a round that saves a smaller share is the last
ROUND_SHARE = 0.25  # of the time that is left
SMALLER_LIFTS = (0.6, 0.9, 0.98, 0.995)
OTHER_LIFTS = (0.5, 0.8, 1.3)
SMALLER_FLOWS = (0.8, 0.97)
NEIGHBOURS = 3


def refine(
    estimator: Estimator, plan: Plan, time_limit: float = 60.0, gap: float = Settings.gap
) -> list[Plan]:
    """The plan and each cheaper one that its variations led to; the last is the best."""
    arguments.instance("estimator", estimator, Estimator)
    arguments.instance("plan", plan, Plan, "It is the `.plan` of what `select` gives.")
    with timed(time_limit, gap) as clock:
        return [plan, *refinements(estimator, plan, clock)]


def refinements(estimator: Estimator, plan: Plan, clock: Clock) -> Iterator[Plan]:
    while plan.measures and not clock.is_over():
        better = trimmed(estimator, plan, clock.share(0.5))
        variations = [other for m in better.measures for other in variants(estimator, m)]
        round_clock = clock.share(ROUND_SHARE)
        better = select_within(estimator.case, variations, round_clock, better).plan or better
        if better.cost < plan.cost:
            yield better
        if better.cost > plan.cost * (1 - WORTHWHILE):
            return
        plan = better


def variants(estimator: Estimator, measure: Measure) -> list[Measure]:
    """Thinner and thicker, with less and more power, and connected at neighbouring points."""
    thinner, thicker = estimator.other_sizes(measure)
    found = [*thinner[-2:], *thicker[:2]]
    found += [_powered(estimator, measure, lift, 1.0) for lift in OTHER_LIFTS if measure.power_mw]
    found += [_powered(estimator, measure, 1.0, 1.15)] if measure.power_mw else []
    if measure.arc is None:
        found += _reconnected(estimator, measure)
    elif measure.at is not None:
        found += _moved(estimator, measure)
    return found


def _powered(estimator: Estimator, measure: Measure, lift: float, flow: float) -> Measure:
    assert measure.flow_max is not None and measure.ratio_max is not None
    base = estimator.without_station(measure)
    return estimator.with_compressor(
        base, flow * measure.flow_max, 1 + lift * (measure.ratio_max - 1)
    )


def _reconnected(estimator: Estimator, measure: Measure) -> Iterator[Measure]:
    start, end = measure.from_node, measure.to_node
    pairs = [(other, end) for other in estimator.neighbours(start)[:NEIGHBOURS]]
    pairs += [(start, other) for other in estimator.neighbours(end)[:NEIGHBOURS]]
    for pair in pairs:
        for pipe in estimator.new_pipes(*pair):
            if pipe.diameter_mm == measure.diameter_mm:
                yield estimator.equipped_like(pipe, measure)
    if measure.station_cost:
        bare = estimator.without_station(measure)
        yield from (bare, *estimator.other_sizes(bare)[1][:2])


def _moved(estimator: Estimator, measure: Measure) -> Iterator[Measure]:
    """The station at the other end of its arc, or across its node in another arc."""
    at, works_away = str(measure.at), measure.at == measure.from_node
    other_end = measure.to_node if works_away else measure.from_node
    sites = [replace(estimator.without_station(measure), at=other_end)]
    for arc in [arc for arc in estimator.arcs_at[at] if arc.id != measure.arc][:NEIGHBOURS]:
        beyond = arc.to_node if arc.from_node == at else arc.from_node
        sites.append(estimator.site(arc, beyond if works_away else at, at))
    return (estimator.equipped_like(site, measure) for site in sites)


def trimmed(estimator: Estimator, plan: Plan, clock: Clock) -> Plan:
    """The plan without the measures that it can spare, and with the others as small as will do.

    Each trial takes a few linear programs, so this works on networks too large for a search.
    """
    for measure in sorted(plan.measures, key=lambda m: -m.cost):
        plan = _changed(estimator, plan, {measure: None}, clock) or plan
    plan = fitted(estimator, plan, clock)
    waiting = sorted(plan.measures, key=lambda m: -m.cost)
    while waiting and not clock.is_over():
        measure = waiting.pop(0)
        for smaller in _smaller(estimator, measure):
            if better := _changed(estimator, plan, {measure: smaller}, clock):
                plan = better
                waiting.append(smaller)
                break
    return plan


def fitted(estimator: Estimator, plan: Plan, clock: Clock, reserve: float = 0.0) -> Plan:
    """Each compressor cut down to the flow and ratio that it works at, plus a share in reserve."""
    changes: dict[Measure, Measure | None] = {}
    for measure in [measure for measure in plan.measures if measure.power_mw]:
        station = plan.network.case.arc_by_id[plan.network.arcs[measure][-1]]
        working = [s for s in plan.states.values() if s.settings.get(station.id) == "active"]
        flow = max((state.flows[station.id] for state in working), default=0.0)
        ratio = max(
            (
                s.pressures[station.to_node] / max(s.pressures[station.from_node], 1e-9)
                for s in working
            ),
            default=1.0,
        )
        base = estimator.without_station(measure)
        smaller = estimator.with_compressor(
            base, (1 + reserve / 4) * flow, 1 + (1 + reserve) * (ratio - 1)
        )
        if smaller.cost < measure.cost:
            changes[measure] = smaller
    return (changes and _changed(estimator, plan, changes, with_grace(clock))) or plan


def _smaller(estimator: Estimator, measure: Measure) -> list[Measure]:
    found = estimator.other_sizes(measure)[0][-1:]
    if measure.arc is None and measure.station_cost:
        found.insert(0, estimator.without_station(measure))
    if measure.power_mw:
        found += [_powered(estimator, measure, lift, 1.0) for lift in SMALLER_LIFTS]
        found += [_powered(estimator, measure, 1.0, flow) for flow in SMALLER_FLOWS]
    return [other for other in found if other.cost < measure.cost * (1 - WORTHWHILE / 2)]


def _changed(
    estimator: Estimator, plan: Plan, changes: Mapping[Measure, Measure | None], clock: Clock
) -> Plan | None:
    if clock.is_over():
        return None
    measures = [new for m in plan.measures if (new := changes.get(m, m)) is not None]
    like = {new: old for old, new in changes.items() if new is not None}
    return operate(estimator.case, measures, plan.network, plan.states, clock, like)
