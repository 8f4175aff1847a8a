"""Pseudo-cost branching: prefer the variable whose earlier branchings raised the bound most."""

from collections.abc import Iterator

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.branching.branches import BY_OPTION, Branching
from pipeloop.engine.branching.candidates import DISCRETE, SPATIAL, list_candidates
from pipeloop.engine.jit import Floats, Records, leaf_kernel
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.relaxation.bounding import NodeRelaxation

PRIOR = 1e-3  # the weight of the first guess, that a unit of error costs one


class PseudoCosts:
    """A variable is a candidate's place in their list. Its pseudo-costs are per unit of score."""

    def __init__(self, formulation: Formulation, ceiling: float) -> None:
        self.model, self.ceiling = formulation.model, ceiling
        variables = 2 * (len(formulation.root.start) - 1)
        self.gains, self.trials = np.zeros((variables, 2)), np.zeros(variables)
        self.conflicts = np.zeros(len(self.model.arcs))  # by arc: its part in recent prunings

    def candidates(self, node: NodeRelaxation, gap: float) -> Records:
        duals, conflicts = node.start.duals, self.conflicts
        return list_candidates(
            self.model, node.domain, node.summary, duals, node.potential, gap, conflicts
        )

    def choose(self, node: NodeRelaxation, candidates: Records) -> tuple[Branching | None, int]:
        """The best branching and its variable. Without errors to go by, any choice will do."""
        for variable in self.ranked(candidates, 1):
            return Branching(*candidates.item(variable)), variable
        start = node.domain.start
        choices = np.diff(start) * ~self.model.options["blends"][node.domain.ids[start[:-1]]]
        arc = int(choices.argmax())
        if choices[arc] <= 1:
            return None, -1
        return Branching(BY_OPTION, arc, float(node.domain.ids[start[arc]])), -1

    def ranked(self, candidates: Records, count: int) -> Iterator[int]:
        """The most promising variables, from the best down."""
        scores = candidates["score"].copy()
        for _ in range(count):
            variable = most_promising(scores, self.gains, self.trials)
            if variable < 0:
                return
            scores[variable] = 0.0
            yield variable

    def learn(
        self,
        variable: int,
        branching: Branching,
        upper: bool,
        parent_bound: float,
        child: NodeRelaxation | None,
        cutoff: float,
    ) -> None:
        if_pruned = cutoff if cutoff < self.ceiling else parent_bound + 1
        gain = max((if_pruned if child is None else child.bound) - parent_bound, 0.0)
        self.gains[variable, int(upper)] += min(gain / branching.score, params.LARGEST_PSEUDO_COST)
        self.trials[variable] += 0.5


@leaf_kernel
def most_promising(scores: Floats, gains: Floats, trials: Floats) -> int:
    """The product rule, with the mean of its sort standing in for a variable's first trial."""
    best, most = -1, 0.0
    for sort in (SPATIAL, DISCRETE):
        gained = tried = PRIOR
        for variable in range(sort, len(scores), 2):
            gained += (gains[variable, 0] + gains[variable, 1]) / 2
            tried += trials[variable]
        usual = gained / tried
        floor = params.PSEUDO_COST_FLOOR * usual
        for variable in range(sort, len(scores), 2):
            lower = (gains[variable, 0] + usual) / (trials[variable] + 1) + floor
            upper = (gains[variable, 1] + usual) / (trials[variable] + 1) + floor
            promise = scores[variable] * np.sqrt(lower * upper)
            if promise > most:
                best, most = variable, promise
    return best
