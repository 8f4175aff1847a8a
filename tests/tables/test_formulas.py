"""A formula counts with its computed value, and one without such a value is never 0."""

import zipfile

import openpyxl
import pytest

from pipeloop import formats
from pipeloop.network.errors import InputError


def with_formula(town, path, sheet, cell, stored, asks_for_calculation):
    """The town as a workbook, with one formula as this or that program stores it."""
    formats.write_case(town.clean, path)
    book = openpyxl.load_workbook(path)
    book[sheet][cell] = "=1*2"
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            xml = xml.replace("<v></v>", "<v/>").replace("<v />", "<v/>")
            xml = xml.replace("><f>1*2</f><v/>", stored)
            if not asks_for_calculation:
                xml = xml.replace('fullCalcOnLoad="1"', "")
            archive.writestr(name, xml)
    return path


@pytest.mark.parametrize(
    ("stored", "asks_for_calculation"),
    [("><f>1*2</f><v/>", True), ("><f>1*2</f><v>0</v>", True), ("><f>1*2</f>", False)],
    ids=["openpyxl", "XlsxWriter", "no value"],
)
def test_a_formula_that_a_script_wrote_is_named(town, tmp_path, stored, asks_for_calculation):
    path = with_formula(town, tmp_path / "a.xlsx", "nodes", "B3", stored, asks_for_calculation)
    with pytest.raises(InputError, match=r"sheet nodes, row 3 \(cell B3\): .* computed value"):
        formats.read_case(path)


@pytest.mark.parametrize(("value", "asks_for_calculation"), [(0, False), (2, False), (2, True)])
def test_a_computed_value_counts(town, tmp_path, value, asks_for_calculation):
    stored = f"><f>1*2</f><v>{value}</v>"
    path = with_formula(town, tmp_path / "a.xlsx", "nodes", "B3", stored, asks_for_calculation)
    assert formats.read_case(path).node_by_id["Gent"].pressure_min == value


def test_a_formula_that_gives_empty_text_is_an_empty_cell(town, tmp_path):
    stored = ' t="str"><f>1*2</f><v></v>'
    with pytest.raises(InputError, match="length_km is empty"):
        formats.read_case(with_formula(town, tmp_path / "a.xlsx", "pipes", "D2", stored, False))


def test_a_formula_that_is_not_read_does_no_harm(town, tmp_path):
    path = with_formula(town, tmp_path / "a.xlsx", "nodes", "F3", "><f>1*2</f><v>0</v>", True)
    assert formats.read_case(path) == town.clean
