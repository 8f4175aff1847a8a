"""An exercise's cell rejects the model that it starts from, and accepts the folded solution."""

import ast
import re

import matplotlib.pyplot as plt
import pytest

from pipeloop.course.choice import course, read_notebook


def has_tag(cell, tag):
    return tag in cell.metadata.get("tags", ())


WITH_CHECKS = [p for p in course() if any(has_tag(c, "exercise") for c in read_notebook(p).cells)]
DEFINITIONS = (ast.Import, ast.ImportFrom, ast.FunctionDef)


@pytest.mark.parametrize("path", WITH_CHECKS, ids=lambda path: path.stem)
def test_the_checks_tell_a_solution_from_none(path):
    """Of the other cells only the definitions are run, unless a cell has the tag "setup"."""
    cells, names = read_notebook(path).cells, {"__name__": "chapter"}
    for cell, following in zip(cells, cells[1:], strict=False):
        if has_tag(cell, "exercise"):
            *definitions, check = map(ast.unparse, ast.parse(cell.source).body)
            exec("\n".join(definitions), names)
            assert eval(check, names) is False
            exec(re.search(r"```python\n(.*?)```", following.source, re.DOTALL)[1], names)
            assert eval(check, names) is True
        elif cell.cell_type == "code":
            for statement in ast.parse(cell.source).body:
                if has_tag(cell, "setup") or isinstance(statement, DEFINITIONS):
                    exec(ast.unparse(statement), names)
    plt.close("all")
