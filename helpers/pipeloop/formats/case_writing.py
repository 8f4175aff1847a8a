"""From a case to the tables of a folder or a workbook."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from pipeloop.formats import schema
from pipeloop.formats.cells import tidy
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError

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
            row | {"modes": " ".join(row.get("modes", ())) or None}
            for row in rows_of(case.elements)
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
    }
    return {
        part: _grid(part, rows[part], columns)
        for part, columns in schema.columns_of(case.fluid).items()
        if rows[part] or part in schema.REQUIRED_TABLES
    }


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
