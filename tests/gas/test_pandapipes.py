"""The samples were written and run by pandapipes: see benchmarks/against_pandapipes.py."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import pipeloop
from pipeloop import InputError, resources, whatif
from pipeloop.formats import pandapipes
from pipeloop.network import Catalogue, Design, Problem, Segment, Size
from pipeloop.network.units import air_pressure_bar
from pipeloop.results.result import Result
from pipeloop.simulation import simulate

HERE = Path(__file__).parent
SAMPLES = HERE / "samples"
PUBLISHED = json.loads((HERE / "published_pressures.json").read_text("utf-8"))["gauge_bar"]
RECORDED = [*sorted(SAMPLES.glob("*.json")), resources.data_dir() / "towns" / "hillside.json"]


def parts_of(path):
    return json.loads(path.read_text("utf-8"))["_object"]


def table(path, name):
    frame = json.loads(parts_of(path)[name]["_object"])
    rows = [dict(zip(frame["columns"], row, strict=True)) for row in frame["data"]]
    return dict(zip(frame["index"], rows, strict=True))


def assert_near_pandapipes(path, theirs):
    result = pipeloop.simulate(path)
    [state] = result.states.values()
    ours = {n.id: state.pressures[n.id] - air_pressure_bar(n.height_m) for n in result.case.nodes}
    allowed = max(0.01 * (max(theirs.values()) - min(theirs.values())), 1e-4)
    assert {id: ours[id] for id in theirs} == pytest.approx(theirs, abs=allowed)
    return ours


@pytest.mark.parametrize("path", RECORDED, ids=lambda path: path.stem)
def test_pressures_are_those_of_pandapipes(path):
    rows = table(path, "res_junction")
    theirs = {str(index): row["p_bar"] for index, row in rows.items() if row["p_bar"] is not None}
    assert assert_near_pandapipes(path, theirs).keys() == theirs.keys()


@pytest.mark.parametrize("name", PUBLISHED)
def test_and_in_the_published_networks(shared_data, name):
    assert_near_pandapipes(shared_data / "pandapipes" / name, PUBLISHED[name])


@pytest.mark.parametrize("name", ["pumps_N.json", "versatility_PC.json"])
def test_a_pump_is_refused_by_name(shared_data, name):
    with pytest.raises(InputError, match='the pump "0".* is not modelled'):
        pipeloop.load(shared_data / "pandapipes" / name)


@pytest.fixture
def edited(tmp_path):
    """A sample with one cell changed, or with other parts."""

    def edit(cell=None, sample="stations", **parts):
        document = json.loads((SAMPLES / f"{sample}.json").read_text("utf-8"))
        document["_object"] |= parts
        if cell:
            name, column, value = cell
            frame = json.loads(document["_object"][name]["_object"])
            frame["data"][0][frame["columns"].index(column)] = value
            document["_object"][name]["_object"] = json.dumps(frame)
        path = tmp_path / "net.json"
        path.write_text(json.dumps(document), "utf-8")
        return path

    return edit


def frame(**row):
    text = json.dumps({"columns": list(row), "index": [7], "data": [list(row.values())]})
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": text}


def test_ids_places_and_limits():
    case = pipeloop.load(SAMPLES / "stations.json", min_pressure="23mbarg")
    assert list(case.arc_by_id) == ["pipe_0", "pipe_1", "pipe_2", "compressor_0", "press_control_0"]
    feed, top = case.node_by_id["0"], case.node_by_id["30"]
    assert feed.pressure_min == feed.pressure_max == pytest.approx(5.01325)
    assert (top.x, top.y, top.height_m) == (3, 0, 60)
    assert top.pressure_min == pytest.approx(0.023 + 1.01325 * (1 - 0.0065 * 60 / 288.15) ** 5.255)


def test_a_sink_that_is_cut_off_is_named(edited):
    path = edited(("sink", "junction", 50), sample="valves")
    assert 'Warning: the sinks and sources at the junctions "50"' in " ".join(
        pipeloop.load(path).notes
    )


def test_nothing_that_a_file_names_is_imported(edited):
    fluid = parts_of(SAMPLES / "stations.json")["fluid"] | {"_module": "this"}
    pipeloop.load(edited(fluid=fluid, extra={"_module": "this", "_class": "s", "_object": "{}"}))
    assert "this" not in sys.modules and "pandapipes" not in sys.modules


def test_the_oldest_files_hold_the_network_as_text(tmp_path):
    path = tmp_path / "stations.json"
    inner = json.dumps(parts_of(SAMPLES / path.name))
    path.write_text(json.dumps({"_class": "pandapipesNet", "_object": inner}), "utf-8")
    assert pipeloop.load(path) == pipeloop.load(SAMPLES / path.name)


def test_what_is_out_of_service_or_the_users_own_is_not_refused(edited):
    path = edited(pump=frame(from_junction=0, in_service=False), meters=frame(owner="town"))
    assert "The table meters is not used." in pipeloop.load(path).notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flow_control": frame(from_junction=0, in_service=True)}, 'flow_control "7" is not mod'),
        ({"mass_storage": frame(junction=0)}, 'mass_storage "7" is not modelled'),
        ({"controller": frame(object=None)}, 'controller "7" is not modelled'),
        ({"fluid": None}, "no fluid"),
        ({"fluid": {"name": "water", "all_properties": {"density": 1}}}, '"water" is a liquid'),
        ({"fluid": {"is_gas": True, "all_properties": {"density": {"_class": "X"}}}}, 'a "X"'),
        ({"pipe": frame() | {"_object": "{}"}}, "table pipe is damaged"),
        ({"cell": ("pipe", "to_junction", 99)}, "pipe 0: its to_junction, 99, is not a junction"),
        ({"cell": ("pipe", "length_km", "long")}, 'pipe 0: length_km is "long"'),
        ({"cell": ("pipe", "k_mm", None)}, "pipe 0: k_mm is missing"),
        ({"cell": ("pipe", "length_km", -1)}, '"pipe_0": the length is -1'),
        ({"cell": ("sink", "in_service", "no")}, "in_service must be true or false"),
        ({"cell": ("ext_grid", "type", "t")}, "no ext_grid in service"),
    ],
)
def test_faults_name_their_place_and_cause(edited, change, message):
    with pytest.raises(InputError, match=message):
        pipeloop.load(edited(**change))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"status": "optimal"}', "is a result"),
        ("[1]", "no pandapipes network"),
        ('{"a', "cut short"),
    ],
)
def test_other_json(tmp_path, text, message):
    (tmp_path / "x.json").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        pipeloop.load(tmp_path / "x.json")


def laid(path, task, design, target, scale=1.0):
    """Writes the design, and returns the pressures that it has in the case."""
    sizes = Catalogue((Size(80, 1.0), Size(150, 2.0, roughness=0.02)))
    problem = Problem(pipeloop.load(path, catalogue=sizes, scale=scale), task)
    pandapipes.write(Result(problem, "given", "feasible", 0.0, None, 0.0, design), target)
    return simulate(problem, design, problem.case.scenarios[0]).pressures


WHOLE = {"pipe_0": (Segment(1, (80, 150)),), "pipe_1": (Segment(1, (80,)),)}
SIZED = {"pipe_0": (Segment(1, (150,)),), "pipe_1": (Segment(1, (80,)),)}


@pytest.mark.parametrize("sample", ["stations", "valves"])
@pytest.mark.parametrize(
    ("task", "design"),
    [
        ("loop", Design(WHOLE)),
        ("size", Design(SIZED)),
        ("renew", Design(SIZED, replaced=("pipe_0",))),
        ("split", Design({id: (Segment(0.3, (80, 150)), Segment(0.5, (80,))) for id in WHOLE})),
    ],
)
def test_the_written_network_has_the_pressures_of_the_design(tmp_path, sample, task, design):
    expected = laid(SAMPLES / f"{sample}.json", task, design, tmp_path / "out.json", scale=1.2)
    [state] = pipeloop.simulate(tmp_path / "out.json").states.values()
    within = 2e-3 if task == "split" else 1e-9  # where a fitting sits along a cut pipe is open
    assert {id: state.pressures[id] for id in expected} == pytest.approx(expected, rel=within)


def test_all_else_in_the_file_stays(tmp_path):
    source, target = SAMPLES / "stations.json", tmp_path / "out.json"
    laid(source, "loop", Design(WHOLE), target)
    for name in ("junction", "junction_geodata", "sink", "compressor", "press_control", "ext_grid"):
        assert table(target, name) == table(source, name)
    assert parts_of(target)["fluid"] == parts_of(source)["fluid"]
    pipes = table(target, "pipe")
    assert {index: pipes[index] for index in range(3)} == table(source, "pipe")
    assert [pipes[index]["name"] for index in (3, 4)] == ["pipe_0 loop 1", "pipe_0 loop 2"]
    assert table(target, "pipe_geodata")[4] == table(source, "pipe_geodata")[0]
    assert table(target, "res_junction") == {}


def test_a_changed_feed_pressure_is_written(tmp_path):
    case = pipeloop.load(SAMPLES / "stations.json")
    case = whatif.with_pressure_limits(case, "0", minimum=4.01325, maximum=4.01325)
    result = Result(Problem(case), "given", "feasible", 0.0, None, 0.0, Design())
    pandapipes.write(result, tmp_path / "out.json")
    assert table(tmp_path / "out.json", "ext_grid")[0]["p_bar"] == 3


def test_an_old_file_gets_its_diameters_in_metres(shared_data, tmp_path):
    laid(
        shared_data / "pandapipes" / "square_PC.json", "size", Design(SIZED), tmp_path / "out.json"
    )
    assert table(tmp_path / "out.json", "pipe")[0]["diameter_m"] == 0.15


def test_only_a_design_of_a_pandapipes_file_is_written(tmp_path):
    result = Result(Problem(pipeloop.load("belgium")), "given", "unknown", None, None, 0.0)
    with pytest.raises(InputError, match="not read from a pandapipes"):
        pandapipes.write(result, tmp_path / "out.json")
    result = replace(result, problem=Problem(pipeloop.load(SAMPLES / "feeds.json")))
    with pytest.raises(InputError, match="no design"):
        pandapipes.write(result, tmp_path / "out.json")
