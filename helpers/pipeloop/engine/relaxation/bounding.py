"""Bound one node: propagate, solve its LP and fix by reduced costs, for as long as that pays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.jit import Floats, Records
from pipeloop.engine.lp.simplex import CUT_OFF, OPTIMAL
from pipeloop.engine.lp.solver import Basis
from pipeloop.engine.model.arrays import Domain
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.propagation.bound_tightening import compact, tighten
from pipeloop.engine.relaxation.fixing import fix_by_reduced_costs
from pipeloop.engine.relaxation.lagrangian import add_columns, add_conflict, price_decisions
from pipeloop.engine.relaxation.node_lp import WarmStart, solve_in_steps, solve_node_lp
from pipeloop.engine.relaxation.summary import summarise

CUTOFF_MARGIN = 1e-7  # the LP goes this far past the cutoff, so that its safe bound reaches it


@dataclass
class NodeRelaxation:
    """A domain that is still open, with its LP's solution."""

    domain: Domain
    bound: float
    start: WarmStart
    summary: Records
    potential: Floats

    @property
    def box(self) -> Domain:
        """The domain, under the name that readers' copies of the engine's notebook use."""
        return self.domain


def bound_node(
    formulation: Formulation,
    domain: Domain,
    start: WarmStart,
    cutoff: float,
    clock: SearchClock,
    rounds: int = params.BOUNDING_ROUNDS,
    conflicts: Floats | None = None,
    on_bound: Callable[[float], None] = lambda _: None,
    gap: float = 0.0,
) -> NodeRelaxation | None:
    """Shrink the domain in place. None if it is proven to hold no design cheaper than the cutoff.

    `gap` says how far the bound has yet to rise. The wider it is, the rougher the LPs may be.
    """
    model, measure = formulation.model, clock.statistics.measure
    leeway, lp_cutoff = params.LEEWAY * gap / len(model.arcs), cutoff + CUTOFF_MARGIN * abs(cutoff)
    bound, weight, x = -np.inf, np.zeros(len(start.edge)), np.zeros(len(domain.potential))
    is_warm = bool(start.duals.any())
    for _ in range(rounds):
        with measure("propagation") as tally:
            if not tighten(model, domain, params.NODE_SWEEPS):
                tally.successes += 1
                return None
        for pricing in range(params.PRICING_ROUNDS):
            clock.work += params.NODE_LP_WORK + params.WORK_PER_OPTION * domain.start[-1]
            with measure("node LP") as tally:
                solved = solve_node_lp(formulation, domain, start, leeway, lp_cutoff, clock)
            status, duals, (proven, value, excess) = solved.status, solved.end.duals, solved.priced
            if len(model.decision_arcs):
                proven += price_decisions(model, domain, duals, value, excess)
            if proven >= cutoff:
                tally.successes += 1
                if conflicts is not None:
                    add_conflict(model, domain, duals, conflicts)
                return None
            bound = max(bound, proven)
            on_bound(bound)
            missing = add_columns(model, domain, value, status == OPTIMAL and pricing == 0)
            is_false_ray = status == CUT_OFF and missing <= 0
            if is_warm and (is_false_ray or (status == OPTIMAL and _are_huge(duals, cutoff))):
                start, is_warm = WarmStart.cold(formulation), False
                continue
            if is_false_ray:  # look for a point to branch on
                empty = Basis.empty(len(duals))
                solved = solve_in_steps(formulation, domain, start, leeway, np.inf, clock, empty)
                status = solved.status
            if status == OPTIMAL:
                start, weight, x = solved.end, solved.weight, solved.x
            if missing <= (0.0 if status == CUT_OFF else _negligible(bound, cutoff)):
                break
        with measure("reduced-cost fixing") as tally:
            removed = fix_by_reduced_costs(
                model, formulation.fixed, domain, duals, value, excess, cutoff - proven
            )
            if not compact(domain):
                tally.successes += 1
                return None
        if removed < params.WORTH_ANOTHER_ROUND:
            break
    summary = summarise(model, start.basic, weight)
    return NodeRelaxation(domain, bound, start, summary, x[: len(domain.potential)].copy())


def _negligible(bound: float, cutoff: float) -> float:
    """The gain from further columns that is not worth another LP."""
    shares = params.PRICING_GAP * (cutoff - bound), params.PRICING_PRECISION * abs(bound)
    return min(shares) + params.DUAL_TOLERANCE


def _are_huge(duals: Floats, cutoff: float) -> bool:
    return bool(np.abs(duals).max() > params.HUGE_DUAL * max(abs(cutoff), 1.0))
