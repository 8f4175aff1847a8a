"""Maps of a case, and of two results together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from inspect import signature
from itertools import cycle
from typing import TYPE_CHECKING, Any

from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.problem import TASKS
from pipeloop.results.result import Result
from pipeloop.results.text import money
from pipeloop.views.artists import Label
from pipeloop.views.drawing import Map
from pipeloop.views.theme import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Marks = Iterable[str] | Mapping[str, Iterable[str]]
Texts = bool | Iterable[str] | Mapping[str, str] | None

MOST_LABELS = 45
MOST_NEW_PIPE_LABELS = 12
DESIGN_WORDS = {
    "loop": "new loop",
    "split": "new loop",
    "size": "sized",
    "candidates": "built",
    "renew": "new pipe",
}


def plot_network(
    case: Case,
    ax: Axes | None = None,
    *,
    design: Design | None = None,
    task: str = "loop",
    design_label: str = "",
    scenario: str | None = None,
    node_values: Mapping[str, float] | None = None,
    node_label: str = "",
    arc_values: Mapping[str, float] | None = None,
    arc_label: str = "",
    cmap: str = "viridis",
    mark_nodes: Marks = (),
    mark_arcs: Marks = (),
    labels: Texts = None,
    arc_labels: Texts = False,
    title: str = "",
    legend: bool = True,
) -> Axes:
    """Draw a network in the case's coordinates. A line's width shows the pipe's diameter.

    `design` adds what a `task` builds, with the legend entry `design_label`. `node_values` and
    `arc_values` colour by a number, under a colour bar. `mark_nodes` and `mark_arcs` highlight
    ids, or groups of them by legend entry: `{"too low": ["Gent"]}`. `labels` and `arc_labels` are
    True, False, some ids, or a text for each id; by default a small network has its nodes named.
    """
    arguments.instance("case", case, Case, "pipeloop.load gives one.")
    arguments.choice("task", task, TASKS)
    sheet = _new_map(case, ax)
    if design is not None:
        arguments.instance("design", design, Design, "A result has one as its .design.")
        _require(case, [*design.pipes, *design.built], case.arc_by_id, "arc")
        sheet.add_design(design, BLUE, sizing=task == "size")
        if (design.pipes or design.built) and arc_values is None:
            sheet.explain(design_label or DESIGN_WORDS[task], color=BLUE, linewidth=2.5)
    if node_values is not None:
        values = _values(case, node_values, case.node_by_id, "node")
        sheet.node_colours |= sheet.colour_scale(values, node_label, cmap)
    if arc_values is not None:
        values = _values(case, arc_values, case.arc_by_id, "arc")
        sheet.arc_colours |= sheet.colour_scale(values, arc_label, cmap)
    node_groups = _groups("mark_nodes", mark_nodes)
    for (label, ids), colour in zip(node_groups, cycle((RED, PURPLE, GREEN, SKY))):
        sheet.ring_nodes(_require(case, ids, case.node_by_id, "node"), colour, label)
    for (label, ids), colour in zip(
        _groups("mark_arcs", mark_arcs), cycle((ORANGE, GREEN, PURPLE, SKY))
    ):
        sheet.highlight_arcs(_require(case, ids, case.arc_by_id, "arc"), colour, label)
    marked = [id for _, ids in node_groups for id in ids]
    _name_nodes(sheet, labels, marked)
    for id, text in _texts(case, arc_labels, case.arc_by_id, "arc").items():
        colour = BLUE if design and (id in design.pipes or id in design.built) else "0.35"
        sheet.labels.append(Label(text, sheet.along(case.arc_by_id[id], 0.5), colour, True))
    return sheet.finish(_injections(case, scenario), title, legend)


def map_options(defaults: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """The keywords for `plot_network`, with the user's in place of a figure's own."""
    arguments.known(options, signature(plot_network).parameters)
    return defaults | options


def plot_comparison(
    first: Result,
    second: Result,
    ax: Axes | None = None,
    *,
    names: tuple[str, ...] = ("first", "second"),
    title: str = "",
) -> Axes:
    """Draw two designs on one map, side by side along each pipe, with their costs."""
    one = arguments.instance("first", first, Result).case
    other = arguments.instance("second", second, Result).case
    if len(names := arguments.names("names", names)) != 2:
        raise arguments.fault("names", "two names", names)
    arcs = {**one.arc_by_id, **other.arc_by_id}
    for id, arc in one.arc_by_id.items():
        if {arc.from_node, arc.to_node} != {arcs[id].from_node, arcs[id].to_node}:
            raise InputError(f'"{id}" joins different nodes in the two cases. Draw them apart.')
    both = replace(
        one,
        nodes=tuple({**other.node_by_id, **one.node_by_id}.values()),
        pipes=one.pipes + tuple(p for p in other.pipes if p.id not in one.arc_by_id),
        elements=one.elements + tuple(e for e in other.elements if e.id not in one.arc_by_id),
    )
    sheet = _new_map(both, ax)
    for result, name, colour in zip((first, second), names, (BLUE, ORANGE), strict=True):
        answer = result.status if result.cost is None else money(result.cost, result.case)
        sheet.explain(f"{name}: {answer}", color=colour, linewidth=2.5)
        if result.design is not None:
            sheet.add_beside(result.design, colour)
    _name_nodes(sheet, None, [])
    return sheet.finish(_injections(other, None) | _injections(one, None), title, legend=True)


def map_size_inches(case: Case) -> tuple[float, float]:
    count = len(case.nodes)
    return (6.0, 3.6) if count < 10 else (7.5, 5.6) if count < 100 else (9.0, 7.5)


def _new_map(case: Case, ax: Axes | None) -> Map:
    return Map(case, axes_or_new(ax, map_size_inches(case)))


def _name_nodes(sheet: Map, labels: Texts, marked: list[str]) -> None:
    case = sheet.case
    if labels is None:
        few_marked = marked if len(marked) <= MOST_NEW_PIPE_LABELS else []
        labels = True if len(case.nodes) <= MOST_LABELS else few_marked
    texts = _texts(case, labels, case.node_by_id, "node")
    for id in sorted(texts, key=lambda id: id not in marked):
        sheet.labels.append(
            Label(texts[id], sheet.positions[id], INK, clearance_pt=3.0 * (id in marked))
        )


def _injections(case: Case, name: str | None) -> dict[str, float]:
    """Each node's largest injection. A free one counts as the largest fixed one, by its sign."""
    scenarios: Iterable[Scenario] = case.scenarios if name is None else [case.scenario(name)]
    largest: dict[str, float] = {}
    for scenario in scenarios:
        share = (scenario.total or 1.0) / max(len(scenario.free), 1)
        free = {id: share if high > 0 else -share for id, (_, high) in scenario.free.items()}
        for id, value in (*scenario.injections.items(), *free.items()):
            largest[id] = max(largest.get(id, 0.0), value, key=abs)
    return {id: value for id, value in largest.items() if value}


def _values(case: Case, given: Any, known: Mapping[str, object], kind: str) -> dict[str, float]:
    try:
        values = {id: float(value) for id, value in dict(given).items()}
    except (TypeError, ValueError):
        raise arguments.fault(f"{kind}_values", "a number for each id", given) from None
    _require(case, values, known, kind)
    return values


def _groups(argument: str, marks: Marks) -> list[tuple[str, tuple[str, ...]]]:
    groups = marks if isinstance(marks, Mapping) else {"": marks}
    return [(name, arguments.names(argument, ids)) for name, ids in groups.items()]


def _texts(case: Case, wanted: Texts, known: Mapping[str, object], kind: str) -> dict[str, str]:
    if wanted is None or isinstance(wanted, bool):
        wanted = known.keys() if wanted else ()
    if not isinstance(wanted, Mapping):
        wanted = {id: id for id in arguments.names(f"The {kind}s' labels", wanted)}
    return {id: str(wanted[id]) for id in _require(case, wanted, known, kind) if wanted[id] != ""}


def _require(case: Case, ids: Iterable[str], known: Mapping[str, object], kind: str) -> list[str]:
    listed = list(dict.fromkeys(ids))
    faults = [f'{case.name} has no {kind} "{id}" to draw.' for id in listed if id not in known]
    if faults:
        raise InputError(*faults)
    return listed
