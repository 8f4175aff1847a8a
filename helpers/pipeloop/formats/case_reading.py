"""From the tables of a folder, a workbook or DataFrames to a checked case."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pipeloop.formats import headers, node_lists, pressures, schema, sizes
from pipeloop.formats.assembly import assembled
from pipeloop.formats.cells import Reading, folded
from pipeloop.formats.columns import Column
from pipeloop.formats.money import settle_currency
from pipeloop.formats.records import Record, Rows, records, respell_references
from pipeloop.formats.report import Report
from pipeloop.formats.slips import report_slips
from pipeloop.formats.tables import Table
from pipeloop.formats.units import UNITS, reference_state, squeezed
from pipeloop.formats.words import words
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError, listed
from pipeloop.network.fluids import Fluid, Gas, Water, darcy_weisbach_water
from pipeloop.network.units import Unit
from pipeloop.network.validation import UNREADABLE, Places, checked, did_you_mean

USUAL_ROUGHNESS_MM = 0.1
USUAL_HAZEN_WILLIAMS_C = 120.0
_SHUT = words("closed shut abandoned decommissioned removed disused inactive out stillgelegt")
_NOT_BUILT = words("proposed planned new future candidate geplant")

# Reads a file or a sheet, given its name, its columns and the nodes that the pipes join.
Parser = Callable[[str, Sequence[Column], Collection[str]], Table]


@dataclass
class Source:
    """The tables of one file or folder."""

    parts: dict[str, str]  # what each file or sheet holds, by its name
    parse: Parser
    places: Places
    is_free: bool  # laid out as people do, rather than as a case folder
    titles: Mapping[str, str] = field(default_factory=dict)  # where they differ from the names
    defaults: Mapping[str, Any] = field(default_factory=dict)  # by attribute, for empty cells
    states_physics: bool = False


def find_tables(names: Mapping[str, str], what: str, report: Report) -> dict[str, str]:
    """The file or sheet that holds each table. `names` gives each one's name without a suffix."""
    found: dict[str, str] = {}
    for name, stem in names.items():
        table = table_named(stem)
        if table is None:
            report.notes.append(
                f'The {what} "{name}" is not used.{did_you_mean(stem, schema.TABLES)}'
            )
        elif found.setdefault(table, name) != name:
            report.faults.append(f'"{found[table]}" and "{name}" both hold {table}. Keep one.')
    return found


def table_named(name: str) -> str | None:
    tables = {squeezed(table): table for table in ("case", *schema.TABLES)} | schema.TABLE_ALIASES
    return tables.get(squeezed(name))


def build_case(empty: Case, source: Source, report: Report) -> Case:
    """The case of these tables. Raises the faults of all of them together."""
    columns, places = schema.columns_of(empty.fluid, source.is_free), source.places
    lists = _parsed(source, columns, report)
    tables = {part: named[0][1] if named else Table(part) for part, named in lists.items()}
    every = [table for named in lists.values() for _, table in named]
    is_typed = source.is_free and any(
        title != table.columns[key].column.header
        for table in every
        for key, title in table.titles.items()
    )
    currency = settle_currency(empty.currency, [tables["catalogue"], *_arc_tables(tables)], report)
    rows = {part: records(tables[part], columns[part]) for part in columns}
    empty = replace(empty, currency=currency, fluid=_with_its_law(empty.fluid, rows, report))
    sized = [(rows[part], tables[part]) for part in ("pipes", "catalogue")]
    sizes.set_bores(sized, is_typed, report)
    _complete_pipes(rows, report)
    _complete_roughness(empty.fluid, rows["pipes"], tables["pipes"], source, report)
    listed_nodes = [
        _node_list(title, table, columns[part])
        for part in ("nodes", "demands")
        for title, table in lists[part]
        if source.is_free
    ]
    typed = [row for part in listed_nodes for row in part.rows] if source.is_free else rows["nodes"]
    defaults = Record(places.of("case"), source.defaults)
    limits = [*typed, *rows["pressure_limits"], *rows["elements"], *rows["statuses"], defaults]
    absolute = pressures.settle_datum(limits, report) if isinstance(empty.fluid, Gas) else None
    if source.is_free:
        _require_known_limits([table for _, table in lists["nodes"]], report)
        node_lists.tabulate(listed_nodes, rows, empty.fluid, defaults, report)
    respell_references(rows)
    _note_units(empty.fluid, every, report)
    case = assembled(empty, rows, bool(lists["catalogue"]), places, report)
    if isinstance(case.fluid, Gas) and pressures.default_physics(case) == "real":
        if absolute:
            place, label = absolute
            report.warn(
                f'{place}: "{label}" is read as absolute, but a low-pressure network is '
                f'usually given in gauge. Write "{label}g" for gauge, or "{label}a" to confirm.'
            )
        if not source.states_physics:  # which moves the zero of the gauge pressures
            real = empty.with_physics("real", is_default=True)
            case = assembled(real, rows, bool(lists["catalogue"]), places, Report())
            report.notes.append(pressures.REAL_BY_DEFAULT)
    case = replace(case, units=_typed_units(case.fluid, lists, rows))
    try:
        sound = checked(case, places)
        report_slips(sound, places, is_typed, report)
    except InputError as error:
        report.faults += error.faults
    report.raise_faults()
    notes = (*case.notes, *report.notes, *sound.notes)
    return replace(sound, notes=tuple(dict.fromkeys(notes)))


def _parsed(
    source: Source, columns: Mapping[str, schema.Columns], report: Report
) -> dict[str, list[tuple[str, Table]]]:
    """Each part's tables with their titles. Only nodes and demands can have several."""
    lists: dict[str, list[tuple[str, Table]]] = {part: [] for part in columns}
    ends: set[str] = set()
    for part in sorted(columns, key=lambda part: part not in ("pipes", "elements")):
        lists_nodes = source.is_free and part in ("nodes", "demands")
        for name in (name for name, held in source.parts.items() if held == part):
            table = source.parse(name, tuple(columns[part].values()), ends if lists_nodes else ())
            lists[part].append((source.titles.get(name, part), table))
            source.places.tables.setdefault(part, table.name)
            if table.usable:
                ends.update(
                    folded(row[e]) for row in table.rows for e in row.keys() & {"from", "to"}
                )
            if not table.usable:
                source.places.unread.update(("nodes", "demands") if lists_nodes else [part])
        if not lists[part] and part in schema.REQUIRED_TABLES and not lists_nodes:
            source.places.unread.add(part)
    if source.is_free:
        for part, other in ("nodes", "demands"), ("demands", "nodes"):
            source.places.tables.setdefault(part, source.places.of(other))
    return lists


def _arc_tables(tables: Mapping[str, Table]) -> list[Table]:
    return [tables["pipes"], tables["elements"]]


def _node_list(title: str, table: Table, columns: schema.Columns) -> node_lists.NodeList:
    named = [row for row in records(table, columns) if row["id"]]  # the others are at fault
    flows = [key for key, found in table.columns.items() if found.column.labelled]
    return node_lists.NodeList(title, named, flows)


def _with_its_law(fluid: Fluid, rows: Rows, report: Report) -> Fluid:
    """Water whose pipes have a roughness in mm, and no C, follows Darcy-Weisbach."""
    in_mm = [row for row in rows["pipes"] + rows["catalogue"] if "darcy_roughness" in row]
    has_c = any("roughness" in row for row in rows["pipes"] + rows["catalogue"])
    if (
        in_mm
        and fluid == Water()
        and not has_c
        and any("darcy_roughness" in r for r in rows["pipes"])
    ):
        report.assume("a roughness in mm means Darcy-Weisbach, for water at 20 °C.")
        for row in in_mm:
            row["roughness"] = row["darcy_roughness"]
        fluid = darcy_weisbach_water()
    require_one_law(in_mm, report)
    return fluid


def require_one_law(rows: list[Record], report: Report) -> None:
    if lacking := [row for row in rows if "darcy_roughness" in row and "roughness" not in row]:
        report.faults.append(
            f"{lacking[0].place.at('darcy_roughness')}: this roughness is a length, but the case "
            'follows Hazen-Williams. Give a column "hazen_williams_c", or a viscosity_m2_per_s.'
        )


def _complete_pipes(rows: Rows, report: Report) -> None:
    """Their ids, their costs by length and their status."""
    taken = {row.get("id") for row in rows["pipes"] + rows["elements"]}
    unbuilt = []
    for row in rows["pipes"]:
        if "id" not in row:
            name = f"{row['from_node']}-{row['to_node']}"
            row["id"] = name if name not in taken else f"{name} (row {row.place.row})"
            taken.add(name)
        status = words(row.pop("status", ""))
        if status & _SHUT:
            row["closed"] = True
        elif status == words("CV"):
            row["check_valve"] = True
        elif status & _NOT_BUILT and not row.keys() & {"build_cost", "build_cost_per_km"}:
            unbuilt.append(row)
    for row in rows["pipes"] + rows["elements"]:
        for cost in ("build_cost", "reuse_cost"):
            if (rate := row.pop(f"{cost}_per_km", None)) is not None:
                row.setdefault(cost, rate * row.get("length_km", 0.0))
    if unbuilt:
        report.warn(
            f"{unbuilt[0].place.at('status')}: {listed(row['id'] for row in unbuilt)} is not built "
            "yet, but counts as existing. To have it decided, give it a build_cost."
        )


def _complete_roughness(
    fluid: Fluid, pipes: list[Record], table: Table, source: Source, report: Report
) -> None:
    column = schema.roughness_column(fluid)
    lacking = [row for row in pipes if not row.keys() & {"roughness", "friction_factor"}]
    near = [title for title in table.unused if did_you_mean(title.split("(")[0], ["roughness"])]
    if any(headers.matches(title, (column,)) for title in table.unused):  # whose unit is at fault
        for row in lacking:
            row["roughness"] = UNREADABLE
    elif lacking and source.is_free and not near:
        usual = USUAL_ROUGHNESS_MM if column.unit else USUAL_HAZEN_WILLIAMS_C
        value = source.defaults.get("roughness", usual)
        for row in lacking:
            row["roughness"] = value
        if "roughness" not in source.defaults:
            which = "every pipe" if lacking == pipes else listed(row["id"] for row in lacking)
            stated = f"{value:g} mm" if column.unit else f"C = {value:g} (Hazen-Williams)"
            report.assume(f"{which} has a roughness of {stated}, as none is given.")
    elif lacking and not table.columns.keys() & {column.name, "friction_factor"}:
        # One fault for the missing column, in place of one for each pipe.
        cure = f'Rename "{near[0]}"' if near else 'Add it, or a column "friction_factor"'
        report.faults.append(
            f'{table.header_place}: the column "{column.header}" is missing. {cure}.'
        )
        for row in lacking:
            row["roughness"] = UNREADABLE


def _require_known_limits(tables: list[Table], report: Report) -> None:
    """A minimum in a column that is not understood must not be lost to the default."""
    for table in tables:
        if not table.columns.keys() & {"pressure_min", "head_min"}:
            report.faults += [
                f'{table.header_place}: the column "{title}" is not understood. If it holds the '
                'least pressure, name it "Min pressure", with its unit in brackets.'
                for title in table.unused
                if "min" in words(title) or did_you_mean(title, ["pressure_min", "min pressure"])
                if not any(f'"{title}"' in fault for fault in report.faults)
            ]


def _note_units(fluid: Fluid, tables: list[Table], report: Report) -> None:
    for table in tables:
        for column, _, unit, *_ in table.columns.values():
            if unit and column.gas and (state := reference_state(unit, column.gas)):
                report.assume(state)
            # Version 0.1 took the bar of a water element for metres.
            is_limit = column.name.startswith(("drop", "inlet", "outlet", "loss"))
            if (
                unit
                and is_limit
                and column.unit == "m"
                and squeezed(unit.label) not in UNITS["length"]
            ):
                ground = " above the ground" if unit.above else ""
                report.notes.append(
                    f"{table.name}: {column.name} is in {unit.label}, and 1 {unit.label} is read "
                    f"as {unit.factor:.4g} m of water{ground}. pipeloop 0.1 took such values as "
                    f'metres. If they are metres, name the column "{column.header}".'
                )


def _typed_units(
    fluid: Fluid, lists: Mapping[str, list[tuple[str, Table]]], rows: Rows
) -> dict[str, Unit]:
    """The units in which the user will want the answer."""

    def of(parts: tuple[str, ...], *names: str) -> Unit | None:
        found = (m for part in parts for _, t in lists[part] for m in t.columns.values())
        return next((m.unit for m in found if m.column.name in names and m.unit), None)

    minima = [row.get("pressure_min") for row in rows["nodes"]]
    typed = [limit.unit for limit in minima if isinstance(limit, Reading) and limit.unit.label]
    length = of(("pipes",), "length")
    units = {
        **(pressures.shown_in(Counter(typed).most_common(1)[0][0], fluid) if typed else {}),
        "flow": of(("demands", "nodes"), "demand", "injection"),
        "length": length,
        "diameter": of(("pipes",), "diameter", "inner_diameter", "outer_diameter"),
        "height": of(("nodes", "demands"), "height"),
        "velocity": UNITS["velocity"]["fps"] if length and length.label in ("ft", "mi") else None,
    }
    return {quantity: unit for quantity, unit in units.items() if unit and unit.label}
