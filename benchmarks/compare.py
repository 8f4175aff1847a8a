"""Run a folder of cases with several methods side by side, one run at a time.

    python benchmarks/compare.py FOLDER --method auto --method lenz-a --scenario "*-0"

A run that does not close counts with the time limit. Times are those of the results, without
imports and compilation, and every method first has one short run that does not count. The exit
status is 1 if a run crashed, or contradicts another run or the reference.
"""

import argparse
import csv
import math
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd
import psutil

import pipeloop
from pipeloop.formats import atomic
from pipeloop.models.child import close_idle_children
from pipeloop.network.errors import InputError
from pipeloop.studies import shifted_geometric_mean
from pipeloop.studies.cluster import solve_apart
from pipeloop.studies.plan import runs_of
from pipeloop.studies.run import Instance, Row, Run
from pipeloop.studies.tables import CLOSED

SAMPLE_EVERY_S = 0.1
WARM_UP_S = 1.0
CHECK_TOLERANCE = 1e-5  # what the check's own tolerance may be worth in cost

Key = tuple[str, str, str]  # network, scenario, task


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="a folder of case folders, or one case folder")
    many = {"action": "extend", "nargs": "+"}
    parser.add_argument("--method", help="default: auto; ratios are to the first", **many)
    parser.add_argument("--task", help="default: each method's first task", **many)
    parser.add_argument("--network", help='names or patterns, such as "belgium*"', **many)
    parser.add_argument("--scenario", help='names or patterns, such as "*-0"', **many)
    parser.add_argument("--time-limit", type=float, default=60.0, help="in seconds; default 60")
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--max-loops", type=int, default=3)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--csv", type=Path, help="save one row for each run")
    parser.add_argument("--reference", type=Path, help="a reference.csv to compare with")
    return parser.parse_args(arguments)


def matches(name: str, patterns: list[str] | None) -> bool:
    return patterns is None or any(fnmatchcase(name, pattern) for pattern in patterns)


def instances(options: argparse.Namespace) -> Iterator[Instance]:
    found = [*options.folder.glob("case.toml"), *sorted(options.folder.glob("*/case.toml"))]
    for folder in (path.parent for path in found if matches(path.parent.name, options.network)):
        case = pipeloop.load(folder)
        for name in (s.name for s in case.scenarios if matches(s.name, options.scenario)):
            yield Instance(case.select(name), folder.name, name, max_loops=options.max_loops)


def memory_mb() -> float:
    """The resident memory of the processes that this one has started."""
    total = 0
    with suppress(psutil.Error):
        for child in psutil.Process().children(recursive=True):
            total += child.memory_info().rss
    return total / 1e6


def measure(run: Run) -> Row:
    samples = []
    finished = threading.Event()

    def sample() -> None:
        while not finished.wait(SAMPLE_EVERY_S):
            samples.append(memory_mb())

    threading.Thread(target=sample, daemon=True).start()
    try:
        row = solve_apart(run).row
    finally:
        finished.set()
    return row | {"peak_mb": max([memory_mb(), *samples])}


def run_all(options: argparse.Namespace) -> list[Row]:
    limits = options.gap, options.time_limit, options.threads
    batches: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for instance in instances(options):
        for run in runs_of(instance, options.method or ["auto"], options.task, *limits):
            batches[run.method, run.task].append(run)
    if not batches:
        raise InputError(f"{options.folder} holds no case and scenario that the filters allow.")
    rows = []
    for batch in batches.values():
        close_idle_children()  # so that the memory is the method's own
        solve_apart(replace(batch[0], time_limit_s=WARM_UP_S))
        for run in batch:
            row = measure(run)
            if row["status"] == "refused":
                raise InputError(row["message"])
            rows.append(row)
            print(describe(row), file=sys.stderr, flush=True)
            if options.csv:
                atomic.write_text(options.csv, pd.DataFrame(rows).to_csv(index=False))
    return rows


def describe(row: Row) -> str:
    figures = (f"{name} {row[name]:.8g}" for name in ("cost", "bound") if row.get(name) is not None)
    ending = row.get("message") or f"{row['seconds']:.3f} s"
    return f"{' '.join(key_of(row))} {row['method']}: " + ", ".join(
        [row["status"], *figures, ending]
    )


def key_of(row: Row) -> Key:
    return row["network"], row["scenarios"], row["task"]


def summary(rows: list[Row]) -> pd.DataFrame:
    """One line for each task and method. A ratio is over the runs that both methods took."""
    groups: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in rows:
        if row["status"] != "unsupported":
            groups[row["task"], row["method"]].append(row)
    first_times: dict[str, dict[Key, float]] = {}
    lines = []
    for (task, method), own in groups.items():
        times = {key_of(row): counted_seconds(row) for row in own}
        first = first_times.setdefault(task, times)
        ratios = [times[key] / first[key] for key in times if key in first]
        lines.append(
            {
                "task": task,
                "method": method,
                "closed": f"{sum(row['status'] in CLOSED for row in own)}/{len(own)}",
                "geometric mean (s)": round(shifted_geometric_mean(times.values()), 4),
                "longest (s)": round(max(times.values()), 3),
                "ratio": round(shifted_geometric_mean(ratios), 2),
                "peak memory (MB)": round(max(row["peak_mb"] for row in own)),
            }
        )
    return pd.DataFrame(lines)


def counted_seconds(row: Row) -> float:
    return max(row["seconds"], 1e-6) if row["status"] in CLOSED else row["time_limit_s"]


def read_reference(path: Path) -> list[Row]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [
                {
                    "network": line["network"],
                    "scenarios": line["scenario"],
                    "task": line["task"],
                    "method": "the reference",
                    "status": line["status"],
                    "cost": float(line["cost"] or "inf"),
                }
                for line in csv.DictReader(file)
            ]
    except (OSError, KeyError, ValueError, csv.Error) as error:
        raise InputError(
            f"{path} is no table of network, scenario, task, status and cost: {error!r}."
        ) from error


def contradictions(rows: list[Row], reference: list[Row]) -> Iterator[str]:
    """Crashes, bounds above the cost of a checked design, and designs where none should exist."""
    known: dict[Key, list[Row]] = defaultdict(list)
    for row in (*rows, *reference):
        known[key_of(row)].append(row)
    for row in rows:
        if row["status"] == "crashed":
            yield describe(row)
        bound = math.inf if row["status"] == "infeasible" else row.get("bound")
        for other in known[key_of(row)]:
            if other.get("cost") is None:
                continue
            limit = other["cost"] * (1 + CHECK_TOLERANCE) + 1e-9
            if bound is not None and bound > limit:
                yield f"{describe(row)}; but {other['method']} has a design for {other['cost']:.8g}"
            elif other["status"] == "infeasible" and row.get("cost") is not None:
                yield f"{describe(row)}; but the reference says infeasible"


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    try:
        reference = read_reference(options.reference) if options.reference else []
        rows = run_all(options)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    print(summary(rows).to_string(index=False))
    if reference:
        listed = set(map(key_of, reference))
        covered = [row for row in rows if key_of(row) in listed]
        closed = sum(row["status"] in CLOSED for row in covered)
        print(f"The reference covers {len(covered)} of the runs, and {closed} of those closed.")
    faults = list(contradictions(rows, reference))
    print("\n".join(faults) or "No contradictions.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
