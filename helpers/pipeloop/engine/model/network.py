"""A problem after presolve, in scaled units.

Parallel pipes are the *members* of one *link*. A pipe of conductance g carries g·|Δ|^(1/α).
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Flags, Floats, Ints
from pipeloop.engine.model.solution import Solution
from pipeloop.graph import elimination_order
from pipeloop.network.elements import Arc, Pipe
from pipeloop.network.modes import Mode
from pipeloop.network.problem import Option

CHEAPER, WIDER = 0, 1


@dataclass(frozen=True)
class Member:
    """An arc of the case, turned to run along its link. A control's options say if it is built."""

    arc: Arc
    sign: int
    options: tuple[Option, ...]
    cost: Floats  # [option]
    conductance: Floats  # [scenario, option]
    flow_min: Floats
    flow_max: Floats
    modes: tuple[Mode, ...] = ()  # a control's; a candidate's first is `UNBUILT`
    closable: bool = False  # a scenario may go back to the first option
    mixable: bool = False  # split-pipe

    @property
    def is_candidate(self) -> bool:
        return self.arc.build_cost is not None and len(self.options) == 2

    @property
    def group(self) -> str | None:
        return self.arc.group if self.is_candidate else None

    @property
    def has_check_valve(self) -> bool:
        return isinstance(self.arc, Pipe) and self.arc.check_valve

    @cached_property
    def has_flow_limits(self) -> bool:
        return bool(self.flow_min.max() > -np.inf or self.flow_max.min() < np.inf)

    def in_scenarios(self, chosen: list[int]) -> "Member":
        return replace(
            self,
            conductance=self.conductance[chosen],
            flow_min=self.flow_min[chosen],
            flow_max=self.flow_max[chosen],
        )


class Link(NamedTuple):
    tail: int
    head: int
    members: tuple[Member, ...]

    @property
    def modes(self) -> tuple[Mode, ...]:
        return self.members[0].modes

    @property
    def group(self) -> str | None:
        """Candidates of different groups are never bundled."""
        return next((member.group for member in self.members if member.group is not None), None)


class Choices(NamedTuple):
    """Every member's options, end to end."""

    member_start: Ints  # by link
    option_start: Ints  # by member
    cost: Floats
    conductance: Floats  # [scenario, option]
    flow_min: Floats
    flow_max: Floats


@dataclass(frozen=True)
class PresolvedNetwork:
    alpha: float
    power: int  # potential = weight · pressure^power
    weight: Floats
    links: tuple[Link, ...]
    potential: Floats  # [scenario, node, low or high]
    supply: Floats  # [scenario, node, low or high]
    flow: Floats  # [scenario, link, low or high]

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
        def joined(name: str) -> Floats:
            parts = [getattr(member, name) for member in self.members]
            return np.ascontiguousarray(np.concatenate(parts, axis=-1))

        return Choices(
            np.cumsum([0, *(len(link.members) for link in self.links)]),
            np.cumsum([0, *(len(member.cost) for member in self.members)]),
            *map(joined, ("cost", "conductance", "flow_min", "flow_max")),
        )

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
        switches = any(member.modes or member.has_check_valve for member in self.members)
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
        cheapest = np.array([member.cost.argmin() for member in self.members])
        return self.choices.option_start[:-1] + cheapest

    def widest_options(self) -> Ints:
        return self.choices.option_start[1:] - 1

    def neighbouring_options(self) -> Ints:
        """[option, CHEAPER or WIDER]: the nearest efficient option that way, or else itself."""
        table = np.tile(np.arange(len(self.choices.cost))[:, None], 2)
        for member, first in zip(self.members, self.choices.option_start, strict=False):
            if member.group is not None or len(member.cost) == 1:
                continue
            by_cost, conductance = np.argsort(member.cost, kind="stable"), member.conductance.max(0)
            widest_so_far = np.maximum.accumulate(conductance[by_cost])
            efficient = by_cost[np.diff(widest_so_far, prepend=-1.0) > 0]
            cheaper = np.searchsorted(member.cost[efficient], member.cost) - 1
            wider = np.searchsorted(conductance[efficient], conductance, side="right")
            own = table[first : first + len(conductance)]
            own[cheaper >= 0, CHEAPER] = first + efficient[cheaper[cheaper >= 0]]
            own[wider < len(efficient), WIDER] = first + efficient[wider[wider < len(efficient)]]
        return table

    def by_link(self, per_member: Floats) -> Floats:
        """[scenario, link]: the sums over the members."""
        return np.add.reduceat(per_member, self.choices.member_start[:-1], axis=1)

    def cost(self, solution: Solution) -> float:
        cost = self.choices.cost
        return float(
            cost[solution.narrow] @ (1 - solution.share) + cost[solution.wide] @ solution.share
        )

    def keeps_groups(self, solution: Solution) -> bool:
        built = solution.wide - self.choices.option_start[:-1]
        return all(built[group].sum() == 1 for group in self.groups)

    def solution(self, options: Ints) -> Solution:
        """A design that has not been run yet."""
        scenarios = self.scenario_count
        return Solution(
            options,
            options,
            np.zeros(len(options)),
            np.zeros((scenarios, len(options)), np.bool_),
            np.zeros((scenarios, len(self.links)), np.int64),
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

    def operated(self, solution: Solution) -> tuple[Floats, Floats, Floats]:
        """Each member's conductance and flow limits [scenario, member] under a solution."""
        _, option_start, _, conductance, flow_min, flow_max = self.choices
        scenario = np.arange(self.scenario_count)[:, None]
        narrow = np.where(solution.share >= 1, solution.wide, solution.narrow)
        wide = np.where(solution.share <= 0, solution.narrow, solution.wide)
        narrow, wide = (np.where(solution.closed, option_start[:-1], end) for end in (narrow, wide))
        mixed, is_mixed = conductance[scenario, narrow], narrow != wide
        if is_mixed.any():
            share = np.broadcast_to(solution.share, mixed.shape)[is_mixed]
            resistance = (1 - share) * mixed[is_mixed] ** -self.alpha
            resistance += share * conductance[scenario, wide][is_mixed] ** -self.alpha
            mixed[is_mixed] = resistance ** (-1 / self.alpha)
        return (
            mixed,
            np.maximum(flow_min[scenario, narrow], flow_min[scenario, wide]),
            np.minimum(flow_max[scenario, narrow], flow_max[scenario, wide]),
        )
