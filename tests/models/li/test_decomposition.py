"""The search itself, in this process, so that its limits can be made to strike."""

from math import inf

import pyomo.environ as pyo
import pytest

from pipeloop.models.li import decomposition
from pipeloop.models.li.decomposition import Decomposition, next_budget
from pipeloop.models.li.masters import Master, least_friction_model
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import solve_model
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from support.brute_force import all_designs, brute_force
from support.random_cases import random_case
from support.small_cases import gas_line

PROBLEM = Problem(random_case(4, stress=1.5), "loop", max_loops=1)


@pytest.fixture(autouse=True)
def shortest_initial_search(monkeypatch):
    monkeypatch.setattr(decomposition, "INITIAL_SEARCH_MIN", 0)


def search(problem=PROBLEM, perspective=True, settings=None):
    run = Run(problem, settings or Settings())
    return run, Decomposition(run, Scaled(problem), perspective).solve()


@pytest.mark.parametrize(
    ("budget", "verdict", "lower", "upper", "expected"),
    [
        (8, "feasible", 1, 8, 4),
        (8, "feasible", 6, 8, 7),
        (8, "infeasible", 8, inf, 16),
        (8, "infeasible", 8, 12, 10),
        (8, "undecided", 1, inf, 16),
        (8, "undecided", 1, 12, 10),
    ],
)
def test_algorithm_1(budget, verdict, lower, upper, expected):
    assert next_budget(budget, verdict, lower, upper) == expected


@pytest.mark.parametrize("perspective", [True, False])
def test_the_binary_search_closes_on_the_optimum(perspective):
    optimum = brute_force(PROBLEM).cost
    run, outcome = search(perspective=perspective)
    assert run.closed and run.cost == pytest.approx(optimum)
    steps = [step for step in outcome.extras["history"] if step["budget"] is not None]
    assert {step["verdict"] for step in steps} == {"feasible", "infeasible"}
    assert all((step["verdict"] == "feasible") == (step["budget"] >= optimum) for step in steps)


def test_the_binary_search_proves_infeasibility():
    _, outcome = search(Problem(gas_line(2.5), "loop", max_loops=1))
    assert (outcome.design, outcome.bound) == (None, inf)
    assert outcome.extras["budgets"] > 0


def test_a_budget_that_runs_out_of_time_raises_no_bound(monkeypatch):
    settings, propose, calls = Settings(), Master.propose, []

    def out_of_time(master, *arguments, **options):
        calls.append(master)
        if len(calls) == 6:
            settings.stop.set()
        return propose(master, *arguments, **options) if len(calls) == 1 else "timelimit"

    monkeypatch.setattr(Master, "propose", out_of_time)
    _, outcome = search(settings=settings)
    assert [step["verdict"] for step in outcome.extras["history"][1:]] == ["undecided"] * 5
    assert (outcome.design, outcome.bound) == (None, 0)


def test_a_design_that_cannot_be_decided_holds_the_bound(monkeypatch):
    best, validate = brute_force(PROBLEM), decomposition.validate

    def stuck_on_the_best(run, proposal, time_limit_s):
        return validate(run, proposal, 0 if proposal.design == best.design else time_limit_s)

    monkeypatch.setattr(decomposition, "validate", stuck_on_the_best)
    run, outcome = search()
    assert outcome.bound == pytest.approx(best.cost)
    assert run.cost > best.cost and not run.closed
    assert "could not be decided" in outcome.notes[0]


def test_the_perspective_tightens_the_relaxation_and_keeps_the_optimum():
    net = Scaled(PROBLEM)
    budget = sorted(map(PROBLEM.cost, all_designs(PROBLEM)))[20] / net.cost_unit

    def value(perspective, relaxed):
        m = least_friction_model(net, perspective)
        m.outlay.setub(budget)
        for binary in m.choose.values() if relaxed else ():
            binary.domain = pyo.UnitInterval
        return solve_model(m).objective

    assert value(True, False) == pytest.approx(value(False, False), rel=1e-5)
    assert 1.1 * value(False, True) < value(True, True) <= value(True, False)
