"""The energy balance of each block of cycles.

Two flows that meet the same demand differ by a circulation, and drops add up to zero round every
cycle. So Σ (flow − reference flow) · drop = 0 within each block. With flow · drop as one more
coordinate of the vertices this is linear, and it stops the hulls from acting as pumps or throttles.
A reservoir counts as an arc from the ground, whose drop is minus its head.
"""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Floats, Ints
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.graph import blocks_of_cycles
from pipeloop.network.graph import part_numbers, spanning_forest


class Balances(NamedTuple):
    """By scenario, for the links and then the nodes' supplies."""

    block: Ints  # numbered through all scenarios; −1 for none
    reference: Floats
    rows: int


def energy_balances(network: PresolvedNetwork) -> Balances:
    links, ground = len(network.links), network.node_count
    block = np.full((network.scenario_count, links + ground), -1)
    reference, count = np.zeros(block.shape), 0
    for scenario, (supply, potential) in enumerate(
        zip(network.supply, network.potential, strict=True)
    ):
        is_free = supply[:, 1] > supply[:, 0]
        free = np.flatnonzero(is_free)
        ends = network.ends + [(ground, node) for node in free.tolist()]
        place = np.concatenate([np.arange(links), links + free])
        excess = np.where(is_free, 0.0, supply[:, 0]).tolist()
        excess.append(0.0)
        forest = spanning_forest(range(ground + 1), ends)
        if len(free):
            excess[ground] = -sum(excess[node] for node in _fed_from_ground(ground, ends))
        for node, parent, arc in reversed(forest):
            if parent != node:
                reference[scenario, place[arc]] = excess[node] * (1 if ends[arc][0] == node else -1)
                excess[parent] += excess[node]
        own = np.array(blocks_of_cycles(forest, ends))
        for floating in own[links:][np.ptp(potential[free], axis=1) > params.FIXED_POTENTIAL]:
            own[own == floating] = -1  # supply · potential is not linear unless one is fixed
        kept = np.unique(own[own >= 0])
        block[scenario, place] = np.where(own >= 0, count + np.searchsorted(kept, own), -1)
        count += len(kept)
    return Balances(block, reference, count)


def _fed_from_ground(ground: int, ends: list[tuple[int, int]]) -> list[int]:
    component = part_numbers(ground + 1, ends)
    return [node for node in range(ground) if component[node] == component[ground]]
