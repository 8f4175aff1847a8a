"""Valves that hold a pressure or a flow at their setting. The state decides whether they can.

Their modes are those of a valve without a minor loss. `inner_nodes` puts that loss beside it.
The first mode is the usual one, from which a simulation starts.
"""

from math import inf

from pipeloop.network.case import Case
from pipeloop.network.elements import Element, Limit
from pipeloop.network.kinds.base import AutomaticKind
from pipeloop.network.modes import Mode, drop_between, opposite, within_flows


class _Regulator(AutomaticKind):
    fluids = ("gas", "water")
    fields = ("setting", "diameter_mm", "minor_loss")
    loss_end = "from_node"

    def modes(self, case: Case, element: Element) -> tuple[Mode, ...]:
        if not self.is_active(element):
            return super().modes(case, element)
        assert element.setting is not None
        modes = self.regulating(case, element, element.setting)
        return within_flows(modes, element.flow_min, element.flow_max)

    def regulating(self, case: Case, element: Element, setting: float) -> tuple[Mode, ...]:
        raise NotImplementedError


class PressureReducingValve(_Regulator):
    """It keeps its outlet from rising above the setting."""

    setting_unit = "m"

    def regulating(self, case: Case, element: Element, setting: float) -> tuple[Mode, ...]:
        return _holding(Limit(0.0, 0.0, 1.0, _level(case, element.to_node, setting)))


class PressureSustainingValve(_Regulator):
    """It keeps its inlet from falling below the setting."""

    setting_unit = "m"
    loss_end = "to_node"

    def regulating(self, case: Case, element: Element, setting: float) -> tuple[Mode, ...]:
        active, open, *closed = _holding(
            Limit(0.0, -1.0, 0.0, -_level(case, element.from_node, setting))
        )
        return (open, active, *closed)


class FlowControlValve(_Regulator):
    """It keeps its flow from rising above the setting, and lets any flow pass backwards."""

    setting_unit = "m3_per_s"

    def regulating(self, case: Case, element: Element, setting: float) -> tuple[Mode, ...]:
        return (
            Mode("open", -inf, setting, drop_between(0.0, 0.0)),
            Mode("active", setting, setting, drop_between(0.0, inf)),
        )


def _level(case: Case, node: str, setting: float) -> float:
    """A setting is a pressure: for water above the ground, for gas absolute."""
    return setting + (case.node_by_id[node].height_m if case.fluid.name == "water" else 0.0)


def _holding(guard: Limit) -> tuple[Mode, ...]:
    """The modes of a one-way valve that throttles just enough to keep a limit."""
    return (
        Mode("active", 0.0, inf, (guard, opposite(guard), *drop_between(0.0, inf))),
        Mode("open", 0.0, inf, (*drop_between(0.0, 0.0), guard)),
        Mode("closed", 0.0, 0.0, (opposite(guard),)),
        Mode("closed_by_backpressure", 0.0, 0.0, drop_between(-inf, 0.0)),
    )
