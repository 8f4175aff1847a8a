"""A case from DataFrames, and back."""

import pandas as pd
import pytest

import pipeloop
from pipeloop import Case, InputError


@pytest.fixture
def tables():
    return {
        "nodes": pd.DataFrame({"id": [1, 2], "head_min_m": [50, 20], "head_max_m": 50}),
        "pipes": pd.DataFrame(
            {"from": 1, "to": 2, "Length (m)": 500, "diameter_in": 4, "hazen_williams_c": 130},
            index=pd.Index(["main"], name="id"),
        ),
        "demands": {"scenario": "peak", "node": [1, 2], "injection_l_per_s": [5, -5]},
    }


@pytest.mark.parametrize("name", ["hanoi", "belgium-a1", "sample"])
def test_a_case_survives(samples, name):
    case = pipeloop.load(samples / "format-1" if name == "sample" else name)
    assert Case.from_tables(fluid=case.fluid.name, **case.tables()) == case


def test_a_default_is_filled_in_and_can_be_changed(samples):
    tables = pipeloop.load(samples / "format-1").tables()
    tables["nodes"]["height_m"] += 10
    tables["pipes"].loc[0, "fixed"] = True
    case = Case.from_tables("gas", **tables)
    assert [node.height_m for node in case.nodes] == [22.5, 10, 7, 10, 10]
    assert [pipe.fixed for pipe in case.pipes] == [True, True, False, False, False]


def test_units_ids_and_settings(tables):
    case = Case.from_tables("water", **tables, name="farm", currency="€", flow_exponent=1.85)
    (pipe,) = case.pipes
    assert (pipe.id, pipe.to_node, pipe.length_km, pipe.diameter_mm) == ("main", "2", 0.5, 101.6)
    assert case.scenarios[0].injections == {"1": 0.005, "2": -0.005}
    assert (case.name, case.currency, case.fluid.flow_exponent) == ("farm", "€", 1.85)
    assert Case.from_tables("water", **case.tables(), name="copy").name == "copy"


def test_faults_name_the_table_and_the_row(tables):
    tables["pipes"]["to"] = 3
    tables["nodes"].loc[1, "head_min_m"] = 60
    with pytest.raises(InputError) as caught:
        Case.from_tables("water", **tables)
    assert [fault[:24] for fault in caught.value.faults] == [
        'nodes, row 1: node "2": ',
        'pipes, row 0: node "3" i',
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fluid": "oil"}, "fluid must be one of gas, water"),
        ({"pipe": []}, 'Did you mean "pipes"'),
        ({"pipes": 3}, "pipes must be a DataFrame"),
        ({"pipes": None}, 'the table "pipes" is missing'),
    ],
)
def test_wrong_arguments(tables, change, message):
    with pytest.raises(InputError, match=message):
        Case.from_tables(**{"fluid": "water"} | tables | change)
