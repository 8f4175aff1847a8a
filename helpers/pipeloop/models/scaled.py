"""A problem in units that suit a solver, with a finite bound on every variable."""

from math import copysign, inf, isfinite

import numpy as np

from pipeloop.graph import blocks_of_cycles, flow_bounds
from pipeloop.network.case import Interval, Scenario
from pipeloop.network.elements import Element, Pipe
from pipeloop.network.errors import UnsupportedError
from pipeloop.network.graph import spanning_forest
from pipeloop.network.kinds import kind_of
from pipeloop.network.problem import Option, Problem
from pipeloop.scaling import scales_of

# SCIP holds each equation to an absolute 1e-6. At these sizes, that is well inside what the
# check of a state allows, even once the errors along a path have added up.
LARGEST_POTENTIAL = 100.0
TOTAL_FLOW = 10.0
TYPICAL_COST = 30.0  # of a pipe's dearest option


def signed_power(value: float, exponent: float) -> float:
    return copysign(abs(value) ** exponent, value)


def with_zero(interval: Interval) -> Interval:
    """The range of a variable that is zero while its option is not chosen."""
    return min(interval[0], 0.0), max(interval[1], 0.0)


class Scaled:
    """Everything here is keyed by ids, and scaled: multiply by a `*_unit` for the case's units.

    Potentials include the nodes' heights, so every conduit obeys π_v − π_w = r · sign(x) · |x|^α.
    The bounds keep at least one operating point of every feasible design. They know nothing of
    outages, which every model refuses. With `scale=False` all units are 1, as in a worked example.
    """

    def __init__(self, problem: Problem, scale: bool = True) -> None:
        case = problem.case
        self.problem = problem
        self.alpha = case.fluid.flow_exponent
        self.is_gas = case.fluid.name == "gas"
        self.scenarios = [scenario.name for scenario in case.scenarios]
        self.nodes = [node.id for node in case.nodes]
        self.conduits = [arc.id for arc in problem.conduits]
        self.controls = [arc.id for arc in problem.controls]
        self.ends = {arc.id: (arc.from_node, arc.to_node) for arc in problem.arcs}
        self.check_valves = [a.id for a in problem.arcs if isinstance(a, Pipe) and a.check_valve]

        self._tabulate(1.0, 1.0, 1.0)
        if scale:  # by the tightened bounds, since a case may state huge ones for "no limit"
            largest = float(np.abs(list(self.potential_bounds.values())).max()) or 1.0
            scales = scales_of(problem, np.zeros(1))
            self._tabulate(
                scales.flow / TOTAL_FLOW, largest / LARGEST_POTENTIAL, scales.cost / TYPICAL_COST
            )
        self.flow_bounds: dict[tuple[str, str], Interval] = {}
        for scenario in case.scenarios:
            self._bound_flows(scenario)

    def _tabulate(self, flow_unit: float, potential_unit: float, cost_unit: float) -> None:
        problem, case = self.problem, self.problem.case
        self.flow_unit, self.potential_unit, self.cost_unit = flow_unit, potential_unit, cost_unit
        self.pressure_unit = potential_unit ** (1 / case.fluid.pressure_power)
        self.options = {a: tuple(map(self.option, problem.options[a])) for a in self.conduits}
        self.build_costs = {
            arc.id: arc.build_cost / cost_unit for arc in problem.arcs if arc.build_cost is not None
        }
        self.injections = {
            (s.name, v): s.injections.get(v, 0.0) / flow_unit
            for s in case.scenarios
            for v in self.nodes
        }
        self.free = {
            (s.name, v): (low / flow_unit, high / flow_unit)
            for s in case.scenarios
            for v, (low, high) in s.free.items()
        }
        self.potential_bounds: dict[tuple[str, str], Interval] = {}
        for scenario in case.scenarios:
            self._bound_potentials(scenario)

    def option(self, option: Option) -> Option:
        """An option in these units."""
        return option._replace(
            resistance=option.resistance * self.flow_unit**self.alpha / self.potential_unit,
            cost=option.cost / self.cost_unit,
            flow_min=option.flow_min / self.flow_unit,
            flow_max=option.flow_max / self.flow_unit,
        )

    def drop_bounds(self, s: str, a: str) -> Interval:
        """The range of π_v − π_w that the bounds on the two potentials allow."""
        start, end = (self.potential_bounds[s, v] for v in self.ends[a])
        return start[0] - end[1], start[1] - end[0]

    def drop_range(self, s: str, a: str) -> Interval:
        """The same with zero: the drop of a shut check valve, or of an option that is not used."""
        return with_zero(self.drop_bounds(s, a))

    def option_flow_bounds(self, s: str, a: str, option: Option) -> Interval:
        """The flows of a conduit with a scaled option. Crossed bounds rule the option out."""
        return _intersect(self.flow_bounds[s, a], self._carried(s, a, option))

    def injection_range(self, s: str, v: str) -> Interval:
        """The fixed injection plus the free one."""
        low, high = self.free.get((s, v), (0.0, 0.0))
        return self.injections[s, v] + low, self.injections[s, v] + high

    def height_weight(self, v: str) -> float:
        """The potential is this times the pressure, squared for gas."""
        case = self.problem.case
        return case.height_weight(case.node_by_id[v])

    def pressure_bounds(self, s: str, v: str) -> Interval:
        root = 1 / self.problem.case.fluid.pressure_power
        low, high = (
            signed_power(p / self.height_weight(v), root) for p in self.potential_bounds[s, v]
        )
        return low, high

    def _potential_limits(self, scenario: Scenario, v: str) -> Interval:
        case = self.problem.case
        node = case.node_by_id[v]
        low, high = case.pressure_limits(node, scenario)
        low, high = (case.potential(node, p) for p in (max(low, 0.0) if self.is_gas else low, high))
        return low / self.potential_unit, high / self.potential_unit

    def _bound_potentials(self, scenario: Scenario) -> None:
        """Without machines, no node need be above every source or below every sink."""
        s = scenario.name
        bounds = {v: self._potential_limits(scenario, v) for v in self.nodes}
        ceiling, floor = inf, -inf
        controls = self.problem.controls
        if all(e.kind in ("short_pipe", "valve") and not self._can_lift(e) for e in controls):
            ranges = {v: self.injection_range(s, v) for v in self.nodes}
            ceiling = max(high if ranges[v][1] > 0 else low for v, (low, high) in bounds.items())
            floor = min(low if ranges[v][0] < 0 else high for v, (low, high) in bounds.items())
            # Nor need one be further from the finite limits than all drops together.
            finite = [end for pair in bounds.values() for end in pair if isfinite(end)] or [0.0]
            reach = self._largest_total_drop(scenario)
            ceiling = min(max(ceiling, min(finite)), max(finite) + reach)
            floor = max(min(floor, ceiling), min(finite) - reach)
        for v, (low, high) in bounds.items():
            low, high = low if isfinite(low) else floor, min(high, ceiling)
            if not (isfinite(low) and isfinite(high)):
                raise UnsupportedError(
                    f'SCIP needs a lower and an upper pressure limit at node "{v}". '
                    'Give it both, or use the method "auto".'
                )
            self.potential_bounds[s, v] = (low, high)

    def _largest_total_drop(self, scenario: Scenario) -> float:
        resistances = sum(
            max((o.resistance for o in options if o.resistance < inf), default=0)
            for options in self.options.values()
        )
        if resistances == 0:
            return 0.0
        return resistances * (_throughput(scenario) / self.flow_unit) ** self.alpha

    def _carried(self, s: str, a: str, option: Option) -> Interval:
        """The flows that an option's own limits and the two potentials allow."""
        if option.resistance == inf:
            return 0.0, 0.0
        if option.resistance == 0:
            return option.flow_min, option.flow_max
        low, high = (
            signed_power(drop / option.resistance, 1 / self.alpha)
            for drop in self.drop_bounds(s, a)
        )
        if a in self.check_valves:
            high = max(high, 0.0)
        return max(low, option.flow_min), min(high, option.flow_max)

    def _bound_flows(self, scenario: Scenario) -> None:
        s = scenario.name
        own = {a: self._own_flow_bounds(s, a) for a in self.ends}
        through = _throughput(scenario) / self.flow_unit
        if through == inf:  # between reservoirs: then it all passes through conduits
            through = scenario.total / self.flow_unit
            through += sum(max(map(abs, own[a])) for a in self.conduits)
        number = {v: position for position, v in enumerate(self.nodes)}
        ends = [(number[v], number[w]) for v, w in self.ends.values()]
        supply = np.clip([[self.injection_range(s, v) for v in self.nodes]], -through, through)
        on_bridges = flow_bounds(ends, supply, [True] * len(ends))[0].tolist()
        blocks = blocks_of_cycles(spanning_forest(range(len(number)), ends), ends)
        meshes: dict[int, dict[str, Interval]] = {}
        for a, block, forced in zip(self.ends, blocks, on_bridges, strict=True):
            if block < 0:
                self.flow_bounds[s, a] = _intersect(own[a], forced, (-through, through))
            else:
                meshes.setdefault(block, {})[a] = own[a]
        for mesh in meshes.values():
            elements = [e for e in self.problem.controls if e.id in mesh]
            # Flow runs downhill, so it circles only through a compressor or where it must.
            circling = sum(self._least_flow(s, element) for element in elements)
            if any(map(self._can_lift, elements)):
                circling += sum(max(map(abs, own[a])) for a in mesh if a in self.options)
            most = through + circling
            for a in mesh:
                self.flow_bounds[s, a] = _intersect(own[a], (-most, most))
        for a in self.ends:
            if not all(map(isfinite, self.flow_bounds[s, a])):
                raise UnsupportedError(
                    f'SCIP needs flow limits on "{a}". Give it some, or use the method "auto".'
                )

    def _own_flow_bounds(self, s: str, a: str) -> Interval:
        if a in self.options:
            ranges = [self._carried(s, a, option) for option in self.options[a]]
        else:
            unit = self.flow_unit
            ranges = [(m.flow_min / unit, m.flow_max / unit) for m in self.problem.modes[a]]
        if a in self.build_costs or not ranges:
            ranges.append((0.0, 0.0))
        return min(low for low, _ in ranges), max(high for _, high in ranges)

    def _can_lift(self, element: Element) -> bool:
        """Whether flow may leave at a higher potential, as it also may after a step in height."""
        start, end = map(self.height_weight, self.ends[element.id])
        return kind_of(element).can_lift(element) or start != end

    def _least_flow(self, s: str, element: Element) -> float:
        """The most that a control's limits can force through it."""
        inlet, outlet = (
            max(map(abs, self.pressure_bounds(s, v))) * self.pressure_unit
            for v in self.ends[element.id]
        )
        forced = [0.0]
        for mode in self.problem.modes[element.id]:
            forced += [mode.flow_min, -mode.flow_max]
            forced += [
                (abs(row.inlet) * inlet + abs(row.outlet) * outlet - row.bound) / abs(row.flow)
                for row in mode.limits
                if row.flow
            ]
        return max(forced) / self.flow_unit


def _intersect(*intervals: Interval) -> Interval:
    return max(low for low, _ in intervals), min(high for _, high in intervals)


def _throughput(scenario: Scenario) -> float:
    """The most that can enter the network and leave it again."""
    supply = demand = 0.0
    for v in dict.fromkeys([*scenario.injections, *scenario.free]):
        low, high = scenario.free.get(v, (0.0, 0.0))
        supply += max(scenario.injections.get(v, 0.0) + high, 0.0)
        demand -= min(scenario.injections.get(v, 0.0) + low, 0.0)
    return min(supply, demand)
