"""The first solve on a machine, which must not wait for the compiler if it can do without."""

from dataclasses import replace
from math import inf

from pipeloop.clock import OUT_OF_TIME, STOPPED, leave_out, now_s
from pipeloop.engine.driver import solve_problem
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.heuristics import greedy
from pipeloop.engine.heuristics.context import Context
from pipeloop.engine.jit import NotCompiled, background, from_cache_only, interpreted
from pipeloop.engine.presolve import presolve
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.elements import Element, Node, Pipe
from pipeloop.network.fluids import Gas
from pipeloop.network.outcome import Outcome, Progress, Settings
from pipeloop.network.problem import Problem

INTERPRETED_S = 30.0  # a search that takes longer without the compiler waits for it
MOST_INTERPRETED_ARCS = 200  # beyond it, one step of plain Python would hold up a Ctrl-C

COMPILING = "Compiling the engine in the background, once. Until then it runs more slowly."
WAITING = "This search needs the compiled engine. Compiling takes about a minute, only this once."


def solve_when_ready(problem: Problem, settings: Settings) -> Outcome:
    """From the cache; else as plain Python, while another process compiles; else after that."""
    try:
        with from_cache_only():
            return solve_problem(problem, settings)
    except NotCompiled:
        pass
    outcome = Outcome()
    if len(problem.arcs) <= MOST_INTERPRETED_ARCS:
        started = now_s()
        if background.start_compiler():
            _say(settings, COMPILING)
        with interpreted():
            outcome = solve_problem(
                problem, replace(settings, time_limit_s=INTERPRETED_S, threads=1)
            )
        leave_out(now_s() - started)
        if OUT_OF_TIME not in outcome.notes:
            return outcome
    wait_until_compiled(settings)
    if settings.stop.is_set():
        return replace(outcome, notes=(STOPPED,))
    return solve_problem(problem, settings)


def wait_until_compiled(settings: Settings) -> None:
    """Or until the stop is set. Where no cache can be written, each kernel compiles on its use."""
    started = now_s()
    background.start_compiler()
    _say(settings, WAITING)
    background.wait_for_compiler(settings.stop)
    leave_out(now_s() - started)


def _say(settings: Settings, message: str) -> None:
    if settings.on_progress is not None:
        settings.on_progress(Progress(0.0, None, None, 0, message))


def fill_cache() -> None:
    """Solve small problems that between them call every kernel."""
    with background.compiler_lock():
        problems, settings = _samples(), Settings(gap=0.0, time_limit_s=inf, threads=1)
        for problem in problems:
            solve_problem(problem, settings)
        context = Context(presolve(problems[0]).network, SearchClock(settings))
        greedy.run(context, None)


def _samples() -> list[Problem]:
    nodes = tuple(Node(id, 45, 70) for id in "abcde")
    ids = ("ab", "ac", "bc", "bd", "cd")
    pipes = tuple(Pipe(id, id[0], id[1], 50 + 5 * k, 400, 0.05) for k, id in enumerate(ids))
    scenarios = (
        Scenario("east", {"a": 14.0, "b": -2.0, "e": -12.0}),
        Scenario("south", {"a": 18.0, "c": -18.0}),
    )
    catalogue = Catalogue((Size(400, 0.9), Size(600, 1.4)))

    def ending_in(element: Element) -> Case:
        return Case("sample", Gas(), nodes, pipes, scenarios, (element,), catalogue)

    passive = ending_in(Element("de", "short_pipe", "d", "e"))
    active = ending_in(Element("de", "compressor", "d", "e", ratio_max=1.05))
    powered = ending_in(Element("de", "compressor", "d", "e", ratio_max=1.05, power_max_kw=500.0))
    tasks = (
        (passive, "loop"),
        (passive, "split"),
        (active, "loop"),
        (powered.with_physics("real"), "loop"),
    )
    return [Problem(case, task, max_loops=1) for case, task in tasks]
