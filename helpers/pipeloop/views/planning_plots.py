"""Maps for planning: slacks, the cost raster, a list of measures, and a plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.planning import Congestion, Measure, Raster, measures_of
from pipeloop.results.result import Result
from pipeloop.results.text import flow_unit, number
from pipeloop.results.verdict import headline
from pipeloop.views.drawing import legend_below
from pipeloop.views.layout import node_positions
from pipeloop.views.maps import (
    MOST_LABELS,
    MOST_NEW_PIPE_LABELS,
    map_options,
    map_size_inches,
    plot_network,
)
from pipeloop.views.theme import BLUE, PURPLE, axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_congestion(congestion: Congestion, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw the arcs that have slack, or the nodes where flow leaves and enters again."""
    case = arguments.instance("congestion", congestion, Congestion).case
    slacks = congestion.arcs if congestion.kind == "arc" else congestion.nodes
    largest = sorted(slacks, key=lambda id: -abs(slacks[id]))[:MOST_NEW_PIPE_LABELS]
    defaults: dict[str, Any] = {
        "scenario": congestion.scenario,
        "title": f"{congestion.kind.capitalize()} slack ({flow_unit(case)})",
        "mark_arcs": {"slack": list(congestion.arcs), "strained": list(congestion.strained)},
        "mark_nodes": {
            "flow enters again": [id for id, slack in congestion.nodes.items() if slack < 0],
            "flow leaves": [id for id, slack in congestion.nodes.items() if slack > 0],
        },
    }
    if congestion.kind == "arc":
        defaults["arc_labels"] = {id: f"{abs(slacks[id]):.3g}" for id in largest}
    else:
        defaults["labels"] = {id: f"{id}: {abs(slacks[id]):.3g}" for id in largest}
    return plot_network(case, ax, **map_options(defaults, options))


def plot_raster(raster: Raster, ax: Axes | None = None) -> Axes:
    """Draw a raster's factors, pale enough for a map on top. Forbidden cells are pink."""
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    arguments.instance("raster", raster, Raster)
    ax = axes_or_new(ax, (7.5, 5.6))
    pale_half = ListedColormap(colormaps["Greys"](range(8, 130))).with_extremes(bad="#f4c7c3")
    look: dict[str, Any] = {"cmap": pale_half, "interpolation": "nearest", "zorder": 0}
    image = ax.imshow(raster.factors, extent=raster.extent, aspect=ax.get_aspect(), **look)
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.6, aspect=25, pad=0.01)
    bar.set_label(literal(f"factor on the price per km (pink: forbidden)\n{raster.name}"), size=8)
    return ax


def plot_measures(
    case: Case,
    measures: Iterable[Measure],
    ax: Axes | None = None,
    *,
    raster: Raster | None = None,
    **options: Any,
) -> Axes:
    """Draw where a list's loops, stations and new pipes would be."""
    if not isinstance(measures, Iterable):
        raise arguments.fault("measures", "a list of measures", measures)
    measures = [arguments.instance("Each of the measures", each, Measure) for each in measures]
    sites = defaultdict(list)
    for measure in measures:
        if measure.station_cost or measure.diameter_mm is None:
            kind = "compressor" if measure.power_mw else "control valve"
            sites[f"site of a {kind}"].append(measure.at or measure.to_node)
    defaults: dict[str, Any] = {
        "title": f"{len(measures)} measures",
        "mark_arcs": {"loop": [str(m.arc) for m in measures if m.kind == "loop"]},
        "mark_nodes": sites,
    }
    ax = _with_ground(case, ax, raster)
    plot_network(case, ax, **map_options(defaults, options))
    _draw_routes(ax, case, measures, "new pipe", color=PURPLE, linewidth=1.4, linestyle="--")
    return ax


def plot_plan(
    result: Result, ax: Axes | None = None, *, raster: Raster | None = None, **options: Any
) -> Axes:
    """Draw what a plan builds, with new pipes along their routes. See `plot_network`."""
    arguments.instance("result", result, Result)
    case, design, measures = result.case, result.design, measures_of(result)
    new_pipes = [pipe for pipe in case.pipes if pipe.build_cost is not None]
    routed = {pipe.id for pipe in new_pipes if pipe.id.startswith("new_pipe")}
    if not all(measure.route for measure in measures if measure.arc is None):
        routed = set()
    shown = replace(case, pipes=tuple(pipe for pipe in case.pipes if pipe.id not in routed))
    stations = [element for element in case.elements if element.build_cost is not None]
    texts = {p.id: f"{number(p.diameter_mm)} mm" for p in new_pipes if p.id not in routed}
    texts |= {s.id: s.kind.replace("_", " ") for s in stations}
    inner = {end for s in stations for end in (s.from_node, s.to_node)}
    inner -= {end for measure in measures for end in (measure.from_node, measure.to_node)}
    defaults: dict[str, Any] = {
        "title": headline(result),
        "design": design and replace(design, built=tuple(set(design.built) - routed)),
        "task": "candidates",
        "arc_labels": texts if len(texts) <= MOST_NEW_PIPE_LABELS else False,
        "labels": len(case.nodes) <= MOST_LABELS
        and [n.id for n in case.nodes if n.id not in inner],
    }
    ax = _with_ground(case, ax, raster)
    plot_network(shown, ax, **map_options(defaults, options))
    if routed:
        _draw_routes(
            ax, case, measures, "new route", color=BLUE, linewidth=2, linestyle=(0, (4, 1))
        )
    return ax


def _with_ground(case: Case, ax: Axes | None, raster: Raster | None) -> Axes:
    ax = axes_or_new(ax, map_size_inches(arguments.instance("case", case, Case)))
    return ax if raster is None else plot_raster(raster, ax)


def _draw_routes(ax: Axes, case: Case, measures: Iterable[Measure], name: str, **look: Any) -> None:
    """Each course once, with an entry added to the map's legend."""
    positions, lines = node_positions(case), []
    courses = {(m.from_node, m.to_node): m.route for m in measures if m.arc is None}
    for (start, end), route in courses.items():
        x, y = zip(*(route or (positions[start], positions[end])), strict=True)
        lines += ax.plot(x, y, zorder=3, **look)
    legend = ax.get_legend()
    if lines and legend is not None:
        names = [text.get_text() for text in legend.get_texts()]
        legend_below(ax, dict(zip(names, legend.legend_handles, strict=True)) | {name: lines[0]})
