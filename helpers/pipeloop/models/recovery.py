"""From SCIP's values, which hold only to its tolerances, to designs that pass the check."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import chain
from math import inf

import pyomo.environ as pyo

from pipeloop.models.blocks import add_candidates, network_model
from pipeloop.models.cip import signpower
from pipeloop.models.controls import add_controls
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import INSIDE_THE_GAP, Scip
from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.problem import Problem, operated
from pipeloop.simulation.newton import simulate
from pipeloop.verify.check import design_faults, state_faults

POLISH_S = 5.0
TIGHT = {"numerics/feastol": 1e-8}


def is_on(binary: pyo.Var) -> bool:
    return binary.value > 0.5


def design_from(problem: Problem, chosen: Mapping[str, int], built: tuple[str, ...] = ()) -> Design:
    """The design with these places in `problem.options`, and these candidates."""
    diameters = {a: problem.options[a][i].diameters_mm for a, i in chosen.items()}
    return Design({a: (Segment(1.0, sizes),) for a, sizes in diameters.items() if sizes}, built)


def built_in(m: pyo.ConcreteModel) -> tuple[str, ...]:
    """The candidates that the loaded solution builds."""
    return tuple(a for a in m.candidates if is_on(m.build[a]))


def read_states(m: pyo.ConcreteModel, net: Scaled) -> dict[str, State]:
    """The loaded solution in the case's units, unchecked.

    Settings come from `m.mode` and shut loops from `m.loops_open`, where the model has them.
    """
    case = net.problem.case
    modes, switches = getattr(m, "mode", {}), getattr(m, "loops_open", {})
    return {
        s: State(
            flows={a: m.flow[s, a].value * net.flow_unit for a in net.ends},
            pressures={
                node.id: case.pressure(node, m.potential[s, node.id].value * net.potential_unit)
                for node in case.nodes
            },
            settings={a: name for t, a, name in modes if t == s and is_on(modes[t, a, name])},
            injections={v: m.injection[t, v].value * net.flow_unit for t, v in net.free if t == s},
            loops_closed=tuple(a for t, a in switches if t == s and not is_on(switches[t, a])),
        )
        for s in net.scenarios
    }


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
        unbuilt = {a.id for a in problem.arcs if a.build_cost is not None} - set(design.built)
        flows = {a: flow for a, flow in state.flows.items() if a not in unbuilt}
        state = replace(state, flows=flows, loops_closed=closed)
        return None if state_faults(problem, design, scenario, state) else state

    if _can_simulate(problem, scenario):
        return checked(simulate(problem, design, scenario, closed)) or checked(guess)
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


def operation_model(net: Scaled, design: Design, loops_closed: tuple[str, ...] = ()) -> pyo.Block:
    """The states of a fixed design. `net` must be that of the problem with the design given."""
    problem = net.problem
    m = network_model(net)
    add_candidates(m, net)
    add_controls(m, net)
    m.pipe_law = pyo.ConstraintList()
    for scenario in problem.case.scenarios:
        for arc in problem.conduits:
            option = net.option(operated(problem, design, scenario, arc, arc.id in loops_closed))
            flow, drop = m.flow[scenario.name, arc.id], m.drop[scenario.name, arc.id]
            flow.bounds = net.option_flow_bounds(scenario.name, arc.id, option)
            if option.resistance < inf:
                m.pipe_law.add(drop == option.resistance * signpower(flow, net.alpha))
    return m


def _operate(
    run: Run,
    design: Design,
    scenario: Scenario,
    loops_closed: tuple[str, ...],
    settings: Mapping[str, str],
    time_limit_s: float,
) -> State | None:
    if run.remaining_s == 0:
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


def solve_and_check(
    run: Run,
    scip: Scip,
    m: pyo.ConcreteModel,
    net: Scaled,
    read_design: Callable[[], Design],
    time_limit_s: float = inf,
    search_s: float = 0.0,
    repairs: Callable[[], Iterable[Design]] = tuple,
) -> str:
    """Solve an exact model or a relaxation of the whole problem, and return SCIP's status.

    The run gets the bound, and each solution's design that passes the check. Where one does
    not, its `repairs` are tried, and at the end the rest of SCIP's pool.
    """

    def offer_loaded() -> None:
        guesses = read_states(m, net)
        for design in chain([read_design()], repairs()):
            if run.problem.cost(design) >= run.cost:
                return
            if (states := recover(run, design, guesses, search_s)) is not None:
                run.offer(design, states)
                return

    gap = INSIDE_THE_GAP * run.settings.gap
    status = scip.optimize(run, time_limit_s, gap, offer_loaded, net.cost_unit)
    for objective in scip.solutions():
        if run.closed or objective * net.cost_unit >= run.cost * (1 - 1e-7):
            break
        offer_loaded()
    return status
