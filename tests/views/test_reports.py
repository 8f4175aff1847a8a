import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from openpyxl import load_workbook
from pytest import approx

import pipeloop
from pipeloop import InputError, formats, views
from pipeloop.network import Node
from pipeloop.network.units import Unit
from pipeloop.views.before_after import compare
from pipeloop.views.export import summary
from support.small_cases import WATER_RESISTANCE, network, water_pipe

PSI_M = 0.70307
NAMES = ("<b>&", "$x_1$", "=1+1")


class Page(HTMLParser):
    """What a reader sees, and what the page would load."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.links = "", set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data if self.lasttag != "script" else ""


def page_of(result, folder):
    views.write_report(result, folder / "a report.html")
    return Page((folder / "a report.html").read_text(encoding="utf-8"))


def book_of(result, folder):
    views.write_report(result, folder / "a report.xlsx")
    return load_workbook(folder / "a report.xlsx")


def test_the_page_is_self_contained_and_names_stay_text(odd_result, tmp_path):
    page = page_of(odd_result, tmp_path)
    assert all(name in page.text for name in (*NAMES, "<i>odd</i>", "Total: 175"))
    assert all(title in page.text for title in ("Bill", "Map", "Pressure margins", "Assumptions"))
    assert not page.tags & {"i", "link"}
    assert [link[:15] for link in page.links] == ["data:image/png;"] * 3


def test_the_summary_gives_mathjax_nothing_to_typeset(odd_result):
    html = views.summary_html(odd_result)
    assert all(name in Page(html).text for name in NAMES)
    assert not re.search(r"(\$|&#36;)[^<]*(\$|&#36;)", html)


def test_an_unproven_design_is_not_called_the_cheapest(odd_result):
    text = Page(views.summary_html(odd_result)).text
    assert "best design found" in text
    assert "gap 14.3 %" in text
    assert "cheapest" not in text


def test_the_workbook_holds_numbers_text_and_pictures(odd_result, tmp_path):
    book = book_of(odd_result, tmp_path)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.value for cell in cells} >= set(NAMES)
    assert "f" not in {cell.data_type for cell in cells}
    assert [row[-1] for row in book["bill"].values] == ["cost", 100, 75]
    assert len(book["map"]._images) == 2


def test_an_infeasible_result_names_its_shortfalls(odd_case, tmp_path):
    result = pipeloop.solve(odd_case.scaled(10))
    page = page_of(result, tmp_path)
    assert "Limits that cannot be held" in page.text
    assert not re.search(r"\bnan\b", page.text, re.IGNORECASE)
    assert list(book_of(result, tmp_path)["shortfalls"].values)[1][1] == "=1+1"


def test_an_undecided_result_claims_nothing(odd_result, tmp_path):
    result = replace(odd_result, status="unknown", cost=None, design=None, states={})
    assert "Undecided" in page_of(result, tmp_path).text
    assert ("cost", None) in book_of(result, tmp_path)["summary"].values


def test_settings_are_listed(tmp_path):
    result = pipeloop.solve("belgium-a1", "candidates")
    assert "Settings" in page_of(result, tmp_path).text
    assert book_of(result, tmp_path)["settings"].max_row == 1 + len(result.settings) > 1


def test_a_plan_shows_its_measures_steps_and_scope(tmp_path):
    from pipeloop import planning

    result = planning.plan(pipeloop.load("belgium").scaled(0.6))
    text = page_of(result, tmp_path).text
    assert result.extras["measures"][0]["description"] in text
    assert result.extras["status_scope"] in text
    assert "cheapest design" not in text
    assert book_of(result, tmp_path)["steps"].max_row == 1 + len(result.extras["steps"])


@pytest.fixture
def village():
    """A kilometre of 300 mm pipe must be looped. The user thinks in feet, inches, psi and gpm."""
    nodes = [Node("tank", 70, 70, height_m=60), Node("school", 69, 70, height_m=30)]
    flow = (2 / WATER_RESISTANCE) ** (1 / 1.852)  # which loses 2 m
    case = network(
        "water", [water_pipe("main", "tank", "school")], {"tank": flow, "school": -flow}, nodes
    )
    units = {
        "pressure": Unit("psi", PSI_M, "ground"),
        "drop": Unit("ft", 0.3048),
        "flow": Unit("gpm", 6.30902e-5),
        "length": Unit("ft", 0.0003048),
        "diameter": Unit("in", 25.4),
        "velocity": Unit("ft/s", 0.3048),
    }
    return pipeloop.solve(replace(case, units=units, currency="USD"))


def test_the_new_sheets_come_first_in_the_users_units(village, tmp_path):
    book = book_of(village, tmp_path)

    def first_row(sheet):
        return dict(zip(*list(book[sheet].values)[:2], strict=True))

    assert book.sheetnames[:3] == ["Decision", "What to build", "By diameter"]
    assert first_row("By diameter") == approx(
        {"diameter (in)": 300 / 25.4, "length (ft)": 1000 / 0.3048, "cost (USD)": 0.5}
    )
    loss_m = 2 * 0.5**1.852  # the twin takes half of the flow
    node, pipe = first_row("Nodes before and after"), first_row("Pipes before and after")
    assert node["node"] == "school"
    assert node["minimum (psi)"] == approx(39 / PSI_M)
    assert node["pressure before (psi)"] == approx(38 / PSI_M)
    assert node["pressure after (psi)"] == approx((40 - loss_m) / PSI_M)
    speed = village.case.scenarios[0].total / (math.pi * 0.15**2) / 0.3048
    assert [pipe[f"velocity {when} (ft/s)"] for when in ("before", "after")] == approx(
        [speed, speed / 2]
    )
    assert pipe["loss after (ft)"] == approx(loss_m / 0.3048, rel=1e-4)
    assert [row[0] for row in book["Critical path"].values] == ["node", "tank", "school"]
    assert first_row("bill")["length_km"] == 1
    assert first_row("pressures")["head_min_m"] == 70


def test_the_terminal_and_the_page_lead_with_the_decision_in_those_units(village, tmp_path):
    for text in (summary(village), page_of(village, tmp_path).text):
        parts = ("cost (USD)", "By diameter", "What binds", "Before: limits are", "Critical path")
        assert sorted(parts, key=text.index) == list(parts)
        assert all(word in text for word in ("11.811", "3,280.8", "psi", "ft/s"))
        assert not re.search(r"\b(mm|km|m/s)\b", text)


def test_the_critical_path_follows_the_largest_inflow_to_the_tightest_node():
    pipes = [
        water_pipe("wide", "a", "b"),
        water_pipe("narrow", "a", "c", diameter_mm=100),
        water_pipe("back", "c", "b", length_km=2),
    ]
    case = network("water", pipes, {"a": 0.1, "c": -0.1}, [Node("a", 70, 70)])
    path = compare(case).critical_path
    assert path == [("a", None, 0), ("b", "wide", 1), ("c", "back", 3)]
    assert views.plot_profile(case).lines[0].get_xdata().tolist() == [0, 1, 3]


def test_a_stored_notebook_gets_the_static_map_and_no_library(odd_result):
    bundle = views.InteractiveMap(odd_result)._repr_mimebundle_()
    assert bundle["image/png"].startswith(b"\x89PNG")
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert len(str(bundle)) < 200_000


def test_a_report_never_replaces_a_case(odd_result, tmp_path):
    formats.write_case(odd_result.case, tmp_path / "mine.xlsx")
    with pytest.raises(InputError, match="holds a case"):
        views.write_report(odd_result, tmp_path / "mine.xlsx")
    with pytest.raises(InputError, match="End it in .html or .xlsx"):
        views.write_report(odd_result, tmp_path / "report.pdf")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.xlsx"]
