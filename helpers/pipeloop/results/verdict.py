"""The verdict in words: the answer, what it is relative to, and what to try next."""

from typing import TYPE_CHECKING

from pipeloop.network.errors import listed
from pipeloop.network.outcome import INTERRUPTED
from pipeloop.network.problem import Problem
from pipeloop.results.text import amount, counted, money, number, percent, shown, stated

if TYPE_CHECKING:
    from pipeloop.results.result import Result, Shortfall

SIMULATION = "simulation"  # the method of a result that `simulate` gives
# Notes that start like this are shown with the verdict.
NEXT = "Next: "
WHOLE_RUN = "Whole run: "
FAILS_CHECK = "Warning: this stored result fails the check"


def headline(result: "Result") -> str:
    """The answer in a few words."""
    case, design = result.case, result.design
    if fails_check(result):
        return f"The stored design, which costs {money(result.cost, case)}, fails the check"
    if result.status == "unknown":
        return "Undecided: no design was found, and none is ruled out"
    if result.problem.given is not None:
        return f"The demand {'cannot' if design is None else 'can'} be carried"
    is_plan = "measures" in result.extras
    if design is None:
        return f"Infeasible: nothing {'considered' if is_plan else 'on offer'} carries this demand"
    if not (design.pipes or design.built or result.cost):
        return "Nothing needs to be built"
    if is_plan:
        return f"The plan costs {money(result.cost, case)}"
    if result.status == "optimal":
        return f"The cheapest design costs {money(result.cost, case)}"
    return f"The best design found costs {money(result.cost, case)}"


def fails_check(result: "Result") -> bool:
    return any(note.startswith(FAILS_CHECK) for note in result.notes)


def question(result: "Result") -> str:
    if result.method == SIMULATION:
        return "simulation"
    return result.problem.task if result.problem.given is None else "validation"


def search(result: "Result") -> list[str]:
    """What the search proved, and what it took."""
    if result.method == SIMULATION:
        return [f"{result.seconds:.2f} s"]
    facts = []
    if result.bound is not None and result.problem.given is None:
        facts.append(f"bound {amount(result.bound)}")
        facts += [] if result.gap is None else [f"gap {percent(result.gap)}"]
    effort = [counted(result.nodes, "search node"), f"{result.seconds:.2f} s"]
    return [*facts, f"method {result.method}", *effort]


def remarks(result: "Result") -> list[str]:
    """The sentences that belong beside the status."""
    extras = result.extras
    lines = [note for note in result.notes if note.startswith(FAILS_CHECK)]
    lines += [scope(result), str(extras.get("status_limit", ""))]
    lines += [note for note in result.notes if note.startswith((WHOLE_RUN, NEXT))]
    if extras.get("driving_scenarios") and len(result.case.scenarios) > 1:
        lines.append(f"Scenarios that drive the cost: {', '.join(extras['driving_scenarios'])}.")
    if extras.get("approximation") is not None:
        value = money(extras["approximation"], result.case)
        lines.append(f"The approximation's value, neither a cost nor a bound, is {value}.")
    return [line for line in lines if line]


def other_notes(result: "Result") -> list[str]:
    return [note for note in result.notes if not note.startswith((NEXT, WHOLE_RUN, FAILS_CHECK))]


def warnings(result: "Result") -> list[str]:
    return [note for note in other_notes(result) if note.startswith("Warning: ")]


def scope(result: "Result") -> str:
    """The designs among which `optimal` and `infeasible` hold."""
    problem = result.problem
    if "status_scope" in result.extras:
        return str(result.extras["status_scope"])
    if problem.given is not None:
        return ""
    if problem.task == "candidates":
        count = sum(arc.build_cost is not None for arc in problem.arcs)
        return f"On offer: {counted(count, 'candidate')}, and no change to any other pipe."
    pipes = counted(len(problem.designable), "pipe")
    loops = f"up to {counted(problem.max_loops, 'loop')} beside"
    change = {
        "size": f"a new size for {pipes}",
        "renew": f"a replacement for, or {loops}, {pipes}",
        "split": f"{loops} any part of {pipes}",
    }.get(problem.task, f"{loops} {pipes}")
    text = f"On offer: {change}, {_sizes(problem)}"
    if omits_combinations(problem):
        text += ", singly or in the combinations of least resistance for their price"
    kept = len(problem.case.pipes) - len(problem.designable)
    return text + (f". Left as they are: {counted(kept, 'pipe')}." if kept else ".")


def _sizes(problem: Problem) -> str:
    catalogue = problem.catalogue
    diameters = sorted({size.diameter_mm for size in catalogue.sizes if size.diameter_mm > 0})
    if catalogue.rule != "table" or not diameters:
        return f'with the sizes of the rule "{catalogue.rule}"'
    smallest = f"{number(shown(problem.case, 'diameter', diameters[0]))} to " * (len(diameters) > 1)
    largest = stated(problem.case, "diameter", diameters[-1])
    return f"from {counted(len(diameters), 'size')} of {smallest}{largest}"


def omits_combinations(problem: Problem) -> bool:
    """Whether `all_combinations` could offer more loops."""
    is_table = problem.catalogue.rule != "identical" and len(problem.catalogue.sizes) != 1
    several = problem.task in ("loop", "renew") and problem.max_loops > 1
    return several and is_table and not problem.all_combinations


def wider_offers(problem: Problem) -> list[str]:
    """How a user can offer more than an infeasible problem did."""
    offers = []
    if problem.task in ("loop", "split", "renew"):
        offers.append(f"more loops (--max-loops {problem.max_loops + 1})")
    else:
        offers.append("loops (--task loop)")
    if omits_combinations(problem):
        offers.append("every combination of loops (--all-combinations)")
    is_listed = problem.task == "candidates"
    offers.append("more candidates" if is_listed else "other sizes (--catalogue)")
    if not is_listed and (fixed := [pipe.id for pipe in problem.case.pipes if pipe.fixed]):
        offers.append(f"changing the fixed pipes ({listed(fixed)})")
    if not is_listed and any(arc.build_cost is not None for arc in problem.case.arc_by_id.values()):
        offers.append("the case's candidates (--task candidates)")
    return offers


def advice_on_time(result: "Result", time_limit_s: float) -> list[str]:
    """A note for a search that its time limit ended with the question open."""
    is_open = result.status == "unknown" or (result.status == "feasible" and result.gap)
    ran_out = result.seconds >= 0.9 * time_limit_s and INTERRUPTED not in result.notes
    if not (is_open and ran_out) or (result.design and result.problem.given is not None):
        return []
    aim = "decide" if result.design is None else "find a cheaper design, or prove this one"
    return [f"{NEXT}the search had {time_limit_s:g} s. A longer --time-limit may {aim}."]


def describe_shortfall(result: "Result", shortfall: "Shortfall") -> str:
    case = result.case
    scenario = f" in {shortfall.scenario}" if len(case.scenarios) > 1 else ""
    limit = stated(case, "pressure", shortfall.limit, shortfall.node)
    if is_dry(result, shortfall):
        below = f", far below its minimum of {limit}" * (shortfall.limit > 0)
        return f"{shortfall.node} runs out of pressure{scenario}{below}: not all gas arrives."
    side = "above its maximum" if shortfall.pressure > shortfall.limit else "below its minimum"
    amount, unit = shortfall.amount / case.unit("drop").factor, case.unit("drop").label
    if unit == "bar" and amount < 0.1:
        amount, unit = 1e3 * amount, "mbar"
    missing = number(float(f"{amount:.4g}" if amount >= 1 else f"{amount:.2g}"))
    return f"{shortfall.node} is {missing} {unit} {side} of {limit}{scenario}."


def is_dry(result: "Result", shortfall: "Shortfall") -> bool:
    """Whether the pipe laws would need a gas pressure below zero, which has no meaning."""
    return result.case.fluid.name == "gas" and shortfall.pressure <= 0
