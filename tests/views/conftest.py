"""Results made by the simulator and the check alone, with names that try to be markup."""

import matplotlib.pyplot as plt
import pytest

from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Node, Pipe
from pipeloop.network.fluids import Gas
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import Problem
from pipeloop.simulation.newton import simulate
from pipeloop.verify.certify import certify


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def odd_case():
    return Case(
        "<i>odd</i>",
        Gas(),
        (Node("<b>&", 0, 70, 0, 0), Node("$x_1$", 0, 70, 1, 0), Node("=1+1", 40, 70, 1, 1)),
        (
            Pipe("$\\nope$", "<b>&", "$x_1$", 100, 500, friction_factor=0.01),
            Pipe("=2+2", "$x_1$", "=1+1", 100, 500, friction_factor=0.01),
        ),
        (Scenario("$\\day$", {"<b>&": 8.0, "=1+1": -8.0}),),
        catalogue=Catalogue((Size(500, 1.0),)),
        currency="$\\M$",
    )


@pytest.fixture
def odd_result(odd_case):
    """One pipe looped in full and three quarters of the other, which costs 175."""
    problem = Problem(odd_case, "split")
    design = Design({"$\\nope$": (Segment(1.0, (500,)),), "=2+2": (Segment(0.75, (500,)),)})
    states = {s.name: simulate(problem, design, s) for s in odd_case.scenarios}
    result = certify(problem, Outcome(design, states, bound=150.0))
    assert result.cost == 175
    return result
