"""The LP over the vertices of the options' enclosures.

    per arc    Σ w = 1,   Σ w·drop = π_tail − π_head,   and for a control Σ w·inlet = π_tail
    per node   Σ w·flow out − Σ w·flow in = supply

A child is warm-started from its parent's duals. Each basic vertex hands its place to the nearest
new one with about the same reduced cost. If there is none, it stays on as a column fixed at zero,
until the dual simplex method pivots it out.
"""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.conductance import cost_range
from pipeloop.engine.envelopes.vertices import choose_columns, list_vertices
from pipeloop.engine.jit import Floats, Indices, Ints, Record, Records, kernel, leaf_kernel
from pipeloop.engine.lp.simplex import LinearProgram
from pipeloop.engine.model.arrays import HIGH, LOW, Domain, FixedColumns, Model

ENTRIES_PER_VERTEX = 8
LEAST_LEEWAY = 1e-8  # for the rounding of a reduced cost


class Prices(NamedTuple):
    """What the duals charge for each coordinate of an arc's vertices."""

    flow: float
    drop: float
    inlet: float
    cost: float
    built: float
    energy: float


@kernel
def arc_prices(arc: Record, balance_row: Ints, duals: Floats) -> Prices:
    flow = duals[balance_row[arc.head]] - duals[balance_row[arc.tail]]
    inlet = -duals[arc.inlet_row] if arc.inlet_row >= 0 else 0.0
    cost = max(-duals[arc.cost_row], 0.0) if arc.cost_row >= 0 else 1.0
    built = -duals[arc.group_row] if arc.group_row >= 0 else 0.0
    energy = -duals[arc.energy_row] if arc.energy_row >= 0 else 0.0
    return Prices(flow, -duals[arc.drop_row] - energy * arc.reference, inlet, cost, built, energy)


@kernel
def _bound_fixed_columns(
    model: Model, fixed: FixedColumns, domain: Domain, lp: LinearProgram
) -> None:
    cost, lower, upper, nodes = lp.cost, lp.lower, lp.upper, len(domain.potential)
    for node in range(nodes):
        lower[node], upper[node] = domain.potential[node, LOW], domain.potential[node, HIGH]
    for k, node in enumerate(fixed.free_nodes):
        lower[nodes + k], upper[nodes + k] = domain.supply[node, LOW], domain.supply[node, HIGH]
    for column in range(len(fixed.start) - 1 - fixed.energy_rows, len(fixed.start) - 1):
        lower[column], upper[column] = -params.ENERGY_SLACK, params.ENERGY_SLACK
    for decision in range(len(model.decision_arcs)):
        column, owner = nodes + len(fixed.free_nodes) + decision, len(model.arcs) + decision
        cost[column], lower[column], upper[column] = 1.0, np.inf, -np.inf
        for row in range(domain.start[owner], domain.start[owner + 1]):
            option = model.options[domain.ids[row]]
            least, most = cost_range(option, domain.bounds[row], model.alpha)
            lower[column], upper[column] = min(lower[column], least), max(upper[column], most)


@kernel
def _reduced_costs(
    model: Model, vertices: Records, first: Ints, duals: Floats
) -> tuple[Floats, Floats]:
    """Each vertex's reduced cost, with the arcs' own duals set so that the least is zero.

    Also the flow of each arc from which its vertices count, so that a fixed flow drops out.
    """
    reduced, centre = np.zeros(len(vertices)), np.zeros(len(model.arcs))
    for number, arc in enumerate(model.arcs):
        price = arc_prices(arc, model.balance_row, duals)
        low, high, least = np.inf, -np.inf, np.inf
        for k in range(first[number], first[number + 1]):
            vertex = vertices[k]
            low, high = min(low, vertex.flow), max(high, vertex.flow)
            value = price.flow * vertex.flow + price.drop * vertex.drop
            value += price.inlet * vertex.inlet + price.cost * vertex.cost
            value += price.built * model.options[vertex.option].built + price.energy * vertex.energy
            reduced[k], least = value, min(least, value)
        for k in range(first[number], first[number + 1]):
            reduced[k] -= least
        if first[number] < first[number + 1]:
            centre[number] = min(max(low, 0.0), high)
            duals[number] = least - price.flow * centre[number]
    return reduced, centre


@kernel
def _successors(
    vertices: Records, first: Ints, basic: Records, reduced: Floats, leeway: float
) -> Ints:
    """For each entry of the old basis its new vertex, which may be appended here, or −1."""
    successor, count = np.full(len(basic), -1), first[-1]
    for position, old in enumerate(basic):
        if old.arc < 0:
            continue
        match, nearest = count, np.inf
        for k in range(first[old.arc], first[old.arc + 1]):
            if reduced[k] < leeway:
                new = vertices[k]
                distance = abs(new.flow - old.flow) + abs(new.drop - old.drop)
                distance = distance + abs(new.inlet - old.inlet) + abs(new.cost - old.cost)
                if distance < nearest:
                    match, nearest = k, distance
        if match == count:
            vertices[count] = old
            count += 1
        successor[position], reduced[match] = match, np.inf
    return successor


@leaf_kernel
def _enter(index: Indices, value: Floats, used: int, row: int, amount: float) -> int:
    """Add an entry to the matrix, unless it is zero or the arc has no such row."""
    index[used], value[used] = max(row, 0), amount
    return used + ((row >= 0) & (amount != 0))


@kernel
def build_lp(
    model: Model, fixed: FixedColumns, domain: Domain, basic: Records, duals: Floats, leeway: float
) -> tuple[LinearProgram, Records, Ints]:
    """The LP, its vertices, and a basis that is dual feasible at the given duals.

    To that end a vertex may cost up to `leeway` too little.
    """
    choose_columns(domain, len(model.arcs), basic)
    vertices, first = list_vertices(model, domain, len(basic))
    arcs, options, balance_row = model.arcs, model.options, model.balance_row
    offset, real = len(fixed.start) - 1, first[-1]
    reduced, centre = _reduced_costs(model, vertices, first, duals)
    successor = _successors(vertices, first, basic, reduced, leeway + LEAST_LEEWAY)
    basis, count, rhs = np.empty(len(basic), np.int64), real, fixed.rhs.copy()
    for position, k in enumerate(successor):
        basis[position] = offset + k if k >= 0 else basic[position].option
        count = max(count, k + 1)
    for number, arc in enumerate(arcs):
        rhs[balance_row[arc.tail]] -= centre[number]
        rhs[balance_row[arc.head]] += centre[number]

    used, room = len(fixed.value), len(fixed.value) + ENTRIES_PER_VERTEX * count
    start = np.empty(offset + count + 1, np.uint32)
    index, value = np.empty(room, np.uint32), np.empty(room)
    cost, lower = np.zeros(offset + count), np.zeros(offset + count)
    upper = np.full(offset + count, np.inf)
    for column in range(offset + 1):
        start[column] = fixed.start[column]
    for entry in range(used):
        index[entry], value[entry] = fixed.indices[entry], fixed.value[entry]
    for k in range(count):
        vertex, before = vertices[k], used
        arc, flow = arcs[vertex.arc], vertex.flow - centre[vertex.arc]
        flow = flow if abs(flow) >= params.NO_WIDTH else 0.0
        energy = vertex.energy - arc.reference * vertex.drop
        used = _enter(index, value, used, vertex.arc, 1.0)
        used = _enter(index, value, used, balance_row[arc.tail], flow)
        used = _enter(index, value, used, balance_row[arc.head], -flow)
        used = _enter(index, value, used, arc.drop_row, vertex.drop)
        used = _enter(index, value, used, arc.inlet_row, vertex.inlet)
        used = _enter(index, value, used, arc.cost_row, vertex.cost)
        used = _enter(index, value, used, arc.energy_row, energy)
        used = _enter(index, value, used, arc.group_row, float(options[vertex.option].built))
        start[offset + k + 1] = used
        if k >= real:
            upper[offset + k] = 0.0
        if reduced[k] == np.inf:  # it is basic
            for entry in range(before, used):
                cost[offset + k] += duals[index[entry]] * value[entry]
        elif arc.cost_row < 0:
            cost[offset + k] = vertex.cost
    lp = LinearProgram(start, index, value, cost, lower, upper, rhs)
    _bound_fixed_columns(model, fixed, domain, lp)
    return lp, vertices, basis
