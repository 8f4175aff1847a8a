"""The case's arcs in units in which flows, potentials and costs are all about one."""

from itertools import accumulate, chain
from math import inf
from operator import attrgetter

import numpy as np

from pipeloop.engine.jit import Floats
from pipeloop.engine.model.network import Member
from pipeloop.network.elements import Arc
from pipeloop.network.modes import UNBUILT, Mode
from pipeloop.network.problem import Option, Problem
from pipeloop.scaling import Scales


def members_of(problem: Problem, scales: Scales) -> list[Member]:
    """One for each of the problem's arcs."""
    fluid, scenarios = problem.case.fluid, problem.case.scenarios
    options = [_conduit_options(problem, arc) for arc in problem.conduits]
    start = [0, *accumulate(map(len, options))]
    table = np.stack([_table(list(chain(*options)))] * len(scenarios), axis=1)
    for number, scenario in enumerate(scenarios):
        for arc, own, first in zip(problem.conduits, options, start, strict=False):
            if arc.id in scenario.outages:
                left = [problem.option(arc, option.diameters_mm, lost=True) for option in own]
                table[:, number, first : first + len(own)] = _table(left)
    resistance = table[0] * scales.flow**fluid.flow_exponent
    resistance = np.maximum(resistance / scales.pressure**fluid.pressure_power, 1e-16)
    conductance = resistance ** (-1 / fluid.flow_exponent)
    cost = np.array([option.cost for option in chain(*options)]) / scales.cost
    flow_min, flow_max = table[1:] / scales.flow
    members = {arc.id: _control(problem, arc, scales) for arc in problem.controls}
    for arc, own, first, last in zip(problem.conduits, options, start, start[1:], strict=False):
        members[arc.id] = Member(
            arc,
            sign=1,
            options=own,
            cost=cost[first:last],
            conductance=conductance[:, first:last],
            flow_min=flow_min[:, first:last],
            flow_max=flow_max[:, first:last],
            closable=_is_closable(problem, arc),
            mixable=problem.task == "split" and problem.given is None and len(own) > 1,
        )
    return [members[arc.id] for arc in problem.arcs]


def _is_closable(problem: Problem, arc: Arc) -> bool:
    return problem.loops_can_close and arc.id in problem.designable


def _conduit_options(problem: Problem, arc: Arc) -> tuple[Option, ...]:
    """A given design is paid for, and what is left to choose is whether to shut its loops."""
    options = problem.options[arc.id]
    if problem.given is None:
        return options
    bare = (problem.option(arc),) if _is_closable(problem, arc) and options[0].diameters_mm else ()
    return tuple(option._replace(cost=0.0) for option in bare + options)


def _table(options: list[Option]) -> Floats:
    """[3, option]: the resistance, the least flow and the greatest."""
    fields = ("resistance", "flow_min", "flow_max")
    return np.array([list(map(attrgetter(field), options)) for field in fields], float)


def _control(problem: Problem, arc: Arc, scales: Scales) -> Member:
    modes, costs = problem.modes[arc.id], [0.0]
    if arc.build_cost is not None and problem.given is None:
        modes, costs = (UNBUILT, *modes), [0.0, arc.build_cost]
    elif arc.build_cost is not None and problem.given and arc.id not in problem.given.built:
        modes = (UNBUILT,)
    shape = (len(problem.case.scenarios), len(costs))
    return Member(
        arc,
        sign=1,
        options=tuple(Option((), inf, cost, -inf, inf) for cost in costs),
        cost=np.array(costs) / scales.cost,
        conductance=np.zeros(shape),
        flow_min=np.full(shape, -inf),
        flow_max=np.full(shape, inf),
        modes=tuple(scales.mode(mode) for mode in modes or [Mode("none", 1.0, -1.0)]),
    )
