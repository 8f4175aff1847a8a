import math
import random
from dataclasses import replace

import pytest
from pytest import approx

from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Element, Node
from pipeloop.network.problem import Problem
from pipeloop.simulation.newton import Simulator, simulate, simulation
from pipeloop.verify.check import state_faults
from support.random_cases import random_case
from support.small_cases import (
    GAS_RESISTANCE,
    WATER_RESISTANCE,
    gas_line,
    gas_pipe,
    network,
    water_pipe,
)

UNLIMITED = (-math.inf, math.inf)
TWIN = Design({"p": (Segment(1, (500,)),)})


def state_of(case, design=None, closed=()):
    return simulate(Problem(case), design or Design(), case.scenarios[0], closed)


def faults_of(case):
    return state_faults(Problem(case), Design(), case.scenarios[0], state_of(case))


def test_a_full_pipe_runs_from_its_upper_to_its_lower_limit():
    assert state_of(gas_line(1)).pressures == approx({"a": 70, "b": 40})


def test_a_twin_quarters_the_drop_unless_it_is_shut():
    assert state_of(gas_line(1), TWIN).pressures["b"] ** 2 == approx(70**2 - 3300 / 4)
    assert state_of(gas_line(1), TWIN, ["p"]).pressures["b"] == approx(40)


def test_a_twin_stands_in_for_a_lost_pipe():
    case = gas_line(1)
    case = replace(case, scenarios=(replace(case.scenarios[0], outages=("p",)),))
    assert state_of(case, TWIN).pressures["b"] == approx(40)
    assert any("out of balance" in fault for fault in faults_of(case))


def test_parallel_paths_share_the_flow_by_the_root_of_their_resistance():
    pipes = [gas_pipe("short", "a", "b"), gas_pipe("long", "b", "a", length_km=200)]
    flows = state_of(network("gas", pipes, {"a": 3, "b": -3})).flows
    assert flows == approx({"short": 2, "long": -1})


def test_a_balanced_bridge_and_a_dead_cycle_carry_nothing():
    ends = ["ab", "ac", "bd", "cd", "bc", "de", "ef", "fd"]
    flows = state_of(network("gas", [gas_pipe(e, *e) for e in ends], {"a": 4, "d": -4})).flows
    assert flows == approx({e: 2 * (e in ends[:4]) for e in ends}, abs=1e-5)


def test_overloaded_gas_has_a_negative_potential_and_no_nan():
    case = gas_line(2)
    state, potentials = simulation(Problem(case), Design(), case.scenarios[0])
    assert state.pressures == approx({"a": 70, "b": 0})
    assert potentials["b"] == approx(70**2 - 4 * 3300)


def test_each_part_is_shifted_to_its_own_upper_limit():
    pipes = [gas_pipe("p", "a", "b"), gas_pipe("q", "c", "d")]
    nodes = [Node("d", 30, 50), Node("alone", 10, 20), Node("b", 40, math.inf)]
    pressures = state_of(network("gas", pipes, {"c": 5, "d": -5}, nodes)).pressures
    start = math.sqrt(50**2 + 25 * GAS_RESISTANCE)
    assert pressures == approx({"a": 70, "b": 70, "c": start, "d": 50, "alone": 20})


def test_without_upper_limits_the_lower_ones_hold():
    case = replace(gas_line(1), nodes=(Node("a", 0, math.inf), Node("b", 40, math.inf)))
    assert state_of(case).pressures == approx({"a": 70, "b": 40})


def reservoirs(*pipes, demand=0.0):
    nodes = [Node("high", 60, 60), Node("low", 50, 50)]
    free = {"high": UNLIMITED, "low": UNLIMITED}
    return network("water", pipes, {"town": -demand}, nodes, free=free)


def test_water_runs_from_one_reservoir_to_the_other():
    state = state_of(reservoirs(water_pipe("p", "high", "town"), water_pipe("q", "town", "low")))
    flow = (5 / WATER_RESISTANCE) ** (1 / 1.852)
    assert state.pressures["town"] == approx(55)
    assert state.injections == approx({"high": flow, "low": -flow})


@pytest.mark.parametrize(("demand", "is_shut"), [(0.05, True), (0.15, False)])
def test_a_check_valve_opens_only_when_the_head_behind_it_is_higher(demand, is_shut):
    pipes = water_pipe("p", "high", "town"), water_pipe("q", "low", "town", check_valve=True)
    case = reservoirs(*pipes, demand=demand)
    assert (state_of(case).flows["q"] == 0) == is_shut
    assert faults_of(case) == []


def test_a_check_valve_against_the_only_path_fails_the_check():
    pipe = water_pipe("p", "b", "a", check_valve=True)
    assert faults_of(network("water", [pipe], {"a": 0.01, "b": -0.01}))


@pytest.mark.parametrize(("setting", "converges"), [(0.11, True), (0.09, False)])
def test_a_demand_beyond_its_only_flow_control_valve_has_no_state(setting, converges):
    valve = Element("v", "flow_control_valve", "high", "town", setting=setting)
    case = reservoirs(valve, demand=0.1)
    simulator = Simulator(Problem(case), case.scenarios[0])
    simulator.run(Design())
    assert simulator.converged == converges


@pytest.mark.parametrize(
    "valve",
    [
        Element("v", "pressure_reducing_valve", "end", "town", setting=50),
        Element("v", "pressure_sustaining_valve", "town", "end", setting=59.9),
    ],
)
def test_a_valve_at_a_dead_end_closes_when_it_cannot_reach_its_setting(valve):
    case = reservoirs(water_pipe("p", "high", "town"), valve, demand=0.05)
    assert state_of(case).settings["v"].startswith("closed")
    assert faults_of(case) == []


def test_a_dispatchable_source_takes_up_the_demand():
    case = network("gas", [gas_pipe("p", "a", "b")], {"b": -3}, free={"a": (1, 10)})
    assert state_of(case).injections == approx({"a": 3})


def test_gas_at_rest_follows_the_barometric_formula():
    case = network("gas", [gas_pipe("p", "a", "b")], {}, [Node("b", 40, 70, height_m=1000)])
    scale_height_m = 0.8 * (287.05 / 0.616) * 281.15 / 9.80665
    assert state_of(case).pressures == approx({"a": 70, "b": 70 * math.exp(-1000 / scale_height_m)})


def test_controls_pass_the_flow_at_equal_pressure_even_between_heights():
    arcs = [
        Element("valve", "valve", "a", "b"),
        Element("short", "short_pipe", "b", "a"),
        Element("station", "compressor", "b", "c"),
        Element("shut", "valve", "a", "d", modes=("closed",)),
        gas_pipe("p", "c", "d"),
    ]
    case = network("gas", arcs, {"a": 5, "d": -5}, [Node("c", 40, 65, height_m=300)])
    state = state_of(case)
    assert [state.pressures[id] for id in "abc"] == approx([65, 65, 65])
    assert state.settings == {
        "valve": "open",
        "short": "open",
        "station": "bypass",
        "shut": "closed",
    }
    assert faults_of(case) == []


@pytest.mark.parametrize("seed", range(30))
def test_the_laws_hold_on_meshes_with_lengths_of_every_magnitude(seed):
    rng = random.Random(seed)
    fluid = ("gas", "water")[seed % 2]
    case = random_case(seed, fluid, nodes=25, cycles=12, parallel=2, heights=True, stress=0.2)
    pipes = [
        replace(pipe, length_km=10 ** rng.uniform(-8, 0), check_valve=number > 30)
        for number, pipe in enumerate(case.pipes)
    ]
    faults = faults_of(replace(case, pipes=tuple(pipes)))
    assert [fault for fault in faults if "outside" not in fault] == []


def test_a_grid_of_ten_thousand_pipes_is_symmetric():
    side = 71
    cells = [(row, column) for row in range(side) for column in range(side)]
    pipes = [
        gas_pipe(f"{start}{end}", str(start), str(end), length_km=1)
        for start in cells
        for end in ((start[0] + 1, start[1]), (start[0], start[1] + 1))
        if max(end) < side
    ]
    case = network("gas", pipes, {str(cells[0]): 10, str(cells[-1]): -10})
    state = state_of(case)
    assert state.flows["(0, 0)(0, 1)"] == approx(5)
    assert state_faults(Problem(case), Design(), case.scenarios[0], state) == []


@pytest.mark.parametrize(("lowest", "expected"), [(0, 55), (58, 58)])
def test_water_that_is_shut_in_takes_the_mean_head_around_it_within_its_limits(lowest, expected):
    pipes = [water_pipe(id, id, "town", closed=True) for id in ("high", "low")]
    case = reservoirs(*pipes)
    nodes = tuple(replace(n, pressure_min=lowest) if n.id == "town" else n for n in case.nodes)
    assert state_of(replace(case, nodes=nodes)).pressures["town"] == approx(expected)


def test_a_scenario_may_open_a_closed_pipe():
    case = reservoirs(water_pipe("p", "high", "low", closed=True), water_pipe("q", "low", "town"))
    night = replace(case.scenarios[0], name="night", statuses={"p": "open"})
    state = simulate(Problem(case), Design(), night)
    assert state.flows["p"] == approx((10 / WATER_RESISTANCE) ** (1 / 1.852))
    assert state_faults(Problem(case), Design(), night, state) == []
    assert state_faults(Problem(case), Design(), case.scenarios[0], state)


@pytest.mark.parametrize("tanks", [{"empty_tanks": ("high",)}, {"full_tanks": ("low",)}])
@pytest.mark.parametrize("ends", [("high", "low"), ("low", "high")])
@pytest.mark.parametrize("kind", ["pipe", "short_pipe", "flow_control_valve"])
def test_an_empty_tank_gives_nothing_and_a_full_one_takes_nothing(tanks, ends, kind):
    setting = 0.1 if kind == "flow_control_valve" else None
    arc = water_pipe("p", *ends) if kind == "pipe" else Element("p", kind, *ends, setting=setting)
    case = reservoirs(arc, water_pipe("q", "low", "town"))
    case = replace(case, scenarios=(replace(case.scenarios[0], **tanks),))
    assert state_of(case).flows["p"] == 0
    assert faults_of(case) == []


@pytest.mark.parametrize("backflow", [True, False])
def test_an_emitter_above_the_head_draws_water_in_only_if_it_may(backflow):
    hill = Node("town", 0, 99, height_m=64, emitter_coefficient=1e-5, emitter_backflow=backflow)
    case = reservoirs(water_pipe("p", "high", "town"))
    case = replace(case, nodes=tuple(hill if node.id == "town" else node for node in case.nodes))
    assert state_of(case).injections["town"] == approx(2e-5 * backflow, rel=1e-5)
    assert faults_of(case) == []
