"""The one check that every design passes before it is reported."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.elements import Arc, Element, Limit, Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.graph import spanning_forest
from pipeloop.network.inner_nodes import InnerNodes
from pipeloop.network.modes import UNBUILT, Mode
from pipeloop.network.problem import Option, Problem, operated
from pipeloop.network.tolerances import (
    LEAST_FLOW_TOLERANCE,
    TOLERANCE,
    flow_tolerance,
    potential_tolerance,
)

LARGEST_NUMBER = 1e100  # its square can still be computed
FRACTION_TOLERANCE = 1e-9
MOST_ROUNDING = 1e-3  # of a node's flow, for injections that were rounded and so miss zero


def design_faults(problem: Problem, design: Design) -> list[str]:
    """What the design builds that the task does not offer."""
    faults = [
        f'pipe "{id}" {fault}'
        for id, segments in design.pipes.items()
        for fault in _pipe_faults(problem, id, segments, id in design.replaced)
    ]
    if design.replaced and problem.task != "renew":
        faults.append('only the task "renew" replaces pipes')
    sized = {id for id, parts in design.pipes.items() if any(s.diameters_mm for s in parts)}
    new = problem.designable if problem.task == "size" else set(design.replaced)
    faults += [f'pipe "{id}" has no size' for id in sorted(new - sized)]
    candidates = {arc.id for arc in problem.arcs if arc.build_cost is not None}
    faults += [f'"{id}" is not a candidate' for id in design.built if id not in candidates]
    faults += [f'"{id}" is built twice' for id, times in Counter(design.built).items() if times > 1]
    for group, members in problem.groups.items():
        if sum(id in design.built for id in members) != 1:
            faults.append(f'exactly one candidate of group "{group}" must be built')
    return faults


def _pipe_faults(
    problem: Problem, id: str, segments: tuple[Segment, ...], is_replaced: bool
) -> Iterator[str]:
    if id not in problem.designable:
        yield "cannot be changed" if id in problem.case.arc_by_id else "is not in the case"
        return
    fractions = [segment.fraction for segment in segments]
    if not (
        all(fraction >= 0 for fraction in fractions) and sum(fractions) <= 1 + FRACTION_TOLERANCE
    ):
        yield f"has the fractions {fractions}, which do not fit its length"
    elif problem.task != "split" and fractions not in ([], [1]):
        yield "must be changed along its whole length"
    is_new = is_replaced or problem.task == "size"
    most = 1 if is_new else problem.max_loops
    if any(len(segment.diameters_mm) > most for segment in segments):
        yield f"has more than {most} new pipes"
    for diameter_mm in dict.fromkeys(d for segment in segments for d in segment.diameters_mm):
        if not _is_on_sale(problem, problem.case.arc_by_id[id], diameter_mm, is_new):
            yield f"has a new pipe of {diameter_mm:g} mm, which is not in the catalogue"


def _is_on_sale(problem: Problem, pipe: Arc, diameter_mm: float, may_be_none: bool) -> bool:
    if not isinstance(pipe, Pipe):
        return False
    try:
        size = problem.size(pipe, diameter_mm)
    except InputError:
        return False
    return size.diameter_mm > 0 or may_be_none  # zero only lets a pipe be left out


def state_faults(problem: Problem, design: Design, scenario: Scenario, state: State) -> list[str]:
    """The balances, pipe laws and limits that the state breaks."""
    numbers = (*state.flows.items(), *state.pressures.items(), *state.injections.items())
    if absurd := [id for id, value in numbers if not abs(value) < LARGEST_NUMBER]:
        return [f'the value at "{id}" is not a finite number' for id in absurd]
    inner = InnerNodes(problem.including(scenario))
    check = _StateCheck(inner.problem, design, inner.scenario(scenario), inner.inner_state(state))
    faults = [*check.nodes(), *check.conduits(), *check.controls(), *check.balances()]
    return faults or list(check.paths())


class _Residual(NamedTuple):
    """How far an arc's drop lies above its law, and how much of that is the arc's own rounding."""

    arc: Arc
    error: float
    forgiven: float


class _StateCheck:
    def __init__(self, problem: Problem, design: Design, scenario: Scenario, state: State) -> None:
        self.problem, self.design, self.scenario, self.state = problem, design, scenario, state
        self.case = case = problem.case
        self.pressure = {node.id: state.pressures.get(node.id, math.nan) for node in case.nodes}
        self.potential = {n.id: case.potential(n, self.pressure[n.id]) for n in case.nodes}
        self.give = {n.id: potential_tolerance(case, n, self.pressure[n.id]) for n in case.nodes}
        self.residuals: list[_Residual] = []

    def flow(self, arc: Arc) -> float:
        return self.state.flows.get(arc.id, 0.0)

    def within(self, flow: float, low: float, high: float) -> bool:
        nearest = min(max(flow, low), high)
        slack = flow_tolerance(self.scenario, nearest)
        return low - slack <= flow <= high + slack

    def nodes(self) -> Iterator[str]:
        case = self.case
        for node in case.nodes:
            low, high = case.pressure_limits(node, self.scenario)
            floor = case.potential(node, low) - potential_tolerance(case, node, low)
            ceiling = case.potential(node, high) + potential_tolerance(case, node, high)
            if not floor <= self.potential[node.id] <= ceiling:
                pressure = self.pressure[node.id]
                yield f'node "{node.id}" is at {pressure:.7g}, outside {low:.7g} to {high:.7g}'

    def conduits(self) -> Iterator[str]:
        closed = set(self.state.loops_closed)
        if closed and not self.problem.loops_can_close:
            yield "loops can be shut only in a design for several scenarios"
        for arc in self.problem.conduits:
            option = operated(self.problem, self.design, self.scenario, arc, arc.id in closed)
            if not self.within(self.flow(arc), option.flow_min, option.flow_max):
                yield f'"{arc.id}" carries {self.flow(arc):.6g}, beyond its flow limits'
            elif self.is_too_fast(arc, option):
                yield f'"{arc.id}" carries {self.flow(arc):.6g}, beyond the velocity limit'
            if math.isfinite(option.resistance):
                yield from self.law(arc, option)

    def is_too_fast(self, arc: Arc, option: Option) -> bool:
        """Gas is fastest at the low end, so its limit is not among the option's own."""
        if self.case.velocity_max_m_per_s == math.inf or self.scenario.any_velocity:
            return False
        lowest = min(self.moved(arc.from_node, 1), self.moved(arc.to_node, 1))
        capacity = self.problem.capacity(arc, option, lowest)
        return not self.within(self.flow(arc), -capacity, capacity)

    def moved(self, node: str, tolerances: float) -> float:
        """A node's pressure, raised by a multiple of its tolerance."""
        potential = self.potential[node] + tolerances * self.give[node]
        return self.case.pressure(self.case.node_by_id[node], potential)

    def law(self, arc: Arc, option: Option) -> Iterator[str]:
        flow, noise = self.flow(arc), LEAST_FLOW_TOLERANCE  # which matters where a curve is steep
        drop = self.potential[arc.from_node] - self.potential[arc.to_node]
        least, most = (self.problem.drop(option, flow + change) for change in (-noise, noise))
        error = drop - min(max(drop, least), most)
        if option.one_way * error < 0 and self.within(flow, 0.0, 0.0):  # shut against the pressure
            return
        self.residuals.append(_Residual(arc, error, TOLERANCE * abs(drop)))
        if not abs(error) <= max(self.give[arc.from_node], self.give[arc.to_node]):
            yield f'"{arc.id}" breaks the pipe law by {error:.3g}'

    def controls(self) -> Iterator[str]:
        for element in self.problem.controls:
            allowed = {mode.name: mode for mode in self.problem.modes_in(element, self.scenario)}
            only_one = next(iter(allowed)) if len(allowed) == 1 else ""
            mode = allowed.get(self.state.settings.get(element.id, only_one))
            if element.build_cost is not None and element.id not in self.design.built:
                mode = UNBUILT
            if mode is None:
                yield f'"{element.id}" is in none of its modes'
            else:
                yield from self.mode(element, mode)

    def mode(self, element: Element, mode: Mode) -> Iterator[str]:
        flow = self.flow(element)
        if not self.within(flow, mode.flow_min, mode.flow_max):
            yield f'"{element.id}" cannot carry {flow:.6g} while {mode.name}'
        if not all(self.keeps(element, limit) for limit in mode.limits):
            yield f'"{element.id}" breaks a pressure limit while {mode.name}'
        if mode.outlet_max and not self.within(flow, 0.0, 0.0):
            suction, delivery = (element.from_node, element.to_node)[:: 1 if flow > 0 else -1]
            least_flow = max(abs(flow) - flow_tolerance(self.scenario, flow), 0.0)
            if not self.moved(delivery, -1) <= mode.outlet_max(least_flow, self.moved(suction, 1)):
                yield f'"{element.id}" needs more than its largest power'
        tie = mode.equality
        if tie and tie.inlet and tie.outlet:  # it passes errors on, as a pipe does
            rest = tie.bound - tie.flow * flow - tie.outlet * self.pressure[element.to_node]
            inlet = self.case.node_by_id[element.from_node]
            error = self.potential[inlet.id] - self.case.potential(inlet, rest / tie.inlet)
            self.residuals.append(_Residual(element, error, 0.0))

    def keeps(self, element: Element, limit: Limit) -> bool:
        """Each end may move by half its tolerance, so that both together move by one."""
        flow = self.flow(element)
        least = limit.flow * flow - abs(limit.flow) * flow_tolerance(self.scenario, flow)
        for factor, id in ((limit.inlet, element.from_node), (limit.outlet, element.to_node)):
            least += factor * self.moved(id, -math.copysign(0.5, factor))
        return least <= limit.bound

    def balances(self) -> Iterator[str]:
        inflows = defaultdict(list, {id: [b] for id, b in self.scenario.injections.items()})
        for id in {**self.scenario.free, **self.state.injections}:
            injection = self.state.injections.get(id, 0.0)
            inflows[id].append(injection)
            if not self.within(injection, *self.scenario.free.get(id, (0.0, 0.0))):
                yield f'node "{id}" cannot inject {injection:.6g}'
        existing = {arc.id for arc in self.problem.arcs}
        for id, flow in self.state.flows.items():
            if id not in existing and not self.within(flow, 0.0, 0.0):
                yield f'"{id}" carries {flow:.6g}, but is closed or does not exist'
        for arc in self.problem.arcs:
            inflows[arc.from_node].append(-self.flow(arc))
            inflows[arc.to_node].append(self.flow(arc))
        rounding = 0.0 if self.scenario.free else abs(sum(self.scenario.injections.values()))
        rounding = min(rounding, TOLERANCE * self.scenario.total)
        for id, terms in inflows.items():
            through = sum(map(abs, terms)) / 2
            slack = flow_tolerance(self.scenario, through) + min(rounding, MOST_ROUNDING * through)
            if not abs(sum(terms)) <= slack:
                yield f'node "{id}" is out of balance by {sum(terms):.3g}'

    def paths(self) -> Iterator[str]:
        """Errors that are small on each arc must not add up along a path.

        From the leaves of a spanning tree inwards, this finds the interval by which each potential
        may move so that the laws hold, and every node beyond it stays within its own tolerance.
        """
        ends = [(residual.arc.from_node, residual.arc.to_node) for residual in self.residuals]
        moves = {id: (-give, give) for id, give in self.give.items()}
        for node, parent, link in reversed(spanning_forest(moves, ends)):
            low, high = moves[node]
            if low > high:
                yield f'the errors of the pipe law add up along the paths from node "{node}"'
                return
            if link >= 0:
                arc, error, forgiven = self.residuals[link]
                step = error if node == arc.from_node else -error
                least, most = moves[parent]
                moves[parent] = max(least, low + step - forgiven), min(most, high + step + forgiven)
