"""The map of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.design import Design
from pipeloop.results.result import Result
from pipeloop.results.verdict import headline
from pipeloop.views.maps import DESIGN_WORDS, MOST_NEW_PIPE_LABELS, map_options, plot_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_result(
    result: Result, ax: Axes | None = None, *, scenario: str | None = None, **options: Any
) -> Axes:
    """Draw what a result builds, or the nodes that cannot be served. See `plot_network`."""
    arguments.instance("result", result, Result, "Draw a case with plot_network.")
    if result.extras.get("measures"):
        from pipeloop.views.planning_plots import plot_plan

        return plot_plan(result, ax, scenario=scenario, **options)
    case, design = result.case, result.design or result.problem.given
    chosen = {s.name: s for s in (case if scenario is None else case.select(scenario)).scenarios}
    unit = case.unit("diameter")
    defaults: dict = {
        "title": headline(result),
        "mark_nodes": {
            "limit cannot be held": [s.node for s in result.shortfalls if s.scenario in chosen]
        },
        "mark_arcs": {"may be lost": [id for each in chosen.values() for id in each.outages]},
    }
    if design is not None and len(design.pipes) + len(design.built) <= MOST_NEW_PIPE_LABELS:
        defaults["arc_labels"] = {id: _sizes(case, design, id) for id in design.pipes}
        defaults["arc_labels"] |= {id: id for id in design.built}
        if design.pipes and "arc_labels" not in options:
            defaults["design_label"] = (
                f"{DESIGN_WORDS[result.problem.task]} (diameter in {unit.label})"
            )
    elif design is not None and result.problem.task == "size":
        sizes = {id: segments[0].diameters_mm[0] for id, segments in design.pipes.items()}
        defaults["arc_values"] = {id: unit.shown(size) for id, size in sizes.items() if size > 0}
        defaults["arc_label"] = f"diameter ({unit.label})"
    task = result.problem.task
    return plot_network(
        case, ax, design=design, task=task, scenario=scenario, **map_options(defaults, options)
    )


def _sizes(case: Case, design: Design, pipe_id: str) -> str:
    lines = []
    for segment in design.pipes[pipe_id]:
        sizes = "+".join(
            f"{case.unit('diameter').shown(diameter):.4g}" for diameter in segment.diameters_mm
        )
        share = "" if segment.fraction == 1 else f" on {100 * segment.fraction:.0f} %"
        lines += [sizes + share] if sizes else []
    return "\n".join(lines)
