"""The what-if panel: choose a case, move sliders, and see map, pressures and cost follow."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from inspect import signature
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Timer
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from pipeloop import api, formats
from pipeloop.formats import downloads
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Progress
from pipeloop.network.problem import TASKS, Problem
from pipeloop.progress import describe
from pipeloop.results.markup import details_html, escape, list_html, verdict_html
from pipeloop.results.result import Result, relative_gap
from pipeloop.verify.certify import certify
from pipeloop.views import panel_controls
from pipeloop.views.export import write_result
from pipeloop.views.panel_controls import NETWORK_SUFFIXES, Controls, Question, control
from pipeloop.views.pictures import image_html, map_png, png
from pipeloop.views.pressures import plot_pressures
from pipeloop.views.theme import RED
from pipeloop.views.widgets import Downloads, MapWidget

PICTURE_INCHES = (5.8, 4.4)
DPI = 110
FIRST_ANSWER_SECONDS = 3.0
QUICK_S = 0.3  # a quicker solve shows no progress, whose drawing would only delay its answer
PREVIEW_EVERY_S = 1.0  # of the search, between two drawings of its best design
DOWNLOADS = [("Report", ".html"), ("Workbook", ".xlsx"), ("Design", ".json")]
STYLE = """<style>
.pipeloop th, .pipeloop td { padding: 0 10px; line-height: 1.7 }
.pipeloop li { line-height: 1.4 }
.pipeloop-stale { opacity: 0.45 }
.pipeloop-snapshot { display: none }
</style>"""


class Panel:
    """Show it as a cell's last line. `result` is the answer on display, or None.

    Solves run in a thread, so the sliders and the Stop button keep working. `options` go to
    `pipeloop.solve`.
    """

    def __init__(
        self, case: Case | str | Path = "belgium", task: str = "loop", **options: Any
    ) -> None:
        own = sorted(options.keys() & {"max_loops", "progress", "stop", "scenario", "scale"})
        if own:
            raise InputError(f"The panel has its own control for: {', '.join(own)}. Leave it out.")
        loaded = api.load(case)
        arguments.choice("task", task, TASKS)
        self.result: Result | None = None
        for_loading = options.keys() & signature(api.load).parameters.keys()
        self._load_options = {name: options.pop(name) for name in for_loading}
        self._options = options
        self._uploads: list[Case] = []
        self._worker = ThreadPoolExecutor(max_workers=1, thread_name_prefix="pipeloop-panel")
        self._stop = Event()
        self._build(loaded)
        self._open(loaded, task)

    def wait(self, seconds: float | None = None) -> Result | None:
        """The answer to the controls as they stand, or None if it takes longer or there is none."""
        return self.result if wait([self._job], seconds).done else None

    def cancel(self) -> None:
        """End the running solve, and show the best design so far."""
        self._stop.set()

    def _build(self, case: Case) -> None:
        names = [*formats.case_names(), *filter(formats.is_available, downloads.benchmarks())]
        others = [(name, name) for name in dict.fromkeys(names) if name != case.name]
        self._menu = control(widgets.Dropdown, "case", "case", options=[(case.name, case), *others])
        self._menu.observe(lambda change: self._load(partial(api.load, change.new)), "value")
        suffixes = ",".join((*NETWORK_SUFFIXES, ".csv", ".scn"))
        self._upload = widgets.FileUpload(description="Upload", accept=suffixes, multiple=True)
        self._upload.observe(self._on_upload, "value")
        self._cancel = widgets.Button(description="Stop", icon="stop", disabled=True)
        self._cancel.on_click(lambda _: self.cancel())
        self._bar = widgets.FloatProgress(max=1, layout={"width": "120px", "visibility": "hidden"})
        self._status = widgets.HTML().add_class("pipeloop-status")
        self._understood, self._verdict, self._details = (widgets.HTML() for _ in range(3))
        self._map = MapWidget(has_chart=True, height_px=400)
        self._downloads = Downloads(self._file)
        self._grid = widgets.GridBox(
            layout={"grid_template_columns": "repeat(auto-fit, minmax(290px, 1fr))"},
        )
        actions = widgets.HBox(
            [self._upload, self._downloads, self._cancel, self._bar, self._status],
            layout={"flex_flow": "row wrap"},
        )
        self._shown = widgets.VBox([self._verdict, self._map, self._details])
        style = widgets.HTML(STYLE, layout={"display": "none"})
        self._widget = widgets.VBox([style, self._grid, actions, self._understood, self._shown])

    def _on_upload(self, change: Any) -> None:
        if not change.new:
            return
        self._upload.value = ()  # so that a corrected file of the same name is taken too
        self._load(partial(panel_controls.uploaded_case, change.new), offer=True)

    def _load(self, read: Callable[[], Case], offer: bool = False) -> None:
        try:
            case = read()
        except InputError as error:
            self._start(partial(self._show_error, error))
            return
        if offer:
            self._uploads.append(case)
            self._menu.options = [*self._menu.options, (f"{case.name} (uploaded)", case)]
            self._menu.index = len(self._menu.options) - 1
        else:
            self._open(case, usual_task(case), self._controls.max_loops.value)

    def _open(self, case: Case, task: str, max_loops: int = Problem.max_loops) -> None:
        self._controls = Controls(case, task, max_loops, self._ask)
        self._grid.children = self._controls.columns(self._menu)
        self._downloads.kinds = DOWNLOADS + [("EPANET file", ".inp")] * (case.fluid.name == "water")
        self._understood.value = (
            f'<details class="pipeloop"{" open" * (case in self._uploads)}>'
            f"<summary>What was read</summary>{list_html(formats.understood(case))}</details>"
        )
        self._ask()

    def _ask(self) -> None:
        self._start(partial(self._answer, self._controls.question()))

    def _start(self, work: Callable[[Event], None]) -> None:
        """Stop what is running. The one worker comes to the new job once that has ended."""
        self._stop.set()
        self._stop = Event()
        self._job = self._worker.submit(work, self._stop)

    def _answer(self, question: Question, stop: Event) -> None:
        if stop is not self._stop:
            return
        try:
            result = self._solve(question, stop)
            if stop is self._stop:
                self._show_result(result, cancelled=stop.is_set())
        except Exception as error:  # a thread has no cell in which it could show
            self._show_error(error, stop)

    def _solve(self, question: Question, stop: Event) -> Result:
        self._previewed = Progress(0.0, None, None, 0)
        busy = Timer(QUICK_S, self._show_busy, (True, "Solving …"))
        busy.start()
        try:
            case = api.load(question.case(), **self._load_options)
            problem = Problem(case, question.task, question.max_loops)
            return api.solve(
                case,
                question.task,
                max_loops=question.max_loops,
                progress=partial(self._show_progress, problem, stop),
                stop=stop,
                **self._options,
            )
        finally:
            busy.cancel()
            busy.join()

    def _show_busy(self, busy: bool, status: str) -> None:
        self._cancel.disabled = not busy
        self._downloads.disabled = busy or self.result is None
        (self._shown.add_class if busy else self._shown.remove_class)("pipeloop-stale")
        self._bar.layout.visibility = "visible" if busy else "hidden"
        if not busy:
            self._bar.value = 0
        self._status.value = escape(status)

    def _show_progress(self, problem: Problem, stop: Event, progress: Progress) -> None:
        if stop is not self._stop or (progress.seconds < QUICK_S and not progress.message):
            return
        if progress.cost is not None and progress.bound is not None:
            self._bar.value = max(0.0, 1 - relative_gap(progress.cost, progress.bound))
        self._status.value = escape(progress.message or describe(progress))
        is_due = progress.seconds >= self._previewed.seconds + PREVIEW_EVERY_S
        if is_due and progress.incumbent and progress.cost != self._previewed.cost:
            self._previewed = progress
            best = certify(problem, progress.incumbent(), seconds=progress.seconds)
            if best.design is not None:
                self._draw(best)
                self._shown.remove_class("pipeloop-stale")

    def _draw(self, result: Result) -> None:
        self._verdict.value = verdict_html(result)
        self._map.draw(result)
        self._details.value = details_html(result)

    def _show_result(self, result: Result, cancelled: bool) -> None:
        self._draw(result)
        self.result = result
        is_cut_short = cancelled and result.status in ("feasible", "unknown")
        self._show_busy(False, "Stopped: this is the best so far." if is_cut_short else "")

    def _file(self, suffix: str) -> tuple[str, bytes] | None:
        """The answer on display, as a file to download."""
        result = self.result
        if result is None:
            return None
        stem = re.sub(r"[^\w.-]+", "_", result.case.name)[:80].strip("._") or "network"
        name = f"{stem}-{'report' if suffix in ('.html', '.xlsx') else 'design'}{suffix}"
        try:
            with TemporaryDirectory() as folder:
                notes = write_result(result, Path(folder, name))
                self._status.value = escape(" ".join(notes))
                return name, Path(folder, name).read_bytes()
        except InputError as error:
            self._status.value = escape(error)
            return None

    def _show_error(self, error: Exception, stop: Event) -> None:
        if stop is not self._stop:
            return
        faults = error.faults if isinstance(error, InputError) else (repr(error),)
        lines = "<br>".join(map(escape, faults))
        self._verdict.value = f'<p class="pipeloop-error" style="color:{RED}">{lines}</p>'
        self._details.value = ""
        self._map.draw(None)
        self.result = None
        self._show_busy(False, "")

    def _ipython_display_(self) -> None:
        """The live widget, and a snapshot that shows only where the widget does not."""
        display(self._widget)
        self.wait(FIRST_ANSWER_SECONDS)
        display({"text/html": self._snapshot(), "text/plain": "The what-if panel"}, raw=True)

    def _snapshot(self) -> str:
        note = "<p><i>A snapshot. Run this cell in JupyterLab to get the sliders.</i></p>"
        pictures = ""
        if result := self.result:
            pressures = png(partial(plot_pressures, result), DPI, PICTURE_INCHES)
            pictures = image_html(map_png(result, DPI, PICTURE_INCHES), "Map", "50%")
            pictures += image_html(pressures, "Pressures against their limits", "50%")
        parts = self._verdict.value + pictures + self._details.value
        return f'<div class="pipeloop-snapshot">{note}{parts}</div>'


def usual_task(case: Case) -> str:
    """What a case was evidently made for."""
    if any(arc.build_cost is not None for arc in case.arc_by_id.values()):
        return "candidates"
    return "size" if any(pipe.placeholder for pipe in case.pipes) else "loop"
