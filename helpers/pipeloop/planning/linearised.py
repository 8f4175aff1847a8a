"""One nomination with slack flows, as a linear program around an operating point.

The point is z = (flows, potentials, free injections), scaled so that the typical flow and the
largest potential bound are 1. The program's unknowns are the moves up and down from that point,
a weight for each mode of a switchable element, the slacks, and the errors in laws and limits.
"""

from collections.abc import Mapping
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from pipeloop.network.case import Scenario
from pipeloop.network.elements import Pipe
from pipeloop.network.problem import Problem
from pipeloop.planning.programs import Array, Program, Rows
from pipeloop.scaling import typical_flow

ERROR_PRICE = 1e4  # far above a slack's price, which is about 1
LARGEST_CONTROL_FLOW = 3.0
LARGEST_POTENTIAL = 10.0  # where a node has no limit of its own


class Point(NamedTuple):
    z: Array
    mode_weights: Array
    arc_slack: Array
    node_slack: Array  # positive where the fluid leaves
    objective: float


class SlackModel:
    """Equations (1) to (6) with the balances (7) and (9). Only priced slacks may be used."""

    def __init__(
        self,
        problem: Problem,
        scenario: Scenario,
        arc_prices: Mapping[str, float],
        node_prices: Mapping[str, float],
    ) -> None:
        self.problem, self.scenario = problem, scenario
        case, arcs = problem.case, problem.arcs
        self.arc_index = {arc.id: i for i, arc in enumerate(arcs)}
        self.node_index = {node.id: i for i, node in enumerate(case.nodes)}
        self.tail = np.array([self.node_index[arc.from_node] for arc in arcs], dtype=int)
        self.head = np.array([self.node_index[arc.to_node] for arc in arcs], dtype=int)
        self.flows = slice(0, len(arcs))
        self.potentials = slice(len(arcs), len(arcs) + len(case.nodes))
        self.size = self.potentials.stop + len(scenario.free)
        self.arc_price = np.array([arc_prices.get(arc.id, inf) for arc in arcs])
        self.node_price = np.array([node_prices.get(node.id, inf) for node in case.nodes])
        self._scale_and_bound()
        self._list_laws()
        self._list_modes()

    def _scale_and_bound(self) -> None:
        case, scenario = self.problem.case, self.scenario
        limits = np.array([case.pressure_limits(node, scenario) for node in case.nodes])
        free = np.array(list(scenario.free.values())).reshape(-1, 2)
        self.power = case.fluid.pressure_power
        self.flow_unit = typical_flow(scenario)
        self.pressure_unit = np.abs(limits[np.isfinite(limits)]).max(initial=0) or 1.0
        self.height_weight = np.array([case.fluid.height_weight(n.height_m) for n in case.nodes])
        scaled = np.clip(limits / self.pressure_unit, -LARGEST_POTENTIAL, LARGEST_POTENTIAL)
        if self.power == 2:
            scaled = self.height_weight[:, None] * np.maximum(scaled, 0.0) ** 2
        flows = np.zeros((len(self.arc_index), 2))
        self.z_min, self.z_max = np.vstack([flows, scaled, free / self.flow_unit]).T.copy()

    def _list_laws(self) -> None:
        self.alpha = self.problem.case.fluid.flow_exponent
        unit = self.flow_unit**self.alpha / self.pressure_unit**self.power
        rows = []
        for arc in self.problem.conduits:
            option = self.problem.option(arc, lost=arc.id in self.scenario.outages)
            i = self.arc_index[arc.id]
            self.z_min[i] = option.flow_min / self.flow_unit
            self.z_max[i] = option.flow_max / self.flow_unit
            if isfinite(option.resistance):
                rows.append(
                    (i, option.resistance * unit, isinstance(arc, Pipe) and arc.check_valve)
                )
        conduits, self.resistance, check_valve = np.array(rows, dtype=float).reshape(-1, 3).T
        self.conduits, self.check_valve = conduits.astype(int), check_valve.astype(bool)

    def _list_modes(self) -> None:
        self.switches: list[tuple[str, str]] = []  # an element and a mode for each weight
        switch_rows, limit_rows = [], []
        for element in self.problem.controls:
            i, modes = self.arc_index[element.id], self.problem.modes[element.id]
            ranges = np.array([(mode.flow_min, mode.flow_max) for mode in modes]) / self.flow_unit
            ranges = np.clip(ranges, -LARGEST_CONTROL_FLOW, LARGEST_CONTROL_FLOW)
            self.z_min[i], self.z_max[i] = ranges.min(), ranges.max()
            for mode, (low, high) in zip(modes, ranges, strict=True):
                switch = len(self.switches) if len(modes) > 1 else -1
                if len(modes) > 1:
                    self.switches.append((element.id, mode.name))
                    switch_rows.append((i, low, high))
                for flow, inlet, outlet, bound in mode.limits:
                    row = np.array([flow * self.flow_unit, inlet, outlet, bound])
                    row[[0, 3]] /= self.pressure_unit
                    limit_rows.append((i, switch, *(row / (np.abs(row[:3]).max() or 1.0))))
        switches = np.array(switch_rows, dtype=float).reshape(-1, 3)
        self.switch_arc, self.switch_flows = switches[:, 0].astype(int), switches[:, 1:]
        limits = np.array(limit_rows, dtype=float).reshape(-1, 6)
        self.limit_arc, self.limit_switch = limits[:, :2].T.astype(int)
        self.limit_terms = limits[:, 2:].T

    def pressures(self, z: Array) -> Array:
        potentials = z[self.potentials]
        if self.power == 1:
            return potentials
        return np.sqrt(np.maximum(potentials, 0.0) / self.height_weight)

    def drops(self, z: Array) -> Array:
        """The fall in potential along each conduit."""
        potentials = z[self.potentials]
        return potentials[self.tail[self.conduits]] - potentials[self.head[self.conduits]]

    def errors(self, point: Point) -> Array:
        """By how much each arc breaks its true law or the limits of its mode."""
        x, drop = point.z[self.conduits], self.drops(point.z)
        law = np.abs(drop - self.resistance * np.sign(x) * np.abs(x) ** self.alpha)
        errors = np.zeros(len(self.arc_index))
        errors[self.conduits] = np.where(self.check_valve & (drop < 0) & (x < 1e-9), 0.0, law)
        in_force = np.append(point.mode_weights, 1.0)[self.limit_switch] > 1 - 1e-6
        np.maximum.at(errors, self.limit_arc[in_force], self._limits(point.z)[0][in_force])
        return errors

    def _limits(self, z: Array) -> tuple[Array, Array, Array]:
        """Each limit as g(z) ≤ 0: the values, and the columns and entries of the gradients.

        For gas both sides are squared, which makes ratios and equalities linear in the potentials.
        """
        per_flow, per_inlet, per_outlet, bound = self.limit_terms
        ends = np.array([self.tail[self.limit_arc], self.head[self.limit_arc]])
        columns = np.vstack([self.limit_arc, self.potentials.start + ends])
        per_pressure = np.array([per_inlet, per_outlet])
        room = bound - per_flow * z[self.limit_arc]
        if self.power == 1:
            values = (per_pressure * self.pressures(z)[ends]).sum(axis=0) - room
            return values, columns, np.vstack([per_flow, per_pressure])
        pressure = np.maximum(self.pressures(z)[ends], 1e-5)
        left = (np.maximum(per_pressure, 0) * pressure).sum(axis=0) + np.maximum(-room, 0)
        right = (np.maximum(-per_pressure, 0) * pressure).sum(axis=0) + np.maximum(room, 0)
        side = np.where(per_pressure > 0, left, right)
        by_potential = side * per_pressure / (self.height_weight[ends] * pressure)
        flow_alone = ~per_pressure.any(axis=0)
        by_flow = per_flow * np.where(flow_alone, 1.0, 2 * np.where(room < 0, left, right))
        values = np.where(flow_alone, -room, left**2 - right**2)
        return values, columns, np.vstack([by_flow, by_potential])

    def program(
        self, z: Array, modes: Array | None, moves: Array, least_flow: float, shut_ties: bool
    ) -> Program:
        """The program at z, in which no conduit's flow moves by more than `moves`.

        Without `modes` their weights are free. A law's slope is taken at no less than
        `least_flow`, since an idle pipe would otherwise seem to have no resistance. `shut_ties`
        decides a check valve with neither a flow nor a drop.
        """
        rows = Rows()
        x, drop = z[self.conduits], self.drops(z)
        shut = self.check_valve & (x < 1e-9) & (drop < (1e-9 if shut_ties else -1e-9))
        up, down = self.z_max - z, z - self.z_min
        up[self.conduits] = np.where(shut, 0.0, np.minimum(up[self.conduits], moves))
        down[self.conduits] = np.minimum(down[self.conduits], moves)
        up, down = np.maximum(up, 0.0), np.maximum(down, 0.0)

        weights = rows.columns(np.zeros(len(self.switches)), 1.0 if modes is None else modes)
        self._add_balances(rows, z)
        self._add_laws(rows, z, least_flow, shut)
        self._add_modes(rows, z, weights, up, down)
        program = rows.finish(up, down)
        if modes is not None:
            program.column_min[weights] = modes
        return program

    def _add_balances(self, rows: Rows, z: Array) -> None:
        arcs, free = np.arange(len(self.tail)), np.arange(self.potentials.stop, self.size)
        free_nodes = np.array([self.node_index[id] for id in self.scenario.free], dtype=int)
        missing = np.array([self.scenario.injections.get(id, 0.0) for id in self.node_index])
        missing = missing / self.flow_unit
        np.add.at(missing, self.tail, -z[arcs])
        np.add.at(missing, self.head, z[arcs])
        np.add.at(missing, free_nodes, z[free])
        balance = rows.add(missing, missing)
        rows.on_moves(balance[self.tail], arcs, 1.0)
        rows.on_moves(balance[self.head], arcs, -1.0)
        rows.on_moves(balance[free_nodes], free, -1.0)
        conserved = rows.add(np.zeros(1), np.zeros(1))  # what leaves must enter again
        for sign in (1.0, -1.0):
            arc_slack, node_slack = rows.columns(self.arc_price), rows.columns(self.node_price)
            rows.on_columns(balance[self.tail], arc_slack, sign)
            rows.on_columns(balance[self.head], arc_slack, -sign)
            rows.on_columns(balance, node_slack, sign)
            rows.on_columns(conserved, node_slack, sign)

    def _add_laws(self, rows: Rows, z: Array, least_flow: float, shut: Array) -> None:
        x = z[self.conduits]
        full_flow = np.maximum(self.resistance, 1.0) ** (-1 / self.alpha)
        at = np.maximum(np.abs(x), least_flow * full_flow)
        error = self.resistance * np.sign(x) * np.abs(x) ** self.alpha - self.drops(z)
        law = rows.add(np.where(shut, -inf, error), error)
        rows.on_moves(law, self.potentials.start + self.tail[self.conduits], 1.0)
        rows.on_moves(law, self.potentials.start + self.head[self.conduits], -1.0)
        rows.on_moves(law, self.conduits, -self.alpha * self.resistance * at ** (self.alpha - 1))
        for sign in (1.0, -1.0):
            rows.on_columns(law, rows.columns(np.full(len(law), ERROR_PRICE)), sign)

    def _add_modes(self, rows: Rows, z: Array, weights: Array, up: Array, down: Array) -> None:
        arcs, owner = np.unique(self.switch_arc, return_inverse=True)
        ones, unbounded = np.ones(len(arcs)), np.full(len(arcs), inf)
        rows.on_columns(rows.add(ones, ones)[owner], weights, 1.0)
        flow_rows = rows.add(-z[arcs], unbounded), rows.add(-unbounded, -z[arcs])
        for flow_row, ends in zip(flow_rows, self.switch_flows.T, strict=True):
            rows.on_moves(flow_row, arcs, 1.0)
            rows.on_columns(flow_row[owner], weights, -ends)

        values, columns, gradients = self._limits(z)
        reach = np.abs(gradients) * np.where(gradients > 0, up[columns], down[columns])
        switched = self.limit_switch >= 0
        big_m = np.where(switched, np.maximum(values + reach.sum(axis=0), 0.0), 0.0)
        limit = rows.add(np.full(len(values), -inf), big_m - values)
        rows.on_moves(limit, columns, gradients)
        rows.on_columns(limit[switched], weights[self.limit_switch[switched]], big_m[switched])
        rows.on_columns(limit, rows.columns(np.full(len(limit), ERROR_PRICE)), -1.0)

    def point(self, z: Array, program: Program, solution: Array) -> Point:
        """Where the program's solution leads from z."""
        arcs, nodes = len(self.arc_index), len(self.node_index)
        ends = np.cumsum([len(self.switches), arcs, nodes, arcs, nodes])
        weights, along, leaving, against, entering, rest = np.split(solution, ends)
        up, down = np.split(rest[-2 * self.size :], 2)
        objective = float((program.price * solution)[: -2 * self.size].sum())
        moved = np.clip(z + up - down, self.z_min, self.z_max)
        return Point(moved, weights, along - against, leaving - entering, objective)
