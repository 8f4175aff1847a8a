"""The HTML report in Chromium, with no network."""

from dataclasses import replace

import pytest

from pipeloop import views
from support.browser import chromium_page, hover_tip, needs_chromium

pytest.importorskip("playwright", reason="needs Playwright")
TITLE = "</script><script>document.title = 'ran'</script><img src=x>"


@needs_chromium
def test_the_map_is_searched_zoomed_and_hovered_and_names_stay_text(odd_result, tmp_path):
    case = replace(odd_result.case, name=TITLE, currency="</script>@x")
    result = replace(odd_result, problem=replace(odd_result.problem, case=case))
    views.write_report(result, tmp_path / "report.html")
    with chromium_page() as (page, problems):
        page.goto((tmp_path / "report.html").as_uri())
        page.locator("body.has-map").wait_for()
        assert page.title() == f"{TITLE} · pipeloop"
        assert page.locator("img[alt^=Map]").is_hidden()

        assert hover_tip(page, "<b>&").splitlines()[:2] == ["node <b>&", "supply 8 mcm/day"]
        assert "minimum 40 bar" in hover_tip(page, "=1+1")
        tip = hover_tip(page, "=2+2")
        assert "1 loop on 75 %, 500 mm: 75 </script>@x" in tip
        assert "flow 8 → 8 mcm/day" in tip

        page.locator(".pipeloop-map input").fill("nowhere")
        assert page.locator(".pipeloop-found").inner_text() == "Nothing has this name."
        canvas = page.locator(".pipeloop-canvas")
        near = canvas.screenshot()
        page.get_by_title("Zoom out").click()
        page.wait_for_timeout(500)
        assert canvas.screenshot() != near
        assert problems == []
