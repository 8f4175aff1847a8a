"""Fire flow, whole runs and renewal, against every design as EPANET judges it."""

import os
from math import inf
from threading import Event

import pytest

import pipeloop
from pipeloop import formats
from pipeloop.formats import epanet
from pipeloop.network import Catalogue, Size
from pipeloop.network.errors import InputError
from support.epanet_runs import epanet_run
from support.random_inps import NEW_C, PRICES, cheapest, random_inp

SEEDS = range(int(os.environ.get("PIPELOOP_SEEDS", 2)))
OPTIONS = {
    "catalogue": Catalogue(tuple(Size(d, 1e3 * price, NEW_C) for d, price in PRICES.items())),
    "min_pressure": 25,
    "customers_only": True,
}
FIRE = {"fire_flow": 15, "fire_pressure": 14}


def solve(path, task="loop", **options):
    return pipeloop.solve(path, task, max_loops=1, threads=1, time_limit=30, **OPTIONS | options)


def assert_same(result, cost):
    expected = ("infeasible", None) if cost == inf else ("optimal", pytest.approx(cost))
    assert (result.status, result.cost) == expected


@pytest.mark.parametrize("task", ["loop", "size", "renew"])
@pytest.mark.parametrize("seed", SEEDS)
def test_fire_flow(inp, seed, task):
    town = random_inp(seed)
    assert_same(solve(inp(town.text()), task, **FIRE), cheapest(town, task, 25, (15, 14)))


@pytest.mark.parametrize("seed", SEEDS)
def test_renew(inp, seed):
    town = random_inp(seed)
    assert_same(solve(inp(town.text()), "renew", min_pressure=38), cheapest(town, "renew", 38))


@pytest.mark.parametrize("fire", [{}, FIRE], ids=["plain", "fire"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_whole_run_without_tanks_is_proven(inp, seed, fire):
    town = random_inp(seed, hours=5)
    result = solve(inp(town.text()), scenario="all", **fire)
    assert_same(result, cheapest(town, "loop", 25, tuple(fire.values())))


@pytest.mark.parametrize("task", ["loop", "size"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_whole_run_with_a_tank_holds_and_claims_no_more(inp, tmp_path, seed, task):
    town = random_inp(seed, hours=8, tank=True)
    result, least = solve(inp(town.text()), task, scenario="all"), cheapest(town, task, 25)
    if least == inf:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.status == "feasible" and result.bound <= least * (1 + 1e-9) <= result.cost * 1.001
    epanet.write(result, tmp_path / "design.inp")
    for hour in epanet_run(tmp_path / "design.inp"):
        assert min(hour.pressures[id] for id in town.customers) > 24.98
        assert hour.pressures["tower"] > 0.2


DRAINING = (
    "[JUNCTIONS]|J 10 20|[RESERVOIRS]|R 60|[TANKS]|T 45 3 0 5 8 0|"
    "[PIPES]|main R J 2000 100 130|riser T J 100 200 130|"
    "[TIMES]|Duration 12:00|[OPTIONS]|Units LPS|[END]"
)


def test_a_tank_that_runs_empty_is_a_failure(inp):
    path, options = inp(DRAINING), OPTIONS | {"min_pressure": 0}
    emptied_s = next(hour.time_s for hour in epanet_run(path) if hour.pressures["T"] < 1e-3)
    at_the_start = solve(path)
    assert at_the_start.cost == 0
    assert at_the_start.extras["whole_run"]["empty_tanks"]["T"].startswith(f"{emptied_s // 3600}:")
    assert pipeloop.validate(path, scenario="all", **options).status == "infeasible"
    whole = solve(path, scenario="all")
    assert list(whole.design.pipes) == ["main"]
    assert pipeloop.validate(path, whole, scenario="all", **OPTIONS).status == "feasible"


@pytest.mark.parametrize(
    "options",
    [FIRE, {"scenario": "all"}, {"scenario": "3:00"}, {"scenario": "all", "scale": 1.2, **FIRE}],
)
def test_a_stored_result_opens_again(inp, tmp_path, options):
    path = inp(DRAINING)
    result = solve(path, **options)
    (tmp_path / "result.json").write_text(result.to_json(), encoding="utf-8")
    again = pipeloop.load_result(tmp_path / "result.json", path, **OPTIONS)
    assert (again.cost, again.states, again.notes) == (result.cost, result.states, result.notes)


def test_a_stored_failure_opens_again(inp, tmp_path):
    path = inp(DRAINING)
    result = pipeloop.validate(path, fire_flow=500, fire_pressure=14)
    (tmp_path / "result.json").write_text(result.to_json(), encoding="utf-8")
    again = pipeloop.load_result(tmp_path / "result.json", path)
    assert again.status == "infeasible" and "fire at J" in str(again)


@pytest.mark.parametrize("seed", SEEDS)
def test_fire_flow_in_a_case_folder(inp, tmp_path, seed):
    town = random_inp(seed)
    formats.write_case(pipeloop.load(inp(town.text())), tmp_path / "folder")
    assert_same(solve(tmp_path / "folder", **FIRE), cheapest(town, "loop", 25, (15, 14)))


def test_a_fire_lifts_the_velocity_limit_and_burns_at_the_hydrants_alone(inp):
    path = inp(
        "[JUNCTIONS]|near 0 2|far 0 2|[RESERVOIRS]|R 40|"
        "[PIPES]|a R near 100 100 130|b near far 3000 100 130|[OPTIONS]|Units LPS|[END]"
    )
    assert solve(path, hydrants="near", max_velocity=1, **FIRE).cost == 0  # 2.4 m/s in the fire
    assert solve(path, **FIRE).cost > 0
    assert pipeloop.validate(path, **OPTIONS, **FIRE).status == "infeasible"
    assert pipeloop.validate(path, hydrants=["near"], **OPTIONS, **FIRE).status == "feasible"


def test_a_stop_claims_nothing_that_was_not_tried(inp):
    stop = Event()
    stop.set()
    assert solve(inp(DRAINING), scenario="all", stop=stop, **FIRE).status == "unknown"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fire_flow": 15}, "--fire-pressure"),
        ({"fire_flow": -1, "fire_pressure": 14}, "fire_flow"),
        ({**FIRE, "hydrants": "K"}, '"K"'),
        ({**FIRE, "hydrants": "T"}, "tanks or reservoirs"),
    ],
)
def test_bad_options_are_named(inp, options, message):
    with pytest.raises(InputError, match=message):
        solve(inp(DRAINING), **options)
