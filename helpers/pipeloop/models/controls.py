"""Valves, compressors and the like: a binary for each mode, and the mode's limits by big-M."""

from typing import Any, NamedTuple

import pyomo.environ as pyo

from pipeloop.models.scaled import Scaled, signed_power
from pipeloop.network.elements import Limit
from pipeloop.network.modes import Mode


class Row(NamedTuple):
    """Σ factor · variable ≤ bound."""

    terms: list[tuple[float, Any]]
    bound: float

    @property
    def excess(self) -> Any:
        return sum(factor * var for factor, var in self.terms) - self.bound

    @property
    def largest_excess(self) -> float:
        return sum(max(f * var.lb, f * var.ub) for f, var in self.terms) - self.bound


def add_controls(m: pyo.ConcreteModel, net: Scaled) -> None:
    """`m.mode[s, a, name]` puts each control in one mode. Call `add_candidates` first."""
    modes = net.problem.modes
    m.controls = pyo.Set(initialize=net.controls, dimen=1)
    m.modes = pyo.Set(initialize=[(a, mode.name) for a in modes for mode in modes[a]], dimen=2)
    m.mode = pyo.Var(m.scenarios, m.modes, domain=pyo.Binary)

    @m.Expression(m.scenarios, m.controls)  # named, since its flow limits may leave it no mode
    def modes_taken(m: Any, s: str, a: str) -> Any:
        return sum(m.mode[s, a, mode.name] for mode in modes[a])

    @m.Constraint(m.scenarios, m.controls)
    def one_mode(m: Any, s: str, a: str) -> Any:
        return m.modes_taken[s, a] == (m.build[a] if a in net.build_costs else 1)

    @m.Constraint(m.scenarios, m.controls)
    def least_flow_of_mode(m: Any, s: str, a: str) -> Any:
        low = net.flow_bounds[s, a][0]
        return m.flow[s, a] >= sum(
            max(mode.flow_min / net.flow_unit, low) * m.mode[s, a, mode.name] for mode in modes[a]
        )

    @m.Constraint(m.scenarios, m.controls)
    def most_flow_of_mode(m: Any, s: str, a: str) -> Any:
        high = net.flow_bounds[s, a][1]
        return m.flow[s, a] <= sum(
            min(mode.flow_max / net.flow_unit, high) * m.mode[s, a, mode.name] for mode in modes[a]
        )

    _add_pressures(m, net)
    m.mode_limits = pyo.ConstraintList()
    for s in net.scenarios:
        for a in net.controls:
            for mode in modes[a]:
                for row in mode_rows(m, net, s, a, mode):
                    off = 1 - m.mode[s, a, mode.name]
                    m.mode_limits.add(row.excess <= row.largest_excess * off)


def mode_rows(m: pyo.ConcreteModel, net: Scaled, s: str, a: str, mode: Mode) -> list[Row]:
    """A mode's limits as linear rows, apart from those that the bounds already imply."""
    rows = (_row(m, net, s, a, limit) for limit in mode.limits)
    return [row for row in rows if row.largest_excess > 0]


def _add_pressures(m: pyo.ConcreteModel, net: Scaled) -> None:
    """A variable for the pressure itself, where a limit is not linear in its square."""
    nodes = {
        v: None
        for a, modes in net.problem.modes.items()
        if any(_needs_pressures(net, limit) for mode in modes for limit in mode.limits)
        for v in net.ends[a]
    }
    m.pressure_nodes = pyo.Set(initialize=list(nodes), dimen=1)
    m.pressure = pyo.Var(
        m.scenarios, m.pressure_nodes, bounds=lambda m, s, v: net.pressure_bounds(s, v)
    )

    @m.Constraint(m.scenarios, m.pressure_nodes)
    def pressure_squared(m: Any, s: str, v: str) -> Any:
        return m.potential[s, v] == net.height_weight(v) * m.pressure[s, v] ** 2


def _needs_pressures(net: Scaled, limit: Limit) -> bool:
    if not net.is_gas or not (limit.inlet or limit.outlet):
        return False
    return bool(limit.flow or (limit.inlet and limit.outlet and limit.bound))


def _row(m: pyo.ConcreteModel, net: Scaled, s: str, a: str, limit: Limit) -> Row:
    v, w = net.ends[a]
    flow = limit.flow * net.flow_unit / net.pressure_unit
    bound = limit.bound / net.pressure_unit
    if _needs_pressures(net, limit):
        terms = [(limit.inlet, m.pressure[s, v]), (limit.outlet, m.pressure[s, w])]
    else:
        # With two terms in all, the limit still holds when each is squared with its sign.
        power = net.problem.case.fluid.pressure_power if limit.inlet or limit.outlet else 1
        terms = [
            (signed_power(limit.inlet, power) / net.height_weight(v), m.potential[s, v]),
            (signed_power(limit.outlet, power) / net.height_weight(w), m.potential[s, w]),
        ]
        bound = signed_power(bound, power)
    terms.append((flow, m.flow[s, a]))
    size = max(abs(factor) for factor, _ in terms) or 1.0
    return Row([(factor / size, var) for factor, var in terms if factor], bound / size)
