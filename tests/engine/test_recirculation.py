"""Flow limits that presolve leaves out, because only a compressor's recirculation reaches them."""

from math import inf

import pytest

from pipeloop.engine import driver
from pipeloop.engine.heuristics.schedule import Schedule
from pipeloop.network.elements import Element
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from support.small_cases import gas_pipe, network
from support.verdicts import assert_finds, solve


def station(short_pipe_max):
    """The compressor needs 3 where 1 is delivered. The rest returns for nothing, or for 5."""
    arcs = [
        Element("machine", "compressor", "a", "b", modes=("active",), flow_min=3.0),
        Element("short", "short_pipe", "b", "c", flow_min=-1.5, flow_max=short_pipe_max),
        Element("back", "control_valve", "c", "a", modes=("active", "closed")),
        Element("spare", "control_valve", "b", "a", modes=("active", "closed"), build_cost=5.0),
        gas_pipe("line", "b", "d"),
    ]
    return Problem(network("gas", arcs, {"a": 1.0, "d": -1.0}), "candidates")


@pytest.mark.parametrize(("short_pipe_max", "cost"), [(inf, 0.0), (2.5, 0.0), (1.5, 5.0)])
def test_the_limit_holds_though_the_demand_alone_never_reaches_it(short_pipe_max, cost):
    assert_finds(solve(station(short_pipe_max)), cost)


def test_a_sound_design_outlives_an_overloaded_one_when_time_runs_out(monkeypatch):
    settings, presolve = Settings(threads=1), driver.presolve

    def start_with_the_spare(schedule):
        solution = schedule.network.solution(schedule.network.widest_options())
        for link, own in enumerate(schedule.network.links):
            wanted = "closed" if own.members[0].arc.id == "back" else "active"
            names = [mode.name for mode in own.modes]
            solution.mode[0, link] = names.index(wanted) if names else 0
        assert schedule.context.attempt(solution)

    def stop_before_starting_again(problem, enforced=frozenset(), lenience=0.0):
        if enforced:
            monkeypatch.setattr(Schedule, "start", lambda _: None)
            settings.stop.set()
        return presolve(problem, enforced, lenience)

    monkeypatch.setattr(Schedule, "start", start_with_the_spare)
    monkeypatch.setattr(driver, "presolve", stop_before_starting_again)
    result = solve(station(1.5), stop=settings.stop)
    assert settings.stop.is_set()
    assert (result.status, result.cost) == ("feasible", 5.0)
