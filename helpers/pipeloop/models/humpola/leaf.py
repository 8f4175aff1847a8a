"""The leaf problem (5.1), and a KKT point of its domain relaxation (5.2).

The paper hands (5.2) to Ipopt. But once the choices are fixed the flows are unique, the potentials
are known up to a constant, and the multipliers follow from the linear equations (5.3).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from pipeloop.models.humpola.graph import ExtendedGraph
from pipeloop.network.graph import connected_parts

TOLERANCE = 1e-7
NEWTON_STEPS = 100


@dataclass(frozen=True)
class KktPoint:
    """Arrays by arc or by node. A price is λ⁺ − λ⁻: 1 above the upper bound, −1 below the lower."""

    used: np.ndarray  # each arc's choice
    shift: np.ndarray  # y
    flow: np.ndarray  # x*
    potential: np.ndarray  # π*
    violation: float  # Σ Δ, which is zero if the leaf is feasible
    node_price: np.ndarray
    arc_price: np.ndarray
    dual_flow: np.ndarray  # μ_a
    dual_potential: np.ndarray  # μ_v


def kkt_point(
    graph: ExtendedGraph, used: np.ndarray, shift: np.ndarray | None = None
) -> KktPoint | None:
    """Solve (5.2) for these choices and shifts. None if no flow obeys the balances and laws."""
    shift = np.zeros(len(used)) if shift is None else shift
    shift = np.clip(shift, graph.shift_min[used], graph.shift_max[used])
    resistance, low, high = graph.resistance[used], graph.flow_min[used], graph.flow_max[used]
    closed = (resistance == 0) & (low == 0) & (high == 0)
    incidence = graph.incidence * ~closed
    flow = _flows(incidence, graph.injection, resistance, shift * ~closed, graph.alpha)
    if flow is None:
        return None
    drop = resistance * signed_power(flow, graph.alpha) + shift
    potential = _solve(incidence.T, drop)  # (5.2a)
    node_price = np.zeros(len(potential))
    for own in connected_parts(range(len(potential)), graph.ends[~closed].tolist()):
        bounds = graph.potential_min[own], graph.potential_max[own]
        potential[own], node_price[own] = _best_level(potential[own], *bounds)
    arc_price = 1.0 * (flow > high + TOLERANCE) - 1.0 * (flow < low - TOLERANCE)  # (5.4c), (5.4d)

    # (5.3): the dual flow runs from the nodes that are too high to those that are too low,
    # through a linear network whose resistances are the slopes of the pipe laws.
    slope = graph.alpha * resistance * np.abs(flow) ** (graph.alpha - 1)
    nothing = np.zeros((len(potential), len(potential)))
    system = np.block([[np.diag(slope + closed), -incidence.T], [incidence, nothing]])
    duals = _solve(system, np.concatenate([-arc_price, node_price]))
    violation = _excess(potential, graph.potential_min, graph.potential_max)
    violation += _excess(flow, low, high)
    shift = np.where(closed, graph.incidence.T @ potential, shift)
    dual_flow, dual_potential = np.split(duals, [len(used)])
    return KktPoint(
        used, shift, flow, potential, violation, node_price, arc_price, dual_flow, dual_potential
    )


def signed_power(values: np.ndarray, exponent: float) -> np.ndarray:
    return np.sign(values) * np.abs(values) ** exponent


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The smallest solution; all these systems are singular."""
    return np.linalg.lstsq(matrix, right)[0]


def _excess(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    return float(np.abs(values - np.clip(values, low, high)).sum())


def _flows(
    incidence: np.ndarray,
    injection: np.ndarray,
    resistance: np.ndarray,
    shift: np.ndarray,
    alpha: float,
) -> np.ndarray | None:
    """Newton's method on the flows around the cycles, until their drops add up to zero."""
    flow = _solve(incidence, injection)
    if not np.allclose(incidence @ flow, injection, rtol=0, atol=TOLERANCE):
        return None
    cycles = null_space(incidence)

    def mismatch(flow: np.ndarray) -> np.ndarray:
        return cycles.T @ (resistance * signed_power(flow, alpha) + shift)

    for _ in range(NEWTON_STEPS):
        error = np.linalg.norm(mismatch(flow))
        if error < TOLERANCE / 100:
            return flow
        slope = alpha * resistance * np.maximum(np.abs(flow), 1e-6) ** (alpha - 1)
        step = cycles @ _solve(cycles.T * slope @ cycles, -mismatch(flow))
        for length in 0.5 ** np.arange(40):
            if np.linalg.norm(mismatch(flow + length * step)) < error:
                flow = flow + length * step
                break
        else:
            return flow if error < TOLERANCE else None
    return None


def _best_level(
    potential: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The potentials, all moved alike so that they leave their bounds least, and their prices.

    The excess is Σ (|t − kink| / 2) plus a constant, so the best move t is a median of the kinks.
    """
    count = len(potential)
    kinks = np.concatenate([low - potential, high - potential])
    order = np.argsort(kinks, kind="stable")
    is_below = np.zeros(2 * count)
    is_below[order[:count]] = 1
    level = kinks[order[count - 1 : count + 1]].mean()
    return potential + level, is_below[count:] - (1 - is_below[:count])  # (5.4a), (5.4b)
