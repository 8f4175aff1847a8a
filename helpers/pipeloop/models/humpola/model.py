"""The topology optimisation problem (4.2)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pipeloop.models.blocks import add_candidates, network_model
from pipeloop.models.choices import design_cost, places
from pipeloop.models.cip import signpower
from pipeloop.models.controls import add_controls
from pipeloop.models.humpola.graph import ExtendedGraph
from pipeloop.models.humpola.leaf import KktPoint, signed_power
from pipeloop.models.scaled import with_zero


def topology_model(graph: ExtendedGraph) -> pyo.ConcreteModel:
    """Model (4.2): each choice has its own flow and its own law, which holds while it is used."""
    net = graph.net
    m = network_model(net)  # (4.2f) to (4.2h)
    m.choices = pyo.Set(initialize=range(len(graph.choices)))
    m.use = pyo.Var(m.choices, domain=pyo.Binary)
    m.own_flow = pyo.Var(m.choices, bounds=lambda m, i: with_zero(graph.choices[i].flow))
    m.shift = pyo.Var(m.choices, bounds=lambda m, i: with_zero(graph.choices[i].shift))
    m.friction = pyo.Var(m.choices)
    m.rows = pyo.ConstraintList()

    for own in graph.choices_of:
        flow, drop, least, most = _arc_terms(m, graph, own[0])
        m.rows.add(sum(m.use[i] for i in own) == 1)  # (4.2e)
        m.rows.add(sum(m.own_flow[i] for i in own) == flow)
        for i in own:
            choice, used = graph.choices[i], m.use[i]
            loss = choice.resistance * signpower(m.own_flow[i], net.alpha)
            m.rows.add(m.friction[i] == (loss if choice.resistance else 0))
            m.rows.add(drop - m.friction[i] - m.shift[i] >= least * (1 - used))  # (4.2b)
            m.rows.add(drop - m.friction[i] - m.shift[i] <= most * (1 - used))
            for var, (low, high) in ((m.own_flow[i], choice.flow), (m.shift[i], choice.shift)):
                m.rows.add(var >= low * used)  # (4.2c), (4.2d), (4.2i) to (4.2l)
                m.rows.add(var <= high * used)

    _add_elements(m, graph)
    weights: dict[tuple[str, Any], Any] = {(a, i): 0 for a in net.conduits for i in places(net, a)}
    for choice, used in zip(graph.choices, m.use.values(), strict=True):
        if choice.kind == "conduit":  # with a check valve, an option is two choices
            weights[choice.id, choice.label] += used
    m.choose = pyo.Expression(list(weights), initialize=weights)
    m.cost = pyo.Objective(expr=design_cost(m, net))  # (4.2a)
    return m


def _arc_terms(m: Any, graph: ExtendedGraph, number: int) -> tuple[Any, Any, float, float]:
    """The flow of a choice's arc, its π_v − π_w, and the bounds on that."""
    net, s, choice = graph.net, graph.scenario, graph.choices[number]
    if choice.kind == "free":
        return -m.injection[s, choice.id], m.potential[s, choice.id], *choice.shift
    v, w = net.ends[choice.id]
    drop = m.potential[s, v] - m.potential[s, w]
    return m.flow[s, choice.id], drop, *net.drop_bounds(s, choice.id)


def _add_elements(m: Any, graph: ExtendedGraph) -> None:
    """Tie the choices to the candidates, and to the modes with the case's limits on them."""
    net, s = graph.net, graph.scenario
    add_candidates(m, net)
    add_controls(m, net)
    absent: dict[str, Any] = dict.fromkeys(net.build_costs, 0)
    for i, choice in enumerate(graph.choices):
        if graph.is_absence(choice):
            absent[choice.id] += m.use[i]
        elif choice.kind == "control":
            m.rows.add(m.use[i] == m.mode[s, choice.id, choice.label])
    for a, is_absent in absent.items():
        m.rows.add(m.build[a] + is_absent == 1)


def leaf_values(m: Any, graph: ExtendedGraph, point: KktPoint) -> list[tuple[Any, float]]:
    """The model's variables at a leaf's state. Those not listed are zero."""
    net, s = graph.net, graph.scenario
    use = np.isin(np.arange(len(graph.choices)), point.used)
    flow = use * point.flow[graph.arc_of]
    friction = graph.resistance * signed_power(flow, graph.alpha)
    shift = use * point.shift[graph.arc_of]
    potentials = dict(zip(net.nodes, point.potential[:-1], strict=True))
    arcs = [m.flow[s, a] for a in (*net.conduits, *net.controls)]
    chosen = [graph.choices[i] for i in point.used]
    present = [c for c in chosen if c.kind != "free" and not graph.is_absence(c)]
    return [
        *((m.build[c.id], 1.0) for c in present if c.id in net.build_costs),
        *((m.mode[s, c.id, c.label], 1.0) for c in present if c.kind == "control"),
        *zip(m.use.values(), use, strict=True),
        *zip(m.own_flow.values(), flow, strict=True),
        *zip(m.friction.values(), friction, strict=True),
        *zip(m.shift.values(), shift, strict=True),
        *zip(arcs, point.flow[: len(arcs)], strict=True),
        *zip(m.injection.values(), -point.flow[len(arcs) :], strict=True),
        *((m.potential[s, v], value) for v, value in potentials.items()),
        *(
            (m.pressure[s, v], (max(potentials[v], 0.0) / net.height_weight(v)) ** 0.5)
            for v in m.pressure_nodes
        ),
    ]
