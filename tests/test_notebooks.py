"""Every notebook runs, and is committed in a state that reads well on a git host."""

import re

import pytest

from pipeloop.course.choice import course, defaults, read_notebook
from pipeloop.course.execute import execute, machine_paths

every_notebook = pytest.mark.parametrize("path", course(), ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def has_a_figure(notebook):
    return any(kind.startswith("image/") for o in outputs(notebook) for kind in o.get("data", ()))


def complaints(notebook):
    return [o for o in outputs(notebook) if o.output_type == "error" or o.get("name") == "stderr"]


def test_the_course_is_numbered_without_gaps():
    assert [int(path.name[:2]) for path in course()] == list(range(1, 17))


@every_notebook
def test_it_runs_without_downloads(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PIPELOOP_DATA", str(tmp_path / "no downloads"))
    monkeypatch.delenv("MPLBACKEND")
    notebook, error_name, error = execute(path, {"profile": "quick"}, tmp_path)
    assert not error_name, f"{error_name}: {error}"
    assert has_a_figure(notebook)


@every_notebook
def test_it_has_one_parameters_cell(path):
    tags = [tag for cell in read_notebook(path).cells for tag in cell.metadata.get("tags", ())]
    assert tags.count("parameters") == 1
    assert "injected-parameters" not in tags
    assert defaults(path)["profile"] == "default"


@every_notebook
def test_it_is_committed_with_clean_outputs(path):
    notebook = read_notebook(path)
    assert path.stat().st_size < 1e6
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert has_a_figure(notebook)
    assert complaints(notebook) == []
    assert machine_paths(notebook) == []


@every_notebook
def test_it_ends_with_exercises_and_folded_solutions(path):
    cells = read_notebook(path).cells
    assert sum(cell.source.count("<details") for cell in cells if cell.cell_type == "markdown") >= 2


@every_notebook
def test_its_links_lead_to_notebooks_of_the_course(path):
    text = "\n".join(cell.source for cell in read_notebook(path).cells)
    assert set(re.findall(r"\]\(([^)]*\.ipynb)\)", text)) <= {other.name for other in course()}
