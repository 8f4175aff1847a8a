"""The nozzle between a node with an emitter and the ground. Only `inner_nodes` makes one."""

from pipeloop.network.case import Case
from pipeloop.network.curves import Law, PowerLaw
from pipeloop.network.elements import Element
from pipeloop.network.kinds.base import ElementKind


class Emitter(ElementKind):
    def law(self, case: Case, element: Element) -> Law:
        node = case.node_by_id[element.from_node]
        exponent = 1 / node.emitter_exponent
        is_power_law = exponent == case.fluid.flow_exponent
        return Law(
            node.emitter_coefficient**-exponent, None if is_power_law else PowerLaw(exponent)
        )

    def one_way(self, case: Case, element: Element) -> int:
        return 0 if case.node_by_id[element.from_node].emitter_backflow else 1
