"""The pipes, valves, compressors and pressure controls of a pandapipes file."""

from collections import defaultdict
from collections.abc import Mapping

from pipeloop.formats.pandapipes.document import Document, Row
from pipeloop.formats.rows import Faults
from pipeloop.network.elements import Arc, Element, Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.units import air_pressure_bar

SMOOTHEST_MM = 1e-6  # stands for a roughness of zero
LEAST_DRAG = 1e-3  # a valve between two heights needs some, to carry the weight of its gas
USUAL_DIAMETER_MM = 100.0  # pandapipes' own, for a pressure control without one


class Branches:
    def __init__(self, document: Document, heights_m: Mapping[str, float]) -> None:
        self.document, self.heights_m = document, heights_m
        self.held_bar: dict[str, float] = {}  # the junctions that a control holds from afar
        self.valves_on: dict[int, list[Row]] = defaultdict(list)  # by pipe

    def read(self) -> list[Arc]:
        """A pipe that is out of service is closed. Other such branches are left out."""
        valves = self.document.rows("valve")
        with Faults() as faults:
            faults.each([row for row in valves if is_on_a_pipe(row)], self._attach)
            return [
                *faults.each(self.document.rows("pipe"), self._pipe),
                *faults.each([row for row in valves if not is_on_a_pipe(row)], self._valve),
                *faults.each(in_service(self.document, "compressor"), self._compressor),
                *faults.each(in_service(self.document, "press_control"), self._pressure_control),
            ]

    def junction(self, row: Row, column: str) -> str:
        id = str(row.reference(column))
        if id not in self.heights_m:
            raise InputError(f"{row.place}: its {column}, {id}, is not a junction. Correct it.")
        return id

    def _ends(self, row: Row) -> tuple[str, str]:
        is_new_valve = row.table == "valve" and "element" in row.cells
        start, end = ("junction", "element") if is_new_valve else ("from_junction", "to_junction")
        return self.junction(row, start), self.junction(row, end)

    def _attach(self, valve: Row) -> None:
        self.valves_on[valve.reference("element")].append(valve)

    def _pipe(self, row: Row) -> Arc:
        diameter_mm = row.diameter_mm()
        # pandapipes counts the loss coefficient once in each of a pipe's sections.
        loss = row.number("loss_coefficient", 0.0) * max(row.number("sections", 1.0), 1.0)
        valves = self.valves_on[row.index]
        for valve in valves:
            if own := valve.number("loss_coefficient", 0.0):
                loss += own * (diameter_mm / max(valve.diameter_mm(), SMOOTHEST_MM)) ** 4
        is_open = row.flag("in_service") and all(valve.flag("opened") for valve in valves)
        if not row.number("length_km"):
            return self._fitting(row, loss, is_open)
        roughness = row.number("k_mm") or SMOOTHEST_MM
        return Pipe(
            row.id,
            *self._ends(row),
            row.number("length_km"),
            diameter_mm,
            roughness,
            closed=not is_open,
            minor_loss=loss,
        )

    def _valve(self, row: Row) -> Element:
        return self._fitting(row, row.number("loss_coefficient", 0.0), row.flag("opened"))

    def _fitting(self, row: Row, loss: float, is_open: bool) -> Element:
        """A branch without length, which stays as the file has set it."""
        start, end = self._ends(row)
        if is_open and (loss or self.heights_m[start] != self.heights_m[end]):
            drag, diameter_mm = loss or LEAST_DRAG, row.diameter_mm(USUAL_DIAMETER_MM)
            return Element(
                row.id, "resistor", start, end, drag_factor=drag, diameter_mm=diameter_mm
            )
        if is_open:
            return Element(row.id, "short_pipe", start, end)
        return Element(row.id, "valve", start, end, modes=("closed",))

    def _compressor(self, row: Row) -> Element:
        ratio, modes = row.number("pressure_ratio"), ("active", "return")
        return Element(
            row.id, "compressor", *self._ends(row), modes, ratio_min=ratio, ratio_max=ratio
        )

    def _pressure_control(self, row: Row) -> Element:
        if not row.flag("control_active"):
            return self._fitting(row, row.number("loss_coefficient", 0.0), is_open=True)
        (start, end), held = self._ends(row), self.junction(row, "controlled_junction")
        setting = row.number("controlled_p_bar") + air_pressure_bar(self.heights_m[held])
        if held == end:
            return Element(row.id, "pressure_reducing_valve", start, end, setting=setting)
        if held == start:
            return Element(row.id, "pressure_sustaining_valve", start, end, setting=setting)
        self.held_bar[held] = setting
        return Element(row.id, "control_valve", start, end, modes=("active",))


def in_service(document: Document, table: str) -> list[Row]:
    return [row for row in document.rows(table) if row.flag("in_service")]


def is_on_a_pipe(valve: Row) -> bool:
    return valve.cells.get("et") == "pi"
