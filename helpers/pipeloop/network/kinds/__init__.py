"""The kinds of element. A new one is a module here, and a line in `KINDS`."""

from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import ElementKind
from pipeloop.network.kinds.compressor import Compressor
from pipeloop.network.kinds.control_valve import ControlValve
from pipeloop.network.kinds.emitter import Emitter
from pipeloop.network.kinds.general_purpose_valve import GeneralPurposeValve
from pipeloop.network.kinds.pressure_breaker_valve import PressureBreakerValve
from pipeloop.network.kinds.pump import Pump
from pipeloop.network.kinds.regulators import (
    FlowControlValve,
    PressureReducingValve,
    PressureSustainingValve,
)
from pipeloop.network.kinds.resistor import Resistor
from pipeloop.network.kinds.throttle_valve import ThrottleValve
from pipeloop.network.kinds.valve import ShortPipe, Valve

KINDS: dict[str, ElementKind] = {
    "short_pipe": ShortPipe(),
    "resistor": Resistor(),
    "valve": Valve(),
    "control_valve": ControlValve(),
    "compressor": Compressor(),
    "pump": Pump(),
    "pressure_reducing_valve": PressureReducingValve(),
    "pressure_sustaining_valve": PressureSustainingValve(),
    "flow_control_valve": FlowControlValve(),
    "pressure_breaker_valve": PressureBreakerValve(),
    "throttle_valve": ThrottleValve(),
    "general_purpose_valve": GeneralPurposeValve(),
}
_WITH_INNER_KINDS = KINDS | {"emitter": Emitter()}  # no user enters these


def kind_of(element: Element) -> ElementKind:
    return _WITH_INNER_KINDS[element.kind]
