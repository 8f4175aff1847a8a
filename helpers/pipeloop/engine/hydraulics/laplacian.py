"""A network in the order of elimination, and linear solves with its Laplacian."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.hydraulics.statuses import (
    Valves,
    valves_of,
)
from pipeloop.engine.jit import Floats, Ints, leaf_kernel
from pipeloop.engine.laws.tables import Laws
from pipeloop.engine.model.arrays import HIGH, LOW
from pipeloop.engine.model.network import PresolvedNetwork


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
    is_automatic = network.follows_state and is_free.any(axis=1).all()
    return at_given_modes(network) if network.is_passive or is_automatic else None


def at_given_modes(network: PresolvedNetwork) -> Hydraulics | None:
    """The same for a network whose operator has chosen."""
    is_free = network.supply[..., HIGH] > network.supply[..., LOW]
    is_held = np.ptp(network.potential, axis=2) < params.FIXED_POTENTIAL
    if network.has_blends or (is_free & ~is_held).any():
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


@leaf_kernel
def solve_laplacian(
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
