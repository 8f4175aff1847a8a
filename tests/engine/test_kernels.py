"""The geometry that every bound rests on against dense sampling, and the simplex against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog, nnls

import pipeloop
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.envelopes import modes
from pipeloop.engine.heuristics.rounding import Rounder
from pipeloop.engine.laws import power_law
from pipeloop.engine.laws.tables import Laws
from pipeloop.engine.lp import simplex
from pipeloop.engine.lp.solver import Basis, solve_with_highs
from pipeloop.engine.model.arrays import LIMIT
from pipeloop.engine.model.formulation import by_columns, formulate
from pipeloop.engine.model.links import PowerRow
from pipeloop.engine.presolve import presolve
from pipeloop.engine.relaxation import bounding, node_lp
from pipeloop.engine.relaxation.bounding import bound_node
from pipeloop.engine.relaxation.node_lp import WarmStart
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem

both_laws = pytest.mark.parametrize("alpha", [2.0, 1.852])


def intervals(rng, count):
    """Speeds of either sign and of both, from zero and up to it, wide and very narrow."""
    yield from ((0.0, 1.0), (-1.0, 0.0), (-1.0, 1.0), (0.5, 0.5), (0.0, 0.0), (-1e-9, 1.0))
    for _ in range(count):
        low = rng.uniform(-1.5, 1.5)
        yield low, low + 3 * 10 ** rng.choice([rng.uniform(-1, 0), rng.uniform(-8, 0)])


def curve(speed, alpha):
    drop = np.sign(speed) * np.abs(speed) ** alpha
    return np.stack([speed, drop, speed * drop], axis=-1)


def distance_to_hull(vertices, point):
    return nnls(np.vstack([(vertices - point).T, np.ones(len(vertices))]), [*0 * point, 1])[1]


@both_laws
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_points_enclose_the_curve(alpha, dimensions):
    out = np.empty((power_law.MOST_POINTS + 4, 3))
    for low, high in intervals(np.random.default_rng(0), 120):
        count = power_law.enclose_curve(low, high, alpha, dimensions == 3, out)
        assert count <= power_law.MOST_POINTS
        for point in curve(np.linspace(low, high, 17), alpha):
            miss = distance_to_hull(out[:count, :dimensions], point[:dimensions])
            assert miss < 1e-8, (low, high)


@both_laws
def test_the_points_lie_near_the_curve(alpha):
    out = np.empty((power_law.MOST_POINTS, 3))
    points = out[: power_law.enclose_curve(1.0, 1.1, alpha, True, out)]
    assert points == pytest.approx(curve(points[:, 0], alpha), abs=0.1**2)


def charges(rng, alpha):
    for low, high in intervals(rng, 1000):
        charge = rng.normal(size=3) * 10 ** rng.uniform(-1, 1, 3) * (rng.random(3) < 0.85)
        speeds = np.linspace(low, high, 2001)
        yield tuple(charge), speeds, curve(speeds, alpha) @ charge


@both_laws
def test_the_least_charge_is_a_tight_lower_bound(alpha):
    for charge, speeds, values in charges(np.random.default_rng(1), alpha):
        least = power_law.least_charge(charge, speeds[0], speeds[-1], alpha)
        assert values.min() - 1e-5 * np.abs(charge).sum() - 1e-8 <= least <= values.min() + 1e-11


@both_laws
@pytest.mark.parametrize("direction", [1, -1])
def test_no_speed_below_the_level_is_skipped(alpha, direction):
    rng, moved = np.random.default_rng(2), 0
    for charge, speeds, values in charges(rng, alpha):
        speeds, values = speeds[::direction], values[::direction]
        level = values.min() + rng.uniform(-0.1, 0.6) * np.ptp(values)
        first = power_law.first_below(charge, speeds[0], speeds[-1], level, alpha)
        skipped = np.isnan(first) | (direction * speeds < direction * first)
        assert (values[skipped] > level - 1e-11).all()
        moved += bool(skipped.any())
    assert moved > 400


@pytest.mark.parametrize("power", [1, 2])
def test_a_modes_polygon_holds_all_that_it_allows_and_nothing_else(power):
    rng, out, ends, held = np.random.default_rng(3), np.empty((64, 2)), (0.3, 0.9, 0.4, 1.0), 0
    for _ in range(60):
        limits = rng.normal(size=(rng.integers(5), 4)) * [0.1, 1, 1, 0.15]
        limits[:, 3] += limits[:, 1:3] @ [0.6, 0.7] + 0.05
        loosest = limits[:, 3] - np.minimum(-0.2 * limits[:, 0], 0.7 * limits[:, 0])
        count = modes.mode_polygon(
            Laws(), np.array([PowerRow(*row) for row in limits], LIMIT), -0.2, 0.7, ends, out
        )
        corners = out[:count].copy()
        assert (corners @ limits[:, 1:3].T <= loosest + 1e-9).all()
        samples = rng.uniform(ends[::2], ends[1::2], (20, 2))
        samples = samples[(samples @ limits[:, 1:3].T <= loosest).all(axis=1)]
        weights = (1.1, 0.9) if power == 2 else (1.0, 1.0)
        vertices = out[: modes.enclose_potentials(count, *weights, power, out)]
        for pressures in [*samples, *(corners + np.roll(corners, 1, axis=0)) / 2]:
            inlet, outlet = weights * pressures**power
            assert distance_to_hull(corners, pressures) < 1e-9
            assert distance_to_hull(vertices, np.array([inlet, inlet - outlet])) < 1e-9
            held += 1
    assert held > 500


def random_lp(rng):
    """Sparse, with small whole numbers for many ties. About a third have no solution."""
    rows = rng.integers(2, 25)
    columns = rows + rng.integers(1, 40)
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.25) * 1.0
    cost, lower = rng.integers(-3, 4, columns) * 1.0, rng.integers(-2, 1, columns) * 1.0
    upper = lower + rng.integers(0, 4, columns)
    rhs = matrix @ rng.uniform(lower, upper) + (rng.random() < 0.5) * rng.normal(0, 3, rows)
    upper[(cost >= 0) & (rng.random(columns) < 0.3)] = np.inf
    stored = by_columns(*np.nonzero(matrix), matrix[matrix != 0], columns)
    return simplex.LinearProgram(*stored, cost, lower, upper, rhs), matrix


def dual_bound(program, matrix, duals):
    reduced = program.cost - duals @ matrix
    upper = np.where(np.isinf(program.upper) & (reduced > -1e-6), program.lower, program.upper)
    return duals @ program.rhs + np.where(reduced < 0, upper, program.lower) @ reduced


def own_simplex(program, basis, x, cutoff, clock):
    return simplex.dual_simplex(program, *basis, x, cutoff, 10_000)[0]


@pytest.mark.parametrize("solver", [own_simplex, solve_with_highs])
def test_lps_are_solved_and_the_duals_prove_it(solver):
    rng, statuses = np.random.default_rng(4), set()
    for _ in range(100):
        program, matrix = random_lp(rng)
        bounds = np.column_stack([program.lower, program.upper])
        known = linprog(program.cost, A_eq=matrix, b_eq=program.rhs, bounds=bounds)
        basis, x = Basis.empty(len(matrix)), np.zeros(len(program.cost))
        status = solver(program, basis, x, 1e3, SearchClock(Settings()))
        statuses.add(status)
        if known.success:
            assert status == simplex.OPTIMAL
            assert matrix @ x == pytest.approx(program.rhs, abs=1e-7)
            assert x == pytest.approx(np.clip(x, *bounds.T), abs=1e-7)
            assert program.cost @ x == pytest.approx(known.fun, abs=1e-6)
            assert dual_bound(program, matrix, basis.duals) == pytest.approx(known.fun, abs=1e-6)
        else:
            assert status == simplex.CUT_OFF
            assert dual_bound(program, matrix, basis.duals) > 1e3
    assert statuses == {simplex.OPTIMAL, simplex.CUT_OFF}


def test_a_domain_of_one_design_rounds_to_that_design_whatever_its_lp_used():
    """Such a domain is closed on the strength of one simulation, so it must be the right one."""
    problem = Problem(pipeloop.load("belgium"), max_loops=1)
    network = presolve(problem).network
    formulation = formulate(network)
    start = WarmStart.cold(formulation)
    relaxed = bound_node(
        formulation, formulation.root.copy(), start, network.ceiling, SearchClock(Settings())
    )
    widest = formulation.root.start[1:] - 1
    domain = formulation.root._replace(
        start=np.arange(len(widest) + 1), ids=widest, bounds=formulation.root.bounds[widest]
    )
    solution = Rounder(network, formulation).solution(
        replace(relaxed, domain=domain), upwards=False
    )
    dearest = max(size.cost_per_km for size in problem.catalogue.sizes)
    length_km = sum(pipe.length_km for pipe in problem.case.pipes)
    cost = network.cost(solution) * presolve(problem).scales.cost
    assert cost == pytest.approx(dearest * length_km)


@pytest.mark.parametrize("name", ["belgium", "belgium-plus-4"])
@pytest.mark.parametrize("size", [1e11, 1e13, 1e15])
def test_huge_duals_from_a_parent_do_not_cost_a_domain_its_bound(name, size, monkeypatch):
    """Their rounding errors would swamp the bound, in this domain and in all below it."""
    network = presolve(Problem(pipeloop.load(name))).network
    formulation, clock = formulate(network), SearchClock(Settings())
    cold = WarmStart.cold(formulation)
    wild = cold._replace(duals=size * np.random.default_rng(0).normal(size=len(cold.duals)))
    relaxed = bound_node(
        formulation, formulation.root.copy(), wild, network.ceiling, clock, rounds=1
    )

    monkeypatch.setattr(bounding, "solve_node_lp", node_lp.solve_in_steps)
    monkeypatch.setattr(node_lp, "solve_lp", lambda *given: solve_with_highs(*given[:5]))
    by_highs = bound_node(
        formulation, formulation.root.copy(), cold, network.ceiling, clock, rounds=1
    )
    assert relaxed.bound == pytest.approx(by_highs.bound, rel=2e-3)
