"""Solve for split pipes locally, round that at random, and improve each rounding by one-opt."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.heuristics import local_search
from pipeloop.engine.heuristics.context import Context, Hint

STEPS = 10
THRESHOLDS = (0.0, 1.0, 1.0, 1.0)  # times a random number; the first rounds everything up
PENALTY_FACTOR = 3  # the start is nearly feasible, and should stay so


def run(context: Context, hint: Hint) -> None:
    slp = context.successive_lp(hint.rounded(context.turn % 2 == 1), ~context.network.mixable)
    slp.run(STEPS, params.SLP_ROUGH)
    split = slp.solution
    for threshold in THRESHOLDS:
        if slp.cost < context.incumbent.cost:
            rises = split.share > threshold * context.random.random(len(split.share))
            rounded = split.with_options(np.where(rises, split.wide, split.narrow))
            local_search.improve(context, rounded, PENALTY_FACTOR * hint.penalty)
