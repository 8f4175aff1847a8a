"""The most that a network carries, today or for a budget."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import inf
from threading import Event
from time import monotonic
from typing import Any, Literal

from pipeloop import api
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Progress
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result
from pipeloop.whatif.probe import FINEST_TOLERANCE, checked_at, solved_at

Verdict = Literal["fits", "fails", "undecided"]

SCAN_OCTAVES = 6  # the first scan tries 1/64 to 64 times the demand
MOST_OCTAVES = 20
FINEST_SCAN = 8  # points in an octave
TIME_SHARE = 0.1  # of the time limit, for each solve


@dataclass(frozen=True, repr=False)
class Capacity:
    """The answer of `most_carried`. A scale is a multiple of the case's demand.

    A smaller demand need not fit, and a narrow range of larger ones can go unnoticed: limits on
    flows and upper limits on pressures make feasibility rise and fall. Only `tried` is certain.
    """

    scale: float | None  # the largest that was found to fit
    fails_at: float | None  # the next one above it that is proven not to
    result: Result | None  # the checked design and state at `scale`
    tried: Mapping[float, Verdict]

    def __repr__(self) -> str:
        def scales(verdict: Verdict) -> list[float]:
            return [scale for scale, found in self.tried.items() if found == verdict]

        if self.scale is None:
            text = f"None of {len(self.tried)} scales tried was found to fit."
        else:
            text = f"Carries {self.scale:.5g} times the demand"
            above = self.fails_at
            text += "; no limit is proven." if above is None else f", and not {above:.5g} times."
            if gaps := [scale for scale in scales("fails") if scale < self.scale]:
                text += f" A smaller demand can fail too, as {max(gaps):.5g} times does."
        if undecided := scales("undecided"):
            text += f" Undecided: {len(undecided)}, from {undecided[0]:.5g} to {undecided[-1]:.5g}."
        return text


def most_carried(
    case: Case | api.NameOrPath,
    budget: float | None = None,
    *,
    tolerance: float = 1e-3,
    time_limit: float = 300.0,
    **options: Any,
) -> Capacity:
    """The largest multiple of the demand that fits today, or after spending at most `budget`.

    A scan in factors of two finds the highest scale that fits, and bisection refines it to the
    relative `tolerance`. No solve gets more than a tenth of the `time_limit`, and one that runs
    out of time counts as undecided. With a budget, `options` go to `pipeloop.solve`.
    """
    if budget is not None:
        budget = arguments.number("budget", budget, at_least=0, infinite=True)
    tolerance = arguments.number("tolerance", tolerance, at_least=FINEST_TOLERANCE, below=1)
    time_limit = arguments.number("time_limit", time_limit, above=0, infinite=True)
    if budget is None and options:
        raise InputError(f"Without a budget nothing is built. Leave out: {', '.join(options)}.")
    if options.keys() & {"progress", "stop"}:
        raise InputError("The search steers its solves itself. Leave out progress and stop.")
    case = api.load(case)
    as_it_is = Problem(case, given=Design())
    deadline = monotonic() + time_limit
    results: dict[float, Result] = {}

    def judge(scale: float) -> Verdict:
        seconds = min(deadline - monotonic(), TIME_SHARE * time_limit)
        if seconds <= 0:
            return "undecided"
        if budget is None:
            results[scale] = checked_at(as_it_is, scale, seconds)
        else:
            results[scale] = _solve_until_decided(case, scale, budget, seconds, options)
        return verdict_of(results[scale], inf if budget is None else budget)

    tried = search(judge, tolerance)
    best = max((scale for scale in tried if tried[scale] == "fits"), default=None)
    if best is None:
        return Capacity(None, None, None, tried)
    result = results[best]
    seconds = min(deadline - monotonic(), TIME_SHARE * time_limit)
    if budget is not None and result.status != "optimal" and seconds > 0:
        finished = solved_at(case, best, {**options, "time_limit": seconds})
        result = finished if verdict_of(finished, result.cost or 0.0) == "fits" else result
    fails_at = min((s for s in tried if s > best and tried[s] == "fails"), default=None)
    return Capacity(best, fails_at, result, tried)


def verdict_of(result: Result, budget: float) -> Verdict:
    """A scale fits if a checked design is within the budget, and fails only by a proof."""
    if result.design is not None and (result.cost or 0.0) <= budget:
        return "fits"
    if result.status == "infeasible" or (result.bound is not None and result.bound > budget):
        return "fails"
    return "undecided"


def search(judge: Callable[[float], Verdict], tolerance: float) -> dict[float, Verdict]:
    """Scan, then bisect, for the highest scale that fits. Returns every verdict on the way."""
    tried: dict[float, Verdict] = {}

    def first_with(verdict: Verdict, scales: Iterable[float]) -> float | None:
        for scale in scales:
            if scale not in tried:
                tried[scale] = judge(scale)
            if tried[scale] == verdict:
                return scale
        return None

    best, points = None, 1
    while best is None and points <= FINEST_SCAN:
        reach = SCAN_OCTAVES * points
        best = first_with("fits", (2 ** (k / points) for k in range(reach, -reach - 1, -1)))
        points *= 2
    if best is None:
        best = first_with("fits", (2.0**-k for k in range(SCAN_OCTAVES, MOST_OCTAVES + 1)))
    elif best == 2**SCAN_OCTAVES:
        first_with("fails", (2.0**k for k in range(SCAN_OCTAVES, MOST_OCTAVES + 1)))
    while best is not None and (scale := _next_scale(tried, tolerance)) is not None:
        tried[scale] = judge(scale)
    return dict(sorted(tried.items()))


def _next_scale(tried: Mapping[float, Verdict], tolerance: float) -> float | None:
    """The next bisection point: just above the best fit, or else just below the next failure."""
    best = max(scale for scale in tried if tried[scale] == "fits")
    scales = sorted(scale for scale in tried if scale >= best)
    failure = next((i for i, scale in enumerate(scales) if tried[scale] == "fails"), 1)
    for index in (1, failure):
        if index < len(scales) and scales[index] > scales[index - 1] * (1 + tolerance):
            return (scales[index] * scales[index - 1]) ** 0.5
    return None


def _solve_until_decided(
    case: Case, scale: float, budget: float, seconds: float, options: dict
) -> Result:
    """Solve only until a design is within the budget or the bound is beyond it."""
    decided = Event()

    def watch(progress: Progress) -> None:
        affordable = progress.cost is not None and progress.cost <= budget
        if affordable or (progress.bound is not None and progress.bound > budget):
            decided.set()

    return solved_at(
        case, scale, {**options, "time_limit": seconds, "progress": watch, "stop": decided}
    )
