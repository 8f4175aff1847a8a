"""Press Ctrl-C at random moments of long searches, each in a fresh `pipeloop solve`.

    python benchmarks/interrupts.py [--tries 100] [--method auto] [--jobs 1]

A try passes if the command ends by itself, without a traceback, with a design that `validate`
accepts. The moments count from the first progress line with a cost. It needs POSIX signals.
"""

import argparse
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pipeloop

SEARCHES = (("fossolo", "size"), ("modena", "size"), ("gaslib-135-F-100", "candidates"))
LONGEST_WAIT_S = 2.0


def interrupted(number: int, method: str, folder: Path) -> tuple[str, Path, float, bool]:
    """The case, the result's file, the seconds from Ctrl-C to the exit, and if that was clean."""
    (case, task), out = SEARCHES[number % len(SEARCHES)], folder / f"{number}.json"
    command = ["solve", case, "--task", task, "--method", method, "--out", str(out)]
    with subprocess.Popen(
        [sys.executable, "-m", "pipeloop", *command],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr is not None
        next(line for line in process.stderr if " cost " in line and line.split()[3][0].isdigit())
        time.sleep(random.Random(number).uniform(0, LONGEST_WAIT_S))
        process.send_signal(signal.SIGINT)
        pressed, rest = time.perf_counter(), process.stderr.read()
        is_clean = process.wait() == 0 and "Traceback" not in rest
    return case, out, time.perf_counter() - pressed, is_clean


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=100)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    passed, waits = 0, []
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.jobs) as pool:
        tries = pool.map(
            lambda n: interrupted(n, options.method, Path(folder)), range(options.tries)
        )
        for case, out, seconds, is_clean in tries:
            was_cut = is_clean and "Interrupted." in json.loads(out.read_bytes())["notes"]
            passed += was_cut and pipeloop.validate(case, out, progress=False).status == "feasible"
            waits.append(seconds)
    print(f"{passed} of {options.tries} passed. The longest exit took {max(waits):.2f} s.")
    return passed < options.tries


if __name__ == "__main__":
    sys.exit(main())
