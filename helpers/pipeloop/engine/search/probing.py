"""Probing: try a slice at the end of a flow interval, or one mode, and remove it if pruned."""

from collections.abc import Callable

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.branching.branches import BY_FLOW, BY_OPTION, Branching, apply_branching
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.jit import Floats
from pipeloop.engine.model.arrays import HIGH, LOW, Domain, Model
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.propagation.bound_tightening import tighten
from pipeloop.engine.relaxation.bounding import NodeRelaxation, bound_node
from pipeloop.graph import series_classes

FREE_FLOW = 1e-5  # narrower flow intervals are left alone
TIE = 1e-9  # among arcs without conflicts, controls go first
NEARLY_WHOLE = 0.999  # an option with this weight in some LP needs no probe


class EmptyDomain(Exception):  # noqa: N818
    """Nothing cheaper than the cutoff is left."""


def flow_widths(model: Model, domain: Domain) -> Floats:
    arcs = len(model.arcs)
    bounds, first = domain.bounds[: domain.start[arcs]], domain.start[:arcs]
    highest = np.maximum.reduceat(bounds["flow_max"], first)
    return highest - np.minimum.reduceat(bounds["flow_min"], first)


class Prober:
    """Works on the domain in place, so that it may be stopped at any time."""

    def __init__(
        self,
        formulation: Formulation,
        node: NodeRelaxation,
        cutoff: float,
        clock: SearchClock,
        conflicts: Floats,
    ) -> None:
        self.formulation, self.cutoff, self.clock = formulation, cutoff, clock
        self.domain, self.start, self.conflicts = node.domain, node.start, conflicts
        self.seen_flows = np.tile(node.summary["flow"], (2, 1))
        self.seen_options: set[int] = set()
        self._note_solution(node)

    def sweep(self, is_done: Callable[[], bool]) -> None:
        """Arcs with many conflicts go first. Of pipes in series, one stands for all."""
        arcs = self.formulation.model.arcs
        is_control = arcs["inlet_row"] >= 0
        series = series_classes(len(self.domain.potential), arcs[["tail", "head"]].tolist())
        weight = np.bincount(series, self.conflicts)[series] + TIE * is_control
        for arc in np.argsort(-weight, kind="stable").tolist():
            if is_done():
                return
            if is_control[arc]:
                self._probe_modes(arc)
            if series[arc] == arc:
                self._probe_flow(arc, upper=False)
                self._probe_flow(arc, upper=True)

    def _probe_modes(self, arc: int) -> None:
        for option in self.domain.ids[self.domain.start[arc] : self.domain.start[arc + 1]].tolist():
            if option not in self.seen_options:
                self._probe(Branching(BY_OPTION, arc, float(option)), upper=True)

    def _probe_flow(self, arc: int, upper: bool) -> None:
        """Bisect between the interval's end and the furthest flow that an LP has shown."""
        for _ in range(params.PROBES_PER_END):
            bounds = self.domain.bounds[self.domain.start[arc] : self.domain.start[arc + 1]]
            low, high = bounds["flow_min"].min(), bounds["flow_max"].max()
            end, seen = high if upper else low, np.clip(self.seen_flows[int(upper), arc], low, high)
            if abs(end - seen) < max(2 * params.THINNEST_PROBE * (high - low), FREE_FLOW):
                return
            self._probe(Branching(BY_FLOW, arc, float(end + seen) / 2), upper)

    def _probe(self, branching: Branching, upper: bool) -> None:
        model, trial = self.formulation.model, self.domain.copy()
        apply_branching(model, trial, branching, upper)
        node = bound_node(
            self.formulation, trial, self.start, self.cutoff, self.clock, 1, self.conflicts
        )
        self.clock.check()
        if node is not None:
            self.start = node.start
            self._note_solution(node)
            return
        apply_branching(model, self.domain, branching, not upper)
        if not tighten(model, self.domain, params.NODE_SWEEPS):
            raise EmptyDomain

    def _note_solution(self, node: NodeRelaxation) -> None:
        summary, seen = node.summary, self.seen_flows
        seen[LOW], seen[HIGH] = (
            np.minimum(seen[LOW], summary["flow"]),
            np.maximum(seen[HIGH], summary["flow"]),
        )
        self.seen_options.update(summary["heaviest"][summary["top_weight"] > NEARLY_WHOLE].tolist())


def probe(
    formulation: Formulation,
    root: NodeRelaxation,
    cutoff: float,
    clock: SearchClock,
    conflicts: Floats,
    work: float,
) -> tuple[NodeRelaxation | None, float]:
    """Sweep while that pays and the work lasts. Also return the mean share of the flows left."""
    until, first = clock.work + work, flow_widths(formulation.model, root.domain)
    free, left = first > FREE_FLOW, 1.0
    node = bound_node(formulation, root.domain.copy(), root.start, cutoff, clock)
    while node is not None and clock.work < until:
        try:
            Prober(formulation, node, cutoff, clock, conflicts).sweep(lambda: clock.work > until)
        except EmptyDomain:
            return None, 0.0
        widths = flow_widths(formulation.model, node.domain)
        before, left = left, float((widths[free] / first[free]).mean()) if free.any() else 1.0
        node = bound_node(formulation, node.domain, node.start, cutoff, clock)
        if left > params.WORTH_ANOTHER_SWEEP * before:
            break
    return node, left
