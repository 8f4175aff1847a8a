"""Models 2 and 3. The paper's β, φ, w, y and z are our π, x, r, z and λ."""

from typing import Any

import pyomo.environ as pyo

from pipeloop.models.borraz.cuts import add_integer_cuts
from pipeloop.models.choices import option_flow_model
from pipeloop.models.scaled import Scaled, with_zero


def direction_model(net: Scaled) -> pyo.ConcreteModel:
    """What Models 2 and 3 share: binaries z⁺ and z⁻ for the direction of each arc's flow."""
    (s,) = net.scenarios
    m = option_flow_model(net)  # (18a), (18b), and (10) to (17) as modes
    m.forward = pyo.Var(m.arcs, domain=pyo.Binary)
    m.backward = pyo.Var(m.arcs, domain=pyo.Binary)
    m.sign = pyo.Expression(m.arcs, rule=lambda m, a: m.forward[a] - m.backward[a])

    m.direction = pyo.ConstraintList()
    for a in m.arcs:
        low, high = with_zero(net.flow_bounds[s, a])
        m.direction.add(m.forward[a] + m.backward[a] == 1)  # (18h)
        m.direction.add(m.flow[s, a] >= low * m.backward[a])  # (18e)
        m.direction.add(m.flow[s, a] <= high * m.forward[a])
    for a in m.conduits:
        low, high = net.drop_range(s, a)
        m.direction.add(m.drop[s, a] >= low * m.backward[a])  # (18f)
        m.direction.add(m.drop[s, a] <= high * m.forward[a])
    for _, a, name in m.mode:  # a machine that works one way gives its arc that direction
        mode = next(mode for mode in net.problem.modes[a] if mode.name == name)
        if mode.flow_min >= 0 and mode.flow_max > 0:
            m.direction.add(m.mode[s, a, name] <= m.forward[a])
        if mode.flow_max <= 0 and mode.flow_min < 0:
            m.direction.add(m.mode[s, a, name] <= m.backward[a])

    @m.Expression(m.laid)
    def loss(m: Any, a: str, i: int) -> Any:  # r · x², or r · |x|^α for water
        x = m.option_flow[s, a, i]
        return net.options[a][i].resistance * (x**2 if net.alpha == 2 else abs(x) ** net.alpha)

    return m


def minlp_model(net: Scaled, cuts: bool = True) -> pyo.ConcreteModel:
    """Model 2, which is exact. For an existing pipe, `choose` is the constant 1."""
    (s,) = net.scenarios
    m = direction_model(net)

    @m.Constraint(m.laid)
    def pipe_law(m: Any, a: str, i: int) -> Any:  # (18c) and (18d)
        return m.choose[a, i] * m.sign[a] * m.drop[s, a] == m.loss[a, i]

    if cuts:
        add_integer_cuts(m, net)
    return m


def add_mccormick(m: pyo.ConcreteModel, net: Scaled) -> None:
    """γ = (z⁺ − z⁻) · (π_v − π_w) by four inequalities, exactly, since the sign is ±1."""
    (s,) = net.scenarios
    m.gamma = pyo.Var(m.conduits, bounds=lambda m, a: (0, max(map(abs, net.drop_range(s, a)))))
    m.mccormick = pyo.ConstraintList()
    for a in m.conduits:
        gamma, drop, sign = m.gamma[a], m.drop[s, a], m.sign[a]
        low, high = net.drop_range(s, a)
        m.mccormick.add(gamma >= -drop + low * (sign + 1))  # (20)
        m.mccormick.add(gamma >= drop + high * (sign - 1))  # (21)
        m.mccormick.add(gamma <= -drop + high * (sign + 1))  # (22)
        m.mccormick.add(gamma <= drop + low * (sign - 1))  # (23)


def misocp_model(net: Scaled, cuts: bool = True) -> pyo.ConcreteModel:
    """Model 3, a relaxation: a pipe may lose more potential than its flow explains."""
    m = direction_model(net)
    add_mccormick(m, net)

    @m.Constraint(m.laid)
    def cone(m: Any, a: str, i: int) -> Any:  # (24c), and for a new pipe its perspective (24d)
        return m.choose[a, i] * m.gamma[a] >= m.loss[a, i]

    if cuts:
        add_integer_cuts(m, net)
    return m
