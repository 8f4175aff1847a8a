"""Slips of the pen that leave a sound case with another meaning. Each is named with its row."""

from collections.abc import Iterator

from pipeloop.formats.report import Report
from pipeloop.network.case import Case
from pipeloop.network.errors import listed
from pipeloop.network.fluids import Gas
from pipeloop.network.validation import Places, did_you_mean

Slip = tuple[str, bool]  # its message, and whether the case can hardly be meant


def report_slips(case: Case, places: Places, is_typed: bool, report: Report) -> None:
    """A slip that can hardly be meant is a fault, unless a program may have written the tables."""
    for find in (_below_the_ground, _signs, _lone_rows):
        for message, is_certain in find(case, places):
            if is_certain and is_typed:
                report.faults.append(message)
            else:
                report.warn(message)
    if not any(scenario.total for scenario in case.scenarios) and is_typed and not report.faults:
        message = (
            f'{places.of("nodes")}: no node has a demand. Add a column "Demand", with its unit.'
        )
        is_sheet = places.of("nodes", 0).positions is not None  # a map may hold just the lines
        (report.faults.append if is_sheet else report.warn)(message)


def _below_the_ground(case: Case, places: Places) -> Iterator[Slip]:
    if isinstance(case.fluid, Gas):
        return
    takers = {id for s in case.scenarios for id, value in s.injections.items() if value < 0}
    below = [
        (index, node)
        for index, node in enumerate(case.nodes)
        if 0 < node.pressure_min < node.height_m - 1e-6
    ]
    lowest = min((node.height_m for node in case.nodes), default=0.0)
    if below:
        index, node = below[0]
        others = f" So do {len(below) - 1} more." if below[1:] else ""
        yield (
            f'{places.of("nodes", index).at("pressure_min")}: node "{node.id}" has a head of '
            f"{node.pressure_min:g} m, below its ground at {node.height_m:g} m.{others} A head "
            'includes the ground. If these are pressures, put "pressure (m)" in the header.',
            takers <= {node.id for _, node in below} or node.pressure_max < lowest,
        )


def _signs(case: Case, places: Places) -> Iterator[Slip]:
    held = {node.id for node in case.nodes if node.pressure_min == node.pressure_max}
    for scenario in case.scenarios:
        feeding = [id for id, value in scenario.injections.items() if value > 0]
        taking = [id for id, value in scenario.injections.items() if value < 0]
        customers = [id for id in feeding if id not in held and id not in scenario.free]
        has_source = held.intersection([*feeding, *scenario.free])
        is_reversed = bool(taking) and held.issuperset(taking) and len(customers) > 1
        if not customers or not (has_source or is_reversed or not taking):
            continue
        place = places.of("demands", (scenario.name, customers[0])).at("injection")
        cure = 'Under "injection" a customer is negative, and under "demand" positive.'
        if is_reversed:
            highest = max(case.node_by_id[id].pressure_min for id in customers)
            is_uphill = all(case.node_by_id[id].pressure_min > highest for id in taking)
            cause = f"only {listed(taking)} takes anything, at a fixed pressure"
            yield (
                f'{place}: the signs of scenario "{scenario.name}" look reversed: {cause}, and '
                f"{listed(customers)} feed in. {cure}",
                is_uphill and not case.elements,
            )
        else:
            cause = "it has another source" if taking else "no node takes anything"
            yield (
                f'{place}: scenario "{scenario.name}" is fed at {listed(customers)}, '
                f"and {cause}. For a customer, change the sign. {cure}",
                not taking and len(customers) > 1,
            )
        return


def _lone_rows(case: Case, places: Places) -> Iterator[Slip]:
    """A misspelt name moves a row to a scenario of its own."""
    takers = {s.name: [id for id, q in s.injections.items() if q < 0] for s in case.scenarios}
    larger = [name for name, ids in takers.items() if len(ids) > 1]
    for name, ids in takers.items():
        if len(ids) == 1 and any(ids[0] not in takers[other] for other in larger):
            yield (
                f'{places.of("demands", (name, ids[0])).at("scenario")}: scenario "{name}" has '
                f'this one demand alone, at "{ids[0]}".{did_you_mean(name, larger)}',
                False,
            )
            return
