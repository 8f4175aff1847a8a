"""A pressure-breaker valve: it loses its setting, whichever way it flows, or its minor loss."""

from dataclasses import dataclass

import numpy as np

from pipeloop.network import laws
from pipeloop.network.case import Case
from pipeloop.network.curves import Curve, Law, Values
from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import LEAST_RISE_M, AutomaticKind
from pipeloop.network.modes import Mode, drop_between


@dataclass(frozen=True)
class LeastLoss(Curve):
    """All but constant up to the flow `knee`, and from there on a minor loss."""

    loss_m: float
    knee: float

    @property
    def flow_min(self) -> float:
        """Beyond it EPANET's loss jumps to the other sign, which no increasing curve follows."""
        return -self.knee

    def drop(self, flow: Values) -> Values:
        load = flow / self.knee
        return np.where(load > 1, self.loss_m * load**2, self.loss_m + LEAST_RISE_M * (load - 1))[
            ()
        ]

    def slope(self, flow: Values) -> Values:
        load = flow / self.knee
        return np.where(load > 1, 2 * self.loss_m * load, LEAST_RISE_M) / self.knee

    def flow(self, drop: Values) -> Values:
        below = 1 + (drop - self.loss_m) / LEAST_RISE_M
        return self.knee * np.where(below > 1, np.abs(drop / self.loss_m) ** 0.5, below)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (self.knee,)


class PressureBreakerValve(AutomaticKind):
    fields = ("setting", "diameter_mm", "minor_loss")
    setting_unit = "m"

    def law(self, case: Case, element: Element) -> Law | None:
        if not element.minor_loss:
            return None
        assert element.diameter_mm is not None
        resistance = laws.minor_resistance(case, element.diameter_mm, element.minor_loss)
        if not (self.is_active(element) and element.setting):
            return Law(resistance, laws.FITTINGS)
        return Law(1.0, LeastLoss(element.setting, (element.setting / resistance) ** 0.5))

    def mode(self, case: Case, element: Element, name: str) -> Mode:
        if name != "active":
            return super().mode(case, element, name)
        loss = element.setting or 0.0
        return Mode(name, element.flow_min, element.flow_max, drop_between(loss, loss))

    def can_lift(self, element: Element) -> bool:
        return True  # where the flow runs backwards
