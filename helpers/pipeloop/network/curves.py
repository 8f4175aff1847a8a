"""Flow laws: the drop in potential along a conduit, as an increasing curve of its flow."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np

Values = Any  # a number, or an array of them

ROOT_STEPS = 200
ROOT_TOLERANCE = 1e-13  # relative to the flow
FULL_STEPS, SHORT_STEP = 8, 0.4  # full steps can go in circles where a flow turns turbulent
LARGEST_FLOW = 1e60  # its square, and that of its inverse, can still be computed
SAMPLED_FLOWS = np.geomspace(1e-10, 1e3, 2000)  # for a first guess, which saves most steps
INFLECTION_SAMPLES = 130  # the error of a misplaced inflection falls with the cube of this
STRAIGHT = 1e-10  # a smaller relative change of the slope is rounding


class Curve(ABC):
    """Continuous and strictly increasing through all flows and all drops. Equal by value.

    Only the flows from `flow_min` to `flow_max` occur. The rest lets Newton's method overshoot.
    """

    broadcasts: ClassVar[bool] = False  # arrays in its fields make it many curves at once

    @property
    def flow_min(self) -> float:
        return -inf

    @property
    def flow_max(self) -> float:
        return inf

    @abstractmethod
    def drop(self, flow: Values) -> Values: ...

    @abstractmethod
    def slope(self, flow: Values) -> Values: ...

    @property
    @abstractmethod
    def breaks(self) -> tuple[float, ...]:
        """The sorted flows between which the curve is smooth, and either convex or concave."""

    @cached_property
    def _sampled_rises(self) -> np.ndarray:
        return self.drop(SAMPLED_FLOWS) - self.drop(0.0)

    def flow(self, drop: Values) -> Values:
        """The inverse of `drop`: Newton's method, which bisects where it leaves its bracket."""
        drop = np.asarray(drop, float)
        at_zero = self.drop(0.0)
        rise = np.where(np.isfinite(drop), drop - at_zero, 0.0)
        side, rise = np.where(rise < 0, -1.0, 1.0), np.abs(rise)
        low, high = np.zeros_like(rise), np.full_like(rise, inf)
        with np.errstate(all="ignore"):
            size = (rise > 0) * np.interp(rise, self._sampled_rises, SAMPLED_FLOWS)
            for step in range(ROOT_STEPS):
                reached = side * (self.drop(side * size) - at_zero)
                low, high = (
                    np.where(reached < rise, size, low),
                    np.where(reached > rise, size, high),
                )
                # In logarithms a power law is a line, so few steps cross many magnitudes.
                exponent = self.slope(side * size) * size / reached
                new = size * (rise / reached) ** (1 / exponent)
                is_done = ~(np.abs(new - size) > ROOT_TOLERANCE * size) & (reached > 0)
                is_done |= (rise == 0) | (high - low <= ROOT_TOLERANCE * size)
                if is_done.all():
                    break
                halfway = np.where(np.isinf(high), 4 * size, (low + high) / 2)
                is_trusted = (low < new) & (new < high) & (step < FULL_STEPS or step % 2 == 1)
                size = np.where(is_done, size, np.where(is_trusted, new, halfway))
        return np.where(np.isfinite(drop), side * size, drop)[()]


@dataclass(frozen=True)
class PowerLaw(Curve):
    """sign(flow) · |flow|^exponent: Weymouth's law and Hazen-Williams'."""

    exponent: float
    broadcasts = True

    def drop(self, flow: Values) -> Values:
        return np.sign(flow) * np.abs(flow) ** self.exponent

    def slope(self, flow: Values) -> Values:
        with np.errstate(divide="ignore"):
            return self.exponent * np.abs(flow) ** (self.exponent - 1.0)

    def flow(self, drop: Values) -> Values:
        return np.sign(drop) * np.abs(drop) ** (1 / self.exponent)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (0.0,)


Terms = tuple[tuple[float, Curve], ...]  # each curve with its resistance


@dataclass(frozen=True)
class Series(Curve):
    """Losses that add up at one flow: a wall and its fittings, or the stretches of a pipe."""

    terms: Terms

    def drop(self, flow: Values) -> Values:
        return sum(resistance * curve.drop(flow) for resistance, curve in self.terms)

    def slope(self, flow: Values) -> Values:
        return sum(resistance * curve.slope(flow) for resistance, curve in self.terms)

    def flow(self, drop: Values) -> Values:
        (resistance, curve), *others = self.terms
        return super().flow(drop) if others else curve.flow(drop / resistance)

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        if len(self.terms) == 1:
            return self.terms[0][1].breaks
        return with_inflections(self, (flow for _, curve in self.terms for flow in curve.breaks))


@dataclass(frozen=True)
class Parallel(Curve):
    """Pipes whose flows add up at one drop. Their curves must be odd."""

    terms: Terms

    def flow(self, drop: Values) -> Values:
        return sum(curve.flow(drop / resistance) for resistance, curve in self.terms)

    def split(self, flow: Values) -> Values:
        """Each pipe's flow: Newton's method on the logarithms of the flows and their one drop."""
        total = np.clip(np.abs(flow), 1 / LARGEST_FLOW, LARGEST_FLOW)
        parts = np.array([resistance**-0.5 * total for resistance, _ in self.terms])
        for step in range(ROOT_STEPS):
            parts *= total / parts.sum(axis=0)
            pairs = list(zip(self.terms, parts, strict=True))
            drops = np.array([r * curve.drop(part) for (r, curve), part in pairs])
            give = drops / np.array([r * curve.slope(part) for (r, curve), part in pairs])
            levels = np.log(drops / drops[0])
            change = ((give * levels).sum(axis=0) / give.sum(axis=0) - levels) * give / parts
            if not (np.abs(change) > ROOT_TOLERANCE).any():
                break
            parts *= np.exp(change if step < FULL_STEPS else SHORT_STEP * change)
        return np.sign(flow) * parts

    def drop(self, flow: Values) -> Values:
        resistance, curve = self.terms[0]
        return resistance * curve.drop(self.split(flow)[0])

    def slope(self, flow: Values) -> Values:
        pairs = zip(self.terms, self.split(flow), strict=True)
        with np.errstate(divide="ignore"):
            return 1 / sum(1 / np.float64(r * curve.slope(part)) for (r, curve), part in pairs)

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        drops = np.concatenate([r * curve.drop(np.array(curve.breaks)) for r, curve in self.terms])
        return with_inflections(self, self.flow(drops).tolist())


@dataclass(frozen=True)
class Polyline(Curve):
    """Lines through points (flow, drop). The first and the last go on without end."""

    points: tuple[tuple[float, float], ...]

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        flows, drops = np.array(self.points, float).T
        return flows, drops, np.diff(drops) / np.diff(flows)

    def drop(self, flow: Values) -> Values:
        flows, drops, slopes = self._columns
        line = np.searchsorted(flows[1:-1], flow, "right")
        return drops[line] + slopes[line] * (flow - flows[line])

    def slope(self, flow: Values) -> Values:
        flows, _, slopes = self._columns
        return slopes[np.searchsorted(flows[1:-1], flow, "right")]

    def flow(self, drop: Values) -> Values:
        flows, drops, slopes = self._columns
        line = np.searchsorted(drops[1:-1], drop, "right")
        return flows[line] + (drop - drops[line]) / slopes[line]

    @property
    def breaks(self) -> tuple[float, ...]:
        return tuple(flow for flow, _ in self.points[1:-1])


def with_inflections(curve: Curve, breaks: Iterable[float]) -> tuple[float, ...]:
    """An odd curve's breaks, and the flows between them at which its slope turns round.

    Beyond the last break it must be convex, as every pipe is in turbulent flow.
    """
    ends = sorted({0.0, *map(abs, breaks)})
    flows = np.linspace(ends[:-1], ends[1:], INFLECTION_SAMPLES, axis=1)[:, 1:-1]
    slopes = curve.slope(flows)
    growth = np.diff(slopes)
    growth[np.abs(growth) < STRAIGHT * slopes[:, 1:]] = 0.0
    turns = flows[:, 1:-1][growth[:, :-1] * growth[:, 1:] < 0]
    return tuple(sorted({side * flow for flow in [*ends, *turns.tolist()] for side in (1, -1)}))


class Law(NamedTuple):
    """drop = resistance · curve.drop(flow). Without a curve, it is the fluid's power law."""

    resistance: float
    curve: Curve | None = None

    def branches(self) -> "list[Law]":
        """The laws of its parallel pipes."""
        if isinstance(self.curve, Parallel):
            return [Law(self.resistance * part, curve) for part, curve in self.curve.terms]
        return [self]


class Laws:
    """The laws of many arcs, sorted by shape so that few NumPy calls evaluate them all."""

    def __init__(self, laws: Sequence[Law], power_law: PowerLaw) -> None:
        self.count = len(laws)
        shapes: dict[Any, list[tuple[int, float, Curve]]] = {}
        pending = [
            (arc, resistance, curve or power_law) for arc, (resistance, curve) in enumerate(laws)
        ]
        while pending:
            arc, resistance, curve = term = pending.pop()
            if type(curve) is Series:
                pending += [(arc, resistance * part, inner) for part, inner in curve.terms]
            else:
                is_stacked = curve.broadcasts and curve is not power_law
                shapes.setdefault(type(curve) if is_stacked else id(curve), []).append(term)
        self.groups = []
        for shape, terms in shapes.items():
            arcs, resistances, curves = zip(*terms, strict=True)
            curve = curves[0]
            if isinstance(shape, type):
                names = (field.name for field in fields(shape))
                curve = shape(*(np.array([getattr(c, name) for c in curves]) for name in names))
            self.groups.append((np.array(arcs), np.array(resistances), curve))

    def drop(self, flow: np.ndarray) -> np.ndarray:
        return self._by_arc([r * curve.drop(flow[arcs]) for arcs, r, curve in self.groups])

    def slope(self, flow: np.ndarray) -> np.ndarray:
        return self._by_arc([r * curve.slope(flow[arcs]) for arcs, r, curve in self.groups])

    def _by_arc(self, values: list[np.ndarray]) -> np.ndarray:
        total = np.zeros(self.count)
        for (arcs, _, _), own in zip(self.groups, values, strict=True):
            total += np.bincount(arcs, own, self.count)
        return total
