"""How the work grows with the network, on generated trees and sparse meshes.

    python benchmarks/growth.py --pipes 100 1000 10000 --time-limit 10

Prints a Markdown table of seconds, without imports and compilation. "First design" is a solve that
is stopped as soon as it has a design, and includes the check. "Limited solve" is the wall time of a
solve under the time limit, again with the check.
"""

import argparse
import random
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from threading import Event
from time import perf_counter

import pipeloop
from pipeloop import formats
from pipeloop.engine.presolve import presolve
from pipeloop.methods import run
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design
from pipeloop.network.elements import Node, Pipe
from pipeloop.network.fluids import Gas
from pipeloop.network.outcome import Progress, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result
from pipeloop.simulation.newton import simulate, simulation

CYCLES_PER_PIPE = {"tree": 0.0, "mesh": 0.1}
LOWEST_BAR, HIGHEST_BAR = 40.0, 70.0
SPACING_KM = 10.0
OVERLOAD = 2.0  # the bare network loses this many times the potential that its limits allow
FIRST_DESIGN_LIMIT_S = 120.0
COLUMNS = (
    *("network", "pipes", "loading", "simulation", "presolve", "first design"),
    *("time limit", "limited solve", "status", "gap"),
)


def generated_case(shape: str, pipes: int, seed: int = 0) -> Case:
    """A gas network on a square grid, fed from a corner, whose demand it cannot carry."""
    rng = random.Random(seed)
    cycles = round(CYCLES_PER_PIPE[shape] * pipes)
    count = pipes - cycles + 1
    side = round(count**0.5)
    ends, spare = [], []
    for node in range(1, count):
        earlier = [node - 1] * (node % side > 0) + [node - side] * (node >= side)
        rng.shuffle(earlier)
        ends.append((earlier[0], node))
        spare += [(other, node) for other in earlier[1:]]
    served = [1] * count
    for parent, node in reversed(ends):
        served[parent] += served[node]
    diameters_mm = [round(300 + 700 * (served[node] / count) ** 0.4, -2) for _, node in ends]
    ends += rng.sample(spare, cycles)
    diameters_mm += [300.0] * cycles

    nodes = tuple(
        Node(f"n{k}", LOWEST_BAR, HIGHEST_BAR, SPACING_KM * (k % side), SPACING_KM * (k // side))
        for k in range(count)
    )
    laid = tuple(
        Pipe(f"p{k}", f"n{tail}", f"n{head}", SPACING_KM * rng.uniform(1, 1.5), diameter_mm, 0.05)
        for k, ((tail, head), diameter_mm) in enumerate(zip(ends, diameters_mm, strict=True))
    )
    demand = {node.id: -rng.uniform(0.2, 1) / count for node in nodes[1:]}
    scenario = Scenario("peak", {"n0": -sum(demand.values()), **demand})
    case = Case(f"{shape}-{pipes}", Gas(), nodes, laid, (scenario,))
    potentials = simulation(Problem(case), Design(), scenario).potentials.values()
    allowed, lost = HIGHEST_BAR**2 - LOWEST_BAR**2, max(potentials) - min(potentials)
    return replace(case, scenarios=(scenario.scaled((OVERLOAD * allowed / lost) ** 0.5),))


def seconds_of(work: Callable[[], object]) -> float:
    started = perf_counter()
    work()
    return perf_counter() - started


def until_first_design(problem: Problem, threads: int | None) -> Result:
    stop = Event()

    def listen(progress: Progress) -> None:
        if progress.cost is not None:
            stop.set()

    settings = Settings(time_limit_s=FIRST_DESIGN_LIMIT_S, threads=threads)
    return run(problem, replace(settings, on_progress=listen, stop=stop))


def measure(case: Case, task: str, settings: Settings) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        formats.write_case(case, Path(folder) / "case")
        loading_s = seconds_of(lambda: pipeloop.load(Path(folder) / "case"))
    simulation_s = seconds_of(lambda: simulate(Problem(case, task), Design(), case.scenarios[0]))
    presolve_s = seconds_of(lambda: presolve(Problem(case, task)))
    started = perf_counter()
    first = until_first_design(Problem(case, task), settings.threads)
    first_s, started = perf_counter() - started, perf_counter()
    limited = run(Problem(case, task), settings)
    limited_s = perf_counter() - started
    return [
        *(f"{seconds:.3f}" for seconds in (loading_s, simulation_s, presolve_s)),
        "none" if first.design is None else f"{first_s:.2f}",
        f"{settings.time_limit_s:g}",
        f"{limited_s:.2f}",
        limited.status,
        "" if limited.gap is None else f"{100 * limited.gap:.2f} %",
    ]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    shapes = list(CYCLES_PER_PIPE)
    parser.add_argument("--shape", nargs="+", choices=shapes, default=shapes)
    parser.add_argument("--pipes", nargs="+", type=int, default=[100, 1000, 10_000])
    parser.add_argument("--task", choices=["loop", "split"], default="loop")
    parser.add_argument("--time-limit", type=float, default=10.0, help="in seconds; default 10")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args(arguments)
    settings = Settings(time_limit_s=options.time_limit, threads=options.threads)
    measure(generated_case("mesh", 20), options.task, Settings(time_limit_s=0.5))  # loads kernels
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    for shape in options.shape:
        for pipes in options.pipes:
            cells = measure(generated_case(shape, pipes), options.task, settings)
            print("| " + " | ".join([shape, f"{pipes:,}", *cells]) + " |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
