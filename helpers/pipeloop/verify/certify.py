"""From a method's claim to a result. Nothing is reported that has not passed the check."""

import math
from dataclasses import replace

from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result, Status, relative_gap
from pipeloop.verify.check import design_faults, state_faults

BOUND_TOLERANCE = 1e-6  # how far, relatively, rounding may lift a bound above a cost
ROUNDING = 1e-9  # of a cost or a gap, where a relative tolerance would be zero
ILLUSTRATIVE_NOTE = (
    "The case has no catalogue, so the diameters and prices are illustrative (millions per km)."
)


def certify(
    problem: Problem,
    outcome: Outcome,
    method: str = "auto",
    gap: float = Settings.gap,
    seconds: float = 0.0,
) -> Result:
    """Check the design and price it afresh; give the status that cost and bound then support."""
    notes = list(outcome.notes)
    design, cost = outcome.design, None
    if design is not None:
        faults = outcome_faults(problem, outcome)
        if faults:
            more = f", and {len(faults) - 1} more" if len(faults) > 1 else ""
            notes.append(f"The method's design failed the check and is dropped: {faults[0]}{more}.")
            design = None
        else:
            design = _tidy(design)
            cost = problem.cost(design)

    bound = -math.inf if math.isnan(outcome.bound) else float(outcome.bound)
    if cost is not None and contradicts(bound, cost):
        notes.append(
            f"The method's bound of {bound:.9g} is above the cost of a checked design, "
            "so it is wrong and is dropped."
        )
        status: Status = "feasible"
        bound = 0.0
    elif cost is not None:
        # No price is negative, so zero is always a bound.
        bound = min(max(bound, 0.0), cost) if problem.given is None else 0.0
        closed = relative_gap(cost, bound) <= gap * (1 + BOUND_TOLERANCE) + ROUNDING
        status = "optimal" if closed and problem.given is None else "feasible"
    else:
        status = "infeasible" if bound == math.inf else "unknown"

    if _uses_illustrative_prices(problem):
        notes.append(ILLUSTRATIVE_NOTE)
        if problem.case.currency:  # it belongs to the case's candidates, not to these prices
            problem = replace(problem, case=replace(problem.case, currency=""))
    return Result(
        problem,
        method,
        status,
        cost,
        bound if math.isfinite(bound) else None,
        seconds if outcome.seconds is None else outcome.seconds,
        design,
        {s.name: outcome.states[s.name] for s in problem.case.scenarios if design is not None},
        outcome.nodes,
        tuple(dict.fromkeys([*notes, *problem.case.notes])),
        outcome.extras,
    )


def contradicts(bound: float, cost: float) -> bool:
    """Whether a lower bound lies above a design's cost by more than rounding."""
    return bound > cost * (1 + BOUND_TOLERANCE) + ROUNDING


def outcome_faults(problem: Problem, outcome: Outcome) -> list[str]:
    """Everything that is wrong with an outcome's design, or with its state in any scenario."""
    design = outcome.design
    assert design is not None
    faults = design_faults(problem, design)
    if faults:
        return faults
    for scenario in problem.case.scenarios:
        state = outcome.states.get(scenario.name)
        found = state_faults(problem, design, scenario, state) if state else ["it has no state"]
        faults += [f"in scenario {scenario.name}, {fault}" for fault in found]
    return faults


def require_offered(problem: Problem, design: Design) -> None:
    """Refuse a user's design that the case does not offer."""
    faults = design_faults(problem, design)
    if faults:
        name = problem.case.name
        raise InputError(*(f"The design does not fit {name}: {fault}." for fault in faults))


def _tidy(design: Design) -> Design:
    """The design without the stretches on which nothing is built."""
    pipes = {
        id: tuple(segment for segment in segments if segment.fraction and segment.diameters_mm)
        for id, segments in design.pipes.items()
    }
    return replace(design, pipes={id: segments for id, segments in pipes.items() if segments})


def _uses_illustrative_prices(problem: Problem) -> bool:
    changes_pipes = problem.designable if problem.given is None else problem.given.pipes
    return problem.case.catalogue is None and bool(changes_pipes)
