"""The power law as a curve (flow, drop, energy = flow · drop): its enclosure, and minima along it.

The functions work on the *speed* u, the flow divided by the conductance. The drop is then
φ(u) = sign(u)·|u|^α, and a `Charge` (a, b, m) is the Lagrangian term a·u + (b + m·u)·φ(u).
"""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Floats, kernel

FLOW, DROP, ENERGY = range(3)  # the coordinates of a point; here the flow is a speed
STRETCHES = 3  # on each side of zero, where the energy counts
MOST_POINTS = 2 * STRETCHES + 4
SHORT_SIDE = 0.2  # of the largest speed; one stretch encloses it well enough
STRAIGHT = 1e-10  # an arc that leaves its chord by less is taken for the chord
VALLEY_STEPS, VALLEY_PRECISION = 40, 1e-9  # of Newton's method for a minimum
MARCHING_STEPS = 4  # towards a level; stopping short only keeps more of an interval

# Between knots this close, relatively, the exact formulas cancel and their limits take over.
CLOSE_FOR_SECANT, CLOSE_FOR_TANGENTS, CLOSE_FOR_PLANES = 1e-6, 1e-3, 1e-2

Charge = tuple[float, float, float]
Knot = tuple[float, float]  # a speed of at least zero, and its drop


@kernel
def drop_of(speed: float, alpha: float) -> float:
    """The drop at a flow of `speed` times the conductance."""
    return speed * (abs(speed) if alpha == 2 else abs(speed) ** (alpha - 1))


@kernel
def speed_of(drop: float, alpha: float) -> float:
    """The inverse of `drop_of`."""
    size = np.sqrt(abs(drop)) if alpha == 2 else abs(drop) ** (1 / alpha)
    return size if drop >= 0 else -size


@kernel
def _put(out: Floats, row: int, speed: float, drop: float, energy: float) -> int:
    out[row, FLOW], out[row, DROP], out[row, ENERGY] = speed, drop, energy
    return row + 1


@kernel
def _secants(first: Knot, last: Knot, alpha: float) -> tuple[float, float]:
    """The slopes of the drop and of the energy between two knots."""
    (u, at_u), (v, at_v) = first, last
    if alpha == 2:
        return u + v, u * u + u * v + v * v
    if v - u <= CLOSE_FOR_SECANT * v:
        slope = (at_u + at_v) / (u + v) if v > 0 else 0.0
        return alpha * slope, (alpha + 1) * slope * (u + v) / 2
    return (at_v - at_u) / (v - u), (v * at_v - u * at_u) / (v - u)


@kernel
def _blossom(first: Knot, middle: Knot, last: Knot, alpha: float) -> tuple[float, float, float]:
    """Where the curve's osculating planes at three knots meet: a control point of its spline."""
    (u, at_u), (v, _), (w, _) = first, middle, last
    k = (alpha + 1) / (alpha - 1)
    drop_slope, energy_slope = _secants(first, middle, alpha)
    speed = (u + v + w) / 3
    if alpha != 2 and w - u > CLOSE_FOR_PLANES * w:
        next_drop_slope, next_energy_slope = _secants(middle, last, alpha)
        speed = (next_energy_slope - energy_slope) / (next_drop_slope - drop_slope) / k
    drop = speed * drop_slope - energy_slope / k
    return speed, drop, k * u * drop + at_u * (u - k * speed)


@kernel
def _one_side(
    near: float, far: float, sign: float, stretches: int, alpha: float, out: Floats, count: int
) -> int:
    """Add the control points between two speeds of one sign, or else the tangents' crossing."""
    if stretches == 0:
        first, last = drop_of(near, alpha), drop_of(far, alpha)
        slope = alpha * first / near if near > 0 else 0.0
        speed = (near + far) / 2
        if alpha != 2 and far - near > CLOSE_FOR_TANGENTS * far:
            speed = (alpha - 1) * (last - first) / (alpha * last / far - slope)
        return _put(out, count, sign * speed, sign * (first + slope * (speed - near)), 0.0)
    step = (far - near) / stretches
    before = here = after = near, drop_of(near, alpha)
    for number in range(1, stretches + 2):
        if number <= stretches:
            after = near + number * step, drop_of(near + number * step, alpha)
        speed, drop, energy = _blossom(before, here, after, alpha)
        before, here = here, after
        count = _put(out, count, sign * speed, sign * drop, energy)
    return count


@kernel
def enclose_curve(low: float, high: float, alpha: float, with_energy: bool, out: Floats) -> int:
    """Points (speed, drop, energy) whose hull holds the curve between two speeds."""
    first, last = drop_of(low, alpha), drop_of(high, alpha)
    count = _put(out, 0, low, first, low * first)
    if high - low < params.NO_WIDTH * max(-low, high):
        return count
    count = _put(out, count, high, last, high * last)
    if (last - first) * (high - low) < STRAIGHT * max(-low, high):
        return count
    for near, far, sign in ((max(low, 0.0), high, 1.0), (max(-high, 0.0), -low, -1.0)):
        if far > near:
            stretches = STRETCHES if far - near > SHORT_SIDE * max(-low, high) else 1
            count = _one_side(near, far, sign, stretches if with_energy else 0, alpha, out, count)
    return count


@kernel
def _value_and_slope(charge: Charge, speed: float, alpha: float) -> tuple[float, float]:
    a, b, m = charge
    ratio = abs(speed) if alpha == 2 else abs(speed) ** (alpha - 1)
    return (a + (b + m * speed) * ratio) * speed, a + (alpha * b + (alpha + 1) * m * speed) * ratio


@kernel
def _stops(charge: Charge, begin: float, end: float, alpha: float) -> tuple[float, float, float]:
    """The ends of three stretches from begin to end, on each of which the charge bends one way."""
    _, b, m = charge
    turn = -b * (alpha - 1) / (m * (alpha + 1)) if m != 0 else 0.0
    low, high = min(begin, end), max(begin, end)
    first, second = min(max(min(turn, 0.0), low), high), min(max(turn, 0.0, low), high)
    return (first, second, end) if begin <= end else (second, first, end)


@kernel
def _is_convex(charge: Charge, speed: float, alpha: float) -> bool:
    _, b, m = charge
    return speed * (b * (alpha - 1) + m * (alpha + 1) * speed) > 0


@kernel
def _valley(charge: Charge, low: float, high: float, alpha: float) -> float:
    """A nearly exact lower bound on a convex stretch that first falls and then rises."""
    a, b, m = charge
    sign = 1.0 if low + high > 0 else -1.0
    if alpha == 2:  # the slope is a quadratic
        root = np.sqrt(max(b * b - 3 * sign * a * m, 0.0))
        speed = -a / (root + sign * b) if sign * b > 0 else (root - sign * b) / (3 * sign * m)
    else:
        speed = (low + high) / 2
    best = -np.inf
    for _ in range(VALLEY_STEPS):
        if not low <= speed <= high:
            speed = (low + high) / 2
        value, slope = _value_and_slope(charge, speed, alpha)
        low, high = (low, speed) if slope > 0 else (speed, high)
        doubt = abs(slope) * (high - low)
        best = max(best, value - doubt)
        if doubt <= VALLEY_PRECISION + params.RELATIVE_MARGIN * abs(value):
            break
        bend = alpha * abs(speed) ** (alpha - 2) * abs(b * (alpha - 1) + m * (alpha + 1) * speed)
        speed -= slope / bend
    return best


@kernel
def least_charge(charge: Charge, low: float, high: float, alpha: float) -> float:
    """A nearly exact lower bound on the charge between two speeds."""
    least, slope = _value_and_slope(charge, low, alpha)
    for stop in _stops(charge, low, high, alpha):
        if stop > low:
            value, next_slope = _value_and_slope(charge, stop, alpha)
            least = min(least, value)
            if slope < 0 < next_slope:
                least = min(least, _valley(charge, low, stop, alpha))
            low, slope = stop, next_slope
    return least


@kernel
def first_below(charge: Charge, begin: float, end: float, level: float, alpha: float) -> float:
    """Going from begin to end, a speed before which the charge is above the level; else NaN.

    Tangents lie below a convex stretch and chords below a concave one, so no step overshoots.
    """
    here = begin
    value, slope = _value_and_slope(charge, here, alpha)
    for stop in _stops(charge, begin, end, alpha):
        if value <= level:
            return here
        if stop == here:
            continue
        at_stop, slope_at_stop = _value_and_slope(charge, stop, alpha)
        convex = _is_convex(charge, (here + stop) / 2, alpha)
        for _ in range(MARCHING_STEPS):
            fall = -slope * (stop - here) if convex else value - at_stop
            if fall < value - level:
                break
            here += (stop - here) * (value - level) / fall
            value, slope = _value_and_slope(charge, here, alpha)
            if value <= level:
                return here
        else:
            return here
        here, value, slope = stop, at_stop, slope_at_stop
    return here if value <= level else np.nan
