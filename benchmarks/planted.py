"""Every method on networks with a planted design: who claims what a checked design refutes?

    python benchmarks/planted.py --networks 2000 --log out/planted.jsonl

A claim is wrong if it is "infeasible", or a bound above the cheapest checked design that was
planted or that any method found. The same command resumes. The exit status is 1 on a wrong claim.
"""

import argparse
import json
import pkgutil
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from pipeloop import clock, methods, models
from pipeloop.models import scip
from pipeloop.models.run import Run
from pipeloop.network import Outcome, Problem
from pipeloop.network.errors import UnsupportedError
from pipeloop.network.outcome import Settings
from support.planted import Planted, planted, wrong_claim

VERDICTS = ("refused", "closed", "open", "crashed", "wrong")


def solve_here_by_cpu_time() -> None:
    """No child process, and limits in CPU seconds, so that a busy machine gives the same table."""

    def run_here(job: str, problem: Problem, settings: Settings, method: str) -> Outcome:
        return pkgutil.resolve_name(job)(Run(problem, settings), method)

    models.run_in_child = run_here
    clock.perf_counter = time.process_time
    scip.SAFE_PARAMETERS["timing/clocktype"] = 1


def verdicts(network: Planted, names: list[str], time_limit_s: float) -> dict:
    """For each method: its verdict, its seconds, and what went wrong."""
    rows, results = {}, {}
    for name in names:
        try:
            settings = Settings(time_limit_s=time_limit_s, threads=1)
            results[name] = methods.run(network.problem, settings, name)
        except UnsupportedError:
            rows[name] = ("refused", 0.0, "")
        except Exception as error:
            rows[name] = ("crashed", 0.0, repr(error))
    best = min([network.cost, *(r.cost for r in results.values() if r.cost is not None)])
    goal = "optimal" if network.problem.given is None else "feasible"
    for name, result in results.items():
        fault = wrong_claim(result, best)
        verdict = "wrong" if fault else "closed" if result.status == goal else "open"
        dropped = " ".join(note for note in result.notes if "dropped" in note)
        rows[name] = (verdict, round(result.seconds, 3), fault or dropped)
    return rows


def report(records: list[dict]) -> int:
    """Print the table and each fault, and return the number of wrong claims."""
    counts: dict[str, Counter] = defaultdict(Counter)
    for record in records:
        for name, (verdict, seconds, fault) in record["methods"].items():
            counts[name].update({"networks": 1, verdict: 1, "seconds": seconds})
            if fault:
                print(f"seed {record['seed']}, {name}, {verdict}: {fault}")
    columns = ("networks", *VERDICTS, "seconds")
    print(f"\n| method | {' | '.join(columns)} |\n|---|{'---:|' * len(columns)}")
    for name in filter(counts.__contains__, methods.METHODS):
        print(f"| `{name}` | {' | '.join(f'{counts[name][c]:,.0f}' for c in columns)} |")
    return sum(count["wrong"] for count in counts.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--nodes", type=int, nargs=2, default=[3, 4], metavar=("FEWEST", "MOST"))
    parser.add_argument("--beyond", action="store_true", help="with pumps, curves and renew")
    parser.add_argument("--methods", nargs="+", default=list(methods.METHODS), metavar="NAME")
    parser.add_argument("--time-limit", type=float, default=0.3, help="CPU seconds for one solve")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="then stop and report")
    parser.add_argument("--log", type=Path, default=Path("out/planted.jsonl"))
    options = parser.parse_args()

    solve_here_by_cpu_time()
    options.log.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + 60 * options.minutes
    with options.log.open("a+", encoding="utf-8") as log:
        log.seek(0)
        records = {record["seed"]: record for record in map(json.loads, log)}
        seeds = range(options.first_seed, options.first_seed + options.networks)
        for seed in seeds:
            if seed not in records and time.monotonic() < deadline:
                network = planted(seed, nodes=options.nodes, beyond=options.beyond)
                rows = verdicts(network, options.methods, options.time_limit)
                records[seed] = {"seed": seed, "methods": rows}
                print(json.dumps(records[seed]), file=log, flush=True)
    return int(report([records[seed] for seed in seeds if seed in records]) > 0)


if __name__ == "__main__":
    sys.exit(main())
