import itertools
import math
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

import pipeloop
from pipeloop import InputError, UnsupportedError, engine, planning
from pipeloop.clock import Clock
from pipeloop.network.case import Scenario
from pipeloop.network.elements import Element, Node
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.planning import procedure
from pipeloop.planning.drafting import redrafts
from pipeloop.planning.selection import select_within
from support.planning_cases import PRICES, carried, gas_case, horseshoe, line, pipe, resistance
from support.random_cases import random_case


def checked_plan(case, **options):
    """A plan whose network the engine confirms, and whose steps never raised the cost."""
    result = planning.plan(case, **options)
    assert result.status in ("optimal", "feasible")
    assert pipeloop.validate(planning.as_built(result)).status == "feasible"
    costs = [step["cost"] for step in result.extras["steps"] if step["cost"] is not None]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == pytest.approx(result.cost)
    assert sum(m.cost for m in planning.measures_of(result)) == pytest.approx(result.cost)
    return result


def only_measure(case, **options):
    result = checked_plan(case, **options)
    assert result.status == "optimal"
    (measure,) = planning.measures_of(result)
    return measure


def thinnest(length_km, flow, high_bar=70, low_bar=50):
    return min(d for d in PRICES if carried(length_km, d, high_bar, low_bar) >= flow)


def test_a_short_overloaded_pipe_gets_a_loop():
    measure = only_measure(line(10, 400, 25))
    diameter_mm = thinnest(10, 25 - carried(10, 400, 70, 50))
    assert (measure.kind, measure.arc, measure.diameter_mm) == ("loop", "main", diameter_mm)
    assert measure.cost == pytest.approx(10 * PRICES[diameter_mm])


def test_a_long_overloaded_pipe_gets_a_compressor_along_its_flow():
    measure = only_measure(line(200, 600, 7.5))
    arriving_bar = math.sqrt(70**2 - resistance(200, 600) * 7.5**2)
    assert (measure.kind, measure.from_node, measure.at) == ("compressor", "source", "town")
    assert measure.ratio_max == pytest.approx(50 / arriving_bar, rel=2e-3)
    assert measure.flow_max == pytest.approx(7.5, rel=2e-3)


@pytest.mark.parametrize("reversed_pipe", [False, True])
def test_a_demand_uphill_gets_a_compressor_against_the_physical_flow(reversed_pipe):
    case = line(20, 500, 5, source=(0, 40))
    if reversed_pipe:
        case = replace(case, pipes=(pipe("main", "town", "source", 20, 500),))
    measure = only_measure(case)
    assert (measure.kind, measure.from_node, measure.at) == ("compressor", "source", "source")
    needed_bar = math.sqrt(50**2 + resistance(20, 500) * 5**2)
    assert measure.ratio_max == pytest.approx(needed_bar / 40, rel=2e-3)


def test_too_much_pressure_gets_a_control_valve():
    measure = only_measure(line(10, 500, 2, source=(70, 80), town=(30, 40)))
    assert (measure.kind, measure.from_node, measure.cost) == ("control_valve", "source", 2)


def test_a_detour_gets_a_new_pipe():
    measure = only_measure(horseshoe(20))
    diameter_mm = thinnest(5, 20 - carried(405, 300, 70, 50))
    assert (measure.kind, measure.from_node, measure.to_node) == ("new_pipe", "source", "town")
    assert measure.cost == pytest.approx(1.2 * 5 * PRICES[diameter_mm])


def test_a_new_pipe_between_two_pressure_levels_gets_a_control_valve():
    case = horseshoe(4, source=(60, 70), town=(10, 16))
    source, east, north, town = case.nodes
    gate = replace(east, id="gate", pressure_max=16)
    case = replace(
        case,
        nodes=(source, east, gate, replace(north, pressure_max=16), town),
        pipes=(case.pipes[0], replace(case.pipes[1], from_node="gate"), case.pipes[2]),
        elements=(Element("old", "control_valve", "east", "gate"),),
    )
    measure = only_measure(case)
    assert measure.kind == "new_pipe_with_control_valve"
    assert measure.cost == pytest.approx(1.2 * 5 * PRICES[300] + 2)


def test_a_new_pipe_uphill_gets_a_compressor():
    measure = only_measure(horseshoe(10, source=(0, 40), town=(50, 70)))
    assert (measure.kind, measure.from_node) == ("new_pipe_with_compressor", "source")


def test_the_cost_table_changes_the_cure():
    dear_energy = replace(planning.read_costs(), running_cost_per_mwh=0.1)
    assert only_measure(line(200, 600, 7.5), costs=dear_energy).kind == "loop"


def test_a_forbidden_strip_makes_the_new_pipe_longer():
    factors = np.ones((7, 210))
    factors[3, :8] = np.nan
    raster = planning.Raster(factors, (995.5, 1205.5, -1, 6))
    measure = only_measure(horseshoe(20), raster=raster)
    assert measure.kind == "new_pipe" and measure.length_km > 9
    assert all(np.isfinite(factors[raster.cell_at(*point)]) for point in measure.route)


def test_a_pipe_that_may_not_be_looped_is_not():
    assert only_measure(line(10, 400, 25, fixed=True)).kind != "loop"


def test_a_station_serves_parallel_pipes_together():
    case = line(20, 500, 5, source=(0, 40))
    case = replace(case, pipes=(*case.pipes, pipe("twin", "town", "source", 20, 400)))
    assert only_measure(case).kind == "compressor"


@pytest.mark.parametrize(
    ("element", "source", "town", "kind"),
    [
        (Element("e", "control_valve", "source", "gate", flow_max=1), (60, 70), (0, 40), "control"),
        (Element("e", "compressor", "source", "gate", flow_max=1), (0, 40), (50, 70), "compressor"),
        (Element("e", "short_pipe", "source", "gate"), (60, 70), (0, 40), "control"),
    ],
)
def test_an_element_that_falls_short_gets_a_station(element, source, town, kind):
    nodes = Node("source", *source), Node("gate", *town), Node("town", *town)
    case = gas_case(nodes, [pipe("a", "gate", "town", 50, 900)], 3, [element])
    measure = only_measure(case)
    assert measure.kind.startswith(kind) and measure.arc == "e"


def test_a_lost_pipe_gets_a_loop_for_the_whole_flow():
    case = line(10, 400, 12)
    case = replace(case, scenarios=(replace(case.scenarios[0], outages=("main",)),))
    assert only_measure(case).diameter_mm == thinnest(10, 12)


def test_one_plan_serves_opposite_scenarios():
    case = line(20, 500, 5)
    there = replace(case.scenarios[0], pressure_limits={"source": (0, 40)})
    back = Scenario("back", {"source": -40, "town": 40}, pressure_limits={"source": (50, 70)})
    result = checked_plan(replace(case, scenarios=(there, back)))
    assert set(result.states) == {"day", "back"}
    assert "compressor" in [measure.kind for measure in planning.measures_of(result)]


def test_a_feasible_nomination_gets_an_empty_plan():
    result = planning.plan(line(30, 400, 1))
    assert (result.status, result.cost, result.extras["measures"]) == ("optimal", 0, [])


def test_slack_that_the_engine_refutes_builds_nothing(monkeypatch):
    real = procedure.slack_on_arcs
    monkeypatch.setattr(
        procedure, "slack_on_arcs", lambda *given: replace(real(*given), arcs={"main": 0.5})
    )
    assert planning.plan(line(30, 400, 1)).cost == 0


def test_selection_is_the_cheapest_subset_that_carries_the_flow():
    case = line(10, 400, 60)
    loops = planning.Estimator(case).loops(case.pipes[0])[:5]
    subsets = (s for size in range(6) for s in itertools.combinations(loops, size))
    cheapest = min(
        sum(loop.cost for loop in subset)
        for subset in subsets
        if sum(carried(10, d, 70, 50) for d in (400, *(m.diameter_mm for m in subset))) >= 60
    )
    assert planning.select(case, loops).plan.cost == pytest.approx(cheapest)
    too_few = planning.select(case, loops[:1])
    assert too_few.plan is None and too_few.bound == math.inf


def with_free_flow(case):
    """7 of the 7.5 that must flow come from free injections."""
    fixed, free = {"source": 0.5, "town": -0.5}, {"source": (7, 9), "town": (-9, -7)}
    return replace(case, scenarios=(Scenario("day", fixed, free),))


def with_recirculation(case):
    """A compressor lifts 30 bar to 50, and so drives far more than the demand back through main."""
    pump = Element("pump", "compressor", "town", "source", modes=("active",))
    nodes = Node("source", 50, 70), Node("town", 0, 30)
    return replace(case, nodes=nodes, elements=(pump,))


@pytest.mark.parametrize(
    "case", [with_free_flow(line(10, 600, 1)), with_recirculation(line(10, 600, 1))]
)
def test_a_site_that_stays_empty_changes_nothing(case):
    assert min(carried(10, 600, 70, 50), carried(10, 600, 50, 30)) > 7.5
    estimator = planning.Estimator(case)
    valve = estimator.with_control_valve(estimator.site(case.pipes[0], "source", "town"))
    selection = planning.select(case, [valve])
    assert (selection.plan.measures, selection.bound) == ((), 0)


def test_a_station_is_sized_for_free_injections_too():
    measure = only_measure(with_free_flow(line(200, 600, 1)))
    arriving_bar = math.sqrt(70**2 - resistance(200, 600) * 7.5**2)
    assert measure.kind == "compressor"
    assert (measure.flow_max, measure.ratio_max) == pytest.approx((7.5, 50 / arriving_bar), 2e-3)


def test_a_bound_above_a_checked_plan_proves_nothing(monkeypatch):
    case = line(10, 400, 25)
    known = planning.select(case, planning.Estimator(case).loops(case.pipes[0])).plan
    monkeypatch.setattr(engine, "solve", lambda *_: Outcome(bound=math.inf))
    selection = select_within(case, (), Clock(Settings()), known)
    assert (selection.plan, selection.bound) == (known, 0)


def test_refinement_moves_a_connection_point_and_thins_the_pipe():
    case = horseshoe(20)
    near = Node("near", 0, 70, 1000, -3)
    pipes = (*case.pipes, pipe("stub", "source", "near", 3, 900))
    case = replace(case, nodes=(*case.nodes, near), pipes=pipes)
    estimator = planning.Estimator(case)
    first = planning.select(case, estimator.new_pipes("near", "town")[-1:]).plan
    plans = planning.refine(estimator, first)
    assert all(before.cost > after.cost for before, after in itertools.pairwise(plans))
    (measure,) = plans[-1].measures
    assert measure.from_node == "source"
    assert measure.diameter_mm == thinnest(5, 20 - carried(405, 300, 70, 50))


def test_a_list_that_does_not_suffice_is_widened(monkeypatch):
    case = line(10, 400, 60)
    thin = planning.Estimator(case).loops(case.pipes[0])[0]
    monkeypatch.setattr(procedure, "propose", lambda *_: (thin,))
    monkeypatch.setattr(procedure, "draft", lambda *_: None)
    monkeypatch.setattr(procedure, "loops_alone", lambda *_: None)
    steps = checked_plan(case).extras["steps"]
    first, second = [step for step in steps if "selection" in step["step"]][:2]
    assert "no subset suffices" in first["detail"] and second["step"] == "widened selection"


def test_no_cure_is_infeasible_for_the_measures_considered_only():
    result = planning.plan(random_water_uphill())
    assert (result.status, result.cost) == ("infeasible", None)
    assert any("measures considered" in note for note in result.notes)


def random_water_uphill():
    case = random_case(1, "water")
    sinks = {id for id, flow in case.scenarios[0].injections.items() if flow < 0}
    limits = {node.id: (200, 300) if node.id in sinks else (0, 100) for node in case.nodes}
    nodes = (
        replace(n, pressure_min=limits[n.id][0], pressure_max=limits[n.id][1]) for n in case.nodes
    )
    return replace(case, nodes=tuple(nodes))


def test_the_draft_stands_when_the_engine_finds_nothing(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(engine, "solve", lambda *_, **__: Outcome())
        result = planning.plan(line(10, 400, 25))
    assert result.status == pipeloop.validate(planning.as_built(result)).status == "feasible"
    assert any("not proven that the network fails" in note for note in result.notes)


def test_a_measure_that_another_mode_makes_needless_is_dropped():
    nodes = Node("source", 0, 70), Node("spare", 0, 70), Node("town", 50, 70)
    pipes = pipe("a", "source", "town", 10, 400), pipe("b", "spare", "town", 10, 400)
    valve = Element("valve", "valve", "source", "spare", modes=("closed",))
    shut = gas_case(nodes, pipes, 20, [valve])
    looped = planning.select(shut, planning.Estimator(shut).loops(pipes[0])).plan
    assert looped.cost > 0
    free = planning.Estimator(replace(shut, elements=(replace(valve, modes=()),)))
    assert [plan.cost for plan in redrafts(free, looped, Clock(Settings()))] == [0]


def test_ctrl_c_returns_the_best_plan_so_far():
    def interrupt(progress):
        if progress.message.startswith("Draft"):
            signal.raise_signal(signal.SIGINT)

    result = checked_plan(pipeloop.load("belgium"), progress=interrupt)
    assert result.status == "feasible"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_without_time_there_is_no_claim():
    stop = threading.Event()
    stop.set()
    assert planning.plan("belgium", stop=stop).status == "unknown"
    assert planning.plan("belgium", time_limit=1e-9).status == "unknown"
    with pytest.raises(InputError, match="time limit"):
        planning.plan("belgium", time_limit=-1)


@pytest.mark.parametrize("seed", (0, 1, 2, 3, 6))
def test_random_meshes_get_no_more_than_loops_would_cost_and_nothing_if_feasible(seed):
    case = random_case(seed, "gas", nodes=5, cycles=2, heights=seed % 2, scenarios=1 + seed // 6)
    result = checked_plan(case, time_limit=600)
    assert (result.cost == 0) == (pipeloop.validate(case).status == "feasible")
    if len(case.scenarios) == 1:
        assert result.cost <= (pipeloop.solve(case).cost or math.inf) * (1 + 1e-3)


def test_water_gets_pipes_only():
    result = checked_plan(pipeloop.load("new-york"), gap=0.2)
    assert {m.kind for m in planning.measures_of(result)} <= {"loop", "new_pipe"}


def test_a_network_that_is_not_sized_yet_is_refused(shared_data):
    with pytest.raises(UnsupportedError, match="--task size"):
        planning.plan(shared_data / "water" / "TLN.inp", min_pressure=30)


def test_gaslib_40_gets_a_plan(shared_data):
    case = pipeloop.load(shared_data / "gaslib" / "GasLib-40.zip", scale=1.5)
    assert pipeloop.validate(case).status == "infeasible"
    assert checked_plan(case, gap=0.2).cost > 0
