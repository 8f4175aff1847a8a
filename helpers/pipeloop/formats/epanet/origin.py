"""What a case keeps of its .inp file, and the scenarios that are snapshots of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isclose

import numpy as np

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.runs import Run, Step
from pipeloop.formats.epanet.source import Source
from pipeloop.formats.units import without_noise
from pipeloop.network.case import Case, Scenario
from pipeloop.network.elements import Element, Node, Pipe

AT_LEVEL_M = 1e-6  # a tank this near to its lowest or highest level is there
LEAST_OPENING = 1e-6  # of a positional valve, as in EPANET


@dataclass(frozen=True, eq=False)
class Origin:
    """`Case.origin` of an .inp."""

    source: Source
    network: Case  # as read, with the scenarios at scale 1
    times_s: Mapping[str, int]  # of the scenarios
    is_whole_run: bool
    duration_s: int
    units: en.Units
    customers: frozenset[str]  # the junctions with a demand at any time
    openings: Mapping[str, tuple[tuple[float, float], ...]]  # the curves of positional valves
    closed_at_start: frozenset[str]  # pipes
    has_tanks: bool
    has_pressure_controls: bool
    has_state_rules: bool  # rules that watch more than the clock

    def depends_on_design(self, time_s: int) -> bool:
        """Whether other pipes could give other tank levels, statuses or settings at this time."""
        is_later = time_s > 0 and (self.has_tanks or self.has_state_rules)
        return is_later or self.has_pressure_controls

    def snapshot(self, name: str, run: Run, step: Step) -> Scenario:
        """A step as a scenario. The run may be that of a design, with further nodes and pipes."""
        known = self.network.node_by_id
        demands = zip(run.nodes[: run.junction_count], step.demands.tolist(), strict=False)
        injections = {id: tidy(-demand) for id, demand in demands if demand}
        heads = {
            id: tidy(float(step.heads[node]))
            for node, id in enumerate(run.nodes)
            if node >= run.junction_count
        }
        free = dict.fromkeys(heads, (-inf, inf))
        if len(heads) == 1 and not any(node.emitter_coefficient for node in known.values()):
            supply, free = -sum(injections.values()), {}
            injections |= {id: supply for id in heads if supply}
        statuses, settings = self._operation(run, step)
        tanks = run.tanks.items()
        return Scenario(
            name,
            injections,
            free,
            {id: (head, head) for id, head in heads.items()},
            statuses=statuses,
            settings=settings,
            empty_tanks=tuple(id for id, t in tanks if heads[id] <= t.lowest_m + AT_LEVEL_M),
            full_tanks=tuple(
                id
                for id, t in tanks
                if heads[id] >= t.highest_m - AT_LEVEL_M and not t.can_overflow
            ),
        )

    def _operation(self, run: Run, step: Step) -> tuple[dict[str, str], dict[str, float]]:
        """The statuses and settings that differ from those with which the file starts."""
        statuses, settings = {}, {}
        for link in np.flatnonzero(run.controlled | (run.kinds > en.PIPE)).tolist():
            arc = self.network.arc_by_id.get(run.links[link])
            if isinstance(arc, Pipe) and not arc.check_valve:
                is_closed = step.statuses[link] == en.STATE_CLOSED
                if is_closed != arc.closed:
                    statuses[arc.id] = "closed" if is_closed else "open"
            elif isinstance(arc, Element):
                status = _status(run, step, link)
                if arc.power_kw and step.statuses[link] == en.STATE_STALLED:
                    status = "closed"  # once EPANET finds it without flow, it never restarts it
                if status != (*arc.modes, "active")[0]:
                    statuses[arc.id] = status
                opening = self.openings.get(arc.id)
                setting = setting_of(arc, step.settings[link], run.units, opening)
                if status == "active" and setting is not None and setting != arc.setting:
                    settings[arc.id] = setting
        return statuses, settings


def _status(run: Run, step: Step, link: int) -> str:
    """What the file and its controls have made of a pump or valve, whatever the flow then does."""
    kind, state, setting = run.kinds[link], step.statuses[link], step.settings[link]
    follows_setting = bool(setting) or run.set_to_zero[link] or state > en.STATE_OPEN
    if kind == en.PUMP:
        return "active" if setting and state != en.STATE_CLOSED else "closed"
    if state == en.STATE_CLOSED and not (kind in (en.PRV, en.PSV) and follows_setting):
        return "closed"
    return "active" if follows_setting or kind == en.GPV else "open"


def setting_of(
    element: Element, value: float, units: en.Units, opening: Sequence[tuple[float, float]] | None
) -> float | None:
    """EPANET's setting in our units. A positional valve's becomes a loss coefficient."""
    if element.kind == "general_purpose_valve":
        return None
    if opening is not None:
        points = np.array([(0.0, 0.0), *opening, (100.0, 100.0)])
        share = float(np.interp(value, points[:, 0], points[:, 1])) / 100
        return tidy(element.minor_loss / min(max(share, LEAST_OPENING), 1.0) ** 2)
    return tidy(value * units.m3_per_s if element.kind == "flow_control_valve" else value)


def as_snapshot(case: Case, scenario: Scenario) -> Scenario:
    """The scenario with the heads of all its tanks and reservoirs, as `with_snapshots` takes it."""
    limits = {node.id: case.pressure_limits(node, scenario) for node in case.nodes}
    fixed = {id: (low, high) for id, (low, high) in limits.items() if low == high}
    return replace(scenario, pressure_limits={**scenario.pressure_limits, **fixed})


def with_snapshots(case: Case, snapshots: Sequence[Scenario]) -> Case:
    """The case with these scenarios, and with limits of tanks and reservoirs that span them."""
    heads: dict[str, list[float]] = {}
    for scenario in snapshots:
        for id, (low, high) in scenario.pressure_limits.items():
            if low == high:
                heads.setdefault(id, []).append(low)
    spans = {id: (min(own), max(own)) for id, own in heads.items() if len(own) == len(snapshots)}
    nodes = tuple(
        replace(n, pressure_min=spans[n.id][0], pressure_max=spans[n.id][1]) if n.id in spans else n
        for n in case.nodes
    )
    steady = {id for id, (low, high) in spans.items() if low == high}
    scenarios = tuple(
        replace(s, pressure_limits={k: v for k, v in s.pressure_limits.items() if k not in steady})
        for s in snapshots
    )
    return replace(case, nodes=nodes, scenarios=scenarios)


def vouched_for(case: Case) -> Case:
    """The case whose scenarios count as its file's, since they were made from that."""
    if not isinstance(case.origin, Origin):
        return case
    unscaled = tuple(scenario.scaled(1 / case.scale) for scenario in case.scenarios)
    network = replace(case.origin.network, nodes=case.nodes, scenarios=unscaled)
    return replace(case, origin=replace(case.origin, network=network, is_whole_run=False))


def origin_of(case: Case) -> Origin | None:
    """The case's file, unless more than limits, prices and the scale have changed since."""
    origin = case.origin
    if not isinstance(origin, Origin):
        return None
    read = origin.network
    scenarios = {scenario.name: scenario for scenario in read.scenarios}
    is_same = (
        (case.fluid, case.elements) == (read.fluid, read.elements)
        and list(map(_of_node, case.nodes)) == list(map(_of_node, read.nodes))
        and list(map(_of_pipe, case.pipes)) == list(map(_of_pipe, read.pipes))
        and all(
            s.name in scenarios and _is_same_snapshot(case, s, read, scenarios[s.name])
            for s in case.scenarios
        )
    )
    return origin if is_same else None


def _of_node(node: Node) -> tuple:
    return node.id, node.height_m, node.emitter_coefficient, node.emitter_exponent


def _of_pipe(pipe: Pipe) -> tuple:
    shape = pipe.length_km, pipe.diameter_mm, pipe.roughness, pipe.friction_factor, pipe.minor_loss
    state = pipe.check_valve, pipe.closed, pipe.build_cost
    return pipe.id, pipe.from_node, pipe.to_node, shape, state


def _is_same_snapshot(case: Case, scenario: Scenario, read: Case, snapshot: Scenario) -> bool:
    def operation(case: Case, s: Scenario) -> tuple:
        limits = (case.pressure_limits(node, s) for node in case.nodes)
        heads = [low if low == high else None for low, high in limits]
        return heads, s.free.keys(), s.injections.keys(), s.outages, s.statuses, s.settings

    return operation(case, scenario) == operation(read, snapshot) and all(
        isclose(value, case.scale * snapshot.injections[id], rel_tol=1e-9)
        for id, value in scenario.injections.items()
    )


def tidy(value: float) -> float:
    """Without the rounding noise of EPANET's way to its own units and back."""
    return without_noise(value, digits=13)
