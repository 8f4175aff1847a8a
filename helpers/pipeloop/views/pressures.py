"""Pressures against their limits, node by node."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from math import inf, isfinite
from typing import TYPE_CHECKING

from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import State
from pipeloop.network.errors import InputError
from pipeloop.results.result import Result
from pipeloop.results.text import pressure_word
from pipeloop.views.margins import (
    BEFORE,
    TODAY,
    Pressures,
    broken_limits,
    series_of,
    tightest_scenario,
)
from pipeloop.views.theme import BLUE, GREEN, INK, ORANGE, PALE, PURPLE, RED, axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMES = 45
LEGEND_STYLE: dict = {"frameon": False, "fontsize": 8.5, "columnspacing": 1.0, "handletextpad": 0.4}


def plot_pressures(
    subject: Case | Result,
    ax: Axes | None = None,
    *,
    scenario: str | None = None,
    states: Mapping[str, State | Pressures] | None = None,
) -> Axes:
    """Plot a result's pressures before and after, or a case's as it is, against their limits.

    `states` replaces these by series of your own, by legend entry. Red marks a broken limit and
    the shortfall. Of several scenarios, the one closest to its limits is shown unless one is named.
    """
    if not isinstance(subject, Case | Result):
        raise arguments.fault("subject", "a Case or a Result", subject)
    case = subject if isinstance(subject, Case) else subject.case
    if scenario is None and isinstance(subject, Result):
        scenario = tightest_scenario(subject)
    chosen = case.scenarios[0] if scenario is None else case.scenario(scenario)
    if states is None:
        series = series_of(subject, chosen)
    else:
        series = {name: s.pressures if isinstance(s, State) else s for name, s in states.items()}
    unknown = {id for values in series.values() for id in values.keys() - case.node_by_id.keys()}
    if unknown:
        raise InputError(*(f'{case.name} has no node "{id}" to draw.' for id in sorted(unknown)))

    ax = axes_or_new(ax, (7.5, 3.8))
    order = sorted(case.node_by_id, key=lambda id: [-s.get(id, inf) for s in series.values()][::-1])
    _draw_series(ax, case, chosen, order, series)
    _draw_limits(ax, case, chosen, order, series)
    if len(order) <= MOST_NAMES:
        slanted = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
        style: dict = slanted if max(map(len, order)) > 2 else {}
        ax.set_xticks(range(len(order)), list(map(literal, order)), fontsize=8.5, **style)
    else:
        ax.set_xlabel(f"nodes, by falling {pressure_word(case)}")
    if len(case.scenarios) > 1:
        ax.set_xlabel(literal(f"{ax.get_xlabel()} (scenario {chosen.name})".strip()))
    if not series:
        missing = "No pressures are known for this demand."
        ax.text(0.5, 0.5, missing, ha="center", transform=ax.transAxes)
    ax.set_ylabel(f"{pressure_word(case)} ({case.fluid.pressure_unit})")
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    narrow = ax.bbox.width / ax.figure.dpi < 5.5
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3 if narrow else 5, **LEGEND_STYLE)
    return ax


def _floor(case: Case) -> float:
    return 0.0 if case.fluid.name == "gas" else -inf


def _draw_series(
    ax: Axes, case: Case, scenario: Scenario, order: list[str], series: Mapping[str, Pressures]
) -> None:
    size = 30 if len(order) <= MOST_NAMES else max(3, 1500 / len(order))
    place = {id: index for index, id in enumerate(order)}
    styles = cycle([(BLUE, "o"), (ORANGE, "s"), (GREEN, "D"), (PURPLE, "^")])
    shortfalls, dry = [], []
    floor = _floor(case)
    for name, values in series.items():
        hollow = name in (BEFORE, TODAY)
        colour, marker = (INK, "o") if hollow else next(styles)
        ax.scatter(
            [place[id] for id in values],
            [max(value, floor) for value in values.values()],
            size,
            marker=marker,
            facecolors="white" if hollow else colour,
            edgecolors=colour,
            linewidths=min(1.0, size / 15),
            label=literal(name),
            zorder=3,
            clip_on=False,
        )
        broken = broken_limits(case, scenario, values).items()
        shortfalls += [(place[id], max(values[id], floor), limit) for id, limit in broken]
        dry += [place[id] for id, value in values.items() if value < floor]
    if dry:
        style: dict = {"marker": "x", "color": RED, "zorder": 4, "clip_on": False}
        ax.scatter(dry, [floor] * len(dry), size, label="no gas arrives", **style)
    if shortfalls:
        places, values_reached, limits = zip(*shortfalls, strict=True)
        width = min(2.5, size / 8)
        ax.vlines(places, values_reached, limits, RED, linewidth=width, label="limit broken")


def _draw_limits(
    ax: Axes, case: Case, scenario: Scenario, order: list[str], series: Mapping[str, Pressures]
) -> None:
    """The allowed range as a pale bar. Limits far from every value run off the plot."""
    limits = [case.pressure_limits(case.node_by_id[id], scenario) for id in order]
    ends = [end for pair in limits for end in pair if isfinite(end)]
    values = [max(value, _floor(case)) for each in series.values() for value in each.values()]
    values = values or ends or [0.0]
    values += [low for low, _ in limits if low > max(values)]
    reach = max(max(values) - min(values), 0.25 * abs(max(values))) or 1.0
    shown = values + [end for end in ends if min(values) - reach <= end <= max(values) + reach]
    pad = 0.04 * (max(shown) - min(shown) or 1.0)
    bottom, top = min(shown) - pad, max(shown) + pad
    lows = [max(low, bottom) for low, _ in limits]
    highs = [min(high, top) for _, high in limits]
    half = 0.36 if len(order) <= MOST_NAMES else 0.5
    edges = [index + side for index in range(len(order)) for side in (-half, half, half)]
    floor = [end for low in lows for end in (low, low, low)]
    ceiling = [end for high in highs for end in (high, high, high)]
    within = [True, True, False] * len(order)
    ax.fill_between(
        edges, floor, ceiling, where=within, color=PALE, lw=0, label="allowed", zorder=0
    )
    starts, stops = edges[0::3], edges[1::3]
    ax.hlines([low for low, _ in limits], starts, stops, "0.45", linewidth=1, zorder=1)
    ax.set(xlim=(-0.7, len(order) - 0.3), ylim=(bottom, top))
