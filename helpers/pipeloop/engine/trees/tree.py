"""A network without cycles as one rooted tree, with a cost and a drop for each option."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeloop import highs
from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.jit import Floats, Ints
from pipeloop.engine.model.arrays import HIGH, LOW
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.network.graph import spanning_forest

GROUND = -1  # the parent of each part's root, at a potential of zero


@dataclass(frozen=True)
class Tree:
    """Parents come before their children. A node's options are those of the link to its parent.

    A root has one option, which lifts it from the ground to its upper limit. No other upper limit
    is kept, nor a limit on a gas's velocity, so the tree is a relaxation of its network.
    """

    parent: Ints
    floor: Floats  # the least potential
    start: Ints  # each node's first option
    cost: Floats
    drop: Floats  # from the parent to the node
    option: Ints  # its number in the network, or −1

    @cached_property
    def node_of(self) -> Ints:
        return np.repeat(np.arange(len(self.parent)), np.diff(self.start))

    def least(self, by_option: Floats) -> Floats:
        return np.minimum.reduceat(by_option, self.start[:-1])

    def best_options(self, by_option: Floats) -> Ints:
        return np.lexsort((by_option, self.node_of))[self.start[:-1]]

    def subtree_sums(self, by_node: Floats) -> Floats:
        sums, parent = [*by_node.tolist(), 0.0], self.parent.tolist()
        for node in reversed(range(len(parent))):
            sums[parent[node]] += sums[node]
        return np.array(sums[:-1])


def tree_of(network: PresolvedNetwork) -> Tree | None:
    """None unless there is one scenario, and each link is a whole pipe with a known flow."""
    choices, (low, high) = network.choices, network.flow[0].T
    if (
        network.scenario_count > 1
        or len(network.members) > len(network.links)
        or (high - low).max() > params.NO_WIDTH
        or network.is_split
        or network.is_control.any()
        or network.is_grouped.any()
        or choices.one_way.any()
        or not choices.conductance.all()
    ):
        return None
    sources_first = np.argsort(-network.supply[0, :, HIGH], kind="stable")
    nodes, parents, links = np.array(spanning_forest(sources_first.tolist(), network.ends)).T
    if np.count_nonzero(links >= 0) < len(network.links):
        return None
    position, is_root = np.argsort(nodes), links < 0

    every = np.arange(len(choices.cost))
    link, flow = network.member_of, ((low + high) / 2)[network.member_of]
    below = np.maximum(position[network.tail], position[network.head])[link]
    drop = network.drops(every[None], flow[None])[0][0]
    drop *= np.where(nodes[below] == network.head[link], 1, -1)
    overload = np.maximum(flow - choices.flow_max[0], choices.flow_min[0] - flow)
    fits, roots = overload <= params.FEASIBILITY, np.flatnonzero(is_root)

    owner = np.concatenate([below[fits], roots])
    counts, by_node = np.bincount(owner, minlength=len(nodes)), np.argsort(owner, kind="stable")
    if not counts.all():
        return None
    return Tree(
        parent=np.where(is_root, GROUND, position[parents]),
        floor=network.potential[0, nodes, LOW],
        start=np.cumsum([0, *counts]),
        cost=np.concatenate([choices.cost[fits], np.zeros(len(roots))])[by_node],
        drop=np.concatenate([drop[fits], -network.potential[0, nodes[roots], HIGH]])[by_node],
        option=np.concatenate([every[fits], np.full(len(roots), -1)])[by_node],
    )


def split_pipes(tree: Tree, clock: SearchClock) -> tuple[Floats, Floats] | None:
    """The split-pipe LP: each option's share, and the price of each floor. None without an optimum.

    Each node has two rows: its options' shares add up to one, and their drops to the difference
    of the potentials.
    """
    from scipy import sparse

    nodes, options = len(tree.parent), len(tree.cost)
    shares = sparse.csc_array((np.ones(options), (tree.node_of, np.arange(options))))
    children = np.flatnonzero(tree.parent != GROUND)
    parents = sparse.csc_array(
        (np.ones(len(children)), (children, tree.parent[children])), shape=(nodes, nodes)
    )
    differences = sparse.csc_array(sparse.identity(nodes)) - parents
    matrix = sparse.csc_array(sparse.bmat([[shares, None], [shares * tree.drop, differences]]))
    right_side = np.repeat([1.0, 0.0], nodes)
    program = highs.Program(
        *(matrix.indptr, matrix.indices, matrix.data),
        cost=np.concatenate([tree.cost, np.zeros(nodes)]),
        lower=np.concatenate([np.zeros(options), tree.floor]),
        upper=np.full(options + nodes, np.inf),
        row_lower=right_side,
        row_upper=right_side,
    )
    found = highs.solve(program, clock.remaining_s(), clock.is_over)
    if found.status != "optimal":
        return None
    return found.x[:options], np.maximum(-(differences.T @ found.duals[nodes:]), 0.0)
