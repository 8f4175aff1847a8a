"""The mode of a valve that follows the state: its equation, and when it gives way to another."""

from typing import NamedTuple

from pipeloop.network.case import Case
from pipeloop.network.elements import Arc, Limit
from pipeloop.network.modes import Mode, opposite

NEGLIGIBLE = 1e-9  # of a pressure or a potential
# Whatever holds a flow or one end's pressure gives way by this share as its drop changes.
# Otherwise a part of the network behind it would have no potential, rather than a telling one.
GIVE = 1e-6
OPEN_SLOPE = 1e-13  # of the usual one: it shares the flow between open valves in parallel


class Row(NamedTuple):
    """tail_gain · π[tail] − head_gain · π[head] = offset + slope · x."""

    tail_gain: float
    head_gain: float
    offset: float
    slope: float
    per_drop: float = 0.0  # on the offset, times the expected drop: there, the row is exact


def held_flow(flow: float, usual_slope: float) -> Row:
    return Row(1.0, 1.0, -flow * usual_slope / GIVE, usual_slope / GIVE, 1.0)


def row_of(case: Case, element: Arc, mode: Mode, inlet: float, usual_slope: float) -> Row:
    """A mode's equation in potentials. For real gas, a ratio is exact at the pressure `inlet`."""
    start, end = case.node_by_id[element.from_node], case.node_by_id[element.to_node]
    tie, slope = mode.equality, OPEN_SLOPE * usual_slope
    if tie is None or mode.flow_min == mode.flow_max:
        return held_flow(mode.flow_min, usual_slope)
    if not tie.inlet:
        return Row(GIVE, 1 + GIVE, -case.potential(end, tie.bound / tie.outlet), slope, GIVE)
    if not tie.outlet:
        return Row(1 + GIVE, GIVE, case.potential(start, tie.bound / tie.inlet), slope, GIVE)
    ratio, loss = -tie.inlet / tie.outlet, tie.bound / tie.inlet
    if case.fluid.name == "water":
        return Row(1.0, 1 / ratio, loss, slope)
    inlet = max(inlet, abs(loss) + 1.0)
    gain = case.potential(start, inlet) / case.potential(end, ratio * (inlet - loss))
    return Row(1.0, gain, 0.0, slope)


def next_mode(
    modes: tuple[Mode, ...], now: Mode, flow: float, inlet: float, outlet: float, flow_noise: float
) -> Mode:
    """The mode whose equation is the limit that the present one breaks; or that one, if it holds.

    These are EPANET's status rules: a reducing valve that is active and would have to raise the
    pressure opens, one that is open and exceeds its setting turns active, and both close when the
    flow reverses.
    """

    def excess(limit: Limit) -> float:
        ends = limit.inlet * inlet, limit.outlet * outlet
        return limit.flow * flow + sum(ends) - limit.bound - NEGLIGIBLE * sum(map(abs, ends), 1.0)

    def worst(mode: Mode) -> float:
        tie = mode.equality
        own = (limit for limit in mode.limits if not tie or limit not in (tie, opposite(tie)))
        return max(map(excess, own), default=0.0)

    if not now.flow_min - flow_noise <= flow <= now.flow_max + flow_noise:
        end = min(max(flow, now.flow_min), now.flow_max)
        holding = [mode for mode in modes if mode.flow_min == end == mode.flow_max]
        passing = [mode for mode in modes if mode.flow_min <= flow <= mode.flow_max]
        return min(holding or passing, key=worst, default=now)
    if now.flow_min == now.flow_max:  # other modes may hold the same flow for another reason
        now = min((m for m in modes if m.flow_min == now.flow_min == m.flow_max), key=worst)
    broken = [limit for limit in now.limits if excess(limit) > 0]
    tight = (
        m
        for m in modes
        if m.equality in (*broken, *map(opposite, broken)) and m.equality != now.equality
    )
    return next(tight, now)
