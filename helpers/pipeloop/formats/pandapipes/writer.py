"""The user's pandapipes file, with a design laid in it."""

from collections import defaultdict
from dataclasses import replace
from math import isclose
from pathlib import Path

from pipeloop.formats.atomic import write_text
from pipeloop.formats.pandapipes.branches import is_on_a_pipe
from pipeloop.formats.pandapipes.document import Document, Row
from pipeloop.formats.pandapipes.reader import Origin
from pipeloop.network.case import Case
from pipeloop.network.catalogue import Size
from pipeloop.network.design import Segment
from pipeloop.network.elements import Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.gas import Gas
from pipeloop.results.result import Result

CHANGED_TABLES = (
    *("junction", "junction_geodata", "pipe", "pipe_geodata"),
    *("valve", "sink", "source", "ext_grid"),
)
SHORTEST_STRETCH = 1e-9  # as a share of its pipe


def check_source(case: Case) -> Origin:
    """Refuses a case that has no pandapipes file to write into. Call it before a long search."""
    if not isinstance(case.origin, Origin):
        raise InputError(
            f"{case.name} was not read from a pandapipes .json, so there is no network to lay "
            "the design in. Write the result, or the case as a workbook, instead."
        )
    return case.origin


def write(result: Result, target: str | Path) -> list[str]:
    """Loops become pipes of their own, and new sizes replace the old. Returns notes."""
    case, origin = result.case, check_source(result.case)
    if result.design is None:
        raise InputError(f"The result is {result.status}, and has no design to write.")
    assert isinstance(case.fluid, Gas)
    network = _Network(Document(origin.text, case.name))
    for id, segments in result.design.pipes.items():
        pipe = case.arc_by_id[id]
        assert isinstance(pipe, Pipe)
        stretches = [
            (segment.fraction, [result.problem.size(pipe, mm) for mm in segment.diameters_mm])
            for segment in _whole_length(segments)
        ]
        row, is_new = (
            network.pipe(id),
            result.problem.task == "size" or id in result.design.replaced,
        )
        if is_new or len(stretches) > 1:
            network.take_over_valve_losses(row, pipe.minor_loss)
        if is_new:
            network.resize(row, stretches[0][1][0])
        else:
            network.loop(row, stretches)
    notes = ['Run it with pandapipes.pipeflow(net, friction_model="colebrook").']
    if case.scale != 1:
        for row in network.tables["sink"] + network.tables["source"]:
            row.cells["scaling"] = case.scale * row.number("scaling", 1.0)
        notes.append(f"The scaling of every sink and source is multiplied by {case.scale:g}.")
    for feed in network.tables["ext_grid"]:
        node = case.node_by_id.get(str(feed.cells.get("junction")))
        if node and node.pressure_min == node.pressure_max and feed.flag("in_service"):
            gauge_bar = round(node.pressure_min - case.fluid.air_pressure(node.height_m), 12)
            if not isclose(gauge_bar, feed.number("p_bar", gauge_bar), abs_tol=1e-9):
                feed.cells["p_bar"] = gauge_bar
                notes.append(f"The ext_grid {feed.index} has the case's {gauge_bar:g} bar.")
    if any(note.startswith("What if") for note in case.notes):
        notes.append("Warning: of the what-if changes, only the feeds' pressures are in the file.")
    write_text(target, network.text())
    return notes


def _whole_length(segments: tuple[Segment, ...]) -> list[Segment]:
    rest = Segment(1 - sum(segment.fraction for segment in segments), ())
    return [segment for segment in (*segments, rest) if segment.fraction > SHORTEST_STRETCH]


class _Network:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.tables = {name: document.rows(name) for name in CHANGED_TABLES}
        self.rows = {name: {r.index: r for r in rows} for name, rows in self.tables.items()}
        self.pipes = {row.id: row for row in self.tables["pipe"]}
        self.valves_on = defaultdict(list)
        for valve in filter(is_on_a_pipe, self.tables["valve"]):
            self.valves_on[valve.reference("element")].append(valve)
        self.last_index = {name: max(rows, default=-1) for name, rows in self.rows.items()}

    def pipe(self, id: str) -> Row:
        if id not in self.pipes:
            raise InputError(f'The design changes "{id}", which is not in the pandapipes file.')
        return self.pipes[id]

    def take_over_valve_losses(self, pipe: Row, minor_loss: float) -> None:
        """The design counted the loss of a valve on the pipe among the pipe's own fittings."""
        for valve in self.valves_on[pipe.index]:
            valve.cells["loss_coefficient"] = 0.0
            pipe.cells["loss_coefficient"] = minor_loss / max(pipe.number("sections", 1.0), 1.0)

    def resize(self, pipe: Row, size: Size) -> None:
        if not size.diameter_mm:
            pipe.cells["in_service"] = False
        elif not isclose(size.diameter_mm, pipe.diameter_mm()):
            # The table takes those of these columns that it has.
            pipe.cells |= {"inner_diameter_mm": size.diameter_mm, "outer_diameter_mm": None}
            pipe.cells |= {"diameter_m": size.diameter_mm / 1e3, "std_type": None}
        if size.roughness is not None:
            pipe.cells["k_mm"] = size.roughness

    def loop(self, pipe: Row, stretches: list[tuple[float, list[Size]]]) -> None:
        """Where the loops change along a pipe, it is cut at a new junction."""
        whole = replace(pipe, cells=dict(pipe.cells))
        start, reached = whole.reference("from_junction"), 0.0
        route = self.rows["pipe_geodata"].get(pipe.index)
        if route and len(stretches) > 1:  # a stretch is drawn straight
            self.tables["pipe_geodata"].remove(route)
            route = None
        for number, (fraction, sizes) in enumerate(stretches, start=1):
            reached += fraction
            is_last = number == len(stretches)
            end = whole.reference("to_junction") if is_last else self._junction(whole, reached)
            stretch = pipe if number == 1 else self._added(whole, f"stretch {number}")
            stretch.cells |= {
                "from_junction": start,
                "to_junction": end,
                "length_km": fraction * whole.number("length_km"),
                "loss_coefficient": fraction * whole.number("loss_coefficient", 0.0),
            }
            for count, size in enumerate(sizes, start=1):
                loop = self._added(stretch, f"loop {count}")
                loop.cells["loss_coefficient"] = 0.0
                self.resize(loop, size)
                if route:
                    self.tables["pipe_geodata"].append(replace(route, index=loop.index))
            start = end
        for valve in self.valves_on[pipe.index]:
            if valve.reference("junction") == end:
                valve.cells["element"] = stretch.index

    def _junction(self, pipe: Row, share: float) -> int:
        ends = [pipe.reference("from_junction"), pipe.reference("to_junction")]

        def between(table: str, column: str) -> float:
            first, second = (self.rows[table][end].number(column, 0.0) for end in ends)
            return first + share * (second - first)

        junction = self._added(self.rows["junction"][ends[0]], f"on {pipe.id}")
        junction.cells["height_m"] = between("junction", "height_m")
        if all(end in self.rows["junction_geodata"] for end in ends):
            place = {axis: between("junction_geodata", axis) for axis in "xy"}
            self.tables["junction_geodata"].append(replace(junction, cells=place))
        return junction.index

    def _added(self, model: Row, suffix: str) -> Row:
        self.last_index[model.table] += 1
        name = f"{model.cells.get('name') or model.id} {suffix}"
        row = replace(model, index=self.last_index[model.table], cells=model.cells | {"name": name})
        self.tables[model.table].append(row)
        return row

    def text(self) -> str:
        for name, rows in self.tables.items():
            self.document.replace(name, rows)
        for name in self.document.table_names:
            if name.startswith("res_"):  # they are those of the network before
                self.document.replace(name, [])
        self.document.parts["converged"] = False
        return self.document.text()
