"""Connected parts and spanning trees. NetworkX would take longer to import than most solves."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def spanning_forest(nodes: Iterable[N], links: Iterable[tuple[N, N]]) -> list[tuple[N, N, int]]:
    """(node, parent, the number of the link between them), in depth-first order.

    A root is its own parent, with the link −1.
    """
    touching: dict[N, list[tuple[int, N]]] = {node: [] for node in nodes}
    for link, (tail, head) in enumerate(links):
        touching[tail].append((link, head))
        touching[head].append((link, tail))
    visited: set[N] = set()
    forest = []
    for root in touching:
        stack = [(root, root, -1)]
        while stack:
            node, parent, link = stack.pop()
            if node not in visited:
                visited.add(node)
                forest.append((node, parent, link))
                stack += [(end, node, by) for by, end in touching[node] if end not in visited]
    return forest


def connected_parts(nodes: Iterable[N], links: Iterable[tuple[N, N]]) -> list[list[N]]:
    """The sets of nodes that the links connect. Sets and members are in the order of `nodes`."""
    root = {node: node for node in nodes}
    for node, parent, _ in spanning_forest(root, links):
        root[node] = root[parent]
    parts: dict[N, list[N]] = {}
    for node, first in root.items():
        parts.setdefault(first, []).append(node)
    return list(parts.values())


def part_numbers(node_count: int, links: Iterable[tuple[int, int]]) -> list[int]:
    """For numbered nodes: each one's connected part, counted from zero."""
    numbers = [0] * node_count
    for number, part in enumerate(connected_parts(range(node_count), links)):
        for node in part:
            numbers[node] = number
    return numbers


def first_of_group(groups: Iterable[list[N]]) -> dict[N, N]:
    """For each node, the one that stands for its group."""
    return {node: group[0] for group in groups for node in group}
