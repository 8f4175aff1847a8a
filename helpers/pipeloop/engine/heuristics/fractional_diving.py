"""Fractional diving: let whole pipes move as if they could be split, and round them up in turn."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.heuristics.context import Context, Hint
from pipeloop.engine.model.solution import Solution

MOST_ROUNDINGS = 100
STEPS_PER_ROUNDING, RADIUS = 15, 0.1
FURTHER_STEPS = 60
ROUND_FROM = 0.7  # all shares this high are rounded at once
NO_SHARE, NO_SLACK = 1e-6, 1e-7


def run(context: Context, hint: Hint) -> None:
    _dive(context, hint.rounded(True))


def from_incumbent(context: Context, _: Hint) -> None:
    assert context.incumbent.solution is not None
    _dive(context, context.incumbent.solution)


def _dive(context: Context, start: Solution) -> None:
    slp = context.rough_optimum(start, ~context.network.mixable)
    if context.network.is_passive and slp.slack > NO_SLACK:  # flows take many steps to shift
        slp.run(FURTHER_STEPS, params.SLP_ROUGH)
    for _ in range(MOST_ROUNDINGS):
        if slp.slack > NO_SLACK or slp.cost >= context.incumbent.cost:
            return
        share = np.where(slp.moving, slp.solution.share, 0.0)
        if share.max() < NO_SHARE:
            break
        if context.can_simulate:  # a simulation costs next to nothing beside the LPs
            context.attempt(slp.solution.with_options(slp.solution.wide))
        slp.round_up(share >= min(share.max(), ROUND_FROM))
        slp.reset_radius(RADIUS)
        slp.run(STEPS_PER_ROUNDING, params.SLP_ROUGH)
    end = slp.solution
    context.attempt(
        end.with_options(np.where(end.share > NO_SHARE, end.wide, end.narrow)), insists=True
    )
