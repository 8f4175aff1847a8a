"""A child process answers, stops and dies without harm to its parent."""

import _thread
import os
import subprocess
import sys
import time

import psutil
import pytest

import pipeloop
from pipeloop import methods, models
from pipeloop.models.child import (
    Child,
    SolverCrash,
    call_in_child,
    close_idle_children,
    run_in_child,
)
from pipeloop.models.lenz.examples import braess_network
from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem

PROBLEM = Problem(braess_network(), max_loops=1)


def test_one_child_serves_many_calls():
    first = call_in_child(os.getpid)
    assert first != os.getpid()
    assert call_in_child("os:getpid") == first


def test_what_a_solver_prints_does_not_disturb_the_answer():
    assert call_in_child(lambda: os.write(1, b"noise" * 100_000) and "answer") == "answer"


def test_an_error_in_the_child_is_raised_as_it_is():
    def refuse():
        raise InputError("first", "second")

    with pytest.raises(InputError) as caught:
        call_in_child(refuse)
    assert caught.value.faults == ("first", "second")


def test_a_crash_costs_one_run():
    def crash(run):
        os.write(2, b"free(): invalid size\n")
        os._exit(134)

    with pytest.raises(SolverCrash, match=r"134 \(free\(\): invalid size\)"):
        run_in_child(crash, PROBLEM, Settings())
    assert models.solve(PROBLEM, Settings(), "lenz-a").design is not None


def test_a_method_that_ignores_the_time_limit_is_ended_with_its_best_design():
    def hang(run):
        run.prove(-3.0)
        run.offer(Design(), {})
        time.sleep(3600)

    outcome = run_in_child(hang, PROBLEM, Settings(time_limit_s=1))
    assert (outcome.design, outcome.bound) == (Design(), -3.0)


@pytest.mark.parametrize("how", ["stop", "Ctrl-C"])
def test_stopping_scip_keeps_the_best_design(how):
    # Model E finds a design for this at once, and does not close it in hours.
    case = pipeloop.load("belgium-plus-10")
    problem, seen = Problem(case.select(case.scenarios[0].name).scaled(3), "split"), []

    def on_progress(progress):
        if progress.cost is not None and not seen:
            seen.append(progress)
            settings.stop.set() if how == "stop" else _thread.interrupt_main()

    settings = Settings(gap=0, time_limit_s=3600, on_progress=on_progress)
    result = methods.run(problem, settings, "lenz-e")
    assert result.status == "feasible"
    assert result.cost <= seen[0].cost
    assert ("Interrupted." in result.notes) == (how == "Ctrl-C")


def test_a_script_needs_no_main_guard_and_loads_no_pyomo(tmp_path):
    script = tmp_path / "my script.py"
    script.write_text(
        "import sys, pipeloop\n"
        "from pipeloop.models.lenz.examples import braess_network\n"
        "print(pipeloop.solve(braess_network(), method='lenz-a').status, 'pyomo' in sys.modules)\n",
        encoding="utf-8",
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["optimal", "False"]


def test_a_stop_is_obeyed_while_the_child_reads_nothing():
    """A large case fills the pipe of a child that is still starting, as it does of this one."""
    close_idle_children()
    child = Child()
    psutil.Process(child.process.pid).suspend()
    child.send("call", bytes(10_000_000))
    assert child.receive() == ("idle", None)
    child.close()


def test_the_child_has_one_thread_and_finds_ipopts_options_by_their_bare_name(monkeypatch):
    close_idle_children()
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    assert call_in_child(os.getenv, "OMP_NUM_THREADS") == "1"
    assert call_in_child(os.path.isfile, "ipopt.opt")
