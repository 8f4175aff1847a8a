"""Solving one LP: by our own simplex method, and by HiGHS where that fails or would be slow."""

from typing import NamedTuple

import numpy as np

from pipeloop import highs
from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.jit import Floats, Ints
from pipeloop.engine.lp.simplex import (
    CUT_OFF,
    FAILED,
    OPTIMAL,
    UNFINISHED,
    LinearProgram,
    dual_simplex,
)

RAY_LENGTH = 1e8  # duals this far along a ray prove a bound above any cutoff


class Basis(NamedTuple):
    """Where the simplex method starts. Solving overwrites it with where the method ends."""

    columns: Ints
    edge: Floats
    duals: Floats

    @staticmethod
    def empty(rows: int) -> "Basis":
        return Basis(-1 - np.arange(rows), np.ones(rows), np.zeros(rows))

    def copy(self) -> "Basis":
        return Basis(self.columns.copy(), self.edge.copy(), self.duals.copy())


def work_of_pivots(pivots: int, rows: int, columns: int) -> int:
    return (pivots + 10) * (rows + columns)


def pivots_in_a_batch(rows: int, columns: int) -> int:
    return min(int(params.WORK_BETWEEN_CLOCK_READINGS / (rows + columns)) + 50, _most_pivots(rows))


def _most_pivots(rows: int) -> int:
    return params.PIVOTS_PER_ROW * rows + 500


def suits_highs(duals: Floats, has_controls: bool) -> bool:
    """Whether an LP is large and has no warm start. With controls, HiGHS has measured slower."""
    return len(duals) > params.ROWS_FOR_HIGHS and not (has_controls or duals.any())


def solve_lp(
    lp: LinearProgram,
    basis: Basis,
    x: Floats,
    cutoff: float,
    clock: SearchClock,
    has_controls: bool = False,
) -> int:
    """Solve into `x` and `basis`, and return the status."""
    rows, columns = len(lp.rhs), len(lp.cost)
    if suits_highs(basis.duals, has_controls):
        return solve_with_highs(lp, basis, x, cutoff, clock)
    batch, taken = pivots_in_a_batch(rows, columns), 0
    while taken < _most_pivots(rows):
        status, pivots = dual_simplex(lp, *basis, x, cutoff, batch)
        taken += pivots
        clock.work += work_of_pivots(pivots, rows, columns)
        if status == FAILED:
            break
        if status != UNFINISHED:
            return status
        clock.check()
    return solve_with_highs(lp, basis, x, cutoff, clock)


def solve_with_highs(
    lp: LinearProgram, basis: Basis, x: Floats, cutoff: float, clock: SearchClock
) -> int:
    """As `solve_lp`, from scratch."""
    program = highs.Program(*lp, lp.rhs)
    found = highs.solve(program, clock.remaining_s(), clock.is_over)
    clock.work += 3 * (found.iterations + 100) * (len(lp.rhs) + len(lp.cost))
    basis.columns[:], basis.edge[:], basis.duals[:] = Basis.empty(len(lp.rhs))
    if found.status == "optimal":
        x[:], basis.duals[:], basis.columns[:] = found.x, found.duals, found.basic
        return OPTIMAL
    if found.status == "infeasible":
        basis.duals[:] = found.duals * RAY_LENGTH / np.abs(found.duals).max()
        return CUT_OFF
    clock.check()
    return FAILED
