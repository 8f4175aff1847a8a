"""From lines and points on a map to a network: near ends are joined, and lengths are measured."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pipeloop.network.graph import part_numbers

Points = NDArray[np.float64]  # one row for each

EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69437999014e-3


@dataclass
class Stretch:
    """A line, or its part between two nodes."""

    line: int
    start: int  # the number of a node
    end: int
    length_m: float
    route: Points


def on_the_globe(degrees: Points) -> Points:
    """Longitudes and latitudes as points in space, in m. Over a pipe, a chord is the arc."""
    longitude, latitude = np.radians(degrees).T
    radius = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring, z = radius * np.cos(latitude), radius * (1 - ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), z])


def from_web_mercator(metres: Points) -> Points:
    x, y = metres.T / EQUATOR_RADIUS_M
    return np.degrees(np.column_stack([x, np.arctan(np.sinh(np.clip(y, -20, 20)))]))


def joined(places_m: Points, tolerance_m: float) -> list[int]:
    """The number of each place's node. Places within the tolerance share one."""
    distinct, index = np.unique(places_m, axis=0, return_inverse=True)
    parts = part_numbers(len(distinct), KDTree(distinct).query_pairs(tolerance_m))
    numbers: dict[int, int] = {}
    return [numbers.setdefault(parts[i], len(numbers)) for i in index.ravel()]


def stretches(
    routes: list[Points],
    routes_m: list[Points],
    ends: list[tuple[int, int]],
    nodes_m: Points,
    tolerance_m: float,
) -> list[Stretch]:
    """The lines, cut wherever a node lies on one. Lines that merely cross stay apart."""
    tree, found = KDTree(nodes_m), []
    for line, (route, metres, (first, last)) in enumerate(zip(routes, routes_m, ends, strict=True)):
        steps = np.diff(metres, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        along = np.concatenate([[0.0], np.cumsum(lengths)])
        near = tree.query_ball_point(metres[:-1] + steps / 2, lengths / 2 + tolerance_m)
        stops: dict[int, float] = {}
        for step, nodes in enumerate(near):
            for node in set(nodes) - {first, last} if lengths[step] else ():
                offset = nodes_m[node] - metres[step]
                share = np.clip(offset @ steps[step] / lengths[step] ** 2, 0, 1)
                if np.linalg.norm(offset - share * steps[step]) <= tolerance_m:
                    stops.setdefault(node, along[step] + share * lengths[step])
        order = [(first, 0.0), *sorted(stops.items(), key=lambda stop: stop[1]), (last, along[-1])]
        for (start, begins), (end, finishes) in pairwise(order):
            marks = [begins, *along[(begins < along) & (along < finishes)], finishes]
            part = np.column_stack([np.interp(marks, along, axis) for axis in route.T])
            found.append(Stretch(line, start, end, float(finishes - begins), part))
    return found
