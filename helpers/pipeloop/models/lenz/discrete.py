"""Section 3: each pipe takes one of its equivalent diameters along its whole length."""

from math import inf
from typing import Any

import pyomo.environ as pyo

from pipeloop.models.choices import (
    add_flow_limits,
    add_law,
    add_options_in_use,
    choice_model,
    laid,
    option_flow_model,
    places,
)
from pipeloop.models.cip import signpower
from pipeloop.models.scaled import Scaled, signed_power

SIGNS = (1, -1)  # forward and backward: the paper's superscripts + and −


def model_a(net: Scaled, domain: Any = pyo.Binary) -> pyo.ConcreteModel:
    """Model A (7): λ picks the resistance in the pipe law."""
    m = choice_model(net, domain)  # (7a), (7c) to (7g)
    add_flow_limits(m, net)

    def loss(s: str, a: str) -> Any:
        resistance = sum(net.options[a][i].resistance * m.choose[a, i] for i in laid(net, a))
        return resistance * signpower(m.flow[s, a], net.alpha)

    add_law(m, net, loss)  # (7b)
    return m


def model_b(net: Scaled, domain: Any = pyo.Binary) -> pyo.ConcreteModel:
    """Model B (8), after Raghunathan (2013): a flow and a drop for each option and direction."""
    m = choice_model(net, domain)  # (8a), (8d), (8e), (8j), (8k)
    add_flow_limits(m, net)
    add_options_in_use(m, net)
    m.forward = pyo.Var(m.scenarios, m.conduits, domain=domain)  # z (8i)
    m.part_flow = pyo.Var(m.scenarios, m.options, SIGNS, domain=pyo.NonNegativeReals)  # x⁺, x⁻
    m.part_drop = pyo.Var(m.scenarios, m.options, SIGNS, domain=pyo.NonNegativeReals)  # Δ⁺, Δ⁻

    @m.Constraint(m.scenarios, m.conduits)
    def total_drop(m: Any, s: str, a: str) -> Any:  # (8b)
        parts = (sign * m.part_drop[s, a, i, sign] for i in places(net, a) for sign in SIGNS)
        return m.drop[s, a] == sum(parts)

    @m.Constraint(m.scenarios, m.conduits)
    def total_flow(m: Any, s: str, a: str) -> Any:  # inside (8e)
        parts = (sign * m.part_flow[s, a, i, sign] for i in places(net, a) for sign in SIGNS)
        return m.flow[s, a] == sum(parts)

    m.pipe_law, m.switches, m.secants = (pyo.ConstraintList() for _ in range(3))
    for (s, a, i, sign), flow in m.part_flow.items():
        drop, resistance = m.part_drop[s, a, i, sign], net.options[a][i].resistance
        direction = m.forward[s, a] if sign == 1 else 1 - m.forward[s, a]
        most_flow = max(map(abs, net.flow_bounds[s, a]))
        most_drop = max(sign * end for end in net.drop_range(s, a))
        flow.setub(most_flow)
        drop.setub(most_drop)
        m.switches.add(flow <= most_flow * m.use[s, a, i])  # (8f)
        m.switches.add(flow <= most_flow * direction)  # (8g)
        m.switches.add(drop <= most_drop * direction)  # (8h)
        if resistance == inf:  # the pipe is left out
            m.switches.add(drop <= most_drop * m.use[s, a, i])
            continue
        m.pipe_law.add(drop == resistance * flow**net.alpha)  # (8c)
        if resistance > 0:  # Raghunathan's linear bound, the curve's secant
            flow.setub(min(most_flow, (most_drop / resistance) ** (1 / net.alpha)))
            m.secants.add(drop <= resistance * flow.ub ** (net.alpha - 1) * flow)
    return m


def model_c(net: Scaled, domain: Any = pyo.Binary) -> pyo.ConcreteModel:
    """Model C (9): λ picks a drop, so that the flow stands alone in the one nonlinear term."""
    m = choice_model(net, domain)  # (9a), (9e) to (9g), (9i), (9j)
    add_flow_limits(m, net)
    add_options_in_use(m, net)
    m.part_drop = pyo.Var(  # Δ (9h)
        m.scenarios, m.options, bounds=lambda m, s, a, i: net.drop_range(s, a)
    )

    @m.Constraint(m.scenarios, m.conduits)
    def pipe_law(m: Any, s: str, a: str) -> Any:  # (9b)
        if net.options[a][-1].resistance == 0:
            return pyo.Constraint.Skip
        parts = (m.part_drop[s, a, i] / o.resistance for i, o in enumerate(net.options[a]))
        return signpower(m.flow[s, a], net.alpha) == sum(parts)

    @m.Constraint(m.scenarios, m.conduits)
    def total_drop(m: Any, s: str, a: str) -> Any:  # (9c)
        return m.drop[s, a] == sum(m.part_drop[s, a, i] for i in places(net, a))

    m.drop_if_chosen = pyo.ConstraintList()
    for (s, a, i), drop in m.part_drop.items():
        resistance = net.options[a][i].resistance
        low, high = (resistance * signed_power(x, net.alpha) for x in net.flow_bounds[s, a])
        if resistance == inf:  # the pipe is left out
            low, high = drop.bounds
        m.drop_if_chosen.add(drop >= low * m.use[s, a, i])  # (9d)
        m.drop_if_chosen.add(drop <= high * m.use[s, a, i])
    return m


def product_form(net: Scaled) -> pyo.ConcreteModel:
    """Section 3.4, after Borraz-Sánchez et al. (2016): λ · (z⁺ − z⁻) · (π_v − π_w) = r · |x|^α."""
    m = option_flow_model(net)
    m.forward = pyo.Var(m.scenarios, m.conduits, domain=pyo.Binary)  # z⁺
    m.backward = pyo.Var(m.scenarios, m.conduits, domain=pyo.Binary)  # z⁻
    m.directions = pyo.ConstraintList()
    for (s, a), forward in m.forward.items():
        backward = m.backward[s, a]
        m.directions.add(forward + backward == 1)
        for value, (low, high) in (
            (m.flow[s, a], net.flow_bounds[s, a]),
            (m.drop[s, a], net.drop_range(s, a)),
        ):
            m.directions.add(value >= min(low, 0) * backward)
            m.directions.add(value <= max(high, 0) * forward)

    @m.Constraint(m.scenarios, m.laid)
    def pipe_law(m: Any, s: str, a: str, i: int) -> Any:
        resistance = net.options[a][i].resistance
        downhill = (m.forward[s, a] - m.backward[s, a]) * m.drop[s, a]
        return m.use[s, a, i] * downhill == resistance * abs(m.option_flow[s, a, i]) ** net.alpha

    return m


def indicator_form(net: Scaled) -> pyo.ConcreteModel:
    """Section 3.4, after Humpola (2014): λ = 1 ⇒ π_v − π_w = Φ(D, x), written with big-M."""
    m = option_flow_model(net)
    m.pipe_law = pyo.ConstraintList()
    for (s, a, i), flow in m.option_flow.items():
        resistance = net.options[a][i].resistance
        low, high = net.drop_range(s, a)
        error = m.drop[s, a] - resistance * signpower(flow, net.alpha)
        m.pipe_law.add(error >= low * (1 - m.use[s, a, i]))
        m.pipe_law.add(error <= high * (1 - m.use[s, a, i]))
    return m
