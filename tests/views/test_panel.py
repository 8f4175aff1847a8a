"""The panel in Python. `test_panel_in_browser` drives it in JupyterLab."""

from datetime import UTC, datetime
from pathlib import Path
from threading import Event

import pytest

import pipeloop
from pipeloop import formats, views, whatif
from pipeloop.network.outcome import Outcome, Progress

PATIENCE_S = 300


@pytest.fixture
def panel(odd_case):
    panel = views.Panel(odd_case)
    assert panel.wait(PATIENCE_S).cost == 200
    return panel


def upload(panel, files):
    common = {"type": "", "last_modified": datetime.now(UTC)}
    panel._upload.value = [
        {"name": name, "size": len(data), "content": memoryview(data), **common}
        for name, data in files.items()
    ]
    return panel.wait(PATIENCE_S)


def snapshot(panel):
    return panel._snapshot()


def test_the_answer_is_that_of_the_last_move(panel, odd_case):
    controls = panel._controls
    controls.scale.value, controls.factor.value, controls.minimum.value = 0.5, 1.5, 20.0
    controls.hydrogen.value, controls.fate.value = True, "at risk of being lost"
    case = whatif.with_pressure_limits(odd_case.scaled(0.75), "=1+1", minimum=20)
    case = whatif.with_outages(whatif.with_hydrogen(case), odd_case.pipes[0].id)
    result = panel.wait(PATIENCE_S)
    assert result.cost == pipeloop.solve(case).cost
    assert (result.case.nodes, result.case.fluid) == (case.nodes, case.fluid)
    assert [s.total for s in result.case.scenarios] == pytest.approx([6 * 41 / 12.75] * 2)


def test_a_snapshot_stands_in_for_the_widget(panel):
    assert "costs 200" in snapshot(panel)
    assert snapshot(panel).count("data:image/png") == 2
    assert "<b>&" not in snapshot(panel)


def test_an_impossible_change_replaces_the_old_answer_by_its_reason(panel):
    panel._controls.task.value = "split"
    panel._controls.fate.value = "at risk of being lost"
    assert panel.wait(PATIENCE_S) is None
    assert "cannot stand in for a lost pipe" in snapshot(panel)
    assert "costs" not in snapshot(panel)


def test_a_long_solve_shows_progress_and_can_be_cancelled(panel, monkeypatch):
    running = Event()

    def endless(problem, settings, method):
        settings.on_progress(Progress(1.0, 200.0, 150.0, 7))
        running.set()
        settings.stop.wait(PATIENCE_S)
        return Outcome(bound=150.0)

    monkeypatch.setattr("pipeloop.engine.solve", endless)
    panel._controls.scale.value = 1.1
    assert running.wait(PATIENCE_S)
    assert panel._bar.value == 0.75
    assert panel.wait(0) is None
    panel._cancel.click()
    assert panel.wait(PATIENCE_S).status == "unknown"
    assert "Stopped" in panel._status.value


def test_a_running_search_shows_its_best_design(panel, monkeypatch):
    shown = Event()
    found = panel.result

    def slow(problem, settings, method):
        outcome = Outcome(found.design, found.states, bound=100.0)
        settings.on_progress(Progress(2.0, 200.0, 100.0, 7, incumbent=lambda: outcome))
        shown.set()
        settings.stop.wait(PATIENCE_S)
        return outcome

    monkeypatch.setattr("pipeloop.engine.solve", slow)
    panel._controls.max_loops.value = 2
    assert shown.wait(PATIENCE_S)
    assert "best design found costs 200" in panel._verdict.value
    assert "gap 50 %" in panel._verdict.value
    panel.cancel()
    assert panel.wait(PATIENCE_S).status == "feasible"


def test_another_case_can_be_chosen(panel):
    panel._controls.hydrogen.value = True
    panel._menu.label = "new-york"
    panel._controls.max_loops.value = 1
    assert panel.wait(PATIENCE_S).cost == pytest.approx(38_643_816, rel=1e-4)


def test_a_case_folder_or_a_workbook_can_be_uploaded(panel, odd_case, tmp_path):
    formats.write_case(odd_case.scaled(0.1), tmp_path / "folder")
    files = {path.name: path.read_bytes() for path in (tmp_path / "folder").iterdir()}
    assert upload(panel, files).cost == 0
    formats.write_case(odd_case, tmp_path / "mine.xlsx")
    assert upload(panel, {"mine.xlsx": (tmp_path / "mine.xlsx").read_bytes()}).cost == 200


def test_an_uploaded_epanet_file_is_downloaded_with_its_own_text(panel):
    town = (Path(__file__).parents[1] / "readers" / "samples" / "town.inp").read_bytes()
    assert upload(panel, {"town.inp": town}).cost == 0
    assert panel._file(".inp") == ("town-design.inp", town)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["broken.xlsx"], ">broken.xlsx"),
        (["nodes.csv"], "Upload one network"),
        (["a.inp", "prices.csv"], "prices.csv: not part of a.inp"),
    ],
)
def test_a_bad_upload_is_explained(panel, names, message):
    assert upload(panel, dict.fromkeys(names, b"nonsense")) is None
    assert message in snapshot(panel)
