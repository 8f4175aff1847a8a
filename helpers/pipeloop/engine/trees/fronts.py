"""Fronts: for each subtree, the least cost by the potential that it gets.

Prices on the floors give a Lagrangian bound. A point of a front is dropped if its reduced cost
lifts that bound above a known design. Long fronts are thinned so that costs are understated and
potentials are not: the last front then gives a bound, and its choices a design.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pipeloop.engine.effort import SearchClock
from pipeloop.engine.jit import Flags, Floats, Ints
from pipeloop.engine.trees.tree import GROUND, Tree, split_pipes

ROUNDING = 1e-12  # of a potential that is summed up the tree and then taken down it again
COST_ROUNDING = 1e-9  # relative
FINER = 4  # each pass thins the fronts at least this much less than the one before,
STEPS_IN_GAP = 30  # and resolves the gap that is left into at least this many steps
MOST_POINTS = 1e7  # of all fronts; the next pass could take 600 MB
MOST_PASSES = 12


class Front(NamedTuple):
    """Needs rise and costs fall."""

    need: Floats
    cost: Floats

    def cost_at(self, potential: Floats) -> Floats:
        return np.append(np.inf, self.cost)[self.need.searchsorted(potential, side="right")]

    def plus(self, other: "Front") -> "Front":
        need = np.union1d(self.need, other.need)
        cost = self.cost_at(need) + other.cost_at(need)
        return Front(need[cost < np.inf], cost[cost < np.inf])

    def through(self, drop: Floats, cost: Floats, price: float, most: float) -> "Front":
        """Seen from the other end of a pipe, where cost + price · need may be `most`."""
        needs, costs = np.add.outer(drop, self.need), np.add.outer(cost, self.cost)
        is_promising = costs + price * needs <= most
        needs, costs = needs[is_promising], costs[is_promising]
        order = needs.argsort(kind="stable")
        needs, costs = needs[order], costs[order]
        is_cheaper = costs < np.minimum.accumulate(np.append(np.inf, costs))[:-1]
        return Front(needs[is_cheaper], costs[is_cheaper])

    def thinned(self, step: float) -> "Front":
        """One point for each step of cost, with the least need and the least cost in that step."""
        if len(self.need) < 2:
            return self
        last = np.flatnonzero(np.diff(self.cost // step))
        return Front(self.need[np.append(0, last + 1)], self.cost[np.append(last, -1)])


class Pass(NamedTuple):
    bound: float
    options: Ints  # of the tree, one for each node: the cheapest design so far


def passes(tree: Tree, gap: float, clock: SearchClock) -> Iterator[Pass]:
    """Ever better bounds and designs, until they meet or the fronts grow too long."""
    relaxed = split_pipes(tree, clock)
    if relaxed is None:
        return
    length_share, floor_price = relaxed
    price = tree.subtree_sums(floor_price)
    priced = tree.cost + price[tree.node_of] * tree.drop
    own_share = tree.least(priced) + floor_price * tree.floor
    reduced = priced - tree.least(priced)[tree.node_of]
    lagrangian, share = float(own_share.sum()), tree.subtree_sums(own_share)

    best = tree.best_options(np.where(length_share > 0, tree.drop, np.inf))  # rounded up
    bound, step = lagrangian, np.inf
    for _ in range(MOST_PASSES):
        cost = float(tree.cost[best].sum())
        yield Pass(min(bound, cost), best)
        if bound >= cost * (1 - max(gap, COST_ROUNDING)):
            return
        step = min(step / FINER, (cost - bound) / STEPS_IN_GAP)
        allowance = cost * (1 + COST_ROUNDING) - lagrangian
        fronts = _fronts(tree, reduced <= allowance, price, share + allowance, step, clock)
        least = float(fronts[GROUND].cost_at(np.zeros(1))[0])
        if least == np.inf:  # only rounding can do that, as the best design has its points
            return
        bound, found = max(bound, least), _design(tree, fronts)
        best = found if tree.cost[found].sum() < cost else best
        if sum(len(front.need) for front in fronts) > MOST_POINTS:
            break
    yield Pass(min(bound, float(tree.cost[best].sum())), best)


def _fronts(
    tree: Tree, is_open: Flags, price: Floats, most: Floats, step: float, clock: SearchClock
) -> list[Front]:
    """Each node's front, and last that of the ground."""
    fronts = [Front(np.array([floor]), np.zeros(1)) for floor in (*tree.floor, -np.inf)]
    for node in reversed(range(len(tree.parent))):
        clock.check()
        own, parent = slice(tree.start[node], tree.start[node + 1]), tree.parent[node]
        drop, cost = tree.drop[own][is_open[own]], tree.cost[own][is_open[own]]
        above = fronts[node].through(drop, cost, price[node], most[node])
        fronts[parent] = fronts[parent].plus(above.thinned(step))
    return fronts


def _design(tree: Tree, fronts: list[Front]) -> Ints:
    """From the root down, each pipe's best option for the potential that arrives."""
    options, potential = tree.start[:-1].copy(), np.zeros(len(fronts))
    for node, parent in enumerate(tree.parent):
        own = slice(tree.start[node], tree.start[node + 1])
        left = potential[parent] - tree.drop[own]
        chosen = np.argmin(tree.cost[own] + fronts[node].cost_at(left + ROUNDING))
        options[node] += chosen
        potential[node] = left[chosen]
    return options
