"""Gauge pressures keep their numbers when the gas law changes, though their zero moves."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from pipeloop.network.gas import Gas
from pipeloop.network.units import ATMOSPHERE_BAR, Unit

if TYPE_CHECKING:
    from pipeloop.network.case import Case


def with_gas(case: Case, gas: Gas) -> Case:
    """The case under this gas's law, as if its file had been read under that law."""
    old, unit = case.fluid, case.unit("pressure")
    assert isinstance(old, Gas)
    is_gauge = unit.above == "air" if old.is_real else unit.offset == ATMOSPHERE_BAR
    if not is_gauge or old.is_real == gas.is_real:
        return replace(case, fluid=gas)

    def moved(id: str, *limits: float) -> tuple[float, float]:
        height_m = case.node_by_id[id].height_m
        shift = gas.air_pressure(height_m) - old.air_pressure(height_m)
        low, high = (max(limit + shift, 0.0) if limit > 0 else limit for limit in limits)
        return low, high

    nodes = tuple(
        replace(node, pressure_min=low, pressure_max=high)
        for node in case.nodes
        for low, high in [moved(node.id, node.pressure_min, node.pressure_max)]
    )
    scenarios = tuple(
        replace(s, pressure_limits={id: moved(id, *ends) for id, ends in s.pressure_limits.items()})
        for s in case.scenarios
    )
    zero = Unit("", above="air") if gas.is_real else Unit("", offset=ATMOSPHERE_BAR)
    units = {**case.units, "pressure": zero._replace(label=unit.label, factor=unit.factor)}
    return replace(case, fluid=gas, nodes=nodes, scenarios=scenarios, units=units)
