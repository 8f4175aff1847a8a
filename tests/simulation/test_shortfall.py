import math
from dataclasses import replace

from pytest import approx

import pipeloop
from pipeloop import methods
from pipeloop.network.elements import Element, Node
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.verify.certify import certify
from pipeloop.verify.shortfall import explained
from support.small_cases import GAS_RESISTANCE, gas_line, gas_pipe, network, water_pipe


def test_an_infeasible_answer_gives_the_shortfall_with_everything_looped():
    result = pipeloop.solve(gas_line(4.4))  # three twins divide the flow by four
    reached = math.sqrt(70**2 - 3300 * 1.1**2)
    assert result.status == "infeasible"
    assert result.to_dict()["shortfalls"] == [
        {
            "scenario": "base",
            "node": "b",
            "pressure_bar": approx(reached),
            "limit_bar": 40,
            "shortfall_bar": approx(40 - reached),
        }
    ]
    assert f"b is {40 - reached:.4g} bar below its minimum of 40 bar" in str(result)


def test_a_node_that_gas_does_not_reach_is_named_even_if_its_minimum_is_zero():
    case = replace(gas_line(2), nodes=(Node("a", 0, 70), Node("b", 0, 70)))
    (shortfall,) = pipeloop.validate(case).shortfalls
    assert (shortfall.node, shortfall.pressure) == ("b", 0)
    assert shortfall.amount == approx(math.sqrt(4 * 3300 - 70**2))


def test_a_head_above_its_maximum_is_named():
    nodes = [Node("a", 60, 60), Node("b", 10, 50)]
    case = network("water", [water_pipe("p", "a", "b")], {"a": 1e-6, "b": -1e-6}, nodes)
    assert "b is 10 m above its maximum of 50 m" in str(pipeloop.validate(case))


def test_a_broken_flow_limit_is_named():
    case = network("gas", [gas_pipe("p", "a", "b", flow_max=1)], {"a": 2, "b": -2})
    assert '"p" carries 2, beyond its flow limits' in str(pipeloop.validate(case))


def test_the_shortfall_behind_a_compressor_counts_on_the_compressor():
    flow = math.sqrt((60**2 - 30**2) / GAS_RESISTANCE)
    arcs = [Element("station", "compressor", "a", "b", ratio_max=1.2), gas_pipe("p", "b", "c")]
    nodes = [Node("a", 20, 50), Node("b", 20, 70)]
    (shortfall,) = pipeloop.validate(
        network("gas", arcs, {"a": flow, "c": -flow}, nodes)
    ).shortfalls
    assert (shortfall.node, shortfall.amount) == ("c", approx(10, abs=0.03))


def test_each_zone_is_short_by_its_own_amount():
    def flow(inlet, outlet):
        return math.sqrt((inlet**2 - outlet**2) / GAS_RESISTANCE)

    arcs = [
        *(Element(f"to-{id}", "control_valve", "a", f"{id}0") for id in "xyz"),
        *(gas_pipe(id, f"{id}0", id) for id in "xyz"),
    ]
    nodes = [Node("a", 65, 70), *(Node(f"{id}0", 45, 50) for id in "xyz")]
    demands = {"x": -flow(50, 32), "y": -flow(50, 39.9), "z": -flow(50, 41)}
    result = pipeloop.validate(
        network("gas", arcs, {"a": -sum(demands.values()), **demands}, nodes)
    )
    assert {s.node: s.amount for s in result.shortfalls} == approx({"x": 8, "y": 0.1}, rel=5e-3)


def test_a_hopeless_demand_behind_a_compressor_gets_the_share_that_fits():
    most = math.sqrt((60**2 - 40**2) / GAS_RESISTANCE)
    arcs = [Element("station", "compressor", "a", "b", ratio_max=1.2), gas_pipe("p", "b", "c")]
    case = network("gas", arcs, {"a": most, "c": -most}, [Node("a", 20, 50)])
    result = pipeloop.validate(case, scale=1 / 0.305)
    assert [shortfall.node for shortfall in result.shortfalls] == ["c"]
    assert "settings exist for 30 % of the demand" in str(result)


def test_a_false_proof_of_infeasibility_is_not_reported():
    claimed = certify(Problem(gas_line(1.5)), Outcome(bound=math.inf))
    result = explained(claimed, Settings(), methods.run)
    assert (result.status, result.cost) == ("feasible", 150)
