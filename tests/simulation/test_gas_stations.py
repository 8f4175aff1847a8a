"""Gas with settings, a velocity limit and a largest power, against closed forms."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from pipeloop.network import Design, Element, Gas, Node, Problem, Segment, State
from pipeloop.simulation import simulate
from pipeloop.verify import state_faults
from support.random_cases import random_case
from support.small_cases import GAS_RESISTANCE, gas_line, gas_pipe, network, water_pipe

FEED = {"nodes": [Node("a", 60, 60)], "free": {"a": (-math.inf, math.inf)}}
KG_PER_S = 0.616 * 1.2922 / 0.0864  # in a million normal m³ a day
SOUND_SPEED_SQUARED = 0.8 * 287.05 / 0.616 * 281.15


def run(case, design=None):
    problem, design, (scenario,) = Problem(case), design or Design(), case.scenarios
    state = simulate(problem, design, scenario)
    return state, state_faults(problem, design, scenario, state)


@pytest.mark.parametrize("physics", ["constant", "real"])
@pytest.mark.parametrize(("setting", "mode"), [(1.05, "active"), (45, "active"), (59, "open")])
def test_a_regulator_holds_its_outlet_while_it_can(physics, setting, mode):
    regulator = Element("r", "pressure_reducing_valve", "b", "c", setting=setting)
    nodes = [*FEED["nodes"], Node("c", 1, 70, height_m=30)]
    case = network(
        "gas", [gas_pipe("p", "a", "b"), regulator], {"c": -5}, **FEED | {"nodes": nodes}
    )
    state, faults = run(case.with_physics(physics))
    assert (faults, state.settings["r"]) == ([], mode)
    assert state.pressures["c"] == approx(min(setting, state.pressures["b"]), abs=1e-7)


@pytest.mark.parametrize("physics", ["constant", "real"])
@pytest.mark.parametrize(("injection", "ratio"), [(-5, 1.2), (2, 1)])
def test_a_compressor_with_one_ratio_works_only_forwards(physics, injection, ratio):
    booster = Element(
        "k", "compressor", "b", "c", ("active", "return"), ratio_min=1.2, ratio_max=1.2
    )
    case = network("gas", [gas_pipe("p", "a", "b"), booster], {"c": injection}, **FEED)
    state, faults = run(case.with_physics(physics))
    assert faults == []
    assert state.pressures["c"] == approx(ratio * state.pressures["b"])


def test_a_minor_loss_in_gas_is_worth_its_equivalent_length():
    friction = (2 * math.log10(3.7 * 500 / 0.05)) ** -2
    pipe = gas_pipe("p", "a", "b", minor_loss=friction * 50e3 / 0.5)
    state, _ = run(network("gas", [pipe], {"b": -3}, **FEED))
    assert state.pressures["b"] ** 2 == approx(60**2 - 2 * GAS_RESISTANCE * 9)


@pytest.mark.parametrize(("margin", "passes"), [(1.001, True), (0.999, False)])
def test_the_velocity_limit_of_gas_holds_at_the_low_end(margin, passes):
    case = gas_line(1)
    density = 40e5 / SOUND_SPEED_SQUARED
    velocity = case.scenarios[0].total * KG_PER_S / (density * math.pi * 0.25**2)
    case = replace(case, velocity_max_m_per_s=margin * velocity)
    assert (run(case)[1] == []) == passes
    assert run(replace(case, scenarios=(replace(case.scenarios[0], any_velocity=True),)))[1] == []


@pytest.mark.parametrize(("flow", "passes"), [(0.21, True), (0.3, False)])
def test_each_pipe_of_a_corridor_keeps_the_velocity_limit(flow, passes):
    """The old pipe is all but blocked by its fittings, so its twin has 3 m/s at 0.212 m³/s."""
    case = network("water", [water_pipe("p", "a", "b", minor_loss=1e8)], {"a": flow, "b": -flow})
    case = replace(case, velocity_max_m_per_s=3, nodes=(Node("a", 0, 99), Node("b", 0, 99)))
    design = Design({"p": (Segment(1, (300,)),)})
    assert (run(case, design)[1] == []) == passes
    fire = replace(case.scenarios[0], any_velocity=True)
    assert run(replace(case, scenarios=(fire,)), design)[1] == []


@pytest.mark.parametrize("flow", [5, -5])
@pytest.mark.parametrize(("margin", "passes"), [(1.001, True), (0.999, False)])
def test_a_compressor_keeps_its_largest_power(flow, margin, passes):
    work_kj_per_kg = SOUND_SPEED_SQUARED / 1e3 * 1.3 / 0.3 * ((60 / 45) ** (0.3 / 1.3) - 1)
    power_kw = margin * 5 * KG_PER_S * work_kj_per_kg / 0.8
    station = Element("k", "compressor", "a", "b", ("active", "reverse"), power_max_kw=power_kw)
    case = network("gas", [station], {"a": flow, "b": -flow})
    case = replace(case, fluid=Gas(heat_capacity_ratio=1.3))
    pressures, mode = ((45, 60), "active") if flow > 0 else ((60, 45), "reverse")
    state = State({"k": flow}, dict(zip("ab", pressures, strict=True)), {"k": mode})
    assert (state_faults(Problem(case), Design(), case.scenarios[0], state) == []) == passes


@pytest.mark.parametrize("seed", range(8))
def test_real_gas_obeys_its_laws_with_loops_and_heights(seed):
    case = random_case(seed, nodes=12, cycles=5, heights=True, stress=0.4, upper_limits=False)
    case = case.with_physics("real")
    design = Problem(case).design({id: own[-1] for id, own in Problem(case).options.items()})
    assert run(case, design)[1] == []
