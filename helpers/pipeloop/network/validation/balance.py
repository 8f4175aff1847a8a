"""Every sink needs a source, and in each connected part supply must equal demand."""

from collections import defaultdict
from dataclasses import replace
from math import fsum

from pipeloop.network.case import Case, Scenario
from pipeloop.network.elements import Arc
from pipeloop.network.graph import connected_parts, first_of_group
from pipeloop.network.validation.messages import Places
from pipeloop.network.validation.parts import LARGEST

LARGEST_IMBALANCE = 1e-3
REPORTED_IMBALANCE = 1e-6  # less is the rounding of the file's digits, and within the check
EXACT = 1e-12


def balanced(case: Case, places: Places) -> tuple[Case, list[str]]:
    """The case with small imbalances spread over the sources, and the faults that remain."""
    part_of = _part_of_each_node(case, places)
    faults: list[str] = []
    spread: dict[str, float] = {}
    scenarios = []
    for scenario in case.scenarios:
        scenario, imbalance = _balanced(scenario, case, part_of, places, faults)
        scenarios.append(scenario)
        if imbalance > REPORTED_IMBALANCE:
            spread[scenario.name] = imbalance
    notes = [
        f'Scenario "{name}" was out of balance by {100 * imbalance:.2g} %, '
        "which is spread over its sources."
        for name, imbalance in spread.items()
    ]
    if any(new is not old for new, old in zip(scenarios, case.scenarios, strict=True)):
        case = replace(case, scenarios=tuple(scenarios), notes=(*case.notes, *notes))
    return case, faults


def _part_of_each_node(case: Case, places: Places) -> dict[str, str]:
    """The first node of each node's part. Candidates and closed pipes count as connections.

    Empty, which is one part, while a misspelt name could be what cuts a node off.
    """
    arcs: tuple[Arc, ...] = (*case.pipes, *case.elements)
    links = [(arc.from_node, arc.to_node) for arc in arcs]
    all_known = all(end in case.node_by_id for link in links for end in link)
    if not all_known or places.unread & {"nodes", "pipes", "elements"}:
        return {}
    return first_of_group(connected_parts(case.node_by_id, links))


def _balanced(
    scenario: Scenario, case: Case, part_of: dict[str, str], places: Places, faults: list[str]
) -> tuple[Scenario, float]:
    """The balanced scenario and its largest imbalance. Adds to `faults`."""
    injections = dict(scenario.injections)
    if "free_injections" in places.unread or not all(
        abs(value) <= LARGEST for value in injections.values()
    ):
        return scenario, 0.0
    if not all(node in part_of for node in (*injections, *scenario.free)):
        part_of = {}
    members = defaultdict(list)
    for node, injection in injections.items():
        if injection:
            members[part_of.get(node)].append(node)
    free = {part_of.get(node) for node in scenario.free}
    is_split = len(free.union(members)) > 1
    cut_off, unbalanced, largest = [], [], 0.0
    for part, nodes in members.items():
        if part in free:
            continue  # whether its free injections suffice is the solver's question
        supply = fsum(injections[node] for node in nodes if injections[node] > 0)
        demand = fsum(-injections[node] for node in nodes if injections[node] < 0)
        imbalance = abs(supply - demand) / max(supply, demand)
        if is_split and not (supply and demand):
            role, lacking = ("sink", "source") if demand else ("source", "sink")
            cut_off += [
                f'{places.of("demands", (scenario.name, node))}: the {role} "{node}" is not '
                f'connected to any {lacking} of scenario "{scenario.name}". '
                "Add a pipe to it, or remove its injection."
                for node in nodes
            ]
        elif imbalance > LARGEST_IMBALANCE * (1 + EXACT):
            where = f' in the part of the network around "{part}"' if is_split else ""
            unbalanced.append(
                f'{places.of("demands", scenario.name)}: scenario "{scenario.name}" is out of '
                f"balance by {100 * imbalance:.3g} %{where}: the sources give {supply:.7g} and "
                f"the sinks take {demand:.7g} {case.fluid.flow_unit}. Sources are positive and "
                "sinks negative, and they must agree to within 0.1 %."
            )
        elif imbalance > EXACT:
            largest = max(largest, imbalance)
            for node in nodes:
                if injections[node] > 0:
                    injections[node] *= demand / supply
    faults += cut_off or unbalanced  # a node that is cut off is what unbalances the rest
    return (replace(scenario, injections=injections) if largest else scenario), largest
