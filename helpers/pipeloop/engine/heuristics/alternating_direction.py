"""Choose all controls' modes at once, by a penalty alternating direction method.

After Geißler, Morsi, Schewe and Schmidt (2017): the LP pays for missing each control's mode, each
control then takes the mode that it misses by least, and a mode that is missed grows dearer.
"""

from dataclasses import replace

import numpy as np

from pipeloop.engine.heuristics.context import Context
from pipeloop.engine.jit import Floats
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.params import SLP_PENALTY
from pipeloop.engine.slp.linearisation import Linearisation
from pipeloop.engine.slp.solver import SuccessiveLp

FIRST_PRICE, LEAST_PRICE = 0.1, 1e-2
PRICE_SPREAD = 0.7, 1.4  # so that two runs from one point part ways
LEAST_STEPS, CONTROLS_PER_FURTHER_STEP = 30, 2
NO_MISS, INERTIA = 1e-7, 1e-9
GROWTH, DECAY = 2.0, 0.9
LEAST_RADIUS = 0.2  # of a flow, so that the point can follow the modes


def run(context: Context, slp: SuccessiveLp) -> None:
    steps = LEAST_STEPS + slp.linear.switchable // CONTROLS_PER_FURTHER_STEP
    choose_modes(slp, context.random, steps)


def choose_modes(slp: SuccessiveLp, random: np.random.Generator, max_steps: int) -> None:
    """Change the modes until the LPs' point lies in all of them, or the steps run out."""
    linear, network = slp.linear, slp.linear.network
    controls = np.flatnonzero(linear.is_control)
    rank = np.arange(linear.mode_count.max())
    modes = linear.first_mode[controls, None] + np.minimum(
        rank, linear.mode_count[controls, None] - 1
    )
    is_candidate = np.array([network.links[link].members[0].is_candidate for link in controls])
    is_built = slp.solution.mode[:, controls, None] > 0
    allowed = (rank < linear.mode_count[controls, None]) & (
        ~is_candidate[:, None] | (is_built == (rank > 0))
    )
    allowed &= linear.is_allowed[:, modes]
    price = FIRST_PRICE * random.uniform(*PRICE_SPREAD, allowed.shape)
    for step in range(max_steps):
        misses = _misses(linear, slp.solution, controls, modes)
        present = slp.solution.mode[:, controls, None] == rank
        chosen = np.where(allowed, price * misses - INERTIA * present, np.inf).argmin(axis=2)
        taken = chosen[..., None] == rank
        missing = taken & (misses > NO_MISS)
        mode = slp.solution.mode.copy()
        mode[:, controls] = chosen
        slp.solution = replace(slp.solution, mode=mode)
        if step > 3 and not missing.any():
            break
        price = np.where(
            missing, np.minimum(price * GROWTH, SLP_PENALTY), np.maximum(price * DECAY, LEAST_PRICE)
        )
        slp.mode_price = np.full(mode.shape, SLP_PENALTY)
        slp.mode_price[:, controls] = price[taken].reshape(chosen.shape)
        slp.flow_radius = np.maximum(slp.flow_radius, LEAST_RADIUS)
        slp.step()
    slp.mode_price = None


def _misses(
    linear: Linearisation, solution: Solution, controls: np.ndarray, modes: np.ndarray
) -> Floats:
    """[scenario, control, mode]: how far the solution's point lies outside each mode."""
    network = linear.network
    pressure = network.pressure_law.pressure(solution.potential / network.weight)
    point = np.stack([solution.flow, pressure[:, network.tail], pressure[:, network.head]], axis=2)[
        :, controls
    ]
    limits, (low, high) = linear.mode_limits[modes], linear.mode_flow[modes].transpose(2, 0, 1)
    excess = np.einsum("cmrk,sck->scmr", limits[..., :3], point) - limits[..., 3]
    flow = point[..., :1]
    return np.maximum(excess, 0).sum(axis=3) + np.maximum(np.maximum(low - flow, flow - high), 0)
