"""A design as EPANET needs it: each loop is a pipe, and each stretch ends at a junction."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import count

from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import PLACEHOLDER_MM, Node, Pipe
from pipeloop.network.problem import Problem

MAX_ID_BYTES = 31
NEGLIGIBLE_FRACTION = 1e-9  # EPANET accepts no pipe of length zero


class Names:
    """Ids that EPANET accepts: short, unique, and free of spaces, quotes and semicolons."""

    def __init__(self, ids: Iterable[str], encoding: str = "utf-8", respell: bool = True) -> None:
        ids, self.encoding = list(ids), encoding
        self.taken = {id for id in ids if not respell or id == self._legal(id)}
        legal = set(self.taken)
        self.of = {id: id if id in legal else self.new(id) for id in ids}

    def new(self, wish: str) -> str:
        names = (self._legal(wish, f"~{number}" if number else "") for number in count())
        name = next(name for name in names if name not in self.taken)
        self.taken.add(name)
        return name

    def _legal(self, wish: str, suffix: str = "") -> str:
        plain = re.sub(r'[\s;"\x00-\x1f]|^\[|^$', "_", wish).encode(self.encoding)
        return plain[: MAX_ID_BYTES - len(suffix)].decode(self.encoding, "ignore") + suffix


class Layout:
    """Lays the pipes of a design one by one, and collects the new junctions."""

    def __init__(self, problem: Problem, design: Design, nodes: Names, links: Names) -> None:
        self.problem, self.design, self.nodes, self.links = problem, design, nodes, links
        self.joints: list[Node] = []

    def parts(self, pipe: Pipe, loops_closed: Collection[str] = ()) -> Iterator[Pipe]:
        """The plain pipes that stand for one of the case. The first has its id."""
        own = replace(
            pipe,
            id=self.links.of[pipe.id],
            from_node=self.nodes.of[pipe.from_node],
            to_node=self.nodes.of[pipe.to_node],
        )
        segments = self._segments(pipe)
        is_replaced = self.problem.task == "size" or pipe.id in self.design.replaced
        if is_replaced and segments[0].diameters_mm:
            new = self._resized(own, pipe, segments[0].diameters_mm[0])
            yield new if new.diameter_mm else replace(own, diameter_mm=PLACEHOLDER_MM, closed=True)
            return
        covered, here = 0.0, own.from_node
        for position, segment in enumerate(segments, start=1):
            covered += segment.fraction
            there = own.to_node if position == len(segments) else self._joint(pipe, covered)
            part = replace(
                own,
                id=own.id if position == 1 else self.links.new(f"{own.id}_part{position}"),
                from_node=here,
                to_node=there,
                length_km=pipe.length_km * segment.fraction,
                minor_loss=pipe.minor_loss * segment.fraction,
            )
            yield part
            for number, diameter_mm in enumerate(segment.diameters_mm, start=1):
                id = self.links.new(f"{part.id}_loop{number}")
                loop = replace(
                    part, id=id, minor_loss=0.0, closed=pipe.closed or pipe.id in loops_closed
                )
                yield self._resized(loop, pipe, diameter_mm)
            here = there

    def _segments(self, pipe: Pipe) -> list[Segment]:
        given = self.design.pipes.get(pipe.id, ())
        rest = Segment(1 - sum(segment.fraction for segment in given), ())
        return [segment for segment in (*given, rest) if segment.fraction > NEGLIGIBLE_FRACTION]

    def _resized(self, part: Pipe, pipe: Pipe, diameter_mm: float) -> Pipe:
        roughness = self.problem.size(pipe, diameter_mm).roughness or part.roughness
        return replace(part, diameter_mm=diameter_mm, roughness=roughness)

    def _joint(self, pipe: Pipe, fraction: float) -> str:
        def between(first: float | None, last: float | None) -> float | None:
            return None if first is None or last is None else first + fraction * (last - first)

        start, end = (self.problem.case.node_by_id[id] for id in (pipe.from_node, pipe.to_node))
        # Next to a reservoir, whose height is its head, the mean would show a false pressure.
        height_m = min(start.height_m, end.height_m)
        id = self.nodes.new(f"{self.links.of[pipe.id]}_joint")
        x, y = between(start.x, end.x), between(start.y, end.y)
        self.joints.append(Node(id, height_m, height_m, x, y, height_m))
        return id
