"""A problem after presolve, in scaled units."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Flags, Floats, Ints
from pipeloop.engine.laws.tables import Laws, PressureLaw
from pipeloop.engine.laws.tabulated import NO_CURVE, values_at
from pipeloop.engine.model.links import BY_SCENARIO, Link, Member
from pipeloop.engine.model.solution import Solution
from pipeloop.graph import elimination_order

CHEAPER, WIDER = 0, 1


class Choices(NamedTuple):
    """Every member's options, end to end."""

    member_start: Ints  # by link
    option_start: Ints  # by member
    cost: Floats
    if_shut: Ints
    conductance: Floats  # [scenario, option]
    flow_min: Floats
    flow_max: Floats
    curve: Ints
    capacity: Floats
    one_way: Ints


class Operated(NamedTuple):
    """[scenario, member]: the fields of `BY_SCENARIO`, as a solution runs each member."""

    conductance: Floats
    flow_min: Floats
    flow_max: Floats
    curve: Ints
    capacity: Floats
    one_way: Ints


@dataclass(frozen=True)
class PresolvedNetwork:
    alpha: float
    power: int  # potential = weight · pressure^power, but for real gas
    weight: Floats
    links: tuple[Link, ...]
    potential: Floats  # [scenario, node, low or high]
    supply: Floats  # [scenario, node, low or high]
    flow: Floats  # [scenario, link, low or high]
    pressure_law: PressureLaw = PressureLaw()
    laws: Laws = Laws()
    follows_state: bool = False  # no mode is an operator's choice

    @property
    def scenario_count(self) -> int:
        return len(self.potential)

    @property
    def node_count(self) -> int:
        return len(self.weight)

    @cached_property
    def members(self) -> tuple[Member, ...]:
        return tuple(member for link in self.links for member in link.members)

    @cached_property
    def tail(self) -> Ints:
        return np.array([link.tail for link in self.links], np.int64)

    @cached_property
    def head(self) -> Ints:
        return np.array([link.head for link in self.links], np.int64)

    @cached_property
    def link_of(self) -> Ints:
        """Each member's link."""
        return np.repeat(np.arange(len(self.links)), np.diff(self.choices.member_start))

    @cached_property
    def member_of(self) -> Ints:
        """Each option's member."""
        return np.repeat(np.arange(len(self.members)), np.diff(self.choices.option_start))

    @cached_property
    def ends(self) -> list[tuple[int, int]]:
        return [(link.tail, link.head) for link in self.links]

    @cached_property
    def mixable(self) -> Flags:
        return np.array([member.mixable for member in self.members])

    @cached_property
    def closable(self) -> Flags:
        return np.array([member.closable for member in self.members])

    @cached_property
    def is_grouped(self) -> Flags:
        return np.array([member.group is not None for member in self.members])

    @cached_property
    def is_control(self) -> Flags:
        return np.array([bool(link.modes) for link in self.links])

    @cached_property
    def range_used(self) -> Ints:
        """By member: 0 if it mixes as g₁ of `pieces`, 1 if as g₂."""
        earlier = self.mixable.cumsum() - self.mixable
        earlier -= earlier[self.choices.member_start[self.link_of]]
        return np.minimum(earlier, 1) * (self.scenario_count > 1)

    @cached_property
    def beside(self) -> Floats:
        """[scenario, member]: the least conductance of the other members of its link."""
        choices = self.choices
        least = np.minimum.reduceat(choices.conductance, choices.option_start[:-1], axis=1)
        return np.maximum(self.by_link(least)[:, self.link_of] - least, 0)

    @cached_property
    def order(self) -> list[tuple[int, list[int]]]:
        return elimination_order(self.node_count, self.ends)

    @cached_property
    def choices(self) -> Choices:
        def joined(name: str) -> np.ndarray:
            parts = [getattr(member, name) for member in self.members]
            return np.ascontiguousarray(np.concatenate(parts, axis=-1))

        counts = [len(member.cost) for member in self.members]
        option_start = np.cumsum([0, *counts])
        if_shut = np.arange(option_start[-1])
        if self.closable.any():
            if_shut = joined("if_shut") + np.repeat(option_start[:-1], counts)
        member_start = np.cumsum([0, *(len(link.members) for link in self.links)])
        return Choices(
            member_start, option_start, joined("cost"), if_shut, *map(joined, BY_SCENARIO)
        )

    @cached_property
    def mode_start(self) -> Ints:
        """By link: its first mode among those of all controls."""
        return np.cumsum([0, *(len(link.modes) for link in self.links)])

    @cached_property
    def allowed_modes(self) -> Flags:
        """[scenario, mode of all controls]."""
        parts = [member.allowed for member in self.members if member.allowed is not None]
        return np.hstack([np.zeros((self.scenario_count, 0), np.bool_), *parts]).copy(order="C")

    @cached_property
    def has_curves(self) -> bool:
        return bool(self.choices.curve.max() != NO_CURVE)

    @cached_property
    def has_blends(self) -> bool:
        return any(member.blends for member in self.members)

    @cached_property
    def has_capacities(self) -> bool:
        return bool(self.choices.capacity.min() < np.inf)

    @cached_property
    def groups(self) -> list[list[int]]:
        groups: dict[str, list[int]] = {}
        for number, member in enumerate(self.members):
            if member.group is not None:
                groups.setdefault(member.group, []).append(number)
        return list(groups.values())

    @cached_property
    def scattered_groups(self) -> set[str]:
        """The groups whose candidates lie on several links."""
        links = Counter(link.group for link in self.links if link.group is not None)
        return {group for group, count in links.items() if count > 1}

    @cached_property
    def is_split(self) -> bool:
        return bool(self.mixable.any())

    @cached_property
    def has_flow_limits(self) -> bool:
        return bool(np.isfinite([self.choices.flow_min, self.choices.flow_max]).any())

    @cached_property
    def is_passive(self) -> bool:
        """Whether a design alone fixes every flow."""
        free = self.supply[..., 1] > self.supply[..., 0]
        held = self.potential[..., 1] - self.potential[..., 0] < params.FIXED_POTENTIAL
        switches = self.is_control.any() or self.choices.one_way.any()
        return not switches and not (free & ~held).any()

    @cached_property
    def cost_range(self) -> tuple[float, float]:
        starts = self.choices.option_start[:-1]
        cheapest = np.minimum.reduceat(self.choices.cost, starts).sum()
        return float(cheapest), float(np.maximum.reduceat(self.choices.cost, starts).sum())

    @cached_property
    def ceiling(self) -> float:
        """A cost that no design reaches."""
        return self.cost_range[1] * 1.001 + 1.0

    def cheapest_options(self) -> Ints:
        by_cost = np.lexsort((self.choices.cost, self.member_of))
        return by_cost[self.choices.option_start[:-1]]

    def widest_options(self) -> Ints:
        return self.choices.option_start[1:] - 1

    def neighbouring_options(self) -> Ints:
        """[option, CHEAPER or WIDER]: the nearest efficient option that way, or else itself."""
        owner, every = self.member_of, np.arange(len(self.member_of))
        cost, width = (  # as ranks that go on rising from one member to the next
            owner * len(owner) + np.unique(values, return_inverse=True)[1]
            for values in (self.choices.cost, self.choices.conductance.max(axis=0))
        )
        by_cost = np.argsort(cost, kind="stable")
        efficient = by_cost[np.diff(np.maximum.accumulate(width[by_cost]), prepend=-1) > 0]
        cheaper = np.searchsorted(cost[efficient], cost) - 1
        wider = np.searchsorted(width[efficient], width, side="right")
        place = np.column_stack([cheaper, wider])
        found = efficient.take(place, mode="clip")
        exists = (place >= 0) & (place < len(efficient)) & (owner[found] == owner[:, None])
        return np.where(exists & ~self.is_grouped[owner, None], found, every[:, None])

    def by_link(self, per_member: Floats) -> Floats:
        """[scenario, link]: the sums over the members."""
        return np.add.reduceat(per_member, self.choices.member_start[:-1], axis=1)

    def cost(self, solution: Solution) -> float:
        cost = self.choices.cost
        return float(
            cost[solution.narrow] @ (1 - solution.share) + cost[solution.wide] @ solution.share
        )

    def is_offered(self, solution: Solution) -> bool:
        """Whether it builds one candidate of each group, and runs in modes that are allowed."""
        built = solution.wide - self.choices.option_start[:-1]
        modes = (self.mode_start[:-1] + solution.mode)[:, self.is_control]
        is_allowed = np.take_along_axis(self.allowed_modes, modes, axis=1).all()
        return bool(is_allowed) and all(built[group].sum() == 1 for group in self.groups)

    def solution(self, options: Ints) -> Solution:
        """A design that has not been run yet."""
        scenarios = self.scenario_count
        mode = np.zeros((scenarios, len(self.links)), np.int64)
        for link in np.flatnonzero(self.is_control):
            mode[:, link] = self.allowed_modes[:, slice(*self.mode_start[link : link + 2])].argmax(
                1
            )
        return Solution(
            options,
            options,
            np.zeros(len(options)),
            np.zeros((scenarios, len(options)), np.bool_),
            mode,
            np.zeros((scenarios, len(self.links))),
            self.potential.mean(axis=2),
        )

    def in_scenarios(self, chosen: list[int]) -> "PresolvedNetwork":
        links = tuple(
            link._replace(members=tuple(member.in_scenarios(chosen) for member in link.members))
            for link in self.links
        )
        return replace(
            self,
            links=links,
            potential=self.potential[chosen],
            supply=self.supply[chosen],
            flow=self.flow[chosen],
        )

    def running(self, solution: Solution) -> tuple[Ints, Ints]:
        """[scenario, member]: the two options that each member mixes, or twice its only one."""
        narrow = np.where(solution.share >= 1, solution.wide, solution.narrow)
        wide = np.where(solution.share <= 0, solution.narrow, solution.wide)
        if_shut, closed = self.choices.if_shut, solution.closed
        return np.where(closed, if_shut[narrow], narrow), np.where(closed, if_shut[wide], wide)

    def operated(self, solution: Solution) -> Operated:
        choices, (narrow, wide) = self.choices, self.running(solution)
        offset = len(choices.cost) * np.arange(self.scenario_count)[:, None]
        narrow, wide = narrow + offset, wide + offset
        mixed, is_mixed = choices.conductance.take(narrow), narrow != wide
        if is_mixed.any():
            share = np.broadcast_to(solution.share, mixed.shape)[is_mixed]
            with np.errstate(divide="ignore"):  # a scenario may close the pipe
                resistance = (1 - share) * mixed[is_mixed] ** -self.alpha
                resistance += share * choices.conductance.take(wide)[is_mixed] ** -self.alpha
            mixed[is_mixed] = resistance ** (-1 / self.alpha)
        return Operated(
            mixed,
            np.maximum(choices.flow_min.take(narrow), choices.flow_min.take(wide)),
            np.minimum(choices.flow_max.take(narrow), choices.flow_max.take(wide)),
            choices.curve.take(narrow),
            np.minimum(choices.capacity.take(narrow), choices.capacity.take(wide)),
            choices.one_way.take(narrow),
        )

    def drops(self, options: Ints, flow: Floats) -> tuple[Floats, Floats]:
        """[scenario, any]: the drop and its slope along some options. Without a pipe, zero."""
        conductance = np.take_along_axis(self.choices.conductance, options, axis=1)
        curve = np.take_along_axis(self.choices.curve, options, axis=1)
        resistance = np.where(conductance > 0, conductance, np.inf) ** -self.alpha
        tabulated = values_at(self.laws.segments, curve.ravel(), flow.ravel())
        steepness = np.abs(flow) ** (self.alpha - 1)
        drop = np.where(curve == NO_CURVE, steepness * flow, tabulated[0].reshape(flow.shape))
        slope = np.where(
            curve == NO_CURVE, self.alpha * steepness, tabulated[1].reshape(flow.shape)
        )
        return resistance * drop, resistance * slope
