"""Local search from a design that holds: make pipes cheaper for as long as it still does."""

from collections.abc import Callable, Iterator
from itertools import accumulate

from pipeloop.clock import Clock
from pipeloop.network.design import Design
from pipeloop.network.problem import Option, Problem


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
