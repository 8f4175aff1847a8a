"""A result as tables, with units in the column names."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Arc, Element, Pipe
from pipeloop.network.gas import Gas
from pipeloop.network.problem import Problem, operated
from pipeloop.results.text import pressure_word

if TYPE_CHECKING:
    from pandas import DataFrame

    from pipeloop.results.result import Result


class Table(NamedTuple):
    """Plain rows, so that the command line can do without pandas."""

    columns: list[str]
    rows: list[list[Any]]

    def frame(self) -> "DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows, columns=self.columns)

    def without(self, column: str) -> "Table":
        keep = [index for index, name in enumerate(self.columns) if name != column]
        return Table([self.columns[i] for i in keep], [[row[i] for i in keep] for row in self.rows])


def bill(result: "Result") -> Table:
    problem, design = result.problem, result.built or Design()
    rows: list[list[Any]] = []
    for pipe in problem.case.pipes:
        is_replaced = pipe.id in design.replaced
        kind = "replace" if is_replaced else "size" if problem.task == "size" else "loop"
        for segment in design.pipes.get(pipe.id, ()):
            fraction, diameters_mm = segment.fraction, segment.diameters_mm
            length_km = fraction * pipe.length_km
            cost = sum(_price(problem, pipe, size, length_km) for size in diameters_mm)
            rows.append([*_place(pipe), kind, fraction, length_km, diameters_mm, cost])
    if problem.task == "renew" and result.built:
        rows += [
            [*_place(pipe), "keep", 1.0, pipe.length_km, (), pipe.reuse_cost]
            for pipe in problem.conduits
            if isinstance(pipe, Pipe) and pipe.reuse_cost and pipe.id not in design.replaced
        ]
    for arc in map(problem.case.arc_by_id.__getitem__, design.built):
        size = (arc.length_km, (arc.diameter_mm,)) if isinstance(arc, Pipe) else (0.0, ())
        rows.append([*_place(arc), _kind(arc), 1.0, *size, arc.build_cost])
    columns = ["id", "from", "to", "kind", "fraction", "length_km", "diameters_mm", "cost"]
    return Table(columns, rows)


def new_pipes(problem: Problem, design: Design) -> Iterator[tuple[float, float, float]]:
    """The diameter in mm, the length in km and the cost of each single pipe that is laid."""
    built = set(design.built)
    for pipe in problem.case.pipes:
        if pipe.id in built:
            yield pipe.diameter_mm, pipe.length_km, pipe.build_cost or 0.0
        for segment in design.pipes.get(pipe.id, ()):
            length_km = segment.fraction * pipe.length_km
            for diameter_mm in filter(None, segment.diameters_mm):
                yield diameter_mm, length_km, _price(problem, pipe, diameter_mm, length_km)


def _price(problem: Problem, pipe: Pipe, diameter_mm: float, length_km: float) -> float:
    return pipe.cost_factor * length_km * problem.size(pipe, diameter_mm).cost_per_km


def catalogue(result: "Result") -> Table:
    """The prices from which a search chose."""
    problem = result.problem
    in_use = problem.designable and problem.catalogue.rule != "li-2023" and problem.given is None
    rows = [[size.diameter_mm, size.cost_per_km] for size in problem.catalogue.sizes]
    return Table(["diameter_mm", "cost_per_km"], rows if in_use else [])


def flows(result: "Result") -> Table:
    rows = [
        [name, *_place(arc), _kind(arc), state.flows[arc.id]]
        for name, state in result.states.items()
        for arc in result.problem.arcs
        if arc.id in state.flows
    ]
    flow = f"flow_{result.case.fluid.flow_unit}"
    return Table(["scenario", "id", "from", "to", "kind", flow], rows)


def velocities(result: "Result") -> Table:
    case, design = result.case, result.built or Design()
    rows = [
        [name, *_place(case.arc_by_id[id]), speed]
        for name, state in result.states.items()
        for id, speed in pipe_velocities(result.problem, design, case.scenario(name), state).items()
    ]
    return Table(["scenario", "id", "from", "to", "velocity_m_per_s"], rows)


def pipe_velocities(
    problem: Problem, design: Design, scenario: Scenario, state: State
) -> dict[str, float]:
    """In m/s: the highest in each pipe and its loops, which for gas is at the low end."""
    speeds, shut = {}, set(state.loops_closed)
    for pipe in problem.conduits:
        if isinstance(pipe, Pipe) and pipe.id in state.flows:
            pressure = min(state.pressures[pipe.from_node], state.pressures[pipe.to_node])
            if pressure > 0 or problem.case.fluid.name != "gas":
                option = operated(problem, design, scenario, pipe, pipe.id in shut)
                speeds[pipe.id] = problem.velocity(pipe, option, state.flows[pipe.id], pressure)
    return speeds


def pressures(result: "Result") -> Table:
    case = result.case
    rows = []
    for name, state in result.states.items():
        scenario = case.scenario(name)
        for node in case.nodes:
            pressure = state.pressures[node.id]
            low, high = case.pressure_limits(node, scenario)
            rows.append([name, node.id, pressure, low, high, min(pressure - low, high - pressure)])
    word, unit = pressure_word(case), case.fluid.pressure_unit
    measured = [f"{word}_{unit}", f"{word}_min_{unit}", f"{word}_max_{unit}", f"margin_{unit}"]
    return Table(["scenario", "node", *measured], rows)


def settings(result: "Result") -> Table:
    rows = [
        [name, *_place(element), element.kind, *setting(result, state, element).values()]
        for name, state in result.states.items()
        for element in active_elements(result)
    ]
    return Table(["scenario", "id", "from", "to", "kind", *_setting_keys(result)], rows)


def stations(result: "Result") -> Table:
    """Each compressor's ratio and power at the machine, inside the station's losses."""
    gas = result.case.fluid
    rows: list[list[Any]] = []
    machines = [element for element in active_elements(result) if element.kind == "compressor"]
    for name, state in result.states.items():
        for element in machines:
            mode, flow, inlet, outlet, *_ = setting(result, state, element).values()
            suction, discharge = inlet - element.inlet_loss_bar, outlet + element.outlet_loss_bar
            ratio, power_kw = 1.0, 0.0
            if isinstance(gas, Gas) and mode in ("active", "reverse") and discharge > suction > 0:
                ratio, power_kw = discharge / suction, gas.power_kw(abs(flow), suction, discharge)
            rows.append([name, element.id, ratio, float(power_kw)])
    return Table(["scenario", "id", "ratio", "power_kw"], rows)


def active_elements(result: "Result") -> list[Element]:
    """The valves, pumps, stations and fixed losses that exist."""
    built = result.built.built if result.built else ()
    return [
        element
        for element in result.case.elements
        if element.kind != "short_pipe" and element.drag_factor is None
        if element.build_cost is None or element.id in built
    ]


def setting(result: "Result", state: State, element: Element) -> dict[str, Any]:
    """The mode, and what the element does to the pressure between its two nodes."""
    flow = state.flows.get(element.id, 0.0)
    if modes := result.problem.modes.get(element.id):
        mode = state.settings.get(element.id) or modes[0].name
    else:  # a pump, or a valve that follows a curve
        mode = "open" if flow else "closed"
    inlet, outlet = state.pressures[element.from_node], state.pressures[element.to_node]
    if mode == "reverse":
        inlet, outlet = outlet, inlet
    ratio = outlet / inlet if inlet > 0 else None
    values = [mode, flow, inlet, outlet, ratio, inlet - outlet]
    return dict(zip(_setting_keys(result), values, strict=True))


def _setting_keys(result: "Result") -> list[str]:
    fluid = result.case.fluid
    unit = fluid.pressure_unit
    flow = f"flow_{fluid.flow_unit}"
    return ["mode", flow, f"inlet_{unit}", f"outlet_{unit}", "ratio", f"drop_{unit}"]


def _place(arc: Arc) -> tuple[str, str, str]:
    return arc.id, arc.from_node, arc.to_node


def _kind(arc: Arc) -> str:
    return "pipe" if isinstance(arc, Pipe) else arc.kind
