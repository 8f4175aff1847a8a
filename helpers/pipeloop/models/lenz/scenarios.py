"""Section 5: one design for several scenarios, each of which may shut off a pipe's loops."""

from typing import Any

import pyomo.environ as pyo

from pipeloop.models.choices import add_flow_limits, choice_model
from pipeloop.models.cip import signpower
from pipeloop.models.lenz.split import frontier_model, y_unit
from pipeloop.models.scaled import Scaled


def model_a_ms(net: Scaled, domain: Any = pyo.Binary) -> pyo.ConcreteModel:
    """Model A-MS (17): γ is the chosen D^−β while the loops are open, and else zero."""
    m = choice_model(net, domain)  # (17a), (17c), (17g) to (17i), (17k), (17l)
    add_flow_limits(m, net)
    m.gamma = pyo.Var(m.scenarios, m.closable, domain=pyo.NonNegativeReals)  # (17j)
    m.y_in_use = pyo.Var(m.scenarios, m.conduits)  # the bracket of (17b)
    m.pipe_law, m.linearisation = pyo.ConstraintList(), pyo.ConstraintList()
    for s, a in m.scenarios * m.conduits:
        y = [option.resistance / y_unit(net, a) for option in net.options[a]]
        in_use = chosen = sum(y_i * m.choose[a, i] for i, y_i in enumerate(y))
        if a in m.closable:
            gamma, is_open = m.gamma[s, a], m.loops_open[s, a]
            in_use = gamma + (1 - is_open) * y[0]
            m.linearisation.add(gamma <= y[0] * is_open)  # (17d)
            m.linearisation.add(gamma <= chosen)  # (17e)
            m.linearisation.add(chosen <= in_use)  # (17f)
        # As a variable with its bounds, the bracket gives SCIP one product to relax.
        m.y_in_use[s, a].bounds = (y[-1], y[0])
        m.linearisation.add(m.y_in_use[s, a] == in_use)
        loss = y_unit(net, a) * m.y_in_use[s, a] * signpower(m.flow[s, a], net.alpha)
        m.pipe_law.add(m.drop[s, a] == loss)  # (17b)
    return m


def model_d_ms(net: Scaled) -> pyo.ConcreteModel:
    """Model D-MS (18): Model A-MS with shares of the length."""
    return model_a_ms(net, domain=pyo.UnitInterval)  # (18l)


def model_e_ms(net: Scaled) -> pyo.ConcreteModel:
    """Model E-MS (19): a scenario's y is the design's while the loops are open, and else ȳ."""
    m = frontier_model(net)  # (19a), (19c) to (19i)
    m.y_in_use = pyo.Var(m.scenarios, m.closable, bounds=lambda m, s, a: m.y[a].bounds)  # (19j)
    m.switch = pyo.ConstraintList()
    for (s, a), y in m.y_in_use.items():
        (lowest, highest), is_open = y.bounds, m.loops_open[s, a]
        m.switch.add(highest <= (highest - lowest) * is_open + y)  # (19k)
        m.switch.add(m.y[a] <= highest * (1 - is_open) + y)  # (19l)
        m.switch.add(y <= highest * (1 - is_open) + m.y[a])  # (19m)

    @m.Constraint(m.scenarios, m.conduits)
    def pipe_law(m: Any, s: str, a: str) -> Any:  # (19b)
        y = m.y_in_use[s, a] if a in m.closable else m.y[a]
        return m.drop[s, a] == y_unit(net, a) * y * signpower(m.flow[s, a], net.alpha)

    return m
