"""A case as pandas DataFrames, with the columns, units and checks of a case folder."""

from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import pandas as pd

from pipeloop.formats import schema, settings
from pipeloop.formats.case_reading import Source, build_case
from pipeloop.formats.case_writing import format_of, grids_of
from pipeloop.formats.cells import Cell, Row
from pipeloop.formats.columns import Column
from pipeloop.formats.report import Report
from pipeloop.formats.tables import Table, parse_rows
from pipeloop.formats.words import words
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.validation import Places, checked

_PLACE = "from_tables"


def frames_of(case: Case) -> dict[str, pd.DataFrame]:
    """The tables of the case's folder, and its settings as the table `case`."""
    case = checked(case)
    grids = grids_of(case, with_defaults=True)
    grids["case"] = [
        ["key", "value"],
        *map(list, settings.settings_of(case, format_of(case, grids))),
    ]
    return {name: pd.DataFrame(rows, columns=header) for name, (header, *rows) in grids.items()}


def case_from_frames(fluid: str, **given: Any) -> Case:
    """The checked case of these tables. Any other keyword is a setting of `case.toml`."""
    arguments.choice("fluid", fluid, settings.FLUIDS)
    arguments.known(given, ("case", *schema.TABLES, *settings.keywords(fluid)))
    names = [name for name in ("case", *schema.TABLES) if given.get(name) is not None]
    rows = {name: _rows(name, given[name]) for name in names}
    report = Report()

    def parse(name: str, columns: Sequence[Column], names: Collection[str] = ()) -> Table:
        return parse_rows(name, rows[name], columns, report, names=names)

    stored = settings.in_table(parse("case", settings.COLUMNS), report) if "case" in rows else []
    keywords = {key: value for key, value in given.items() if key in settings.keywords(fluid)}
    chosen = settings.overridden(stored, {"format": schema.FORMAT, "fluid": fluid, **keywords})
    empty = settings.empty_case(chosen, _PLACE, "network", report)
    header = " ".join(map(str, rows["nodes"][0][1])) if "nodes" in rows else ""
    is_free = "demands" not in rows and "demand" in words(header)
    report.faults += [
        f'{_PLACE}: the table "{name}" is missing. Give it as {name}=DataFrame(...).'
        for name in schema.REQUIRED_TABLES
        if name not in rows and not (is_free and name == "demands")
    ]
    source = Source({name: name for name in rows}, parse, Places(_PLACE), is_free)
    source.states_physics = settings.states("physics", chosen)
    return build_case(empty, source, report)


def _rows(name: str, table: Any) -> list[Row]:
    """The header, and the rows counted from 0 as `iloc` does. A named index is a column."""
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise arguments.fault(name, "a DataFrame", table) from error
    if levels := [level for level in frame.index.names if level and level not in frame.columns]:
        frame = frame.reset_index(levels)
    lines = [frame.columns, *frame.itertuples(index=False, name=None)]
    return [(number, list(map(_cell, line))) for number, line in enumerate(lines, start=-1)]


def _cell(value: Any) -> Cell:
    if pd.isna(value) is True:
        return ""
    is_long_id = isinstance(value, Integral) and abs(int(value)) >= 2**53
    is_number = isinstance(value, Real) and not isinstance(value, bool) and not is_long_id
    return float(value) if is_number else str(value)
