"""The arcs of a presolved network. Parallel pipes are the *members* of one *link*.

A pipe of conductance g carries g·|Δ|^(1/α), unless it has a curve.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeloop.engine.jit import Flags, Floats, Ints
from pipeloop.engine.laws.tabulated import NO_CURVE
from pipeloop.network.elements import Arc
from pipeloop.network.modes import Mode
from pipeloop.network.problem import Option

BY_SCENARIO = ("conductance", "flow_min", "flow_max", "curve", "capacity", "one_way")


class PowerRow(NamedTuple):
    """A compressor's power, as a `Limit` on its suction with one more term on the left.

    That is the discharge pressure, with its loss, over the largest ratio. The curves give that
    ratio's inverse by flow · z, and z by the root of the suction's potential.
    """

    flow: float
    inlet: float
    outlet: float
    bound: float
    ratio_curve: int = NO_CURVE
    z_curve: int = NO_CURVE
    discharge_loss: float = 0.0


@dataclass(frozen=True)
class Member:
    """An arc of the case, turned to run along its link. A control's options say if it is built."""

    arc: Arc
    sign: int
    options: tuple[Option, ...]
    cost: Floats  # [option]
    conductance: Floats  # [scenario, option]; with a curve, that of the power law nearest to it
    flow_min: Floats
    flow_max: Floats
    curve: Ints  # its table: the drop is then conductance^−α times the table's value
    capacity: Floats  # for gas: the largest flow for each unit of density at the lower end
    one_way: Ints  # ±1 if it may shut rather than carry flow of the other sign
    modes: tuple[Mode, ...] = ()  # a control's; a candidate's first is `UNBUILT`
    allowed: Flags | None = None  # [scenario, mode]
    closable: bool = False  # a scenario may shut its loops, and so go back to the first option
    mixable: bool = False  # split-pipe
    blends: bool = False  # it mixes curves, which no one conductance describes

    @property
    def is_candidate(self) -> bool:
        return self.arc.build_cost is not None and len(self.options) == 2

    @property
    def group(self) -> str | None:
        return self.arc.group if self.is_candidate else None

    @cached_property
    def has_check_valve(self) -> bool:
        return bool(self.one_way.any())

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is a pipe that its conductance and its flow limits describe in full."""
        special = self.modes or self.blends or self.has_check_valve
        return not special and self.curve.max() == NO_CURVE and self.capacity.min() == np.inf

    @cached_property
    def if_shut(self) -> Ints:
        """What each option is when its loops are shut."""
        stays = [not self.closable or option.replaces for option in self.options]
        return np.arange(len(stays)) * stays

    @cached_property
    def has_flow_limits(self) -> bool:
        return bool(self.flow_min.max() > -np.inf or self.flow_max.min() < np.inf)

    def in_scenarios(self, chosen: list[int]) -> "Member":
        rows = {name: getattr(self, name)[chosen] for name in BY_SCENARIO}
        return replace(self, allowed=None if self.allowed is None else self.allowed[chosen], **rows)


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
