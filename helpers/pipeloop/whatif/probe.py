"""One of the many solves that a search over scales makes."""

from dataclasses import replace
from typing import Any

from pipeloop import api, methods
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import INTERRUPTED, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result


def require_tolerance(tolerance: float) -> None:
    if not 1e-9 <= tolerance < 1:
        raise InputError(f"The tolerance must lie between 1e-9 and 1, not {tolerance}.")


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
