"""Faults of single nodes, arcs, scenarios and catalogue rows."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from math import inf, isnan

from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import RULES, Catalogue
from pipeloop.network.elements import Arc, Element, Node, Pipe
from pipeloop.network.fluids import Gas
from pipeloop.network.kinds import KINDS
from pipeloop.network.validation.messages import UNREADABLE, Place, Places, did_you_mean

# Far beyond anything physical, yet no pipe law overflows within them.
SMALLEST, LARGEST = 1e-12, 1e15
HIGHEST_M = 1e5

Faults = dict[str, Iterable[str]]  # by the attribute that is at fault


def part_faults(case: Case, places: Places) -> Iterator[str]:
    yield from (f"{places.of('case')}: {fault}" for fault in _case(case))
    for part, empty in (
        ("nodes", not case.nodes),
        ("pipes", not case.arc_by_id),
        ("demands", not case.scenarios),
    ):
        if empty and part not in places.unread:
            yield f"{places.of(part)}: there are no {part}. Add at least one."
    node_places: dict[str, str] = {}
    for index, node in enumerate(case.nodes):
        place = places.of("nodes", index)
        faults: Faults = {"id": _id(node.id, place, node_places), **_node(case, node)}
        yield from _placed(place, f'node "{node.id}": ', faults)
    arc_places: dict[str, str] = {}
    tables: dict[str, tuple[Arc, ...]] = {"pipes": case.pipes, "elements": case.elements}
    for part, arcs in tables.items():
        for index, arc in enumerate(arcs):
            place = places.of(part, index)
            for end, column in {arc.from_node: "from_node", arc.to_node: "to_node"}.items():
                role = f' It is an end of "{arc.id}".'
                yield from _reference(case, end, place.at(column), places, role)
            own = _pipe(case, arc) if isinstance(arc, Pipe) else {"": _element(case, arc)}
            faults = {"id": _id(arc.id, place, arc_places), **_arc(arc), **own}
            yield from _placed(place, f'{part[:-1]} "{arc.id}": ', faults)
    scenario_places: dict[str, str] = {}
    for scenario in case.scenarios:
        place = places.of("demands", scenario.name)
        for fault in _id(scenario.name, place, scenario_places):
            yield f'{place}: scenario "{scenario.name}": {fault}'
        yield from _scenario(case, scenario, places)
    if case.catalogue is not None:
        yield from catalogue_faults(case.catalogue, places)


def catalogue_faults(catalogue: Catalogue, places: Places) -> Iterator[str]:
    if catalogue.rule not in RULES:
        yield (
            f'{places.of("case")}: there is no catalogue rule "{catalogue.rule}". '
            f"Choose from: {', '.join(RULES)}."
        )
    needs_rows = catalogue.rule != "li-2023" and "catalogue" not in places.unread
    if needs_rows and all(size.diameter_mm == 0 for size in catalogue.sizes):
        yield f"{places.of('catalogue')}: the catalogue offers no pipe. Add a diameter and a cost."
    seen = set()
    for index, size in enumerate(catalogue.sizes):
        is_twice = size.diameter_mm in seen and size.diameter_mm is not UNREADABLE
        twice = [f"{size.diameter_mm:g} mm is listed twice. Keep one row per diameter."] * is_twice
        seen.add(size.diameter_mm)
        faults: Faults = {
            "diameter_mm": [*_positive("the diameter", size.diameter_mm, or_zero=True), *twice],
            "cost_per_km": _positive("the cost", size.cost_per_km, or_zero=True),
            "roughness": _positive("the roughness", size.roughness),
            "flow_max": _positive("the flow limit", size.flow_max, or_zero=True, or_infinite=True),
        }
        yield from _placed(places.of("catalogue", index), "", faults)


def _placed(place: Place, subject: str, faults: Faults) -> Iterator[str]:
    for attribute, causes in faults.items():
        for cause in causes:
            yield f"{place.at(attribute)}: {subject}{cause}"


def _case(case: Case) -> Iterator[str]:
    for constant in fields(case.fluid):
        value = getattr(case.fluid, constant.name)
        if constant.default == 0:  # a share or a slope, which may be zero
            continue
        if isinstance(value, int | float) and not isinstance(value, bool):
            if constant.default != 0:
                yield from _positive(constant.name, value)
            else:
                yield from _finite(constant.name, value, 1.0)
    for name, low, high in (("flow_exponent", 1, 3), ("diameter_exponent", 3, 7)):
        value = getattr(case.fluid, name)
        if value > 0 and not low <= value <= high:
            yield f"{name} is {value:g}. It must lie between {low} and {high}."
    exponents = case.fluid.flow_exponent, case.fluid.diameter_exponent
    if case.friction_depends_on_flow and exponents != (2, 5):
        yield "a viscosity selects Darcy-Weisbach, whose exponents are 2 and 5. Leave them out."
    yield from _positive("the scale", case.scale)
    yield from _positive("the velocity limit", case.velocity_max_m_per_s, or_infinite=True)


def _id(id: str, place: str, seen: dict[str, str]) -> Iterator[str]:
    if not isinstance(id, str):
        yield "the id is not text. Put it in quotes."
    elif id and id in seen:
        first = "" if seen[id] == place else f", first in {seen[id]}"
        yield f"this id is used twice{first}. Rename one of the two."
    seen.setdefault(id, place)


def _reference(case: Case, node: str, place: str, places: Places, role: str = "") -> Iterator[str]:
    was_empty_cell = node == "" and places.rows
    if node not in case.node_by_id and "nodes" not in places.unread and not was_empty_cell:
        unknown = places.unknown("node", str(node), "nodes", case.node_by_id)
        yield f"{place}: {unknown}{'' if places.rows else role}"


def _node(case: Case, node: Node) -> Faults:
    return {
        "pressure_min": _limits(case, node),
        "height_m": _finite("the height", node.height_m, HIGHEST_M),
        "x": _finite("x", node.x),
        "y": _finite("y", node.y),
        "emitter_coefficient": _emitter(case, node),
    }


def _limits(case: Case, node: Node) -> Iterator[str]:
    is_gas = isinstance(case.fluid, Gas)
    yield from _interval("pressure" if is_gas else "head", node.pressure_min, node.pressure_max)
    if is_gas and node.pressure_min < 0:
        yield f"the minimum pressure is {node.pressure_min:g} bar. Give absolute pressures."


def _emitter(case: Case, node: Node) -> Iterator[str]:
    if node.emitter_coefficient:
        yield from _positive("the emitter's coefficient", node.emitter_coefficient, or_zero=True)
        yield from _positive("the emitter's exponent", node.emitter_exponent)
        if isinstance(case.fluid, Gas) or any(node.id in s.free for s in case.scenarios):
            yield "only a junction of a water network has an emitter. Remove it."


def _arc(arc: Arc) -> Faults:
    ring = f'it begins and ends at "{arc.from_node}". Correct one end, or remove it.'
    no_cost = f'it is in the group "{arc.group}", but is no candidate. Give it a build_cost.'
    return {
        "to_node": [ring] if arc.from_node == arc.to_node != "" else [],
        "flow_min": _interval("flow", arc.flow_min, arc.flow_max),
        "build_cost": _positive("the build cost", arc.build_cost, or_zero=True),
        "group": [no_cost] if arc.group is not None and arc.build_cost is None else [],
    }


def _pipe(case: Case, pipe: Pipe) -> Faults:
    return {
        "length_km": _positive("the length", pipe.length_km),
        "diameter_mm": _positive("the diameter", pipe.diameter_mm),
        "roughness": _roughness(case, pipe),
        "friction_factor": _positive("the friction factor", pipe.friction_factor),
        "cost_factor": _positive("the cost factor", pipe.cost_factor, or_zero=True),
        "minor_loss": _positive("the minor loss", pipe.minor_loss, or_zero=True),
        "reuse_cost": _positive("the reuse cost", pipe.reuse_cost, or_zero=True),
    }


def _roughness(case: Case, pipe: Pipe) -> Iterator[str]:
    yield from _positive("the roughness", pipe.roughness, or_zero=case.friction_depends_on_flow)
    is_gas = isinstance(case.fluid, Gas)  # for water it is a warning, as EPANET runs such a pipe
    if pipe.roughness is None and pipe.friction_factor is None:
        yield "the roughness is missing. Give a roughness or a friction factor."
    elif is_gas and not pipe.is_unsized and 0 < pipe.diameter_mm <= (pipe.roughness or 0):
        yield (
            f"the roughness, {pipe.roughness:g} mm, is not below the diameter, "
            f"{pipe.diameter_mm:g} mm. Check the units of both."
        )


def _element(case: Case, element: Element) -> Iterator[str]:
    if element.kind not in KINDS:
        near = did_you_mean(element.kind, KINDS) or f" Choose from: {', '.join(KINDS)}."
        yield f'there is no kind "{element.kind}".{near}'
        return
    if case.fluid.name not in KINDS[element.kind].fluids:
        yield f"a {element.kind} cannot be part of a {case.fluid.name} network. Change its kind."
        return
    if not any(value is UNREADABLE for point in element.curve for value in point):
        yield from KINDS[element.kind].faults(element)
    yield from _positive("the largest power", element.power_max_kw, or_infinite=True)
    yield from _positive("ratio_min", element.ratio_min, or_zero=True)
    yield from _positive("ratio_max", element.ratio_max, or_infinite=True)
    if element.ratio_min is not None and element.ratio_max is not None:
        yield from _interval("ratio", element.ratio_min, element.ratio_max)
    yield from _interval("pressure drop", element.drop_min_bar, element.drop_max_bar)
    yield from _interval("inlet pressure", element.inlet_min_bar, element.inlet_max_bar)
    yield from _interval("outlet pressure", element.outlet_min_bar, element.outlet_max_bar)
    yield from _positive("the inlet loss", element.inlet_loss_bar, or_zero=True)
    yield from _positive("the outlet loss", element.outlet_loss_bar, or_zero=True)
    yield from _positive("the loss", element.loss_bar, or_zero=True)
    yield from _positive("the drag factor", element.drag_factor, or_zero=True)
    yield from _positive("the diameter", element.diameter_mm)
    for limit in element.envelope:
        for value in limit:
            yield from _finite("a number of its envelope", value)


def _scenario(case: Case, scenario: Scenario, places: Places) -> Iterator[str]:
    def place(part: str, id: str) -> Place:
        return places.rows.get((part, (scenario.name, id))) or Place(
            f'{places.of(part)}, scenario "{scenario.name}"'
        )

    for node, injection in scenario.injections.items():
        if node not in case.node_by_id or not abs(injection) <= LARGEST:
            yield from _reference(case, node, place("demands", node).at("node"), places)
            for fault in _finite("the injection", injection):
                yield f'{place("demands", node).at("injection")}: node "{node}": {fault}'
    for part, what, intervals in (
        ("free_injections", "free injection", scenario.free),
        ("pressure_limits", "pressure", scenario.pressure_limits),
    ):
        for node, (low, high) in intervals.items():
            yield from _reference(case, node, place(part, node), places)
            for fault in _interval(what, low, high):
                yield f'{place(part, node)}: node "{node}": {fault}'
    for id in scenario.outages:
        if id and not isinstance(case.arc_by_id.get(id), Pipe) and "pipes" not in places.unread:
            pipes = [pipe.id for pipe in case.pipes]
            yield f"{place('outages', id)}: {places.unknown('pipe', id, 'pipes', pipes)}"
    for node in (*scenario.empty_tanks, *scenario.full_tanks):
        yield from _reference(case, node, place("tank_states", node), places)
    for id in {**scenario.statuses, **scenario.settings}:
        for fault in _status(case, scenario, id, places):
            yield f"{place('statuses', id)}: {fault}"


def _status(case: Case, scenario: Scenario, id: str, places: Places) -> Iterator[str]:
    arc = case.arc_by_id.get(id)
    if arc is None and id and not places.unread & {"pipes", "elements"}:
        yield places.unknown("pipe or element", id, "pipes", case.arc_by_id)
    elif isinstance(arc, Pipe):
        if scenario.statuses.get(id) not in ("open", "closed") or id in scenario.settings:
            yield f'pipe "{id}" is either open or closed, and has no setting. Correct its row.'
    elif arc and arc.kind in KINDS:
        known = set(KINDS[arc.kind].faults(arc))
        changed = KINDS[arc.kind].faults(scenario.element(arc))
        yield from (f'element "{id}": {fault}' for fault in changed if fault not in known)


def _positive(
    what: str, value: float | None, *, or_zero: bool = False, or_infinite: bool = False
) -> Iterator[str]:
    if value is None or value is UNREADABLE or SMALLEST <= value <= LARGEST:
        return
    if (or_zero and 0 <= value < SMALLEST) or (or_infinite and value > LARGEST):
        return
    if value > 0:
        yield f"{what} is {value:g}, which is out of range. Check the value and its unit."
    else:
        wanted = "zero or positive" if or_zero else "positive"
        yield f"{what} is {'zero' if value == 0 else f'{value:g}'}. It must be {wanted}."


def _finite(what: str, value: float | None, largest: float = LARGEST) -> Iterator[str]:
    if value is not None and value is not UNREADABLE and not abs(value) <= largest:
        yield f"{what} is {value:g}, which is out of range. Check the value and its unit."


def _interval(what: str, low: float, high: float) -> Iterator[str]:
    if low is UNREADABLE or high is UNREADABLE:
        return
    if isnan(low) or isnan(high) or any(LARGEST < abs(end) < inf for end in (low, high)):
        yield f"the {what} limits {low:g} and {high:g} are out of range. Write inf for no limit."
    elif low > high:
        yield f"the minimum {what}, {low:g}, is above the maximum, {high:g}. Swap or correct them."
    elif low == inf or high == -inf:
        yield f"no {what} lies between {low:g} and {high:g}. Give a finite limit."
