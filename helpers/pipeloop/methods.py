"""The table of methods. A new one is a module with `solve` and `refusal`, and one line here."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, Protocol, cast

from pipeloop.clock import STOPPED
from pipeloop.frozen_friction import solve_frozen
from pipeloop.interrupts import stopping_on_interrupt
from pipeloop.network.errors import InputError, UnsupportedError
from pipeloop.network.gas import Gas
from pipeloop.network.outcome import INTERRUPTED, Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.network.validation import did_you_mean
from pipeloop.results.result import Result
from pipeloop.verify.certify import certify

_NAMES_BY_MODULE = {
    "engine": "auto",
    "models": "lenz-a lenz-b lenz-c lenz-d lenz-e lenz-product lenz-indicator "
    "borraz-minlp borraz-misocp borraz-pla borraz-minlp-no-cuts borraz-misocp-no-cuts "
    "li-minlp li-minlp-nonlinear li-decomposition li-misocp li-decomposition-no-perspective "
    "humpola humpola-cuts humpola-cuts-no-restart",
}
METHODS = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}
CONSTANT_GAS_NOTE = (
    'This method knows only the gas law "constant", and uses it. The default method, "auto", '
    'would solve this case under "real".'
)

Method = str | Callable[..., Any]  # a name, or a user's function that builds a Pyomo model


class Solver(Protocol):
    def solve(self, problem: Problem, settings: Settings, method: Method) -> Outcome: ...

    def refusal(self, problem: Problem, method: Method) -> str | None:
        """Why the method cannot handle the problem, or nothing if it can."""


def run(problem: Problem, settings: Settings, method: Method = "auto") -> Result:
    """Solve with a method, and check what it claims."""
    problem = _as_modelled(problem, method)
    solve = partial(solver_for(problem, method).solve, method=method)
    started = time.perf_counter()
    with stopping_on_interrupt(settings.stop) as interrupts:
        try:
            if problem.case.friction_depends_on_flow and method != "auto":
                outcome = solve_frozen(solve, problem, settings)
            else:
                outcome = solve(problem, settings)
        except KeyboardInterrupt:  # during its search, a method catches this and keeps its design
            outcome = Outcome(notes=(INTERRUPTED,))
        result = certify(
            problem, outcome, name_of(method), settings.gap, time.perf_counter() - started
        )
    if not interrupts:
        return result
    notes = (note for note in result.notes if note not in (STOPPED, INTERRUPTED))
    return replace(result, notes=(INTERRUPTED, *notes))


def _as_modelled(problem: Problem, method: Method) -> Problem:
    """Only the engine knows real gas. Where nobody asked for it, the others take their own law."""
    case = problem.case
    if method == "auto" or not (isinstance(case.fluid, Gas) and case.fluid.physics_is_default):
        return problem
    case = case.with_physics("constant")
    return replace(problem, case=replace(case, notes=(*case.notes, CONSTANT_GAS_NOTE)))


def name_of(method: Method) -> str:
    return getattr(method, "__name__", "own model") if callable(method) else method


def solver(method: Method) -> Solver:
    if callable(method):
        return cast(Solver, import_module("pipeloop.models"))
    if method not in METHODS:
        raise InputError(
            f'There is no method "{method}".{did_you_mean(str(method), METHODS)} '
            f"The methods are: {', '.join(METHODS)}."
        )
    return cast(Solver, import_module(f"pipeloop.{METHODS[method]}"))


def able_methods(problem: Problem) -> list[str]:
    return [
        method
        for method in METHODS
        if solver(method).refusal(_as_modelled(problem, method), method) is None
    ]


def solver_for(problem: Problem, method: Method) -> Solver:
    """The method's module, or an error that names the methods that can handle the problem."""
    chosen = solver(method)
    reason = chosen.refusal(problem, method)
    if reason is None:
        return chosen
    able = able_methods(problem)
    cure = f"Methods that can: {', '.join(able)}." if able else "No other method can."
    raise UnsupportedError(
        f'The method "{name_of(method)}" cannot handle this case: {reason.rstrip(".")}. {cure}'
    )
