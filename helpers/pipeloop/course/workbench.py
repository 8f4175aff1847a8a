"""The engine's steps one at a time, in the case's own units, for the notebook on the engine.

It is made for small looping problems with one scenario and neither parallel pipes nor other
elements. There the engine's arcs and options are the problem's own, in the same order.
"""

import heapq
from collections.abc import Iterator
from itertools import count, product
from math import inf
from typing import NamedTuple

import numpy as np

from pipeloop.engine.branching.branches import BY_FLOW, apply_branching
from pipeloop.engine.branching.pseudo_costs import PseudoCosts
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.heuristics.rounding import Rounder
from pipeloop.engine.jit import Floats
from pipeloop.engine.laws.power_law import MOST_POINTS, enclose_curve, least_charge
from pipeloop.engine.model.arrays import Domain
from pipeloop.engine.model.formulation import formulate
from pipeloop.engine.presolve import presolve
from pipeloop.engine.propagation.bound_tightening import _balance as balance_at_node
from pipeloop.engine.propagation.bound_tightening import tighten
from pipeloop.engine.relaxation.bounding import NodeRelaxation, bound_node
from pipeloop.engine.relaxation.node_lp import WarmStart
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Node, Pipe
from pipeloop.network.fluids import Gas
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from pipeloop.simulation.newton import simulate
from pipeloop.verify.check import state_faults

__all__ = [
    "MOST_POINTS",
    "Workbench",
    "balance_at_node",
    "branch_and_bound",
    "diamond",
    "enclose_curve",
    "least_charge",
]


def diamond(demand: float) -> Case:
    """A made-up gas network of two cycles, with a demand in million m³/day."""
    places = {"Source": (0, 0), "North": (45, 25), "South": (45, -25), "City": (95, 0)}
    nodes = tuple(Node(id, 45, 70, x, y) for id, (x, y) in places.items())
    pipes = (
        Pipe("1", "Source", "North", 55, 500, 0.05),
        Pipe("2", "Source", "South", 60, 400, 0.05),
        Pipe("3", "North", "South", 50, 400, 0.05),
        Pipe("4", "North", "City", 65, 400, 0.05),
        Pipe("5", "South", "City", 56, 500, 0.05),
    )
    shares = {"Source": 1.0, "North": -0.15, "South": -0.25, "City": -0.6}
    catalogue = Catalogue((Size(400, 0.9), Size(500, 1.1), Size(600, 1.4)))
    scenario = Scenario("peak", shares).scaled(demand)
    return Case("diamond", Gas(), nodes, pipes, (scenario,), catalogue=catalogue)


class Trial(NamedTuple):
    """A design that has been simulated and checked. Options and flows are by pipe."""

    options: tuple[int, ...]
    cost: float
    works: bool
    flows: tuple[float, ...]


class Step(NamedTuple):
    """A node of the search tree."""

    parent: int | None
    branch: str
    bound: float  # infinite if the domain holds nothing cheaper than the best design
    found: float | None  # the cost of a new best design


class Workbench:
    def __init__(self, problem: Problem, energy: bool = True) -> None:
        presolved = presolve(problem)
        self.problem, self.network, self.scales = problem, presolved.network, presolved.scales
        self.pipes = [pipe.id for pipe in problem.case.pipes]
        if (
            problem.task != "loop"
            or len(self.network.links) != len(problem.arcs)
            or problem.controls
        ):
            raise ValueError("The workbench loops networks of plain pipes, none of them parallel.")
        self.formulation = formulate(self.network)
        if not energy:
            self.formulation.model.arcs["energy_row"] = -1
        self.drop_scale = self.scales.pressure**self.network.power

    def root(self, sweeps: int = 0) -> Domain:
        """The first domain, after this many sweeps of propagation."""
        domain = self.formulation.root.copy()
        if sweeps and not tighten(self.formulation.model, domain, sweeps):
            raise ValueError("Propagation alone proves that no design works.")
        return domain

    def relax(self, domain: Domain, cutoff: float = inf, rounds: int = 1) -> NodeRelaxation | None:
        """Propagate, solve the LP and fix, on a copy. None if nothing is below the cutoff."""
        start, clock = WarmStart.cold(self.formulation), SearchClock(Settings())
        scaled = min(cutoff / self.scales.cost, self.network.ceiling)
        return bound_node(self.formulation, domain.copy(), start, scaled, clock, rounds)

    def bound(self, relaxed: NodeRelaxation | None) -> float:
        return inf if relaxed is None else relaxed.bound * self.scales.cost

    def point(self, relaxed: NodeRelaxation, arc: int) -> tuple[float, float]:
        """The flow and the drop that the LP gives a pipe."""
        flow, drop = relaxed.summary["flow"][arc], relaxed.summary["drop"][arc]
        return flow * self.scales.flow, drop * self.drop_scale

    def intervals(self, domain: Domain, arc: int) -> dict[int, Floats]:
        """The flow interval of each option that a pipe has left."""
        rows, first = (
            range(domain.start[arc], domain.start[arc + 1]),
            self.formulation.root.start[arc],
        )
        ends = self.scales.flow * np.column_stack(
            [domain.bounds["flow_min"], domain.bounds["flow_max"]]
        )
        return {int(domain.ids[row] - first): ends[row] for row in rows}

    def drop(self, arc: int, option: int, flow: Floats) -> Floats:
        resistance = self.problem.options[self.pipes[arc]][option].resistance
        return resistance * np.sign(flow) * np.abs(flow) ** self.network.alpha

    def vertices(self, domain: Domain, arc: int) -> Floats:
        """The points (flow, drop) that enclose a pipe's curves in the plane."""
        points, out = [], np.empty((MOST_POINTS, 3))
        for option, (low, high) in self.intervals(domain, arc).items():
            resistance = self.problem.options[self.pipes[arc]][option].resistance
            used = enclose_curve(low, high, float(self.network.alpha), False, out)
            points.append(out[:used, :2] * [1, resistance])
        return np.concatenate(points)

    def holds(self, domain: Domain, trial: Trial) -> bool:
        for arc, (option, flow) in enumerate(zip(trial.options, trial.flows, strict=True)):
            low, high = self.intervals(domain, arc).get(option, (inf, -inf))
            if not low - 1e-6 <= flow <= high + 1e-6:
                return False
        return True

    def designs_in(self, domain: Domain) -> int:
        return int(np.diff(domain.start).prod())

    def trial(self, options: tuple[int, ...]) -> Trial:
        """Simulate and check one design, without the engine."""
        problem, (scenario,) = self.problem, self.problem.case.scenarios
        chosen = {id: problem.options[id][k] for id, k in zip(self.pipes, options, strict=True)}
        design = Design({id: (Segment(1, o.diameters_mm),) for id, o in chosen.items()})
        state = simulate(problem, design, scenario)
        works = not state_faults(problem, design, scenario, state)
        return Trial(
            options, problem.cost(design), works, tuple(map(state.flows.__getitem__, chosen))
        )

    def every_trial(self) -> list[Trial]:
        choices = (range(len(self.problem.options[id])) for id in self.pipes)
        return [self.trial(options) for options in product(*choices)]

    def rounded(self, relaxed: NodeRelaxation) -> Trial:
        """The design just above the LP's solution, or the only one that the domain has left."""
        options = relaxed.domain.ids[: len(self.pipes)]
        if self.designs_in(relaxed.domain) > 1:
            options = Rounder(self.network, self.formulation).solution(relaxed, upwards=True).wide
        return self.trial(tuple((options - self.formulation.root.start[:-1]).tolist()))

    def halves(self, relaxed: NodeRelaxation) -> Iterator[tuple[str, Domain]]:
        """The two sides of the engine's favourite branching, with their names."""
        pseudo_costs = PseudoCosts(self.formulation, self.network.ceiling)
        branching, _ = pseudo_costs.choose(relaxed, pseudo_costs.candidates(relaxed, 1.0))
        assert branching is not None
        arc = branching.target
        id = self.pipes[arc]
        for upper in (False, True):
            domain = relaxed.domain.copy()
            apply_branching(self.formulation.model, domain, branching, upper)
            if branching.kind == BY_FLOW:
                flow = branching.value * self.scales.flow
                yield f"$x_{id}$ {'≥' if upper else '≤'} {flow:.1f}", domain
            else:
                left = [k for k, (low, high) in self.intervals(domain, arc).items() if low <= high]
                yield f"pipe {id}: {', '.join(self.option_name(arc, k) for k in left)}", domain

    def option_name(self, arc: int, option: int) -> str:
        diameters_mm = self.problem.options[self.pipes[arc]][option].diameters_mm
        return "+".join(f"{diameter_mm:g}" for diameter_mm in diameters_mm) or "bare"


def branch_and_bound(bench: Workbench, rounds: int = 4) -> tuple[float, list[Step]]:
    """The least cost, and the tree that proves it."""
    best, ticket = inf, count(1)
    steps: list[Step] = []
    waiting: list[tuple[float, int, int | None, str, Domain]] = [(0.0, 0, None, "", bench.root())]
    while waiting:
        _, _, parent, branch, domain = heapq.heappop(waiting)  # the lowest bound goes first
        relaxed = bench.relax(domain, cutoff=best * (1 - 1e-9), rounds=rounds)
        bound, found = bench.bound(relaxed), None
        if relaxed is not None:
            trial = bench.rounded(relaxed)
            if trial.works and trial.cost < best:
                best = found = trial.cost
            if bench.designs_in(relaxed.domain) > 1 and bound < best * (1 - 1e-9):
                for name, half in bench.halves(relaxed):
                    heapq.heappush(waiting, (bound, next(ticket), len(steps), name, half))
        steps.append(Step(parent, branch, bound, found))
    return best, steps
