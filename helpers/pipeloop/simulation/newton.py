"""The flows and pressures that a fixed design gives."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import inf
from random import Random
from typing import NamedTuple

import numpy as np

from pipeloop.network.case import Scenario
from pipeloop.network.curves import Law, Laws, PowerLaw
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Element
from pipeloop.network.inner_nodes import InnerNodes
from pipeloop.network.kinds import kind_of
from pipeloop.network.modes import CLOSED, Mode, drop_between
from pipeloop.network.problem import Option, Problem, operated
from pipeloop.simulation.equations import CONVERGED, LEAST_SLOPE, Equations, solve
from pipeloop.simulation.statuses import (
    NEGLIGIBLE,
    NEGLIGIBLE_FLOW,
    held_flow,
    next_mode,
    row_of,
)
from pipeloop.simulation.supply import Supply

MAX_SHIFTS = 20
LEAST_ROUNDS, ROUNDS_PER_SWITCH = 30, 4  # of status changes
ROUGHLY = 1e-6  # the tolerance of Newton's method while statuses still change
TYPICAL_DROP = 1e-3  # of the potential, along one pipe, for a first guess
USUAL_LIFT_M, USUAL_LIFT_SHARE = 50.0, 0.75  # a pump starts at the lower: that, or of its shut-off
RUNAWAY = 1e4  # times the demand: such flows come from statuses that contradict each other
PASSING = Mode("passing", -inf, inf, drop_between(0.0, 0.0))


class Simulation(NamedTuple):
    state: State
    potentials: Mapping[str, float]  # unlike pressures, negative where gas is overloaded


def simulate(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: Collection[str] = ()
) -> State:
    """The state that the flow laws give, whether or not it keeps the limits.

    A node whose two limits are equal holds that pressure, and with a free injection it is a
    reservoir. A part of the network without such a node runs as high as its upper limits allow.
    Other free injections share what is out of balance. Pumps and valves with a setting follow it.
    A control that an operator sets lets the flow pass at equal pressure, so a network that needs
    other settings is a matter for `validate`.
    """
    return simulation(problem, design, scenario, loops_closed).state


def simulation(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: Collection[str] = ()
) -> Simulation:
    """`simulate`, with the potentials."""
    return Simulator(problem, scenario).run(design, loops_closed)


class Simulator:
    """Simulates many designs in one scenario, each from the flows and statuses of the last."""

    def __init__(self, problem: Problem, scenario: Scenario) -> None:
        self.inner = InnerNodes(problem.including(scenario))
        self.problem, self.scenario = self.inner.problem, self.inner.scenario(scenario)
        self.case = self.problem.case
        self.index = {node.id: position for position, node in enumerate(self.case.nodes)}
        self.ends = {
            a.id: (self.index[a.from_node], self.index[a.to_node]) for a in self.problem.arcs
        }
        self.bare = self.options(self.problem.conduits, Design(), ())
        self.choices = {element.id: self.modes_of(element) for element in self.problem.controls}
        self.supplies: dict[tuple[str, ...], Supply] = {}  # the last one, by the arcs in use
        self.flows: dict[str, float] = {}
        self.shut: set[str] = set()
        self.modes = {id: modes[0] for id, modes in self.choices.items()}

    def options(
        self, arcs: Collection, design: Design, closed: Collection[str]
    ) -> dict[str, Option]:
        return {
            a.id: operated(self.problem, design, self.scenario, a, a.id in closed) for a in arcs
        }

    def modes_of(self, element: Element) -> tuple[Mode, ...]:
        """The modes among which the state decides."""
        modes = self.problem.modes_in(element, self.scenario)
        if all(mode.name == CLOSED.name for mode in modes):
            return (CLOSED,)
        return (
            modes if kind_of(element).follows_state(self.scenario.element(element)) else (PASSING,)
        )

    def run(
        self,
        design: Design,
        loops_closed: Collection[str] = (),
        extra: Mapping[str, float] | None = None,
    ) -> Simulation:
        """`extra` adds injections, such as a hydrant's, which the held nodes balance."""
        case, built = self.case, set(design.built)
        changed = [case.arc_by_id[id] for id in (*design.pipes, *built) if id in self.bare]
        options = self.bare | self.options(changed, design, set(loops_closed))
        options = {id: option for id, option in options.items() if option.resistance < inf}
        flows = {a.id: 0.0 for a in self.problem.arcs if a.build_cost is None or a.id in built}
        controls = [element for element in self.problem.controls if element.id in flows]
        added = np.zeros(len(self.index))
        for id, injection in (extra or {}).items():
            added[self.index[id]] = injection
        in_use = [element for element in controls if self.choices[element.id] != (CLOSED,)]
        network = _Network(self, options, in_use, added)
        flow, potential = network.run()

        for id, part in zip(network.ids, flow.tolist(), strict=True):
            flows[id] += part
        self.flows = flows if network.is_sane(flow) else {}
        self.shut = {network.ids[arc] for arc in np.flatnonzero(network.shut)}
        potentials = dict(zip(self.index, potential.tolist(), strict=True))
        outflow = network.equations.outflow(flow) - added
        state = State(
            flows,
            {node.id: case.pressure(node, potentials[node.id]) for node in case.nodes},
            {element.id: self.mode_name(element, flows[element.id]) for element in controls},
            {
                id: float(outflow[self.index[id]]) - self.scenario.injections.get(id, 0.0)
                for id in self.scenario.free
            },
            tuple(loops_closed),
        )
        for id in self.inner.added:
            del potentials[id]
        return Simulation(self.inner.outer_state(state), potentials)

    def mode_name(self, element: Element, flow: float) -> str:
        """For an operator's control, the mode that is nearest to passing at equal pressure."""
        if self.modes[element.id] is not PASSING:
            return self.modes[element.id].name
        names = [mode.name for mode in self.problem.modes_in(element, self.scenario)]
        working = ("active", "reverse") if flow >= 0 else ("return", "reverse", "active")
        return next((name for name in ("open", "bypass", *working) if name in names), CLOSED.name)

    def supply(self, ids: tuple[str, ...]) -> Supply:
        if ids not in self.supplies:
            self.supplies = {ids: Supply(self.case, self.scenario, map(self.ends.__getitem__, ids))}
        return self.supplies[ids]


class _Network:
    """One design in arrays: first the conduits, each parallel pipe by itself, then the controls."""

    def __init__(
        self,
        simulator: Simulator,
        options: dict[str, Option],
        controls: list[Element],
        extra: np.ndarray,
    ) -> None:
        self.simulator, self.case = simulator, simulator.case
        self.supply = supply = simulator.supply((*options, *(e.id for e in controls)))
        self.ids: list[str] = []
        laws: list[Law] = []
        for id, option in options.items():
            branches = Law(option.resistance, option.curve).branches()
            self.ids += [id] * len(branches)
            laws += branches
        self.controls = dict(enumerate(controls, len(laws)))
        self.one_way = np.array([options[id].one_way for id in self.ids] + [0] * len(controls))
        self.ids += [element.id for element in controls]
        laws += [Law(0.0)] * len(controls)
        self.shut = np.array([id in simulator.shut for id in self.ids], bool)

        count, alpha = len(laws), self.case.fluid.flow_exponent
        tail, head = np.array([simulator.ends[id] for id in self.ids], int).reshape(-1, 2).T
        held = supply.start[supply.held]
        self.equations = Equations(
            tail,
            head,
            Laws(laws, PowerLaw(alpha)),
            follows_law=np.arange(count) < count - len(controls),
            tail_gain=np.ones(count),
            head_gain=np.ones(count),
            offset=np.zeros(count),
            slope=np.zeros(count),
            injection=supply.injection + extra,
            held=supply.held,
            potential_scale=float(np.abs(held).max()) or 1.0,
            flow_scale=float(np.abs(supply.injection + extra).sum()) / 2 or 1.0,
        )
        self.guess(laws, alpha, float(np.ptp(held)))

    def guess(self, laws: list[Law], alpha: float, spread: float) -> None:
        """Where Newton's method starts, and how near to no flow it takes each law's slope."""
        equations = self.equations
        resistance = np.array([law.resistance or 1.0 for law in laws])
        typical_drop = spread + TYPICAL_DROP * equations.potential_scale
        # Slopes at one drop share the flow between parallel pipes exactly.
        self.typical_flow = (typical_drop / resistance) ** (1 / alpha)
        self.least_flow = (LEAST_SLOPE * equations.potential_scale / resistance) ** (1 / alpha)
        self.cold = np.zeros(len(laws))
        self.drop_at_rest = equations.laws.drop(self.cold)
        for arc in np.flatnonzero(self.drop_at_rest < 0):
            curve = laws[arc].curve
            assert curve is not None
            lift = min(-USUAL_LIFT_SHARE * self.drop_at_rest[arc], USUAL_LIFT_M)
            self.cold[arc] = self.typical_flow[arc] = curve.flow(-lift)
            self.least_flow[arc] = NEGLIGIBLE * self.cold[arc]
        self.flow = None
        if last := self.simulator.flows:
            arcs = np.cumsum(
                [a != b for a, b in zip(self.ids, ["", *self.ids], strict=False)], dtype=int
            )
            share = self.typical_flow / np.bincount(arcs, self.typical_flow)[arcs]
            self.flow = share * np.array([last.get(id, 0.0) for id in self.ids])

    def is_sane(self, flow: np.ndarray) -> bool:
        largest = max(self.equations.flow_scale, self.cold.max(initial=0.0))
        return bool(np.abs(flow).max(initial=0.0) < RUNAWAY * largest)

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        potential = self.supply.start
        for _ in range(MAX_SHIFTS):
            flow, potential = self.with_statuses(potential)
            shift = np.zeros(len(potential))
            for part in self.supply.floating:
                shift[part] = self.supply.headroom(part, potential)
            potential = potential + shift
            # A shift keeps every pipe's law, but no ratio, and no equal pressures at two heights.
            equations = self.in_statuses(potential)
            error = np.abs(equations.needed_drop(flow) - equations.drop(potential))
            error[self.holds_flow] = 0.0
            if (error <= NEGLIGIBLE * (np.abs(potential[equations.head]) + 1.0)).all():
                break
        return np.where(self.holds_flow, self.held_flows, flow), potential

    def with_statuses(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Solve, and change the statuses that the state contradicts, until there are none."""
        switches = np.count_nonzero(self.one_way)
        switches += sum(len(self.simulator.choices[e.id]) > 1 for e in self.controls.values())
        tolerance, potential = ROUGHLY if switches else CONVERGED, start
        tried: set[tuple] = set()
        random = Random(0)
        for _ in range(LEAST_ROUNDS + ROUNDS_PER_SWITCH * switches):
            flow, potential = self.solve(start, potential, tolerance)
            changes = self.changes(flow, potential)
            if not changes and tolerance == CONVERGED:
                break
            statuses = self.shut.tobytes(), *(mode.name for mode in self.simulator.modes.values())
            if not changes or (statuses in tried and tolerance != CONVERGED):
                tolerance, changes = CONVERGED, []
                tried.clear()
                continue
            if statuses in tried:  # changing all at once has gone in a circle
                changes = [random.choice(changes)]
            tried.add(statuses)
            for arc, mode in changes:
                if mode is None:
                    self.shut[arc] ^= True
                else:
                    self.simulator.modes[self.ids[arc]] = mode
        return flow, potential

    def solve(
        self, start: np.ndarray, last: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        equations = self.in_statuses(last)
        if self.flow is None:
            guess = start, self.cold, self.least_flow, self.typical_flow
        else:  # an arc without flow has just opened, or is new
            is_idle = np.abs(self.flow) <= NEGLIGIBLE_FLOW
            flow = np.where(is_idle, self.cold, self.flow)
            guess = (
                start,
                flow,
                self.least_flow,
                np.where(is_idle, self.typical_flow, self.least_flow),
            )
        flow, potential = solve(equations, *guess, tolerance)
        self.flow = flow if self.is_sane(flow) else None
        return flow, potential

    def in_statuses(self, potential: np.ndarray) -> Equations:
        """The equations of the present statuses."""
        equations, modes = self.equations, self.simulator.modes
        usual_slope = equations.potential_scale / equations.flow_scale
        rows = np.tile([1.0, 1.0, 0.0, 0.0], (len(self.ids), 1))
        rows[self.shut] = held_flow(0.0, usual_slope)
        self.holds_flow, self.held_flows = self.shut.copy(), np.zeros(len(self.ids))
        for arc, element in self.controls.items():
            mode, (inlet, _) = modes[element.id], self.pressures(arc, potential)
            rows[arc] = row_of(self.case, element, mode, inlet, usual_slope)
            if mode.flow_min == mode.flow_max:
                self.holds_flow[arc], self.held_flows[arc] = True, mode.flow_min
        tail_gain, head_gain, offset, slope = rows.T
        return replace(
            equations,
            follows_law=equations.follows_law & ~self.shut,
            tail_gain=tail_gain,
            head_gain=head_gain,
            offset=offset,
            slope=slope,
        )

    def pressures(self, arc: int, potential: np.ndarray) -> list[float]:
        ends = self.simulator.ends[self.ids[arc]]
        return [self.case.signed_pressure(self.case.nodes[n], float(potential[n])) for n in ends]

    def changes(self, flow: np.ndarray, potential: np.ndarray) -> list[tuple[int, Mode | None]]:
        """The one-way conduits that must open or shut, and the controls with their next mode."""
        push = self.one_way * (self.equations.drop(potential) - self.drop_at_rest)
        least_push = NEGLIGIBLE * (np.abs(potential[self.equations.head]) + 1.0)
        is_wrong = np.where(self.shut, push > least_push, self.one_way * flow < -NEGLIGIBLE_FLOW)
        changes: list[tuple[int, Mode | None]] = [
            (arc, None) for arc in np.flatnonzero(is_wrong).tolist()
        ]
        for arc, element in self.controls.items():
            now, choices = self.simulator.modes[element.id], self.simulator.choices[element.id]
            if len(choices) > 1:
                own = now.flow_min if now.flow_min == now.flow_max else float(flow[arc])
                mode = next_mode(choices, now, own, *self.pressures(arc, potential))
                changes += [(arc, mode)] * (mode is not now)
        return changes
