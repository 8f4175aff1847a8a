"""Solving or validating a case at one multiple of its demand."""

from dataclasses import replace
from typing import Any

from pipeloop import api, methods
from pipeloop.network.case import Case
from pipeloop.network.outcome import INTERRUPTED, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result

FINEST_TOLERANCE = 1e-9  # of a bisection on the scale; rounding would keep a finer one from ending


def checked_at(problem: Problem, scale: float, seconds: float) -> Result:
    """As `pipeloop.validate` for the given design, without the time spent explaining a failure."""
    scaled = replace(problem, case=problem.case.scaled(scale))
    return unless_interrupted(methods.run(scaled, Settings(time_limit_s=seconds)))


def solved_at(case: Case, scale: float, options: dict[str, Any]) -> Result:
    quiet: dict[str, Any] = {"progress": False}
    return unless_interrupted(api.solve(case.scaled(scale), **quiet | options))


def unless_interrupted(result: Result) -> Result:
    """A solve survives Ctrl-C, but the search around it must not go on to the next one."""
    if INTERRUPTED in result.notes:
        raise KeyboardInterrupt
    return result
