"""The ways to build one conduit, each with its law, its flow limits and its price."""

from collections.abc import Sequence
from math import inf, isfinite
from typing import NamedTuple

from pipeloop.network import laws
from pipeloop.network.case import Case, Interval
from pipeloop.network.catalogue import Size
from pipeloop.network.curves import Curve, Law, PowerLaw
from pipeloop.network.elements import Element, Pipe
from pipeloop.network.frontier import (
    combinations,
    combined_loops,
    efficient_combinations,
    lower_hull,
)
from pipeloop.network.kinds import kind_of


class Option(NamedTuple):
    """One way to build a conduit. With infinite resistance there is no pipe."""

    diameters_mm: tuple[float, ...]  # the loops, or the one new size; empty if unchanged
    resistance: float
    cost: float
    flow_min: float
    flow_max: float
    curve: Curve | None = None  # drop = resistance · curve.drop(flow); None: the power law
    one_way: int = 0  # +1 or −1: it shuts rather than carry flow of the other sign
    replaces: bool = False  # in the task `renew`: the old pipe is given up
    corridors: tuple[laws.Corridor, ...] = ()  # read them through `Problem.stretches`


NO_PIPE = Option((), inf, 0.0, 0.0, 0.0)


def element_option(case: Case, element: Element) -> Option:
    kind = kind_of(element)
    resistance, curve = kind.law(case, element) or Law(0.0)  # other scenarios may give it a loss
    one_way = kind.one_way(case, element)
    low = max(element.flow_min, 0.0 if one_way else -inf, curve.flow_min if curve else -inf)
    return Option((), resistance, element.build_cost or 0.0, low, element.flow_max, curve, one_way)


def pipe_option(
    case: Case,
    task: str,
    pipe: Pipe,
    sizes: Sequence[Size],
    lost: bool = False,
    replaces: bool = False,
) -> Option:
    """The pipe with loops of these sizes, or with the one size in its place."""
    if sizes and (replaces or task == "size"):
        corridor = laws.resized(case, pipe, sizes[0], lost)
    else:
        corridor = laws.corridor(case, pipe, sizes, lost)
    ends = case.node_by_id[pipe.from_node], case.node_by_id[pipe.to_node]
    capacity = corridor.capacity_at(case, min(node.pressure_max for node in ends))
    exists = isfinite(corridor.resistance)
    low, high = own_flow_limits(case, task, pipe, sizes) if exists else (0.0, 0.0)
    price = pipe.cost_factor * pipe.length_km * sum(size.cost_per_km for size in sizes)
    if task == "renew" and not replaces:
        price += pipe.reuse_cost
    return Option(
        tuple(size.diameter_mm for size in sizes),
        corridor.resistance,
        price + (pipe.build_cost or 0.0),
        max(low, -capacity),
        min(high, capacity),
        corridor.curve,
        int(pipe.check_valve),
        replaces,
        (corridor,) if exists else (),
    )


def own_flow_limits(case: Case, task: str, pipe: Pipe, sizes: Sequence[Size]) -> Interval:
    """The pipe's, without those of the sizes and of the velocity."""
    growth = 1.0
    if task == "size" and sizes and case.catalogue and case.catalogue.rule == "li-2023":
        growth = (sizes[0].diameter_mm / pipe.diameter_mm) ** 2  # that paper's (2)
    low = max(pipe.flow_min, 0.0) if pipe.check_valve else pipe.flow_min
    return growth * low, growth * pipe.flow_max


def loop_options(
    case: Case, task: str, pipe: Pipe, sizes: Sequence[Size], max_loops: int, every: bool
) -> list[Option]:
    """The pipe as it is, with each single loop, and with the efficient or `every` combination."""
    sizes = [size for size in sizes if size.diameter_mm > 0]
    shares = tuple(laws.loop_share(case, pipe, size) for size in sizes)
    prices = tuple(size.cost_per_km for size in sizes)
    alpha = case.fluid.flow_exponent
    chosen = efficient_combinations(shares, prices, max_loops, alpha)
    bare = pipe_option(case, task, pipe, [])
    # A mix of the corners can do all that another option can, except carry more flow.
    limited = isfinite(case.velocity_max_m_per_s) or any(isfinite(s.flow_max) for s in sizes)
    if task != "split" or limited:
        singles = combinations(len(sizes), min(max_loops, 1))
        chosen = (
            combinations(len(sizes), max_loops) if every else tuple(dict.fromkeys(singles + chosen))
        )
    if limited or bare.curve or case.has_pipe_curves or case.frozen_flows:
        return [pipe_option(case, task, pipe, [sizes[row] for row in rows]) for rows in chosen]
    # The same as above, without working out each loop's share again for every combination.
    limits = bare.flow_min, bare.flow_max, bare.curve, bare.one_way
    priced_km = pipe.cost_factor * pipe.length_km
    diameters = tuple(size.diameter_mm for size in sizes)
    return [
        Option(loops, bare.resistance * ratio, bare.cost + priced_km * price, *limits)
        for loops, ratio, price in combined_loops(chosen, diameters, shares, prices, alpha)
    ]


def in_a_row(stretches: Sequence[tuple[float, Option]], power_law: PowerLaw) -> Option:
    """One pipe whose stretches each take a fraction of an option."""
    options = [option for _, option in stretches]
    terms = tuple((fraction * o.resistance, o.curve or power_law) for fraction, o in stretches)
    return Option(
        tuple(diameter_mm for option in options for diameter_mm in option.diameters_mm),
        sum(resistance for resistance, _ in terms),
        sum(fraction * option.cost for fraction, option in stretches),
        max(option.flow_min for option in options),
        min(option.flow_max for option in options),
        laws.in_series(terms) if any(option.curve for option in options) else None,
        options[0].one_way,
        corridors=tuple(corridor for option in options for corridor in option.corridors),
    )


def efficient_frontier(options: tuple[Option, ...]) -> list[Option]:
    """The options on the efficient frontier, from the highest resistance to the lowest."""
    hull = lower_hull([o.resistance for o in options], [o.cost for o in options])
    return [options[index] for index in hull]
