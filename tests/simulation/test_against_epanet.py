"""Random towns with every kind of pump, valve and tank, with EPANET as the judge."""

import random
from dataclasses import replace

import pytest
from pytest import approx

from pipeloop.network import Problem
from pipeloop.simulation import Simulator, simulate
from pipeloop.verify import state_faults
from support.epanet_judge import epanet_heads
from support.towns import FEATURES, VALVES, planted_town, random_town

TASKS = ("loop", "size", "renew")
CLOSE_M = 0.01  # EPANET's closed links leak a little, and it rounds its constants otherwise


def assert_agrees(problem, design):
    """Whether EPANET gave an answer to compare with."""
    (scenario,) = problem.case.scenarios
    heads = epanet_heads(problem, design, scenario)
    if heads is not None:
        ours = simulate(problem, design, scenario).pressures
        customers = scenario.injections  # closed valves may cut other nodes off
        assert [ours[id] for id in customers] == approx(
            [heads[id] for id in customers], abs=CLOSE_M
        )
    return heads is not None


@pytest.mark.parametrize("features", [*zip(FEATURES), *((kind, "valve_loss") for kind in VALVES)])
def test_each_feature_by_itself(features):
    towns = (planted_town(seed, features, TASKS[seed % 3], cycles=2) for seed in range(8))
    assert sum(assert_agrees(*town) for town in towns) >= 6


def test_features_together():
    towns = (planted_town(seed, None, TASKS[seed % 3], nodes=22, cycles=10) for seed in range(20))
    assert sum(assert_agrees(*town) for town in towns) >= 16


def test_the_towns_bring_each_regulating_valve_into_each_of_its_modes():
    seen = set()
    for kind in VALVES[:3]:
        for seed in range(25):
            problem, design = planted_town(seed, (kind,), cycles=2)
            state = simulate(problem, design, problem.case.scenarios[0])
            seen |= {(kind, mode.split("_")[0]) for mode in state.settings.values()}
    assert len(seen) == 3 + 3 + 2


@pytest.mark.parametrize("seed", range(6))
def test_a_warm_start_changes_nothing(seed):
    problem, planted = planted_town(seed, nodes=8, cycles=4)
    rng, (scenario,) = random.Random(seed), problem.case.scenarios
    simulator = Simulator(problem, scenario)
    for _ in range(4):
        simulator.run(problem.design({id: rng.choice(own) for id, own in problem.options.items()}))
    state = simulator.run(planted).state
    assert state.flows == approx(simulate(problem, planted, scenario).flows, abs=1e-6)
    assert state_faults(problem, planted, scenario, state) == []


def test_newtons_method_does_not_circle_round_a_valves_table():
    case, rng = random_town(1618, nodes=12, cycles=6), random.Random(1618)
    problem = Problem(case, rng.choice(["loop", "renew", "size"]), 1)
    design = problem.design({id: rng.choice(own) for id, own in problem.options.items()})
    assert assert_agrees(problem, design)


def test_a_hydrant_is_a_demand_like_any_other():
    case = random_town(1, ("one_point_pump", "emitter"))
    problem, (scenario,) = Problem(case), case.scenarios
    demands = {**scenario.injections, "n2": scenario.injections["n2"] - 0.02}
    fire = simulate(problem, problem.design({}), replace(scenario, injections=demands))
    state = Simulator(problem, scenario).run(problem.design({}), extra={"n2": -0.02}).state
    assert state.pressures == approx(fire.pressures)
    assert state.injections == approx(fire.injections)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_check_notices_any_head_that_is_a_centimetre_off(feature):
    problem, design = planted_town(0, (feature, "valve_loss", "pressure_reducing_valve"))
    (scenario,) = problem.case.scenarios
    state = simulate(problem, design, scenario)
    for id in scenario.injections:
        wrong = replace(state, pressures={**state.pressures, id: state.pressures[id] + 0.01})
        assert state_faults(problem, design, scenario, wrong)
