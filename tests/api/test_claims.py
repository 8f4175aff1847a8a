"""Small cases on which release 0.1.0 gave a wrong or misleading verdict."""

import pytest
from pytest import approx

import pipeloop
from support.cli import run
from support.faults import fault


def test_an_infeasible_verdict_names_the_option_that_finds_a_design():
    done = run("solve", fault("claims", "off-frontier"))
    assert "infeasible" in done.out
    assert "with --all-combinations there is a design, which costs 2" in done.out
    assert pipeloop.solve(fault("claims", "off-frontier"), all_combinations=True).cost == 2


def test_gas_that_does_not_arrive_is_told_as_a_share():
    result = pipeloop.validate(fault("claims", "no-gas-arrives"))
    # The pipe loses 50² + 803² bar² at the whole demand, and 50² are there to lose.
    assert "carries 6.2 % of the demand" in str(result)
    assert "803" not in str(result) + result._repr_html_()


def test_behind_a_regulator_the_house_alone_is_short():
    (shortfall,) = pipeloop.validate(fault("claims", "shortfall-behind-regulator")).shortfalls
    assert (shortfall.node, shortfall.amount) == ("house", approx(0.44e-3, abs=0.005e-3))


def test_a_loss_in_bar_is_converted_to_metres_of_water():
    result = pipeloop.validate(fault("claims", "water-loss-in-bar"))
    assert result.status == "infeasible"
    assert [(s.node, s.pressure) for s in result.shortfalls] == [("B", approx(89.8, abs=0.05))]


def test_so_is_a_valves_largest_drop():
    assert pipeloop.validate(fault("claims", "water-valve-in-bar")).status == "feasible"


def test_a_formula_that_was_never_computed_is_not_zero():
    done = run("solve", fault("claims", "formulas-never-computed.xlsx"), "--task", "size")
    assert done.status == 2
    assert "cell B3" in done.err
    assert "Recalculate" in done.err


def test_a_millibar_limit_behind_80_bar_is_held_to_its_own_tolerance():
    case = fault("claims", "millibar-behind-80-bar")
    result = pipeloop.validate(case, case / "small_loop.json")
    assert result.status == "infeasible"
    assert "B" in {shortfall.node for shortfall in result.shortfalls}


@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [
        ("millibar-behind-no-limit", {}, 3),
        ("check-valve-least-flow", {}, 157.5),
        ("humpola-1", {"task": "size", "method": "humpola"}, 34.2307),
        ("humpola-2", {"task": "size", "method": "humpola"}, 0.29952),
    ],
)
def test_the_optimum(name, options, cost):
    result = pipeloop.solve(fault("claims", name), **options)
    assert (result.status, result.cost) == ("optimal", approx(cost, rel=1e-4))
