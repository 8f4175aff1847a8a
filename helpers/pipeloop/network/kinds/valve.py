"""Short pipes and shut-off valves, which join two nodes at equal pressure."""

from pipeloop.network.case import Case
from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import ElementKind
from pipeloop.network.modes import Mode, drop_between


class ShortPipe(ElementKind):
    usual_modes = ("open",)
    possible_modes = ("open", "closed")


class Valve(ElementKind):
    fields = ("drop_max_bar",)
    usual_modes = possible_modes = ("open", "closed")

    def mode(self, case: Case, element: Element, name: str) -> Mode:
        if name == "closed":
            return Mode(name, 0.0, 0.0, drop_between(-element.drop_max_bar, element.drop_max_bar))
        return super().mode(case, element, name)
