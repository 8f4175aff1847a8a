"""The engine against brute force on every curve and element, on `renew`, and under real gas."""

from dataclasses import replace
from math import inf

import pytest

from pipeloop.network import Problem
from pipeloop.simulation import simulate
from support.brute_force import brute_force
from support.engine_paths import bounds_alone, force, restarts
from support.random_cases import random_case
from support.towns import FEATURES, planted_town
from support.verdicts import assert_finds, optimum, solve

TASKS = ("loop", "size", "renew")


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_of_a_town(feature):
    number = FEATURES.index(feature)
    problem, _ = planted_town(number, [feature], TASKS[number % 3], nodes=3)
    assert_finds(solve(problem), brute_force(problem).cost)


@pytest.mark.parametrize("path", [bounds_alone, restarts])
@pytest.mark.parametrize("seed", range(4))
def test_mixed_towns_without_heuristics(seed, path, monkeypatch):
    problem, _ = planted_town(seed, task=TASKS[seed % 2], nodes=3, scenarios=1 + seed // 2)
    force(path, monkeypatch)
    assert_finds(solve(problem), brute_force(problem).cost)


@pytest.mark.parametrize("scenarios", [1, 2])
@pytest.mark.parametrize("fluid", ["gas", "water"])
def test_renew(fluid, scenarios):
    for seed in range(2):
        case = random_case(seed, fluid, nodes=3, scenarios=scenarios, reuse_costs=True)
        problem = Problem(case, "renew", max_loops=1)
        assert_finds(solve(problem), brute_force(problem).cost)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("seed", range(2))
def test_real_gas(seed, task):
    case = random_case(seed, nodes=3, heights=True, stress=1.6, scenarios=1 + seed)
    problem = Problem(case.with_physics("real"), task, max_loops=1)
    assert_finds(solve(problem), brute_force(problem).cost)


def with_binding_velocity(problem, share=0.8):
    """The limit is a share of the fastest flow under the cheapest design without one."""
    design, scenario = brute_force(problem).design, problem.case.scenarios[0]
    state = simulate(problem, design, scenario)
    fastest = max(
        problem.velocity(
            pipe,
            problem.built_as(pipe, design),
            state.flows[pipe.id],
            min(state.pressures[pipe.from_node], state.pressures[pipe.to_node]),
        )
        for pipe in problem.case.pipes
    )
    return replace(problem, case=replace(problem.case, velocity_max_m_per_s=share * fastest))


@pytest.mark.parametrize("physics", ["constant", "real"])
@pytest.mark.parametrize("seed", range(3))
def test_a_velocity_limit_for_gas(seed, physics):
    free = Problem(random_case(seed, stress=0.9, heights=True).with_physics(physics), "loop", 1)
    problem = with_binding_velocity(free)
    cost = brute_force(problem).cost
    assert cost > brute_force(free).cost
    assert_finds(solve(problem), cost)


def test_a_split_pipe_of_real_gas_gets_its_closed_form():
    """On one pipe, the looped share follows from the drops with and without the loop."""
    case = random_case(0, nodes=2, cycles=0, sizes=1, stress=1.3, upper_limits=False)
    problem = Problem(case.with_physics("real"), "split", max_loops=1)
    case, (pipe,), (scenario,) = problem.case, problem.case.pipes, problem.case.scenarios
    bare, looped = problem.options[pipe.id]
    source, sink = sorted(case.nodes, key=lambda node: -scenario.injections[node.id])
    allowed = case.potential(source, source.pressure_max) - case.potential(sink, sink.pressure_min)
    drops = [problem.drop(option, scenario.total) for option in (bare, looped)]
    share = (drops[0] - allowed) / (drops[0] - drops[1])
    assert 0 < share < 1
    assert_finds(solve(problem), share * looped.cost, slack=1e-6)


@pytest.mark.parametrize("feature", ["darcy_weisbach", "minor_loss", "many_point_pump"])
def test_split_pipes_with_curves_are_no_dearer_than_whole_ones(feature):
    towns = (planted_town(seed, [feature], nodes=3)[0] for seed in range(20))
    whole, cost = next((town, cost) for town in towns if 0 < (cost := brute_force(town).cost) < inf)
    assert optimum(solve(replace(whole, task="split"))) <= cost * (1 + 1e-4)
