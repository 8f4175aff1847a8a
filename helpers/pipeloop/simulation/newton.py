"""The flows and pressures that a fixed design gives."""

from collections.abc import Collection, Iterable, Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Arc, Element
from pipeloop.network.inner_nodes import InnerNodes
from pipeloop.network.kinds import kind_of
from pipeloop.network.modes import CLOSED, Mode, drop_between
from pipeloop.network.problem import Option, Problem, operated
from pipeloop.simulation.hydraulics import Hydraulics, Start
from pipeloop.simulation.supply import Supply

PASSING = Mode("passing", -inf, inf, drop_between(0.0, 0.0))


class Simulation(NamedTuple):
    state: State
    potentials: Mapping[str, float]  # unlike pressures, negative where gas is overloaded


def simulate(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: Collection[str] = ()
) -> State:
    """The state that the flow laws give, whether or not it keeps the limits.

    A node whose two limits are equal holds that pressure, and with a free injection it is a
    reservoir. A part of the network without such a node runs as high as its upper limits allow.
    Other free injections share what is out of balance. Pumps and valves with a setting follow it.
    A control that an operator sets lets the flow pass at equal pressure, so a network that needs
    other settings is a matter for `validate`.
    """
    return simulation(problem, design, scenario, loops_closed).state


def simulation(
    problem: Problem, design: Design, scenario: Scenario, loops_closed: Collection[str] = ()
) -> Simulation:
    """`simulate`, with the potentials."""
    return Simulator(problem, scenario).run(design, loops_closed)


class Simulator:
    """Simulates many designs in one scenario, each from the flows and statuses of the last."""

    def __init__(self, problem: Problem, scenario: Scenario) -> None:
        self.inner = InnerNodes(problem.including(scenario))
        self.problem, self.scenario = self.inner.problem, self.inner.scenario(scenario)
        self.case = self.problem.case
        self.index = {node.id: position for position, node in enumerate(self.case.nodes)}
        self.bare = self._options(self.problem.conduits, Design(), ())
        self.choices = {element.id: self._choices(element) for element in self.problem.controls}
        self.supply: Supply | None = None
        self.start = Start({}, set(), {})
        self.converged = False  # whether the last run found a state that obeys every law and status

    def run(
        self,
        design: Design,
        loops_closed: Collection[str] = (),
        extra: Mapping[str, float] | None = None,
    ) -> Simulation:
        """`extra` adds injections, such as a hydrant's, which the held nodes balance."""
        case, built = self.case, set(design.built)
        flows = {a.id: 0.0 for a in self.problem.arcs if a.build_cost is None or a.id in built}
        changed = [case.arc_by_id[id] for id in (*design.pipes, *built) if id in self.bare]
        options = self.bare | self._options(changed, design, set(loops_closed))
        options = {id: option for id, option in options.items() if option.resistance < inf}
        choices = {id: own for id, own in self.choices.items() if id in flows and own != (CLOSED,)}
        if self.supply is None or self.supply.arcs != (*options, *choices):
            self.supply = Supply(case, self.scenario, (*options, *choices))
        added = np.zeros(len(self.index))
        added[[self.index[id] for id in extra or {}]] = list((extra or {}).values())

        hydraulics = Hydraulics(case, self.supply, added, options, choices, self.start)
        flow, potential = hydraulics.run()
        self.start, self.converged = hydraulics.next_start(flow), hydraulics.converged

        flows |= hydraulics.totals(flow)
        potentials = dict(zip(self.index, potential.tolist(), strict=True))
        outflow = hydraulics.equations.outflow(flow) - added
        state = State(
            flows,
            {node.id: case.pressure(node, potentials[node.id]) for node in case.nodes},
            {
                e.id: self._setting(e, hydraulics.modes.get(e.id, CLOSED), flows[e.id])
                for e in self.problem.controls
                if e.id in flows
            },
            {
                id: float(outflow[self.index[id]]) - self.scenario.injections.get(id, 0.0)
                for id in self.scenario.free
            },
            tuple(loops_closed),
        )
        for id in self.inner.added:
            del potentials[id]
        return Simulation(self.inner.outer_state(state), potentials)

    def _options(
        self, arcs: Iterable[Arc], design: Design, shut: Collection[str]
    ) -> dict[str, Option]:
        return {a.id: operated(self.problem, design, self.scenario, a, a.id in shut) for a in arcs}

    def _choices(self, element: Element) -> tuple[Mode, ...]:
        """The modes among which the state decides."""
        modes = self.problem.modes_in(element, self.scenario)
        if all(mode.name == CLOSED.name for mode in modes):
            return (CLOSED,)
        is_automatic = kind_of(element).follows_state(self.scenario.element(element))
        return modes if is_automatic else (PASSING,)

    def _setting(self, element: Element, mode: Mode, flow: float) -> str:
        """For an operator's control, the mode that is nearest to passing at equal pressure."""
        if mode is not PASSING:
            return mode.name
        names = [mode.name for mode in self.problem.modes_in(element, self.scenario)]
        working = ("active", "reverse") if flow >= 0 else ("return", "reverse", "active")
        return next((name for name in ("open", "bypass", *working) if name in names), CLOSED.name)
