"""Pressures against their limits, node by node."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import cycle
from math import inf, isfinite
from typing import TYPE_CHECKING

from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import State
from pipeloop.network.errors import InputError
from pipeloop.results.result import Result
from pipeloop.results.text import shown_word, titled
from pipeloop.verify.easing import SEARCH_SECONDS
from pipeloop.verify.shortfall import missed_limits
from pipeloop.views.before_after import BEFORE, TODAY, Comparison, compare, tightest_scenario
from pipeloop.views.theme import BLUE, GREEN, INK, ORANGE, PALE, PURPLE, RED, axes_or_new, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Pressures = Mapping[str, float]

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
    ax = axes_or_new(ax, (7.5, 3.8))
    if states is None:
        seconds = SEARCH_SECONDS if isinstance(subject, Case) else 0
        return draw_pressures(compare(subject, scenario, seconds), ax)
    case = subject if isinstance(subject, Case) else subject.case
    if scenario is None:
        scenario = (
            case.scenarios[0].name if isinstance(subject, Case) else tightest_scenario(subject)
        )
    if not (
        isinstance(states, Mapping) and all(isinstance(s, State | Mapping) for s in states.values())
    ):
        raise arguments.fault("states", "a State, or pressures by node, for each name", states)
    series = {name: s.pressures if isinstance(s, State) else s for name, s in states.items()}
    unknown = {id for values in series.values() for id in values.keys() - case.node_by_id.keys()}
    if unknown:
        raise InputError(*(f'{case.name} has no node "{id}" to draw.' for id in sorted(unknown)))
    return _draw(ax, case, case.scenario(scenario), series)


def draw_pressures(comparison: Comparison, ax: Axes) -> Axes:
    series = {each.name: each.state.pressures for each in comparison.snapshots}
    return _draw(ax, comparison.case, comparison.scenario, series)


def _draw(ax: Axes, case: Case, chosen: Scenario, series: Mapping[str, Pressures]) -> Axes:
    def falling(id: str) -> list[float]:
        return [-_level(case, id, each.get(id, inf)) for each in reversed(list(series.values()))]

    order = sorted(case.node_by_id, key=falling)
    _draw_series(ax, case, chosen, order, series)
    _draw_limits(ax, case, chosen, order, series)
    if len(order) <= MOST_NAMES:
        slanted = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
        style: dict = slanted if max(map(len, order)) > 2 else {}
        ax.set_xticks(range(len(order)), list(map(literal, order)), fontsize=8.5, **style)
    else:
        ax.set_xlabel(f"nodes, by falling {shown_word(case)}")
    if len(case.scenarios) > 1:
        ax.set_xlabel(literal(f"{ax.get_xlabel()} (scenario {chosen.name})".strip()))
    if not series:
        missing = "No pressures are known for this demand."
        ax.text(0.5, 0.5, missing, ha="center", transform=ax.transAxes)
    ax.set_ylabel(titled(case, shown_word(case), "pressure"))
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    narrow = ax.bbox.width / ax.figure.dpi < 5.5
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3 if narrow else 5, **LEGEND_STYLE)
    return ax


def _level(case: Case, id: str, pressure: float) -> float:
    """In the user's unit. Gas has no pressure below zero."""
    floor = 0.0 if case.fluid.name == "gas" else -inf
    return case.unit("pressure").shown(max(pressure, floor), case.node_by_id[id].height_m)


def _draw_series(
    ax: Axes, case: Case, scenario: Scenario, order: list[str], series: Mapping[str, Pressures]
) -> None:
    size = 30 if len(order) <= MOST_NAMES else max(3, 1500 / len(order))
    place = {id: index for index, id in enumerate(order)}
    styles = cycle([(BLUE, "o"), (ORANGE, "s"), (GREEN, "D"), (PURPLE, "^")])
    shortfalls, dry = [], []
    level = partial(_level, case)
    for name, values in series.items():
        hollow = name in (BEFORE, TODAY)
        colour, marker = (INK, "o") if hollow else next(styles)
        ax.scatter(
            [place[id] for id in values],
            [level(id, value) for id, value in values.items()],
            size,
            marker=marker,
            facecolors="white" if hollow else colour,
            edgecolors=colour,
            linewidths=min(1.0, size / 15),
            label=literal(name),
            zorder=3,
            clip_on=False,
        )
        broken = missed_limits(case, scenario, values).items()
        shortfalls += [(place[id], level(id, values[id]), level(id, limit)) for id, limit in broken]
        dry += [id for id, value in values.items() if value <= 0 and case.fluid.name == "gas"]
    if dry:
        style: dict = {"marker": "x", "color": RED, "zorder": 4, "clip_on": False}
        ax.scatter(
            [place[id] for id in dry],
            [level(id, 0) for id in dry],
            size,
            label="no gas arrives",
            **style,
        )
    if shortfalls:
        places, values_reached, limits = zip(*shortfalls, strict=True)
        width = min(2.5, size / 8)
        ax.vlines(places, values_reached, limits, RED, linewidth=width, label="limit broken")


def _draw_limits(
    ax: Axes, case: Case, scenario: Scenario, order: list[str], series: Mapping[str, Pressures]
) -> None:
    """The allowed range as a pale bar. Limits far from every value run off the plot."""
    limits = [
        [_level(case, id, end) for end in case.pressure_limits(case.node_by_id[id], scenario)]
        for id in order
    ]
    ends = [end for pair in limits for end in pair if isfinite(end)]
    values = [_level(case, *pair) for each in series.values() for pair in each.items()]
    values = values or ends or [0.0]
    least, most = min(values), max(*values, *(low for low, _ in limits))
    reach = max(most - least, 0.25 * abs(most)) or 1.0
    shown = [least, most, *(end for end in ends if least - reach <= end <= most + reach)]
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
