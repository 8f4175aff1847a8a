"""Whatever can be read is written and read again unchanged."""

import json
import subprocess
import sys
from dataclasses import fields, replace
from math import inf
from pathlib import Path

import openpyxl
import pytest

from pipeloop import formats
from pipeloop.formats import atomic
from pipeloop.formats.gas_settings import gas_from
from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.elements import Element, Limit, Node, Pipe
from pipeloop.network.errors import InputError
from pipeloop.network.fluids import Gas, Water, darcy_weisbach_water

TARGETS = ["folder", "book.xlsx"]
SOUTH = "Liège, sud"
SAMPLE = Case(
    name="every field",
    fluid=Gas(283.15, 0.6, 0.9, 40.0),
    nodes=(
        Node("=1+1", 40, 70, 0, 0, 12.5),
        Node("007", 1, 70, 1, 0),
        Node("NA", 1, inf, 2, 0, -3),
        Node("<b>&", 20, 70, 3, 0.1 + 0.2),
        Node(SOUTH, 20, 70),
    ),
    pipes=(
        Pipe("p1", "=1+1", "007", 10, 600, 0.05, cost_factor=1.5, flow_min=-20, flow_max=30),
        Pipe("p2", "NA", "<b>&", 20, 500, friction_factor=0.008, fixed=True, check_valve=True),
        Pipe("p3", "NA", "<b>&", 20, 500, 0.05, placeholder=True, closed=True),
        Pipe("new-a", "<b>&", SOUTH, 5, 400, 0.05, build_cost=0, group="link"),
        Pipe("new-b", "<b>&", SOUTH, 5, 600, 0.05, build_cost=7.5, group="link"),
    ),
    elements=(
        Element(
            *("c1", "compressor", "007", "NA", ("active", "bypass")),
            *(-5, 25, 1.1, 1.8, -30, 0, 21, 60, 31, 71, 0.5, 0.25),
            envelope=(Limit(1, -2, 0.5, 3), Limit(0, -1.8, 1, 0)),
        ),
        Element("r1", "resistor", "007", "NA", drag_factor=5.5, diameter_mm=300),
        Element("r2", "resistor", "NA", "<b>&", loss_bar=1),
        Element("v1", "valve", "=1+1", "NA", build_cost=2, group="extra"),
    ),
    scenarios=(
        Scenario("winter", {"=1+1": 6, SOUTH: -6}, {}, {"NA": (-inf, 75), "007": (35, 65)}),
        Scenario("2030", {"<b>&": -4}, {"=1+1": (0, inf)}, {"NA": (-inf, 75)}, ("p2",)),
    ),
    catalogue=Catalogue((Size(0, 0), Size(400, 0.9, 0.01, 12), Size(600, 1.2)), "identical"),
    currency="million €",
    source="Made up, to use every table and column of format 1",
    notes=('A note with "quotes".',),
)

PUMPED = Case(
    name="pumped",
    fluid=Water(),
    nodes=(
        Node("well", 10, 10, 0, 0),
        Node("a", 5, 200, 0, 1, 5, 0.001, 0.6, False),
        Node("tower", 50, 55, 1, 1, 45),
    ),
    pipes=(Pipe("p", "a", "tower", 1, 200, 120, minor_loss=2.5, reuse_cost=7),),
    elements=(
        Element("curved", "pump", "well", "a", setting=0.9, curve=((0, 60), (0.1, 50), (0.2, 9))),
        Element("powered", "pump", "well", "a", ("closed",), power_kw=12),
        Element("prv", "pressure_reducing_valve", "tower", "a", setting=30),
        Element("fcv", "flow_control_valve", "a", "tower", setting=0.02),
        Element("tcv", "throttle_valve", "a", "tower", diameter_mm=100, setting=4, minor_loss=1),
    ),
    scenarios=(
        Scenario(
            "fire",
            {"a": -0.05},
            {"well": (-inf, inf), "tower": (-inf, inf)},
            {"tower": (50, 50)},
            statuses={"p": "closed", "powered": "active"},
            settings={"curved": 1.1, "prv": 25, "fcv": 0.01},
            empty_tanks=("tower",),
            full_tanks=("tower",),
            any_velocity=True,
        ),
    ),
    loops_stay_open=True,
)
BOOSTED = Case(
    name="boosted",
    fluid=gas_from({"physics": "real", "composition": "methane 0.8, hydrogen 0.2"}),
    nodes=(Node("a", 30, 40, 0, 0), Node("b", 30, 70, 1, 0), Node("c", 2, 70, 2, 0, 300)),
    pipes=(Pipe("p", "a", "b", 1, 200, 0.05),),
    elements=(
        Element("c", "compressor", "a", "b", power_max_kw=900, machine_head_kj_per_kg=70),
        Element("r", "pressure_reducing_valve", "b", "c", setting=5),
    ),
    scenarios=(Scenario("s", {"a": 1, "c": -1}),),
    velocity_max_m_per_s=20,
)


def reloaded(case, target):
    formats.write_case(case, target)
    return formats.read_case(target)


@pytest.mark.parametrize("stored", ["format-1", "format-1.xlsx", "0.1.0/gas", "0.1.0/gas.xlsx"])
def test_format_1_stays_readable(samples, stored):
    """The samples in 0.1.0 were written by that release."""
    assert formats.read_case(samples / stored) == SAMPLE


@pytest.mark.parametrize("stored", ["water", "water.xlsx"])
def test_water_of_the_first_release_stays_readable(samples, stored):
    assert formats.read_case(samples / "0.1.0" / stored) == formats.read_case("two-loop")


def test_the_samples_use_every_field():
    for name in ("nodes", "pipes", "elements", "scenarios"):
        parts = [part for case in (SAMPLE, PUMPED, BOOSTED) for part in getattr(case, name)]
        for field in fields(parts[0]):
            assert any(getattr(part, field.name) not in (field.default, {}) for part in parts), (
                field
            )


def test_a_later_format_asks_for_an_upgrade(town):
    town.replace("case.toml", "format = 1", "format = 99")
    assert "Upgrade pipeloop" in town.faults()[0]


@pytest.mark.parametrize("target", TARGETS)
def test_every_field_survives(tmp_path, target):
    water = replace(
        formats.read_case("two-loop", max_velocity=2), catalogue=Catalogue((), "li-2023")
    )
    pipes = tuple(replace(pipe, roughness=0.0025) for pipe in water.pipes)
    for case in (SAMPLE, water, replace(water, fluid=darcy_weisbach_water(1.3e-6), pipes=pipes)):
        assert reloaded(case, tmp_path / target) == case


@pytest.mark.parametrize("target", [*TARGETS, "map.geojson"])
@pytest.mark.parametrize("case", [PUMPED, BOOSTED], ids=["pumped", "boosted"])
def test_pumps_valves_and_real_gas_survive(tmp_path, target, case):
    assert reloaded(case, tmp_path / target) == case
    assert Case.from_tables(case.fluid.name, **case.tables()) == case
    assert dict(case.tables()["case"].to_numpy())["format"] == 2


@pytest.mark.parametrize("name", formats.case_names())
def test_built_in_cases_survive(tmp_path, name):
    case = formats.read_case(name)
    assert reloaded(case, tmp_path / "copy") == case


def published_files(data):
    choices = {"GasLib-134": ["2011-11-27"]}
    for pattern in ("gaslib/*.zip", "matgas/*.m", "water/*.inp"):
        for path in sorted(data.glob(pattern)):
            yield path, choices.get(path.stem, [])


def test_every_published_network_survives(shared_data, tmp_path):
    count = 0
    for path, scenarios in published_files(shared_data):
        case = formats.read_case(path, scenarios=scenarios)
        assert reloaded(case, tmp_path / "folder") == case, path.name
        if path.stem in ("GasLib-24", "GasLib-Integration", "A3", "NYT", "Balerma"):
            assert reloaded(case, tmp_path / "book.xlsx") == case, path.name
        count += 1
    assert count == 49


def test_a_written_case_has_the_columns_of_the_benchmark(shared_bench, tmp_path):
    formats.write_case(formats.read_case(shared_bench / "belgium"), tmp_path)
    for name in ("nodes", "pipes", "demands", "catalogue"):
        ours, theirs = (
            (folder / f"{name}.csv").read_text(encoding="utf-8").splitlines()[0]
            for folder in (tmp_path, shared_bench / "belgium")
        )
        assert ours == theirs


def test_a_scaled_case_is_written_as_it_stands(town, tmp_path):
    case = reloaded(town.clean.scaled(2), tmp_path / "double")
    assert (case.scale, case.scenarios[0].injections["Liège"]) == (1, 24)
    assert case.notes == ("The injections are 2 times the original ones.",)


def test_a_warning_goes_once_the_value_is_mended(town):
    town.replace("pipes.csv", "914.4", "0.9")
    formats.write_case(town.read(), town.path)
    town.replace("pipes.csv", "0.9", "914.4")
    assert town.read() == town.clean


def test_a_formula_stays_text_in_a_workbook(tmp_path):
    formats.write_case(SAMPLE, tmp_path / "book.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "book.xlsx")["nodes"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "'=1", "''-x"])
def test_a_formula_stays_text_in_a_folder(town, tmp_path, name):
    for table in ("nodes.csv", "pipes.csv", "demands.csv"):
        town.replace(table, "007", name)
    town.replace("demands.csv", "winter", name)
    case = town.read()
    assert name in case.node_by_id  # in format 1, an apostrophe is a part of the name
    assert reloaded(case, tmp_path / "copy") == case
    demands = (tmp_path / "copy" / "demands.csv").read_text(encoding="utf-8").splitlines()
    assert demands[2] == f"'{name},'{name},-9.6"
    assert "format = 2" in (tmp_path / "copy" / "case.toml").read_text(encoding="utf-8")


def test_a_case_that_the_first_release_can_read_keeps_its_format(town, tmp_path):
    formats.write_case(town.clean, tmp_path / "copy")
    assert "format = 1" in (tmp_path / "copy" / "case.toml").read_text(encoding="utf-8")


def test_a_name_that_would_change_is_refused(town, tmp_path):
    case = replace(town.clean, pipes=(replace(town.clean.pipes[0], id="p "), *town.clean.pipes[1:]))
    with pytest.raises(InputError, match="'p ' would not be read back"):
        formats.write_case(case, tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_writing_replaces_the_case_and_keeps_other_files(town, sample_folder):
    (sample_folder / "thesis.tex").write_text("mine", encoding="utf-8")
    assert reloaded(town.clean, sample_folder) == town.clean
    names = {path.name for path in sample_folder.iterdir()}
    assert names == {"thesis.tex", *(path.name for path in town.path.iterdir())}


def test_tables_that_are_no_case_are_not_overwritten(town, tmp_path):
    (town.path / "case.toml").unlink()
    with pytest.raises(InputError, match="is no case"):
        formats.write_case(SAMPLE, town.path)
    openpyxl.Workbook().save(tmp_path / "budget.xlsx")
    with pytest.raises(InputError, match="holds more than a case"):
        formats.write_case(SAMPLE, tmp_path / "budget.xlsx")


def test_a_file_that_is_locked_leaves_the_old_case_whole(town, monkeypatch):
    rename = Path.replace

    def locked(path, target):
        if path == town.path / "pipes.csv":
            raise PermissionError(13, "Permission denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="cannot be written"):
        formats.write_case(SAMPLE, town.path)
    assert town.read() == town.clean
    assert len(list(town.path.iterdir())) == 5


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (tmp_path / "out.txt").touch(0o600)
    mode = (tmp_path / "out.txt").stat().st_mode
    atomic.write_text(tmp_path / "out.txt", "new")
    assert (tmp_path / "out.txt").stat().st_mode == mode


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    atomic.write_text(tmp_path / "out.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic.replacing(tmp_path / "out.txt") as temporary:
        temporary.write_text("half", encoding="utf-8")
        raise KeyboardInterrupt
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["old"]


def test_reading_a_folder_loads_no_heavy_library():
    code = (
        "import sys, json; from pipeloop import formats; formats.read_case('belgium'); "
        "print(json.dumps(list(sys.modules)))"
    )
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert not {"pandas", "scipy", "networkx", "openpyxl", "pooch"}.intersection(loaded)
