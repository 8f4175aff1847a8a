"""The engine against a plain model in SCIP, where settings are decided as well as the design."""

from dataclasses import replace
from functools import cache

import pytest

from pipeloop.network.design import Design
from support import varied_cases
from support.brute_force import brute_force
from support.engine_paths import bounds_alone, dives, force, restarts, strong_branching
from support.oracle import oracle
from support.varied_cases import varied_problem
from support.verdicts import assert_finds, optimum, solve

SCIP_SLACK = 2e-5


@cache
def active(seed):
    task = ("candidates", "loop", "candidates", "size")[seed % 4]
    scenarios = 1 + (seed % 3 == 0)
    problem = varied_problem(seed, task, elements=1 + seed % 3, scenarios=scenarios, nodes=3)
    return problem, optimum(oracle(problem))


@pytest.mark.parametrize("task", ["loop", "size", "candidates"])
def test_the_oracle_agrees_with_brute_force(task):
    problem = varied_problem(1, task, scenarios=1, nodes=3)
    assert_finds(oracle(problem), brute_force(problem).cost, SCIP_SLACK)


@pytest.mark.parametrize("seed", range(24))
def test_active_elements(seed):
    problem, cost = active(seed)
    result = solve(problem)
    assert_finds(result, cost, SCIP_SLACK)
    if result.design is not None:
        assert solve(replace(problem, given=result.design)).status == "feasible"


@pytest.mark.parametrize("path", [bounds_alone, restarts, strong_branching, dives])
def test_active_elements_without_heuristics(path, monkeypatch):
    calls, _ = force(path, monkeypatch)
    for problem, cost in map(active, range(12)):
        assert_finds(solve(problem), cost, SCIP_SLACK)
    assert calls.total() > 0


@pytest.mark.parametrize(
    ("seed", "elements", "scenarios", "nodes"), [(11123, 2, 1, 3), (11451, 1, 2, 5)]
)
def test_a_box_whose_lp_used_a_trimmed_option_is_still_closed(seed, elements, scenarios, nodes):
    problem = varied_problem(seed, "loop", elements=elements, scenarios=scenarios, nodes=nodes)
    assert_finds(solve(problem), optimum(oracle(problem)), SCIP_SLACK)


def test_validation_of_the_bare_network():
    decided = []
    for seed in range(1, 32, 4):
        problem = replace(varied_problem(seed, "loop", elements=2, nodes=3), given=Design())
        known = oracle(problem, max_nodes=200).status
        if known != "unknown":
            assert solve(problem).status == known
            decided.append(known)
    assert len(decided) >= 6
    assert set(decided) == {"feasible", "infeasible"}


@pytest.mark.parametrize("task", ["loop", "size", "candidates"])
@pytest.mark.parametrize("feature", [varied_cases.free_injections, varied_cases.check_valve])
def test_pipes_whose_flows_a_design_does_not_fix(feature, task):
    for scenarios in (1, 2):
        problem = varied_problem(scenarios, task, [feature], scenarios=scenarios, nodes=3)
        assert_finds(solve(problem), optimum(oracle(problem)), SCIP_SLACK)
