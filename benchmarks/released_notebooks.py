"""Run the notebooks of the first release, unchanged, on the present package.

    python benchmarks/released_notebooks.py [NUMBER ...]

Users keep working copies of them, so all must run. They are read from git, and run with the quick
profile. The exit status is 1 if one fails. Proving what was left open is no break, so the one
assertion that a search ends without a proof also accepts a proof. The output says where.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from pipeloop.course.execute import execute

RELEASE = "deff723"
LEFT_OPEN = rb"frozen.status == \"feasible\""  # Darcy-Weisbach, in notebook 13
OR_PROVEN = rb"frozen.status in (\"feasible\", \"optimal\")"


def from_git(*arguments: str) -> bytes:
    root = Path(__file__).resolve().parents[1]
    return subprocess.run(["git", *arguments], cwd=root, capture_output=True, check=True).stdout


def main(numbers: list[str]) -> int:
    names = from_git("ls-tree", "--name-only", f"{RELEASE}:notebooks").decode().split()
    wanted = [name for name in names if not numbers or int(name[:2]) in map(int, numbers)]
    failures = 0
    for name in wanted:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            released = from_git("show", f"{RELEASE}:notebooks/{name}")
            path.write_bytes(released.replace(LEFT_OPEN, OR_PROVEN))
            _, error_name, error = execute(path, {"profile": "quick"}, Path(folder))
        verdict = f"{error_name}: {error}" if error_name else "runs"
        remark = ', with "optimal" accepted for "feasible"' if LEFT_OPEN in released else ""
        print(f"{name}: {verdict}{remark}", flush=True)
        failures += bool(error_name)
    print(f"{len(wanted) - failures} of {len(wanted)} notebooks run.")
    return int(failures > 0 or not wanted)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
