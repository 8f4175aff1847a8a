"""Units in which a problem's flows, pressures and costs suit a solver's tolerances."""

from math import inf, isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeloop.network.case import Case, Scenario
from pipeloop.network.elements import Limit
from pipeloop.network.modes import Mode
from pipeloop.network.problem import Problem


class Scales(NamedTuple):
    """A value in the case's units is the solver's times its scale. Heads count from a datum."""

    flow: float = 1.0
    pressure: float = 1.0
    datum: float = 0.0
    cost: float = 1.0

    def mode(self, mode: Mode) -> Mode:
        """A mode in these units, with a largest coefficient of one in each of its limits."""
        limits = []
        for flow, inlet, outlet, bound in mode.limits:
            row = (flow * self.flow, inlet * self.pressure, outlet * self.pressure)
            size = max(map(abs, row)) or 1.0
            shifted = bound - (inlet + outlet) * self.datum
            limits.append(Limit(row[0] / size, row[1] / size, row[2] / size, shifted / size))
        return Mode(mode.name, mode.flow_min / self.flow, mode.flow_max / self.flow, tuple(limits))


def scales_of(problem: Problem, pressure: NDArray[np.float64]) -> Scales:
    """The units in which the demand, the span of these pressures and a typical cost are one."""
    datum = 0.0 if problem.case.fluid.name == "gas" else float(pressure.min())
    dearest = [max(option.cost for option in options) for options in problem.options.values()]
    dearest += [element.build_cost or 0.0 for element in problem.controls]
    scenarios = problem.case.scenarios
    priced = sorted(cost for cost in dearest if cost > 0)
    return Scales(
        flow=max(s.total for s in scenarios) or max(map(typical_flow, scenarios)),
        pressure=min(float(pressure.max()) - datum, abs(highest_limit(problem.case))) or 1.0,
        datum=datum,
        cost=priced[len(priced) // 2] if priced else 1.0,
    )


def typical_flow(scenario: Scenario) -> float:
    """What must pass through the network, free injections included. If nothing must, what may."""
    supply = demand = 0.0
    for node in {**scenario.injections, **scenario.free}:
        low, high = scenario.free.get(node, (0.0, 0.0))
        supply += max(scenario.injections.get(node, 0.0) + low, 0.0)
        demand -= min(scenario.injections.get(node, 0.0) + high, 0.0)
    offered = sum(abs(end) for ends in scenario.free.values() for end in ends if isfinite(end))
    return max(scenario.total, supply, demand) or offered or 1.0


def highest_limit(case: Case) -> float:
    """The highest stated pressure limit, in the scenario where that is lowest."""
    limits = np.array([[case.pressure_limits(n, s) for n in case.nodes] for s in case.scenarios])
    highest = np.where(np.isfinite(limits), limits, -inf).max(axis=(1, 2)).min()
    return float(highest) if highest > -inf else 1.0
