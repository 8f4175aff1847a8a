import json
import math
from dataclasses import replace

import numpy as np
import pytest

from pipeloop.network.design import Design, Segment
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import Problem
from pipeloop.simulation.newton import simulate
from pipeloop.verify.certify import certify
from support.small_cases import gas_line

PROBLEM = Problem(gas_line(1.5))
TWIN = Design({"p": (Segment(1, (500,)),)})  # 50 km at 1 per km


def claim(design=TWIN, problem=PROBLEM, **details):
    states = {"base": simulate(problem, design, problem.case.scenarios[0])}
    return Outcome(design, states, **details)


@pytest.mark.parametrize(
    ("bound", "status", "reported"),
    [
        (50, "optimal", 50),
        (49.996, "optimal", 49.996),
        (50 + 1e-6, "optimal", 50),
        (49.99, "feasible", 49.99),
        (-math.inf, "feasible", 0),
        (math.nan, "feasible", 0),
        (50.01, "feasible", 0),
        (math.inf, "feasible", 0),
    ],
)
def test_the_status_follows_from_the_checked_cost_and_the_bound(bound, status, reported):
    result = certify(PROBLEM, claim(bound=bound))
    assert (result.status, result.cost, result.bound) == (status, 50, reported)
    assert any("is above the cost" in note for note in result.notes) == (bound > 50.001)


@pytest.mark.parametrize(
    ("bound", "status", "reported"),
    [(math.inf, "infeasible", None), (-math.inf, "unknown", None), (20, "unknown", 20)],
)
def test_without_a_design_there_is_no_cost(bound, status, reported):
    result = certify(PROBLEM, Outcome(bound=bound))
    assert (result.status, result.cost, result.bound, result.gap) == (status, None, reported, None)


@pytest.mark.parametrize(
    "outcome",
    [
        claim(Design()),
        replace(claim(), states={}),
        replace(claim(), design=Design({"p": (Segment(1, (501,)),)})),
    ],
    ids=["too little", "no state", "not on sale"],
)
def test_a_design_that_fails_the_check_is_dropped_with_a_note(outcome):
    result = certify(PROBLEM, replace(outcome, bound=0))
    assert (result.status, result.cost, result.design, result.states) == ("unknown", None, None, {})
    assert "failed the check" in result.notes[0]


def test_every_scenario_is_checked():
    base = PROBLEM.case.scenarios[0]
    problem = Problem(replace(PROBLEM.case, scenarios=(base, replace(base.scaled(2), name="peak"))))
    states = {s.name: simulate(problem, TWIN, s) for s in problem.case.scenarios}
    assert "in scenario peak" in certify(problem, Outcome(TWIN, states, 50)).notes[0]


def test_a_validation_is_never_optimal():
    assert certify(replace(PROBLEM, given=TWIN), claim(bound=50)).status == "feasible"


def test_extras_become_keys_but_cannot_replace_the_checked_ones():
    extras = {"cost": 1, "rounds": np.int64(3), "bounds": [math.inf, np.float64("nan"), 2.0]}
    document = json.loads(certify(PROBLEM, claim(extras=extras)).to_json())
    assert (document["cost"], document["rounds"], document["bounds"]) == (50, 3, [None, None, 2])


def test_made_up_prices_are_declared():
    bare = Problem(replace(PROBLEM.case, catalogue=None, currency="$"))
    result = certify(bare, claim(problem=bare))
    assert "illustrative" in result.notes[0]
    assert result.to_dict()["currency"] == ""
    assert certify(PROBLEM, claim()).notes == ()
