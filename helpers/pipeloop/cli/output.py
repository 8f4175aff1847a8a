"""Where a command may write, and how it hands over its result."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from pipeloop.network.errors import InputError

if TYPE_CHECKING:
    from pipeloop.network.case import Case
    from pipeloop.results.result import Result

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_NO_ANSWER = 3
EXIT_INTERRUPTED = 130
RESULT_SUFFIXES = (".json", ".html", ".xlsx", ".inp", ".geojson")


def check_out(out: Path | None, *inputs: str | Path | None) -> None:
    """Refuse a target that cannot be written, before a long solve and not after it."""
    if out is None:
        return
    if out.is_dir():
        raise InputError(f"--out {out}: this is a folder. Name a file, such as result.json.")
    if out.suffix.lower() not in RESULT_SUFFIXES:
        raise InputError(f"--out {out}: the name must end in one of {', '.join(RESULT_SUFFIXES)}.")
    if any(is_same(out, source) for source in inputs):
        raise InputError(f"--out {out}: this file is read as input. Choose another name.")
    check_writable(out)


def check_case_target(target: Path, case: str) -> None:
    """Refuse to write a case over the one that is read."""
    source = Path(case).parent if case.lower().endswith(".toml") else Path(case)
    # A folder may have the name of a built-in case without holding one.
    is_read_from_disk = source.is_file() or (source / "case.toml").exists()
    if is_read_from_disk and is_same(target, source):
        raise InputError(f"{target}: is the case itself. Choose another target, to keep it intact.")


def input_files(case: str, load_options: Mapping[str, Any]) -> list[str | None]:
    """The arguments of `pipeloop.load` that may name a file."""
    names = ("catalogue", "min_pressure", "max_pressure", "pipes")
    return [case, *(load_options[name] for name in names)]


def is_same(path: Path, other: str | Path | None) -> bool:
    """Whether both exist and are one. Their names do not tell where letter case is ignored."""
    try:
        return other is not None and path.samefile(other)
    except OSError:
        return False


def print_statistics(result: "Result") -> None:
    from pipeloop.results.tables import Table
    from pipeloop.results.terminal import aligned

    columns = ["component", "calls", "successes", "seconds"]
    rows = [[row[name] for name in columns] for row in result.extras.get("components", ())]
    lines = aligned(Table(columns, rows)) or [f"The method {result.method} keeps no statistics."]
    print(*lines, "", sep="\n", file=sys.stderr)


def check_writable(target: Path) -> None:
    place = target.absolute()
    folder = place if place.is_dir() else next((up for up in place.parents if up.exists()), place)
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        cause = "is read-only" if folder.is_dir() else "is not a folder"
        raise InputError(f"{target}: cannot be written, as {folder} {cause}. Choose another place.")


def read_case(
    case: str,
    load_options: Mapping[str, Any],
    out: Path | None,
    out_network: Path | None,
    design: Path | None = None,
    hydrants: str | None = None,
) -> "Case":
    """Load a case, check that its result can be written, and say what was understood."""
    from pipeloop import api, formats

    inputs = [*input_files(case, load_options), hydrants]
    check_out(out, *inputs)
    loaded = api.load(case, **load_options)
    if out is not None and out.suffix.lower() == ".inp" and loaded.fluid.name != "water":
        raise InputError(f"--out {out}: an .inp holds water networks, and {loaded.name} is gas.")
    if (
        out is not None
        and out.suffix.lower() == ".geojson"
        and any(n.x is None for n in loaded.nodes)
    ):
        raise InputError(f"--out {out}: GeoJSON needs an x and a y for every node.")
    if out_network is not None:
        _check_out_network(out_network, loaded, out, *inputs, design)
    lines = [] if formats.is_name(case) else formats.understood(loaded)
    lines += [note for note in loaded.notes if note.startswith(("Assumed: ", "Warning: "))]
    if lines:
        print(*lines, "", sep="\n", file=sys.stderr)
    if design is not None:
        from pipeloop.planning import with_measures

        return with_measures(loaded, design)
    return loaded


def _check_out_network(target: Path, case: "Case", *others: str | Path | None) -> None:
    from pipeloop.formats import pandapipes

    pandapipes.check_source(case)
    if target.is_dir() or target.suffix.lower() != ".json":
        raise InputError(f"--out-network {target}: name a file that ends in .json.")
    if any(is_same(target, o) or (o and target.resolve() == Path(o).resolve()) for o in others):
        raise InputError(f"--out-network {target}: this file is in use. Choose another name.")
    check_writable(target)


def deliver(
    result: "Result",
    as_json: bool,
    out: Path | None,
    text: str | None = None,
    out_network: Path | None = None,
) -> None:
    """Print the result (or `text` as its summary), write the files, and set the exit status."""
    from pipeloop.views.export import summary, write_network, write_result

    for note in result.notes if as_json else ():  # the summary shows them itself
        if note.startswith("Warning: ") and (text or note not in result.case.notes):
            print(note, file=sys.stderr)
    try:
        print(result.to_json() if as_json else text or summary(result), flush=True)
    finally:  # a reader such as `head` may have closed the output
        for target, write in ((out, write_result), (out_network, write_network)):
            if target is not None:
                _write(result, target, write)
    if result.status == "unknown":
        raise typer.Exit(EXIT_NO_ANSWER)


def _write(result: "Result", target: Path, write: Callable[["Result", Path], list[str]]) -> None:
    from pipeloop.views.export import NoDesignError

    try:
        lines = [*(f"Note: {note}" for note in write(result, target)), f"Wrote {target}"]
    except NoDesignError as error:  # the answer stands, and so does the exit status
        lines = [str(error)]
    print(*lines, sep="\n", file=sys.stderr)
