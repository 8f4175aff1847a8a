"""Fit the polynomials of `tabulated` to a flow law, or to any function that is smooth in pieces."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from math import ceil, comb, log

import numpy as np

from pipeloop.engine.jit import Flags, Floats, Records, kernel
from pipeloop.engine.laws.tabulated import DEGREE, SEGMENT
from pipeloop.network.curves import Curve, Parallel, Series

Sampler = Callable[[Floats], tuple[Floats, Floats]]  # from a parameter to arguments and values

NODES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2  # Chebyshev's, with both ends
LAST_TERM = 1e-9  # of a segment's values: its last Chebyshev term, of which the error is a tenth
LEAST_VALUE = 1e-15  # of the largest; smaller terms are rounding
KNOT_RATIO, KNOTS = 3**0.5, 32  # on either side of zero, where a power law needs ever more
MOST_SPLITS = 60
RANGE_STEP = 16.0  # tables cover a power of this, so that the solves of one network share them

# From a polynomial's terms to the Bernstein coefficients of its second derivative, which bound it.
_BERNSTEIN = np.array(
    [
        [
            k * (k - 1) * comb(i, k - 2) / comb(DEGREE - 2, k - 2) if k > 1 else 0.0
            for i in range(DEGREE - 1)
        ]
        for k in range(DEGREE + 1)
    ]
)


def fit(sample: Sampler, knots: Iterable[float], kinks: Iterable[float] = ()) -> Records:
    """Segments between the knots, each halved until its polynomial is as good as exact."""
    kinks = set(kinks)
    ends = np.array(sorted({*knots, *kinks}))
    low, high, floor = ends[:-1], ends[1:], 0.0
    done: list[tuple[Floats, Floats, Floats, Floats]] = []
    for splits in range(MOST_SPLITS + 1):
        x, y = sample(np.outer(low, 1 - NODES) + np.outer(high, NODES))
        floor = floor or LEAST_VALUE * np.abs(y).max()
        terms, is_exact = interpolate(np.ascontiguousarray(x), np.ascontiguousarray(y), floor)
        is_exact |= splits == MOST_SPLITS
        kept = is_exact & (x[:, -1] > x[:, 0])
        done.append((low[kept], x[kept, 0], x[kept, -1], terms[kept]))
        low, middle, high = low[~is_exact], (low + high)[~is_exact] / 2, high[~is_exact]
        if not len(low):
            break
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    parameter, start, end, terms = (np.concatenate(part) for part in zip(*done, strict=True))
    order = np.argsort(parameter)
    at_kink = np.array([value in kinks for value in parameter[order].tolist()])
    return _segments(start[order], end[order], terms[order], at_kink)


@kernel
def interpolate(x: Floats, y: Floats, floor: float) -> tuple[Floats, Flags]:
    """By rows: the polynomial through the points by divided differences, and if it is exact."""
    terms, is_exact = np.zeros(x.shape), np.ones(len(x), np.bool_)
    t, differences = np.empty(DEGREE + 1), np.empty(DEGREE + 1)
    for row in range(len(x)):
        width, size = x[row, DEGREE] - x[row, 0], max(abs(y[row, 0]), abs(y[row, DEGREE]))
        if width <= 1e-9 * abs(x[row, 0]):  # too short for its points to be told apart
            terms[row, 0], terms[row, 1] = y[row, 0], y[row, DEGREE] - y[row, 0]
            continue
        for k in range(DEGREE + 1):
            t[k], differences[k] = (x[row, k] - x[row, 0]) / width, y[row, k]
        for order in range(1, DEGREE + 1):
            for k in range(DEGREE, order - 1, -1):
                differences[k] = (differences[k] - differences[k - 1]) / (t[k] - t[k - order])
        for k in range(DEGREE, -1, -1):  # Horner's scheme, on whole polynomials
            for power in range(DEGREE, 0, -1):
                terms[row, power] = terms[row, power - 1] - t[k] * terms[row, power]
            terms[row, 0] = differences[k] - t[k] * terms[row, 0]
        last_terms = abs(differences[DEGREE]) / 2 ** (2 * DEGREE - 1)
        is_exact[row] = last_terms <= LAST_TERM * size + floor
    return terms, is_exact


def _segments(start: Floats, end: Floats, terms: Floats, at_kink: Flags) -> Records:
    segments, width = np.zeros(len(start), SEGMENT), end - start
    segments["start"], segments["end"], segments["terms"] = start, end, terms
    segments["end_value"] = terms.sum(axis=1)
    segments["end_slope"] = terms @ np.arange(DEGREE + 1) / width
    bends = terms @ _BERNSTEIN / width[:, None] ** 2
    segments["least_bend"], segments["most_bend"] = bends.min(axis=1), bends.max(axis=1)
    bend = bends.mean(axis=1)
    way = np.sign(bend) * (np.abs(bend) * width > LAST_TERM**0.5 * segments["end_slope"])
    segments["is_break"] = at_kink | (way * np.roll(way, 1) < 0)
    return segments


def scaled(segments: Records, argument: Floats, value: Floats) -> None:
    """Multiply each segment's arguments and values, in place."""
    for field in ("start", "end"):
        segments[field] *= argument
    segments["terms"] *= value[:, None]
    segments["end_value"] *= value
    segments["end_slope"] *= value / argument
    for field in ("least_bend", "most_bend"):
        segments[field] *= value / argument**2


def table_of(curve: Curve, largest_drop: float) -> Records:
    """A flow law's table, for all flows whose drop is within this much of zero."""
    return _table_of(curve, RANGE_STEP ** ceil(log(largest_drop, RANGE_STEP)))


@lru_cache(maxsize=4096)
def _table_of(curve: Curve, largest_drop: float) -> Records:
    if isinstance(curve, Parallel):  # flows add up at one drop, so that way is the cheap one

        def sample(at: Floats) -> tuple[Floats, Floats]:
            return curve.flow(at * np.abs(at)), at * np.abs(at)

        drops = np.concatenate([r * part.drop(np.array(part.breaks)) for r, part in curve.terms])
        kinks, ends = np.sign(drops) * np.abs(drops) ** 0.5, np.array([-1, 1]) * largest_drop**0.5
    else:

        def sample(at: Floats) -> tuple[Floats, Floats]:
            return at, curve.drop(at)

        parts = [part for _, part in curve.terms] if isinstance(curve, Series) else [curve]
        kinks = np.array([flow for part in parts for flow in part.breaks])
        largest_drop += 2 * abs(curve.drop(0.0))  # so that the table reaches past zero flow
        ends = curve.flow(np.array([-largest_drop, largest_drop]))
    kinks = kinks[(ends[0] < kinks) & (kinks < ends[1])]
    knots = np.outer(ends, KNOT_RATIO ** -np.arange(KNOTS)).ravel()
    first_kink = np.abs(kinks[kinks != 0]).min(initial=np.inf)
    if first_kink < np.inf:  # below it a law is laminar, or a line
        knots = knots[np.abs(knots) > first_kink]
    return fit(sample, [0.0, *knots.tolist()], kinks.tolist())
