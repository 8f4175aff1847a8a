"""Set up .venv, and run one of the project's commands in it. This needs only Python.

  python run.py notebooks   execute the notebooks and write their HTML
  python run.py test        run the tests
  python run.py lab         open JupyterLab on a working copy of the notebooks
  python run.py check       run Ruff, mypy and import-linter
  python run.py refresh     store fresh outputs in notebooks/
  python run.py install     only set up .venv

Further arguments are passed on, as in: python run.py notebooks 01 -p scale 1.5
Any other word is a command of pipeloop, as in: python run.py solve belgium
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if sys.platform == "win32" else "bin")
PYTHON = BIN / ("python.exe" if sys.platform == "win32" else "python")
INSTALLED = VENV / "installed"  # what was installed, and from where

PIPELOOP = [PYTHON, "-m", "pipeloop"]
STEPS = {
    "install": [],
    "refresh": [[*PIPELOOP, "notebooks", "--refresh"]],
    "test": [
        [*PIPELOOP, "compile"],
        [PYTHON, "-m", "pytest", "--numprocesses", "2", "--dist", "worksteal"],
    ],
    "check": [
        [PYTHON, "-m", "ruff", "check"],
        [PYTHON, "-m", "ruff", "format", "--check"],
        [PYTHON, "-m", "mypy"],
        [BIN / "lint-imports", "--no-cache"],
    ],
}


def main(arguments):
    if not arguments or arguments[0] in ("help", "-h", "--help"):
        print(__doc__)
        return
    name, *rest = arguments
    install()
    if name not in STEPS:
        run([*PIPELOOP, *arguments])  # in the user's folder, where their files are
    for step in STEPS.get(name, ()):
        run(step + rest if step is STEPS[name][-1] else step, ROOT)


def install():
    wanted = os.fsencode(ROOT) + b"\n" + (ROOT / "pyproject.toml").read_bytes()
    if PYTHON.exists() and INSTALLED.exists() and INSTALLED.read_bytes() == wanted:
        return
    print(f"Setting up {VENV}. The first time, this takes a few minutes.", file=sys.stderr)
    if not (PYTHON.exists() and INSTALLED.exists()):
        if sys.version_info < OLDEST_PYTHON:
            sys.exit(f"pipeloop needs Python 3.11 or later, but this is {sys.version.split()[0]}.")
        run([sys.executable, "-m", "venv", VENV])
    options = ["--quiet", "--disable-pip-version-check", "--prefer-binary"]
    run([PYTHON, "-m", "pip", "install", *options, "--editable", ".[dev]"], ROOT)
    INSTALLED.write_bytes(wanted)


def run(command, folder=None):
    status = subprocess.call([str(word) for word in command], cwd=folder)
    if status:
        sys.exit(status if status > 0 else 128 - status)


if __name__ == "__main__":
    # Ctrl-C reaches the command too, which ends by itself and may first print its best design.
    signal.signal(signal.SIGINT, lambda *_: None)
    main(sys.argv[1:])
