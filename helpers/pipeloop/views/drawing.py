"""The layers of a map: arcs, new pipes, symbols, nodes, labels and their legend."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from math import atan2
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from pipeloop.network.case import Case
from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Arc, Element, Pipe
from pipeloop.network.frontier import equivalent_diameter
from pipeloop.views.artists import Label, Labels, Stroke, Strokes
from pipeloop.views.layout import Point, aspect, node_positions
from pipeloop.views.theme import GREY, INK, SYMBOLS, literal, symbol_of


def _symbol(*corners: Point) -> Path:
    return Path([*corners, corners[0]], closed=True)


SHAPES = {  # each points along the x axis, from inlet to outlet
    "pump": _symbol((-0.45, -0.5), (0.55, 0), (-0.45, 0.5)),
    "valve": _symbol((-0.5, -0.35), (0.5, 0.35), (0.5, -0.35), (-0.5, 0.35)),
    "regulator": _symbol((-0.55, 0), (0, -0.4), (0.55, 0), (0, 0.4)),
    "resistor": _symbol((-0.4, -0.2), (0.4, -0.2), (0.4, 0.2), (-0.4, 0.2)),
}


def legend_below(ax: Axes, entries: Mapping[str, Any]) -> None:
    """A legend under the map, in as many columns as fit."""
    width_inches = ax.bbox.width / ax.figure.dpi
    widths = sorted((0.45 + 0.065 * len(label) for label in entries), reverse=True)
    ax.legend(
        list(entries.values()),
        list(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0.0),
        ncols=max(1, int((np.cumsum(widths) < 1.1 * width_inches).sum())),
        frameon=False,
        fontsize=8.5,
        columnspacing=1.2,
        handletextpad=0.5,
        handlelength=1.6,
    )


class Loop(NamedTuple):
    start: float  # as shares of the pipe's length
    end: float
    lane: int
    diameter_mm: float
    colour: str


class Map:
    """Collects what is to be shown, and draws it in `finish`."""

    def __init__(self, case: Case, ax: Axes) -> None:
        self.case, self.ax = case, ax
        self.positions = node_positions(case)
        self.aspect = aspect(case, self.positions)
        self.zoom = min(1.0, max(0.25, (40 / len(case.nodes)) ** 0.3))  # shrinks every mark
        self.diameters = {pipe.id: pipe.diameter_mm for pipe in case.pipes}
        self.arc_colours: dict[str, Any] = {}
        self.node_colours: dict[str, Any] = {}
        self.absent = {
            arc.id
            for arc in case.arc_by_id.values()
            if arc.build_cost is not None or (isinstance(arc, Pipe) and arc.closed)
        }
        self.loops: dict[str, list[Loop]] = defaultdict(list)
        self.labels: list[Label] = []
        self.legend: dict[str, Line2D] = {}

    def along(self, arc: Arc, fraction: float) -> Point:
        (x0, y0), (x1, y1) = self.positions[arc.from_node], self.positions[arc.to_node]
        return x0 + fraction * (x1 - x0), y0 + fraction * (y1 - y0)

    def explain(self, label: str, **style: Any) -> None:
        if label:
            self.legend.setdefault(literal(label), Line2D([], [], **style))

    def add_design(self, design: Design, colour: str, sizing: bool) -> None:
        """Loops lie beside their pipe; sized, replaced and built ones take the colour."""
        self.absent -= set(design.built)
        self.arc_colours |= dict.fromkeys(design.built, colour)
        sized = set(design.pipes if sizing else design.replaced)
        self.add_beside(
            Design({id: s for id, s in design.pipes.items() if id not in sized}), colour
        )
        for id in sized:
            (self.diameters[id],) = design.pipes[id][0].diameters_mm
            if self.diameters[id] == 0:
                self.absent.add(id)
            else:
                self.arc_colours[id] = colour

    def add_beside(self, design: Design, colour: str) -> None:
        """Lay what a design builds in the next free lane. Several loops show as one wider pipe."""
        fluid = self.case.fluid
        built = {id: (Segment(1.0, (self.diameters.get(id, 1.0),)),) for id in design.built}
        for id, segments in {**design.pipes, **built}.items():
            lane = 1 + max((loop.lane for loop in self.loops[id]), default=0)
            start = 0.0
            for segment in segments:
                end = start + segment.fraction
                exponents = fluid.flow_exponent, fluid.diameter_exponent
                if diameter_mm := equivalent_diameter(segment.diameters_mm, *exponents):
                    self.loops[id].append(Loop(start, end, lane, diameter_mm, colour))
                start = end

    def colour_scale(self, values: Mapping[str, float], label: str, cmap: str) -> dict[str, Any]:
        finite = {id: value for id, value in values.items() if np.isfinite(value)}
        if not finite:
            return {}
        scale = ScalarMappable(Normalize(min(finite.values()), max(finite.values())), cmap)
        bar = self.ax.figure.colorbar(scale, ax=self.ax, shrink=0.6, aspect=25, pad=0.01)
        bar.set_label(literal(label))
        return dict(zip(finite, scale.to_rgba(np.array(list(finite.values()))), strict=True))

    def ring_nodes(self, ids: Iterable[str], colour: str, label: str) -> None:
        points = np.array([self.positions[id] for id in ids])
        if len(points):
            size = 170 * self.zoom**1.5
            x, y = points.T
            self.ax.scatter(x, y, size, "none", edgecolors=colour, linewidths=1.6, zorder=5)
            self.explain(label, ls="", marker="o", ms=10, mfc="none", mec=colour, mew=1.6)

    def highlight_arcs(self, ids: Iterable[str], colour: str, label: str) -> None:
        arcs = [self.case.arc_by_id[id] for id in ids]
        if arcs:
            width = 11 * self.zoom**0.5
            glow = [Stroke(self.along(a, 0), self.along(a, 1), 0, width, colour) for a in arcs]
            Strokes(self.ax, glow, alpha=0.4, zorder=1.5)
            self.explain(label, color=colour, linewidth=7, alpha=0.4, solid_capstyle="butt")

    def finish(self, injections: Mapping[str, float], title: str, legend: bool) -> Axes:
        ax = self.ax
        lines = Strokes(ax, self._strokes(), zorder=2)
        self._draw_symbols()
        self._draw_nodes(injections)
        Labels(lines, list(self.positions.values()), self.labels, 8.5 if self.zoom == 1 else 7.5)
        self._frame()
        if title:
            ax.set_title(literal(title), loc="center")
        if legend and self.legend:
            legend_below(ax, self.legend)
        return ax

    def _bundles(self) -> Iterable[list[Arc]]:
        """The arcs between each pair of nodes."""
        bundles = defaultdict(list)
        for arc in self.case.arc_by_id.values():
            bundles[frozenset((arc.from_node, arc.to_node))].append(arc)
        return bundles.values()

    def _strokes(self) -> list[Stroke]:
        new = [loop.diameter_mm for loops in self.loops.values() for loop in loops]
        widest_mm = max([*self.diameters.values(), *new, 1e-9])

        def width(diameter_mm: float) -> float:
            return self.zoom**0.5 * (0.8 + 2.2 * diameter_mm / widest_mm)

        lane_pt = 4.0 * self.zoom**0.5
        plain: list[Stroke] = []
        coloured: list[Stroke] = []
        for bundle in self._bundles():
            outer_lane = (len(bundle) - 1) / 2
            for place, arc in enumerate(bundle):
                side = lane_pt if arc.from_node == bundle[0].from_node else -lane_pt
                stroke = Stroke(
                    self.along(arc, 0),
                    self.along(arc, 1),
                    side * (place - (len(bundle) - 1) / 2),
                    width(0 if arc.id in self.absent else self.diameters.get(arc.id, 0)),
                    self.arc_colours.get(arc.id, GREY),
                    arc.id in self.absent,
                )
                (coloured if arc.id in self.arc_colours else plain).append(stroke)
                for start, end, lane, diameter_mm, colour in self.loops[arc.id]:
                    ends = self.along(arc, start), self.along(arc, end)
                    offset = side * (outer_lane + lane)
                    joins = start < 1e-9, end > 1 - 1e-9
                    width_pt = max(width(diameter_mm), 1.4)
                    coloured.append(Stroke(*ends, offset, width_pt, colour, joins=joins))
                outer_lane += max((loop.lane for loop in self.loops[arc.id]), default=0)
        if self.absent:
            self.explain("not built or closed", color=GREY, linewidth=1, linestyle=(0, (2, 2)))
        return plain + coloured

    def _draw_symbols(self) -> None:
        places, paths, faces, edges = [], [], [], []
        for bundle in self._bundles():
            elements = [arc for arc in bundle if isinstance(arc, Element) and symbol_of(arc.kind)]
            for place, element in enumerate(elements, 1):
                share = place / (len(elements) + 1)
                forward = element.from_node == bundle[0].from_node
                dx, dy = np.subtract(self.along(element, 1), self.along(element, 0))
                name = str(symbol_of(element.kind))
                symbol, usual = SHAPES[name], SYMBOLS[name]
                absent = element.id in self.absent
                places.append(self.along(element, share if forward else 1 - share))
                paths.append(symbol.transformed(Affine2D().rotate(atan2(self.aspect * dy, dx))))
                faces.append("white" if absent else self.arc_colours.get(element.id, usual))
                edges.append(GREY if absent else INK)
                style = {"marker": symbol, "mec": INK, "mfc": usual, "mew": 0.7, "ms": 8}
                self.explain(element.kind.replace("_", " "), ls="", **style)
        if places:
            x, y = np.array(places).T
            look: dict = {"facecolors": faces, "edgecolors": edges, "linewidths": 0.7 * self.zoom}
            self.ax.scatter(x, y, 100 * self.zoom**1.2, zorder=4.5, **look).set_paths(paths)

    def _draw_nodes(self, injections: Mapping[str, float]) -> None:
        """The area of a source or a customer grows with its flow."""
        largest = max(map(abs, injections.values()), default=0.0) or 1.0
        kinds = (
            ("junction", 0, "o", "0.35"),
            ("customer", -1, "o", "white"),
            ("source", 1, "s", INK),
        )
        for name, sign, marker, face in kinds:
            ids = [id for id in self.positions if np.sign(injections.get(id, 0.0)) == sign]
            if not ids:
                continue
            shares = np.array([abs(injections.get(id, 0.0)) / largest for id in ids])
            smallest = 36 if self.node_colours else 18 if sign else 9
            x, y = np.array([self.positions[id] for id in ids]).T
            self.ax.scatter(
                x,
                y,
                self.zoom**2 * (smallest + 45 * shares),
                marker=marker,
                facecolors=[self.node_colours.get(id, face) for id in ids],
                edgecolors=INK if sign else "0.35",
                linewidths=0.9 * self.zoom,
                zorder=4,
            )
            if sign:
                shown = "white" if self.node_colours else face
                self.explain(name, ls="", marker=marker, mfc=shown, mec=INK, ms=6)

    def _frame(self) -> None:
        points = np.array(list(self.positions.values()))
        spans = np.ptp(points, axis=0) * (1, self.aspect)
        margin = (spans.max() or 1.0) * (0.08 if self.labels else 0.03) * np.array([1.3, 0.8])
        margin /= (1, self.aspect)
        self.ax.update_datalim([points.min(axis=0) - margin, points.max(axis=0) + margin])
        self.ax.margins(0)
        self.ax.set_aspect(self.aspect, adjustable="datalim")
        self.ax.set_axis_off()
