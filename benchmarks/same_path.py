"""Cost, bound and node count of thirty mixed instances on one thread, to compare two versions.

    python benchmarks/same_path.py before.json             # record
    python benchmarks/same_path.py after.json before.json  # record, and compare

A search on one thread is reproducible, so a change that only moves or renames code leaves all
three figures as they were. Any other change must leave the optimum. Times are CPU seconds.
The networks come from `pipeloop fetch`, or from the folder in PIPELOOP_DATA.
"""

import json
import math
import sys
from functools import partial
from pathlib import Path
from time import process_time

import pipeloop

BENCH = Path(__file__).resolve().parents[2] / "shared" / "bench"
GAP = 1e-4


def solve(case: str | Path, task: str, **options: object) -> partial:
    return partial(pipeloop.solve, case, task, gap=GAP, **options)


def sized(name: str, stress: float) -> partial:
    return solve(name, "size", scale=stress, flat=True, catalogue="li-2023")


LOOPING = {
    "belgium": "b200-1",
    "belgium-plus-2": "b200-1",
    "belgium-plus-6": "b200-2",
    "belgium-plus-10": "b200-3",
    "gaslib-40-passive": "b500-1",
}
INSTANCES = {
    **{
        f"{name} {task}": solve(BENCH / name, task, scenario=scenario)
        for name, scenario in LOOPING.items()
        for task in ("loop", "split")
    },
    **{
        f"ten scenarios {task}": solve(BENCH / "belgium-plus-4", task, scale=0.4)
        for task in ("loop", "split")
    },
    "gaslib-40-passive, long": solve(BENCH / "gaslib-40-passive", "loop", scenario="b500-8"),
    "new-york": solve("new-york", "loop", max_loops=1),
    "two-loop": solve("two-loop", "size"),
    "hanoi": solve("hanoi", "size"),
    **{
        name: solve(f"gaslib-{name}", "candidates")
        for name in ("40-E-25", "40-E-75", "40-E-150", "135-F-25", "135-F-50", "582-G-50")
    },
    **{f"li-{key}": sized(f"gaslib-{key}", 1.5) for key in (11, 24, 40)},
    "li-40, at twice the flow": sized("gaslib-40", 2),
    **{
        f"validate-{key}": partial(pipeloop.validate, f"gaslib-{key}") for key in (24, 40, 135, 582)
    },
}


def record() -> dict[str, dict]:
    pipeloop.solve("belgium", threads=1)  # loads the compiled engine
    rows = {}
    for name, run in INSTANCES.items():
        started = process_time()
        result = run(threads=1, progress=False)
        figures = {key: getattr(result, key) for key in ("status", "cost", "bound", "nodes")}
        rows[name] = figures | {"seconds": process_time() - started}
    return rows


def compare(after: dict[str, dict], before: dict[str, dict]) -> bool:
    """Print what differs, and return whether every optimum is the same."""
    same_paths, agrees = 0, True
    for name, new in after.items():
        old = before[name]
        if all(new[key] == old[key] for key in ("status", "cost", "bound", "nodes")):
            same_paths += 1
            continue
        same_cost = math.isclose(new["cost"] or 0, old["cost"] or 0, rel_tol=GAP)
        agrees &= same_cost and new["status"] == old["status"]
        print(f"{name}:\n  before {old}\n  after  {new}")
    print(f"{same_paths} of {len(after)} take the same path; the same optima: {agrees}")
    for label, rows in (("before", before), ("after", after)):
        seconds = [row["seconds"] for row in rows.values()]
        mean = math.exp(sum(map(math.log, seconds)) / len(seconds))
        print(f"{label}: {sum(seconds):.1f} s in all, geometric mean {mean:.3f} s")
    return agrees


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    recorded = record()
    Path(sys.argv[1]).write_text(json.dumps(recorded, indent=1), encoding="utf-8")
    if len(sys.argv) == 3:
        sys.exit(not compare(recorded, json.loads(Path(sys.argv[2]).read_text(encoding="utf-8"))))
