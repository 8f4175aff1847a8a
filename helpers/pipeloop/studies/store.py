"""A study's folder: one file for each finished run, and the table of them all."""

import io
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from pipeloop.formats import atomic, files
from pipeloop.formats.csv_text import csv_text, unguarded
from pipeloop.network import arguments
from pipeloop.network.errors import InputError
from pipeloop.studies.run import FORMAT, Record, Row

if TYPE_CHECKING:
    import pandas as pd

TABLE = "results.csv"
COLUMNS = {
    "network": "str",
    "test_set": "str",
    "scenarios": "str",
    "scenario_count": "int64",
    "total": "float64",
    "seed": "Int64",
    "scale": "float64",
    "task": "str",
    "method": "str",
    "status": "str",
    "cost": "float64",
    "bound": "float64",
    "gap": "float64",
    "seconds": "float64",
    "nodes": "float64",
    "message": "str",
    "max_loops": "int64",
    "all_combinations": "bool",
    "gap_limit": "float64",
    "time_limit_s": "float64",
    "threads": "Int64",
    "pipeloop_version": "str",
    "scip_version": "str",
    "highs_version": "str",
    "pyomo_version": "str",
    "instance": "str",
    "run": "str",
    "format": "int64",
}


class Store:
    """The files of the runs are the truth. The table is rebuilt from them on every start."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.table = folder / TABLE
        if self.table.exists() and not (folder / "runs").is_dir():
            raise InputError(f"{self.table} exists, but its runs do not. Choose another folder.")
        try:
            (folder / "runs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder} cannot hold a study: {error.strerror}.") from error

    def row(self, key: str) -> Row | None:
        """The row of a finished run. A file that a power cut left damaged counts as none."""
        try:
            stored = json.loads(self._path(key).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        if not (isinstance(stored, dict) and "format" in stored):
            return None
        _require_known_format(stored["format"], self._path(key))
        return stored.get("row")

    def add(self, record: Record) -> None:
        stored = {"format": FORMAT, "row": record.row, "result": record.result}
        atomic.write_text(self._path(record.row["run"]), json.dumps(stored, ensure_ascii=False))
        # A spreadsheet may hold the table locked. The run is safe, and is added at the end.
        with suppress(OSError), self.table.open("a", encoding="utf-8", newline="") as table:
            table.write(csv_text(_cells([record.row], COLUMNS)))

    def write_table(self, rows: Sequence[Row], with_counts: bool = True) -> None:
        """Counts that only some methods give, such as cuts, are further columns."""
        further = {name for row in rows for name in row} - set(COLUMNS) if with_counts else set()
        columns = [*COLUMNS, *sorted(further)]
        atomic.write_text(self.table, csv_text([columns, *_cells(rows, columns)]))

    def _path(self, key: str) -> Path:
        return self.folder / "runs" / f"{key}.json"


def _cells(rows: Iterable[Row], columns: Iterable[str]) -> list[list[object]]:
    return [[row.get(name) for name in columns] for row in rows]


def read_study(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """The table of a study, one row for each finished run, from its folder or its CSV file."""
    import pandas as pd

    table = arguments.path("path", path)
    table = table / TABLE if table.is_dir() else table
    text = files.read_text(table)
    cure = f"Run the study again to rebuild {TABLE}; finished runs are not repeated."
    try:
        cells = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    except ValueError as error:
        raise InputError(f"{table} is not the table of a study ({error}). {cure}") from error
    for number in cells["format"].unique() if "format" in cells else ():
        _require_known_format(number, table)
    missing = [name for name in COLUMNS if name not in cells]
    if missing:
        raise InputError(f'{table} is not the table of a study: it lacks "{missing[0]}". {cure}')
    for name in cells:
        kind = COLUMNS.get(name, "float64")
        try:
            if kind == "bool":
                cells[name] = cells[name].str.lower() == "true"
            elif kind == "str":
                cells[name] = cells[name].map(unguarded)
            else:
                cells[name] = cells[name].replace("", "nan").astype("float64").astype(kind)
        except (ValueError, TypeError) as error:
            if name in COLUMNS:
                raise InputError(f'{table}, column "{name}": {error}. {cure}') from error
    return cells


def _require_known_format(number: object, place: Path) -> None:
    if str(number) != str(FORMAT):
        raise InputError(
            f'{place} has the format "{number}", but this version reads format {FORMAT}. '
            "Update pipeloop or, if the file is damaged, remove it and run the study again."
        )
