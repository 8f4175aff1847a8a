"""The wrapper of HiGHS, on programs that can be solved by hand."""

import highspy
import numpy as np
import pytest

from pipeloop import highs


def covering(demand):
    """Minimise x + 2y with x + y ≥ demand, x ≤ 1 and y ≤ 5."""
    arrays = [0, 1, 2], [0, 0], [1.0, 1.0], [1.0, 2.0], [0, 0], [1.0, 5.0], [demand], [np.inf]
    return highs.Program(*map(np.array, arrays))


def test_an_optimum_comes_with_its_duals_and_basis():
    solution = highs.solve(covering(3.0), 10, lambda: False)
    assert solution.status == "optimal"
    assert [*solution.x, *solution.duals, *solution.basic] == pytest.approx([1, 2, 2, 1])


def test_infeasibility_comes_with_a_ray():
    solution = highs.solve(covering(7.0), 10, lambda: False)
    assert solution.status == "infeasible"
    assert solution.duals[0] > 0


def test_it_stops_when_asked():
    assert highs.solve(covering(3.0), 10, lambda: True).status == "unknown"


def test_it_works_after_the_user_has_run_highs_on_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.silent()
    theirs.setOptionValue("threads", 2)
    theirs.addVariable(0, 1)
    assert theirs.run() == highspy.HighsStatus.kOk
    assert highs.solve(covering(3.0), 10, lambda: False).status == "optimal"
