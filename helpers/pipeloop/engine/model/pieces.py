"""The ways to build each link.

A piece gives each member one option, or a stretch between two options that it may mix. Its
conductance is g₀ + g₁ + g₂ and its cost c₀ − s₁·g₁^−α − s₂·g₂^−α, where g₁ and g₂ are those of
the members that mix, of which there are at most two.
"""

from typing import NamedTuple

import numpy as np

from pipeloop.engine import params
from pipeloop.engine.jit import Flags, Floats, Ints, kernel
from pipeloop.engine.model.links import Link, Member
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.network.frontier import hull_in_order

frontier_of = kernel(hull_in_order)


class Pieces(NamedTuple):
    """Link by link, from narrow to wide."""

    link: Ints
    narrow: Ints  # [piece, slot]: the options at the ends of each member's stretch; else zero
    wide: Ints
    fixed: Floats  # [piece, scenario]: g₀
    base_cost: Floats  # c₀
    slopes: Floats  # [piece, 2]: s₁ and s₂
    ranges: Floats  # [piece, 4]: the ends of g₁ and of g₂
    flow: Floats  # [piece, scenario, 2]
    built: Ints  # how many of a group's candidates the piece builds
    loops: Ints  # bit i is set if member i is looped and may be shut

    def subset(self, chosen: Ints) -> "Pieces":
        return Pieces._make(np.take(column, chosen, axis=0) for column in self)


def pieces_of(network: PresolvedNetwork) -> Pieces:
    is_shared = network.scenario_count > 1
    stretches = [_combinations(link.members, network.alpha, is_shared) for link in network.links]
    link = np.repeat(np.arange(len(stretches)), [len(own) for own in stretches])
    member_count = np.diff(network.choices.member_start)
    ends, first = np.zeros((len(link), member_count.max(), 2), np.int64), 0
    for own in stretches:
        ends[first : first + len(own), : own.shape[1]] = own
        first += len(own)
    pieces = _evaluated(network, link, ends[..., 0], ends[..., 1])

    conductance = pieces.fixed.max(axis=1) + pieces.ranges @ np.full(4, 0.5)
    is_bundle = member_count[link] > 1
    order = np.lexsort((conductance * is_bundle, link))  # a lone member's options are in order
    holds_its_group = np.array(
        [
            own.group is not None and own.group not in network.scattered_groups
            for own in network.links
        ]
    )
    order = order[(pieces.built[order] == 1) | ~holds_its_group[link[order]]]
    if not is_shared:
        order = _without_twins(pieces, order, conductance, is_bundle)
    return pieces.subset(order)


def closed_forms(link: Link, narrow: Ints, wide: Ints) -> list[list[int]]:
    """For each of a link's pieces, those that it becomes when loops are shut, and itself first."""
    keys = (narrow * (wide.max() + 1) + wide).tolist()
    number = {tuple(key): index for index, key in enumerate(keys)}
    closable = [index for index, member in enumerate(link.members) if member.closable]
    is_looped = np.column_stack(
        [m.if_shut[wide[:, k]] != wide[:, k] for k, m in enumerate(link.members)]
    )
    forms = []
    for key, looped in zip(keys, is_looped.tolist(), strict=True):
        states = [tuple(key)]
        for index in closable:
            if looped[index]:
                states += [(*state[:index], 0, *state[index + 1 :]) for state in states]
        forms.append([number[state] for state in states])
    return forms


def _stretches(member: Member, alpha: float, is_shared: bool, is_alone: bool) -> Ints:
    """[stretch, 2]: pairs of options. A pair of one option with itself does not mix."""
    options = np.arange(len(member.cost))
    points = options.repeat(2).reshape(-1, 2)
    if not member.mixable or member.blends:
        return points
    resistance = member.conductance[0] ** -alpha
    sets = [options]
    if member.has_flow_limits:  # a mix carries no more than its weakest part
        capacity = np.minimum(member.flow_max[0], 1e300) - np.maximum(member.flow_min[0], -1e300)
        sets = [options[capacity >= level] for level in np.unique(capacity)]
    pairs = [points[:1] if is_shared else points[:0] if is_alone else points]
    for able in sets:
        corners = np.array(frontier_of(resistance, member.cost, able)).repeat(2)
        pairs.append((corners[1:-1] if len(corners) > 2 else corners).reshape(-1, 2))
    may_repeat = len(sets) > 1 or len(corners) == 2
    return np.unique(np.concatenate(pairs), axis=0) if may_repeat else np.concatenate(pairs)


def _combinations(members: tuple[Member, ...], alpha: float, is_shared: bool) -> Ints:
    """[piece, member, 2]: every member's stretches with every other's.

    For one scenario only the link's conductance matters. The cost is concave in each member's
    share of it, so at most one member mixes.
    """
    mixable = sum(member.mixable and not member.blends for member in members)
    stretches = [_stretches(member, alpha, is_shared, mixable == 1) for member in members]
    if len(members) == 1:
        return stretches[0][:, None]
    picks: list[Ints] = []
    mixing = built = np.zeros(1, np.int64)
    for member, (narrow, wide) in zip(members, map(np.transpose, stretches), strict=True):
        mixing = np.add.outer(mixing, narrow != wide)
        built = np.add.outer(built, wide * (member.group is not None))
        earlier, own = np.nonzero((built <= 1) & (is_shared | (mixing <= 1)))
        picks = [pick[earlier] for pick in picks] + [own]
        mixing, built = mixing[earlier, own], built[earlier, own]
    if mixable > 1 and not is_shared:
        picks = [pick[mixing == 1] for pick in picks]
    return np.stack([own.take(pick, axis=0) for own, pick in zip(stretches, picks, strict=True)], 1)


def _evaluated(network: PresolvedNetwork, link: Ints, narrow: Ints, wide: Ints) -> Pieces:
    choices, alpha, count = network.choices, network.alpha, len(link)
    fixed = np.zeros((count, network.scenario_count))
    base_cost, slopes, ranges = np.zeros(count), np.zeros((count, 2)), np.zeros((count, 4))
    built, loops = np.zeros(count, np.int64), np.zeros(count, np.int64)
    slots = _slots(network, link, narrow, wide)
    for number, (pieces, member, low, high) in enumerate(slots):
        is_changed, mixes = high > choices.option_start[member], low != high
        built[pieces] += is_changed & network.is_grouped[member]
        loops[pieces] |= (choices.if_shut[high] != high) << number
        fixed[pieces] += (choices.conductance.take(low, axis=1) * ~mixes).T
        base_cost[pieces] += choices.cost[low]

        pieces, low, high = pieces[mixes], low[mixes], high[mixes]
        used = network.range_used[member[mixes]]
        least, most = choices.conductance[0][low], choices.conductance[0][high]
        resistance = least**-alpha
        slope = (choices.cost[high] - choices.cost[low]) / (resistance - most**-alpha)
        base_cost[pieces] += slope * resistance
        slopes[pieces, used] = slope
        ranges[pieces, 2 * used], ranges[pieces, 2 * used + 1] = least, most
    flow = _flow_limits(network, slots, fixed)
    return Pieces(link, narrow, wide, fixed, base_cost, slopes, ranges, flow, built, loops)


class _Slot(NamedTuple):
    """The pieces whose link has a member in some place, with that member and its two options."""

    pieces: Ints
    member: Ints
    narrow: Ints
    wide: Ints


def _slots(network: PresolvedNetwork, link: Ints, narrow: Ints, wide: Ints) -> list[_Slot]:
    member_start, option_start = network.choices.member_start, network.choices.option_start
    slots = []
    for number in range(narrow.shape[1]):
        pieces = np.flatnonzero(np.diff(member_start)[link] > number)
        member = member_start[link[pieces]] + number
        ends = (option_start[member] + end[:, number][pieces] for end in (narrow, wide))
        slots.append(_Slot(pieces, member, *ends))
    return slots


def _flow_limits(network: PresolvedNetwork, slots: list[_Slot], total: Floats) -> Floats:
    """The link's flow at which the first member reaches a limit of its own."""
    choices, flow = network.choices, np.empty((*total.shape, 2))
    flow[..., 0], flow[..., 1] = -np.inf, np.inf
    if not network.has_flow_limits:
        return flow
    is_divided = np.array(
        [len(own.members) > 1 and not any(m.mixable for m in own.members) for own in network.links]
    )
    for pieces, member, narrow, wide in slots:
        least = np.maximum(choices.flow_min[:, narrow], choices.flow_min[:, wide]).T
        most = np.minimum(choices.flow_max[:, narrow], choices.flow_max[:, wide]).T
        part = is_divided[network.link_of[member]]
        own, whole = choices.conductance[:, narrow[part]].T, total[pieces[part]]
        with np.errstate(divide="ignore", invalid="ignore"):
            least[part] = np.where(own > 0, least[part] * whole / own, -np.inf)
            most[part] = np.where(own > 0, most[part] * whole / own, np.inf)
        flow[pieces, :, 0] = np.maximum(flow[pieces, :, 0], least)
        flow[pieces, :, 1] = np.minimum(flow[pieces, :, 1], most)
    return flow


def _without_twins(pieces: Pieces, order: Ints, conductance: Floats, is_bundle: Flags) -> Ints:
    """Of pieces that act alike, keep the cheapest. Being narrower and dearer is no reason to go."""
    flow = np.clip(pieces.flow[:, 0], -1e300, 1e300)
    repeats = np.flatnonzero(is_bundle[order[1:]]) + 1
    traits = conductance, pieces.link, pieces.built, pieces.slopes[:, 0], *pieces.ranges.T, *flow.T
    for trait in traits:
        own, before = trait[order[repeats]], trait[order[repeats - 1]]
        repeats = repeats[np.abs(own - before) <= params.RELATIVE_MARGIN * np.abs(own)]
    is_first = np.ones(len(order), np.bool_)
    is_first[repeats] = False
    by_cost = np.lexsort((pieces.base_cost[order], is_first.cumsum()))
    return order[by_cost[is_first]]
