"""Convert the presolved network to the flat arrays that the compiled kernels read."""

from dataclasses import dataclass

import numpy as np

from pipeloop.engine.jit import Floats, Indices, Ints, Records
from pipeloop.engine.model.arrays import ARC, Domain, FixedColumns, Model
from pipeloop.engine.model.energy import Balances, energy_balances
from pipeloop.engine.model.network import PresolvedNetwork
from pipeloop.engine.model.options import Options, options_of
from pipeloop.graph import incidence
from pipeloop.network.graph import part_numbers


@dataclass(frozen=True)
class Formulation:
    model: Model
    fixed: FixedColumns
    root: Domain
    options: Options


def formulate(network: PresolvedNetwork) -> Formulation:
    scenarios, links = network.scenario_count, len(network.links)
    options, balances = options_of(network), energy_balances(network)
    arcs, balance_row, row_count = _arcs(network, options.decision_links)
    block = balances.block[:, :links].ravel()
    arcs["energy_row"] = np.where(block >= 0, row_count + block, -1)
    arcs["reference"] = balances.reference[:, :links].ravel()
    ends = np.column_stack([arcs["tail"], arcs["head"]]).ravel()
    model = Model(
        float(network.alpha),
        network.power,
        np.tile(network.weight, scenarios),
        arcs,
        balance_row,
        np.cumsum([0, *np.bincount(ends, minlength=len(balance_row))]),
        np.argsort(ends, kind="stable") // 2,
        _stations(network),
        options.table,
        options.limits,
        network.laws,
        np.add.outer(options.decision_links, links * np.arange(scenarios)),
        options.form_start,
        options.forms,
    )
    potential, supply = (
        network.potential.reshape(-1, 2).copy(),
        network.supply.reshape(-1, 2).copy(),
    )
    root = Domain(potential, supply, options.start, np.arange(len(options.table)), options.bounds)
    return Formulation(
        model, _fixed_columns(model, root, row_count, balances, links), root, options
    )


def by_columns(
    rows: Ints, columns: Ints, values: Floats, column_count: int
) -> tuple[Indices, Indices, Floats]:
    """A matrix's entries, stored by columns."""
    order = np.argsort(columns, kind="stable")
    start = np.zeros(column_count + 1, np.uint32)
    start[1:] = np.bincount(columns, minlength=column_count).cumsum()
    return start, rows[order].astype(np.uint32), values[order]


def numbered_rows(
    network: PresolvedNetwork, rows_per_link: Ints, first: int
) -> tuple[Ints, Ints, int]:
    """Rows [scenario, link] and [scenario, node] in the order of elimination, and the next one."""
    touching = incidence(network.node_count, network.ends)
    link_row, node_row, count = [-1] * len(network.links), [0] * network.node_count, 0
    for node, _ in network.order:
        for index, _ in touching[node]:
            if link_row[index] < 0:
                link_row[index] = count
                count += int(rows_per_link[index])
        node_row[node] = count
        count += 1
    offsets = first + count * np.arange(network.scenario_count)[:, None]
    return offsets + link_row, offsets + node_row, first + count * network.scenario_count


def _stations(network: PresolvedNetwork) -> Ints:
    """Each node's cluster of controls, if flow can circle in it and none ever has to; else −1."""
    controls = [link for link in network.links if link.modes]
    if not controls:
        return np.full(network.scenario_count * network.node_count, -1)
    cluster = np.array(part_numbers(network.node_count, [link[:2] for link in controls]))
    nodes = np.bincount(cluster)
    is_kept = np.bincount(cluster[[link.tail for link in controls]], minlength=len(nodes)) >= nodes
    for link in controls:
        for mode in link.modes:
            forced = mode.flow_min <= mode.flow_max and not mode.flow_min <= 0 <= mode.flow_max
            if forced or any(limit.flow for limit in mode.limits):
                is_kept[cluster[link.tail]] = False
    copies = network.node_count * np.arange(network.scenario_count)[:, None]
    return np.where(is_kept[cluster], cluster + copies, -1).ravel()


def _arcs(network: PresolvedNetwork, decision_links: Ints) -> tuple[Records, Ints, int]:
    scenarios, count = network.scenario_count, len(network.links)
    is_control = network.is_control
    drop_row, balance_row, rows = numbered_rows(network, 1 + is_control, scenarios * count)
    arcs = np.full((scenarios, count), -1, ARC)
    copies = np.arange(scenarios)
    arcs["tail"] = network.tail + network.node_count * copies[:, None]
    arcs["head"] = network.head + network.node_count * copies[:, None]
    arcs["drop_row"] = drop_row
    arcs["inlet_row"][:, is_control] = drop_row[:, is_control] + 1
    first_row: dict[str, int] = {}
    for index, link in enumerate(network.links):
        if (group := link.group) is not None and group in network.scattered_groups:
            if group not in first_row:
                first_row[group], rows = rows, rows + scenarios
            arcs["group_row"][:, index] = first_row[group] + copies
    for decision, index in enumerate(decision_links):
        arcs["decision"][:, index], arcs["cost_row"][:, index] = decision, rows + copies
        rows += scenarios
    return arcs.ravel(), balance_row.ravel(), rows


def _fixed_columns(
    model: Model, root: Domain, first_energy_row: int, balances: Balances, links: int
) -> FixedColumns:
    """A decision pays at least what any scenario uses: usage + slack − the decision's cost = 0."""
    arcs, supply, nodes = model.arcs, root.supply, len(root.supply)
    block, reference = balances.block[:, links:].ravel(), balances.reference[:, links:].ravel()
    energy_row, energy_rows = np.where(block >= 0, first_energy_row + block, -1), balances.rows
    free = np.flatnonzero(supply[:, 1] > supply[:, 0])
    controls, linked = arcs[arcs["inlet_row"] >= 0], arcs[arcs["decision"] >= 0]
    first_slack = nodes + len(free) + len(model.decision_arcs)
    reservoirs = free[energy_row[free] >= 0]
    head = root.potential[reservoirs].mean(axis=1)
    entries: list[tuple[Ints, Ints, float | Floats]] = [
        (energy_row[reservoirs], nodes + np.searchsorted(free, reservoirs), -head),
        (
            first_energy_row + np.arange(energy_rows),
            first_slack + len(linked) + np.arange(energy_rows),
            1.0,
        ),
        (arcs["drop_row"], arcs["tail"], -1.0),
        (arcs["drop_row"], arcs["head"], 1.0),
        (controls["inlet_row"], controls["tail"], -1.0),
        (model.balance_row[free], nodes + np.arange(len(free)), -1.0),
        (linked["cost_row"], nodes + len(free) + linked["decision"], -1.0),
        (linked["cost_row"], first_slack + np.arange(len(linked)), 1.0),
    ]
    matrix = by_columns(
        np.concatenate([rows for rows, _, _ in entries]),
        np.concatenate([columns for _, columns, _ in entries]),
        np.concatenate([np.full(len(rows), value) for rows, _, value in entries]),
        first_slack + len(linked) + energy_rows,
    )
    rhs = np.zeros(first_energy_row + energy_rows)
    np.subtract.at(rhs, energy_row[reservoirs], head * reference[reservoirs])
    rhs[: len(arcs)] = 1.0
    rhs[model.balance_row] = np.where(supply[:, 1] > supply[:, 0], 0.0, supply[:, 0])
    rhs[arcs["group_row"][arcs["group_row"] >= 0]] = 1.0
    return FixedColumns(*matrix, rhs, free, energy_row[free], reference[free], energy_rows)
