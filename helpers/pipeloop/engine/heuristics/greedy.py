"""Greedy repair: widen the pipe that cures the most violation for its price, until none is left.

One more solve with Newton's Laplacian gives that figure for all pipes at once. What later steps
have made needless is then taken out again.
"""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.heuristics import local_search
from pipeloop.engine.heuristics.context import Context, Hint
from pipeloop.engine.hydraulics.simulator import Simulated
from pipeloop.engine.jit import Floats, Ints
from pipeloop.engine.model.solution import Solution

MOST_STEPS = 300
TRIALS = 10  # of the most promising options, which a step simulates
BATCH_SHARE = 0.25  # of the violation: a step takes as many pipes as promise to cure this much,
MANY_PIPES = 4  # if those are more than this
HOPELESS = 1.3  # times the incumbent's cost; taking out again seldom saves that much
MOST_RUINED, RUINED_SHARE = 4, 0.05  # changed pipes, of which half are barred for one step
PATIENCE, MOST_WORK = 4, 5e8  # of one call
FIRST_THRIFTS = 1.0, 0.3
NOISE = 0.1  # on the options' prices, so that two repairs from one design part ways


def run(context: Context, _: Hint | None) -> None:
    network = context.network
    for thrift in FIRST_THRIFTS:
        _repair(context, network.solution(network.cheapest_options()), thrift)
    _ruin_and_repair(context)


def at_node(context: Context, hint: Hint) -> None:
    """Now and then from the LP's rounding or from nothing, and always from the incumbent."""
    network, has_none = context.network, context.incumbent.solution is None
    if has_none or context.turn % 4 == 1:
        _repair(context, hint.rounded(False), context.random.random())
    if has_none or context.turn % 4 == 3:
        _repair(context, network.solution(network.cheapest_options()), context.random.random())
    _ruin_and_repair(context)


def _ruin_and_repair(context: Context) -> None:
    """Take some pipes out of the incumbent and repair it, for as long as that pays."""
    network, random, cheapest = context.network, context.random, context.network.cheapest_options()
    failures, until = 0, context.clock.work + MOST_WORK
    while (
        (best := context.incumbent.solution) and failures < PATIENCE and context.clock.work < until
    ):
        spent = network.choices.cost[best.wide] - network.choices.cost[cheapest]
        if not spent.any():
            return
        count = random.integers(
            1, max(MOST_RUINED, int(RUINED_SHARE * np.count_nonzero(spent))) + 1
        )
        ruined, options = random.choice(len(spent), count, p=spent / spent.sum()), best.wide.copy()
        options[ruined] = cheapest[ruined]
        barred = ruined[random.random(count) < 0.5]
        _repair(context, best.with_options(options), min(2 * random.random(), 1.0), barred)
        failures = failures + 1 if context.incumbent.solution is best else 0


def _repair(
    context: Context, solution: Solution, thrift: float, barred: Ints | None = None
) -> None:
    """Cures are divided by their price to the power of `thrift`, so at zero the largest wins."""
    network, simulator = context.network, context.simulator
    solution = solution.with_loops_open()
    here = simulator.run(solution)
    for _ in range(MOST_STEPS):
        context.clock.check()
        solution = simulator.settled(solution.with_options(here.options), here)
        if here.passes:
            changed = np.flatnonzero(here.options != network.cheapest_options())
            local_search.take_out(context, solution, here, changed)
            return
        if not here.has_converged or network.cost(solution) > HOPELESS * context.incumbent.cost:
            return
        cure = _cures(context, solution, here)
        if barred is not None:
            cure[np.isin(network.member_of, barred)], barred = 0.0, None
        better = _step(context, solution, here, cure, thrift)
        if better is None:
            return
        here = better


def _cures(context: Context, solution: Solution, here: Simulated) -> Floats:
    """By option: the violation that taking it would remove, to first order."""
    network, choices = context.network, context.network.choices
    owner, conductance = network.member_of, here.members["conductance"]
    link, present = network.link_of[owner], solution.wide[owner]
    others = network.by_link(conductance)[:, link] - conductance[:, owner]
    with np.errstate(divide="ignore", invalid="ignore"):
        flow = np.nan_to_num(
            here.flow[:, link] * choices.conductance / (others + choices.conductance)
        )
    drop = network.drops(np.arange(len(owner)) + np.zeros(flow.shape, np.int64), flow)[0]
    cure = context.simulator.sensitivity(here)[:, link] * (drop[:, present] - drop)
    overload = np.maximum(np.maximum(flow - choices.flow_max, choices.flow_min - flow), 0.0)
    cure += overload[:, present] - overload
    context.clock.work += params.WORK_PER_OPTION * cure.size
    is_usable = (choices.conductance > 0).any(axis=0) & ~network.is_grouped[owner]
    return np.minimum(cure, here.violation[:, None]).sum(axis=0) * is_usable


def _step(
    context: Context, solution: Solution, here: Simulated, cure: Floats, thrift: float
) -> Simulated | None:
    """Take many promising options at once where each does little; else the best of a few."""
    network, violation = context.network, here.violation.sum()
    owner, cost = network.member_of, network.choices.cost
    price = np.maximum(cost - cost[solution.wide[owner]], params.NO_ERROR)
    price = price**thrift * context.random.uniform(1 - NOISE, 1 + NOISE, len(price))
    promise = cure / price
    ranked = np.argsort(-promise)[: np.count_nonzero(promise > 0)]

    def trial(taken: Ints) -> Simulated:
        options = solution.wide.copy()
        options[owner[taken]] = taken
        return context.simulator.run(solution.with_options(options))

    best_of_each = ranked[np.sort(np.unique(owner[ranked], return_index=True)[1])]
    count = np.searchsorted(cure[best_of_each].cumsum(), BATCH_SHARE * violation)
    if count > MANY_PIPES:
        batch = trial(best_of_each[: min(count, len(best_of_each) // 4 + 1)])
        if batch.violation.sum() < violation:
            return batch
    tried = np.union1d(ranked[: TRIALS // 2], best_of_each[: TRIALS // 2])
    trials = [trial(np.array([option])) for option in tried]
    gains = [
        (violation - run.violation.sum()) / price[o] for o, run in zip(tried, trials, strict=True)
    ]
    return trials[int(np.argmax(gains))] if max(gains, default=0.0) > 0 else None
