"""The open nodes of a search, shared by its threads."""

import heapq
from itertools import count
from threading import RLock

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.branching.node import Node


class NodeQueue:
    """Best-bound search with plunging: each thread follows its last node down while it is close.

    A node stays on its thread's path until it is dealt with, so the bound holds at any moment.
    """

    def __init__(self, root: Node, known_bound: float) -> None:
        self.known_bound = known_bound  # proven elsewhere
        self.closed_bound = np.inf  # the least that anything pruned could cost
        self.plunge_within = params.PLUNGE_WITHIN
        self.is_depth_first = False
        self._lock = RLock()
        self._ticket = count(0, -1)  # among equal bounds, the newest goes first
        self._heap: list[tuple[float, int, Node]] = [(root.bound, 1, root)]
        self._paths: dict[int, list[Node]] = {}
        self._bytes = root.bytes

    @property
    def is_empty(self) -> bool:
        with self._lock:
            return not self._heap and not any(self._paths.values())

    @property
    def bound(self) -> float:
        with self._lock:
            bounds = [node.bound for path in self._paths.values() for node in path]
            bounds += [self.closed_bound, self._heap[0][0] if self._heap else np.inf]
            return max(min(bounds), self.known_bound)

    @property
    def lowest_node(self) -> Node | None:
        """Of those that no thread is working on."""
        with self._lock:
            return self._heap[0][2] if self._heap else None

    def next(self, thread: int) -> Node | None:
        with self._lock:
            path = self._paths.setdefault(thread, [])
            if not path and self._heap:
                path.append(heapq.heappop(self._heap)[2])
            return path[-1] if path else None

    def replace(self, thread: int, node: Node, children: list[Node], cutoff: float) -> None:
        """Put a node's children in its place, the one to plunge into last."""
        with self._lock:
            path = self._paths[thread]
            if not path or path[-1] is not node:
                return  # the search has been restarted meanwhile
            path.pop()
            self._bytes += sum(child.bytes for child in children) - node.bytes
            if self.is_depth_first or self._bytes > params.MEMORY_BYTES:
                path += children
                return
            if children and self._is_worth_a_plunge(children[-1].bound, cutoff):
                path.append(children.pop())
            for child in children:
                heapq.heappush(self._heap, (child.bound, next(self._ticket), child))

    def release(self, thread: int) -> None:
        with self._lock:
            for node in self._paths.pop(thread, []):
                heapq.heappush(self._heap, (node.bound, next(self._ticket), node))

    def raise_bound(self, bound: float) -> None:
        """Show the root's bound while its LPs are still being solved."""
        self.known_bound = max(self.known_bound, min(bound, self.closed_bound))

    def prune(self, bound: float) -> None:
        with self._lock:
            self.closed_bound = min(self.closed_bound, bound)

    def restart(self, root: Node | None) -> None:
        """Go on from a root that holds all that is left, or from none."""
        with self._lock:
            self.known_bound = self.bound
            self._heap = [(root.bound, next(self._ticket), root)] if root else []
            self._paths = {thread: [] for thread in self._paths}
            self._bytes = root.bytes if root else 0

    def _is_worth_a_plunge(self, bound: float, cutoff: float) -> bool:
        lowest = min(self._heap[0][0], bound) if self._heap else bound
        return bound <= lowest + self.plunge_within * (cutoff - lowest)
