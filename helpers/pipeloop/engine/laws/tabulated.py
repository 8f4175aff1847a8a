"""Any smooth function in pieces, as a table of polynomials: values, enclosures and minima.

A curve is known by the number of its first segment. As in `power_law`, a `Charge` (a, b, m) is the
Lagrangian term a·x + (b + m·x)·f(x), here along a tabulated f.
"""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Floats, Record, Records, kernel, leaf_kernel, record
from pipeloop.engine.laws.power_law import DROP, ENERGY, FLOW, Charge

DEGREE = 8
NO_CURVE = -1  # the power law

SEGMENT = record(
    start=float,
    end=float,
    last=int,  # the curve's last segment
    terms=(float, DEGREE + 1),  # of the polynomial in (x − start) / (end − start)
    end_value=float,
    end_slope=float,
    least_bend=float,  # bounds on the second derivative
    most_bend=float,
    is_break=bool,  # it starts at a kink, or bends the other way than the one before
)

STRETCHES, MOST_STRETCHES = 3, 20  # into which an enclosure cuts an interval, and with its breaks
MOST_POINTS = 3 * MOST_STRETCHES + 1
SHORT_STRETCH = 0.1  # of the interval; its energy is nearly linear
NEGLIGIBLE_STRETCH = 1e-4  # so a break this near to another stop is passed over
PRECISION = 1e-11  # of a minimum
ROOT_STEPS = 50  # a guard; about five are needed
SMALLEST_STEP = 1e-7  # of a segment, in the search for a minimum
LEVEL_STEPS = 8  # within a segment, towards a level; stopping short only keeps more of an interval


@leaf_kernel
def _segment_at(segments: Records, curve: int, x: float) -> int:
    low, high = curve, segments[curve].last
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if segments[middle].end <= x else (low, middle)
    return low


@kernel
def _on(segment: Record, x: float) -> tuple[float, float]:
    """The value and the slope. Beyond the segment its tangents go on."""
    terms, width = segment.terms, segment.end - segment.start
    if x >= segment.end:
        return segment.end_value + segment.end_slope * (x - segment.end), segment.end_slope
    t = (x - segment.start) / width
    if t <= 0:
        return terms[0] + terms[1] * t, terms[1] / width
    value, slope = terms[DEGREE], 0.0
    for power in range(DEGREE - 1, -1, -1):
        value, slope = value * t + terms[power], slope * t + value
    return value, slope / width


@leaf_kernel
def value_at(segments: Records, curve: int, x: float) -> tuple[float, float]:
    """The value and the slope."""
    return _on(segments[_segment_at(segments, curve, x)], x)


@kernel
def values_at(segments: Records, curves: np.ndarray, x: Floats) -> tuple[Floats, Floats]:
    """As `value_at`, for many. Where there is no curve, both are zero."""
    value, slope = np.zeros(len(x)), np.zeros(len(x))
    for k in range(len(x)):
        if curves[k] != NO_CURVE:
            value[k], slope[k] = value_at(segments, curves[k], x[k])
    return value, slope


@leaf_kernel
def inverse_at(segments: Records, curve: int, value: float) -> tuple[float, float]:
    """Of an increasing curve: two close arguments between which it has this value.

    Beyond the table, both are its end.
    """
    first, last = curve, segments[curve].last
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if segments[middle].end_value < value else (first, middle)
    segment = segments[first]
    low, high = segment.start, segment.end
    if not segment.terms[0] < value < segment.end_value:
        return (low, low) if value <= segment.terms[0] else (high, high)
    margin = params.RELATIVE_MARGIN * max(-low, high)
    x = low + (high - low) * (value - segment.terms[0]) / (segment.end_value - segment.terms[0])
    for _ in range(ROOT_STEPS):
        reached, slope = _on(segment, x)
        step = (value - reached) / slope
        if abs(step) <= margin:
            return x - 2 * margin, x + 2 * margin
        low, high = (x, high) if reached < value else (low, x)
        x = x + step if low < x + step < high else (low + high) / 2
    return low, high


@kernel
def _put(out: Floats, row: int, flow: float, drop: float, energy: float) -> int:
    out[row, FLOW], out[row, DROP], out[row, ENERGY] = flow, drop, energy
    return row + 1


@leaf_kernel
def _enclose_stretch(
    segments: Records, curve: int, low: float, high: float, both: bool, out: Floats, count: int
) -> int:
    """Add the stretch's end, and its tangents' crossing with one or `both` of their energies."""
    first, last = _segment_at(segments, curve, low), _segment_at(segments, curve, high)
    last -= last > first and high <= segments[last].start
    (at_low, low_slope), (at_high, high_slope) = (
        _on(segments[first], low),
        _on(segments[last], high),
    )
    width, turn = high - low, high_slope - low_slope
    run = width / 2
    if abs(turn) * width > PRECISION:
        run = min(max((high_slope * width - at_high + at_low) / turn, 0.0), width)
    drop = at_low + low_slope * run
    from_low = low * at_low + (at_low + low * low_slope) * run
    from_high = high * at_high - (at_high + high * high_slope) * (width - run)
    if both and abs(from_high - from_low) > PRECISION:
        count = _put(out, _put(out, count, low + run, drop, from_low), low + run, drop, from_high)
    elif abs(at_high - at_low) * width > PRECISION:
        count = _put(out, count, low + run, drop, (from_low + from_high) / 2)
    return _put(out, count, high, at_high, high * at_high)


@leaf_kernel
def enclose(
    segments: Records, curve: int, low: float, high: float, with_energy: bool, out: Floats
) -> int:
    """Points (flow, drop, energy) whose hull holds the curve between two flows, or very nearly.

    No bound rests on them: the LP only proposes duals.
    """
    number, width = _segment_at(segments, curve, low), high - low
    at_low = _on(segments[number], low)[0]
    count = _put(out, 0, low, at_low, low * at_low)
    if width <= params.NO_WIDTH * max(-low, high):
        return count
    here, least, left = low, NEGLIGIBLE_STRETCH * width, MOST_STRETCHES
    while here < high:
        stop = high
        while number < segments[curve].last and segments[number].end < high - least:
            number += 1
            segment = segments[number]
            if segment.is_break and segment.start > here + least and left > 2 * STRETCHES:
                stop = segment.start
                break
        parts = max(int(STRETCHES * (stop - here) / width + 0.5), 1) if with_energy else 1
        for part in range(parts):
            end = stop if part == parts - 1 else here + (stop - here) / (parts - part)
            both = with_energy and end - here > SHORT_STRETCH * width
            count = _enclose_stretch(segments, curve, here, end, both, out, count)
            here, left = end, left - 1
    return count


@kernel
def _charge_on(segment: Record, charge: Charge, x: float) -> tuple[float, float, float]:
    """The charge, its slope, and the slope of the curve."""
    (a, b, m), (value, slope) = charge, _on(segment, x)
    return a * x + (b + m * x) * value, a + m * value + (b + m * x) * slope, slope


@kernel
def _bends(
    segment: Record, charge: Charge, low: float, high: float, slope_at_low: float
) -> tuple[float, float]:
    """Bounds on the charge's second derivative (b + m·x)·f″ + 2·m·f′, by interval arithmetic."""
    _, b, m = charge
    least, most, near, far = segment.least_bend, segment.most_bend, b + m * low, b + m * high
    flattest = 2 * m * (slope_at_low + min(least, 0.0) * (high - low))
    steepest = 2 * m * (slope_at_low + max(most, 0.0) * (high - low))
    return (
        min(near * least, near * most, far * least, far * most) + min(flattest, steepest),
        max(near * least, near * most, far * least, far * most) + max(flattest, steepest),
    )


@kernel
def _valley(
    segment: Record,
    charge: Charge,
    low: float,
    high: float,
    falls: float,
    rises: float,
    bend: float,
) -> float:
    """A lower bound on a convex stretch with these slopes at its ends: the secant method."""
    best, before, x, slope_before, slope = -np.inf, low, high, falls, rises
    for _ in range(ROOT_STEPS):
        guess = x - slope * (x - before) / (slope - slope_before)
        before, slope_before, x = x, slope, guess if low < guess < high else (low + high) / 2
        value, slope, _ = _charge_on(segment, charge, x)
        low, high = (low, x) if slope > 0 else (x, high)
        doubt = min(abs(slope) * (high - low), slope * slope / (2 * bend))
        best = max(best, value - doubt)
        if doubt <= PRECISION + params.RELATIVE_MARGIN * abs(value):
            break
    return best


@kernel
def _least_on(segment: Record, charge: Charge, low: float, high: float, best: float) -> float:
    """The lesser of `best` and the charge's minimum. Stretches are halved until one is decided."""
    value, slope, curve_slope = _charge_on(segment, charge, low)
    best, step = min(best, value), high - low
    while low < high:
        end = min(low + step, high)
        end_value, end_slope, end_curve_slope = _charge_on(segment, charge, end)
        best, width = min(best, end_value), end - low
        least_bend, most_bend = _bends(segment, charge, low, end, curve_slope)
        floor = min(value, end_value) - max(most_bend, 0.0) * width * width / 8
        sway = min(least_bend, 0.0) * width
        if floor < best and slope + sway < 0 < end_slope - sway:
            if least_bend > 0:
                floor = _valley(segment, charge, low, end, slope, end_slope, least_bend)
            elif floor < best - PRECISION and width > SMALLEST_STEP * (segment.end - segment.start):
                step = width / 2
                continue
            best = min(best, floor)
        low, step, value, slope, curve_slope = end, 2 * width, end_value, end_slope, end_curve_slope
    return best


@leaf_kernel
def least_charge(segments: Records, curve: int, charge: Charge, low: float, high: float) -> float:
    """A nearly exact lower bound on the charge between two flows within the table."""
    number, best = _segment_at(segments, curve, low), np.inf
    while True:
        segment = segments[number]
        if high <= segment.end or number == segment.last:
            return _least_on(segment, charge, low, high, best)
        best = _least_on(segment, charge, low, segment.end, best)
        low, number = segment.end, number + 1


@leaf_kernel
def first_below(
    segments: Records, curve: int, charge: Charge, begin: float, end: float, level: float
) -> float:
    """Going from begin to end, a flow before which the charge is above the level; else NaN."""
    here, last = begin, _segment_at(segments, curve, end)
    first, direction = _segment_at(segments, curve, begin), 1 if end >= begin else -1
    for number in range(first, last + direction, direction):
        segment = segments[number]
        if _charge_on(segment, charge, here)[0] <= level:
            return here
        stop = end if number == last else segment.end if direction > 0 else segment.start
        above = level + PRECISION + params.RELATIVE_MARGIN * abs(level)
        if _least_on(segment, charge, min(here, stop), max(here, stop), above) > level:
            here = stop
            continue
        for _ in range(LEVEL_STEPS):
            middle = (here + stop) / 2
            if _least_on(segment, charge, min(here, middle), max(here, middle), above) > level:
                here = middle
            else:
                stop = middle
        return here
    return np.nan
