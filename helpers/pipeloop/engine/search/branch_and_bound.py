"""Spatial branch and bound."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.branching.node import Node, children_of
from pipeloop.engine.branching.pseudo_costs import PseudoCosts
from pipeloop.engine.branching.strong import StrongBranching
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.heuristics.context import Context, Hint
from pipeloop.engine.heuristics.rounding import Rounder
from pipeloop.engine.heuristics.schedule import INTEGRAL, NEARLY_INTEGRAL, NODE, Schedule
from pipeloop.engine.jit import Records
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.propagation.bound_tightening import tighten
from pipeloop.engine.relaxation.bounding import NodeRelaxation, bound_node
from pipeloop.engine.relaxation.node_lp import WarmStart
from pipeloop.engine.search.node_queue import NodeQueue

LEAST_GAP = 1e-10
IDLE_S = 0.001  # while the other thread holds the only open node
ROUGHEST_GAP = 0.1  # of the bound: the most that an LP's leeway is counted from
INTEGRAL_ERROR, NEARLY_INTEGRAL_ERROR = 1e-6, 0.1  # an LP's errors in all, as shares of the gap
LEAST_PENALTY = 1e-2


class Search:
    def __init__(
        self,
        formulation: Formulation,
        schedule: Schedule,
        gap: float,
        known_bound: float = 0.0,
        start: WarmStart | None = None,
    ) -> None:
        self.formulation, self.schedule, self.gap = formulation, schedule, gap
        context = schedule.context
        self.network, self.incumbent, self.clock = context.network, context.incumbent, context.clock
        self.rounder = Rounder(self.network, formulation)
        self.pseudo_costs = PseudoCosts(formulation, self.network.ceiling)
        self.strong_branching: StrongBranching | None = None
        start = start or WarmStart.cold(formulation)
        self.queue = NodeQueue(
            Node(self.network.cost_range[0], formulation.root, start), known_bound
        )
        self.root: NodeRelaxation | None = None
        self.nodes = 0

    @property
    def cutoff(self) -> float:
        cost, gap = self.incumbent.cost, max(params.GAP_SHARE * self.gap, LEAST_GAP)
        return cost * (1 - gap) if cost < np.inf else self.network.ceiling

    @property
    def bound(self) -> float:
        """Infinite if there is no design. It is not clipped to the cost, so that a fault shows."""
        return self.queue.bound

    def run(self, is_done: Callable[[], bool] = lambda: False) -> None:
        while not (self.queue.is_empty or is_done()):
            self.clock.check()
            if self.queue.known_bound >= self.cutoff:
                self.prune(self.queue.known_bound)
                self.queue.restart(None)
            else:
                self.step()

    def step(self) -> None:
        self.take_node(0, self.schedule)

    def take_node(self, thread: int, schedule: Schedule) -> None:
        node = self.queue.next(thread)
        if node is None:
            time.sleep(IDLE_S)
            return
        is_open = node.bound < self.cutoff
        children = self._process(node, schedule) if is_open else self.prune(node.bound)
        self.queue.replace(thread, node, children, self.cutoff)

    def prune(self, bound: float) -> list[Node]:
        """Note that what is given up costs at least this."""
        if bound < self.network.ceiling:
            self.queue.prune(bound)
        return []

    def _process(self, node: Node, schedule: Schedule) -> list[Node]:
        self.nodes += 1
        model, clock, is_root = self.formulation.model, schedule.context.clock, not node.branching
        domain, cutoff = node.own_domain(model), self.cutoff
        if is_root and not tighten(model, domain, params.ROOT_SWEEPS):
            return []
        self.prune(cutoff)
        relaxed = bound_node(
            self.formulation,
            domain,
            node.start,
            cutoff,
            clock,
            conflicts=self.pseudo_costs.conflicts,
            gap=0.0 if is_root else min(cutoff - node.bound, ROUGHEST_GAP * node.bound),
            on_bound=self.queue.raise_bound if is_root else lambda _: None,
        )
        if node.branching and node.variable >= 0:
            self.pseudo_costs.learn(
                node.variable, node.branching, node.upper, node.bound, relaxed, cutoff
            )
        is_first = True
        while relaxed is not None:
            if is_root:
                self.root = replace(relaxed, domain=domain.copy())
            if self._is_decided(relaxed, schedule.context):
                return []
            relaxed.bound = max(node.bound, relaxed.bound)
            with clock.statistics.measure("branching"):
                candidates = self.pseudo_costs.candidates(relaxed, cutoff - relaxed.bound)
            self._run_heuristics(relaxed, candidates, schedule)
            # A rough LP, or one whose options have been fixed since, can hide every error.
            is_doubtful = is_first and not candidates["score"].any()
            if relaxed.bound >= self.cutoff or (self.cutoff == cutoff and not is_doubtful):
                return self._children(relaxed, candidates, clock)
            cutoff, is_first = self.cutoff, False
            self.prune(cutoff)
            relaxed = bound_node(self.formulation, domain, relaxed.start, cutoff, clock)
        return []

    def _is_decided(self, node: NodeRelaxation, context: Context) -> bool:
        """Whether the domain holds one design, and a simulation has judged it."""
        has_choices = node.domain.start[-1] > len(node.domain.start) - 1
        if has_choices or self.network.is_split or not self.network.is_passive:
            return False
        solution = self.rounder.solution(node, upwards=False)
        simulated = context.simulator.run(solution)
        if simulated.passes:
            cost = self.network.cost(solution)
            if self.incumbent.keep(context.simulator.settled(solution, simulated)):
                self.prune(cost)
        return simulated.has_converged

    def _run_heuristics(
        self, node: NodeRelaxation, candidates: Records, schedule: Schedule
    ) -> None:
        network, gap = self.network, self.cutoff - node.bound
        spatial, discrete = candidates["score"].reshape(-1, 2).sum(axis=0).tolist()
        if not (network.is_passive and schedule.context.can_simulate):
            is_integral = spatial + discrete < INTEGRAL_ERROR * min(gap, 1.0)
        elif network.is_split:  # at true flows, any mix of options can be built
            is_integral = spatial < INTEGRAL_ERROR * min(gap, 1.0)
        else:  # a simulation settles the flows
            is_integral = discrete < NEARLY_INTEGRAL_ERROR * gap
        rounded = partial(self.rounder.solution, node)
        if is_integral:
            schedule.run(INTEGRAL, Hint(rounded))
        elif spatial + discrete < NEARLY_INTEGRAL_ERROR * gap and schedule.is_due(NEARLY_INTEGRAL):
            schedule.run(NEARLY_INTEGRAL, Hint(rounded))
        if node.bound < self.cutoff and schedule.is_due(NODE):
            duals = node.start.duals[self.formulation.model.arcs["drop_row"]]
            schedule.run(NODE, Hint(rounded, max(float(np.abs(duals).mean()), LEAST_PENALTY)))

    def _children(
        self, node: NodeRelaxation, candidates: Records, clock: SearchClock
    ) -> list[Node]:
        cutoff = self.cutoff
        branching, variable = self.pseudo_costs.choose(node, candidates)
        if branching is None or node.bound >= cutoff:
            return self.prune(node.bound)  # what cannot be decided stays in the bound
        if self.strong_branching is None or variable < 0:
            return children_of(node, branching, variable)
        self.prune(cutoff)
        gap = cutoff - node.bound if cutoff < self.network.ceiling else max(node.bound, 1.0)
        with clock.statistics.measure("strong branching"):
            aim = params.STRONG_AIM * gap
            return self.strong_branching.children(node, candidates, aim, cutoff, clock)
