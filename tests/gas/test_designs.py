"""The engine under `real`: against brute force, planted designs and closed forms."""

import math
from dataclasses import replace

import pytest

import pipeloop
from pipeloop import InputError, methods, whatif
from pipeloop.network import (
    Case,
    Catalogue,
    Element,
    Gas,
    Node,
    Pipe,
    Scenario,
    Settings,
    Size,
)
from support.brute_force import brute_force
from support.planted import wrong_claim
from support.real_gas_cases import planted_gas


def solved(problem):
    return methods.run(problem, Settings(gap=1e-6, time_limit_s=20, threads=1))


@pytest.mark.parametrize("velocity", [False, True])
@pytest.mark.parametrize("task", ["loop", "size"])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_brute_force(seed, task, velocity):
    problem, _ = planted_gas(seed, task, nodes=4, velocity=velocity)
    result = solved(problem)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(brute_force(problem).cost, rel=1e-6)


@pytest.mark.parametrize("limit", [{}, {"velocity": True}, {"station": True}])
@pytest.mark.parametrize("task", ["loop", "split", "size"])
@pytest.mark.parametrize("seed", range(10, 13))
def test_no_planted_design_is_cheaper(seed, task, limit):
    problem, design = planted_gas(seed, task, nodes=7, **limit)
    result = solved(problem)
    assert wrong_claim(result, problem.cost(design)) is None
    assert result.cost <= problem.cost(design) * (1 + 1e-5)


def line(gas, flow, **more):
    """60 km from 70 bar to at least 20."""
    nodes = Node("well", 70, 70), Node("town", 20, 70)
    sizes = Catalogue(tuple(Size(mm, mm) for mm in range(300, 1001, 50)))
    pipe = Pipe("main", "well", "town", 60, 500, friction_factor=0.01)
    scenario = Scenario("s", {"well": flow, "town": -flow})
    return Case("line", gas, nodes, (pipe,), (scenario,), catalogue=sizes, **more)


@pytest.mark.parametrize("physics", ["constant", "real"])
@pytest.mark.parametrize("limit", [5, 10, 20])
def test_a_velocity_limit_holds_at_the_low_end(physics, limit):
    gas = Gas(288.15, 0.6, 0.9, physics=physics)
    kg_per_s, sound_squared = 100, 0.9 * 287.05 / 0.6 * 288.15

    def is_slow_enough(mm):
        area = math.pi * (mm / 2e3) ** 2
        end_squared = 70e5**2 - 0.01 * 60e3 / (mm / 1e3) * sound_squared * (kg_per_s / area) ** 2
        return end_squared >= max(20e5, kg_per_s * sound_squared / (area * limit)) ** 2

    least_mm = next(filter(is_slow_enough, range(300, 1001, 50)))
    result = pipeloop.solve(
        line(gas, kg_per_s / gas.kg_per_s), "size", max_velocity=limit, threads=1
    )
    assert (result.status, result.cost) == ("optimal", 60 * least_mm)


def test_a_minimum_downhill_of_the_feed_does_not_change_the_gas():
    case = line(Gas(physics="real"), 1.0)
    case = replace(case, nodes=(Node("well", 70, 70, height_m=500), Node("town", 20, 80)))
    higher = whatif.with_pressure_limits(case, "town", minimum=72)
    assert pipeloop.simulate(higher).states == pipeloop.simulate(case).states


def test_belgium_is_told_of_its_miss_and_mends_it_under_real():
    papers = pipeloop.solve("belgium", threads=1)
    [warning] = [note for note in papers.notes if "as real gas" in note]
    assert '"Pétange"' in warning and "--physics real" in warning
    assert pipeloop.validate("belgium", papers, physics="real", threads=1).status == "infeasible"
    real = pipeloop.solve("belgium", physics="real", threads=1)
    assert real.status == "optimal" and real.cost > papers.cost
    assert not any("as real gas" in note for note in real.notes)


def boosted(flow, **machine):
    """The line behind a compressor that must lift 40 bar to as much as 70."""
    case = line(Gas(keeps_compressibility=False), flow)
    nodes = Node("field", 40, 40), Node("well", 40, 80), Node("town", 50, 80)
    station = Element("station", "compressor", "field", "well", ratio_max=1.75, **machine)
    scenario = Scenario("s", {"field": flow, "town": -flow})
    return replace(case, nodes=nodes, elements=(station,), scenarios=(scenario,))


@pytest.mark.parametrize(("share", "misses"), [(0.9, False), (0.999, True)])
def test_a_miss_behind_a_station_respects_its_ratio(share, misses):
    capacity = ((70**2 - 50**2) / Gas().resistance(60, 500, 0.01)) ** 0.5
    result = pipeloop.validate(boosted(share * capacity), threads=1)
    assert result.status == "feasible"
    assert any("as real gas" in note for note in result.notes) == misses


@pytest.mark.parametrize(("head", "warns"), [(20, True), (80, False)])
def test_a_ratio_beyond_the_machines_is_reported(head, warns):
    """A ratio of 1.25 to 1.75 takes 24 to 63 kJ/kg."""
    result = pipeloop.validate(boosted(1.0, machine_head_kj_per_kg=head), threads=1)
    assert any('machines give: "station"' in note for note in result.notes) == warns


def test_hydrogen_has_its_own_compressibility_and_viscosity():
    natural = Gas(
        physics="real", compressibility=1, compressibility_per_bar=-0.0022, viscosity_pa_s=2e-5
    )
    hydrogen = whatif.with_hydrogen(line(natural, 1.0)).fluid
    assert hydrogen.z(100) == pytest.approx(1.063, abs=0.003)  # CoolProp's
    assert hydrogen.viscosity(1) == pytest.approx(8.55e-6, rel=0.01)


def test_the_papers_methods_refuse_real_only_where_it_was_asked_for():
    case = line(Gas().with_physics("real"), 12.0)
    with pytest.raises(InputError, match="constant"):
        pipeloop.solve(case, method="lenz-a", max_loops=1)
    result = pipeloop.solve(
        case.with_physics("real", is_default=True), method="lenz-a", max_loops=1
    )
    assert (result.status, result.to_dict()["physics"]) == ("optimal", "constant")
