"""Small cases on which release 0.1.0 gave a wrong or misleading verdict."""

from pathlib import Path

import pipeloop
from support.cli import run

CLAIMS = Path(__file__).with_name("claims")


def test_an_infeasible_verdict_names_the_option_that_finds_a_design():
    done = run("solve", CLAIMS / "off-frontier")
    assert "infeasible" in done.out
    assert "with --all-combinations there is a design, which costs 2" in done.out
    assert pipeloop.solve(CLAIMS / "off-frontier", all_combinations=True).cost == 2


def test_gas_that_does_not_arrive_is_told_as_a_share():
    result = pipeloop.validate(CLAIMS / "no-gas-arrives")
    # The pipe loses 50² + 803² bar² at the whole demand, and 50² are there to lose.
    assert "carries 6.2 % of the demand" in str(result)
    assert "803" not in str(result) + result._repr_html_()
