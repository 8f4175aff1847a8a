"""The one check that every design passes before it is reported."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.elements import Arc, has_check_valve
from pipeloop.network.errors import InputError
from pipeloop.network.modes import UNBUILT
from pipeloop.network.problem import Problem, operated

TOLERANCE = 1e-6  # relative to the total injection, or to the largest potential bound
LARGEST_NUMBER = 1e100  # its square can still be computed


def design_faults(problem: Problem, design: Design) -> list[str]:
    """What the design builds that the task does not offer."""
    faults = [
        f'pipe "{id}" {fault}'
        for id, segments in design.pipes.items()
        for fault in _pipe_faults(problem, id, segments)
    ]
    if problem.task == "size":
        sized = {id for id, parts in design.pipes.items() if any(s.diameters_mm for s in parts)}
        faults += [f'pipe "{id}" has no size' for id in sorted(problem.designable - sized)]
    candidates = {arc.id for arc in problem.arcs if arc.build_cost is not None}
    faults += [f'"{id}" is not a candidate' for id in design.built if id not in candidates]
    faults += [f'"{id}" is built twice' for id, times in Counter(design.built).items() if times > 1]
    for group, members in problem.groups.items():
        if sum(id in design.built for id in members) != 1:
            faults.append(f'exactly one candidate of group "{group}" must be built')
    return faults


def _pipe_faults(problem: Problem, id: str, segments: tuple[Segment, ...]) -> Iterator[str]:
    if id not in problem.designable:
        yield "cannot be changed" if id in problem.case.arc_by_id else "is not in the case"
        return
    fractions = [segment.fraction for segment in segments]
    if not (all(fraction >= 0 for fraction in fractions) and sum(fractions) <= 1 + 1e-9):
        yield f"has the fractions {fractions}, which do not fit its length"
    elif problem.task != "split" and fractions not in ([], [1]):
        yield "must be changed along its whole length"
    most = 1 if problem.task == "size" else problem.max_loops
    if any(len(segment.diameters_mm) > most for segment in segments):
        yield f"has more than {most} new pipes"
    for diameter_mm in dict.fromkeys(d for segment in segments for d in segment.diameters_mm):
        if not _is_on_sale(problem, problem.case.arc_by_id[id], diameter_mm):
            yield f"has a new pipe of {diameter_mm:g} mm, which is not in the catalogue"


def _is_on_sale(problem: Problem, pipe: Arc, diameter_mm: float) -> bool:
    if problem.task != "size" and diameter_mm <= 1e-6:  # that row only lets a pipe be left out
        return False
    try:
        problem.option(pipe, (diameter_mm,))
    except InputError:
        return False
    return True


def state_faults(problem: Problem, design: Design, scenario: Scenario, state: State) -> list[str]:
    """The balances, pipe laws and limits that the state breaks."""
    numbers = (*state.flows.items(), *state.pressures.items(), *state.injections.items())
    if absurd := [id for id, value in numbers if not abs(value) < LARGEST_NUMBER]:
        return [f'the value at "{id}" is not a finite number' for id in absurd]
    problem = problem.frozen_at(state.flows)  # Darcy-Weisbach friction follows the flow
    check = _StateCheck(problem, design, scenario, state)
    return [*check.nodes(), *check.conduits(), *check.controls(), *check.balances()]


class _StateCheck:
    def __init__(self, problem: Problem, design: Design, scenario: Scenario, state: State) -> None:
        self.problem, self.design, self.scenario, self.state = problem, design, scenario, state
        case = problem.case
        self.limits = {node.id: case.pressure_limits(node, scenario) for node in case.nodes}
        self.pressure = {node.id: state.pressures.get(node.id, math.nan) for node in case.nodes}
        self.potential = {n.id: case.potential(n, self.pressure[n.id]) for n in case.nodes}
        ends = [end for pair in self.limits.values() for end in pair if math.isfinite(end)]
        largest = abs(max(ends, default=1.0)) or 1.0
        self.pressure_slack = TOLERANCE * largest
        self.potential_slack = TOLERANCE * largest**case.fluid.pressure_power
        free = sum(abs(state.injections.get(id, 0.0)) for id in scenario.free) / 2
        self.flow_slack = TOLERANCE * max(scenario.total or 1.0, free)

    def flow(self, arc: Arc) -> float:
        return self.state.flows.get(arc.id, 0.0)

    def within(self, flow: float, low: float, high: float) -> bool:
        return low - self.flow_slack <= flow <= high + self.flow_slack

    def nodes(self) -> Iterator[str]:
        power = self.problem.case.fluid.pressure_power
        for id, (low, high) in self.limits.items():
            value, floor, ceiling = (
                math.copysign(abs(p) ** power, p) for p in (self.pressure[id], low, high)
            )
            if not floor - self.potential_slack <= value <= ceiling + self.potential_slack:
                yield f'node "{id}" is at {self.pressure[id]:.6g}, outside {low:g} to {high:g}'

    def conduits(self) -> Iterator[str]:
        closed = set(self.state.loops_closed)
        if closed and not self.problem.loops_can_close:
            yield "loops can be shut only in a design for several scenarios"
        alpha = self.problem.case.fluid.flow_exponent
        for arc in self.problem.conduits:
            option = operated(self.problem, self.design, self.scenario, arc, arc.id in closed)
            flow = self.flow(arc)
            drop = self.potential[arc.from_node] - self.potential[arc.to_node]
            if not self.within(flow, option.flow_min, option.flow_max):
                yield f'"{arc.id}" carries {flow:.6g}, beyond its flow limits'
            shut = has_check_valve(arc) and drop <= 0 and self.within(flow, 0.0, 0.0)
            if shut or math.isinf(option.resistance):
                continue
            error = drop - option.resistance * math.copysign(abs(flow) ** alpha, flow)
            if not abs(error) <= self.potential_slack:
                yield f'"{arc.id}" breaks the pipe law by {error:.3g}'

    def controls(self) -> Iterator[str]:
        for element in self.problem.controls:
            allowed = {mode.name: mode for mode in self.problem.modes[element.id]}
            only_one = next(iter(allowed)) if len(allowed) == 1 else ""
            mode = allowed.get(self.state.settings.get(element.id, only_one))
            if element.build_cost is not None and element.id not in self.design.built:
                mode = UNBUILT
            if mode is None:
                yield f'"{element.id}" is in none of its modes'
                continue
            flow = self.flow(element)
            if not self.within(flow, mode.flow_min, mode.flow_max):
                yield f'"{element.id}" cannot carry {flow:.6g} while {mode.name}'
            inlet, outlet = self.pressure[element.from_node], self.pressure[element.to_node]
            for limit in mode.limits:
                excess = limit.flow * flow + limit.inlet * inlet + limit.outlet * outlet
                slack = abs(limit.flow) * self.flow_slack
                slack += abs(limit.inlet) * self.give(inlet) + abs(limit.outlet) * self.give(outlet)
                if not excess <= limit.bound + slack:
                    yield f'"{element.id}" breaks a pressure limit while {mode.name}'

    def give(self, pressure: float) -> float:
        """How far a pressure moves when its potential moves by half the tolerance."""
        if self.problem.case.fluid.pressure_power == 1:
            return self.pressure_slack / 2
        return math.sqrt(pressure**2 + self.potential_slack / 2) - abs(pressure)

    def balances(self) -> Iterator[str]:
        excess = defaultdict(float, self.scenario.injections)
        for id in {**self.scenario.free, **self.state.injections}:
            injection = self.state.injections.get(id, 0.0)
            excess[id] += injection
            if not self.within(injection, *self.scenario.free.get(id, (0.0, 0.0))):
                yield f'node "{id}" cannot inject {injection:.6g}'
        existing = {arc.id for arc in self.problem.arcs}
        for id, flow in self.state.flows.items():
            if id not in existing and not self.within(flow, 0.0, 0.0):
                yield f'"{id}" carries {flow:.6g}, but is closed or does not exist'
        for arc in self.problem.arcs:
            excess[arc.from_node] -= self.flow(arc)
            excess[arc.to_node] += self.flow(arc)
        for id, value in excess.items():
            if not self.within(value, 0.0, 0.0):
                yield f'node "{id}" is out of balance by {value:.3g}'
