"""The four steps in a row: from a nomination that fails to a checked plan."""

import os
import threading
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

from pipeloop import api
from pipeloop.clock import Clock
from pipeloop.interrupts import stopping_on_interrupt
from pipeloop.network.case import Case
from pipeloop.network.outcome import INTERRUPTED, Outcome, Progress, Settings
from pipeloop.planning.congestion import Congestion, arc_prices, slack_at_nodes, slack_on_arcs
from pipeloop.planning.costs import Costs
from pipeloop.planning.drafting import draft, loops_alone, redrafts
from pipeloop.planning.estimator import Estimator
from pipeloop.planning.extension import extend
from pipeloop.planning.measures import Measure
from pipeloop.planning.raster import Raster
from pipeloop.planning.refinement import WORTHWHILE, refinements, trimmed
from pipeloop.planning.rules import propose, widen
from pipeloop.planning.scope import loaded
from pipeloop.planning.selection import (
    Plan,
    Selection,
    carries_as_it_stands,
    checked_plan,
    select_within,
)
from pipeloop.progress import Listener, listening
from pipeloop.results.result import Result, relative_gap
from pipeloop.verify.certify import ILLUSTRATIVE_NOTE, certify

SMALL_NETWORK_ARCS = 100
SMALL_LIMIT_S, LARGE_LIMIT_S = 50.0, 300.0
DRAFT_SIZES_UP = (0, 2, 4)
WIDENINGS = 3


def plan(
    case: Case | str | os.PathLike[str],
    *,
    costs: Costs | str | os.PathLike[str] | None = None,
    raster: Raster | str | os.PathLike[str] | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | Listener | None = None,
    stop: threading.Event | None = None,
    **load_options: Any,
) -> Result:
    """Loops, stations and new pipes with which the network carries every scenario.

    `costs` prices stations and `raster` routes new pipes: see `Estimator`. The time limit is for
    all steps together: by default 50 s up to 100 arcs, and 300 s beyond. The other options are
    those of `solve`. The result's case includes what is built, and its `extras` hold the
    "measures" and the "steps". Its status and bound are about the measures considered.
    """
    case = loaded(case, load_options)
    if time_limit is None:
        time_limit = SMALL_LIMIT_S if len(case.arc_by_id) <= SMALL_NETWORK_ARCS else LARGE_LIMIT_S
    settings = api.search_settings(gap, time_limit, threads, stop)
    estimator = Estimator(case, costs, raster)
    with listening(progress) as listener, stopping_on_interrupt(settings.stop) as interrupts:
        planner = _Planner(estimator, settings, listener)
        selection = planner.run()
        planner.notes += [INTERRUPTED] if interrupts else []
        return planner.result(selection)


class _Planner:
    def __init__(self, estimator: Estimator, settings: Settings, listener: Listener | None) -> None:
        self.estimator, self.case, self.listener = estimator, estimator.case, listener
        self.settings = replace(settings, on_progress=self._pass_on if listener else None)
        self.clock = estimator.router.clock = Clock(self.settings)
        self.steps: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.cost: float | None = None
        self.logged_s = 0.0

    def run(self) -> Selection:
        by_arc = self._arc_slacks()
        if by_arc is None:
            return self._as_it_stands(self.clock)
        if not any(congestion.congested for congestion in by_arc):
            empty = checked_plan(extend(self.case, ()), {c.scenario: c.state for c in by_arc})
            if empty is not None:
                self._log("congestion analysis", empty, "no slack: nothing needs to be built")
                return Selection((), empty, 0.0)
        congestions = [*by_arc, *self._node_slacks(by_arc)]
        arcs = {id for congestion in congestions for id in congestion.arcs}
        nodes = {id for congestion in congestions for id in congestion.nodes}
        self._log("congestion analysis", None, f"slack on {len(arcs)} arcs, at {len(nodes)} nodes")
        verdict = self._as_it_stands(self.clock.share(0.25))
        if verdict.plan is not None:
            return verdict

        measures = propose(self.estimator, *congestions)
        self._log("measures", None, f"{len(measures)} derived from the slacks")
        drafts = self._drafts(by_arc)
        measures += tuple(measure for plan in drafts for measure in plan.measures)
        selection = self._select("selection", measures, drafts[0] if drafts else None, 0.25)
        for reach in range(1, WIDENINGS + 1):
            if selection.plan is not None or self.clock.is_over():
                break
            wider = widen(self.estimator, *congestions, reach=reach)
            selection = self._select("widened selection", selection.considered + wider, None, 0.5)
        return self._refined(selection)

    def _arc_slacks(self) -> list[Congestion] | None:
        problem, prices = extend(self.case, ()).problem, arc_prices(self.case)
        found: list[Congestion] = []
        clock = self.clock.share(0.5)
        for index, scenario in enumerate(self.case.scenarios):
            own = clock.share(1 / (len(self.case.scenarios) - index))
            start = found[-1].state if found else None
            congestion = slack_on_arcs(problem, scenario, prices, own, start)
            if congestion is None:
                self._log("congestion analysis", None, "found no state in its time")
                return None
            found.append(congestion)
        return found

    def _node_slacks(self, by_arc: Sequence[Congestion]) -> list[Congestion]:
        problem, clock = extend(self.case, ()).problem, self.clock.share(0.1)
        found = (
            slack_at_nodes(problem, self.case.scenario(c.scenario), {}, clock, c.state)
            for c in by_arc
            if c.congested
        )
        return [congestion for congestion in found if congestion is not None]

    def _as_it_stands(self, clock: Clock) -> Selection:
        """The slacks are a local minimum, so they do not prove that anything must be built."""
        verdict = carries_as_it_stands(self.case, clock)
        if verdict.plan is not None:
            self._log("validation", verdict.plan, "feasible: nothing needs to be built")
        elif verdict.bound == inf:
            self._log("validation", None, "infeasible as the network stands")
        else:
            self._log("validation", None, "undecided in its time")
            self.notes.append("It is not proven that the network fails without any measure.")
        return replace(verdict, bound=0.0)

    def _drafts(self, by_arc: Sequence[Congestion]) -> list[Plan]:
        """The cheapest first."""
        clock, drafts = self.clock.share(0.4), []
        for sizes_up in DRAFT_SIZES_UP:
            found = draft(self.estimator, by_arc, clock, sizes_up)
            if found is not None:
                drafts.append(trimmed(self.estimator, found, clock.share(0.5)))
        if not self.clock.is_over():
            looped = loops_alone(self.estimator, self.clock.share(0.15))
            drafts += [looped] if looped else []
        drafts.sort(key=lambda plan: plan.cost)
        if drafts:
            self._log("draft", drafts[0], f"{len(drafts[0].measures)} measures suffice")
        return drafts

    def _select(
        self, step: str, measures: Sequence[Measure], known: Plan | None, share: float
    ) -> Selection:
        found = select_within(self.case, measures, self.clock.share(share), known)
        if found.plan is None:
            verdict = "no subset suffices" if found.bound == inf else "none found in its time"
        else:
            proof = "proven cheapest" if self._is_closed(found) else "not proven cheapest"
            verdict = f"{len(found.plan.measures)} chosen, {proof}"
        self._log(step, found.plan, f"of {len(found.considered)} measures: {verdict}")
        return found

    def _refined(self, selection: Selection) -> Selection:
        """Refined measures join the list, so that the last bound holds for all that is listed."""
        while (plan := selection.plan) is not None:
            best = plan
            if not self._is_closed(selection):
                for best in redrafts(self.estimator, plan, self.clock.share(0.6)):
                    self._log("refinement", best, f"{len(best.measures)} measures, one replaced")
            redrafted = best
            for best in refinements(self.estimator, redrafted, self.clock.share(0.7)):
                self._log("refinement", best, f"{len(best.measures)} measures, varied")
            if best is plan:
                self._log("refinement", best, "no variation is cheaper")
                break
            share = 0.5 if self._is_closed(selection) else 0.2
            selection = self._select("selection", selection.considered, best, share)
            if selection.plan is None or selection.plan.cost > best.cost * (1 - WORTHWHILE):
                break
        return selection

    def _is_closed(self, selection: Selection) -> bool:
        plan = selection.plan
        return plan is not None and relative_gap(plan.cost, selection.bound) <= self.settings.gap

    def _log(self, step: str, plan: Plan | None, detail: str) -> None:
        self.cost, now = plan.cost if plan else None, self.clock.seconds()
        seconds, self.logged_s = round(max(now - self.logged_s, 0.0), 3), now
        self.steps.append({"step": step, "cost": self.cost, "seconds": seconds, "detail": detail})
        if self.listener is not None:
            self.listener(Progress(now, self.cost, None, 0, f"{step.capitalize()}: {detail}."))

    def _pass_on(self, progress: Progress) -> None:
        """A step's bound holds for that step's list alone, so it is not shown."""
        costs = [cost for cost in (self.cost, progress.cost) if cost is not None]
        assert self.listener is not None
        cost = min(costs, default=None)
        self.listener(progress._replace(seconds=self.clock.seconds(), cost=cost, bound=None))

    def result(self, selection: Selection) -> Result:
        plan, count = selection.plan, len(selection.considered)
        scope = (
            f"The status and the bound are about the {count} measures considered, "
            "not about everything that could be built."
        )
        if plan is not None and not plan.measures:
            scope = "Nothing needs to be built, whichever measures are considered."
        notes = [scope, *self.notes]
        if count:
            notes += [*self.estimator.costs.notes, *self.estimator.router.notes]
            notes += [ILLUSTRATIVE_NOTE] if self.case.catalogue is None else []
        if not self.estimator.builds_stations:
            notes.append("For water the measures are loops and new pipes: no pumps or valves.")
        network = plan.network if plan else extend(self.case, ())
        extras = {
            "measures": [measure.record() for measure in network.arcs],
            "steps": self.steps,
            "measures_considered": count,
            "status_scope": scope,
        }
        outcome = Outcome(bound=selection.bound, notes=tuple(notes), extras=extras)
        if plan is not None:
            outcome = replace(outcome, design=network.everything, states=plan.states)
        return certify(network.problem, outcome, "plan", self.settings.gap, self.clock.seconds())
