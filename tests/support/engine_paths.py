"""Force the engine down the paths that only long searches take, and count how often it goes."""

from collections import Counter

from pipeloop.engine import params
from pipeloop.engine.branching import node
from pipeloop.engine.branching.strong import StrongBranching
from pipeloop.engine.heuristics import schedule, tree_diving
from pipeloop.engine.heuristics.neighbourhoods import Neighbourhoods
from pipeloop.engine.lp import solver
from pipeloop.engine.relaxation import bounding, node_lp
from pipeloop.engine.search import long_search
from pipeloop.engine.search.node_queue import NodeQueue


def count_calls(patch, calls, owner, name, when=lambda *arguments: True):
    original = getattr(owner, name)

    def counted(*arguments, **options):
        calls[name] += bool(when(*arguments))
        return original(*arguments, **options)

    patch.setattr(owner, name, counted)


def without_heuristics(patch, *occasions):
    table = schedule.Schedule.table
    patch.setattr(
        schedule.Schedule,
        "table",
        lambda own: [h for h in table(own) if h.occasion not in occasions],
    )


def bounds_alone(patch, calls):
    """Without heuristics no early design hides a domain that was wrongly cut off."""
    without_heuristics(patch, schedule.START, schedule.NODE, schedule.REPAIR)
    count_calls(patch, calls, node, "apply_branching")


def probing(patch, calls):
    bounds_alone(patch, Counter())
    patch.setattr(params, "PROBING_AFTER", 0.0)
    count_calls(patch, calls, long_search, "probe")


def restarts(patch, calls):
    probing(patch, Counter())
    patch.setattr(params, "WORTH_A_RESTART", 1.1)
    count_calls(patch, calls, NodeQueue, "restart", lambda _, root: root is not None)


def neighbourhoods(patch, calls):
    without_heuristics(patch, schedule.NODE)
    patch.setattr(params, "SIDE_SEARCHES_AFTER", 0.0)
    count_calls(patch, calls, Neighbourhoods, "run")


def strong_branching(patch, calls):
    """With no gain too small, so that the best candidate is always taken."""
    probing(patch, Counter())
    patch.setattr(params, "SMALL_GAIN", 0.0)
    count_calls(patch, calls, StrongBranching, "children")


def dives(patch, calls):
    bounds_alone(patch, Counter())
    patch.setattr(params, "SIDE_SEARCHES_AFTER", 0.0)
    count_calls(patch, calls, tree_diving, "run")


def rough_lps(patch, calls):
    bounds_alone(patch, Counter())
    patch.setattr(params, "LEEWAY", 10.0)
    count_calls(patch, calls, bounding, "solve_node_lp", lambda *arguments: arguments[3] > 0)


def second_thread(patch, calls):
    restarts(patch, Counter())
    patch.setattr(params, "SECOND_THREAD_AFTER", 0.0)
    count_calls(patch, calls, NodeQueue, "replace", lambda _, thread, *rest: thread == 1)


def depth_first(patch, calls):
    bounds_alone(patch, Counter())
    patch.setattr(params, "MEMORY_BYTES", 0.0)
    count_calls(patch, calls, NodeQueue, "next", lambda own, t: len(own._paths.get(t, ())) > 1)


def long_lps(patch, calls):
    """An LP that outlasts its first batch of pivots is built again, and goes on from its basis."""
    bounds_alone(patch, Counter())
    patch.setattr(node_lp, "pivots_in_a_batch", lambda *_: 2)
    count_calls(patch, calls, node_lp, "solve_in_steps", lambda *arguments: bool(arguments[6:]))


def highs(patch, calls):
    solve, failed = node_lp.build_solve_and_price, solver.FAILED
    patch.setattr(node_lp, "build_solve_and_price", lambda *given: (failed, *solve(*given)[1:]))
    patch.setattr(solver, "dual_simplex", lambda *_: (failed, 0))
    count_calls(patch, calls, solver, "solve_with_highs")


def wrong_duals(patch, calls):
    """No bound may rest on the LP solver being right."""
    bounds_alone(patch, Counter())
    patch.setattr(bounding, "solve_node_lp", node_lp.solve_in_steps)
    solve_lp = node_lp.solve_lp

    def sloppy(program, basis, *rest):
        status = solve_lp(program, basis, *rest)
        calls["solve_lp"] += 1
        if calls["solve_lp"] % 3 == 0:
            basis.duals[::2] *= 1.3
        return status

    patch.setattr(node_lp, "solve_lp", sloppy)


PATHS = (
    *(bounds_alone, probing, restarts, neighbourhoods, strong_branching, dives),
    *(rough_lps, long_lps, second_thread, depth_first, highs, wrong_duals),
)


def force(path, patch):
    """Return the count of the path's calls, and the number of threads to solve with."""
    calls = Counter()
    path(patch, calls)
    return calls, 2 if path is second_thread else 1
