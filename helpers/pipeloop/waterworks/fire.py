"""Fire flow: a further demand at one hydrant at a time, under a lower minimum pressure."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

from pipeloop.formats import limits
from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.errors import InputError, listed

DEPTH_M = 100.0  # how far below the lowest ground a head may fall where no limit binds


@dataclass(frozen=True)
class Fire:
    flow_l_per_s: float
    pressure_m: float  # at every customer, and at the hydrant in use
    hydrants: tuple[str, ...]
    customers: frozenset[str]

    def injection(self, hydrant: str) -> dict[str, float]:
        return {hydrant: -self.flow_l_per_s / 1e3}

    def scenario(self, case: Case, base: Scenario, hydrant: str, name: str) -> Scenario:
        """`base` with the hydrant open. It holds only in a case that `with_fires` has made."""
        fixed = _fixed_heads(case, base)
        injections = dict(base.injections)
        for id, flow in self.injection(hydrant).items():
            injections[id] = injections.get(id, 0.0) + flow
        bounds = {id: (-inf, high) for id, (_, high) in base.pressure_limits.items()}
        for id in self.customers | {hydrant}:
            low = case.node_by_id[id].height_m + self.pressure_m
            bounds[id] = low, bounds.get(id, (-inf, inf))[1]
        bounds |= {id: (head, head) for id, head in fixed.items()}
        feeders = fixed or [max(base.injections, key=base.injections.__getitem__)]
        return replace(
            base,
            name=name,
            injections=injections,
            free=base.free or dict.fromkeys(feeders, (-inf, inf)),
            pressure_limits=bounds,
            any_velocity=True,
        )


def with_fires(case: Case) -> Case:
    """The case whose ordinary minima belong to its ordinary scenarios, not to its nodes."""
    fixed = _fixed_heads(case, case.scenarios[0])
    minima = {node.id: node.pressure_min for node in case.nodes if node.id not in fixed}
    floor_m = min(node.height_m for node in case.nodes) - DEPTH_M

    def with_minima(scenario: Scenario) -> Scenario:
        own = {id: scenario.pressure_limits.get(id, (-inf, inf)) for id in minima}
        bounds = {id: (max(low, minima[id]), high) for id, (low, high) in own.items()}
        return replace(scenario, pressure_limits={**scenario.pressure_limits, **bounds})

    return replace(
        case,
        nodes=tuple(
            replace(node, pressure_min=min(node.pressure_min, floor_m))
            if node.id in minima
            else node
            for node in case.nodes
        ),
        scenarios=tuple(s if s.any_velocity else with_minima(s) for s in case.scenarios),
    )


def fire_of(case: Case, flow: Any, pressure: Any, hydrants: Any) -> Fire | None:
    """A user's options, checked. Without hydrants, every customer is one."""
    if flow is None and pressure is None and hydrants is None:
        return None
    if case.fluid.name != "water":
        raise InputError(f"{case.name} carries gas, and fire flow is for water.")
    if flow is None or pressure is None:
        raise InputError(
            "Fire flow needs the flow in l/s and the pressure in m that customers keep, "
            "such as --fire-flow 15 --fire-pressure 14."
        )
    flow = arguments.number("fire_flow", flow, above=0)
    pressure = arguments.number("fire_pressure", pressure, at_least=0)
    customers = frozenset(limits.customers(case))
    chosen = [id for id in case.node_by_id if id in customers]
    if hydrants is not None:
        chosen = list(dict.fromkeys(limits.names_in(hydrants, case.node_by_id)))
    if unknown := [id for id in chosen if id not in case.node_by_id]:
        raise InputError(f"{case.name} has no junction {listed(unknown)}. Check the hydrants.")
    if sources := [id for id in _fixed_heads(case, case.scenarios[0]) if id in chosen]:
        raise InputError(f"The hydrants {listed(sources)} are tanks or reservoirs. Name junctions.")
    if not chosen:
        raise InputError(f"{case.name} has no hydrant and no customer. Name some with --hydrants.")
    return Fire(flow, pressure, tuple(chosen), customers)


def _fixed_heads(case: Case, scenario: Scenario) -> dict[str, float]:
    bounds = {node.id: case.pressure_limits(node, scenario) for node in case.nodes}
    pairs = (*bounds.items(), *scenario.pressure_limits.items())  # a snapshot's own come last
    return {id: low for id, (low, high) in pairs if low == high}
