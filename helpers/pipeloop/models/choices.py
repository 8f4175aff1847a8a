"""A weight λ for each way to build a conduit, on which most of the papers' models rest.

An existing pipe has one option, a candidate has two, and a pipe to be sized or looped has one for
each diameter. An option's resistance r is Lenz and Becker's L·R / D^β, and the equation numbers
here are theirs.
"""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

import pyomo.environ as pyo
from pyscipopt import quicksum

from pipeloop.models.blocks import add_candidates, network_model
from pipeloop.models.controls import add_controls
from pipeloop.models.scaled import Scaled, with_zero
from pipeloop.models.scip import Scip
from pipeloop.models.solutions import is_on
from pipeloop.models.solutions import read_design as read_design

Binaries = Mapping[tuple[str, Any], bool]  # values, by the variable's name and index

SCIP_PARAMETERS = {
    # On the GasLib networks, these two take half of the time and help next to nothing.
    "heuristics/mpec/freq": -1,
    "separating/aggregation/freq": -1,
}


def base_model(net: Scaled) -> pyo.ConcreteModel:
    """The balances and bounds, the candidates, the controls, and a switch for each pipe's loops."""
    m = network_model(net)
    add_candidates(m, net)
    add_controls(m, net)
    closable = net.conduits if net.problem.loops_can_close else []
    m.closable = pyo.Set(initialize=[a for a in closable if len(net.options[a]) > 1], dimen=1)
    m.loops_open = pyo.Var(m.scenarios, m.closable, domain=pyo.Binary)  # λ_{a,ω} (17k)
    return m


def choice_model(net: Scaled, domain: Any = pyo.Binary) -> pyo.ConcreteModel:
    """The network, the choices and their cost, but no pipe law."""
    m = base_model(net)
    add_choices(m, net, domain)
    return m


def add_choices(m: pyo.ConcreteModel, net: Scaled, domain: Any = pyo.Binary) -> None:
    """`m.choose[a, i]` picks one option of each conduit, and the objective `m.cost` prices them.

    `m.laid` holds the options that are a pipe, and not the absence of one.
    """
    m.options = pyo.Set(initialize=[(a, i) for a in net.conduits for i in places(net, a)], dimen=2)
    m.laid = pyo.Set(initialize=[(a, i) for a in net.conduits for i in laid(net, a)], dimen=2)
    m.choose = pyo.Var(m.options, domain=domain)  # λ (7g)
    m.cost = pyo.Objective(expr=design_cost(m, net))  # (7a)
    m.one_option = pyo.ConstraintList()
    for a, options in net.options.items():
        m.one_option.add(sum(m.choose[a, i] for i in places(net, a)) == 1)  # (7c)
        if a in net.build_costs:
            m.one_option.add(m.build[a] == sum(m.choose[a, i] for i in laid(net, a)))
        if len(options) == 1:
            m.choose[a, 0].fix(1)


def design_cost(m: pyo.ConcreteModel, net: Scaled) -> Any:
    """In the model's units. Model E has a price for each pipe, and no λ."""
    if not hasattr(m, "choose") and hasattr(m, "price"):
        return sum(m.price.values())
    pipes = sum(net.options[a][i].cost * m.choose[a, i] for a, i in getattr(m, "choose", ()))
    machines = sum(net.build_costs[a] * m.build[a] for a in net.controls if a in net.build_costs)
    return pipes + machines


def places(net: Scaled, a: str) -> range:
    """The paper's [k_a]. When looping, option 0 is the pipe as it is."""
    return range(len(net.options[a]))


def laid(net: Scaled, a: str) -> list[int]:
    return [i for i, option in enumerate(net.options[a]) if option.resistance < inf]


def add_options_in_use(m: pyo.ConcreteModel, net: Scaled) -> None:
    """`m.use[s, a, i]` is λ itself, except that a scenario that shuts the loops uses option 0."""
    m.loops = pyo.Set(
        initialize=[(a, i) for a, i in m.options if a in m.closable and i > 0], dimen=2
    )
    m.open_loop = pyo.Var(m.scenarios, m.loops, domain=pyo.UnitInterval)
    m.product = pyo.ConstraintList()  # open_loop = choose · loops_open
    for s, a, i in m.open_loop:
        m.product.add(m.open_loop[s, a, i] <= m.choose[a, i])
        m.product.add(m.open_loop[s, a, i] <= m.loops_open[s, a])
        m.product.add(m.open_loop[s, a, i] >= m.choose[a, i] + m.loops_open[s, a] - 1)

    @m.Expression(m.scenarios, m.options)
    def use(m: Any, s: str, a: str, i: int) -> Any:
        if a not in m.closable:
            return m.choose[a, i]
        if i > 0:
            return m.open_loop[s, a, i]
        return 1 - sum(m.open_loop[s, a, j] for j in places(net, a)[1:])


def option_flow_model(net: Scaled) -> pyo.ConcreteModel:
    """`m.option_flow[s, a, i]` is the conduit's flow if the option is in use, and else zero."""
    m = choice_model(net)
    add_options_in_use(m, net)
    m.option_flow = pyo.Var(m.scenarios, m.laid)
    m.flow_if_chosen = pyo.ConstraintList()
    for (s, a, i), flow in m.option_flow.items():
        low, high = net.option_flow_bounds(s, a, net.options[a][i])
        flow.bounds = with_zero((low, high))
        m.flow_if_chosen.add(flow >= low * m.use[s, a, i])
        m.flow_if_chosen.add(flow <= high * m.use[s, a, i])

    @m.Constraint(m.scenarios, m.conduits)
    def total_flow(m: Any, s: str, a: str) -> Any:
        return m.flow[s, a] == sum(m.option_flow[s, a, i] for i in laid(net, a))

    return m


def add_flow_limits(m: pyo.ConcreteModel, net: Scaled) -> None:
    """For a model without option flows: a velocity limit, or no pipe at all, limits the flow."""
    m.flow_limits = pyo.ConstraintList()
    for s, a in m.scenarios * m.conduits:
        low, high = net.flow_bounds[s, a]
        forward = [min(option.flow_max, high) for option in net.options[a]]
        backward = [min(-option.flow_min, -low) for option in net.options[a]]
        for flow, limits in ((m.flow[s, a], forward), (-m.flow[s, a], backward)):
            spread = max(limits) - min(limits)
            if spread == 0:
                continue
            chosen = sum(limit * m.choose[a, i] for i, limit in enumerate(limits))
            if a in m.closable:
                m.flow_limits.add(flow <= chosen + spread * (1 - m.loops_open[s, a]))
                m.flow_limits.add(flow <= limits[0] + spread * m.loops_open[s, a])
            else:
                m.flow_limits.add(flow <= chosen)


def add_law(m: pyo.ConcreteModel, net: Scaled, loss: Callable[[str, str], Any]) -> None:
    """Each conduit's drop equals `loss(s, a)`. Where no pipe is laid, the drop is free."""
    m.optional = pyo.Set(
        initialize=[a for a in net.conduits if net.options[a][0].resistance == inf], dimen=1
    )
    m.free_drop = pyo.Var(m.scenarios, m.optional)
    m.free_if_left_out = pyo.ConstraintList()
    for s, a in m.free_drop:
        low, high = net.drop_range(s, a)
        left_out = 1 - sum(m.choose[a, i] for i in laid(net, a))
        m.free_if_left_out.add(m.free_drop[s, a] >= low * left_out)
        m.free_if_left_out.add(m.free_drop[s, a] <= high * left_out)

    @m.Constraint(m.scenarios, m.conduits)
    def pipe_law(m: Any, s: str, a: str) -> Any:
        return m.drop[s, a] == loss(s, a) + (m.free_drop[s, a] if a in m.optional else 0)


def read_binaries(m: pyo.ConcreteModel, *further: str) -> Binaries:
    """The loaded solution's design, and the variables with these further names."""
    names = ("choose", "build", *further)
    return {(name, key): is_on(var) for name in names for key, var in m.component(name).items()}


def add_no_good_cut(scip: Scip, m: pyo.ConcreteModel, binaries: Binaries) -> None:
    """At least one of the binaries must change."""
    changes = []
    for (name, key), value in binaries.items():
        var = scip.variable(m.component(name)[key])
        if value or name != "choose":  # a pipe that changes its option gives one up
            changes.append(1 - var if value else var)
    scip.solver.freeTransform()
    scip.solver.addCons(quicksum(changes) >= 1)
