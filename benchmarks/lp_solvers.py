"""The same searches with the engine's own simplex method, and with HiGHS for every LP.

    python benchmarks/lp_solvers.py belgium hanoi:size --time-limit 60

A case is a name or a path, with ":task" unless that is `loop`. HiGHS starts each LP from scratch,
as it does when the engine falls back on it. The two solvers may pick different optimal vertices,
so the searches differ in their nodes; the time for one LP is the like-for-like figure.
"""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter
from unittest.mock import patch

import pipeloop
from pipeloop.engine import driver  # noqa: F401 (it imports the rest)
from pipeloop.engine.lp.solver import solve_lp, solve_with_highs
from pipeloop.engine.relaxation import bounding, node_lp
from pipeloop.network.errors import InputError
from pipeloop.network.problem import TASKS
from pipeloop.results.result import Result

SOLVERS = {"own": solve_lp, "HiGHS": solve_with_highs}
CASES = ("belgium", "belgium-plus-4", "belgium-plus-4:split", "two-loop:size", "hanoi:size")
COLUMNS = ("case", "LP solver", "status", "cost", "nodes", "seconds", "LPs", "ms for one LP")


def solve_with(
    solver: Callable[..., int], case: str, time_limit_s: float
) -> tuple[Result, list[float]]:
    """The result, and the seconds of each LP."""
    name, _, task = case.rpartition(":")
    if task not in TASKS:
        name, task = case, "loop"
    seconds: list[float] = []

    def timed(*arguments: object) -> int:
        started = perf_counter()
        status = solver(*arguments[:5])  # the sixth only chooses between the two
        seconds.append(perf_counter() - started)
        return status

    with ExitStack() as patches:
        # In steps, every LP passes through `solve_lp`, where it can be timed alone.
        patches.enter_context(patch.object(bounding, "solve_node_lp", node_lp.solve_in_steps))
        for module_name, module in list(sys.modules.items()):
            if module_name.startswith("pipeloop.engine.") and hasattr(module, "solve_lp"):
                patches.enter_context(patch.object(module, "solve_lp", timed))
        return pipeloop.solve(name, task=task, time_limit=time_limit_s, threads=1), seconds


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", default=CASES, help=f"default: {' '.join(CASES)}")
    parser.add_argument("--time-limit", type=float, default=60.0, help="in seconds; default 60")
    options = parser.parse_args(arguments)
    for solver in SOLVERS.values():
        solve_with(solver, "belgium", 1.0)  # loads the kernels and HiGHS
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    for case in options.cases:
        for name, solver in SOLVERS.items():
            try:
                result, seconds = solve_with(solver, case, options.time_limit)
            except InputError as error:
                print(error, file=sys.stderr)
                return 2
            cost = "" if result.cost is None else f"{result.cost:.7g}"
            each_ms = 1e3 * sum(seconds) / max(len(seconds), 1)
            print(
                f"| {case} | {name} | {result.status} | {cost} | {result.nodes:,} "
                f"| {result.seconds:.2f} | {len(seconds):,} | {each_ms:.3f} |",
                flush=True,
            )
    return 0


if __name__ == "__main__":
    sys.exit(main())
