"""A pump, with EPANET's curves. Its drop is minus the head that it adds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipeloop.network.case import Case
from pipeloop.network.curves import Curve, Law, Polyline, PowerLaw, Values
from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import LEAST_RISE_M, AutomaticKind

# EPANET's weight of water: a horsepower lifts a cubic foot a second by 8.814 feet.
LIFT_M4_PER_S_KW = 8.814 * 0.3048**4 / 0.7457
SHUTOFF_PER_DESIGN_HEAD = 1.33334  # EPANET's, for a curve of one point
STEEPEST_EXPONENT = 20.0  # EPANET's too
LOWEST_LIFT_M, HIGHEST_LIFT_M = 1e-3, 5e3  # between which a constant power holds


@dataclass(frozen=True)
class PowerFunction(Curve):
    """The head `shutoff_m` − `factor` · flow^`exponent`."""

    shutoff_m: float
    factor: float
    exponent: float
    flow_min = 0.0
    broadcasts = True

    def drop(self, flow: Values) -> Values:
        return self.factor * PowerLaw(self.exponent).drop(flow) - self.shutoff_m

    def slope(self, flow: Values) -> Values:
        return self.factor * PowerLaw(self.exponent).slope(flow)

    def flow(self, drop: Values) -> Values:
        return PowerLaw(self.exponent).flow((drop + self.shutoff_m) / self.factor)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (0.0,)


@dataclass(frozen=True)
class ConstantPower(Curve):
    """Head times flow is `product`. Tangents continue that hyperbola, which would be unbounded."""

    product: float
    flow_min = 0.0
    broadcasts = True

    def _on_hyperbola(self, flow: Values) -> Values:
        return np.clip(flow, self.product / HIGHEST_LIFT_M, self.product / LOWEST_LIFT_M)

    def drop(self, flow: Values) -> Values:
        nearest = self._on_hyperbola(flow)
        return self.product * (flow / nearest - 2) / nearest

    def slope(self, flow: Values) -> Values:
        return self.product / self._on_hyperbola(flow) ** 2

    def flow(self, drop: Values) -> Values:
        lift = np.clip(-drop, LOWEST_LIFT_M, HIGHEST_LIFT_M)
        return self.product * (drop / lift + 2) / lift

    @property
    def breaks(self) -> tuple[float, ...]:
        return (self.product / HIGHEST_LIFT_M, self.product / LOWEST_LIFT_M)


class Pump(AutomaticKind):
    """Its setting is its relative speed. It shuts when the lift exceeds its shut-off head."""

    fields = ("setting", "curve", "power_kw")
    setting_unit = ""
    needs_setting = False

    def law(self, case: Case, element: Element) -> Law:
        speed = element.setting or 1.0
        if element.power_kw is not None:
            return Law(1.0, ConstantPower(LIFT_M4_PER_S_KW * element.power_kw * speed**3))
        return Law(1.0, _curve([(speed * flow, speed**2 * head) for flow, head in element.curve]))

    def is_shut(self, element: Element) -> bool:
        return element.setting == 0 or super().is_shut(element)

    def one_way(self, case: Case, element: Element) -> int:
        return 1

    def can_lift(self, element: Element) -> bool:
        return True

    def faults(self, element: Element) -> Iterator[str]:
        yield from super().faults(element)
        points = list(element.curve)
        if bool(points) == (element.power_kw is not None):
            yield "a pump needs either a curve or a power. Give one."
        elif element.power_kw is not None:
            if not 0 < element.power_kw < math.inf:
                yield f"the power is {element.power_kw:g} kW. It must be positive."
        elif not (
            all(math.isfinite(number) for point in points for number in point)
            and points[0][0] >= 0 < points[0][1]
            and points[-1][0] > 0
            and all(a[0] < b[0] and a[1] > b[1] for a, b in pairwise(points))
        ):
            yield "its head must start above zero, and fall as its flow rises. Check its curve."
        elif _is_power_function(points) and _exponent(points) > STEEPEST_EXPONENT:
            yield "no power function fits the three points of its curve. Add a fourth point."


def _curve(points: list[tuple[float, float]]) -> Curve:
    flow, head = points[0]
    if len(points) == 1:
        points = [(0.0, SHUTOFF_PER_DESIGN_HEAD * head), (flow, head), (2 * flow, 0.0)]
    if _is_power_function(points):
        (_, shutoff), (flow, head), _ = points
        exponent = _exponent(points)
        return PowerFunction(shutoff, (shutoff - head) / flow**exponent, exponent)
    if flow > 0:  # EPANET takes the first head as the shut-off head, whatever its flow
        points = [(0.0, head + LEAST_RISE_M), *points]
    return Polyline(tuple((flow, -head) for flow, head in points))


def _is_power_function(points: list[tuple[float, float]]) -> bool:
    return len(points) == 3 and points[0][0] == 0


def _exponent(points: list[tuple[float, float]]) -> float:
    (_, shutoff), (flow, head), (last_flow, last_head) = points
    return math.log((shutoff - last_head) / (shutoff - head)) / math.log(last_flow / flow)
