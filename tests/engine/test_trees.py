"""Fronts on trees, against brute force, a MILP and planted designs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import pipeloop
from pipeloop.engine import params
from pipeloop.engine.effort import SearchClock
from pipeloop.engine.presolve import presolve
from pipeloop.engine.trees import fronts
from pipeloop.engine.trees.tree import GROUND, tree_of
from pipeloop.network import Gas, Problem, Settings, darcy_weisbach_water
from pipeloop.verify.shortfall import widest_design
from support.brute_force import brute_force
from support.planted import planted, wrong_claim
from support.random_cases import random_case
from support.verdicts import assert_finds, solve


@pytest.fixture(autouse=True)
def fronts_on_every_tree(monkeypatch):
    monkeypatch.setattr(params, "LINKS_FOR_FRONTS", 1)


def used_fronts(result):
    return any(row["component"] == "fronts" for row in result.extras["components"])


def with_friction_by_flow(case):
    if isinstance(case.fluid, Gas):
        return case.with_physics("real")
    pipes = tuple(replace(pipe, roughness=0.1) for pipe in case.pipes)
    return replace(case, fluid=darcy_weisbach_water(), pipes=pipes)


@pytest.mark.parametrize("task", ["loop", "size", "renew"])
@pytest.mark.parametrize("fluid", ["gas", "water"])
@pytest.mark.parametrize("seed", range(6))
def test_small_trees_equal_brute_force(seed, fluid, task):
    case = random_case(
        seed,
        fluid,
        cycles=0,
        heights=True,
        scenarios=1 + (seed == 4),
        upper_limits=seed % 2,
        reuse_costs=task == "renew",
    )
    problem = Problem(with_friction_by_flow(case) if seed % 3 == 2 else case, task, max_loops=1)
    result = solve(problem)
    assert used_fronts(result)
    assert_finds(result, brute_force(problem).cost)


def optimum_by_milp(tree):
    """One binary for each option, and for each node a row with the drops on its path."""
    nodes = len(tree.parent)
    own = tree.node_of == np.arange(nodes)[:, None]
    on_path = own.copy()
    for node, parent in enumerate(tree.parent):
        if parent != GROUND:
            on_path[node] |= on_path[parent]
    rows = LinearConstraint(own * 1.0, 1, 1), LinearConstraint(on_path * tree.drop, ub=-tree.floor)
    options = {"mip_rel_gap": 1e-7}
    return milp(
        tree.cost, constraints=rows, integrality=1, bounds=Bounds(0, 1), options=options
    ).fun


@pytest.mark.parametrize("seed", range(4))
def test_thinned_fronts_enclose_the_optimum_and_close_in_on_it(seed, monkeypatch):
    monkeypatch.setattr(fronts, "STEPS_IN_GAP", 0.2)
    case = random_case(seed, nodes=40, cycles=0, sizes=3, stress=3.0, upper_limits=False)
    tree = tree_of(presolve(Problem(case, max_loops=2)).network)
    optimum = optimum_by_milp(tree)
    found = list(fronts.passes(tree, 1e-6, SearchClock(Settings())))
    assert found[0].bound < 0.9999 * optimum
    for bound, options in found:
        assert bound <= optimum * (1 + 1e-6) <= tree.cost[options].sum() * (1 + 2e-6)
    assert found[-1].bound == pytest.approx(optimum, rel=1e-5)


def test_no_planted_design_is_refuted():
    problems = (planted(seed, beyond=True, nodes=(2, 4)) for seed in range(150))
    trees = [p for p in problems if len(p.problem.arcs) < len(p.problem.case.nodes)]
    results = [(solve(p.problem, time_limit_s=2.0), p.problem.cost(p.design)) for p in trees]
    assert sum(used_fronts(result) for result, _ in results) >= 5
    assert [claim for pair in results if (claim := wrong_claim(*pair))] == []


def test_the_widest_design_of_a_large_tree_works(shared_data):
    """Its drops are so small that one step of Newton's method leaves errors in the balances."""
    case = pipeloop.load(shared_data / "derived" / "tree-10000")
    widest = widest_design(Problem(case))
    result = solve(Problem(case, given=widest))
    (trivial,) = (row for row in result.extras["components"] if row["component"] == "trivial")
    assert (result.status, trivial["successes"]) == ("feasible", 1)
