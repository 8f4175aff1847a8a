"""A throttle valve, whose setting is its loss coefficient. Fully open, it has its minor loss."""

from collections.abc import Iterator

from pipeloop.network import laws
from pipeloop.network.case import Case
from pipeloop.network.curves import Law
from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import AutomaticKind


class ThrottleValve(AutomaticKind):
    fluids = ("gas", "water")
    fields = ("setting", "diameter_mm", "minor_loss")
    setting_unit = ""

    def law(self, case: Case, element: Element) -> Law | None:
        coefficient = element.setting if self.is_active(element) else element.minor_loss
        if not coefficient:
            return None
        assert element.diameter_mm is not None
        level = laws.minor_resistance(case, element.diameter_mm, coefficient)
        is_power_law = case.fluid.flow_exponent == laws.FITTINGS.exponent
        return Law(
            level * laws.slope_factor(case, element), None if is_power_law else laws.FITTINGS
        )

    def faults(self, element: Element) -> Iterator[str]:
        yield from super().faults(element)
        if element.setting and not element.minor_loss and element.diameter_mm is None:
            yield "a throttle valve needs a diameter. Give the one that its setting refers to."
