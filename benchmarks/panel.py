"""How long the what-if panel takes from a slider's move to the new cost and pictures.

    python benchmarks/panel.py [CASE] [--browser]

With --browser the time is taken in Chromium on a real JupyterLab, and needs Playwright.
"""

import argparse
import os
import re
import secrets
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

SCALES = (0.6, 0.7, 0.8, 0.9, 1.1, 1.2, 1.3, 1.5, 2.0, 2.5, 3.0)
PATIENCE_S = 300
CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
STOPWATCH = """() => {
  let pressed;
  addEventListener("keydown", () => ([pressed, window.takenMs] = [performance.now(), null]), true);
  const drawn = () => requestAnimationFrame(() => (window.takenMs = performance.now() - pressed));
  const map = document.querySelector("[data-drawn]");
  new MutationObserver(drawn).observe(map, { attributeFilter: ["data-drawn"] });
}"""


def chromium() -> str | None:
    return next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)


@contextmanager
def jupyterlab(folder: Path) -> Iterator[tuple[int, str]]:
    """The port and token of a server on loopback that touches none of the user's settings."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex(16)
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = {name: str(folder / f".{name}") for name in private}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.news_url=None"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    log = folder / ".log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | environment | {"JUPYTER_TOKEN": token},
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + PATIENCE_S
        while b"is running at" not in log.read_bytes():
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(log.read_text(encoding="utf-8", errors="replace"))
            time.sleep(0.1)
        yield port, token
    finally:
        server.terminate()  # it ends its kernels
        server.wait(PATIENCE_S)


@contextmanager
def chromium_page(server: str | None = None) -> Iterator[tuple[Any, list[str]]]:
    """A Playwright page that reaches files and one server alone, and a list of what went wrong."""
    from playwright.sync_api import sync_playwright

    def refuse(route: Any) -> None:
        problems.append(f"request to {route.request.url}")
        route.abort()

    problems: list[str] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1500, "height": 1200})
        page.set_default_timeout(1000 * PATIENCE_S)
        page.route(re.compile(f"^https?://(?!{re.escape(server or '/')})"), refuse)
        page.on("pageerror", lambda error: problems.append(f"error {error}"))
        yield page, problems
        browser.close()


@contextmanager
def panel_page(case: str) -> Iterator[tuple[Any, list[str]]]:
    """The same, once the panel shows its first answer."""
    import nbformat

    cell = nbformat.v4.new_code_cell(f"from pipeloop import views\nviews.Panel({case!r})")
    notebook = nbformat.v4.new_notebook(cells=[cell])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        nbformat.write(notebook, Path(folder, "panel.ipynb"))
        with (
            jupyterlab(Path(folder)) as (port, token),
            chromium_page(f"127.0.0.1:{port}/") as (page, problems),
        ):
            page.goto(f"http://127.0.0.1:{port}/lab/tree/panel.ipynb?token={token}")
            page.get_by_text("(ipykernel) | Idle").wait_for()
            page.locator(".jp-Cell .cm-content").first.click()
            page.keyboard.press("Shift+Enter")
            failure = page.locator(".pipeloop-error, [data-mime-type$='jupyter.stderr']")
            page.locator("[data-drawn]").or_(failure).first.wait_for()
            if failure.count():
                raise RuntimeError(failure.first.inner_text())
            page.locator(".pipeloop-snapshot").wait_for(state="attached")
            yield page, problems


def times_in_browser(case: str) -> Iterator[float]:
    """From the key press to the frame after the new map, by the browser's own clock."""
    with panel_page(case) as (page, _):
        page.evaluate(STOPWATCH)
        readout = page.locator(".pipeloop-scale .widget-readout")
        for scale in SCALES:
            readout.fill(str(scale))
            readout.press("Enter")
            yield page.wait_for_function("window.takenMs").json_value() / 1000
            page.wait_for_timeout(500)


def times_in_kernel(case: str) -> Iterator[float]:
    from pipeloop import views

    panel = views.Panel(case)
    panel.wait()
    for scale in SCALES:
        started = time.perf_counter()
        panel._controls.scale.value = scale
        if panel.wait() is None:
            raise RuntimeError(f"The panel has no answer at scale {scale}.")
        yield time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="belgium")
    parser.add_argument("--browser", action="store_true")
    arguments = parser.parse_args()
    if arguments.browser and chromium() is None:
        parser.error("--browser needs Chromium on the PATH")
    case = str(Path(arguments.case).resolve()) if Path(arguments.case).exists() else arguments.case
    seconds = list((times_in_browser if arguments.browser else times_in_kernel)(case))
    for scale, taken in zip(SCALES, seconds, strict=True):
        print(f"demand x {scale:.1f}: {taken:.2f} s")
    print(f"median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
