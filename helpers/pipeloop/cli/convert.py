"""`pipeloop convert`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import pipeloop
from pipeloop.cli import options, output


@options.takes_case_options
def command(
    case: options.CaseArgument,
    target: Annotated[
        Path,
        typer.Argument(
            metavar="TARGET", help="A folder, an .xlsx, a .geojson, or an .inp for water."
        ),
    ],
    *,
    load_options: dict[str, Any],
) -> None:
    """Write a case as a folder of tables, a workbook, GeoJSON or an EPANET file."""
    from pipeloop import formats

    loaded = pipeloop.load(case, **load_options)
    output.check_case_target(target, case)
    lost = formats.write_case(loaded, target)
    for note in (*loaded.notes, *lost):
        print(note, file=sys.stderr)
    print(f"Wrote {target}")
