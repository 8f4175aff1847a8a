import math
from dataclasses import replace

import pytest

import pipeloop
from pipeloop import InputError, planning
from pipeloop.network.case import Scenario
from pipeloop.network.elements import Element, Node
from support.planning_cases import carried, gas_case, line, pipe, resistance


def test_one_pipe_needs_as_much_slack_as_it_cannot_carry():
    missing = 20 - carried(30, 400, 70, 50)
    by_arc, by_node = planning.arc_slack(line(30, 400, 20)), planning.node_slack(line(30, 400, 20))
    assert by_arc.arcs == pytest.approx({"main": missing}, rel=1e-5)
    assert by_arc.moment == pytest.approx(30 * missing, rel=1e-5)
    assert by_node.nodes == pytest.approx({"source": missing, "town": -missing}, rel=1e-5)
    assert by_node.beamed == pytest.approx(missing, rel=1e-5)
    assert list(by_arc.table.index) == ["main"] and len(by_node.table) == 2


def test_a_demand_that_fits_has_no_slack():
    case = line(30, 400, 0.99 * carried(30, 400, 70, 50))
    assert not planning.arc_slack(case).congested
    assert not planning.node_slack(case).congested


def test_pipes_in_series_share_the_slack_as_lagrange_says():
    # Minimising Σ L·s with Σ r·x² fixed gives x in proportion to L / r.
    nodes = Node("source", 0, 70), Node("middle", 0, 70), Node("town", 50, 70)
    pipes = pipe("a", "source", "middle", 30, 400), pipe("b", "town", "middle", 50, 420)
    shares = 30 / resistance(30, 400), 50 / resistance(50, 420)
    factor = math.sqrt((70**2 - 50**2) / (30 * shares[0] + 50 * shares[1]))
    found = planning.arc_slack(gas_case(nodes, pipes, 20))
    least = 30 * (20 - factor * shares[0]) + 50 * (20 - factor * shares[1])
    assert found.moment == pytest.approx(least, rel=1e-3)
    assert found.arcs["a"] > 0 > found.arcs["b"]


def test_slack_runs_against_a_flow_that_the_pressures_force():
    found = planning.arc_slack(line(10, 300, 1, source=(70, 80), town=(30, 40)))
    assert found.arcs["main"] == pytest.approx(1 - carried(10, 300, 70, 40), rel=1e-5)


def test_the_modes_are_chosen_too():
    nodes = Node("source", 0, 40), Node("middle", 0, 70), Node("town", 50, 70)
    elements = (
        Element("bypass", "valve", "source", "middle"),
        Element("station", "compressor", "source", "middle", ratio_max=1.5, inlet_loss_bar=1),
    )
    found = planning.arc_slack(gas_case(nodes, [pipe("a", "middle", "town", 30, 400)], 9, elements))
    assert found.state.settings == {"bypass": "closed", "station": "active"}
    assert found.arcs == pytest.approx({"a": 9 - carried(30, 400, 39 * 1.5, 50)}, rel=1e-4)


def test_a_node_that_no_pipe_reaches_gets_node_slack():
    case = line(30, 400, 2)
    lost = replace(case, pipes=(replace(case.pipes[0], closed=True),))
    assert planning.arc_slack(lost).nodes == pytest.approx({"source": 2, "town": -2})


def test_node_prices_decide_who_goes_without():
    nodes = Node("source", 0, 70), Node("town", 50, 70), Node("mill", 0, 70)
    pipes = pipe("a", "source", "town", 30, 400), pipe("b", "town", "mill", 0.1, 900)
    demand = Scenario("day", {"source": 20, "town": -10, "mill": -10})
    case = replace(gas_case(nodes, pipes, 20), scenarios=(demand,))
    assert set(planning.node_slack(case, prices={"town": 5}).nodes) == {"source", "mill"}
    assert set(planning.node_slack(case, prices={"mill": 5}).nodes) == {"source", "town"}
    with pytest.raises(InputError, match="(?s)must be positive.*is not a node"):
        planning.node_slack(case, prices={"town": 0, "nowhere": 1})


def test_several_scenarios_ask_for_a_choice():
    case = line(30, 400, 20)
    case = replace(case, scenarios=(*case.scenarios, replace(case.scenarios[0], name="night")))
    with pytest.raises(InputError, match="Name one: day, night"):
        planning.arc_slack(case)
    assert planning.arc_slack(case, "night").scenario == "night"


def test_no_time_is_an_error_and_not_an_empty_answer():
    with pytest.raises(TimeoutError):
        planning.arc_slack(pipeloop.load("belgium"), time_limit=0)


CASE = line(30, 400, 20)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: planning.arc_slack("belgium"), "case"),
        (lambda: planning.arc_slack(CASE, time_limit="1"), "time_limit"),
        (lambda: planning.node_slack(CASE, prices=[1]), "prices"),
        (lambda: planning.propose(CASE), "estimator"),
        (lambda: planning.select(CASE, 5), "measures"),
        (lambda: planning.select(CASE, [], gap=None), "gap"),
        (lambda: planning.refine(planning.Estimator(CASE), None), "plan"),
        (lambda: planning.nominations(CASE, planning.Contract(1, "source", "town")), "contracts"),
        (lambda: planning.route(CASE, "source", "town", "map.asc"), "raster"),
        (lambda: planning.synthetic_raster(CASE, 0), "cells"),
        (lambda: planning.as_built(CASE), "result"),
        (lambda: planning.plan(CASE, costs=3), "costs"),
    ],
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(InputError, match=f"^{name} must be"):
        call()


def test_a_misspelt_option_is_named():
    with pytest.raises(InputError, match='"scael".*"scale"'):
        planning.plan(CASE, scael=2)


def test_real_gas_is_replaced_with_a_note_only_where_nobody_asked_for_it():
    found = planning.arc_slack(CASE.with_physics("real", is_default=True))
    assert found.arcs == pytest.approx(planning.arc_slack(CASE).arcs)
    assert any('"constant"' in note for note in found.case.notes)
    with pytest.raises(InputError, match="real gas"):
        planning.arc_slack(CASE.with_physics("real"))
