"""The parts of a network. Pressures and flows are in the fluid's units (see `fluids`)."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

PLACEHOLDER_MM = 0.0001  # the diameter by which EPANET files mark a pipe that is yet to be sized


@dataclass(frozen=True)
class Node:
    """A junction. For water the limits are heads, and the height is the ground's."""

    id: str
    pressure_min: float
    pressure_max: float
    x: float | None = None
    y: float | None = None
    height_m: float = 0.0
    emitter_coefficient: float = 0.0  # it loses this times its pressure in m to the exponent
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True  # whether it draws water in at a negative pressure


@dataclass(frozen=True)
class Pipe:
    """A pipe. Its flow, and so its flow limits, include the loops beside it."""

    id: str
    from_node: str
    to_node: str
    length_km: float
    diameter_mm: float
    roughness: float | None = None  # mm, or the Hazen-Williams C
    friction_factor: float | None = None  # if given, it holds for every diameter
    cost_factor: float = 1.0
    flow_min: float = -inf
    flow_max: float = inf
    fixed: bool = False  # neither looped nor sized
    placeholder: bool = False  # if any pipe is one, `size` decides those alone
    check_valve: bool = False  # shuts when the flow would reverse
    closed: bool = False  # carries nothing, and is not expanded
    build_cost: float | None = None  # a candidate has one, and exists only once built
    group: str | None = None  # exactly one candidate of a group is built
    minor_loss: float = 0.0  # in velocity heads; a new size keeps it, and a loop has none
    reuse_cost: float = 0.0  # what the task `renew` pays for keeping it

    @property
    def is_unsized(self) -> bool:
        """A placeholder without a real diameter, which exists only once it is sized."""
        return self.placeholder and self.diameter_mm < 1


class Limit(NamedTuple):
    """flow · x + inlet · p_in + outlet · p_out ≤ bound."""

    flow: float
    inlet: float
    outlet: float
    bound: float


@dataclass(frozen=True)
class Element:
    """An arc that is not a pipe. The pressure limits hold while it is `active` or in `reverse`.

    Inlet and outlet limits, ratios and drops apply to the machine, inside the two losses.
    """

    id: str
    kind: str  # one of `kinds.KINDS`
    from_node: str
    to_node: str
    modes: tuple[str, ...] = ()  # empty: the usual ones of its kind, see `kinds`
    flow_min: float = -inf
    flow_max: float = inf
    ratio_min: float | None = None  # outlet over inlet pressure; 1 for a compressor if not given
    ratio_max: float | None = None  # 1 for a control valve if not given
    drop_min_bar: float = -inf
    drop_max_bar: float = inf  # for a valve: the largest difference while it is closed
    inlet_min_bar: float = 0.0
    inlet_max_bar: float = inf
    outlet_min_bar: float = 0.0
    outlet_max_bar: float = inf
    inlet_loss_bar: float = 0.0
    outlet_loss_bar: float = 0.0
    envelope: tuple[Limit, ...] = ()
    drag_factor: float | None = None  # a resistor has this and a diameter, or a fixed loss
    diameter_mm: float | None = None
    loss_bar: float | None = None
    build_cost: float | None = None
    group: str | None = None
    setting: float | None = None  # a speed, pressure, flow or loss coefficient, by its kind
    curve: tuple[tuple[float, float], ...] = ()  # flows, with a pump's head or a valve's loss
    power_kw: float | None = None  # of a pump without a curve
    minor_loss: float = 0.0  # of a valve that is fully open, in velocity heads
    power_max_kw: float = inf  # of a compressor
    machine_head_kj_per_kg: float | None = None  # what its machines give; only reports use it


Arc = Pipe | Element
