"""Newton's method for a network without an operator, fast enough to try thousands of designs."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.laws import Laws
from pipeloop.engine.envelopes.modes import density_of
from pipeloop.engine.envelopes.power_law import drop_of
from pipeloop.engine.envelopes.tabulated import NO_CURVE, inverse_at, value_at
from pipeloop.engine.heuristics.statuses import (
    HOLDS_DROP,
    HOLDS_FLOW,
    HOLDS_INLET,
    HOLDS_OUTLET,
    NEGLIGIBLE,
    Valves,
    excess_of,
    next_mode,
    valves_of,
)
from pipeloop.engine.jit import Floats, Ints, Record, Records, kernel, record
from pipeloop.engine.model.arrays import HIGH, LOW
from pipeloop.engine.model.network import PresolvedNetwork

NOT_CONVERGED = 1e30
LEAST_SLOPE = 1e-6  # of a law, where next to nothing flows
FIRST_SLOPE = 0.1  # of every law in the first step from rest
SUPPLY_MARGIN = 1e-10

FULL_STEPS, SHORT_STEP = 12, 0.6  # full steps can go in circles at a curve's kink
RIGID = 1e6  # the flow through an open valve for a unit of error in its drop
LEAK = 1e-12  # likewise through a closed one, so that what lies behind it keeps a potential
STATUS_ROUNDS, JOINT_ROUNDS = 30, 6  # after the joint ones, one valve switches at a time
WILDEST_POTENTIAL = 1e4  # of a part that was cut off from its supply

# A member as it is run in one scenario; see `Member`.
OPERATED = record(
    conductance=float, flow_min=float, flow_max=float, curve=int, capacity=float, one_way=int
)

# A link's status. `value` is what it holds, or else the factor on its curve.
LINK = record(holds=int, value=float, conductance=float, curve=int)
FOLLOWS_LAW, IS_ABSENT = -1, -2  # beside the statuses of valves


class Hydraulics(NamedTuple):
    """The graph with its nodes numbered in the order of elimination, and the edges that adds."""

    alpha: float
    rank: Ints  # by the network's node
    tail: Ints
    head: Ints
    member_start: Ints
    edge: Ints  # by link
    edge_start: Ints  # by node: its edges to later nodes
    edge_end: Ints
    potential: Floats
    supply: Floats
    weight: Floats
    laws: Laws
    valves: Valves
    switching: Ints  # the links that have modes or a check valve


def hydraulics_of(network: PresolvedNetwork) -> Hydraulics | None:
    """None unless a design alone settles the state, by laws and modes that this method knows."""
    is_free = network.supply[..., HIGH] > network.supply[..., LOW]
    is_held = np.ptp(network.potential, axis=2) < params.FIXED_POTENTIAL
    if network.has_blends or (is_free & ~is_held).any():
        return None
    if not network.is_passive and not (network.follows_state and is_free.any(axis=1).all()):
        return None
    if (valves := valves_of(network)) is None:
        return None
    has_check_valve = np.bincount(
        network.link_of[network.member_of], network.choices.one_way.any(0)
    )
    nodes = [node for node, _ in network.order]
    rank = np.argsort(nodes)
    counts = [len(later) for _, later in network.order]
    owner = np.repeat(np.arange(len(nodes)), counts)
    ends = rank[np.array([other for _, later in network.order for other in later], np.int64)]
    keys = np.sort(owner * len(nodes) + ends)
    tail, head = rank[network.tail], rank[network.head]
    return Hydraulics(
        float(network.alpha),
        rank,
        tail,
        head,
        network.choices.member_start,
        edge=np.searchsorted(keys, np.minimum(tail, head) * len(nodes) + np.maximum(tail, head)),
        edge_start=np.cumsum([0, *counts]),
        edge_end=keys % len(nodes),
        potential=np.ascontiguousarray(network.potential[:, nodes]),
        supply=np.ascontiguousarray(network.supply[:, nodes]),
        weight=network.weight[nodes],
        laws=network.laws,
        valves=valves,
        switching=np.flatnonzero(network.is_control | (has_check_valve > 0)),
    )


@kernel
def _solve_laplacian(
    start: Ints, end: Ints, edges: Floats, ground: Floats, load: Floats, step: Floats, part: Ints
) -> None:
    """Solve by star-mesh transforms, which never subtract and so lose no digits.

    `part` names each node's island by one of its nodes; it is −1 where a reservoir holds it.
    """
    for node in range(len(load)):
        total = ground[node]
        for e in range(start[node], start[node + 1]):
            total += edges[e]
        step[node] = total
        for e in range(start[node], start[node + 1]):
            if edges[e] == 0:
                continue
            other, share = end[e], edges[e] / total
            if ground[node] == np.inf:
                ground[other] += edges[e]
                continue
            load[other] += share * load[node]
            ground[other] += share * ground[node]
            slot = start[other]
            for later in range(e + 1, start[node + 1]):
                while end[slot] != end[later]:
                    slot += 1
                edges[slot] += share * edges[later]
    for node in range(len(load) - 1, -1, -1):
        total, pull = step[node], load[node]
        part[node] = -1 if ground[node] > 0 else node
        for e in range(start[node], start[node + 1]):
            if edges[e] > 0:
                pull += edges[e] * step[end[e]]
                part[node] = part[end[e]] if ground[node] == 0 else -1
        step[node] = pull / total if 0 < total < np.inf else 0.0


@kernel
def _tangent(
    graph: Hydraulics, link: Record, flow: float, idle_slope: float
) -> tuple[float, float]:
    """A pipe's drop at this flow, and the inverse of its slope."""
    if link.curve == NO_CURVE:
        speed = flow / link.conductance
        drop = drop_of(speed, graph.alpha)
        slope = drop / speed if abs(speed) > LEAST_SLOPE else idle_slope
        return drop, link.conductance / (graph.alpha * slope)
    drop, slope = value_at(graph.laws.segments, link.curve, flow)
    least_slope = (idle_slope if flow == 0 else LEAST_SLOPE) / link.conductance
    return link.value * drop, 1 / max(link.value * slope, least_slope)


@kernel
def _pinned_node(graph: Hydraulics, links: Records, number: int) -> int:
    holds = links[number].holds
    return (
        graph.head[number]
        if holds == HOLDS_OUTLET
        else graph.tail[number]
        if holds == HOLDS_INLET
        else -1
    )


@kernel
def _feed_pinned_nodes(graph: Hydraulics, supply: Floats, links: Records, flow: Floats) -> float:
    """A valve that holds a node's pressure carries what that node lacks. Return the most change."""
    lack, worst = -supply[:, LOW], 0.0
    for link in range(len(flow)):
        lack[graph.tail[link]] += flow[link]
        lack[graph.head[link]] -= flow[link]
    for link in graph.switching:
        node = _pinned_node(graph, links, link)
        if node >= 0 and supply[node, HIGH] == supply[node, LOW]:
            change = lack[node] if node == graph.head[link] else -lack[node]
            flow[link] += change
            lack[graph.tail[link]] += change
            lack[graph.head[link]] -= change
            worst = max(worst, abs(change))
    return worst


@kernel
def _settle(
    graph: Hydraulics, scenario: int, links: Records, flow: Floats, potential: Floats, part: Ints
) -> bool:
    """Settle `flow` and `potential` at the links' statuses. Return whether that has converged."""
    tail, head, edge = graph.tail, graph.head, graph.edge
    limits, supply = graph.potential[scenario], graph.supply[scenario]
    nodes, at_rest, has_pins, lag = len(potential), True, False, 0.0
    edges, ease, error = np.empty(len(graph.edge_end)), np.empty(len(flow)), np.empty(len(flow))
    ground, load, step = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for number in range(len(flow)):
        at_rest = at_rest and flow[number] == 0
    for iteration in range(params.NEWTON_STEPS):
        for node in range(nodes):
            held = supply[node, HIGH] > supply[node, LOW]
            ground[node], load[node] = (np.inf, 0.0) if held else (0.0, supply[node, LOW])
            if held:
                potential[node] = (limits[node, LOW] + limits[node, HIGH]) / 2
        for number in graph.switching:
            node = _pinned_node(graph, links, number)
            if node >= 0 and ground[node] == 0:
                ground[node], potential[node], has_pins = np.inf, links[number].value, True
        edges[:] = 0.0
        worst, size = lag, 1.0
        idle_slope = FIRST_SLOPE if at_rest and iteration == 0 else LEAST_SLOPE
        for number, link in enumerate(links):
            fall = potential[tail[number]] - potential[head[number]]
            drop, ease[number] = 0.0, LEAK
            if link.holds == FOLLOWS_LAW:
                drop, ease[number] = _tangent(graph, link, flow[number], idle_slope)
            elif link.holds == HOLDS_DROP:
                drop, ease[number] = link.value, RIGID
            elif link.holds == HOLDS_FLOW:
                flow[number] = link.value
            elif link.holds == IS_ABSENT:
                flow[number] = ease[number] = 0.0
            error[number] = fall - drop
            if link.holds == FOLLOWS_LAW or link.holds == HOLDS_DROP:
                rounding = params.SUM_ERROR * abs(potential[tail[number]])
                worst, size = max(worst, abs(error[number]) - rounding), max(size, abs(drop))
            edges[edge[number]] += ease[number]
            load[tail[number]] -= flow[number] + ease[number] * error[number]
            load[head[number]] += flow[number] + ease[number] * error[number]
        if iteration > 0 and worst < params.NEWTON_CONVERGED * size:
            return True
        _solve_laplacian(graph.edge_start, graph.edge_end, edges, ground, load, step, part)
        length = (
            SHORT_STEP
            if iteration > FULL_STEPS and iteration % 2 and len(graph.laws.segments)
            else 1.0
        )
        for number in range(len(flow)):
            flow[number] += (
                length * ease[number] * (error[number] + step[tail[number]] - step[head[number]])
            )
        for node in range(nodes):
            potential[node] += length * step[node]
        if has_pins:
            lag = _feed_pinned_nodes(graph, supply, links, flow)
    return False


@kernel
def _violation(
    graph: Hydraulics, scenario: int, flow: Floats, potential: Floats, part: Ints
) -> float:
    """Lift each island until a node touches its upper limit, and add up what is then amiss."""
    limits, supply = graph.potential[scenario], graph.supply[scenario]
    lift, sent = np.full(len(potential), np.inf), np.zeros(len(potential))
    for link in range(len(flow)):
        sent[graph.tail[link]] += flow[link]
        sent[graph.head[link]] -= flow[link]
    for node in range(len(potential)):
        if part[node] >= 0:
            lift[part[node]] = min(lift[part[node]], limits[node, HIGH] - potential[node])
    total = 0.0
    for node in range(len(potential)):
        if part[node] >= 0:
            potential[node] += lift[part[node]]
        total += max(limits[node, LOW] - potential[node], potential[node] - limits[node, HIGH], 0.0)
        beyond = max(supply[node, LOW] - sent[node], sent[node] - supply[node, HIGH])
        total += max(beyond - SUPPLY_MARGIN, 0.0)
    return total


@kernel
def _set_status(graph: Hydraulics, number: int, mode: int, link: Record, flow: Floats) -> None:
    first = graph.valves.mode_start[number]
    if graph.valves.mode_start[number + 1] > first:
        status = graph.valves.modes[first + mode]
        is_free = status.value == 0 and status.first_limit == status.last_limit
        link.holds, link.value = IS_ABSENT if is_free else status.holds, status.value
    elif link.conductance == 0:
        link.holds = IS_ABSENT
    elif mode > 0:
        link.holds, link.value = HOLDS_FLOW, 0.0
    else:
        link.holds = FOLLOWS_LAW
        if link.curve != NO_CURVE:
            link.value = link.conductance**-graph.alpha
            shutoff = value_at(graph.laws.segments, link.curve, 0.0)[0]
            if flow[number] == 0 and shutoff * link.value < -params.LIMIT_SLACK:  # a pump starts
                flow[number] = inverse_at(
                    graph.laws.segments, link.curve, max(shutoff, -1 / link.value) / 2
                )[0]


@kernel
def _switch(
    graph: Hydraulics,
    scenario: int,
    members: Records,
    mode: Ints,
    flow: Floats,
    potential: Floats,
    most: int,
) -> tuple[int, float]:
    """Switch up to `most` valves that the state contradicts. Count them, and add up by how much."""
    valves, switched, excess = graph.valves, 0, 0.0
    for link in graph.switching:
        inlet, outlet, new = potential[graph.tail[link]], potential[graph.head[link]], mode[link]
        first, member = valves.mode_start[link], members[graph.member_start[link]]
        if valves.mode_start[link + 1] > first:
            excess += excess_of(valves, valves.modes[first + new], flow[link], inlet, outlet)
            new = next_mode(valves, scenario, link, new, flow[link], inlet, outlet)
        elif new > 0:
            push = inlet - outlet
            if member.curve != NO_CURVE:
                shutoff = value_at(graph.laws.segments, member.curve, 0.0)[0]
                push -= shutoff * member.conductance**-graph.alpha
            excess += max(member.one_way * push, 0.0)
            new = int(member.one_way != 0 and member.one_way * push <= NEGLIGIBLE)
        else:
            new = int(member.one_way * flow[link] < -NEGLIGIBLE)
        if new != mode[link] and switched < most:
            mode[link], switched = new, switched + 1
    return switched, excess


@kernel
def simulate(
    graph: Hydraulics, scenario: int, members: Records, mode: Ints, flow: Floats, potential: Floats
) -> float:
    """Settle modes, flows and potentials from where they are. Return how far limits are missed."""
    start, links, part = (
        graph.member_start,
        np.zeros(len(flow), LINK),
        np.empty(len(potential), np.int64),
    )
    for number, link in enumerate(links):
        for member in range(start[number], start[number + 1]):
            link.conductance += members[member].conductance
        link.curve = members[start[number]].curve
        if members[start[number]].one_way == 0 and link.conductance > 0:
            mode[number] = 0
    has_converged = False
    for attempt in range(STATUS_ROUNDS):
        for number, link in enumerate(links):
            _set_status(graph, number, mode[number], link, flow)
        for node in range(len(potential)):
            potential[node] = min(max(potential[node], -WILDEST_POTENTIAL), WILDEST_POTENTIAL)
        has_converged = _settle(graph, scenario, links, flow, potential, part)
        most = len(flow) if attempt < JOINT_ROUNDS else 1
        if _switch(graph, scenario, members, mode, flow, potential, most)[0] == 0:
            break
        has_converged = False
    if not (has_converged and np.isfinite(flow.sum())):
        flow[:] = 0.0
        potential[:] = 0.0
        return NOT_CONVERGED
    violation = _violation(graph, scenario, flow, potential, part)
    violation += _switch(graph, scenario, members, mode, flow, potential, 0)[1]
    for link in range(len(flow)):
        for number in range(start[link], start[link + 1]):
            member, whole = members[number], links[link].conductance
            own = flow[link] * member.conductance / whole if whole > 0 else 0.0
            violation += max(member.flow_min - own, own - member.flow_max, 0.0)
            if member.capacity < np.inf:
                tail, head, weight = graph.tail[link], graph.head[link], graph.weight
                lower_end = min(potential[tail] / weight[tail], potential[head] / weight[head])
                violation += max(
                    abs(own) - member.capacity * density_of(graph.laws, lower_end), 0.0
                )
    return min(violation, NOT_CONVERGED / 2)
