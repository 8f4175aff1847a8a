"""Newton's method for a passive network, fast enough to try thousands of designs."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.power_law import drop_of
from pipeloop.engine.jit import Floats, Ints, Records, kernel, record
from pipeloop.engine.model.arrays import HIGH, LOW
from pipeloop.engine.model.network import PresolvedNetwork

NOT_CONVERGED = 1e30
LEAST_SLOPE = 1e-6  # of a law, where next to nothing flows
FIRST_SLOPE = 0.1  # of every law in the first step from rest
SUPPLY_MARGIN = 1e-10

# A member as it is run in one scenario.
OPERATED = record(conductance=float, flow_min=float, flow_max=float)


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


def hydraulics_of(network: PresolvedNetwork) -> Hydraulics:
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
def _settle(
    graph: Hydraulics, scenario: int, conductance: Floats, flow: Floats, potential: Floats
) -> float:
    """Settle `flow` and `potential` at the links' conductances. Return the nodes' violation."""
    alpha, tail, head, edge = graph.alpha, graph.tail, graph.head, graph.edge
    limits, supply = graph.potential[scenario], graph.supply[scenario]
    links, nodes = len(flow), len(potential)
    edges, ease, error = np.empty(len(graph.edge_end)), np.empty(links), np.empty(links)
    ground, load, step = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    part = np.empty(nodes, np.int64)
    at_rest = True
    for link in range(links):
        at_rest = at_rest and flow[link] == 0
    for iteration in range(params.NEWTON_STEPS):
        for node in range(nodes):
            held = supply[node, HIGH] > supply[node, LOW]
            ground[node], load[node] = (np.inf, 0.0) if held else (0.0, supply[node, LOW])
            if held:
                potential[node] = (limits[node, LOW] + limits[node, HIGH]) / 2
        edges[:] = 0.0
        worst, size = 0.0, 1.0
        idle_slope = FIRST_SLOPE if at_rest and iteration == 0 else LEAST_SLOPE
        for link in range(links):
            ease[link] = error[link] = 0.0
            if conductance[link] == 0:
                flow[link] = 0.0
                continue
            speed = flow[link] / conductance[link]
            drop = drop_of(speed, alpha)
            error[link] = potential[tail[link]] - potential[head[link]] - drop
            slope = drop / speed if abs(speed) > LEAST_SLOPE else idle_slope
            ease[link] = conductance[link] / (alpha * slope)
            worst, size = max(worst, abs(error[link])), max(size, abs(drop))
            edges[edge[link]] += ease[link]
            load[tail[link]] -= flow[link] + ease[link] * error[link]
            load[head[link]] += flow[link] + ease[link] * error[link]
        if iteration > 0 and worst < params.NEWTON_CONVERGED * size:
            return _violation(graph, scenario, flow, potential, part)
        _solve_laplacian(graph.edge_start, graph.edge_end, edges, ground, load, step, part)
        for link in range(links):
            flow[link] += ease[link] * (error[link] + step[tail[link]] - step[head[link]])
        for node in range(nodes):
            potential[node] += step[node]
    flow[:] = 0.0
    potential[:] = 0.0
    return NOT_CONVERGED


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
def simulate(
    graph: Hydraulics, scenario: int, members: Records, flow: Floats, potential: Floats
) -> float:
    """Settle `flow` and `potential` from where they are. Return how far the limits are missed."""
    start, conductance = graph.member_start, np.zeros(len(flow))
    for link in range(len(flow)):
        for member in range(start[link], start[link + 1]):
            conductance[link] += members[member].conductance
    violation = _settle(graph, scenario, conductance, flow, potential)
    for link in range(len(flow)):
        for number in range(start[link], start[link + 1]):
            member, whole = members[number], conductance[link]
            own = flow[link] * member.conductance / whole if whole > 0 else 0.0
            violation += max(member.flow_min - own, own - member.flow_max, 0.0)
    return violation
