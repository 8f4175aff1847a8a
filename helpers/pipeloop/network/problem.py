"""A case and a task: what may be decided, and at what price. Every method starts here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import copysign, inf, isclose, isfinite
from typing import NamedTuple

from pipeloop.network import laws
from pipeloop.network.case import Case, Interval, Scenario
from pipeloop.network.catalogue import Catalogue, Size, illustrative_catalogue
from pipeloop.network.curves import Curve, PowerLaw
from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Arc, Element, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.frontier import (
    combinations,
    combined_loops,
    efficient_combinations,
    lower_hull,
)
from pipeloop.network.graph import connected_parts, first_of_group
from pipeloop.network.kinds import kind_of
from pipeloop.network.modes import Mode

TASKS = ("loop", "split", "size", "candidates")
LEAST_FRACTION = 1e-12  # of a pipe's length; less is the rounding of the other fractions


class Option(NamedTuple):
    """One way to build a conduit. With infinite resistance there is no pipe."""

    diameters_mm: tuple[float, ...]  # the loops, or the one new size; empty if unchanged
    resistance: float
    cost: float
    flow_min: float
    flow_max: float
    curve: Curve | None = None  # drop = resistance · curve.drop(flow); None: the power law
    one_way: int = 0  # +1 or −1: it shuts rather than carry flow of the other sign


NO_PIPE = Option((), inf, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Problem:
    """One design is sought for all of the case's scenarios.

    With `given`, the design is fixed and only the settings are sought. Candidates exist only in
    the task `candidates`. Loops can be shut only when there are several scenarios.
    """

    case: Case
    task: str = "loop"
    max_loops: int = 3
    all_combinations: bool = False
    given: Design | None = None
    closable_loops: bool | None = None  # to treat one scenario as one among several

    def __post_init__(self) -> None:
        if self.task not in TASKS:
            raise InputError(f'There is no task "{self.task}". Choose from: {", ".join(TASKS)}.')
        if self.max_loops < 0:
            raise InputError(f"The number of loops cannot be negative, but is {self.max_loops}.")
        if self.task == "split" and any(scenario.outages for scenario in self.case.scenarios):
            raise InputError('A partial loop cannot stand in for a lost pipe. Use the task "loop".')

    def require_sized_pipes(self) -> None:
        """Refuse a task that leaves out the placeholders, if the network then falls apart."""
        unsized = [pipe for pipe in self.case.pipes if pipe.is_unsized and not pipe.closed]
        if self.task == "size" or not unsized:
            return
        parts = connected_parts(self.case.node_by_id, ((a.from_node, a.to_node) for a in self.arcs))
        part_of = first_of_group(parts)
        if needed := [p.id for p in unsized if part_of[p.from_node] != part_of[p.to_node]]:
            raise InputError(
                f"{self.case.name} cannot do without the pipes {listed(needed)}, which have no "
                'diameter yet. Choose theirs with the task "size" (--task size).'
            )

    def frozen_at(self, flows: Mapping[str, float]) -> "Problem":
        """The problem with Darcy-Weisbach friction frozen at these flows. Others are unchanged."""
        if not self.case.friction_depends_on_flow:
            return self
        return replace(self, case=self.case.frozen_at(flows))

    @property
    def loops_can_close(self) -> bool:
        several = len(self.case.scenarios) > 1
        wanted = several if self.closable_loops is None else self.closable_loops
        return wanted and self.task in ("loop", "split")

    @cached_property
    def catalogue(self) -> Catalogue:
        return self.case.catalogue or illustrative_catalogue(self.case.fluid)

    @cached_property
    def arcs(self) -> tuple[Arc, ...]:
        """Everything that can carry flow."""
        return tuple(
            arc
            for arc in self.case.arc_by_id.values()
            if (arc.build_cost is None or self.task == "candidates")
            and not (isinstance(arc, Pipe) and arc.closed)
            and not (isinstance(arc, Pipe) and arc.is_unsized and self.task != "size")
        )

    @cached_property
    def conduits(self) -> tuple[Arc, ...]:
        """The arcs that follow the pipe law: pipes and drag resistors."""
        return tuple(a for a in self.arcs if isinstance(a, Pipe) or kind_of(a).law(self.case, a))

    @cached_property
    def controls(self) -> tuple[Element, ...]:
        """The arcs that have modes: all others, short pipes included."""
        conduits = {arc.id for arc in self.conduits}
        return tuple(a for a in self.arcs if isinstance(a, Element) and a.id not in conduits)

    @cached_property
    def modes(self) -> Mapping[str, tuple[Mode, ...]]:
        """Each control's modes. A candidate that is not built is in `modes.UNBUILT` instead."""
        return {e.id: kind_of(e).modes(self.case, e) for e in self.controls}

    def modes_in(self, element: Element, scenario: Scenario) -> tuple[Mode, ...]:
        """A control's modes in one scenario."""
        return self.modes[element.id]

    def in_scenario(self, arc: Arc, option: Option, scenario: Scenario) -> Option:
        """What a conduit's option is in one scenario, at the same cost."""
        if arc.id in scenario.outages and isfinite(option.resistance):
            return self.option(arc, option.diameters_mm, lost=True)._replace(cost=option.cost)
        return option

    def curve(self, option: Option) -> Curve:
        return option.curve or PowerLaw(self.case.fluid.flow_exponent)

    def drop(self, option: Option, flow: float) -> float:
        """The fall in potential along a conduit."""
        if option.curve is None:
            return option.resistance * copysign(abs(flow) ** self.case.fluid.flow_exponent, flow)
        return option.resistance * float(option.curve.drop(flow))

    @cached_property
    def groups(self) -> Mapping[str, tuple[str, ...]]:
        """The sets of candidates of which exactly one is built."""
        groups: dict[str, tuple[str, ...]] = {}
        for arc in self.arcs:
            if arc.group is not None and arc.build_cost is not None:
                groups[arc.group] = (*groups.get(arc.group, ()), arc.id)
        return groups

    @cached_property
    def designable(self) -> frozenset[str]:
        """The pipes that the task may loop or size."""
        if self.task == "candidates":
            return frozenset()
        pipes = [arc for arc in self.arcs if isinstance(arc, Pipe) and not arc.fixed]
        if self.task == "size" and any(pipe.placeholder for pipe in self.case.pipes):
            pipes = [pipe for pipe in pipes if pipe.placeholder]
        return frozenset(pipe.id for pipe in pipes)

    @cached_property
    def options(self) -> Mapping[str, tuple[Option, ...]]:
        """Each conduit's options, from the highest resistance to the lowest.

        For `split` these are the frontier's corners, which a pipe may mix. A candidate has two:
        not built, and built.
        """
        return {
            arc.id: tuple(sorted(self._options(arc), key=lambda o: (-o.resistance, o.cost)))
            for arc in self.conduits
        }

    def option(self, arc: Arc, diameters_mm: tuple[float, ...] = (), lost: bool = False) -> Option:
        """A conduit with these loops or this size; if `lost`, what remains of it in an outage."""
        if not isinstance(arc, Pipe):
            law = kind_of(arc).law(self.case, arc)
            assert law is not None
            cost = arc.build_cost or 0.0
            return Option((), law.resistance, cost, arc.flow_min, arc.flow_max, law.curve)
        sizes = [self.size(arc, diameter_mm) for diameter_mm in diameters_mm]
        return self._pipe_option(arc, sizes, lost)

    def mixed(self, arc: Arc, segments: tuple[Segment, ...], lost: bool = False) -> Option:
        """A conduit whose segments lie in series; the rest of its length is unchanged."""
        parts = [(s.fraction, self.option(arc, s.diameters_mm, lost)) for s in segments]
        rest = 1 - sum(segment.fraction for segment in segments)
        if rest > LEAST_FRACTION:
            parts.append((rest, self.option(arc, (), lost)))
        parts = [(fraction, option) for fraction, option in parts if fraction > 0]
        return Option(
            tuple(d for segment in segments for d in segment.diameters_mm),
            sum(fraction * option.resistance for fraction, option in parts),
            sum(fraction * option.cost for fraction, option in parts),
            max(option.flow_min for _, option in parts),
            min(option.flow_max for _, option in parts),
            one_way=parts[0][1].one_way,
        )

    def cost(self, design: Design) -> float:
        arcs = self.case.arc_by_id
        pipes = sum(self.mixed(arcs[id], segments).cost for id, segments in design.pipes.items())
        return float(pipes + sum(arcs[id].build_cost or 0.0 for id in design.built))

    def size(self, pipe: Pipe, diameter_mm: float) -> Size:
        """The catalogue's row for a diameter."""
        for size in self.catalogue.sizes_for(pipe):
            if isclose(size.diameter_mm, diameter_mm, rel_tol=1e-9, abs_tol=1e-6):
                return size
        raise InputError(f'Pipe "{pipe.id}": {diameter_mm:g} mm is not in the catalogue.')

    def _pipe_option(self, pipe: Pipe, sizes: list[Size], lost: bool = False) -> Option:
        if self.task == "size" and sizes:
            resistance = inf if lost else laws.sized_resistance(self.case, pipe, sizes[0])
            capacity = laws.capacity(self.case, sizes[0])
        else:
            resistance, capacity = laws.corridor(self.case, pipe, sizes, lost)
        low, high = self._flow_limits(pipe, sizes) if isfinite(resistance) else (0.0, 0.0)
        price = pipe.cost_factor * pipe.length_km * sum(size.cost_per_km for size in sizes)
        return Option(
            tuple(size.diameter_mm for size in sizes),
            resistance,
            price + (pipe.build_cost or 0.0),
            max(low, -capacity),
            min(high, capacity),
            one_way=int(pipe.check_valve),
        )

    def _flow_limits(self, pipe: Pipe, sizes: list[Size]) -> Interval:
        growth = 1.0
        if self.task == "size" and sizes and self.catalogue.rule == "li-2023":
            growth = (sizes[0].diameter_mm / pipe.diameter_mm) ** 2  # that paper's (2)
        low = max(pipe.flow_min, 0.0) if pipe.check_valve else pipe.flow_min
        return growth * low, growth * pipe.flow_max

    def _options(self, arc: Arc) -> list[Option]:
        if self.given is not None:
            if arc.build_cost is not None and arc.id not in self.given.built:
                return [NO_PIPE]
            return [self.mixed(arc, self.given.pipes.get(arc.id, ()))]
        if arc.build_cost is not None:
            return [NO_PIPE, self.option(arc)]
        if arc.id not in self.designable:
            return [self.option(arc)]
        assert isinstance(arc, Pipe)
        if self.task == "size":
            return [self._pipe_option(arc, [size]) for size in self.catalogue.sizes_for(arc)]
        return self._loop_options(arc)

    def _loop_options(self, pipe: Pipe) -> list[Option]:
        sizes = [size for size in self.catalogue.sizes_for(pipe) if size.diameter_mm > 0]
        shares = tuple(laws.loop_share(self.case, pipe, size) for size in sizes)
        prices = tuple(size.cost_per_km for size in sizes)
        alpha = self.case.fluid.flow_exponent
        chosen = efficient_combinations(shares, prices, self.max_loops, alpha)
        # A mix of the corners can do all that another option can, except carry more flow.
        limited = any(isfinite(laws.capacity(self.case, size)) for size in sizes)
        if self.task == "loop" or limited:
            singles = combinations(len(sizes), min(self.max_loops, 1))
            every = combinations(len(sizes), self.max_loops)
            chosen = every if self.all_combinations else tuple(dict.fromkeys(singles + chosen))
        if limited or self.case.frozen_flows:
            return [self._pipe_option(pipe, [sizes[row] for row in rows]) for rows in chosen]
        # The same as above, without working out each loop's share again for every combination.
        bare = self._pipe_option(pipe, [])
        limits = bare.flow_min, bare.flow_max, bare.curve, bare.one_way
        priced_km = pipe.cost_factor * pipe.length_km
        diameters = tuple(size.diameter_mm for size in sizes)
        return [
            Option(loops, bare.resistance * ratio, priced_km * price, *limits)
            for loops, ratio, price in combined_loops(chosen, diameters, shares, prices, alpha)
        ]


def operated(
    problem: Problem, design: Design, scenario: Scenario, arc: Arc, loops_closed: bool
) -> Option:
    """A conduit as it stands in one scenario."""
    if arc.build_cost is not None and arc.id not in design.built:
        return NO_PIPE
    segments = () if loops_closed else design.pipes.get(arc.id, ())
    return problem.in_scenario(arc, problem.mixed(arc, segments), scenario)


def efficient_frontier(options: tuple[Option, ...]) -> list[Option]:
    """The options on the efficient frontier, from the highest resistance to the lowest."""
    hull = lower_hull([o.resistance for o in options], [o.cost for o in options])
    return [options[index] for index in hull]


frontier = efficient_frontier
