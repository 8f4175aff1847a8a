"""A user's own Pyomo model as a method. It is built here, and solved in the solver's process.

Nothing is reported that the model forbids. So, unlike the papers' methods, this never widens a
design, and never replaces the model's state by that of the simulator.
"""

import io
import pickle
from collections.abc import Callable
from dataclasses import replace
from math import inf, isclose
from types import FunctionType
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from pipeloop.models.child import run_in_child
from pipeloop.models.choices import design_cost, places
from pipeloop.models.cip import CipText
from pipeloop.models.recovery import POLISH_S, TIGHT, add_exact_laws, recover
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import INSIDE_THE_GAP, PROVEN, Scip
from pipeloop.models.solutions import is_on, of_design, read_design, read_states
from pipeloop.network.design import Design, State
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.verify.certify import outcome_faults
from pipeloop.verify.check import design_faults

SCOPE_NOTE = (
    "The status and the bound are about your model, with the constraints that it adds or omits."
)
OBJECTIVE_NOTE = (
    'Your objective is not the cost, so no cost is proven least. "objective" and '
    '"objective_bound" in the result are its value and its bound.'
)
UNCHECKED_NOTE = "Your model's best solution breaks the pipe laws or the limits of the case."
NO_STATE_NOTE = "Your model has no flow[s, a] and potential[s, v], so the states are not its own."


def solve(problem: Problem, settings: Settings, function: Callable[[Scaled], Any]) -> Outcome:
    net = Scaled(problem)
    m = function(net)
    if not isinstance(m, pyo.ConcreteModel):
        raise InputError(
            f"The method must return a Pyomo ConcreteModel, not {type(m).__name__}. "
            "Does it end with `return m`?"
        )
    _require_a_design(m, net)
    CipText(m)  # refuses what SCIP cannot take, before a process is started
    packed = io.BytesIO()
    _WithoutRules(packed).dump(m)
    return run_in_child(f"{__name__}:search", problem, settings, net, packed.getvalue())


def _require_a_design(m: pyo.ConcreteModel, net: Scaled) -> None:
    if net.problem.task == "split" and hasattr(m, "resistance") and hasattr(m, "price"):
        return
    options = [(a, i) for a in net.conduits for i in places(net, a) if len(net.options[a]) > 1]
    machines = [a for a in net.controls if a in net.build_costs]
    for name, keys in (("choose", options), ("build", machines)):
        if missing := [key for key in keys if key not in getattr(m, name, ())]:
            raise InputError(
                f"The model has no m.{name}[{missing[0]!r}], from which its design is read. "
                "Start from a model of `pipeloop.modelling`, such as `choice_model(net)`."
            )


class _WithoutRules(pickle.Pickler):
    """A built model no longer needs its rules, and the other process may not know their module."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            package = value.__module__.partition(".")[0]
            if package not in ("pyomo", "numpy", "copyreg") or "<" in value.__qualname__:
                return str, ()
        return NotImplemented


def search(run: Run, net: Scaled, packed: bytes) -> Outcome:
    m = pickle.loads(packed)
    has_states = _has_states(m, net)
    objective = next((o.expr for o in m.component_data_objects(pyo.Objective, active=True)), 0.0)
    cost_unit = _cost_per_objective(m, net, objective)
    run.notes += [SCOPE_NOTE] + [OBJECTIVE_NOTE] * (cost_unit is None)
    run.notes += [] if has_states else [NO_STATE_NOTE]
    best = inf

    def offer_loaded() -> None:
        nonlocal best
        value, design = pyo.value(objective), _design(m, net)
        if value < best and not design_faults(run.problem, design):
            states = _states(run, m, net, design) if has_states else recover(run, design, {})
            if states is not None:
                best, run.cost = value, inf  # by the model's objective, which may not be the cost
                run.offer(design, states)

    for tolerances in ({}, TIGHT):
        with Scip(m, tolerances) as scip:
            gap = INSIDE_THE_GAP * run.settings.gap
            status = scip.optimize(run, inf, gap, offer_loaded, cost_unit)
            bound, least = scip.bound, scip.solver.getPrimalbound()
            for _ in scip.solutions():
                offer_loaded()
            has_failed = scip.solver.getNSols() > 0 and best > least + 1e-6 * max(abs(least), 1)
        if not has_failed or status not in PROVEN:
            break
    run.notes += [UNCHECKED_NOTE] * has_failed
    if status == "infeasible":
        run.prove(inf)
    if cost_unit is not None:
        return run.outcome()
    values = {"objective": best, "objective_bound": bound}
    return run.outcome(
        **{key: value if abs(value) < inf else None for key, value in values.items()}
    )


def _has_states(m: pyo.ConcreteModel, net: Scaled) -> bool:
    needed = {
        "flow": [(s, a) for s in net.scenarios for a in net.ends],
        "potential": [(s, v) for s in net.scenarios for v in net.nodes],
        "injection": list(net.free),
    }
    return all(key in getattr(m, name, ()) for name, keys in needed.items() for key in keys)


def _cost_per_objective(m: pyo.ConcreteModel, net: Scaled, objective: Any) -> float | None:
    """The cost of one unit of the objective, if the two are proportional."""

    def terms(expression: Any) -> dict[int, float]:
        linear = generate_standard_repn(expression, quadratic=False)
        factors = dict(zip(map(id, linear.linear_vars), linear.linear_coefs, strict=True))
        return {key: value for key, value in {**factors, 0: linear.constant}.items() if value}

    theirs, cost = terms(objective), terms(design_cost(m, net))
    if theirs.keys() != cost.keys():
        return None
    ratios = [cost[key] / theirs[key] for key in cost] or [1.0]
    is_proportional = min(ratios) > 0 and isclose(min(ratios), max(ratios), rel_tol=1e-9)
    return ratios[0] * net.cost_unit if is_proportional else None


def _design(m: pyo.ConcreteModel, net: Scaled) -> Design:
    """Without the slivers of loop that a binary's tolerance lets onto an unchanged split pipe."""
    design = read_design(m, net)
    if net.problem.task != "split" or net.problem.given is not None:
        return design
    switches = getattr(m, "is_changed", {})
    unchanged = {a for a in switches if not is_on(switches[a])}
    return replace(design, pipes={a: p for a, p in design.pipes.items() if a not in unchanged})


def _states(run: Run, m: pyo.ConcreteModel, net: Scaled, design: Design) -> dict[str, State] | None:
    """The solution's own states, or else others that obey both the model and the exact laws."""

    def checked(model: pyo.ConcreteModel) -> dict[str, State] | None:
        states = {
            s: of_design(state, net.problem, design) for s, state in read_states(model, net).items()
        }
        return None if outcome_faults(run.problem, Outcome(design, states)) else states

    if (states := checked(m)) is not None or run.is_over():
        return states
    exact = m.clone()
    for name in ("choose", "build", "y", "loops_open"):
        if isinstance(variables := exact.component(name), pyo.Var):
            for var in variables.values():
                var.fix(round(var.value) if var.is_integer() else var.value, skip_validation=True)
    add_exact_laws(exact, net, design, {s: x.loops_closed for s, x in read_states(m, net).items()})
    with Scip(exact, TIGHT) as scip:
        scip.optimize(run, POLISH_S)
        return checked(exact) if next(scip.solutions(), None) is not None else None
