"""A pipe's bore, from however its size is given: "DN 150", "PE 110 SDR 11", an outer diameter."""

import re
from dataclasses import dataclass
from fractions import Fraction

from pipeloop.formats.cells import as_text
from pipeloop.formats.records import Record
from pipeloop.formats.report import Report
from pipeloop.formats.tables import Table
from pipeloop.formats.units import INCH_MM, squeezed, without_noise
from pipeloop.formats.words import clauses, words
from pipeloop.network.validation import UNREADABLE

ATTRIBUTES = ("diameter_mm", "inner", "outer", "dn", "nps", "wall", "sdr", "material")
# Plastic pipes are sold by these outer diameters (ISO 161-1), and others by their nominal bore.
_PLASTIC_ONLY_MM = {63, 75, 90, 110, 140, 160, 180, 225, 280, 315, 355, 560, 630, 710}
_PLASTIC_MM = _PLASTIC_ONLY_MM | {20, 25, 32, 40, 50, 125, 200, 250, 400, 450, 500, 800}
_THICK_WALL_SDR = {"pe": 11.0, "pvc": 21.0}  # the usual ones for 16 and for 10 bar
_SMALLEST_MM = 20  # a bare number below it may be inches

_NUMBER = r"\d{1,6}(?:\.\d+)?"
_PLASTIC = re.compile(r"(?<![a-z])(?:(?:[hml]d)?(pe)(?:hd|ad)?|[um]?(pvc))(?![a-z])")
_SDR = re.compile(rf"(?<![a-z])s?dr\s*({_NUMBER})")
_WALL = re.compile(rf"(?<=[\d\s\"m])[x×]\s*({_NUMBER})")
_CLASS = re.compile(rf"(?<![a-z])(pn|k|c|class|sch|schedule|st|s|l)\.?\s?{_NUMBER}")
_GRADE = re.compile(r"(?<=pe)[\s-]*(100|80)(?![\d.])")
_SIZE = re.compile(rf"(?:(\d+)[\s-]+)?(\d+/[1-9]\d*)|({_NUMBER})")
_BASES = {
    "inner": r"(?<![a-z])(id|di|inner|inside|internal|bore)(?![a-z])",
    "outer": r"(?<![a-z])(od|da|de|outer|outside|external)(?![a-z])",
    "dn": r"(?<![a-z])(dn|nw|nb|nps)(?![a-z])",
}


@dataclass
class _Size:
    """What one row says."""

    row: Record
    label: str  # as typed
    column: str = "diameter_mm"
    mm: float | None = None
    basis: str = ""  # "inner", "outer" or "dn", if it is said
    wall_mm: float | None = None
    sdr: float | None = None
    plastic: str = ""
    bore_mm: float | None = None


def set_bores(tables: list[tuple[list[Record], Table]], is_typed: bool, report: Report) -> None:
    """Leaves `diameter_mm` alone in each row of the pipes and the catalogue."""
    with_units = [(rows, _units(table)) for rows, table in tables]
    sizes = [_size_of(row, units) for rows, units in with_units for row in rows]
    _settle_bases([size for size in sizes if size.mm], is_typed, report)
    for size in sizes:
        size.bore_mm = size.bore_mm or _own_bore(size)
    _look_up_bores(sizes, report)
    for size in sizes:
        for attribute in ATTRIBUTES:
            size.row.pop(attribute, None)
        size.row.place = size.row.place.with_column("diameter_mm", size.column)
        size.row["diameter_mm"] = UNREADABLE if size.bore_mm is None else size.bore_mm
    if any(size.basis == "dn" for size in sizes):
        report.assume("a nominal size (DN) is the inner diameter.")
    bores = {(size.mm, size.bore_mm) for size in sizes if size.basis == "outer" and size.bore_mm}
    if bores:
        pairs = ", ".join(f"{outer:g} → {bore:.4g}" for outer, bore in sorted(bores)[:12])
        report.notes.append(f"Outer diameters are converted to bores, in mm: {pairs}.")


def _units(table: Table) -> dict[str, float]:
    """The mm in the unit of each header, for the cells that are text."""
    attributes = {"diameter": "diameter_mm", "inner_diameter": "inner", "outer_diameter": "outer"}
    return {
        attributes.get(key, key): found.unit.factor
        for key, found in table.columns.items()
        if found.column.takes_text and found.unit and found.unit.label
    }


def _size_of(row: Record, units: dict[str, float]) -> _Size:
    columns = [name for name in ("outer", "nps", "dn", "diameter_mm", "inner") if name in row]
    column = columns[0] if columns else "material"
    value, material = row.get(column, ""), row.get("material", "")
    size = _Size(row, as_text(value), column, wall_mm=row.get("wall"))
    text = f"{value if isinstance(value, str) else ''} {material * bool(columns)}"
    text = text.lower().replace(",", ".").replace("½", " 1/2").replace("¼", " 1/4")
    if plastic := _PLASTIC.search(text):
        size.plastic = plastic[1] or plastic[2]
    if sdr := _SDR.search(f"sdr {row.get('sdr', '').lower().replace(',', '.')}; {text}"):
        size.sdr = float(sdr[1])
    size.basis = {"nps": "dn", "diameter_mm": "", "material": ""}.get(column, column)
    if isinstance(value, str):
        _read_text(size, value, units.get(column))
    else:
        size.mm = value * INCH_MM if column == "nps" else value
        size.label = f"{material} {value:g}"
    if isinstance(inner := row.get("inner"), float):
        size.bore_mm = inner
        size.basis = size.basis if size.basis == "outer" else "inner"
    return size


def _read_text(size: _Size, typed: str, unit_mm: float | None) -> None:
    text = typed.lower().replace(",", ".").replace("½", " 1/2").replace("¼", " 1/4")
    size.basis = next((b for b, said in _BASES.items() if re.search(said, text)), size.basis)
    is_inch = re.search(r"[\"”″]|\d\s*(in|inch)\b|nps", text) or size.column == "nps"
    if is_inch or re.search(r"\d\s*mm|dn|nw", text):
        unit_mm = INCH_MM if is_inch else 1.0
    wall = _WALL.search(text)
    for pattern in (_SDR, _WALL, _CLASS):
        text = pattern.sub(" ", text)
    found = _SIZE.findall(_GRADE.sub(" ", text)) or _SIZE.findall(text)
    if len(found) == 1:
        whole, fraction, plain = found[0]
        number = float(plain or int(whole or 0) + Fraction(fraction))
        if unit_mm or number >= _SMALLEST_MM:
            size.mm = without_noise(number * (unit_mm or 1.0))
            size.wall_mm = float(wall[1]) * (unit_mm or 1.0) if wall else size.wall_mm


def _settle_bases(sizes: list[_Size], is_typed: bool, report: Report) -> None:
    """Decides what a diameter is that does not say so itself."""
    said = [words(clause) for remark in report.remarks for clause in clauses(remark)]
    about = [clause for clause in said if "diameter" in clause and "not" not in clause]
    are_outer = any("outer" in clause and "inner" not in clause for clause in about)
    sdrs = {sdr for remark in report.remarks for sdr in _SDR.findall(remark.lower())}
    plastics = {size.mm for size in sizes if size.plastic and size.basis in ("", "dn")}
    are_sold_so = plastics <= _PLASTIC_MM and bool(plastics & _PLASTIC_ONLY_MM)
    guessed = []
    for size in sizes:
        if size.sdr is None and len(sdrs) == 1:
            size.sdr = float(min(sdrs))
        is_plastic_size = bool(size.plastic) and are_sold_so
        if size.basis == "dn" and (size.sdr or is_plastic_size):
            size.basis = "outer"
        elif not size.basis and (are_outer or size.sdr or size.wall_mm or is_plastic_size):
            size.basis = "outer" if is_typed or are_outer else "inner"
            guessed.append(size)
    outer = {size.mm for size in sizes if size.basis == "outer"}
    plain = [size for size in sizes if not size.basis]
    if outer & {size.mm for size in plain} and not any(size.basis == "inner" for size in sizes):
        guessed += plain  # the price list has the sizes of the pipes
        for size in plain:
            size.basis = "outer"
    if guessed:
        first = guessed[0]
        report.assume(
            f"{first.row.place.at(first.column)}: {first.mm:g} mm is the {first.basis} diameter, "
            'and likewise in other rows. To say so, name the column "Inner diameter" or '
            '"Outer diameter".'
        )


def _own_bore(size: _Size) -> float | None:
    if size.basis != "outer" or not size.mm or size.mm is UNREADABLE:
        return size.mm
    wall = size.mm / size.sdr if size.wall_mm is None and size.sdr else size.wall_mm
    return None if wall is None else without_noise(size.mm - 2 * wall)


def _look_up_bores(sizes: list[_Size], report: Report) -> None:
    """A row without a bore takes that of another row of its name or its outer diameter."""
    known: dict[str | float | None, set[float]] = {}
    for size in sizes:
        if size.bore_mm:
            names = [size.label, size.row.get("material", "")] if "inner" in size.row else []
            names += [name for name in [size.row.get("name", "")] if not name.isdigit()]
            for key in (*map(squeezed, filter(None, names)), size.basis == "outer" and size.mm):
                known.setdefault(key, set()).add(size.bore_mm)
    sdrs = {size.sdr for size in sizes if size.sdr}
    for size in sizes:
        by_name = known.get(squeezed(size.label), set())
        if size.bore_mm is not None and ("inner" in size.row or len(by_name) != 1):
            continue
        place = size.row.place.at(size.column)
        bores = by_name if len(by_name) == 1 else known.get(size.mm, set())
        if len(bores) == 1:
            (size.bore_mm,) = bores
            size.basis = "outer" if size.basis == "outer" else "inner"
        elif size.mm and (len(sdrs) == 1 or size.plastic):
            size.sdr = min(sdrs) if len(sdrs) == 1 else _THICK_WALL_SDR[size.plastic]
            size.bore_mm = _own_bore(size)
            report.warn(
                f"{size.row.place.table}: outer diameters without a wall are taken to have "
                f'SDR {size.sdr:g}. If they differ, add a column "SDR" or "Wall thickness (mm)".'
            )
        elif size.mm:
            report.faults.append(
                f"{place}: {size.mm:g} mm is an outer diameter, and the wall is not given. "
                'Add a column "Wall thickness (mm)", "SDR" or "Inner diameter (mm)".'
            )
        else:
            cause = f'"{size.label[:60]}" is not a size' if size.label else "the diameter is empty"
            report.faults.append(
                f'{place}: {cause}. Write the inner diameter, or a size such as "DN 150" or '
                '"PE 110 SDR 11".'
            )
