"""The gas's properties against CoolProp, and its laws against their definitions."""

import math

import numpy as np
import pytest
from CoolProp import CoolProp
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from pipeloop import InputError
from pipeloop.formats.gas_settings import gas_from, settings_of
from pipeloop.network.gas import Gas

COOLPROP_NAMES = {"butane": "n-Butane", "carbon_dioxide": "CarbonDioxide"}
RUSSIAN = {"methane": 96.96, "ethane": 1.37, "propane": 0.45, "butane": 0.18}
RUSSIAN |= {"nitrogen": 0.86, "carbon_dioxide": 0.18}
NORTH_SEA = {"methane": 88.71, "ethane": 6.93, "propane": 1.25, "butane": 0.35}
NORTH_SEA |= {"nitrogen": 0.82, "carbon_dioxide": 1.94}
LOW_CALORIFIC = {"methane": 81.3, "ethane": 2.9, "propane": 0.4, "butane": 0.2}
LOW_CALORIFIC |= {"nitrogen": 14.3, "carbon_dioxide": 0.9}
BLEND = {"methane": 74, "ethane": 4, "nitrogen": 2, "hydrogen": 20}
HYDROGEN, METHANE = {"hydrogen": 100}, {"methane": 100}
GASES = [
    METHANE,
    HYDROGEN,
    RUSSIAN,
    NORTH_SEA,
    LOW_CALORIFIC,
    BLEND,
    {"methane": 50, "hydrogen": 50},
]
PRESSURES_BAR = (1.04, 5, 16, 40, 70, 100)


def real(**settings):
    return gas_from({"physics": "real", **settings})


def reference(composition, pressure_bar, temperature_k):
    names = "&".join(COOLPROP_NAMES.get(name, name.title()) for name in composition)
    state = CoolProp.AbstractState("HEOS", names)
    state.set_mole_fractions([share / 100 for share in composition.values()])
    state.specify_phase(CoolProp.iphase_gas)
    state.update(CoolProp.PT_INPUTS, 1e5 * pressure_bar, temperature_k)
    return state


def largest_z_error(gas, composition, pressures=PRESSURES_BAR):
    states = [reference(composition, p, gas.temperature_k) for p in pressures]
    return max(abs(gas.z(s.p() / 1e5) / s.compressibility_factor() - 1) for s in states)


@pytest.mark.parametrize("temperature_k", [273.15, 310])
@pytest.mark.parametrize("composition", GASES)
def test_a_composition_has_coolprops_properties(composition, temperature_k):
    gas = real(composition=composition, temperature_k=temperature_k)
    assert largest_z_error(gas, composition) < 0.013
    assert largest_z_error(gas, composition, [148]) < 0.025
    for pressure in (1.04, 70):
        state = reference(composition, pressure, temperature_k)
        assert gas.viscosity(pressure) == pytest.approx(state.viscosity(), rel=0.07)
        kg_per_s = gas.flow_at(10, 500, pressure) * gas.kg_per_s
        assert kg_per_s == pytest.approx(10 * math.pi / 16 * state.rhomass(), rel=0.01)


@pytest.mark.parametrize("composition", [HYDROGEN, METHANE])
def test_pure_gases_are_closer_still(composition):
    assert largest_z_error(real(composition=composition), composition) < 0.003


@pytest.mark.parametrize("composition", GASES)
def test_density_and_hydrogen_share_come_near_the_composition(composition):
    exact = real(composition=composition)
    known = {"relative_density": exact.relative_density, "hydrogen_share": exact.hydrogen_share}
    up_to_70 = PRESSURES_BAR[:-1]
    alone = 0.05 if composition is LOW_CALORIFIC else 0.021
    assert largest_z_error(real(**known), composition, up_to_70) < alone
    with_heat = real(**known, calorific_value_mj_per_m3=exact.calorific_value_mj_per_m3)
    assert largest_z_error(with_heat, composition, up_to_70) < 0.015


def test_a_gas_as_light_as_hydrogen_is_hydrogen():
    assert largest_z_error(real(relative_density=0.0696), HYDROGEN) < 0.003


@pytest.mark.parametrize("composition", [HYDROGEN, METHANE])
def test_the_power_is_that_of_an_isentropic_compression(composition):
    gas = real(composition=composition, compressor_efficiency=0.75)
    state = reference(composition, 45, gas.temperature_k)
    enthalpy = state.hmass()
    state.unspecify_phase()
    state.update(CoolProp.PSmass_INPUTS, 65e5, state.smass())
    expected_kw = 20 * (state.hmass() - enthalpy) / 0.75 / 1e3
    power_kw = gas.power_kw(20 / gas.kg_per_s, 45, 65)
    assert power_kw == pytest.approx(expected_kw, rel=0.01)
    assert gas.ratio_at(power_kw, 20 / gas.kg_per_s, 45) == pytest.approx(65 / 45)


ALL_KINDS = [
    real(),
    real(hydrogen_share=1),
    real(relative_density=1.55),
    real(composition="CH4 60, CO2 40", temperature_k=273),
    real(compressibility=0.9),
    real(compressibility=1, compressibility_per_bar=-0.0022),
    real(compressibility=1, compressibility_per_bar=0.05),
    real(temperature_k=120),
    real(temperature_k=900),
]


@pytest.mark.parametrize("gas", ALL_KINDS)
def test_the_potential_is_the_convex_integral_of_2p_over_z(gas):
    for pressure in (0.5, 30, 140, 400):
        kink = [gas.highest_bar] if gas.highest_bar < pressure else None
        integral, _ = quad(lambda p: 2 * p / gas.z(p), 0, pressure, points=kink)
        assert gas.potential(pressure) == pytest.approx(integral, rel=1e-9)
    pressures = np.geomspace(1e-3, 1e4, 300)
    assert gas.pressure(gas.potential(pressures)) == pytest.approx(pressures, rel=1e-13)
    assert (np.diff(pressures / gas.z(pressures)) > 0).all()
    assert (gas.pressure(0.0), gas.pressure(math.inf)) == (0, math.inf)


def test_gas_at_rest_has_one_potential_at_all_heights():
    gas = real()

    def weight_of_gas(_, pressure):
        return -9.80665 * pressure * 0.616 / (gas.z(pressure) * 287.05 * 281.15)

    top = solve_ivp(weight_of_gas, (0, 500), [70.0], rtol=1e-10).y[0, -1]
    ours = gas.pressure(gas.potential(70) / gas.height_weight(500, 70))
    assert 70 - ours == pytest.approx(70 - top, rel=0.006)


@pytest.mark.parametrize("roughness_mm", [1e-6, 0.007, 0.1, 2])
@pytest.mark.parametrize("reynolds", [1, 500, 1100, 4000, 1e5, 1e8])
def test_friction_is_laminar_and_then_colebrooks(reynolds, roughness_mm):
    gas = real(compressibility=1, viscosity_pa_s=1.1e-5)

    def colebrook(friction):
        return friction**-0.5 + 2 * math.log10(2.51 / reynolds / friction**0.5 + roughness_mm / 371)

    friction = 64 / reynolds if reynolds <= 500 else brentq(colebrook, 1e-3, 1, xtol=1e-15)
    area = math.pi * 0.1**2 / 4
    kg_per_s = reynolds * area * 1.1e-5 / 0.1
    pa_squared = friction * 1e3 * 287.05 / 0.616 * 281.15 * kg_per_s**2 / (0.1 * area**2)
    curve, flow = gas.pipe_curve(100, roughness_mm), kg_per_s / gas.kg_per_s
    assert curve.drop(-flow) == pytest.approx(-1e-10 * pa_squared, rel=1e-9, abs=0)
    assert curve.flow(curve.drop(flow)) == pytest.approx(flow, rel=1e-13, abs=0)
    rise = curve.drop(flow * (1 + 1e-7)) - curve.drop(flow)
    assert curve.slope(flow) == pytest.approx(rise / (1e-7 * flow), rel=1e-6, abs=0)


def test_the_drop_is_continuous_and_convex():
    curve = real().pipe_curve(50, 0.1)
    flows = np.sort(np.append(np.geomspace(1e-9, 1, 500), curve.breaks[-1] * (1 + 1e-9)))
    chords = np.diff(curve.drop(flows)) / np.diff(flows)
    assert (np.diff(chords) >= -1e-9 * chords[1:]).all()


def test_a_stated_compressibility_is_kept_with_a_warning_if_it_is_far_off():
    assert real(compressibility=0.8).z(1.05) == 0.8
    assert "is kept" in real(compressibility=0.8).warnings(1.05)[0]
    assert real(compressibility=1.0).warnings(1.05) == []
    assert real(compressibility=0.8, z_is_estimated=True).z(1.05) == pytest.approx(1, abs=0.004)
    assert "known up to" in real(relative_density=1.55).warnings(40)[0]


@pytest.mark.parametrize(
    "gas", [*ALL_KINDS, Gas(), Gas(compressibility=0.9), real(composition=BLEND)]
)
def test_settings_read_back_the_same(gas):
    assert gas_from(settings_of(gas)) == gas
    assert gas_from({key: str(value) for key, value in settings_of(gas).items()}) == gas


@pytest.mark.parametrize(
    "typed",
    [
        "methane 0.9, ethane 0.06, butane 0.04",
        "CH4 90 %, C2H6 6 %, n-butane 2 %, iso-butane 2 %",
        "Methane: 90,0; Ethane: 6,0; C4H10 = 4,0",
    ],
)
def test_a_composition_as_people_type_it(typed):
    expected = {"methane": 0.9, "ethane": 0.06, "butane": 0.04}
    assert dict(real(composition=typed).composition) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"physics": "ideal"}, 'Write "real" or "constant"'),
        ({"hydrogen_share": 20}, "0.2 for 20 %"),
        ({"hydrogen_share": 1, "relative_density": 0.6}, "whole blend"),
        ({"composition": "methan 1"}, 'Did you mean "methane"'),
        ({"composition": "methane 0.7"}, "adds up to 0.7"),
        ({"composition": "methane"}, "with its share"),
        ({"composition": METHANE, "relative_density": 0.7}, "composition gives 0.55"),
        ({"viscosity_pa_s": 0.011}, "such as 1.1e-5"),
        ({"compressor_efficiency": 80}, "such as 0.8"),
    ],
)
def test_faults_name_the_setting_and_the_cure(settings, message):
    with pytest.raises(InputError, match=message):
        gas_from(settings)
