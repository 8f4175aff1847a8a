"""The instances of same_path.py with each heuristic switched off in turn.

    python benchmarks/heuristics.py ["tree diving" ...] [--time-limit 30]

Times are CPU seconds on one thread. An instance that is not closed counts with its time limit.
"""

import argparse
import math
from time import process_time
from unittest.mock import patch

from same_path import INSTANCES, sized, solve

import pipeloop
from pipeloop.engine.heuristics.schedule import Schedule

LONG_INSTANCES = {
    "135-F-100": solve("gaslib-135-F-100", "candidates"),
    "582-G-150": solve("gaslib-582-G-150", "candidates"),
    "li-582": sized("gaslib-582", 0.5),
}
HEURISTICS = (
    *("trivial", "rounding", "local search", "randomised rounding", "local NLP"),
    *("fractional diving", "alternating direction", "mode switching"),
    *("neighbourhood search", "tree diving", "greedy repair"),
)


def row(switched_off: str, time_limit_s: float) -> str:
    table, seconds, open_gaps = Schedule.table, [], []

    def without(schedule: Schedule) -> list:
        return [heuristic for heuristic in table(schedule) if heuristic.name != switched_off]

    with patch.object(Schedule, "table", without):
        for name, run in (INSTANCES | LONG_INSTANCES).items():
            started = process_time()
            result = run(threads=1, time_limit=time_limit_s, progress=False)
            seconds.append(process_time() - started)
            if "The time ran out." in result.notes:
                open_gaps.append(
                    f"{name}: {'no design' if result.gap is None else f'{result.gap:.1%}'}"
                )
    mean = math.exp(sum(map(math.log, seconds)) / len(seconds))
    return f"| {switched_off} | {sum(seconds):.0f} | {mean:.3f} | {', '.join(open_gaps)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("heuristics", nargs="*", default=("none", *HEURISTICS))
    parser.add_argument("--time-limit", type=float, default=30.0)
    options = parser.parse_args()
    pipeloop.solve("belgium", threads=1)  # loads the compiled engine
    print("| switched off | seconds in all | geometric mean | left open |\n|---|---|---|---|")
    for heuristic in options.heuristics:
        print(row(heuristic, options.time_limit), flush=True)
