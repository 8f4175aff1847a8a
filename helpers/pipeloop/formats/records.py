"""The rows of a case's tables, between the reading of their cells and the building of the case."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pipeloop.formats.cells import folded
from pipeloop.formats.csv_text import unguarded
from pipeloop.formats.schema import Columns
from pipeloop.formats.tables import Table
from pipeloop.network.validation import Place


class Record(dict[str, Any]):
    """A row by the attributes of the schema, which knows where it stands."""

    def __init__(self, place: Place, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.place = place


Rows = dict[str, list[Record]]  # by table


def records(table: Table, columns: Columns) -> list[Record]:
    """The rows of a table. A labelled column gives an attribute such as "demand Winter"."""
    by_name = {column.name: attribute for attribute, column in columns.items()}
    attribute = by_name | {
        key: f"{by_name[found.column.name]} {found.label}".rstrip()
        for key, found in table.columns.items()
    }
    positions = table.positions and {attribute[key]: p for key, p in table.positions.items()}
    return [
        Record(Place.in_table(table.name, number, positions), {attribute[k]: row[k] for k in row})
        for number, row in zip(table.row_numbers, table.rows, strict=True)
        if table.usable
    ]


def respeller(ids: Iterable[str]) -> Callable[[str], str]:
    """Finds the id that a name means, whatever its letter case, unless two ids fit."""
    exact = set(ids)
    unique: dict[str, str | None] = {}
    for id in exact:
        unique[folded(id)] = None if folded(id) in unique else id
    return lambda name: name if name in exact else unique.get(folded(unguarded(name))) or name


def respell_references(rows: Rows) -> None:
    node = respeller(row["id"] for row in rows["nodes"])
    arc = respeller(row["id"] for row in rows["pipes"] + rows["elements"])
    scenario = respeller(_scenario_names(rows["demands"], node))
    references = dict.fromkeys(("node", "from_node", "to_node"), node)
    references |= {"pipe": arc, "element": arc, "arc": arc, "scenario": scenario}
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
