"""Cost against demand."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipeloop.network import arguments
from pipeloop.views.text import cost_label
from pipeloop.views.theme import BLUE, GREY, RED, axes_or_new, literal
from pipeloop.whatif import CostCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_cost_curve(
    curve: CostCurve, ax: Axes | None = None, *, label: str = "cheapest design", colour: str = BLUE
) -> Axes:
    """A dot for each design where it was sought, and a level line as far as it was checked.

    An unproven cost is hollow and has a bar down to its bound. Scales without a design are shaded.
    """
    arguments.instance("curve", curve, CostCurve, "whatif.cost_curve gives one.")
    ax = axes_or_new(ax)
    previous = None
    for step in curve.steps:
        result = step.result
        if result.cost is None:
            shade = RED if result.status == "infeasible" else GREY
            name = "infeasible" if result.status == "infeasible" else "undecided"
            ax.axvspan(step.start, step.end, color=shade, alpha=0.18, linewidth=2, label=name)
            previous = None
            continue
        if previous is not None:
            riser = (previous[0], step.start), (previous[1], result.cost)
            ax.plot(*riser, color=colour, linewidth=0.8, alpha=0.6)
        previous = step.end, result.cost
        ax.plot((step.start, step.end), (result.cost,) * 2, color=colour, label=literal(label))
        proven = result.status == "optimal"
        ax.plot(step.start, result.cost, "o", ms=3.5, color=colour, mfc=colour if proven else "w")
        if not proven:
            ax.vlines(step.start, result.bound or 0.0, result.cost, GREY, label="gap to the bound")
    ax.set_xlabel("demand (multiple of the case's)")
    ax.set_ylabel(literal(cost_label(curve.case)))
    handles, names = ax.get_legend_handles_labels()
    once = dict(zip(names, handles, strict=True))
    ax.legend(list(once.values()), list(once), loc="upper left")
    return ax
