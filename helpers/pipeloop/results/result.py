"""The answer of any method, after the check."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pipeloop.network.case import Case
from pipeloop.network.design import Design, State
from pipeloop.network.problem import Problem
from pipeloop.results import as_json, tables, text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def relative_gap(cost: float, bound: float) -> float:
    difference = max(cost - bound, 0.0)
    return difference / abs(cost) if difference > 1e-9 and cost else 0.0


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
    """A design here has passed the check in every scenario, and the cost is that design's."""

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
        """A row for each scenario and valve, control valve, compressor or fixed loss."""
        return tables.settings(self).frame()

    def to_dict(self) -> dict[str, Any]:
        """The result format, in plain types and without infinities."""
        return as_json.as_dict(self)

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The design on a map."""
        from pipeloop.views import plot_result

        return plot_result(self, ax=ax, **options)

    def _repr_html_(self) -> str:
        from pipeloop.views import summary_html

        return summary_html(self)

    def __str__(self) -> str:
        return text.summary(self)

    def __repr__(self) -> str:
        return f"<Result {text.headline(self)}>"
