"""One scenario of any water network, with or without a design, as the text of a new .inp file."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.layout import Layout, Names
from pipeloop.formats.epanet.source import Source, metric_power_factor
from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.elements import PLACEHOLDER_MM, Element, Node, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.fluids import WATER_VISCOSITY_M2_PER_S, Water
from pipeloop.network.graph import connected_parts
from pipeloop.network.problem import Problem

SMOOTH_MM = 1e-12
TANK_DIAMETER_M = 50  # a snapshot does not depend on it
VALVE_TYPES = {
    en.KINDS[code]: name
    for code, name in enumerate(("PRV", "PSV", "PBV", "FCV", "TCV", "GPV"), start=en.PRV)
}
COLUMNS = {
    "TITLE": "",
    "JUNCTIONS": "ID Elevation Demand",
    "RESERVOIRS": "ID Head",
    "TANKS": "ID Elevation InitLevel MinLevel MaxLevel Diameter MinVol",
    "PIPES": "ID Node1 Node2 Length Diameter Roughness MinorLoss Status",
    "PUMPS": "ID Node1 Node2 Parameters",
    "VALVES": "ID Node1 Node2 Diameter Type Setting MinorLoss",
    "EMITTERS": "Junction Coefficient",
    "STATUS": "ID Status",
    "CURVES": "ID Flow Head",
    "OPTIONS": "",
    "COORDINATES": "Node X Y",
}

Row = tuple[object, ...]  # its section, then its cells


class InpFile:
    """In litres a second."""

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
        if foreign := [e.id for e in case.elements if e.kind not in en.KINDS.values()]:
            raise InputError(
                f"An .inp cannot hold the elements {listed(foreign)}. Use a case folder."
            )
        self.emitters = {
            (n.emitter_exponent, n.emitter_backflow) for n in case.nodes if n.emitter_coefficient
        }
        if len(self.emitters) > 1:
            raise InputError("In an .inp, all emitters have one exponent. Use a case folder.")
        self.case, self.water, self.scenario = case, case.fluid, scenario
        self.design, self.state = design, state
        self.node_names, self.link_names = Names(case.node_by_id), Names(case.arc_by_id)
        self.layout = Layout(problem, design or Design(), self.node_names, self.link_names)
        self.pipes = [part for pipe in case.pipes for part in self._parts(pipe)]
        self.heads = self._source_heads()

    def _is_built(self, arc: Pipe | Element) -> bool:
        return arc.build_cost is None or (self.design is not None and arc.id in self.design.built)

    def _parts(self, pipe: Pipe) -> list[Pipe]:
        closed = self.scenario.closes(pipe) or not self._is_built(pipe)
        plain = replace(pipe, roughness=self._roughness(pipe), closed=closed)
        if self.design is None and pipe.placeholder:
            plain = replace(plain, diameter_mm=PLACEHOLDER_MM)
        own, *others = self.layout.parts(plain, self.state.loops_closed if self.state else ())
        if pipe.id in self.scenario.outages or (self.design is not None and own.is_unsized):
            own = replace(own, closed=True)
        return [own, *others]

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

    def _source_heads(self) -> dict[str, float]:
        """EPANET needs a known head in every connected part. Where none is fixed, choose one."""
        limits = {n.id: self.case.pressure_limits(n, self.scenario) for n in self.case.nodes}
        sources = {id for id, (low, high) in limits.items() if low == high}
        if self.state is None:
            sources |= self.scenario.free.keys()
        arcs = self.case.arc_by_id.values()
        ends = [(a.from_node, a.to_node) for a in arcs if not (isinstance(a, Pipe) and a.closed)]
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
        is_free = self.state is not None and id in self.scenario.free  # and so no emitter
        free = self.state.injections.get(id, 0.0) if self.state and is_free else 0.0
        return self.scenario.injections.get(id, 0.0) + free

    def notes(self) -> Iterator[str]:
        """What the file does not hold."""
        yield "An .inp holds no prices and no limits on heads, flows or velocities."
        if len(self.case.scenarios) > 1:
            yield f'An .inp holds one scenario, here "{self.scenario.name}". Others: --scenario.'
        names = (*self.node_names.of.items(), *self.link_names.of.items())
        if renamed := [id for id, name in names if id != name]:
            yield f"EPANET does not accept the ids {listed(renamed)}, so they are respelled."
        limits = {
            id: self.case.pressure_limits(self.case.node_by_id[id], self.scenario)
            for id in self.heads
        }
        if chosen := [id for id, (low, high) in limits.items() if low < high]:
            yield f"{listed(sorted(chosen))} became a reservoir, as EPANET needs a known head."
        if self.design is None and any(pipe.build_cost is not None for pipe in self.case.pipes):
            yield "Candidate pipes are written as closed pipes."
        sized = [pipe.id for pipe in self.case.pipes if pipe.placeholder and not pipe.is_unsized]
        if self.design is None and sized:
            yield f"The placeholders {listed(sized)} lose their diameters, and get 0.0001."
        if fixed := [pipe.id for pipe in self.case.pipes if pipe.fixed]:
            yield f"An .inp does not say that {listed(fixed)} may not be changed."
        if metric_power_factor() != 1 and any(e.power_kw for e in self.case.elements):
            yield "Pumps' powers are written for EPANET 2.3, which runs them above the stated kW."
        if not self.water.is_darcy_weisbach and self.water != Water():
            yield "EPANET uses its own Hazen-Williams constants, so its heads will differ."

    def source(self) -> Source:
        title = " ".join(f"Network {self.case.name}, scenario {self.scenario.name}".split())
        rows: list[Row] = [("TITLE", title[:79]), *self._options()]
        rows += [row for node in self.case.nodes for row in self._node(node)]
        rows += [("JUNCTIONS", joint.id, joint.height_m, 0) for joint in self.layout.joints]
        rows += [("COORDINATES", n.id, n.x, n.y) for n in self.layout.joints if n.x is not None]
        rows += map(_pipe_row, self.pipes)
        rows += [row for element in self.case.elements for row in self._element(element)]
        lines = defaultdict(list)
        for section, *cells in rows:
            lines[section].append(" " + _line(cells))
        sections = (
            "\n".join(
                [f"[{name}]", *[";" + _line(columns.split())] * bool(columns), *lines[name], ""]
            )
            for name, columns in COLUMNS.items()
            if lines[name] or name == "PIPES"
        )
        return Source(self.case.name, "\n".join([*sections, "[END]\n"]))

    def _node(self, node: Node) -> Iterator[Row]:
        id, head_m = self.node_names.of[node.id], self.heads.get(node.id)
        is_empty, is_full = (
            node.id in self.scenario.empty_tanks,
            node.id in self.scenario.full_tanks,
        )
        if head_m is None:
            yield "JUNCTIONS", id, node.height_m, 0.0 - 1e3 * self._injection(node.id)
        elif is_empty or is_full or (node.height_m and head_m > node.height_m):
            bottom_m = min(node.height_m, head_m)
            level_m = head_m - bottom_m
            limits = level_m if is_empty else 0, level_m if is_full else 2 * level_m + 1
            yield "TANKS", id, bottom_m, level_m, *limits, TANK_DIAMETER_M, 0
        else:
            yield "RESERVOIRS", id, head_m
        if node.emitter_coefficient:
            yield "EMITTERS", id, 1e3 * node.emitter_coefficient
        if None not in (node.x, node.y):
            yield "COORDINATES", id, node.x, node.y

    def _element(self, element: Element) -> Iterator[Row]:
        e = self.scenario.element(element)
        id, ends = (
            self.link_names.of[e.id],
            (self.node_names.of[n] for n in (e.from_node, e.to_node)),
        )
        yield from (("CURVES", id, 1e3 * flow, head) for flow, head in e.curve)
        if e.kind == "pump":
            law = ("POWER", e.power_kw / metric_power_factor()) if e.power_kw else ("HEAD", id)
            yield "PUMPS", id, *ends, *law, "SPEED", 1 if e.setting is None else e.setting
        else:
            kind = VALVE_TYPES[e.kind]
            setting = id if e.curve else (e.setting or 0.0) * (1e3 if kind == "FCV" else 1)
            yield "VALVES", id, *ends, e.diameter_mm or 100, kind, setting, e.minor_loss
        if e.modes == ("closed",) or e.id in self.scenario.outages or not self._is_built(e):
            yield "STATUS", id, "Closed"
        elif e.modes == ("open",) and e.kind != "pump":
            yield "STATUS", id, "Open"

    def _options(self) -> Iterator[Row]:
        options: dict[str, object] = {"Units": "LPS"}
        options["Headloss"] = "D-W" if self.water.is_darcy_weisbach else "H-W"
        if self.water.viscosity_m2_per_s is not None:
            options["Viscosity"] = self.water.viscosity_m2_per_s / WATER_VISCOSITY_M2_PER_S
        for exponent, has_backflow in self.emitters:
            options["Emitter Exponent"] = exponent
            if not has_backflow:  # only EPANET 2.3 knows the option
                options["Backflow Allowed"] = "No"
        options |= {"Trials": 200, "Accuracy": "0.00001"}
        return (("OPTIONS", name, value) for name, value in options.items())


def _pipe_row(pipe: Pipe) -> Row:
    status = "Closed" if pipe.closed else "CV" if pipe.check_valve else "Open"
    size = 1e3 * pipe.length_km, pipe.diameter_mm, pipe.roughness
    return "PIPES", pipe.id, pipe.from_node, pipe.to_node, *size, pipe.minor_loss, status


def _line(cells: Iterable[object]) -> str:
    texts = (f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells)
    return " ".join(text.ljust(15) for text in texts).rstrip()
