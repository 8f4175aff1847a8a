"""Stopping, progress and reproducibility."""

from threading import Event

import pytest

import pipeloop
from pipeloop import clock
from pipeloop.engine import params
from pipeloop.network.problem import Problem
from support.verdicts import solve

HANOI_COST = 6_081_151  # the best known design; no bound may be above it


@pytest.fixture
def hanoi(monkeypatch):
    """A search of many nodes that reports at each of them."""
    monkeypatch.setattr(params, "REPORT_EVERY_S", 0.0)
    monkeypatch.setattr(params, "SECOND_THREAD_AFTER", 0.0)
    return Problem(pipeloop.load("hanoi"), "size")


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("note", ["Stopped early.", "Interrupted.", "The time ran out."])
def test_an_early_end_keeps_the_best_design(hanoi, note, threads, monkeypatch):
    stop, seen = Event(), []

    def end_the_search(progress):
        if progress.nodes >= 5 and progress.cost and not seen:
            seen.append(progress)
            if note == "Interrupted.":
                raise KeyboardInterrupt
            if note == "Stopped early.":
                stop.set()
            else:
                now = clock.perf_counter
                monkeypatch.setattr(clock, "perf_counter", lambda: now() + 1e4)

    result = solve(hanoi, on_progress=end_the_search, stop=stop, threads=threads)
    assert result.status == "feasible"
    assert note in result.notes
    assert result.cost <= seen[0].cost * (1 + 1e-9)
    assert 0 < result.bound <= HANOI_COST


def test_a_solve_that_is_stopped_at_once_claims_nothing(hanoi):
    stop = Event()
    stop.set()
    result = solve(hanoi, stop=stop)
    assert result.status in ("feasible", "unknown")
    assert result.nodes == 0


def test_progress_closes_in_on_the_result(monkeypatch):
    monkeypatch.setattr(params, "REPORT_EVERY_S", 0.0)
    reports = []
    result = solve(Problem(pipeloop.load("two-loop"), "size"), on_progress=reports.append)
    costs = [report.cost for report in reports if report.cost is not None]
    bounds = [report.bound for report in reports if report.bound is not None]
    assert len(set(bounds)) > 5
    assert costs == sorted(costs, reverse=True)
    assert bounds == pytest.approx(sorted(bounds), rel=1.1e-4)
    assert (costs[-1], bounds[-1]) == pytest.approx((result.cost, result.bound))
    assert result.cost == pytest.approx(419_000)


@pytest.mark.parametrize("task", ["loop", "split"])
def test_one_thread_repeats_itself(task, monkeypatch):
    monkeypatch.setattr(params, "PROBING_AFTER", 1e7)
    monkeypatch.setattr(params, "SIDE_SEARCHES_AFTER", 5e6)
    first, second = (solve(Problem(pipeloop.load("belgium-plus-4"), task)) for _ in range(2))
    assert first.nodes == second.nodes > 1
    assert (first.design, first.states, first.bound) == (second.design, second.states, second.bound)
