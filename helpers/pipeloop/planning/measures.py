"""What can be built: loops, stations and pipes on new routes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import TYPE_CHECKING, Any, Literal

from pipeloop.network import arguments, laws
from pipeloop.network.case import Case
from pipeloop.network.elements import Arc, Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.problem import Problem
from pipeloop.planning.routing import Position

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal[
    "loop",
    "compressor",
    "control_valve",
    "new_pipe",
    "new_pipe_with_compressor",
    "new_pipe_with_control_valve",
]


@dataclass(frozen=True)
class Measure:
    """One thing to build. A station works from `from_node` towards `to_node`.

    A loop follows `arc`. A station stands in `arc` and the pipes parallel to it, at the node `at`,
    or beside `arc` if there is no `at`. A new pipe's station stands at its `to_node`.
    """

    kind: Kind
    from_node: str
    to_node: str
    cost: float
    arc: str | None = None
    at: str | None = None
    diameter_mm: float | None = None
    length_km: float | None = None
    ratio_max: float | None = None
    flow_max: float | None = None  # through a compressor, in million m³ per day
    power_mw: float | None = None
    station_cost: float = 0.0  # the part of the cost that is not a pipe's
    number: int = 1  # tells equal pipes in one place apart
    route: tuple[Position, ...] = field(default=(), repr=False, compare=False)

    @property
    def id(self) -> str:
        name = f"{self.kind} {self.arc or f'{self.from_node}-{self.to_node}'}"
        return name if self.number == 1 else f"{name} #{self.number}"

    @property
    def description(self) -> str:
        words = (
            f"{self.kind.replace('_', ' ').capitalize()} from {self.from_node} to {self.to_node}"
        )
        if self.arc is not None:
            words += f" in {self.arc} at {self.at}" if self.at else f" beside {self.arc}"
        if self.diameter_mm is not None:
            words += f", {self.length_km:.4g} km of {self.diameter_mm:g} mm"
        if self.power_mw is not None:
            words += f", {self.power_mw:.3g} MW for {self.flow_max:g} mcm/day"
            words += f" at a ratio of {self.ratio_max:g}"
        return words

    def record(self) -> dict[str, Any]:
        """The measure as it stands in a result."""
        fields = dict(vars(self), route=[list(point) for point in self.route])
        ends = {"from": fields.pop("from_node"), "to": fields.pop("to_node")}
        return {"id": self.id, "kind": self.kind, "description": self.description} | ends | fields

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Measure":
        fields = {key: value for key, value in record.items() if key in cls.__dataclass_fields__}
        fields["route"] = tuple(map(tuple, fields.get("route") or ()))
        return cls(from_node=record["from"], to_node=record["to"], **fields)


def listed_measures(measures: Iterable[Measure]) -> list[Measure]:
    """A user's measures, checked."""
    if not isinstance(measures, Iterable):
        raise arguments.fault("measures", "a list, such as `propose` gives", measures)
    return [arguments.instance("Each of the measures", item, Measure) for item in measures]


def total_cost(measures: Iterable[Measure]) -> float:
    return float(sum(measure.cost for measure in measures))


def measures_table(measures: Iterable[Measure]) -> "pd.DataFrame":
    """One row for each measure."""
    import pandas as pd

    columns = ["kind", "from", "to", "arc", "length_km", "diameter_mm", "ratio_max", "power_mw"]
    records = [measure.record() for measure in listed_measures(measures)]
    return pd.DataFrame(records, columns=[*columns, "cost"])


def corridors(case: Case) -> dict[str, tuple[Arc, ...]]:
    """For each arc in service, the pipes between its two nodes; an element stands alone."""
    members: dict[object, list[Arc]] = defaultdict(list)
    for arc in Problem(case).arcs:
        key = frozenset((arc.from_node, arc.to_node)) if isinstance(arc, Pipe) else arc.id
        members[key].append(arc)
    return {arc.id: tuple(arcs) for arcs in members.values() for arc in arcs}


def laid_pipe(case: Case, measure: Measure) -> Pipe:
    """The pipe of a loop or a new route. It has the wall of the pipe it follows, or a usual one."""
    assert measure.diameter_mm is not None and measure.length_km is not None
    is_loop = measure.kind == "loop"
    model = case.arc_by_id[str(measure.arc)] if is_loop else usual_pipe(case)
    assert isinstance(model, Pipe)
    sizes = Problem(case).catalogue.sizes_for(model)
    size = next((size for size in sizes if size.diameter_mm == measure.diameter_mm), None)
    if size is None:
        raise InputError(f"{measure.id}: {measure.diameter_mm:g} mm is not in the catalogue.")
    wall_at_mm = model.diameter_mm if is_loop and size.roughness is None else size.diameter_mm
    return Pipe(
        measure.id,
        measure.from_node,
        measure.to_node,
        measure.length_km,
        size.diameter_mm,
        roughness=model.roughness if size.roughness is None else size.roughness,
        friction_factor=laws.friction(case, model, wall_at_mm, size.roughness),
        flow_min=-size.flow_max,
        flow_max=size.flow_max,
        check_valve=is_loop and model.check_valve,
        build_cost=measure.cost,
    )


def usual_pipe(case: Case) -> Pipe:
    """The pipe of median diameter, which a new route takes after."""
    middle_mm = median(pipe.diameter_mm for pipe in case.pipes)
    return min(case.pipes, key=lambda pipe: abs(pipe.diameter_mm - middle_mm))
