"""The extended graph of section 4.1: every arc is a list of choices, of which one is used.

A choice obeys (2.3), π_v − π_w = r · sign(x) · |x|^α + y. Pipes have y = 0. Active elements have
r = 0 and a range of y. What is closed or not built has x = 0, and y takes up any difference.
Potentials include their node's height, as the paper's π′ in (5.6) do, so γ is 1 on every arc.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from pipeloop.models.scaled import Scaled
from pipeloop.network.case import Interval
from pipeloop.network.design import Design, Segment
from pipeloop.network.modes import UNBUILT, Mode

ROUNDING = 1e-9


class Choice(NamedTuple):
    """The paper's arc (e, i), in scaled units."""

    kind: Literal["conduit", "control", "free"]
    id: str  # of the arc, or of the node whose injection is free
    label: int | str  # a place in the conduit's options, or the name of a mode
    resistance: float
    flow: Interval
    shift: Interval  # the range of y


class ExtendedGraph:
    """One scenario as arrays over nodes, arcs and choices.

    A free injection is an arc to one more node, the ground, whose potential is 0.
    """

    def __init__(self, net: Scaled) -> None:
        self.net, self.alpha = net, net.alpha
        (s,) = net.scenarios
        self.scenario = s
        free = [v for _, v in net.free]
        arcs = [list(_conduit_choices(net, s, a)) for a in net.conduits]
        arcs += [list(_control_choices(net, s, a)) for a in net.controls]
        arcs += [[_free_choice(net, s, v)] for v in free]
        arcs = [[choice for choice in choices if _is_possible(choice)] for choices in arcs]
        self.has_impossible_arc = not all(arcs)
        self.choices = [choice for choices in arcs for choice in choices]
        self.arc_of = np.repeat(np.arange(len(arcs)), [len(choices) for choices in arcs])
        self.choices_of = [np.flatnonzero(self.arc_of == arc) for arc in range(len(arcs))]
        self.resistance = np.array([choice.resistance for choice in self.choices])
        self.flow_min, self.flow_max = _ends([choice.flow for choice in self.choices])
        self.shift_min, self.shift_max = _ends([choice.shift for choice in self.choices])

        number = {v: position for position, v in enumerate(net.nodes)}
        ground = len(number)
        ends = [[number[v] for v in net.ends[a]] for a in (*net.conduits, *net.controls)]
        ends += [[number[v], ground] for v in free]
        self.ends = np.array(ends, dtype=int).reshape(-1, 2)
        self.incidence = np.zeros((ground + 1, len(arcs)))  # times a flow: out minus in, by node
        np.add.at(self.incidence, (self.ends[:, 0], np.arange(len(arcs))), 1)
        np.add.at(self.incidence, (self.ends[:, 1], np.arange(len(arcs))), -1)
        injections = [net.injections[s, v] for v in net.nodes]
        self.injection = np.array([*injections, -sum(injections) if free else 0.0])
        bounds = [net.potential_bounds[s, v] for v in net.nodes]
        self.potential_min, self.potential_max = _ends([*bounds, (0.0, 0.0)])

    def is_absence(self, choice: Choice) -> bool:
        """Whether the choice is that of not building a candidate."""
        if choice.kind == "free" or choice.id not in self.net.build_costs:
            return False
        if choice.kind == "control":
            return choice.label == UNBUILT.name
        return self.net.options[choice.id][int(choice.label)].resistance == inf

    def used_by(self, design: Design, settings: Mapping[str, str] | None = None) -> np.ndarray:
        """The number of each arc's choice, for a design and the modes of its controls.

        Raises LookupError if the bounds alone rule out one of these choices.
        """
        problem = self.net.problem

        def is_used(choice: Choice) -> bool:
            if choice.kind == "free":
                return True
            built = choice.id in design.built or choice.id not in self.net.build_costs
            if choice.kind == "control":
                usual = problem.modes[choice.id][0].name if built else UNBUILT.name
                return choice.label == (settings or {}).get(choice.id, usual)
            if choice.id in self.net.build_costs:
                return built != self.is_absence(choice)
            option = problem.options[choice.id][int(choice.label)]
            (segment,) = design.pipes.get(choice.id) or (Segment(1.0, ()),)
            return sorted(option.diameters_mm) == sorted(segment.diameters_mm)

        used = [[i for i in own if is_used(self.choices[i])] for own in self.choices_of]
        if not all(used):
            raise LookupError("One of the design's arcs cannot carry its flow within the bounds.")
        return np.array([own[0] for own in used], dtype=int)


def _ends(intervals: Sequence[Interval]) -> np.ndarray:
    return np.sort(np.array(intervals, dtype=float).reshape(-1, 2), axis=1).T


def _is_possible(choice: Choice) -> bool:
    return all(low <= high + ROUNDING for low, high in (choice.flow, choice.shift))


def _conduit_choices(net: Scaled, s: str, a: str) -> Iterator[Choice]:
    least_drop, most_drop = net.drop_bounds(s, a)
    no_flow = max(net.flow_bounds[s, a][0], 0.0), min(net.flow_bounds[s, a][1], 0.0)
    for place, option in enumerate(net.options[a]):
        if option.resistance == inf:
            yield Choice("conduit", a, place, 0.0, no_flow, (least_drop, most_drop))
            continue
        flow = net.option_flow_bounds(s, a, option)
        yield Choice("conduit", a, place, option.resistance, flow, (0.0, 0.0))
        if a in net.check_valves and option.flow_min <= 0 <= option.flow_max:  # shut
            yield Choice("conduit", a, place, 0.0, no_flow, (least_drop, min(most_drop, 0.0)))


def _control_choices(net: Scaled, s: str, a: str) -> Iterator[Choice]:
    low, high = net.flow_bounds[s, a]
    for mode in (*net.problem.modes[a], *([UNBUILT] if a in net.build_costs else [])):
        flow = max(low, mode.flow_min / net.flow_unit), min(high, mode.flow_max / net.flow_unit)
        yield Choice("control", a, mode.name, 0.0, flow, _shift_range(net, s, a, mode))


def _shift_range(net: Scaled, s: str, a: str, mode: Mode) -> Interval:
    """The bounds' range of π_v − π_w, with the sign that the mode's limits imply on the level."""
    low, high = net.drop_bounds(s, a)
    start, end = map(net.height_weight, net.ends[a])
    for limit in mode.limits:
        if start == end and not limit.flow and limit.bound <= 0:
            # Gas pressures are positive, so a ratio beyond 1 implies the same sign as 1 does.
            surplus = limit.inlet + limit.outlet
            if surplus == 0 or (surplus > 0 and net.is_gas):
                high = min(high, 0.0) if limit.inlet > 0 > limit.outlet else high
                low = max(low, 0.0) if limit.outlet > 0 > limit.inlet else low
    return low, high


def _free_choice(net: Scaled, s: str, v: str) -> Choice:
    low, high = net.free[s, v]
    most = abs(net.injections[s, v]) + sum(
        max(map(abs, net.flow_bounds[s, a])) for a, ends in net.ends.items() if v in ends
    )
    return Choice(
        "free", v, "", 0.0, (max(-high, -most), min(-low, most)), net.potential_bounds[s, v]
    )
