"""Step C: the cheapest measures of a list that suffice, chosen by the engine."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import inf
from time import monotonic

from pipeloop import methods
from pipeloop.network.case import Case
from pipeloop.network.design import Design, State
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.planning.clock import Clock
from pipeloop.planning.congestion import arc_model, arc_prices
from pipeloop.planning.extension import Extension, carried_over, extend
from pipeloop.planning.measures import Measure, total_cost
from pipeloop.planning.scope import plannable
from pipeloop.planning.slack import state_at, without_slack
from pipeloop.verify.certify import BOUND_TOLERANCE
from pipeloop.verify.check import state_faults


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
    return select_within(plannable(case), measures, Clock(time_limit), Settings(gap))


def select_within(
    case: Case,
    measures: Iterable[Measure],
    clock: Clock,
    settings: Settings,
    known: Plan | None = None,
) -> Selection:
    """A `known` plan joins the list, and stands unless the engine finds a cheaper one."""
    considered = tuple(dict.fromkeys([*measures, *(known.measures if known else ())]))
    if clock.expired:
        return Selection(considered, known, 0.0)
    affordable = [m for m in considered if known is None or m.cost <= known.cost]
    network = extend(case, affordable)
    outcome = run_engine(network.problem, clock, settings)
    best = known
    if outcome.design is not None:
        chosen = network.measures_in(outcome.design)
        if known is None or total_cost(chosen) < known.cost * (1 - 1e-9):
            best = operate(case, chosen, network, outcome.states, clock.with_grace()) or known
    is_refuted = best is not None and outcome.bound > best.cost * (1 + BOUND_TOLERANCE) + 1e-9
    return Selection(considered, best, 0.0 if is_refuted else max(outcome.bound, 0.0))


def carries_as_it_stands(case: Case, clock: Clock, settings: Settings) -> Selection:
    """The engine's verdict on the network without any measure."""
    outcome = Outcome()
    if not clock.expired:
        outcome = run_engine(Problem(case, given=Design()), clock, settings)
    plan = checked_plan(extend(case, ()), outcome.states) if outcome.design is not None else None
    return Selection((), plan, inf if outcome.bound == inf else 0.0)


def run_engine(problem: Problem, clock: Clock, settings: Settings) -> Outcome:
    started = monotonic()
    settings = replace(settings, time_limit_s=max(clock.left_s, 1e-3), stop=clock.stop)
    outcome = methods.solver_for(problem, "auto").solve(problem, settings, "auto")
    if outcome.seconds is not None:
        clock.forgive(monotonic() - started - outcome.seconds)
    return outcome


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
            model = arc_model(network.problem, scenario, arc_prices(case))
            point = without_slack(model, clock, state)
            if point is None:
                return None
            state = state_at(model, point)
        states[scenario.name] = state
    return checked_plan(network, states)


def checked_plan(network: Extension, states: Mapping[str, State]) -> Plan | None:
    for scenario in network.case.scenarios:
        if state_faults(network.problem, network.everything, scenario, states[scenario.name]):
            return None
    return Plan(network, states)
