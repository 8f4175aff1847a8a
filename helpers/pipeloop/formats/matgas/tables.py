"""The tables of a matgas file, with a name for every value."""

import re

from pipeloop.formats.matgas.syntax import Document, Row, Table
from pipeloop.network.errors import InputError

_ARC = "id fr_junction to_junction"
_PIPE = f"{_ARC} diameter length friction_factor p_min p_max status"
_COMPRESSOR = (
    f"{_ARC} c_ratio_min c_ratio_max power_max flow_min flow_max "
    "inlet_p_min inlet_p_max outlet_p_min outlet_p_max status"
)
_WITHDRAWAL = "id junction_id withdrawal_min withdrawal_max withdrawal_nominal"

# The order of the columns in a table that has no comment to name them.
USUAL_COLUMNS = {
    "junction": "id p_min p_max p_nominal junction_type status pipeline_name edi_id lat lon",
    "pipe": f"{_PIPE} is_bidirectional",
    "ne_pipe": f"{_PIPE} construction_cost is_bidirectional",
    "compressor": f"{_COMPRESSOR} operating_cost directionality",
    "ne_compressor": f"{_COMPRESSOR} construction_cost operating_cost directionality",
    "short_pipe": f"{_ARC} status is_bidirectional",
    "resistor": f"{_ARC} drag diameter status is_bidirectional",
    "loss_resistor": f"{_ARC} p_loss status is_bidirectional",
    "regulator": f"{_ARC} reduction_factor_min reduction_factor_max flow_min flow_max status",
    "valve": f"{_ARC} status",
    "receipt": "id junction_id injection_min injection_max injection_nominal "
    "is_dispatchable status",
    "delivery": f"{_WITHDRAWAL} is_dispatchable status",
    "transfer": f"{_WITHDRAWAL} is_dispatchable status",
    "storage": "id junction_id well_diameter well_depth well_friction_factor reservoir_p_max "
    "base_gas_capacity total_field_capacity initial_field_capacity_percent reduction_factor_max "
    "c_ratio_max status flow_injection_rate_min flow_injection_rate_max "
    "flow_withdrawal_rate_min flow_withdrawal_rate_max",
}
OPTIONAL_COLUMNS = "flow_min flow_max flow_direction is_bidirectional directionality elevation"
DESCRIPTIVE_TABLES = ("sources", "price_zone")
NAMES_MARK = "%column_names%"


def named_rows(document: Document, file: str, notes: list[str]) -> dict[str, list[Row]]:
    """The rows of every table that we model. A table `x_data` adds columns to the table `x`."""
    rows = {}
    others = {name: table for name, table in document.tables.items() if table.lines}
    for name, usual in USUAL_COLUMNS.items():
        table = others.pop(name, Table([]))
        known = f"{usual} {OPTIONAL_COLUMNS}".split()
        columns = _columns(table, usual.split(), known)
        rows[name] = _rows(table, columns, file)
        unused = [column for row in rows[name][:1] for column in row.cells]
        for extension in [other for other in others if other.startswith(f"{name}_")]:
            unused += _extend(rows[name], others.pop(extension), known, f"{file}: mgc.{extension}")
        if unused := [column for column in unused if column not in known]:
            notes.append(f"These columns of mgc.{name} are not used: {', '.join(unused)}.")
        if any(len(cells) > len(columns) for _, cells in table.lines):
            notes.append(
                f"The values after {columns[-1]} in mgc.{name} have no name and no effect."
            )
    if foreign := [name for name, table in others.items() if not _is_descriptive(name, table)]:
        raise InputError(
            *(f"{file}: the table mgc.{name} is not modelled. Remove it." for name in foreign)
        )
    notes.extend(f"The table mgc.{name} is not used." for name in others)
    return rows


def _words(comment: str) -> list[str]:
    """Without the units that people put in brackets."""
    return re.sub(r"column_names|\(.*?\)|\[.*?\]|[%,]", " ", comment).split()


def _declared(table: Table) -> list[str]:
    marked = [comment for comment in table.comments if comment.startswith(NAMES_MARK)]
    return _words(marked[-1]) if marked else []


def _columns(table: Table, usual: list[str], known: list[str]) -> list[str]:
    """From %column_names%, or else from a comment that lists columns, or else the usual ones."""
    if declared := _declared(table):
        return declared
    required = usual[: usual.index("status") + 1]
    for words in map(_words, reversed(table.comments)):
        first = words[: len(required)]
        if "id" in first and first[0] in known and 2 * len({*first} & {*known}) > len(first):
            # GasModels.jl goes by position, so a comment's other spelling is the usual column.
            spelt = [
                name if word not in known and name not in words else word
                for word, name in zip(words, required, strict=False)
            ]
            return spelt + words[len(required) :]
    return usual


def _extend(rows: list[Row], extension: Table, known: list[str], place: str) -> list[str]:
    """Add the extension's columns to the rows, and return their names."""
    last_comment = next((w for w in map(_words, reversed(extension.comments)) if w), [])
    columns = _declared(extension) or last_comment
    is_named = _declared(extension) or len(columns) == len(extension.lines[0][1])
    if is_named and {*columns}.isdisjoint(known):
        return columns  # nothing in it is read, so it may be shorter, as in published files
    if not is_named or len(extension.lines) != len(rows):
        raise InputError(
            f"{place} needs a {NAMES_MARK} line, and one row for each of the {len(rows)} rows "
            f"of the table that it extends. It has {len(extension.lines)}."
        )
    for row, extra in zip(rows, _rows(extension, columns, place), strict=True):
        row.cells.update(extra.cells)
    return columns


def _is_descriptive(name: str, table: Table) -> bool:
    """Whether a table cannot be part of the network, since it names no junction."""
    columns = " ".join(_declared(table))
    return name in DESCRIPTIVE_TABLES or (bool(columns) and not re.search("junc|node", columns))


def _rows(table: Table, columns: list[str], file: str) -> list[Row]:
    rows = []
    for number, cells in table.lines:
        place = f"{file}, line {number}"
        width = len(table.lines[0][1])
        if len(cells) != width:
            raise InputError(
                f"{place} has {len(cells)} values, but the table's first row has {width}. "
                "Give every row the same columns, and write decimals with a point."
            )
        rows.append(Row(place, dict(zip(columns, cells, strict=False))))
    return rows
