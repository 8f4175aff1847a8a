"""A user's own model is solved, checked and reported, and nothing that it forbids comes back."""

from dataclasses import replace
from itertools import product

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import pipeloop
from pipeloop import modelling
from pipeloop.network import Design, Gas, Problem, Water
from pipeloop.network.errors import InputError, UnsupportedError
from pipeloop.simulation import simulate
from pipeloop.verify.check import state_faults
from support.planted import planted

RINGS = modelling.ring_network(Gas())
WHOLE = ("model_a", "model_b", "model_c", "minlp_model", "big_m_model", "topology_model")


def solve(method, case=RINGS, task="loop"):
    return pipeloop.solve(case, task, method=method, max_loops=1)


def extended(base, rule):
    def method(net):
        m = getattr(modelling, base)(net)
        m.mine = pyo.Constraint(rule=rule)
        return m

    return method


def sites(m):
    return sum(m.is_changed[a] for a in m.conduits)


@pytest.fixture(scope="module")
def working():
    """Every design of the rings that works, by simulation, with its cost. The cheapest is first."""
    problem, (peak,) = Problem(RINGS, max_loops=1), RINGS.scenarios
    picks = product(*(range(len(options)) for options in problem.options.values()))
    designs = [
        modelling.design_from(problem, dict(zip(problem.options, p, strict=True))) for p in picks
    ]
    designs.sort(key=problem.cost)
    return [
        (design, problem.cost(design))
        for design in designs
        if not state_faults(problem, design, peak, simulate(problem, design, peak))
    ]


@pytest.mark.parametrize("base", WHOLE)
def test_a_pipe_that_must_change_gives_the_optimum_of_brute_force(base, working):
    expected = next(cost for design, cost in working if "East–Far" in design.pipes)
    result = solve(extended(base, lambda m: m.is_changed["East–Far"] == 1))
    assert expected > working[0][1]
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected))


@pytest.mark.parametrize(("share", "status"), [(0.999, "infeasible"), (1.001, "optimal")])
def test_a_budget_is_in_the_currency_and_no_wider_design_overrides_it(share, status, working):
    assert solve(extended("model_a", lambda m: m.spent <= share * working[0][1])).status == status


@pytest.mark.parametrize("base", ["model_d", "model_e"])
def test_sites_are_counted_for_split_pipes(base):
    free = pipeloop.solve(RINGS, "split", max_loops=1)
    spared = max(
        free.design.pipes, key=lambda a: free.problem.cost(Design({a: free.design.pipes[a]}))
    )
    pipes = tuple(replace(pipe, fixed=pipe.id == spared) for pipe in RINGS.pipes)
    fixed = pipeloop.solve(replace(RINGS, pipes=pipes), "split", max_loops=1)
    result = solve(extended(base, lambda m: m.is_changed[spared] == 0), task="split")
    assert (result.status, result.cost) == (fixed.status, pytest.approx(fixed.cost, rel=2e-4))
    result = solve(extended(base, lambda m: sites(m) <= len(free.design.pipes)), task="split")
    assert (result.status, result.cost) == ("optimal", pytest.approx(free.cost, rel=2e-4))


@pytest.mark.parametrize("fluid", [Gas(), Water()])
@pytest.mark.parametrize("base", ["model_a", "misocp_model"])
def test_the_reported_state_keeps_a_constraint_on_pressure(base, fluid):
    """The simulator would run the source at its limit of 70."""
    case = modelling.ring_network(fluid).scaled(0.3)
    result = solve(extended(base, lambda m: m.node_pressure["peak", "Source"] <= 60), case)
    assert result.status == "optimal"
    assert result.states["peak"].pressures["Source"] <= 60 + 1e-4


def test_a_flow_is_in_the_cases_unit():
    result = solve(extended("model_a", lambda m: m.flow_rate["peak", "Source–South"] >= 14))
    assert result.states["peak"].flows["Source–South"] >= 14 - 1e-5


def test_another_objective_is_followed_and_proves_no_cost(working):
    def most_sites(net):
        m = modelling.model_a(net)
        m.cost.set_value(-sites(m))
        return m

    result, most = solve(most_sites), max(len(design.pipes) for design, _ in working)
    assert (result.status, result.bound) == ("feasible", 0)
    assert len(result.design.pipes) == most == pytest.approx(-result.extras["objective"])


def test_a_model_from_scratch_needs_only_its_choices(working):
    def from_scratch(net):
        m = pyo.ConcreteModel()
        m.choose = pyo.Var([(a, i) for a in net.conduits for i in range(3)], domain=pyo.Binary)
        m.x = pyo.Var(net.conduits, bounds=lambda m, a: net.flow_bounds["peak", a])
        m.pi = pyo.Var(net.nodes, bounds=lambda m, v: net.potential_bounds["peak", v])
        m.rows = pyo.ConstraintList()
        for a, (v, w) in net.ends.items():
            r = sum(option.resistance * m.choose[a, i] for i, option in enumerate(net.options[a]))
            m.rows.add(m.pi[v] - m.pi[w] == r * modelling.signpower(m.x[a], 2))
            m.rows.add(sum(m.choose[a, :]) == 1)
        for v in net.nodes:
            out = sum(((v == e[0]) - (v == e[1])) * m.x[a] for a, e in net.ends.items())
            m.rows.add(out == net.injections["peak", v])
        m.goal = pyo.Objective(
            expr=sum(7 * net.options[a][i].cost * m.choose[a, i] for a, i in m.choose)
        )
        return m

    result = solve(from_scratch)
    assert (result.status, result.cost) == ("optimal", pytest.approx(working[0][1]))


def test_a_model_without_a_pipe_law_gives_a_bound_and_no_false_design():
    result = solve(modelling.choice_model)
    assert (result.status, result.bound, result.design) == ("unknown", 0, None)
    assert any("breaks the pipe laws" in note for note in result.notes)


@pytest.mark.parametrize("task", ["candidates", "size", "split"])
def test_planted_networks_with_several_scenarios_agree_with_the_engine(task):
    network = planted(4, task, element="compressor", features=["several scenarios"])
    case = network.problem.case
    result = solve(modelling.model_e if task == "split" else modelling.model_a, case, task)
    engine = pipeloop.solve(case, task, max_loops=1)
    assert (result.status, result.cost) == (engine.status, pytest.approx(engine.cost, rel=2e-4))


def either_pipe(m):
    return Disjunction(expr=[[m.is_changed[a] == 0] for a in ("Source–North", "Source–South")])


@pytest.mark.parametrize(
    ("component", "named"),
    [
        (lambda m: pyo.SOSConstraint(var=m.choose, sos=1), 'SOSConstraint "mine"'),
        (either_pipe, 'Disjunction "mine"'),
        (
            lambda m: pyo.Piecewise(
                m.u, m.v, pw_pts=[0, 1, 2], f_rule=[0, 1, 0], pw_constr_type="EQ"
            ),
            'Piecewise "mine"',
        ),
        (lambda m: pyo.LogicalConstraint(expr=m.flag), 'LogicalConstraint "mine"'),
        (lambda m: pyo.Constraint(expr=pyo.sin(m.u) <= 0), 'Constraint "mine": sin'),
        (lambda m: pyo.Var(domain=[1, 3, 7]), 'Variable "mine"'),
        (lambda m: pyo.Objective(expr=m.u), "one objective"),
    ],
)
def test_what_scip_cannot_take_is_refused_by_name(component, named):
    def method(net):
        m = modelling.model_a(net)
        m.u, m.v, m.flag = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 2)), pyo.BooleanVar()
        m.mine = component(m)
        return m

    with pytest.raises(UnsupportedError, match=named):
        solve(method)


def test_a_disjunction_holds_once_it_is_transformed(working):
    def method(net):
        m = modelling.model_a(net)
        m.either = either_pipe(m)
        pyo.TransformationFactory("gdp.bigm").apply_to(m)
        return m

    allowed = (c for d, c in working if not {"Source–North", "Source–South"} <= set(d.pipes))
    assert solve(method).cost == pytest.approx(next(allowed, None))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda net: None, "return m"),
        (lambda net: pyo.ConcreteModel(), r"m\.choose"),
        (modelling.model_e, 'model_e.*"loop"'),
        (lambda net: modelling.model_a(Design()), "net must be"),
    ],
)
def test_mistakes_are_explained(method, words):
    with pytest.raises(InputError, match=words):
        solve(method)
