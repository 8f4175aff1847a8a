"""Changes to a case. Each returns a new case, with a note that the reports repeat."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeloop import formats
from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.elements import Node, Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.gas import Gas
from pipeloop.network.validation import checked, did_you_mean

NATURAL_GAS_MJ_PER_M3 = 41.0  # gross, at 0 °C; assumed where a case gives no calorific value
HYDROGEN_MJ_PER_M3 = 12.75  # 285.8 kJ/mol over 22.41 l/mol
HYDROGEN_RELATIVE_DENSITY = 0.0696  # 2.016 g/mol over the 28.96 of air
HYDROGEN_COMPRESSIBILITY = 1.03  # near 50 bar and 10 °C, for the law `constant`
ROUNDING = 1e-9  # relative to the total flow


def with_all_demands(case: Case, factor: float) -> Case:
    """Every demand and supply multiplied. The same as `case.scaled(factor)`."""
    return _case(case).scaled(arguments.number("factor", factor, above=0))


def with_demand(
    case: Case,
    node: str,
    demand: float | None = None,
    *,
    factor: float | None = None,
    supplied_by: str | None = None,
) -> Case:
    """One customer takes `demand`, or `factor` times what it took, in every scenario.

    The node `supplied_by` makes up the difference. Without one, free sources such as reservoirs
    do if they can, and otherwise the fixed sources in proportion.
    """
    _node(case, "node", node)
    if (demand is None) == (factor is None):
        raise InputError(f'Node "{node}": give either a demand or a factor.')
    name, value = ("factor", factor) if demand is None else ("demand", demand)
    amount = arguments.number(name, value, at_least=0)
    if supplied_by is not None and _node(case, "supplied_by", supplied_by).id == node:
        raise InputError(f'Node "{node}" cannot supply itself. Name another source.')
    scenarios = []
    for scenario in case.scenarios:
        taken = -scenario.injections.get(node, 0.0)
        if taken < 0 or node in scenario.free:
            raise InputError(
                f'Node "{node}" is a source or has a free injection in scenario '
                f'"{scenario.name}". Choose a customer, or add one beside it.'
            )
        wanted = amount * taken if demand is None else amount
        injections = {**scenario.injections, node: -wanted}
        for source, share in _suppliers(scenario, wanted - taken, supplied_by).items():
            injections[source] = injections.get(source, 0.0) + share * (wanted - taken)
        scenarios.append(replace(scenario, injections=injections))
    unit = "million m³/day" if isinstance(case.fluid, Gas) else "m³/s"
    takes = f"{amount:g} {'times its demand' if demand is None else unit}"
    supplier = "" if supplied_by is None else f", supplied by {supplied_by}"
    return _changed(case, f"{node} takes {takes}{supplier}.", scenarios=tuple(scenarios))


def _suppliers(scenario: Scenario, extra: float, named: str | None) -> Mapping[str, float]:
    """Each node's share of an extra demand. Free injections need no change to take it."""
    if named in scenario.free:
        return {}
    if named is not None:
        supplied = max(scenario.injections.get(named, 0.0), 0.0)
        if supplied + extra < -ROUNDING * scenario.total:
            raise InputError(
                f'"{named}" supplies only {supplied:g} in scenario "{scenario.name}", '
                f"so it cannot supply {-extra:g} less. Name a larger source, or none."
            )
        return {named: 1.0}
    needed = extra - sum(scenario.injections.values())
    least, most = (sum(ends[side] for ends in scenario.free.values()) for side in (0, 1))
    if extra == 0 or (scenario.free and least <= needed <= most):
        return {}
    sources = {id: value for id, value in scenario.injections.items() if value > 0}
    if not sources:
        raise InputError(
            f'No source of scenario "{scenario.name}" can follow this demand. '
            "Name a node with a fixed injection in supplied_by."
        )
    supply = sum(sources.values())
    return {id: value / supply for id, value in sources.items()}


def with_customer(
    case: Case,
    name: str,
    demand: float,
    *,
    at: str,
    length_km: float,
    diameter_mm: float,
    pressure_min: float | None = None,
    position: tuple[float, float] | None = None,
    supplied_by: str | None = None,
) -> Case:
    """A new customer at the end of a new pipe from the node `at`, whose limits it shares.

    The connection's cost is not counted. It takes its roughness from a pipe at that node.
    """
    host = _node(case, "at", at)
    pipe_id = f"to-{arguments.text('name', name)}"
    length_km = arguments.number("length_km", length_km, above=0)
    diameter_mm = arguments.number("diameter_mm", diameter_mm, above=0)
    demand = arguments.number("demand", demand, at_least=0)
    if name in case.node_by_id or pipe_id in case.arc_by_id:
        raise InputError(f'{case.name} already has "{name}" or "{pipe_id}". Choose another name.')
    if not case.pipes:
        raise InputError(
            f"{case.name} has no pipe from which the new one could take its roughness."
        )
    model = min(case.pipes, key=lambda pipe: at not in (pipe.from_node, pipe.to_node))
    pipe = Pipe(pipe_id, at, name, length_km, diameter_mm, model.roughness, model.friction_factor)
    x, y = (None, None) if position is None else _point(position)
    low = _limit("pressure_min", pressure_min, host.pressure_min)
    if low == host.pressure_max and pressure_min is None:
        raise InputError(f'"{at}" has a fixed pressure. Give the new customer a pressure_min.')
    node = Node(name, low, host.pressure_max, x, y, host.height_m)
    note = f"{name} joins at {at} by {length_km:g} km of {diameter_mm:g} mm, not on the bill."
    joined = _changed(case, note, nodes=(*case.nodes, node), pipes=(*case.pipes, pipe))
    return with_demand(joined, name, demand, supplied_by=supplied_by)


def without_pipe(case: Case, *pipes: str) -> Case:
    """These pipes carry nothing, and nothing is built along them."""
    ids = _pipe_ids(case, pipes)
    candidates = [id for id in ids if case.arc_by_id[id].build_cost is not None]
    kept = (pipe for pipe in case.pipes if pipe.id not in candidates)
    changed = tuple(replace(pipe, closed=True) if pipe.id in ids else pipe for pipe in kept)
    return _changed(case, f"taken out: {', '.join(ids)}.", pipes=changed)


def without_looping(case: Case, *pipes: str) -> Case:
    """These pipes stay as they are: neither looped nor sized."""
    ids = _pipe_ids(case, pipes)
    changed = tuple(replace(pipe, fixed=True) if pipe.id in ids else pipe for pipe in case.pipes)
    return _changed(case, f"not to be looped: {', '.join(ids)}.", pipes=changed)


def with_pressure_limits(
    case: Case, node: str, *, minimum: float | None = None, maximum: float | None = None
) -> Case:
    """A node's limits in bar, or heads in m. They replace those of the scenarios too."""
    old = _node(case, "node", node)
    if minimum is None and maximum is None:
        raise InputError(f'Node "{node}": give a minimum, a maximum or both.')
    low = _limit("minimum", minimum, old.pressure_min)
    high = _limit("maximum", maximum, old.pressure_max)
    new = replace(old, pressure_min=low, pressure_max=high)

    def overruled(scenario: Scenario) -> Scenario:
        if node not in scenario.pressure_limits:
            return scenario
        own_low, own_high = scenario.pressure_limits[node]
        kept = (own_low if minimum is None else low, own_high if maximum is None else high)
        return replace(scenario, pressure_limits={**scenario.pressure_limits, node: kept})

    return _changed(
        case,
        f"{node} stays between {low:g} and {high:g} {case.fluid.pressure_unit}.",
        nodes=tuple(new if each is old else each for each in case.nodes),
        scenarios=tuple(map(overruled, case.scenarios)),
    )


def with_catalogue(case: Case, catalogue: Catalogue | Mapping[float, float] | str | Path) -> Case:
    """Other sizes on sale: a file, a catalogue's name, or `{diameter_mm: cost_per_km}`."""
    if isinstance(catalogue, Mapping):
        if not catalogue:
            raise InputError("The catalogue is empty. Give at least one diameter and its price.")
        rows = [
            (arguments.number("a diameter in catalogue", mm), arguments.number("its price", price))
            for mm, price in catalogue.items()
        ]
        catalogue = Catalogue(tuple(Size(*row) for row in sorted(rows)))
    elif not isinstance(catalogue, Catalogue):
        arguments.path("catalogue", catalogue)
    return _changed(formats.with_catalogue(_case(case), catalogue), "another catalogue.")


def with_hydrogen(case: Case, calorific_value_mj_per_m3: float | None = None) -> Case:
    """Hydrogen in place of the gas, delivering the same energy.

    The calorific value is the gross one of the gas that is replaced. The gas law, pressure limits,
    flow limits, compressors and prices stay as they are.
    """
    gas = _case(case).fluid
    if not isinstance(gas, Gas):
        raise InputError(f"{case.name} carries {gas.name}. Only gas can be switched to hydrogen.")
    old = calorific_value_mj_per_m3
    if old is None:
        old = gas.calorific_value_mj_per_m3 or NATURAL_GAS_MJ_PER_M3
    old = arguments.number("calorific_value_mj_per_m3", old, above=0)
    volume = old / HYDROGEN_MJ_PER_M3
    hydrogen = Gas(
        gas.temperature_k,
        HYDROGEN_RELATIVE_DENSITY,
        HYDROGEN_COMPRESSIBILITY,
        HYDROGEN_MJ_PER_M3,
        gas.physics,
        gas.physics_is_default,
        hydrogen_share=1.0,
        keeps_compressibility=False,
        compressor_efficiency=gas.compressor_efficiency,
    )
    note = (
        f"hydrogen replaces gas of {old:.4g} MJ/m³, at {volume:.3g} times the volume. "
        "Pressure limits, flow limits, compressors and prices are unchanged."
    )
    scenarios = tuple(scenario.scaled(volume) for scenario in case.scenarios)
    # A unit of mass or energy meant another volume in the old gas.
    units = {quantity: unit for quantity, unit in case.units.items() if quantity != "flow"}
    return _changed(case, note, fluid=hydrogen, scenarios=scenarios, units=units)


def with_outages(case: Case, *pipes: str) -> Case:
    """Each scenario once as it is, and once more for the loss of each of these pipes.

    A design for this case survives the loss of any one of them. A loop beside a lost pipe works.
    Applied twice, it asks for one loss from each list at the same time.
    """
    ids = _pipe_ids(case, pipes)
    losses = tuple(
        replace(scenario, name=f"{scenario.name} without {id}", outages=(*scenario.outages, id))
        for scenario in case.scenarios
        for id in ids
        if id not in scenario.outages
    )
    scenarios = {scenario.name: scenario for scenario in case.scenarios}
    for loss in losses:
        if scenarios.setdefault(loss.name, loss) != loss:
            raise InputError(f'{case.name} already has a scenario "{loss.name}". Rename it.')
    note = f"any one of these pipes may be lost: {', '.join(ids)}."
    return _changed(case, note, scenarios=tuple(scenarios.values()))


def _changed(case: Case, note: str, **parts: Any) -> Case:
    return checked(replace(case, notes=(*case.notes, f"What if: {note}"), **parts))


def _case(case: Case) -> Case:
    return arguments.instance("case", case, Case, "Open a name or a file with pipeloop.load.")


def _node(case: Case, argument: str, id: str) -> Node:
    nodes = _case(case).node_by_id
    if arguments.text(argument, id) not in nodes:
        raise InputError(f'{case.name} has no node "{id}".{did_you_mean(id, list(nodes))}')
    return nodes[id]


def _pipe_ids(case: Case, ids: tuple[str, ...]) -> list[str]:
    known = [pipe.id for pipe in _case(case).pipes]
    if not ids:
        raise InputError("Name at least one pipe.")
    if unknown := [id for id in ids if arguments.text("each of pipes", id) not in known]:
        raise InputError(
            *(f'{case.name} has no pipe "{id}".{did_you_mean(id, known)}' for id in unknown)
        )
    return list(dict.fromkeys(ids))


def _limit(argument: str, value: float | None, default: float) -> float:
    return default if value is None else arguments.number(argument, value, infinite=True)


def _point(position: Any) -> tuple[float, float]:
    try:
        x, y = position
        return arguments.number("x", x), arguments.number("y", y)
    except (TypeError, ValueError):
        raise arguments.fault("position", "two numbers, x and y", position) from None
