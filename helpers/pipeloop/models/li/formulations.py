"""The two MINLPs and the cone model. The paper's q and α are our flow x and resistance r."""

from typing import Any

import pyomo.environ as pyo

from pipeloop.models.borraz.formulations import add_mccormick, direction_model
from pipeloop.models.choices import add_law, option_flow_model
from pipeloop.models.controls import mode_rows
from pipeloop.models.scaled import Scaled


def flow_model(net: Scaled) -> pyo.ConcreteModel:
    """One diameter for each pipe, and its flow in two parts: x⁺ along the arc, x⁻ against it."""
    (s,) = net.scenarios
    m = option_flow_model(net)  # (13) to (15), (21), and (22) to (24) and (28) to (36) as modes
    m.along = pyo.Var(m.laid, bounds=lambda m, a, i: (0, m.option_flow[s, a, i].ub))
    m.against = pyo.Var(m.laid, bounds=lambda m, a, i: (0, -m.option_flow[s, a, i].lb))
    m.parts = pyo.ConstraintList()
    for a, i in m.laid:
        along, against = m.along[a, i], m.against[a, i]
        m.parts.add(m.option_flow[s, a, i] == along - against)
        m.parts.add(along <= along.ub * m.choose[a, i])  # (17)
        m.parts.add(against <= against.ub * m.choose[a, i])
    return m


def big_m_model(net: Scaled) -> pyo.ConcreteModel:
    """The MINLP (13) to (36). A drag resistor is a pipe with one option."""
    m = flow_model(net)
    m.forward = pyo.Var(m.conduits, domain=pyo.Binary)  # (16)
    m.direction = pyo.ConstraintList()
    losses: dict[str, Any] = dict.fromkeys(m.conduits, 0)
    for a, i in m.laid:
        along, against = m.along[a, i], m.against[a, i]
        m.direction.add(along <= along.ub * m.forward[a])  # (19)
        m.direction.add(against <= against.ub * (1 - m.forward[a]))  # (20)
        losses[a] += net.options[a][i].resistance * (along**net.alpha - against**net.alpha)
    add_law(m, net, lambda s, a: losses[a])  # (18) and (25)
    return m


def nonlinear_model(net: Scaled) -> pyo.ConcreteModel:
    """The same with (37) to (41): a mode's binary multiplies its limits, so no M is needed."""
    (s,) = net.scenarios
    m = big_m_model(net)
    m.mode_limits.deactivate()
    m.mode_products = pyo.ConstraintList()
    for a, modes in net.problem.modes.items():
        for mode in modes:
            for row in mode_rows(m, net, s, a, mode):
                m.mode_products.add(m.mode[s, a, mode.name] * row.excess <= 0)
    return m


def cone_model(net: Scaled) -> pyo.ConcreteModel:
    """Appendix B: the relaxation of Borraz-Sánchez et al., with a γ for each diameter."""
    m = direction_model(net)
    add_mccormick(m, net)  # (B25) to (B28), and (B32) to (B35)
    m.option_gamma = pyo.Var(m.options, bounds=lambda m, a, i: m.gamma[a].bounds)

    @m.Constraint(m.laid)
    def cone(m: Any, a: str, i: int) -> Any:  # (B30) and (B36)
        return m.choose[a, i] * m.option_gamma[a, i] >= m.loss[a, i]

    @m.Constraint(m.conduits)
    def gamma_of_options(m: Any, a: str) -> Any:  # (B31)
        return m.gamma[a] == sum(m.option_gamma[a, i] for i in range(len(net.options[a])))

    return m
