"""What a search takes up once it has run for a while, since it pays only in the long run."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from pipeloop.clock import OutOfTime
from pipeloop.engine import params
from pipeloop.engine.branching.node import Node
from pipeloop.engine.branching.strong import StrongBranching
from pipeloop.engine.heuristics.context import Context
from pipeloop.engine.heuristics.schedule import AROUND_INCUMBENT, FROM_LOWEST_NODE, Schedule
from pipeloop.engine.jit import Floats
from pipeloop.engine.model.arrays import Domain
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.relaxation.bounding import NodeRelaxation
from pipeloop.engine.relaxation.node_lp import WarmStart
from pipeloop.engine.search.branch_and_bound import Search
from pipeloop.engine.search.probing import probe

PROBE_AGAIN_SOON, PROBE_AGAIN_LATER = 1.5, 4  # times the work so far
SIDE_GAP = 1e-3
LEAST_SIDE_WORK = 1e8  # that a search on the side is allowed
SIDE_SEARCH_WORK = 100_000  # so that one which ends at once is not due again at once


class LongSearch(Search):
    """Adds a second thread, probing, strong branching, and short searches on the side."""

    def __init__(
        self, formulation: Formulation, schedule: Schedule, gap: float, known_bound: float = 0.0
    ) -> None:
        super().__init__(formulation, schedule, gap, known_bound)
        self.work_before = self.clock.work
        delay = params.PASSIVE_PROBING_DELAY if self.network.is_passive else 1
        self.probing_due = params.PROBING_AFTER * delay

    @property
    def work(self) -> float:
        return self.clock.work - self.work_before

    def run(self, is_done: Callable[[], bool] = lambda: False) -> None:
        threads = min(self.clock.settings.threads or os.cpu_count() or 1, params.MAX_THREADS)
        super().run(lambda: is_done() or (threads > 1 and self.work > params.SECOND_THREAD_AFTER))
        if self.queue.is_empty or is_done():
            return
        is_over = False
        with ThreadPoolExecutor(1) as pool:
            second = pool.submit(self._second_thread, lambda: is_over)
            try:
                super().run(lambda: is_done() or (second.done() and bool(second.exception())))
            finally:
                is_over = True
            second.result()

    def _second_thread(self, is_over: Callable[[], bool]) -> None:
        clock = self.clock.for_thread(is_over)
        schedule = Schedule(Context(self.network, clock, self.incumbent, seed=1))
        try:
            while not is_over():
                self.take_node(1, schedule)
        except OutOfTime:
            pass
        finally:
            self.queue.release(1)

    def step(self) -> None:
        schedule, is_long = self.schedule, self.work > params.SIDE_SEARCHES_AFTER
        if self.root and self.work > self.probing_due:
            self._probe(self.root)
        elif (
            is_long and self.root and self.incumbent.solution and schedule.is_due(AROUND_INCUMBENT)
        ):
            schedule.run(AROUND_INCUMBENT, self)
        elif is_long and schedule.is_due(FROM_LOWEST_NODE) and self.lowest_node():
            schedule.run(FROM_LOWEST_NODE, self)
        else:
            super().step()

    def _probe(self, root: NodeRelaxation) -> None:
        """Spend as much again on shrinking the root, and restart if that has paid.

        The first time it restarts anyway, to choose the first branchings by strong branching.
        """
        cutoff = self.cutoff
        self.prune(cutoff)
        with self.clock.statistics.measure("probing") as tally:
            self.root, left = probe(
                self.formulation, root, cutoff, self.clock, self.conflicts(), self.work
            )
        has_paid = left < params.WORTH_A_RESTART
        tally.successes += has_paid
        self.probing_due = self.work * (PROBE_AGAIN_SOON if has_paid else PROBE_AGAIN_LATER)
        if self.root is None:
            self.queue.restart(None)
        elif has_paid or self.strong_branching is None:
            trials = params.STRONG_CANDIDATES
            self.strong_branching = StrongBranching(self.formulation, self.pseudo_costs, trials)
            self.queue.plunge_within = 0.0  # the dives do that now
            self.queue.restart(Node(self.root.bound, self.root.domain, self.root.start))

    def lowest_node(self) -> Node | None:
        return self.queue.lowest_node

    def conflicts(self) -> Floats:
        return self.pseudo_costs.conflicts

    def search_aside(self, domain: Domain, start: WarmStart, nodes: int, dives: bool) -> bool:
        """Its designs count, and its bounds do not. Return whether the domain is exhausted."""
        formulation, gap = replace(self.formulation, root=domain), max(self.gap, SIDE_GAP)
        side = Search(formulation, self.schedule.for_side_search(), gap, start=start)
        if dives:
            side.strong_branching = StrongBranching(formulation, side.pseudo_costs, trials=1)
            side.queue.is_depth_first = True
        until = self.clock.work + max(self.work, LEAST_SIDE_WORK)
        side.run(lambda: side.nodes > nodes or self.clock.work > until)
        self.clock.work += SIDE_SEARCH_WORK
        return side.queue.is_empty
