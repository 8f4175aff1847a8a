"""The parts that every paper's model shares. Variables are indexed by scenario first."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from pipeloop.models.scaled import Scaled


def network_model(net: Scaled) -> pyo.ConcreteModel:
    """Flows x, potentials π and the balance at each node, but no law for any arc.

    `m.drop[s, a]` is what a conduit's law must explain: π_v − π_w, unless a check valve is shut.
    """
    m = pyo.ConcreteModel()
    m.scenarios = pyo.Set(initialize=net.scenarios, dimen=1)
    m.nodes = pyo.Set(initialize=net.nodes, dimen=1)
    m.conduits = pyo.Set(initialize=net.conduits, dimen=1)
    m.arcs = pyo.Set(initialize=list(net.ends), dimen=1)
    m.free = pyo.Set(initialize=list(net.free), dimen=2)

    m.flow = pyo.Var(m.scenarios, m.arcs, bounds=lambda m, s, a: net.flow_bounds[s, a])
    m.potential = pyo.Var(m.scenarios, m.nodes, bounds=lambda m, s, v: net.potential_bounds[s, v])
    m.injection = pyo.Var(m.free, bounds=lambda m, s, v: net.free[s, v])

    leaving, entering = defaultdict(list), defaultdict(list)
    for a, (v, w) in net.ends.items():
        leaving[v].append(a)
        entering[w].append(a)

    @m.Expression(m.scenarios, m.nodes)  # named, since Pyomo refuses the bare 0 of a lone node
    def outflow(m: Any, s: str, v: str) -> Any:
        return sum(m.flow[s, a] for a in leaving[v]) - sum(m.flow[s, a] for a in entering[v])

    @m.Constraint(m.scenarios, m.nodes)
    def balance(m: Any, s: str, v: str) -> Any:
        free = m.injection[s, v] if (s, v) in net.free else 0
        return m.outflow[s, v] == net.injections[s, v] + free

    _add_check_valves(m, net)

    @m.Expression(m.scenarios, m.conduits)
    def drop(m: Any, s: str, a: str) -> Any:
        v, w = net.ends[a]
        held_back = m.held_back[s, a] if a in m.check_valves else 0
        return m.potential[s, v] - m.potential[s, w] + held_back

    return m


def _add_check_valves(m: pyo.ConcreteModel, net: Scaled) -> None:
    m.check_valves = pyo.Set(initialize=net.check_valves, dimen=1)
    m.valve_shut = pyo.Var(m.scenarios, m.check_valves, domain=pyo.Binary)
    m.held_back = pyo.Var(m.scenarios, m.check_valves, domain=pyo.NonNegativeReals)

    @m.Constraint(m.scenarios, m.check_valves)
    def holds_back_if_shut(m: Any, s: str, a: str) -> Any:
        return m.held_back[s, a] <= max(-net.drop_bounds(s, a)[0], 0) * m.valve_shut[s, a]

    @m.Constraint(m.scenarios, m.check_valves)
    def flows_if_open(m: Any, s: str, a: str) -> Any:
        return m.flow[s, a] <= net.flow_bounds[s, a][1] * (1 - m.valve_shut[s, a])


def add_candidates(m: pyo.ConcreteModel, net: Scaled) -> None:
    """A binary `m.build[a]` for each candidate, and exactly one of each group."""
    m.candidates = pyo.Set(initialize=list(net.build_costs), dimen=1)
    m.build = pyo.Var(m.candidates, domain=pyo.Binary)
    m.groups = pyo.Set(initialize=list(net.problem.groups), dimen=1)

    @m.Constraint(m.groups)
    def one_of_each_group(m: Any, group: str) -> Any:
        return sum(m.build[a] for a in net.problem.groups[group]) == 1

    if net.problem.given is not None:
        for a in m.candidates:
            m.build[a].fix(int(a in net.problem.given.built))
