"""Which gas law a case gets, and what its gauge pressures count from."""

from math import inf

import pytest

from pipeloop import Case, formats

AIR_BAR = {0: 1.01325, 500: 0.95461}  # the standard atmosphere (ISO 2533)


def hill(source_barg=0.05, house_max_barg=inf, **settings):
    return Case.from_tables(
        "gas",
        nodes={
            "id": ["station", "house"],
            "pressure_min_barg": [source_barg, 0.02],
            "pressure_max_barg": [source_barg, house_max_barg],
            "height_m": [0, 500],
        },
        pipes=[
            {"id": "p", "from": "station", "to": "house"}
            | {"length_km": 3, "diameter_mm": 100, "roughness_mm": 0.1}
        ],
        demands={"scenario": "s", "node": ["station", "house"], "injection_nm3_per_h": [9, -9]},
        **settings,
    )


@pytest.mark.parametrize(
    ("arguments", "law"),
    [
        ({}, "real"),
        ({"source_barg": 16}, "real"),
        ({"house_max_barg": 99}, "real"),
        ({"source_barg": 4, "house_max_barg": 99999}, "real"),
        ({"source_barg": 16.1}, "constant"),
        ({"source_barg": 4, "house_max_barg": 25}, "constant"),
        ({"physics": "constant"}, "constant"),
        ({"source_barg": 70, "physics": "real"}, "real"),
    ],
)
def test_the_law_and_the_zero_of_gauge_pressures(tmp_path, arguments, law):
    case = hill(**arguments)
    assert case.fluid.physics == law
    is_default = law == "real" and "physics" not in arguments
    assert case.fluid.physics_is_default == is_default == any("`real`" in n for n in case.notes)
    house = case.node_by_id["house"]
    assert house.pressure_min == pytest.approx(0.02 + AIR_BAR[500 * (law == "real")], abs=2e-5)
    assert case.unit("pressure").shown(house.pressure_min, 500) == pytest.approx(0.02)
    formats.write_case(case, tmp_path)
    again = formats.read_case(tmp_path)
    assert (again.fluid, again.nodes) == (case.fluid, case.nodes)
    assert again.fluid.physics_is_default == is_default


def test_a_law_that_is_asked_for_wins(town):
    assert town.read(physics="real").is_real_gas
    assert formats.read_case("belgium", physics="real").fluid.z(1.0) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("given", "bar"),
    [
        ("23mbarg", 0.023 + AIR_BAR[500]),
        ("2,3 kPa(g)", 0.023 + AIR_BAR[500]),
        ("23 mbar", 0.023 + AIR_BAR[500]),
        ("0.5psig", 0.03447 + AIR_BAR[500]),
        ("1030mbara", 1.03),
        ("1.03", 1.03),
        (0.5, 0.5),
    ],
)
def test_a_limit_may_carry_its_unit(given, bar):
    case = formats.with_limits(hill(), min_pressure=given, max_velocity="50 ft/s")
    assert case.node_by_id["house"].pressure_min == pytest.approx(bar, abs=2e-5)
    assert case.velocity_max_m_per_s == 15.24
