"""A design in EPANET's own run: its margins at each step, and the tanks that run empty."""

from collections.abc import Callable
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pipeloop.formats.epanet import codes as en
from pipeloop.formats.epanet.design_file import with_design
from pipeloop.formats.epanet.origin import Origin, origin_of
from pipeloop.formats.epanet.runs import Step, run
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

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


class DesignRun:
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


def whole_run(subject: Case | Result) -> "DataFrame":
    """EPANET's run of an .inp, as it stands or with a result's design: a row for each step.

    By hour: the junction nearest to its minimum with its pressure and margin, and each tank's water
    above its lowest level, as `level_m TANK`.
    """
    import pandas as pd

    if not isinstance(subject, Case | Result):
        raise arguments.fault("subject", "a Case or a Result", subject)
    problem = Problem(subject) if isinstance(subject, Case) else subject.problem
    design = Design() if isinstance(subject, Case) else subject.design or problem.given
    origin = origin_of(problem.case)
    if origin is None:
        raise InputError(f"{problem.case.name} is not an .inp as it was loaded, so it has no run.")
    if design is None:
        raise InputError("The result has no design to run. Give the case instead.")
    found = DesignRun(origin, problem, design)
    rows = [
        {
            "hour": step.time_s / 3600,
            "node": m.node,
            "pressure_m": m.pressure_m,
            "margin_m": m.margin_m,
        }
        | {f"level_m {id}": step.heads[t.node] - t.lowest_m for id, t in found.run.tanks.items()}
        for step, m in zip(found.steps, map(found.margin, found.steps), strict=True)
    ]
    return pd.DataFrame(rows).set_index("hour")
