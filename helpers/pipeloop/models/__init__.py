"""The papers' methods: what each takes, and its start in the solver's process.

Pyomo and SCIP are imported there. This process loads them only for a user's own model.
"""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from math import isfinite
from typing import Any

from pipeloop.models.child import run_in_child
from pipeloop.network.case import Case
from pipeloop.network.errors import listed
from pipeloop.network.gas import Gas
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem

Method = str | Callable[..., Any]  # a name, or a user's function that builds a Pyomo model

DISCRETE = ("lenz-a", "lenz-b", "lenz-c", "lenz-product", "lenz-indicator")
SPLIT = ("lenz-d", "lenz-e")
WHOLE_PIPE_TASKS = ("loop", "size", "candidates")
# By the first word of a method's name: the module whose `solve(run, method)` does the work.
_MODULES = {
    "lenz": "lenz.method",
    "borraz": "borraz.methods",
    "li": "li.decomposition",
    "humpola": "humpola.search",
}


def solve(problem: Problem, settings: Settings, method: Method) -> Outcome:
    if callable(method):
        return import_module(f"{__name__}.own").solve(problem, settings, method)
    module = _MODULES[method.partition("-")[0]]
    return run_in_child(f"{__name__}.{module}:solve", problem, settings, method)


def refusal(problem: Problem, method: Method) -> str | None:
    """Why the method cannot handle the problem, or None."""
    if callable(method):
        reason = task_refusal(problem, (*WHOLE_PIPE_TASKS, "split"))
        if problem.case.friction_depends_on_flow:  # freezing it in rounds would bypass the model
            reason = "it does not model Darcy-Weisbach friction"
    elif method in DISCRETE or method in SPLIT:
        reason = task_refusal(problem, ("split",) if method in SPLIT else ("loop", "size"))
    else:
        reason = task_refusal(problem, WHOLE_PIPE_TASKS) or scenario_refusal(problem)
    return reason or law_refusal(problem) or _feature_refusal(problem)


def scenario_refusal(problem: Problem) -> str | None:
    if len(problem.case.scenarios) != 1 or problem.loops_can_close:
        return "it designs for one scenario, so choose one"
    return None


def task_refusal(problem: Problem, tasks: tuple[str, ...]) -> str | None:
    if problem.task not in tasks:
        return f'it does not model the task "{problem.task}", only {listed(tasks)}'
    return None


def as_modelled(case: Case) -> Case:
    """The papers know only the gas law "constant". It replaces a "real" that nobody asked for."""
    if not (isinstance(case.fluid, Gas) and case.fluid.physics_is_default):
        return case
    note = 'This method knows only the gas law "constant", so that is used in place of "real".'
    return replace(case.with_physics("constant"), notes=(*case.notes, note))


def law_refusal(problem: Problem) -> str | None:
    """The first law or limit in the problem that no paper has, that on planning included."""
    case = problem.case
    if beyond := problem.beyond_power_law:
        cure = '; it takes physics="constant" (--physics constant)' if beyond == "real gas" else ""
        return f"it does not model {beyond}{cure}"
    if isfinite(case.velocity_max_m_per_s):
        if case.fluid.name == "gas":
            return "it does not model a velocity limit for gas"
        if exempt := [scenario.name for scenario in case.scenarios if scenario.any_velocity]:
            return f"it does not model that {listed(exempt)} may exceed the velocity limit"
    return None


def _feature_refusal(problem: Problem) -> str | None:
    case = problem.case
    if any(scenario.outages for scenario in case.scenarios):
        return "it does not model the loss of a pipe"
    if problem.loops_can_close and problem.given is not None and problem.given.pipes:
        return "it cannot shut the loops of a given design"
    capacities = [case.velocity_max_m_per_s, *(size.flow_max for size in problem.catalogue.sizes)]
    if problem.task == "split" and any(map(isfinite, capacities)):
        return "it does not model flow or velocity limits on the stretches of a split pipe"
    return None
