"""Check valves and regulating valves in Newton's method, which switches them as EPANET does."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine.jit import Flags, Ints, Record, Records, leaf_kernel, record
from pipeloop.engine.model.links import Link
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.network.elements import Limit
from pipeloop.network.modes import Mode, opposite

HOLDS_FLOW, HOLDS_DROP, HOLDS_INLET, HOLDS_OUTLET = range(4)
NEGLIGIBLE = 1e-10  # a limit that is missed by less switches nothing

# What a mode holds at `value`. Its rows of the limits are in potentials.
STATUS = record(
    holds=int, value=float, flow_min=float, flow_max=float, first_limit=int, last_limit=int
)
# `successor` is the mode of the same valve whose equation this limit is, or −1.
STATUS_LIMIT = record(inlet=float, outlet=float, bound=float, successor=int)


class Valves(NamedTuple):
    mode_start: Ints  # by link
    modes: Records
    limits: Records
    allowed: Flags  # [scenario, mode]


def valves_of(network: PresolvedNetwork) -> Valves | None:
    """None if some mode is not one linear equation in the potentials or the flow."""
    modes: list[tuple] = []
    limits: list[tuple] = []
    for link in (link for link in network.links if link.modes):
        ties = [None if mode.flow_min == mode.flow_max else mode.equality for mode in link.modes]
        for mode, tie in zip(link.modes, ties, strict=True):
            rows = [_in_potentials(network, link, limit) for limit in mode.limits]
            equation = _equation(mode, tie and _in_potentials(network, link, tie))
            if None in rows or equation is None:
                return None
            modes.append(
                (*equation, mode.flow_min, mode.flow_max, len(limits), len(limits) + len(rows))
            )
            for limit, row in zip(mode.limits, rows, strict=True):
                others = (
                    k for k, t in enumerate(ties) if t != tie and t in (limit, opposite(limit))
                )
                limits.append((*(row or ()), next(others, -1)))
    allowed = network.allowed_modes
    return Valves(
        network.mode_start, np.array(modes, STATUS), np.array(limits, STATUS_LIMIT), allowed
    )


def _in_potentials(
    network: PresolvedNetwork, link: Link, limit: Limit
) -> tuple[float, float, float] | None:
    if limit.flow or not isinstance(limit, Limit):
        return None
    if network.power == 1:
        return limit.inlet, limit.outlet, limit.bound
    weights = network.weight[link.tail], network.weight[link.head]
    if limit.inlet == -limit.outlet and limit.bound == 0 and weights[0] == weights[1]:
        return limit.inlet, limit.outlet, 0.0
    factor = limit.inlet + limit.outlet
    if limit.inlet * limit.outlet or limit.bound * factor <= 0:
        return None
    potential = float(network.pressure_law.potential(np.array(limit.bound / factor)))
    return limit.inlet, limit.outlet, factor * potential * weights[bool(limit.outlet)]


def _equation(mode: Mode, tie: tuple[float, float, float] | None) -> tuple[int, float] | None:
    if mode.flow_min == mode.flow_max:
        return HOLDS_FLOW, mode.flow_min
    if tie is None:
        return None
    inlet, outlet, bound = tie
    if inlet == -outlet:
        return HOLDS_DROP, bound / inlet
    if inlet * outlet:
        return None
    return (HOLDS_INLET, bound / inlet) if inlet else (HOLDS_OUTLET, bound / outlet)


@leaf_kernel
def excess_of(valves: Valves, mode: Record, flow: float, inlet: float, outlet: float) -> float:
    """How far a state lies outside a mode."""
    excess = max(mode.flow_min - flow, flow - mode.flow_max, 0.0)
    for k in range(mode.first_limit, mode.last_limit):
        limit = valves.limits[k]
        excess += max(limit.inlet * inlet + limit.outlet * outlet - limit.bound, 0.0)
    return excess


@leaf_kernel
def next_mode(
    valves: Valves, scenario: int, link: int, now: int, flow: float, inlet: float, outlet: float
) -> int:
    """A flow that leaves its range is held at the end, and a limit that is broken is held."""
    first, allowed = valves.mode_start[link], valves.allowed[scenario]
    mode = valves.modes[first + now]
    held = min(max(flow, mode.flow_min), mode.flow_max)
    if abs(held - flow) > NEGLIGIBLE or mode.holds == HOLDS_FLOW:
        least = np.inf
        for number in range(first, valves.mode_start[link + 1]):
            other = valves.modes[number]
            if allowed[number] and other.flow_min == held == other.flow_max:
                excess = excess_of(valves, other, held, inlet, outlet)
                if excess < least:
                    now, least = number - first, excess
        if abs(held - flow) > NEGLIGIBLE:
            return now
    mode = valves.modes[first + now]
    for k in range(mode.first_limit, mode.last_limit):
        limit = valves.limits[k]
        is_broken = limit.inlet * inlet + limit.outlet * outlet > limit.bound + NEGLIGIBLE
        if is_broken and limit.successor >= 0 and allowed[first + limit.successor]:
            return limit.successor
    return now
