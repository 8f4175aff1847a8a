"""A case and a task: what may be decided, and at what price. Every method starts here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import copysign, inf, isclose, isfinite, isinf

from pipeloop.network import laws
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size, illustrative_catalogue
from pipeloop.network.curves import Curve, PowerLaw
from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Arc, Element, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.graph import connected_parts, first_of_group
from pipeloop.network.kinds import kind_of
from pipeloop.network.kinds.base import AutomaticKind
from pipeloop.network.modes import Mode, restricted
from pipeloop.network.options import (
    NO_PIPE,
    Option,
    efficient_frontier,
    element_option,
    in_a_row,
    loop_options,
    own_flow_limits,
    pipe_option,
)

TASKS = ("loop", "split", "size", "candidates", "renew")
LEAST_FRACTION = 1e-12  # of a pipe's length; less is the rounding of the other fractions
SAME_DIAMETER_MM = 1e-6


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
        return wanted and self.task in ("loop", "split", "renew") and not self.case.loops_stay_open

    def including(self, scenario: Scenario) -> "Problem":
        """The problem that knows of every pipe and valve that this scenario brings into use."""
        if not (scenario.statuses or scenario.settings) or scenario in self.case.scenarios:
            return self
        case = replace(self.case, scenarios=(*self.case.scenarios, scenario))
        return replace(self, case=case, closable_loops=self.loops_can_close)

    @cached_property
    def beyond_power_law(self) -> str | None:
        """The first thing, in words, that the papers' models have no place for."""
        case, scenarios = self.case, self.case.scenarios
        automatic = [e.id for e in case.elements if isinstance(kind_of(e), AutomaticKind)]
        lossy = [pipe.id for pipe in case.pipes if pipe.minor_loss and case.fluid.name == "water"]
        tanks = [id for s in scenarios for id in (*s.empty_tanks, *s.full_tanks)]
        is_limited = isfinite(case.velocity_max_m_per_s)
        found = {
            "the pumps or valves": automatic,
            "the emitters at": [node.id for node in case.nodes if node.emitter_coefficient],
            "the minor losses of": lossy,
            "the changing status of": [id for s in scenarios for id in s.statuses],
            "the empty or full tanks": tanks,
            "the lifted velocity limit of": [
                s.name for s in scenarios if s.any_velocity and is_limited
            ],
        }
        named = (f"{what} {listed(ids)}" for what, ids in found.items() if ids)
        return next(named, "real gas" if case.is_real_gas else None)

    @cached_property
    def follows_state(self) -> bool:
        """Whether no control or free injection is an operator's choice, so simulation is exact."""
        case = self.case
        return all(
            all(kind_of(e).follows_state(scenario.element(e)) for e in self.controls)
            and all(
                len(set(case.pressure_limits(case.node_by_id[id], scenario))) == 1
                for id, (low, high) in scenario.free.items()
                if low < high
            )
            for scenario in case.scenarios
        )

    @cached_property
    def catalogue(self) -> Catalogue:
        return self.case.catalogue or illustrative_catalogue(self.case.fluid)

    @cached_property
    def arcs(self) -> tuple[Arc, ...]:
        """Everything that can carry flow."""
        scenarios = self.case.scenarios
        return tuple(
            arc
            for arc in self.case.arc_by_id.values()
            if (arc.build_cost is None or self.task == "candidates")
            and not (isinstance(arc, Pipe) and arc.closed and all(s.closes(arc) for s in scenarios))
            and not (isinstance(arc, Pipe) and arc.is_unsized and self.task != "size")
        )

    @cached_property
    def conduits(self) -> tuple[Arc, ...]:
        """The arcs with a flow law in some scenario: pipes, pumps, drag resistors and the like."""
        return tuple(arc for arc in self.arcs if isinstance(arc, Pipe) or self._has_law(arc))

    def _has_law(self, element: Element) -> bool:
        variants = {element, *(scenario.element(element) for scenario in self.case.scenarios)}
        return any(kind_of(element).law(self.case, variant) for variant in variants)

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
        run = scenario.element(element)
        modes = self.modes[element.id] if run is element else kind_of(run).modes(self.case, run)
        return restricted(modes, *scenario.directions(element))

    def in_scenario(self, arc: Arc, option: Option, scenario: Scenario) -> Option:
        """What a conduit's option is in one scenario, at the same cost."""
        if isinf(option.resistance):
            return option
        if isinstance(arc, Pipe):
            is_shut = scenario.closes(arc)
            if arc.id in scenario.outages:
                left = self.option(arc, option.diameters_mm, True, option.replaces)
                option = left._replace(cost=option.cost)
            if scenario.any_velocity and isfinite(self.case.velocity_max_m_per_s):
                option = self._at_any_velocity(arc, option)
        else:
            run = scenario.element(arc)
            is_shut = kind_of(run).is_shut(run)
            if run is not arc:
                option = self.option(run)._replace(cost=option.cost)
        forward, backward = scenario.directions(arc)
        backward = backward and option.one_way <= 0
        if is_shut or not (forward or backward):
            return Option(option.diameters_mm, inf, option.cost, 0.0, 0.0, replaces=option.replaces)
        if not forward:
            return option._replace(flow_max=min(option.flow_max, 0.0), one_way=-1)
        if not (backward or option.one_way):
            return option._replace(flow_min=max(option.flow_min, 0.0), one_way=1)
        return option

    def _at_any_velocity(self, pipe: Pipe, option: Option) -> Option:
        corridors = self.stretches(pipe, option)
        if not corridors:
            return option
        low, high = own_flow_limits(self.case, self.task, pipe, corridors[0].sizes)
        most = min(c.capacity([size.flow_max for size in c.sizes]) for c in corridors)
        return option._replace(flow_min=max(low, -most), flow_max=min(high, most))

    def stretches(self, arc: Arc, option: Option) -> tuple[laws.Corridor, ...]:
        """The parallel pipes along each stretch. Other conduits have none."""
        if option.corridors or isinf(option.resistance):
            return option.corridors
        return self.option(arc, option.diameters_mm, replaces=option.replaces).corridors

    def capacity(self, arc: Arc, option: Option, pressure: float) -> float:
        """The most that a conduit may carry, by the velocity at its low end's pressure."""
        corridors = self.stretches(arc, option)
        return min((c.capacity_at(self.case, pressure) for c in corridors), default=inf)

    def velocity(self, arc: Arc, option: Option, flow: float, pressure: float) -> float:
        """In m/s, in the fastest of a conduit's pipes."""
        pipes = [
            (size.diameter_mm, part)
            for corridor in self.stretches(arc, option)
            for size, part in zip(corridor.sizes, corridor.flows(flow), strict=True)
            if part
        ]
        if pipes and pressure <= 0 and self.case.fluid.name == "gas":
            return inf
        return max((self.case.fluid.velocity(x, size, pressure) for size, x in pipes), default=0.0)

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
        """The pipes that the task may change."""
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

    def option(
        self,
        arc: Arc,
        diameters_mm: tuple[float, ...] = (),
        lost: bool = False,
        replaces: bool = False,
    ) -> Option:
        """A conduit with these loops or this size; if `lost`, what remains of it in an outage."""
        key = arc, tuple(diameters_mm), lost, replaces
        option = self._known_options.get(key)
        if option is None:
            if isinstance(arc, Pipe):
                sizes = [self.size(arc, diameter_mm) for diameter_mm in diameters_mm]
                option = pipe_option(self.case, self.task, arc, sizes, lost, replaces)
            else:
                option = element_option(self.case, arc)
            self._known_options[key] = option
        return option

    @cached_property
    def _known_options(self) -> dict[tuple, Option]:
        return {}

    def mixed(
        self, arc: Arc, segments: tuple[Segment, ...], lost: bool = False, replaces: bool = False
    ) -> Option:
        """A conduit whose segments lie in series; the rest of its length is unchanged."""
        parts = [(s.fraction, self.option(arc, s.diameters_mm, lost, replaces)) for s in segments]
        rest = 1 - sum(segment.fraction for segment in segments)
        if rest > LEAST_FRACTION:
            parts.append((rest, self.option(arc, (), lost)))
        parts = [(fraction, option) for fraction, option in parts if fraction > 0]
        if len(parts) == 1 and parts[0][0] == 1:
            return parts[0][1]
        return in_a_row(parts, PowerLaw(self.case.fluid.flow_exponent))

    def built_as(self, arc: Arc, design: Design) -> Option:
        """A conduit under a design."""
        if arc.build_cost is not None and arc.id not in design.built:
            return NO_PIPE
        segments = design.pipes.get(arc.id)
        if not segments:
            return self.option(arc)
        return self.mixed(arc, segments, replaces=arc.id in design.replaced)

    def design(self, chosen: Mapping[str, Option]) -> Design:
        """The design that takes these options of conduits, each along its whole length."""
        arcs = self.case.arc_by_id
        return Design(
            {id: (Segment(1, o.diameters_mm),) for id, o in chosen.items() if o.diameters_mm},
            tuple(
                id
                for id, o in chosen.items()
                if arcs[id].build_cost is not None and o.resistance < inf
            ),
            tuple(id for id, option in chosen.items() if option.replaces),
        )

    def cost(self, design: Design) -> float:
        arcs = self.case.arc_by_id
        priced = [arc.id for arc in self.conduits] if self.task == "renew" else design.pipes
        pipes = sum(self.built_as(arcs[id], design).cost for id in priced)
        return float(pipes + sum(arcs[id].build_cost or 0.0 for id in design.built))

    def size(self, pipe: Pipe, diameter_mm: float) -> Size:
        """The catalogue's row for a diameter."""
        for size in self.catalogue.sizes_for(pipe):
            if isclose(size.diameter_mm, diameter_mm, abs_tol=SAME_DIAMETER_MM):
                return size
        raise InputError(f'Pipe "{pipe.id}": {diameter_mm:g} mm is not in the catalogue.')

    def _options(self, arc: Arc) -> list[Option]:
        if self.given is not None:
            return [self.built_as(arc, self.given)]
        if arc.build_cost is not None:
            return [NO_PIPE, self.option(arc)]
        if arc.id not in self.designable:
            return [self.option(arc)]
        assert isinstance(arc, Pipe)
        case, task, sizes = self.case, self.task, self.catalogue.sizes_for(arc)
        if task == "size":
            return [pipe_option(case, task, arc, [size]) for size in sizes]
        options = loop_options(case, task, arc, sizes, self.max_loops, self.all_combinations)
        if task == "renew":
            options += [pipe_option(case, task, arc, [size], replaces=True) for size in sizes]
        return options


def operated(
    problem: Problem, design: Design, scenario: Scenario, arc: Arc, loops_closed: bool
) -> Option:
    """A conduit as it stands in one scenario."""
    has_loops = arc.id in design.pipes and arc.id not in design.replaced
    option = problem.option(arc) if loops_closed and has_loops else problem.built_as(arc, design)
    return problem.in_scenario(arc, option, scenario)


frontier = efficient_frontier  # its name in the first release
