"""A network as GeoJSON (RFC 7946): lines are pipes, and points are nodes.

Properties are read as the columns of a workbook. The collection's member "pipeloop" may hold
settings and further tables.
"""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isfinite, isnan
from pathlib import Path
from typing import Any

import numpy as np

from pipeloop.formats import files, headers, layout, lines, schema, settings
from pipeloop.formats.atomic import write_text
from pipeloop.formats.case_reading import Source, build_case
from pipeloop.formats.case_writing import format_of, grids_of
from pipeloop.formats.cells import Cell, Row, as_text
from pipeloop.formats.columns import Column
from pipeloop.formats.report import Report
from pipeloop.formats.tables import Table, parse_rows
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError, listed
from pipeloop.network.validation import Places

JOIN_TOLERANCE_M = 0.5
LARGEST_TOLERANCE_M = 100.0
_MEMBER = "pipeloop"

Properties = dict[str, Any]


@dataclass
class Feature:
    number: int  # in the file, from 1
    properties: Properties
    points: lines.Points


@dataclass(frozen=True)
class Routes:
    """What a case keeps of its file, to give the pipes back as they were drawn."""

    by_pipe: Mapping[str, list[list[float]]]
    crs: Any


def is_geojson(path: Path) -> bool:
    return bool(re.search(r'"type"\s*:\s*"FeatureCollection"', files.read_text(path)))


def read(path: Path, physics: str | None = None) -> Case:
    report = Report()
    document = _document(path, report)
    own = dict(document.get(_MEMBER) or {})
    tolerance_m = arguments.number(
        f"{path.name}: join_tolerance_m",
        own.pop("join_tolerance_m", JOIN_TOLERANCE_M),
        at_least=0,
        at_most=LARGEST_TOLERANCE_M,
    )
    points, routes = _features(document, path.name, report)
    tables = {
        name: _rows(list(enumerate(own.pop(name), 1))) for name in schema.TABLES if name in own
    }
    network = _Map(points, routes, document.get("crs"), path.name, report)
    nodes, pipes, drawn = network.named() or network.joined(tolerance_m)
    tables |= {"nodes": _rows(nodes), "pipes": _rows(pipes)}
    if "fluid" not in own:
        own["fluid"] = _fluid(tables["nodes"], [*points, *routes], path, report)

    def parse(name: str, columns: Sequence[Column], names: Collection[str]) -> Table:
        place = f"{path.name}, {'features' if name in ('nodes', 'pipes') else name}"
        return parse_rows(place, tables[name], columns, report, names=names)

    given = settings.overridden([], {"format": schema.FORMAT, **own})
    given = settings.overridden(given, {"physics": physics})
    source = Source({name: name for name in tables}, parse, Places(path.name), is_free=True)
    source.states_physics = settings.states("physics", given)
    case = build_case(settings.empty_case(given, path.name, path.stem, report), source, report)
    by_pipe = {pipe.id: route.tolist() for pipe, route in zip(case.pipes, drawn, strict=False)}
    return replace(case, origin=Routes(by_pipe, document.get("crs")))


def _document(path: Path, report: Report) -> dict[str, Any]:
    text = files.read_text(path, report.notes)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not JSON ({error}). Export it again as GeoJSON.") from error
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise InputError(f"{path}: is not a FeatureCollection. Export the layer as GeoJSON.")
    own = document.get(_MEMBER) or {}
    tables = [own[name] for name in schema.TABLES if name in own] if isinstance(own, dict) else [0]
    if not all(isinstance(t, list) and all(isinstance(row, dict) for row in t) for t in tables):
        raise InputError(f'{path}: "{_MEMBER}" must be an object, and its tables lists of objects.')
    return document


def _features(
    document: dict[str, Any], place: str, report: Report
) -> tuple[list[Feature], list[Feature]]:
    points: list[Feature] = []
    routes: list[Feature] = []
    others = []
    for number, feature in enumerate(document["features"], start=1):
        try:
            kind, properties = feature["geometry"]["type"], {**(feature.get("properties") or {})}
            if kind not in ("Point", "LineString", "MultiLineString"):
                others.append(kind)
                continue
            given = feature["geometry"]["coordinates"]
            for part in {"Point": [[given]], "LineString": [given]}.get(kind, given):
                xy = np.array([position[:2] for position in part], dtype=float)
                if (
                    xy.shape[1:] != (2,)
                    or len(xy) < 2 - (kind == "Point")
                    or not abs(xy).max() < 1e9
                ):
                    raise ValueError
                (points if kind == "Point" else routes).append(Feature(number, properties, xy))
        except (KeyError, IndexError, TypeError, ValueError, OverflowError):
            report.faults.append(
                f"{place}, feature {number}: has no valid geometry. Draw it again."
            )
    if others:
        report.warn(f"{place}: {len(others)} features such as a {others[0]} are not used.")
    if not routes:
        report.faults.append(f"{place}: holds no line. Export the layer of the pipes.")
    report.raise_faults()
    return points, routes


Numbered = list[tuple[int, Properties]]  # rows, by the number of their feature


class _Map:
    def __init__(
        self, points: list[Feature], routes: list[Feature], crs: Any, place: str, report: Report
    ) -> None:
        self.points, self.routes, self.place, self.report = points, routes, place, report
        name = json.dumps(crs or "")
        extent = np.abs(np.vstack([feature.points for feature in points + routes])).max(axis=0)
        self.is_mercator = bool(re.search(r"\b(3857|900913|102100)\b", name))
        self.is_in_degrees = bool((extent <= (180, 90)).all()) and (
            not crs or bool(re.search(r"CRS84|\b4\d{3}\b", name))
        )

    def metres(self, points: lines.Points) -> lines.Points:
        if self.is_mercator:
            return lines.on_the_globe(lines.from_web_mercator(points))
        return lines.on_the_globe(points) if self.is_in_degrees else points

    def named(self) -> tuple[Numbered, Numbered, list[lines.Points]] | None:
        """The tables as they are, if every line names its ends and its length."""
        stated = (
            _titles(r, "pipes", name) for r in self.routes for name in ("from", "to", "length")
        )
        if not self.points or not all(stated):
            return None
        nodes = [(p.number, _with_position(p, p.points[0])) for p in self.points]
        return (
            nodes,
            [(r.number, r.properties) for r in self.routes],
            [r.points for r in self.routes],
        )

    def joined(self, tolerance_m: float) -> tuple[Numbered, Numbered, list[lines.Points]]:
        """The tables that the geometry gives."""
        places = [point.points[0] for point in self.points]
        places += [route.points[end] for route in self.routes for end in (0, -1)]
        numbers = lines.joined(self.metres(np.array(places)), tolerance_m)
        position = np.array(places)[np.unique(numbers, return_index=True)[1]]
        at_ends = numbers[len(self.points) :]
        stretches = lines.stretches(
            [route.points for route in self.routes],
            [self.metres(route.points) for route in self.routes],
            list(zip(at_ends[::2], at_ends[1::2], strict=True)),
            self.metres(position),
            tolerance_m,
        )
        stretches = [s for s in stretches if s.start != s.end]
        ids, nodes = self._nodes(numbers, position, stretches)
        plane = "" if self.is_in_degrees or self.is_mercator else ", whose coordinates are metres"
        self.report.assume(
            f"ends and points within {tolerance_m:g} m of a line are joined to it, and lengths are "
            f"those of the geometry{plane}."
        )
        if rings := len(self.routes) - len({stretch.line for stretch in stretches}):
            self.report.warn(f"{self.place}: {rings} lines end where they begin, and are left out.")
        return nodes, list(self._pipes(stretches, ids)), [stretch.route for stretch in stretches]

    def _nodes(
        self, numbers: list[int], position: lines.Points, stretches: list[lines.Stretch]
    ) -> tuple[dict[int, str], Numbered]:
        given = [_id(point, "nodes") for point in self.points]
        taken = {id.casefold() for id in given}
        spare = (f"N{n}" for n in range(1, len(numbers) + len(given) + 1) if f"n{n}" not in taken)
        ids: dict[int, str] = {}
        nodes: Numbered = []
        for point, id, number in zip(self.points, given, numbers, strict=False):
            if number in ids:
                self.report.faults.append(
                    f'{self.place}, feature {point.number}: lies on the point "{ids[number]}". '
                    "Merge the two, or lower join_tolerance_m."
                )
                continue
            ids[number] = id or next(spare)
            properties = _without(
                _with_position(point, position[number]), _titles(point, "nodes", "id")
            )
            nodes.append((point.number, {"id": ids[number], **properties}))
        for stretch in stretches:
            for number in (n for n in (stretch.start, stretch.end) if n not in ids):
                ids[number] = next(spare)
                x, y = position[number].tolist()
                nodes.append(
                    (self.routes[stretch.line].number, {"id": ids[number], "x": x, "y": y})
                )
        return ids, nodes

    def _pipes(
        self, stretches: list[lines.Stretch], ids: Mapping[int, str]
    ) -> Iterator[tuple[int, Properties]]:
        counts = Counter(self.routes[stretch.line].number for stretch in stretches)
        seen: Counter[int] = Counter()
        for stretch in stretches:
            route = self.routes[stretch.line]
            seen[route.number] += 1
            id = _id(route, "pipes") or f"L{route.number}"
            measured = {
                "id": f"{id}.{seen[route.number]}" if counts[route.number] > 1 else id,
                "from": ids[stretch.start],
                "to": ids[stretch.end],
                "length_m": round(stretch.length_m, 3),
            }
            replaced = _titles(route, "pipes", "id", "from", "to", "length")
            yield route.number, measured | _without(route.properties, replaced)


def _titles(feature: Feature, table: str, *names: str) -> list[str]:
    """The feature's properties that name these columns, the likeliest first."""
    columns = tuple(schema.columns_of(settings.FLUIDS["gas"](), True)[table].values())
    found = {title: headers.matches(title, columns) for title in feature.properties}
    ranks = {title: m.rank for title, m in found.items() if m and m.column.name in names}
    return sorted(ranks, key=ranks.__getitem__)


def _id(feature: Feature, table: str) -> str:
    cells = (as_text(_cell(feature.properties[title])) for title in _titles(feature, table, "id"))
    return next(filter(None, cells), "")


def _without(properties: Properties, titles: list[str]) -> Properties:
    return {title: value for title, value in properties.items() if title not in titles}


def _with_position(point: Feature, position: lines.Points) -> Properties:
    x, y = position.tolist()
    return _without(point.properties, _titles(point, "nodes", "x", "y")) | {"x": x, "y": y}


def _rows(numbered: Numbered) -> list[Row]:
    """A header of all the properties that have a value, and a row for each feature."""
    titles = [*{t: 0 for _, row in numbered for t, value in row.items() if value is not None}]
    body = [(number, [_cell(row.get(title)) for title in titles]) for number, row in numbered]
    return [(-1, list(titles)), *body]


def _cell(value: Any) -> Cell:
    is_number = type(value) in (int, float) and abs(value) < 2**53
    return "" if value is None else float(value) if is_number else str(value)


def _fluid(nodes: list[Row], features: list[Feature], path: Path, report: Report) -> str:
    stated = {
        str(v) for f in features for k, v in f.properties.items() if k.lower() == "fluid" and v
    }
    block = layout.Block(" ".join(stated), "", "nodes", nodes)
    fluid, reason = layout.guess_fluid({"": block}, path.stem)
    if not fluid:
        raise InputError(
            f"{path.name}: does not say whether it is about gas or water. Put that word in the "
            'name of the file, or in a property "fluid".'
        )
    report.assume(f"the fluid is {fluid}, going by {reason}.")
    return fluid


def write(case: Case, path: Path) -> None:
    """The case, whole: its nodes and pipes as features, and the rest in the member "pipeloop"."""
    grids = grids_of(case)
    own: Properties = {}
    for key, value in settings.settings_of(case, format_of(case, grids)):
        own[key] = [*own.get(key, []), value] if key == "notes" else value
    tables = {
        name: [dict(zip(top, row, strict=True)) for row in rows]
        for name, (top, *rows) in grids.items()
    }
    nodes, pipes = ({row["id"]: row for row in tables.pop(name)} for name in ("nodes", "pipes"))
    write_features(case, path, nodes, pipes, {_MEMBER: own | tables})


def write_features(
    case: Case,
    path: str | Path,
    nodes: Mapping[str, Properties],
    arcs: Mapping[str, Properties],
    members: Mapping[str, Any] | None = None,
) -> None:
    """A point for each of these nodes and a line for each of these arcs, with their properties."""
    if unplaced := [node.id for node in case.nodes if node.x is None or node.y is None]:
        raise InputError(f"{path}: GeoJSON needs coordinates. Give x and y to {listed(unplaced)}.")
    drawn = case.origin if isinstance(case.origin, Routes) else Routes({}, None)
    position = {node.id: [node.x, node.y] for node in case.nodes}

    def feature(kind: str, coordinates: Any, properties: Properties) -> Properties:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [feature("Point", position[id], {"id": id, **row}) for id, row in nodes.items()]
    for id, row in arcs.items():
        ends = [position[case.arc_by_id[id].from_node], position[case.arc_by_id[id].to_node]]
        features.append(feature("LineString", drawn.by_pipe.get(id, ends), {"id": id, **row}))
    crs = {"crs": drawn.crs} if drawn.crs else {}
    document = {"type": "FeatureCollection", **crs, **(members or {}), "features": features}
    write_text(path, json.dumps(_finite(document), ensure_ascii=False) + "\n")


def _finite(value: Any) -> Any:
    """JSON has no infinity, so that becomes the text which the tables read."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    if isinstance(value, float) and not isfinite(value):
        return None if isnan(value) else str(value)
    return value
