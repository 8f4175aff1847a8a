"""Postsolve: from a solution to a design and states, in the case's own names and units."""

from collections import defaultdict

import numpy as np

from pipeloop.engine.jit import Floats
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.presolve import Presolved
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.graph import spanning_forest


def design_of(presolved: Presolved, solution: Solution) -> Design:
    problem, network = presolved.problem, presolved.network
    if problem.given is not None:
        return problem.given
    pipes, built, replaced = {}, [], []
    first_options = network.choices.option_start[:-1]
    for member, narrow, wide, share in zip(
        network.members,
        solution.narrow - first_options,
        solution.wide - first_options,
        solution.share.tolist(),
        strict=True,
    ):
        if member.is_candidate and wide:
            built.append(member.arc.id)
        if member.options[wide if share else narrow].replaces:
            replaced.append(member.arc.id)
        parts = (
            [(1 - share, narrow), (share, wide)]
            if 0 < share < 1
            else [(1, wide if share else narrow)]
        )
        segments = [Segment(fraction, member.options[o].diameters_mm) for fraction, o in parts]
        segments = [segment for segment in segments if segment.diameters_mm]
        if segments:
            pipes[member.arc.id] = tuple(segments)
    order = {id: number for number, id in enumerate(problem.case.arc_by_id)}
    pipes = {id: pipes[id] for id in sorted(pipes, key=order.__getitem__)}
    return Design(pipes, *(tuple(sorted(ids, key=order.__getitem__)) for ids in (built, replaced)))


def states_of(presolved: Presolved, solution: Solution, design: Design) -> dict[str, State]:
    conductance = presolved.network.operated(solution).conductance
    return {
        scenario.name: _state(presolved, solution, design, number, conductance[number])
        for number, scenario in enumerate(presolved.problem.case.scenarios)
    }


def _state(
    presolved: Presolved, solution: Solution, design: Design, number: int, conductance: Floats
) -> State:
    problem, network, scales = presolved.problem, presolved.network, presolved.scales
    case, scenario = problem.case, problem.case.scenarios[number]
    link_conductance = np.bincount(network.link_of, conductance)[network.link_of]
    share = np.divide(
        conductance, link_conductance, out=np.ones_like(conductance), where=link_conductance > 0
    )
    member_flow = (scales.flow * share * solution.flow[number, network.link_of]).tolist()
    widest = np.where(solution.share > 0, solution.wide, solution.narrow)
    is_looped = network.choices.if_shut[widest] != widest
    flows, settings, loops_closed = {}, {}, []
    for index, member in enumerate(network.members):
        id = member.arc.id
        if member.arc.build_cost is not None and id not in design.built:
            continue
        flows[id] = member.sign * member_flow[index] + 0.0
        if member.modes:
            settings[id] = member.modes[solution.mode[number, network.link_of[index]]].name
        if solution.closed[number, index] and is_looped[index]:
            loops_closed.append(id)
    level = np.clip(solution.potential[number], *network.potential[number].T) / network.weight
    level = network.pressure_law.pressure(level) * scales.pressure + scales.datum
    pressures = {}
    for node in case.nodes:
        low, high = (
            (-np.inf, np.inf) if presolved.is_lenient else case.pressure_limits(node, scenario)
        )
        pressures[node.id] = min(max(float(level[presolved.node_of[node.id]]), low), high)
    settings.update((element.id, "open") for element in presolved.contracted)
    injections = _complete_flows(presolved, number, flows)
    return State(flows, pressures, settings, injections, tuple(loops_closed))


def _complete_flows(presolved: Presolved, number: int, flows: dict[str, float]) -> dict[str, float]:
    """Add the flows of the contracted short pipes, and return the free injections."""
    case, node_of = presolved.problem.case, presolved.node_of
    scenario = case.scenarios[number]
    excess: dict[str, float] = defaultdict(float, scenario.injections)
    for id, flow in flows.items():
        excess[case.arc_by_id[id].from_node] -= flow
        excess[case.arc_by_id[id].to_node] += flow
    injections = {id: min(max(0.0, low), high) for id, (low, high) in scenario.free.items()}
    lacking: dict[int, float] = defaultdict(float)
    for id, cluster in node_of.items():
        lacking[cluster] -= excess[id] + injections.get(id, 0.0)
    for id, (low, high) in scenario.free.items():
        value = min(max(injections[id] + lacking[node_of[id]], low), high)
        lacking[node_of[id]] -= value - injections[id]
        injections[id] = value
        excess[id] += value
    if presolved.contracted:
        ids = list(node_of)
        index = {id: position for position, id in enumerate(ids)}
        ends = [(index[arc.from_node], index[arc.to_node]) for arc in presolved.contracted]
        flows.update((arc.id, 0.0) for arc in presolved.contracted)
        for node, parent, arc in reversed(spanning_forest(range(len(ids)), ends)):
            if parent != node:
                flows[presolved.contracted[arc].id] = excess[ids[node]] * (
                    1 if ends[arc][0] == node else -1
                )
                excess[ids[parent]] += excess[ids[node]]
    return injections
