"""The LP of one domain, from building it to the bound that its duals prove."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine.effort import SearchClock
from pipeloop.engine.envelopes.vertices import VERTEX, basic_vertices
from pipeloop.engine.jit import Floats, Ints, Records, kernel
from pipeloop.engine.lp.simplex import FAILED, UNFINISHED, dual_simplex
from pipeloop.engine.lp.solver import (
    Basis,
    pivots_in_a_batch,
    solve_lp,
    suits_highs,
    work_of_pivots,
)
from pipeloop.engine.model.arrays import Domain, FixedColumns, Model
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.relaxation.columns import build_lp
from pipeloop.engine.relaxation.lagrangian import Priced, price_options

USUAL_COLUMNS_PER_ROW = 4


class WarmStart(NamedTuple):
    """An LP's last basis, for the next LP to start from."""

    basic: Records
    edge: Floats
    duals: Floats

    @staticmethod
    def cold(formulation: Formulation) -> "WarmStart":
        basis = Basis.empty(len(formulation.fixed.rhs))
        vertices = np.zeros(len(basis.columns), VERTEX)
        vertices["arc"], vertices["option"] = -1, basis.columns
        return WarmStart(vertices, basis.edge, basis.duals)


class Solved(NamedTuple):
    status: int
    end: WarmStart
    weight: Floats  # of the basic vertices
    x: Floats
    priced: Priced


def solve_node_lp(
    formulation: Formulation,
    domain: Domain,
    start: WarmStart,
    leeway: float,
    cutoff: float,
    clock: SearchClock,
) -> Solved:
    """Most LPs take a single kernel, during which the other thread can run Python."""
    if suits_highs(start.duals, len(formulation.model.limits) > 0):
        return solve_in_steps(formulation, domain, start, leeway, cutoff, clock)
    edge, duals = start.edge.copy(), start.duals.copy()
    batch = pivots_in_a_batch(len(edge), USUAL_COLUMNS_PER_ROW * len(edge))
    status, pivots, columns, x, (basic, weight), priced = build_solve_and_price(
        formulation.model,
        formulation.fixed,
        domain,
        start.basic,
        edge,
        duals,
        leeway,
        cutoff,
        batch,
    )
    clock.work += work_of_pivots(pivots, len(edge), len(x))
    if status not in (FAILED, UNFINISHED):
        return Solved(status, WarmStart(basic, edge, duals), weight, x, priced)
    clock.check()
    reached = Basis(columns, edge, duals) if status == UNFINISHED else None
    return solve_in_steps(formulation, domain, start, leeway, cutoff, clock, reached)


def solve_in_steps(
    formulation: Formulation,
    domain: Domain,
    start: WarmStart,
    leeway: float,
    cutoff: float,
    clock: SearchClock,
    basis: Basis | None = None,
) -> Solved:
    """The same with an eye on the clock and HiGHS in reserve, from `basis` if one is given."""
    model, fixed, duals = formulation.model, formulation.fixed, start.duals.copy()
    lp, vertices, columns = build_lp(model, fixed, domain, start.basic, duals, leeway)
    basis, x = basis or Basis(columns, start.edge.copy(), duals), np.zeros(len(lp.cost))
    status = vetted(solve_lp(lp, basis, x, cutoff, clock, len(model.limits) > 0), basis.duals)
    basic, weight = basic_vertices(vertices, basis.columns, len(fixed.start) - 1, x)
    priced = price_options(model, fixed, domain, basis.duals)
    return Solved(status, WarmStart(basic, basis.edge, basis.duals), weight, x, priced)


@kernel
def vetted(status: int, duals: Floats) -> int:
    """The status, or a failure with the duals set to zero if one of them is not finite."""
    for dual in duals:
        if not np.isfinite(dual):
            duals[:] = 0.0
            return FAILED
    return status


@kernel
def build_solve_and_price(
    model: Model,
    fixed: FixedColumns,
    domain: Domain,
    basic: Records,
    edge: Floats,
    duals: Floats,
    leeway: float,
    cutoff: float,
    max_pivots: int,
) -> tuple[int, int, Ints, Floats, tuple[Records, Floats], Priced]:
    lp, vertices, columns = build_lp(model, fixed, domain, basic, duals, leeway)
    x = np.zeros(len(lp.cost))
    status, pivots = dual_simplex(lp, columns, edge, duals, x, cutoff, max_pivots)
    status = vetted(status, duals)
    solution = basic_vertices(vertices, columns, len(fixed.start) - 1, x)
    return status, pivots, columns, x, solution, price_options(model, fixed, domain, duals)
