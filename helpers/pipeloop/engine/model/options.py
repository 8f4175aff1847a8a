"""The options of a search. An arc's option is a piece, run in some way; a decision's is a piece."""

from typing import NamedTuple

import numpy as np

from pipeloop.engine.jit import Floats, Ints, Records
from pipeloop.engine.laws.tabulated import NO_CURVE
from pipeloop.engine.model.arrays import ABSENT, BOUNDS, LIMIT, MODE, OPTION, PIPE, SHUT
from pipeloop.engine.model.links import Link, PowerRow
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.pieces import Pieces, closed_forms, pieces_of
from pipeloop.network.elements import Limit


class Options(NamedTuple):
    """Those of each scenario's arcs, and then the decisions'. See `arrays` for the tables."""

    start: Ints
    table: Records
    bounds: Records
    limits: Records
    narrow: Ints  # [option, member of its link], counted within the member; padded with zeros
    wide: Ints
    mode: Ints
    decision_links: Ints
    form_start: Ints
    forms: Ints


def options_of(network: PresolvedNetwork) -> Options:
    scenarios, pieces = network.scenario_count, pieces_of(network)
    first_piece = np.searchsorted(pieces.link, np.arange(len(network.links) + 1))
    ways = [
        _ways(link, pieces, first, last)
        for link, first, last in zip(network.links, first_piece, first_piece[1:], strict=False)
    ]
    run_piece, run_mode = (np.concatenate(part) for part in zip(*ways, strict=True))
    runs, flow, limits = _operation(network, pieces, run_piece, run_mode)

    piece_count = np.diff(first_piece)
    is_decision = (piece_count > 1) & (scenarios > 1)
    decision_piece = np.flatnonzero(is_decision[pieces.link])
    counts = [len(own) for own, _ in ways] * scenarios + piece_count[is_decision].tolist()
    piece = np.concatenate([run_piece] * scenarios + [decision_piece])
    of_arcs = slice(scenarios * len(run_piece))

    table, bounds = np.zeros(len(piece), OPTION), np.zeros(len(piece), BOUNDS)
    table["label"] = _labels(pieces, piece)
    for field, values in runs.items():
        table[field][of_arcs] = np.tile(values, scenarios)
    table["loops"], table["built"] = pieces.loops[piece], pieces.built[piece]
    table["fixed"][of_arcs] = pieces.fixed.take(run_piece, axis=0).T.ravel()
    table["fixed"][of_arcs.stop :] = pieces.fixed[decision_piece].max(axis=1)
    is_paid = ~is_decision[pieces.link[piece]]  # a link without a choice is paid for once
    is_paid[: len(run_piece)] = False
    table["base_cost"] = np.where(is_paid, 0.0, pieces.base_cost[piece])
    table["slope_1"], table["slope_2"] = pieces.slopes.take(piece, axis=0).T
    ranges = pieces.ranges.take(piece, axis=0).T
    bounds["g1_min"], bounds["g1_max"], bounds["g2_min"], bounds["g2_max"] = ranges
    reach = network.flow.take(pieces.link[run_piece], axis=1)
    bounds["flow_min"][of_arcs] = np.maximum(flow[..., 0].T, reach[..., 0]).ravel()
    bounds["flow_max"][of_arcs] = np.minimum(flow[..., 1].T, reach[..., 1]).ravel()
    member = network.choices.member_start[pieces.link]
    ends = network.choices.option_start[member] + np.array([pieces.narrow[:, 0], pieces.wide[:, 0]])
    table["blends"] = np.array([own.blends for own in network.members])[member[piece]]
    _set_laws(network, table[of_arcs], bounds[of_arcs], *ends[:, run_piece])
    _shut_pipes(table[of_arcs], bounds[of_arcs])
    is_mode = runs["kind"] == MODE
    barred = np.zeros((scenarios, len(run_piece)), np.bool_)
    modes = network.mode_start[pieces.link[run_piece]] + run_mode
    barred[:, is_mode] = ~network.allowed_modes[:, modes[is_mode]]
    barred = barred.ravel() | ((table["kind"] == SHUT) & (table["one_way"] == 0))[of_arcs]
    bounds["flow_min"][of_arcs][barred] = np.inf

    decision_links = np.flatnonzero(is_decision)
    forms = _forms(network, pieces, first_piece, decision_links)
    return Options(
        np.cumsum([0, *counts]),
        table,
        bounds,
        np.array([PowerRow(*limit) for limit in limits], LIMIT),
        pieces.narrow.take(piece, axis=0),
        pieces.wide.take(piece, axis=0),
        np.concatenate([run_mode] * scenarios + [np.zeros_like(decision_piece)]),
        decision_links,
        np.cumsum([0, *map(len, forms)]),
        np.array([label for own in forms for label in own], np.int64),
    )


def _ways(link: Link, pieces: Pieces, first: int, last: int) -> tuple[Ints, Ints]:
    """The piece and the mode of each way to run a link. A check valve's mode 1 is to be shut."""
    member, piece = link.members[0], np.arange(first, last)
    if link.modes:
        piece_by_built = dict(zip(pieces.wide[first:last, 0].tolist(), piece.tolist(), strict=True))
        is_built = [member.is_candidate and mode > 0 for mode in range(len(link.modes))]
        modes = [mode for mode, built in enumerate(is_built) if built in piece_by_built]
        return np.array([piece_by_built[is_built[mode]] for mode in modes]), np.array(modes)
    mode = np.zeros(len(piece), np.int64)
    if not member.has_check_valve:
        return piece, mode
    options = pieces.narrow[first:last, 0]
    cheapest = np.where(member.one_way.any(axis=0), member.cost, np.inf)[options].argmin()
    shut = piece if member.is_candidate else piece[[cheapest]]
    return np.concatenate([piece, shut]), np.concatenate([mode, np.ones_like(shut)])


def _labels(pieces: Pieces, piece: Ints) -> Ints:
    """They leave one gap after each link, for a check valve that is shut."""
    return piece + pieces.link[piece]


def _operation(
    network: PresolvedNetwork, pieces: Pieces, piece: Ints, mode: Ints
) -> tuple[dict[str, Ints], Floats, list[Limit]]:
    """Of the ways to run the links: some fields of `OPTION`, the flow limits, the modes' limits."""
    label, link, flow = _labels(pieces, piece), pieces.link[piece], pieces.flow.take(piece, axis=0)
    kind, first_limit, last_limit = np.full(len(piece), PIPE), *np.zeros((2, len(piece)), np.int64)
    limits: list[Limit] = []
    for way in np.flatnonzero(network.is_control[link] | (mode > 0)).tolist():
        own = network.links[link[way]]
        if own.modes:
            setting = own.modes[mode[way]]
            flow[way] = setting.flow_min, setting.flow_max
            kind[way], first_limit[way] = MODE, len(limits)
            limits += setting.limits
            last_limit[way] = len(limits)
        else:
            kind[way] = SHUT
            if not own.members[0].is_candidate:  # whatever is built, the valve can shut
                label[way] = label[way - 1] + 1
    fields = {"label": label, "kind": kind, "first_limit": first_limit, "last_limit": last_limit}
    return fields, flow, limits


def _set_laws(
    network: PresolvedNetwork, table: Records, bounds: Records, narrow: Ints, wide: Ints
) -> None:
    """What only a link of one member can have. `narrow` and `wide` are its first member's."""
    choices = network.choices
    table["curve"], table["one_way"] = (
        choices.curve[:, wide].ravel(),
        choices.one_way[:, wide].ravel(),
    )
    table["capacity"] = np.minimum(choices.capacity[:, narrow], choices.capacity[:, wide]).ravel()
    if not network.has_curves:
        return
    at_rest = np.zeros((network.scenario_count, len(wide)))
    table["shutoff"] = network.drops(wide + at_rest.astype(np.int64), at_rest)[0].ravel()
    curved, segments = table["curve"] != NO_CURVE, network.laws.segments
    first = table["curve"][curved]
    table["resistance"][curved] = table["fixed"][curved] ** -network.alpha
    bounds["flow_min"][curved] = np.maximum(bounds["flow_min"][curved], segments["start"][first])
    last_flow = segments["end"][segments["last"][first]]
    bounds["flow_max"][curved] = np.minimum(bounds["flow_max"][curved], last_flow)


def _shut_pipes(table: Records, bounds: Records) -> None:
    no_pipe = table["fixed"] + bounds["g1_max"] + bounds["g2_max"] == 0
    table["kind"][no_pipe & (table["kind"] == PIPE)] = ABSENT
    shut = (table["kind"] == ABSENT) | (table["kind"] == SHUT)
    bounds["flow_min"][shut] = np.maximum(bounds["flow_min"][shut], 0.0)
    bounds["flow_max"][shut] = np.minimum(bounds["flow_max"][shut], 0.0)


def _forms(
    network: PresolvedNetwork, pieces: Pieces, first_piece: Ints, decision_links: Ints
) -> list[list[int]]:
    """By label: the labels that a decision's piece can be run as."""
    labels = len(pieces.link) + len(network.links) if len(decision_links) else 0
    forms: list[list[int]] = [[] for _ in range(labels)]
    for index in decision_links.tolist():
        link, own = network.links[index], slice(*first_piece[index : index + 2].tolist())
        member, first_label = link.members[0], own.start + index
        shut = [own.stop + index] if member.has_check_valve and not member.is_candidate else []
        for piece, others in enumerate(closed_forms(link, pieces.narrow[own], pieces.wide[own])):
            forms[first_label + piece] = [first_label + other for other in others] + shut
    return forms
