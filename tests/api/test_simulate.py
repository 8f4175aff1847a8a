"""`simulate`, and the result's keys for renewal, the gas law, velocities and stations."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import pipeloop
from pipeloop import formats
from pipeloop.network import Element, Gas, Node
from support.cli import run
from support.small_cases import (
    GAS_RESISTANCE,
    WATER_RESISTANCE,
    gas_line,
    gas_pipe,
    network,
    water_pipe,
)


def water_line(loss_m, **details):
    """From a head of 70 m to a customer who needs 40 m."""
    flow = (loss_m / WATER_RESISTANCE) ** (1 / 1.852)
    pipes = [water_pipe("p", "a", "b", **details)]
    return network("water", pipes, {"a": flow, "b": -flow}, [Node("a", 70, 70)])


def reopened(result, case, folder):
    (folder / "result.json").write_text(result.to_json(), encoding="utf-8")
    return pipeloop.load_result(folder / "result.json", case)


def test_the_state_is_given_even_where_a_limit_is_missed(tmp_path):
    formats.write_case(water_line(45), tmp_path / "case")
    done = run("simulate", tmp_path / "case", "--json")
    assert (done.status, done.json["status"]) == (0, "infeasible")
    assert done.json["scenarios"]["base"]["heads_m"] == approx({"a": 70, "b": 25}, abs=0.01)
    assert done.json["shortfalls"][0]["shortfall_m"] == approx(15, abs=0.01)
    assert "2 nodes" in done.err  # what was understood
    assert "velocity (m/s)" in run("simulate", tmp_path / "case").out


def test_a_design_is_simulated_at_another_demand_and_survives_its_file(tmp_path):
    design = pipeloop.solve(gas_line(1.5), max_loops=1)  # a twin, which takes half of the flow
    result = pipeloop.simulate(gas_line(2.2), design)
    assert result.status == "infeasible"
    assert result.states["base"].pressures["b"] == approx(math.sqrt(70**2 - 3300 * 1.1**2))
    assert reopened(result, gas_line(2.2), tmp_path).to_dict() == result.to_dict()


def test_a_pump_follows_its_curve_and_is_listed():
    arcs = [Element("lift", "pump", "a", "b", curve=((0.1, 30),)), water_pipe("p", "b", "c")]
    nodes = [Node("a", 10, 10), Node("b", 0, 99), Node("c", 0, 99)]
    result = pipeloop.simulate(network("water", arcs, {"a": 0.05, "c": -0.05}, nodes))
    gain_m = 40 - 10 * 0.5**2  # EPANET's curve through one point
    assert result.settings[["id", "kind", "mode"]].values.tolist() == [["lift", "pump", "open"]]
    assert result.settings["drop_m"].tolist() == approx([-gain_m], abs=1e-3)
    assert "pump" in [text.get_text() for text in result.plot().get_legend().get_texts()]


def test_a_demand_that_a_valve_starves_is_not_shown_as_a_true_state():
    valve = Element("v", "flow_control_valve", "a", "b", setting=0.01, diameter_mm=300)
    result = pipeloop.simulate(
        network(
            "water",
            [valve, water_pipe("p", "b", "c")],
            {"a": 0.05, "c": -0.05},
            [Node("a", 70, 70)],
        )
    )
    assert result.status == "infeasible"
    assert "no state was found that obeys every law" in str(result)


def test_a_station_that_must_work_is_set_and_reports_its_power():
    flow = math.sqrt((60**2 - 50**2) / GAS_RESISTANCE)
    arcs = [Element("station", "compressor", "a", "b"), gas_pipe("p", "b", "c")]
    nodes = [Node("a", 40, 40), Node("c", 50, 50)]
    gas = Gas(heat_capacity_ratio=1.3, compressor_efficiency=0.8)
    case = replace(network("gas", arcs, {"a": flow, "c": -flow}, nodes), fluid=gas)
    result = pipeloop.simulate(case)
    kappa, z_r_t = gas.heat_capacity_ratio, 0.8 * 287.05 / 0.616 * 281.15
    head_j_per_kg = z_r_t * kappa / (kappa - 1) * (1.5 ** (1 - 1 / kappa) - 1)
    kg_per_s = flow * 1e6 / 86400 * 0.616 * 1.2922
    (station,) = result.to_dict()["stations"]
    assert station["ratio"] == approx(1.5, rel=1e-4)
    power_kw = kg_per_s * head_j_per_kg / gas.compressor_efficiency / 1e3
    assert station["power_kw"] == approx(power_kw, rel=1e-3)
    assert "power (kW)" in str(result)


def test_the_velocity_of_gas_is_that_at_the_low_end():
    result = pipeloop.simulate(gas_line(1))
    kg_per_s = result.case.scenarios[0].total * 1e6 / 86400 * 0.616 * 1.2922
    density = 40e5 / (0.8 * 287.05 / 0.616 * 281.15)
    speed = kg_per_s / density / (math.pi * 0.25**2)
    assert result.to_dict()["velocities_m_per_s"] == {"base": {"p": approx(speed, rel=1e-3)}}


@pytest.mark.parametrize(("physics", "number"), [("constant", 1), ("real", 2)])
def test_a_result_opens_under_the_gas_law_that_it_was_made_under(tmp_path, physics, number):
    result = pipeloop.simulate(gas_line(0.5), physics=physics)
    assert (result.to_dict()["physics"], result.to_dict()["format"]) == (physics, number)
    for other in ("constant", "real"):
        opened = reopened(result, pipeloop.load(gas_line(0.5), physics=other), tmp_path)
        assert opened.to_dict() == result.to_dict()


def test_a_renewal_lists_what_is_replaced_and_what_is_kept(tmp_path):
    case = water_line(45, reuse_cost=0.6)  # kept with a loop it costs 1.1, and replaced 1
    spur = water_pipe("spur", "b", "c", reuse_cost=0.2)
    case = replace(case, pipes=(*case.pipes, spur), nodes=(*case.nodes, Node("c", 0, 70)))
    result = pipeloop.solve(case, "renew")
    assert (result.cost, result.to_dict()["replaced"]) == (approx(1.2), ["p"])
    bill = result.loops[["id", "kind", "cost"]].values.tolist()
    assert bill == [["p", "replace", 1], ["spur", "keep", 0.2]]
    assert reopened(result, case, tmp_path).to_dict() == result.to_dict()
    assert pipeloop.validate(case, result.design).cost == approx(1.2)
    assert result.plot().figure.axes


def test_a_result_remembers_which_pipes_could_change(tmp_path):
    out = tmp_path / "result.json"
    assert (
        run(
            "solve", "belgium", "--task", "size", "--scale", 0.5, "--pipes", "p23,p24", "--out", out
        ).status
        == 0
    )
    assert set(pipeloop.load_result(out, "belgium").design.pipes) == {"p23", "p24"}
    done = run("validate", "belgium", "--scale", 0.5, "--design", out, "--json")
    assert done.json["status"] == "feasible"
