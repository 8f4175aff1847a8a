"""What Windows lacks, by simulation."""

import subprocess
import sys
from pathlib import Path

import pytest

from pipeloop import formats
from pipeloop.formats import atomic
from pipeloop.network.errors import InputError


@pytest.fixture
def held_open(monkeypatch):
    """On Windows. Renaming onto a file that is open fails, as often as the list has items."""
    monkeypatch.setattr(atomic, "_on_windows", lambda: True)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)
    failures, replace = [], Path.replace

    def locked(source, target):
        if failures:
            failures.pop()
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    return failures


def test_a_file_that_is_held_for_a_moment_is_replaced(held_open, town, tmp_path):
    for target in (town.path, tmp_path / "town.xlsx"):
        held_open += [1, 2, 3]
        formats.write_case(town.clean, target)
        assert not held_open and formats.read_case(target) == town.clean


def test_a_file_that_stays_open_is_kept_and_named(held_open, tmp_path):
    atomic.write_text(tmp_path / "out.txt", "old")
    held_open += range(100)
    with pytest.raises(InputError, match="out.txt: .* close the program that has it open"):
        atomic.write_text(tmp_path / "out.txt", "new")
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["nul", "CON.xlsx", "aux.1.xlsx", "a:b.xlsx", "why?", "town."])
def test_reserved_names_are_refused(held_open, town, tmp_path, name):
    with pytest.raises(InputError, match="Windows does not allow this name"):
        formats.write_case(town.clean, tmp_path / name)
    formats.write_case(town.clean, tmp_path / "console")


def test_no_file_is_opened_in_the_systems_code_page(town, tmp_path):
    code = (
        "import sys, warnings; warnings.filterwarnings('error', '.*encoding', module='pipeloop')\n"
        "from pipeloop import formats; case = formats.read_case(sys.argv[1])\n"
        "for target in sys.argv[2:]:\n"
        "    formats.write_case(case, target); assert formats.read_case(target) == case"
    )
    targets = [tmp_path / "Müller" / "réseau", tmp_path / "Müller" / "réseau.xlsx"]
    done = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", code, town.path, *targets],
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
