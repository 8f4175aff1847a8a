"""A result in the result format. `formats.results` reads it back."""

import math
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from typing import TYPE_CHECKING, Any

from pipeloop.network.design import Design, State
from pipeloop.network.gas import Gas
from pipeloop.results import tables
from pipeloop.results.tables import active_elements, setting
from pipeloop.results.text import pressure_word
from pipeloop.results.verdict import scope

if TYPE_CHECKING:
    from pipeloop.results.result import Result

FORMAT = 2  # the newest that is read


def as_dict(result: "Result") -> dict[str, Any]:
    problem, case, design = result.problem, result.case, result.built or Design()
    is_restricted = any(pipe.fixed for pipe in case.pipes) and problem.task != "candidates"
    velocities: dict[str, dict[str, float]] = {name: {} for name in result.states}
    for name, id, *_, speed in tables.velocities(result).rows:
        velocities[name][id] = speed
    stations = tables.stations(result)
    word, unit = pressure_word(result.case), case.fluid.pressure_unit
    document = {
        "format": 2
        if case.is_real_gas
        else 1,  # a reader of format 1 would take real gas for constant
        "case": case.name,
        "task": problem.task,
        "validation": problem.given is not None,
        "method": result.method,
        "max_loops": problem.max_loops,
        "all_combinations": problem.all_combinations,
        "physics": case.fluid.physics if isinstance(case.fluid, Gas) else None,
        "pipes_offered": sorted(problem.designable) if is_restricted else None,
        "scale": case.scale,
        "status": result.status,
        "cost": result.cost,
        "bound": result.bound,
        "gap": result.gap,
        "scope": scope(result),
        "currency": case.currency,
        "seconds": result.seconds,
        "nodes": result.nodes,
        "design": design.pipes,
        "built": design.built,
        "replaced": design.replaced,
        "loops_can_close": problem.loops_can_close,
        "scenarios": {name: _state(result, state) for name, state in result.states.items()},
        "velocities_m_per_s": velocities,
        "stations": [dict(zip(stations.columns, row, strict=True)) for row in stations.rows],
        "shortfalls": [
            {
                "scenario": shortfall.scenario,
                "node": shortfall.node,
                f"{word}_{unit}": shortfall.pressure,
                f"limit_{unit}": shortfall.limit,
                f"shortfall_{unit}": shortfall.amount,
            }
            for shortfall in result.shortfalls
        ],
        "catalogue": problem.catalogue if design.pipes else None,
        "notes": result.notes,
    }
    further = {key: value for key, value in result.extras.items() if key not in document}
    return _plain(document | further)


def _state(result: "Result", state: State) -> dict[str, Any]:
    idle = {arc.id: 0.0 for arc in result.case.arc_by_id.values() if arc.build_cost is None}
    return {
        "flows": idle | dict(state.flows),
        f"{pressure_word(result.case)}s_{result.case.fluid.pressure_unit}": state.pressures,
        "loops_closed": state.loops_closed,
        "settings": {e.id: setting(result, state, e) for e in active_elements(result)},
        "free_injections": state.injections,
    }


def _plain(value: Any) -> Any:
    """Only what JSON can hold. A number that is not finite becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value))
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return _plain(value.tolist())
    return value
