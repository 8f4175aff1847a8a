"""Networks on which SCIP's presolve, with its default margins, cuts off the optimum."""

from dataclasses import replace

import pytest

import pipeloop
from pipeloop.network import Case, Catalogue, Element, Gas, Node, Pipe, Scenario, Size, Water

# The pipe to n4 carries so little that its narrowest size will do.
TRICKLE = Case(
    "trickle",
    Gas(),
    (
        Node("n0", 70.0, 70.0, height_m=511),
        Node("n2", 67.95431717935642, 67.97967695934759, height_m=826),
        Node("n4", 27.9296894132371, 69.72541607878466, height_m=555),
    ),
    (
        Pipe("a1", "n2", "n0", 0.8980111749122647, 59.8, 0.012, fixed=True),
        Pipe("a3", "n4", "n0", 233.338186919944, 20.6, 0.05),
    ),
    (
        Scenario(
            "s", {"n0": -2.6291127591540186e-4, "n2": 2.66772519513e-4, "n4": -3.86124359759e-6}
        ),
    ),
    catalogue=Catalogue(
        tuple(map(Size, (14.4, 21.6, 57.6, 72, 96), (0.1467, 0.3199, 1.5098, 2.1384, 2.6543)))
    ),
)
# A fixed loss sets the drop along both pipes, and takes whatever they do not carry.
BYPASS = Case(
    "bypass",
    Water(),
    (
        Node("n0", 99.24680857983543, 100.75319142016457),
        Node("n1", 99.24680857983543, 140.6380923467642),
        Node("n2", 116.31568191810439, 118.08113865983597),
        Node("n4", 99.24680857983543, 140.6380923467642),
    ),
    (
        Pipe("a1", "n2", "n1", 0.08123755217712239, 542.4, 130),
        Pipe("a4", "n2", "n0", 0.9892430418227511, 530.7, 130),
    ),
    (
        Scenario(
            "s", {"n0": 0.233036624, "n1": -0.006663678, "n2": 0.488109416, "n4": -0.714482362}
        ),
    ),
    (
        Element("a0", "control_valve", "n0", "n1", ("active", "bypass")),
        Element("a3", "short_pipe", "n4", "n1"),
        Element("a6", "resistor", "n2", "n4", loss_bar=17.19841028897018),
    ),
    Catalogue(tuple(map(Size, (135.0, 240.0, 600.0), (0.2798, 0.809, 2.4568)))),
)


@pytest.mark.parametrize("method", ["humpola", "humpola-cuts"])
@pytest.mark.parametrize("stretch", [1.0, 0.99, 1.02])
@pytest.mark.parametrize("case", [TRICKLE, BYPASS], ids=["trickle", "bypass"])
def test_the_cheapest_size_is_found_where_it_works(case, stretch, method):
    pipes = tuple(replace(pipe, length_km=stretch * pipe.length_km) for pipe in case.pipes)
    least = case.catalogue.sizes[0].cost_per_km * sum(p.length_km for p in pipes if not p.fixed)
    result = pipeloop.solve(replace(case, pipes=pipes), "size", method=method)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least))
