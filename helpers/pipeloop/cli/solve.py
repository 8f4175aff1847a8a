"""`pipeloop solve`."""

from typing import Annotated, Any

import typer

import pipeloop
from pipeloop.cli import options, output

# A \b keeps the lines of its paragraph from being joined.
EPILOG = """\b
Tasks:
  loop        new pipes beside existing ones, along their whole length
  split       the same, along any part of the length
  size        one diameter for each pipe
  renew       keep, loop or replace each pipe
  candidates  which of the case's candidates to build

\b
Methods:
  auto                     pipeloop's own engine, for every case and task
Lenz and Becker (2021):
  lenz-a                   discrete loops, model A
  lenz-b                   model B, with Raghunathan's linear bounds
  lenz-c                   discrete loops, model C
  lenz-product             a choice of loops as a product with binaries
  lenz-indicator           the same with indicator constraints
  lenz-d                   split pipes, model D
  lenz-e                   split pipes, model E
Borraz-Sanchez et al. (2016):
  borraz-minlp             the exact mixed-integer nonlinear model
  borraz-misocp            its cone relaxation: a bound, and often a design
  borraz-pla               a piecewise linear approximation, with no bound
  borraz-minlp-no-cuts     borraz-minlp without cuts on flow directions
  borraz-misocp-no-cuts    borraz-misocp without them
Li, Dey and Sahinidis (2023):
  li-minlp                 the exact model, with big-M constraints
  li-minlp-nonlinear       the same with products
  li-misocp                a cone relaxation: a bound, and perhaps a design
  li-decomposition         a search on the budget, with a convex subproblem
  li-decomposition-no-perspective  the same without perspective terms
Humpola and Fuegenschuh (2013):
  humpola                  the topology model in SCIP
  humpola-cuts             with capacity cuts, pooled for restarts
  humpola-cuts-no-restart  with each cut added at once
"""


@options.takes_case_options
def command(
    case: options.CaseArgument,
    task: Annotated[
        str, typer.Option(metavar="NAME", help="What to decide. The tasks are listed below.")
    ] = "loop",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="The engine, or a paper's model. See below.")
    ] = "auto",
    max_loops: Annotated[int, typer.Option(metavar="N", help="New pipes beside each pipe.")] = 3,
    all_combinations: Annotated[
        bool, typer.Option("--all-combinations", help="Also offer loops off the frontier.")
    ] = False,
    fire_flow: options.FireFlow = None,
    fire_pressure: options.FirePressure = None,
    hydrants: options.Hydrants = None,
    gap: options.Gap = 1e-4,
    time_limit: options.TimeLimit = 300,
    threads: options.Threads = None,
    stats: options.Stats = False,
    as_json: options.Json = False,
    out: options.Out = None,
    out_network: options.OutNetwork = None,
    *,
    load_options: dict[str, Any],
) -> None:
    """Find the cheapest expansion, and prove it."""
    loaded = output.read_case(case, load_options, out, out_network, hydrants=hydrants)
    result = pipeloop.solve(
        loaded,
        task,
        method=method,
        max_loops=max_loops,
        all_combinations=all_combinations,
        fire_flow=fire_flow,
        fire_pressure=fire_pressure,
        hydrants=hydrants,
        gap=gap,
        time_limit=time_limit,
        threads=threads,
        progress=True,
    )
    if stats:
        output.print_statistics(result)
    output.deliver(result, as_json, out, out_network=out_network)
