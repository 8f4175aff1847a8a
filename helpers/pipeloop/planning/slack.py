"""A local minimum of the slack in one nomination, by the engine's successive LPs.

These are equations (1) to (6) with the balances (7) and (9). A slack is a priced flow that obeys no
law. An arc's slack runs beside the arc. A node's runs to one further node, the hub, whose balance
makes all that leaves the network enter it again.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeloop.clock import Clock, OutOfTime
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.heuristics.alternating_direction import choose_modes
from pipeloop.engine.heuristics.mode_switching import switch_modes
from pipeloop.engine.jit import Floats, NotCompiled, from_cache_only
from pipeloop.engine.laws.tables import PressureLaw
from pipeloop.engine.lp.simplex import LinearProgram
from pipeloop.engine.lp.solver import Basis
from pipeloop.engine.model.links import Link
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.params import SLP_PENALTY
from pipeloop.engine.presolve.members import members_of
from pipeloop.engine.slp.linearisation import LARGEST_SLACK, Linearisation, TrustRegion
from pipeloop.engine.slp.solver import SuccessiveLp
from pipeloop.engine.startup import wait_until_compiled
from pipeloop.network.case import Scenario
from pipeloop.network.design import Design, State
from pipeloop.network.gas import Gas
from pipeloop.network.problem import Problem
from pipeloop.scaling import Scales, typical_flow

# Flows are in typical flows, and potentials in the largest of their limits.
UNIT_PRICE = SLP_PENALTY / 1e4  # of a slack whose price is 1: far below that of a broken law
LARGEST_FLOW, LARGEST_CONTROL_FLOW = 100.0, 3.0
LARGEST_PRESSURE = 10.0  # where a node has no limit of its own
NOTICEABLE = 1e-7  # a slack, or an error in a law or a limit
NO_ERROR, NO_FLOW = 1e-9, 1e-9
SETTLED = 1e-4  # the relative change of the slack in one step
MOST_STEPS, STEPS_BEFORE_CLOSING_IN, CLOSING_IN = 60, 20, 0.6
SLOW_FALL, STEPS_BEFORE_GIVING_UP = 0.7, 4
RADIUS, LONG_RADIUS = 1.0, 10.0  # of the first step, as a share of each flow
MODE_STEPS, SWITCHES_PER_ROUND = 30, 10
DISCOUNT = 0.02  # on slack while modes are chosen, so that missing a mode soon costs more
REVERSALS, REVERSED_DROP = 4, 0.5


Move = Callable[[SuccessiveLp], SuccessiveLp]  # to a point from which to descend again


class Slack(NamedTuple):
    """In the fluid's units. A node's slack is positive where the fluid leaves the network."""

    state: State
    arcs: Mapping[str, float]
    nodes: Mapping[str, float]
    strained: tuple[str, ...]  # the arcs whose law or limits do not hold


def least_slack(
    problem: Problem,
    scenario: Scenario,
    prices: tuple[Mapping[str, float], Mapping[str, float]],
    clock: Clock,
    start: State | None = None,
    mode_rounds: int = 0,
    hopeful: bool = True,
) -> Slack | None:
    """The best point found, or None if the time ran out before the first one.

    Only the arcs and the nodes in `prices` may have slack. Unless `hopeful`, the search ends as
    soon as the slack no longer falls fast.
    """
    if clock.is_over():
        return None
    model, best = _SlackModel(problem, scenario, *prices), None
    first = model.successive_lp(SearchClock(clock.share(1.0).settings), start)
    try:
        with from_cache_only():
            for best in _improvements(first, start is None, mode_rounds, hopeful):
                if _is_clear(best):
                    break
    except NotCompiled:
        wait_until_compiled(clock.settings)
        return least_slack(problem, scenario, prices, clock, start, mode_rounds, hopeful)
    except OutOfTime:
        pass
    return None if best is None else model.read(best)


def _improvements(
    best: SuccessiveLp, is_cold: bool, mode_rounds: int, hopeful: bool
) -> Iterator[SuccessiveLp]:
    """Ever better local minima: from the start, with other modes, anew, and with pipes reversed."""
    model, random = best.linear, np.random.default_rng(0)
    assert isinstance(model, _SlackModel)

    def with_modes_chosen(slp: SuccessiveLp) -> SuccessiveLp:
        prices, model.slack_costs = model.slack_costs, DISCOUNT * model.slack_costs
        choose_modes(slp, random, MODE_STEPS + model.switchable // 2)
        model.slack_costs = prices
        slp.reset_radius(RADIUS)
        return slp

    def with_modes_switched(slp: SuccessiveLp) -> SuccessiveLp:
        return switch_modes(slp, random, SWITCHES_PER_ROUND * mode_rounds)

    def with_a_long_step(slp: SuccessiveLp) -> SuccessiveLp:
        slp.solution = replace(slp.solution, flow=np.zeros_like(slp.solution.flow))
        slp.reset_radius(LONG_RADIUS)
        return slp

    has_modes = model.has_controls and model.switchable
    if not _descend(with_modes_chosen(best) if is_cold and has_modes else best, hopeful):
        return
    yield best
    moves: list[Move] = (
        [with_modes_chosen, with_modes_switched] if mode_rounds and has_modes else []
    )
    if is_cold:
        moves.extend((with_a_long_step, *model.reversals(best)))
    for move in moves:
        trial = best.fork()
        trial.reset_radius(RADIUS)
        trial = move(trial)
        if _descend(trial, hopeful) and trial.slack < (1 - SETTLED) * best.slack:
            yield (best := trial)


def _is_clear(slp: SuccessiveLp) -> bool:
    return slp.slack * SLP_PENALTY / UNIT_PRICE < NO_FLOW


def _descend(slp: SuccessiveLp, hopeful: bool) -> bool:
    """Step until the laws hold and the slack has settled. False if an LP fails."""
    model = slp.linear
    assert isinstance(model, _SlackModel)
    for number in range(MOST_STEPS):
        slp.solution = model.with_check_valves(slp.solution, shut_ties=number % 2 == 1)
        before, flow = slp.slack, slp.solution.flow
        if not slp.step():
            return False
        is_settled = _is_clear(slp) or abs(before - slp.slack) < SETTLED * slp.slack
        has_moved = np.abs(slp.solution.flow - flow).max() > NO_FLOW
        if is_settled and (not has_moved or model.errors(slp.solution).max() < NO_ERROR):
            break
        is_slow = not _is_clear(slp) and slp.slack > SLOW_FALL * before
        if is_slow and not hopeful and number >= STEPS_BEFORE_GIVING_UP:
            break
        if number >= STEPS_BEFORE_CLOSING_IN:
            slp.flow_radius = CLOSING_IN * slp.flow_radius
    return True


class _SlackModel(Linearisation):
    """The tangent LP of the network as it stands, with a column for each slack and direction."""

    def __init__(
        self,
        problem: Problem,
        scenario: Scenario,
        arc_prices: Mapping[str, float],
        node_prices: Mapping[str, float],
    ) -> None:
        built = Design(built=tuple(arc.id for arc in problem.arcs if arc.build_cost is not None))
        case = replace(problem.case, scenarios=(scenario,))
        if not problem.arcs:  # the LPs need a link, so a closed pipe stands in, as a lost one
            lost = replace(case.pipes[0], closed=False)
            case = replace(case, pipes=(lost,), scenarios=(replace(scenario, outages=(lost.id,)),))
        self.problem = replace(problem, case=case, given=built)
        self.arc_prices = arc_prices
        self.number = {node.id: number for number, node in enumerate(problem.case.nodes)}
        self.scales, network = _network(self.problem, self.number)
        super().__init__(network)

        arcs, hub = [a for a in problem.arcs if a.id in arc_prices], len(self.number)
        self.slack_arcs, self.slack_nodes = [arc.id for arc in arcs], list(node_prices)
        ends = [(self.number[arc.from_node], self.number[arc.to_node]) for arc in arcs]
        ends += [(self.number[id], hub) for id in node_prices]
        prices = [*(arc_prices[id] for id in self.slack_arcs), *node_prices.values()]
        self.slack_rows = np.tile(self.node_row[0, ends].ravel(), 2).astype(self.index.dtype)
        self.slack_values = np.outer([1.0, -1.0], np.tile([1.0, -1.0], len(ends))).ravel()
        self.slack_costs = UNIT_PRICE * np.tile(prices, 2)
        self.columns += len(self.slack_costs)

    def program(
        self, solution: Solution, conductance: Floats, region: TrustRegion
    ) -> LinearProgram:
        lp, count = super().program(solution, conductance, region), len(self.slack_costs)
        return lp._replace(
            start=np.append(lp.start, lp.start[-1] + 2 * np.arange(1, count + 1)).astype(
                lp.start.dtype
            ),
            indices=np.append(lp.indices, self.slack_rows),
            value=np.append(lp.value, self.slack_values),
            cost=np.append(lp.cost, self.slack_costs),
            lower=np.append(lp.lower, np.zeros(count)),
            upper=np.append(lp.upper, np.full(count, LARGEST_SLACK)),
        )

    def successive_lp(self, clock: SearchClock, start: State | None) -> SuccessiveLp:
        """From the start, as far as it covers the network. Other elements take their first mode."""
        network, case, start = self.network, self.problem.case, start or State({}, {})
        solution = network.solution(network.cheapest_options())
        for link, member in enumerate(network.members):
            names, setting = [mode.name for mode in member.modes], start.settings.get(member.arc.id)
            solution.mode[0, link] = names.index(setting) if setting in names else 0
            solution.flow[0, link] = start.flows.get(member.arc.id, 0.0) / self.scales.flow
        pressure = np.array([start.pressures.get(node.id, np.nan) for node in case.nodes] + [0.0])
        for here, there in ((network.tail, network.head), (network.head, network.tail)) * 2:
            is_new = np.isnan(pressure[here]) & ~np.isnan(pressure[there])
            pressure[here[is_new]] = pressure[there[is_new]]
        level = np.nan_to_num(pressure / self.scales.pressure, nan=1.0) ** network.power
        solution.potential[0] = np.clip(network.weight * level, *network.potential[0].T)
        fixed = np.zeros(len(network.members), np.bool_)
        slp = SuccessiveLp(self, clock, solution, fixed, Basis.empty(self.rows))
        slp.reset_radius(RADIUS)
        return slp

    def reversals(self, slp: SuccessiveLp) -> list[Move]:
        """Moves that turn a pipe's flow against its slack, so that the pressure rises along it.

        Such a minimum points at a compressor, and no descent leads there. The shortest come first.
        """
        link_of = {arc.id: link for link, arc in enumerate(self.problem.arcs)}
        reach = self.frontiers.conductance(slp.solution)[0] * REVERSED_DROP ** (
            1 / self.network.alpha
        )
        slacks = self.read(slp).arcs
        pipes = [id for id in slacks if 0 < reach[link_of[id]] < LARGEST_FLOW]
        pipes.sort(key=lambda id: self.arc_prices[id])

        def reverse(id: str, trial: SuccessiveLp) -> SuccessiveLp:
            flow = trial.solution.flow.copy()
            flow[0, link_of[id]] = -np.sign(slacks[id]) * reach[link_of[id]]
            trial.solution = replace(trial.solution, flow=flow)
            return trial

        return [partial(reverse, id) for id in pipes[:REVERSALS]]

    def with_check_valves(self, solution: Solution, shut_ties: bool) -> Solution:
        """Shut those that hold a pressure back. `shut_ties` decides without a flow or a drop."""
        network, is_valve = self.network, (self.mode_count > 1) & ~self.is_control
        drop = solution.potential[:, network.tail] - solution.potential[:, network.head]
        shut = (solution.flow < NO_FLOW) & (drop < (NO_ERROR if shut_ties else -NO_ERROR))
        return replace(solution, mode=np.where(is_valve, shut, solution.mode))

    def errors(self, solution: Solution) -> Floats:
        """By how much each arc breaks its true law or the limits of its mode."""
        still = TrustRegion(solution.flow, solution.flow, *np.zeros((3, len(solution.share))))
        lp = super().program(solution, self.frontiers.conductance(solution), still)
        return np.maximum.reduceat(self.missed(lp, solution)[self.row[0]], self.first_row)

    def read(self, slp: SuccessiveLp) -> Slack:
        network, solution, unit = self.network, slp.solution, self.scales.flow
        ids, (scenario,) = [arc.id for arc in self.problem.arcs], self.problem.case.scenarios
        level = np.clip(solution.potential[0], *network.potential[0].T) / network.weight
        pressures = level ** (1 / network.power) * self.scales.pressure
        supply = network.supply[0, :, 0].copy()
        supply[self.free[0]] = slp.x[self.supplies]
        modes = zip(network.members, solution.mode[0], strict=True)
        state = State(
            dict(zip(ids, (unit * solution.flow[0]).tolist(), strict=True)),
            dict(zip(self.number, pressures[:-1].tolist(), strict=True)),
            {member.arc.id: member.modes[mode].name for member, mode in modes if member.modes},
            {
                id: float(unit * supply[self.number[id]]) - scenario.injections.get(id, 0.0)
                for id in scenario.free
            },
        )
        along, against = slp.x[self.under.stop :].reshape(2, -1)
        by_arc, by_node = np.split(along - against, [len(self.slack_arcs)])
        arcs, nodes = (
            {
                id: float(unit * s)
                for id, s in zip(names, slacks, strict=True)
                if abs(s) > NOTICEABLE
            }
            for names, slacks in ((self.slack_arcs, by_arc), (self.slack_nodes, by_node))
        )
        errors = zip(ids, self.errors(solution), strict=True)
        return Slack(state, arcs, nodes, tuple(id for id, error in errors if error > NOTICEABLE))


def _network(problem: Problem, number: Mapping[str, int]) -> tuple[Scales, PresolvedNetwork]:
    """Without presolve, whose bounds hold only where no slack is needed. The hub comes last."""
    case, (scenario,) = problem.case, problem.case.scenarios
    limits = np.array([*(case.pressure_limits(node, scenario) for node in case.nodes), (0.0, 0.0)])
    scales = Scales(typical_flow(scenario), float(np.abs(limits[np.isfinite(limits)]).max()) or 1.0)
    power, weight = case.fluid.pressure_power, np.array([*map(case.height_weight, case.nodes), 1.0])
    limits = np.clip(limits / scales.pressure, -LARGEST_PRESSURE * (power == 1), LARGEST_PRESSURE)
    supply = np.array([(scenario.injections.get(id, 0.0),) * 2 for id in number] + [(0.0, 0.0)])
    for id, interval in scenario.free.items():
        supply[number[id]] += interval
    links = tuple(
        Link(number[member.arc.from_node], number[member.arc.to_node], (member,))
        for member in members_of(problem, scales)
    )
    most = [LARGEST_CONTROL_FLOW if link.modes else LARGEST_FLOW for link in links]
    return scales, PresolvedNetwork(
        case.fluid.flow_exponent,
        power,
        weight,
        links,
        (weight[:, None] * limits**power)[None],
        np.clip(supply / scales.flow, -LARGEST_FLOW, LARGEST_FLOW)[None],
        np.outer(most, [-1.0, 1.0])[None],
        PressureLaw(case.fluid if isinstance(case.fluid, Gas) else None),
    )
