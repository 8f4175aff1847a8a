"""Pictures of the workbench's domains and trees, in the colours of the current theme."""

from collections.abc import Mapping, Sequence
from math import inf

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.spatial import ConvexHull

from pipeloop.course.workbench import Step, Trial, Workbench
from pipeloop.engine.model.arrays import Domain
from pipeloop.engine.relaxation.bounding import NodeRelaxation

FLOW_LABEL = "flow $x$ (million m³/day)"


def plot_hull(
    bench: Workbench, domain: Domain, arc: int, ax: Axes, lp: NodeRelaxation | None = None
) -> None:
    """A pipe's curves, the vertices that enclose them, their hull, and the LP's point."""
    vertices = bench.vertices(domain, arc)
    if len(vertices) > 3:
        outline = vertices[ConvexHull(vertices, qhull_options="QJ").vertices]
        ax.fill(*outline.T, color="0.9", label="hull")
    for option, (low, high) in bench.intervals(domain, arc).items():
        flow, name = np.linspace(low, high, 100), bench.option_name(arc, option)
        ax.plot(flow, bench.drop(arc, option, flow), color=f"C{option}", label=name)
    ax.plot(*vertices.T, ".", color="0.4", label="vertices")
    if lp is not None:
        ax.plot(*bench.point(lp, arc), "k*", markersize=12, label="the LP's point")
    ax.set(xlabel=FLOW_LABEL, ylabel=r"drop $\pi_v - \pi_w$ (bar²)")


def plot_boxes(bench: Workbench, boxes: Mapping[str, Domain], trials: Sequence[Trial]) -> None:
    """Each option's flow interval in a domain and in one inside it, and some designs' flows."""
    size = (9.5, 3.0)
    figure, axes = plt.subplots(
        1, len(bench.pipes), figsize=size, sharey=True, layout="constrained"
    )
    colours = ("0.85", "C5")
    for arc, ax in enumerate(axes):
        for domain, colour in zip(boxes.values(), colours, strict=True):
            for option, (low, high) in bench.intervals(domain, arc).items():
                ax.barh(option, high - low, 0.6, left=low, color=colour)
        flows, options = [t.flows[arc] for t in trials], [t.options[arc] for t in trials]
        ax.plot(flows, options, "k|", markersize=7)
        names = [bench.option_name(arc, k) for k in bench.intervals(bench.root(), arc)]
        ax.set_yticks(range(len(names)), names)
        ax.set_title(f"pipe {bench.pipes[arc]}")
    axes[0].set_ylabel("loop (mm)")
    figure.supxlabel(FLOW_LABEL, fontsize="medium")
    keys = [Line2D([], [], color=colour, linewidth=7) for colour in colours]
    keys.append(Line2D([], [], color="k", marker="|", linestyle=""))
    figure.legend(keys, [*boxes, "designs that must stay"], loc="outside upper left", ncols=4)


def plot_tree(steps: Sequence[Step]) -> None:
    """Each node with its bound, from left to right. A cross marks a domain that is ruled out."""
    depth, height = [0] * len(steps), [0.0] * len(steps)
    leaves = 0

    def place(node: int) -> float:
        nonlocal leaves
        children = [k for k, step in enumerate(steps) if step.parent == node]
        for child in children:
            depth[child] = depth[node] + 1
        leaves += not children
        height[node] = float(np.mean([place(child) for child in children] or [-leaves]))
        return height[node]

    place(0)
    ax = plt.subplots(figsize=(9.5, 1.2 + 0.42 * leaves), layout="constrained")[1]
    for step, x, y in zip(steps, depth, height, strict=True):
        if step.parent is not None:
            ax.plot([x - 1, x - 1, x], [height[step.parent], y, y], color="0.7", linewidth=1)
            ax.text(x - 0.95 + 0.12 * (y == height[step.parent]), y + 0.1, step.branch, fontsize=8)
        text = "×" if step.bound == inf else f"{step.bound:.0f}"
        if step.found is not None:
            text += f" → {step.found:.0f}"
        colour = "C2" if step.found is not None else "C1" if step.bound == inf else "C0"
        frame = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour, "linewidth": 1.5}
        ax.text(x, y, text, ha="center", va="center", fontsize=9, bbox=frame)
    ax.set(xlim=(-0.4, max(depth) + 0.4), ylim=(-leaves - 0.5, -0.3))
    ax.set_title("Bounds, and the designs found (→)")
    ax.set_axis_off()
