import json
import runpy
import sys
from dataclasses import replace

import openpyxl
import pytest
from pytest import approx

from pipeloop import engine, formats, methods
from pipeloop.cli import COMMANDS
from pipeloop.models.child import SolverCrash
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import TASKS
from support.cli import run
from support.small_cases import gas_line, gas_pipe, network


@pytest.fixture
def line(tmp_path):
    folder = tmp_path / "my case"
    formats.write_case(gas_line(1.5), folder)
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    done = run(command, "--help")
    assert done.status == 0
    assert "<bool>" not in done.out
    assert command in run("--help").out


def test_the_help_explains_each_task_and_method_in_a_line():
    lines = [line.split() for line in run("solve", "--help").out.splitlines()]
    assert {words[0] for words in lines if len(words) > 3} >= {*TASKS, *methods.METHODS}


def test_compile_returns_once_the_engine_is_compiled(monkeypatch):
    calls = []
    monkeypatch.setattr(engine, "compile_now", lambda: calls.append(1))
    assert (run("compile").status, calls) == (0, [1])


def test_statistics_are_printed_on_request(line):
    assert "successes" not in "".join(run("solve", line)[1:])
    assert "successes" in run("solve", line, "--stats", "--json").err


def test_new_york_costs_what_is_published():
    done = run("solve", "new-york", "--max-loops", 1, "--json")
    assert (done.status, done.json["status"]) == (0, "optimal")
    assert done.json["cost"] == approx(38_643_816, abs=1)
    assert all("heads_m" in state for state in done.json["scenarios"].values())


@pytest.mark.parametrize("task", ["loop", "split"])
def test_the_independent_checker_accepts_a_result(shared_bench, shared_checker, task):
    case = shared_bench / "belgium"
    scenarios = ["--scenario", "b200-0", "--scenario", "b200-1"]
    done = run("solve", case, "--task", task, *scenarios, "--scale", 0.8, "--json")
    assert list(done.json["scenarios"]) == ["b200-0", "b200-1"]
    assert set(done.json["driving_scenarios"]) <= {"b200-0", "b200-1"}
    assert runpy.run_path(str(shared_checker))["faults"](case, done.json) == []


def test_a_stored_design_is_validated(line, tmp_path):
    out = tmp_path / "new folder" / "plan.json"
    assert "optimal" in run("solve", line, "--max-loops", 1, "--out", out).out
    assert json.loads(out.read_text(encoding="utf-8"))["cost"] == 50
    assert run("validate", line, "--design", out, "--json").json["status"] == "feasible"
    done = run("validate", line, "--design", out, "--scale", 2)
    assert done.status == 0
    assert "infeasible" in done.out
    assert "below its minimum" in done.out
    assert "made at scale 1, not 2" in done.out


def test_reports_and_inp_files_are_written(line, tmp_path):
    assert run("solve", line, "--out", tmp_path / "plan.html").status == 0
    assert "optimal" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert run("solve", line, "--out", tmp_path / "plan.XLSX").status == 0
    assert openpyxl.load_workbook(tmp_path / "plan.XLSX").sheetnames
    assert run("solve", "two-loop", "--task", "size", "--out", tmp_path / "plan.inp").status == 0
    assert "[PIPES]" in (tmp_path / "plan.inp").read_text(encoding="utf-8")


def test_a_map_for_gis_has_the_work_and_the_pressures(tmp_path):
    assert run("solve", "belgium", "--out", tmp_path / "plan.geojson").status == 0
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    properties = {feature["properties"]["id"]: feature["properties"] for feature in features}
    assert sum(each.get("cost", 0) for each in properties.values()) == approx(306.11)
    assert properties["Blaregnies"]["pressure after (bar)"] >= 50


def test_what_was_understood_is_said_before_the_search(tmp_path, monkeypatch):
    def search(*_, **__):
        print("searching", file=sys.stderr)
        return Outcome()

    run("template", "gas", tmp_path / "mine.xlsx")
    monkeypatch.setattr(engine, "solve", search)
    before, _ = run("solve", tmp_path / "mine.xlsx", "--json").err.split("searching")
    assert all(
        line in before for line in formats.understood(formats.read_case(tmp_path / "mine.xlsx"))
    )


def test_no_answer_in_time_is_status_3(line, monkeypatch):
    monkeypatch.setattr(engine, "solve", lambda *_, **__: Outcome(bound=10))
    done = run("solve", line, "--json")
    assert (done.status, done.json["status"], done.json["cost"]) == (3, "unknown", None)


def test_a_crashed_solver_is_one_line(monkeypatch):
    def crash(*_, **__):
        raise SolverCrash("SCIP aborted.")

    monkeypatch.setattr(engine, "solve", crash)
    assert run("solve", "belgium") == (1, "", "SCIP aborted.\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "belgum"], 'Did you mean "belgium"'),
        (["solve", "[bold]x[/nothing]"], "[bold]x[/nothing]"),
        (["solve", "belgium", "--task", "dig"], "no task"),
        (["solve", "belgium", "--scale", "nan"], "scale"),
        (["solve", "belgium", "--scale", "[/x]"], "--scale"),
        (["solve", "belgium", "--time-limit", "-1"], "time limit"),
        (["solve", "belgium", "--catalogue", "missing.csv"], "missing.csv"),
        (["solve", "belgium", "--out", "plan.pdf"], "must end in"),
        (["solve", "belgium", "--out", "plan.inp"], "water"),
        (["solve", "belgium", "--task", "split", "--method", "lenz-a"], "Methods that can"),
        (["solve", "new-york", "--min-pressure", "missing.csv"], "missing.csv"),
        (["validate", "belgium", "--design", "missing.json"], "missing.json"),
    ],
)
def test_bad_input_is_status_2(arguments, message):
    done = run(*arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_names_are_printed_as_they_are(tmp_path):
    flow = gas_line(1.5).scenarios[0].total
    pipe = gas_pipe("[red]p[/]", "Liège", "<b>&")
    case = replace(network("gas", [pipe], {"Liège": flow, "<b>&": -flow}), name=":smile:")
    formats.write_case(case, tmp_path / "case")
    out = run("solve", tmp_path / "case").out
    assert all(name in out for name in ("[red]p[/]", "Liège", "<b>&", ":smile:"))
