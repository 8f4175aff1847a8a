"""The three approaches of section 5.2, as they run in the solver's process."""

import pyomo.environ as pyo

from pipeloop.models.borraz.formulations import minlp_model, misocp_model
from pipeloop.models.borraz.piecewise import piecewise_model
from pipeloop.models.choices import SCIP_PARAMETERS, add_no_good_cut, read_binaries
from pipeloop.models.recovery import recover, solve_exact
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import INSIDE_THE_GAP, PROVEN, Scip
from pipeloop.models.solutions import read_design, read_states
from pipeloop.network.design import Design
from pipeloop.network.outcome import Outcome
from pipeloop.results.result import relative_gap

SEARCH_SHARE = 1 / 20  # of the time limit, to seek the settings that make one design work
MORE_SOLVES = 10  # each without the last one's design, while no solution so far has worked


def solve(run: Run, method: str) -> Outcome:
    net = Scaled(run.problem)
    cuts = not method.endswith("-no-cuts")
    if method == "borraz-pla":
        return solve_approximation(run, piecewise_model(net), net)
    if method.startswith("borraz-misocp"):
        return solve_relaxation(run, misocp_model(net, cuts), net)
    return solve_exact(run, minlp_model(net, cuts), net, SCIP_PARAMETERS)


def solve_relaxation(run: Run, m: pyo.ConcreteModel, net: Scaled) -> Outcome:
    """Section 4.4. The relaxation gives the bound, and its solutions are tried, cheapest first."""
    tried: list[Design] = []
    with Scip(m, SCIP_PARAMETERS) as scip:
        gap = INSIDE_THE_GAP * run.settings.gap
        status = scip.optimize(run, _time_to_solve(run), gap, cost_unit=net.cost_unit)
        recover_from_pool(run, scip, m, net, tried)
        for _ in range(MORE_SOLVES):
            if run.design is not None or scip.solver.getNSols() == 0 or run.is_over():
                break
            # A failed recovery is no proof, so the bound of this solve is not kept.
            scip.load()
            add_no_good_cut(scip, m, read_binaries(m))
            scip.optimize(run, _time_to_solve(run))
            recover_from_pool(run, scip, m, net, tried)
    if status in PROVEN and not run.closed:
        run.notes.append(
            "The relaxation is solved, but no working state was found for its cheapest design. "
            'Its value is only a lower bound; the method "auto" can close the gap.'
        )
    return run.outcome(designs_tried=len(tried))


def solve_approximation(run: Run, m: pyo.ConcreteModel, net: Scaled) -> Outcome:
    """The approximation proves nothing, but a design of it that passes the check is kept."""
    value = gap = None
    tried: list[Design] = []
    with Scip(m, SCIP_PARAMETERS) as scip:
        if scip.optimize(run, _time_to_solve(run)) == "infeasible":
            gap = 0.0
            run.notes.append("The approximation has no solution. That proves nothing of the case.")
        if scip.solver.getNSols():
            value = scip.solver.getObjVal() * net.cost_unit
            gap = relative_gap(value, max(scip.bound, 0.0) * net.cost_unit)
        recover_from_pool(run, scip, m, net, tried)
    return run.outcome(approximation=value, approximation_gap=gap, designs_tried=len(tried))


def recover_from_pool(
    run: Run, scip: Scip, m: pyo.ConcreteModel, net: Scaled, tried: list[Design]
) -> None:
    """Fix each solution's binaries and solve the true pipe laws, until one passes the check."""
    for _ in scip.solutions():
        design = read_design(m, net)
        if design in tried:
            continue
        tried.append(design)
        search_s = SEARCH_SHARE * run.settings.time_limit_s
        states = recover(run, design, read_states(m, net), search_s)
        if states is not None:
            run.offer(design, states)
        if states is not None or run.is_over():
            break


def _time_to_solve(run: Run) -> float:
    """Some of the time is kept back for the recovery."""
    return (1 - 2 * SEARCH_SHARE) * run.remaining_s()
