"""The flows and pressures that a fixed design gives."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeloop.network.case import Scenario
from pipeloop.network.darcy import settled_flows
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Element, Pipe
from pipeloop.network.graph import connected_parts
from pipeloop.network.problem import Problem, operated
from pipeloop.simulation.equations import Equations, solve

NEGLIGIBLE = 1e-9  # relative to the flow or the potential of the whole network
MAX_SHIFTS = 20


class Simulation(NamedTuple):
    state: State
    potentials: Mapping[str, float]  # unlike pressures, negative where gas is overloaded


def simulate(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: Collection[str] = ()
) -> State:
    """The state that the pipe laws give, whether or not it keeps the limits.

    A node whose two limits are equal holds that pressure, and with a free injection it is a
    reservoir. A part of the network without such a node runs as high as its upper limits allow.
    Other free injections share what is out of balance. Every control lets the flow pass
    at equal pressure, so a network that needs other settings is a matter for `validate`.
    """
    return simulation(problem, design, scenario, loops_closed).state


def simulation(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: Collection[str] = ()
) -> Simulation:
    """`simulate`, with the potentials."""

    def frozen_at(flows: Mapping[str, float]) -> Simulation:
        return _with_constant_friction(problem.frozen_at(flows), design, scenario, loops_closed)

    if not problem.case.friction_depends_on_flow:
        return frozen_at({})
    return frozen_at(settled_flows(lambda flows: frozen_at(flows).state.flows, {}))


def _with_constant_friction(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: Collection[str]
) -> Simulation:
    case = problem.case
    resistances = _resistances(problem, design, scenario, set(loops_closed))
    network = _Network(problem, scenario, resistances)
    flow, potential = network.run()

    built = set(design.built)
    flows = {a.id: 0.0 for a in problem.arcs if a.build_cost is None or a.id in built}
    flows.update(zip(resistances, flow.tolist(), strict=True))
    potentials = dict(zip(case.node_by_id, potential.tolist(), strict=True))
    outflow = network.equations.outflow(flow)
    state = State(
        flows,
        {node.id: case.pressure(node, potentials[node.id]) for node in case.nodes},
        {e.id: _mode(problem, e, flows[e.id]) for e in problem.controls if e.id in flows},
        {
            id: float(outflow[network.index[id]]) - scenario.injections.get(id, 0.0)
            for id in scenario.free
        },
        tuple(loops_closed),
    )
    return Simulation(state, potentials)


def _resistances(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: set[str]
) -> dict[str, float]:
    """Of every arc through which something can flow."""
    resistances = {
        arc.id: operated(problem, design, scenario, arc, arc.id in loops_closed).resistance
        for arc in problem.conduits
    }
    for element in problem.controls:
        exists = element.build_cost is None or element.id in design.built
        if exists and any(mode.name != "closed" for mode in problem.modes[element.id]):
            resistances[element.id] = 0.0
    return {id: value for id, value in resistances.items() if math.isfinite(value)}


def _mode(problem: Problem, element: Element, flow: float) -> str:
    """The mode that comes nearest to passing this flow at equal pressure."""
    names = [mode.name for mode in problem.modes[element.id]]
    working = ("active", "reverse") if flow >= 0 else ("reverse", "active")
    return next((name for name in ("open", "bypass", *working) if name in names), "closed")


class _Network:
    """One scenario in arrays, with a held node in each connected part."""

    def __init__(self, problem: Problem, scenario: Scenario, resistances: dict[str, float]) -> None:
        case = problem.case
        self.index = {node.id: position for position, node in enumerate(case.nodes)}
        arcs = [case.arc_by_id[id] for id in resistances]
        tail = np.array([self.index[arc.from_node] for arc in arcs], dtype=int)
        head = np.array([self.index[arc.to_node] for arc in arcs], dtype=int)
        resistance = np.array(list(resistances.values()))
        weight = np.array([case.height_weight(node) for node in case.nodes])
        gain = np.where(resistance == 0, weight[tail] / weight[head], 1.0)

        self.low, self.high = np.array(
            [[case.potential(n, p) for p in case.pressure_limits(n, scenario)] for n in case.nodes]
        ).T
        self.free = np.array([scenario.free.get(id, (0.0, 0.0)) for id in self.index]).T
        self.injection = np.array([scenario.injections.get(id, 0.0) for id in self.index], float)
        self.check_valves = np.array(
            [isinstance(arc, Pipe) and arc.check_valve for arc in arcs], dtype=bool
        )
        self.ground = np.array([n.height_m * (case.fluid.name == "water") for n in case.nodes])

        self.start = np.zeros(len(self.index))
        self.held = np.zeros(len(self.index), dtype=bool)
        self.floating: list[np.ndarray] = []  # the parts whose potentials may be shifted
        for part in connected_parts(self.index, [(arc.from_node, arc.to_node) for arc in arcs]):
            self.hold(np.array([self.index[id] for id in part]))
        exponent = np.full(len(arcs), case.fluid.flow_exponent)
        self.equations = Equations(
            tail, head, gain, resistance, exponent, self.injection, self.held
        )

    def hold(self, part: np.ndarray) -> None:
        """Choose the held nodes of a connected part, and its free injections."""
        fixed = part[self.low[part] == self.high[part]]
        reservoirs = fixed[self.free[0, fixed] < self.free[1, fixed]]
        others = np.setdiff1d(part, reservoirs) if len(reservoirs) else part
        low, high = self.free[:, others]
        self.injection[others] += np.clip(0.0, low, high)
        if len(reservoirs):
            self.start[part] = self.high[reservoirs].max()
            self.start[reservoirs], self.held[reservoirs] = self.high[reservoirs], True
            return
        supplied = self.balance(part)
        anchor = fixed[0] if len(fixed) else part[self.injection[part].argmax()]
        self.held[anchor] = True
        if not supplied:
            self.start[part] = self.ground[part].min()
        elif len(fixed):
            self.start[part] = self.high[anchor]
        else:
            self.start[part] = self.headroom(part, np.zeros(len(self.start)))
            self.floating.append(part)

    def balance(self, part: np.ndarray) -> bool:
        """Balance a part's injections, and say whether its demand has any supply."""
        injection = self.injection[part]
        lack = -injection.sum()
        low, high = self.free[:, part]
        room = (high if lack > 0 else low) - np.clip(0.0, low, high)
        room = np.clip(room, -abs(lack), abs(lack))
        if room.any():
            injection += room * min(1.0, lack / room.sum())
        supply, demand = injection[injection > 0].sum(), -injection[injection < 0].sum()
        if supply != demand:  # as when an outage splits the network: the larger side is cut back
            larger = injection > 0 if supply > demand else injection < 0
            injection[larger] *= min(supply, demand) / max(supply, demand)
        self.injection[part] = injection
        return bool(supply > 0 or demand == 0)

    def headroom(self, part: np.ndarray, potential: np.ndarray) -> float:
        """The shift up to the first upper limit or, without any, down to the first lower one."""
        up = (self.high[part] - potential[part]).min()
        down = (self.low[part] - potential[part]).max()
        return float(next((shift for shift in (up, down) if np.isfinite(shift)), 0.0))

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        potential = self.start
        for _ in range(MAX_SHIFTS):
            flow, potential = self.with_check_valves(potential)
            shift = np.zeros(len(potential))
            for part in self.floating:
                shift[part] = self.headroom(part, potential)
            potential = potential + shift
            # A shift keeps every law, except across a short pipe between two heights.
            error = np.abs(self.equations.drop(shift)).max(initial=0.0)
            if error <= NEGLIGIBLE * np.abs(potential).max():
                break
        return flow, potential

    def with_check_valves(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Shut and open check valves until each agrees with its flow and its drop.

        A shut valve still leaks a negligible flow, so that the network stays connected.
        """
        equations = self.equations
        shut = np.zeros(len(self.check_valves), dtype=bool)
        flow, potential = solve(equations, start)
        flow_scale = np.abs(flow).max(initial=0.0) or 1.0
        potential_scale = np.abs(potential).max() or 1.0
        leak = potential_scale / (NEGLIGIBLE * flow_scale) * 100
        for attempt in range(10 + 4 * self.check_valves.sum()):
            backward = self.check_valves & ~shut & (flow < -NEGLIGIBLE * flow_scale)
            pushed = shut & (equations.drop(potential) > NEGLIGIBLE * potential_scale)
            wrong = np.flatnonzero(backward | pushed)
            if not len(wrong):
                break
            shut[wrong if attempt < 5 else wrong[0]] ^= True  # one at a time cannot go in circles
            resistance = np.where(shut, leak, equations.resistance)
            exponent = np.where(shut, 1.0, equations.exponent)
            changed = replace(equations, resistance=resistance, exponent=exponent)
            flow, potential = solve(changed, start)
        return np.where(shut, 0.0, flow), potential
