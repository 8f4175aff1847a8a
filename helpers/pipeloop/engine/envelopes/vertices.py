"""The points whose convex hulls stand for the options in an LP."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.envelopes.conductance import corner, corner_count, cost_range
from pipeloop.engine.envelopes.modes import INLET_POTENTIAL, region, scratch_polygon
from pipeloop.engine.jit import Floats, Ints, Records, kernel, record
from pipeloop.engine.laws import tabulated
from pipeloop.engine.laws.power_law import DROP, ENERGY, FLOW, MOST_POINTS, enclose_curve
from pipeloop.engine.model.arrays import PIPE, Domain, Model

# A column of the LP, or an entry of a basis. An entry that is no vertex has the arc −1, and its
# number in the basis of the LP as its option.
VERTEX = record(
    arc=int,
    option=int,
    flow=float,
    drop=float,
    inlet=float,  # the potential there
    cost=float,
    energy=float,
    conductance=float,
    g1=float,
)


@kernel
def choose_columns(domain: Domain, arcs: int, basic: Records) -> None:
    """The LP gets the basic options, each arc's first and last, and all where few are left."""
    ids, bounds, start = domain.ids, domain.bounds, domain.start
    for vertex in basic:
        if vertex.arc >= 0:
            low, high = start[vertex.arc], start[vertex.arc + 1] - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if ids[middle] < vertex.option else (low, middle)
            bounds[low].in_lp = True
    for arc in range(arcs):
        bounds[start[arc]].in_lp = bounds[start[arc + 1] - 1].in_lp = True
        if start[arc + 1] - start[arc] <= params.FEW_OPTIONS:
            for row in range(start[arc], start[arc + 1]):
                bounds[row].in_lp = True


@kernel
def list_vertices(model: Model, domain: Domain, spare: int) -> tuple[Records, Ints]:
    """The vertices of the LP's options, with room for `spare` more, and where each arc's begin."""
    options, ids, bounds, start = model.options, domain.ids, domain.bounds, domain.start
    polygon, room = scratch_polygon(model), spare
    for number, arc in enumerate(model.arcs):
        for row in range(start[number], start[number + 1]):
            if options[ids[row]].kind != PIPE:
                bounds[row].in_lp = True
                room += 2 * region(model, domain, arc, row, polygon)
            elif bounds[row].in_lp and options[ids[row]].curve != tabulated.NO_CURVE:
                room += tabulated.MOST_POINTS
            elif bounds[row].in_lp:
                room += MOST_POINTS * corner_count(bounds[row])
    vertices, first = np.empty(room, VERTEX), np.zeros(len(model.arcs) + 1, np.int64)
    count, points = 0, np.empty((max(MOST_POINTS, tabulated.MOST_POINTS), 3))
    for number, arc in enumerate(model.arcs):
        with_energy, may_join = arc.energy_row >= 0, arc.cost_row < 0 and arc.group_row < 0
        last_conductance = last_cost = last_slow = last_fast = -1.0
        last_begin = count
        for row in range(start[number], start[number + 1]):
            option, own, begin = options[ids[row]], bounds[row], count
            if not own.in_lp:
                continue
            if option.kind == PIPE and option.curve != tabulated.NO_CURVE:
                low, high, segments = own.flow_min, own.flow_max, model.laws.segments
                for k in range(
                    tabulated.enclose(segments, option.curve, low, high, with_energy, points)
                ):
                    vertex, resistance = vertices[count], option.resistance
                    vertex.flow, vertex.drop = points[k, FLOW], resistance * points[k, DROP]
                    vertex.energy = resistance * points[k, ENERGY] if with_energy else 0.0
                    vertex.cost, vertex.conductance = option.base_cost, option.fixed
                    vertex.inlet = vertex.g1 = 0.0
                    count += 1
            elif option.kind == PIPE:
                for which in range(corner_count(own)):
                    conductance, cost, g1 = corner(option, own, which, model.alpha)
                    slow, fast = own.flow_min / conductance, own.flow_max / conductance
                    # Two stretches of a split pipe that meet in a corner share one curve there.
                    distance = abs(conductance - last_conductance) + abs(cost - last_cost)
                    meets = distance < params.NO_WIDTH and slow <= last_fast and fast >= last_slow
                    if may_join and which == 0 and g1 > 0 and meets:
                        slow, fast = min(slow, last_slow), max(fast, last_fast)
                        count = begin = last_begin
                    last_conductance, last_cost = conductance, cost
                    last_slow, last_fast, last_begin = slow, fast, count
                    for k in range(enclose_curve(slow, fast, model.alpha, with_energy, points)):
                        vertex = vertices[count]
                        vertex.flow, vertex.drop = conductance * points[k, FLOW], points[k, DROP]
                        vertex.energy = conductance * points[k, ENERGY] if with_energy else 0.0
                        vertex.cost, vertex.conductance, vertex.g1 = cost, conductance, g1
                        vertex.inlet = 0.0
                        count += 1
            else:
                cost, last_conductance = cost_range(option, own, model.alpha)[0], -1.0
                for k in range(region(model, domain, arc, row, polygon)):
                    for end in range(1 + (own.flow_max - own.flow_min > params.NO_WIDTH)):
                        vertex = vertices[count]
                        vertex.flow, vertex.cost = own.flow_max if end else own.flow_min, cost
                        vertex.drop, vertex.inlet = polygon[k, DROP], polygon[k, INLET_POTENTIAL]
                        vertex.energy = vertex.flow * vertex.drop
                        vertex.conductance = vertex.g1 = 0.0
                        count += 1
            for column in range(begin, count):
                vertices[column].arc, vertices[column].option = number, ids[row]
        first[number + 1] = count
    return vertices, first


@kernel
def basic_vertices(
    vertices: Records, basis: Ints, offset: int, x: Floats
) -> tuple[Records, Floats]:
    """The basis in a form that outlives its LP, and each entry's weight."""
    basic, weight = np.zeros(len(basis), VERTEX), np.zeros(len(basis))
    for position, column in enumerate(basis):
        if column >= offset:
            basic[position], weight[position] = vertices[column - offset], max(x[column], 0.0)
        else:
            basic[position].arc, basic[position].option = -1, column
    return basic, weight
