"""Random demands, after Lenz and Becker (2021), section 6.1."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pipeloop.network import arguments
from pipeloop.network.case import Case, Scenario
from pipeloop.network.errors import InputError


def random_demands(
    case: Case, total: float | Iterable[float], seeds: int | Iterable[int] = 1
) -> Case:
    """The case with a random demand for each total and each seed, in place of its scenarios.

    Every source and sink draws a uniform number, and each side is scaled to the total, which is in
    the fluid's flow unit. `seeds=3` means the seeds 0, 1 and 2. The scenario `b500-3` depends on
    the total 500, the seed 3 and the names of the sources and sinks alone.

    Pressure limits are those of the first scenario. Its free injections, such as reservoirs, stay
    free and keep their share of the total.
    """
    arguments.instance("case", case, Case, "`pipeloop.load` makes one.")
    totals = list(total) if isinstance(total, Iterable) else [total]
    totals = [arguments.number("total", value, above=0) for value in totals]
    if not isinstance(seeds, Iterable):
        seeds = range(arguments.whole("seeds", seeds, at_least=1))
    chosen = [arguments.whole("Each of the seeds", seed) for seed in seeds]
    if not (totals and chosen):
        raise InputError("Random demands need at least one total and one of the seeds.")
    if not case.scenarios or case.scenarios[0].total == 0:
        raise InputError(f"{case.name} has no demand that shows its sources and sinks. Add one.")
    sources, sinks = _terminals(case)
    scenarios = tuple(
        _draw(case.scenarios[0], sources, sinks, value, seed)
        for value in dict.fromkeys(totals)
        for seed in dict.fromkeys(chosen)
    )
    return replace(case, scenarios=scenarios, scale=1.0)


def _terminals(case: Case) -> tuple[list[str], list[str]]:
    """The nodes that feed in and those that take out, over all scenarios, sorted by name."""
    net: dict[str, float] = defaultdict(float)
    for scenario in case.scenarios:
        for node, injection in scenario.injections.items():
            net[node] += injection
    sources = sorted(node for node in net if net[node] > 0)
    sinks = sorted(node for node in net if net[node] < 0)
    if not (sources and sinks) and not case.scenarios[0].free:
        raise InputError(f"The scenarios of {case.name} cancel out. Choose one to draw from.")
    return sources, sinks


def _draw(
    template: Scenario, sources: list[str], sinks: list[str], total: float, seed: int
) -> Scenario:
    # The total is part of the seed, so that two totals are not scaled copies of each other.
    generator = np.random.default_rng([seed, *total.as_integer_ratio()])
    scaled = template.scaled(total / template.total)
    supply, demand = total, -total
    if template.free:
        supply = sum(value for value in scaled.injections.values() if value > 0)
        demand = sum(value for value in scaled.injections.values() if value < 0)
    injections: dict[str, float] = {}
    for nodes, amount in ((sources, supply), (sinks, demand)):
        draws = generator.random(len(nodes))
        injections.update(zip(nodes, (amount * draws / draws.sum()).tolist(), strict=True))
    return replace(scaled, name=f"b{total:.12g}-{seed}", injections=injections, outages=())
