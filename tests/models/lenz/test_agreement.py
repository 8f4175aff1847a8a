"""Propositions 2 and 3: the models agree with each other, with brute force and with the engine."""

from dataclasses import replace
from math import inf

import pytest

import pipeloop
from pipeloop import models
from pipeloop.models.lenz import DISCRETE, SPLIT
from pipeloop.models.lenz.examples import braess_network, parallel_pipes
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.errors import UnsupportedError
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from pipeloop.verify.certify import certify
from support.brute_force import brute_force
from support.random_cases import random_case

CASES = {
    "gas": random_case(4, "gas"),
    "water": random_case(1, "water"),
    "heights": random_case(0, "gas", heights=True, upper_limits=True),
    "a binding upper limit": random_case(3, "gas", heights=True, upper_limits=True),
    "parallel water pipes": random_case(3, "water", nodes=3, cycles=0, parallel=2),
    "infeasible gas": random_case(5, "gas", stress=40),
    "infeasible water": random_case(5, "water", stress=400),
    "nothing to build": random_case(6, "gas", stress=0.2, upper_limits=False),
    "two gas scenarios": random_case(1, "gas", nodes=3, cycles=0, parallel=1, scenarios=2),
    "two water scenarios": random_case(2, "water", nodes=3, cycles=0, parallel=1, scenarios=2),
    "a loop must be shut": braess_network(),
}


def solve(case, task, method):
    return pipeloop.solve(case, task, method=method, max_loops=1, time_limit=600)


def assert_proves(result, cost):
    assert result.status == ("infeasible" if cost == inf else "optimal")
    if cost < inf:
        assert result.cost == pytest.approx(cost, rel=2e-4, abs=1e-6)
        assert result.bound <= cost * (1 + 1e-5)


def optimum(case, task="loop"):
    return brute_force(Problem(case, task, max_loops=1)).cost


@pytest.mark.parametrize("method", [*DISCRETE, "auto"])
@pytest.mark.parametrize("name", CASES)
def test_discrete_models_find_the_brute_force_optimum(name, method):
    cost = optimum(CASES[name])
    assert (cost == inf) == name.startswith("infeasible")
    assert (cost == 0) == (name == "nothing to build")
    assert_proves(solve(CASES[name], "loop", method), cost)


@pytest.mark.parametrize("method", SPLIT)
@pytest.mark.parametrize("name", CASES)
def test_split_pipe_models_agree_with_the_engine(name, method):
    engine = solve(CASES[name], "split", "auto")
    assert engine.status in ("optimal", "infeasible")
    assert_proves(solve(CASES[name], "split", method), inf if engine.cost is None else engine.cost)


@pytest.mark.parametrize("method", SPLIT)
def test_one_pipe_is_looped_just_far_enough(method):
    # A twin quarters the drop of 100, so 100 · (1 − 0.75 · share) = 40 at a share of 0.8.
    case = replace(parallel_pipes((1.0,), 10, 40), catalogue=Catalogue((Size(1.0, 5.0),)))
    problem = Problem(case, "split", max_loops=1)
    assert_proves(certify(problem, models.solve(problem, Settings(), method)), 0.8 * 5)


@pytest.mark.parametrize("method", DISCRETE + SPLIT)
def test_summer_shuts_the_loop_that_winter_needs(method):
    case = braess_network()
    always_open = Problem(case, max_loops=1, closable_loops=False)
    assert brute_force(always_open).cost > optimum(case)
    result = solve(case, "split" if method in SPLIT else "loop", method)
    assert result.states["summer"].loops_closed == ("link",)
    assert result.states["winter"].loops_closed == ()


def with_a_size_of_zero(case):
    return replace(case, catalogue=Catalogue((Size(0, 0), *case.catalogue.sizes)))


def with_check_valves(case):
    return replace(case, pipes=tuple(replace(p, check_valve=p.id == "p3") for p in case.pipes))


def with_two_reservoirs(case):
    heads = {"n0": 70.0, "n3": 62.0}
    nodes = tuple(
        replace(n, pressure_min=heads.get(n.id, n.pressure_min), pressure_max=heads.get(n.id, inf))
        for n in case.nodes
    )
    demand = {v: -3 * abs(b) for v, b in case.scenarios[0].injections.items() if v not in heads}
    scenario = replace(case.scenarios[0], injections=demand, free=dict.fromkeys(heads, (-inf, inf)))
    return replace(case, nodes=nodes, scenarios=(scenario,))


VARIANTS = {
    "sizing gas": ("size", random_case(2, "gas", sizes=3, stress=0.8)),
    "leaving a pipe out": ("size", with_a_size_of_zero(random_case(1, "water", stress=0.3))),
    "a velocity limit": ("loop", replace(CASES["water"], velocity_max_m_per_s=1.6)),
    "a check valve": ("loop", with_check_valves(CASES["gas"])),
    "two reservoirs": ("loop", with_two_reservoirs(CASES["water"])),
}


@pytest.mark.parametrize("method", DISCRETE)
@pytest.mark.parametrize("name", VARIANTS)
def test_discrete_models_beyond_the_paper(name, method):
    task, case = VARIANTS[name]
    cost = optimum(case, task)
    assert 0 < cost < inf
    assert cost != optimum(CASES[case.fluid.name])
    assert_proves(solve(case, task, method), cost)


@pytest.mark.parametrize("factor", [1e-6, 1e7])
def test_the_unit_of_cost_does_not_matter(factor):
    case = CASES["gas"]
    pipes = tuple(replace(pipe, cost_factor=factor) for pipe in case.pipes)
    result = solve(replace(case, pipes=pipes), "loop", "lenz-a")
    assert result.status == "optimal"
    assert result.cost / factor == pytest.approx(optimum(case))


@pytest.mark.parametrize(
    ("task", "method", "cost"), [("loop", "lenz-a", 466.719), ("split", "lenz-e", 440.576675)]
)
def test_belgium_matches_the_reference(shared_bench, task, method, cost):
    case = pipeloop.load(shared_bench / "belgium", scenario="b200-0")
    assert_proves(pipeloop.solve(case, task, method=method, time_limit=600), cost)


@pytest.mark.parametrize(
    ("case", "task", "method", "able"),
    [
        (CASES["gas"], "split", "lenz-a", "lenz-e"),
        (CASES["gas"], "loop", "lenz-e", "lenz-a"),
        (random_case(1, candidates=1), "candidates", "lenz-b", "auto"),
        (VARIANTS["a velocity limit"][1], "split", "lenz-d", "auto"),
    ],
)
def test_a_refusal_names_a_method_that_can(case, task, method, able):
    with pytest.raises(UnsupportedError, match=f"{method}.*cannot handle.*{able}"):
        solve(case, task, method)
