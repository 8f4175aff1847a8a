"""A design in EPANET's own run: its margins at each step, and the tanks that run empty."""

from collections.abc import Callable
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.design_file import with_design
from pipeloop.formats.epanet.origin import Origin
from pipeloop.formats.epanet.runs import Step, run
from pipeloop.network.design import Design
from pipeloop.network.problem import Problem

AGREEMENT_M = 0.02  # how far EPANET's heads and ours may differ
VELOCITY_AGREEMENT = 1e-3  # relative
EMPTY_M = 1e-3  # EPANET rounds the moment at which a tank empties to a second


class Margin(NamedTuple):
    """How far a step's worst junction is inside its limits. Outside, it is negative."""

    step: Step
    node: str
    margin_m: float
    pressure_m: float
    side: str  # "minimum", "maximum" or "cut off", if no water gets there


class WholeRun:
    def __init__(
        self,
        origin: Origin,
        problem: Problem,
        design: Design,
        until_s: int | None = None,
        must_stop: Callable[[], bool] = bool,
    ) -> None:
        self.origin, self.case = origin, problem.case
        self.run = run(with_design(origin, problem, design), until_s, must_stop=must_stop)
        self.steps = self.run.steps
        # The junctions inside a partly looped pipe have no limits.
        junctions, known = self.run.nodes[: self.run.junction_count], self.case.node_by_id
        self.places = np.array([n for n, id in enumerate(junctions) if id in known], int)
        self.nodes = [known[junctions[place]] for place in self.places]

    def margin(self, step: Step) -> Margin:
        heads = step.heads[self.places]
        low, high, ground = self._limits
        is_supplied = self.run.supplied(step)[self.places]
        matters = is_supplied | (step.demands[self.places] != 0)
        # A maximum counts only once it is passed: most stand for no more than the highest source.
        margins = np.where(matters, np.where(heads > high, high - heads, heads - low), inf)
        if not matters.any():
            return Margin(step, "", inf, inf, "minimum")
        worst = int(margins.argmin())
        side = "maximum" if heads[worst] > high[worst] else "minimum"
        values = float(margins[worst]), float(heads[worst] - ground[worst])
        return Margin(
            step, self.nodes[worst].id, *values, side if is_supplied[worst] else "cut off"
        )

    def fastest(self, step: Step) -> tuple[str, float]:
        """The pipe of the highest velocity, and that in m/s."""
        velocities = np.where(self.run.kinds <= en.PIPE, step.velocities, 0.0)
        return self.run.links[int(velocities.argmax())], float(velocities.max())

    def is_too_fast(self, step: Step) -> bool:
        limit = self.case.velocity_max_m_per_s * (1 + VELOCITY_AGREEMENT)
        return limit < inf and self.fastest(step)[1] > limit

    @cached_property
    def emptied(self) -> dict[str, int]:
        """The tanks that fall to their lowest level, each with the first such step's index."""
        found = {}
        for id, tank in self.run.tanks.items():
            is_empty = np.array([s.heads[tank.node] for s in self.steps]) <= tank.lowest_m + EMPTY_M
            for index in np.flatnonzero(is_empty[1:] & ~is_empty[:-1])[:1]:
                found[id] = int(index) + 1
        return dict(sorted(found.items(), key=lambda item: item[1]))

    @cached_property
    def _limits(self) -> np.ndarray:
        """Those that hold without a fire."""
        scenarios = self.case.scenarios
        ordinary = next((s for s in scenarios if not s.any_velocity), scenarios[0])
        rows = [(*self.case.pressure_limits(node, ordinary), node.height_m) for node in self.nodes]
        return np.array(rows).reshape(-1, 3).T
