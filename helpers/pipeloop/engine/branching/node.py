"""A node of the search tree."""

from typing import NamedTuple

from pipeloop.engine.branching.branches import Branching, apply_branching
from pipeloop.engine.model.arrays import Domain, Model
from pipeloop.engine.relaxation.bounding import NodeRelaxation
from pipeloop.engine.relaxation.node_lp import WarmStart

OBJECT_BYTES = 2500  # of a node's Python objects


class Node(NamedTuple):
    """Both children share their parent's domain until their turn comes."""

    bound: float
    domain: Domain
    start: WarmStart
    branching: Branching | None = None
    upper: bool = False
    variable: int = -1  # whose pseudo-costs are to learn from this node

    def own_domain(self, model: Model) -> Domain:
        domain = self.domain.copy()
        if self.branching is not None:
            apply_branching(model, domain, self.branching, self.upper)
        return domain

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in (*self.domain, *self.start)) + OBJECT_BYTES


def children_of(parent: NodeRelaxation, branching: Branching, variable: int) -> list[Node]:
    """The side that the LP's solution leans to comes last."""
    domain, sides = parent.domain.copy(), (not branching.leans_up, branching.leans_up)
    return [Node(parent.bound, domain, parent.start, branching, upper, variable) for upper in sides]
