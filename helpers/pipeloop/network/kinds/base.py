"""What readers, the simulator, the check and the solvers ask of a kind of element."""

from collections.abc import Iterator
from typing import NamedTuple

from pipeloop.network.case import Case
from pipeloop.network.curves import Curve
from pipeloop.network.elements import Element, Limit
from pipeloop.network.modes import Mode, drop_between, mirrored

# Those that would change the answer, so that a kind which ignores them must refuse them.
_GUARDED_FIELDS = {
    "drag_factor": "only a resistor has a drag factor or a loss. Add a resistor beside it.",
    "loss_bar": "only a resistor has a drag factor or a loss. Add a resistor beside it.",
    "envelope": "only a compressor or a control valve has an envelope. Remove it.",
}


class Law(NamedTuple):
    """drop = resistance · curve.drop(flow). Without a curve, it is the fluid's power law."""

    resistance: float
    curve: Curve | None = None


class ElementKind:
    """An element is a conduit, which has a `law` as pipes do, or a control, which has `modes`."""

    fluids: tuple[str, ...] = ("gas", "water")
    fields: tuple[str, ...] = ()  # of `Element`, beside those that every arc has
    usual_modes: tuple[str, ...] = ()
    possible_modes: tuple[str, ...] = ()

    def law(self, case: Case, element: Element) -> Law | None:
        return None

    def modes(self, case: Case, element: Element) -> tuple[Mode, ...]:
        """Those that the element allows and its flow limits leave."""
        modes = (self.mode(case, element, name) for name in element.modes or self.usual_modes)
        return tuple(mode for mode in modes if mode.flow_min <= mode.flow_max)

    def mode(self, case: Case, element: Element, name: str) -> Mode:
        low, high = element.flow_min, element.flow_max
        match name:
            case "closed":
                return Mode(name, 0.0, 0.0)
            case "active":
                return Mode(name, max(low, 0.0), high, self.working_limits(case, element))
            case "reverse":
                return Mode(name, low, min(high, 0.0), mirrored(self.working_limits(case, element)))
        return Mode(name, low, high, drop_between(0.0, 0.0))  # open, or bypassed

    def working_limits(self, case: Case, element: Element) -> tuple[Limit, ...]:
        """Those of the mode `active`."""
        return ()

    def can_lift(self, element: Element) -> bool:
        """Whether the pressure may rise along the flow, which can drive flow round a cycle."""
        return False

    def faults(self, element: Element) -> Iterator[str]:
        """What is missing or out of place for this kind, each with its cure."""
        for mode in element.modes:
            if mode not in self.possible_modes:
                choices = ", ".join(self.possible_modes)
                yield f'a {element.kind} has no mode "{mode}". Choose from: {choices}.'
        yield from dict.fromkeys(
            fault
            for field, fault in _GUARDED_FIELDS.items()
            if field not in self.fields and getattr(element, field) != getattr(Element, field)
        )
