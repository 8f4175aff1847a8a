"""A plan's result put to further use: its measures, its network, and its summary."""

from dataclasses import replace
from os import PathLike

from pipeloop.formats.results import StoredResult, read_result
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.validation import checked
from pipeloop.planning.extension import extend
from pipeloop.planning.measures import Measure
from pipeloop.planning.scope import plannable
from pipeloop.results.result import Result
from pipeloop.results.text import amount, percent


def measures_of(result: Result) -> tuple[Measure, ...]:
    """What a plan builds."""
    if "measures" not in arguments.instance("result", result, Result).extras:
        raise InputError("This result is not a plan. `pipeloop.plan` makes one.")
    return tuple(map(Measure.from_record, result.extras["measures"]))


def with_measures(case: Case, plan: Result | str | PathLike[str]) -> Case:
    """The case with a plan's measures as candidates, ready for `validate(..., design=plan)`.

    Any other result leaves the case as it is.
    """
    arguments.instance("case", case, Case)
    stored = (
        StoredResult.of(plan)
        if isinstance(plan, Result)
        else read_result(arguments.path("plan", plan))
    )
    if "measures" not in stored.document:
        return case
    try:
        measures = [Measure.from_record(record) for record in stored.document["measures"]]
        return checked(extend(plannable(case), measures, optional=False).case)
    except InputError:
        raise
    except (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f'{stored.place}: its "measures" do not fit {case.name}. '
            "Load the case with the options that it was planned with."
        ) from None


def as_built(result: Result) -> Case:
    """The network once the plan is carried out, as an ordinary case."""
    if not measures_of(result) and result.design is None:
        raise InputError(f"There is no plan to build: the status is {result.status}.")
    return replace(
        result.case,
        pipes=tuple(replace(pipe, build_cost=None) for pipe in result.case.pipes),
        elements=tuple(replace(element, build_cost=None) for element in result.case.elements),
    )


def summary(result: Result) -> str:
    """A plan in words, for a terminal."""
    measures, considered = measures_of(result), result.extras["measures_considered"]
    headline = f"{result.case.name}, plan: {result.status}"
    if considered:
        headline += f" among the {considered} measures considered"
    if result.cost is not None:
        headline += f", cost {amount(result.cost)} {result.case.currency}".rstrip()
        headline += f"\nbound {amount(result.bound)}, gap {percent(result.gap)}"
    bill = [f"{amount(m.cost):>14}  {m.description}" for m in measures]
    if result.design is not None and not measures:
        bill = ["The network carries the demand as it stands."]
    steps = [
        f"{amount(step['cost']):>14}  {step['step']}: {step['detail']} ({step['seconds']:.1f} s)"
        for step in result.extras["steps"]
    ]
    notes = [f"Note: {note}" for note in result.notes]
    return "\n\n".join("\n".join(block) for block in ([headline], bill, steps, notes) if block)
