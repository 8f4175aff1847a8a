"""Section 4: a pipe may be looped along any part of its length."""

from itertools import pairwise
from math import sqrt
from typing import Any

import pyomo.environ as pyo

from pipeloop.models.choices import base_model
from pipeloop.models.cip import signpower
from pipeloop.models.lenz.discrete import model_a
from pipeloop.models.scaled import Scaled


def model_d(net: Scaled) -> pyo.ConcreteModel:
    """Model D (10): Model A, with λ the share of the pipe's length that takes each option."""
    return model_a(net, domain=pyo.UnitInterval)  # (10g)


def model_e(net: Scaled) -> pyo.ConcreteModel:
    """Model E (11): the resistance is a variable, and the efficient frontier prices it."""
    m = frontier_model(net)

    @m.Constraint(m.scenarios, m.conduits)
    def pipe_law(m: Any, s: str, a: str) -> Any:  # (11b)
        return m.drop[s, a] == m.resistance[a] * signpower(m.flow[s, a], net.alpha)

    return m


def frontier_model(net: Scaled) -> pyo.ConcreteModel:
    """Model E without its pipe law."""
    m = base_model(net)  # (11c), (11e), (11f)
    corners = {
        a: [(option.resistance / y_unit(net, a), option.cost) for option in net.options[a]]
        for a in net.conduits
    }
    narrowest, widest = ({a: corners[a][end] for a in corners} for end in (0, -1))
    m.y = pyo.Var(m.conduits, bounds=lambda m, a: (widest[a][0], narrowest[a][0]))  # (11g)
    m.resistance = pyo.Expression(m.conduits, rule=lambda m, a: y_unit(net, a) * m.y[a])
    m.price = pyo.Var(m.conduits, bounds=lambda m, a: (narrowest[a][1], widest[a][1]))  # (11h)
    m.cost = pyo.Objective(expr=sum(m.price[a] for a in m.conduits))  # (11a)

    m.above_frontier = pyo.ConstraintList()
    for a in m.conduits:
        for (y, cost), (next_y, next_cost) in pairwise(corners[a]):
            if y > next_y:
                slope = (cost - next_cost) / (y - next_y)
                m.above_frontier.add(m.price[a] >= slope * (m.y[a] - y) + cost)  # (11d)
    return m


def y_unit(net: Scaled, a: str) -> float:
    """The resistance at y = 1. The paper's y = D^−β would be about 1e-15, which SCIP reads as 0."""
    return sqrt(net.options[a][0].resistance * net.options[a][-1].resistance) or 1.0
