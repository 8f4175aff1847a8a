"""A compressor station. It has the limits of a control valve, and raises the pressure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, isfinite

from pipeloop.network.case import Case
from pipeloop.network.elements import Element
from pipeloop.network.gas import Gas
from pipeloop.network.kinds.control_valve import ControlValve
from pipeloop.network.modes import Mode, drop_between


@dataclass(frozen=True)
class PowerLimit:
    """The highest pressure that a station can deliver, by its flow and its suction pressure."""

    gas: Gas
    power_kw: float
    inlet_loss_bar: float
    outlet_loss_bar: float

    def __call__(self, flow: float, suction_bar: float) -> float:
        inlet = max(suction_bar - self.inlet_loss_bar, 0.0)
        ratio = float(self.gas.ratio_at(self.power_kw, flow, inlet))
        return inlet * ratio - self.outlet_loss_bar if isfinite(ratio) else inf


class Compressor(ControlValve):
    """In the mode `return`, flow passes backwards at equal pressure."""

    fields = (*ControlValve.fields, "power_max_kw", "machine_head_kj_per_kg")
    possible_modes = (*ControlValve.possible_modes, "return")
    usual_ratios = (1.0, inf)

    def mode(self, case: Case, element: Element, name: str) -> Mode:
        if name == "return":
            return Mode(name, element.flow_min, min(element.flow_max, 0.0), drop_between(0.0, 0.0))
        mode = super().mode(case, element, name)
        if name not in ("active", "reverse") or element.power_max_kw == inf:
            return mode
        assert isinstance(case.fluid, Gas)
        losses = element.inlet_loss_bar, element.outlet_loss_bar
        return replace(mode, outlet_max=PowerLimit(case.fluid, element.power_max_kw, *losses))

    def follows_state(self, element: Element) -> bool:
        """With one ratio and no choice to stand by, it runs whenever the flow is forward."""
        low, high = self.ratios(element)
        has_no_choice = set(element.modes) in ({"active"}, {"active", "return"})
        return (low == high and has_no_choice) or super().follows_state(element)

    def faults(self, element: Element) -> Iterator[str]:
        yield from super().faults(element)
        if not element.power_max_kw > 0:
            yield f"the largest power is {element.power_max_kw:g} kW. It must be positive."
