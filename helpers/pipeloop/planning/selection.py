"""Step C: the cheapest measures of a list that suffice, chosen by the engine."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf

from pipeloop import methods
from pipeloop.clock import Clock
from pipeloop.network.case import Case
from pipeloop.network.design import Design, State
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.planning.congestion import arc_prices, slack_on_arcs
from pipeloop.planning.extension import Extension, carried_over, extend
from pipeloop.planning.measures import Measure, listed_measures, total_cost
from pipeloop.planning.scope import plannable, timed, with_grace
from pipeloop.verify.certify import contradicts
from pipeloop.verify.check import state_faults

SAME_COST = 1e-9  # relatively


@dataclass(frozen=True, repr=False)
class Plan:
    """Measures that suffice: the network with them has passed the check in every scenario."""

    network: Extension
    states: Mapping[str, State]

    @property
    def measures(self) -> tuple[Measure, ...]:
        return tuple(self.network.arcs)

    @property
    def cost(self) -> float:
        return total_cost(self.measures)

    def __repr__(self) -> str:
        return f"<Plan: {len(self.measures)} measures for {self.cost:.6g}>"


@dataclass(frozen=True, repr=False)
class Selection:
    """No plan made of the `considered` measures costs less than `bound`; at `inf` none exists."""

    considered: tuple[Measure, ...]
    plan: Plan | None
    bound: float

    def __repr__(self) -> str:
        return f"<Selection among {len(self.considered)}: {self.plan}, bound {self.bound:.6g}>"


def select(
    case: Case, measures: Iterable[Measure], time_limit: float = 60.0, gap: float = Settings.gap
) -> Selection:
    """Minimise the cost (11) of the measures built, with every scenario carried."""
    with timed(time_limit, gap) as clock:
        return select_within(plannable(case), listed_measures(measures), clock)


def select_within(
    case: Case,
    measures: Iterable[Measure],
    clock: Clock,
    known: Plan | None = None,
) -> Selection:
    """A `known` plan joins the list, and stands unless the engine finds a cheaper one."""
    considered = tuple(dict.fromkeys([*measures, *(known.measures if known else ())]))
    if clock.is_over():
        return Selection(considered, known, 0.0)
    affordable = [m for m in considered if known is None or m.cost <= known.cost]
    network = extend(case, affordable)
    outcome = run_engine(network.problem, clock)
    best = known
    if outcome.design is not None:
        chosen = network.measures_in(outcome.design)
        if known is None or total_cost(chosen) < known.cost * (1 - SAME_COST):
            best = operate(case, chosen, network, outcome.states, with_grace(clock)) or known
    is_refuted = best is not None and contradicts(outcome.bound, best.cost)
    return Selection(considered, best, 0.0 if is_refuted else max(outcome.bound, 0.0))


def carries_as_it_stands(case: Case, clock: Clock) -> Selection:
    """The engine's verdict on the network without any measure."""
    outcome = Outcome()
    if not clock.is_over():
        outcome = run_engine(Problem(case, given=Design()), clock)
    plan = checked_plan(extend(case, ()), outcome.states) if outcome.design is not None else None
    return Selection((), plan, inf if outcome.bound == inf else 0.0)


def run_engine(problem: Problem, clock: Clock) -> Outcome:
    return methods.solver_for(problem, "auto").solve(problem, clock.share(1.0).settings, "auto")


def operate(
    case: Case,
    measures: Iterable[Measure],
    old: Extension,
    old_states: Mapping[str, State],
    clock: Clock,
    like: Mapping[Measure, Measure] | None = None,
) -> Plan | None:
    """The plan of these measures, if states near those of a similar network pass the check."""
    network, states = extend(case, measures, optional=False), {}
    for scenario in case.scenarios:
        state = carried_over(old_states[scenario.name], old, network, like or {})
        if state_faults(network.problem, network.everything, scenario, state):
            prices = arc_prices(case)
            found = slack_on_arcs(network.problem, scenario, prices, clock, state, 0, hopeful=False)
            if found is None or found.congested:
                return None
            state = found.state
        states[scenario.name] = state
    return checked_plan(network, states)


def checked_plan(network: Extension, states: Mapping[str, State]) -> Plan | None:
    for scenario in network.case.scenarios:
        if state_faults(network.problem, network.everything, scenario, states[scenario.name]):
            return None
    return Plan(network, states)
