"""The prices of stations and new routes. Pipes are priced by the case's catalogue."""

from dataclasses import dataclass, fields, replace
from math import isclose, isfinite
from os import PathLike
from pathlib import Path

from pipeloop.formats.columns import Column, squeezed
from pipeloop.formats.report import Report
from pipeloop.formats.tables import read_table
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.catalogue import illustrative_catalogue
from pipeloop.network.errors import InputError
from pipeloop.network.fluids import Gas
from pipeloop.network.validation import did_you_mean
from pipeloop.resources import data_dir

NORMAL_PRESSURE_PA = 101_325.0
NORMAL_TEMPERATURE_K = 273.15
_PRICES = (
    "compressor_fixed_cost",
    "compressor_cost_per_mw",
    "running_cost_per_mwh",
    "control_valve_cost",
)
_COLUMNS = (
    Column("item", required=True),
    Column("value", "number", required=True),
    Column("meaning"),
)


@dataclass(frozen=True)
class Costs:
    """Prices in the catalogue's currency. `read_costs` gives the built-in, illustrative ones."""

    compressor_fixed_cost: float
    compressor_cost_per_mw: float
    running_cost_per_mwh: float
    running_hours_per_year: float
    years: float
    discount_rate: float
    compressor_efficiency: float
    isentropic_exponent: float
    control_valve_cost: float
    new_pipe_factor: float
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        values = {item: arguments.number(item, getattr(self, item)) for item in ITEMS}
        faults = [fault for item in ITEMS if (fault := _fault(item, values[item]))]
        if faults:
            raise InputError(*faults)

    def power_mw(self, gas: Gas, flow_mcm_per_day: float, ratio: float) -> float:
        """P = z·p₀·(T/T₀)·x · κ/(κ−1) · (ratio^((κ−1)/κ) − 1) / η."""
        normal_m3_per_s = flow_mcm_per_day * 1e6 / 86_400
        warming = gas.temperature_k / NORMAL_TEMPERATURE_K
        flow_work_w = gas.compressibility * NORMAL_PRESSURE_PA * warming * normal_m3_per_s
        exponent = 1 - 1 / self.isentropic_exponent
        return flow_work_w * (ratio**exponent - 1) / exponent / self.compressor_efficiency / 1e6

    def running_cost(self, power_mw: float) -> float:
        """The present value of the energy, paid at the end of each year."""
        rate = self.discount_rate
        annuity = (1 - (1 + rate) ** -self.years) / rate if rate > 1e-9 else self.years
        return power_mw * self.running_hours_per_year * self.running_cost_per_mwh * annuity

    def compressor(self, power_mw: float) -> float:
        """Construction and running cost in one value."""
        construction = self.compressor_fixed_cost + self.compressor_cost_per_mw * power_mw
        return construction + self.running_cost(power_mw)


ITEMS = tuple(field.name for field in fields(Costs) if field.name != "notes")


def built_in_table() -> Path:
    return data_dir() / "planning" / "costs.csv"


def read_costs(path: str | PathLike[str] | None = None) -> Costs:
    """A table with the columns `item` and `value` and a row for each field of `Costs`."""
    report = Report()
    table = read_table(
        arguments.path("costs", path) if path is not None else built_in_table(), _COLUMNS, report
    )
    report.raise_faults()
    item_by_spelling = {squeezed(item): item for item in ITEMS}
    values: dict[str, float] = {}
    for index, row in enumerate(table.rows):
        item = item_by_spelling.get(squeezed(row["item"]))
        if item is None:
            cure = did_you_mean(row["item"], ITEMS) or f" The items are: {', '.join(ITEMS)}."
            fault = f'there is no item "{row["item"][:60]}".{cure}'
        elif item in values:
            fault = f"{item} is given twice. Keep one row."
        else:
            values[item] = row["value"]
            fault = _fault(item, row["value"])
        if fault:
            report.faults.append(f"{table.place(index)}: {fault}")
    if missing := [item for item in ITEMS if item not in values]:
        report.faults.append(
            f"{table.name}: has no row for {', '.join(missing)}. "
            "`pipeloop plan --write-costs FILE` writes a full table to start from."
        )
    report.raise_faults()
    source = f"come from {table.name}" if path else "are illustrative"
    notes = (f"The prices of stations and new routes {source}.", *report.notes)
    return Costs(**values, notes=notes)


def costs_for(case: Case, costs: Costs | str | PathLike[str] | None) -> Costs:
    """The given costs, or the built-in ones at the price level of the case's catalogue.

    Otherwise a catalogue in euros beside stations in millions would make every station free.
    """
    if isinstance(costs, Costs):
        return costs
    table = read_costs(costs)
    if costs is not None or case.catalogue is None or not case.pipes:
        return table
    sizes = [size for size in case.catalogue.sizes_for(case.pipes[0]) if size.diameter_mm > 0]
    usual = illustrative_catalogue(case.fluid)
    level = sum(size.cost_per_km for size in sizes)
    level /= sum(usual.price_per_km(size.diameter_mm) for size in sizes) or 1.0
    if level <= 0 or isclose(level, 1.0, rel_tol=1e-3):
        return table
    note = f"Station prices are multiplied by {level:.4g}, the price level of the catalogue."
    prices = {item: level * getattr(table, item) for item in _PRICES}
    return replace(table, **prices, notes=(*table.notes, note))


def _fault(item: str, value: float) -> str:
    holds, wanted = {
        "running_hours_per_year": (0 <= value <= 8784, "from 0 to 8784"),
        "discount_rate": (0 <= value < 1, "a share from 0 to below 1, such as 0.05"),
        "compressor_efficiency": (0 < value <= 1, "a share above 0 and at most 1, such as 0.8"),
        "isentropic_exponent": (1 < value <= 2, "above 1 and at most 2"),
        "new_pipe_factor": (value > 0, "above 0"),
    }.get(item, (value >= 0, "0 or more"))
    return "" if holds and isfinite(value) else f"{item} is {value:g}, but must be {wanted}."
