"""The task `renew`, and the ways to say what a design may change."""

from dataclasses import replace
from itertools import product

import pytest
from pytest import approx

from pipeloop import InputError
from pipeloop.network import Design, Problem, Segment
from pipeloop.simulation import simulate
from pipeloop.verify import design_faults
from support.brute_force import brute_force
from support.small_cases import GAS_RESISTANCE, gas_line, gas_pipe, network

WIDE = {"p": (Segment(1, (500,)),)}


def line(load, **details):
    case = gas_line(load)
    return replace(case, pipes=(replace(case.pipes[0], **details),))


def test_a_pipe_is_kept_looped_or_replaced():
    options = Problem(line(1, reuse_cost=7), "renew", 1).options["p"]
    assert {(o.diameters_mm, o.replaces): o.cost for o in options} == {
        ((), False): 7,
        ((300,), False): 7 + 25,
        ((500,), False): 7 + 50,
        ((300,), True): 25,
        ((500,), True): 50,
    }


@pytest.mark.parametrize(
    ("load", "reuse_cost", "cost", "replaced"),
    [(0.1, 7, 7, ()), (0.1, 30, 25, ("p",)), (0.9, 60, 50, ("p",)), (1.2, 60, 85, ())],
)
def test_the_cheapest_way_depends_on_the_load(load, reuse_cost, cost, replaced):
    """A pipe of 300 mm carries about 0.27 of what the old one of 500 mm does."""
    best = brute_force(Problem(line(load, reuse_cost=reuse_cost), "renew", 1))
    assert (best.cost, best.design.replaced) == (cost, replaced)


def test_only_renew_pays_for_what_it_keeps_even_if_that_is_fixed():
    case = line(1, reuse_cost=7, fixed=True)
    assert [Problem(case, task).cost(Design()) for task in ("renew", "loop")] == [7, 0]


def test_a_new_pipe_is_not_a_loop():
    case = line(1, diameter_mm=300)
    problem, (scenario,) = Problem(case, "renew"), case.scenarios
    design = Design(WIDE, replaced=("p",))
    assert simulate(problem, design, scenario, ["p"]).pressures["b"] == approx(40)
    lost = replace(scenario, outages=("p",))
    assert simulate(problem, design, lost).flows["p"] == 0


@pytest.mark.parametrize(
    ("task", "design", "message"),
    [
        ("loop", Design(WIDE, replaced=("p",)), "only the task"),
        ("renew", Design(replaced=("p",)), "has no size"),
        ("renew", Design({"p": (Segment(1, (300, 500)),)}, replaced=("p",)), "more than 1"),
        ("renew", Design({"p": (Segment(0.5, (300,)),)}, replaced=("p",)), "whole length"),
    ],
)
def test_a_replacement_that_is_not_on_offer_fails(task, design, message):
    assert message in " ".join(design_faults(Problem(gas_line(1), task), design))


def test_only_the_named_pipes_may_change():
    pipes = [gas_pipe("p", "a", "b"), gas_pipe("q", "b", "c", placeholder=True)]
    case = network("gas", pipes, {})
    for task, id in product(("loop", "size", "renew"), "pq"):
        assert Problem(case.only_changing([id]), task).designable == {id}
    with pytest.raises(InputError, match='no pipe "r"'):
        case.only_changing(["p", "r"])


def test_loops_that_stay_open_cannot_spare_an_upper_limit():
    """With its loop, which the winter needs, the pipe lifts b above its summer limit."""
    case = gas_line(1.2)
    winter = replace(case.scenarios[0], name="winter", pressure_limits={"a": (70, 70)})
    flow = ((70**2 - 50**2) / GAS_RESISTANCE) ** 0.5
    limits = {"a": (70, 70), "b": (40, 51)}
    summer = replace(winter, name="summer", injections={"a": flow, "b": -flow})
    case = replace(case, scenarios=(winter, replace(summer, pressure_limits=limits)))
    assert brute_force(Problem(case, max_loops=1)).cost == 25
    assert brute_force(Problem(replace(case, loops_stay_open=True), max_loops=1)).design is None
