"""The cases that planning takes, and the size of their flows."""

from dataclasses import replace

from pipeloop.network.case import Case
from pipeloop.network.errors import UnsupportedError, listed


def plannable(case: Case) -> Case:
    """The network that is to be extended, or the reason why there is none."""
    if case.friction_depends_on_flow:
        raise UnsupportedError(
            f"{case.name} uses Darcy-Weisbach friction, which planning does not model. "
            "`pipeloop solve` finds loops for it."
        )
    if unsized := [pipe.id for pipe in case.pipes if pipe.is_unsized]:
        raise UnsupportedError(
            f"{case.name} has pipes without a diameter ({listed(unsized)}), so there is no "
            "network to extend yet. `pipeloop solve --task size` sizes them."
        )
    return _without_candidates(case)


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
