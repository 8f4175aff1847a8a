"""The ways to divide a domain in two. Each takes something away from both sides."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.conductance import (
    conductance_range,
    limit_conductance,
    remove_option,
)
from pipeloop.engine.jit import Record, kernel, leaf_kernel, record
from pipeloop.engine.model.arrays import HIGH, LOW, Domain, Model

BY_FLOW, BY_POTENTIAL, BY_CONDUCTANCE, BY_G1, BY_G2, BY_OPTION, BY_LOOPS = range(7)

NARROWEST_INTERVAL = 1e-10  # that is still divided
DISTINCT_CONDUCTANCE = 1 + 1e-8
DISCRETE_MARGIN, CONTINUOUS_MARGIN = 1e-4, 0.1  # slivers off a continuum would never end


class Branching(NamedTuple):
    kind: int
    target: int  # an arc, a decision after them, or a node
    value: float
    score: float = 0.0  # the error of the LP's solution that it would remove
    leans_up: bool = True  # whether that solution is nearer to the upper side


CANDIDATE = record(**Branching.__annotations__)


@kernel
def propose(
    best: Record, score: float, kind: int, target: int, value: float, leans_up: bool
) -> None:
    if score > best.score:
        best.score, best.kind, best.target = score, kind, target
        best.value, best.leans_up = value, leans_up


@kernel
def within_middle(value: float, low: float, high: float) -> float:
    margin = params.BRANCH_MARGIN * (high - low)
    return min(max(value, low + margin), high - margin)


@leaf_kernel
def propose_flow(best: Record, score: float, domain: Domain, arc: int, flow: float) -> None:
    low, high = np.inf, -np.inf
    for row in range(domain.start[arc], domain.start[arc + 1]):
        low, high = min(low, domain.bounds[row].flow_min), max(high, domain.bounds[row].flow_max)
    if high - low > NARROWEST_INTERVAL:
        reverses = min(-low, high) > params.REVERSAL * (high - low)
        value = 0.0 if reverses else within_middle(flow, low, high)
        propose(best, score, BY_FLOW, arc, value, flow > value)


@leaf_kernel
def propose_conductance(
    best: Record, score: float, model: Model, domain: Domain, arc: int, value: float, leans_up: bool
) -> None:
    low, high, margin = np.inf, 0.0, DISCRETE_MARGIN
    for row in range(domain.start[arc], domain.start[arc + 1]):
        narrow, wide = conductance_range(model.options[domain.ids[row]], domain.bounds[row])
        low, high = min(low, narrow), max(high, wide)
        margin = CONTINUOUS_MARGIN if narrow < wide else margin
    if high > low * DISTINCT_CONDUCTANCE:
        value = min(max(value, low + margin * (high - low)), high - margin * (high - low))
        propose(best, score, BY_CONDUCTANCE, arc, value, leans_up)


@leaf_kernel
def propose_option(
    best: Record, score: float, domain: Domain, arc: int, option: int, leans_up: bool
) -> None:
    for row in range(domain.start[arc], domain.start[arc + 1]):
        if domain.ids[row] == option and domain.start[arc + 1] - domain.start[arc] > 1:
            propose(best, score, BY_OPTION, arc, option, leans_up)


@kernel
def _member_range(own: Record, kind: int) -> tuple[float, float]:
    return (own.g1_min, own.g1_max) if kind == BY_G1 else (own.g2_min, own.g2_max)


@kernel
def propose_member(best: Record, score: float, domain: Domain, arc: int, mean: Record) -> None:
    """Divide the wider of two split members' ranges of conductance."""
    most = params.SAME_CONDUCTANCE
    for kind, at in ((BY_G1, mean.g1), (BY_G2, mean.g2)):
        low, high = np.inf, 0.0
        for row in range(domain.start[arc], domain.start[arc + 1]):
            narrow, wide = _member_range(domain.bounds[row], kind)
            if wide > 0:
                low, high = min(low, narrow), max(high, wide)
        if high - low > most:
            most, best.score = high - low, 0.0
            value = within_middle(at, low, high)
            propose(best, score, kind, arc, value, at > value)


@leaf_kernel
def apply_branching(model: Model, domain: Domain, branching: Branching, upper: bool) -> None:
    """Keep one side. For `BY_OPTION` the upper one is that option, for `BY_LOOPS` the open one."""
    kind, target, value = branching.kind, branching.target, branching.value
    least, most = (value, np.inf) if upper else (-np.inf, value)
    if kind == BY_POTENTIAL:
        domain.potential[target, LOW] = max(domain.potential[target, LOW], least)
        domain.potential[target, HIGH] = min(domain.potential[target, HIGH], most)
        return
    for row in range(domain.start[target], domain.start[target + 1]):
        option, own = model.options[domain.ids[row]], domain.bounds[row]
        if kind == BY_FLOW:
            own.flow_min, own.flow_max = max(own.flow_min, least), min(own.flow_max, most)
        elif kind == BY_CONDUCTANCE:
            limit_conductance(option, own, max(least, 0.0), most)
        elif kind in (BY_G1, BY_G2):
            narrow, wide = _member_range(own, kind)
            if wide < least or narrow > most:
                remove_option(own)
            elif kind == BY_G1:
                own.g1_min, own.g1_max = max(narrow, least), min(wide, most)
            else:
                own.g2_min, own.g2_max = max(narrow, least), min(wide, most)
        elif kind == BY_OPTION:
            if (domain.ids[row] == int(value)) != upper:
                remove_option(own)
        elif (option.loops & int(value) > 0) != upper:
            remove_option(own)
