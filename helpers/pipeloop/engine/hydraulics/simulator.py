"""Judge the designs by simulation, shutting loops where that helps."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.hydraulics.laplacian import Hydraulics
from pipeloop.engine.hydraulics.state import NOT_CONVERGED, OPERATED, linearised, simulate
from pipeloop.engine.jit import Flags, Floats, Ints, Record, Records, leaf_kernel
from pipeloop.engine.model.arrays import HIGH, LOW
from pipeloop.engine.model.network import Choices, PresolvedNetwork
from pipeloop.engine.model.solution import Solution

MOST_WORK_ON_LOOPS = 1e8  # for one pass over the loops that may be shut
STEPS_FROM_AFAR = 3  # times the work of a simulation that starts near its answer


class Simulated(NamedTuple):
    """A design, with each scenario's state and how far that misses the limits."""

    options: Ints
    closed: Flags
    members: Records  # [scenario, member]
    mode: Ints
    flow: Floats
    potential: Floats
    violation: Floats

    @property
    def passes(self) -> bool:
        return bool(self.violation.max() <= params.FEASIBILITY)

    @property
    def has_converged(self) -> bool:
        return bool(self.violation.max() < NOT_CONVERGED)


class Simulator:
    def __init__(self, network: PresolvedNetwork, graph: Hydraulics, clock: SearchClock) -> None:
        self.network, self.graph, self.clock = network, graph, clock
        edges = len(network.links) + len(self.graph.edge_end)
        self.work_per_run = params.SIMULATION_WORK_PER_EDGE * edges
        if network.has_curves or not network.is_passive:
            self.work_per_run *= params.CURVED_SIMULATION

    def run(self, solution: Solution) -> Simulated:
        members, scenarios = self._members(solution), range(self.network.scenario_count)
        mode = solution.mode.copy()
        flow, potential = solution.flow.copy(), np.zeros(solution.potential.shape)
        violation = np.array(
            [simulate(self.graph, s, members[s], mode[s], flow[s], potential[s]) for s in scenarios]
        )
        self.clock.work += STEPS_FROM_AFAR * len(scenarios) * self.work_per_run
        self.clock.work += params.SIMULATION_WORK
        options, closed = solution.wide.copy(), solution.closed.copy()
        return Simulated(options, closed, members, mode, flow, potential, violation)

    def _members(self, solution: Solution) -> Records:
        members = np.empty(solution.closed.shape, OPERATED)
        for field, values in self.network.operated(solution)._asdict().items():
            members[field] = values
        return members

    def settled(self, solution: Solution, run: Simulated) -> Solution:
        """The solution with the state that a run found."""
        potential = run.potential[:, self.graph.rank]
        return replace(
            solution,
            closed=run.closed.copy(),
            mode=run.mode.copy(),
            flow=run.flow.copy(),
            potential=potential,
        )

    def sensitivity(self, run: Simulated) -> Floats:
        """[scenario, link]: how fast the nodes' violation grows with each link's drop."""
        limits, supply = self.graph.potential, self.graph.supply
        weights = 1.0 * (run.potential < limits[..., LOW]) - (run.potential > limits[..., HIGH])
        rows = []
        for s, own in enumerate(weights):
            if not (
                supply[s, :, HIGH] > supply[s, :, LOW]
            ).any():  # the highest node holds the rest
                own[(limits[s, :, HIGH] - run.potential[s]).argmin()] -= own.sum()
            state = run.mode[s].copy(), run.flow[s].copy(), run.potential[s].copy()
            rows.append(linearised(self.graph, s, run.members[s], *state, own)["sensitivity"])
        self.clock.work += len(rows) * self.work_per_run
        return np.array(rows)

    def operate(self, solution: Solution) -> tuple[Solution, Floats]:
        """Run a design, shutting loops where that helps. Say how far each scenario still fails."""
        run = self.run(solution)
        for _ in range(2):
            self.switch_loops(solution, run)
        fails = run.violation > params.FEASIBILITY
        return self.settled(solution, run), np.where(fails, run.violation, 0.0)

    def switch_loops(self, solution: Solution, run: Simulated) -> None:
        network = self.network
        work = self.work_per_run * network.closable.sum() * network.scenario_count
        if network.scenario_count > 1 and work < MOST_WORK_ON_LOOPS and not run.passes:
            built = self._members(solution.with_loops_open())
            runs = switch_loops(self.graph, network.choices, run, built, network.closable)
            self.clock.work += runs * self.work_per_run

    def reopened(self, solution: Solution) -> Solution:
        """A working solution without the shut loops that it can do without."""
        if self.work_per_run * solution.closed.sum() * len(solution.closed) > MOST_WORK_ON_LOOPS:
            return solution
        works = self.run(solution.with_loops_open()).violation <= params.FEASIBILITY
        one_by_one = zip(*np.nonzero(solution.closed & ~works[:, None]), strict=True)
        for place in [(works, slice(None)), *one_by_one]:
            closed = solution.closed.copy()
            closed[place] = False
            run = self.run(replace(solution, closed=closed))
            if run.passes:
                solution = self.settled(solution, run)
        return solution


@leaf_kernel
def set_option(member: Record, choices: Choices, scenario: int, option: int) -> None:
    member.conductance = choices.conductance[scenario, option]
    member.flow_min = choices.flow_min[scenario, option]
    member.flow_max = choices.flow_max[scenario, option]
    member.curve = choices.curve[scenario, option]
    member.capacity = choices.capacity[scenario, option]
    member.one_way = choices.one_way[scenario, option]


@leaf_kernel
def switch_loops(
    graph: Hydraulics, choices: Choices, run: Simulated, built: Records, closable: Flags
) -> int:
    """Shut or open loops wherever that helps a failing scenario. Return the simulations run.

    `built` holds the members with every loop open.
    """
    runs, violation = 0, run.violation
    for scenario in range(len(violation)):
        members, flow, potential = (
            run.members[scenario],
            run.flow[scenario],
            run.potential[scenario],
        )
        for member in range(len(closable)):
            if not closable[member] or run.options[member] == choices.if_shut[run.options[member]]:
                continue
            better = violation[scenario] - params.FEASIBILITY
            for _ in range(2):  # switch, and switch back unless it helps
                if violation[scenario] <= params.FEASIBILITY or violation[scenario] < better:
                    break
                run.closed[scenario, member] = not run.closed[scenario, member]
                members[member] = built[scenario, member]
                if run.closed[scenario, member]:
                    set_option(members[member], choices, scenario, choices.option_start[member])
                violation[scenario] = simulate(
                    graph, scenario, members, run.mode[scenario], flow, potential
                )
                runs += 1
    return runs
