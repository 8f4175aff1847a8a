"""A case as a folder: `case.toml` and one CSV file per table."""

import shutil
import uuid
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from pipeloop.formats import files, schema, settings
from pipeloop.formats.atomic import renamed, writing
from pipeloop.formats.case_reading import Source, build_case, find_tables
from pipeloop.formats.case_writing import format_of, grids_of
from pipeloop.formats.columns import Column
from pipeloop.formats.csv_text import csv_text, guarded, unguarded
from pipeloop.formats.report import Report
from pipeloop.formats.tables import Table, parse_text
from pipeloop.formats.words import words
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.validation import Places


def read(folder: Path, physics: str | None = None) -> Case:
    report = Report()
    found = _case_files(folder, report)
    data = {name: files.read_bytes(folder / name) for name in found.values()}
    code_page = files.guess_code_page(data.values())

    def text(name: str) -> str:
        return files.decode(data[name], name, report.notes, code_page)

    def parse(name: str, columns: Sequence[Column], names: Collection[str]) -> Table:
        try:
            table = parse_text(name, text(name), columns, report, names)
        except InputError as error:
            report.faults += error.faults
            return Table(name, usable=False)
        if settings.format_number(given) != "1":
            for row in table.rows:
                row |= {key: unguarded(cell) for key, cell in row.items() if isinstance(cell, str)}
        return table

    is_free = (
        "demands" not in found and "nodes" in found and "demand" in words(text(found["nodes"]))
    )
    missing = [
        f"{folder}: {name} is missing. A case folder holds case.toml, nodes.csv, pipes.csv and "
        "demands.csv."
        for name in ("case.toml", "nodes.csv", "pipes.csv", *["demands.csv"] * (not is_free))
        if Path(name).stem not in found
    ]
    if "case" not in found:
        raise InputError(missing[0])
    report.faults += missing
    toml = found["case"]
    given = settings.overridden(settings.parse_toml(text(toml), toml), {"physics": physics})
    empty = settings.empty_case(given, toml, folder.resolve().name, report)
    parts = {name: part for part, name in found.items()}
    source = Source(parts, parse, Places(str(folder), {"case": toml}), is_free)
    source.states_physics = settings.states("physics", given)
    return build_case(empty, source, report)


def write(case: Case, folder: Path) -> None:
    """Replaces the case in a folder, and leaves the folder's other files alone."""
    grids = grids_of(case)
    names = {cell for grid in grids.values() for row in grid for cell in row}
    # Format 1 would take the apostrophe that guards a name for a part of it.
    is_guarded = any(isinstance(name, str) and guarded(name) != name for name in names)
    number = schema.NEWEST_FORMAT if is_guarded else format_of(case, grids)
    texts = {"case.toml": settings.format_toml(settings.settings_of(case, number))}
    texts |= {f"{part}.csv": csv_text(map(_cells, grid)) for part, grid in grids.items()}
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file, not a folder. Choose another name.")
        old = _case_files(folder, Report()) if folder.exists() else {}
        if old and "case" not in old:
            raise InputError(
                f"{folder}: holds {', '.join(old.values())}, but is no case. Choose another "
                "folder, so that nothing is overwritten."
            )
        staging = (folder if folder.exists() else folder.parent) / f".{uuid.uuid4().hex}"
        try:
            staging.mkdir(parents=True)
            for name, text in texts.items():
                (staging / name).write_bytes(text.encode("utf-8"))
            if folder.exists():
                _move_in(staging, folder, old)
            else:
                renamed(staging, folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _move_in(staging: Path, folder: Path, old: dict[str, str]) -> None:
    """Swaps the files by renaming, and puts the old ones back if that fails halfway."""
    new = sorted(staging.iterdir(), key=lambda path: path.name == "case.toml")
    # case.toml leaves first and arrives last, so a mix of two cases is never a case.
    leaving = sorted(old.items(), key=lambda item: item[0] != "case")
    moves = [(folder / name, staging / f"old-{name}") for _, name in leaving]
    moves += [(path, folder / path.name) for path in new]
    done = []
    try:
        for source, target in moves:
            renamed(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            renamed(target, source)
        raise


def _case_files(folder: Path, report: Report) -> dict[str, str]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from error
    names = {
        path.name: path.stem
        for path in paths
        if path.suffix.lower() == (".toml" if path.stem.lower() == "case" else ".csv")
    }
    return find_tables(names, "file", report)


def _cells(row: list[Any]) -> list[Any]:
    return [
        ("yes" if cell else "no") if isinstance(cell, bool) else _shortest(cell) for cell in row
    ]


def _shortest(cell: Any) -> Any:
    """300 rather than 300.0."""
    is_whole = isinstance(cell, float) and repr(float(cell)).endswith(".0")
    return int(cell) if is_whole else cell
