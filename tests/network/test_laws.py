"""The pipe laws against closed forms and textbook values."""

import math
from dataclasses import replace

import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from pipeloop.network import darcy, laws
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Size
from pipeloop.network.elements import Element, Node, Pipe
from pipeloop.network.fluids import Gas, Water, darcy_weisbach_water

PIPE = Pipe("p", "a", "b", length_km=20, diameter_mm=500, roughness=0.05)


def line(fluid, pipe=PIPE, rise_m=0.0):
    nodes = Node("a", 0, 100, height_m=100), Node("b", 0, 100, height_m=100 + rise_m)
    return Case("line", fluid, nodes, (pipe,), (Scenario("s", {}),))


def test_weymouth_gives_the_constant_of_de_wolf_and_smeers():
    # Zeebrugge to Dudzele, in De Wolf and Smeers (2000): C² = 9.07027.
    case = line(
        Gas(relative_density=0.6106), replace(PIPE, length_km=4, diameter_mm=890)
    ).flattened()
    assert 1 / laws.resistance(case, case.pipes[0]) == pytest.approx(9.07027, rel=1e-5)


@pytest.mark.parametrize("rise_m", [0, 600, -600])
def test_a_sloping_gas_pipe_follows_the_momentum_equation(rise_m):
    case, flow = line(Gas(), rise_m=rise_m), 8.0
    level = laws.resistance(case.flattened(), PIPE)
    speed_squared = 0.8 * 287.05 / 0.616 * 281.15

    def slope(_, squared):
        return -level * flow**2 - 2 * 9.80665 * rise_m / speed_squared * squared

    expected = solve_ivp(slope, (0, 1), [60.0**2], rtol=1e-10).y[0, -1] ** 0.5
    start, end = case.nodes
    potential = case.potential(start, 60.0) - laws.resistance(case, PIPE) * flow**2
    assert case.pressure(end, potential) == pytest.approx(expected, rel=1e-8)


def test_a_drag_resistor_loses_its_drag_times_the_dynamic_pressure():
    case = line(Gas()).flattened()
    resistor = Element("r", "resistor", "a", "b", drag_factor=10, diameter_mm=400)
    density = 50e5 / (0.8 * 287.05 / 0.616 * 281.15)
    velocity = 2e6 / 86400 * 0.616 * 1.2922 / (density * math.pi * 0.2**2)
    drop_bar = 50 - math.sqrt(50**2 - laws.resistance(case, resistor) * 2**2)
    assert drop_bar == pytest.approx(10 * density * velocity**2 / 2 / 1e5, rel=1e-3)


def test_hazen_williams_agrees_with_its_customary_form():
    pipe = replace(PIPE, length_km=0.3048, diameter_mm=304.8, roughness=100)
    loss_m = laws.resistance(line(Water(), pipe), pipe) * (2 * 0.3048**3) ** 1.852
    assert loss_m / 0.3048 == pytest.approx(4.727 * 1000 * (2 / 100) ** 1.852, rel=1e-4)


@pytest.mark.parametrize(("fluid", "roughness"), [(Gas(), 0.05), (Water(), 120)])
def test_identical_loops_share_the_flow_equally(fluid, roughness):
    pipe = replace(PIPE, roughness=roughness)
    case, twin = line(fluid, pipe), Size(500, 1.0)
    alone = laws.resistance(case, pipe)
    assert laws.corridor(case, pipe, [twin, twin])[0] == pytest.approx(
        alone / 3**fluid.flow_exponent
    )
    assert laws.corridor(case, pipe, [twin], lost=True)[0] == pytest.approx(alone)
    assert laws.corridor(case, pipe, [], lost=True).resistance == math.inf


def test_a_loop_with_its_own_roughness_and_a_velocity_limit():
    pipe = replace(PIPE, roughness=100)
    case = replace(line(Water(), pipe), velocity_max_m_per_s=2.0)
    corridor = laws.corridor(case, pipe, [Size(500, 1.0, roughness=150)])
    resistance, most = corridor.resistance, corridor.capacity_at(case, 0.0)
    assert resistance == pytest.approx(laws.resistance(case, pipe) / 2.5**1.852)
    assert most == pytest.approx(2 * math.pi * 0.25**2 * 2.5 / 1.5)  # the smooth loop is full first


@pytest.mark.parametrize("reynolds", [1e4, 1e5, 1e7])
@pytest.mark.parametrize("roughness", [1e-5, 1e-3, 1e-2])
def test_turbulent_friction_is_near_colebrook(reynolds, roughness):
    def colebrook(f):
        return f**-0.5 + 2 * math.log10(roughness / 3.7 + 2.51 / (reynolds * f**0.5))

    expected = brentq(colebrook, 1e-3, 1)
    assert darcy.friction_factor(reynolds, roughness) == pytest.approx(expected, rel=0.025)


@pytest.mark.parametrize("reynolds", [2000, 4000])
def test_friction_has_no_jump(reynolds):
    below, above = (darcy.friction_factor(reynolds + step, 1e-3) for step in (-0.01, 0.01))
    assert below == pytest.approx(above, rel=1e-4)


def test_laminar_loops_follow_poiseuille():
    flow, viscosity = 1e-4, 1e-6
    case = line(darcy_weisbach_water(viscosity)).frozen_at({"p": flow})
    resistance = laws.corridor(case, PIPE, [Size(300, 1.0)]).resistance
    loss_m = 128 * viscosity * 20e3 * flow / (math.pi * 32.2 * 0.3048 * (0.5**4 + 0.3**4))
    assert resistance * flow**2 == pytest.approx(loss_m, rel=1e-8)


@pytest.mark.parametrize("flow", [0.0, 3e-4, 5e-4, 8e-4, 1e-1])
def test_rough_parallel_pipes_lose_the_same_head(flow):
    bores = [darcy.Bore(100, 10), darcy.Bore(120, 0.01)]
    parts = darcy.conductances(bores, flow, 1e-6)
    for bore, part in zip(bores, parts, strict=True):
        friction = darcy.bore_friction(bore, flow * part / sum(parts), 1e-6)
        assert darcy.resistance(1, bore.diameter_mm, friction) * part**2 == pytest.approx(1)
