"""SCIP's search with the cuts, their pool and the restarts of section 7."""

from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyscipopt import SCIP_RESULT, Conshdlr, quicksum

from pipeloop.models.humpola.cut import Cut, cut_off
from pipeloop.models.humpola.graph import ExtendedGraph
from pipeloop.models.humpola.leaf import TOLERANCE, KktPoint, kkt_point
from pipeloop.models.humpola.model import leaf_values, topology_model
from pipeloop.models.recovery import solve_and_check
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import Scip
from pipeloop.network.outcome import Outcome

FIRST_POOL_SIZE = 40
POOL_GROWTH = 1.5
LEAST_VIOLATION = 1e-3  # of potentials up to 100; nearer the edge, SCIP's tolerances decide
LEAST_DEPTH = 1e-4
BEFORE_BRANCHING = 1000  # a priority of enforcement
# A restart pays for the root again, and these take most of its time. All three methods skip them.
PARAMETERS = {
    "heuristics/mpec/freq": -1,
    "heuristics/nlpdiving/freq": -1,
    "heuristics/gins/freq": -1,
    "separating/aggregation/freq": -1,
}


def solve(run: Run, method: str) -> Outcome:
    graph = ExtendedGraph(Scaled(run.problem))
    if graph.has_impossible_arc:
        run.prove(inf)
        return run.outcome(cuts=0, restarts=0)
    m = topology_model(graph)
    restarts = 0
    with Scip(m, PARAMETERS) as scip:
        leaves = LeafHandler(run, scip, m, graph, with_restarts=method == "humpola-cuts")
        if method != "humpola":
            scip.solver.includeConshdlr(
                leaves, "leaves", "", enfopriority=BEFORE_BRANCHING, needscons=False
            )
        while True:
            status = solve_and_check(run, scip, m, graph.net)
            if status != "userinterrupt" or run.closed or run.is_over():
                return run.outcome(cuts=leaves.cut_count, restarts=restarts)
            scip.solver.freeTransform()  # forgets the tree, and keeps the best designs
            leaves.empty_pool()
            restarts += 1


class LeafHandler(Conshdlr):
    """Takes each node's LP solution to a leaf, and finds a design or a cut there.

    The paper waits for LP solutions whose choices are whole. Those are too rare in a search of
    seconds, so here each arc takes its heaviest choice. A cut counts if it removes the LP solution.
    """

    def __init__(
        self, run: Run, scip: Scip, m: pyo.ConcreteModel, graph: ExtendedGraph, with_restarts: bool
    ) -> None:
        self.run, self.scip, self.m, self.graph = run, scip, m, graph
        self.with_restarts = with_restarts
        self.use = [scip.variable(var) for var in m.use.values()]
        self.shift = [scip.variable(var) for var in m.shift.values()]
        self.seen: set[bytes] = set()
        self.pool: list[Cut] = []
        self.pool_size: float = FIRST_POOL_SIZE
        self.cost_at_start = inf
        self.cut_count = 0

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        cut = self._visit_leaf()
        if cut is not None:
            self.cut_count += 1
            if not self.with_restarts:
                self._add(cut)
                return {"result": SCIP_RESULT.CONSADDED}
            self.pool.append(cut)
        improved = self.run.cost < self.cost_at_start
        if self.with_restarts and (len(self.pool) >= self.pool_size or improved):
            self.model.interruptSolve()
        return {"result": SCIP_RESULT.FEASIBLE}  # the model's own constraints have their say next

    def empty_pool(self) -> None:
        if len(self.pool) >= self.pool_size:
            self.pool_size *= POOL_GROWTH
        for cut in self.pool:
            self._add(cut)
        self.pool, self.cost_at_start = [], self.run.cost

    def _visit_leaf(self) -> Cut | None:
        use, shift = (
            np.array([self.model.getSolVal(None, var) for var in variables])
            for variables in (self.use, self.shift)
        )
        used = np.array([own[use[own].argmax()] for own in self.graph.choices_of], dtype=int)
        if used.tobytes() in self.seen:
            return None
        self.seen.add(used.tobytes())
        point = kkt_point(self.graph, used, shift[used] / use[used])
        if point is None:
            return None
        if point.violation < TOLERANCE:
            self._submit(point)
        cut = cut_off(self.graph, point) if point.violation > LEAST_VIOLATION else None
        if (
            cut is None
            or cut.coefficient @ use + cut.shift_factor @ shift < cut.bound + LEAST_DEPTH
        ):
            return None
        return cut

    def _add(self, cut: Cut) -> None:
        # Each arc uses one choice, so its least coefficient can move to the right-hand side.
        least = np.array([cut.coefficient[own].min() for own in self.graph.choices_of])
        factors = np.concatenate([cut.coefficient - least[self.graph.arc_of], cut.shift_factor])
        terms = zip(factors, (*self.use, *self.shift), strict=True)
        left = quicksum(float(factor) * var for factor, var in terms if factor)
        row = left <= float(cut.bound - least.sum())
        self.scip.solver.addCons(row, check=False, removable=not self.with_restarts)

    def _submit(self, point: KktPoint) -> None:
        """Hand SCIP the leaf's state, which it checks against the whole model."""
        solution = self.model.createOrigSol()
        for var, value in leaf_values(self.m, self.graph, point):
            self.model.setSolVal(solution, self.scip.variable(var), float(value))
        self.model.trySol(solution, printreason=False)

    # The cuts follow from the model, so there is nothing to check or to lock.
    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.FEASIBLE}

    def conslock(self, *_: Any) -> None:
        pass
