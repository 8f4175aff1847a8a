"""The default solver: a spatial branch and bound that knows that it is solving a network.

Numba takes a moment to import, so each function here imports it on first use.
"""

from pipeloop.interrupts import stopping_on_interrupt
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem


def refusal(problem: Problem, method: object = "auto") -> str | None:
    return None if problem.arcs else "nothing in it can carry flow"


def solve(problem: Problem, settings: Settings, method: object = "auto") -> Outcome:
    from pipeloop.engine.startup import solve_when_ready

    with stopping_on_interrupt(settings.stop):
        return solve_when_ready(problem, settings)


def root_bound(problem: Problem) -> float:
    """The bound of the options' convex hulls, after propagation and before any branching."""
    from pipeloop.engine.driver import bound_root

    return bound_root(problem)


def compile_now() -> None:
    """Return once the compiled engine is in the cache, waiting for any other compiler first."""
    from pipeloop.engine.startup import fill_cache

    fill_cache()
