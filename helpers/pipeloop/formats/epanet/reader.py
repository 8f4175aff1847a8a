"""An .inp file as a case."""

import re
from collections.abc import Iterator, Sequence
from math import inf, isclose
from pathlib import Path

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.demands import Demands
from pipeloop.formats.epanet.source import Source, units_of
from pipeloop.formats.epanet.toolkit import EpanetError, Project
from pipeloop.formats.files import read_text
from pipeloop.formats.units import FOOT_M, without_noise
from pipeloop.network.case import Case, Interval, Scenario
from pipeloop.network.elements import PLACEHOLDER_MM, Node, Pipe
from pipeloop.network.errors import InputError, listed
from pipeloop.network.fluids import WATER_VISCOSITY_M2_PER_S, Water, darcy_weisbach_water

INFLOW_HEADROOM_M = 1000.0  # a fixed inflow can lift heads above every reservoir's


def read(path: Path, scenarios: Sequence[str]) -> Case:
    notes: list[str] = []
    text = read_text(path, notes)
    notes.extend(_check_complete(text, path.name))
    with Source(path.name, text).opened() as project:
        if refused := list(_not_modelled(project)):
            raise InputError(*(f"{path.name}: {fault}" for fault in refused))
        units = units_of(project)
        fluid = _fluid(project)
        demands = Demands(project)
        heads = _source_heads(project, units, demands)
        if not heads:
            raise InputError(f"{path.name} has no reservoir or tank. Add one, to supply the water.")
        free = dict.fromkeys(heads, (-inf, inf))
        chosen = tuple(
            _scenario(name, demands.at(demands.time_s(name, path.name)), units, free)
            for name in dict.fromkeys(scenarios or ["base"])
        )
        inflows = {id for s in chosen for id, b in s.injections.items() if b > 0} - heads.keys()
        highest_m = max(heads.values()) + (INFLOW_HEADROOM_M if inflows else 0.0)
        nodes = [_node(project, i, units, heads, highest_m) for i in project.indices(en.NODECOUNT)]
        pipes = [_pipe(project, i, units, fluid) for i in project.indices(en.LINKCOUNT)]
        notes.extend(_simplifications(project, demands, scenarios))
    if placeholders := [pipe.id for pipe in pipes if pipe.placeholder]:
        notes.append(
            f"The diameter 0.0001 marks {listed(placeholders)} as still to be sized. "
            'They carry water only under the task "size".'
        )
    return Case(
        name=path.stem,
        fluid=fluid,
        nodes=tuple(nodes),
        pipes=tuple(pipes),
        scenarios=chosen,
        source=f"EPANET file {path.name}",
        notes=tuple(notes),
    )


def _check_complete(text: str, file: str) -> list[str]:
    """EPANET reads half a file without complaint, and then takes its flows for gallons."""
    sections = [name.upper() for name in re.findall(r"(?:^|[\r\n])[ \t]*\[(\w+)\]", text)]
    if "PIPES" not in sections:
        raise InputError(f"{file} has no [PIPES] section. Is it a complete EPANET .inp file?")
    if "END" in sections:
        return []
    if "OPTIONS" not in sections[:-1]:
        raise InputError(f"{file} seems cut short. If it is complete, add a last line [END].")
    return [f"{file} stops in [{sections[-1]}] with no [END], so that section may be incomplete."]


def _not_modelled(project: Project) -> Iterator[str]:
    links, nodes = project.indices(en.LINKCOUNT), project.indices(en.NODECOUNT)
    kinds = {link: project.integer("getlinktype", link) for link in links}
    pipes = [link for link, kind in kinds.items() if kind in (en.PIPE, en.CVPIPE)]

    def link_ids(chosen: list[int]) -> str:
        return listed(project.text("getlinkid", link) for link in chosen)

    if pumps := [link for link, kind in kinds.items() if kind == en.PUMP]:
        yield (
            f"pumps are not modelled: {link_ids(pumps)}. "
            "Replace each by a reservoir at the head that it delivers."
        )
    if valves := [link for link, kind in kinds.items() if kind > en.PUMP]:
        yield f"valves are not modelled: {link_ids(valves)}. Replace each by a pipe."
    if lossy := [link for link in pipes if project.number("getlinkvalue", link, en.MINORLOSS)]:
        yield (
            f"minor losses are not modelled: pipes {link_ids(lossy)}. "
            "Set them to 0, and lengthen the pipes to make up for them."
        )
    leaks = en.LEAK_AREA, en.LEAK_EXPAN
    if leaky := [
        link for link in pipes if any(project.number("getlinkvalue", link, k) for k in leaks)
    ]:
        yield f"leakage is not modelled: pipes {link_ids(leaky)}. Add it to the demands."
    if emitters := [node for node in nodes if project.number("getnodevalue", node, en.EMITTER)]:
        names = listed(project.text("getnodeid", node) for node in emitters)
        yield f"emitters are not modelled: junctions {names}. Add their flow to the demands."
    for section, code in (("controls", en.CONTROLCOUNT), ("rules", en.RULECOUNT)):
        if project.integer("getcount", code):
            yield f"{section} are not modelled. Remove them, and set [STATUS] instead."
    if project.number("getoption", en.HEADLOSSFORM) == en.CM:
        yield "the Chezy-Manning law (C-M) is not modelled. Use Headloss H-W or D-W."
    if project.get("getdemandmodel", kinds="iddd")[0] == en.PDA:
        yield "pressure-driven demand (PDA) is not modelled. Use Demand Model DDA."


def _fluid(project: Project) -> Water:
    if project.number("getoption", en.HEADLOSSFORM) == en.HW:
        return Water()
    relative = project.number("getoption", en.SP_VISCOS)
    return darcy_weisbach_water(_tidy(relative * WATER_VISCOSITY_M2_PER_S))


def _tidy(value: float) -> float:
    """Without the rounding noise of EPANET's way to its own units and back."""
    return without_noise(value, digits=13)


def _sources(project: Project, *kinds: int) -> dict[str, int]:
    nodes = project.indices(en.NODECOUNT)
    return {
        project.text("getnodeid", i): i for i in nodes if project.integer("getnodetype", i) in kinds
    }


def _source_heads(project: Project, units: en.Units, demands: Demands) -> dict[str, float]:
    heads = {}
    for id, index in _sources(project, en.RESERVOIR, en.TANK).items():
        head = project.number("getnodevalue", index, en.ELEVATION)
        if project.integer("getnodetype", index) == en.TANK:
            head += project.number("getnodevalue", index, en.TANKLEVEL)
        else:
            head *= demands.factor(int(project.number("getnodevalue", index, en.PATTERN)), 0)
        heads[id] = _tidy(head * units.m)
    return heads


def _scenario(
    name: str, demands: dict[str, float], units: en.Units, free: dict[str, Interval]
) -> Scenario:
    injections = {id: _tidy(-value * units.m3_per_s) for id, value in demands.items() if value}
    if len(free) > 1:
        return Scenario(name, injections, free)
    supply = -sum(injections.values())
    return Scenario(name, injections | {id: supply for id in free if supply})


def _node(
    project: Project, index: int, units: en.Units, heads: dict[str, float], highest_m: float
) -> Node:
    id = project.text("getnodeid", index)
    height_m = _tidy(project.number("getnodevalue", index, en.ELEVATION) * units.m)
    if project.integer("getnodetype", index) == en.RESERVOIR:
        height_m = heads[id]
    try:
        x, y = project.get("getcoord", index, kinds="dd")
    except EpanetError:  # the toolkit's way to say that the node has none
        x = y = None
    if id in heads:
        return Node(id, heads[id], heads[id], x, y, height_m)
    # A junction above every source cannot be served, which is an answer and not a fault.
    return Node(id, height_m, highest_m if height_m < highest_m else height_m + 1, x, y, height_m)


def _pipe(project: Project, index: int, units: en.Units, fluid: Water) -> Pipe:
    start, end = (
        project.text("getnodeid", node) for node in project.get("getlinknodes", index, kinds="ii")
    )
    diameter = project.number("getlinkvalue", index, en.DIAMETER)
    is_placeholder = isclose(diameter, PLACEHOLDER_MM, rel_tol=1e-6)  # in inches too
    roughness = project.number("getlinkvalue", index, en.ROUGHNESS)
    if fluid.is_darcy_weisbach and units.m == FOOT_M:
        roughness *= FOOT_M  # from thousandths of a foot
    return Pipe(
        id=project.text("getlinkid", index),
        from_node=start,
        to_node=end,
        length_km=_tidy(project.number("getlinkvalue", index, en.LENGTH) * units.m / 1e3),
        diameter_mm=PLACEHOLDER_MM if is_placeholder else _tidy(diameter * units.mm),
        roughness=_tidy(roughness),
        placeholder=is_placeholder,
        check_valve=project.integer("getlinktype", index) == en.CVPIPE,
        closed=project.number("getlinkvalue", index, en.INITSTATUS) == en.CLOSED,
    )


def _simplifications(project: Project, demands: Demands, scenarios: Sequence[str]) -> Iterator[str]:
    if tanks := _sources(project, en.TANK):
        yield f"The tanks {listed(tanks)} stay at their initial level, and can both fill and drain."
    reservoirs = _sources(project, en.RESERVOIR)
    if varying := [
        id for id, i in reservoirs.items() if project.number("getnodevalue", i, en.PATTERN)
    ]:
        yield f"The reservoirs {listed(varying)} stay at the head that they have at time zero."
    if demands.vary and not scenarios:
        hours, minutes = divmod(demands.peak_time_s() // 60, 60)
        yield (
            f"The demands are those at time zero. They are greatest at {hours}:{minutes:02}; "
            "design for that with --scenario peak."
        )
    if project.get("getqualtype", kinds="ii")[0] != en.NO_QUALITY:
        yield "Water quality is not modelled."
    if any(project.integer("getvertexcount", link) for link in project.indices(en.LINKCOUNT)):
        yield "Pipes are drawn straight: their [VERTICES] are not kept."
