"""The optimum by trying every design, without the engine, where no operator has a choice."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product
from math import inf, prod
from typing import NamedTuple

from pipeloop.network.design import Design
from pipeloop.network.kinds import kind_of
from pipeloop.simulation.newton import simulate
from pipeloop.verify.check import design_faults, state_faults

MOST_DESIGNS = 50_000


class Optimum(NamedTuple):
    cost: float  # infinite if no design works
    design: Design | None
    states: dict


def brute_force(problem):
    """The cheapest design for any task but `split` that works in every scenario."""
    assert problem.task != "split", "split-pipe designs cannot be listed"
    assert all(kind_of(element).follows_state(element) for element in problem.controls)
    search = state_search(problem)
    for design in sorted(all_designs(problem), key=problem.cost):
        states = {}
        for scenario in problem.case.scenarios:
            states[scenario.name] = search(design, scenario)
            if states[scenario.name] is None:
                break
        else:
            return Optimum(problem.cost(design), design, states)
    return Optimum(inf, None, {})


def all_designs(problem):
    """Every design that the task offers."""
    if problem.given is not None:
        return [problem.given]
    ids = sorted(problem.designable)
    choices = [problem.options[id] for id in ids]
    candidates = [arc.id for arc in problem.arcs if arc.build_cost is not None]
    assert prod(map(len, choices)) * 2 ** len(candidates) <= MOST_DESIGNS
    designs = (
        replace(problem.design(dict(zip(ids, chosen, strict=True))), built=built)
        for chosen in product(*choices)
        for built in subsets(candidates)
    )
    return [design for design in designs if not design_faults(problem, design)]


def working_state(problem, design, scenario):
    """A state that passes the check, with loops shut where that is allowed and needed."""
    return state_search(problem)(design, scenario)


def state_search(problem):
    """`working_state`, which simulates each set of open loops only once."""

    @cache
    def passing_state(pipes, built, replaced, scenario_name):
        design, scenario = (
            Design(dict(pipes), built, replaced),
            problem.case.scenario(scenario_name),
        )
        state = simulate(problem, design, scenario)
        return None if state_faults(problem, design, scenario, state) else state

    def search(design, scenario):
        looped = [id for id in design.pipes if id not in design.replaced]
        for closed in subsets(looped if problem.loops_can_close else ()):
            in_use = tuple(item for item in design.pipes.items() if item[0] not in closed)
            if passing_state(in_use, design.built, design.replaced, scenario.name):
                return simulate(problem, design, scenario, closed)
        return None

    return search


def subsets(items):
    return [subset for size in range(len(items) + 1) for subset in combinations(items, size)]
