"""The answer of any method, after the check."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from pipeloop.network.case import Case
from pipeloop.network.design import Design, State
from pipeloop.network.problem import Problem
from pipeloop.results import as_json, markup, tables, terminal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

# Found by name when first used, as pandas finds its own: results know nothing of figures.
PLOTTING_BACKEND = "pipeloop.views"
NEGLIGIBLE_COST = 1e-9


def relative_gap(cost: float, bound: float) -> float:
    difference = max(cost - bound, 0.0)
    return difference / abs(cost) if difference > NEGLIGIBLE_COST and cost else 0.0


@dataclass(frozen=True)
class Shortfall:
    """A node whose pressure cannot be held, in bar or, for water, as a head in m."""

    scenario: str
    node: str
    pressure: float  # zero where gas does not arrive
    limit: float  # the one that is missed: the minimum or, rarely, the maximum
    amount: float  # where the squared pressure is negative, its root counts as negative too


@dataclass(frozen=True, repr=False)
class Result:
    """A design has passed the check in every scenario, and the cost is that design's.

    The one exception is a stored result that a corrected check rejects: its first note says so.
    """

    problem: Problem
    method: str
    status: Status
    cost: float | None
    bound: float | None
    seconds: float
    design: Design | None = None
    states: Mapping[str, State] = field(default_factory=dict)
    nodes: int = 0
    notes: tuple[str, ...] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)
    shortfalls: tuple[Shortfall, ...] = ()  # of an infeasible case, the worst first

    @property
    def case(self) -> Case:
        return self.problem.case

    @property
    def gap(self) -> float | None:
        if self.cost is None or self.bound is None:
            return None
        return relative_gap(self.cost, self.bound)

    @property
    def built(self) -> Design | None:
        """The design to which the states belong. A simulation's may miss the limits."""
        return self.design or (self.problem.given if self.states else None)

    @property
    def loops(self) -> "DataFrame":
        """The bill: a row for each looped stretch, sized pipe or built candidate."""
        return tables.bill(self).frame()

    @property
    def flows(self) -> "DataFrame":
        """A row for each scenario and arc."""
        return tables.flows(self).frame()

    @property
    def pressures(self) -> "DataFrame":
        """A row for each scenario and node, with the limits and the margin to the nearer one."""
        return tables.pressures(self).frame()

    @property
    def settings(self) -> "DataFrame":
        """A row for each scenario and valve, pump, compressor or fixed loss."""
        return tables.settings(self).frame()

    @property
    def velocities(self) -> "DataFrame":
        """A row for each scenario and pipe, with the highest velocity in it or its loops."""
        return tables.velocities(self).frame()

    @property
    def stations(self) -> "DataFrame":
        """A row for each scenario and compressor, with its ratio and power."""
        return tables.stations(self).frame()

    def to_dict(self) -> dict[str, Any]:
        """The result format, in plain types and without infinities."""
        return as_json.as_dict(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The design on a map."""
        return import_module(PLOTTING_BACKEND).plot_result(self, ax=ax, **options)

    def _repr_html_(self) -> str:
        return markup.summary_html(self)

    def __str__(self) -> str:
        return terminal.summary(self)

    def __repr__(self) -> str:
        return f"<Result {terminal.first_line(self)}>"
