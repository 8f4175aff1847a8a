"""How far a state may miss a limit. Each tolerance follows the limit that it guards."""

from math import isfinite

from pipeloop.network.case import Case, Scenario
from pipeloop.network.elements import Node
from pipeloop.network.fluids import Fluid

TOLERANCE = 1e-6  # of a potential, of a conduit's drop, and of a flow
LEAST_PRESSURE_TOLERANCE = {"bar": 1e-5, "m": 1e-4}  # 0.01 mbar, for limits near zero
LEAST_FLOW_TOLERANCE = 1e-9  # a litre of gas a day, or a microlitre of water a second


def pressure_tolerance(fluid: Fluid, pressure: float) -> float:
    relative = TOLERANCE * abs(pressure) / fluid.pressure_power if isfinite(pressure) else 0.0
    return max(relative, LEAST_PRESSURE_TOLERANCE[fluid.pressure_unit])


def potential_tolerance(case: Case, node: Node, pressure: float) -> float:
    """The pressure tolerance as a potential. Below 1 bar, where p² is flat, that of 1 bar."""
    level = max(abs(pressure), 1.0) if isfinite(pressure) else 1.0
    raised = level + pressure_tolerance(case.fluid, level)
    return case.potential(node, raised) - case.potential(node, level)


def flow_tolerance(scenario: Scenario, flow: float) -> float:
    """For a flow limit, or the flow through a node. At zero, it guards the smallest customer."""
    relative = TOLERANCE * abs(flow) if isfinite(flow) else 0.0
    return relative + max(TOLERANCE * scenario.smallest_injection, LEAST_FLOW_TOLERANCE)
