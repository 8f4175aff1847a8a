"""A scenario before and after the design, also where limits are missed: its states and tables."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

from pipeloop import methods
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Arc, Pipe
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from pipeloop.results import readable
from pipeloop.results.result import Result
from pipeloop.results.tables import Table, pipe_velocities
from pipeloop.results.text import counted, shown, shown_word, titled
from pipeloop.simulation.newton import simulate
from pipeloop.verify.easing import Easing
from pipeloop.verify.shortfall import has_settings, missed_limits, unbalanced_share, widest_design

TODAY, BEFORE, AFTER, IN_FULL = "as it is", "before", "after", "expanded in full"
CUT_OFF = 1e-4  # a larger share of the flow that is out of balance does not reach its customer
NO_MINIMUM_M = 100.0  # a lowest head this far below the ground stands for none
NEW_LEVEL = 2.0  # a gas regulator that lowers the pressure by this factor starts a profile


@dataclass(frozen=True)
class Snapshot:
    """The state of one design. Where only shortfalls are known, it has those pressures alone."""

    name: str
    problem: Problem
    scenario: Scenario
    state: State

    @cached_property
    def missed(self) -> dict[str, float]:
        """The nodes outside their limits, each with the limit that it misses."""
        dry = dict.fromkeys(filter(self.is_dry, self.state.pressures), 0.0)
        return dry | missed_limits(self.problem.case, self.scenario, self.state.pressures)

    @cached_property
    def velocities(self) -> dict[str, float]:
        return pipe_velocities(
            self.problem, self.problem.given or Design(), self.scenario, self.state
        )

    def is_dry(self, id: str) -> bool:
        return self.problem.case.fluid.name == "gas" and self.state.pressures.get(id, 1.0) <= 0

    def pressure(self, id: str) -> float | str | None:
        """In the user's unit, as are the next."""
        value = shown(self.problem.case, "pressure", self.state.pressures.get(id), id)
        return readable.DRY if self.is_dry(id) else value

    def flow(self, arc: Arc) -> float | None:
        return shown(self.problem.case, "flow", self.state.flows.get(arc.id))

    def velocity(self, arc: Arc) -> float | None:
        return shown(self.problem.case, "velocity", self.velocities.get(arc.id))

    def loss(self, arc: Arc) -> float | None:
        """The fall in pressure or head along the flow."""
        flow, pressures = self.state.flows.get(arc.id), self.state.pressures
        if flow is None or self.is_dry(arc.from_node) or self.is_dry(arc.to_node):
            return None
        fall = pressures[arc.from_node] - pressures[arc.to_node]
        return shown(self.problem.case, "drop", fall if flow >= 0 else -fall)


class Stop(NamedTuple):
    """A node of a path, and the arc that leads to it."""

    node: str
    arc: str | None
    distance_km: float


@dataclass(frozen=True)
class Comparison:
    case: Case
    scenario: Scenario
    snapshots: tuple[Snapshot, ...]  # those that are known, the design's last

    def nodes(self) -> Table:
        """Each node's demand, minimum and pressures; those nearest to their minimum first."""
        case = self.case
        rows = [
            [id, shown(case, "flow", -self.scenario.injections.get(id, 0.0)), *self._levels(id)]
            for id in sorted(case.node_by_id, key=self._reserve)
        ]
        return Table(["node", titled(case, "demand", "flow"), *self._level_titles()], rows)

    def pipes(self) -> Table:
        """Each pipe's flow, velocity and loss. They include its loops."""
        case = self.case
        columns = ["pipe", "from", "to", *(titled(case, q, q) for q in ("length", "diameter"))]
        measures = [
            ("flow", "flow", Snapshot.flow),
            ("velocity", "velocity", Snapshot.velocity),
            ("loss", "drop", Snapshot.loss),
        ]
        columns += [title for word, unit, _ in measures for title in self._titles(word, unit)]
        rows = [
            [
                *(pipe.id, pipe.from_node, pipe.to_node, shown(case, "length", pipe.length_km)),
                None if pipe.is_unsized else shown(case, "diameter", pipe.diameter_mm),
                *(value(each, pipe) for _, _, value in measures for each in self.snapshots),
            ]
            for pipe in case.pipes
        ]
        return Table(columns, rows if self.snapshots else [])

    def profile(self) -> Table:
        case = self.case
        rows = [
            [id, arc, shown(case, "length", distance_km), *self._levels(id)]
            for id, arc, distance_km in self.critical_path
        ]
        return Table(
            ["node", "by", titled(case, "distance", "length"), *self._level_titles()], rows
        )

    def in_words(self) -> str:
        """How many nodes miss a limit, before and after."""
        return " ".join(
            f"{each.name.capitalize()}: limits are missed at {len(each.missed):,} of "
            f"{counted(len(self.case.nodes), 'node')}."
            if each.missed
            else f"{each.name.capitalize()}: every pressure is within its limits."
            for each in self.snapshots
        )

    @cached_property
    def critical_path(self) -> list[Stop]:
        """To the node that is nearest to its minimum, from the source that feeds it most."""
        if not self.snapshots or not self.snapshots[-1].state.flows:
            return []
        case, state = self.case, self.snapshots[-1].state
        feeds = defaultdict(list)
        for id, flow in state.flows.items():
            arc = case.arc_by_id[id]
            start, end = (arc.from_node, arc.to_node)[:: 1 if flow > 0 else -1]
            is_new_level = state.pressures[start] > NEW_LEVEL * state.pressures[end]
            is_regulator = case.fluid.name == "gas" and not isinstance(arc, Pipe) and is_new_level
            if flow and not is_regulator:
                feeds[end].append((abs(flow), id, start))
        if not feeds:
            return []
        node = min(feeds, key=self._reserve)
        reached_by: dict[str, str | None] = {}
        while node not in reached_by:
            fed = [feed for feed in feeds[node] if feed[2] not in reached_by]
            is_reservoir = bool(reached_by) and node in self.scenario.free
            _, reached_by[node], node = max(fed) if fed and not is_reservoir else (0, None, node)
        path, distance_km = [], 0.0
        for node, by in reversed(reached_by.items()):
            distance_km += getattr(case.arc_by_id.get(by or ""), "length_km", 0.0)
            path.append(Stop(node, by, distance_km))
        return path

    def minimum(self, id: str) -> float:
        node = self.case.node_by_id[id]
        low, _ = self.case.pressure_limits(node, self.scenario)
        return (
            -inf if self.case.fluid.name == "water" and low < node.height_m - NO_MINIMUM_M else low
        )

    def _reserve(self, id: str) -> tuple[bool, float]:
        """Sorts the nodes by their pressure above the minimum, and those that hold one last."""
        low, high = self.case.pressure_limits(self.case.node_by_id[id], self.scenario)
        pressures = self.snapshots[-1].state.pressures if self.snapshots else {}
        return low == high or id not in pressures, pressures.get(id, 0.0) - low

    def _levels(self, id: str) -> list[Any]:
        minimum = shown(self.case, "pressure", self.minimum(id), id)
        return [minimum, *(each.pressure(id) for each in self.snapshots)]

    def _level_titles(self) -> list[str]:
        minimum = titled(self.case, "minimum", "pressure")
        return [minimum, *self._titles(shown_word(self.case), "pressure")]

    def _titles(self, word: str, quantity: str) -> list[str]:
        names = [word if each.name == TODAY else f"{word} {each.name}" for each in self.snapshots]
        return [titled(self.case, name, quantity) for name in names]


def compare(subject: Case | Result, scenario: str | None = None, seconds: float = 0) -> Comparison:
    """Of the scenario that is named, or else the tightest.

    Where valves or stations must be set, a state that the result lacks takes a search. It gets
    `seconds`, and without them that state is left out.
    """
    if isinstance(subject, Case):
        chosen = subject.scenarios[0] if scenario is None else subject.scenario(scenario)
        today = _snapshot(TODAY, Problem(subject, given=Design()), chosen, seconds)
        return Comparison(subject, chosen, (today,) if today else ())

    case, problem = subject.case, subject.problem
    chosen = case.scenario(tightest_scenario(subject) if scenario is None else scenario)
    design = problem.given or subject.design
    name = IN_FULL if design is None else AFTER if design.pipes or design.built else TODAY
    # A plan's stations cut into pipes, so leaving them out does not give the old network.
    has_stations = "measures" in subject.extras and problem.controls
    is_new = problem.task == "size" and any(pipe.placeholder for pipe in case.pipes)
    before = after = None
    if name != TODAY and not is_new and not has_stations:
        before = _snapshot(BEFORE, Problem(case, given=Design()), chosen, seconds)
    if chosen.name in subject.states:
        after = Snapshot(name, replace(problem, given=design), chosen, subject.states[chosen.name])
    elif subject.status == "infeasible":
        widest = replace(problem, given=widest_design(problem))
        known = {s.node: s.pressure for s in subject.shortfalls if s.scenario == chosen.name}
        after = _snapshot(name, widest, chosen, seconds)
        if known and not after:
            after = Snapshot(name, widest, chosen, State({}, known))
    return Comparison(case, chosen, tuple(filter(None, (before, after))))


def _snapshot(name: str, problem: Problem, scenario: Scenario, seconds: float) -> Snapshot | None:
    """None if no settings are found, or if some demand is cut off."""
    if has_settings(problem, scenario):
        easing = Easing(problem, Settings(time_limit_s=seconds), methods.run)
        found = easing.least_short_state(scenario)
        return Snapshot(name, problem, scenario, found) if found else None
    state = simulate(problem, problem.given or Design(), scenario)
    if unbalanced_share(problem.case, scenario, state) > CUT_OFF:
        return None
    return Snapshot(name, problem, scenario, state)


def tightest_scenario(result: Result) -> str:
    """The scenario with the worst shortfall, or the one nearest to a lowest pressure."""
    if result.shortfalls:
        return result.shortfalls[0].scenario
    nearest = readable.reserves(result)
    return nearest[0][1] if nearest else result.case.scenarios[0].name
