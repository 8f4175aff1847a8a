"""Local search around the engine: widen a design until it holds, then trim it while it does."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import accumulate
from math import inf
from typing import NamedTuple

from pipeloop.clock import Clock
from pipeloop.network.case import Case
from pipeloop.network.design import Design, State
from pipeloop.network.problem import Option, Problem
from pipeloop.simulation import Simulator

HEADROOM_M = 0.01  # what a repair aims above a minimum
SIMULATED_OFFERS = 20


def repair(problem: Problem, case: Case, design: Design, clock: Clock) -> Design | None:
    """The design with wider pipes, until it keeps the limits of the case's one scenario.

    Each step widens the pipe that, for its price, does most for the junction that is shortest or
    for a tank that gives more than it may.
    """
    [scenario] = case.scenarios
    limits = {node.id: case.pressure_limits(node, scenario) for node in case.nodes}
    minima = {id: low + HEADROOM_M for id, (low, high) in limits.items() if low < high}
    simulator = Simulator(replace(problem, case=case), scenario)
    while not clock.is_over():
        state = simulator.run(design).state
        node = min(minima, key=lambda id: state.pressures[id] - minima[id])
        tanks = [id for id, (_, most) in scenario.free.items() if state.injections[id] > most]
        if state.pressures[node] < minima[node]:
            offers = _for_junction(problem, design, state, node, minima[node])
        elif tanks:
            offers = _for_tank(problem, design, state, tanks[0], simulator)
        else:
            return design
        best = max(offers, key=lambda offer: offer.worth, default=None)
        if best is None or best.worth <= 0:
            break
        design = _with(problem, design, {best.pipe: best.option})
    return None


class _Offer(NamedTuple):
    worth: float  # what it gains, over what it costs
    pipe: str
    option: Option


def _offers(
    problem: Problem, design: Design, state: State, weights: Mapping[str, float], enough: float
) -> Iterator[_Offer]:
    """Every wider option, by the weighted loss that it would remove if the flows stayed."""
    for id in filter(problem.designable.__contains__, weights):
        pipe = problem.case.arc_by_id[id]
        now = problem.built_as(pipe, design)
        loss = weights[id] * abs(state.pressures[pipe.from_node] - state.pressures[pipe.to_node])
        for option in _ladder(problem.options[id]):
            if option.resistance < now.resistance and option.cost > now.cost:
                gain = min(loss * (1 - option.resistance / now.resistance), enough)
                yield _Offer(gain / (option.cost - now.cost), id, option)


def _for_junction(
    problem: Problem, design: Design, state: State, node: str, minimum: float
) -> Iterator[_Offer]:
    short_m = minimum - state.pressures[node]
    return _offers(problem, design, state, _shares(problem, state, node), short_m)


def _for_tank(
    problem: Problem, design: Design, state: State, tank: str, simulator: Simulator
) -> Iterator[_Offer]:
    """A wider pipe may as well drain a tank, so those that would save most energy are simulated."""
    flows = {id: abs(flow) for id, flow in state.flows.items()}
    offers = sorted(_offers(problem, design, state, flows, inf), key=lambda offer: -offer.worth)
    for offer in offers[:SIMULATED_OFFERS]:
        wider = _with(problem, design, {offer.pipe: offer.option})
        gain = state.injections[tank] - simulator.run(wider).state.injections[tank]
        yield offer._replace(worth=gain / (problem.cost(wider) - problem.cost(design)))


def _shares(problem: Problem, state: State, node: str) -> dict[str, float]:
    """The share of a junction's water that has come through each link."""
    feeders = defaultdict(list)
    for id, flow in state.flows.items():
        arc = problem.case.arc_by_id[id]
        start, end = (arc.from_node, arc.to_node)[:: 1 if flow > 0 else -1]
        if flow and state.settings.get(id) != "active":  # such a valve hides what lies before it
            feeders[end].append((id, start, abs(flow)))
    passing, shares = defaultdict(float, {node: 1.0}), {}
    for end in sorted(feeders, key=state.pressures.__getitem__):
        inflow = sum(flow for *_, flow in feeders[end])
        for id, start, flow in feeders[end] if passing[end] else ():
            shares[id] = passing[end] * flow / inflow
            passing[start] += shares[id]
    return shares


def descend(
    problem: Problem, design: Design, holds: Callable[[Design], bool], clock: Clock
) -> None:
    """`holds` sees every design that is tried, and keeps those that it likes.

    Whole groups of pipes are tried first, so that few trials undo a design that is wide all over.
    """
    ladders = {
        id: _ladder(problem.options[id]) for id in problem.options if id in problem.designable
    }

    def cheaper(id: str, share: float) -> Option | None:
        """The option that lies this share of the way down, and at least one step."""
        cost = problem.built_as(problem.case.arc_by_id[id], design).cost
        below = [option for option in ladders[id] if option.cost < cost * (1 - 1e-9)]
        return below[min(int((1 - share) * len(below)), len(below) - 1)] if below else None

    def improve(moves: dict[str, Option]) -> bool:
        nonlocal design
        if not moves or clock.is_over():
            return False
        trial = _with(problem, design, moves)
        if holds(trial):
            design = trial
            return True
        return any([improve(half) for half in _halves(moves)])  # noqa: C419 (both are to be tried)

    def sweep(share: float) -> bool:
        moves = {id: option for id in ladders if (option := cheaper(id, share))}
        arcs = problem.case.arc_by_id
        saving = {id: problem.built_as(arcs[id], design).cost - moves[id].cost for id in moves}
        return improve(dict(sorted(moves.items(), key=lambda move: -saving[move[0]])))

    for share in (0.5, 0.0):
        while sweep(share):
            pass


def _ladder(options: tuple[Option, ...]) -> list[Option]:
    """From the cheapest up, those that have less resistance than every cheaper one."""
    by_cost = sorted(options, key=lambda option: (option.cost, option.resistance))
    least = accumulate((option.resistance for option in by_cost), min)
    return [option for option, low in zip(by_cost, least, strict=True) if option.resistance == low]


def _halves(moves: dict[str, Option]) -> Iterator[dict[str, Option]]:
    items, middle = list(moves.items()), len(moves) // 2
    if middle:
        yield from (dict(items[:middle]), dict(items[middle:]))


def _with(problem: Problem, design: Design, moves: dict[str, Option]) -> Design:
    new = problem.design(moves)
    pipes = {id: segments for id, segments in design.pipes.items() if id not in moves}
    replaced = tuple(id for id in design.replaced if id not in moves)
    return Design({**pipes, **new.pipes}, design.built, replaced + new.replaced)
