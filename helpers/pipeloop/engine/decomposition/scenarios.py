"""Scenario generation: solve for the hardest, try the others, add one that fails, and repeat."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.heuristics.context import Context, Hint, Incumbent
from pipeloop.engine.heuristics.schedule import REPAIR, Schedule
from pipeloop.engine.jit import Floats
from pipeloop.engine.model.formulation import formulate
from pipeloop.engine.model.links import Member
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.search.bounds import GlobalBounds
from pipeloop.engine.search.long_search import LongSearch
from pipeloop.engine.trees.fronts import passes
from pipeloop.engine.trees.tree import tree_of

NEARLY_OPTIMAL, NODES_UNTIL_THEN = 0.99, 300  # a shorter search is simply left to finish


def design_for_all(bounds: GlobalBounds, gap: float) -> None:
    network = bounds.network
    everyone = Schedule(Context(network, bounds.clock, bounds.incumbent))
    _run_fronts(bounds, everyone.context, gap)
    best = bounds.incumbent
    if best.solution is not None and bounds.bound >= best.cost * (1 - params.GAP_SHARE * gap):
        return
    everyone.start()
    if network.scenario_count == 1:
        search = LongSearch(formulate(network), everyone, gap, known_bound=bounds.bound)
        bounds.follow(search)
        search.run()
        return
    _, failures = _operate(everyone.context, network.solution(network.cheapest_options()), [])
    active = [int(failures.argmax())]
    while True:
        bounds.driving = sorted(active)
        failing = _search_subset(bounds, everyone, active, gap)
        if failing is None:
            break
        active.append(failing)
    if everyone.context.can_simulate and bounds.incumbent.solution is not None:
        bounds.incumbent.solution = everyone.context.simulator.reopened(bounds.incumbent.solution)


def operate_all(bounds: GlobalBounds) -> None:
    """Find settings for a given design. The scenarios do not depend on each other."""
    network, clock = bounds.network, bounds.clock
    solutions = []
    for scenario in range(network.scenario_count):
        search = _search_alone(network.in_scenarios([scenario]), clock)
        bounds.follow(search)
        search.run()
        if search.incumbent.solution is None:
            bounds.driving = [scenario]
            return
        solutions.append(search.incumbent.solution)
    widest = network.solution(network.widest_options())
    closed = np.array([solution.wide != widest.wide for solution in solutions])
    bounds.incumbent.keep(_joined(replace(widest, closed=closed), solutions))


def _run_fronts(bounds: GlobalBounds, context: Context, gap: float) -> None:
    """Give a large tree its bound and its design."""
    network, is_large = context.network, len(context.network.links) >= params.LINKS_FOR_FRONTS
    tree = tree_of(network) if is_large and context.can_simulate else None
    if tree is None:
        return
    context.attempt(network.solution(network.widest_options()))
    context.clock.check()  # which shows that design, before the LP
    with context.clock.statistics.measure("fronts") as tally:
        for bound, chosen in passes(tree, params.GAP_SHARE * gap, context.clock):
            options = tree.option[chosen]
            tally.successes += context.attempt(network.solution(np.sort(options[options >= 0])))
            bounds.raise_bound(bound)


def _search_alone(network: PresolvedNetwork, clock: SearchClock) -> LongSearch:
    schedule = Schedule(Context(network, clock))
    schedule.start()
    return LongSearch(formulate(network), schedule, 0.0)


def _joined(design: Solution, solutions: list[Solution]) -> Solution:
    fields = ("mode", "flow", "potential")
    return replace(
        design, **{f: np.concatenate([getattr(p, f) for p in solutions]) for f in fields}
    )


def _search_subset(
    bounds: GlobalBounds, everyone: Schedule, active: list[int], gap: float
) -> int | None:
    """Search on some scenarios. Return one more that is needed, or None if the solve is over."""
    network = bounds.network.in_scenarios(active)
    incumbent = Incumbent(network)
    schedule = Schedule(Context(network, bounds.clock, incumbent))
    if bounds.incumbent.solution is not None:
        incumbent.keep(bounds.incumbent.solution.in_scenarios(active))
    tried = incumbent.solution
    _run_fronts(bounds, schedule.context, gap)
    search = LongSearch(formulate(network), schedule, gap, known_bound=bounds.bound)
    bounds.follow(search)

    def has_news() -> bool:
        nearly = search.nodes > NODES_UNTIL_THEN and search.bound > NEARLY_OPTIMAL * incumbent.cost
        return incumbent.solution is not tried and (nearly or search.work > params.TRY_OTHERS_AFTER)

    while True:
        search.run(has_news)
        if incumbent.solution is tried or incumbent.solution is None:
            return None
        tried = incumbent.solution
        solution, failures = _operate(everyone.context, tried, active)
        if failures.any():
            everyone.run(REPAIR, Hint(lambda _: solution))  # noqa: B023
            return int(failures.argmax())
        bounds.incumbent.keep(solution)


def _operate(everyone: Context, known: Solution, active: list[int]) -> tuple[Solution, Floats]:
    """Run a design in the scenarios that it was not made for. Say how badly it fails in each."""
    network = everyone.network
    solution = replace(network.solution(known.wide), narrow=known.narrow, share=known.share)
    for field in ("closed", "mode", "flow", "potential") if active else ():
        getattr(solution, field)[active] = getattr(known, field)
    if everyone.can_simulate:
        simulated, failures = everyone.simulator.operate(solution)
        if not failures[active].any():
            return simulated, failures
        if network.is_passive:
            failures[active] = 0.0
            return simulated, failures
    failures = np.zeros(network.scenario_count)
    load = np.abs(network.supply).min(axis=2).sum(axis=1)
    for scenario in sorted(
        set(range(network.scenario_count)) - set(active), key=lambda s: -load[s]
    ):
        if network.has_blends:  # no one table holds a blend, so the scenario joins the search
            failures[scenario] = 1.0
            break
        fixed = _with_design(network, solution, scenario)
        search = _search_alone(fixed, everyone.clock)
        search.run(lambda: search.nodes > params.NODES_TO_OPERATE)  # noqa: B023
        found = search.incumbent.solution
        if found is None:
            failures[scenario] = 1.0
            break
        solution.closed[scenario] = found.wide != fixed.choices.option_start[1:] - 1
        for field in ("mode", "flow", "potential"):
            getattr(solution, field)[scenario] = getattr(found, field)[0]
    return solution, failures


def _with_design(network: PresolvedNetwork, solution: Solution, scenario: int) -> PresolvedNetwork:
    """One scenario of the network, with nothing left to choose but settings."""
    network = network.in_scenarios([scenario])
    solution = replace(
        solution.in_scenarios([scenario]), closed=np.zeros((1, len(solution.wide)), np.bool_)
    )
    built = network.operated(solution)._asdict()
    is_changed = solution.wide > network.choices.option_start[:-1]

    def fixed(number: int, member: Member) -> Member:
        option = solution.wide[number]
        keeps_bare = int(network.choices.if_shut[option] != option)
        rows: dict[str, Any] = {
            name: np.column_stack([getattr(member, name)[:, :keeps_bare], values[:, number]])
            for name, values in built.items()
        }
        allowed = member.allowed
        if allowed is not None and member.is_candidate:
            allowed = allowed & ((np.arange(len(member.modes)) > 0) == is_changed[number])
        options = member.options[:1] * (1 + keeps_bare)
        cost = np.zeros(len(options))
        return Member(
            member.arc, member.sign, options, cost, modes=member.modes, allowed=allowed, **rows
        )

    links = tuple(
        link._replace(members=tuple(fixed(first + k, m) for k, m in enumerate(link.members)))
        for link, first in zip(network.links, network.choices.member_start, strict=False)
    )
    return replace(network, links=links)
