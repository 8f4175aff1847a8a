"""A design in linear time: each pipe minimises its cost plus a price on the energy that it loses.

The price is bisected down to the lowest at which the limits still hold.
"""

import numpy as np

from pipeloop.engine.heuristics.context import Context, Hint

LOWEST_PRICE, HIGHEST_PRICE = 1e-3, 1e7
BISECTIONS = 16


def run(context: Context, hint: Hint) -> None:
    network, choices, simulator = context.network, context.network.choices, context.simulator
    owner, first = network.member_of, choices.option_start[:-1]
    conductance = np.maximum(choices.conductance, 1e-30) + network.beside[:, owner]
    resistance, working = conductance**-network.alpha, hint.rounded(True)
    low, high = LOWEST_PRICE, HIGHEST_PRICE
    for _ in range(BISECTIONS):
        price, solution = (low * high) ** 0.5, working
        for _ in range(2):  # the flows follow the design
            lost = np.abs(solution.flow[:, network.link_of]) ** (network.alpha + 1)
            value = choices.cost + price * (lost[:, owner] * resistance).max(axis=0)
            is_best = value == np.minimum.reduceat(value, first)[owner]
            best = np.maximum.reduceat(is_best * np.arange(len(owner)), first)
            simulated = simulator.run(solution.with_options(best))
            solution = simulator.settled(solution.with_options(best), simulated)
        if simulated.passes:
            working, high = solution, price
            context.incumbent.keep(working)
        else:
            low = price
        context.clock.check()
