"""The prices of the measures that a case allows."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from math import ceil, floor, log10
from os import PathLike

from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.catalogue import Size
from pipeloop.network.elements import Arc, Pipe
from pipeloop.network.fluids import Gas
from pipeloop.network.problem import Problem
from pipeloop.planning.costs import Costs, costs_for
from pipeloop.planning.measures import Kind, Measure, corridors, usual_pipe
from pipeloop.planning.raster import SYNTHETIC, Raster, read_raster, synthetic_raster
from pipeloop.planning.routing import Router
from pipeloop.planning.scope import plannable


class Estimator:
    """Makes priced measures for one case.

    `costs` is a `Costs` or a table's path; `raster` a `Raster`, a grid's path or "synthetic".
    """

    def __init__(
        self,
        case: Case,
        costs: Costs | str | PathLike[str] | None = None,
        raster: Raster | str | PathLike[str] | None = None,
    ) -> None:
        case = plannable(case)
        if isinstance(raster, str) and raster == SYNTHETIC:
            raster = synthetic_raster(case)
        elif isinstance(raster, str | PathLike):
            raster = read_raster(raster)
        elif not isinstance(raster, Raster | None):
            cure = " An array needs its place: Raster(array, (left, right, bottom, top))."
            raise arguments.fault("raster", f'a Raster, a file or "{SYNTHETIC}"', raster, cure)
        self.case, self.costs, self.router = case, costs_for(case, costs), Router(case, raster)
        self.catalogue = Problem(case).catalogue
        self.builds_stations = isinstance(case.fluid, Gas)

    @cached_property
    def corridors(self) -> Mapping[str, tuple[Arc, ...]]:
        return corridors(self.case)

    @cached_property
    def arcs_at(self) -> Mapping[str, list[Arc]]:
        """The first arc of each corridor that ends at a node."""
        found: dict[str, list[Arc]] = {node.id: [] for node in self.case.nodes}
        for first in dict.fromkeys(arcs[0] for arcs in self.corridors.values()):
            found[first.from_node].append(first)
            found[first.to_node].append(first)
        return found

    def neighbours(self, node: str) -> list[str]:
        return [a.to_node if a.from_node == node else a.from_node for a in self.arcs_at[node]]

    def loops(self, arc: Arc) -> list[Measure]:
        """A loop of each diameter along the arc's corridor, the thinnest first."""
        pipes = [p for p in self.corridors[arc.id] if isinstance(p, Pipe) and not p.fixed]
        if not pipes:
            return []
        shortest = min(pipes, key=lambda p: (p.cost_factor * p.length_km, -p.diameter_mm))
        return self.loops_beside(shortest)

    def loops_beside(self, pipe: Arc) -> list[Measure]:
        assert isinstance(pipe, Pipe)
        loop = Measure("loop", pipe.from_node, pipe.to_node, 0.0, pipe.id, length_km=pipe.length_km)
        return self._in_every_size(loop, pipe, pipe.cost_factor * pipe.length_km)

    def new_pipes(self, from_node: str, to_node: str) -> list[Measure]:
        """A pipe of each diameter on the cheapest route, the thinnest first."""
        route = self.router.route(from_node, to_node) if self.case.pipes else None
        if route is None or from_node == to_node:
            return []
        pipe = Measure("new_pipe", from_node, to_node, 0.0, length_km=route.length_km)
        priced_km = self.costs.new_pipe_factor * route.priced_km
        pipe = replace(pipe, route=route.points)
        return self._in_every_size(pipe, usual_pipe(self.case), priced_km)

    def _in_every_size(self, measure: Measure, model: Pipe, priced_km: float) -> list[Measure]:
        sizes: list[Size] = [s for s in self.catalogue.sizes_for(model) if s.diameter_mm > 0]
        return [
            replace(measure, diameter_mm=size.diameter_mm, cost=priced_km * size.cost_per_km)
            for size in sorted(sizes, key=lambda size: size.diameter_mm)
        ]

    def site(self, arc: Arc, from_node: str, at: str | None) -> Measure:
        """A place for a station that works away from `from_node`, in the arc or beside it."""
        to_node = arc.to_node if from_node == arc.from_node else arc.from_node
        return Measure("control_valve", from_node, to_node, 0.0, self.corridors[arc.id][0].id, at)

    def with_control_valve(self, base: Measure) -> Measure:
        """A control valve on a site, or at the end of a new pipe."""
        kind: Kind = "new_pipe_with_control_valve" if base.arc is None else "control_valve"
        price = self.costs.control_valve_cost
        return replace(base, kind=kind, cost=base.cost + price, station_cost=price)

    def with_compressor(self, base: Measure, flow: float, ratio: float) -> Measure:
        """A compressor on a site, or at the end of a new pipe, with the power for both limits."""
        assert isinstance(self.case.fluid, Gas)
        flow, ratio = _rounded_up(max(flow, 1e-6), 4), 1 + _rounded_up(max(ratio - 1, 1e-3), 3)
        power_mw = self.costs.power_mw(self.case.fluid, flow, ratio)
        price = self.costs.compressor(power_mw)
        return replace(
            base,
            kind="new_pipe_with_compressor" if base.arc is None else "compressor",
            cost=base.cost + price,
            station_cost=price,
            flow_max=flow,
            ratio_max=round(ratio, 6),
            power_mw=power_mw,
        )

    def without_station(self, measure: Measure) -> Measure:
        """The measure's site, or its bare pipe."""
        bare = replace(measure, cost=measure.cost - measure.station_cost, station_cost=0.0)
        bare = replace(bare, flow_max=None, ratio_max=None, power_mw=None)
        return replace(bare, kind="new_pipe") if measure.arc is None else bare

    def other_sizes(self, measure: Measure) -> tuple[list[Measure], list[Measure]]:
        """The measure with each thinner and each thicker pipe, in rising order."""
        if measure.diameter_mm is None:
            return [], []
        if measure.arc is None:
            pipes = self.new_pipes(measure.from_node, measure.to_node)
        else:
            pipes = self.loops_beside(self.case.arc_by_id[measure.arc])
        own = [pipe.diameter_mm for pipe in pipes].index(measure.diameter_mm)
        sizes = [self.equipped_like(pipe, measure) for pipe in pipes]
        return sizes[:own], sizes[own + 1 :]

    def equipped_like(self, base: Measure, model: Measure) -> Measure:
        """A site or a pipe with the station that another measure has, if any."""
        base = replace(base, number=model.number)
        if model.flow_max is not None and model.ratio_max is not None:
            return self.with_compressor(base, model.flow_max, model.ratio_max)
        return self.with_control_valve(base) if "control_valve" in model.kind else base


def _rounded_up(value: float, digits: int) -> float:
    places = digits - 1 - floor(log10(value))
    return round(ceil(value * 10**places - 1e-6) / 10**places, places)
