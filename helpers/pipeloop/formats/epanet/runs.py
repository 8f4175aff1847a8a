"""EPANET's own run of a file, step by step, so that patterns, controls and rules count."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import isclose
from typing import NamedTuple

import numpy as np

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.source import Source
from pipeloop.formats.epanet.toolkit import EpanetError, Project
from pipeloop.network.elements import PLACEHOLDER_MM
from pipeloop.network.errors import InputError
from pipeloop.network.graph import part_numbers

ACCURACY = 1e-5  # at EPANET's default of 1e-3, heads can be centimetres off
USUAL_ACCURACY = 1e-3
TRIALS, EXTRA_TRIALS = 100, 20  # in the extra ones, statuses no longer change
MAX_VALUES = 30_000_000  # steps times nodes and links: about 300 MB
LEAST_STAND_IN_MM = 300.0


class Step(NamedTuple):
    """The network from one time to the next, by node and by link, in m and m³/s."""

    time_s: int
    heads: np.ndarray
    demands: np.ndarray  # without emitters; for a tank or reservoir, what flows into it
    velocities: np.ndarray
    statuses: np.ndarray  # in EPANET's own codes
    settings: dict[
        int, float
    ]  # of pumps and valves, with pressures in m and flows in the file's unit
    has_converged: bool


class Tank(NamedTuple):
    node: int
    lowest_m: float  # as heads
    highest_m: float
    can_overflow: bool


@dataclass
class Run:
    nodes: list[str]
    links: list[str]
    junction_count: int  # they come first
    ends: np.ndarray  # of each link, as positions among the nodes
    kinds: np.ndarray
    controlled: np.ndarray  # whether a control or a rule names the link
    set_to_zero: np.ndarray  # valves that follow a setting of zero, which also means "none"
    tanks: dict[str, Tank]
    units: en.Units
    duration_s: int  # the file's own
    steps: list[Step] = field(default_factory=list)
    failure: str = ""  # why the steps end early

    def at(self, time_s: int) -> Step | None:
        """The step that holds at a time, if the run gets so far."""
        if self.failure and time_s > self.steps[-1].time_s:
            return None
        return next(step for step in reversed(self.steps) if step.time_s <= time_s)

    def supplied(self, step: Step) -> np.ndarray:
        """The nodes that open links join to a tank or reservoir. Other heads mean nothing."""
        is_open = step.statuses > en.STATE_CLOSED
        key = is_open.tobytes()
        if key not in self._supplied:
            parts = np.array(part_numbers(len(self.nodes), self.ends[is_open].tolist()))
            self._supplied[key] = np.isin(parts, parts[self.junction_count :])
        return self._supplied[key]

    @cached_property
    def _supplied(self) -> dict[bytes, np.ndarray]:
        return {}


def run(
    source: Source,
    until_s: int | None = None,
    *,
    stand_ins: bool = False,
    accuracy: float = ACCURACY,
    must_stop: Callable[[], bool] = bool,
) -> Run:
    """The run up to a time, or to the file's own end. Every junction gets its full demand.

    Pipes that are still to be sized are closed or, with `stand_ins`, as wide as the widest.
    """
    with source.opened() as project:
        found = _layout(project)
        _prepare(project, found, stand_ins)
        project.call("settimeparam", en.DURATION, found.duration_s if until_s is None else until_s)
        max_steps = MAX_VALUES // (len(found.nodes) + len(found.links))
        with project.hydraulics():
            time_s = 0
            while not found.failure:
                try:
                    has_converged = _solve(project, accuracy)
                except EpanetError:
                    has_converged = False
                    found.failure = f"EPANET cannot solve its equations at {clock(time_s)}"
                found.steps.append(_step(project, found, time_s, has_converged))
                length_s = 0 if found.failure else project.seconds("nextH")
                if not length_s:
                    break
                if must_stop() or len(found.steps) >= max_steps:
                    cause = "was stopped" if must_stop() else f"has more than {max_steps:,} steps"
                    found.failure = f"the run {cause}, and ends at {clock(time_s)}"
                time_s += length_s
    return found


def heads(source: Source, accuracy: float = ACCURACY) -> dict[str, float]:
    """Each node's head in m at time zero."""
    found = run(source, 0, accuracy=accuracy)
    if found.failure or not found.steps[0].has_converged:
        raise InputError(f"EPANET does not converge on {source.name}. Check its diameters.")
    return dict(zip(found.nodes, found.steps[0].heads.tolist(), strict=True))


def clock(time_s: int) -> str:
    """A time into the run, as 7:00 or 7:12:30."""
    minutes, seconds = divmod(time_s, 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def is_placeholder(diameter: float) -> bool:
    return isclose(diameter, PLACEHOLDER_MM, rel_tol=1e-6)  # in inches too


def _layout(project: Project) -> Run:
    nodes, links = project.indices(en.NODECOUNT), project.indices(en.LINKCOUNT)
    units, ids = project.units, [project.text("getnodeid", node) for node in nodes]
    tanks = {}
    for node in nodes:
        if project.integer("getnodetype", node) == en.TANK:
            bottom, low, high, overflows = (
                project.number("getnodevalue", node, code)
                for code in (en.ELEVATION, en.MINLEVEL, en.MAXLEVEL, en.CANOVERFLOW)
            )
            levels = (bottom + low) * units.m, (bottom + high) * units.m
            tanks[ids[node - 1]] = Tank(node - 1, *levels, bool(overflows))
    ends = [project.get("getlinknodes", link, kinds="ii") for link in links]
    controlled = np.zeros(len(links), dtype=bool)
    if project.indices(en.CONTROLCOUNT) or project.indices(en.RULECOUNT):
        controlled = project.link_values(en.LINK_INCONTROL) > 0
    is_active = project.link_values(en.INITSTATUS) == en.ACTIVE
    return Run(
        ids,
        [project.text("getlinkid", link) for link in links],
        len(nodes) - len(project.indices(en.TANKCOUNT)),
        np.array(ends, dtype=int).reshape(-1, 2) - 1,
        np.array([project.integer("getlinktype", link) for link in links]),
        controlled,
        is_active & (project.link_values(en.INITSETTING) == 0) & ~controlled,
        tanks,
        units,
        project.seconds("gettimeparam", en.DURATION),
    )


def _prepare(project: Project, layout: Run, stand_ins: bool) -> None:
    project.call("setdemandmodel", en.DDA, 0.0, 0.1, 0.5)
    project.call("setoption", en.PRESS_UNITS, float(en.METERS))
    project.call("setoption", en.TRIALS, max(project.number("getoption", en.TRIALS), float(TRIALS)))
    project.call("setoption", en.UNBALANCED, float(EXTRA_TRIALS))

    diameters = project.link_values(en.DIAMETER)
    widest = max(
        float(diameters[layout.kinds <= en.PIPE].max(initial=0)),
        LEAST_STAND_IN_MM / layout.units.mm,
    )
    for link in np.flatnonzero(layout.kinds <= en.PIPE).tolist():
        if is_placeholder(diameters[link]) and stand_ins:
            project.call("setlinkvalue", link + 1, en.DIAMETER, widest)
        elif is_placeholder(diameters[link]) and layout.kinds[link] == en.PIPE:
            project.call("setlinkvalue", link + 1, en.INITSTATUS, float(en.CLOSED))

    # EPANET cannot solve a part without a source, unless a closed pipe ties it to one.
    parts = part_numbers(len(layout.nodes), layout.ends.tolist())
    tied = set(parts[layout.junction_count :])
    for id, part in zip(layout.nodes, parts, strict=True):
        if part not in tied and layout.junction_count < len(parts):
            ends = (name.encode(project.encoding) for name in (id, layout.nodes[-1]))
            tie = project.integer("addlink", f"~tie-{part}".encode(), en.PIPE, *ends)
            project.call("setlinkvalue", tie, en.INITSTATUS, float(en.CLOSED))
            tied.add(part)


def _solve(project: Project, accuracy: float) -> bool:
    """Whether the step converges. Rounding keeps some networks from the accuracy that is asked."""
    for aim in sorted({accuracy, ACCURACY, USUAL_ACCURACY}):
        if aim >= accuracy:
            project.call("setoption", en.ACCURACY, aim)
            project.seconds("runH")
            if project.number("getstatistic", en.RELATIVEERROR) <= aim:
                return True
    return False


def _step(project: Project, layout: Run, time_s: int, has_converged: bool) -> Step:
    units, links = layout.units, len(layout.links)
    demands = project.node_values(en.FULLDEMAND)
    for node in range(layout.junction_count, len(demands)):
        demands[node] = project.number("getnodevalue", node + 1, en.DEMAND)
    others = np.flatnonzero(layout.kinds > en.PIPE).tolist()
    return Step(
        time_s,
        units.m * project.node_values(en.HEAD),
        units.m3_per_s * demands,
        (units.m * project.link_values(en.VELOCITY)[:links]).astype(np.float32),
        project.link_values(en.PUMP_STATE)[:links].astype(np.int8),  # it works for every link
        {link: project.number("getlinkvalue", link + 1, en.SETTING) for link in others},
        has_converged,
    )
