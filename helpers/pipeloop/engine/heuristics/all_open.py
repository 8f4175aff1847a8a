"""The widest design with every valve open and every station bypassed, which can be simulated."""

from dataclasses import replace

import numpy as np

from pipeloop.engine.heuristics.context import Context, Hint
from pipeloop.engine.hydraulics.laplacian import at_given_modes
from pipeloop.engine.hydraulics.simulator import Simulator
from pipeloop.engine.model.links import Link


def run(context: Context, _: Hint) -> None:
    network = context.network
    modes = [_open_mode(link) for link in network.links]
    opened = replace(network, links=tuple(map(_with_one_mode, network.links, modes)))
    graph = at_given_modes(opened)
    if graph is None:
        return
    simulator = Simulator(opened, graph, context.clock)
    widest = opened.solution(network.widest_options())
    simulated = simulator.run(widest)
    if simulated.passes:
        settled = simulator.settled(widest, simulated)
        context.incumbent.keep(replace(settled, mode=settled.mode + np.array(modes)))


def _open_mode(link: Link) -> int:
    """Or else the last one, since a candidate's first is not to be built."""
    is_open = (number for number, mode in enumerate(link.modes) if mode.equality)
    return next(is_open, max(len(link.modes) - 1, 0))


def _with_one_mode(link: Link, number: int) -> Link:
    member = link.members[0]
    if member.allowed is None:
        return link
    one = replace(member, modes=(member.modes[number],), allowed=member.allowed[:, [number]])
    return link._replace(members=(one,))
