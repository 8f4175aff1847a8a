"""A result as tables, with units in the column names."""

from typing import TYPE_CHECKING, Any, NamedTuple

from pipeloop.network.design import Design, State
from pipeloop.network.elements import Arc, Element, Pipe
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


def bill(result: "Result") -> Table:
    problem, design = result.problem, result.design or Design()
    kind = "size" if problem.task == "size" else "loop"
    rows: list[list[Any]] = []
    for pipe in problem.case.pipes:
        for segment in design.pipes.get(pipe.id, ()):
            fraction, diameters_mm = segment.fraction, segment.diameters_mm
            cost = fraction * problem.option(pipe, diameters_mm).cost
            rows.append(
                [*_place(pipe), kind, fraction, fraction * pipe.length_km, diameters_mm, cost]
            )
    for arc in map(problem.case.arc_by_id.__getitem__, design.built):
        size = (arc.length_km, (arc.diameter_mm,)) if isinstance(arc, Pipe) else (0.0, ())
        rows.append([*_place(arc), _kind(arc), 1.0, *size, arc.build_cost])
    columns = ["id", "from", "to", "kind", "fraction", "length_km", "diameters_mm", "cost"]
    return Table(columns, rows)


def flows(result: "Result") -> Table:
    rows = [
        [name, *_place(arc), _kind(arc), state.flows[arc.id]]
        for name, state in result.states.items()
        for arc in result.problem.arcs
        if arc.id in state.flows
    ]
    flow = f"flow_{result.case.fluid.flow_unit}"
    return Table(["scenario", "id", "from", "to", "kind", flow], rows)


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


def active_elements(result: "Result") -> list[Element]:
    """The controls that exist and that have something to set."""
    built = result.design.built if result.design else ()
    return [
        element
        for element in result.problem.controls
        if element.kind != "short_pipe" and (element.build_cost is None or element.id in built)
    ]


def setting(result: "Result", state: State, element: Element) -> dict[str, Any]:
    """The mode, and what the element does to the pressure between its two nodes."""
    mode = state.settings.get(element.id) or result.problem.modes[element.id][0].name
    inlet, outlet = state.pressures[element.from_node], state.pressures[element.to_node]
    if mode == "reverse":
        inlet, outlet = outlet, inlet
    ratio = outlet / inlet if inlet > 0 else None
    values = [mode, state.flows.get(element.id, 0.0), inlet, outlet, ratio, inlet - outlet]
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
