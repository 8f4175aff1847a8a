"""From the records of a case's tables to its nodes, pipes, elements and scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from math import inf
from typing import Any, TypeVar

from pipeloop.formats.cells import Reading
from pipeloop.formats.pressures import under_law
from pipeloop.formats.records import Record, Rows
from pipeloop.formats.report import Report
from pipeloop.formats.schema import SETTING_COLUMNS, columns_of
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.elements import Element, Limit, Node, Pipe
from pipeloop.network.kinds import KINDS
from pipeloop.network.validation import UNREADABLE, Places

Part = TypeVar("Part", Node, Pipe, Element, Size)
_EPANET_KINDS = {
    "prv": "pressure_reducing_valve",
    "psv": "pressure_sustaining_valve",
    "pbv": "pressure_breaker_valve",
    "fcv": "flow_control_valve",
    "tcv": "throttle_valve",
    "gpv": "general_purpose_valve",
}


def assembled(empty: Case, rows: Rows, has_catalogue: bool, places: Places, report: Report) -> Case:
    """The case of these records, which stay as they are. It is not checked yet."""
    for part in ("nodes", "pipes", "elements", "catalogue"):
        places.rows |= {(part, index): row.place for index, row in enumerate(rows[part])}
    builder = _Builder(empty, rows, places, report)
    case = replace(
        empty,
        nodes=tuple(parts(Node, [builder.converted(row, row["id"]) for row in rows["nodes"]])),
        pipes=tuple(parts(Pipe, rows["pipes"])),
        elements=tuple(builder.elements),
        scenarios=builder.scenarios(),
    )
    if not has_catalogue:
        return case
    sizes = tuple(parts(Size, rows["catalogue"]))
    return replace(case, catalogue=replace(case.catalogue or Catalogue(), sizes=sizes))


def parts(kind: type[Part], rows: list[Any]) -> list[Part]:
    names = {field.name for field in fields(kind)}
    return [kind(**{key: row[key] for key in row.keys() & names}) for row in rows]


def _words(text: str) -> tuple[str, ...]:
    return tuple("".join(c if c.isalnum() else " " for c in text.lower()).split())


def _in_state(state: str, tanks: Mapping[str, Record]) -> tuple[str, ...]:
    return tuple(id for id, row in tanks.items() if state in _words(row["state"]))


class _Builder:
    def __init__(self, empty: Case, rows: Rows, places: Places, report: Report) -> None:
        self.fluid, self.rows, self.places, self.report = empty.fluid, rows, places, report
        self.heights = {row["id"]: row.get("height_m", 0.0) for row in rows["nodes"]}
        self.elements = self._elements()

    def pressure(self, value: Any, node: str) -> Any:
        if not isinstance(value, Reading):
            return value
        reading = value._replace(unit=under_law(value.unit, self.fluid))
        return reading.at(self.heights.get(node, 0.0))

    def converted(self, row: Mapping[str, Any], node: str) -> dict[str, Any]:
        return {key: self.pressure(value, node) for key, value in row.items()}

    def _elements(self) -> list[Element]:
        envelopes = self._by_element("envelopes", lambda row: Limit(*map(row.get, Limit._fields)))
        curves = self._by_element("curves", lambda row: (row["flow"], row["head"]))
        elements = []
        for row in self.rows["elements"]:
            kind = "_".join(_words(row["kind"]))
            values = {
                key: self.pressure(value, row["to_node" if "outlet" in key else "from_node"])
                for key, value in row.items()
            }
            values |= {
                "kind": _EPANET_KINDS.get(kind, kind),
                "modes": _words(row.get("modes", "")),
                "envelope": envelopes[row["id"]],
                "curve": curves[row["id"]],
            }
            (element,) = parts(Element, [values])
            elements.append(replace(element, setting=self._setting(row, element)))
        return elements

    def _by_element(self, part: str, point: Callable[[Any], Any]) -> dict[str, tuple[Any, ...]]:
        points: dict[str, list[Any]] = {row["id"]: [] for row in self.rows["elements"]}
        for row in self.rows[part]:
            if row["element"] in points:
                points[row["element"]].append(point(row))
            elif row["element"] and "elements" not in self.places.unread:
                unknown = self.places.unknown("element", row["element"], "elements", points)
                self.report.faults.append(f"{row.place.at('element')}: {unknown}")
        return {id: tuple(own) for id, own in points.items()}

    def _setting(self, row: Record, element: Element | None) -> float | None:
        """Each kind has its setting in one of three columns, so that its unit is never in doubt."""
        given = [name for name in SETTING_COLUMNS.values() if name in row]
        unit = KINDS[element.kind].setting_unit if element and element.kind in KINDS else None
        if element is None or unit is None:
            return self.pressure(row[given[0]], "") if given else None  # the checks refuse it
        wanted = SETTING_COLUMNS[unit]
        for name in set(given) - {wanted}:
            header = columns_of(self.fluid)["elements"][wanted].header
            self.report.faults.append(
                f'{row.place.at(name)}: a {element.kind} has its setting in a column "{header}". '
                "Move it there."
            )
        held = element.from_node if "sustaining" in element.kind else element.to_node
        return self.pressure(row.get(wanted, row[given[0]]), held) if given else None

    def scenarios(self) -> tuple[Scenario, ...]:
        injections = self._injections()
        free = self._by_scenario("free_injections", "node", injections)
        limits = self._by_scenario("pressure_limits", "node", injections)
        outages = self._by_scenario("outages", "pipe", injections)
        statuses = self._by_scenario("statuses", "arc", injections)
        tanks = self._by_scenario("tank_states", "node", injections)
        exempt = self._by_scenario("any_velocity", "scenario", injections)
        elements = {element.id: element for element in self.elements}
        for row in self.rows["tank_states"]:
            if not set(_words(row["state"])) <= {"empty", "full"}:
                self.report.faults.append(
                    f'{row.place.at("state")}: the state is "{row["state"]}". Write empty or full.'
                )
        return tuple(
            Scenario(
                name,
                fixed,
                {node: (row["low"], row["high"]) for node, row in free[name].items()},
                {
                    node: (
                        self.pressure(row.get("pressure_min", -inf), node),
                        self.pressure(row.get("pressure_max", inf), node),
                    )
                    for node, row in limits[name].items()
                },
                tuple(outages[name]),
                statuses={
                    id: row["status"].lower()
                    for id, row in statuses[name].items()
                    if "status" in row
                },
                settings={
                    id: setting
                    for id, row in statuses[name].items()
                    if (setting := self._setting(row, elements.get(id))) is not None
                },
                empty_tanks=_in_state("empty", tanks[name]),
                full_tanks=_in_state("full", tanks[name]),
                any_velocity=bool(exempt[name]),
            )
            for name, fixed in injections.items()
        )

    def _by_scenario(
        self, part: str, key: str, scenarios: Mapping[str, Any]
    ) -> dict[str, dict[str, Record]]:
        """A table's rows by scenario and key. A row without a scenario belongs to all."""
        chosen: dict[str, dict[str, Record]] = {name: {} for name in scenarios}
        for row in self.rows[part] if scenarios else []:
            for name in [row["scenario"]] if "scenario" in row else scenarios:
                if name not in chosen:
                    unknown = self.places.unknown("scenario", name, "demands", chosen)
                    self.report.faults.append(f"{row.place.at('scenario')}: {unknown}")
                elif chosen[name].setdefault(row[key], row) is not row:
                    twice = f'"{row[key]}" is listed twice for scenario "{name}". Keep one row.'
                    self.report.faults.append(f"{row.place.at(key)}: {twice}")
                self.places.rows[part, (name, row[key])] = row.place
        return chosen

    def _injections(self) -> dict[str, dict[str, float]]:
        """By scenario and node."""
        injections: dict[str, dict[str, float]] = {}
        repeated = []
        for row in self.rows["demands"]:
            name, node, value = row["scenario"], row["node"], row["injection"]
            scenario = injections.setdefault(name, {})
            self.places.rows.setdefault(("demands", name), row.place)
            self.places.rows.setdefault(("demands", (name, node)), row.place)
            if node in scenario:
                repeated.append(f'{row.place}: node "{node}" is listed again in scenario "{name}"')
            is_read = name and value is not UNREADABLE and scenario.get(node) is not UNREADABLE
            scenario[node] = scenario.get(node, 0.0) + value if is_read else UNREADABLE
        if repeated:
            self.report.notes.append(
                f"{repeated[0]}. Such rows, {len(repeated)} in all, are added up."
            )
        return injections
