"""One-opt local search: change one pipe at a time while cost + penalty · violation falls."""

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.heuristics.context import Context, Hint
from pipeloop.engine.hydraulics.laplacian import Hydraulics
from pipeloop.engine.hydraulics.simulator import Simulated, set_option
from pipeloop.engine.hydraulics.state import simulate
from pipeloop.engine.jit import Ints, leaf_kernel, total
from pipeloop.engine.model.network import CHEAPER, WIDER, Choices
from pipeloop.engine.model.solution import Solution

PENALTY_FACTORS = (0.3, 1, 3)  # one is drawn, so that two starts from one design part ways
PENALTY_GROWTH, PENALTY_ROUNDS = 3, 14
MOST_PASSES = 100
WORK_PER_CALL, CALL_WORK = 1e7, 10_000  # the clock is read between calls of the kernel
REMEMBERED_STARTS = 100_000
KICKED_PIPES, LONGEST_KICK = 3, 4
STRICT_PENALTY = 100.0  # keeps a search near the limits
HARD_PENALTY = 1e12  # keeps it within them


def run(context: Context, hint: Hint) -> None:
    improve(context, hint.rounded(context.turn % 2 == 1), hint.penalty)


def repair(context: Context, hint: Hint) -> None:
    """From a design that fails in some scenarios; and from the incumbent, if that is far dearer."""
    failing, incumbent = hint.rounded(True), context.incumbent
    improve(context, failing, hint.penalty)
    if incumbent.solution is not None and 2 * context.network.cost(failing) < incumbent.cost:
        improve(context, incumbent.solution, STRICT_PENALTY)


def improve(context: Context, solution: Solution, penalty: float) -> None:
    """Descend, and raise the penalty until the limits hold."""
    key, simulator = hash(solution.wide.tobytes()), context.simulator
    if context.incumbent.solution is not None and key in context.tried:
        solution = _kicked(context, context.incumbent.solution)
    if len(context.tried) < REMEMBERED_STARTS:
        context.tried.add(key)
    penalty *= context.random.choice(PENALTY_FACTORS)
    here = simulator.run(solution)
    for _ in range(PENALTY_ROUNDS):
        _descend(context, here, np.arange(len(here.options)), penalty)
        solution = solution.with_options(here.options)
        simulator.switch_loops(solution, here)
        if here.passes:
            context.incumbent.keep(simulator.settled(solution, here))
            return
        penalty *= PENALTY_GROWTH


def take_out(context: Context, solution: Solution, here: Simulated, members: Ints) -> None:
    """Make some members of a working design cheaper for as long as it works, and keep it."""
    context.incumbent.keep(solution)
    _descend(context, here, members, HARD_PENALTY)
    if here.passes:
        context.incumbent.keep(context.simulator.settled(solution.with_options(here.options), here))


def _kicked(context: Context, solution: Solution) -> Solution:
    """A few pipes moved at random, as in iterated local search."""
    options, random = solution.wide.copy(), context.random
    for member in random.integers(len(options), size=KICKED_PIPES):
        direction = random.integers(2)
        for _ in range(random.integers(1, LONGEST_KICK + 1)):
            options[member] = context.neighbours[options[member], direction]
    return solution.with_options(options)


def _descend(context: Context, here: Simulated, members: Ints, penalty: float) -> None:
    trial = here._replace(
        mode=here.mode.copy(),
        flow=here.flow.copy(),
        potential=here.potential.copy(),
        violation=here.violation.copy(),
    )
    simulator, choices = context.simulator, context.network.choices
    batch = max(int(WORK_PER_CALL / simulator.work_per_run / len(here.violation)), 1)
    for _ in range(MOST_PASSES):
        order, moves = members[context.random.permutation(len(members))], 0
        for first in range(0, len(order), batch):
            some = order[first : first + batch]
            made, runs = one_pass(
                simulator.graph, choices, context.neighbours, here, trial, some, penalty
            )
            moves += made
            context.clock.work += runs * simulator.work_per_run + CALL_WORK
            context.clock.check()
        if moves == 0:
            break


@leaf_kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """A loop compiles much faster than an assignment to a slice."""
    for k in range(len(source)):
        target[k] = source[k]


@leaf_kernel
def _try(
    graph: Hydraulics,
    choices: Choices,
    here: Simulated,
    trial: Simulated,
    member: int,
    option: int,
    allowed: float,
) -> float:
    """The violation with one member changed. Gives up beyond `allowed`."""
    violation = 0.0
    for scenario in range(len(here.violation)):
        members, flow, potential = (
            here.members[scenario],
            trial.flow[scenario],
            trial.potential[scenario],
        )
        _copy(here.flow[scenario], flow)
        _copy(here.potential[scenario], potential)
        trial.violation[scenario] = here.violation[scenario]
        _copy(here.mode[scenario], trial.mode[scenario])
        old, new = here.options[member], option
        if here.closed[scenario, member]:
            old, new = choices.if_shut[old], choices.if_shut[new]
        if new != old:
            set_option(members[member], choices, scenario, new)
            mode = trial.mode[scenario]
            trial.violation[scenario] = simulate(graph, scenario, members, mode, flow, potential)
            set_option(members[member], choices, scenario, old)
        violation += trial.violation[scenario]
        if violation > allowed:
            break
    return violation


@leaf_kernel
def _adopt(choices: Choices, here: Simulated, trial: Simulated, member: int, option: int) -> None:
    here.options[member] = option
    _copy(trial.violation, here.violation)
    for scenario in range(len(here.violation)):
        run_as = choices.if_shut[option] if here.closed[scenario, member] else option
        set_option(here.members[scenario, member], choices, scenario, run_as)
        _copy(trial.mode[scenario], here.mode[scenario])
        _copy(trial.flow[scenario], here.flow[scenario])
        _copy(trial.potential[scenario], here.potential[scenario])


@leaf_kernel
def one_pass(
    graph: Hydraulics,
    choices: Choices,
    neighbours: Ints,
    here: Simulated,
    trial: Simulated,
    order: Ints,
    penalty: float,
) -> tuple[int, int]:
    """Try up to two steps either way for some members. Count the moves and the simulations."""
    moves = runs = 0
    for member in order:
        for direction in (CHEAPER, WIDER):
            present = option = here.options[member]
            for _ in range(2):
                if neighbours[option, direction] == option:
                    break
                option = neighbours[option, direction]
                saving = choices.cost[present] - choices.cost[option]
                allowed = total(here.violation) + saving / penalty
                allowed = max(allowed, params.FEASIBILITY) if direction == CHEAPER else allowed
                if allowed <= 0:
                    break
                runs += len(here.violation)
                violation = _try(graph, choices, here, trial, member, option, allowed)
                if violation < allowed - params.RELATIVE_MARGIN:
                    _adopt(choices, here, trial, member, option)
                    moves += 1
                    break
            if here.options[member] != present:
                break
    return moves, runs
