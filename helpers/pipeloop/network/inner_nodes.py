"""Emitters and valves with a minor loss, as plain conduits and controls around one more node."""

from dataclasses import replace
from math import inf

from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import State
from pipeloop.network.elements import Element, Node
from pipeloop.network.kinds import kind_of
from pipeloop.network.problem import Problem


class InnerNodes:
    """`problem` is the given one with those nodes. It offers the same designs.

    An emitter becomes a nozzle into a reservoir at ground level. A regulating valve becomes one
    without a loss, in series with a throttle. The new node and the new arc share one id.
    """

    def __init__(self, problem: Problem) -> None:
        case = problem.case
        self.emitters = {
            id: node
            for node in case.nodes
            if node.emitter_coefficient and (id := f"{node.id} (emitter)") not in case.arc_by_id
        }
        self.valves = {
            f"{element.id} (minor loss)": element
            for element in case.elements
            if element.minor_loss and kind_of(element).loss_end
        }
        self.added = self.emitters.keys() | self.valves.keys()
        self.problem = replace(problem, case=self._case(case)) if self.added else problem

    def _case(self, case: Case) -> Case:
        nodes, elements = list(case.nodes), {element.id: element for element in case.elements}
        for id, node in self.emitters.items():
            nodes.append(Node(id, node.height_m, node.height_m, height_m=node.height_m))
            elements[id] = Element(id, "emitter", node.id, id)
        for id, valve in self.valves.items():
            ends = case.node_by_id[valve.from_node], case.node_by_id[valve.to_node]
            is_inlet = kind_of(valve).loss_end == "from_node"
            outer = ends[0] if is_inlet else ends[1]
            low, high = min(n.pressure_min for n in ends), max(n.pressure_max for n in ends)
            nodes.append(Node(id, low, high, height_m=outer.height_m))
            moved = replace(valve, from_node=id) if is_inlet else replace(valve, to_node=id)
            elements[valve.id] = replace(moved, minor_loss=0.0)
            start, end = (outer.id, id) if is_inlet else (id, outer.id)
            throttle = Element(id, "throttle_valve", start, end, setting=valve.minor_loss)
            elements[id] = replace(throttle, diameter_mm=valve.diameter_mm)
        scenarios = tuple(map(self.scenario, case.scenarios))
        return replace(
            case, nodes=tuple(nodes), elements=tuple(elements.values()), scenarios=scenarios
        )

    def scenario(self, scenario: Scenario) -> Scenario:
        if not self.emitters:
            return scenario
        return replace(
            scenario, free={**scenario.free, **dict.fromkeys(self.emitters, (-inf, inf))}
        )

    def outer_state(self, state: State) -> State:
        """The state of the given problem. What an emitter loses is a negative injection."""
        if not self.added:
            return state
        flows, pressures, injections = (
            {id: value for id, value in values.items() if id not in self.added}
            for values in (state.flows, state.pressures, state.injections)
        )
        injections |= {node.id: 0.0 - state.flows[id] for id, node in self.emitters.items()}
        return replace(state, flows=flows, pressures=pressures, injections=injections)

    def inner_state(self, state: State) -> State:
        """The inverse of `outer_state`."""
        if not self.added:
            return state
        problem, case = self.problem, self.problem.case
        flows, pressures, injections = {**state.flows}, {**state.pressures}, {**state.injections}
        for id, node in self.emitters.items():
            injections[id] = injections.pop(node.id, 0.0)
            flows[id], pressures[id] = -injections[id], node.height_m
        for id, valve in self.valves.items():
            throttle = case.arc_by_id[id]
            flows[id] = flows.get(valve.id, 0.0)
            drop = problem.drop(problem.option(throttle), flows[id])
            outer, rise = (
                (throttle.from_node, -drop) if throttle.to_node == id else (throttle.to_node, drop)
            )
            potential = case.potential(case.node_by_id[outer], pressures.get(outer, inf)) + rise
            pressures[id] = case.pressure(case.node_by_id[id], potential)
        return replace(state, flows=flows, pressures=pressures, injections=injections)
