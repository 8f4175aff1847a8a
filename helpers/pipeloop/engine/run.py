"""One solve, from the problem to the outcome."""

from dataclasses import replace
from functools import partial

import numpy as np

from pipeloop.engine.bounding import bound_box, tighten
from pipeloop.engine.box_lp import Start
from pipeloop.engine.clock import Clock, OutOfTime
from pipeloop.engine.compiled import watch_compiler
from pipeloop.engine.layout import lay_out
from pipeloop.engine.plant import Plan
from pipeloop.engine.presolve import Presolved, presolve
from pipeloop.engine.scenarios import design_for_all, operate_all
from pipeloop.engine.standing import Standing
from pipeloop.engine.translate import design_of, states_of
from pipeloop.network.design import Design
from pipeloop.network.outcome import INTERRUPTED, Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.verify.check import TOLERANCE

CHECK_S_PER_ARC = 5e-5


class Overloaded(Exception):  # noqa: N818
    """A design breaks flow limits that presolve has left out."""

    def __init__(self, arcs: frozenset[str]) -> None:
        self.arcs = arcs


def solve_problem(problem: Problem, settings: Settings) -> Outcome:
    clock = Clock(settings)
    checks = len(problem.arcs) * len(problem.case.scenarios)
    clock.reserve_s = min(CHECK_S_PER_ARC * checks, settings.time_limit_s / 4)
    with watch_compiler(clock):
        outcome = _search_within_limits(problem, clock, lenience=0.0)
        if outcome.bound == np.inf and problem.given is not None and problem.given.pipes:
            # Another method's design may sit on a limit to within the tolerance of the check.
            outcome = _search_within_limits(problem, clock, lenience=0.95 * TOLERANCE)
    return replace(outcome, seconds=clock.seconds())


def bound_root(problem: Problem) -> float:
    presolved = presolve(problem)
    layout, plant = lay_out(presolved.plant), presolved.plant
    box, start = layout.root.copy(), Start.cold(len(layout.frame.rhs))
    clock = Clock(Settings(time_limit_s=np.inf))
    if not tighten(layout, box, 300):
        return np.inf
    relaxed = bound_box(layout, box, start, plant.ceiling, clock, rounds=1)
    return np.inf if relaxed is None else max(relaxed.bound, 0.0) * presolved.scales.cost


def _search_within_limits(problem: Problem, clock: Clock, lenience: float) -> Outcome:
    """Start again with every flow limit that a design breaks, and keep what was found before."""
    outcome, overloaded = _search(presolve(problem, lenience=lenience), clock)
    enforced = overloaded
    while overloaded:
        later, overloaded = _search(presolve(problem, enforced, lenience), clock)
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


def _refuse_overload(presolved: Presolved, plan: Plan) -> None:
    states = states_of(presolved, plan, design_of(presolved, plan)).values()
    margin = 1e-8 * presolved.scales.flow
    overloaded = frozenset(
        id
        for id, (low, high) in presolved.left_out.items()
        for state in states
        if not low - margin <= state.flows[id] <= high + margin
    )
    if overloaded:
        raise Overloaded(overloaded)


def _search(presolved: Presolved, clock: Clock) -> tuple[Outcome, frozenset[str]]:
    """The outcome, and the overloaded arcs if those have ended the search."""
    standing = Standing(presolved.plant, clock, presolved.scales.cost)
    if presolved.left_out:
        standing.best.vet = partial(_refuse_overload, presolved)
    notes: tuple[str, ...] = ()
    try:
        if presolved.problem.given is None:
            design_for_all(standing, clock.settings.gap)
        else:
            operate_all(standing)
    except Overloaded as overload:
        return _outcome(presolved, standing), overload.arcs
    except OutOfTime:
        notes = ("Stopped early.",) if clock.settings.stop.is_set() else ("The time ran out.",)
    except KeyboardInterrupt:
        notes = (INTERRUPTED,)
        clock.settings.stop.set()  # so that a caller's next solve does not start
    standing.report()
    return replace(_outcome(presolved, standing), notes=notes), frozenset()


def _outcome(presolved: Presolved, standing: Standing) -> Outcome:
    problem, plant = presolved.problem, presolved.plant
    outcome = Outcome(bound=standing.bound * presolved.scales.cost, nodes=standing.nodes)
    if plant.scenario_count > 1 and standing.driving:
        names = [problem.case.scenarios[number].name for number in standing.driving]
        outcome = replace(outcome, extras={"driving_scenarios": names})
    if standing.best.plan is None:
        return outcome
    design = design_of(presolved, standing.best.plan)
    return replace(outcome, design=design, states=states_of(presolved, standing.best.plan, design))
