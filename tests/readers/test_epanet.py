import math
from dataclasses import replace

import pytest

import pipeloop
from pipeloop.formats import epanet
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.design import Design, Segment
from pipeloop.network.elements import Node
from pipeloop.network.errors import InputError
from pipeloop.network.fluids import Water, darcy_weisbach_water
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result
from pipeloop.simulation.newton import simulate
from support.small_cases import WATER_RESISTANCE, network, water_pipe

DARCY_WEISBACH = [("H-W", "D-W"), *[("  120  0", "  0.1  0")] * 5]
DARCY_WEISBACH += [(f"  {c}  0", "  0.5  0") for c in (100, 110, 130)]
LITRES_PER_SECOND = {
    "LPS": 1,
    "LPM": 1 / 60,
    "MLD": 11.574074,
    "CMH": 1 / 3.6,
    "CMD": 1 / 86.4,
    "CMS": 1000,
    "CFS": 28.316847,
    "GPM": 0.06309020,
    "MGD": 43.812636,
    "IMGD": 52.616782,
    "AFD": 14.276410,
}


def our_heads(case):
    return simulate(Problem(case), Design(), case.scenarios[0]).pressures


def simulated(case, task, design):
    problem = Problem(case, task)
    states = {s.name: simulate(problem, design, s) for s in case.scenarios}
    return Result(problem, "auto", "feasible", problem.cost(design), None, 0.0, design, states)


def test_the_network(sample):
    case = epanet.read(sample("town.inp"))
    [scenario] = case.scenarios
    litres = {"north": 12 * 0.5, "Höhe": 8.5 * 1.5, "south": 20 * 0.5, "east": 4 * 0.5 + 2 * 1.5}
    assert scenario.injections == pytest.approx({id: -1.2e-3 * q for id, q in litres.items()})
    assert scenario.free == dict.fromkeys(("lake", "tower"), (-math.inf, math.inf))
    limits = {node.id: (node.pressure_min, node.pressure_max) for node in case.nodes}
    assert (limits["lake"], limits["tower"], limits["north"]) == ((70, 70), (61, 61), (20, 70))
    assert [pipe.id for pipe in case.pipes if pipe.check_valve] == ["back"]
    assert [pipe.id for pipe in case.pipes if pipe.closed] == ["spare"]
    assert "greatest at 12:00" in " ".join(case.notes)
    assert '"tower" stay at their initial level' in " ".join(case.notes)


def test_other_times_of_the_run(sample):
    case = pipeloop.load(sample("town.inp"), scenario=["peak", "6:30"])
    south = [scenario.injections["south"] for scenario in case.scenarios]
    assert south == pytest.approx([-1.2e-3 * 20 * 1.6, -1.2e-3 * 20])
    with pytest.raises(InputError, match='no scenario "noon"'):
        epanet.read(sample("town.inp"), ["noon"])


@pytest.mark.parametrize("law", ["H-W", "D-W"])
@pytest.mark.parametrize("unit", LITRES_PER_SECOND)
def test_every_flow_unit(tmp_path, unit, law):
    is_metric = list(LITRES_PER_SECOND).index(unit) < 6
    m, mm = (1, 1) if is_metric else (0.3048, 25.4)
    path = tmp_path / "one pipe.inp"
    path.write_text(
        f"[JUNCTIONS]\nb {10 / m} {40 / LITRES_PER_SECOND[unit]}\n[RESERVOIRS]\na {50 / m}\n"
        f"[PIPES]\np a b {1500 / m} {200 / mm} {120 if law == 'H-W' else 0.2 / m}\n"
        f"[OPTIONS]\nUnits {unit}\nHeadloss {law}\n[END]\n",
        encoding="utf-8",
    )
    case = epanet.read(path)
    [pipe] = case.pipes
    expected = (1.5, 200, 120 if law == "H-W" else 0.2)
    assert (pipe.length_km, pipe.diameter_mm, pipe.roughness) == pytest.approx(expected)
    assert case.scenarios[0].injections == pytest.approx({"a": 0.04, "b": -0.04})
    assert our_heads(case) == pytest.approx(epanet.heads(path), abs=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [("south  lake", "lake  south")],  # the check valve opens
        [("lake    70", "lake    50  shifts")],
        [("[TIMES]", "[TIMES]\n Pattern Start 12:00")],
        [("[TIMES]", "[STATUS]\n link Closed\n spare Open\n[TIMES]")],
        [("south   15    20", "south   15    -300")],
        [("Pattern            daily", "")],
        DARCY_WEISBACH,
        [*DARCY_WEISBACH, ("Accuracy", "Viscosity 40\n Accuracy")],  # laminar and in between
    ],
)
def test_heads_match_epanet_and_survive_writing(sample, tmp_path, changes):
    path = sample("town.inp", *changes)
    case = pipeloop.load(path)
    assert our_heads(case) == pytest.approx(epanet.heads(path), abs=0.01)
    epanet.write(case, tmp_path / "again.inp")
    again = pipeloop.load(tmp_path / "again.inp")
    assert (again.fluid, again.nodes, again.pipes) == (case.fluid, case.nodes, case.pipes)
    assert again.scenarios == case.scenarios


@pytest.mark.parametrize("name", ["FOS", "PES", "MOD", "VA1", "NYT", "Balerma"])
def test_heads_match_epanet_on_the_published_networks(shared_data, name):
    path = shared_data / "water" / f"{name}.inp"
    assert our_heads(pipeloop.load(path)) == pytest.approx(epanet.heads(path), abs=0.01)


@pytest.mark.parametrize("changes", [[], DARCY_WEISBACH], ids=["H-W", "D-W"])
@pytest.mark.parametrize(
    ("task", "pipes"),
    [
        ("loop", {"main": [(1, (100, 250))], "back": [(1, (100,))]}),
        ("split", {"main": [(0.25, (250,)), (0.5, (100, 100))], "lower": [(1, (250,))]}),
        ("size", {"main": [(1, (250,))], "cross": [(1, (0,))], "upper": [(1, (100,))]}),
    ],
)
def test_epanet_confirms_the_heads_of_a_written_design(sample, tmp_path, changes, task, pipes):
    own_roughness = 0.02 if changes else 145
    catalogue = Catalogue((Size(0, 0), Size(100, 1), Size(250, 3, own_roughness)))
    case = replace(epanet.read(sample("town.inp", *changes)), catalogue=catalogue)
    design = Design({id: tuple(Segment(*s) for s in segments) for id, segments in pipes.items()})
    result = simulated(case, task, design)
    epanet.write(result, tmp_path / "design.inp")
    theirs, ours = epanet.heads(tmp_path / "design.inp"), result.states["base"].pressures
    assert {id: theirs[id] for id in ours} == pytest.approx(ours, abs=0.01)
    assert ours != pytest.approx(our_heads(case), abs=0.1)


def test_ids_that_epanet_rejects_are_respelled(sample, tmp_path):
    case = epanet.read(sample("town.inp"))
    names = ["a b", "a_b", "a;b", "x" * 40, "x" * 41, "[END]", 'say "é"' * 9, "ok"]
    pipes = tuple(replace(pipe, id=name) for pipe, name in zip(case.pipes, names, strict=True))
    notes = epanet.write(replace(case, pipes=pipes), tmp_path / "odd.inp")
    assert epanet.heads(tmp_path / "odd.inp") == pytest.approx(epanet.heads(case))
    assert any("respelled" in note for note in notes)


def test_a_case_without_a_fixed_head_gets_a_reservoir(sample):
    case = pipeloop.load("two-loop")
    nodes = tuple(replace(node, pressure_min=0.0) for node in case.nodes)
    sizes = Design({pipe.id: (Segment(1, (406.4,)),) for pipe in case.pipes})
    result = simulated(replace(case, nodes=nodes), "size", sizes)
    [state] = result.states.values()
    assert epanet.heads(result) == pytest.approx(state.pressures, abs=0.01)


def test_gas_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="carries gas"):
        epanet.write(pipeloop.load("belgium"), tmp_path / "gas.inp")


def test_placeholders_exist_only_when_sized(sample):
    case = epanet.read(sample("town.inp", ("700    150", "700    0.0001")))
    assert Problem(case, "size").designable == {"link"}
    assert "link" not in Problem(case, "loop").options
    Problem(case, "loop").require_sized_pipes()
    cut = epanet.read(sample("town.inp", ("400    150", "400    0.0001")))
    with pytest.raises(InputError, match='without the pipes "riser".*--task size'):
        Problem(cut, "loop").require_sized_pipes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[TIMES]", "[LEAKAGE]\n main 1 0\n[TIMES]", 'leakage .*"main"'),
        ("[TIMES]", "[LEAKAGE]\n main 0 1\n[TIMES]", 'leakage .*"main"'),
        ("H-W", "C-M", "Chezy-Manning"),
        ("LPS", "PINTS", "invalid option value PINTS"),
        ("lake   north", "lake   nord", "undefined node nord"),
        ("800.5", "800,5", "800,5"),
        ("[PIPES]", "[PIPE]", r"no \[PIPES\] section"),
        ("[DEMANDS]", "[DEMAND]", "DEMAND"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(sample, old, new, message):
    with pytest.raises(InputError, match=message):
        epanet.read(sample("town.inp", (old, new)))


def test_a_file_cut_anywhere_before_its_coordinates_is_refused(sample):
    path = sample("town.inp")
    data = path.read_bytes()
    for length in range(0, data.index(b"[COORDINATES]"), 7):
        path.write_bytes(data[:length])
        with pytest.raises(InputError):
            epanet.read(path)


def test_reading_writes_no_file(sample, tmp_path):
    target = tmp_path / "hydraulics.bin"
    epanet.heads(sample("town.inp", ("Accuracy", f'Hydraulics Save "{target}"\n Accuracy')))
    assert not target.exists()


def water_line(fluid, **details):
    """0.1 m³/s through 1 km of 300 mm, from a head of 100 m."""
    pipe = water_pipe("p", "a", "b", **details)
    case = network("water", [pipe], {"a": 0.1, "b": -0.1}, [Node("a", 100, 100), Node("b", 0, 100)])
    return pipeloop.load(replace(case, fluid=fluid))


@pytest.mark.parametrize("roughness", [None, 60])
def test_a_friction_factor_is_written_as_its_roughness(roughness):
    case = water_line(Water(), roughness=roughness, friction_factor=120**-1.852)
    assert 100 - epanet.heads(case)["b"] == pytest.approx(WATER_RESISTANCE * 0.1**1.852, rel=1e-3)


def darcy_loss_m(friction):
    return friction * 1000 / 0.3 * (0.1 / (math.pi * 0.15**2)) ** 2 / (2 * 9.81)


def test_a_smooth_pipe_can_be_written():
    reynolds = 4 * 0.1 / (math.pi * 0.3 * 1.022e-6)
    swamee_jain = 0.25 / math.log10(5.74 / reynolds**0.9) ** 2
    heads = epanet.heads(water_line(darcy_weisbach_water(), roughness=0))
    assert 100 - heads["b"] == pytest.approx(darcy_loss_m(swamee_jain), rel=1e-3)


@pytest.mark.parametrize("roughness", [None, 0.1])
def test_a_constant_darcy_friction_holds_but_cannot_be_written(roughness):
    case = water_line(darcy_weisbach_water(), roughness=roughness, friction_factor=0.03)
    state = simulate(Problem(case), Design(), case.scenarios[0])
    assert 100 - state.pressures["b"] == pytest.approx(darcy_loss_m(0.03), rel=1e-3)
    with pytest.raises(InputError, match='friction factor of pipe "p"'):
        epanet.heads(case)


@pytest.mark.parametrize(
    ("flag", "note"), [("placeholder", "lose their diameters"), ("fixed", "may not be changed")]
)
def test_what_a_pipe_loses_in_writing_is_reported(tmp_path, flag, note):
    notes = epanet.write(water_line(Water(), **{flag: True}), tmp_path / "line.inp")
    assert note in " ".join(notes)
