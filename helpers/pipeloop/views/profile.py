"""The pressure along the critical path."""

from __future__ import annotations

from math import nan
from typing import TYPE_CHECKING

from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.results.result import Result
from pipeloop.results.text import shown, titled
from pipeloop.views.before_after import Comparison, compare
from pipeloop.views.theme import BLUE, GREY, PALE, RED, axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMES = 14


def plot_profile(
    subject: Case | Result, ax: Axes | None = None, *, scenario: str | None = None
) -> Axes:
    """Plot the pressure, before and after, on the way to the node that is nearest to its minimum.

    For water it is the head, above the ground.
    """
    if not isinstance(subject, Case | Result):
        raise arguments.fault("subject", "a Case or a Result", subject)
    return draw_profile(compare(subject, scenario), axes_or_new(ax, (7.5, 3.8)))


def draw_profile(comparison: Comparison, ax: Axes) -> Axes:
    case, path = comparison.case, comparison.critical_path
    is_water = case.fluid.name == "water"
    ax.set_xlabel(titled(case, "distance from the source", "length"))
    ax.set_ylabel(
        titled(case, "head", "height") if is_water else titled(case, "pressure", "pressure")
    )
    if not path:
        ax.text(0.5, 0.5, "No flows are known.", ha="center", transform=ax.transAxes)
        return ax

    def levels(values: list[float | None]) -> list[float]:
        converted = [
            shown(case, "height", value) if is_water else shown(case, "pressure", value, stop.node)
            for value, stop in zip(values, path, strict=True)
        ]
        return [nan if value is None else value for value in converted]

    x = [case.unit("length").shown(stop.distance_km) for stop in path]
    few = len(path) <= 3 * MOST_NAMES
    for each in comparison.snapshots:
        colour = BLUE if each is comparison.snapshots[-1] else GREY
        y = levels([each.state.pressures.get(stop.node) for stop in path])
        ax.plot(x, y, marker="o" * few, markersize=4, color=colour, label=each.name)
    minima = levels([comparison.minimum(stop.node) for stop in path])
    ax.plot(
        x, minima, "_" if few else ".", color=RED, ms=12 if few else 2, mew=1.6, label="minimum"
    )
    grounds = levels([case.node_by_id[stop.node].height_m for stop in path])
    if is_water and any(grounds):
        ax.plot(x, grounds, color="#8C6D46", linewidth=1, label="ground")
        bottom, top = ax.get_ylim()
        ax.fill_between(x, bottom, grounds, color=PALE, zorder=0)
        ax.set_ylim(bottom, top)

    named = [0]  # the ends, and between them the nodes that leave each other room
    room = x[-1] / MOST_NAMES
    for index in range(1, len(path)):
        if index == len(path) - 1 or min(x[index] - x[named[-1]], x[-1] - x[index]) > room:
            named.append(index)
    names = ax.secondary_xaxis("top")
    texts = [literal(path[index].node) for index in named]
    names.set_xticks([x[i] for i in named], texts, rotation=35, ha="left", fontsize=8.5)
    ax.legend(frameon=False, fontsize=8.5)
    return ax
