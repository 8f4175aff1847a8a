"""A design goes back into the user's own text."""

import difflib
from dataclasses import replace

import pytest

import pipeloop
from pipeloop.formats import epanet
from pipeloop.network import Catalogue, Design, Problem, Segment, Size
from pipeloop.results.result import Result
from pipeloop.simulation import simulate
from support.epanet_runs import epanet_run

VILLAGE = """[TITLE]
Château d'eau ; kept
[JUNCTIONS]
 École\t100\t60\tday\t;school
 Mill      90     80   day
[RESERVOIRS]
 Lake      260
[PIPES]
;ID        From   To     Length  Diameter  C
 main      Lake   École  3000    6         90     2.5   Open ;ductile iron
 lane\tÉcole\tMill\t1000\t4\t100
 back      Lake   Mill   5000    3         100    Closed
 one_way   Lake   Mill   6000    2         100    0     CV
[PATTERNS]
 day 0.5 1.8 1
[CONTROLS]
 LINK back OPEN AT TIME 1
[RULES]
RULE night
IF SYSTEM TIME >= 2
THEN PIPE back STATUS IS CLOSED
PRIORITY 1
[TIMES]
 Duration 3:00
[COORDINATES]
 École 1 0
 Mill 2 0
 Lake 0 0
[VERTICES]
 main 0.5 0.5
[OPTIONS]
 Units GPM
 Demand Multiplier 1.1
[END]
notes after the end"""
CATALOGUE = Catalogue((Size(0, 0), Size(101.6, 1), Size(250, 3, 140)))
DESIGNS = {
    "loop": {"main": [(1, (101.6, 250))], "back": [(1, (250,))], "one_way": [(1, (101.6,))]},
    "split": {"main": [(0.25, (250,)), (0.5, (101.6,))], "back": [(0.5, (250,))]},
    "size": {
        "main": [(1, (250,))],
        "lane": [(1, (101.6,))],
        "back": [(1, (250,))],
        "one_way": [(1, (0,))],
    },
    "renew": {"main": [(1, (250,))], "lane": [(1, (250,))]},
}


def result_of(path, task, **options):
    case = pipeloop.load(path, scenario="all", catalogue=CATALOGUE, **options)
    pipes = {id: tuple(Segment(*s) for s in own) for id, own in DESIGNS[task].items()}
    design, problem = Design(pipes, replaced=("main",) * (task == "renew")), Problem(case, task)
    states = {s.name: simulate(problem, design, s) for s in case.scenarios}
    return Result(problem, "auto", "feasible", problem.cost(design), None, 0.0, design, states)


def difference(before, after):
    lines = list(difflib.ndiff(before.splitlines(True), after.splitlines(True)))
    return [[line[2:] for line in lines if line[0] == sign] for sign in "-+"]


@pytest.mark.parametrize("scale", [1, 1.5])
@pytest.mark.parametrize("task", DESIGNS)
def test_epanet_finds_our_heads_at_every_hour(inp, tmp_path, task, scale):
    result = result_of(inp(VILLAGE), task, scale=scale)
    epanet.write(result, tmp_path / "design.inp")
    hours = epanet_run(tmp_path / "design.inp")
    for state, hour in zip(result.states.values(), hours, strict=True):
        assert {id: hour.heads[id] for id in state.pressures} == pytest.approx(
            state.pressures, abs=0.01
        )


@pytest.mark.parametrize(
    ("encoding", "mark", "newline"),
    [
        ("cp1252", "", "\r\n"),
        ("utf-8", "\ufeff", "\r\n"),
        ("utf-16-be", "\ufeff", "\n"),
        ("utf-8", "", "\r"),
    ],
)
def test_only_the_changed_pipes_differ(inp, tmp_path, encoding, mark, newline):
    path = inp(mark + VILLAGE, encoding=encoding, newline=newline)
    epanet.write(result_of(path, "size"), tmp_path / "design.inp")
    before, after = (file.read_bytes().decode(encoding) for file in (path, tmp_path / "design.inp"))
    gone, new = difference(before, after)
    assert [line.split()[0] for line in gone] == ["main", "back", "one_way"]
    assert [line.split()[4:] for line in new] == [
        ["9.84251968504", "140", "2.5", "Open", ";ductile", "iron"],
        ["9.84251968504", "140", "Closed"],
        ["0.0001", "100", "0", "Closed"],
    ]
    assert all(line.endswith(newline) for line in new)


def test_a_loop_follows_its_pipe_and_is_tagged(inp, tmp_path):
    epanet.write(result_of(inp(VILLAGE), "loop"), tmp_path / "design.inp")
    gone, new = difference(VILLAGE, (tmp_path / "design.inp").read_text(encoding="utf-8"))
    assert gone == []
    assert {
        "main_loop1 Lake École 3000 4 90 0 Open",
        "main_loop1 0.5 0.5",
        "LINK main_loop1 pipeloop",
        "LINK back_loop1 OPEN AT TIME 1",
        "AND PIPE back_loop1 STATUS IS CLOSED",
    } <= {" ".join(line.split()) for line in new}


def test_a_new_id_is_free_and_fits_epanet(inp, tmp_path):
    long = "é" * 31
    text = VILLAGE.replace(" lane\t", " main_loop1\t").replace(" one_way ", f" {long} ")
    path = inp(text, encoding="cp1252")
    problem = Problem(pipeloop.load(path, catalogue=CATALOGUE))
    design = Design({id: (Segment(1, (250,)),) for id in ("main", long)})
    epanet.write(Result(problem, "auto", "feasible", 0, None, 0, design), tmp_path / "design.inp")
    assert len(pipeloop.load(tmp_path / "design.inp").pipes) == 6


def test_a_changed_case_is_not_passed_off_as_the_file(inp, tmp_path):
    case = pipeloop.load(inp(VILLAGE))
    aged = replace(case, pipes=tuple(replace(pipe, roughness=60) for pipe in case.pipes))
    notes = epanet.write(aged, tmp_path / "aged.inp")
    assert "has been changed" in " ".join(notes)
    assert {pipe.roughness for pipe in pipeloop.load(tmp_path / "aged.inp").pipes} == {60}
    epanet.write(case, tmp_path / "same.inp")
    assert (tmp_path / "same.inp").read_text(encoding="utf-8") == VILLAGE
