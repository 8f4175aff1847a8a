"""What only large networks set off, forced on small ones with a known answer."""

import pytest

import pipeloop
from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.heuristics import schedule
from pipeloop.network import Problem, Settings
from support.brute_force import brute_force
from support.planted import GAS_ELEMENTS, planted, wrong_claim
from support.random_cases import random_case
from support.verdicts import assert_finds, solve


@pytest.fixture
def everything_is_large(monkeypatch):
    monkeypatch.setattr(schedule, "MANY_LINKS", 0)
    monkeypatch.setattr(params, "ROWS_FOR_HIGHS", 0)


def calls(result, component):
    return sum(r["calls"] for r in result.extras["components"] if r["component"] == component)


@pytest.mark.parametrize("fluid", ["gas", "water"])
@pytest.mark.parametrize("seed", range(3))
def test_meshes_equal_brute_force(seed, fluid, everything_is_large):
    case = random_case(seed, fluid, cycles=2, heights=True, stress=1.8, upper_limits=False)
    problem = Problem(case, max_loops=1)
    result = solve(problem)
    assert calls(result, "fractional diving")
    assert_finds(result, brute_force(problem).cost)


@pytest.mark.parametrize("task", ["loop", "candidates", "validate"])
@pytest.mark.parametrize("element", GAS_ELEMENTS)
def test_no_planted_design_is_refuted(element, task, everything_is_large):
    network = planted(f"large {element}", task, element=element)
    result = solve(network.problem)
    assert wrong_claim(result, network.cost) is None
    assert result.cost <= network.cost * (1 + 2e-4)


def test_a_country_is_validated_with_everything_open(shared_data):
    result = pipeloop.validate(shared_data / "derived" / "germany", time_limit=120, progress=False)
    assert (result.status, calls(result, "node LP")) == ("feasible", 0)


def test_a_limit_on_work_ends_its_block_alone():
    clock, steps = SearchClock(Settings()), 0
    with clock.limited_to(2.5):
        for _ in range(10):
            clock.work += 1
            clock.check()
            steps += 1
    clock.check()
    assert steps == 2
