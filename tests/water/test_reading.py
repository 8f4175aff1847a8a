"""What the reader makes of pumps, valves, tanks and time, with EPANET's own run as the judge."""

import pytest

import pipeloop
from pipeloop import formats
from pipeloop.formats import epanet
from pipeloop.network import Design, Problem
from pipeloop.network.errors import InputError
from pipeloop.simulation import simulate
from support.epanet_runs import epanet_run

# It makes sense in metres with l/s, and in feet with gpm.
TOWN = (
    "[JUNCTIONS]|in 5 0|a 10 {q} day|m 10 0|n 10 0|b 12 {q}|c 8 {q} day|"
    "[RESERVOIRS]|river 10 tide|[TANKS]|tower 90 3 1 6 {tank} 0|"
    "[PIPES]|main in a 800 {wide} 120 1.5|riser a tower 500 {wide} 120|to a m 300 {narrow} 110|"
    "from n b 300 {narrow} 110|ring a c 1200 {narrow} 100|last c b 1200 {narrow} 100|"
    "[PUMPS]|lift river in {pump}|[VALVES]|v m n {narrow} {valve}|"
    "[CURVES]|one {big} 90|three 0 120|three {big} 90|three {huge} 30|"
    "many 0 120|many {q} 115|many {big} 90|many {huge} 30|loss 0 0|loss {q} 3|loss {huge} 60|"
    "opening 25 10|opening 75 60|"
    "[PATTERNS]|day 0.5 1.6 1|tide 1 0.8|speed 1 0.9 0 1.1|[TIMES]|Duration 4:00|"
    "{more}|[OPTIONS]|Units {units}|{options}|[END]|"
)
METRIC = {"units": "LPS", "q": 8, "big": 30, "huge": 60, "wide": 200, "narrow": 100, "tank": 10}
US = {"units": "GPM", "q": 100, "big": 400, "huge": 800, "wide": 8, "narrow": 4, "tank": 50}
USUAL = {"pump": "HEAD three", "valve": "PRV 25 2", "more": "", "options": ""}
CHANGES = [
    {"pump": "HEAD one"},
    {"pump": "HEAD many SPEED 1.1"},
    {"pump": "POWER 15"},
    {"pump": "HEAD three PATTERN speed"},
    {"valve": "PRV 0"},
    {"valve": "PSV 35 1"},
    {"valve": "PBV 2"},
    {"valve": "FCV 5 3"},
    {"valve": "TCV 40 3"},
    {"valve": "TCV 0 30"},
    {"valve": "GPV loss 5"},
    {"valve": "PCV 40 3"},
    {"valve": "PCV 40 3 opening"},
    {"valve": "TCV 40 3", "more": "[STATUS]|v Open"},
    {
        "more": "[STATUS]|v Closed|lift Closed|"
        "[CONTROLS]|LINK v 30 AT TIME 2|LINK lift 0.9 AT TIME 1"
    },
    {"more": "[CONTROLS]|LINK v OPEN AT TIME 1|LINK v CLOSED AT TIME 2|LINK v 28 AT TIME 3"},
    {"more": "[STATUS]|ring Closed|[CONTROLS]|LINK ring OPEN AT TIME 1|LINK to CLOSED AT TIME 3"},
    {"more": "[CONTROLS]|LINK lift CLOSED IF NODE tower ABOVE 3.2"},
    {"more": "[CONTROLS]|LINK v OPEN IF NODE b BELOW 100"},
    {
        "more": "[RULES]|RULE 1|IF SYSTEM TIME >= 2|"
        "THEN VALVE v SETTING IS 33|AND PIPE last STATUS IS CLOSED"
    },
    {"more": "[EMITTERS]|b 0.3|c 0.2", "options": "Emitter Exponent 0.7|Specific Gravity 1.1"},
    {"valve": "PRV 200", "options": "Pressure kPa|Specific Gravity 0.9"},
    {"tank": 2},  # it fills up
]


def town(units=METRIC, **changes):
    return TOWN.format(**units | USUAL | changes)


def our_heads(case, scenario):
    return simulate(Problem(case), Design(), scenario).pressures


@pytest.mark.parametrize("units", [METRIC, US], ids=["metric", "US"])
@pytest.mark.parametrize(
    "changes", CHANGES, ids=lambda changes: " ".join(map(str, changes.values()))
)
def test_every_step_has_epanets_heads(inp, units, changes):
    path = inp(town(units, **changes))
    case, hours = pipeloop.load(path, scenario="all"), epanet_run(path)
    assert len(case.scenarios) == len(hours) >= 5
    for scenario, hour in zip(case.scenarios, hours, strict=True):
        if min(hour.pressures.values()) > -1000:  # or else no water reaches a customer
            assert our_heads(case, scenario) == pytest.approx(hour.heads, abs=0.02), scenario.name


@pytest.mark.parametrize("changes", CHANGES[2:8] + CHANGES[10:17:2] + CHANGES[-3:])
def test_a_case_folder_loses_nothing_and_becomes_an_inp_again(inp, tmp_path, changes):
    path = inp(town(**changes))
    case = pipeloop.load(path, scenario="all")
    formats.write_case(case, tmp_path / "folder")
    again = pipeloop.load(tmp_path / "folder")
    assert again.loops_stay_open
    for scenario, hour in list(zip(again.scenarios, epanet_run(path), strict=True))[::2]:
        assert our_heads(again, scenario) == pytest.approx(hour.heads, abs=0.02)
        assert epanet.heads(again, scenario.name) == pytest.approx(hour.heads, abs=0.02)


@pytest.mark.parametrize(
    ("numbers", "lift_m"),
    [
        ("9.81", 9.81e3 / (9810 * 0.02)),
        ("45 20", 45),
        ("60 45 20 10 40", 45),
        ("60 50 10 45 20 70", 45),
    ],
)
def test_a_pump_of_epanet_1(inp, numbers, lift_m):
    text = (
        f"[JUNCTIONS]|j 0 20|[TANKS]|r 0|[PIPES]|[PUMPS]|p r j {numbers}|[OPTIONS]|units si|[END]"
    )
    case = pipeloop.load(inp(text))
    assert our_heads(case, case.scenarios[0])["j"] == pytest.approx(lift_m, rel=2e-3)
    assert "EPANET 1" in " ".join(case.notes)


def test_a_pump_of_epanet_1_with_too_few_numbers_is_refused(inp):
    with pytest.raises(InputError, match='line 20: pump "lift"'):
        pipeloop.load(inp(town(pump="60 45 20")))


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"options": "Demand Model PDA|Required Pressure 20"}, "Warning: pressure-driven"),
        ({"pump": "POWER 15"}, 'runs the pumps "lift" with 1.341 times'),
        ({"more": "[STATUS]|v Closed|last Closed"}, '"n", "b" have no source'),
    ],
)
def test_what_is_outside_the_model_is_reported(inp, changes, note):
    assert note in " ".join(pipeloop.load(inp(town(**changes))).notes)


def test_a_time_between_steps_and_one_beyond_the_run(inp):
    case = pipeloop.load(inp(town()), scenario=["1:30", "7:00"])
    hours = {
        hour.time_s: hour for hour in epanet_run(town().replace("4:00", "7:00").replace("|", "\n"))
    }
    for scenario, time_s in zip(case.scenarios, (3600, 7 * 3600), strict=True):
        assert our_heads(case, scenario) == pytest.approx(hours[time_s].heads, abs=0.02)


@pytest.mark.parametrize("name", ["Anytown", "CTown", "Net3", "uk_style"])
def test_public_models_through_a_case_folder(shared_data, tmp_path, name):
    """benchmarks/water_models.py has all of them."""
    path = shared_data / "water" / "models" / f"{name}.inp"
    formats.write_case(pipeloop.load(path, scenario="6:00"), tmp_path)
    case = pipeloop.load(tmp_path)
    [hour] = (hour for hour in epanet_run(path) if hour.time_s == 6 * 3600)
    assert our_heads(case, case.scenarios[0]) == pytest.approx(hour.heads, abs=0.02)
