"""The shared blocks and bounds, on lines of pipes whose answers have a closed form."""

from dataclasses import replace
from math import inf

import pytest

import pipeloop
from pipeloop import models
from pipeloop.models.lenz import method
from pipeloop.models.recovery import recover
from pipeloop.models.run import Run
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.design import Design, State
from pipeloop.network.elements import Element, Limit, Node, Pipe
from pipeloop.network.errors import UnsupportedError
from pipeloop.network.fluids import Gas
from pipeloop.network.outcome import Settings
from pipeloop.network.problem import Problem
from pipeloop.verify.certify import certify
from support.active_cases import random_active_case

FRICTION = 1 / Gas().resistance(1, 500, 1)  # makes a pipe's resistance its length


def pipe(id, start, end, resistance, **more):
    return Pipe(id, start, end, resistance, 500, friction_factor=FRICTION, **more)


def line(element, sink=(50, 80), height_m=0.0):
    """A flow of 10 from 50 bar arrives at the element with 30 bar, or 45.8 if looped at 16."""
    return Case(
        "line",
        Gas(),
        (Node("source", 0, 50), Node("inlet", 0, 80), Node("sink", *sink, height_m=height_m)),
        (pipe("p", "source", "inlet", 16),),
        (Scenario("s", {"source": 10, "sink": -10}),),
        (element,),
        Catalogue((Size(500, 1),)),
    )


def cost(case):
    problem = Problem(case, max_loops=1)
    result = certify(problem, models.solve(problem, Settings(), "lenz-a"))
    assert result.status in ("optimal", "infeasible")
    return inf if result.cost is None else result.cost


def element(kind, **limits):
    return Element("e", kind, "inlet", "sink", **limits)


@pytest.mark.parametrize(
    ("control", "sink", "expected"),
    [
        (element("compressor", ratio_max=1.67), (50, 80), 0),
        (element("compressor", ratio_max=1.66), (50, 80), 16),
        (element("compressor", ratio_max=1.09), (50, 80), inf),
        (element("compressor", inlet_min_bar=31), (50, 80), 16),
        (element("compressor", ratio_max=1.7, inlet_loss_bar=1), (50, 80), 16),
        (element("compressor", envelope=(Limit(1, -1, 1, 30.1),)), (50, 80), 0),
        (element("compressor", envelope=(Limit(1, -1, 1, 29.9),)), (50, 80), 16),
        (Element("e", "compressor", "sink", "inlet"), (50, 80), inf),
        (element("control_valve", modes=("active",), drop_min_bar=9.9), (20, 25), 0),
        (element("control_valve", modes=("active",), drop_min_bar=10.1), (20, 25), 16),
        (element("resistor", loss_bar=10.1), (20, 25), 16),
        (element("valve"), (31, 80), 16),
        (element("valve", flow_max=9), (0, 80), inf),
    ],
)
def test_modes_and_their_limits(control, sink, expected):
    assert cost(line(control, sink)) == pytest.approx(expected)


def test_a_ratio_applies_to_pressures_at_any_height():
    assert cost(line(element("compressor", ratio_max=1.67), height_m=900)) == 0
    assert cost(line(element("compressor", ratio_max=1.66), height_m=900)) == pytest.approx(16)


def test_a_compressor_on_a_cycle_carries_more_than_the_demand():
    case = line(element("compressor"))
    case = replace(case, pipes=(*case.pipes, pipe("back", "sink", "inlet", 1)))
    problem = Problem(case, max_loops=0)
    result = certify(problem, models.solve(problem, Settings(), "lenz-a"))
    assert result.states["s"].flows["e"] >= 10 + 40 - 1e-4  # 50² − 30² = 40² flows back


def test_exactly_one_candidate_of_a_group_is_built():
    case = line(element("valve"), sink=(0, 80))
    offers = (
        pipe(id, "source", "sink", 9, build_cost=c, group="g") for id, c in (("x", 7), ("y", 5))
    )
    problem = Problem(
        replace(case, pipes=(*case.pipes, *offers)), "candidates", given=Design({}, ("y",))
    )
    states = recover(Run(problem, Settings()), problem.given, {})
    assert set(states["s"].flows) == {"p", "y", "e"}
    assert recover(Run(problem, Settings()), Design({}, ("x", "y")), {}) is None


def test_a_rough_guess_is_polished_with_its_settings():
    problem = Problem(line(element("compressor", ratio_max=2)))
    rough = State({"p": 10, "e": 10}, {"source": 50, "inlet": 35, "sink": 50}, {"e": "active"})
    states = recover(Run(problem, Settings()), Design(), {"s": rough})
    assert states["s"].pressures["inlet"] <= 30.0001
    bypassed = {"s": replace(rough, settings={"e": "bypass"})}
    assert recover(Run(problem, Settings()), Design(), bypassed) is None
    assert recover(Run(problem, Settings()), Design(), bypassed, search_s=60) is not None


def test_a_false_claim_of_infeasibility_is_withdrawn(monkeypatch):
    def misled(net):
        m = method.model_a(net)
        m.choose["p", 1].fix(0)
        return m

    monkeypatch.setitem(method.MODELS, "lenz-a", misled)
    problem = Problem(line(element("short_pipe"), sink=(40, 80)), max_loops=1)
    result = certify(problem, method.solve(Run(problem, Settings()), "lenz-a"))
    assert (result.status, result.cost) == ("feasible", 16)


@pytest.mark.parametrize("name", ["lenz-a", "borraz-misocp", "li-decomposition", "humpola-cuts"])
@pytest.mark.parametrize(("demand", "expected"), [(0, 16), (1, None)])
def test_a_node_that_only_a_candidate_reaches_can_take_nothing(name, demand, expected):
    case = line(element("valve"), sink=(31, 80))
    case = replace(
        case,
        nodes=(*case.nodes, Node("lone", 0, 80)),
        pipes=(*case.pipes, pipe("offer", "sink", "lone", 1, build_cost=1)),
        scenarios=(Scenario("s", {"source": 10, "sink": demand - 10, "lone": -demand}),),
    )
    result = pipeloop.solve(case, method=name, max_loops=1)
    assert (result.status, result.cost) == ("optimal" if expected else "infeasible", expected)


def test_an_element_whose_flow_limits_leave_it_no_mode_is_infeasible():
    assert cost(line(element("compressor", modes=("active",), flow_max=-1))) == inf


def test_a_compressor_without_any_upper_limit_is_refused():
    with pytest.raises(UnsupportedError, match='"sink"'):
        cost(line(element("compressor"), sink=(50, inf)))


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_random_active_networks_agree_with_the_engine(seed):
    case = random_active_case(seed)
    ours, engine = (pipeloop.solve(case, method=name, max_loops=1) for name in ("lenz-a", "auto"))
    assert ours.status == engine.status
    assert ours.cost == pytest.approx(engine.cost, rel=2e-4)
