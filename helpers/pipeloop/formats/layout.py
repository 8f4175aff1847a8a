"""The tables in a workbook's sheets, whatever those are called, and their fluid."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from pipeloop.formats import headers, schema
from pipeloop.formats.case_reading import table_named
from pipeloop.formats.cells import Row, as_text
from pipeloop.formats.columns import Match
from pipeloop.formats.report import Report
from pipeloop.formats.tables import filled, remark
from pipeloop.formats.units import UNITS, squeezed
from pipeloop.formats.words import words
from pipeloop.network.fluids import Fluid, Gas, Water

_PUT_ASIDE = words("old backup copy archive result output measured calculation check example")
_ABOUT_NODES = {"node", "customer", "source", "demand", "injection", "scenario"}
_GAS_ONLY = re.compile(r"mbar|Nm³|Sm³|mcm|scf|kg/|t/|[kMG]W|Btu|[MGT]J|w\.c\.")


class Block(NamedTuple):
    """One table of a sheet, with the remarks around it."""

    sheet: str
    title: str  # the heading above it, or else the sheet's name
    part: str | None  # None: it is no table of a case
    rows: list[Row]


def blocks_of(sheets: Mapping[str, list[Row]], report: Report) -> dict[str, Block]:
    """The blocks by the name under which messages speak of them."""
    exact = {table_named(name) for name in sheets}
    is_complete = has_the_tables_of_a_folder(sheets)  # then other lists are the user's own
    blocks: dict[str, Block] = {}
    for sheet, rows in sheets.items():
        for number, block in enumerate(_blocks(sheet, list(filled(rows)))):
            is_named = number == 0 and table_named(sheet) is not None
            is_spare = block.part in ("nodes", "demands") and is_complete
            is_spare |= block.part in exact - {"nodes", "demands"} or bool(
                words(sheet) & _PUT_ASIDE
            )
            name = f"sheet {sheet.strip()}" + f", table {number + 1}" * bool(number)
            if block.part and is_spare and not is_named:
                report.warn(f"The {name} looks like {block.part}, but is not used.")
            else:
                blocks[name] = block
    for part, word in ("pipes", "pipe"), ("catalogue", "price"):  # so that its faults are named
        called = [n for n, block in blocks.items() if not block.part and word in words(block.sheet)]
        if called and not is_complete and all(block.part != part for block in blocks.values()):
            blocks[called[0]] = blocks[called[0]]._replace(part=part)
    for part in ("case", "pipes", *schema.OPTIONAL_TABLES):
        first, *others = [name for name, block in blocks.items() if block.part == part] or [""]
        for other in others:
            report.faults.append(
                f'The {first} and the {other} both hold {part}. Join them, or put "old" in the '
                "name of one."
            )
            del blocks[other]
    return blocks


def has_the_tables_of_a_folder(sheets: Iterable[str]) -> bool:
    return set(map(table_named, sheets)) >= {"case", *schema.REQUIRED_TABLES}


def _blocks(sheet: str, rows: list[Row]) -> Iterator[Block]:
    named = table_named(sheet)
    if named not in (None, "nodes", "pipes", "demands", "catalogue"):
        yield Block(sheet, sheet, named, rows)
        return
    pieces = [piece for strip in _stacked(rows) for piece in _side_by_side(strip)]
    for number, piece in enumerate(pieces):
        part, start = _part_of(piece)
        heading = remark(piece[start - 1][1]) if start and len(pieces) > 1 else ""
        title = heading if words(heading) & _ABOUT_NODES else sheet
        if number == 0 and named:
            part = named
        elif part is None and words(title) & _ABOUT_NODES and _claims(piece, "nodes"):
            part = "nodes"
        yield Block(sheet, title, part, piece)


def _claims(
    rows: list[Row], part: str, fluids: tuple[Fluid, ...] = (Gas(), Water())
) -> list[Match]:
    """The columns of this table that the best header among the rows names."""
    return max((_header(rows, part, fluid) for fluid in fluids), key=lambda h: h[0].score)[1]


def _header(rows: list[Row], part: str, fluid: Fluid) -> tuple[headers.Header, list[Match]]:
    columns = tuple(schema.columns_of(fluid, True)[part].values())
    header = headers.find(rows, columns)
    return header, [found for title in header.titles if (found := headers.matches(title, columns))]


def _part_of(rows: list[Row]) -> tuple[str | None, int]:
    """What the rows' header shows them to be, and where it begins."""
    for part, needs in (
        ("pipes", [{"from"}, {"to"}]),
        (
            "catalogue",
            [{"cost"}, {"diameter", "inner_diameter", "outer_diameter", "dn", "nps", "material"}],
        ),
        ("nodes", [{"id"}, _NODE_QUANTITIES]),
    ):
        for fluid in Gas(), Water():
            header, claims = _header(rows, part, fluid)
            names = {found.column.name for found in claims}
            if all(names & choices for choices in needs):
                is_element = part == "pipes" and "length" not in names and "material" in names
                return "elements" if is_element else part, header.start
    return None, 0


_NODE_QUANTITIES = {
    column.name
    for fluid in (Gas(), Water())
    for column in schema.columns_of(fluid, True)["nodes"].values()
    if column.kind in UNITS
}


def _stacked(rows: list[Row]) -> list[list[Row]]:
    """The rows, cut wherever another header follows a table, after a gap or a heading."""
    cuts, has_numbers, first_header = [0], False, None
    heading = 0  # where the run of rows with one cell began
    for index, (number, cells) in enumerate(rows):
        follows_gap = index == 0 or number > rows[index - 1][0] + 1
        if len(cells) - cells.count("") == 1:
            heading = index if follows_gap or not heading else heading
            continue
        if not headers.may_be_titles(cells):
            has_numbers = True
        elif first_header is None:
            first_header = cells
        elif has_numbers and (heading or follows_gap) and cells != first_header:
            below = rows[index : index + headers.DEEPEST_HEADER]
            if _part_of(below)[0] and not _part_of(below)[1]:
                cuts.append(heading or index)
                has_numbers = False
        heading = 0
    return [rows[start:end] for start, end in zip(cuts, [*cuts[1:], len(rows)], strict=True)]


def _side_by_side(rows: list[Row]) -> list[list[Row]]:
    """The rows, cut at the first empty column that has a table on either side."""
    used = {p for _, cells in rows for p, cell in enumerate(cells) if cell != ""}
    for gap in sorted(p + 1 for p in used if p + 1 not in used)[:-1]:
        left = list(filled((number, cells[:gap]) for number, cells in rows))
        right = list(filled((number, [""] * gap + cells[gap:]) for number, cells in rows))
        if _part_of(left)[0] and _part_of(right)[0]:
            return [left, *_side_by_side(right)]
    return [rows]


def guess_fluid(blocks: Mapping[str, Block], file_name: str) -> tuple[str, str]:
    """The fluid, and what shows it. Both are empty if nothing does."""
    nodes = [block for block in blocks.values() if block.part in ("nodes", "demands")]
    units = {
        fluid.name: {
            (found.unit.label, found.column.kind)
            for block in nodes
            for found in _claims(block.rows, "nodes", (fluid,))
            if found.unit and found.column.kind in UNITS and found.column.kind != "length"
        }
        for fluid in (Gas(), Water())
    }
    gas_labels = {label for label, _ in units["gas"]}
    names = [as_text(c) for block in nodes for _, cells in block.rows[:1000] for c in cells]
    said = words(" ".join(sorted(set().union(*map(words, [*titles(blocks), file_name])))))
    raw = {squeezed(word) for name in [*names, *titles(blocks)] for word in name.split()}
    for reason, is_gas, is_water in (
        (
            "its units",
            any(_GAS_ONLY.search(label) for label in gas_labels),
            any(label not in gas_labels for label, _ in units["water"]),
        ),
        ("its titles", bool(said & {"gas", "hydrogen"}), "water" in said),
        (
            "its sources",
            bool(raw & {"gate", "citygate", "prs", "governor", "compressor"}),
            bool(
                raw & {"reservoir", "reservoirs", "tank", "tanks", "tower", "borehole", "hydrant"}
            ),
        ),
        (
            "its pressures",
            any(re.search("(bar|Pa|psi)[ag]$", label) for label in gas_labels),
            False,
        ),
    ):
        if is_gas != is_water:
            return "gas" if is_gas else "water", reason
    return "", ""


def titles(blocks: Mapping[str, Block]) -> list[str]:
    """The sheets' names, and the text that is not part of a table."""
    return [block.sheet for block in blocks.values()] + [
        remark(cells) for cells in loose_rows(blocks)
    ]


def loose_rows(blocks: Mapping[str, Block]) -> list[list[str | float]]:
    """The rows above each header, the footnotes, and the first rows of other sheets."""
    found = []
    for block in blocks.values():
        if block.part is None:
            found += [cells for _, cells in block.rows[: 4 * headers.SEARCHED_ROWS]]
        elif block.part != "case":
            start = _part_of(block.rows)[1]
            found += [cells for _, cells in block.rows[:start]]
            last = [cells for _, cells in block.rows[start:][-10:]]
            found += [c for c in last if len(c) - c.count("") == 1 and remark(c).count(" ") > 2]
    return found
