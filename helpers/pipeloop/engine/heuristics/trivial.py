"""Trivial designs: the widest and the cheapest."""

from pipeloop.engine.heuristics.context import Context, Hint


def run(context: Context, _: Hint) -> None:
    network = context.network
    widest = network.solution(network.widest_options())
    if not context.attempt(widest) and network.scenario_count > 1:
        solution, failures = context.simulator.operate(widest)
        if not failures.any():
            context.incumbent.keep(solution)
    context.attempt(network.solution(network.cheapest_options()))
