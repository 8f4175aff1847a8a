"""The case's arcs in units in which flows, potentials and costs are all about one."""

from dataclasses import replace
from functools import partial
from itertools import accumulate, chain
from math import inf, isfinite
from operator import attrgetter

import numpy as np

from pipeloop.engine.jit import Flags, Floats, Ints
from pipeloop.engine.laws.tables import Tabulator
from pipeloop.engine.laws.tabulated import NO_CURVE
from pipeloop.engine.model.links import Member, PowerRow
from pipeloop.network.case import Scenario
from pipeloop.network.curves import Curve
from pipeloop.network.elements import Arc, Element
from pipeloop.network.kinds.compressor import PowerLimit
from pipeloop.network.modes import UNBUILT, Mode
from pipeloop.network.problem import Option, Problem
from pipeloop.scaling import Scales

LEAST_RESISTANCE = 1e-16
BLEND_MARGIN = (
    16  # a short stretch of any option may carry the widest one's flow, whatever its curve
)
LOWEST_PRESSURE = 1e-3  # of the highest; a gas that is thinner carries next to nothing
IMPOSSIBLE = Mode("none", 1.0, -1.0)
POWER_KNOTS = np.append(0.0, 4.0 ** np.arange(-12, 16))  # of a compressor's flow, times its z


def members_of(problem: Problem, scales: Scales, tables: Tabulator | None = None) -> list[Member]:
    """One for each of the problem's arcs. Curves and compressors' power need `tables`."""
    fluid, scenarios, conduits = problem.case.fluid, problem.case.scenarios, problem.conduits
    options = [_conduit_options(problem, arc) for arc in conduits]
    start = [0, *accumulate(map(len, options))]
    by_scenario = [_in_scenario(problem, options, scenario) for scenario in scenarios]
    resistance, flow_min, flow_max, one_way = np.stack([_table(own) for own in by_scenario], axis=1)
    resistance = resistance * scales.flow**fluid.flow_exponent
    resistance = np.maximum(resistance / scales.pressure**fluid.pressure_power, LEAST_RESISTANCE)
    conductance = resistance ** (-1 / fluid.flow_exponent)
    cost = np.array([option.cost for option in chain(*options)]) / scales.cost
    flow_min, flow_max = flow_min / scales.flow, flow_max / scales.flow
    one_way = (one_way * (flow_min <= 0) * (flow_max >= 0)).astype(np.int64)
    reaching = resistance  # a table covers the drops that this resistance allows
    if problem.task == "split" and problem.given is None and len(conduits):
        least = np.minimum.reduceat(resistance, start[:-1], axis=1)
        reaching = np.repeat(least, np.diff(start), axis=1) / BLEND_MARGIN
    curve = _curves(by_scenario, reaching, tables, scales, fluid.flow_exponent)
    capacity = _capacities(problem, by_scenario, options, tables, scales)
    members = {arc.id: _control(problem, arc, scales, tables) for arc in problem.controls}
    for arc, own, first, last in zip(conduits, options, start, start[1:], strict=False):
        part, is_closable = np.s_[:, first:last], _is_closable(problem, arc)
        mixable = problem.task == "split" and problem.given is None and len(own) > 1
        members[arc.id] = Member(
            arc,
            sign=1,
            options=own,
            cost=cost[first:last],
            conductance=conductance[part],
            flow_min=flow_min[part],
            flow_max=flow_max[part],
            curve=curve[part],
            capacity=capacity[part],
            one_way=one_way[part],
            closable=is_closable and len(own) > 1,
            mixable=mixable,
            blends=mixable and _has_no_one_law(conductance[part], curve[part]),
        )
    return [members[arc.id] for arc in problem.arcs]


def _is_closable(problem: Problem, arc: Arc) -> bool:
    return problem.loops_can_close and arc.id in problem.designable


def _has_no_one_law(conductance: Floats, curve: Ints) -> bool:
    return bool(curve.max() != NO_CURVE or (conductance != conductance[0]).any())


def _conduit_options(problem: Problem, arc: Arc) -> tuple[Option, ...]:
    """The unchanged pipe, if it may stay, comes first.

    A given design is paid for, and what is left to choose is whether to shut its loops.
    """
    options = problem.options[arc.id]
    if problem.given is None:
        is_changed = lambda option: bool(option.diameters_mm)  # noqa: E731
        return tuple(sorted(options, key=is_changed)) if problem.task == "renew" else options
    is_looped = options[0].diameters_mm and not options[0].replaces
    bare = (problem.option(arc),) if _is_closable(problem, arc) and is_looped else ()
    return tuple(option._replace(cost=0.0) for option in bare + options)


def _in_scenario(
    problem: Problem, options: list[tuple[Option, ...]], scenario: Scenario
) -> list[Option]:
    """All conduits' options. A scenario that leaves the widest one alone leaves all of them."""
    run: list[Option] = []
    for arc, own in zip(problem.conduits, options, strict=True):
        change = partial(problem.in_scenario, arc, scenario=scenario)
        run += own if change(own[-1]) is own[-1] and change(own[0]) is own[0] else map(change, own)
    return run


def _table(options: list[Option]) -> Floats:
    fields = ("resistance", "flow_min", "flow_max", "one_way")
    return np.array([list(map(attrgetter(field), options)) for field in fields], float)


def _curves(
    options: list[list[Option]],
    resistance: Floats,
    tables: Tabulator | None,
    scales: Scales,
    alpha: float,
) -> Ints:
    """[scenario, option]: the table of each one's curve."""
    places: dict[Curve, list[int]] = {}
    for place, option in enumerate(chain(*options)):
        if option.curve is not None and option.resistance < inf:
            places.setdefault(option.curve, []).append(place)
    numbers = np.full(resistance.shape, NO_CURVE)
    for curve, own in places.items():
        assert tables is not None
        numbers.flat[own] = tables.add_curve(curve, resistance.take(own).min(), scales.flow, alpha)
    return numbers


def _capacities(
    problem: Problem,
    by_scenario: list[list[Option]],
    options: list[tuple[Option, ...]],
    tables: Tabulator | None,
    scales: Scales,
) -> Floats:
    """[scenario, option]: the flow that a gas's velocity limit allows for each unit of density.

    Parallel pipes share their flow a little differently at each pressure, so the most is taken.
    """
    case = problem.case
    capacity = np.full((len(by_scenario), len(by_scenario[0])), inf)
    if tables is None or tables.law.gas is None or not isfinite(case.velocity_max_m_per_s):
        return capacity
    highest = float(tables.law.pressure(np.array(tables.highest))) * scales.pressure
    arcs = [arc for arc, own in zip(problem.conduits, options, strict=True) for _ in own]
    for row, scenario, run in zip(capacity, case.scenarios, by_scenario, strict=True):
        for place, (arc, option) in enumerate(zip(arcs, run, strict=True)):
            if scenario.any_velocity or option.resistance == inf:
                continue
            ends = [case.node_by_id[id] for id in (arc.from_node, arc.to_node)]
            lowest = max(min(node.pressure_min for node in ends), highest * LOWEST_PRESSURE)
            pressures = [lowest, min(highest, *(max(node.pressure_max, lowest) for node in ends))]
            flows = [problem.capacity(arc, option, pressure) for pressure in pressures]
            densities = tables.law.density(np.array(pressures) / scales.pressure)
            row[place] = (flows / densities).max() / scales.flow
    return capacity


def _control(problem: Problem, arc: Element, scales: Scales, tables: Tabulator | None) -> Member:
    """Its modes are those of all scenarios, each of which allows some of them."""
    by_scenario, costs = [problem.modes_in(arc, s) for s in problem.case.scenarios], [0.0]
    if arc.build_cost is not None and problem.given is None:
        by_scenario, costs = [(UNBUILT, *modes) for modes in by_scenario], [0.0, arc.build_cost]
    elif arc.build_cost is not None and problem.given and arc.id not in problem.given.built:
        by_scenario = [(UNBUILT,)] * len(by_scenario)
    by_scenario = [modes or (IMPOSSIBLE,) for modes in by_scenario]
    modes = list(dict.fromkeys(chain(*by_scenario)))
    allowed: Flags = np.array([[mode in own for mode in modes] for own in by_scenario])
    shape = (len(by_scenario), len(costs))
    return Member(
        arc,
        sign=1,
        options=tuple(Option((), inf, cost, -inf, inf) for cost in costs),
        cost=np.array(costs) / scales.cost,
        conductance=np.zeros(shape),
        flow_min=np.full(shape, -inf),
        flow_max=np.full(shape, inf),
        curve=np.full(shape, NO_CURVE),
        capacity=np.full(shape, inf),
        one_way=np.zeros(shape, np.int64),
        modes=tuple(_scaled_mode(mode, scales, tables) for mode in modes),
        allowed=allowed,
    )


def _scaled_mode(mode: Mode, scales: Scales, tables: Tabulator | None) -> Mode:
    scaled, power = scales.mode(mode), mode.outlet_max
    if power is None or tables is None:
        return scaled
    assert isinstance(power, PowerLimit)
    gas, loss_bar = power.gas, power.inlet_loss_bar

    def inverse_ratio(load: Floats) -> Floats:
        return 1 / gas.ratio_at(power.power_kw, load * scales.flow / gas.z(1.0), 1.0)

    def z_at_suction(pressure: Floats) -> Floats:
        return gas.z(pressure * scales.pressure - loss_bar) + 0 * pressure

    row = PowerRow(
        0.0,
        *((0.0, -1.0) if mode.name == "reverse" else (-1.0, 0.0)),
        bound=-loss_bar / scales.pressure,
        ratio_curve=tables.add_function(inverse_ratio, POWER_KNOTS),
        z_curve=tables.add_by_pressure(z_at_suction),
        discharge_loss=power.outlet_loss_bar / scales.pressure,
    )
    return replace(scaled, limits=(*scaled.limits, row))  # type: ignore[arg-type]
