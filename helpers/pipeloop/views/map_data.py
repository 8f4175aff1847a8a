"""What the interactive map and the pressure chart show, as plain data for map.js."""

from collections.abc import Iterable
from math import atan2, pi
from typing import Any

import numpy as np

from pipeloop.network.design import Design
from pipeloop.network.elements import Arc, Pipe
from pipeloop.results import readable
from pipeloop.results.result import Result
from pipeloop.results.text import money, shown, shown_word, stated, titled
from pipeloop.views.before_after import Comparison, Snapshot
from pipeloop.views.layout import aspect, node_positions
from pipeloop.views.theme import BLUE, GREY, INK, ORANGE, PALE, RED, SYMBOLS, symbol_of

MOST_NAMES = 45
MARKERS = {"pump": "triangle", "valve": "hex", "regulator": "diamond", "resistor": "square"}
LEGEND_SIGNS = {"triangle": "▲", "hex": "⬢", "diamond": "◆", "square": "■"}

Columns = dict[str, list[Any]]


def map_data(comparison: Comparison, result: Result | None = None) -> dict[str, Any]:
    case = comparison.case
    positions = node_positions(case)
    points = np.array(list(positions.values())) * (1, aspect(case, positions))
    points = (1e3 * (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)).round(4)
    place = dict(zip(positions, points.tolist(), strict=True))
    design = (result and result.built) or Design()
    works = readable.works_by_arc(result) if result else {}
    sizes_mm = {pipe.id: _widest_mm(pipe, design, result) for pipe in case.pipes}
    widest_mm = max([*sizes_mm.values(), 1.0])
    thickest_px = 5 if len(case.pipes) < 500 else 2.5
    legend: dict[str, tuple[str, str]] = {}

    arcs, symbols = [], []
    for arc in sorted(case.arc_by_id.values(), key=lambda arc: arc.id in design.pipes):
        (x0, y0), (x1, y1) = place[arc.from_node], place[arc.to_node]
        is_absent = arc.build_cost is not None or (isinstance(arc, Pipe) and arc.closed)
        is_new = arc.id in design.pipes or arc.id in design.built
        colour = BLUE if is_new else PALE if is_absent else GREY
        if colour != GREY:
            legend["to be built" if is_new else "not built or closed"] = "━", colour
        width = round(1 + is_new + (thickest_px - 1) * sizes_mm.get(arc.id, 0.0) / widest_mm, 1)
        priced = [f"{work}: {money(cost, case)}" for work, cost in works.get(arc.id, ())]
        tip = "\n".join([*_arc_lines(comparison, arc), *priced])
        arcs.append((arc.id, x0, y0, x1, y1, colour, width, tip))
        if not isinstance(arc, Pipe) and (symbol := symbol_of(arc.kind)):
            marker, fill = MARKERS[symbol], SYMBOLS[symbol]
            angle = atan2(y1 - y0, x1 - x0) - pi / 2
            symbols.append(((x0 + x1) / 2, (y0 + y1) / 2, marker, BLUE if is_new else fill, angle))
            legend[arc.kind.replace("_", " ")] = LEGEND_SIGNS[marker], fill.replace("white", INK)

    nodes, sources = [], {node.id for node in case.sources}
    for id, (x, y) in place.items():
        missed = [each for each in comparison.snapshots if id in each.missed]
        fill = line = INK if id in sources else GREY
        if missed:
            is_cured = missed[-1] is not comparison.snapshots[-1]
            fill = line = ORANGE if is_cured else RED
            legend["limit missed before" if is_cured else "limit missed"] = "●", fill
        elif id in sources:
            legend["source"] = "■", INK
        elif comparison.scenario.injections.get(id):
            fill, line = "white", INK
            legend["customer"] = "○", INK
        marker = "square" if id in sources else "circle"
        nodes.append((id, x, y, marker, fill, line, _node_tip(comparison, id)))

    lengths = [np.hypot(x1 - x0, y1 - y0) for _, x0, y0, x1, y1, *_ in arcs]
    return {
        "nodes": _columns("id x y marker fill line tip", nodes),
        "arcs": _columns("id x0 y0 x1 y1 colour width tip", arcs),
        "symbols": _columns("x y marker fill angle", symbols),
        "step": float(np.median([length for length in lengths if length] or [1e3])),
        "legend": [[*look, text] for text, look in legend.items()],
    }


def chart_data(comparison: Comparison) -> dict[str, Any]:
    """The nodes by falling pressure."""
    case, snapshots = comparison.case, comparison.snapshots

    def level(each: Snapshot, id: str) -> float | None:
        return shown(case, "pressure", each.state.pressures.get(id), id)

    levels = {
        id: [None, None, *(level(each, id) for each in snapshots)][-2:] for id in case.node_by_id
    }
    limits = {
        id: [shown(case, "pressure", end, id) for end in (comparison.minimum(id), high)]
        for id, node in case.node_by_id.items()
        for _, high in [case.pressure_limits(node, comparison.scenario)]
    }
    values = [value for pair in levels.values() for value in pair if value is not None]
    values += [low for low, _ in limits.values() if low is not None] or [0.0]
    span = max(values) - min(values) or 1.0
    is_named = len(levels) <= MOST_NAMES
    bottom, top = min(values) - span * (0.3 if is_named else 0.05), max(values) + 0.05 * span
    missed = snapshots[-1].missed if snapshots else {}
    rows = []
    for x, id in enumerate(sorted(levels, key=lambda id: -(levels[id][1] or 0.0))):
        low, high = limits[id]
        allowed = bottom if low is None else low, top if high is None else min(high, top)
        look = RED if id in missed else BLUE, id[:14] * is_named, bottom
        rows.append((x, *allowed, *levels[id], *look, _node_tip(comparison, id)))
    signs = [["○", INK], ["●", BLUE]][2 - len(snapshots) :]
    legend = [[*sign, each.name] for sign, each in zip(signs, snapshots, strict=True)]
    return {
        "nodes": _columns("x low high before after fill label floor tip", rows),
        "bottom": bottom,
        "top": top,
        "label": titled(case, shown_word(case), "pressure"),
        "legend": [*legend, *[["●", RED, "limit missed"]] * bool(missed), ["■", PALE, "allowed"]],
    }


def _columns(names: str, rows: list[Any]) -> Columns:
    return {name: [row[index] for row in rows] for index, name in enumerate(names.split())}


def _widest_mm(pipe: Pipe, design: Design, result: Result | None) -> float:
    new = [size for segment in design.pipes.get(pipe.id, ()) for size in segment.diameters_mm]
    is_sized = result is not None and (result.problem.task == "size" or pipe.id in design.replaced)
    return max(new) if new and is_sized else max([pipe.diameter_mm, *new])


def _node_tip(comparison: Comparison, id: str) -> str:
    case, lines = comparison.case, [f"node {id}"]
    if injection := comparison.scenario.injections.get(id):
        lines.append(
            f"{'supply' if injection > 0 else 'demand'} {stated(case, 'flow', abs(injection))}"
        )
    pressures = (each.pressure(id) for each in comparison.snapshots)
    lines += _change(shown_word(case), pressures, case.unit("pressure").label)
    if np.isfinite(minimum := comparison.minimum(id)):
        lines.append(f"minimum {stated(case, 'pressure', minimum, id)}")
    return "\n".join(lines)


def _arc_lines(comparison: Comparison, arc: Arc) -> list[str]:
    case, snapshots = comparison.case, comparison.snapshots
    kind = "pipe" if isinstance(arc, Pipe) else arc.kind.replace("_", " ")
    lines = [f"{kind} {arc.id}", f"from {arc.from_node} to {arc.to_node}"]
    if isinstance(arc, Pipe):
        size = f" of {stated(case, 'diameter', arc.diameter_mm)}" * (not arc.is_unsized)
        lines.append(stated(case, "length", arc.length_km) + size)
    lines += _change("mode", (each.state.settings.get(arc.id) for each in snapshots), "")
    lines += _change("flow", (each.flow(arc) for each in snapshots), case.unit("flow").label)
    speeds = (each.velocity(arc) for each in snapshots)
    lines += _change("velocity", speeds, case.unit("velocity").label)
    return lines + _change("loss", (each.loss(arc) for each in snapshots), case.unit("drop").label)


def _change(word: str, values: Iterable[Any], unit: str) -> list[str]:
    """A line such as "flow 3 → 4 l/s", unless nothing is known."""
    known = list(values)
    if all(value is None for value in known):
        return []
    unit = "" if isinstance(known[-1], str) else unit
    return [f"{word} {' → '.join(map(readable.cell_text, known))} {unit}".strip()]
