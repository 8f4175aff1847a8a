"""Strong branching: bound both children of a few candidates. It pays where a search is long."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.branching.branches import Branching, apply_branching
from pipeloop.engine.branching.candidates import DISCRETE
from pipeloop.engine.branching.node import Node, children_of
from pipeloop.engine.branching.pseudo_costs import PseudoCosts
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.jit import Records
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.relaxation.bounding import NodeRelaxation, bound_node


class StrongBranching:
    def __init__(self, formulation: Formulation, pseudo_costs: PseudoCosts, trials: int) -> None:
        self.formulation, self.pseudo_costs, self.trials = formulation, pseudo_costs, trials
        self.modes = 2 * np.flatnonzero(formulation.model.arcs["inlet_row"] >= 0) + DISCRETE

    def children(
        self,
        node: NodeRelaxation,
        candidates: Records,
        aim: float,
        cutoff: float,
        clock: SearchClock,
    ) -> list[Node]:
        """The best candidate's open children, the lowest last. A rise by `aim` is good enough."""
        best, best_score = [], -1.0
        for variable in self.pseudo_costs.ranked(candidates, self.trials):
            branching = Branching(*candidates.item(variable))
            children = self._open_children(node, branching, variable, cutoff, clock)
            gains = [child.bound - node.bound for child in children]
            if len(children) < 2 or gains[0] >= aim:
                return children
            score = (gains[0] + params.NO_GAIN * aim) * (gains[1] + params.NO_GAIN * aim)
            if score > best_score:
                best, best_score = children, score
        if best[0].bound < node.bound + params.SMALL_GAIN * aim and self.trials > 1:
            return self._by_mode(node, candidates, aim) or best
        return best

    def _open_children(
        self,
        node: NodeRelaxation,
        branching: Branching,
        variable: int,
        cutoff: float,
        clock: SearchClock,
    ) -> list[Node]:
        children, conflicts = [], self.pseudo_costs.conflicts
        for upper in (not branching.leans_up, branching.leans_up):
            clock.check()
            domain = node.domain.copy()
            apply_branching(self.formulation.model, domain, branching, upper)
            child = bound_node(self.formulation, domain, node.start, cutoff, clock, 1, conflicts)
            self.pseudo_costs.learn(variable, branching, upper, node.bound, child, cutoff)
            if child is not None:
                bound = max(child.bound, node.bound)
                children.append(Node(bound, domain.copy(), child.start, branching, upper))
        return sorted(children, key=lambda child: -child.bound)

    def _by_mode(self, node: NodeRelaxation, candidates: Records, aim: float) -> list[Node]:
        """A station's valves stand in for each other, so only several such branchings gain."""
        scores = candidates["score"][self.modes]
        if scores.max(initial=0.0) <= params.SMALL_ERROR * aim:
            return []
        variable = int(self.modes[scores.argmax()])
        return children_of(node, Branching(*candidates.item(variable)), variable)
