"""Step B: from slacks to a short list of measures.

A cure is a set of measures that could carry one slack flow for real, at the pressures found.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import ceil, inf

from pipeloop.network import arguments, laws
from pipeloop.network.case import Case
from pipeloop.network.elements import Pipe
from pipeloop.planning.bottlenecks import (
    Bottleneck,
    Need,
    bottleneck_at,
    bottlenecks,
    pressure,
    transfers,
)
from pipeloop.planning.congestion import Congestion
from pipeloop.planning.estimator import Estimator
from pipeloop.planning.measures import Measure, laid_pipe, total_cost

Cure = tuple[Measure, ...]

NEGLIGIBLE = 1e-3
MOST_PARALLEL_PIPES = 8
LOOP_GROWTH = 2.0  # a corridor's gain in conductance where the pressures give no size
LARGEST_RATIO = 4.0
USUAL_RATIOS = (1.2, 1.5)
COMPRESSOR_SITES = 3  # the worst bottlenecks get one even where a loop would be cheaper
NODES_PER_SIDE = 2


def propose(estimator: Estimator, *congestions: Congestion) -> tuple[Measure, ...]:
    """The measures that the arc slacks and node slacks suggest, in a few sizes each."""
    _check(estimator, congestions)
    measures: list[Measure] = []
    for congestion in congestions:
        found = sorted(bottlenecks(estimator, congestion), key=_moment, reverse=True)
        for rank, bottleneck in enumerate(found):
            cures = sorted(arc_cures(estimator, bottleneck), key=total_cost)
            if cures and len(cures[0]) == 1 and rank >= COMPRESSOR_SITES:
                cures = cures[:1]
            if bottleneck.physical < 0 and isinstance(bottleneck.arc, Pipe):
                cures += _loops(estimator, bottleneck)  # other measures may turn its flow round
            measures += _in_several_sizes(estimator, cures)
        for need in transfers(congestion, NODES_PER_SIDE):
            measures += _in_several_sizes(estimator, node_cures(estimator, need))
    return tuple(dict.fromkeys(measures))


def _check(estimator: Estimator, congestions: Iterable[Congestion]) -> None:
    arguments.instance("estimator", estimator, Estimator, "`Estimator(case)` makes one.")
    for congestion in congestions:
        arguments.instance("congestions", congestion, Congestion, "`arc_slack` gives one.")


def arc_cures(estimator: Estimator, bottleneck: Bottleneck) -> list[Cure]:
    """The rules for an arc with flow x and slack s, turned so that x + s ≥ 0."""
    if not isinstance(bottleneck.arc, Pipe):
        return _element_cures(estimator, bottleneck)
    if bottleneck.slack < 0:  # the pressures drive too much through it
        return _control_valves(estimator, bottleneck)
    cures = _compressors(estimator, bottleneck)  # if x < 0, these work against the physical flow
    against = bottleneck.physical < -NEGLIGIBLE * bottleneck.flow
    if not (against and cures):  # x and s agree: more must pass than can
        cures += _loops(estimator, bottleneck)
    return cures or node_cures(estimator, replace(bottleneck, flow=bottleneck.slack))


def node_cures(estimator: Estimator, need: Need) -> list[Cure]:
    """The rules for flow that leaves the network at one node and enters at another."""
    case, pipes = estimator.case, estimator.new_pipes(need.from_node, need.to_node)
    plain = _pipes_that_conduct(case, pipes, _conductance_for(case, need.flow, need.drop))
    cures = [plain] if plain else []
    if not estimator.builds_stations:
        return cures
    too_high = pressure(case, need.from_node, need.from_potential)
    if plain and too_high > case.node_by_id[need.to_node].pressure_max:  # two pressure levels
        cures.append(tuple(map(estimator.with_control_valve, plain)))
    boosted = []
    for pipe in pipes:
        loss = (need.flow / conductance(case, pipe)) ** case.fluid.flow_exponent
        ratio = _ratio(case, need.to_node, need.from_potential - loss, need.to_potential)
        if 1 < ratio <= LARGEST_RATIO:  # the pressure difference is too small, or the wrong way
            boosted.append(estimator.with_compressor(pipe, need.flow, ratio))
    cheapest = min(boosted, key=lambda measure: measure.cost, default=None)
    if cheapest is not None and (not plain or cheapest.cost < total_cost(plain)):
        cures.append((cheapest,))
    return cures


def widen(estimator: Estimator, *congestions: Congestion, reach: int = 1) -> tuple[Measure, ...]:
    """Larger measures of every kind, on all arcs within `reach` arcs of a slack."""
    _check(estimator, congestions)
    arguments.whole("reach", reach)
    measures: list[Measure] = []
    for congestion in congestions:
        nodes = set(congestion.nodes)
        nodes.update(id for b in bottlenecks(estimator, congestion) for id in b.ends)
        arcs = {}
        for _ in range(reach):
            arcs = {arc.id: arc for id in sorted(nodes) for arc in estimator.arcs_at[id]}
            nodes.update(id for arc in arcs.values() for id in (arc.from_node, arc.to_node))
        for arc in arcs.values():
            measures += _ample_measures(estimator, bottleneck_at(estimator, congestion, arc), reach)
        for need in transfers(congestion, NODES_PER_SIDE + reach):
            for pipe in estimator.new_pipes(need.from_node, need.to_node)[-1:]:
                measures.append(pipe)
                if estimator.builds_stations:
                    measures.append(estimator.with_control_valve(pipe))
                    measures.append(estimator.with_compressor(pipe, 2 * need.flow, 1 + reach))
    return tuple(dict.fromkeys(measures))


def _ample_measures(estimator: Estimator, at: Bottleneck, reach: int) -> Iterator[Measure]:
    for loop in estimator.loops(at.arc)[-1:]:
        yield from (replace(loop, number=number + 1) for number in range(reach))
    if estimator.builds_stations and isinstance(at.arc, Pipe):
        upstream, downstream = (estimator.site(at.arc, at.from_node, id) for id in at.ends)
        yield estimator.with_control_valve(upstream)
        for site in (upstream, downstream) if at.flow > 0 else ():
            yield estimator.with_compressor(site, 1.5 * at.flow, 1 + reach)


def conductance(case: Case, pipe: Measure) -> float:
    """What a loop or new pipe carries at a drop of 1."""
    return laws.resistance(case, laid_pipe(case, pipe)) ** (-1 / case.fluid.flow_exponent)


def _conductance_for(case: Case, flow: float, drop: float) -> float:
    return flow / drop ** (1 / case.fluid.flow_exponent) if drop > 0 else inf


def _pipes_that_conduct(case: Case, sizes: list[Measure], wanted: float) -> Cure:
    """The cheapest pipe that is wide enough, after as many of the widest as it takes."""
    widest = max(sizes, key=lambda size: conductance(case, size), default=None)
    if widest is None or wanted > MOST_PARALLEL_PIPES * conductance(case, widest):
        return ()
    count = max(ceil(wanted / conductance(case, widest) - 1e-9), 1)
    rest = wanted - (count - 1) * conductance(case, widest)
    enough = [size for size in sizes if conductance(case, size) >= rest] or [widest]
    chosen = [widest] * (count - 1) + [min(enough, key=lambda size: size.cost)]
    return tuple(replace(pipe, number=number) for number, pipe in enumerate(chosen, start=1))


def _loops(estimator: Estimator, at: Bottleneck) -> list[Cure]:
    """All the loops that the corridor is to have, including any that it has."""
    assert isinstance(at.arc, Pipe)
    case, sizes = estimator.case, estimator.loops(at.arc)
    if at.capacity <= 0 and at.arc.check_valve:
        return []
    if at.conductance == 0:  # it is lost, so the pressures at its ends say nothing
        alike = [size for size in sizes if (size.diameter_mm or 0) >= at.arc.diameter_mm]
        return [(size,) for size in alike[:1] or sizes[-1:]]
    wanted = _conductance_for(case, at.slack, at.drop)
    loops = _pipes_that_conduct(case, sizes, at.loop_conductance + wanted)
    if not 1 <= len(loops) <= 2:
        # Slack needs no drop, so the drop found can be far less than a real loop would get.
        modest = at.loop_conductance + min(wanted, LOOP_GROWTH * at.conductance)
        loops = _pipes_that_conduct(case, sizes, modest)
    return [loops] if loops else []


def _compressors(estimator: Estimator, at: Bottleneck) -> list[Cure]:
    """One before the pipe or after it, which makes up for the whole loss of the net flow."""
    case = estimator.case
    if not estimator.builds_stations or at.flow > at.capacity or at.conductance == 0:
        return []
    loss = (at.flow / at.conductance) ** case.fluid.flow_exponent
    ratios = {at.to_node: _ratio(case, at.to_node, at.from_potential - loss, at.to_potential)}
    ceiling = max(case.node_by_id[id].pressure_max for id in at.ends)
    if pressure(case, at.from_node, at.to_potential + loss) <= ceiling:
        ratios[at.from_node] = _ratio(case, at.from_node, at.from_potential, at.to_potential + loss)
    if at.drop <= 0:  # no loop helps uphill, but one may once a compressor stands
        ratios[at.to_node] = min(ratios[at.to_node], LARGEST_RATIO)
    return [
        (estimator.with_compressor(estimator.site(at.arc, at.from_node, node), at.flow, ratio),)
        for node, ratio in ratios.items()
        if ratio <= LARGEST_RATIO
    ]


def _control_valves(estimator: Estimator, at: Bottleneck) -> list[Cure]:
    sites = [estimator.site(at.arc, at.from_node, node) for node in at.ends]
    return [(estimator.with_control_valve(site),) for site in sites if estimator.builds_stations]


def _element_cures(estimator: Estimator, at: Bottleneck) -> list[Cure]:
    """A station beside the element carries its slack. If it is strained, one stands in it."""
    need: Need = at
    if at.slack > 0:
        need = replace(at, flow=at.slack)
    elif at.slack < 0:
        need = Need(at.to_node, at.from_node, -at.slack, at.to_potential, at.from_potential)
    if not estimator.builds_stations:
        return node_cures(estimator, need)
    site = estimator.site(at.arc, need.from_node, None if at.slack else need.to_node)
    inlet = pressure(estimator.case, need.from_node, need.from_potential)
    outlet = pressure(estimator.case, need.to_node, need.to_potential)
    if outlet <= inlet * (1 + 1e-7):
        return [(estimator.with_control_valve(site),)]
    return [(estimator.with_compressor(site, need.flow, outlet / max(inlet, outlet / 10)),)]


def _in_several_sizes(estimator: Estimator, cures: Iterable[Cure]) -> Iterator[Measure]:
    """Slack spreads thinly over many arcs, where a few larger measures are often cheaper."""
    for cure in cures:
        yield from cure
        last = cure[-1]
        if last.ratio_max is not None and last.flow_max is not None:
            ratios = [ratio for ratio in USUAL_RATIOS if ratio > last.ratio_max]
            base = estimator.without_station(last)
            yield from (estimator.with_compressor(base, 1.1 * last.flow_max, r) for r in ratios)
        else:
            _, wider = estimator.other_sizes(last)
            yield from wider[1::3][:2] or wider


def _ratio(case: Case, node: str, inlet_potential: float, outlet_potential: float) -> float:
    inlet = pressure(case, node, inlet_potential)
    return pressure(case, node, outlet_potential) / inlet if inlet > 0 else inf


def _moment(at: Bottleneck) -> float:
    return abs(at.slack) * getattr(at.arc, "length_km", 0.0)
