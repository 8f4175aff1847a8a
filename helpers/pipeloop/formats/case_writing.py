"""From a case to the tables of a folder or a workbook."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from pipeloop.formats import schema
from pipeloop.formats.cells import tidy
from pipeloop.network.case import Case, Scenario
from pipeloop.network.elements import Arc, Element
from pipeloop.network.errors import InputError
from pipeloop.network.kinds import kind_of

Grid = list[list[Any]]  # the header, then the rows; None is an empty cell


def grids_of(case: Case, with_defaults: bool = False) -> dict[str, Grid]:
    """The tables that the case needs, each with the columns that it needs.

    A cell that holds its column's default is empty, unless `with_defaults` is set.
    """

    def rows_of(parts: Sequence[Any]) -> list[dict[str, Any]]:
        changed = [_changed_fields(part) for part in parts]
        if not with_defaults:
            return changed
        used = set().union(*changed)
        return [{name: getattr(part, name, None) for name in used} for part in parts]

    scenarios = case.scenarios
    rows: dict[str, list[dict[str, Any]]] = {
        "nodes": rows_of(case.nodes),
        "pipes": rows_of(case.pipes),
        "demands": [
            {"scenario": scenario.name, "node": node, "injection": injection}
            for scenario in scenarios
            # A scenario exists through its rows here, so it needs one.
            for node, injection in (scenario.injections or {case.nodes[0].id: 0.0}).items()
        ],
        "catalogue": rows_of(case.catalogue.sizes if case.catalogue else ()),
        "elements": [
            row | {"modes": " ".join(element.modes) or None} | _setting(element, element.setting)
            for element, row in zip(case.elements, rows_of(case.elements), strict=True)
        ],
        "curves": [
            {"element": element.id, "flow": flow, "head": head}
            for element in case.elements
            for flow, head in element.curve
        ],
        "envelopes": [
            {"element": element.id, **limit._asdict()}
            for element in case.elements
            for limit in element.envelope
        ],
        "free_injections": [
            {"scenario": scenario.name, "node": node, "low": low, "high": high}
            for scenario in scenarios
            for node, (low, high) in scenario.free.items()
        ],
        "pressure_limits": [
            {"scenario": scenario.name, "node": node, "pressure_min": low, "pressure_max": high}
            for scenario in scenarios
            for node, (low, high) in scenario.pressure_limits.items()
        ],
        "outages": [{"scenario": s.name, "pipe": pipe} for s in scenarios for pipe in s.outages],
        "statuses": [
            {"scenario": s.name, "arc": id, "status": s.statuses.get(id)}
            | _setting(case.arc_by_id[id], s.settings.get(id))
            for s in scenarios
            for id in {**s.statuses, **s.settings}
        ],
        "tank_states": [
            {"scenario": s.name, "node": node, "state": _tank_state(s, node)}
            for s in scenarios
            for node in dict.fromkeys((*s.empty_tanks, *s.full_tanks))
        ],
        "any_velocity": [{"scenario": s.name} for s in scenarios if s.any_velocity],
    }
    return {
        part: _grid(part, rows[part], columns)
        for part, columns in schema.columns_of(case.fluid).items()
        if rows[part] or part in schema.REQUIRED_TABLES
    }


def format_of(case: Case, grids: dict[str, Grid]) -> int:
    """The oldest format that holds the case."""
    names = {*grids, *(header for grid in grids.values() for header in grid[0])}
    is_new = names & schema.SINCE_FORMAT_2 or case.loops_stay_open
    return schema.NEWEST_FORMAT if is_new else schema.FORMAT


def _setting(arc: Arc, value: float | None) -> dict[str, float | None]:
    unit = kind_of(arc).setting_unit if isinstance(arc, Element) else None
    return {"setting": None, schema.SETTING_COLUMNS[unit or ""]: value}


def _tank_state(scenario: Scenario, node: str) -> str:
    states = {"empty": scenario.empty_tanks, "full": scenario.full_tanks}
    return " ".join(state for state, nodes in states.items() if node in nodes)


def _changed_fields(part: Any) -> dict[str, Any]:
    return {f.name: value for f in fields(part) if (value := getattr(part, f.name)) != f.default}


def _grid(part: str, rows: list[dict[str, Any]], columns: schema.Columns) -> Grid:
    used = [
        name
        for name, column in columns.items()
        if column.required or any(row.get(name) is not None for row in rows)
    ]
    cells = [[row.get(name) for name in used] for row in rows]
    for text in (cell for row in cells for cell in row if isinstance(cell, str)):
        if not text or text != tidy(text):
            raise InputError(
                f"{part}: the name {text!a} would not be read back as it is. "
                "Give a name without outer spaces or invisible characters."
            )
    return [[columns[name].header for name in used], *cells]
