"""The engine against trying every design, on passive networks."""

from dataclasses import replace
from functools import cache
from math import inf

import pytest

from pipeloop import engine
from pipeloop.network.problem import Problem
from support import varied_cases
from support.brute_force import brute_force
from support.engine_paths import PATHS, force
from support.random_cases import random_case
from support.varied_cases import PASSIVE, varied_problem
from support.verdicts import assert_finds, solve

FEATURES = (*PASSIVE, varied_cases.extreme_pipes)
TASKS = ("loop", "size", "candidates")


def name_of(function):
    return function.__name__


@cache
def meshes():
    """Problems with their optima, most of which need branching."""
    problems = [
        Problem(
            random_case(seed, fluid, nodes=4, cycles=2, heights=True, stress=2.0, candidates=5),
            task,
            max_loops=1,
        )
        for seed, task in enumerate(("loop", "size", "candidates", "loop"))
        for fluid in ("gas", "water")
    ]
    problems += [Problem(random_case(seed, scenarios=2, stress=1.8), "loop", 1) for seed in (1, 2)]
    return [(problem, brute_force(problem).cost) for problem in problems]


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("feature", FEATURES, ids=name_of)
def test_it_finds_the_optimum(feature, task):
    for seed in range(2):
        problem = varied_problem(10 * FEATURES.index(feature) + seed, task, [feature])
        assert_finds(solve(problem), brute_force(problem).cost)


@pytest.mark.parametrize("path", PATHS, ids=name_of)
def test_the_paths_of_long_searches_find_the_optimum(path, monkeypatch):
    calls, threads = force(path, monkeypatch)
    for problem, cost in meshes():
        assert_finds(solve(problem, threads=threads), cost)
    assert calls.total() > 0


def test_the_root_bound_is_below_the_optimum():
    bounds = [(engine.root_bound(problem), cost) for problem, cost in meshes()]
    assert all(bound <= cost * (1 + 1e-9) for bound, cost in bounds)
    assert any(0 < bound < 0.99 * cost < inf for bound, cost in bounds)


@pytest.mark.parametrize("seed", range(4))
def test_all_combinations_of_two_loops(seed):
    case = random_case(seed, ("gas", "water")[seed % 2], nodes=3, upper_limits=True, stress=3.0)
    problem = Problem(case, "loop", max_loops=2, all_combinations=True)
    assert_finds(solve(problem), brute_force(problem).cost)


@pytest.mark.parametrize("seed", [13, 16, 19, 29, 38])
def test_a_loop_is_shut_where_it_does_harm(seed):
    problem = varied_problem(seed, "loop", [varied_cases.ceiling], scenarios=2, nodes=3)
    always_open = replace(problem, closable_loops=False)
    cost, cost_if_open = brute_force(problem).cost, brute_force(always_open).cost
    assert cost < cost_if_open
    assert_finds(solve(problem), cost)
    assert_finds(solve(always_open), cost_if_open)


def test_validation_agrees_with_the_optimum():
    """The cheapest design works, so the same without one of its parts does not."""
    for problem, cost in meshes():
        if 0 < cost < inf and problem.task != "size":
            design = solve(problem).design
            less = replace(
                design, pipes=dict(list(design.pipes.items())[1:]), built=design.built[1:]
            )
            assert solve(replace(problem, given=design)).status == "feasible"
            assert solve(replace(problem, given=less)).status == "infeasible"


@pytest.mark.parametrize("seed", range(3))
def test_a_pipe_without_a_choice_is_paid_for_once_in_several_scenarios(seed):
    case = random_case(seed, scenarios=2, stress=1.8, reuse_costs=True)
    pipes = (replace(case.pipes[0], fixed=True, reuse_cost=50.0), *case.pipes[1:])
    problem = Problem(replace(case, pipes=pipes), "renew", max_loops=1)
    assert engine.root_bound(problem) <= brute_force(problem).cost * (1 + 1e-9)
