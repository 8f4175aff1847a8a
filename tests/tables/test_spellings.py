"""A table as people save or type it gives the same case as a clean one."""

import unicodedata
from dataclasses import replace

import openpyxl
import pytest

from pipeloop import formats
from pipeloop.network.errors import InputError

TABLES = ("nodes.csv", "pipes.csv", "demands.csv", "catalogue.csv")


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def quoted(text):
    return "\n".join(",".join(f'"{c}"' for c in line.split(",")) for line in text.splitlines())


SPELLINGS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": lambda text: quoted(text).replace(".", ","),
    "separator hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "capitals": header(str.upper),
    "words": header(lambda line: line.replace("_", " ").title()),
    "spaces": lambda text: text.replace(",", " ,\u00a0").replace("\n", " \n"),
    "zero-width spaces": lambda text: text.replace(",", "\u200b,"),
    "title": lambda text: "Network, as of 2024; draft\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "empty columns": lambda text: "," + text.replace("\n", ",\n,"),
    "extra column": lambda text: text.replace("\n", ",remark\n"),
    "no units below the header": header(lambda line: line + "\n,-"),
    "comment": lambda text: text + "# checked in May\n",
    "loose accents": lambda text: unicodedata.normalize("NFD", text),
    "minus sign": lambda text: text.replace("-", "\N{MINUS SIGN}"),
}


def assert_unchanged(town):
    assert replace(town.read(), notes=()) == town.clean


def test_ids_stay_text(town):
    assert [node.id for node in town.clean.nodes] == ["Liège", "Gent", "007", "NA"]
    assert town.clean.notes == ()


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling(town, spelling):
    for name in TABLES:
        town.write(name, SPELLINGS[spelling](town.text(name)))
        assert_unchanged(town)


def test_a_cyrillic_code_page_is_detected_and_reported(town):
    for name in TABLES:
        text = town.text(name).replace("Liège", "Нижний Новгород").replace("Gent", "Москва")
        town.write(name, text.encode("cp1251"))
    case = town.read()
    assert [node.id for node in case.nodes][:2] == ["Нижний Новгород", "Москва"]
    assert any("nodes.csv is not UTF-8 and was read as cp1251" in note for note in case.notes)


def test_letter_case_of_references_files_and_settings(town):
    town.replace("pipes.csv", "Gent", "GENT")
    town.replace("demands.csv", "winter,NA", "Winter,NA")
    town.write("case.toml", 'Format = 1\nName = "town"\nFluid = "Gas"\n'.encode("utf-16"))
    (town.path / "nodes.csv").rename(town.path / "Nodes.CSV")
    assert_unchanged(town)


def test_scenarios_that_differ_only_in_letter_case_stay_apart(town):
    town.write("demands.csv", town.text("demands.csv") + "Winter,Liège,1\nWinter,NA,-1\n")
    assert [scenario.total for scenario in town.read().scenarios] == [12, 1]


def test_units_in_a_row_of_their_own(town):
    town.replace("pipes.csv", "diameter_mm,roughness_mm", "diameter,roughness_mm\n,,,km,[mm],mm")
    assert town.read() == town.clean
    town.replace("pipes.csv", ",km,", ",m,")
    assert any('length_km is "m"' in fault for fault in town.faults())


def test_other_units(town):
    town.write(
        "pipes.csv",
        "Pipe ID,From node,To node,Length (m),Diameter in cm,Roughness [µm]\n"
        "p1,Liège,Gent,10 500,120,50\np2,Gent,007,4000,91.44,50\np3,Gent,NA,1125,30.48,50\n",
    )
    town.write(
        "nodes.csv",
        "node,pressure_min_barg,Max. pressure (MPa)\n"
        "Liège,48.98675,6.62\nGent,28.98675,8\n007,28.98675,8\nNA,24.48675,8\n",
    )
    town.write(
        "demands.csv",
        "scenario,node,Injection (1000 m³/h)\nwinter,Liège,500\nwinter,007,-400\nwinter,NA,-100\n",
    )
    assert_unchanged(town)


@pytest.mark.parametrize(
    ("title", "per_km", "currency"),
    [
        ("Unit-Cost ($/ft)", 1e4, "$"),
        ("cost_eur_per_m", 3048, "EUR"),
        ("Price per km (M€)", 3.048, "M€"),
        ("cost [k€ per mile]", 3.048 / 1.609344, "k€"),
    ],
)
def test_prices_and_their_currency(town, title, per_km, currency):
    town.write("catalogue.csv", f"diameter_in,{title}\n36,3.048\n")
    case = town.read()
    (size,) = case.catalogue.sizes
    assert (size.diameter_mm, case.currency) == (914.4, currency)
    assert size.cost_per_km == pytest.approx(per_km)


@pytest.mark.parametrize("title", ["length", "Length (furlong)"])
def test_a_unit_is_never_assumed(town, title):
    town.replace("pipes.csv", "length_km", title)
    (fault,) = town.faults()
    assert fault.startswith(f'pipes.csv, row 1: the unit of column "{title}" is missing or unknown')


@pytest.mark.parametrize(
    "text",
    ["diameter_mm;cost_per_km\n1.200;5\n", 'diameter_mm,cost_per_km\n"1,200",5\n'],
)
def test_an_ambiguous_number_is_named(town, text):
    town.write("catalogue.csv", text)
    (fault,) = town.faults()
    assert fault.startswith("catalogue.csv, row 2: diameter_mm")
    assert "ambiguous: it may be 1.2 or 1200" in fault


def test_other_numbers_settle_the_decimal_mark(town):
    town.write("catalogue.csv", "diameter_mm;cost_per_km\n1.200;2,5\n1.400;1.234,5\n")
    case = town.read()
    assert [(s.diameter_mm, s.cost_per_km) for s in case.catalogue.sizes] == [
        (1200, 2.5),
        (1400, 1234.5),
    ]
    assert '"1.400" was read as 1400' in case.notes[0]


def test_an_unquoted_decimal_comma_is_not_taken_for_two_cells(town):
    town.replace("catalogue.csv", "0.777", "0,777")
    assert "row 2: has 3 cells, but the header 2" in town.faults()[0]


def test_a_stray_quote_does_not_swallow_rows(town):
    town.write("catalogue.csv", 'diameter_mm;cost_per_km;remark\n300;1;"two\nlines"\n600;2;\n')
    assert len(town.read().catalogue.sizes) == 2
    town.write("catalogue.csv", 'diameter_mm;cost_per_km;remark\n300;1;"old\n600;2;\n')
    assert "a quote in row 2 runs on into the rows below" in town.faults()[0]


def test_what_is_not_used_is_reported(town):
    town.replace("pipes.csv", "roughness_mm", "roughness_mm,cost_fator")
    town.write("element.csv", "id\n")
    assert town.read().notes == (
        'The file "element.csv" is not used. Did you mean "elements"?',
        'pipes.csv, row 1: the column "cost_fator" is not used. Did you mean "cost_factor"?',
    )


def test_a_workbook_edited_by_hand(town, tmp_path):
    path = tmp_path / "town.xlsx"
    formats.write_case(town.clean, path)
    book = openpyxl.load_workbook(path)
    book["pipes"]["D2"] = "10,5"
    book["pipes"].insert_rows(1, 2)
    book["pipes"]["A1"] = "Our pipes"
    book["nodes"].title = "Nodes "
    book.save(path)
    assert formats.read_case(path) == town.clean
    book["demands"]["B3"] = 7
    book.save(path)
    with pytest.raises(
        InputError, match=r'demands, row 3 \(cell B3\): node "7" .* Did you mean "007"'
    ):
        formats.read_case(path)
    book["pipes"]["D4"] = "=21/2"
    book.save(path)
    with pytest.raises(InputError, match=r"sheet pipes, row 4 \(cell D4\): .* computed value"):
        formats.read_case(path)


def test_a_comment_may_hold_a_comma(town):
    town.write("pipes.csv", town.text("pipes.csv") + "# checked in May, June and July\n")
    assert town.read() == town.clean


@pytest.mark.parametrize("mark", ["#", "# "])
def test_a_row_that_looks_commented_out_counts_and_gets_a_warning(town, mark):
    town.write("pipes.csv", town.text("pipes.csv") + f"{mark}p4,007,NA,2,300,0.05\n")
    case = town.read()
    assert [pipe.id for pipe in case.pipes] == ["p1", "p2", "p3", f"{mark}p4"]
    assert any(note.startswith(f'Warning: "{mark}p4"') for note in case.notes)


def test_faults_name_a_guessed_code_page(town):
    town.write("pipes.csv", town.text("pipes.csv").encode("cp850"))
    unknown, cause = town.faults()
    assert 'Did you mean "Liège"?' in unknown
    assert cause.startswith("pipes.csv is not UTF-8")


@pytest.mark.parametrize(
    ("title", "unit", "bar"), [("pressure_min", "kPa", 0.4), ("pressure_min_bar", "bar", 40)]
)
def test_a_row_of_units_completes_a_header(town, tmp_path, title, unit, bar):
    (tmp_path / "low.csv").write_text(f"node,{title}\n,{unit}\nGent,40\n", encoding="utf-8")
    assert town.read(min_pressure=tmp_path / "low.csv").node_by_id["Gent"].pressure_min == bar


def test_a_row_of_units_does_not_overrule_a_header(town, tmp_path):
    (tmp_path / "low.csv").write_text("node,pressure_min_bar\n,kPa\nGent,40\n", encoding="utf-8")
    assert any('"kPa"' in fault for fault in town.faults(min_pressure=tmp_path / "low.csv"))
