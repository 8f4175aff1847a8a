"""Build one of the models, solve it, and read the design out of its solutions."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from math import inf

import pyomo.environ as pyo

from pipeloop.models.lenz.choice import places
from pipeloop.models.lenz.discrete import indicator_form, model_a, model_b, model_c, product_form
from pipeloop.models.lenz.scenarios import model_a_ms, model_d_ms, model_e_ms
from pipeloop.models.lenz.split import model_d, model_e, y_unit
from pipeloop.models.recovery import TIGHT, design_from, solve_and_check
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import PROVEN, Scip
from pipeloop.network.design import Design, Segment
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import Option
from pipeloop.simulation.newton import simulate
from pipeloop.verify.certify import BOUND_TOLERANCE, outcome_faults
from pipeloop.verify.shortfall import widest_design

Builder = Callable[[Scaled], pyo.ConcreteModel]

MODELS: dict[str, Builder] = {
    "lenz-a": model_a,
    "lenz-b": model_b,
    "lenz-c": model_c,
    "lenz-d": model_d,
    "lenz-e": model_e,
    "lenz-product": product_form,
    "lenz-indicator": indicator_form,
}
# The paper has no such form of the other models. They shut loops by `add_options_in_use`.
MULTI_SCENARIO_MODELS: dict[str, Builder] = {
    "lenz-a": model_a_ms,
    "lenz-d": model_d_ms,
    "lenz-e": model_e_ms,
}
REPAIR_MARGINS = (3e-6, 1e-5, 3e-5, 1e-4, 1e-3)
AT_A_CORNER = 1e-7  # a resistance this close to a corner's, relatively, is that corner


def build(net: Scaled, method: str) -> pyo.ConcreteModel:
    if net.problem.loops_can_close and method in MULTI_SCENARIO_MODELS:
        return MULTI_SCENARIO_MODELS[method](net)
    return MODELS[method](net)


def solve(run: Run, method: str) -> Outcome:
    """Solve with SCIP's defaults, and again more exactly if its proof does not stand the check."""
    net = Scaled(run.problem)
    m = build(net, method)
    for parameters in ({}, TIGHT):
        with Scip(m, parameters) as scip:
            read, repairs = partial(read_design, m, net), partial(_wider_designs, m, net)
            status = solve_and_check(run, scip, m, net, read, repairs=repairs)
        _withdraw_a_false_bound(run)
        if run.closed or status not in PROVEN or run.remaining_s == 0:
            break
    return run.outcome()


def _withdraw_a_false_bound(run: Run) -> None:
    """Rounding can make SCIP cut off a design that works, so test "infeasible" by simulation."""
    problem = run.problem
    if run.bound == inf:
        design = widest_design(problem)
        guesses = {s.name: simulate(problem, design, s) for s in problem.case.scenarios}
        if not outcome_faults(problem, Outcome(design, guesses)):
            run.offer(design, guesses)
    if run.bound > run.cost * (1 + BOUND_TOLERANCE) + 1e-9:
        run.bound = -inf
        run.notes.append("SCIP's bound was above the cost of a checked design, and is dropped.")


def read_design(m: pyo.ConcreteModel, net: Scaled) -> Design:
    """The design of the solution that is loaded into the model."""
    problem = net.problem
    if problem.given is not None:
        return problem.given
    pipes = [a for a in net.conduits if a in problem.designable]
    if problem.task != "split":
        weights = {a: [m.choose[a, i].value for i in places(net, a)] for a in pipes}
        return design_from(problem, {a: w.index(max(w)) for a, w in weights.items()})
    segments = {a: segments_for(_resistance(m, net, a), net.options[a]) for a in pipes}
    return Design({a: parts for a, parts in segments.items() if parts})


def _wider_designs(m: pyo.ConcreteModel, net: Scaled) -> Iterator[Design]:
    """A split-pipe optimum lies on a pressure limit, and SCIP's rounding can put it just beyond."""
    if net.problem.task == "split" and net.problem.given is None:
        looped = read_design(m, net).pipes
        for margin in REPAIR_MARGINS:
            resistances = {a: (1 - margin) * _resistance(m, net, a) for a in looped}
            yield Design({a: segments_for(r, net.options[a]) for a, r in resistances.items()})


def _resistance(m: pyo.ConcreteModel, net: Scaled, a: str) -> float:
    if hasattr(m, "y"):
        return y_unit(net, a) * m.y[a].value
    return sum(o.resistance * m.choose[a, i].value for i, o in enumerate(net.options[a]))


def segments_for(resistance: float, corners: Sequence[Option]) -> tuple[Segment, ...]:
    """The cheapest way to a resistance: a mix of the two corners of the frontier around it."""
    shares = [(1.0, corners[-1])]
    for narrow, wide in pairwise(corners):
        if resistance >= narrow.resistance * (1 - AT_A_CORNER):
            shares = [(1.0, narrow)]
            break
        if resistance > wide.resistance * (1 + AT_A_CORNER):
            share = (narrow.resistance - resistance) / (narrow.resistance - wide.resistance)
            shares = [(1 - share, narrow), (share, wide)]
            break
    return tuple(Segment(share, o.diameters_mm) for share, o in shares if o.diameters_mm)
