"""What a gas design would meet in the field: the real gas law, and its stations' machines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from math import floor, inf

from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Element
from pipeloop.network.gas import Gas
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result, Shortfall
from pipeloop.simulation.newton import simulation
from pipeloop.verify.check import state_faults
from pipeloop.verify.shortfall import shortfalls

MOST_SCENARIOS = 20  # those with the largest demand; each takes a simulation or several
MOST_ROUNDS = 8  # one for each station in a row that holds down the next
SETTLED = 1e-6  # relative to a pressure or a flow


def gas_notes(result: Result) -> list[str]:
    """Warnings on a checked design. They do not change its status."""
    gas = result.case.fluid
    if not isinstance(gas, Gas) or result.design is None or not result.states:
        return []
    notes = list(_machine_notes(result, gas))
    return notes if gas.is_real else [*_real_law_notes(result, result.design), *notes]


def _machine_notes(result: Result, gas: Gas) -> Iterator[str]:
    beyond: dict[str, tuple[float, float]] = {}  # by station: its ratio, and its machines' largest
    stations = [e for e in result.case.elements if e.machine_head_kj_per_kg is not None]
    for station, state in product(stations, result.states.values()):
        inlet = state.pressures[station.from_node] - station.inlet_loss_bar
        outlet = state.pressures[station.to_node] + station.outlet_loss_bar
        if state.settings.get(station.id) == "active" and state.flows[station.id] > 0 < inlet:
            most = gas.ratio_for_head(station.machine_head_kj_per_kg, inlet)
            if outlet / inlet > most * (1 + SETTLED):
                beyond[station.id] = max(beyond.get(station.id, (0.0, 0.0)), (outlet / inlet, most))
    if beyond:
        listing = (
            f'"{id}" {ratio:.3f} (at most {most:.3f})' for id, (ratio, most) in beyond.items()
        )
        within = floor(100 * min(most for _, most in beyond.values())) / 100
        yield (
            "Warning: stations run at a higher ratio than their machines give: "
            f"{', '.join(listing)}. --max-ratio {within:g} looks for settings within all of them."
        )


def _real_law_notes(result: Result, design: Design) -> Iterator[str]:
    real = replace(result.problem, case=result.case.with_physics("real"), given=design)
    scenarios = sorted(real.case.scenarios, key=lambda scenario: -scenario.total)
    missed, faults = list[Shortfall](), list[str]()
    for scenario in scenarios[:MOST_SCENARIOS]:
        nodes, others = _misses(real, design, scenario, result.states[scenario.name])
        missed += nodes
        faults += [f"in {scenario.name}, {fault}" for fault in others]
    if len(scenarios) > MOST_SCENARIOS:
        yield f"Only the {MOST_SCENARIOS} largest scenarios were also simulated as real gas."
    if missed or faults:
        choice = "That is with these flows through stations and feeds; other settings may do. "
        yield (
            "Warning: as real gas, this network misses its limits: "
            f"{_worst(real.case, missed) if missed else faults[0]}. "
            f"{'' if real.follows_state else choice}--physics real uses that law throughout."
        )


def _worst(case: Case, missed: list[Shortfall]) -> str:
    worst = max(missed, key=lambda shortfall: shortfall.amount)
    unit = case.unit("drop")
    amount, label = (worst.amount / unit.factor, unit.label)
    if label == "bar" and amount < 0.1:
        amount, label = 1e3 * amount, "mbar"
    side = "below its minimum" if worst.pressure < worst.limit else "above its maximum"
    what = f"is {amount:.3g} {label} {side}" if worst.pressure > 0 else "is left without pressure"
    where = f" in {worst.scenario}" if len(case.scenarios) > 1 else ""
    count = len({shortfall.node for shortfall in missed})
    among = f", the worst of {count:,} nodes" if count > 1 else ""
    return f'node "{worst.node}" {what}{where}{among}'


def _misses(
    problem: Problem, design: Design, scenario: Scenario, state: State
) -> tuple[tuple[Shortfall, ...], list[str]]:
    """The nodes outside their limits, and any other faults, when the design runs as in `state`.

    Where an operator has a choice, the stations keep their flows. Each zone between them then
    runs as high as its own limits and the stations that feed it allow.
    """
    working = [] if problem.follows_state else _working_controls(problem, state)
    zones = problem if problem.follows_state else _cut_at(problem, working, state)
    scenario = _with_flows_of(state, zones.case, scenario, working)
    inlet_minima = {
        station.from_node: (station.inlet_min_bar + station.inlet_loss_bar, inf)
        for station in working
        if state.settings[station.id] == "active"
    }
    ceilings: dict[str, float] = {}
    for _ in range(MOST_ROUNDS):
        capped = _within(scenario, {id: (-inf, high) for id, high in ceilings.items()})
        simulated, potentials = simulation(zones, design, capped, state.loops_closed)
        lower = dict(_outlet_ceilings(problem, working, state, simulated.pressures))
        if not lower:
            break
        ceilings |= lower
    missed = shortfalls(zones.case, _within(scenario, inlet_minima), potentials)
    is_limited = problem.case.velocity_max_m_per_s < inf or problem.follows_state
    return missed, state_faults(
        zones, design, scenario, simulated
    ) if is_limited and not missed else []


def _working_controls(problem: Problem, state: State) -> list[Element]:
    passing = ("open", "bypass", "return")
    return [c for c in problem.controls if state.settings.get(c.id, "open") not in passing]


def _cut_at(problem: Problem, working: list[Element], state: State) -> Problem:
    """Without the working and the closed controls. The others are short pipes."""
    gone = {control.id for control in working}
    kept = [arc for arc in problem.conduits if isinstance(arc, Element)]
    kept += [
        Element(c.id, "short_pipe", c.from_node, c.to_node)
        for c in problem.controls
        if c.id in state.flows and c.id not in gone
    ]
    return replace(problem, case=replace(problem.case, elements=tuple(kept)))


def _with_flows_of(state: State, case: Case, scenario: Scenario, cut: list[Element]) -> Scenario:
    """What the controls and the dispatchable feeds carried becomes a fixed injection."""
    injections, free = defaultdict(float, scenario.injections), {}
    for id, interval in scenario.free.items():
        low, high = case.pressure_limits(case.node_by_id[id], scenario)
        if low == high:
            free[id] = interval
        else:
            injections[id] += state.injections.get(id, 0.0)
    for control in cut:
        injections[control.from_node] -= state.flows.get(control.id, 0.0)
        injections[control.to_node] += state.flows.get(control.id, 0.0)
    # What rounding leaves at a station's own node would count as a demand without a supply.
    least = SETTLED * max((abs(state.flows.get(control.id, 0.0)) for control in cut), default=0.0)
    return replace(
        scenario, injections={id: v for id, v in injections.items() if abs(v) > least}, free=free
    )


def _within(scenario: Scenario, limits: Mapping[str, tuple[float, float]]) -> Scenario:
    narrowed = dict(scenario.pressure_limits)
    for id, (low, high) in limits.items():
        own_low, own_high = narrowed.get(id, (-inf, inf))
        narrowed[id] = max(low, own_low), min(high, own_high)
    return replace(scenario, pressure_limits=narrowed)


def _outlet_ceilings(
    problem: Problem, working: list[Element], state: State, pressures: Mapping[str, float]
) -> Iterator[tuple[str, float]]:
    """The outlets that are higher than their control can give from its inlet, the lowest last."""
    found = []
    for control in working:
        flow = state.flows.get(control.id, 0.0)
        modes = [m for m in problem.modes[control.id] if m.name == state.settings[control.id]]
        if not flow or not modes:
            continue
        inlet, outlet = (control.from_node, control.to_node)[:: 1 if flow > 0 else -1]
        ceiling = modes[0].outlet_max(abs(flow), pressures[inlet]) if modes[0].outlet_max else inf
        for limit in modes[0].limits:
            before, after = (limit.inlet, limit.outlet)[:: 1 if flow > 0 else -1]
            if after > 0:
                room = limit.bound - limit.flow * flow - before * pressures[inlet]
                ceiling = min(ceiling, max(room / after, 0.0))
        if pressures[outlet] > ceiling * (1 + SETTLED):
            found.append((outlet, ceiling))
    yield from sorted(found, key=lambda entry: -entry[1])
