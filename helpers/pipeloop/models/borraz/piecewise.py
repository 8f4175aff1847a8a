"""The piecewise-linear MIP of section 5.2. It approximates: it neither relaxes nor restricts."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pipeloop.models.choices import add_law, laid, option_flow_model
from pipeloop.models.scaled import Scaled, signed_power

SEGMENTS = 60


def piecewise_model(net: Scaled, segments: int = SEGMENTS) -> pyo.ConcreteModel:
    """Each pipe's x · |x| becomes a chain of chords, and its options share that chain."""
    (s,) = net.scenarios
    m = option_flow_model(net)
    m.chords = pyo.Block(m.conduits)
    m.share = pyo.Var(m.laid)  # the chain's value if the option is chosen, and otherwise zero
    m.shares = pyo.ConstraintList()
    losses = {}
    for a in m.conduits:
        most = max(map(abs, net.flow_bounds[s, a]))
        flows = np.linspace(-most, most, segments + 1).tolist()
        values = [signed_power(flow, net.alpha) for flow in flows]
        value = add_chords(m.chords[a], m.flow[s, a], flows, values)
        m.shares.add(sum(m.share[a, i] for i in laid(net, a)) == value)
        for i in laid(net, a):
            carried = net.option_flow_bounds(s, a, net.options[a][i])
            low, high = np.interp(carried, flows, values).tolist()
            m.shares.add(m.share[a, i] >= low * m.choose[a, i])
            m.shares.add(m.share[a, i] <= high * m.choose[a, i])
        losses[a] = sum(net.options[a][i].resistance * m.share[a, i] for i in laid(net, a))
    add_law(m, net, lambda s, a: losses[a])
    return m


def add_chords(block: pyo.Block, x: Any, points: list[float], values: list[float]) -> Any:
    """The incremental form: the value at x of the chords through the points."""
    steps = range(len(points) - 1)
    block.filled = pyo.Var(steps, bounds=(0, 1))
    block.passed = pyo.Var(steps[:-1], domain=pyo.Binary)
    block.in_order = pyo.ConstraintList()
    for k in steps[:-1]:  # a segment begins to fill once the one before it is full
        block.in_order.add(block.filled[k + 1] <= block.passed[k])
        block.in_order.add(block.passed[k] <= block.filled[k])

    def along(ends: list[float]) -> Any:
        return ends[0] + sum((ends[k + 1] - ends[k]) * block.filled[k] for k in steps)

    block.position = pyo.Constraint(expr=x == along(points))
    return along(values)
