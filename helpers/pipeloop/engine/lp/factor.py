"""A sparse LU factorisation of a simplex basis, with product-form updates.

Rows are eliminated in the order in which they are numbered, so whoever builds an LP numbers them
along the network's elimination order, and the factors stay about as sparse as the network.
"""

from typing import NamedTuple

import numpy as np

from pipeloop.engine.jit import Floats, Indices, Ints, kernel, leaf_kernel
from pipeloop.engine.params import DROP_TOLERANCE, MAX_UPDATES, PIVOT_THRESHOLD, SINGULAR

FILL_TOLERANCE = 1e-15  # smaller entries of the factors are dropped
MOST_FILL = 150  # entries for each row; beyond it HiGHS takes over
TOO_DENSE = -1


class Factors(NamedTuple):
    """B⁻¹ as a recipe: scale each row into its position, then take the steps, then the updates.

    A step subtracts `value` times the source from the target. One flat list of them runs much
    faster than the short loops of a triangular solve.
    """

    pivot: Indices
    diagonal: Floats
    target: Indices
    source: Indices
    value: Floats
    replaced: Indices  # by update: a position in the basis
    eta: Floats  # [update, position]: what becomes of a unit at the replaced position


@kernel
def transposed(
    start: Indices, index: Indices, value: Floats, columns: Ints, rows: int
) -> tuple[Indices, Indices, Floats]:
    """The chosen columns, row by row. Column −1 − i is the unit vector of row i."""
    row_start = np.zeros(rows + 2, np.uint32)
    for column in columns:
        if column < 0:
            row_start[1 - column] += 1
        else:
            for entry in range(start[column], start[column + 1]):
                row_start[index[entry] + 2] += 1
    for row in range(rows):
        row_start[row + 2] += row_start[row + 1]
    row_index = np.empty(row_start[rows + 1], np.uint32)
    row_value = np.empty(row_start[rows + 1])
    for position, column in enumerate(columns):
        if column < 0:
            slot = row_start[-column]
            row_index[slot], row_value[slot] = position, 1.0
            row_start[-column] += 1
        else:
            for entry in range(start[column], start[column + 1]):
                slot = row_start[index[entry] + 1]
                row_index[slot], row_value[slot] = position, value[entry]
                row_start[index[entry] + 1] += 1
    return row_start, row_index, row_value


@kernel
def factorise(start: Indices, index: Indices, value: Floats, basis: Ints) -> tuple[Factors, int]:
    """Factorise the basis, and count the dependent columns that gave way to unit vectors.

    The factors hold only if that is none.
    """
    rows = len(basis)
    row_start, row_index, row_value = transposed(start, index, value, basis, rows)
    pivot, diagonal = np.empty(rows, np.uint32), np.empty(rows)
    lu_start = np.empty(2 * rows + 1, np.uint32)  # row i's entries of L, and then of U
    room = rows * (min(rows, MOST_FILL) + 2)
    lu_index, lu_value = np.empty(room, np.uint32), np.empty(room)
    step_of = np.full(rows, rows)
    length = np.zeros(rows, np.int64)  # entries of each column in the rows still to come
    for position in row_index:
        length[position] += 1
    work = np.zeros(rows)
    seen = np.full(rows, -1)
    pattern = np.empty(rows, np.uint32)
    unmatched = np.empty(rows, np.int64)
    missing = used = 0
    for row in range(rows):
        if used + rows > len(lu_value):
            return _recipe(pivot[:0], diagonal, lu_start, lu_index, lu_value), TOO_DENSE
        count = 0
        for entry in range(row_start[row], row_start[row + 1]):
            position = row_index[entry]
            work[position], seen[position], pattern[count] = row_value[entry], row, position
            length[position] -= 1
            count += 1
        lu_start[2 * row] = used
        while True:  # apply the earlier steps that this row touches, in their order
            step, slot = rows, 0
            for k in range(count):
                if step_of[pattern[k]] < step:
                    step, slot = step_of[pattern[k]], k
            if step == rows:
                break
            count -= 1
            pattern[slot] = pattern[count]
            amount = work[pivot[step]]
            if abs(amount) < FILL_TOLERANCE:
                continue
            lu_index[used], lu_value[used] = pivot[step], amount
            used += 1
            for entry in range(lu_start[2 * step + 1], lu_start[2 * step + 2]):
                position = lu_index[entry]
                if seen[position] != row:
                    work[position], seen[position], pattern[count] = 0.0, row, position
                    count += 1
                work[position] -= lu_value[entry] * amount
        lu_start[2 * row + 1] = used
        largest = 0.0
        for k in range(count):
            largest = max(largest, abs(work[pattern[k]]))
        if largest < SINGULAR:
            unmatched[missing] = row
            missing += 1
            continue
        best = -1
        for k in range(count):
            stable = abs(work[pattern[k]]) >= PIVOT_THRESHOLD * largest
            if stable and (best < 0 or length[pattern[k]] < length[best]):
                best = pattern[k]
        pivot[row], diagonal[row], step_of[best] = best, 1 / work[best], row
        for k in range(count):
            position = pattern[k]
            if position != best and abs(work[position]) > FILL_TOLERANCE:
                lu_index[used], lu_value[used] = position, work[position] * diagonal[row]
                length[position] = min(length[position] + length[best], rows)
                used += 1
    lu_start[2 * rows] = used
    replaced = 0
    for position in range(rows):
        if step_of[position] == rows:
            basis[position] = -1 - unmatched[replaced]
            replaced += 1
    usable = 0 if replaced else rows
    return _recipe(pivot[:usable], diagonal, lu_start, lu_index, lu_value), replaced


@kernel
def _recipe(
    pivot: Indices, diagonal: Floats, start: Indices, index: Indices, value: Floats
) -> Factors:
    rows = len(pivot)
    count = np.int64(start[2 * rows]) if rows else 0
    target, source, amount = np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count)
    first, last = 0, count  # L runs forwards, and U backwards
    for row in range(rows):
        for entry in range(start[2 * row], start[2 * row + 1]):
            target[first], source[first] = pivot[row], index[entry]
            amount[first] = value[entry] * diagonal[row]
            first += 1
        for entry in range(start[2 * row + 1], start[2 * row + 2]):
            last -= 1
            target[last], source[last], amount[last] = pivot[row], index[entry], value[entry]
    replaced, eta = np.empty(MAX_UPDATES, np.uint32), np.empty((MAX_UPDATES, rows))
    return Factors(pivot, diagonal, target, source, amount, replaced, eta)


@leaf_kernel
def _apply_updates(lu: Factors, updates: int, column: Floats) -> None:
    replaced, eta = lu.replaced, lu.eta
    for update in range(updates):
        amount = column[replaced[update]]
        if abs(amount) > DROP_TOLERANCE:
            column[replaced[update]] = 0.0
            for position in range(len(column)):
                column[position] += eta[update, position] * amount


@leaf_kernel
def solve_column(lu: Factors, updates: int, by_row: Floats, out: Floats) -> None:
    """Solve B·out = by_row."""
    pivot, diagonal, target, source, value, _, _ = lu
    for row in range(len(out)):
        out[pivot[row]] = by_row[row] * diagonal[row]
    for step in range(len(value)):
        out[target[step]] -= value[step] * out[source[step]]
    _apply_updates(lu, updates, out)


@leaf_kernel
def solve_columns(
    lu: Factors, updates: int, first: Floats, second: Floats, first_out: Floats, second_out: Floats
) -> None:
    """As `solve_column` twice, in little more time than once."""
    pivot, diagonal, target, source, value, _, _ = lu
    for row in range(len(first)):
        first_out[pivot[row]] = first[row] * diagonal[row]
        second_out[pivot[row]] = second[row] * diagonal[row]
    for step in range(len(value)):
        to, by, amount = target[step], source[step], value[step]
        first_out[to] -= amount * first_out[by]
        second_out[to] -= amount * second_out[by]
    _apply_updates(lu, updates, first_out)
    _apply_updates(lu, updates, second_out)


@leaf_kernel
def solve_row(lu: Factors, by_position: Floats, out: Floats) -> None:
    """Solve out·B = by_position for the basis as it was factorised. Overwrites `by_position`."""
    pivot, diagonal, target, source, value, _, _ = lu
    for step in range(len(value) - 1, -1, -1):
        by_position[source[step]] -= value[step] * by_position[target[step]]
    for row in range(len(out)):
        amount = by_position[pivot[row]] * diagonal[row]
        out[row] = amount if abs(amount) >= DROP_TOLERANCE else 0.0


@kernel
def inverse_row(
    lu: Factors, updates: int, position: int, factor: float, work: Floats, out: Floats
) -> None:
    """A multiple of one row of the inverse of the updated basis."""
    replaced, eta = lu.replaced, lu.eta
    work[:] = 0.0
    work[position] = factor
    filled, count = np.empty(MAX_UPDATES + 1, np.uint32), 1  # each update fills at most one place
    filled[0] = position
    for update in range(updates - 1, -1, -1):
        total, is_new = 0.0, True
        for k in range(count):
            total += eta[update, filled[k]] * work[filled[k]]
            is_new &= filled[k] != replaced[update]
        work[replaced[update]], filled[count] = total, replaced[update]
        count += is_new and total != 0
    solve_row(lu, work, out)


@leaf_kernel
def record_update(lu: Factors, update: int, position: int, column: Floats) -> None:
    """Note that `column`, as `solve_column` gave it, takes this position in the basis."""
    eta, factor = lu.eta, 1 / column[position]
    for k in range(len(column)):
        eta[update, k] = -factor * column[k] if abs(column[k]) > DROP_TOLERANCE else 0.0
    eta[update, position], lu.replaced[update] = factor, position
