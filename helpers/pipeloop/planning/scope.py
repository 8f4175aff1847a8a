"""The cases that planning takes, and the time that it has."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from inspect import signature
from os import PathLike
from threading import Event
from typing import Any

from pipeloop import api, models
from pipeloop.clock import Clock
from pipeloop.interrupts import stopping_on_interrupt
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.errors import UnsupportedError, listed
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem

GRACE_S = 0.3


def plannable(case: Case) -> Case:
    """The network that is to be extended, or the reason why there is none."""
    arguments.instance("case", case, Case, "`pipeloop.load` makes one.")
    if case.friction_depends_on_flow:
        raise UnsupportedError(
            f"{case.name} uses Darcy-Weisbach friction, which planning does not model. "
            "`pipeloop solve` finds loops for it."
        )
    case = models.as_modelled(case)
    if reason := models.law_refusal(Problem(case)):
        raise UnsupportedError(
            f"Planning cannot handle {case.name}: {reason}. `pipeloop solve` finds loops for it."
        )
    if unsized := [pipe.id for pipe in case.pipes if pipe.is_unsized]:
        raise UnsupportedError(
            f"{case.name} has pipes without a diameter ({listed(unsized)}), so there is no "
            "network to extend yet. `pipeloop solve --task size` sizes them."
        )
    return _without_candidates(case)


def loaded(case: Case | str | PathLike[str], options: Mapping[str, Any]) -> Case:
    arguments.known(options, list(signature(api.load).parameters)[1:])
    return plannable(api.load(case, **options))


@contextmanager
def timed(time_limit: float, gap: float = Settings.gap) -> Iterator[Clock]:
    """The clock of a step that a user runs alone. Ctrl-C stops it."""
    seconds = arguments.number("time_limit", time_limit, at_least=0, infinite=True)
    settings = replace(api.search_settings(gap, 1.0, None, None), time_limit_s=seconds)
    with stopping_on_interrupt(settings.stop):
        yield Clock(settings)


def with_grace(clock: Clock) -> Clock:
    """A clock for securing an answer that came at the last moment."""
    seconds = max(clock.remaining_s(), GRACE_S)
    return Clock(replace(clock.settings, time_limit_s=seconds, stop=Event()))


def _without_candidates(case: Case) -> Case:
    """Planning makes its own list."""
    own = [id for id, arc in case.arc_by_id.items() if arc.build_cost is not None]
    if not own:
        return case
    note = f"The case's own candidates ({listed(own)}) are left out; the task candidates uses them."
    pipes = tuple(pipe for pipe in case.pipes if pipe.build_cost is None)
    ids = {pipe.id for pipe in pipes}
    return replace(
        case,
        pipes=pipes,
        elements=tuple(element for element in case.elements if element.build_cost is None),
        scenarios=tuple(
            replace(s, outages=tuple(id for id in s.outages if id in ids)) for s in case.scenarios
        ),
        notes=(*case.notes, note),
    )
