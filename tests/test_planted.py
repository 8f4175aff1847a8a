"""No method denies a design that was planted. benchmarks/planted.py is the long form."""

from dataclasses import replace

import pytest

import pipeloop
from pipeloop import UnsupportedError, methods, modelling
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import TASKS
from support.planted import (
    CURVES,
    ELEMENTS,
    FEATURES,
    FURTHER_LIMITS,
    LIMITS,
    gas_velocity_limit,
    planted,
    wrong_claim,
)

NEVER_PROVES = ("borraz-pla",)


def solve(network, method="auto"):
    return methods.run(network.problem, Settings(time_limit_s=120, threads=1), method)


def assert_the_engine_closes(network):
    result = solve(network)
    assert wrong_claim(result, network.cost) is None
    assert result.status == ("feasible" if network.problem.given else "optimal")
    assert result.cost <= network.cost * (1 + 2e-4)
    return result


def assert_the_papers_agree(network, result, turn):
    """One of the methods that take it, in turn, so that all are tried at little cost."""
    able = [m for m in methods.able_methods(network.problem) if m not in ("auto", *NEVER_PROVES)]
    for method in able[turn % max(len(able), 1) :][:1]:
        theirs = solve(network, method)
        assert wrong_claim(theirs, result.cost) is None, method
        assert theirs.cost is None or wrong_claim(result, theirs.cost) is None, method
        assert not any("dropped" in note for note in theirs.notes), method


@pytest.mark.parametrize("task", [*TASKS, "validate"])
@pytest.mark.parametrize("element", ELEMENTS)
def test_every_element_in_every_task(element, task):
    turn = list(ELEMENTS).index(element) + 3 * len(task)
    network = planted(f"{element} {task}", task, element=element)
    assert_the_papers_agree(network, assert_the_engine_closes(network), turn)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize(
    "feature",
    [*FEATURES, *CURVES, *LIMITS, *FURTHER_LIMITS],
    ids=lambda f: getattr(f, "__name__", f),
)
def test_every_feature_in_every_task(feature, task):
    seed = f"{getattr(feature, '__name__', feature)} {task}"
    assert_the_engine_closes(planted(seed, task, features=[feature]))


@pytest.mark.parametrize(
    ("seed", "method"),
    [(786, "li-minlp"), (1621, "li-minlp-nonlinear"), (1311, "lenz-c"), (687, "lenz-indicator")],
)
def test_flows_and_drops_near_scips_tolerance(seed, method):
    network = planted(seed, nodes=(3, 4))
    ours, theirs = assert_the_engine_closes(network), solve(network, method)
    assert wrong_claim(theirs, ours.cost) is None
    assert wrong_claim(ours, theirs.cost) is None


def test_a_false_bound_and_a_false_verdict_are_noticed():
    result = solve(planted(0, "size"))
    assert wrong_claim(result, result.cost) is None
    assert "bound" in wrong_claim(result, 0.99 * result.cost)
    overloaded = planted(0, "size", nodes=(3, 3))
    heavy = overloaded.problem.case.scaled(1e4).scenarios
    assert wrong_claim(solve(overloaded.with_case(scenarios=heavy)), 1.0) == "infeasible"


@pytest.mark.parametrize(
    ("asked", "named"),
    [
        ({"element": "pump"}, 'pumps or valves "a'),
        ({"element": "reducing valve"}, 'pumps or valves "a'),
        ({"task": "renew"}, 'task "renew"'),
        ({"element": "compressor", "features": ["friction by flow"]}, "real gas"),
        ({"element": "compressor", "features": [gas_velocity_limit]}, "velocity limit for gas"),
    ],
)
def test_the_papers_refuse_by_name_what_they_do_not_model(asked, named):
    problem = planted(1, **{"task": "loop", **asked}).problem
    problem = replace(problem, case=problem.case.select("s0"))
    assert methods.able_methods(problem) == ["auto"]
    for method in ("lenz-a", "borraz-misocp", "li-minlp", "humpola", modelling.model_a):
        with pytest.raises(UnsupportedError, match=named):
            methods.run(problem, Settings(), method)
    if problem.task != "renew":
        with pytest.raises(UnsupportedError, match=named):
            pipeloop.plan(problem.case)
