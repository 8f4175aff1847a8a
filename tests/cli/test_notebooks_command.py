import json
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from pipeloop.course import choice
from pipeloop.course.working_copy import copy_notebooks
from support.cli import run

PARAMETERS = """
profile = "default"  # a comment
seeds: int = 2
scenario = "base"
methods = ["auto"]
limit = None
flat = False
"""


def write(path, *sources):
    cells = [new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]})]
    nbformat.write(new_notebook(cells=cells + [new_code_cell(s) for s in sources]), path)


def outputs(path):
    cells = nbformat.read(path, as_version=4).cells
    return "".join(output.get("text", "") for cell in cells for output in cell.get("outputs", ()))


@pytest.fixture
def course(tmp_path, monkeypatch):
    folder = tmp_path / "a {course}"
    folder.mkdir()
    write(folder / "01_first.ipynb", "import sys; print(seeds * 7, sys.prefix)")
    write(folder / "02_second.ipynb", "print('before')", "1 / (seeds - 2)")
    write(folder / "10_tenth.ipynb", "print(seeds * 7)")
    monkeypatch.setattr(choice, "notebooks_dir", lambda: folder)
    monkeypatch.chdir(tmp_path)
    return folder


def test_a_parameter_changes_the_run_and_the_kernel_is_this_python(course, tmp_path, monkeypatch):
    other = tmp_path / "kernels" / "python3"
    other.mkdir(parents=True)
    spec = {"argv": ["no-such-python"], "display_name": "other", "language": "python"}
    (other / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    original = (course / "01_first.ipynb").read_bytes()

    done = run("notebooks", "-p", "seeds", "-3", "1", "--out", "my out")
    html = tmp_path / "my out" / "01_first.html"
    assert done.status == 0
    assert str(html) in done.out
    assert outputs(html.with_suffix(".ipynb")) == f"-21 {sys.prefix}\n"
    assert "-21" in html.read_text(encoding="utf-8")
    assert (course / "01_first.ipynb").read_bytes() == original


@pytest.mark.parametrize(("code", "status"), [(0, 0), (3, 1)])
def test_a_cell_may_end_the_notebook(course, code, status):
    write(course / "01_first.ipynb", f"import sys; sys.exit({code})", "print('too far')")
    assert run("notebooks", "01").status == status
    assert "too far" not in outputs("out/notebooks/01_first.ipynb")


def test_a_refresh_stores_only_clean_runs_and_goes_on_after_a_failure(course):
    done = run("notebooks", "--refresh")
    assert done.status == 1
    assert "01_first: Not refreshed: it shows paths" in done.err
    assert "02_second: ZeroDivisionError" in done.err
    assert outputs("out/notebooks/02_second.ipynb") == "before\n"
    assert [outputs(path) for path in choice.course()] == ["", "", "14\n"]
    assert "papermill" not in (course / "10_tenth.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["01", "-p", "sedes", "3"], 'Did you mean "seeds"'),
        (["01", "-p", "seeds", "many"], "is a number"),
        (["01", "-p", "flat", "perhaps"], "true or false"),
        (["01", "-p", "profile", "fast"], "quick"),
        (["01", "-p", "seeds"], "has no value"),
        (["01", "-p", "seeds", "3", "--refresh"], "Leave out -p"),
        (["03"], "no notebook"),
        (["", "01"], "Give more of it"),
        (["--out", "a {course}"], "would overwrite"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(course, arguments, message):
    done = run("notebooks", *arguments)
    assert done.status == 2
    assert message in done.err
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["2", "02", "02_s", "second", "02_second.ipynb"])
def test_a_notebook_is_found_by_number_or_name(course, name):
    assert choice.find_notebooks([name]) == [course / "02_second.ipynb"]


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("scenario", "007", "007"),
        ("scenario", "2011-11-27", "2011-11-27"),
        ("methods", "auto, lenz-a", ["auto", "lenz-a"]),
        ("methods", '["auto"]', ["auto"]),
        ("limit", "1e-3", 0.001),
        ("limit", "b200-0", "b200-0"),
        ("limit", "[1, 2]", [1, 2]),
        ("flat", "true", True),
    ],
)
def test_a_value_takes_the_kind_of_its_default(course, name, text, value):
    path = course / "01_first.ipynb"
    assert choice.parameters_for([path], {name: text}) == {path: {name: value}}


def test_a_file_of_the_user_is_still_found_from_the_output_folder(course, tmp_path):
    (tmp_path / "peak.scn").touch()
    (values,) = choice.parameters_for(choice.course()[:1], {"scenario": "peak.scn"}).values()
    assert Path(values["scenario"]) == tmp_path / "peak.scn"


def test_the_working_copy_is_writable_and_keeps_edits(course, tmp_path):
    for path in choice.course():
        path.chmod(0o444)
    folder = tmp_path / "mine"
    assert copy_notebooks(folder) == []
    edited = folder / "01_first.ipynb"
    assert edited.stat().st_mode & 0o200
    edited.write_text("my work", encoding="utf-8")
    (folder / "02_second.ipynb").unlink()
    assert copy_notebooks(folder) == [edited]
    assert edited.read_text(encoding="utf-8") == "my work"
    assert (folder / "02_second.ipynb").exists()
