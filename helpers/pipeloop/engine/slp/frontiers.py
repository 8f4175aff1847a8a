"""Each member's efficient frontier, along which a design can move continuously."""

from dataclasses import replace

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Flags, Floats, Ints
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.pieces import frontier_of
from pipeloop.engine.model.solution import Solution


class Frontiers:
    """A position counts steps along a frontier. Between options, resistance and cost are linear.

    A whole pipe's resistance is taken together with the least that lies beside it, its `base`, so
    that it stays finite when a parallel candidate is not built.
    """

    def __init__(self, network: PresolvedNetwork) -> None:
        self.network = network
        choices, alpha = network.choices, network.alpha
        self.base = np.where(network.mixable, 0.0, network.beside)
        with np.errstate(divide="ignore"):
            self.resistance = (choices.conductance + self.base[:, network.member_of]) ** -alpha
        highest = self.resistance.max(axis=0)
        order = np.lexsort((choices.cost, -highest, network.member_of))
        frontiers = [self._frontier(index, highest, order) for index in range(len(network.members))]
        self.length = np.array([len(frontier) - 1 for frontier in frontiers])
        self.start = np.cumsum([0, *(self.length + 1)])[:-1]
        self.options: Ints = np.array([option for frontier in frontiers for option in frontier])
        is_step = np.ones(len(self.options), np.bool_)
        is_step[self.start + self.length] = False
        self.step_member = np.repeat(np.arange(len(frontiers)), self.length)
        self.step_rank = np.flatnonzero(is_step) - self.start[self.step_member]
        before, after = self.options[is_step], self.options[np.flatnonzero(is_step) + 1]
        self.step_cost = choices.cost[after] - choices.cost[before]
        self.step_resistance = self.resistance[:, after] - self.resistance[:, before]
        self.step_from, self.step_to = before, after

    def _frontier(self, index: int, resistance: Floats, order: Ints) -> list[int]:
        member, choices = self.network.members[index], self.network.choices
        own = order[choices.option_start[index] : choices.option_start[index + 1]]
        usable = own[resistance[own] < np.inf]
        if member.group is not None or member.modes or len(usable) < 2:
            return [choices.option_start[index]]
        return frontier_of(resistance, choices.cost, usable)

    def movable(self, solution: Solution) -> Flags:
        return (self.length > 0) & (self.resistance[:, solution.narrow] < np.inf).all(axis=0)

    def position(self, solution: Solution) -> Floats:
        """Where each member's resistance lies on its frontier."""
        ends = np.minimum(self.resistance[0, [solution.narrow, solution.wide]], 1e300)
        resistance = (1 - solution.share) * ends[0] + solution.share * ends[1]
        ahead = resistance[self.step_member] - self.resistance[0, self.step_from]
        parts = np.clip(ahead / np.minimum(self.step_resistance[0], -1e-300), 0, 1)
        return self.by_member(parts)

    def by_member(self, per_step: Floats) -> Floats:
        return np.bincount(self.step_member, per_step, len(self.length)).astype(float)

    def placed(self, solution: Solution, position: Floats, moving: Flags) -> Solution:
        """The solution with the moving members at their positions."""
        nearest = np.rint(position)
        position = np.where(np.abs(position - nearest) < params.RELATIVE_MARGIN, nearest, position)
        below, above = np.floor(position).astype(np.int64), np.ceil(position).astype(np.int64)
        return replace(
            solution,
            narrow=np.where(moving, self.options[self.start + below], solution.narrow),
            wide=np.where(moving, self.options[self.start + above], solution.wide),
            share=np.where(moving, position - below, solution.share),
        )

    def conductance(self, solution: Solution) -> Floats:
        """[scenario, member], where whole pipes may lie between two options, too."""
        choices = self.network.choices
        conductance = choices.conductance[:, solution.narrow]
        between = np.flatnonzero(solution.share > 0)
        share = solution.share[between]
        resistance = (1 - share) * self.resistance[:, solution.narrow[between]]
        resistance += share * self.resistance[:, solution.wide[between]]
        conductance[:, between] = resistance ** (-1 / self.network.alpha) - self.base[:, between]
        is_bare = solution.closed & (choices.if_shut[solution.narrow] == choices.option_start[:-1])
        bare = choices.conductance[:, choices.option_start[:-1]]
        return np.where(is_bare, bare, np.maximum(conductance, 0.0))
