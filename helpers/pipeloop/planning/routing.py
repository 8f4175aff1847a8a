"""The course of a new pipe: the cheapest path over a raster, or else a straight line."""

from functools import cached_property
from itertools import pairwise
from math import cos, hypot, inf, isfinite, radians
from typing import Any, NamedTuple

import numpy as np

from pipeloop.clock import Clock
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Settings
from pipeloop.planning.raster import Array, Raster

Position = tuple[float, float]

KM_PER_DEGREE = 111.2
SHORTEST_KM = 0.01
TREES_KEPT = 16


class Route(NamedTuple):
    points: tuple[Position, ...]  # empty if the case has no coordinates
    length_km: float
    priced_km: float  # each km times the raster's factor there


def route(case: Case, from_node: str, to_node: str, raster: Raster | None = None) -> Route | None:
    """The course of a new pipe, or None if forbidden cells leave no way."""
    if raster is not None:
        arguments.instance("raster", raster, Raster, "`read_raster` makes one of a file.")
    router = Router(arguments.instance("case", case, Case), raster)
    return router.route(arguments.text("from_node", from_node), arguments.text("to_node", to_node))


class Router:
    """Finds routes between a case's nodes. `notes` says how."""

    def __init__(self, case: Case, raster: Raster | None = None) -> None:
        self.case, self.raster = case, raster
        self.positions = {
            n.id: (n.x, n.y) for n in case.nodes if n.x is not None and n.y is not None
        }
        placed = len(self.positions) == len(case.nodes)
        self.km_per_unit = _km_per_unit(case, self.positions) if placed else None
        self.clock = Clock(
            Settings(time_limit_s=inf)
        )  # once it is over, no further search of the raster begins
        self._trees: dict[str, Array] = {}
        self._routes: dict[tuple[str, str], Route | None] = {}
        if raster is not None:
            self.notes = self._raster_notes(raster)
        elif self.km_per_unit is None:
            self.notes = ("Without coordinates, a new pipe is as long as the way along the pipes.",)
        else:
            self.notes = ("New pipes run in a straight line, as no cost raster was given.",)

    def route(self, from_node: str, to_node: str) -> Route | None:
        """None if forbidden cells, or the raster's edge, leave no way."""
        for id in (from_node, to_node):
            if id not in self.case.node_by_id:
                raise InputError(f'"{id}" is not a node of {self.case.name}.')
        if (from_node, to_node) not in self._routes:
            self._routes[from_node, to_node] = self._find(from_node, to_node)
        return self._routes[from_node, to_node]

    def _find(self, from_node: str, to_node: str) -> Route | None:
        if self.km_per_unit is None:
            return self._along_the_pipes(from_node, to_node)
        start, end = self.positions[from_node], self.positions[to_node]
        if self.raster is None:
            return self._measured([(start, 1.0), (end, 1.0)])
        cells = self._cheapest_cells(self.raster, from_node, to_node)
        if cells is None:
            return None
        points = [start, *(self.raster.centre(*cell) for cell in cells[1:-1]), end]
        factors = [self.raster.factors[cell] for cell in (cells[0], *cells[1:-1], cells[-1])]
        return self._measured(list(zip(points, factors, strict=True)))

    def _measured(self, stops: list[tuple[Position, float]]) -> Route:
        assert self.km_per_unit is not None
        legs = [(_km(a, b, self.km_per_unit), (f + g) / 2) for (a, f), (b, g) in pairwise(stops)]
        length_km, priced_km = sum(km for km, _ in legs), sum(km * factor for km, factor in legs)
        points = tuple((float(x), float(y)) for (x, y), _ in stops)
        return Route(points, max(length_km, SHORTEST_KM), max(float(priced_km), SHORTEST_KM))

    def _open_cell(self, raster: Raster, node: str) -> tuple[int, int] | None:
        cell = raster.cell_at(*self.positions[node])
        return cell if cell is not None and isfinite(raster.factors[cell]) else None

    def _cheapest_cells(
        self, raster: Raster, from_node: str, to_node: str
    ) -> list[tuple[int, int]] | None:
        from scipy.sparse.csgraph import dijkstra

        start, end = self._open_cell(raster, from_node), self._open_cell(raster, to_node)
        if start is None or end is None:
            return None
        columns = raster.factors.shape[1]
        first, path = start[0] * columns + start[1], [end[0] * columns + end[1]]
        if from_node not in self._trees:
            if self.clock.is_over():
                return None
            if len(self._trees) == TREES_KEPT:
                del self._trees[next(iter(self._trees))]
            _, self._trees[from_node] = dijkstra(self._grid, False, first, return_predecessors=True)
        while path[-1] != first:
            if self._trees[from_node][path[-1]] < 0:
                return None
            path.append(int(self._trees[from_node][path[-1]]))
        return [divmod(cell, columns) for cell in reversed(path)]

    @cached_property
    def _grid(self) -> Any:
        """Each cell joined to its eight neighbours, at the mean of their two factors."""
        from scipy.sparse import csr_array

        assert self.raster is not None and self.km_per_unit is not None
        factors = self.raster.factors
        number = np.arange(factors.size, dtype=np.int32).reshape(factors.shape)
        width_km, height_km = np.multiply(self.raster.cell_size, self.km_per_unit)
        # A diagonal step needs all four cells of its square, or it would slip through a wall.
        square = factors[:-1, :-1] + factors[:-1, 1:] + factors[1:, :-1] + factors[1:, 1:]
        diagonal_km = np.where(np.isnan(square), np.nan, hypot(width_km, height_km))
        tails, heads, prices = [], [], []
        for here, there, km in (
            (np.s_[:, :-1], np.s_[:, 1:], width_km),
            (np.s_[:-1, :], np.s_[1:, :], height_km),
            (np.s_[:-1, :-1], np.s_[1:, 1:], diagonal_km),
            (np.s_[:-1, 1:], np.s_[1:, :-1], diagonal_km),
        ):
            price = km * (factors[here] + factors[there]) / 2
            allowed = np.isfinite(price)
            tails.append(number[here][allowed])
            heads.append(number[there][allowed])
            prices.append(price[allowed])
        ends = np.concatenate(tails), np.concatenate(heads)
        return csr_array((np.concatenate(prices), ends), shape=(factors.size, factors.size))

    def _along_the_pipes(self, from_node: str, to_node: str) -> Route | None:
        import networkx as nx

        graph = nx.MultiGraph()
        graph.add_nodes_from(self.case.node_by_id)
        for arc in self.case.arc_by_id.values():
            graph.add_edge(arc.from_node, arc.to_node, km=getattr(arc, "length_km", 0.0))
        km = nx.shortest_path_length(graph, from_node, weight="km").get(to_node, inf)
        return Route((), max(km, SHORTEST_KM), max(km, SHORTEST_KM)) if isfinite(km) else None

    def _raster_notes(self, raster: Raster) -> tuple[str]:
        if self.km_per_unit is None:
            raise InputError(
                f"A raster needs x and y for every node of {self.case.name}. Add them."
            )
        barred = [id for id in self.positions if self._open_cell(raster, id) is None]
        if len(barred) == len(self.positions):
            raise InputError(
                f"{raster.name}: no node of {self.case.name} lies on a cell with data. "
                "Give the raster in the coordinates of the nodes."
            )
        note = f"New pipes take the cheapest route over: {raster.name}."
        if barred:
            note += f" No new pipe can reach {len(barred)} nodes off its open cells, such as"
            note += f' "{barred[0]}".'
        return (note,)


def _km(start: Position, end: Position, km_per_unit: Position) -> float:
    return hypot((end[0] - start[0]) * km_per_unit[0], (end[1] - start[1]) * km_per_unit[1])


def _km_per_unit(case: Case, positions: dict[str, Position]) -> Position | None:
    """Degrees if the pipes' lengths fit that reading, and else the one scale that fits them."""

    def detour(km_per_unit: Position) -> float:
        spans = [_km(positions[p.from_node], positions[p.to_node], km_per_unit) for p in case.pipes]
        return sum(pipe.length_km for pipe in case.pipes) / sum(spans) if any(spans) else inf

    if all(abs(x) <= 180 and abs(y) < 85 for x, y in positions.values()):
        latitude = np.mean([y for _, y in positions.values()])
        degrees = KM_PER_DEGREE * cos(radians(latitude)), KM_PER_DEGREE
        if 0.8 <= detour(degrees) <= 1.6:
            return degrees
    scale = detour((1.0, 1.0))
    return (scale, scale) if 0 < scale < inf else None
