"""Units in which a problem's flows, pressures and costs suit a solver's tolerances."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeloop.network.case import Case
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
    priced = sorted(cost for cost in dearest if cost > 0)
    return Scales(
        flow=max(scenario.total for scenario in problem.case.scenarios) or 1.0,
        pressure=min(float(pressure.max()) - datum, abs(highest_limit(problem.case))) or 1.0,
        datum=datum,
        cost=priced[len(priced) // 2] if priced else 1.0,
    )


def highest_limit(case: Case) -> float:
    """The highest stated pressure limit, in the scenario where that is lowest."""
    limits = np.array([[case.pressure_limits(n, s) for n in case.nodes] for s in case.scenarios])
    highest = np.where(np.isfinite(limits), limits, -inf).max(axis=(1, 2)).min()
    return float(highest) if highest > -inf else 1.0
