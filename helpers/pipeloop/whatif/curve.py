"""Cost against demand, with the steps where the design changes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from threading import Event
from typing import TYPE_CHECKING, Any

from pipeloop import api
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.results.result import Result
from pipeloop.whatif.probe import checked_at, require_tolerance, solved_at

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Step:
    """One answer over a range of scales: the design sought at `start` still works at `end`."""

    start: float
    end: float
    result: Result


@dataclass(frozen=True, repr=False)
class CostCurve:
    """Nothing is known between the end of a step and the start of the next."""

    case: Case
    steps: tuple[Step, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each step, with the arcs on which its design differs from the one before."""
        import pandas as pd

        rows, before = [], set[tuple]()
        for step in self.steps:
            result, changed = step.result, ""
            if result.design is not None:
                now = {*result.design.pipes.items(), *((id,) for id in result.design.built)}
                ids = {entry[0] for entry in now ^ before}
                changed, before = ", ".join(id for id in self.case.arc_by_id if id in ids), now
            rows.append((step.start, step.end, result.status, result.cost, result.bound, changed))
        columns = ["from_scale", "to_scale", "status", "cost", "bound", "changed"]
        return pd.DataFrame(rows, columns=columns)

    def __repr__(self) -> str:
        return f"<CostCurve of {self.case.name}: {len(self.steps)} steps>"


def cost_curve(
    case: Case | api.NameOrPath,
    low: float,
    high: float,
    *,
    points: int = 30,
    tolerance: float = 1e-3,
    time_limit: float = 10.0,
    **options: Any,
) -> CostCurve:
    """The cheapest design from `low` to `high` times the demand.

    Each design is followed upwards, through `points` even intervals and then by bisection, to
    where it stops working; the next is sought just beyond. A step narrower than an interval can
    be skipped. `time_limit` holds for each solve, and `options` go to `pipeloop.solve`.
    """
    if not 0 < low < high < inf:
        raise InputError(f"The scales must be positive and rise, but go from {low} to {high}.")
    if points < 1:
        raise InputError(f"A curve needs at least one interval, not {points}.")
    require_tolerance(tolerance)
    case = api.load(case)
    grid = [low + (high - low) * index / points for index in range(1, points)] + [high]
    stop = options.get("stop") or Event()
    steps: list[Step] = []
    scale: float | None = low
    while scale is not None and not stop.is_set():
        result = solved_at(case, scale, {**options, "time_limit": time_limit})
        ahead = [point for point in grid if point > scale]
        step, gives_out = Step(scale, scale, result), scale
        if result.design is not None and not (result.problem.task == "split" and result.cost):
            step, gives_out = _followed(step, ahead, tolerance, time_limit)
        if steps and result.design is None and steps[-1].result.status == result.status:
            step = replace(steps.pop(), end=step.end)
        steps.append(step)
        scale = max(gives_out, ahead[0]) if ahead and step.end < high else None
    return CostCurve(case, tuple(steps))


def _followed(
    step: Step, ahead: list[float], tolerance: float, time_limit: float
) -> tuple[Step, float]:
    """The step up to the last scale at which its design passes the check, and the next scale."""
    built = replace(step.result.problem, given=step.result.design)

    def works(scale: float) -> bool:
        return checked_at(built, scale / step.start, time_limit).status == "feasible"

    good = bad = step.start
    for bad in ahead:
        if not works(bad):
            break
        good = bad
    while bad > good * (1 + tolerance):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return replace(step, end=good), bad
