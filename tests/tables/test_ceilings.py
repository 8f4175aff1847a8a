"""A huge maximum that stands for "no limit" is lowered to what its zone can reach."""

from pipeloop.network.elements import Element, Node
from pipeloop.network.validation import checked
from support.small_cases import gas_pipe, network


def test_a_zone_behind_a_regulator_gets_a_ceiling_of_its_own():
    nodes = Node("H", 50, 99999), Node("S", 1, 1.05), Node("A", 1.03, 99999), Node("B", 1.03, 16)
    arcs = Element("c", "control_valve", "H", "S"), gas_pipe("p", "S", "A"), gas_pipe("q", "A", "B")
    case = checked(network("gas", arcs, {"H": 1, "B": -1}, nodes))
    assert [node.pressure_max for node in case.nodes] == [1000, 1.05, 10.5, 16]
    assert checked(case) == case
