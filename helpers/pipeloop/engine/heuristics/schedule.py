"""When each heuristic runs, and how much work it gets."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

from pipeloop.engine.effort import Budget
from pipeloop.engine.heuristics import (
    all_open,
    alternating_direction,
    energy_pricing,
    fractional_diving,
    greedy,
    local_nlp,
    local_search,
    mode_switching,
    randomised_rounding,
    rounding,
    tree_diving,
    trivial,
)
from pipeloop.engine.heuristics.context import Context, Hint
from pipeloop.engine.heuristics.neighbourhoods import Neighbourhoods
from pipeloop.engine.model.solution import Solution
from pipeloop.engine.slp.solver import SuccessiveLp

MANY_LINKS = 200  # the first relaxation then takes a while, so a fair design must come before it
LONGEST_PASS = 3e7  # the work of one pass of local search, beyond which LPs do better
WORTH_REPEATING = 0.999  # a heuristic at a node has paid if it lowers the cost by this factor


class Occasion(NamedTuple):
    """A moment in the search, and the share of all work that its heuristics get together."""

    name: str
    share: float = 1.0
    patience: int = 1  # failures after which that share is halved


START = Occasion("before the root")  # all that apply run; on other occasions, the first
REPAIR = Occasion("a design fails in a further scenario")
INTEGRAL = Occasion("a node's LP is a design but for rounding errors")
NEARLY_INTEGRAL = Occasion("a node's LP is near a design", share=0.3, patience=10)
NODE = Occasion("any node", share=0.3, patience=10)
BEFORE_SLP = Occasion("successive LPs begin")
AFTER_SLP = Occasion("successive LPs have settled")
AROUND_INCUMBENT = Occasion("a long search has a design", share=0.25, patience=15)
FROM_LOWEST_NODE = Occasion("a long search has open nodes", share=0.2, patience=3)
SIDE_SEARCH_SHARE = 0.25  # for NODE, within a search on the side


class Heuristic(NamedTuple):
    name: str
    occasion: Occasion
    applies: Callable[["Schedule"], bool]
    run: Callable[[Context, Any], Any]
    most_work: float = 3e9  # before the root, so that the bound's turn comes


class Schedule:
    def __init__(self, context: Context) -> None:
        self.context, self.network = context, context.network
        self.budgets: dict[Occasion, Budget] = {}
        self.is_aside = False
        self.neighbourhoods = Neighbourhoods(self.network)
        context.improve_modes = self._improve_modes

    def table(self) -> tuple[Heuristic, ...]:
        return (
            Heuristic("trivial", START, _simulated, trivial.run),
            Heuristic("all open", START, _large_with_operator, all_open.run),
            Heuristic("energy pricing", START, _large_with_design, energy_pricing.run),
            Heuristic("fractional diving", START, _large_passive, fractional_diving.run, 1e10),
            Heuristic("greedy repair", START, _large_or_with_valves, greedy.run),
            Heuristic("local NLP", START, _large_and_split, local_nlp.run),
            Heuristic("local NLP", REPAIR, _split, local_nlp.run),
            Heuristic("local search", REPAIR, _simulated, local_search.repair),
            Heuristic("rounding", INTEGRAL, _always, rounding.insist),
            Heuristic("rounding", NEARLY_INTEGRAL, _whole, rounding.run),
            Heuristic("local NLP", NODE, _split, local_nlp.run),
            Heuristic("greedy repair", NODE, _greedy_turn, greedy.at_node),
            Heuristic("randomised rounding", NODE, _small_on_most_turns, randomised_rounding.run),
            Heuristic("local search", NODE, _small, local_search.run),
            Heuristic("fractional diving", NODE, _every_third, fractional_diving.from_incumbent),
            Heuristic("fractional diving", NODE, _whole, fractional_diving.run),
            Heuristic("alternating direction", BEFORE_SLP, _odd_turn, alternating_direction.run),
            Heuristic("mode switching", AFTER_SLP, _has_modes, mode_switching.run),
            Heuristic("neighbourhood search", AROUND_INCUMBENT, _always, self.neighbourhoods.run),
            Heuristic("tree diving", FROM_LOWEST_NODE, _always, tree_diving.run),
        )

    def for_side_search(self) -> "Schedule":
        """With budgets of its own. It leaves the modes alone."""
        twin = copy(self)
        twin.context, twin.is_aside = copy(self.context), True
        twin.context.improve_modes = twin._improve_modes
        twin.budgets = {NODE: Budget(self.context.clock, SIDE_SEARCH_SHARE, NODE.patience)}
        return twin

    def start(self) -> None:
        context, network = self.context, self.network

        def best_so_far(_: bool) -> Solution:
            widest = network.solution(network.widest_options())
            return context.incumbent.solution or context.simulator.operate(widest)[0]

        for heuristic in self.table():
            if heuristic.occasion is START and heuristic.applies(self):
                with context.clock.limited_to(heuristic.most_work):
                    self._measured(heuristic, Hint(best_so_far))

    def is_due(self, occasion: Occasion) -> bool:
        return occasion not in self.budgets or self.budgets[occasion].is_due()

    def run(self, occasion: Occasion, argument: Any) -> Any:
        """Run the first heuristic of this occasion that applies, and charge its work."""
        clock, incumbent = self.context.clock, self.context.incumbent
        self.context.turn += occasion is NODE
        work, goal = clock.work, incumbent.cost * (WORTH_REPEATING if occasion is NODE else 1.0)
        chosen = next((h for h in self.table() if h.occasion is occasion and h.applies(self)), None)
        answer = self._measured(chosen, argument) if chosen else None
        if occasion.share < 1:
            budget = Budget(clock, occasion.share, occasion.patience)
            self.budgets.setdefault(occasion, budget).spend(
                clock.work - work, incumbent.cost < goal
            )
        return answer

    def _measured(self, heuristic: Heuristic, argument: Any) -> Any:
        context, cost = self.context, self.context.incumbent.cost
        with context.clock.statistics.measure(heuristic.name) as tally:
            try:
                return heuristic.run(context, argument)
            finally:
                tally.successes += context.incumbent.cost < cost

    def _improve_modes(self, slp: SuccessiveLp, has_settled: bool) -> SuccessiveLp:
        return self.run(AFTER_SLP if has_settled else BEFORE_SLP, slp) or slp


def _always(_: Schedule) -> bool:
    return True


def _simulated(s: Schedule) -> bool:
    return s.context.can_simulate


def _split(s: Schedule) -> bool:
    return s.network.is_split


def _whole(s: Schedule) -> bool:
    return not s.network.is_split


def _large(s: Schedule) -> bool:
    can_improve = s.context.incumbent.cost > s.network.cost_range[0]
    return _simulated(s) and len(s.network.links) > MANY_LINKS and can_improve


def _large_with_operator(s: Schedule) -> bool:
    return not _simulated(s) and len(s.network.links) > MANY_LINKS


def _large_passive(s: Schedule) -> bool:
    return _large(s) and _whole(s) and s.network.is_passive


def _large_with_design(s: Schedule) -> bool:
    return _large(s) and s.context.incumbent.solution is not None


def _large_and_split(s: Schedule) -> bool:
    return _large(s) and _split(s)


def _large_or_with_valves(s: Schedule) -> bool:
    return _whole(s) and (_large(s) or (_simulated(s) and not s.network.is_passive))


def _greedy_turn(s: Schedule) -> bool:
    """Where local search does not serve. Successive LPs do better, unless valves mislead them."""
    is_due = s.context.turn % 4 == 1 if s.network.is_passive else s.context.turn % 8 > 0
    return _simulated(s) and _whole(s) and not _small(s) and is_due


def _small(s: Schedule) -> bool:
    members = len(s.network.members)
    return (
        _simulated(s)
        and s.network.is_passive
        and _whole(s)
        and s.context.simulator.work_per_run * members < LONGEST_PASS
    )


def _small_on_most_turns(s: Schedule) -> bool:
    return _small(s) and s.context.turn > 4 and s.context.turn % 4 > 0


def _every_third(s: Schedule) -> bool:
    has_design = s.context.incumbent.solution is not None
    return _whole(s) and has_design and not s.is_aside and s.context.turn % 3 == 0


def _has_modes(s: Schedule) -> bool:
    return not s.is_aside and s.context.linear.switchable > 0


def _odd_turn(s: Schedule) -> bool:
    return _has_modes(s) and s.context.linear.has_controls and s.context.turn % 2 == 1
