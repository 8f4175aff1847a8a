"""The cache of compiled kernels, the first solve without it, and Ctrl-C."""

import os
import signal
import subprocess
import sys
from threading import Event

import pytest

import pipeloop
from pipeloop.engine import params, startup
from pipeloop.engine.jit import NotCompiled, background, from_cache_only, kernel
from pipeloop.engine.search.node_queue import NodeQueue
from pipeloop.network import Problem
from support.brute_force import brute_force
from support.random_cases import random_case
from support.verdicts import assert_finds, solve


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "caché"))
    return tmp_path


def scaled_by(factor):
    """A kernel as a new process would have it, which reads a constant through another kernel."""
    names = {"kernel": kernel, "FACTOR": factor, "__name__": __name__}
    exec("inner = kernel(lambda x: FACTOR * x)\nouter = kernel(lambda x: inner(x) + 1)", names)
    names["inner"].py_func.__name__, names["outer"].py_func.__name__ = "inner", "outer"
    return names["outer"]


def test_a_changed_constant_is_never_served_from_the_cache(empty_cache):
    assert scaled_by(2)(10) == 21
    with from_cache_only():
        assert scaled_by(2)(10) == 21
        with pytest.raises(NotCompiled):
            scaled_by(3)(10)
    assert scaled_by(3)(10) == 31


@pytest.mark.parametrize("kept", [0, 20, 500])
def test_a_file_that_was_cut_short_heals(empty_cache, kept):
    scaled_by(2)(10)
    for path in empty_cache.rglob("*.bin"):
        path.write_bytes(path.read_bytes()[:kept])
    with from_cache_only(), pytest.raises(NotCompiled):
        scaled_by(2)(10)
    assert scaled_by(2)(10) == 21
    with from_cache_only():
        assert scaled_by(2)(10) == 21


def test_a_cache_that_cannot_be_written_is_no_error(empty_cache):
    (empty_cache / "caché").write_text("a file in the folder's place")
    assert scaled_by(2)(10) == 21
    assert not background.start_compiler()


def test_one_compiler_serves_all_who_wait(empty_cache, monkeypatch):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda *given, **options: started.append(options))
    with background.compiler_lock():
        assert background.start_compiler()
    assert not started
    assert background.start_compiler()
    assert [started[0][name] for name in ("stdin", "stdout", "stderr")] == [subprocess.DEVNULL] * 3


@pytest.fixture
def cold(monkeypatch):
    """The first try of a solve finds a kernel missing. Returns the messages that are shown."""
    solve_problem, tries = startup.solve_problem, []

    def missing_at_first(*given):
        tries.append(given)
        if len(tries) == 1:
            raise NotCompiled
        return solve_problem(*given)

    monkeypatch.setattr(startup, "solve_problem", missing_at_first)
    monkeypatch.setattr(background, "start_compiler", lambda: True)
    monkeypatch.setattr(background, "wait_for_compiler", lambda _: None)
    return []


@pytest.mark.parametrize("physics", ["constant", "real"])
@pytest.mark.parametrize("patience_s", [100.0, 1e-9])
def test_a_cold_solve_answers_in_plain_python_or_waits(cold, patience_s, physics, monkeypatch):
    monkeypatch.setattr(startup, "INTERPRETED_S", patience_s)
    problem = Problem(random_case(1, nodes=3, stress=1.5).with_physics(physics), max_loops=1)
    result = solve(problem, on_progress=lambda progress: cold.append(progress.message))
    assert_finds(result, brute_force(problem).cost)
    assert startup.COMPILING in cold
    assert (startup.WAITING in cold) == (patience_s < 1)


def test_compiling_leaves_no_kernel_for_later():
    program = """
import pipeloop
from pipeloop.engine import compile_now, driver, jit
from pipeloop.network import Problem, Settings
from support.towns import planted_town
compile_now()
problems = [Problem(pipeloop.load("hanoi"), "size"), Problem(pipeloop.load("belgium"), "split")]
problems += [planted_town(seed, scenarios=2, task="renew")[0] for seed in range(3)]
from pipeloop.engine import params
params.PROBING_AFTER = params.SIDE_SEARCHES_AFTER = 1e6
for problem in problems:
    with jit.from_cache_only():
        driver.solve_problem(problem, Settings(time_limit_s=1, threads=1))
"""
    path = os.pathsep.join(sys.path)
    subprocess.run(
        [sys.executable, "-c", program], check=True, env=os.environ | {"PYTHONPATH": path}
    )


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_best_design_and_restores_the_handler(threads, monkeypatch):
    monkeypatch.setattr(params, "REPORT_EVERY_S", 0.0)
    monkeypatch.setattr(params, "SECOND_THREAD_AFTER", 0.0)
    stop, earlier = Event(), signal.signal(signal.SIGINT, signal.default_int_handler)

    def press(progress):
        if progress.cost and progress.nodes > 5 and not stop.is_set():
            signal.raise_signal(signal.SIGINT)
            assert progress.incumbent().design is not None

    problem = Problem(pipeloop.load("hanoi"), "size")
    result = solve(problem, on_progress=press, stop=stop, threads=threads)
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler
    assert (result.status, result.notes[0]) == ("feasible", "Interrupted.")


def test_a_bound_above_a_design_is_caught(monkeypatch):
    """A search that prunes too much must not get `optimal` for it."""
    prune = NodeQueue.prune
    monkeypatch.setattr(NodeQueue, "prune", lambda queue, bound: prune(queue, 1.5 * bound))
    result = solve(Problem(pipeloop.load("belgium")))
    assert (result.status, result.bound) == ("feasible", 0.0)
    assert any("is above the cost of a checked design" in note for note in result.notes)
