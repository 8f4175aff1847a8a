"""The state of one design in one scenario, and how far it misses the limits."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.modes import density_of
from pipeloop.engine.hydraulics.laplacian import Hydraulics
from pipeloop.engine.hydraulics.newton import FOLLOWS_LAW, IS_ABSENT, LINK, settle
from pipeloop.engine.hydraulics.statuses import (
    HOLDS_FLOW,
    NEGLIGIBLE,
    excess_of,
    next_mode,
)
from pipeloop.engine.jit import Floats, Ints, Record, Records, kernel, leaf_kernel, record, total
from pipeloop.engine.laws.tabulated import NO_CURVE, inverse_at, value_at
from pipeloop.engine.model.arrays import HIGH, LOW

STATUS_ROUNDS, JOINT_ROUNDS = 30, 6  # after the joint ones, one valve switches at a time
WILDEST_POTENTIAL = 1e4  # of a part that was cut off from its supply

# A member as it is run in one scenario; see `Member`.
OPERATED = record(
    conductance=float, flow_min=float, flow_max=float, curve=int, capacity=float, one_way=int
)

NOT_CONVERGED = 1e30
SUPPLY_MARGIN = 1e-10


@kernel
def _violation(
    graph: Hydraulics, scenario: int, flow: Floats, potential: Floats, part: Ints
) -> float:
    """Lift each island until a node touches its upper limit, and add up what is then amiss."""
    limits, supply = graph.potential[scenario], graph.supply[scenario]
    lift, sent = np.full(len(potential), np.inf), np.zeros(len(potential))
    for link in range(len(flow)):
        sent[graph.tail[link]] += flow[link]
        sent[graph.head[link]] -= flow[link]
    for node in range(len(potential)):
        if part[node] >= 0:
            lift[part[node]] = min(lift[part[node]], limits[node, HIGH] - potential[node])
    violation = 0.0
    for node in range(len(potential)):
        if part[node] >= 0:
            potential[node] += lift[part[node]]
        violation += max(
            limits[node, LOW] - potential[node], potential[node] - limits[node, HIGH], 0.0
        )
        beyond = max(supply[node, LOW] - sent[node], sent[node] - supply[node, HIGH])
        violation += max(beyond - SUPPLY_MARGIN, 0.0)
    return violation


@leaf_kernel
def _set_status(graph: Hydraulics, number: int, mode: int, link: Record, flow: Floats) -> None:
    first = graph.valves.mode_start[number]
    if graph.valves.mode_start[number + 1] > first:
        status = graph.valves.modes[first + mode]
        is_free = status.value == 0 and status.first_limit == status.last_limit
        link.holds, link.value = IS_ABSENT if is_free else status.holds, status.value
    elif link.conductance == 0:
        link.holds = IS_ABSENT
    elif mode > 0:
        link.holds, link.value = HOLDS_FLOW, 0.0
    else:
        link.holds = FOLLOWS_LAW
        if link.curve != NO_CURVE:
            link.value = link.conductance**-graph.alpha
            shutoff = value_at(graph.laws.segments, link.curve, 0.0)[0]
            if flow[number] == 0 and shutoff * link.value < -params.LIMIT_SLACK:  # a pump starts
                flow[number] = inverse_at(
                    graph.laws.segments, link.curve, max(shutoff, -1 / link.value) / 2
                )[0]


@leaf_kernel
def _switch(
    graph: Hydraulics,
    scenario: int,
    members: Records,
    mode: Ints,
    flow: Floats,
    potential: Floats,
    most: int,
) -> tuple[int, float]:
    """Switch up to `most` valves that the state contradicts. Count them, and add up by how much."""
    valves, switched, excess = graph.valves, 0, 0.0
    for link in graph.switching:
        inlet, outlet, new = potential[graph.tail[link]], potential[graph.head[link]], mode[link]
        first, member = valves.mode_start[link], members[graph.member_start[link]]
        if valves.mode_start[link + 1] > first:
            excess += excess_of(valves, valves.modes[first + new], flow[link], inlet, outlet)
            new = next_mode(valves, scenario, link, new, flow[link], inlet, outlet)
        elif new > 0:
            push = inlet - outlet
            if member.curve != NO_CURVE:
                shutoff = value_at(graph.laws.segments, member.curve, 0.0)[0]
                push -= shutoff * member.conductance**-graph.alpha
            excess += max(member.one_way * push, 0.0)
            new = int(member.one_way != 0 and member.one_way * push <= NEGLIGIBLE)
        else:
            new = int(member.one_way * flow[link] < -NEGLIGIBLE)
        if new != mode[link] and switched < most:
            mode[link], switched = new, switched + 1
    return switched, excess


@kernel
def _links_of(graph: Hydraulics, members: Records, mode: Ints) -> Records:
    start, links = graph.member_start, np.zeros(len(mode), LINK)
    for number, link in enumerate(links):
        for member in range(start[number], start[number + 1]):
            link.conductance += members[member].conductance
        link.curve = members[start[number]].curve
        if members[start[number]].one_way == 0 and link.conductance > 0:
            mode[number] = 0
    return links


@kernel
def linearised(
    graph: Hydraulics,
    scenario: int,
    members: Records,
    mode: Ints,
    flow: Floats,
    potential: Floats,
    weights: Floats,
) -> Records:
    """The links of a settled state, with their sensitivities."""
    links = _links_of(graph, members, mode)
    for number, link in enumerate(links):
        _set_status(graph, number, mode[number], link, flow)
    settle(graph, scenario, links, flow, potential, np.empty(len(potential), np.int64), weights)
    return links


@kernel
def simulate(
    graph: Hydraulics, scenario: int, members: Records, mode: Ints, flow: Floats, potential: Floats
) -> float:
    """Settle modes, flows and potentials from where they are. Return how far limits are missed."""
    start, part = graph.member_start, np.empty(len(potential), np.int64)
    links = _links_of(graph, members, mode)
    has_converged = False
    for attempt in range(STATUS_ROUNDS):
        for number, link in enumerate(links):
            _set_status(graph, number, mode[number], link, flow)
        for node in range(len(potential) if len(graph.switching) else 0):
            potential[node] = min(max(potential[node], -WILDEST_POTENTIAL), WILDEST_POTENTIAL)
        has_converged = settle(graph, scenario, links, flow, potential, part, potential[:0])
        most = len(flow) if attempt < JOINT_ROUNDS else 1
        if _switch(graph, scenario, members, mode, flow, potential, most)[0] == 0:
            break
        has_converged = False
    if not (has_converged and np.isfinite(total(flow))):
        flow[:] = 0.0
        potential[:] = 0.0
        return NOT_CONVERGED
    violation = _violation(graph, scenario, flow, potential, part)
    violation += _switch(graph, scenario, members, mode, flow, potential, 0)[1]
    for link in range(len(flow)):
        for number in range(start[link], start[link + 1]):
            member, whole = members[number], links[link].conductance
            own = flow[link] * member.conductance / whole if whole > 0 else 0.0
            violation += max(member.flow_min - own, own - member.flow_max, 0.0)
            if member.capacity < np.inf:
                tail, head, weight = graph.tail[link], graph.head[link], graph.weight
                lower_end = min(potential[tail] / weight[tail], potential[head] / weight[head])
                violation += max(
                    abs(own) - member.capacity * density_of(graph.laws, lower_end), 0.0
                )
    return min(violation, NOT_CONVERGED / 2)
