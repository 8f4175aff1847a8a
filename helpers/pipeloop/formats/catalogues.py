"""Catalogues from a file or by name."""

from dataclasses import replace
from pathlib import Path

from pipeloop.formats import schema, sizes
from pipeloop.formats.assembly import parts
from pipeloop.formats.case_reading import require_one_law
from pipeloop.formats.money import settle_currency
from pipeloop.formats.records import records
from pipeloop.formats.report import Report
from pipeloop.formats.tables import read_table
from pipeloop.network.case import Case
from pipeloop.network.catalogue import Catalogue, Size, illustrative_catalogue
from pipeloop.network.errors import InputError
from pipeloop.network.validation import Places, catalogue_faults, did_you_mean, warnings

NAMES = ("identical", "li-2023")
_MADE_UP = "The prices of identical loops are illustrative, as the case has no catalogue."


def read_catalogue(file_or_name: str | Path, case: Case) -> Catalogue:
    """A table of sizes for the case's fluid, or the rule `identical` or `li-2023`."""
    catalogue = with_catalogue(case, file_or_name).catalogue
    assert catalogue is not None
    return catalogue


def with_catalogue(case: Case, catalogue: str | Path | Catalogue) -> Case:
    """The case with another catalogue, with that one's currency and the warnings about it."""
    report = Report()
    places = Places("The catalogue")
    if isinstance(catalogue, Catalogue):
        currency = case.currency
    elif str(catalogue).lower() == "li-2023":
        catalogue, currency = Catalogue(rule="li-2023"), ""
    elif str(catalogue).lower() == "identical":
        own = case.catalogue.sizes if case.catalogue else ()
        report.notes += [] if own else [_MADE_UP]
        prices = own or illustrative_catalogue(case.fluid).sizes
        catalogue, currency = Catalogue(prices, "identical"), case.currency if own else ""
    else:
        catalogue, currency = _read_file(Path(catalogue), case, places, report)
    report.faults += catalogue_faults(catalogue, places)
    report.raise_faults()
    if any(arc.build_cost is not None for arc in case.arc_by_id.values()):
        currency = currency or case.currency
    return with_fresh_warnings(case, replace(case, catalogue=catalogue, currency=currency), report)


def with_fresh_warnings(old: Case, new: Case, report: Report) -> Case:
    """The new case with the report's notes, and its own warnings in place of the old case's."""
    stale = set(warnings(old))
    kept = [note for note in old.notes if note not in stale]
    return replace(new, notes=tuple(dict.fromkeys((*kept, *report.notes, *warnings(new)))))


def _read_file(path: Path, case: Case, places: Places, report: Report) -> tuple[Catalogue, str]:
    if not path.exists():
        raise InputError(
            f'There is no catalogue "{path}".{did_you_mean(str(path), NAMES)} '
            f"Give a file, or one of: {', '.join(NAMES)}."
        )
    columns = schema.columns_of(case.fluid)["catalogue"]
    table = read_table(path, tuple(columns.values()), report)
    if not table.usable:
        report.raise_faults()
    places.tables["catalogue"] = table.name
    rows = records(table, columns)
    places.rows |= {("catalogue", index): row.place for index, row in enumerate(rows)}
    require_one_law(rows, report)
    sizes.set_bores([(rows, table)], "diameter_mm" not in table.titles.values(), report)
    return Catalogue(tuple(parts(Size, rows))), settle_currency("", [table], report)
