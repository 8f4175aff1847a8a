"""Algorithms 1 and 2, which search over the budget, and the models that they compete with."""

from dataclasses import replace
from math import inf
from typing import Any, Literal

from pipeloop.models.borraz.methods import solve_relaxation
from pipeloop.models.choices import SCIP_PARAMETERS
from pipeloop.models.li.formulations import big_m_model, cone_model, nonlinear_model
from pipeloop.models.li.masters import (
    Master,
    Proposal,
    cheapest_design_model,
    least_friction_model,
)
from pipeloop.models.recovery import operation_model, recover, solve_exact
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import Scip
from pipeloop.models.solutions import read_states
from pipeloop.network.outcome import Outcome
from pipeloop.results.result import relative_gap

Verdict = Literal["feasible", "infeasible", "undecided"]

# The paper's limits in minutes. A shorter run shrinks them all in proportion.
WHOLE_MIN, INITIAL_SEARCH_MIN, BUDGET_MIN, MASTER_MIN = 310, 10, 45, 1
MASTER_GAP = 0.01  # only the binaries of (P_m) are used, so it need not be solved exactly
LEAST_MASTER_S = 1.0  # SCIP's first solutions are too poor to be worth a check
LEAST_CHECK_S = 20.0  # a check that is cut short caps the bound for the rest of the run
MASTER_PARAMETERS = {
    **SCIP_PARAMETERS,  # and a good solution early matters more than a tight bound
    "separating/maxroundsroot": 3,
    "separating/maxrounds": 0,
    "presolving/maxrestarts": 0,
}
CHECK_PARAMETERS = {
    **SCIP_PARAMETERS,  # and with no objective, plain branching finds a state soonest
    "heuristics/rens/freq": -1,
    "heuristics/alns/freq": -1,
    "propagating/obbt/freq": -1,
}
# A pipe with next to no flow makes presolve cut off optima when it aggregates x⁺, x⁻ and the
# binaries, so it may not.
MINLP_PARAMETERS = {**SCIP_PARAMETERS, "presolving/donotaggr": True}


def solve(run: Run, method: str) -> Outcome:
    net = Scaled(run.problem)
    if method == "li-misocp":
        return solve_relaxation(run, cone_model(net), net)
    if method.startswith("li-minlp"):
        build = big_m_model if method == "li-minlp" else nonlinear_model
        return solve_exact(run, build(net), net, MINLP_PARAMETERS)
    return Decomposition(run, net, perspective=method == "li-decomposition").solve()


def next_budget(budget: float, verdict: Verdict, lower: float, upper: float) -> float:
    """Algorithm 1: halve or double the budget until the bounds bracket it, then bisect."""
    if verdict == "feasible":
        return (lower + budget) / 2 if budget / 2 <= lower else budget / 2
    return (upper + budget) / 2 if 2 * budget >= upper else 2 * budget


class Decomposition:
    """Costs are in the case's units. Every proposal is checked once, and then cut off for good."""

    def __init__(self, run: Run, net: Scaled, perspective: bool = True) -> None:
        self.run, self.net, self.perspective = run, net, perspective
        self.minute_s = min(run.settings.time_limit_s / WHOLE_MIN, 60.0)
        self.checked: list[Proposal] = []
        self.lower = 0.0  # no design that is still to be checked costs less
        self.cheapest_undecided = inf  # of those cut off without a proof
        self.history: list[dict[str, Any]] = []

    def solve(self) -> Outcome:
        """Algorithm 2."""
        self.initial_budget_search()
        initial_checks = len(self.checked)
        if not self.finished:
            self.binary_search()
        if self.cheapest_undecided < min(self.lower, self.run.cost):
            self.run.notes.append("Some designs could not be decided in time, and hold the bound.")
        return self.run.outcome(
            initial_checks=initial_checks,
            budgets=sum(step["budget"] is not None for step in self.history),
            cuts=len(self.checked) - initial_checks,
            history=self.history,
        )

    @property
    def finished(self) -> bool:
        run = self.run
        bracketed = run.cost < inf and relative_gap(run.cost, self.lower) <= run.settings.gap
        return bracketed or self.lower == inf or run.is_over()

    def initial_budget_search(self) -> None:
        """Section 4.4: check designs from the cheapest up. The first that works is optimal."""
        m = cheapest_design_model(self.net)
        with Scip(m) as scip:
            master = Master(m, self.net, scip)
            deadline_s = self.run.seconds() + INITIAL_SEARCH_MIN * self.minute_s
            while not self.finished:
                proposal = master.propose(self.run, inf, inf, gap=0.0)
                self.raise_lower(master.bound * self.net.cost_unit)
                verdict = self.check(proposal, master) if isinstance(proposal, Proposal) else None
                self.record(None, verdict)
                if self.run.seconds() > deadline_s:
                    break

    def binary_search(self) -> None:
        """Algorithm 1. Only a budget that is proven infeasible raises the lower bound."""
        dearest = self.dearest_cost()
        m = least_friction_model(self.net, self.perspective)
        with Scip(m, MASTER_PARAMETERS) as scip:
            master = Master(m, self.net, scip)
            for proposal in self.checked:
                master.exclude(proposal)
            budget = 2 * self.lower or dearest / 2
            while not self.finished:
                budget = min(budget, dearest)
                verdict = self.primal_bound_loop(master, budget)
                if verdict == "infeasible":
                    self.raise_lower(budget if budget < dearest else inf)
                self.record(budget, verdict)
                budget = next_budget(min(budget, self.run.cost), verdict, self.lower, self.run.cost)

    def primal_bound_loop(self, master: Master, budget: float) -> Verdict:
        """Section 4.2: propose and check until a design works, none is left, or time is up."""
        master.limit_spending(budget)
        deadline_s = self.run.seconds() + BUDGET_MIN * self.minute_s
        while (left_s := min(deadline_s - self.run.seconds(), self.run.remaining_s())) > 0:
            proposal = master.propose(
                self.run, left_s, max(MASTER_MIN * self.minute_s, LEAST_MASTER_S), MASTER_GAP
            )
            if not isinstance(proposal, Proposal):
                return "infeasible" if proposal == "infeasible" else "undecided"
            if self.check(proposal, master) == "feasible":
                return "feasible"
        return "undecided"

    def check(self, proposal: Proposal, master: Master) -> Verdict:
        verdict = validate(self.run, proposal, max(BUDGET_MIN * self.minute_s, LEAST_CHECK_S))
        if verdict == "undecided":
            cost = self.run.problem.cost(proposal.design)
            self.cheapest_undecided = min(self.cheapest_undecided, cost)
        self.checked.append(proposal)
        master.exclude(proposal)
        return verdict

    def raise_lower(self, lower: float) -> None:
        self.lower = max(self.lower, lower)
        self.run.prove(min(self.lower, self.cheapest_undecided, self.run.cost))
        self.run.report()

    def dearest_cost(self) -> float:
        problem = self.run.problem
        pipes = sum(max(option.cost for option in options) for options in problem.options.values())
        return pipes + sum(element.build_cost or 0.0 for element in problem.controls)

    def record(self, budget: float | None, verdict: Verdict | None) -> None:
        """Note each budget, and each step of the initial search that moves a bound."""
        lower, upper = (end if end < inf else None for end in (self.run.bound, self.run.cost))
        step = {"budget": budget, "verdict": verdict, "lower": lower, "upper": upper}
        if budget is not None or not self.history or step.items() - self.history[-1].items():
            self.history.append({"seconds": self.run.seconds(), **step})


def validate(run: Run, proposal: Proposal, time_limit_s: float) -> Verdict:
    """(P_s) and (I_s): can the design carry the demand, with these elements off and those on?"""
    net = Scaled(replace(run.problem, given=proposal.design))
    m = operation_model(net, proposal.design)
    for s, a, name in m.mode:
        if a in proposal.off and proposal.off[a] != (name == "closed"):
            m.mode[s, a, name].fix(0)
    with Scip(m, CHECK_PARAMETERS) as scip:
        status = scip.optimize(run, time_limit_s)
        if scip.solver.getNSols() == 0:
            return "infeasible" if status == "infeasible" else "undecided"
        scip.load()
    states = recover(run, proposal.design, read_states(m, net))
    if states is None:
        return "undecided"
    run.offer(proposal.design, states)
    return "feasible"
