"""The design and the states of a solution that is loaded into a model, unchecked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import pyomo.environ as pyo

from pipeloop.models.scaled import Scaled
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.problem import Option, Problem

AT_A_CORNER = 1e-7  # a resistance this close to a corner's, relatively, is that corner
NO_SHARE = 1e-8  # of a pipe's length: less is SCIP's rounding


def is_on(binary: pyo.Var) -> bool:
    return bool(pyo.value(binary) > 0.5)


def design_from(problem: Problem, chosen: Mapping[str, int], built: tuple[str, ...] = ()) -> Design:
    """The design with these places in `problem.options`, and these candidates."""
    diameters = {a: problem.options[a][i].diameters_mm for a, i in chosen.items()}
    return Design({a: (Segment(1.0, sizes),) for a, sizes in diameters.items() if sizes}, built)


def read_design(m: pyo.ConcreteModel, net: Scaled) -> Design:
    """From `m.choose` and `m.build`, or from Model E's `m.resistance`."""
    problem = net.problem
    if problem.given is not None:
        return problem.given
    if problem.task == "split":
        segments = {a: _segments(m, net, a) for a in net.conduits if len(net.options[a]) > 1}
        return Design({a: parts for a, parts in segments.items() if parts})
    chosen = dict.fromkeys(net.conduits, 0)
    chosen.update((a, i) for a, i in getattr(m, "choose", ()) if is_on(m.choose[a, i]))
    built = tuple(
        a for a in net.build_costs if (chosen[a] > 0 if a in net.options else is_on(m.build[a]))
    )
    return design_from(problem, chosen, built)


def _segments(m: pyo.ConcreteModel, net: Scaled, a: str) -> tuple[Segment, ...]:
    options = net.options[a]
    if not hasattr(m, "choose"):
        return segments_for(pyo.value(m.resistance[a]), options)
    shares = [max(pyo.value(m.choose[a, i]), 0.0) for i in range(len(options))]
    return tuple(
        Segment(share / sum(shares), option.diameters_mm)
        for share, option in zip(shares, options, strict=True)
        if share > NO_SHARE and option.diameters_mm
    )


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


def read_states(m: pyo.ConcreteModel, net: Scaled) -> dict[str, State]:
    """In the case's units, with the settings of `m.mode` and `m.loops_open` if there are any."""
    case, value = net.problem.case, pyo.value
    modes, switches = getattr(m, "mode", {}), getattr(m, "loops_open", {})
    return {
        s: State(
            flows={a: value(m.flow[s, a]) * net.flow_unit for a in net.ends},
            pressures={
                node.id: case.pressure(node, value(m.potential[s, node.id]) * net.potential_unit)
                for node in case.nodes
            },
            settings={a: name for t, a, name in modes if t == s and is_on(modes[t, a, name])},
            injections={v: value(m.injection[t, v]) * net.flow_unit for t, v in net.free if t == s},
            loops_closed=tuple(a for t, a in switches if t == s and not is_on(switches[t, a])),
        )
        for s in net.scenarios
    }


def of_design(state: State, problem: Problem, design: Design) -> State:
    """The state without the candidates and the loops that the design does not have."""
    unbuilt = {a.id for a in problem.arcs if a.build_cost is not None} - set(design.built)
    flows = {a: flow for a, flow in state.flows.items() if a not in unbuilt}
    closed = tuple(a for a in state.loops_closed if a in design.pipes)
    return replace(state, flows=flows, loops_closed=closed)
