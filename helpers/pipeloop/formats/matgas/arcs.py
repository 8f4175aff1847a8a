"""The pipes and other elements of a matgas file."""

from collections.abc import Mapping
from math import inf
from typing import Any

from pipeloop.formats.matgas.syntax import Row
from pipeloop.formats.matgas.units import Units
from pipeloop.formats.units import without_noise
from pipeloop.network.case import Interval
from pipeloop.network.elements import Arc, Element, Node, Pipe
from pipeloop.network.errors import InputError

ARC_TABLES = (
    "pipe",
    "short_pipe",
    "resistor",
    "loss_resistor",
    "valve",
    "regulator",
    "compressor",
    "ne_pipe",
    "ne_compressor",
)
BOTH_WAYS, ONE_WAY, UNCOMPRESSED_RETURN = 0, 1, 2  # a compressor's directionality


def scaled(row: Row, name: str, factor: float, default: float | None = None) -> float:
    """A value in our units."""
    return without_noise(row.number(name, default) * factor)


def pressure_limits(row: Row, units: Units, prefix: str = "") -> Interval:
    low = scaled(row, f"{prefix}p_min", units.bar, 0.0)
    return low, scaled(row, f"{prefix}p_max", units.bar, inf)


def read_arc(table: str, row: Row, id: str, units: Units, nodes: Mapping[str, Node]) -> Arc:
    low, high = _flow_limits(row, units)
    shared: dict[str, Any] = {
        "id": id,
        "from_node": junction(row, "fr_junction", nodes),
        "to_node": junction(row, "to_junction", nodes),
        "flow_min": low,
        "flow_max": high,
        "build_cost": row.number("construction_cost") if table.startswith("ne_") else None,
    }
    match table.removeprefix("ne_"):
        case "pipe":
            return Pipe(
                length_km=scaled(row, "length", units.km),
                diameter_mm=scaled(row, "diameter", units.mm),
                friction_factor=row.number("friction_factor"),
                **shared,
            )
        case "compressor":
            return _compressor(row, units, nodes, shared)
        case "regulator":
            return Element(
                kind="control_valve",
                modes=("active", "bypass", "closed") if low < 0 else ("active", "closed"),
                ratio_min=row.number("reduction_factor_min"),
                ratio_max=row.number("reduction_factor_max"),
                **shared,
            )
        case "valve":
            return Element(kind="valve", **shared)
        case "resistor" if row.number("drag"):
            drag, diameter_mm = row.number("drag"), scaled(row, "diameter", units.mm)
            return Element(kind="resistor", drag_factor=drag, diameter_mm=diameter_mm, **shared)
        case "loss_resistor" if row.number("p_loss"):
            return Element(kind="resistor", loss_bar=scaled(row, "p_loss", units.bar), **shared)
    return Element(kind="short_pipe", **shared)


def junction(row: Row, column: str, nodes: Mapping[str, Node]) -> str:
    id = row.text(column)
    if id not in nodes:
        raise InputError(f"{row.place}: junction {id} is not in mgc.junction. Add it.")
    return id


def _flow_limits(row: Row, units: Units) -> Interval:
    low = scaled(row, "flow_min", units.mcm_per_day, -inf)
    high = scaled(row, "flow_max", units.mcm_per_day, inf)
    direction = row.choice("flow_direction", (-1, 0, 1), default=0)
    is_one_way = (
        row.choice("is_bidirectional", (0, 1), default=1) == 0
        or row.choice("directionality", (0, 1, 2), default=BOTH_WAYS) == ONE_WAY
    )
    if is_one_way or direction == 1:
        low = max(low, 0.0)
    if direction == -1:
        high = min(high, 0.0)
    return low, high


def _compressor(
    row: Row, units: Units, nodes: Mapping[str, Node], shared: dict[str, Any]
) -> Element:
    modes: tuple[str, ...] = ("active",)
    if shared["flow_min"] < 0:
        compresses_back = row.number("directionality", BOTH_WAYS) == BOTH_WAYS
        # A bypass is simpler, and the same wherever the machine may run at a ratio of 1.
        uncompressed = "bypass" if row.number("c_ratio_min") <= 1 else "return"
        modes += ("reverse" if compresses_back else uncompressed,)
    # Files repeat the junctions' limits here. In reverse, they would then bind the wrong end.
    limits: dict[str, Any] = {}
    for side, end in (("inlet", shared["from_node"]), ("outlet", shared["to_node"])):
        low, high = pressure_limits(row, units, f"{side}_")
        limits[f"{side}_min_bar"] = low if low > nodes[end].pressure_min else 0.0
        limits[f"{side}_max_bar"] = high if high < nodes[end].pressure_max else inf
    return Element(
        kind="compressor",
        modes=modes,
        ratio_min=row.number("c_ratio_min"),
        ratio_max=row.number("c_ratio_max"),
        power_max_kw=scaled(row, "power_max", units.kw, inf),
        **limits,
        **shared,
    )
