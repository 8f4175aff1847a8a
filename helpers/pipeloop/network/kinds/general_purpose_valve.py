"""A general-purpose valve: a table of its head loss at each flow, in either direction."""

from collections.abc import Iterator
from itertools import pairwise
from math import isfinite

from pipeloop.network.case import Case
from pipeloop.network.curves import Law, Polyline
from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import LEAST_RISE_M, AutomaticKind

OPENING_FLOW = 1e-7  # m³/s over which a loss that the table has without flow builds up


class GeneralPurposeValve(AutomaticKind):
    fields = ("curve", "diameter_mm", "minor_loss")  # EPANET ignores the last two
    needs_setting = False

    def law(self, case: Case, element: Element) -> Law:
        """As in EPANET, the table's first line goes on down to no flow."""
        rising = [element.curve[0]]
        for flow, loss in element.curve[1:]:
            rising.append((flow, max(loss, rising[-1][1] + LEAST_RISE_M)))
        points = [(flow, loss) for flow, loss in rising if flow > OPENING_FLOW and loss > 0]
        opening_loss = float(Polyline(tuple(rising)).drop(OPENING_FLOW))
        if opening_loss > LEAST_RISE_M:
            points.insert(0, (OPENING_FLOW, opening_loss))
        elif opening_loss < -LEAST_RISE_M or rising[0][1] == 0 < rising[0][0]:
            # That line would turn the loss into a gain, so the loss is taken as none.
            free_flow = float(Polyline(tuple(rising)).flow(LEAST_RISE_M / 2))
            points.insert(0, (free_flow, LEAST_RISE_M / 2))
        mirror = [(-flow, -loss) for flow, loss in reversed(points)]
        return Law(1.0, Polyline((*mirror, (0.0, 0.0), *points)))

    def faults(self, element: Element) -> Iterator[str]:
        yield from super().faults(element)
        points = element.curve
        if not (
            len(points) > 1
            and all(isfinite(number) and number >= 0 for point in points for number in point)
            and all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(points))
        ):
            yield "its curve needs two points or more, whose loss rises with the flow. Check it."
