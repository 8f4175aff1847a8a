import copy
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipeloop
from pipeloop import InputError
from support.faults import fault
from support.random_cases import random_case
from support.small_cases import gas_line

SAMPLE = Path(__file__).with_name("result_format_1.json")  # never rewrite it
DOCUMENT = json.loads(SAMPLE.read_text(encoding="utf-8"))


def written(folder, document, encoding="utf-8"):
    path = folder / "result.json"
    path.write_text(json.dumps(document), encoding=encoding)
    return path


def test_a_result_of_format_1_opens_and_keeps_its_keys():
    result = pipeloop.load_result(SAMPLE, gas_line(1))
    assert (result.status, result.cost, result.case.scale) == ("optimal", 50, 1.5)
    assert result.to_dict().items() >= DOCUMENT.items()


@pytest.mark.parametrize(
    ("case", "task"),
    [
        (random_case(1, "gas", scenarios=2, stress=1.5), "split"),
        (random_case(1, "water", stress=0.3), "size"),
        (random_case(2, "gas", candidates=3, stress=1.5), "candidates"),
        (gas_line(5), "loop"),
    ],
)
def test_a_result_survives_its_file(tmp_path, case, task):
    result = pipeloop.solve(case, task)
    path = written(tmp_path, result.to_dict())
    assert pipeloop.load_result(path, case).to_dict() == result.to_dict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_result_redirected_by_a_windows_shell_opens(tmp_path, encoding):
    assert pipeloop.load_result(written(tmp_path, DOCUMENT, encoding), gas_line(1)).cost == 50


def test_a_result_is_checked_against_its_case():
    with pytest.raises(InputError, match="is not a result for small"):
        pipeloop.load_result(SAMPLE, gas_line(1.1))


def test_a_result_that_breaks_a_limit_opens_with_its_values_and_a_warning(tmp_path):
    result = pipeloop.load_result(SAMPLE, gas_line(1), min_pressure=69)
    stored = result.to_dict()
    assert all(stored[key] == DOCUMENT[key] for key in ("status", "cost", "design", "scenarios"))
    assert all("fails the check" in text for text in (str(result), repr(result), result.notes[0]))
    assert "cheapest" not in result._repr_html_()
    again = pipeloop.load_result(written(tmp_path, stored), gas_line(1), min_pressure=69)
    assert again.notes == result.notes


def test_a_design_typed_by_hand_can_be_validated(tmp_path):
    document = {"format": 1.0, "design": {"p": [{"fraction": 1, "diameters_mm": [500]}]}}
    assert pipeloop.validate(gas_line(1.5), written(tmp_path, document)).status == "feasible"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "Update pipeloop"),
        ({"format": "one"}, '"format" must be'),
        ({"status": "infeasible"}, "holds no design"),
        ({"task": "dig"}, '"task" is "dig"'),
        ({"design": {"p": [{"fraction": 1}]}}, 'design, p: "diameters_mm" is missing'),
        ({"design": {"p": [{"fraction": "1", "diameters_mm": []}]}}, "finite number"),
    ],
)
def test_a_faulty_file_is_refused_with_place_and_cause(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        pipeloop.validate(gas_line(1), written(tmp_path, DOCUMENT | change))


@pytest.mark.parametrize("text", ["", "[1]", "{}", '{"format": 1, "desi', "[" * 100_000], ids=len)
def test_another_kind_of_file_is_refused(tmp_path, text):
    path = tmp_path / "result.json"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="result.json"):
        pipeloop.load_result(path, gas_line(1))


def places(value, path=()):
    keys = value if isinstance(value, dict) else range(len(value) if type(value) is list else 0)
    return [place for key in keys for place in [(*path, key), *places(value[key], (*path, key))]]


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.sampled_from(places(DOCUMENT)), ANY_JSON)
def test_any_damage_gives_a_checked_result_or_our_error(tmp_path_factory, place, value):
    document = parent = copy.deepcopy(DOCUMENT)
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    try:
        result = pipeloop.load_result(
            written(tmp_path_factory.getbasetemp(), document), gas_line(1)
        )
    except InputError:
        return
    assert str(result)
    assert json.loads(result.to_json())["cost"] == result.cost


def test_a_result_picks_its_scenario_from_a_file_that_reads_only_one(tmp_path):
    town = Path(__file__).parents[1] / "readers" / "samples" / "town.inp"
    path = written(tmp_path, pipeloop.validate(town, scenario="peak").to_dict())
    assert list(pipeloop.load_result(path, town).states) == ["peak"]


@pytest.mark.parametrize(
    ("name", "fails"),
    [
        ("belgium", False),
        ("belgium-a1", False),
        ("two-loop", False),
        ("millibar-behind-no-limit", True),
        ("water-loss-in-bar", True),
    ],
)
def test_a_result_written_by_release_0_1_opens_whole(name, fails):
    path = SAMPLE.parent / "released" / f"{name}.json"  # never rewrite these
    stored = json.loads(path.read_text(encoding="utf-8"))
    result = pipeloop.load_result(path, fault("claims", name) if fails else name)
    opened = result.to_dict()
    assert opened.pop("notes")[fails:] == stored.pop("notes")
    assert opened.items() >= stored.items()
    assert ("fails the check" in str(result)) == fails
