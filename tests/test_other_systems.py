"""What differs on Windows, simulated: code pages, paths, and the layout of .venv."""

import ctypes
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipeloop.formats import epanet
from pipeloop.formats.epanet import toolkit
from pipeloop.network.errors import InputError

ROOT = Path(__file__).resolve().parents[1]
TOWN = ROOT / "tests" / "readers" / "samples" / "town.inp"


def test_epanet_works_in_a_temporary_folder_with_accents(tmp_path, monkeypatch):
    folder = tmp_path / "Zoë Müller"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert epanet.heads(TOWN)["lake"] == pytest.approx(70)
    assert list(folder.iterdir()) == []


def on_windows(monkeypatch, short_name):
    def shorten(path, buffer, size):
        buffer.value = short_name or path

    kernel = SimpleNamespace(GetShortPathNameW=shorten, GetACP=lambda: 1252)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(toolkit, "sys", SimpleNamespace(platform="win32"))


def test_windows_gives_epanet_a_path_in_its_code_page(monkeypatch):
    on_windows(monkeypatch, None)
    assert toolkit.c_path(Path("Zoë")) == b"Zo\xeb"
    with pytest.raises(InputError, match="Set the variable TMP"):
        toolkit.c_path(Path("Иван"))
    on_windows(monkeypatch, "5D29~1")
    assert toolkit.c_path(Path("Иван")) == b"5D29~1"


def test_epanet_is_there_for_every_system():
    folder = Path(toolkit._library()._name).parents[1]
    for library in (*toolkit.LIBRARIES.values(), toolkit.LINUX_LIBRARY):
        assert b"EN_getnodevalues" in (folder / library).read_bytes()


def test_no_file_is_opened_in_the_encoding_of_the_system(tmp_path):
    script = (
        "import pipeloop, sys\n"
        "from pipeloop.cli import main\n"
        "for target in ('Zoë', 'Zoë.inp'): \n"
        "    try: main(['convert', sys.argv[1], target])\n"
        "    except SystemExit as end: assert not end.code\n"
        "    assert 'Höhe' in pipeloop.load(target).node_by_id"
    )
    strict = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning"]
    subprocess.run([sys.executable, *strict, "-c", script, TOWN], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("system", "python"), [("win32", "Scripts/python.exe"), ("linux", "bin/python")]
)
def test_run_py_installs_once_and_again_for_new_dependencies(tmp_path, monkeypatch, system, python):
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    python, calls = tmp_path.resolve() / ".venv" / python, []

    def call(command, cwd):
        python.parent.mkdir(parents=True, exist_ok=True)
        python.touch()
        calls.append(command)

    monkeypatch.setattr(subprocess, "call", call)
    with monkeypatch.context() as other:
        other.setattr(sys, "platform", system)
        main = runpy.run_path(tmp_path / "run.py")["main"]
    main(["test", "-x"])
    main(["notebooks", "01"])
    (tmp_path / "pyproject.toml").write_bytes(b"changed")
    main(["install"])
    assert [call[2] for call in calls] == ["venv", "pip", "pipeloop", "pytest", "pipeloop", "pip"]
    assert {call[0] for call in calls[1:]} == {str(python)}
    assert (calls[2][-1], calls[3][-1], calls[4][-1]) == ("compile", "-x", "01")
