"""Bad input is answered with its place, its cause and its cure."""

import zipfile
from dataclasses import replace
from math import nan

import pytest

from pipeloop import formats
from pipeloop.formats import files
from pipeloop.network.case import Scenario
from pipeloop.network.errors import InputError
from pipeloop.network.validation import checked

FAULTS = [
    (
        ("pipes.csv", "p2,Gent", "p2,Gnet"),
        'pipes.csv, row 3: node "Gnet" is not in nodes.csv. Did you mean "Gent"?',
    ),
    (("demands.csv", "NA", "Paris"), 'demands.csv, row 4: node "Paris" is not in nodes.csv.'),
    (
        ("demands.csv", "-9.6", "-9.7"),
        'demands.csv, row 2: scenario "winter" is out of balance by 0.826 %',
    ),
    (("pipes.csv", "914.4", "0"), 'pipes.csv, row 3: pipe "p2": the diameter is zero.'),
    (("pipes.csv", ",4,", ",-4,"), 'pipes.csv, row 3: pipe "p2": the length is -4.'),
    (("pipes.csv", ",4,", ",1e400,"), 'pipes.csv, row 3: pipe "p2": the length is inf'),
    (("pipes.csv", ",4,", ",nan,"), 'pipes.csv, row 3: length_km is "nan", which is not a number'),
    (("pipes.csv", ",4,", ",,"), "pipes.csv, row 3: length_km is empty"),
    (("pipes.csv", "p2,Gent", "p2,"), "pipes.csv, row 3: from is empty"),
    (
        ("nodes.csv", "Gent,30", "Gent,90"),
        'nodes.csv, row 3: node "Gent": the minimum pressure, 90, is above the maximum, 80.',
    ),
    (
        ("pipes.csv", "p3,Gent,NA", "p3,Gent,007"),
        'demands.csv, row 4: the sink "NA" is not connected to any source',
    ),
    (
        ("pipes.csv", "diameter_mm", "diamter_mm"),
        'pipes.csv, row 1: the column "diameter_mm" is missing. Rename "diamter_mm"',
    ),
    (
        ("pipes.csv", "roughness_mm", "eps"),
        'pipes.csv, row 1: the column "roughness_mm" is missing',
    ),
    (("nodes.csv", "id,", "key,"), 'nodes.csv, row 1: the column "id" is missing'),
    (
        ("pipes.csv", "p3", "p1"),
        'pipes.csv, row 4: pipe "p1": this id is used twice, first in pipes.csv, row 2.',
    ),
    (("catalogue.csv", "600", "300"), "catalogue.csv, row 3: 300 mm is listed twice"),
    (("case.toml", '"gas"', '"oil"'), 'case.toml: the fluid is "oil"'),
    (("case.toml", '"gas"', "gas"), "case.toml: is not valid TOML"),
    (
        ("case.toml", '"gas"', '"gas"\n[gas]\ntemprature_k = 280'),
        'case.toml: there is no setting "gas.temprature_k" for gas. Did you mean "gas.temp',
    ),
]


@pytest.mark.parametrize(("change", "message"), FAULTS)
def test_one_mistake_gives_one_fault(town, change, message):
    town.replace(*change)
    (fault,) = town.faults()
    assert fault.startswith(message)


def test_all_faults_are_listed_together(town):
    chosen = [FAULTS[index] for index in (0, 2, 3, 6, 9, 12, 15, 18)]
    for change, _ in chosen:
        town.replace(*change)
    faults = town.faults()
    assert len(faults) == len(chosen)
    assert all(any(fault.startswith(message) for fault in faults) for _, message in chosen)


def test_a_missing_table_does_not_hide_other_faults(town):
    (town.path / "demands.csv").unlink()
    town.replace("pipes.csv", "914.4", "0")
    missing, zero = town.faults()
    assert "demands.csv is missing" in missing and "the diameter is zero" in zero


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("elements.csv", "compressor", "compresor", 'row 2: element "c1": there is no kind'),
        ("elements.csv", "bypass", "open", 'a compressor has no mode "open"'),
        ("elements.csv", "5.5,300", "5.5,", "a resistor needs either"),
        ("elements.csv", "1.1,1.8", "1.8,1.1", "the minimum ratio, 1.8, is above"),
        ("envelopes.csv", "c1,0", "c2,0", 'row 3: element "c2" is not in elements.csv'),
        ("outages.csv", "p2", "c1", 'row 2: pipe "c1" is not in pipes.csv'),
        ("outages.csv", "2030", "2031", 'row 2: scenario "2031" is not in demands.csv'),
        ("pressure_limits.csv", "35,65", "65,35", 'row 3: node "007": the minimum pressure'),
        ("pipes.csv", "7.5,link", ",link", "is no candidate"),
        ("pipes.csv", "yes,,yes,,,", "maybe,,yes,,,", 'row 3: fixed is "maybe"'),
    ],
)
def test_faults_of_the_further_tables(sample_folder, name, old, new, message):
    path = sample_folder / name
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError) as caught:
        formats.read_case(sample_folder)
    (fault,) = caught.value.faults
    assert fault.startswith(name) and message in fault


def test_a_small_imbalance_is_spread_over_the_sources_and_reported(town):
    town.replace("demands.csv", "winter,Liège,12", "winter,Liège,9.0081\nwinter,Gent,3.0027")
    case = town.read()
    expected = {"Liège": 9, "Gent": 3, "007": -9.6, "NA": -2.4}
    assert case.scenarios[0].injections == pytest.approx(expected, rel=1e-12)
    assert "out of balance by 0.09 %" in case.notes[0]
    assert checked(case) is case


def test_each_connected_part_must_balance(town):
    town.replace("pipes.csv", "p3,Gent,NA", "p3,007,NA")
    town.replace("pipes.csv", "p2,Gent,007", "p2,Gent,Liège")
    demands = "scenario,node,injection_mcm_per_day\nw,Liège,{}\nw,Gent,-5\nw,007,{}\nw,NA,-2\n"
    town.write("demands.csv", demands.format(5, 2))
    assert town.read().notes == ()
    town.write("demands.csv", demands.format(4, 3))
    assert all("in the part of the network around" in fault for fault in town.faults())


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (("pipes.csv", "914.4", "0.6"), 'pipe "p2" has a diameter of 0.6 mm'),
        (("nodes.csv", "NA,", "Total,135.5,306.2\nNA,"), 'node "Total" is not connected'),
        (("pipes.csv", "10.5", "10500"), 'pipe "p1" has a length of 10500 km'),
        (("nodes.csv", "66.2", "6620000"), 'node "Liège" has a maximum pressure of 6.62e+06 bar'),
        (("case.toml", '"gas"', '"gas"\ngas.temperature_k = 8'), "the gas has a temperature of 8"),
    ],
)
def test_implausible_values_get_a_warning(town, change, warning):
    town.replace(*change)
    (note,) = town.read().notes
    assert note.startswith(f"Warning: {warning}")


def test_a_case_built_in_python_is_checked_too(town):
    first, second, third = town.clean.pipes
    case = replace(
        town.clean,
        pipes=(replace(first, length_km=nan), replace(second, to_node="008"), third),
        scenarios=(Scenario("s", {"Liège": nan}),),
    )
    with pytest.raises(InputError) as caught:
        checked(case)
    length, node, injection = caught.value.faults
    assert length.startswith('town: pipe "p1": the length is nan')
    assert node.startswith('town: node "008" is not in the nodes.') and '"p2"' in node
    assert injection.startswith('town, scenario "s": node "Liège": the injection is nan')


def test_a_flood_of_faults_is_cut_short(town):
    rows = "".join(f"q{i},Gent,x{i},1,300,0.05\n" for i in range(1000))
    town.write("pipes.csv", town.text("pipes.csv") + rows)
    faults = town.faults()
    assert (len(faults), faults[-1]) == (201, "There are 800 more faults.")


@pytest.mark.parametrize(
    ("name", "message"),
    [("belgum", 'Did you mean "belgium"'), ("", "There is no case"), (__file__, "is not a kind")],
)
def test_what_is_no_case(name, message):
    with pytest.raises(InputError, match=message):
        formats.read_case(name)


def test_limits_on_size(town, tmp_path):
    town.write("catalogue.csv", "\n" * (files.MAX_ROWS + 1))
    assert "more than the limit of 1,000,000 rows" in town.faults()[0]
    with (town.path / "catalogue.csv").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    assert "larger than the limit of 100 MB" in town.faults()[0]
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.infolist()[0].file_size = files.MAX_FILE_BYTES + 1
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        formats.read_case(tmp_path / "big.xlsx")


@pytest.mark.parametrize("xml", ['<!DOCTYPE w [<!ENTITY a "b">]><w>&a;</w>', "<w>" * 101])
def test_limits_on_a_workbooks_xml(tmp_path, xml):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", xml)
    with pytest.raises(InputError, match="has XML entities, or XML nested more than 100 deep"):
        formats.read_case(tmp_path / "book.xlsx")


def test_a_water_source_without_a_name_is_a_fault(tmp_path):
    formats.write_case(formats.read_case("two-loop"), tmp_path)
    rows = "node,injection_min_m3_per_s,injection_max_m3_per_s\n,0,1\n"
    (tmp_path / "free_injections.csv").write_text(rows, encoding="utf-8")
    with pytest.raises(InputError, match="free_injections.csv, row 2: node is empty"):
        formats.read_case(tmp_path)
