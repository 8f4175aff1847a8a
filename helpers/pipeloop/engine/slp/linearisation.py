"""The LP that is tangent to a network's laws at a solution.

Its columns are the potentials, each flow's rise and fall, the free supplies, the steps along the
members' frontiers, and two slacks for every row, which pay a penalty unless it is an inequality.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeloop.engine.jit import Floats, Ints
from pipeloop.engine.laws.tabulated import value_at
from pipeloop.engine.lp.simplex import LinearProgram
from pipeloop.engine.model.formulation import by_columns, numbered_rows
from pipeloop.engine.model.links import PowerRow
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.params import SLP_FRICTION, SLP_PENALTY
from pipeloop.engine.slp.frontiers import Frontiers

LARGEST_SLACK = 1e4
LEAST_PRESSURE = 1e-3  # at which a limit is linearised, since the root is steep at zero

Rows = tuple[Floats, Floats, Floats, Floats]  # per tail, head and flow, and the right-hand side


class TrustRegion(NamedTuple):
    """How far one step may go."""

    flow_min: Floats
    flow_max: Floats
    position: Floats
    position_min: Floats
    position_max: Floats


class Linearisation:
    def __init__(self, network: PresolvedNetwork) -> None:
        self.network, self.frontiers = network, (frontiers := Frontiers(network))
        scenarios, links, nodes = network.scenario_count, len(network.links), network.node_count
        depth = np.array([max([1, *(len(m.limits) for m in link.modes)]) for link in network.links])
        self.link_row, self.node_row, self.rows = numbered_rows(network, depth, 0)
        self.is_control, self.has_controls = network.is_control, bool(network.is_control.any())
        self._tabulate_modes(int(depth.max()))
        self.row_link = np.repeat(np.arange(links), depth)
        self.row_rank = np.arange(depth.sum()) - np.repeat(depth.cumsum() - depth, depth)
        self.row = self.link_row[:, self.row_link] + self.row_rank
        self.first_row = depth.cumsum() - depth
        self.free = network.supply[..., 1] > network.supply[..., 0]

        sizes = [scenarios * nodes, scenarios * links, scenarios * links, self.free.sum()]
        ends = np.cumsum([0, *sizes, len(frontiers.step_member), self.rows, self.rows])
        parts = [slice(first, last) for first, last in pairwise(ends)]
        self.potentials, self.rises, self.falls, self.supplies = parts[:4]
        self.steps, self.over, self.under = parts[4:]
        self.columns = int(ends[-1])
        column = np.arange(self.columns)
        potential = column[self.potentials].reshape(scenarios, nodes)
        rise, fall = (column[part].reshape(scenarios, links) for part in (self.rises, self.falls))
        self.step_link = network.link_of[frontiers.step_member]
        self.leaving, self.arriving = self.node_row[:, network.tail], self.node_row[:, network.head]
        entries = [  # those that change come first
            (self.row, potential[:, network.tail[self.row_link]], 0.0),
            (self.row, potential[:, network.head[self.row_link]], 0.0),
            (self.row, rise[:, self.row_link], 0.0),
            (self.row, fall[:, self.row_link], 0.0),
            (self.link_row[:, self.step_link], np.tile(column[self.steps], (scenarios, 1)), 0.0),
            (self.leaving, rise, 1.0),
            (self.arriving, rise, -1.0),
            (self.leaving, fall, -1.0),
            (self.arriving, fall, 1.0),
            (self.node_row[self.free], column[self.supplies], -1.0),
            (np.arange(self.rows), column[self.over], 1.0),
            (np.arange(self.rows), column[self.under], -1.0),
        ]
        self.values = np.concatenate([np.full(rows.size, value) for rows, _, value in entries])
        self.start, self.index, order = by_columns(
            np.concatenate([rows.ravel() for rows, _, _ in entries]),
            np.concatenate([columns.ravel() for _, columns, _ in entries]),
            np.arange(len(self.values), dtype=float),
            self.columns,
        )
        self.order = order.astype(np.int64)
        self.node_of_entry = np.repeat(
            column[self.potentials], np.diff(self.start)[self.potentials]
        )
        self._tabulate_constants()

    def _tabulate_modes(self, depth: int) -> None:
        """Rows 0 and 1 of the tables serve pipes, and check valves that are shut."""
        modes = [mode for link in self.network.links for mode in link.modes]
        counts = np.array([len(link.modes) for link in self.network.links])
        self.first_mode = np.where(counts > 0, 2 + counts.cumsum() - counts, 0)
        self.mode_count = np.maximum(
            counts, [1 + link.members[0].has_check_valve for link in self.network.links]
        )
        self.switchable = int((self.mode_count > 1).sum())
        self.mode_flow = np.array(
            [(-np.inf, np.inf), (0, 0), *((m.flow_min, m.flow_max) for m in modes)]
        )
        self.mode_limits = np.tile([0.0, 0.0, 0.0, 1.0], (len(modes) + 2, depth, 1))
        for table, mode in zip(self.mode_limits[2:], modes, strict=True):
            table[: len(mode.limits)] = np.reshape([row[:4] for row in mode.limits], (-1, 4))
        self.power_rows: dict[tuple[int, int], PowerRow] = {
            (number, rank): PowerRow(*row)
            for number, mode in enumerate(modes, 2)
            for rank, row in enumerate(mode.limits)
            if isinstance(row, PowerRow)
        }
        always = np.ones((self.network.scenario_count, 2), np.bool_)
        self.is_allowed = np.hstack([always, self.network.allowed_modes])

    def _tabulate_constants(self) -> None:
        """What every LP has in common."""
        network = self.network
        self.rhs = np.zeros(self.rows)
        self.rhs[self.node_row] = np.where(self.free, 0.0, network.supply[..., 0])
        self.cost, self.lower = np.zeros(self.columns), np.zeros(self.columns)
        self.upper = np.full(self.columns, LARGEST_SLACK)
        for columns, limits in (
            (self.potentials, network.potential.reshape(-1, 2)),
            (self.supplies, network.supply[self.free]),
        ):
            self.lower[columns], self.upper[columns] = limits.T
        self.cost[self.rises] = self.cost[self.falls] = SLP_FRICTION
        self.cost[self.steps] = self.frontiers.step_cost
        self.cost[self.over] = self.cost[self.under] = SLP_PENALTY
        self.cost[self.over][self.row[:, self.is_control[self.row_link]]] = 0.0

    def program(
        self, solution: Solution, member_conductance: Floats, region: TrustRegion
    ) -> LinearProgram:
        network, frontiers, flow = self.network, self.frontiers, solution.flow
        conductance = network.by_link(member_conductance)
        is_open = (conductance > 0) & (solution.mode == 0)
        is_absent = conductance == 0
        conductance = np.where(is_open, conductance, 1.0)
        slope = np.abs(flow / conductance) ** (network.alpha - 1) / conductance
        drop = slope * flow
        sway = (member_conductance + frontiers.base) ** (network.alpha + 1) * (drop / conductance)[
            :, network.link_of
        ]
        sway[solution.closed] = 0.0
        per_step = -sway.take(frontiers.step_member, axis=1) * frontiers.step_resistance
        slope = network.alpha * slope
        if network.has_curves:
            self._follow_curves(solution, drop, slope, per_step)
        tail, head, per_flow, bound = self._link_rows(solution, -slope, drop)
        changing = np.concatenate((tail, head, per_flow, -per_flow, per_step), axis=None)
        self.values[: len(changing)] = changing

        rhs = self.rhs + np.bincount(self.arriving.ravel(), flow.ravel(), self.rows)
        rhs -= np.bincount(self.leaving.ravel(), flow.ravel(), self.rows)
        rhs[self.row] = bound
        cost, lower, upper = self.cost.copy(), self.lower.copy(), self.upper.copy()
        upper[self.rises] = (region.flow_max - flow).ravel()
        upper[self.falls] = (flow - region.flow_min).ravel()
        positions = np.array((region.position, region.position_min, region.position_max))
        here, least, most = (positions.take(frontiers.step_member, 1) - frontiers.step_rank).clip(
            0, 1
        )
        lower[self.steps], upper[self.steps] = least - here, most - here
        is_shut = ~(is_open | self.is_control)
        if is_shut.any():  # its drop is free, or behind a check valve, free in one direction
            one_way = network.operated(solution).one_way[:, network.choices.member_start[:-1]]
            one_way = np.where(is_absent, 0, one_way)
            is_open_anyway = ~is_absent & (one_way == 0)  # only a check valve can shut
            is_shut &= ~is_open_anyway
            cost[self.over][self.link_row[is_shut & (one_way >= 0)]] = 0.0
            cost[self.under][self.link_row[is_shut & (one_way <= 0)]] = 0.0
        return LinearProgram(
            self.start, self.index, self.values[self.order], cost, lower, upper, rhs
        )

    def _follow_curves(
        self, solution: Solution, drop: Floats, slope: Floats, per_step: Floats
    ) -> None:
        """Put the true values in the place of the power law's. A curve is alone in its link."""
        network, frontiers = self.network, self.frontiers
        is_curved = np.array([member.curve.max() >= 0 for member in network.members])
        links, share = network.link_of[is_curved], solution.share[is_curved]
        flow = solution.flow[:, links]
        narrow, wide = (network.drops(end[:, is_curved], flow) for end in network.running(solution))
        drop[:, links], slope[:, links] = (1 - share) * np.array(narrow) + share * np.array(wide)
        steps = np.flatnonzero(is_curved[frontiers.step_member])
        flow, closed = (
            solution.flow[:, self.step_link[steps]],
            solution.closed[:, frontiers.step_member[steps]],
        )
        before, after = (
            network.drops(np.where(closed, network.choices.if_shut[end[steps]], end[steps]), flow)[
                0
            ]
            for end in (frontiers.step_from, frontiers.step_to)
        )
        per_step[:, steps] = before - after

    def _link_rows(self, solution: Solution, per_flow: Floats, drop: Floats) -> Rows:
        """The pipes' tangents and the controls' limits."""
        ones = np.ones(drop.shape)
        tangents = ones, -ones, per_flow, drop
        if not self.has_controls:
            return tangents
        rows, is_pipe = self._limit_rows(solution), ~self.is_control
        for part, tangent in zip(rows, tangents, strict=True):
            part[:, self.first_row[is_pipe]] = tangent[:, is_pipe]
        return rows

    def soften(self, lp: LinearProgram, solution: Solution, price: Floats) -> None:
        """Let controls miss their modes' limits and directions, at a price."""
        of_controls = self.is_control[self.row_link]
        lp.cost[self.under][self.row[:, of_controls]] = price[:, self.row_link[of_controls]]
        low, high = self.mode_flow[self.mode_numbers(solution)].transpose(2, 0, 1)
        for columns, barred, radius in (
            (self.rises, high == 0, self.network.flow[..., 1]),
            (self.falls, low == 0, -self.network.flow[..., 0]),
        ):
            opened = (barred & self.is_control & (radius > 0)).ravel()
            lp.cost[columns][opened] = price.ravel()[opened]
            lp.upper[columns][opened] = radius.ravel()[opened]

    def _limit_rows(self, solution: Solution) -> Rows:
        """The modes' limits on the potentials: exact for ratios and bounds, else tangent."""
        network = self.network
        mode = (self.first_mode + solution.mode)[:, self.row_link]
        per_flow, inlet, outlet, bound = self.mode_limits[mode, self.row_rank].transpose(2, 0, 1)
        bound = bound - per_flow * solution.flow[:, self.row_link]
        if network.power == 1:
            return inlet, outlet, per_flow, bound
        law, tail, head = (
            network.pressure_law,
            network.tail[self.row_link],
            network.head[self.row_link],
        )
        pressure = np.maximum(law.pressure(solution.potential / network.weight), LEAST_PRESSURE)
        at_inlet, at_outlet = pressure[:, tail], pressure[:, head]
        for (number, rank), row in self.power_rows.items():
            for at in zip(*np.nonzero((mode == number) & (self.row_rank == rank)), strict=True):
                ends = (at_inlet[at], at_outlet[at]) if row.inlet else (at_outlet[at], at_inlet[at])
                flow = solution.flow[at[0], self.row_link[at[1]]]
                inverse_ratio, per_flow[at] = self._power_tangent(row, flow, *ends)
                (outlet if row.inlet else inlet)[at] = inverse_ratio
                bound[at] -= inverse_ratio * row.discharge_loss
        is_ratio = (per_flow == 0) & (bound == 0) & (inlet * outlet < 0)
        if network.laws.pressure >= 0:  # only equal pressures are then linear in the potentials
            is_ratio &= inlet == -outlet
        at_inlet = np.where(is_ratio, np.abs(outlet), at_inlet)
        at_outlet = np.where(is_ratio, np.abs(inlet), at_outlet)
        is_bound = (per_flow == 0) & (inlet * outlet == 0) & (bound * (inlet + outlet) > 0)
        at_inlet, at_outlet = (
            np.where(is_bound, np.abs(bound), at) for at in (at_inlet, at_outlet)
        )
        per_inlet, per_outlet = (
            inlet / (2 * law.density(at_inlet)),
            outlet / (2 * law.density(at_outlet)),
        )
        bound = bound - (inlet * at_inlet - per_inlet * law.potential(at_inlet))
        bound = bound - (outlet * at_outlet - per_outlet * law.potential(at_outlet))
        return per_inlet / network.weight[tail], per_outlet / network.weight[head], per_flow, bound

    def _power_tangent(
        self, row: PowerRow, flow: float, suction: float, discharge: float
    ) -> tuple[float, float]:
        """The inverse of the largest ratio at this flow, and the row's change with the flow."""
        segments, root = (
            self.network.laws.segments,
            self.network.pressure_law.potential(np.array(suction)) ** 0.5,
        )
        z = value_at(segments, row.z_curve, float(root))[0]
        inverse_ratio, slope = value_at(segments, row.ratio_curve, float(abs(flow) * z))
        return inverse_ratio, np.sign(flow) * slope * z * (discharge + row.discharge_loss)

    def missed(self, lp: LinearProgram, solution: Solution) -> Floats:
        """How far the solution, at which the LP is tangent, misses each row."""
        entries = len(self.node_of_entry)
        terms = lp.value[:entries] * solution.potential.take(self.node_of_entry)
        residual = lp.rhs - np.bincount(self.index[:entries], terms, self.rows)
        free_rows = self.node_row[self.free]
        residual[free_rows] += (-residual[free_rows]).clip(
            lp.lower[self.supplies], lp.upper[self.supplies]
        )
        price = np.where(residual > 0, lp.cost[self.over], lp.cost[self.under])
        return np.abs(residual) * (price > 0)

    def mode_numbers(self, solution: Solution) -> Ints:
        return self.first_mode + solution.mode
