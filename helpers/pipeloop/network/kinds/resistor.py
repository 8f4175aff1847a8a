"""A resistor: with a drag factor it acts as a pipe, and otherwise it takes a fixed loss."""

from collections.abc import Iterator

from pipeloop.network import laws
from pipeloop.network.case import Case
from pipeloop.network.curves import Law
from pipeloop.network.elements import Element, Limit
from pipeloop.network.kinds.base import ElementKind
from pipeloop.network.modes import Mode, drop_between


class Resistor(ElementKind):
    fields = ("drag_factor", "diameter_mm", "loss_bar")
    usual_modes = ("active", "reverse", "idle")
    possible_modes = (*usual_modes, "closed")

    def law(self, case: Case, element: Element) -> Law | None:
        return None if element.drag_factor is None else Law(laws.resistance(case, element))

    def mode(self, case: Case, element: Element, name: str) -> Mode:
        if name != "idle":
            return super().mode(case, element, name)
        loss = element.loss_bar or 0.0
        low, high = max(element.flow_min, 0.0), min(element.flow_max, 0.0)
        return Mode(name, low, high, drop_between(-loss, loss))

    def working_limits(self, case: Case, element: Element) -> tuple[Limit, ...]:
        loss = element.loss_bar or 0.0
        return drop_between(loss, loss)

    def faults(self, element: Element) -> Iterator[str]:
        yield from super().faults(element)
        has_drag, has_loss = element.drag_factor is not None, element.loss_bar is not None
        if has_drag == has_loss or (has_drag and element.diameter_mm is None):
            yield "a resistor needs either a drag_factor with a diameter, or a loss. Give one."
