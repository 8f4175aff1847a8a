"""For water, an element's pressures are metres. A unit of pressure is converted to them."""

import pytest

import pipeloop
from pipeloop import formats

BAR_M = 10.19716  # of water, under standard gravity


def line(folder, column, value, kind="resistor", limits="95,100"):
    files = {
        "case.toml": 'format = 1\nfluid = "water"',
        "nodes.csv": f"id,head_min_m,head_max_m,height_m\nS,100,100,\nA,0,100,30\nB,{limits},20",
        "pipes.csv": "id,from,to,length_km,diameter_mm,hazen_williams_c\np,S,A,0.1,300,130",
        "demands.csv": "scenario,node,injection_m3_per_s\ns,S,0.01\ns,B,-0.01",
        "elements.csv": f"id,from,to,kind,{column}\ne,A,B,{kind},{value}",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("column", "attribute", "metres"),
    [
        ("drop_max_m", "drop_max_bar", 2),
        ("drop_max_ft", "drop_max_bar", 0.6096),
        ("drop_max_bar", "drop_max_bar", 2 * BAR_M),
        ("Inlet loss (kPa)", "inlet_loss_bar", 0.02 * BAR_M),
        ("outlet_max_m", "outlet_max_bar", 2),
        ("outlet_max_bar", "outlet_max_bar", 20 + 2 * BAR_M),
        ("inlet_min_barg", "inlet_min_bar", 30 + 2 * BAR_M),
        ("inlet_min_bara", "inlet_min_bar", 30 + (2 - 1.01325) * BAR_M),
    ],
)
def test_units(tmp_path, column, attribute, metres):
    case = formats.read_case(line(tmp_path, column, 2, "control_valve"))
    assert getattr(case.elements[0], attribute) == pytest.approx(metres, rel=1e-6)
    header = attribute.replace("_bar", "_m")
    is_noted = any(f'name the column "{header}"' in note for note in case.notes)
    assert is_noted == (not column.endswith(("_m", "_ft")))
    formats.write_case(case, tmp_path)
    assert header in (tmp_path / "elements.csv").read_text(encoding="utf-8")
    assert formats.read_case(tmp_path) == case


def test_verdicts(tmp_path):
    assert pipeloop.validate(line(tmp_path, "loss_m", 1)).status == "feasible"
    assert pipeloop.validate(line(tmp_path, "loss_bar", 1)).status == "infeasible"
    valve = line(tmp_path, "drop_max_bar", 6, "control_valve", "50,60")
    assert pipeloop.validate(valve).status == "feasible"
