"""The kinds of element. A new one is a module here, and a line in `KINDS`."""

from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import ElementKind
from pipeloop.network.kinds.compressor import Compressor
from pipeloop.network.kinds.control_valve import ControlValve
from pipeloop.network.kinds.resistor import Resistor
from pipeloop.network.kinds.valve import ShortPipe, Valve

KINDS: dict[str, ElementKind] = {
    "short_pipe": ShortPipe(),
    "resistor": Resistor(),
    "valve": Valve(),
    "control_valve": ControlValve(),
    "compressor": Compressor(),
}


def kind_of(element: Element) -> ElementKind:
    return KINDS[element.kind]
