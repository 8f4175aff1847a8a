"""A case with measures added to it as candidates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from pipeloop.network.case import Case
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Arc, Element, Limit, Node, Pipe
from pipeloop.network.problem import Problem
from pipeloop.planning.measures import Measure, corridors, laid_pipe
from pipeloop.scaling import typical_flow

Value = TypeVar("Value")

FLOW_MARGIN = 3.0  # a station on a cycle needs some limit: this many times the typical flow
STATION_OFFSET = 0.15  # how far along its pipe a station is drawn


@dataclass(frozen=True)
class Extension:
    """`arcs` names each measure's candidates."""

    case: Case
    arcs: Mapping[Measure, tuple[str, ...]]

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.case, "candidates")

    @cached_property
    def everything(self) -> Design:
        return Design(built=tuple(id for ids in self.arcs.values() for id in ids))

    def measures_in(self, design: Design) -> tuple[Measure, ...]:
        """A new pipe without its station is a dead end, so a measure counts only as a whole."""
        return tuple(m for m, ids in self.arcs.items() if set(ids) <= set(design.built))


def extend(case: Case, measures: Iterable[Measure], optional: bool = True) -> Extension:
    """The case with the measures. If they are `optional`, each site may also stay empty."""
    builder = _Builder(case)
    ordered = list(dict.fromkeys(measures))
    for measure in ordered:
        if measure.at is not None:
            builder.open_site(measure, optional)
    arcs = {measure: builder.add(measure, optional) for measure in ordered}
    extended = replace(
        case,
        nodes=tuple(builder.nodes.values()),
        pipes=tuple(arc for arc in builder.arcs.values() if isinstance(arc, Pipe)),
        elements=tuple(arc for arc in builder.arcs.values() if isinstance(arc, Element)),
    )
    return Extension(extended, arcs)


def station_flow_limit(case: Case) -> float:
    return FLOW_MARGIN * max(map(typical_flow, case.scenarios))


def carried_over(
    state: State, old: Extension, new: Extension, like: Mapping[Measure, Measure]
) -> State:
    """A state of one extension as far as it applies to another.

    `like` names, for a new measure, the old one that it replaces.
    """
    added = set(old.everything.built) | set(new.everything.built)
    old_arc = {id: id for id in new.case.arc_by_id if id not in added}
    for measure, ids in new.arcs.items():
        old_arc.update(zip(ids, old.arcs.get(like.get(measure, measure), ()), strict=False))
    old_node = {id: id for id in new.case.node_by_id}
    for ids in new.arcs.values():
        if len(ids) == 2 and ids[0] in old_arc:  # the node between a new pipe and its station
            new_pipe, old_pipe = new.case.arc_by_id[ids[0]], old.case.arc_by_id[old_arc[ids[0]]]
            old_node[new_pipe.to_node] = old_pipe.to_node
    return State(
        _renamed(state.flows, old_arc),
        _renamed(state.pressures, old_node),
        _renamed(state.settings, old_arc),
        state.injections,
    )


def _renamed(values: Mapping[str, Value], old_id: Mapping[str, str]) -> dict[str, Value]:
    return {id: values[old] for id, old in old_id.items() if old in values}


class _Builder:
    def __init__(self, case: Case) -> None:
        self.case, self.corridors = case, corridors(case)
        self.nodes, self.arcs = dict(case.node_by_id), dict(case.arc_by_id)
        self.inner_node: dict[tuple[str, str], str] = {}  # by the corridor's first arc and its end
        self.flow_limit = station_flow_limit(case)

    def add(self, measure: Measure, optional: bool) -> tuple[str, ...]:
        if measure.kind == "loop":
            followed = self.arcs[str(measure.arc)]  # whose ends a station may have moved
            loop = replace(laid_pipe(self.case, measure), from_node=followed.from_node)
            return (self._add_arc(replace(loop, to_node=followed.to_node)),)
        if measure.kind == "new_pipe":
            return (self._add_arc(laid_pipe(self.case, measure)),)
        if measure.arc is None:
            return self._add_pipe_with_station(measure)
        station = self._station(measure)
        if measure.at is not None:
            inner = self.inner_node[measure.arc, measure.at]
            ends = (measure.at, inner) if measure.at == measure.from_node else (inner, measure.at)
            station = replace(station, from_node=ends[0], to_node=ends[1])
            station = replace(
                station, modes=("active", "bypass"), group=inner if optional else None
            )
        return (self._add_arc(station),)

    def open_site(self, measure: Measure, optional: bool) -> None:
        """Moves one end of a corridor to a new node, which leaves a gap for a station."""
        arc_id, at = str(measure.arc), str(measure.at)
        if (arc_id, at) in self.inner_node:
            return
        here = self.nodes[at]
        there = self.nodes[measure.to_node if at == measure.from_node else measure.from_node]
        low = min(here.pressure_min, there.pressure_min)
        high = max(here.pressure_max, there.pressure_max)
        inner = self._add_node(f"{arc_id} at {at}", here, (there.x, there.y), low, high)
        self.inner_node[arc_id, at] = inner
        for member in self.corridors[arc_id]:
            arc = self.arcs[member.id]
            from_node, to_node = (inner if id == at else id for id in (arc.from_node, arc.to_node))
            self.arcs[arc.id] = replace(arc, from_node=from_node, to_node=to_node)
        if optional:  # with no flow limit: an empty site must change nothing, or the bound is wrong
            gap = Element(f"no station {inner}", "short_pipe", at, inner, build_cost=0, group=inner)
            self._add_arc(gap)

    def _add_pipe_with_station(self, measure: Measure) -> tuple[str, str]:
        start, end = self.nodes[measure.from_node], self.nodes[measure.to_node]
        towards = measure.route[-2] if measure.route else (None, None)
        low = min(start.pressure_min, end.pressure_min) if measure.power_mw is None else 0.0
        inner = self._add_node(f"{measure.id} end", end, towards, low, start.pressure_max)
        pipe_cost = measure.cost - measure.station_cost
        pipe = replace(laid_pipe(self.case, measure), to_node=inner, build_cost=pipe_cost)
        station = replace(self._station(measure), from_node=inner)
        return self._add_arc(pipe), self._add_arc(replace(station, id=f"{measure.id} station"))

    def _station(self, measure: Measure) -> Element:
        station = Element(
            measure.id,
            "control_valve",
            measure.from_node,
            measure.to_node,
            modes=("active", "closed"),
            flow_min=-self.flow_limit,
            flow_max=self.flow_limit,
            build_cost=measure.station_cost,
        )
        if measure.flow_max is None:
            return station
        envelope = (Limit(1.0, 0.0, 0.0, measure.flow_max),)
        return replace(station, kind="compressor", ratio_max=measure.ratio_max, envelope=envelope)

    def _add_node(
        self, name: str, at: Node, towards: Sequence[float | None], low: float, high: float
    ) -> str:
        x, y = (
            here if here is None or there is None else here + STATION_OFFSET * (there - here)
            for here, there in zip((at.x, at.y), towards, strict=True)
        )
        node = Node(_unused(name, self.nodes), low, high, x, y, at.height_m)
        self.nodes[node.id] = node
        return node.id

    def _add_arc(self, arc: Arc) -> str:
        arc = replace(arc, id=_unused(arc.id, self.arcs))
        self.arcs[arc.id] = arc
        return arc.id


def _unused(name: str, taken: Mapping[str, object]) -> str:
    names = (name if copy == 1 else f"{name} ({copy})" for copy in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)
