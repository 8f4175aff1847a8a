"""The Darcy-Weisbach law for water, whose friction factor depends on the flow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pipeloop.network.curves import (
    FULL_STEPS,
    LARGEST_FLOW,
    ROOT_STEPS,
    SHORT_STEP,
    Curve,
    Values,
    with_inflections,
)

EPANET_GRAVITY_M_PER_S2 = 32.2 * 0.3048
MINOR_LOSS_S2_PER_M = 0.02517 / 0.3048  # 8 / (π²·g), as EPANET rounds it
LAMINAR_FRICTION = 64.0  # λ·Re
LAMINAR_REYNOLDS = 2000.0
TURBULENT_REYNOLDS = 4000.0
LEAST_REYNOLDS = 1e-3  # laminar friction grows without bound as the flow stops
SETTLED = 1e-10  # relative to the flow that parallel pipes share
MOST_ROUGHNESS = 1.0  # relative; it keeps the formulas finite for a pipe that has no size yet


class Bore(NamedTuple):
    diameter_mm: float
    roughness_mm: float


def friction_factor(reynolds: float, relative_roughness: float) -> float:
    """Hagen-Poiseuille, Swamee-Jain, and between them the cubic that joins both smoothly."""
    if reynolds <= LAMINAR_REYNOLDS:
        return LAMINAR_FRICTION / max(reynolds, LEAST_REYNOLDS)
    formula = _swamee_jain if reynolds >= TURBULENT_REYNOLDS else _transition
    return float(formula(reynolds, min(relative_roughness, MOST_ROUGHNESS))[0])


def _swamee_jain(reynolds: Values, relative_roughness: Values) -> tuple[Values, Values]:
    """The friction factor, and its derivative by the Reynolds number."""
    viscous = 5.74 / reynolds**0.9
    inside = relative_roughness / 3.7 + viscous
    friction = 0.25 / np.log10(inside) ** 2
    return friction, 1.8 * friction * viscous / (inside * np.log(inside) * reynolds)


def _transition(reynolds: Values, relative_roughness: Values) -> tuple[Values, Values]:
    """As `_swamee_jain`, for the cubic with the value and the slope of both its neighbours."""
    width = TURBULENT_REYNOLDS - LAMINAR_REYNOLDS
    start = LAMINAR_FRICTION / LAMINAR_REYNOLDS
    end, end_slope = _swamee_jain(TURBULENT_REYNOLDS, relative_roughness)
    linear = -start * width / LAMINAR_REYNOLDS
    cubic = linear + end_slope * width - 2 * (end - start)
    square = end - start - linear - cubic
    t = (reynolds - LAMINAR_REYNOLDS) / width
    slope = (linear + t * (2 * square + 3 * t * cubic)) / width
    return start + t * (linear + t * (square + t * cubic)), slope


@dataclass(frozen=True)
class DarcyWeisbach(Curve):
    """factor · λ · flow · |flow|, with λ as `friction_factor` gives it."""

    factor: float
    reynolds_per_flow: float
    relative_roughness: float
    broadcasts = True

    def _friction(self, flow: Values) -> tuple[Values, Values, Values]:
        """Re, λ and dλ/dRe. A laminar flow takes those of the last one, since λ·Re is constant."""
        reynolds = np.clip(self.reynolds_per_flow * np.abs(flow), LAMINAR_REYNOLDS, LARGEST_FLOW)
        turbulent = _swamee_jain(reynolds, self.relative_roughness)
        between = _transition(np.minimum(reynolds, TURBULENT_REYNOLDS), self.relative_roughness)
        friction, slope = np.where(reynolds < TURBULENT_REYNOLDS, between, turbulent)
        return reynolds, friction, slope

    def drop(self, flow: Values) -> Values:
        reynolds, friction, _ = self._friction(flow)
        return self.factor * friction * flow * reynolds / self.reynolds_per_flow

    def slope(self, flow: Values) -> Values:
        reynolds, friction, slope = self._friction(flow)
        return self.factor * (2 * friction + slope * reynolds) * reynolds / self.reynolds_per_flow

    @cached_property
    def breaks(self) -> tuple[float, ...]:
        ends = LAMINAR_REYNOLDS, TURBULENT_REYNOLDS
        return with_inflections(self, (reynolds / self.reynolds_per_flow for reynolds in ends))


@lru_cache(maxsize=4096)
def curve_per_km(bore: Bore, viscosity_m2_per_s: float) -> DarcyWeisbach:
    return DarcyWeisbach(
        resistance(1.0, bore.diameter_mm, 1.0),
        _reynolds(bore, 1.0, viscosity_m2_per_s),
        min(bore.roughness_mm / bore.diameter_mm, MOST_ROUGHNESS),
    )


def _reynolds(bore: Bore, flow: float, viscosity_m2_per_s: float) -> float:
    return 4 * abs(flow) / (math.pi * bore.diameter_mm / 1e3 * viscosity_m2_per_s)


def bore_friction(bore: Bore, flow: float, viscosity_m2_per_s: float) -> float:
    reynolds = _reynolds(bore, flow, viscosity_m2_per_s)
    return friction_factor(reynolds, bore.roughness_mm / bore.diameter_mm)


def resistance(length_km: float, diameter_mm: float, friction: float) -> float:
    """The head loss in m at a flow of 1 m³/s."""
    bore_m5 = (diameter_mm / 1e3) ** 5
    return 8 * friction * length_km * 1e3 / (math.pi**2 * EPANET_GRAVITY_M_PER_S2 * bore_m5)


def conductances(bores: Sequence[Bore], flow: float, viscosity_m2_per_s: float) -> list[float]:
    """Each parallel pipe's flow at a loss of 1 m/km, with the friction of its share of `flow`."""
    weights = [bore.diameter_mm**2.5 for bore in bores]
    parts = [flow * weight / sum(weights) for weight in weights]
    for step in range(ROOT_STEPS):
        weights = [
            resistance(1.0, bore.diameter_mm, bore_friction(bore, part, viscosity_m2_per_s)) ** -0.5
            for bore, part in zip(bores, parts, strict=True)
        ]
        changes = [flow * w / sum(weights) - part for w, part in zip(weights, parts, strict=True)]
        if max(map(abs, changes)) <= SETTLED * abs(flow):
            break
        length = 1.0 if step < FULL_STEPS else SHORT_STEP
        parts = [part + length * change for part, change in zip(parts, changes, strict=True)]
    return weights
