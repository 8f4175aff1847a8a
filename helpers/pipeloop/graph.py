"""Bridges, blocks and elimination orders of a graph whose nodes are numbered."""

import heapq
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeloop.network.graph import spanning_forest

Floats = NDArray[np.float64]
Ends = Sequence[tuple[int, int]]
Forest = list[tuple[int, int, int]]


def incidence(node_count: int, ends: Ends) -> list[list[tuple[int, int]]]:
    """For each node, its arcs and their other ends."""
    touching: list[list[tuple[int, int]]] = [[] for _ in range(node_count)]
    for arc, (tail, head) in enumerate(ends):
        touching[tail].append((arc, head))
        touching[head].append((arc, tail))
    return touching


def flow_bounds(ends: Ends, supply: Floats, circulating: Sequence[bool]) -> Floats:
    """Bounds [scenario, arc, 2] that follow from the supplies [scenario, node, 2] alone.

    A bridge carries what lies behind it. Elsewhere no arc needs to carry more than enters its
    block of cycles, unless the block holds an arc that can drive flow round a cycle.
    """
    node_count = supply.shape[1]
    forest = spanning_forest(range(node_count), ends)
    depth, root = [0] * node_count, list(range(node_count))
    for node, parent, _ in forest:
        if parent != node:
            depth[node], root[node] = depth[parent] + 1, root[parent]
    crossing = [0] * node_count  # the cycles through the arc above each node
    in_forest = {arc for _, _, arc in forest}
    for arc, pair in enumerate(ends):
        if arc not in in_forest:
            upper, lower = sorted(pair, key=depth.__getitem__)
            crossing[lower] += 1
            crossing[upper] -= 1
    behind = supply.copy()
    for node, parent, _ in reversed(forest):
        if parent != node:
            crossing[parent] += crossing[node]
            behind[:, parent] += behind[:, node]
    rounding = 1e-15 * node_count**0.5 * np.abs(supply).sum(axis=(1, 2))[:, None]
    rest = behind[:, root] - behind
    leaving = np.stack(
        [
            np.maximum(behind[..., 0], -rest[..., 1]) - rounding,
            np.minimum(behind[..., 1], -rest[..., 0]) + rounding,
        ],
        axis=2,
    )
    bounds = np.empty((len(supply), len(ends), 2))
    entering, block, bridges = supply.copy(), list(range(node_count)), set()
    for node, parent, arc in forest:
        if parent != node and crossing[node]:
            block[node] = block[parent]
        elif parent != node:
            bridges.add(arc)
            arriving = -leaving[:, node, ::-1]
            bounds[:, arc] = leaving[:, node] if ends[arc][0] == node else arriving
            entering[:, node] += arriving
            entering[:, parent] += leaving[:, node]
    inside = [arc for arc in range(len(ends)) if arc not in bridges]
    blocks = [block[ends[arc][0]] for arc in inside]
    for scenario, (low, high) in enumerate(entering.transpose(0, 2, 1)):
        most_in = np.bincount(block, np.maximum(high, 0), node_count)
        most_out = np.bincount(block, np.maximum(-low, 0), node_count)
        through = np.minimum(most_in, most_out) + rounding[scenario]
        through[[block[ends[arc][0]] for arc in inside if circulating[arc]]] = np.inf
        bounds[scenario, inside] = np.outer(through[blocks], [-1, 1])
    return bounds


def elimination_order(node_count: int, ends: Ends) -> list[tuple[int, list[int]]]:
    """The nodes by least degree, each with its neighbours at the time that it is eliminated."""
    neighbours: list[set[int]] = [set() for _ in range(node_count)]
    for tail, head in ends:
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    heap = [(len(others), node) for node, others in enumerate(neighbours)]
    heapq.heapify(heap)
    done = [False] * node_count
    order = []
    while heap:
        degree, node = heapq.heappop(heap)
        if done[node] or degree != len(neighbours[node]):
            continue
        done[node] = True
        order.append((node, sorted(neighbours[node])))
        for other in neighbours[node]:
            neighbours[other] |= neighbours[node]
            neighbours[other] -= {node, other}
            heapq.heappush(heap, (len(neighbours[other]), other))
    return order


def series_classes(node_count: int, ends: Ends) -> list[int]:
    """Number the arcs so that those on exactly the same cycles, whose flows move as one, agree."""
    forest = spanning_forest(range(node_count), ends)
    in_forest = {arc for _, _, arc in forest}
    cycles, above = [0] * len(ends), [0] * node_count  # sets of cycles, as bits
    chords = (arc for arc in range(len(ends)) if arc not in in_forest)
    for bit, arc in enumerate(chords):
        cycles[arc] = 1 << bit
        for node in ends[arc]:
            above[node] ^= 1 << bit
    for node, parent, arc in reversed(forest):
        if parent != node:
            cycles[arc] = above[node]
            above[parent] ^= above[node]
    first: dict[int, int] = {}
    return [first.setdefault(own, arc) if own else arc for arc, own in enumerate(cycles)]


def blocks_of_cycles(forest: Forest, ends: Ends) -> list[int]:
    """Label the arcs so that those which share a cycle agree. A bridge gets −1."""
    node_count = len(forest)
    depth = [0] * node_count
    for node, parent, _ in forest:
        depth[node] = depth[parent] + 1 if parent != node else 0
    in_forest = {arc for _, _, arc in forest}
    chords = [
        (arc, *sorted(pair, key=depth.__getitem__))
        for arc, pair in enumerate(ends)
        if arc not in in_forest
    ]
    highest = depth.copy()  # the least depth that a chord from the node's subtree reaches
    for _, upper, lower in chords:
        highest[lower] = min(highest[lower], depth[upper])
    for node, parent, _ in reversed(forest):
        if parent != node:
            highest[parent] = min(highest[parent], highest[node])
    label, above = [-1] * len(ends), [-1] * node_count
    for node, parent, arc in forest:
        if parent != node and highest[node] <= depth[parent]:
            label[arc] = above[node] = arc if highest[node] == depth[parent] else above[parent]
    for arc, _, lower in chords:
        label[arc] = above[lower]
    return label
