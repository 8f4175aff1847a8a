"""From SCIP's values, which hold only to its tolerances, to designs that pass the check."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf
from typing import Any

import pyomo.environ as pyo

from pipeloop.models.blocks import add_candidates, network_model
from pipeloop.models.cip import signpower
from pipeloop.models.controls import add_controls
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import INSIDE_THE_GAP, PROVEN, Scip
from pipeloop.models.solutions import design_from as design_from
from pipeloop.models.solutions import of_design, read_design, segments_for
from pipeloop.models.solutions import read_states as read_states
from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import Problem, operated
from pipeloop.simulation.newton import simulate
from pipeloop.verify.certify import contradicts
from pipeloop.verify.check import design_faults, state_faults
from pipeloop.verify.shortfall import widest_design

POLISH_S = 5.0
TIGHT = {"numerics/feastol": 1e-8}
REPAIR_MARGINS = (3e-6, 1e-5, 3e-5, 1e-4, 1e-3)  # by which split pipes' resistances are lowered
SAME_COST = 1e-7  # relatively


def solve_exact(
    run: Run, m: pyo.ConcreteModel, net: Scaled, parameters: Mapping[str, Any] | None = None
) -> Outcome:
    """Solve an exact model, and again more exactly if SCIP's proof does not stand the check."""
    for tolerances in ({}, TIGHT):
        with Scip(m, {**(parameters or {}), **tolerances}) as scip:
            status = solve_and_check(run, scip, m, net)
        _withdraw_a_false_bound(run)
        if run.closed or status not in PROVEN or run.is_over():
            break
    return run.outcome()


def solve_and_check(run: Run, scip: Scip, m: pyo.ConcreteModel, net: Scaled) -> str:
    """Give the run SCIP's bound, and each of its designs that passes the check. Returns its status.

    If the best solution does not pass, the rest of SCIP's pool is tried at the end.
    """

    def offer_loaded() -> None:
        guesses = read_states(m, net)
        for design in _with_repairs(run.problem, read_design(m, net)):
            if run.problem.cost(design) >= run.cost:
                return
            if (states := recover(run, design, guesses)) is not None:
                run.offer(design, states)
                return

    status = scip.optimize(run, inf, INSIDE_THE_GAP * run.settings.gap, offer_loaded, net.cost_unit)
    for objective in scip.solutions():
        if run.closed or objective * net.cost_unit >= run.cost * (1 - SAME_COST):
            break
        offer_loaded()
    return status


def _with_repairs(problem: Problem, design: Design) -> Iterator[Design]:
    """A split-pipe optimum lies on a pressure limit, and SCIP's rounding can put it just beyond."""
    if problem.task != "split" or problem.given is not None:
        yield design
        return
    arcs = problem.case.arc_by_id
    resistances = {a: problem.mixed(arcs[a], design.pipes[a]).resistance for a in design.pipes}
    for margin in (0.0, *REPAIR_MARGINS):
        wider = {a: (1 - margin) * resistance for a, resistance in resistances.items()}
        yield Design({a: segments_for(wider[a], problem.options[a]) for a in wider})


def _withdraw_a_false_bound(run: Run) -> None:
    """Rounding can make SCIP cut off a design that works, so test "infeasible" on the widest."""
    problem = run.problem
    if run.bound == inf:
        design = widest_design(problem)
        with_choices = (s for s in problem.case.scenarios if not _can_simulate(problem, s))
        guesses = {s.name: simulate(problem, design, s) for s in with_choices}
        if (states := recover(run, design, guesses, search_s=POLISH_S)) is not None:
            run.offer(design, states)
    if contradicts(run.bound, run.cost):
        run.bound = -inf
        run.notes.append("SCIP's bound was above the cost of a checked design, and is dropped.")


def recover(
    run: Run, design: Design, guesses: Mapping[str, State], search_s: float = 0.0
) -> dict[str, State] | None:
    """A checked state for every scenario, or None if one was not found.

    A passive network is simulated. Otherwise the guess is tried, then polished with its settings
    kept, and then other settings are sought for up to `search_s` seconds in each scenario.
    """
    if design_faults(run.problem, design):
        return None
    states = {}
    for scenario in run.problem.case.scenarios:
        state = _checked_state(run, design, scenario, guesses.get(scenario.name), search_s)
        if state is None:
            return None
        states[scenario.name] = state
    return states


def _checked_state(
    run: Run, design: Design, scenario: Scenario, guess: State | None, search_s: float
) -> State | None:
    problem = run.problem
    closed = tuple(a for a in (guess.loops_closed if guess else ()) if a in design.pipes)

    def checked(state: State | None) -> State | None:
        if state is None:
            return None
        state = of_design(replace(state, loops_closed=closed), problem, design)
        return None if state_faults(problem, design, scenario, state) else state

    if _can_simulate(problem, scenario):
        return checked(simulate(problem, design, scenario, closed))
    state = checked(guess)
    if state is None and guess is not None:
        state = checked(_operate(run, design, scenario, closed, guess.settings, POLISH_S))
    if state is None and (search_s > 0 or guess is None):
        state = checked(_operate(run, design, scenario, closed, {}, search_s or POLISH_S))
    return state


def _can_simulate(problem: Problem, scenario: Scenario) -> bool:
    """Whether a design leaves nothing to choose in the scenario."""
    check_valves = any(pipe.check_valve for pipe in problem.case.pipes)
    return not (problem.controls or scenario.free or check_valves)


def operation_model(net: Scaled, design: Design) -> pyo.ConcreteModel:
    """The states of a fixed design. `net` must be that of the problem with the design given."""
    m = network_model(net)
    add_candidates(m, net)
    add_controls(m, net)
    add_exact_laws(m, net, design, dict.fromkeys(net.scenarios, ()))
    return m


def add_exact_laws(
    m: pyo.ConcreteModel, net: Scaled, design: Design, loops_closed: Mapping[str, tuple[str, ...]]
) -> None:
    """The law and the flow limits of each conduit, as the design has it in each scenario."""
    problem = net.problem
    m.exact_laws = pyo.ConstraintList()
    for scenario in problem.case.scenarios:
        s = scenario.name
        for arc in problem.conduits:
            a, (v, w) = arc.id, net.ends[arc.id]
            option = net.option(operated(problem, design, scenario, arc, a in loops_closed[s]))
            low, high = net.option_flow_bounds(s, a, option)
            m.exact_laws.add(m.flow[s, a] >= low)
            m.exact_laws.add(m.flow[s, a] <= high)
            if option.resistance < inf:
                drop = (
                    m.drop[s, a] if a in net.check_valves else m.potential[s, v] - m.potential[s, w]
                )
                m.exact_laws.add(drop == option.resistance * signpower(m.flow[s, a], net.alpha))


def _operate(
    run: Run,
    design: Design,
    scenario: Scenario,
    loops_closed: tuple[str, ...],
    settings: Mapping[str, str],
    time_limit_s: float,
) -> State | None:
    if run.is_over():
        return None
    case = replace(run.problem.case, scenarios=(scenario,))
    in_use = {a: segments for a, segments in design.pipes.items() if a not in loops_closed}
    design = replace(design, pipes=in_use)
    net = Scaled(replace(run.problem, case=case, given=design))
    m = operation_model(net, design)
    for s, a, name in m.mode:
        if a in settings:
            m.mode[s, a, name].fix(int(settings[a] == name))
    with Scip(m, TIGHT) as scip:
        scip.optimize(run, time_limit_s)
        if scip.solver.getNSols() == 0:
            return None
        scip.load()
    return read_states(m, net)[scenario.name]
