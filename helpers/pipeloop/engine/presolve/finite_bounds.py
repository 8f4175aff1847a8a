"""Finite limits on every supply, pressure and flow, which cut off no design."""

from itertools import pairwise
from math import inf

import numpy as np

from pipeloop.engine.jit import Floats
from pipeloop.engine.model.network import Member
from pipeloop.engine.params import IMBALANCE
from pipeloop.network.errors import UnsupportedError
from pipeloop.network.problem import Problem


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


def pressure_limits(problem: Problem, supply: Floats, driven: bool) -> Floats:
    """Each node's limits, made finite: without pumping, nothing lies above the highest source."""
    case = problem.case
    limits = np.array([[case.pressure_limits(n, s) for n in case.nodes] for s in case.scenarios])
    limits = limits.astype(float)
    if case.fluid.name == "gas":
        limits = np.maximum(limits, 0.0)
    if np.isfinite(limits).all():
        return limits
    finite = limits[np.isfinite(limits)]
    high, low = finite.max(initial=1.0), finite.min(initial=0.0)
    sources_capped = np.isfinite(limits[..., 1][supply[..., 1] > 0]).all()
    sinks_floored = np.isfinite(limits[..., 0][supply[..., 0] < 0]).all()
    if driven and not np.isfinite(limits[..., 1]).all():
        node = case.nodes[int(np.isinf(limits[..., 1]).any(axis=0).argmax())]
        raise UnsupportedError(f'Node "{node.id}" needs an upper pressure limit in this network.')
    if case.fluid.name == "gas":
        weights = [case.fluid.height_weight(node.height_m) for node in case.nodes]
        high *= (max(weights) / min(weights)) ** 0.5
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
    fluid = problem.case.fluid
    through = np.abs(np.where(np.isfinite(supply), supply, 0)).max(axis=2).sum(axis=1).max()
    resistance = sum(
        max((option.resistance for option in options if option.resistance < inf), default=0.0)
        for options in problem.options.values()
    )
    lightest = min(fluid.height_weight(node.height_m) for node in problem.case.nodes)
    return (resistance * through**fluid.flow_exponent / lightest) ** (1 / fluid.pressure_power)


def largest_flow(members: list[Member], supply: Floats, potential: Floats, alpha: float) -> float:
    """A flow that no arc needs: all that the supplies, the pipes and any forced flow add up to."""
    widest_drop = float(potential.max() - potential.min()) + 1e-5
    most = float(np.abs(np.where(np.isfinite(supply), supply, 0)).max(axis=2).sum(axis=1).max())
    for member in members:
        most += member.conductance.max() * widest_drop ** (1 / alpha)
        for mode in member.modes:
            most += max(mode.flow_min, -mode.flow_max, 0.0)
            most += sum((2 + abs(row.bound)) / abs(row.flow) for row in mode.limits if row.flow)
    return most + 1.0
