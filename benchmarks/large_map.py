"""How long a report of 10,000 pipes takes to write and open, and its map to zoom and search.

python benchmarks/large_map.py [REPORT.html]
"""

import runpy
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import pipeloop
from pipeloop import views
from pipeloop.network import Case, Node, Pipe, Scenario, Water

SIDE = 72  # of a square grid, which then has 10,224 pipes
# The milliseconds from an action to the third frame after it, when Bokeh has painted.
TIMED = """async (action) => {
  const started = performance.now();
  eval(action);
  for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame);
  return performance.now() - started;
}"""
ACTIONS = {
    "zoom in": "document.querySelector('[title=\"Zoom in\"]').click()",
    "search": "const box = document.querySelector('input'); box.value = 'n40-40'; box.oninput()",
    "whole network": "document.querySelector('[title^=Show]').click()",
}


def grid() -> Case:
    places = list(product(range(SIDE), repeat=2))
    nodes = [Node(f"n{x}-{y}", 30 if x + y else 80, 80, x, y) for x, y in places]
    pipes = [
        Pipe(f"{side}{x}-{y}", f"n{x}-{y}", f"n{x + dx}-{y + dy}", 0.1, 150, 120)
        for x, y in places
        for side, dx, dy in (("east", 1, 0), ("north", 0, 1))
        if max(x + dx, y + dy) < SIDE
    ]
    demands = {node.id: -3e-5 for node in nodes[1:]}
    scenario = Scenario("base", {nodes[0].id: -sum(demands.values()), **demands})
    return Case("grid", Water(), tuple(nodes), tuple(pipes), (scenario,))


def main(report: Path) -> None:
    result = pipeloop.simulate(grid())
    started = time.process_time()
    views.write_report(result, report)
    print(f"{len(result.case.pipes):,} pipes, {report.stat().st_size / 1e6:.1f} MB")
    print(f"write: {time.process_time() - started:.1f} CPU s")
    with runpy.run_path(str(Path(__file__).with_name("panel.py")))["chromium_page"]() as (page, _):
        started = time.perf_counter()
        page.goto(report.resolve().as_uri())
        page.locator("body.has-map").wait_for()
        print(f"open: {time.perf_counter() - started:.1f} s")
        page.locator("#map").scroll_into_view_if_needed()
        for name, action in ACTIONS.items():
            page.wait_for_timeout(1000)
            print(f"{name}: {page.evaluate(TIMED, action) / 1000:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]) if sys.argv[1:] else Path(folder, "grid.html"))
