"""Where a command may write, and how it hands over its result."""

import os
import sys
from collections.abc import Mapping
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
RESULT_SUFFIXES = (".json", ".html", ".xlsx", ".inp")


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
    return [case, *(load_options[name] for name in ("catalogue", "min_pressure", "max_pressure"))]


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


def check_fluid(out: Path | None, case: "Case") -> None:
    if out is not None and out.suffix.lower() == ".inp" and case.fluid.name != "water":
        raise InputError(f"--out {out}: an .inp holds water networks, and {case.name} is gas.")


def deliver(result: "Result", as_json: bool, out: Path | None, text: str | None = None) -> None:
    """Print the result (or `text` as its summary), write `out`, and set the exit status."""
    for note in result.notes if as_json else ():  # the summary shows them itself
        if note.startswith("Warning: "):
            print(note, file=sys.stderr)
    try:
        print(result.to_json() if as_json else text or str(result), flush=True)
    finally:  # a reader such as `head` may have closed the output
        if out is not None:
            _write(result, out)
    if result.status == "unknown":
        raise typer.Exit(EXIT_NO_ANSWER)


def _write(result: "Result", out: Path) -> None:
    suffix = out.suffix.lower()
    if suffix == ".json":
        from pipeloop.formats.atomic import write_text

        write_text(out, result.to_json() + "\n")
    elif suffix != ".inp":
        from pipeloop.views import write_report

        write_report(result, out)
    elif result.design is None:
        print(f"There is no design, so {out} is not written.", file=sys.stderr)
        return
    else:
        from pipeloop.formats import epanet

        for note in epanet.write(result, out):
            print(f"Note: {note}", file=sys.stderr)
    print(f"Wrote {out}", file=sys.stderr)
