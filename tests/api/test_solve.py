import math
from dataclasses import replace
from threading import Event

import pytest
from pytest import approx

import pipeloop
from pipeloop import InputError, engine, methods, views
from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Element, Node
from pipeloop.network.outcome import Outcome, Progress
from pipeloop.network.problem import Problem
from support.small_cases import gas_line, gas_pipe, network


def test_the_tables_of_a_result_carry_their_units():
    case = gas_line(1.5)
    result = pipeloop.solve(case, max_loops=1)
    assert (result.status, result.cost) == ("optimal", 50)
    assert result.loops.to_dict("records") == [
        {
            "id": "p",
            "from": "a",
            "to": "b",
            "kind": "loop",
            "fraction": 1,
            "length_km": 50,
            "diameters_mm": (500,),
            "cost": 50,
        }
    ]
    assert result.flows["flow_mcm_per_day"].tolist() == approx([case.scenarios[0].total])
    start, end = result.pressures["pressure_bar"]
    assert start**2 - end**2 == approx(3300 * 0.75**2, rel=1e-5)
    assert (result.pressures["margin_bar"] > -1e-4).all()
    assert "optimal" in result._repr_html_()
    assert result.plot().figure.axes


def test_the_bill_of_a_split_design_adds_up_to_its_cost():
    result = pipeloop.solve(gas_line(1.5), "split", max_loops=1)
    needed, narrow, wide = 1.5**-2, (1 + 0.6**2.5) ** -2, 2**-2  # relative resistances
    wide_share = (narrow - needed) / (narrow - wide)
    assert result.cost == approx(25 + 25 * wide_share, rel=2e-4)
    assert result.loops["cost"].sum() == approx(result.cost)


def test_a_result_without_a_design_has_empty_tables():
    result = pipeloop.solve(gas_line(5))
    assert [len(t) for t in (result.loops, result.flows, result.pressures)] == [0, 0, 0]
    assert "pressure_bar" in result.pressures


def test_a_compressor_reports_its_mode_and_ratio():
    arcs = [Element("station", "compressor", "a", "b"), gas_pipe("p", "b", "c")]
    case = network("gas", arcs, {"a": 1, "c": -1}, [Node("a", 50, 50), Node("b", 60, 60)])
    result = pipeloop.validate(case)
    setting = result.to_dict()["scenarios"]["base"]["settings"]["station"]
    assert (setting["mode"], setting["ratio"]) == ("active", approx(1.2, rel=1e-5))
    assert result.settings["drop_bar"].tolist() == approx([-10], rel=1e-4)


def test_validate_takes_a_result_or_a_design():
    result = pipeloop.solve(gas_line(1.5), max_loops=1)
    assert pipeloop.validate(gas_line(1.5)).status == "infeasible"
    assert pipeloop.validate(gas_line(1.5), result).status == "feasible"
    assert pipeloop.validate(gas_line(1.5), result, scale=2).status == "infeasible"
    assert pipeloop.validate(gas_line(1.5), result.design, task="loop").status == "feasible"
    assert pipeloop.validate(gas_line(1.5), result.design, task="size").status == "infeasible"
    with pytest.raises(InputError, match="loops or sizes"):
        pipeloop.validate(gas_line(1.5), result.design)


def test_validate_refuses_a_design_for_another_network():
    with pytest.raises(InputError, match='pipe "q" is not in the case'):
        pipeloop.validate(gas_line(1), Design({"q": (Segment(1, (500,)),)}))


def test_a_design_brings_its_catalogue_to_the_validation():
    result = pipeloop.solve(gas_line(1.5), "size", catalogue="li-2023")
    assert result.design.pipes["p"][0].diameters_mm == (650,)
    assert pipeloop.validate(gas_line(1.5), result).cost == result.cost


def test_a_case_made_in_python_is_checked():
    case = gas_line(1)
    with pytest.raises(InputError, match="ghost"):
        pipeloop.solve(replace(case, pipes=(gas_pipe("p", "a", "ghost"),)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": -1}, "gap"),
        ({"gap": 5}, "For 1 %"),
        ({"gap": math.nan}, "gap"),
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": "60"}, "time limit"),
        ({"threads": 0}, "threads"),
        ({"max_loops": 1.5}, "whole number"),
        ({"max_loops": -1}, "number of loops"),
        ({"max_loops": 10**6}, "too many combinations"),
        ({"scale": 0}, "scale"),
        ({"task": "loops"}, "no task"),
        ({"method": "lenz_a"}, "Did you mean"),
        ({"scenario": "bsae"}, "base"),
        ({"scenario": 1.5}, "scenario must be a name"),
        ({"task": None}, "task must be text"),
        ({"method": ["auto"]}, "method must be"),
        ({"max_loops": True}, "max_loops"),
        ({"all_combinations": "no"}, "all_combinations must be True or False"),
        ({"flat": "false"}, "flat must be"),
        ({"passive": []}, "passive must be"),
        ({"catalogue": {500: 1}}, "catalogue must be"),
        ({"min_pressure": [30]}, "min_pressure must be"),
        ({"max_pressure": math.nan}, "max_pressure must be"),
        ({"max_velocity": -1}, "max_velocity must be"),
        ({"max_ratio": "2"}, "max_ratio must be"),
        ({"progress": "yes"}, "progress must be"),
        ({"stop": True}, "stop must be"),
        ({"timelimit": 5}, 'no option "timelimit". Did you mean "time_limit"'),
        ({"min_presure": 5}, 'Did you mean "min_pressure"'),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        pipeloop.solve(gas_line(1), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pipeloop.load(None), "source"),
        (lambda: pipeloop.validate(gas_line(1), {"p": 500}), "design must be"),
        (lambda: pipeloop.validate(gas_line(1), task="sise"), 'Did you mean "size"'),
        (lambda: pipeloop.load_result(3, gas_line(1)), "path must be"),
        (lambda: views.plot_network("belgium"), "case must be a Case"),
        (lambda: views.plot_network(gas_line(1), ax=1), "ax must be"),
        (lambda: views.plot_network(gas_line(1), node_values=[1, 2]), "node_values must be"),
        (lambda: views.plot_result(gas_line(1)), "result must be a Result"),
        (lambda: views.plot_pressures("belgium"), "subject must be"),
        (lambda: views.plot_measures(gas_line(1), [], titel=""), 'Did you mean "title"'),
        (lambda: views.money("5", gas_line(1)), "value must be"),
        (lambda: views.plot_cost_curve(None), "curve must be"),
        (lambda: views.write_report("a.html", None), "result must be"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_verdict_says_what_was_on_offer_and_what_to_try():
    case = gas_line(9)
    spur = gas_pipe("spur", "b", "c", fixed=True)
    case = replace(case, pipes=(*case.pipes, spur), nodes=(*case.nodes, Node("c", 0, 70)))
    result = pipeloop.solve(case, max_loops=1)
    for text in (str(result), result._repr_html_(), result.to_json()):
        assert "up to 1 loop beside 1 pipe, from 2 sizes of 300 to 500 mm" in text
        assert all(word in text for word in ("--max-loops 2", "--catalogue", "spur"))


def test_a_search_that_time_ends_says_so(monkeypatch):
    monkeypatch.setattr(engine, "solve", lambda *_, **__: Outcome(bound=10, seconds=5))
    assert "had 5 s. A longer --time-limit" in str(pipeloop.solve(gas_line(1.5), time_limit=5))


def test_a_method_that_cannot_handle_a_case_names_those_that_can():
    with pytest.raises(pipeloop.UnsupportedError, match="Methods that can: auto.*lenz-d"):
        pipeloop.solve(gas_line(1.5), "split", method="lenz-a")


def test_every_method_can_handle_something():
    problems = [
        Problem(pipeloop.load(gas_line(1.5), catalogue="identical"), task)
        for task in ("loop", "split", "size")
    ]
    assert {m for p in problems for m in methods.able_methods(p)} == set(methods.METHODS)


def test_a_stopped_solve_claims_nothing_false():
    stop = Event()
    stop.set()
    assert pipeloop.solve("hanoi", "size", stop=stop).status in ("unknown", "feasible")


def test_an_interrupt_returns_the_best_design_so_far():
    seen = []

    def interrupt(progress):
        if progress.cost is not None and not seen:
            seen.append(progress.cost)
            raise KeyboardInterrupt

    result = pipeloop.solve("hanoi", "size", progress=interrupt)
    assert 6_081_150 <= result.cost <= seen[0] * (1 + 1e-9)


def test_progress_and_messages_reach_a_stream_that_is_no_terminal(monkeypatch, capsys):
    solve = engine.solve

    def talkative(problem, settings, method):
        if settings.on_progress:
            settings.on_progress(Progress(0, None, None, 0, "Compiling."))
            settings.on_progress(Progress(0.1, 1250.0, 1000.0, 7))
        return solve(problem, settings, method)

    monkeypatch.setattr(engine, "solve", talkative)
    pipeloop.solve(gas_line(1.5))
    assert capsys.readouterr() == ("", "")
    pipeloop.solve(gas_line(1.5), progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "Compiling.\n" in err
    assert "cost 1,250  bound 1,000  gap 20 %" in err


@pytest.mark.parametrize("number", [0, 2030])
def test_a_scenario_may_be_named_by_a_number(number):
    case = gas_line(1)
    years = tuple(replace(case.scenarios[0], name=name) for name in ("0", "2030"))
    chosen = pipeloop.load(replace(case, scenarios=years), scenario=number).scenarios
    assert [scenario.name for scenario in chosen] == [str(number)]
