"""What a gas pressure counts from, and which gas law a case's pressures call for."""

from collections.abc import Iterable, Iterator
from math import inf

from pipeloop.formats.cells import Reading
from pipeloop.formats.records import Record
from pipeloop.formats.report import Report
from pipeloop.formats.units import UNITS, is_bare, squeezed
from pipeloop.formats.words import clauses, tokens, words
from pipeloop.network.case import Case
from pipeloop.network.fluids import Fluid, Gas
from pipeloop.network.gas import NO_LIMIT_FROM_BAR
from pipeloop.network.units import ATMOSPHERE_BAR, Unit
from pipeloop.network.validation.ceilings import FAR_FACTOR

LOW_PRESSURE_BAR = 16 + ATMOSPHERE_BAR  # of distribution networks, where `constant` is wrong
VACUUM_BAR = 0.8  # no network runs below it, so such a value is a gauge pressure
REAL_BY_DEFAULT = (
    "No limit exceeds 16 bar gauge, so the gas law is `real`, as with --physics real. "
    "The papers' law is --physics constant."
)


def default_physics(case: Case) -> str:
    """`real` if no limit exceeds 16 bar gauge, those that mean "no limit" aside."""
    limits = [end for node in case.nodes for end in (node.pressure_min, node.pressure_max)]
    limits += [end for s in case.scenarios for ends in s.pressure_limits.values() for end in ends]
    source = max((node.pressure_max for node in case.sources), default=inf)
    if any(element.kind == "compressor" for element in case.elements):
        source = inf
    out_of_reach = min(FAR_FACTOR * source, NO_LIMIT_FROM_BAR)
    highest = max((limit for limit in limits if limit < out_of_reach), default=inf)
    return "real" if highest <= LOW_PRESSURE_BAR + 1e-9 else "constant"


def under_law(unit: Unit, fluid: Fluid) -> Unit:
    """Under `constant`, a gauge pressure counts from the air at sea level."""
    if unit.above == "air" and isinstance(fluid, Gas) and not fluid.is_real:
        return unit._replace(above="", offset=ATMOSPHERE_BAR)
    return unit


def shown_in(unit: Unit, fluid: Fluid) -> dict[str, Unit]:
    """The units of pressures and of their differences, for a user who types this one."""
    bare = (
        unit.label[:-1] if squeezed(unit.label[:-1]) in UNITS["pressure_difference"] else unit.label
    )
    return {"pressure": under_law(unit, fluid), "drop": Unit(bare, unit.factor)}


def as_gauge(reading: Reading) -> Reading:
    return reading._replace(unit=UNITS["pressure"][f"{squeezed(reading.unit.label)}g"])


def settle_datum(rows: Iterable[Record], report: Report) -> tuple[str, str] | None:
    """Makes gauge those gas pressures in bare units that a remark, or their size, shows to be.

    Returns the place and unit of the first that stays absolute, if they are as round as gauge ones.
    """
    bare = [
        (row, key)
        for row in rows
        for key, value in row.items()
        if isinstance(value, Reading) and is_bare(value.unit) and abs(value.number) < inf
    ]
    if not bare:
        return None
    said, (row, key) = set(_datums(report.remarks)), bare[0]
    label, values = row[key].unit.label, [row[key].at() for row, key in bare]
    if len(said) > 1:
        report.faults.append(
            f"{row.place.at(key)}: the remarks speak of gauge and of absolute pressures, and "
            f'"{label}" says neither. Write "{label}g" or "{label}a" in the header.'
        )
    elif said == {"gauge"} or (not said and 0 < max(values) < VACUUM_BAR):
        reason = "a remark says so" if said else "absolute, they would be a vacuum"
        report.assume(f"pressures in {label} are gauge: {reason}.")
        for row, key in bare:
            row[key] = as_gauge(row[key])
    elif not said and all(value == round(value, 3) for value in values):
        return row.place.at(key), label
    return None


def _datums(remarks: list[str]) -> Iterator[str]:
    for clause in (clause for remark in remarks for clause in clauses(remark)):
        meant = f" {clause.lower()}".partition(" not ")[0]
        said = words(meant.replace("pressure gauge", ""))
        if "roughness" not in said:
            yield from said & {"gauge", "absolute"}
        if not any(piece.isdigit() for piece in tokens(meant)):  # "pressures in barg"
            units = (UNITS["pressure"].get(squeezed(piece)) for piece in tokens(meant))
            yield from ("gauge" for unit in units if unit and unit.above)
