"""Step A: where the network is too tight, measured by the flow that must bypass its physics."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from statistics import fmean
from typing import TYPE_CHECKING, Literal

from pipeloop.clock import Clock
from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import State
from pipeloop.network.elements import Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.problem import Problem
from pipeloop.planning.scope import plannable, timed
from pipeloop.planning.slack import least_slack

if TYPE_CHECKING:
    import pandas as pd

MODE_ROUNDS = 6
ELEMENT_LENGTHS = 2.0  # slack across a station counts like slack along this many mean pipes
SHORTEST_LENGTH = 0.02  # in mean pipes
UNCONNECTED_PRICE = 1e3  # in mean pipes: node slack stands in only where no arc leads


@dataclass(frozen=True, repr=False)
class Congestion:
    """A state that keeps every law and limit, and the slack flows that mend its balances.

    An arc's slack runs from its from-node to its to-node. A node's slack is positive where the
    fluid leaves the network and negative where it enters again. `strained` lists the arcs whose
    ends need pressures that no flow can join, such as a short pipe between two pressure levels.
    """

    case: Case
    scenario: str
    kind: Literal["arc", "node"]
    state: State
    arcs: Mapping[str, float]
    nodes: Mapping[str, float]
    strained: tuple[str, ...] = ()

    @property
    def congested(self) -> bool:
        return bool(self.arcs or self.nodes or self.strained)

    @property
    def moment(self) -> float:
        """Σ L·|s| over the pipes, equation (8), in km times the flow unit."""
        return sum(pipe.length_km * abs(self.arcs.get(pipe.id, 0.0)) for pipe in self.case.pipes)

    @property
    def beamed(self) -> float:
        """The flow that leaves the network at some nodes to enter at others."""
        return sum(slack for slack in self.nodes.values() if slack > 0)

    @property
    def table(self) -> "pd.DataFrame":
        """The arcs or nodes with slack, the largest first."""
        import pandas as pd

        fluid, state = self.case.fluid, self.state
        slack = f"slack_{fluid.flow_unit}"
        rows: list[tuple[object, ...]]
        if self.kind == "arc":
            columns = ["arc", "from", "to", f"flow_{fluid.flow_unit}", slack]
            arcs = [self.case.arc_by_id[id] for id in self.arcs]
            rows = [
                (a.id, a.from_node, a.to_node, state.flows[a.id], self.arcs[a.id]) for a in arcs
            ]
        else:
            columns = ["node", f"pressure_{fluid.pressure_unit}", slack]
            rows = [(id, state.pressures[id], value) for id, value in self.nodes.items()]
        table = pd.DataFrame(rows, columns=columns).set_index(self.kind)
        return table.sort_values(slack, key=abs, ascending=False)

    def __repr__(self) -> str:
        return (
            f"<Congestion of {self.case.name}, {self.scenario}: "
            f"slack on {len(self.arcs)} arcs and at {len(self.nodes)} nodes>"
        )


def arc_slack(case: Case, scenario: str | None = None, time_limit: float = inf) -> Congestion:
    """Minimise Σ L·|s| over slack flows beside the arcs: equations (7) and (8).

    The minimum is a local one. Raises TimeoutError if the limit passes before any is found.
    """
    problem = Problem(plannable(case))
    with timed(time_limit) as clock:
        found = slack_on_arcs(problem, _chosen(case, scenario), arc_prices(case), clock)
    return _in_time(found, clock)


def node_slack(
    case: Case,
    scenario: str | None = None,
    prices: Mapping[str, float] | None = None,
    time_limit: float = inf,
) -> Congestion:
    """Minimise Σ c·|s| over flows that leave or enter at nodes: equations (9) and (10).

    `prices` holds c for the nodes where it is not 1. The minimum is a local one. Raises
    TimeoutError if the limit passes before any is found.
    """
    problem = Problem(plannable(case))
    if not isinstance(prices := {} if prices is None else prices, Mapping):
        raise arguments.fault("prices", "a dict of a price for each node", prices)
    numbers = {id: arguments.number(f"prices[{id!r}]", price) for id, price in prices.items()}
    faults = [f'The price of "{id}" must be positive.' for id, c in numbers.items() if c <= 0]
    faults += [
        f'"{id}" is not a node of {case.name}.' for id in prices if id not in case.node_by_id
    ]
    if faults:
        raise InputError(*faults)
    with timed(time_limit) as clock:
        return _in_time(slack_at_nodes(problem, _chosen(case, scenario), prices, clock), clock)


def arc_prices(case: Case) -> dict[str, float]:
    """The lengths in (8), in mean pipes. An arc without one would take all the slack for free."""
    mean_km = fmean([pipe.length_km for pipe in case.pipes] or [1.0]) or 1.0
    return {
        id: max(arc.length_km / mean_km, SHORTEST_LENGTH)
        if isinstance(arc, Pipe)
        else ELEMENT_LENGTHS
        for id, arc in case.arc_by_id.items()
    }


def slack_on_arcs(
    problem: Problem,
    scenario: Scenario,
    prices: Mapping[str, float],
    clock: Clock,
    start: State | None = None,
    mode_rounds: int = MODE_ROUNDS,
    hopeful: bool = True,
) -> Congestion | None:
    """Arc slack on the arcs that have a price, or None if the time ran out."""
    last_resort = dict.fromkeys([*scenario.injections, *scenario.free], UNCONNECTED_PRICE)
    slack = least_slack(
        problem, scenario, (prices, last_resort), clock, start, mode_rounds, hopeful
    )
    return Congestion(problem.case, scenario.name, "arc", *slack) if slack else None


def slack_at_nodes(
    problem: Problem,
    scenario: Scenario,
    prices: Mapping[str, float],
    clock: Clock,
    start: State | None = None,
) -> Congestion | None:
    """Node slack, or None if the time ran out. A `start` also fixes the modes."""
    every_price = {node.id: prices.get(node.id, 1.0) for node in problem.case.nodes}
    mode_rounds = 0 if start else MODE_ROUNDS
    slack = least_slack(problem, scenario, ({}, every_price), clock, start, mode_rounds)
    return Congestion(problem.case, scenario.name, "node", *slack) if slack else None


def _chosen(case: Case, scenario: str | None) -> Scenario:
    if scenario is not None:
        return case.scenario(arguments.text("scenario", scenario))
    if len(case.scenarios) != 1:
        names = ", ".join(scenario.name for scenario in case.scenarios[:5])
        raise InputError(f"Congestion belongs to one scenario of {case.name}. Name one: {names}.")
    return case.scenarios[0]


def _in_time(congestion: Congestion | None, clock: Clock) -> Congestion:
    if congestion is None and clock.settings.stop.is_set():
        raise KeyboardInterrupt
    if congestion is None:
        raise TimeoutError("The congestion analysis found no state in the time allowed.")
    return congestion
