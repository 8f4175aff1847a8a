"""Chromium, started as the panel's benchmark starts it."""

import runpy
from pathlib import Path

import pytest

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "panel.py"))
needs_chromium = pytest.mark.skipif(BENCHMARK["chromium"]() is None, reason="needs Chromium")
chromium_page, panel_page = BENCHMARK["chromium_page"], BENCHMARK["panel_page"]


def hover_tip(page, name):
    """Search for a name, which brings it to the middle of the map, and point at it."""
    page.locator(".pipeloop-map input").first.fill(name)
    tip = page.locator(".pipeloop-map .pipeloop-tip").first
    canvas = page.locator(".pipeloop-map .pipeloop-canvas").first
    for attempt in range(100):  # the map is redrawn some time after the search
        box = canvas.bounding_box()
        canvas.hover(position={"x": box["width"] / 2 + attempt % 2, "y": box["height"] / 2})
        page.wait_for_timeout(100)
        if tip.is_visible() and name in tip.inner_text().splitlines()[0]:
            return tip.inner_text()
    raise AssertionError(f"Hovering does not show {name}.")
