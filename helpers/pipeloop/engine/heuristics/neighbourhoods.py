"""Large neighbourhood search: free a random region, and hold the rest near the incumbent."""

import numpy as np

from pipeloop.engine.heuristics.context import Context, Tree
from pipeloop.engine.jit import Flags, Floats
from pipeloop.engine.model.arrays import Domain
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.solution import Solution
from pipeloop.graph import incidence

MODES, FLOWS, CONDUCTANCES = range(3)  # what is held
FIRST_SHARES = {MODES: 0.02, FLOWS: 0.1, CONDUCTANCES: 0.3}  # of the links, that are free
LEAST_SHARE, MOST_SHARE = 0.02, 0.8
GROW, SHRINK = 1.4, 0.75  # a kind's region, when its search has ended early or has not
FLOW_RADII, LEAST_FLOW = (0.1, 0.3), 0.01
BASE_INTEREST = 0.3  # of the mean conflict score, so that any link can be a centre
FRONT_WIDTH = 4  # a region grows from one of its oldest nodes, and so stays compact
NODES = 60
TIE = 1e-12  # between two distances, or two scores of zero


class Neighbourhoods:
    def __init__(self, network: PresolvedNetwork) -> None:
        self.network, self.random = network, np.random.default_rng(0)
        passive, active = [FLOWS, CONDUCTANCES], [MODES, FLOWS, MODES, CONDUCTANCES]
        self.kinds = passive if network.is_passive else active
        self.share, self.turn = dict(FIRST_SHARES), -1

    def run(self, context: Context, tree: Tree) -> None:
        assert tree.root is not None and context.incumbent.solution is not None
        self.turn += 1
        kind, domain = self.kinds[self.turn % len(self.kinds)], tree.root.domain.copy()
        interest = tree.conflicts().reshape(self.network.scenario_count, -1).sum(axis=0)
        free = self._region(interest, self.share[kind])
        self._hold(kind, ~free, tree.formulation, domain, context.incumbent.solution)
        is_exhausted = tree.search_aside(domain, tree.root.start, NODES, dives=False)
        share = self.share[kind] * (GROW if is_exhausted else SHRINK)
        self.share[kind] = min(max(share, LEAST_SHARE), MOST_SHARE)

    def _hold(
        self, kind: int, links: Flags, formulation: Formulation, domain: Domain, best: Solution
    ) -> None:
        network, model = self.network, formulation.model
        start = domain.start[: len(model.arcs) + 1]
        arc = np.repeat(np.arange(len(model.arcs)), np.diff(start))
        ids, bounds = domain.ids[: len(arc)], domain.bounds[: len(arc)]
        held = np.tile(links, network.scenario_count)[arc]
        is_control = model.arcs["inlet_row"][arc] >= 0
        is_other_mode = formulation.options.mode[ids] != best.mode.ravel()[arc]
        distance = (is_control & is_other_mode).astype(float)
        if kind == CONDUCTANCES:
            own = network.by_link(network.operated(best).conductance).ravel()[arc]
            narrow = model.options["fixed"][ids] + bounds["g1_min"] + bounds["g2_min"]
            wide = model.options["fixed"][ids] + bounds["g1_max"] + bounds["g2_max"]
            distance += ~is_control * np.maximum(np.maximum(narrow - own, own - wide), 0)
        far = held & (distance > np.minimum.reduceat(distance, start[:-1])[arc] + TIE)
        if kind == FLOWS:
            flow, near = best.flow.ravel()[arc], held & ~is_control
            radius = self.random.choice(FLOW_RADII) * (np.abs(flow) + LEAST_FLOW)
            np.maximum(bounds["flow_min"], flow - radius, out=bounds["flow_min"], where=near)
            np.minimum(bounds["flow_max"], flow + radius, out=bounds["flow_max"], where=near)
        bounds["flow_min"][far], bounds["flow_max"][far] = 1.0, -1.0

    def _region(self, interest: Floats, share: float) -> Flags:
        """Links that grow at random from one or two centres, drawn by their interest."""
        network, random = self.network, self.random
        touching = incidence(network.node_count, network.ends)
        region = np.zeros(len(network.links), np.bool_)
        weight = interest + BASE_INTEREST * interest.mean() + TIE
        centres = random.choice(len(region), random.integers(1, 3), p=weight / weight.sum())
        front, missing = network.tail[centres].tolist(), share * len(region)
        while front and missing > 0:
            for link, other in touching[front.pop(random.integers(min(len(front), FRONT_WIDTH)))]:
                if not region[link]:
                    region[link], missing = True, missing - 1
                    front.append(other)
        return region
