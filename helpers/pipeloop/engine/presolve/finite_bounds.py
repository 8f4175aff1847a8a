"""Finite limits on every supply, pressure and flow, which cut off no design."""

from itertools import pairwise
from math import inf

import numpy as np

from pipeloop.engine.jit import Floats, Records
from pipeloop.engine.model.links import Member
from pipeloop.engine.params import IMBALANCE
from pipeloop.network.elements import Arc, Element
from pipeloop.network.errors import UnsupportedError
from pipeloop.network.kinds import kind_of
from pipeloop.network.problem import Problem

HEIGHT_EXPONENT = {False: 0.5, True: 1.0}  # a real gas's potential grows at least as its pressure
REAL_GAS_MARGIN = 2.0  # on a pressure that is taken from the root of its potential; z is below it


def supplies(problem: Problem, number: dict[str, int]) -> Floats:
    supply = np.zeros((len(problem.case.scenarios), len(number), 2))
    for row, scenario in zip(supply, problem.case.scenarios, strict=True):
        for node, value in scenario.injections.items():
            row[number[node]] += value
        for node, interval in scenario.free.items():
            row[number[node]] += interval
    return supply


def balanced(supply: Floats, component: list[int]) -> Floats:
    """Fix an injection that has no choice, and absorb the rounding of the case's numbers."""
    by_component = np.argsort(component, kind="stable")
    last = np.bincount(component).cumsum().tolist()
    for row in supply:
        total = np.abs(row).min(axis=1).sum() / 2
        for begin, end in pairwise([0, *last]):
            nodes = by_component[begin:end]
            free = nodes[row[nodes, 1] > row[nodes, 0]]
            if len(free) > 1:
                continue
            taker = free[0] if len(free) else nodes[np.abs(row[nodes, 0]).argmax()]
            needed = -row[nodes[nodes != taker], 0].sum()
            if row[taker, 0] - IMBALANCE * total <= needed <= row[taker, 1] + IMBALANCE * total:
                row[taker] = needed
    return supply


def drives_flow(problem: Problem, arc: Arc) -> bool:
    """Whether the arc can push flow round a cycle, or may need such a flow."""
    if arc.flow_min > 0 or arc.flow_max < 0:
        return True
    if not isinstance(arc, Element) or arc.drag_factor is not None:
        return False
    case = problem.case
    weights = {case.height_weight(case.node_by_id[id]) for id in (arc.from_node, arc.to_node)}
    return kind_of(arc).can_lift(arc) or bool(arc.envelope) or len(weights) > 1


def _largest_lift(problem: Problem, arc: Arc) -> float:
    """The most that a water network's pump, or the like, can add to the head. Else infinite."""
    case = problem.case
    if case.fluid.name == "gas" or not isinstance(arc, Element) or not kind_of(arc).can_lift(arc):
        return inf
    lifts = [0.0]
    for scenario in case.scenarios:
        if arc in problem.controls:
            ties = [mode.equality for mode in problem.modes_in(arc, scenario) if mode.limits]
            lifts += [abs(tie.bound) if tie and tie.inlet == -tie.outlet else inf for tie in ties]
        elif (option := problem.in_scenario(arc, problem.option(arc), scenario)).resistance < inf:
            lifts.append(abs(problem.drop(option, 0.0)))
    return max(lifts)


def pressure_limits(problem: Problem, supply: Floats) -> Floats:
    """Each node's limits, made finite: but for pumps, nothing lies above the highest source."""
    case = problem.case
    limits = np.array([[case.pressure_limits(n, s) for n in case.nodes] for s in case.scenarios])
    limits = limits.astype(float)
    if case.fluid.name == "gas":
        limits = np.maximum(limits, 0.0)
    if np.isfinite(limits).all():
        return limits
    finite = limits[np.isfinite(limits)]
    high, low = finite.max(initial=1.0), finite.min(initial=0.0)
    lift = sum(_largest_lift(problem, arc) for arc in problem.arcs if drives_flow(problem, arc))
    driven = lift == inf
    low, high = (low, high) if driven else (low - lift, high + lift)
    sources_capped = np.isfinite(limits[..., 1][supply[..., 1] > 0]).all()
    sinks_floored = np.isfinite(limits[..., 0][supply[..., 0] < 0]).all()
    if driven and not np.isfinite(limits[..., 1]).all():
        node = case.nodes[int(np.isinf(limits[..., 1]).any(axis=0).argmax())]
        raise UnsupportedError(f'Node "{node.id}" needs an upper pressure limit in this network.')
    if case.fluid.name == "gas":
        weights = [case.height_weight(node) for node in case.nodes]
        high *= (max(weights) / min(weights)) ** HEIGHT_EXPONENT[case.is_real_gas]
    if driven or not (sources_capped and sinks_floored):
        if problem.controls or np.isinf(supply).sum(axis=(1, 2)).max() > 2:
            node = case.nodes[int(np.isinf(limits).any(axis=(0, 2)).argmax())]
            raise UnsupportedError(f'Node "{node.id}" needs pressure limits in this network.')
        fall = _largest_fall(problem, supply)
        low -= 0.0 if sinks_floored else fall
        high += 0.0 if sources_capped else fall
    return np.clip(limits, low, high)


def _largest_fall(problem: Problem, supply: Floats) -> float:
    """The fall in pressure if all the flow went through every pipe at its narrowest."""
    case = problem.case
    through = np.abs(np.where(np.isfinite(supply), supply, 0)).max(axis=2).sum(axis=1).max()
    fall = sum(
        max((abs(problem.drop(o, through)) for o in options if o.resistance < inf), default=0.0)
        for options in problem.options.values()
    )
    lightest = min(map(case.height_weight, case.nodes))
    return (fall / lightest) ** (1 / case.fluid.pressure_power) * (
        REAL_GAS_MARGIN if case.is_real_gas else 1
    )


def largest_flow(
    members: list[Member], supply: Floats, segments: Records, span: float, alpha: float
) -> float:
    """A flow that no arc needs: all that the supplies, the pipes and any forced flow add up to."""
    most = float(np.abs(np.where(np.isfinite(supply), supply, 0)).max(axis=2).sum(axis=1).max())
    for member in members:
        if len(segments) and len(curves := member.curve[member.curve >= 0]):
            most += max(
                -segments["start"][curves].min(), segments["end"][segments["last"][curves]].max()
            )
        most += member.conductance.max() * span ** (1 / alpha)
        for mode in member.modes:
            most += max(mode.flow_min, -mode.flow_max, 0.0)
            most += sum((2 + abs(row.bound)) / abs(row.flow) for row in mode.limits if row.flow)
    return most + 1.0
