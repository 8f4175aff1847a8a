"""Each rule of the check, broken on its own."""

import json
import math
import runpy
from dataclasses import replace

import pytest

import pipeloop
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.elements import Element, Limit, Node
from pipeloop.network.problem import Problem
from pipeloop.verify.check import design_faults, state_faults
from support.small_cases import CATALOGUE, GAS_RESISTANCE, gas_pipe, network, water_pipe

END_BAR = math.sqrt(60**2 - 25 * GAS_RESISTANCE)
GOOD = State(
    {"station": 5, "p": 5}, {"a": 50, "b": 60, "c": END_BAR}, settings={"station": "active"}
)


def faults(state=GOOD, station=None, pipe=None, more=(), task="loop", **scenario):
    arcs = [
        Element("station", "compressor", "a", "b", **station or {}),
        gas_pipe("p", "b", "c", **pipe or {}),
        *more,
    ]
    case = network("gas", arcs, {"a": 5, "c": -5}, **scenario)
    return "\n".join(state_faults(Problem(case, task), Design(), case.scenarios[0], state))


def changed(**changes):
    return replace(GOOD, **{key: {**getattr(GOOD, key), **changes[key]} for key in changes})


def test_a_true_state_passes():
    assert faults() == ""


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        ({"state": changed(pressures={"a": 39.9})}, 'node "a" is at 39.9'),
        ({"state": changed(pressures={"a": -50})}, 'node "a" is at -50'),
        ({"pressure_limits": {"b": (0, 59)}}, 'node "b" is at 60'),
        ({"state": changed(pressures={"c": END_BAR + 1e-3})}, '"p" breaks the pipe law'),
        ({"state": changed(flows={"station": 5.0001})}, 'node "a" is out of balance'),
        ({"state": replace(GOOD, pressures={"a": 50, "b": 60})}, 'node "c" is at nan'),
        ({"state": changed(flows={"p": math.nan})}, "not a finite number"),
        ({"state": changed(pressures={"c": math.inf})}, "not a finite number"),
        ({"state": changed(flows={"ghost": 1})}, "does not exist"),
        ({"state": changed(injections={"a": 1e9})}, 'node "a" cannot inject'),
        ({"free": {"a": (1, 2)}}, 'node "a" cannot inject 0'),
        ({"state": replace(GOOD, loops_closed=("p",))}, "several scenarios"),
        ({"pipe": {"flow_max": 4}}, "beyond its flow limits"),
        ({"pipe": {"closed": True}}, "is closed"),
        ({"pipe": {"build_cost": 1}, "task": "candidates"}, "beyond its flow limits"),
        ({"outages": ("p",)}, "beyond its flow limits"),
        ({"more": [gas_pipe("q", "b", "a", check_valve=True)]}, '"q" breaks the pipe law'),
        ({"state": replace(GOOD, settings={})}, "none of its modes"),
        ({"station": {"modes": ("bypass", "closed")}}, "none of its modes"),
        ({"state": changed(settings={"station": "closed"})}, "cannot carry 5 while closed"),
        ({"state": changed(settings={"station": "bypass"})}, "limit while bypass"),
        ({"station": {"build_cost": 1}, "task": "candidates"}, "while unbuilt"),
        ({"station": {"ratio_max": 1.19}}, "limit while active"),
        ({"station": {"inlet_min_bar": 51}}, "limit while active"),
        ({"station": {"outlet_max_bar": 59}}, "limit while active"),
        ({"station": {"envelope": (Limit(1, -1, 1, 14.9),)}}, "limit while active"),
    ],
)
def test_a_broken_state_fails(broken, message):
    assert message in faults(**broken)


def test_a_check_valve_may_hold_back_a_higher_pressure():
    assert faults(more=[gas_pipe("q", "a", "b", check_valve=True)]) == ""


@pytest.mark.parametrize("highest", [70, 99999, math.inf])
@pytest.mark.parametrize(("error", "passes"), [(0.9e-6, True), (1.1e-6, False)])
def test_a_law_holds_to_a_millionth_of_its_own_potentials(highest, error, passes):
    state = changed(pressures={"c": math.sqrt(END_BAR**2 + error * 60**2)})
    assert (faults(state, nodes=[Node("a", 40, highest)]) == "") == passes


@pytest.mark.parametrize("highest", [80, 99999])
@pytest.mark.parametrize(("short_mbar", "passes"), [(0.005, True), (0.02, False), (3, False)])
def test_a_house_behind_a_regulator_keeps_its_millibars(highest, short_mbar, passes):
    nodes = [Node("main", 40, highest), Node("house", 1.03325, 1.1)]
    case = network("gas", [Element("r", "control_valve", "main", "house")], {}, nodes)
    state = State({"r": 0}, {"main": 80, "house": 1.03325 - short_mbar / 1e3}, {"r": "active"})
    assert (not state_faults(Problem(case), Design(), case.scenarios[0], state)) == passes


@pytest.mark.parametrize("joint", ["pipe", "short_pipe"])
@pytest.mark.parametrize(("count", "passes"), [(4, True), (200, False)])
def test_small_errors_may_not_add_up_along_a_path(joint, count, passes):
    """In water at rest the head creeps up by 0.04 mm on each arc."""
    ends = [(f"n{i}", f"n{i + 1}") for i in range(count)]
    arcs = [
        water_pipe(a, a, b) if joint == "pipe" or i % 2 else Element(a, joint, a, b)
        for i, (a, b) in enumerate(ends)
    ]
    case = network("water", arcs, {})
    state = State({}, {f"n{i}": 50 + 4e-5 * i for i in range(count + 1)})
    found = state_faults(Problem(case), Design(), case.scenarios[0], state)
    assert found == [] if passes else "add up" in found[0]


@pytest.mark.parametrize(
    ("valve", "flow", "message"), [("open", 0, "out of balance"), ("closed", 1e-5, "cannot carry")]
)
def test_a_small_customer_beside_a_large_one_is_served(valve, flow, message):
    arcs = [Element("main", "short_pipe", "a", "b"), Element("branch", "valve", "b", "house")]
    case = network("gas", arcs, {"a": 100 + 1e-5, "b": -100, "house": -1e-5})
    pressures = dict.fromkeys(case.node_by_id, 50)
    state = State({"main": 100 + 1e-5, "branch": flow}, pressures, {"branch": valve})
    assert message in state_faults(Problem(case), Design(), case.scenarios[0], state)[0]


def looped(*segments, pipe="p"):
    return Design({pipe: tuple(Segment(*segment) for segment in segments)})


@pytest.mark.parametrize(
    ("task", "design", "message"),
    [
        ("loop", looped((1, (500,)), pipe="ghost"), "is not in the case"),
        ("loop", looped((1, (500,)), pipe="fixed"), "cannot be changed"),
        ("loop", looped((0.5, (500,))), "whole length"),
        ("loop", looped((1, (500,) * 4)), "more than 3"),
        ("loop", looped((1, (450,))), "450 mm, which is not in the catalogue"),
        ("loop", looped((1, (0,))), "0 mm, which is not in the catalogue"),
        ("loop", Design(built=("c1",)), "not a candidate"),
        ("split", looped((0.6, (500,)), (0.6, (300,))), "do not fit"),
        ("split", looped((-0.1, (500,))), "do not fit"),
        ("split", looped((math.nan, (500,))), "do not fit"),
        ("size", Design(), "has no size"),
        ("size", looped((1, (300, 500))), "more than 1"),
        ("candidates", Design(), "exactly one"),
        ("candidates", Design(built=("c1", "c2")), "exactly one"),
        ("candidates", Design(built=("c1", "c1")), "built twice"),
    ],
)
def test_a_design_that_is_not_on_offer_fails(task, design, message):
    pipes = [
        gas_pipe("p", "a", "b"),
        gas_pipe("fixed", "a", "b", fixed=True),
        *(gas_pipe(id, "a", "b", build_cost=1, group="g") for id in ("c1", "c2")),
    ]
    catalogue = Catalogue((Size(0, 0), *CATALOGUE.sizes))
    case = replace(network("gas", pipes, {}), catalogue=catalogue)
    assert message in "\n".join(design_faults(Problem(case, task), design))


@pytest.mark.parametrize(("name", "scenario"), [("belgium", "b200-0"), ("new-york", "b100-0")])
def test_the_independent_checker_is_never_stricter(shared_bench, shared_checker, name, scenario):
    their_faults = runpy.run_path(str(shared_checker))["faults"]
    result = pipeloop.solve(shared_bench / name, "split", scenario=scenario)
    state, demand = result.states[scenario], result.case.scenario(scenario)
    verdicts = set()
    for error in (0, 1e-8, 1e-7, 3e-7, 3e-6, 1e-5):
        for field in ("flows", "pressures"):
            for id, value in getattr(state, field).items():
                moved = replace(
                    state, **{field: {**getattr(state, field), id: value * (1 + error)}}
                )
                document = json.loads(replace(result, states={scenario: moved}).to_json())
                ours = state_faults(result.problem, result.design, demand, moved)
                verdicts.add((bool(ours), bool(their_faults(shared_bench / name, document))))
    assert verdicts - {(True, False)} == {(False, False), (True, True)}
