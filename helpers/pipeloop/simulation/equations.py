"""Newton's method on a network's equations, in arrays."""

from dataclasses import dataclass

import numpy as np

from pipeloop.network.curves import Laws

DENSE_UNKNOWNS = 200  # below this a dense solve is faster, and SciPy need not be imported
MAX_STEPS = 100
PLAIN_STEPS = 3  # before any is shortened
SHORTENINGS = 30
CONVERGED = 1e-12  # the largest error of a law or a balance, relative to its terms
LEAST_SLOPE = 1e-14  # or the flow round a cycle of short pipes would be undetermined
DIVERGED = 1e100


@dataclass(frozen=True)
class Equations:
    """A balance at each node that is not held, and on each arc

        tail_gain · π[tail] − head_gain · π[head] = law(x), or offset + slope · x.

    The first is a conduit's, with gains of one. The second is a valve's, or anything's that is
    shut. Each connected part needs a held node, which takes up what its part does not balance.
    """

    tail: np.ndarray
    head: np.ndarray
    laws: Laws
    follows_law: np.ndarray
    tail_gain: np.ndarray
    head_gain: np.ndarray
    offset: np.ndarray
    slope: np.ndarray
    injection: np.ndarray
    held: np.ndarray  # for each node, whether its potential is given
    potential_scale: float
    flow_scale: float

    def drop(self, potential: np.ndarray) -> np.ndarray:
        return self.tail_gain * potential[self.tail] - self.head_gain * potential[self.head]

    def needed_drop(self, flow: np.ndarray) -> np.ndarray:
        return np.where(self.follows_law, self.laws.drop(flow), self.offset + self.slope * flow)

    def slopes(self, flow: np.ndarray, least_flow: np.ndarray) -> np.ndarray:
        """A power law is flat where nothing flows, so its slope is taken a little way off."""
        off_zero = np.where(np.abs(flow) < least_flow, least_flow, flow)
        slope = np.where(self.follows_law, self.laws.slope(off_zero), self.slope)
        return np.maximum(slope, LEAST_SLOPE * self.potential_scale / self.flow_scale)

    def outflow(self, flow: np.ndarray) -> np.ndarray:
        count = len(self.held)
        return np.bincount(self.tail, flow, count) - np.bincount(self.head, flow, count)


def solve(
    equations: Equations,
    potential: np.ndarray,
    flow: np.ndarray,
    least_flow: np.ndarray,
    first_flow: np.ndarray,
    tolerance: float = CONVERGED,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The flows and potentials, from a guess that has the held ones; and whether they converged.

    Flows and potentials are solved for together. Eliminating the flows would divide by each
    law's slope, which is zero on short pipes and wherever nothing flows. Slopes are taken at
    `least_flow` or more, and in the first step at `first_flow` or more.
    """
    for step in range(MAX_STEPS):
        law_error = equations.needed_drop(flow) - equations.drop(potential)
        imbalance = np.where(equations.held, 0.0, equations.injection - equations.outflow(flow))
        terms = np.abs(potential[equations.tail]) + np.abs(potential[equations.head])
        terms = np.maximum(terms / 2, np.abs(equations.offset)) + 1.0
        balanced = np.abs(imbalance) <= CONVERGED * np.abs(flow).max(initial=equations.flow_scale)
        if balanced.all() and (np.abs(law_error) <= tolerance * terms).all():
            return flow, potential, True
        slope = equations.slopes(flow, least_flow if step else first_flow)
        change = _newton_step(equations, slope, law_error, imbalance)
        if change is None:
            break
        change, potential = change[: len(flow)], potential + change[len(flow) :]
        if step >= PLAIN_STEPS and balanced.all():
            change *= _step_length(equations, flow, change, equations.drop(potential))
        flow = flow + change
    return flow, potential, False


def _step_length(
    equations: Equations, flow: np.ndarray, change: np.ndarray, drop: np.ndarray
) -> float:
    """Full steps can circle round a corner of a curve for ever.

    The true flows minimise a convex function whose gradient is the laws' errors, so a step is
    halved until that function no longer rises steeply at its end.
    """

    def rise(length: float) -> float:
        errors = equations.laws.drop(flow + length * change) - drop
        return float((errors * change)[equations.follows_law].sum())

    fall, length = -rise(0.0), 1.0
    for _ in range(SHORTENINGS):
        if fall <= 0 or rise(length) <= fall / 2:
            return length
        length /= 2
    return 1.0  # the errors are rounding


def _newton_step(
    equations: Equations, slope: np.ndarray, law_error: np.ndarray, imbalance: np.ndarray
) -> np.ndarray | None:
    """The change of the flows and then of the potentials; nothing if it cannot be computed."""
    arc = np.arange(len(slope))
    tail, head = len(arc) + equations.tail, len(arc) + equations.head
    held = len(arc) + np.flatnonzero(equations.held)
    tail_balances, head_balances = ~equations.held[equations.tail], ~equations.held[equations.head]
    weight = 1 / np.maximum(slope, 1.0)  # keeps the rows of very narrow pipes in scale
    blocks = [
        (arc, arc, -slope * weight),
        (arc, tail, equations.tail_gain * weight * tail_balances),
        (arc, head, -equations.head_gain * weight * head_balances),
        (tail, arc, 1.0 * tail_balances),
        (head, arc, -1.0 * head_balances),
        (held, held, np.ones(len(held))),
    ]
    rows, columns, values = (np.concatenate(part) for part in zip(*blocks, strict=True))
    try:
        change = _solve_linear(rows, columns, values, np.append(law_error * weight, imbalance))
    except (np.linalg.LinAlgError, RuntimeError):  # singular in floating point
        return None
    return change if np.abs(change).max() < DIVERGED else None


def _solve_linear(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, right: np.ndarray
) -> np.ndarray:
    size = len(right)
    if size < DENSE_UNKNOWNS:
        matrix = np.zeros((size, size))
        np.add.at(matrix, (rows, columns), values)
        return np.linalg.solve(matrix, right)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    matrix = csc_array((values, (rows, columns)), shape=(size, size))
    return splu(matrix, relax=1, panel_size=1).solve(right)  # too sparse for supernodes to pay
