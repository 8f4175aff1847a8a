"""From the tables of a folder or a workbook to a checked case."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from pipeloop.formats import schema
from pipeloop.formats.cells import Reading
from pipeloop.formats.columns import Column, squeezed
from pipeloop.formats.csv_text import unguarded
from pipeloop.formats.report import Report
from pipeloop.formats.tables import Table
from pipeloop.formats.units import UNITS
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.elements import Element, Limit, Node, Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.validation import UNREADABLE, Places, checked, did_you_mean

Record = dict[str, Any]  # a row, by the attributes of the schema
Parser = Callable[[str, Sequence[Column]], Table]  # reads a file or a sheet, given its name


def find_tables(names: Mapping[str, str], what: str, report: Report) -> dict[str, str]:
    """The file or sheet that holds each table. `names` gives each one's name without a suffix."""
    tables = {squeezed(table): table for table in ("case", *schema.TABLES)} | schema.TABLE_ALIASES
    found: dict[str, str] = {}
    for name, stem in names.items():
        table = tables.get(squeezed(stem))
        if table is None:
            report.notes.append(
                f'The {what} "{name}" is not used.{did_you_mean(stem, schema.TABLES)}'
            )
        elif found.setdefault(table, name) != name:
            report.faults.append(f'"{found[table]}" and "{name}" both hold {table}. Keep one.')
    return found


def records(table: Table, columns: schema.Columns) -> list[Record]:
    attribute = {column.name: name for name, column in columns.items()}
    rows = table.rows if table.usable else []
    return [{attribute[name]: value for name, value in row.items()} for row in rows]


def build_case(
    empty: Case, found: Mapping[str, str], parse: Parser, places: Places, report: Report
) -> Case:
    """The case of these tables. Raises the faults of all of them together."""
    tables, rows = {}, {}
    for part, columns in schema.columns_of(empty.fluid).items():
        if part in found:
            table = parse(found[part], tuple(columns.values()))
            places.tables[part] = table.name
        else:
            table = Table(part, usable=part not in schema.REQUIRED_TABLES)
        if not table.usable:
            places.unread.add(part)
        tables[part], rows[part] = table, records(table, columns)
    for part in ("nodes", "pipes", "elements", "catalogue"):
        places.rows |= {(part, i): tables[part].place(i) for i in range(len(rows[part]))}
    _require_friction(empty, tables["pipes"], rows["pipes"], report)
    _respell_references(rows)
    _convert_pressures(rows)
    _note_water_pressures(empty, tables["elements"], report)
    case = replace(
        empty,
        nodes=tuple(Node(**row) for row in rows["nodes"]),
        pipes=tuple(Pipe(**row) for row in rows["pipes"]),
        elements=_elements(rows, tables["envelopes"], places, report),
        scenarios=_scenarios(rows, tables, places, report),
    )
    if "catalogue" in found:
        sizes = tuple(Size(**row) for row in rows["catalogue"])
        catalogue = replace(case.catalogue or Catalogue(), sizes=sizes)
        case = replace(
            case, catalogue=catalogue, currency=case.currency or currency_of(tables["catalogue"])
        )
    try:
        case = checked(replace(case, notes=(*case.notes, *report.notes)), places)
    except InputError as error:
        report.faults += error.faults
    report.raise_faults()
    return case


def currency_of(catalogue: Table) -> str:
    return catalogue.columns["cost"].currency if "cost" in catalogue.columns else ""


def respeller(ids: Iterable[str]) -> Callable[[str], str]:
    """Finds the id that a name means, whatever its letter case, unless two ids fit."""
    exact = set(ids)
    folded: dict[str, str | None] = {}
    for id in exact:
        folded[id.casefold()] = None if id.casefold() in folded else id
    return lambda name: name if name in exact else folded.get(unguarded(name).casefold()) or name


def _respell_references(rows: Mapping[str, list[Record]]) -> None:
    node = respeller(row["id"] for row in rows["nodes"])
    arc = respeller(row["id"] for row in rows["pipes"] + rows["elements"])
    scenario = respeller(_scenario_names(rows["demands"], node))
    references = dict.fromkeys(("node", "from_node", "to_node"), node)
    references |= {"pipe": arc, "element": arc, "scenario": scenario}
    for table in rows.values():
        for row in table:
            for key in references.keys() & row.keys():
                row[key] = references[key](row[key])


def _scenario_names(demands: list[Record], node: Callable[[str], str]) -> list[str]:
    """Names that differ only in letter case are one scenario, unless they list the same node."""
    spellings: dict[str, dict[str, set[str]]] = {}
    for row in demands:
        nodes = spellings.setdefault(row["scenario"].casefold(), {})
        nodes.setdefault(row["scenario"], set()).add(node(row["node"]))
    names: list[str] = []
    for nodes in spellings.values():
        overlap = sum(map(len, nodes.values())) > len(set().union(*nodes.values()))
        names += nodes if overlap else [next(iter(nodes))]
    return names


def _require_friction(case: Case, table: Table, rows: list[Record], report: Report) -> None:
    """One fault for a missing column, in place of one for each pipe."""
    roughness = schema.columns_of(case.fluid)["pipes"]["roughness"]
    if rows and not table.columns.keys() & {roughness.name, "friction_factor"}:
        report.faults.append(
            f'{table.header_place}: the column "{roughness.header}" is missing. '
            'Add it, or a column "friction_factor".'
        )
        for row in rows:
            row["roughness"] = UNREADABLE


def _convert_pressures(rows: Mapping[str, list[Record]]) -> None:
    heights = {row["id"]: row.get("height_m", 0.0) for row in rows["nodes"]}
    for table in rows.values():
        for row in table:
            for key, value in row.items():
                if isinstance(value, Reading):
                    end = "to_node" if key.startswith("outlet") else "from_node"
                    node = row.get(end) or row.get("node") or row.get("id")
                    row[key] = value.at(heights.get(node, 0.0) * (value.unit.above == "ground"))


def _note_water_pressures(case: Case, elements: Table, report: Report) -> None:
    """Version 0.1 took the bar of a water element for metres."""
    for found in elements.columns.values():
        column, unit = found.column, found.unit
        if column.kind.startswith("head") and unit and squeezed(unit.label) not in UNITS["length"]:
            ground = " above the ground" if unit.above else ""
            report.notes.append(
                f"{elements.name}: {column.name} is in {unit.label}, and 1 {unit.label} is read as "
                f"{unit.factor:.4g} m of water{ground}. pipeloop 0.1 took such values as metres. "
                f'If they are metres, name the column "{column.header}".'
            )


def _elements(
    rows: Mapping[str, list[Record]], envelope_table: Table, places: Places, report: Report
) -> tuple[Element, ...]:
    envelopes: dict[str, list[Limit]] = {row["id"]: [] for row in rows["elements"]}
    for index, row in enumerate(rows["envelopes"]):
        id = row.pop("element")
        if id in envelopes:
            envelopes[id].append(Limit(**row))
        elif id and "elements" not in places.unread:
            unknown = places.unknown("element", id, "elements", envelopes)
            report.faults.append(f"{envelope_table.place(index)}: {unknown}")
    for row in rows["elements"]:
        row["kind"] = "_".join(_words(row["kind"]))
        row["modes"] = _words(row.get("modes", ""))
    return tuple(Element(**row, envelope=tuple(envelopes[row["id"]])) for row in rows["elements"])


def _words(text: str) -> tuple[str, ...]:
    return tuple("".join(c if c.isalnum() else " " for c in text.lower()).split())


def _scenarios(
    rows: Mapping[str, list[Record]], tables: Mapping[str, Table], places: Places, report: Report
) -> tuple[Scenario, ...]:
    injections = _injections(rows["demands"], tables["demands"], places, report)

    def by_scenario(part: str, key: str) -> dict[str, dict[str, Record]]:
        """A table's rows by scenario and key. A row without a scenario belongs to all."""
        chosen: dict[str, dict[str, Record]] = {name: {} for name in injections}
        for index, row in enumerate(rows[part] if injections else []):
            place = tables[part].place(index)
            for name in [row["scenario"]] if "scenario" in row else injections:
                if name not in chosen:
                    unknown = places.unknown("scenario", name, "demands", chosen)
                    report.faults.append(f"{place}: {unknown}")
                elif chosen[name].setdefault(row[key], row) is not row:
                    twice = f'"{row[key]}" is listed twice for scenario "{name}". Keep one row.'
                    report.faults.append(f"{place}: {twice}")
                places.rows[part, (name, row[key])] = place
        return chosen

    free = by_scenario("free_injections", "node")
    limits = by_scenario("pressure_limits", "node")
    outages = by_scenario("outages", "pipe")
    return tuple(
        Scenario(
            name,
            fixed,
            {node: (row["low"], row["high"]) for node, row in free[name].items()},
            {
                node: (row.get("pressure_min", -inf), row.get("pressure_max", inf))
                for node, row in limits[name].items()
            },
            tuple(outages[name]),
        )
        for name, fixed in injections.items()
    )


def _injections(
    demands: list[Record], table: Table, places: Places, report: Report
) -> dict[str, dict[str, float]]:
    """By scenario and node."""
    injections: dict[str, dict[str, float]] = {}
    repeated = []
    for index, row in enumerate(demands):
        name, node, place = row["scenario"], row["node"], table.place(index)
        scenario = injections.setdefault(name, {})
        places.rows.setdefault(("demands", name), place)
        if places.rows.setdefault(("demands", (name, node)), place) != place:
            repeated.append(f'{place}: node "{node}" is listed again in scenario "{name}"')
        is_read = (
            name and row["injection"] is not UNREADABLE and scenario.get(node) is not UNREADABLE
        )
        scenario[node] = scenario.get(node, 0.0) + row["injection"] if is_read else UNREADABLE
    if repeated:
        report.notes.append(f"{repeated[0]}. Such rows, {len(repeated)} in all, are added up.")
    return injections
