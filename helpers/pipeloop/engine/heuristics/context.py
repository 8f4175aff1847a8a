"""What the heuristics share: the incumbent, the means to judge a design, and their hints."""

from collections.abc import Callable
from functools import cached_property
from threading import Lock
from typing import NamedTuple, Protocol

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.branching.node import Node
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.hydraulics.laplacian import Hydraulics, hydraulics_of
from pipeloop.engine.hydraulics.simulator import Simulator
from pipeloop.engine.jit import Flags, Floats, Ints
from pipeloop.engine.lp.solver import Basis
from pipeloop.engine.model.arrays import Domain
from pipeloop.engine.model.formulation import Formulation
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.relaxation.bounding import NodeRelaxation
from pipeloop.engine.relaxation.node_lp import WarmStart
from pipeloop.engine.slp.linearisation import Linearisation
from pipeloop.engine.slp.solver import SuccessiveLp

STEPS_TO_OPERATE = 30  # LPs, to find the state of a fixed design with controls
FIRST_STEPS = 12  # LPs, before the modes are changed


class Incumbent:
    """The cheapest solution so far. Only those whose state is exact come here."""

    def __init__(self, network: PresolvedNetwork) -> None:
        self.network = network
        self.solution: Solution | None = None
        self.cost = np.inf
        self.vet: Callable[[Solution], bool] = lambda _: True  # may also raise
        self._lock = Lock()

    def keep(self, solution: Solution) -> bool:
        cost = self.network.cost(solution)
        with self._lock:
            if cost >= self.cost or not (self.network.is_offered(solution) and self.vet(solution)):
                return False
            self.solution, self.cost = solution, cost
            return True


class Hint(NamedTuple):
    """Where a heuristic starts."""

    rounded: Callable[[bool], Solution]  # upwards, or to the nearest options
    penalty: float = 1.0  # about what a unit of potential is worth


class Tree(Protocol):
    """What a long search shows to the heuristics that search a part of it on the side."""

    formulation: Formulation
    root: NodeRelaxation | None

    def lowest_node(self) -> Node | None: ...

    def conflicts(self) -> Floats: ...

    def search_aside(self, domain: Domain, start: WarmStart, nodes: int, dives: bool) -> bool:
        """Return whether the domain has been exhausted."""


class Context:
    """One thread's tools. `improve_modes` runs the heuristics that work within successive LPs."""

    def __init__(
        self,
        network: PresolvedNetwork,
        clock: SearchClock,
        incumbent: Incumbent | None = None,
        seed: int = 0,
    ) -> None:
        self.network, self.clock, self.incumbent = network, clock, incumbent or Incumbent(network)
        self.random = np.random.default_rng(seed)
        self.turn = 0  # counts the calls at nodes, so that a heuristic can vary its ways
        self.tried: set[int] = set()  # the designs from which local search has started
        self.improve_modes: Callable[[SuccessiveLp, bool], SuccessiveLp] = lambda slp, _: slp

    @cached_property
    def _hydraulics(self) -> Hydraulics | None:
        return hydraulics_of(self.network)

    @property
    def can_simulate(self) -> bool:
        return self._hydraulics is not None

    @cached_property
    def simulator(self) -> Simulator:
        assert self._hydraulics is not None
        return Simulator(self.network, self._hydraulics, self.clock)

    @cached_property
    def neighbours(self) -> Ints:
        return self.network.neighbouring_options()

    @cached_property
    def linear(self) -> Linearisation:
        return Linearisation(self.network)

    @cached_property
    def basis(self) -> Basis:
        return Basis.empty(self.linear.rows)

    def successive_lp(self, solution: Solution, moving: Flags) -> SuccessiveLp:
        return SuccessiveLp(self.linear, self.clock, solution, moving, self.basis)

    def rough_optimum(self, solution: Solution, moving: Flags) -> SuccessiveLp:
        """A few successive LPs, with the controls changing their modes before and after."""
        slp = self.improve_modes(self.successive_lp(solution, moving), False)
        slp.run(FIRST_STEPS, params.SLP_ROUGH)
        return self.improve_modes(slp, True)

    def attempt(self, solution: Solution, insists: bool = False) -> bool:
        """Run a design as it is. Return whether it is the new incumbent.

        With valves, a design may have states that a simulation misses; `insists` looks for those.
        """
        if self.network.cost(solution) >= self.incumbent.cost:
            return False
        if self.can_simulate:
            run = self.simulator.run(solution)
            if not run.passes and solution.closed.any():
                run = self.simulator.run(solution.with_loops_open())
            if run.passes:
                return self.incumbent.keep(self.simulator.settled(solution, run))
            if self.network.is_passive or not insists:
                return False
        slp = self.successive_lp(solution, np.zeros_like(self.network.mixable))
        return slp.run(STEPS_TO_OPERATE) and self.incumbent.keep(slp.solution)
