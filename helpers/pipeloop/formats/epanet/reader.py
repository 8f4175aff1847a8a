"""An .inp file as a case. Its scenarios are snapshots of EPANET's own run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeloop.formats import files
from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet import parts
from pipeloop.formats.epanet.demands import Demands
from pipeloop.formats.epanet.origin import Origin, tidy, with_snapshots
from pipeloop.formats.epanet.runs import Run, Step, clock, run
from pipeloop.formats.epanet.source import Source, check_complete, metric_power_factor
from pipeloop.formats.epanet.toolkit import Project
from pipeloop.network.case import Case, Scenario
from pipeloop.network.errors import InputError, listed
from pipeloop.network.graph import connected_parts

WHOLE_RUN = "all"
HEADROOM_M = 1000.0  # what a fixed inflow or a pump of constant power may lift heads by
MAX_HELD_VALUES = 500_000  # the scenarios of a whole run, times its nodes


def read(path: Path, scenarios: Sequence[str]) -> Case:
    notes: list[str] = []
    source = Source.of(files.read_bytes(path), path.name, notes)
    notes.extend(check_complete(source))
    with source.opened() as project:
        if refused := list(_not_modelled(project)):
            raise InputError(*(f"{path.name}: {fault}" for fault in refused))
        demands = Demands(project)
        names = [name for name in dict.fromkeys(scenarios or ["base"]) if name != WHOLE_RUN]
        times_s = {name: demands.time_s(name, path.name) for name in names}
        notes.extend(_simplifications(project, source))
        network = _network(project, path)
        origin = _origin(project, source, network, demands, WHOLE_RUN in scenarios)
        highest_m = _highest_source_m(project, demands)

    until_s = max([*times_s.values(), origin.duration_s if origin.is_whole_run else 0])
    found = run(source, until_s, stand_ins=True)
    steps = {}
    if origin.is_whole_run:
        steps, network = _every_step(found, notes), _with_controlled_pipes_open(network, found)
        origin = replace(origin, network=network)
    for name, time_s in times_s.items():
        steps[name] = found.at(time_s) or _not_reached(path.name, name, found)
    snapshots = [origin.snapshot(name, found, step) for name, step in steps.items()]

    ceiling_m = highest_m + _lift_m(network, snapshots, bool(demands.junctions(-1)))
    case = with_snapshots(_with_limits(network, found, snapshots, ceiling_m), snapshots)
    times_s = {name: step.time_s for name, step in steps.items()} | times_s
    origin = replace(origin, network=case, times_s=times_s)
    notes.extend(_on_the_network(case, found))
    notes.extend(_on_the_times(origin, demands, found, steps, is_default=not scenarios))
    return replace(case, notes=tuple(notes), origin=origin)


def _not_modelled(project: Project) -> Iterator[str]:
    if not project.indices(en.TANKCOUNT):
        yield "it has no reservoir or tank. Add one, to supply the water."
    leaks = project.link_values(en.LEAK_AREA) + project.link_values(en.LEAK_EXPAN)
    if leaks.any():
        names = listed(project.text("getlinkid", i + 1) for i in np.flatnonzero(leaks).tolist())
        yield f"leakage is not modelled: pipes {names}. Give it as emitters, or as demands."
    if project.number("getoption", en.HEADLOSSFORM) == en.CM:
        yield "the Chezy-Manning law (C-M) is not modelled. Use Headloss H-W or D-W."


def _network(project: Project, path: Path) -> Case:
    """Without scenarios and limits."""
    units = parts.shown_units(project)
    project.call("setoption", en.PRESS_UNITS, float(en.METERS))
    water = parts.fluid(project)
    kinds = {link: project.integer("getlinktype", link) for link in project.indices(en.LINKCOUNT)}
    return Case(
        name=path.stem,
        fluid=water,
        nodes=tuple(parts.node(project, node) for node in project.indices(en.NODECOUNT)),
        pipes=tuple(parts.pipe(project, i, water) for i, kind in kinds.items() if kind <= en.PIPE),
        scenarios=(),
        elements=tuple(parts.element(project, i) for i, kind in kinds.items() if kind > en.PIPE),
        source=f"EPANET file {path.name}",
        loops_stay_open=True,
        units=units,
    )


def _origin(
    project: Project, source: Source, network: Case, demands: Demands, is_whole_run: bool
) -> Origin:
    def is_a(kind: int, node: int) -> bool:
        return node > 0 and project.integer("getnodetype", node) == kind

    controls = (
        project.get("getcontrol", i, kinds="iidid") for i in project.indices(en.CONTROLCOUNT)
    )
    watched_by_rules = {
        project.get("getpremise", rule, premise + 1, kinds="iiiiiid")[1]
        for rule in project.indices(en.RULECOUNT)
        for premise in range(project.get("getrule", rule, kinds="iiid")[0])
    }
    return Origin(
        source,
        network,
        times_s={},
        is_whole_run=is_whole_run,
        duration_s=demands.duration_s,
        units=project.units,
        customers=demands.junctions(+1),
        openings={
            project.text("getlinkid", link): curve
            for link in project.indices(en.LINKCOUNT)
            if (curve := parts.opening(project, link)) is not None
        },
        closed_at_start=frozenset(pipe.id for pipe in network.pipes if pipe.closed),
        has_tanks=any(is_a(en.TANK, node) for node in project.indices(en.NODECOUNT)),
        has_pressure_controls=any(is_a(en.JUNCTION, node) for *_, node, _ in controls),
        has_state_rules=bool(watched_by_rules - {en.R_SYSTEM}),
    )


def _every_step(found: Run, notes: list[str]) -> dict[str, Step]:
    """Of a long run in a large network, the first step and those of greatest demand."""
    steps = [step for step in found.steps if step.time_s <= found.duration_s]
    most = max(MAX_HELD_VALUES // len(found.nodes), 2)
    if len(steps) > most:
        notes.append(
            f"Of the run's {len(steps):,} steps, the case lists the first and the {most - 1} of "
            "greatest demand. A design for the .inp itself is still checked at every step."
        )
        later = sorted(steps[1:], key=lambda step: -step.demands[: found.junction_count].sum())
        steps = sorted([steps[0], *later[: most - 1]], key=lambda step: step.time_s)
    if found.failure:
        notes.append(f"Warning: in the network as it stands, {found.failure}.")
    return {clock(step.time_s): step for step in steps}


def _with_controlled_pipes_open(network: Case, found: Run) -> Case:
    """So that they are part of a design, whichever steps it is made for. Scenarios close them."""
    controlled = {found.links[link] for link in np.flatnonzero(found.controlled)}
    pipes = (replace(p, closed=False) if p.id in controlled else p for p in network.pipes)
    return replace(network, pipes=tuple(pipes))


def _not_reached(file: str, name: str, found: Run) -> Step:
    raise InputError(f'{file} does not reach "{name}": {found.failure}. Choose an earlier time.')


def _highest_source_m(project: Project, demands: Demands) -> float:
    """At any time, under any design."""
    heads = []
    for node in project.indices(en.NODECOUNT):
        kind = project.integer("getnodetype", node)
        height = project.number("getnodevalue", node, en.ELEVATION)
        if kind == en.TANK:
            heads.append(height + project.number("getnodevalue", node, en.MAXLEVEL))
        elif kind == en.RESERVOIR:
            pattern = demands.patterns[int(project.number("getnodevalue", node, en.PATTERN))]
            heads += [height * factor for factor in pattern]
    return tidy(max(heads) * project.units.m)


def _lift_m(network: Case, snapshots: Sequence[Scenario], has_inflows: bool) -> float:
    """More than pumps, breaker valves and inflows can raise a head above the highest source."""
    lift_m = HEADROOM_M * (has_inflows or any(e.power_kw for e in network.elements))
    for e in network.elements:
        setting = max([e.setting or 0.0, *(s.settings.get(e.id, 0.0) for s in snapshots)])
        if e.kind == "pump" and e.curve:  # a curve of one point shuts off a third above it
            lift_m += 1.5 * e.curve[0][1] * max(setting, 1.0) ** 2
        elif e.kind == "pressure_breaker_valve":
            lift_m += setting
    return tidy(lift_m)


def _with_limits(network: Case, found: Run, snapshots: list[Scenario], ceiling_m: float) -> Case:
    """A junction's head lies above its ground. A reservoir's ground is its lowest head."""
    nodes = []
    for position, node in enumerate(network.nodes):
        if position < found.junction_count:
            # A junction above every source cannot be served, which is an answer and not a fault.
            highest_m = ceiling_m if node.height_m < ceiling_m else node.height_m + 1
            node = replace(node, pressure_max=highest_m)
        elif node.id not in found.tanks:
            node = replace(node, height_m=min(s.pressure_limits[node.id][0] for s in snapshots))
        nodes.append(node)
    return replace(network, nodes=tuple(nodes))


def _simplifications(project: Project, source: Source) -> Iterator[str]:
    model, _, required, _ = project.get("getdemandmodel", kinds="iddd")
    if model == en.PDA:
        yield (
            "Warning: pressure-driven demand (PDA) is not modelled: every junction takes its full "
            f"demand. EPANET agrees once customers have the file's required pressure, {required:g}."
        )
    old = {row.word(0) for row in source.old_pumps}
    if old:
        yield (
            f"The pumps {listed(sorted(old))} are given by bare numbers, as in EPANET 1. They are "
            "read as EPANET 2.2 reads them; EPANET 2.3 does not."
        )
    if source.is_metric and metric_power_factor() != 1:
        powers = np.flatnonzero(project.link_values(en.PUMP_POWER)).tolist()
        if pumps := sorted({project.text("getlinkid", link + 1) for link in powers} - old):
            yield (
                f"Warning: EPANET 2.3 runs the pumps {listed(pumps)} with "
                f"{metric_power_factor():.3f} times the kW that the file states, and so does "
                "pipeloop. EPANET 2.2 does not. With a head curve, all agree."
            )
    if project.get("getqualtype", kinds="ii")[0] != en.NO_QUALITY:
        yield "Water quality is not modelled."


def _on_the_network(case: Case, found: Run) -> Iterator[str]:
    if placeholders := [pipe.id for pipe in case.pipes if pipe.placeholder]:
        yield (
            f"The diameter 0.0001 marks {listed(placeholders)} as still to be sized. "
            'They carry water only under the task "size".'
        )
    if closed := [
        p.id for p in case.pipes if p.placeholder and all(s.closes(p) for s in case.scenarios)
    ]:
        yield (
            f"Warning: the pipes to be sized {listed(closed)} are closed, so they carry no water "
            "at any size. Set their status to Open."
        )
    first, sources = case.scenarios[0], set(found.nodes[found.junction_count :])
    for state, effect, tanks in (
        ("empty", "give", first.empty_tanks),
        ("full", "take", first.full_tanks),
    ):
        if tanks:
            yield f"In {first.name}, the tanks {listed(tanks)} are {state}, and {effect} no water."
    links = [(pipe.from_node, pipe.to_node) for pipe in case.pipes if not first.closes(pipe)]
    links += [
        (e.from_node, e.to_node) for e in case.elements if first.element(e).modes != ("closed",)
    ]
    apart = (part for part in connected_parts(case.node_by_id, links) if sources.isdisjoint(part))
    if cut_off := [id for part in apart for id in part]:
        when = f" in {first.name}" if len(case.scenarios) > 1 else ""
        yield (
            f"Warning: the junctions {listed(cut_off)} have no source{when}: no open link leads "
            "to a reservoir or tank. Their pressures mean nothing."
        )


def _on_the_times(
    origin: Origin, demands: Demands, found: Run, steps: dict[str, Step], is_default: bool
) -> Iterator[str]:
    if demands.vary and is_default:
        peak = clock(demands.peak_time_s())
        yield (
            f"The demands are those at time zero. They are greatest at {peak}; "
            "design for that with --scenario peak, or for every hour with --scenario all."
        )
    if demands.vary and origin.is_whole_run and not origin.duration_s:
        yield "Warning: the file has patterns, but its run is time zero alone. Give it a Duration."
    if origin.has_tanks and not any(origin.times_s.values()):
        yield f"The tanks {listed(found.tanks)} stay at their initial level."
    unsettled = [name for name, step in steps.items() if not step.has_converged]
    if unsettled and any(map(origin.depends_on_design, origin.times_s.values())):
        yield f"Warning: EPANET does not converge at {listed(unsettled)}, so statuses are in doubt."
