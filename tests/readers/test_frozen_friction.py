"""Designs for Darcy-Weisbach water are honest, and EPANET accepts them."""

import itertools
import math
from dataclasses import replace

import pytest

import pipeloop
from pipeloop.formats import epanet
from pipeloop.frozen_friction import solve_frozen
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.elements import Node, Pipe
from pipeloop.network.fluids import darcy_weisbach_water
from pipeloop.network.outcome import INTERRUPTED, Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.verify.shortfall import widest_design

PRICES = {60: 10, 80: 14, 110: 21, 150: 33}
RING = Case(
    "ring",
    darcy_weisbach_water(),
    (Node("tank", 50, 50), Node("a", 35, 50), Node("b", 30, 50)),
    (
        Pipe("first", "tank", "a", 1.0, 70, 0.0025),
        Pipe("second", "a", "b", 0.8, 70, 0.0025),
        Pipe("third", "tank", "b", 2.5, 70, 0.0025),
    ),
    (Scenario("day", {"tank": 0.016, "a": -0.01, "b": -0.006}),),
    catalogue=Catalogue(tuple(Size(*row) for row in PRICES.items())),
)


def margin_m(source, scenario=None):
    heads = epanet.heads(source, scenario)
    return min(heads["a"] - 35, heads["b"] - 30)


@pytest.mark.parametrize(("method", "status"), [("auto", "optimal"), ("lenz-a", "feasible")])
def test_sizing_finds_the_cheapest_design_that_epanet_accepts(method, status):
    costs = []
    for sizes in itertools.product(PRICES, repeat=3):
        pipes = tuple(replace(p, diameter_mm=d) for p, d in zip(RING.pipes, sizes, strict=True))
        if margin_m(replace(RING, pipes=pipes)) >= 0:
            costs.append(sum(pipe.length_km * PRICES[pipe.diameter_mm] for pipe in pipes))
    result = pipeloop.solve(RING, "size", method=method)
    assert result.status == status
    assert result.cost == pytest.approx(min(costs))


@pytest.mark.parametrize(("method", "status"), [("auto", "optimal"), ("lenz-a", "feasible")])
def test_epanet_accepts_loops_for_two_scenarios(method, status):
    night = Scenario("night", {"tank": 0.011, "b": -0.011})
    case = replace(RING, scenarios=(*RING.scenarios, night))
    result = pipeloop.solve(case, max_loops=1, method=method)
    assert result.status == status
    assert min(margin_m(result, "day"), margin_m(result, "night")) > -1e-3


def test_a_partial_loop_is_no_longer_than_the_true_law_needs():
    result = pipeloop.solve(RING, "split", max_loops=1)
    assert result.status == "optimal"
    assert margin_m(result) == pytest.approx(0, abs=0.02)
    assert result.cost < pipeloop.solve(RING, "loop", max_loops=1).cost


def test_the_frozen_model_proves_nothing():
    assert pipeloop.solve(RING.scaled(50), "size", method="lenz-a").status == "unknown"
    outcome = solve_frozen(lambda *_: Outcome(bound=math.inf), Problem(RING, "size"), Settings())
    assert outcome.bound == -math.inf
    assert outcome.design is not None  # the widest, which passes


@pytest.mark.parametrize("scale", [0.2, 0.35, 0.5, 1])
def test_validation_follows_the_true_law(scale):
    case = RING.scaled(scale)
    assert pipeloop.validate(case).status == ("feasible" if margin_m(case) > 0 else "infeasible")


@pytest.mark.parametrize("is_caught", [True, False])
def test_ctrl_c_ends_the_rounds_and_is_reported(is_caught):
    rounds = []

    def solve(problem, settings):
        rounds.append(problem)
        if is_caught:
            return Outcome(widest_design(problem), notes=(INTERRUPTED,))
        raise KeyboardInterrupt

    outcome = solve_frozen(solve, Problem(RING, "size"), Settings())
    assert len(rounds) == 1
    assert INTERRUPTED in outcome.notes
    assert outcome.design is not None
