"""Pipe friction that follows the flow: laminar at first, then Colebrook's."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pipeloop.network.curves import Curve, Values

SMOOTH, ROUGH = 2.51, 3.71  # in 1/√λ = -2·log₁₀(SMOOTH / (Re·√λ) + k / (ROUGH·D))
LAMINAR = 64.0  # λ·Re
TWO_BY_LN_10 = 2 / math.log(10)
NEWTON_STEPS = 4  # enough for the last digit at every Reynolds number above the laminar ones


@dataclass(frozen=True)
class Colebrook(Curve):
    """The drop `factor` · λ · flow · |flow|. It is odd, and convex for a positive flow.

    λ is 64/Re up to the Reynolds number at which Colebrook's formula begins to give more.
    """

    factor: float
    reynolds_per_flow: float
    wall: float  # k / (ROUGH·D)
    laminar_reynolds: float
    broadcasts = True

    def _inverse_root(self, reynolds: Values) -> Values:
        """1/√λ by Colebrook's formula. Newton's method starts from that of Swamee and Jain."""
        viscous = SMOOTH / reynolds
        root = -TWO_BY_LN_10 * np.log(self.wall + 5.74 / reynolds**0.9)
        for _ in range(NEWTON_STEPS):
            inside = viscous * root + self.wall
            error = root + TWO_BY_LN_10 * np.log(inside)
            root = root - error / (1 + TWO_BY_LN_10 * viscous / inside)
        return root

    def _reynolds(self, flow: Values) -> Values:
        """Kept finite and turbulent: in laminar flow, λ·Re is what it is where that ends."""
        return np.clip(self.reynolds_per_flow * np.abs(flow), self.laminar_reynolds, 1e150)

    def drop(self, flow: Values) -> Values:
        reynolds = self._reynolds(flow)
        per_flow = self.factor * reynolds / self.reynolds_per_flow
        return flow * per_flow / self._inverse_root(reynolds) ** 2

    def slope(self, flow: Values) -> Values:
        reynolds = self._reynolds(flow)
        root = self._inverse_root(reynolds)
        exponent = 2 / (1 + TWO_BY_LN_10 * SMOOTH / (SMOOTH * root + self.wall * reynolds))
        exponent = np.where(reynolds > self.laminar_reynolds, exponent, 1.0)
        return (exponent * self.factor * reynolds / self.reynolds_per_flow / root**2)[()]

    def flow(self, drop: Values) -> Values:
        """The drop gives Re·√λ, in which Colebrook's formula is explicit."""
        karman = self.reynolds_per_flow * np.sqrt(np.abs(drop) / self.factor)
        least = np.sqrt(LAMINAR * self.laminar_reynolds)
        turbulent = -TWO_BY_LN_10 * np.log(SMOOTH / np.clip(karman, least, 1e150) + self.wall)
        inverse_root = np.where(karman > least, turbulent, karman / LAMINAR)
        return (np.sign(drop) * karman * inverse_root / self.reynolds_per_flow)[()]

    @property
    def breaks(self) -> tuple[float, ...]:
        laminar_flow = self.laminar_reynolds / self.reynolds_per_flow
        return (-laminar_flow, 0.0, laminar_flow)


@lru_cache(maxsize=4096)
def colebrook(factor: float, reynolds_per_flow: float, relative_roughness: float) -> Colebrook:
    wall = min(relative_roughness, 0.5) / ROUGH  # beyond half the bore, nothing would be open
    # Where both laws agree, Re·√λ = 64/√λ. This iteration contracts to the upper such point.
    root = 4.0
    for _ in range(80):
        root = -TWO_BY_LN_10 * math.log(SMOOTH / (LAMINAR * root) + wall)
    return Colebrook(factor, reynolds_per_flow, wall, LAMINAR * root**2)
