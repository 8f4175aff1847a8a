"""A local optimum of a split-pipe problem, by successive LPs."""

from pipeloop.engine.heuristics.context import Context, Hint

STEPS = 40


def run(context: Context, hint: Hint) -> None:
    solution = hint.rounded(True)
    if context.turn % 2 == 1 and context.can_simulate:
        solution = solution.with_loops_open()
    slp = context.rough_optimum(solution, context.network.mixable)
    if slp.cost < context.incumbent.cost and slp.run(STEPS):
        context.incumbent.keep(slp.solution)
