"""The simulator against EPANET on random towns.    random_towns.py [COUNT [JUNCTIONS]]"""

import random
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from pipeloop.network import Problem  # noqa: E402
from pipeloop.simulation import simulate  # noqa: E402
from pipeloop.verify import state_faults  # noqa: E402
from support.epanet_judge import epanet_heads  # noqa: E402
from support.towns import LOWEST_M, random_town  # noqa: E402

CLOSE_M = 0.02


def verdict(seed: int, junctions: int) -> str:
    rng = random.Random(seed)
    case = random_town(seed, nodes=junctions, cycles=max(2, junctions // 2))
    problem, (scenario,) = Problem(case, rng.choice(["loop", "renew", "size"]), 1), case.scenarios
    design = problem.design({id: rng.choice(own) for id, own in problem.options.items()})
    state = simulate(problem, design, scenario)
    passes = not state_faults(problem, design, scenario, state)
    heads = epanet_heads(problem, design, scenario)
    if heads is None:
        return f"EPANET does not settle, and ours {'passes' if passes else 'fails'} the check"
    if min(heads[id] for id in scenario.injections) < LOWEST_M and not passes:
        return "both find that the demand cannot be met"
    error = max(abs(heads[id] - state.pressures[id]) for id in scenario.injections)
    return "agree" if passes and error <= CLOSE_M else f"differ: seed {seed}, by {error:.3g} m"


if __name__ == "__main__":
    count, junctions = [*map(int, sys.argv[1:]), *(2000, 12)[len(sys.argv) - 1 :]]
    for outcome, times in Counter(verdict(seed, junctions) for seed in range(count)).most_common():
        print(f"{times:6} {outcome}")
