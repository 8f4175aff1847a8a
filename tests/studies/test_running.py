"""Studies on real Dask clusters on the loopback address, with real solver processes."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest
from distributed import Client

import pipeloop
from pipeloop import formats, methods
from pipeloop.models.child import close_idle_children
from pipeloop.network.problem import Problem
from pipeloop.studies import cluster, random_demands, read_study, run_study
from pipeloop.studies.plan import plan_runs
from support.brute_force import brute_force
from support.cli import run
from support.random_cases import random_case

CASE = pipeloop.load(random_case(1, stress=2, upper_limits=False))
TOTAL = round(CASE.scenarios[0].total, 1)
EASY = f'[[block]]\ncases = "net"\ntotals = {TOTAL}\nmethods = "lenz-a"\nmax_loops = 1\n'
ENDLESS = '[[block]]\ncases = "belgium-plus-10"\ntotals = 500\nmethods = "lenz-product"\ngap = 0\n'


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return value


@contextmanager
def started(*arguments, cwd):
    process = psutil.Popen(
        [sys.executable, *map(str, arguments)], cwd=cwd, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in (*process.children(recursive=True), process):
                member.kill()
        process.wait()


def study_command(folder, text):
    formats.write_case(CASE, folder / "net")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return "study", folder / "study.toml", "--out", folder / "out"


def stored(folder):
    return {path.name: path.read_bytes() for path in (folder / "out" / "runs").glob("[!.]*.json")}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_study_resumes_without_repeating_or_losing_a_run(tmp_path):
    command = study_command(tmp_path, EASY + "seeds = 3\n" + ENDLESS)
    main = "from pipeloop.cli import main; main()"
    with started("-c", main, *command, "--workers", 1, cwd=tmp_path) as study:
        wait_for(lambda: len(stored(tmp_path)) == 3 and len(read_study(tmp_path / "out")) == 3)
        listening = [c.laddr.ip for c in study.net_connections() if c.status == "LISTEN"]
        solvers = study.children(recursive=True)
        study.kill()
        wait_for(lambda: all(map(is_gone, solvers)))
    assert set(listening) == {"127.0.0.1"}
    before = stored(tmp_path)
    damaged = tmp_path / "out" / "runs" / before.popitem()[0]
    damaged.write_bytes(damaged.read_bytes()[:50])

    (tmp_path / "study.toml").write_text(EASY + "seeds = 5\n", encoding="utf-8")
    done = run(*command, "--workers", 1)
    assert done.status == 0 and "3/5" in done.err and "2/5" not in done.err
    assert stored(tmp_path).items() > before.items()  # a repeated run would differ in its time
    table = read_study(tmp_path / "out")
    assert list(table["seed"]) == [0, 1, 2, 3, 4]
    for row in table.itertuples():
        optimum = brute_force(Problem(random_demands(CASE, TOTAL, [row.seed]), max_loops=1))
        assert row.cost == pytest.approx(optimum.cost, rel=1e-4)
        assert row.scip_version.count(".") == 2


def test_a_crash_costs_one_row_which_can_be_retried(tmp_path):
    study_command(tmp_path, ENDLESS + EASY + EASY.replace("lenz-a", "lenz-e") + 'tasks = "loop"')
    file, out = tmp_path / "study.toml", tmp_path / "out"
    close_idle_children()
    me = psutil.Process()
    earlier = set(me.children(recursive=True))

    def new_children():
        return set(me.children()) - earlier

    def crashed_study(**options):
        with ThreadPoolExecutor(1) as pool:
            table = pool.submit(run_study, file, out, workers=1, **options)
            wait_for(new_children).pop().kill()
        return table.result()

    table = crashed_study()
    assert list(table["status"]) == ["crashed", "optimal", "unsupported"]
    assert "died" in table["message"][0] and "lenz-a" in table["message"][2]
    assert not new_children()
    assert run_study(file, out).equals(table)
    assert crashed_study(retry=True)["seconds"].equals(table["seconds"])


def test_a_solver_that_hangs_is_ended(monkeypatch):
    (hung,) = plan_runs({"cases": CASE, "methods": "lenz-a", "time_limit": 0.001})
    monkeypatch.setattr(cluster, "GRACE_S", 0.0)
    close_idle_children()
    earlier = set(psutil.Process().children())
    row = cluster.solve_apart(hung).row
    assert set(psutil.Process().children()) <= earlier
    assert row["status"] == "crashed" and "did not stop" in row["message"]


def test_a_real_scheduler_with_two_workers(tmp_path):
    command = study_command(tmp_path, EASY + "seeds = 6\n")
    address_file = tmp_path / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")

    def address():
        with suppress(OSError, ValueError):
            return json.loads(address_file.read_text(encoding="utf-8"))["address"]

    with ExitStack() as stack:
        scheduler = ("scheduler", "--port", 0, "--scheduler-file", address_file)
        stack.enter_context(started("-m", "dask", *scheduler, *local, cwd=tmp_path))
        worker = ("worker", wait_for(address), "--nthreads", 1, "--no-nanny")
        for _ in range(2):
            stack.enter_context(started("-m", "dask", *worker, *local, cwd=tmp_path))
        client = stack.enter_context(Client(address()))
        client.wait_for_workers(2, timeout=180)
        assert run(*command, "--scheduler", address()).status == 0
        counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(counts.values()) == 6 and min(counts.values()) > 0
    assert set(read_study(tmp_path / "out")["status"]) == {"optimal"}


def test_every_method_works_in_a_study():
    case = random_case(2, nodes=3, sizes=1, stress=1.5, upper_limits=False)
    table = run_study({"cases": case, "methods": list(methods.METHODS), "max_loops": 1}, workers=1)
    assert list(table["method"]) == list(methods.METHODS)
    assert set(table["message"]) == {""} and "cuts" in table
    exact = table.query("task == 'loop' and status == 'optimal'")
    assert len(exact) > len(table) / 2
    assert list(exact["cost"]) == pytest.approx(
        [brute_force(Problem(case, max_loops=1)).cost] * len(exact), rel=2e-4
    )
