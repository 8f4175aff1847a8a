"""Newton's method on the nodes' potentials, at fixed statuses of the valves."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.hydraulics.laplacian import Hydraulics, solve_laplacian
from pipeloop.engine.hydraulics.statuses import (
    HOLDS_DROP,
    HOLDS_FLOW,
    HOLDS_INLET,
    HOLDS_OUTLET,
)
from pipeloop.engine.jit import Floats, Ints, Record, Records, kernel, leaf_kernel, record
from pipeloop.engine.laws.power_law import drop_of
from pipeloop.engine.laws.tabulated import NO_CURVE, value_at
from pipeloop.engine.model.arrays import HIGH, LOW

LEAST_SLOPE = 1e-6  # of a law, where next to nothing flows
FIRST_SLOPE = 0.1  # of every law in the first step from rest
FULL_STEPS, SHORT_STEP = 12, 0.6  # full steps can go in circles at a curve's kink
RIGID = 1e6  # the flow through an open valve for a unit of error in its drop
LEAK = 1e-12  # likewise through a closed one, so that what lies behind it keeps a potential
# A link's status. `value` is what it holds, or else the factor on its curve.
LINK = record(holds=int, value=float, conductance=float, curve=int, sensitivity=float)
FOLLOWS_LAW, IS_ABSENT = -1, -2  # beside the statuses of valves


@kernel
def _tangent(alpha: float, link: Record, flow: float, idle_slope: float) -> tuple[float, float]:
    """A pipe's drop at this flow, and the inverse of its slope."""
    speed = flow / link.conductance
    drop = drop_of(speed, alpha)
    slope = drop / speed if abs(speed) > LEAST_SLOPE else idle_slope
    return drop, link.conductance / (alpha * slope)


@leaf_kernel
def _curve_tangent(
    segments: Records, link: Record, flow: float, idle_slope: float
) -> tuple[float, float]:
    drop, slope = value_at(segments, link.curve, flow)
    least_slope = (idle_slope if flow == 0 else LEAST_SLOPE) / link.conductance
    return link.value * drop, 1 / max(link.value * slope, least_slope)


@leaf_kernel
def _pinned_node(graph: Hydraulics, links: Records, number: int) -> int:
    holds = links[number].holds
    return (
        graph.head[number]
        if holds == HOLDS_OUTLET
        else graph.tail[number]
        if holds == HOLDS_INLET
        else -1
    )


@kernel
def _feed_pinned_nodes(graph: Hydraulics, supply: Floats, links: Records, flow: Floats) -> float:
    """A valve that holds a node's pressure carries what that node lacks. Return the most change."""
    lack, worst = -supply[:, LOW], 0.0
    for link in range(len(flow)):
        lack[graph.tail[link]] += flow[link]
        lack[graph.head[link]] -= flow[link]
    for link in graph.switching:
        node = _pinned_node(graph, links, link)
        if node >= 0 and supply[node, HIGH] == supply[node, LOW]:
            change = lack[node] if node == graph.head[link] else -lack[node]
            flow[link] += change
            lack[graph.tail[link]] += change
            lack[graph.head[link]] -= change
            worst = max(worst, abs(change))
    return worst


@kernel
def settle(
    graph: Hydraulics,
    scenario: int,
    links: Records,
    flow: Floats,
    potential: Floats,
    part: Ints,
    weights: Floats,
) -> bool:
    """Settle `flow` and `potential` at the links' statuses. Return whether that has converged.

    With `weights` on the nodes, each link learns how fast their weighted sum falls with its drop.
    """
    tail, head, edge, segments = graph.tail, graph.head, graph.edge, graph.laws.segments
    limits, supply = graph.potential[scenario], graph.supply[scenario]
    nodes, at_rest, has_pins, lag = len(potential), True, False, 0.0
    edges, ease, error = np.empty(len(graph.edge_end)), np.empty(len(flow)), np.empty(len(flow))
    ground, load, step = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for number in range(len(flow)):
        at_rest = at_rest and flow[number] == 0
    noise, is_polished = 0.0, False  # a long step leaves rounding errors in the balances
    for iteration in range(params.NEWTON_STEPS):
        for node in range(nodes):
            held = supply[node, HIGH] > supply[node, LOW]
            ground[node], load[node] = (np.inf, 0.0) if held else (0.0, supply[node, LOW])
            if held:
                potential[node] = (limits[node, LOW] + limits[node, HIGH]) / 2
        for number in graph.switching:
            node = _pinned_node(graph, links, number)
            if node >= 0 and ground[node] == 0:
                ground[node], potential[node], has_pins = np.inf, links[number].value, True
        edges[:] = 0.0
        worst, size = lag, 1.0
        idle_slope = FIRST_SLOPE if at_rest and iteration == 0 else LEAST_SLOPE
        for number, link in enumerate(links):
            fall = potential[tail[number]] - potential[head[number]]
            holds, drop, ease[number] = link.holds, 0.0, LEAK
            if holds == FOLLOWS_LAW and link.curve == NO_CURVE:
                drop, ease[number] = _tangent(graph.alpha, link, flow[number], idle_slope)
            elif holds == FOLLOWS_LAW:
                drop, ease[number] = _curve_tangent(segments, link, flow[number], idle_slope)
            elif holds == HOLDS_DROP:
                drop, ease[number] = link.value, RIGID
            elif holds == HOLDS_FLOW:
                flow[number] = link.value
            elif holds == IS_ABSENT:
                flow[number] = ease[number] = 0.0
            error[number] = fall - drop
            if holds in (FOLLOWS_LAW, HOLDS_DROP):
                rounding = params.SUM_ERROR * abs(potential[tail[number]])
                worst, size = max(worst, abs(error[number]) - rounding), max(size, abs(drop))
            edges[edge[number]] += ease[number]
            load[tail[number]] -= flow[number] + ease[number] * error[number]
            load[head[number]] += flow[number] + ease[number] * error[number]
        obeys_laws = iteration > 0 and worst < params.NEWTON_CONVERGED * size
        if obeys_laws and (is_polished or noise < params.NEWTON_CONVERGED):
            if len(weights):
                solve_laplacian(
                    graph.edge_start, graph.edge_end, edges, ground, weights.copy(), step, part
                )
                for number, link in enumerate(links):
                    link.sensitivity = ease[number] * (step[head[number]] - step[tail[number]])
            return True
        solve_laplacian(graph.edge_start, graph.edge_end, edges, ground, load, step, part)
        length = SHORT_STEP if iteration > FULL_STEPS and iteration % 2 and len(segments) else 1.0
        noise, is_polished = 0.0, is_polished or obeys_laws
        for number in range(len(flow)):
            at_tail, at_head = step[tail[number]], step[head[number]]
            flow[number] += length * ease[number] * (error[number] + at_tail - at_head)
            noise = max(noise, params.SUM_ERROR * ease[number] * (abs(at_tail) + abs(at_head)))
        for node in range(nodes):
            potential[node] += length * step[node]
        if has_pins:
            lag = _feed_pinned_nodes(graph, supply, links, flow)
    return False
