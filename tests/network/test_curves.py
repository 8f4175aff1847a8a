"""Every curve keeps the contract that the solvers rely on."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from pipeloop.network import Element, Gas, Problem, Segment, Water, darcy_weisbach_water
from pipeloop.network.curves import Law, Laws, PowerLaw
from support.small_cases import gas_pipe, network, water_pipe


def problem_of(arc, fluid):
    return Problem(replace(network(fluid.name, [arc], {}), fluid=fluid), "split")


def element_law(kind, **fields):
    element = Element("e", kind, "a", "b", **fields)
    return problem_of(element, Water()).option(element)


def pipe_law(fluid, *segments, **fields):
    pipe = (gas_pipe if fluid.name == "gas" else water_pipe)("p", "a", "b", **fields)
    return problem_of(pipe, fluid).mixed(pipe, tuple(Segment(*s) for s in segments))


DARCY, REAL_GAS = darcy_weisbach_water(), Gas(physics="real")
OPTIONS = {
    "minor loss": pipe_law(Water(), minor_loss=20),
    "looped minor loss": pipe_law(Water(), (1, (300, 500)), minor_loss=20),
    "smooth": pipe_law(DARCY, roughness=0),
    "rough": pipe_law(DARCY, roughness=15, minor_loss=3),
    "rough with loops": pipe_law(DARCY, (1, (300, 500)), roughness=5, diameter_mm=60),
    "half looped": pipe_law(DARCY, (0.5, (500,)), roughness=0.1),
    "real gas": pipe_law(REAL_GAS, (1, (300,)), minor_loss=10),
    "one point": element_law("pump", curve=((0.1, 40),), setting=0.8),
    "concave": element_law("pump", curve=((0, 60), (0.1, 40), (0.2, 30))),
    "many points": element_law("pump", curve=((0.02, 60), (0.1, 40), (0.2, 30), (0.3, 0))),
    "power": element_law("pump", power_kw=30),
    "table": element_law("general_purpose_valve", curve=((0.1, 2), (0.2, 3), (0.3, 9))),
    "late table": element_law("general_purpose_valve", curve=((0.1, 0), (0.2, 3), (0.3, 3))),
    "breaker": element_law("pressure_breaker_valve", setting=3, minor_loss=5, diameter_mm=200),
}
FLOWS = np.concatenate([-np.geomspace(30, 1e-6, 57), np.geomspace(1e-6, 30, 57)]) * 1.0123
every_curve = pytest.mark.parametrize("curve", [o.curve for o in OPTIONS.values()], ids=OPTIONS)


@every_curve
def test_it_rises_and_its_inverse_undoes_it(curve):
    drops = curve.drop(FLOWS)
    assert (np.diff(drops) > 0).all()
    assert curve.flow(drops) == approx(FLOWS, rel=1e-7, abs=1e-7)
    assert float(curve.flow(float(curve.drop(0.07)))) == approx(0.07)
    assert float(curve.flow(curve.drop(0.0))) == approx(0, abs=1e-9)


@every_curve
def test_its_slope_is_its_derivative(curve):
    step = 1e-5 * np.abs(FLOWS)
    rise = curve.drop(FLOWS + step) - curve.drop(FLOWS - step)
    assert 2 * step * curve.slope(FLOWS) == approx(rise, rel=1e-5, abs=1e-11)


@every_curve
def test_it_bends_one_way_between_its_breaks(curve):
    for low, high in pairwise([-1e5, *curve.breaks, 1e5]):
        margin = 0.02 * (high - low) if abs(high - low) < 1e4 else 1e-9  # inflections are sampled
        slopes = curve.slope(np.linspace(low + margin, high - margin, 400))
        growth = np.diff(slopes) / slopes[1:]
        assert growth.min() > -1e-9 or growth.max() < 1e-9, (low, high)


def test_many_laws_at_once_equal_each_by_itself():
    laws = [Law(3.0), *(Law(option.resistance, option.curve) for option in OPTIONS.values())]
    together, flows = Laws(laws, PowerLaw(1.852)), np.linspace(-0.1, 0.3, len(laws))
    for method in ("drop", "slope"):
        alone = [
            resistance * getattr(curve or PowerLaw(1.852), method)(flow)
            for (resistance, curve), flow in zip(laws, flows, strict=True)
        ]
        assert getattr(together, method)(flows) == approx(alone)


def test_pipes_that_differ_only_in_length_share_a_curve():
    short, long = (pipe_law(DARCY, (1, (500,)), roughness=0.1, length_km=km) for km in (0.3, 7))
    assert short.curve == long.curve
    assert long.resistance / short.resistance == approx(7 / 0.3)


def test_laminar_flow_follows_hagen_and_poiseuille():
    option = pipe_law(darcy_weisbach_water(1e-6), roughness=0.1)
    expected = 128 * 1e-6 * 1000 * 1e-4 / (np.pi * 9.81456 * 0.3**4)
    assert option.resistance * option.curve.drop(1e-4) == approx(expected)


@pytest.mark.parametrize(
    ("name", "flow", "head"), [("one point", 0.08, 25.6), ("power", 0.1, 30.6)]
)
def test_a_pump_follows_the_affinity_laws_and_its_power(name, flow, head):
    assert -OPTIONS[name].curve.drop(flow) == approx(head, rel=1e-3)
