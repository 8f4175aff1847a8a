"""A water network, with or without a design, as the text of an .inp file."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.elements import PLACEHOLDER_MM, Node, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.fluids import WATER_VISCOSITY_M2_PER_S, Water
from pipeloop.network.graph import connected_parts
from pipeloop.network.problem import Problem

MAX_ID_BYTES = 31
NEGLIGIBLE_FRACTION = 1e-9  # EPANET accepts no pipe of length zero
SMOOTH_MM = 1e-12


class Names:
    """Ids that EPANET accepts: short, unique, and free of spaces, quotes and semicolons."""

    def __init__(self, ids: Iterable[str]) -> None:
        ids = list(ids)
        self.taken = {id for id in ids if id == self._legal(id)}
        self.of = {id: id if id == self._legal(id) else self.new(id) for id in ids}

    def new(self, wish: str) -> str:
        names = (self._legal(wish, f"~{number}" if number else "") for number in count())
        name = next(name for name in names if name not in self.taken)
        self.taken.add(name)
        return name

    @staticmethod
    def _legal(wish: str, suffix: str = "") -> str:
        plain = re.sub(r'[\s;"\x00-\x1f]|^\[|^$', "_", wish)
        return plain.encode()[: MAX_ID_BYTES - len(suffix)].decode(errors="ignore") + suffix


class InpFile:
    """One scenario. Every loop is a pipe of its own, and every segment ends at a junction."""

    def __init__(
        self,
        problem: Problem,
        scenario: Scenario,
        design: Design | None = None,
        state: State | None = None,
    ) -> None:
        case = problem.case
        if not isinstance(case.fluid, Water):
            raise InputError(
                f"{case.name} carries gas, but an .inp holds water. Use a case folder."
            )
        if case.elements:
            names = listed(element.id for element in case.elements)
            raise InputError(f"An .inp cannot hold the elements {names}. Use a case folder.")
        self.problem, self.case, self.water, self.scenario = problem, case, case.fluid, scenario
        self.design, self.state = design, state
        self.node_names = Names(node.id for node in case.nodes)
        self.pipe_names = Names(pipe.id for pipe in case.pipes)
        self.nodes = {n.id: replace(n, id=self.node_names.of[n.id]) for n in case.nodes}
        self.joints: list[Node] = []
        self.pipes = [part for pipe in case.pipes for part in self._parts(pipe)]
        self.heads = self._source_heads()

    def _parts(self, pipe: Pipe) -> Iterator[Pipe]:
        """The plain pipes that stand for one pipe of the case."""
        start, end = self.nodes[pipe.from_node], self.nodes[pipe.to_node]
        is_built = pipe.build_cost is None or (self.design and pipe.id in self.design.built)
        own = replace(
            pipe,
            id=self.pipe_names.of[pipe.id],
            from_node=start.id,
            to_node=end.id,
            roughness=self._roughness(pipe),
            closed=pipe.closed or not is_built or pipe.id in self.scenario.outages,
        )
        if self.design is None:
            yield replace(own, diameter_mm=PLACEHOLDER_MM) if pipe.placeholder else own
            return
        segments = self._segments(pipe, self.design)
        if self.problem.task == "size" and segments[0].diameters_mm:
            new = self._resized(own, pipe, segments[0].diameters_mm[0])
            yield new if new.diameter_mm else replace(new, diameter_mm=PLACEHOLDER_MM, closed=True)
            return
        own = replace(own, closed=own.closed or pipe.is_unsized)
        loops_shut = bool(self.state and pipe.id in self.state.loops_closed)
        covered, here = 0.0, start.id
        for position, segment in enumerate(segments, start=1):
            covered += segment.fraction
            is_last = position == len(segments)
            there = end.id if is_last else self._joint(own.id, start, end, covered)
            id = own.id if position == 1 else self.pipe_names.new(f"{own.id}_part{position}")
            length_km = pipe.length_km * segment.fraction
            part = replace(own, id=id, from_node=here, to_node=there, length_km=length_km)
            yield part
            for number, diameter_mm in enumerate(segment.diameters_mm, start=1):
                loop = replace(
                    part, id=self.pipe_names.new(f"{id}_loop{number}"), closed=loops_shut
                )
                yield self._resized(loop, pipe, diameter_mm)
            here = there

    def _roughness(self, pipe: Pipe) -> float:
        """EPANET knows no friction factor, and no wall without any roughness."""
        if pipe.friction_factor is None:
            return pipe.roughness or SMOOTH_MM
        if self.water.is_darcy_weisbach:
            raise InputError(
                f'An .inp cannot hold the constant friction factor of pipe "{pipe.id}". '
                "Give it a roughness instead, or use a case folder."
            )
        return pipe.friction_factor ** (-1 / self.water.flow_exponent)

    @staticmethod
    def _segments(pipe: Pipe, design: Design) -> list[Segment]:
        given = design.pipes.get(pipe.id, ())
        rest = Segment(1 - sum(segment.fraction for segment in given), ())
        return [segment for segment in (*given, rest) if segment.fraction > NEGLIGIBLE_FRACTION]

    def _resized(self, part: Pipe, pipe: Pipe, diameter_mm: float) -> Pipe:
        roughness = self.problem.size(pipe, diameter_mm).roughness or part.roughness
        return replace(part, diameter_mm=diameter_mm, roughness=roughness)

    def _joint(self, pipe_id: str, start: Node, end: Node, fraction: float) -> str:
        def between(first: float | None, last: float | None) -> float | None:
            return None if first is None or last is None else first + fraction * (last - first)

        # Next to a reservoir, whose height is its head, the mean would show a false pressure.
        height_m = min(start.height_m, end.height_m)
        id = self.node_names.new(f"{pipe_id}_joint")
        x, y = between(start.x, end.x), between(start.y, end.y)
        self.joints.append(Node(id, height_m, height_m, x, y, height_m))
        return id

    def _source_heads(self) -> dict[str, float]:
        """EPANET needs a known head in every connected part. Where none is fixed, choose one."""
        limits = {n.id: self.case.pressure_limits(n, self.scenario) for n in self.case.nodes}
        sources = {id for id, (low, high) in limits.items() if low == high}
        if self.state is None:
            sources |= self.scenario.free.keys()
        ends = [(pipe.from_node, pipe.to_node) for pipe in self.case.pipes if not pipe.closed]
        for part in connected_parts(limits, ends):
            if sources.isdisjoint(part):
                sources.add(max(part, key=self._injection))
        heads = self.state.pressures if self.state else {id: limits[id][1] for id in sources}
        if unknown := [id for id in sources if abs(heads[id]) == float("inf")]:
            raise InputError(f"EPANET needs the head at {listed(unknown)}. Give a maximum head.")
        return {
            id: limits[id][0] if limits[id][0] == limits[id][1] else heads[id] for id in sources
        }

    def _injection(self, id: str) -> float:
        free = self.state.injections.get(id, 0.0) if self.state else 0.0
        return self.scenario.injections.get(id, 0.0) + free

    def notes(self) -> Iterator[str]:
        """What the file does not hold."""
        yield "An .inp holds no prices and no limits on heads, flows or velocities."
        if len(self.case.scenarios) > 1:
            yield f'An .inp holds one scenario, here "{self.scenario.name}". Others: --scenario.'
        names = (*self.node_names.of.items(), *self.pipe_names.of.items())
        if renamed := [id for id, name in names if id != name]:
            yield f"EPANET does not accept the ids {listed(renamed)}, so they are respelled."
        if chosen := [id for id in self.heads if not _has_fixed_head(self.case, id)]:
            yield f"{listed(sorted(chosen))} became a reservoir, as EPANET needs a known head."
        if self.design is None and any(pipe.build_cost is not None for pipe in self.case.pipes):
            yield "Candidate pipes are written as closed pipes."
        sized = [pipe.id for pipe in self.case.pipes if pipe.placeholder and not pipe.is_unsized]
        if self.design is None and sized:
            yield f"The placeholders {listed(sized)} lose their diameters, and get 0.0001."
        if fixed := [pipe.id for pipe in self.case.pipes if pipe.fixed]:
            yield f"An .inp does not say that {listed(fixed)} may not be changed."
        if not self.water.is_darcy_weisbach and self.water != Water():
            yield "EPANET uses its own Hazen-Williams constants, so its heads will differ."

    def text(self) -> str:
        junctions: list[tuple[object, ...]] = [
            (node.id, node.height_m, 0.0 - 1e3 * self._injection(id))
            for id, node in self.nodes.items()
            if id not in self.heads
        ]
        junctions += [(joint.id, joint.height_m, 0) for joint in self.joints]
        reservoirs: list[tuple[object, ...]] = []
        tanks: list[tuple[object, ...]] = []
        for id, node in self.nodes.items():
            level_m = self.heads.get(id, node.height_m) - node.height_m
            if node.height_m and level_m > 0:
                tanks.append((node.id, node.height_m, level_m, 0, 2 * level_m, 50, 0))
            elif id in self.heads:
                reservoirs.append((node.id, self.heads[id]))
        placed = [n for n in (*self.nodes.values(), *self.joints) if None not in (n.x, n.y)]
        title = " ".join(f"Network {self.case.name}, scenario {self.scenario.name}".split())
        sections = [
            _section("TITLE", "", [(title[:79],)]),
            _section("JUNCTIONS", "ID Elevation Demand", junctions),
            _section("RESERVOIRS", "ID Head", reservoirs),
            _section("TANKS", "ID Elevation InitLevel MinLevel MaxLevel Diameter MinVol", tanks),
            _section(
                "PIPES",
                "ID Node1 Node2 Length Diameter Roughness MinorLoss Status",
                map(_pipe_row, self.pipes),
            ),
            _section("OPTIONS", "", self._options()),
            _section("COORDINATES", "Node X Y", [(node.id, node.x, node.y) for node in placed]),
        ]
        return "\n".join([*filter(None, sections), "[END]\n"])

    def _options(self) -> Iterator[tuple[object, ...]]:
        yield "Units", "LPS"
        yield "Headloss", "D-W" if self.water.is_darcy_weisbach else "H-W"
        if self.water.viscosity_m2_per_s is not None:
            yield "Viscosity", self.water.viscosity_m2_per_s / WATER_VISCOSITY_M2_PER_S
        yield "Trials", 200
        yield "Accuracy", "0.00001"


def _has_fixed_head(case: Case, id: str) -> bool:
    return case.node_by_id[id].pressure_min == case.node_by_id[id].pressure_max


def _pipe_row(pipe: Pipe) -> tuple[object, ...]:
    status = "Closed" if pipe.closed else "CV" if pipe.check_valve else "Open"
    size = 1e3 * pipe.length_km, pipe.diameter_mm, pipe.roughness
    return pipe.id, pipe.from_node, pipe.to_node, *size, 0, status


def _section(name: str, columns: str, rows: Iterable[tuple[object, ...]]) -> str:
    def line(cells: Iterable[object]) -> str:
        texts = (f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return " ".join(text.ljust(15) for text in texts).rstrip()

    lines = [" " + line(row) for row in rows]
    header = [";" + line(columns.split())] if columns else []
    return "\n".join([f"[{name}]", *header, *lines, ""]) if lines else ""
