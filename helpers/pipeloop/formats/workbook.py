"""A case as an .xlsx workbook: one sheet for each table, or however an engineer lays it out."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from pipeloop.formats import layout, numbers, remarks, schema, settings
from pipeloop.formats.case_reading import Source, build_case, find_tables
from pipeloop.formats.case_writing import format_of, grids_of
from pipeloop.formats.cells import Row, Uncomputed
from pipeloop.formats.columns import Column
from pipeloop.formats.report import Report
from pipeloop.formats.settings import Setting
from pipeloop.formats.sheets import read_sheets, write_sheets
from pipeloop.formats.tables import Table, parse_rows, remark
from pipeloop.formats.units import squeezed
from pipeloop.formats.words import words
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.validation import Places


def read(path: Path, physics: str | None = None) -> Case:
    report = Report()
    sheets = {name: rows for name, rows in read_sheets(path).items() if rows}
    blocks = layout.blocks_of(sheets, report)
    parts = {name: block.part for name, block in blocks.items() if block.part}
    _require_tables(path, blocks, report)
    report.remarks += [remark(cells) for cells in layout.loose_rows(blocks)]
    marks = _decimal_marks(
        [block.rows for block in blocks.values() if block.part not in (None, "case")]
    )
    report.decimal_marks = marks if len(marks) == 1 else set()

    def parse(name: str, columns: Sequence[Column], names: Collection[str] = ()) -> Table:
        place = f"{path.name}, {name}"
        return parse_rows(place, blocks[name].rows, columns, report, names=names, is_sheet=True)

    place = next((f"{path.name}, {name}" for name in parts if parts[name] == "case"), path.name)
    given = _settings(blocks, place, path, report)
    defaults = {key: value for key, value in given if key in remarks.DEFAULTS}
    given = settings.overridden([s for s in given if s[0] not in defaults], {"physics": physics})
    source = Source(parts, parse, Places(path.name, {"case": place}), is_free=True)
    source.titles = {name: block.title for name, block in blocks.items()}
    source.defaults, source.states_physics = defaults, settings.states("physics", given)
    return build_case(settings.empty_case(given, place, path.stem, report), source, report)


def _require_tables(path: Path, blocks: Mapping[str, layout.Block], report: Report) -> None:
    parts = {block.part for block in blocks.values()}
    if "pipes" not in parts:
        report.faults.append(
            f'{path.name}: no sheet lists the pipes. Add one with the columns "From", "To", '
            '"Length (m)" and "DN".'
        )
    if not parts & {"nodes", "demands"}:
        report.faults.append(
            f'{path.name}: no sheet lists the nodes. Add one with the columns "Node", "Demand" and '
            '"Min pressure", each with its unit. `pipeloop template` writes an example.'
        )
        report.raise_faults()


def _decimal_marks(tables: list[list[Row]]) -> set[str]:
    """Those that numbers typed as text show, away from the first column with its ids."""
    texts = (c for rows in tables for _, cells in rows for c in cells[1:] if isinstance(c, str))
    return numbers.decimal_marks(texts)


def _settings(
    blocks: Mapping[str, layout.Block], place: str, path: Path, report: Report
) -> list[Setting]:
    """Those of the sheet `case`, and then those that remarks state."""
    own = [row for block in blocks.values() if block.part == "case" for row in block.rows]
    for number, cells in own:
        if any(isinstance(cell, Uncomputed) for cell in cells):
            report.faults.append(
                f"{place}, row {number}: a formula has no computed value. Type it."
            )
    stated = _in_case_sheet(own)
    is_complete = layout.has_the_tables_of_a_folder(block.sheet for block in blocks.values())
    loose = [found for cells in layout.loose_rows(blocks) for found in remarks.statements(cells)]
    if is_complete:  # then its other sheets are the user's own
        loose = []
        unused = (name for name, block in blocks.items() if block.part is None)
        report.notes += [f"The {name} is not used." for name in unused]
    texts = list(filter(None, map(remarks.text_setting, stated + loose)))
    named = next((value for key, value in texts if key == "fluid"), None)
    fluid = _fluid(named, blocks, path, report)
    keywords = {squeezed(key) for key in settings.keywords(fluid)}
    given: list[Setting] = []
    for statement in stated:
        if squeezed(statement.key.rpartition(".")[2]) in keywords and statement.unit != "%":
            given.append(statement[:2])
        elif not remarks.text_setting(statement):
            given.append(remarks.number_setting(statement, fluid, place, report) or statement[:2])
    found: list[Setting] = [("format", schema.FORMAT), *texts]
    found += remarks.number_settings(loose, fluid, path.name, report)
    if fluid == "gas" and not settings.states_gas(given + found):
        titles = [] if is_complete else [*layout.titles(blocks), path.stem]
        found += _hydrogen([named or "", *titles], path, report)
    for key, value in found:
        if not settings.states(key, given):
            given.append((key, value))
    return settings.overridden(given, {"fluid": fluid})


def _in_case_sheet(rows: list[Row]) -> list[remarks.Statement]:
    """The keys and values, without the titles and the header."""
    found = [s for _, cells in rows for s in remarks.statements(cells) if s.has_cell]
    is_header = [{"value"} <= {squeezed(s.key), squeezed(s.value)} for s in found]
    if True not in is_header:
        return found
    header, *found = found[is_header.index(True) :]
    is_swapped = squeezed(header.key) == "value"
    return [s._replace(key=s.value, value=s.key) if is_swapped else s for s in found]


def _fluid(
    stated: str | None, blocks: Mapping[str, layout.Block], path: Path, report: Report
) -> str:
    if stated is not None:
        said = words(stated)
        if bool(said & {"gas", "hydrogen"}) == ("water" in said):
            raise InputError(f'{path.name}: the fluid is "{stated[:60]}". Write gas or water.')
        return "water" if "water" in said else "gas"
    fluid, reason = layout.guess_fluid(blocks, path.stem)
    if not fluid:
        report.faults.append(
            f"{path.name}: does not say whether it is about gas or water. "
            'Write "Fluid: gas" or "Fluid: water" in a cell above a table.'
        )
        report.raise_faults()
    report.assume(f"the fluid is {fluid}, going by {reason}.")
    return fluid


def _hydrogen(titles: list[str], path: Path, report: Report) -> list[Setting]:
    """Hydrogen is a ninth as dense as natural gas, so the word is never passed over."""
    title = next((title for title in titles if "hydrogen" in words(title)), None)
    if title is None:
        return []
    if "%" in title or words(title) & {"blend", "natural", "ready", "gas", "conversion"}:
        report.warn(
            f'{path.name} says "{title[:60]}", but the gas is taken to be natural gas. '
            'For a blend or for hydrogen, write a line such as "Hydrogen share: 20 %".'
        )
        return []
    report.assume(f'the gas is pure hydrogen, going by "{title[:60]}".')
    return [("hydrogen_share", 1.0)]


def write(case: Case, path: Path) -> None:
    if path.exists() and not _holds_only_a_case(path):
        raise InputError(
            f"{path}: exists and holds more than a case. Choose another name, or delete it first."
        )
    grids = grids_of(case)
    stated = settings.settings_of(case, format_of(case, grids))
    write_sheets(path, {"case": [("key", "value"), *stated], **grids})


def _holds_only_a_case(path: Path) -> bool:
    report = Report()
    try:
        found = find_tables({name: name for name in read_sheets(path)}, "sheet", report)
    except InputError:
        return False
    return "case" in found and not report.notes
