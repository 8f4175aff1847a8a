"""The panel in real JupyterLab, set up as the benchmark does."""

import runpy
from pathlib import Path

import pytest

import pipeloop
from pipeloop import views

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "panel.py"))


@pytest.mark.skipif(BENCHMARK["chromium"]() is None, reason="needs Chromium on the PATH")
def test_the_cost_follows_a_slider_and_a_change_of_case():
    pytest.importorskip("playwright", reason="needs Playwright")
    belgium = pipeloop.load("belgium")
    with BENCHMARK["panel_page"]("belgium") as page:
        headline = page.locator(".jupyter-widgets .pipeloop-headline")
        before = headline.inner_text()
        assert before.endswith(views.money(pipeloop.solve(belgium).cost, belgium))
        old_map = page.locator(".jupyter-widgets img[alt=Map]").element_handle()

        handle = page.locator(".pipeloop-scale .noUi-handle")
        handle.hover()
        page.mouse.down()
        box = handle.bounding_box()
        page.mouse.move(box["x"] + 30, box["y"], steps=3)
        page.mouse.up()
        page.wait_for_function("image => !image.isConnected", arg=old_map)

        scale = float(page.locator(".pipeloop-scale .widget-readout").inner_text())
        assert scale > 1
        after = headline.inner_text()
        assert after != before
        snapshot = page.locator(".pipeloop-snapshot")
        assert snapshot.count() == 1
        assert snapshot.is_hidden()
        assert after.endswith(views.money(pipeloop.solve(belgium.scaled(scale)).cost, belgium))

        # A browser sends a slider's old value when its range changes.
        for name, cost in [("new-york", None), ("two-loop", "419,000")] * 3:
            page.locator(".pipeloop-case select").select_option(label=name)
            page.locator(".jupyter-widgets p", has_text=f"{name} · ").wait_for()
            page.wait_for_timeout(500)
            page.locator(".pipeloop-stale").wait_for(state="detached")
            assert page.locator(".pipeloop-scale .widget-readout").inner_text() == "1.00"
            assert "What if" not in page.locator(".jupyter-widgets .pipeloop").text_content()
            assert cost is None or cost in headline.inner_text()
