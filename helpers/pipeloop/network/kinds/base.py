"""What readers, the simulator, the check and the solvers ask of a kind of element."""

from collections.abc import Iterator
from math import inf

from pipeloop.network.case import Case
from pipeloop.network.curves import Law
from pipeloop.network.elements import Element, Limit
from pipeloop.network.modes import CLOSED, Mode, drop_between, mirrored

LEAST_RISE_M = 1e-4  # along a stretch of a curve that would be flat, so that it has an inverse

# Those that would change the answer, so that a kind which ignores them must refuse them.
_GUARDED_FIELDS = {
    "drag_factor": "only a resistor has a drag factor or a loss. Add a resistor beside it.",
    "loss_bar": "only a resistor has a drag factor or a loss. Add a resistor beside it.",
    "envelope": "only a compressor or a control valve has an envelope. Remove it.",
    "setting": "this kind has no setting. Remove it.",
    "curve": "only a pump or a general_purpose_valve has a curve. Remove it.",
    "power_kw": "only a pump has a power. For a compressor, give power_max_kw.",
    "minor_loss": "this kind has no minor loss. Give it to a pipe, or add a throttle_valve.",
    "power_max_kw": "only a compressor has a largest power. Remove it.",
}


class ElementKind:
    """An element is a conduit, which has a `law` as pipes do, or a control, which has `modes`."""

    fluids: tuple[str, ...] = ("gas", "water")
    fields: tuple[str, ...] = ()  # of `Element`, beside those that every arc has
    usual_modes: tuple[str, ...] = ()
    possible_modes: tuple[str, ...] = ()
    setting_unit: str | None = None  # for water; "" for a plain number, None without a setting
    loss_end = ""  # of a control with a minor loss: the end at which `inner_nodes` puts it

    def law(self, case: Case, element: Element) -> Law | None:
        """A conduit's, while it is not shut."""
        return None

    def is_shut(self, element: Element) -> bool:
        return element.modes == ("closed",)

    def one_way(self, case: Case, element: Element) -> int:
        """1 for a conduit that shuts rather than carry flow backwards."""
        return 0

    def follows_state(self, element: Element) -> bool:
        """Whether flows and pressures decide its mode, so that an operator has no choice."""
        return (element.modes or self.usual_modes) in (("open",), ("bypass",), ("closed",))

    def modes(self, case: Case, element: Element) -> tuple[Mode, ...]:
        """Those that the element allows and its flow limits leave."""
        modes = (self.mode(case, element, name) for name in element.modes or self.usual_modes)
        return tuple(mode for mode in modes if mode.flow_min <= mode.flow_max)

    def mode(self, case: Case, element: Element, name: str) -> Mode:
        low, high = element.flow_min, element.flow_max
        match name:
            case "closed":
                return CLOSED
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


class AutomaticKind(ElementKind):
    """EPANET's pumps and valves: `active` ones follow their setting, the others are fixed."""

    fluids: tuple[str, ...] = ("water",)
    usual_modes = ("active",)
    possible_modes = ("active", "open", "closed")
    needs_setting = True

    def is_active(self, element: Element) -> bool:
        return element.modes in ((), ("active",))

    def mode(self, case: Case, element: Element, name: str) -> Mode:
        """Active with nothing to do, it is open."""
        return super().mode(case, element, "open" if name == "active" else name)

    def follows_state(self, element: Element) -> bool:
        return True

    def faults(self, element: Element) -> Iterator[str]:
        yield from super().faults(element)
        if len(element.modes) > 1:
            yield f"a {element.kind} is either active, open or closed. Give one mode."
        if element.setting is None and self.needs_setting and self.is_active(element):
            yield f'a {element.kind} needs a setting. Give one, or the mode "open" or "closed".'
        for name, value in ("setting", element.setting), ("minor loss", element.minor_loss):
            if value is not None and not 0 <= value < inf:
                yield f"the {name} is {value:g}. It must be zero or positive."
        if element.minor_loss and element.diameter_mm is None:
            yield "a minor loss needs a diameter. Give the one that it refers to."
