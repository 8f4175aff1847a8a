"""The released notebooks find their names. benchmarks/released_notebooks.py runs them whole."""

from pathlib import Path

import pytest

LINES = Path(__file__).with_name("released_imports.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("line", LINES[1:])
def test_the_name_still_imports(line):
    module, name = line.split()
    names = {}
    exec(f"from {module} import {name.partition('.')[0]}\nfound = {name}", names)
    assert names["found"] is not None
