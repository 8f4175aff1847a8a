"""Successive LPs: make a solution exact, and move its free members downhill in cost."""

from copy import copy
from dataclasses import replace

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.jit import Flags, Floats
from pipeloop.engine.lp.simplex import OPTIMAL
from pipeloop.engine.lp.solver import Basis, solve_lp
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.params import SLP_PENALTY
from pipeloop.engine.slp.linearisation import Linearisation, TrustRegion

FIRST_RADIUS, LARGEST_RADIUS = 0.3, 1.0  # as shares of a flow
STEPS_PER_RADIUS, MOST_STEPS = 10, 5.0  # a position's radius, in steps along its frontier
LEAST_FLOW = 0.1  # is added to a flow, or this share of its conductance, for its radius
CLOSING_IN = 5  # divides the radii once the cost is steady, so that the laws become exact
NO_SLACK, NO_TREND, LEAST_MERIT = 1e-9, 1e-18, 1e-3
STALLED = 0.01  # the relative change below which an infeasible point is given up
DENSITY_STEPS = 12  # each multiplies the error of a pressure by about 1 − z
TOO_FAST = 1.01  # times the limit: a gas that is faster gets a wider pipe, else a higher pressure
CAPACITY_MARGIN = 1 + 1e-7  # a flow on its limit counts as beyond it


class SuccessiveLp:
    """Each variable has a trust radius, which shrinks when it turns back and else grows."""

    def __init__(
        self,
        linear: Linearisation,
        clock: SearchClock,
        solution: Solution,
        moving: Flags,
        basis: Basis,
    ) -> None:
        self.linear, self.clock, self.frontiers = linear, clock, linear.frontiers
        self.moving = moving & self.frontiers.movable(solution)
        self.position = self.frontiers.position(solution)
        self.lowest = np.where(self.moving, 0.0, self.position)
        self.highest = np.where(self.moving, self.frontiers.length, self.position)
        self.solution = self.frontiers.placed(solution, self.position, self.moving)
        self.basis, self.x = basis, np.zeros(linear.columns)
        self.missed = self.slack = np.inf  # at the solution, and as the last LP foresaw it
        self.mode_price: Floats | None = None  # if set, a mode may be missed at this price
        self.reset_radius(FIRST_RADIUS)

    def reset_radius(self, radius: float) -> None:
        self.flow_radius = np.full(self.solution.flow.shape, radius)
        self.position_radius = np.full(self.position.shape, STEPS_PER_RADIUS * radius)
        self.last_flow_move = np.zeros(self.solution.flow.shape)
        self.last_position_move: Floats = np.zeros(self.position.shape)

    def round_up(self, members: Flags) -> None:
        """Move some members to their next option, and keep them from going back."""
        self.position = np.where(members, np.ceil(self.position), self.position)
        self.lowest = np.where(members, self.position, self.lowest)
        self.solution = self.frontiers.placed(self.solution, self.position, self.moving)

    def fork(self) -> "SuccessiveLp":
        twin = copy(self)
        twin.basis, twin.x = self.basis.copy(), self.x.copy()
        return twin

    @property
    def cost(self) -> float:
        return self.linear.network.cost(self.solution)

    @property
    def merit(self) -> float:
        return self.cost + SLP_PENALTY * self.slack

    def run(self, max_steps: int, precision: float = params.SLP_PRECISE) -> bool:
        """Go on until the solution is exact and its cost is steady. Return whether it is exact."""
        steady, merit, is_fixed = 0, self.merit, not (self.highest > self.lowest).any()
        for _ in range(max_steps):
            if not self.step(stop_if_exact=steady > 0 or is_fixed):
                break
            stuck, before, merit = self.slack > NO_SLACK, merit, self.merit
            change = abs(merit - before) / max(abs(merit), LEAST_MERIT)
            steady = steady + 1 if change < (STALLED if stuck else precision) else 0
            as_foreseen = abs(self.missed - self.slack) < STALLED * self.slack
            if steady and stuck and (steady > 2 or as_foreseen):
                return False
            if steady and not stuck:
                self.flow_radius, self.position_radius = (
                    self.flow_radius / CLOSING_IN,
                    self.position_radius / CLOSING_IN,
                )
        else:
            self.step(stop_if_exact=True, only_look=True)
        return self.missed < params.SLP_FEASIBILITY

    def step(self, stop_if_exact: bool = False, only_look: bool = False) -> bool:
        """Solve one LP and go where it leads. Return whether the solution has moved."""
        linear = self.linear
        self.clock.check()
        if self.mode_price is not None:  # controls are linear, so their flows may count from zero
            self.solution = replace(
                self.solution, flow=np.where(linear.is_control, 0.0, self.solution.flow)
            )
        conductance = self.frontiers.conductance(self.solution)
        region = self._trust_region(conductance)
        self.solution = solution = replace(
            self.solution, flow=self.solution.flow.clip(region.flow_min, region.flow_max)
        )
        lp = linear.program(solution, conductance, region)
        self.clock.work += params.SLP_STEP_WORK + params.SLP_WORK_PER_COLUMN * linear.columns
        self.missed = float(linear.missed(lp, solution).sum())
        if linear.network.has_capacities:
            floor = self._floor_for_velocity(region.position_min)
            self.missed += np.maximum(floor - solution.potential, 0.0).sum()
            lp.lower[linear.potentials] = np.minimum(
                floor, linear.network.potential[..., 1]
            ).ravel()
        if only_look or (stop_if_exact and self.missed < params.SLP_FEASIBILITY):
            self.slack = self.missed
            return False
        if self.mode_price is not None:
            linear.soften(lp, solution, self.mode_price)
        if solve_lp(lp, self.basis, self.x, np.inf, self.clock, linear.has_controls) != OPTIMAL:
            self.basis, self.slack = Basis.empty(linear.rows), np.inf
            return False
        x = self.x
        self.slack = (
            float(np.maximum(x[linear.over.start :], 0) @ lp.cost[linear.over.start :])
            / SLP_PENALTY
        )
        flow_move = (x[linear.rises] - x[linear.falls]).reshape(solution.flow.shape)
        position_move = self.frontiers.by_member(x[linear.steps])
        self.position = (self.position + position_move).clip(self.lowest, self.highest)
        potential = x[linear.potentials].reshape(solution.potential.shape).copy()
        solution = replace(solution, flow=solution.flow + flow_move, potential=potential)
        self.solution = self.frontiers.placed(solution, self.position, self.moving)
        self.flow_radius = _adapted(
            self.flow_radius, flow_move, self.last_flow_move, LARGEST_RADIUS
        )
        self.position_radius = _adapted(
            self.position_radius, position_move, self.last_position_move, MOST_STEPS
        )
        self.last_flow_move, self.last_position_move = flow_move, position_move
        return True

    def _floor_for_velocity(self, position: Floats) -> Floats:
        """The potentials at which the gas is dense enough for the narrowest options in reach."""
        network, law = self.linear.network, self.linear.network.pressure_law
        narrowest = self.frontiers.placed(self.solution, np.floor(position), self.moving)
        capacity = network.operated(narrowest).capacity
        pressure = density = np.abs(self.solution.flow[:, network.link_of]) / capacity
        for _ in range(DENSITY_STEPS):
            pressure = (
                density
                * np.maximum(pressure, NO_SLACK)
                / law.density(np.maximum(pressure, NO_SLACK))
            )
        floor = network.potential[..., 0].copy()
        for ends in (network.tail[network.link_of], network.head[network.link_of]):
            np.maximum.at(floor.T, ends, (law.potential(pressure) * network.weight[ends]).T)
        return floor

    def _trust_region(self, member_conductance: Floats) -> TrustRegion:
        linear, solution, network = self.linear, self.solution, self.linear.network
        conductance = network.by_link(member_conductance)
        low, high = linear.mode_flow[linear.mode_numbers(solution)].transpose(2, 0, 1)
        is_shut = (conductance == 0) & ~linear.is_control
        low, high = np.where(is_shut, 0.0, low), np.where(is_shut, 0.0, high)
        lowest = np.maximum(self.lowest, self.position - self.position_radius)
        highest = np.minimum(self.highest, self.position + self.position_radius)
        if network.has_flow_limits:
            lowest, least, most = self._within_capacity(member_conductance, conductance, lowest)
            low, high = np.maximum(low, least), np.minimum(high, most)
            highest = np.maximum(highest, lowest)
        low = np.maximum(low, np.minimum(network.flow[..., 0], high))
        high = np.maximum(np.minimum(high, network.flow[..., 1]), low)
        flow = solution.flow.clip(low, high)
        radius = self.flow_radius * (
            np.abs(flow) + np.minimum(LEAST_FLOW * conductance, LEAST_FLOW)
        )
        radius[:, linear.is_control] = np.inf
        return TrustRegion(
            np.maximum(low, flow - radius),
            np.minimum(high, flow + radius),
            self.position,
            lowest,
            highest,
        )

    def _within_capacity(
        self, member_conductance: Floats, conductance: Floats, lowest: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Keep members wide enough for their flow, and flows within what the narrowest allows."""
        network, frontiers, solution = self.linear.network, self.frontiers, self.solution
        choices = network.choices
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = np.where(
                member_conductance > 0, conductance[:, network.link_of] / member_conductance, np.nan
            )
        members, options = frontiers.step_member, frontiers.step_from
        own = (solution.flow[:, network.link_of] / scale)[:, members] * CAPACITY_MARGIN
        too_narrow = (own > choices.flow_max[:, options]) | (own < choices.flow_min[:, options])
        if network.has_capacities:
            law, level = network.pressure_law, solution.potential / network.weight
            lower_end = np.minimum(level[:, network.tail], level[:, network.head])
            density = law.density(law.pressure(lower_end))[:, network.link_of[members]]
            too_narrow |= np.abs(own) > TOO_FAST * choices.capacity[:, options] * (
                density + NO_SLACK
            )
        grows = choices.flow_max[0, frontiers.step_to] > choices.flow_max[0, frontiers.step_from]
        needed = frontiers.by_member(1.0 * (too_narrow.any(axis=0) & grows))
        lowest = np.where(self.moving, np.clip(needed, lowest, self.highest), lowest)
        run = network.operated(frontiers.placed(solution, np.floor(lowest), self.moving))
        least, most = run.flow_min, run.flow_max
        first = choices.member_start[:-1]
        least = np.fmax(np.fmax.reduceat(least * scale, first, axis=1), -np.inf)
        return lowest, least, np.fmin(np.fmin.reduceat(most * scale, first, axis=1), np.inf)


def _adapted(radius: Floats, move: Floats, last_move: Floats, most: float) -> Floats:
    trend = move * last_move
    growth = np.where(trend > NO_TREND, params.SLP_GROW, 1.0)
    return np.minimum(radius * np.where(trend < -NO_TREND, params.SLP_SHRINK, growth), most)
