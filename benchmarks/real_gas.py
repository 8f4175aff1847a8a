"""The engine under the law `real`.

    python benchmarks/real_gas.py speed ../shared/bench --scenario "*-0"
    python benchmarks/real_gas.py proofs --seeds 200

speed   looping under `real` beside `constant`, with z computed from the gas, one thread each.
        A run that does not close counts with the time that it took.
proofs  small networks against brute force, and larger ones against a planted design, from 23 mbar
        to 100 bar. The exit status is 1 after a wrong claim.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from fnmatch import fnmatchcase
from math import inf
from pathlib import Path
from statistics import geometric_mean
from time import process_time

import pipeloop
from pipeloop import methods
from pipeloop.network import Case, Gas, Problem, Settings
from pipeloop.network.tolerances import pressure_tolerance

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.brute_force import brute_force  # noqa: E402
from support.planted import wrong_claim  # noqa: E402
from support.real_gas_cases import planted_gas  # noqa: E402

CLOSED = ("optimal", "infeasible")
LIMITS = ({}, {"velocity": True}, {"station": True})


def timed(case: Case, time_limit: float) -> tuple[pipeloop.Result, float]:
    start = process_time()
    result = methods.run(Problem(case), Settings(time_limit_s=time_limit, threads=1))
    return result, process_time() - start


def speed(folder: Path, network: str, scenario: str, time_limit: float) -> None:
    print("| network | scenario | constant | CPU s | real | CPU s |\n|---|---|---|--:|---|--:|")
    ratios, closed = [], Counter[str]()
    for physics in ("constant", "real"):  # compiles
        timed(pipeloop.load("belgium", physics=physics), 5)
    for path in sorted(folder.glob(f"{network}/case.toml")):
        whole = pipeloop.load(path.parent)
        if not isinstance(whole.fluid, Gas):
            continue
        whole = replace(whole, fluid=replace(whole.fluid, keeps_compressibility=False))
        for name in (s.name for s in whole.scenarios if fnmatchcase(s.name, scenario)):
            runs = {
                physics: timed(whole.select(name).with_physics(physics), time_limit)
                for physics in ("constant", "real")
            }
            closed.update(physics for physics, run in runs.items() if run[0].status in CLOSED)
            ratios.append(runs["real"][1] / runs["constant"][1])
            cells = " | ".join(f"{result.status} | {s:.2f}" for result, s in runs.values())
            print(f"| {path.parent.name} | {name} | {cells} |", flush=True)
    print(f"\nOf {len(ratios)}, constant closed {closed['constant']} and real {closed['real']}.")
    print(f"real takes {geometric_mean(ratios):.2f} times as long (geometric mean).")


def without_tolerance(problem: Problem) -> Problem:
    """With higher minima, so that no design passes by the check's tolerance alone."""
    case = problem.case
    nodes = [
        replace(
            node, pressure_min=min(low + pressure_tolerance(case.fluid, low), node.pressure_max)
        )
        for node in case.nodes
        for low in [node.pressure_min]
    ]
    return replace(problem, case=replace(case, nodes=tuple(nodes)))


def proofs(seeds: range, time_limit: float) -> int:
    counts = Counter[str]()
    for seed in seeds:
        task, limit = ("loop", "size", "split")[seed % 3], LIMITS[seed // 3 % 3]
        is_small = task != "split" and "station" not in limit and seed % 2 == 0
        problem, design = planted_gas(seed, task, nodes=4 if is_small else 8, **limit)
        result = methods.run(problem, Settings(time_limit_s=time_limit, threads=1))
        known = brute_force(without_tolerance(problem)).cost if is_small else inf
        wrong = wrong_claim(result, min(known, problem.cost(design)))
        if is_small and result.design and result.cost < brute_force(problem).cost * (1 - 1e-9):
            wrong = f"a cost of {result.cost}, below that of brute force"
        counts.update(
            ["brute force" if is_small else "planted", "wrong" if wrong else result.status]
        )
        if wrong or result.status != "optimal":
            print(
                f"seed {seed}, {task}, {limit}: {wrong or result.status}, gap {result.gap}",
                flush=True,
            )
    print(dict(counts))
    return int(counts["wrong"] > 0)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("speed", "proofs"))
    parser.add_argument("folder", type=Path, nargs="?", default=Path("../shared/bench"))
    parser.add_argument("--network", default="*")
    parser.add_argument("--scenario", default="*")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    if options.what == "speed":
        speed(options.folder, options.network, options.scenario, options.time_limit)
        return 0
    return proofs(range(options.first_seed, options.first_seed + options.seeds), options.time_limit)


if __name__ == "__main__":
    sys.exit(main())
