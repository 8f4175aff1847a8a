"""The panel in real JupyterLab, with no network beyond its own server."""

import json

import pytest
from openpyxl import load_workbook

import pipeloop
from pipeloop import formats, views
from support.browser import hover_tip, needs_chromium, panel_page

pytest.importorskip("playwright", reason="needs Playwright")


@needs_chromium
def test_a_slider_a_change_of_case_an_upload_and_the_downloads(odd_case, tmp_path):
    belgium = pipeloop.load("belgium")
    with panel_page("belgium") as (page, problems):
        headline = page.locator(".jupyter-widgets .pipeloop-headline")

        def wait_for(name):
            page.locator(".jupyter-widgets p", has_text=f"{name} · ").wait_for()
            page.wait_for_timeout(800)  # for a value that the browser might send back
            page.locator(".pipeloop-stale").wait_for(state="detached")

        before = headline.inner_text()
        assert before.endswith(views.money(pipeloop.solve(belgium).cost, belgium))
        assert "minimum 50 bar" in hover_tip(page, "Blaregnies")
        assert page.locator(".pipeloop-snapshot").count() == 1
        assert page.locator(".pipeloop-snapshot").is_hidden()

        handle = page.locator(".pipeloop-scale .noUi-handle")
        handle.hover()
        page.mouse.down()
        box = handle.bounding_box()
        page.mouse.move(box["x"] + 30, box["y"], steps=3)
        page.mouse.up()
        headline.filter(has_not_text=before).wait_for()
        wait_for("belgium")
        scale = float(page.locator(".pipeloop-scale .widget-readout").inner_text())
        assert scale > 1
        cost = pipeloop.solve(belgium.scaled(scale)).cost
        assert headline.inner_text().endswith(views.money(cost, belgium))

        # A browser sends a slider's old value when its range changes.
        for name, cost in [("two-loop", "419,000"), ("belgium", before)] * 2:
            page.locator(".pipeloop-case select").select_option(label=name)
            wait_for(name)
            assert cost in headline.inner_text()
            assert "What if" not in page.locator(".jupyter-widgets .pipeloop").last.text_content()

        formats.write_case(odd_case, tmp_path / "mine.xlsx")
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload (").click()
        chooser.value.set_files(tmp_path / "mine.xlsx")
        wait_for("<i>odd</i>")
        assert "costs 200" in headline.inner_text()
        assert hover_tip(page, "<b>&").startswith("node <b>&")

        files = {}
        for label in ("Report", "Workbook", "Design"):
            with page.expect_download() as download:
                page.get_by_role("button", name=label, exact=True).click()
            files[label] = tmp_path / download.value.suggested_filename
            download.value.save_as(files[label])
        assert "costs 200" in files["Report"].read_text(encoding="utf-8")
        assert load_workbook(files["Workbook"]).sheetnames[0] == "Decision"
        assert json.loads(files["Design"].read_bytes())["cost"] == 200
        assert [problem for problem in problems if problem.startswith("request")] == []
