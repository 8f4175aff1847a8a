"""Cost against demand, with the steps where the design changes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from threading import Event
from typing import TYPE_CHECKING, Any

from pipeloop import api
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.results.result import Result
from pipeloop.whatif.probe import FINEST_TOLERANCE, checked_at, solved_at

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
    """The steps in order of demand. Scales between two steps were not examined."""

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
    low = arguments.number("low", low, above=0)
    high = arguments.number("high", high, above=low)
    points = arguments.whole("points", points, at_least=1)
    tolerance = arguments.number("tolerance", tolerance, at_least=FINEST_TOLERANCE, below=1)
    time_limit = arguments.number("time_limit", time_limit, above=0, infinite=True)
    case = api.load(case)
    grid = [low + (high - low) * index / points for index in range(1, points)] + [high]
    stop = arguments.instance("stop", options.get("stop") or Event(), Event)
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
    """Extend a step while its design stays feasible. Also returns the first scale that fails."""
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
