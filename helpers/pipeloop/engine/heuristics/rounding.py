"""Round the solution of a node's LP to a design."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.heuristics.context import Context, Hint
from pipeloop.engine.jit import Floats, Ints, Record, Records, kernel
from pipeloop.engine.laws.power_law import speed_of
from pipeloop.engine.model.arrays import Domain, Model
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.relaxation.bounding import NodeRelaxation
from pipeloop.engine.relaxation.summary import cheapest_at, design_row, nearest_mode


def run(context: Context, hint: Hint) -> None:
    context.attempt(hint.rounded(True))


def insist(context: Context, hint: Hint) -> None:
    context.attempt(hint.rounded(True), insists=True)


class Rounder:
    def __init__(self, network: PresolvedNetwork, formulation: Formulation) -> None:
        self.network, self.formulation = network, formulation
        links, decisions = len(network.links), formulation.options.decision_links
        deciding = np.arange(links)  # the arc or decision that holds each link's design
        deciding[decisions] = network.scenario_count * links + np.arange(len(decisions))
        self.deciding = deciding[network.link_of]
        self.slot = np.arange(len(network.members)) - network.choices.member_start[network.link_of]
        self.candidate_controls = [
            number for number, m in enumerate(network.members) if m.modes and m.is_candidate
        ]

    def solution(self, node: NodeRelaxation, upwards: bool) -> Solution:
        network, model, options = self.network, self.formulation.model, self.formulation.options
        first_option, shape = network.choices.option_start[:-1], (network.scenario_count, -1)
        chosen, conductances = rounded(model, node.domain, node.summary, node.potential, upwards)
        design = chosen[self.deciding]
        narrow = first_option + options.narrow[design, self.slot]
        wide = first_option + options.wide[design, self.slot]
        share = np.zeros(len(narrow))
        if network.is_split:
            mixed = np.flatnonzero(narrow != wide)
            ends = network.choices.conductance[0, [narrow[mixed], wide[mixed]]]
            conductance = np.clip(conductances[self.deciding, network.range_used][mixed], *ends)
            first, last = ends**-network.alpha
            share[mixed] = (first - conductance**-network.alpha) / (first - last)
        run_as = chosen[: len(model.arcs)].reshape(shape)
        closed = (options.wide[run_as[:, network.link_of], self.slot] == 0) & (wide > first_option)
        closed &= network.closable & (network.scenario_count > 1)
        mode = options.mode[run_as]
        for member in self.candidate_controls:  # every scenario must live with what is built
            link, is_built = network.link_of[member], wide[member] > first_option[member]
            last_mode = len(network.links[link].modes) - 1
            mode[:, link] = np.where(mode[:, link] > 0, mode[:, link], last_mode) * is_built
        flow = node.summary["flow"].reshape(shape).copy()
        return Solution(narrow, wide, share, closed, mode, flow, node.potential.reshape(shape))


@kernel
def _needed_conductance(mean: Record, alpha: float) -> float:
    """The conductance that gives an arc's mean flow its mean drop, within those in use."""
    if mean.pipe_weight == 0 or (mean.pipe_weight < 0.5 and abs(mean.flow) < params.NO_FLOW):
        return 0.0
    conductance = mean.conductance
    if mean.flow * mean.drop > 0 and mean.flow * mean.law_drop > 0:
        conductance = 1 / speed_of(mean.resistance * mean.drop / mean.law_drop, alpha)
    return min(max(conductance, mean.narrowest), mean.widest)


@kernel
def rounded(
    model: Model, domain: Domain, summary: Records, potential: Floats, upwards: bool
) -> tuple[Ints, Floats]:
    """An option for every arc and decision, with its g₁ and g₂: the heaviest, or a wide one."""
    ids, start, arcs = domain.ids, domain.start, len(model.arcs)
    chosen, conductances = np.empty(len(start) - 1, np.int64), np.zeros((len(start) - 1, 2))
    for arc in range(len(chosen)):
        chosen[arc] = ids[start[arc + 1] - 1]
    for arc, mean in enumerate(summary):
        if mean.heaviest >= 0:
            chosen[arc] = mean.heaviest
        if model.arcs[arc].inlet_row >= 0:
            chosen[arc] = nearest_mode(model, domain, arc, mean.flow, potential, chosen[arc])[0]
        elif model.arcs[arc].decision < 0 and mean.pipe_weight > 0:
            needed = _needed_conductance(mean, model.alpha)
            row, _, g1, g2 = cheapest_at(model, domain, arc, needed, True)
            if row >= 0 and (upwards or g1 + g2 > 0):
                chosen[arc], conductances[arc, 0], conductances[arc, 1] = ids[row], g1, g2
    for decision in range(len(model.decision_arcs)):
        owner, needed, dearest = arcs + decision, 0.0, model.decision_arcs[decision, 0]
        for arc in model.decision_arcs[decision]:
            needed = max(needed, _needed_conductance(summary[arc], model.alpha))
            if summary[arc].cost > summary[dearest].cost:
                dearest = arc
        row, cost, g1, g2 = cheapest_at(model, domain, owner, needed, True)
        if g1 + g2 == 0 and not (upwards and cost >= summary[dearest].cost - params.DUAL_TOLERANCE):
            row = design_row(model, domain, decision, chosen[dearest])
        if row >= 0:
            chosen[owner], conductances[owner, 0], conductances[owner, 1] = ids[row], g1, g2
    for arc in range(len(chosen)):
        if start[arc + 1] - start[arc] == 1:  # fixing may have removed what the LP used
            chosen[arc] = ids[start[arc]]
    return chosen, conductances
