"""Capacity contracts, the nominations that they allow, and a search for those that fail."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from math import isfinite
from os import PathLike
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeloop import api
from pipeloop.clock import Clock
from pipeloop.interrupts import stopping_on_interrupt
from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import INTERRUPTED
from pipeloop.network.problem import Problem
from pipeloop.network.validation import did_you_mean
from pipeloop.planning.congestion import arc_prices, slack_on_arcs
from pipeloop.planning.costs import Costs
from pipeloop.planning.extension import extend
from pipeloop.planning.procedure import plan
from pipeloop.planning.raster import Raster
from pipeloop.planning.results import as_built
from pipeloop.planning.scope import loaded, timed
from pipeloop.planning.selection import carries_as_it_stands, checked_plan
from pipeloop.progress import Listener
from pipeloop.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

NO_GUARANTEE = (
    "The search tried {tried} nominations, and is no guarantee: "
    "the contracts allow others, which may fail."
)
NEW_NOMINATIONS_PER_ROUND = 2
ROUNDS = 6


@dataclass(frozen=True)
class Contract:
    """The right to feed in or take out up to `capacity`, in the case's flow unit.

    With an entry and an exit it is restrictively allocable (RAC): the same amount at both. With
    one of them it is freely allocable (FAC), and pairs with any free capacity of the other kind.
    """

    capacity: float
    entry: str | None = None
    exit: str | None = None

    def __post_init__(self) -> None:
        arguments.number("A contract's capacity", self.capacity, above=0)
        for name, node in (("entry", self.entry), ("exit", self.exit)):
            arguments.text(name, "" if node is None else node)
        if self.entry == self.exit:
            raise InputError("A contract needs an entry, an exit, or two different nodes for both.")


@dataclass(frozen=True, repr=False)
class Search:
    """The nominations tried, as the scenarios of `case`, with the worst first."""

    case: Case
    moments: Mapping[str, float]  # Σ L·|s| of each nomination's arc slack
    failing: tuple[str, ...]  # proven
    undecided: tuple[str, ...]  # no settings found, and no proof that there are none

    @property
    def not_carried(self) -> tuple[str, ...]:
        """Those for which no checked state is known."""
        return (*self.failing, *self.undecided)

    @property
    def note(self) -> str:
        return NO_GUARANTEE.format(tried=len(self.case.scenarios))

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        verdicts = dict.fromkeys(self.failing, "infeasible")
        verdicts |= dict.fromkeys(self.undecided, "unknown")
        rows = [
            (s.name, verdicts.get(s.name, "feasible"), self.moments.get(s.name))
            for s in self.case.scenarios
        ]
        moment = f"moment_km_{self.case.fluid.flow_unit}"
        return pd.DataFrame(rows, columns=["nomination", "status", moment]).set_index("nomination")

    def __repr__(self) -> str:
        return f"{len(self.failing)} fail and {len(self.undecided)} are undecided. {self.note}"


def nomination(
    base: Scenario, contracts: Sequence[Contract], amounts: Sequence[float], name: str
) -> Scenario:
    """The base demand with these amounts of the contracts on top."""
    injections = dict(base.injections)
    for contract, amount in zip(contracts, amounts, strict=True):
        for node, sign in ((contract.entry, 1), (contract.exit, -1)):
            if node is not None and amount:
                injections[node] = injections.get(node, 0.0) + sign * amount
    return replace(base, name=name, injections=injections)


def nominations(case: Case, contracts: Sequence[Contract], count: int = 40, seed: int = 0) -> Case:
    """The case with up to `count` balanced uses of the contracts on top of each scenario.

    They are corners of what the contracts allow: full use, no use, each single transport, and
    random corners. Pipes are usually strained most at a corner.
    """
    _check(case, contracts)
    count, seed = arguments.whole("count", count, at_least=1), arguments.whole("seed", seed)
    distinct: dict[tuple[float, ...], Sequence[float]] = {}
    for amounts in islice(_corners(contracts, np.random.default_rng(seed)), 50 * count):
        distinct.setdefault(tuple(np.round(amounts, 12)), amounts)
        if len(distinct) == count:
            break
    scenarios = [
        nomination(base, contracts, amounts, f"{base.name}+{number}")
        for base in case.scenarios
        for number, amounts in enumerate(distinct.values(), start=1)
    ]
    return replace(case, scenarios=tuple(scenarios))


def _corners(contracts: Sequence[Contract], random: np.random.Generator) -> Iterator[list[float]]:
    indices = list(range(len(contracts)))
    restricted = [i for i in indices if contracts[i].entry and contracts[i].exit]
    entries = [i for i in indices if contracts[i].exit is None]
    exits = [i for i in indices if contracts[i].entry is None]
    orders = [indices, [], *([i] for i in restricted), *map(list, product(entries, exits))]
    for order in orders:
        yield _served_in_order(contracts, order)
    while True:
        chosen = random.permutation(indices)[: random.integers(1, len(indices) + 1)]
        yield _served_in_order(contracts, chosen.tolist())


def _served_in_order(contracts: Sequence[Contract], order: Sequence[int]) -> list[float]:
    """Those contracts in full, except that the last free ones give way to keep the balance."""
    amounts = [0.0] * len(contracts)
    sides = [[i for i in order if getattr(contracts[i], end) is None] for end in ("exit", "entry")]
    traded = min(sum(contracts[i].capacity for i in side) for side in sides)
    for i in order:
        amounts[i] = contracts[i].capacity
    for side in sides:
        left = traded
        for i in side:
            amounts[i] = min(contracts[i].capacity, left)
            left -= amounts[i]
    return amounts


def _check(case: Case, contracts: Sequence[Contract]) -> None:
    arguments.instance("case", case, Case, "`pipeloop.load` makes one.")
    if not isinstance(contracts, Sequence) or not all(isinstance(c, Contract) for c in contracts):
        raise arguments.fault("contracts", "a list of Contracts", contracts)
    faults = [] if contracts else ["There is no contract. Give at least one."]
    for number, contract in enumerate(contracts, start=1):
        for node in (contract.entry, contract.exit):
            if node is not None and node not in case.node_by_id:
                cure = did_you_mean(node, case.node_by_id)
                faults.append(f'Contract {number}: node "{node}" is not in {case.name}.{cure}')
    if any(c.entry is None for c in contracts) != any(c.exit is None for c in contracts):
        faults.append("Free capacity can only be used in balance. Give both entries and exits.")
    if faults:
        raise InputError(*faults)


def failing_nominations(
    case: Case,
    contracts: Sequence[Contract],
    count: int = 40,
    seed: int = 0,
    time_limit: float = 60.0,
) -> Search:
    """Which of the `nominations` the network cannot carry. Finding none is no guarantee."""
    tried = nominations(loaded(case, {}), contracts, count, seed)
    with timed(time_limit) as clock:
        return _searched(tried, clock)


def _searched(case: Case, clock: Clock) -> Search:
    moments = {}
    failing: list[str] = []
    undecided: list[str] = []
    prices, start = arc_prices(case), None
    for index, scenario in enumerate(case.scenarios):
        alone = case.select(scenario.name)
        own = clock.share(min(3 / (len(case.scenarios) - index), 1.0))
        congestion = slack_on_arcs(Problem(case), scenario, prices, own.share(0.5), start)
        if congestion is not None:
            moments[scenario.name], start = congestion.moment, congestion.state
            if checked_plan(extend(alone, ()), {scenario.name: congestion.state}):
                continue
        verdict = carries_as_it_stands(alone, own)
        if verdict.plan is None:
            (undecided if isfinite(verdict.bound) else failing).append(scenario.name)
        else:
            moments[scenario.name] = 0.0
    order = sorted((s.name for s in case.scenarios), key=lambda name: -moments.get(name, 0.0))
    return Search(
        case.select(*order),
        moments,
        tuple(name for name in order if name in failing),
        tuple(name for name in order if name in undecided),
    )


def plan_for_contracts(
    case: Case,
    contracts: Sequence[Contract],
    *,
    count: int = 40,
    seed: int = 0,
    time_limit: float = 300.0,
    costs: Costs | str | PathLike[str] | None = None,
    raster: Raster | str | PathLike[str] | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    progress: bool | Listener | None = None,
    stop: Event | None = None,
    **load_options: Any,
) -> Result:
    """One plan for the nominations that fail. The options are those of `plan`.

    Those of `load`, such as `scale`, change the case before the contracts come on top.

    It plans for the worst, searches again on the planned network, adds the worst that still fail,
    and so on. `extras["contracts"]` lists what was planned for and what is left open.
    """
    case = loaded(case, load_options)
    tried = nominations(case, contracts, count, seed)
    clock = Clock(api.search_settings(gap, time_limit, threads, stop))
    plan_for = partial(
        plan, costs=costs, raster=raster, gap=gap, threads=threads, progress=progress
    )
    with stopping_on_interrupt(clock.settings.stop) as interrupts:
        result = _planned_in_rounds(tried, plan_for, clock)
    return replace(result, notes=(INTERRUPTED, *result.notes)) if interrupts else result


def _planned_in_rounds(tried: Case, plan_for: Callable[..., Result], clock: Clock) -> Result:
    open_ = _searched(tried, clock.share(0.2)).not_carried
    failing_before, names = open_, open_[:NEW_NOMINATIONS_PER_ROUND] or (tried.scenarios[0].name,)
    best: Result | None = None
    for _ in range(ROUNDS):
        limit_s = max(0.4 * clock.remaining_s(), 1e-3)
        result = plan_for(tried.select(*names), time_limit=limit_s, stop=clock.settings.stop)
        if result.design is None and best is not None:
            break
        best = result
        if not result.extras["measures"]:
            open_ = tuple(n for n in open_ if result.design is None or n not in names)
        else:
            others = tuple(s for s in tried.scenarios if s.name not in names)
            planned = replace(as_built(result), scenarios=others)
            open_ = _searched(planned, clock.share(0.5)).not_carried
        if result.design is None or not open_ or clock.is_over():
            break
        names += open_[:NEW_NOMINATIONS_PER_ROUND]
    assert best is not None
    notes = [NO_GUARANTEE.format(tried=len(tried.scenarios))]
    if open_ and best.design is not None:
        notes.append(f"Warning: {len(open_)} of them are not shown to be carried with this plan.")
    summary = {
        "tried": len(tried.scenarios),
        "failing_before": list(failing_before),
        "planned_for": [scenario.name for scenario in best.case.scenarios],
        "still_open": list(open_),
    }
    extras = {**best.extras, "contracts": summary}
    return replace(best, notes=(*best.notes, *notes), extras=extras, seconds=clock.seconds())
