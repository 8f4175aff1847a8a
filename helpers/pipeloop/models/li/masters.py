"""The two master problems, which propose a design and which elements to switch off."""

from collections.abc import Mapping
from typing import NamedTuple

import pyomo.environ as pyo

from pipeloop.models.blocks import add_candidates
from pipeloop.models.choices import Binaries, add_choices, add_no_good_cut, read_binaries
from pipeloop.models.li.formulations import flow_model
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import LONGEST_S, Scip
from pipeloop.models.solutions import is_on, read_design
from pipeloop.network.design import Design

TANGENTS, TANGENT_RATIO = 12, 0.7  # within 9 % of the cubic, down to a fiftieth of the top flow


class Proposal(NamedTuple):
    design: Design
    off: Mapping[str, bool]  # for each element that the master switches
    binaries: Binaries  # the same as the master's variables


def cheapest_design_model(net: Scaled) -> pyo.ConcreteModel:
    """(I_m), (59) to (61): the cheapest diameters and any switching of the compressors."""
    m = pyo.ConcreteModel()
    add_candidates(m, net)
    add_choices(m, net)
    _add_switches(m, net, [e.id for e in net.problem.controls if e.kind == "compressor"])
    return m


def least_friction_model(net: Scaled, perspective: bool = True) -> pyo.ConcreteModel:
    """(P_m), (48) to (50): the design within a budget whose flows lose least to friction.

    The friction r · |x|³ / 3 enters by its tangents. Their constant term is multiplied by the
    option's binary in the perspective form, so that half a pipe does not lose as a whole one does.
    """
    (s,) = net.scenarios
    m = flow_model(net)
    m.mode_limits.deactivate()  # pressures are left to the subproblem
    m.pressure_squared.deactivate()
    _add_switches(m, net, net.controls)
    m.off_is_closed = pyo.Constraint(
        m.switches, rule=lambda m, a: m.off[a] == m.mode[s, a, "closed"]
    )
    m.outlay = pyo.Var(domain=pyo.NonNegativeReals)  # its upper bound is the budget, (50)
    m.spending = pyo.Constraint(expr=m.outlay == m.cost.expr)

    m.friction = pyo.Var(m.laid, domain=pyo.NonNegativeReals)
    m.tangents = pyo.ConstraintList()
    for a, i in m.laid:
        along, against = m.along[a, i], m.against[a, i]
        chosen = m.choose[a, i] if perspective else 1
        for point in _tangent_points(net, a, i):
            slope = net.options[a][i].resistance * point**net.alpha
            offset = slope * point * net.alpha / (net.alpha + 1)
            m.tangents.add(m.friction[a, i] >= slope * (along + against) - offset * chosen)
    m.cost.deactivate()
    m.total_friction = pyo.Objective(expr=sum(m.friction.values()))  # (48)
    return m


def _tangent_points(net: Scaled, a: str, i: int) -> list[float]:
    """Flows in a geometric series, from the largest that the option can carry to the least."""
    low, high = net.option_flow_bounds(net.scenarios[0], a, net.options[a][i])
    least, most = max(low, -high, 0.0), max(high, -low)
    points = (most * TANGENT_RATIO**k for k in range(TANGENTS))
    return [point for point in points if point > TANGENT_RATIO * least * (1 + 1e-6)]


def _add_switches(m: pyo.ConcreteModel, net: Scaled, elements: list[str]) -> None:
    """The paper's elements are on or off. Ours are off when closed, and on in any other mode."""
    names = {a: {mode.name for mode in net.problem.modes[a]} for a in elements}
    m.switches = pyo.Set(initialize=[a for a in elements if names[a] > {"closed"}], dimen=1)
    m.off = pyo.Var(m.switches, domain=pyo.Binary)
    m.off_only_if_built = pyo.Constraint(
        m.switches & m.candidates, rule=lambda m, a: m.off[a] <= m.build[a]
    )


class Master:
    """A master problem that stays in SCIP while its cuts pile up."""

    def __init__(self, m: pyo.ConcreteModel, net: Scaled, scip: Scip) -> None:
        self.m, self.net, self.scip = m, net, scip
        self.bound = 0.0  # of the last solve, in the model's units

    def limit_spending(self, budget: float) -> None:
        self.scip.solver.freeTransform()
        self.scip.solver.chgVarUb(self.scip.variable(self.m.outlay), budget / self.net.cost_unit)

    def propose(self, run: Run, limit_s: float, enough_s: float, gap: float) -> Proposal | str:
        """The best solution, or else SCIP's status. After `enough_s`, any solution will do."""
        m, solver = self.m, self.scip.solver
        solver.freeTransform()
        solver.setParam("limits/softtime", min(enough_s, LONGEST_S))
        status = self.scip.optimize(run, limit_s, gap)
        self.bound = self.scip.bound
        if solver.getNSols() == 0:
            return status
        self.scip.load()
        off = {a: is_on(m.off[a]) for a in m.off}
        return Proposal(read_design(m, self.net), off, read_binaries(m, "off"))

    def exclude(self, proposal: Proposal) -> None:
        add_no_good_cut(self.scip, self.m, proposal.binaries)  # (58)
