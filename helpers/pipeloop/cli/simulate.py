"""`pipeloop simulate`."""

from typing import Any

import pipeloop
from pipeloop.cli import options, output


@options.takes_case_options
def command(
    case: options.CaseArgument,
    design: options.Design = None,
    time_limit: options.TimeLimit = 300,
    as_json: options.Json = False,
    out: options.Out = None,
    out_network: options.OutNetwork = None,
    *,
    load_options: dict[str, Any],
) -> None:
    """Show the flows and pressures of the network as it stands."""
    loaded = output.read_case(case, load_options, out, out_network, design)
    result = pipeloop.simulate(
        loaded, design, time_limit=time_limit, progress=True, catalogue=load_options["catalogue"]
    )
    output.deliver(result, as_json, out, out_network=out_network)
