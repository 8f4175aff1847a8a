"""A control valve station, whose operator lowers the pressure by any amount within its limits."""

from math import isfinite

from pipeloop.network.case import Case
from pipeloop.network.elements import Element, Limit
from pipeloop.network.kinds.base import ElementKind
from pipeloop.network.modes import drop_between, finite


class ControlValve(ElementKind):
    fields: tuple[str, ...] = (
        "ratio_min",
        "ratio_max",
        "drop_min_bar",
        "drop_max_bar",
        "inlet_min_bar",
        "inlet_max_bar",
        "outlet_min_bar",
        "outlet_max_bar",
        "inlet_loss_bar",
        "outlet_loss_bar",
        "envelope",
    )
    usual_modes = ("active", "bypass", "closed")
    possible_modes: tuple[str, ...] = ("active", "reverse", "bypass", "closed")
    usual_ratios = (0.0, 1.0)

    def ratios(self, element: Element) -> tuple[float, float]:
        """The least and the largest outlet pressure over inlet pressure."""
        low, high = self.usual_ratios
        return (
            low if element.ratio_min is None else element.ratio_min,
            high if element.ratio_max is None else element.ratio_max,
        )

    def working_limits(self, case: Case, element: Element) -> tuple[Limit, ...]:
        ratio_min, ratio_max = self.ratios(element)
        machine = [
            *drop_between(element.drop_min_bar, element.drop_max_bar),
            Limit(0.0, 1.0, 0.0, element.inlet_max_bar),
            Limit(0.0, 0.0, 1.0, element.outlet_max_bar),
            *element.envelope,
        ]
        if element.inlet_min_bar > 0:
            machine.append(Limit(0.0, -1.0, 0.0, -element.inlet_min_bar))
        if element.outlet_min_bar > 0:
            machine.append(Limit(0.0, 0.0, -1.0, -element.outlet_min_bar))
        if ratio_min > 0:
            machine.append(Limit(0.0, ratio_min, -1.0, 0.0))
        if isfinite(ratio_max):
            machine.append(Limit(0.0, -ratio_max, 1.0, 0.0))
        return finite(_outside_the_losses(limit, element) for limit in machine)

    def can_lift(self, element: Element) -> bool:
        return self.ratios(element)[1] > 1


def _outside_the_losses(limit: Limit, element: Element) -> Limit:
    """A limit on the machine's own pressures, as one on those of the station's nodes."""
    shift = limit.inlet * element.inlet_loss_bar - limit.outlet * element.outlet_loss_bar
    return limit._replace(bound=limit.bound + shift)
