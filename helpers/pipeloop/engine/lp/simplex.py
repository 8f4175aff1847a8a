"""A warm-started dual simplex method, with steepest edges and bound flipping.

Nothing that the engine claims rests on it: it only proposes duals and points.
"""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Floats, Indices, Ints, kernel, leaf_kernel
from pipeloop.engine.lp.factor import (
    TOO_DENSE,
    factorise,
    inverse_row,
    record_update,
    solve_column,
    solve_columns,
    solve_row,
    transposed,
)
from pipeloop.engine.params import DUAL_TOLERANCE, MAX_UPDATES, PRIMAL_TOLERANCE

OPTIMAL, CUT_OFF, UNFINISHED, FAILED = range(4)
LEAST_EDGE = 1e-4  # updates may not shrink a squared edge length below this
PIVOT_ERROR, FRESH_PIVOT_ERROR = 1e-6, 1e-3  # by which a pivot's row and column may disagree


class LinearProgram(NamedTuple):
    """Minimise cost·x with A·x = rhs and lower ≤ x ≤ upper. A is stored by columns."""

    start: Indices
    indices: Indices
    value: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    rhs: Floats


@leaf_kernel
def _add_column(lp: LinearProgram, column: int, amount: float, by_row: Floats) -> None:
    for entry in range(lp.start[column], lp.start[column + 1]):
        by_row[lp.indices[entry]] += amount * lp.value[entry]


@kernel
def _price_columns(
    lp: LinearProgram, basis: Ints, duals: Floats, reduced: Floats, side: Floats, x: Floats
) -> float:
    """Put each column at the bound that its reduced cost favours, and return the dual objective.

    `side` is 1 at the lower bound, −1 at the upper, and 0 for basic and fixed columns.
    """
    start, index, value, cost, lower, upper, rhs = lp
    objective = 0.0
    for row in range(len(rhs)):
        objective += duals[row] * rhs[row]
    for column in range(len(cost)):
        total = cost[column]
        for entry in range(start[column], start[column + 1]):
            total -= duals[index[entry]] * value[entry]
        stays_up = x[column] >= upper[column] and total < DUAL_TOLERANCE
        if (total < -DUAL_TOLERANCE or stays_up) and upper[column] < np.inf:
            side[column], x[column], reduced[column] = -1.0, upper[column], min(total, 0.0)
        else:
            side[column], x[column], reduced[column] = 1.0, lower[column], max(total, 0.0)
        if lower[column] == upper[column]:
            side[column] = 0.0
        objective += total * x[column]
    for column in basis:
        if column >= 0:
            side[column] = x[column] = reduced[column] = 0.0
    return objective


@leaf_kernel
def _entering_column(
    lp: LinearProgram, alpha: Floats, ratio: Floats, slope: float, queue: Ints
) -> tuple[int, int]:
    """The ratio test: the entering column or −1, and how many at the queue's head flip first."""
    count, reach = 0, 1e300  # no step goes past a column that can mend the row alone
    for column in range(len(alpha)):
        if ratio[column] <= reach:
            queue[count], size = column, abs(alpha[column])
            count += 1
            if size * (lp.upper[column] - lp.lower[column]) > slope:
                reach = min(reach, ratio[column] + DUAL_TOLERANCE / size)
    flips = 0
    while flips < count:
        limit = np.inf
        for k in range(flips, count):
            limit = min(limit, ratio[queue[k]] + DUAL_TOLERANCE / abs(alpha[queue[k]]))
        passed, best, best_size = flips, -1, 0.0
        for k in range(flips, count):
            column = queue[k]
            size = abs(alpha[column])
            if ratio[column] <= limit:
                slope -= size * (lp.upper[column] - lp.lower[column])
                queue[k], queue[passed] = queue[passed], column
                passed += 1
                if size > best_size:
                    best, best_size = column, size
        if slope <= PRIMAL_TOLERANCE or passed == flips:
            return best, flips
        flips = passed
    return -1, flips


@kernel
def dual_simplex(
    lp: LinearProgram,
    basis: Ints,
    edge: Floats,
    duals: Floats,
    x: Floats,
    cutoff: float,
    max_pivots: int,
) -> tuple[int, int]:
    """Go on from a basis, with its squared edge lengths. Return the status and the pivots taken.

    Basis entry −1 − i is a unit vector fixed at zero, which holds row i's dual where it is.
    `CUT_OFF` comes with duals whose objective is above the cutoff, as for any infeasible LP.
    """
    start, index, value, cost, lower, upper, rhs = lp
    rows, columns = len(rhs), len(cost)
    row_start, row_index, row_value = transposed(start, index, value, np.arange(columns), rows)
    lu, _ = factorise(start, index, value, basis[:0])
    reduced, side, alpha = np.zeros(columns), np.zeros(columns), np.zeros(columns)
    queue = np.empty(columns + 1, np.int64)
    basic, floor, ceiling = np.empty(rows), np.empty(rows), np.empty(rows)
    work, rho, entering, tau = np.zeros(rows), np.zeros(rows), np.zeros(rows), np.zeros(rows)
    flipped, ratio = np.empty(rows), np.empty(columns)
    status, pivots, stalled, updates, objective = UNFINISHED, 0, 0, -1, 0.0
    priced = False
    while pivots < max_pivots:
        if updates < 0 or updates == MAX_UPDATES:
            repairs = 0
            for _ in range(4):
                lu, repairs = factorise(start, index, value, basis)
                if repairs == 0 or repairs == TOO_DENSE:
                    break
                priced = False
            if repairs != 0:
                return FAILED, pivots
            updates = 0
            if not priced:
                for k in range(rows):
                    work[k] = cost[basis[k]] if basis[k] >= 0 else duals[-1 - basis[k]]
                solve_row(lu, work, duals)
                objective = _price_columns(lp, basis, duals, reduced, side, x)
                priced = True
            for k in range(rows):
                work[k] = rhs[k]
                floor[k] = lower[basis[k]] if basis[k] >= 0 else 0.0
                ceiling[k] = upper[basis[k]] if basis[k] >= 0 else 0.0
            for column in range(columns):
                if x[column] != 0:
                    _add_column(lp, column, -x[column], work)
            solve_column(lu, 0, work, basic)
        if objective > cutoff:
            status = CUT_OFF
            break

        leaving, merit = -1, 0.0
        for k in range(rows):
            excess = max(floor[k] - basic[k], basic[k] - ceiling[k])
            if excess > PRIMAL_TOLERANCE and excess * excess > merit * edge[k]:
                leaving, merit = k, excess * excess / edge[k]
        if leaving < 0:
            status = OPTIMAL
            break
        direction = 1.0 if basic[leaving] < floor[leaving] else -1.0
        target = floor[leaving] if direction > 0 else ceiling[leaving]
        slope = abs(target - basic[leaving])

        inverse_row(lu, updates, leaving, direction, work, rho)
        alpha[:] = 0.0
        length = 0.0
        for row in range(rows):
            amount = rho[row]
            if amount != 0:
                length += amount * amount
                for entry in range(row_start[row], row_start[row + 1]):
                    alpha[row_index[entry]] += amount * row_value[entry]
        noise = max(params.SMALLEST_PIVOT, params.RELATIVE_MARGIN * length**0.5)
        for column in range(columns):
            size = -side[column] * alpha[column]
            own = side[column] * reduced[column] / size
            ratio[column] = own if size > noise else np.inf
        chosen, flips = _entering_column(lp, alpha, ratio, slope, queue)

        if chosen < 0:
            step = 0.0
            for k in range(flips):
                column = queue[k]
                slope -= abs(alpha[column]) * (upper[column] - lower[column])
                step = max(step, abs(reduced[column] / alpha[column]))
            if slope < 100 * PRIMAL_TOLERANCE * max(1.0, length**0.5):  # rounding, not a proof
                floor[leaving] = min(floor[leaving], basic[leaving])
                ceiling[leaving] = max(ceiling[leaving], basic[leaving])
                pivots += 1
                continue
            if cutoff < np.inf:
                step += 4 * (cutoff - objective + 1e-3) / slope
                for row in range(rows):
                    duals[row] -= step * rho[row]
            status = CUT_OFF
            break

        work[:] = 0.0
        _add_column(lp, chosen, 1.0, work)
        solve_columns(lu, updates, work, rho, entering, tau)
        pivot = entering[leaving]
        pivots += 1
        if abs(pivot - direction * alpha[chosen]) > (
            PIVOT_ERROR if updates else FRESH_PIVOT_ERROR
        ) * abs(pivot):
            if updates == 0:
                return FAILED, pivots
            updates = -1
            continue

        step = max(side[chosen] * reduced[chosen], 0.0) / abs(alpha[chosen])
        gain = step * slope
        if flips:
            work[:] = 0.0
            for k in range(flips):
                column = queue[k]
                move = side[column] * (upper[column] - lower[column])
                gain += move * (reduced[column] + step * alpha[column])
                _add_column(lp, column, move, work)
                x[column] = upper[column] if side[column] > 0 else lower[column]
                side[column] = -side[column]
            solve_column(lu, updates, work, flipped)
            for k in range(rows):
                basic[k] -= flipped[k]
        objective += gain
        if step > 0:
            for column in range(columns):
                reduced[column] += step * alpha[column]
            for row in range(rows):
                duals[row] -= step * rho[row]
        stalled = stalled + 1 if gain < params.RELATIVE_MARGIN else 0
        if stalled > 50 + rows:  # break the ties that keep the method from moving
            stalled = 0
            for column in range(columns):
                reduced[column] += side[column] * params.PERTURBATION * (1 + column * 0.618034 % 1)

        move = (basic[leaving] - target) / pivot
        for k in range(rows):
            part = entering[k] / pivot
            basic[k] -= move * entering[k]
            edge[k] = max(edge[k] + part * (part * length - 2 * direction * tau[k]), LEAST_EDGE)
        edge[leaving] = max(length / (pivot * pivot), LEAST_EDGE)
        left = basis[leaving]
        if left >= 0:
            x[left] = lower[left] if direction > 0 else upper[left]
            side[left] = direction if lower[left] < upper[left] else 0.0
            reduced[left] = direction * step
        basis[leaving], basic[leaving] = chosen, x[chosen] + move
        floor[leaving], ceiling[leaving] = lower[chosen], upper[chosen]
        side[chosen] = x[chosen] = reduced[chosen] = 0.0
        record_update(lu, updates, leaving, entering)
        updates += 1

    for k in range(rows):
        if basis[k] >= 0:
            x[basis[k]] = basic[k]
    return status, pivots
