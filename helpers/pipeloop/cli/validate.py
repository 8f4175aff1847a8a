"""`pipeloop validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pipeloop
from pipeloop.cli import options, output


@options.takes_case_options
def command(
    case: options.CaseArgument,
    design: Annotated[
        Path | None, typer.Option(metavar="RESULT.json", help="Build this result's design first.")
    ] = None,
    time_limit: options.TimeLimit = 300,
    threads: options.Threads = None,
    stats: options.Stats = False,
    as_json: options.Json = False,
    out: options.Out = None,
    *,
    load_options: dict[str, Any],
) -> None:
    """Can this demand be carried, and with which settings?"""
    output.check_out(out, *output.input_files(case, load_options))
    loaded = pipeloop.load(case, **load_options)
    output.check_fluid(out, loaded)
    if design is not None:
        from pipeloop.planning import with_measures

        loaded = with_measures(loaded, design)
    result = pipeloop.validate(
        loaded,
        design,
        time_limit=time_limit,
        threads=threads,
        progress=True,
        catalogue=load_options["catalogue"],
    )
    if stats:
        output.print_statistics(result)
    output.deliver(result, as_json, out)
