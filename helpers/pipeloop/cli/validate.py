"""`pipeloop validate`."""

from typing import Any

import pipeloop
from pipeloop.cli import options, output


@options.takes_case_options
def command(
    case: options.CaseArgument,
    design: options.Design = None,
    fire_flow: options.FireFlow = None,
    fire_pressure: options.FirePressure = None,
    hydrants: options.Hydrants = None,
    time_limit: options.TimeLimit = 300,
    threads: options.Threads = None,
    stats: options.Stats = False,
    as_json: options.Json = False,
    out: options.Out = None,
    out_network: options.OutNetwork = None,
    *,
    load_options: dict[str, Any],
) -> None:
    """Can this demand be carried, and with which settings?"""
    loaded = output.read_case(case, load_options, out, out_network, design, hydrants)
    result = pipeloop.validate(
        loaded,
        design,
        fire_flow=fire_flow,
        fire_pressure=fire_pressure,
        hydrants=hydrants,
        time_limit=time_limit,
        threads=threads,
        progress=True,
        catalogue=load_options["catalogue"],
    )
    if stats:
        output.print_statistics(result)
    output.deliver(result, as_json, out, out_network=out_network)
