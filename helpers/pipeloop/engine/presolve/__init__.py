"""Presolve: scale a problem, contract short pipes, and bundle parallel pipes."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Floats
from pipeloop.engine.laws.tables import PressureLaw, Tabulator
from pipeloop.engine.model.arrays import HIGH, LOW
from pipeloop.engine.model.links import Member
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.presolve.finite_bounds import (
    balanced,
    drives_flow,
    largest_flow,
    pressure_limits,
    supplies,
)
from pipeloop.engine.presolve.members import members_of
from pipeloop.engine.presolve.parallel_pipes import bundled
from pipeloop.graph import flow_bounds
from pipeloop.network.case import Case, Interval
from pipeloop.network.elements import Arc
from pipeloop.network.gas import Gas
from pipeloop.network.graph import part_numbers
from pipeloop.network.problem import Problem
from pipeloop.network.tolerances import potential_tolerance
from pipeloop.scaling import Scales, scales_of


@dataclass(frozen=True)
class Presolved:
    problem: Problem
    network: PresolvedNetwork
    scales: Scales
    node_of: dict[str, int]
    contracted: tuple[Arc, ...]
    left_out: dict[str, Interval]  # the flow limits that only recirculation could reach
    is_lenient: bool


def presolve(
    problem: Problem, enforced: frozenset[str] = frozenset(), lenience: float = 0.0
) -> Presolved:
    """The presolved network of a problem.

    Flow limits that only a compressor's recirculation could reach are left out, except on the
    `enforced` arcs. That is a relaxation, so the caller checks designs against them. The limits
    on the potentials are widened by `lenience` times the check's tolerance.
    """
    case = problem.case
    power, alpha = case.fluid.pressure_power, case.fluid.flow_exponent
    number = {node.id: index for index, node in enumerate(case.nodes)}
    ends = [(number[arc.from_node], number[arc.to_node]) for arc in problem.arcs]
    weight = np.array([case.height_weight(node) for node in case.nodes])
    drives = {arc.id: drives_flow(problem, arc) for arc in problem.arcs}
    supply = supplies(problem, number)
    pressure = pressure_limits(problem, supply)
    scales = _resolving(scales_of(problem, pressure), pressure, supply, power)
    law = PressureLaw(case.fluid if isinstance(case.fluid, Gas) else None, scales.pressure)
    potential = law.potential((pressure - scales.datum) / scales.pressure) * weight[:, None]
    if lenience:
        give = lenience * _tolerances(case, pressure) / scales.pressure**power
        potential += (supply[..., :1] == supply[..., 1:]) * give * [-1, 1]
    span = float(np.ptp(potential)) + params.LEAST_SPAN
    tables = Tabulator(law, float((potential / weight[:, None]).max()) + params.LEAST_SPAN, span)
    members = members_of(problem, scales, tables)
    laws = tables.finish()
    most = largest_flow(members, supply / scales.flow, laws.segments, span, alpha)
    supply = balanced(np.clip(supply / scales.flow, -most, most), part_numbers(len(number), ends))

    slack = _slack_limits(members, ends, supply, enforced)
    short = _contractible(members, ends, weight, slack)
    cluster = part_numbers(len(number), [ends[index] for index in sorted(short)])
    kept = [
        (cluster[tail], cluster[head], _freed(members[index], index in slack))
        for index, (tail, head) in enumerate(ends)
        if index not in short
    ]
    links = bundled(kept, several_scenarios=len(case.scenarios) > 1)

    weight, potential, supply = _merged(cluster, weight, potential, supply)
    potential += np.maximum(np.abs(potential) / params.HUGE_POTENTIAL, 1.0) * [
        -params.LIMIT_SLACK,
        params.LIMIT_SLACK,
    ]
    if power == 2:
        potential = np.maximum(potential, 0.0)
    circulating = [any(drives[member.arc.id] for member in link.members) for link in links]
    flow = np.clip(flow_bounds([link[:2] for link in links], supply, circulating), -most, most)
    follows_state = (
        any(link.modes or link.members[0].has_check_valve for link in links)
        and problem.follows_state
    )
    return Presolved(
        problem,
        PresolvedNetwork(
            alpha, power, weight, links, potential, supply, flow, law, laws, follows_state
        ),
        scales,
        node_of=dict(zip(number, cluster, strict=True)),
        contracted=tuple(problem.arcs[index] for index in sorted(short)),
        left_out={
            members[index].arc.id: (low * scales.flow, high * scales.flow)
            for index, (low, high) in slack.items()
            if (index in short or members[index].mixable) and any(drives.values())
        },
        is_lenient=lenience > 0,
    )


def _merged(
    cluster: list[int], weight: Floats, potential: Floats, supply: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each cluster's height weight, the limits that all its nodes allow, and their supplies."""
    order = np.argsort(cluster, kind="stable")
    first = np.searchsorted(np.sort(cluster), np.arange(max(cluster) + 1))
    low = np.maximum.reduceat(potential[:, order, 0], first, axis=1)
    high = np.minimum.reduceat(potential[:, order, 1], first, axis=1)
    total = np.add.reduceat(supply[:, order], first, axis=1)
    return weight[order[first]], np.stack([low, high], axis=2), total


def _resolving(scales: Scales, pressure: Floats, supply: Floats, power: int) -> Scales:
    """A smaller unit of pressure where limits that are far away would blur those that matter."""
    if power == 2:
        lowest_ceiling = max(float(pressure[..., HIGH].min()), 1.0)
        return scales._replace(pressure=min(scales.pressure, params.ZONE_RATIO * lowest_ceiling))
    floors = pressure[..., LOW][supply.any(axis=2)]
    if not len(floors):
        return scales
    span_m = np.clip(np.ptp(floors), params.LEAST_HEAD_SCALE_M, params.LARGEST_HEAD_SCALE_M)
    return scales._replace(pressure=min(scales.pressure, float(span_m)), datum=float(floors.min()))


def _tolerances(case: Case, pressure: Floats) -> Floats:
    """[scenario, node, end]: how far the check lets each potential miss its limit."""
    return np.array(
        [
            [
                [potential_tolerance(case, node, end) for end in ends]
                for node, ends in zip(case.nodes, own, strict=True)
            ]
            for own in pressure.tolist()
        ]
    )


def _slack_limits(
    members: list[Member], ends: list[tuple[int, int]], supply: Floats, enforced: frozenset[str]
) -> dict[int, Interval]:
    """The flow limits of controls and split pipes that no flow reaches without recirculating."""
    limits = {
        index: _narrowest_limits(member)
        for index, member in enumerate(members)
        if member.modes or (member.mixable and member.is_plain and member.has_flow_limits)
        if member.arc.id not in enforced
    }
    if not limits:
        return {}
    reach = flow_bounds(ends, supply, [False] * len(ends))
    least, most = (
        reach.min(axis=(0, 2)) + params.POTENTIAL_MARGIN,
        reach.max(axis=(0, 2)) - params.POTENTIAL_MARGIN,
    )
    return {
        i: (low, high) for i, (low, high) in limits.items() if low <= least[i] and most[i] <= high
    }


def _narrowest_limits(member: Member) -> Interval:
    low = max([member.flow_min.max(), *(mode.flow_min for mode in member.modes)])
    return low, min([member.flow_max.min(), *(mode.flow_max for mode in member.modes)])


def _freed(member: Member, slack: bool) -> Member:
    """A split pipe without limits that cannot bind, so that it can be bundled."""
    if not (slack and member.mixable):
        return member
    unlimited = np.full_like(member.flow_max, inf)
    return replace(member, flow_min=-unlimited, flow_max=unlimited)


def _contractible(
    members: list[Member], ends: list[tuple[int, int]], weight: Floats, slack: dict[int, Interval]
) -> set[int]:
    """The arcs that only join their ends, as far as no other arc then starts where it ends."""
    short = {
        index
        for index, member in enumerate(members)
        if [mode.name for mode in member.modes] == ["open"]
        and member.arc.build_cost is None
        and index in slack
        and weight[ends[index][0]] == weight[ends[index][1]]
    }
    while short:
        if len(short) == len(ends):
            return set()
        cluster = part_numbers(len(weight), [ends[index] for index in short])
        looped = {
            tail
            for index, (tail, head) in enumerate(ends)
            if index not in short and cluster[tail] == cluster[head]
        }
        undone = {index for index in short if not looped.isdisjoint(ends[index])}
        if not undone:
            break
        short -= undone
    return short
