"""What-ifs against closed forms for one or two pipes, and against brute force."""

from dataclasses import replace
from math import inf, sqrt

import pytest

import pipeloop
from pipeloop import InputError, formats, whatif
from pipeloop.models.child import Child
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.elements import Node, Pipe
from pipeloop.network.fluids import Gas
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import Problem
from pipeloop.whatif.capacity import search
from support.brute_force import brute_force
from support.random_cases import random_case

# Weymouth's law for 100 km of 500 mm at a friction factor of 0.01 (De Wolf and Smeers 2000).
RESISTANCE = 0.01 * 0.8 * 281.15 * 0.616 * 100 / (96.074830e-15 * 500**5)
MOST = sqrt((70**2 - 40**2) / RESISTANCE)  # between 70 and 40 bar; n loops carry n times more
LOOP_COST = 100.0


def line(demand=MOST, pipes=("a",), source_min=0.0, sink_max=70.0):
    return Case(
        "line",
        Gas(),
        (Node("source", source_min, 70), Node("town", 40, sink_max)),
        tuple(Pipe(id, "source", "town", 100, 500, friction_factor=0.01) for id in pipes),
        (Scenario("day", {"source": demand, "town": -demand}),),
        catalogue=Catalogue((Size(500, 1.0),)),
    )


def star(**scenario):
    ids = ("north", "south", "town", "works")
    injections = {"north": 3.0, "south": 1.0, "town": -2.5, "works": -1.5}
    return Case(
        "star",
        Gas(),
        (Node("hub", 10, 70, height_m=20), *(Node(id, 30, 70) for id in ids)),
        tuple(Pipe(f"p-{id}", "hub", id, 10, 500, 0.05) for id in ids),
        (Scenario("day", **{"injections": injections} | scenario),),
    )


def injections(case):
    return case.scenarios[0].injections


def test_sources_share_a_new_demand_in_proportion():
    case = star()
    changed = whatif.with_demand(case, "town", 4.5)
    assert injections(changed) == {"north": 4.5, "south": 1.5, "town": -4.5, "works": -1.5}
    assert injections(whatif.with_demand(case, "town", factor=1.8)) == injections(changed)
    assert case == star()
    assert "What if: town takes 4.5 million m³/day." in changed.notes


def test_a_named_source_supplies_the_difference():
    changed = whatif.with_demand(star(), "town", 4.5, supplied_by="south")
    assert injections(changed) == {"north": 3.0, "south": 3.0, "town": -4.5, "works": -1.5}


@pytest.mark.parametrize(("most", "north"), [(inf, 3.0), (1.5, 5.0)])
def test_a_free_source_supplies_the_difference_if_it_can(most, north):
    case = star(injections={"north": 3.0, "town": -4.0}, free={"south": (0.0, most)})
    assert injections(whatif.with_demand(case, "town", 6.0)) == {"north": north, "town": -6.0}


def test_a_new_customer_gets_the_pressure_of_two_pipes_in_series():
    case = line(demand=2.0, source_min=70.0)
    joined = whatif.with_customer(case, "works", 1.0, at="town", length_km=50, diameter_mm=500)
    pressure = pipeloop.validate(joined).states["day"].pressures["works"]
    assert pressure == pytest.approx(sqrt(70**2 - RESISTANCE * 3**2 - RESISTANCE / 2), rel=1e-5)


@pytest.mark.parametrize(
    ("change", "loops"),
    [
        (lambda case: case, 0),
        (lambda case: whatif.with_all_demands(case, 2), 2),
        (lambda case: whatif.without_pipe(case, "b"), 1),
        (lambda case: whatif.with_outages(case, "a", "b"), 1),
        (lambda case: whatif.with_outages(whatif.with_outages(case, "a"), "b"), 2),
        (lambda case: whatif.with_pressure_limits(case, "town", minimum=60), 1),
        (lambda case: whatif.with_pressure_limits(case, "source", maximum=48), 2),
    ],
)
def test_changes_to_two_parallel_pipes_cost_whole_loops(change, loops):
    case = line(1.8 * MOST, pipes=("a", "b"))
    assert pipeloop.solve(change(case)).cost == pytest.approx(loops * LOOP_COST)


def test_a_forbidden_loop_is_not_built():
    case = line(2.5 * MOST, pipes=("a", "b"))
    assert list(pipeloop.solve(whatif.without_looping(case, "a")).design.pipes) == ["b"]
    assert pipeloop.solve(whatif.without_looping(case, "a", "b")).status == "infeasible"


def test_taking_out_a_customers_only_pipe_is_infeasible():
    result = pipeloop.solve(whatif.without_pipe(star(), "p-town"))
    assert result.status == "infeasible"
    assert [shortfall.node for shortfall in result.shortfalls] == ["town"]


def test_another_catalogue():
    case = whatif.with_catalogue(line(1.5 * MOST), {400: 0.7, 300: 0.5})
    assert 1 + 0.6**2.5 < 1.5 < 1 + 0.8**2.5
    assert pipeloop.solve(case).cost == pytest.approx(70.0)


def test_a_new_limit_overrules_the_scenarios_own():
    case = whatif.with_pressure_limits(star(pressure_limits={"town": (50, 60)}), "town", minimum=20)
    assert case.pressure_limits(case.node_by_id["town"], case.scenarios[0]) == (20, 60)


def test_hydrogen_carries_the_energy_that_its_density_and_calorific_value_allow():
    hydrogen = whatif.with_hydrogen(line(), 40.0)
    assert injections(hydrogen)["town"] * 12.75 == pytest.approx(-MOST * 40.0)
    energy_share = 12.75 / 40.0 * sqrt(0.8 * 0.616 / (1.03 * 0.0696))
    assert whatif.most_carried(hydrogen).scale == pytest.approx(energy_share, rel=1e-3)
    assert injections(whatif.with_hydrogen(hydrogen)) == injections(hydrogen)


@pytest.mark.parametrize("seed", range(4))
def test_outages_agree_with_brute_force(seed):
    case = random_case(seed, nodes=3, cycles=1)
    at_risk = whatif.with_outages(case, *(pipe.id for pipe in case.pipes[:2]))
    cost = brute_force(Problem(at_risk, max_loops=1))[0]
    result = pipeloop.solve(at_risk, max_loops=1)
    assert (inf if result.status == "infeasible" else result.cost) == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda case: whatif.with_demand(case, "twon", 1), 'Did you mean "town"'),
        (lambda case: whatif.with_demand(case, "north", 1), "is a source"),
        (lambda case: whatif.with_demand(case, "town"), "either a demand or a factor"),
        (lambda case: whatif.with_demand(case, "town", float("nan")), "demand must be"),
        (lambda case: whatif.with_demand(case, "town", 1, supplied_by="town"), "itself"),
        (lambda case: whatif.with_demand(case, "town", 0, supplied_by="south"), "supplies only"),
        (lambda case: whatif.without_looping(case, "p-twon"), 'Did you mean "p-town"'),
        (lambda case: whatif.with_outages(case, ["p-town"]), "pipes must be text"),
        (lambda case: whatif.with_outages(case), "at least one"),
        (lambda case: whatif.with_pressure_limits(case, "town", minimum=80), "town"),
        (lambda case: whatif.with_catalogue(case, {500: -1}), "cost|price"),
        (lambda case: whatif.with_hydrogen(pipeloop.load("two-loop")), "Only gas"),
        (lambda case: whatif.most_carried(case, -1), "budget"),
        (lambda case: whatif.most_carried(case, task="split"), "Without a budget"),
        (lambda case: whatif.cost_curve(case, 2, 1), "high must be"),
        (
            lambda case: whatif.with_customer(
                case, "hub", 1, at="town", length_km=1, diameter_mm=300
            ),
            "already has",
        ),
    ],
)
def test_bad_changes_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        change(star())


GOOD_ARGUMENTS = {
    whatif.with_all_demands: {"factor": 2},
    whatif.with_demand: {"node": "town", "demand": 1, "supplied_by": "north"},
    whatif.with_customer: {
        "name": "mill",
        "demand": 1,
        "at": "town",
        "length_km": 1,
        "diameter_mm": 300,
        "pressure_min": 1,
        "position": (0, 0),
    },
    whatif.with_pressure_limits: {"node": "town", "minimum": 1, "maximum": 70},
    whatif.with_catalogue: {"catalogue": {500: 1}},
    whatif.with_hydrogen: {"calorific_value_mj_per_m3": 40},
    whatif.most_carried: {"budget": 1, "tolerance": 0.1, "time_limit": 1},
    whatif.cost_curve: {"low": 1, "high": 2, "points": 2, "tolerance": 0.1, "time_limit": 1},
}


@pytest.mark.parametrize("bad", [[object()], float("nan"), True, {"a": "b"}])
@pytest.mark.parametrize("function", GOOD_ARGUMENTS)
def test_a_wrong_argument_is_named(function, bad):
    good = {"case": star(), **GOOD_ARGUMENTS[function]}
    for name in good:
        with pytest.raises(InputError, match=name.replace("_", ".")):
            function(**good | {name: bad})


@pytest.mark.parametrize(("budget", "pipes"), [(None, 1), (0, 1), (199, 2), (200, 3), (inf, 4)])
def test_the_most_carried_is_that_of_the_pipes_that_the_budget_buys(budget, pipes):
    capacity = whatif.most_carried(line(MOST / 1.3), budget)
    assert capacity.scale <= 1.3 * pipes <= capacity.fails_at <= capacity.scale * 1.001
    assert capacity.result.cost == pytest.approx((pipes - 1) * LOOP_COST)


def test_a_split_pipe_budget_buys_part_of_a_loop():
    capacity = whatif.most_carried(line(), LOOP_COST / 2, task="split")
    assert capacity.scale == pytest.approx(1 / sqrt(0.5 + 0.5 / 4), rel=1.1e-3)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_a_limit_beyond_the_first_scan_is_found(scale):
    assert whatif.most_carried(line(MOST / scale)).scale == pytest.approx(scale, rel=1.1e-3)


def test_the_most_carried_is_found_where_a_small_demand_fails():
    """The town must be below 50 bar and the source at 70, which takes some flow."""
    capacity = whatif.most_carried(line(MOST / 3.1, source_min=70, sink_max=50))
    assert capacity.tried[1] == "fails"
    assert capacity.scale == pytest.approx(3.1, rel=1e-3)
    assert "A smaller demand can fail too" in repr(capacity)


def test_a_timeout_proves_nothing(monkeypatch):
    monkeypatch.setattr("pipeloop.engine.solve", lambda *_, **__: Outcome())
    for budget in (None, 100):
        capacity = whatif.most_carried(line(), budget)
        assert (capacity.scale, capacity.fails_at) == (None, None)
        assert set(capacity.tried.values()) == {"undecided"}
    assert list(whatif.cost_curve(line(), 1, 2).table.status) == ["unknown"]


def test_ctrl_c_ends_the_whole_search(monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("pipeloop.engine.solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        whatif.most_carried(line())
    with pytest.raises(KeyboardInterrupt):
        whatif.cost_curve(line(), 1, 2)


def test_ctrl_c_ends_a_search_with_a_papers_method_too(monkeypatch):
    real, presses = Child.receive, [KeyboardInterrupt]

    def receive(child):
        if presses:
            raise presses.pop()
        return real(child)

    monkeypatch.setattr(Child, "receive", receive)
    with pytest.raises(KeyboardInterrupt):
        whatif.cost_curve(line(), 1, 2, points=1, method="lenz-a")


def test_the_searches_take_a_path_as_solve_does(tmp_path):
    formats.write_case(line(), tmp_path / "line")
    assert whatif.most_carried(tmp_path / "line", LOOP_COST).scale == pytest.approx(2, rel=2e-3)
    assert list(whatif.cost_curve(tmp_path / "line", 1.2, 1.8).table.cost) == [LOOP_COST]


def test_both_edges_of_an_undecided_range_are_located():
    tried = search(lambda s: "fits" if s < 1.5 else "fails" if s > 5 else "undecided", 1e-3)
    assert max(s for s in tried if tried[s] == "fits") == pytest.approx(1.5, rel=1e-3)
    assert min(s for s in tried if tried[s] == "fails") == pytest.approx(5, rel=1e-3)


def test_the_curve_steps_at_each_multiple_of_one_pipes_capacity():
    table = whatif.cost_curve(line(), 0.3, 4.6, points=9).table
    assert list(table.status) == ["optimal"] * 4 + ["infeasible"]
    assert list(table.cost[:4]) == pytest.approx([0, 100, 200, 300])
    assert list(table.to_scale) == pytest.approx([1, 2, 3, 4, 4.6], rel=1.1e-3)
    assert list(table.from_scale) == pytest.approx([0.3, 1, 2, 3, 4], rel=1.1e-3)
    assert list(table.changed) == ["", "a", "a", "a", ""]


def test_the_curve_goes_on_after_an_infeasible_range():
    case = line(source_min=70, sink_max=50)
    table = whatif.cost_curve(case, 0.5, 1.9, points=14).table
    assert list(table.status) == ["infeasible", "optimal", "infeasible", "optimal"]


def test_the_split_curve_follows_its_closed_form():
    curve = whatif.cost_curve(line(), 1.1, 1.9, points=4, task="split", max_loops=1)
    expected = [LOOP_COST * (1 - scale**-2) / 0.75 for scale in (1.1, 1.3, 1.5, 1.7, 1.9)]
    assert list(curve.table.cost) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("seed", range(2))
def test_the_curve_agrees_with_brute_force_within_each_step(seed):
    case = random_case(seed, upper_limits=False)
    case = replace(case, scale=2.0)  # scales count from the demand as it stands
    steps = whatif.cost_curve(case, 0.5, 1.5, points=5, max_loops=1).steps
    assert len(steps) > 1
    for step in steps:
        middle = case.scaled((step.start + step.end) / 2)
        cost = inf if step.result.cost is None else step.result.cost
        assert brute_force(Problem(middle, max_loops=1))[0] == pytest.approx(cost, rel=1e-4)
