"""One solve, from the problem to the outcome."""

from dataclasses import replace
from functools import partial

import numpy as np

from pipeloop.clock import OUT_OF_TIME, STOPPED, OutOfTime
from pipeloop.engine import params
from pipeloop.engine.decomposition.scenarios import design_for_all, operate_all
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.model.formulation import formulate
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.presolve import Presolved, presolve
from pipeloop.engine.presolve.postsolve import design_of, states_of
from pipeloop.engine.propagation.bound_tightening import tighten
from pipeloop.engine.relaxation.bounding import bound_node
from pipeloop.engine.relaxation.node_lp import WarmStart
from pipeloop.engine.search.bounds import GlobalBounds
from pipeloop.network.design import Design
from pipeloop.network.inner_nodes import InnerNodes
from pipeloop.network.outcome import INTERRUPTED, Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.verify.certify import outcome_faults

LENIENCE = 0.95  # of the check's tolerance
LOW_POTENTIAL = 0.05  # below it, the check may be stricter than the engine
OVERLOAD = 1e-8  # of the demand, by which a flow must pass a limit that was left out


class Overloaded(Exception):  # noqa: N818
    """A design breaks flow limits that presolve has left out."""

    def __init__(self, arcs: frozenset[str]) -> None:
        self.arcs = arcs


def solve_problem(problem: Problem, settings: Settings) -> Outcome:
    check_s = params.CHECK_S_PER_ARC * len(problem.arcs) * len(problem.case.scenarios)
    clock = SearchClock(settings, reserve_s=min(check_s, settings.time_limit_s / 4))
    outcome = _search_within_limits(problem, clock, lenience=0.0)
    if outcome.bound == np.inf and problem.given is not None and problem.given.pipes:
        # Another method's design may sit on a limit to within the tolerance of the check.
        outcome = _search_within_limits(problem, clock, lenience=LENIENCE)
    extras = {**outcome.extras, "components": clock.statistics.rows()}
    return replace(outcome, seconds=clock.seconds(), extras=extras)


def bound_root(problem: Problem) -> float:
    presolved = presolve(InnerNodes(problem).problem)
    formulation, ceiling = formulate(presolved.network), presolved.network.ceiling
    domain, start = formulation.root.copy(), WarmStart.cold(formulation)
    if not tighten(formulation.model, domain, params.ROOT_SWEEPS):
        return np.inf
    clock = SearchClock(Settings(time_limit_s=np.inf))
    root = bound_node(formulation, domain, start, ceiling, clock, rounds=1)
    return np.inf if root is None else max(root.bound, 0.0) * presolved.scales.cost


def _search_within_limits(problem: Problem, clock: SearchClock, lenience: float) -> Outcome:
    """Start again with every flow limit that a design breaks, and keep what was found before."""
    outcome, overloaded = _search(problem, frozenset(), lenience, clock)
    enforced = overloaded
    while overloaded:
        later, overloaded = _search(problem, enforced, lenience, clock)
        enforced |= overloaded
        designed = [own for own in (later, outcome) if own.design is not None] or [later]
        best = min(designed, key=lambda own: problem.cost(own.design or Design()))
        outcome = replace(
            later,
            design=best.design,
            states=best.states,
            bound=max(outcome.bound, later.bound),
            nodes=outcome.nodes + later.nodes,
        )
    return outcome


def _passes_the_check(presolved: Presolved, solution: Solution) -> bool:
    """The engine's own tolerances decide, except where they may be wider than the check's."""
    network = presolved.network
    is_low = network.power == 2 and solution.potential.min() < LOW_POTENTIAL
    is_doubtful = is_low or presolved.is_lenient or network.has_capacities
    if not (is_doubtful or presolved.left_out):
        return True
    design = design_of(presolved, solution)
    states, margin = states_of(presolved, solution, design), OVERLOAD * presolved.scales.flow
    overloaded = frozenset(
        id
        for id, (low, high) in presolved.left_out.items()
        for state in states.values()
        if not low - margin <= state.flows[id] <= high + margin
    )
    if overloaded:
        raise Overloaded(overloaded)
    return not (is_doubtful and outcome_faults(presolved.problem, Outcome(design, states)))


def _search(
    problem: Problem, enforced: frozenset[str], lenience: float, clock: SearchClock
) -> tuple[Outcome, frozenset[str]]:
    """The outcome, and the overloaded arcs if those have ended the search."""
    with clock.statistics.measure("presolve"):
        inner = InnerNodes(problem)
        presolved = presolve(inner.problem, enforced, lenience)
    bounds = GlobalBounds(presolved, clock, partial(_outcome, inner))
    bounds.incumbent.vet = partial(_passes_the_check, presolved)
    notes: tuple[str, ...] = ()
    try:
        with clock.statistics.measure("search"):
            if problem.given is None:
                design_for_all(bounds, clock.settings.gap)
            else:
                operate_all(bounds)
    except Overloaded as overload:
        return _outcome(inner, bounds), overload.arcs
    except OutOfTime:
        notes = (STOPPED if clock.settings.stop.is_set() else OUT_OF_TIME,)
    except KeyboardInterrupt:  # a listener's; Ctrl-C itself only sets the stop
        notes = (INTERRUPTED,)
        clock.settings.stop.set()  # so that a caller's next solve does not start
    bounds.report()
    return replace(_outcome(inner, bounds), notes=notes), frozenset()


def _outcome(inner: InnerNodes, bounds: GlobalBounds) -> Outcome:
    presolved = bounds.presolved
    scenarios, solution = presolved.problem.case.scenarios, bounds.incumbent.solution
    outcome = Outcome(bound=bounds.bound * presolved.scales.cost, nodes=bounds.nodes)
    if len(scenarios) > 1 and bounds.driving:
        names = [scenarios[number].name for number in bounds.driving]
        outcome = replace(outcome, extras={"driving_scenarios": names})
    if solution is None:
        return outcome
    design = design_of(presolved, solution)
    states = states_of(presolved, solution, design)
    return replace(
        outcome, design=design, states={n: inner.outer_state(s) for n, s in states.items()}
    )
