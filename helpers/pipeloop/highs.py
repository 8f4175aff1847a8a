"""HiGHS, for a linear program given as arrays. It is imported on first use."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LEAST_TIME_S = 0.01
OPTIONS = {
    "output_flag": False,
    "presolve": "off",  # it would lose the ray that proves infeasibility
    "primal_feasibility_tolerance": 1e-9,  # far inside what the check of a state allows
    "threads": 1,  # so the caller's limit holds, however many of its threads solve at once
}


class Program(NamedTuple):
    """Minimise cost · x, with lower ≤ x ≤ upper and row_lower ≤ A x ≤ row_upper.

    `start`, `indices` and `value` hold A by columns.
    """

    start: Array
    indices: Array
    value: Array
    cost: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array


class Solution(NamedTuple):
    """An optimum has all three arrays. A proof of infeasibility has its dual ray in `duals`."""

    status: Literal["optimal", "infeasible", "unknown"]
    iterations: int
    x: Array = np.zeros(0)
    duals: Array = np.zeros(0)
    basic: Array = np.zeros(0)  # by row: a column, or −1 − i for the slack of row i


def solve(program: Program, time_limit_s: float, should_stop: Callable[[], bool]) -> Solution:
    """Solve by the simplex method, which asks `should_stop` between its iterations."""
    import highspy

    highs: Any = highspy.Highs()  # its stubs are incomplete
    for name, value in {**OPTIONS, "time_limit": max(time_limit_s, LEAST_TIME_S)}.items():
        highs.setOptionValue(name, value)
    highs.passModel(_model(program))
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses a thread count other than that of an earlier solve by the user's own code.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()

    status, iterations = highs.getModelStatus(), highs.getInfo().simplex_iteration_count
    if status == highspy.HighsModelStatus.kOptimal:
        found = highs.getSolution()
        arrays = found.col_value, found.row_dual, highs.getBasicVariables()[1]
        return Solution("optimal", iterations, *map(np.array, arrays))
    if status == highspy.HighsModelStatus.kInfeasible:
        _, has_ray, ray = highs.getDualRay()
        if has_ray and np.any(ray):
            return Solution("infeasible", iterations, duals=np.array(ray))
    return Solution("unknown", iterations)


def _model(program: Program) -> Any:
    import highspy

    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = len(program.row_lower), len(program.cost)
    model.col_cost_, model.col_lower_, model.col_upper_ = program.cost, program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    start = program.start[: len(program.cost) + 1]  # the arrays may have room to spare
    model.a_matrix_.start_ = start.astype(np.int32)
    model.a_matrix_.index_ = program.indices[: start[-1]].astype(np.int32)
    model.a_matrix_.value_ = program.value[: start[-1]]
    return model
