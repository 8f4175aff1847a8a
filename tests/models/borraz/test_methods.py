from dataclasses import replace
from math import inf

import pytest

import pipeloop
from pipeloop.models.borraz.piecewise import piecewise_model
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import solve_model
from pipeloop.network.elements import Node
from pipeloop.network.errors import UnsupportedError
from pipeloop.network.problem import Problem
from support.active_cases import random_active_case
from support.brute_force import brute_force
from support.random_cases import random_case
from support.small_cases import GAS_RESISTANCE, gas_line, gas_pipe, network

PASSIVE = [
    ("candidates", random_case(0, candidates=4, stress=1.5)),
    ("candidates", random_case(1, candidates=4, heights=True, parallel=1)),
    ("candidates", random_case(2, candidates=3, stress=9)),
    ("candidates", random_case(3, "water", candidates=4, stress=1.5)),
    ("loop", random_case(4, upper_limits=True)),
    ("size", random_case(5, heights=True, stress=0.7)),
]


def assert_brackets(result, optimum):
    """What holds for a relaxation, whether or not it is tight."""
    if result.status == "infeasible":
        assert optimum == inf
    else:
        assert result.bound <= optimum * (1 + 1e-6)
        assert result.cost is None or result.cost >= optimum * (1 - 1e-6)


def assert_finds(result, optimum):
    assert result.status == ("infeasible" if optimum == inf else "optimal")
    assert optimum == inf or result.cost == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize(("task", "case"), PASSIVE)
def test_against_brute_force(task, case):
    optimum = brute_force(Problem(case, task, max_loops=1)).cost
    for method in ("borraz-minlp", "borraz-minlp-no-cuts"):
        assert_finds(pipeloop.solve(case, task, method=method, max_loops=1), optimum)
    assert_brackets(pipeloop.solve(case, task, method="borraz-misocp", max_loops=1), optimum)


@pytest.mark.parametrize("seed", range(6))
def test_against_the_engine_with_active_elements(seed):
    case = random_active_case(seed, candidates=4)
    engine = pipeloop.solve(case, "candidates")
    optimum = inf if engine.status == "infeasible" else engine.cost
    assert_finds(pipeloop.solve(case, "candidates", method="borraz-minlp"), optimum)
    assert_brackets(pipeloop.solve(case, "candidates", method="borraz-misocp"), optimum)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("belgium-a1", 144.45),
        ("belgium-a2", 1687.46),
        ("a1", 144.45),
        ("a2", 1687.46),
        ("gaslib-40-e", 0),
        ("gaslib-40-e-10", 32.83),
    ],
)
def test_the_relaxation_gives_the_published_cost(name, published, request):
    if not name.startswith("belgium"):
        files = (request.getfixturevalue("shared_data") / "matgas").glob("*.m")
        name = next(file for file in files if file.stem.lower() == name)
    result = pipeloop.solve(name, "candidates", method="borraz-misocp")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(published, abs=0.01)


def throttled(*candidates):
    """100 km lose too little for c's upper limit, and only the relaxation can lose more."""
    flow = (700 / GAS_RESISTANCE) ** 0.5
    nodes = [Node("a", 70, 70), Node("c", 40, 55)]
    arcs = [*candidates, gas_pipe("on", "b", "c")]
    return network("gas", arcs, {"a": flow, "c": -flow}, nodes)


def test_a_design_that_fails_the_physics_gets_no_cost():
    case = throttled(gas_pipe("short", "a", "b", build_cost=1.0))
    result = pipeloop.solve(case, "candidates", method="borraz-misocp")
    assert (result.status, result.cost, result.design) == ("unknown", None, None)
    assert result.bound == pytest.approx(1.0)
    assert "only a lower bound" in result.notes[-1]
    assert pipeloop.solve(case, "candidates", method="borraz-minlp").status == "infeasible"


def test_the_recovery_falls_back_on_a_dearer_solution():
    case = throttled(
        gas_pipe("short", "a", "b", build_cost=1.0, group="g"),
        gas_pipe("long", "a", "b", length_km=125, build_cost=2.0, group="g"),
    )
    result = pipeloop.solve(case, "candidates", method="borraz-misocp")
    assert (result.status, result.cost, result.design.built) == ("feasible", 2.0, ("long",))
    assert result.bound == pytest.approx(1.0)
    assert result.extras["designs_tried"] == 2


def test_the_approximation_is_neither_cost_nor_bound():
    result = pipeloop.solve(gas_line(1.5), method="borraz-pla", max_loops=1)
    assert result.extras["approximation"] == pytest.approx(50.0)  # one loop of 500 mm
    assert (result.status, result.cost, result.bound) == ("feasible", 50.0, 0.0)

    result = pipeloop.solve(gas_line(2.5), method="borraz-pla", max_loops=1)
    assert (result.status, result.cost, result.bound) == ("unknown", None, None)
    assert result.extras["approximation"] is None


@pytest.mark.parametrize(("segments", "cost"), [(2, 7.0), (60, 0.0)])
def test_chords_overstate_the_drop(segments, cost):
    """Each twin carries 0.8 of its most: that takes 0.64 of the drop, but 0.8 by one chord."""
    flow = 1.6 * (3300 / GAS_RESISTANCE) ** 0.5
    twins = [gas_pipe("p", "a", "b"), gas_pipe("q", "a", "b")]
    arcs = [*twins, gas_pipe("new", "a", "b", build_cost=7.0), gas_pipe("on", "b", "c")]
    arcs[-1] = replace(arcs[-1], length_km=50 * 0.3 / 1.6**2)  # takes 0.3 of the drop
    net = Scaled(Problem(network("gas", arcs, {"a": flow, "c": -flow}), "candidates"))
    answer = solve_model(piecewise_model(net, segments))
    assert answer.objective * net.cost_unit == pytest.approx(cost)


@pytest.mark.parametrize("method", ["borraz-misocp", "li-decomposition"])
def test_what_is_refused(method):
    with pytest.raises(UnsupportedError, match="not model the task .split.*auto"):
        pipeloop.solve(gas_line(1), "split", method=method)
    with pytest.raises(UnsupportedError, match="one scenario.*auto"):
        pipeloop.solve(random_case(0, scenarios=2), method=method)
    case = random_case(0)
    with pytest.raises(UnsupportedError, match="loss of a pipe.*auto"):
        lost = replace(case.scenarios[0], outages=("p0",))
        pipeloop.solve(replace(case, scenarios=(lost,)), method=method)
