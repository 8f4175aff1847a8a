"""Workbooks as engineers lay them out."""

from dataclasses import astuple, replace

import pytest

import pipeloop
from pipeloop import formats
from pipeloop.network.errors import InputError
from support import workbooks
from support.cli import run
from support.faults import fault


def numbers_of(case):
    """All that the cost depends on, but the names of the scenarios."""
    limits = {node.id: (node.pressure_min, node.pressure_max) for node in case.nodes}
    ids = sorted(limits)
    return [
        case.fluid.resistance(1, 100, 0.02),
        *(end for id in ids for end in limits[id]),
        *(ids.index(end) for pipe in case.pipes for end in (pipe.from_node, pipe.to_node)),
        *(value for pipe in case.pipes for value in astuple(pipe)[3:6]),
        *(s.injections.get(id, 0) for s in case.scenarios for id in ids),
        *(value for size in case.catalogue.sizes for value in astuple(size)[:2]),
    ]


@pytest.mark.parametrize("style", workbooks.BOOKS)
def test_ten_styles_give_their_clean_twins(tmp_path, style):
    book = style()
    path = workbooks.save(tmp_path / "book.xlsx", book.sheets, book.merged)
    if book.message:
        with pytest.raises(InputError, match=book.message) as caught:
            formats.read_case(path)
        assert len(caught.value.faults) == 1
    else:
        expected = numbers_of(workbooks.clean(**book.twin))
        assert numbers_of(formats.read_case(path)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["town-gas", "village-water"])
def test_a_workbook_as_typed_is_its_accepted_twin(name):
    typed, accepted = (
        formats.read_case(fault("workbooks", f"{name}-{s}.xlsx")) for s in ("as-typed", "accepted")
    )
    highest = accepted.nodes[0].pressure_max  # the twin had to state what nothing can exceed
    capped = tuple(replace(node, pressure_max=highest) for node in typed.nodes)
    assert numbers_of(replace(typed, nodes=capped)) == pytest.approx(numbers_of(accepted))


def test_the_village_is_summed_up_and_solved():
    case = formats.read_case(fault("workbooks", "village-water-as-typed.xlsx"))
    assert formats.understood(case) == [
        "Read village-water-as-typed: water, 8 nodes, 8 pipes, 4,700 m of pipe.",
        "Demand: 14.5 l/s in base.",
        "Sources: Reservoir at a head of 152 m.",
        "Units: pressure in m, flow in l/s, diameter in mm, prices in EUR.",
    ]
    assert any(note.startswith("Assumed") and "C = 120" in note for note in case.notes)
    assert pipeloop.solve(case, threads=1).cost == pytest.approx(462_500)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pressure-under-head", r"sheet Nodes, row 3 \(cell C3\).* below its ground"),
        ("positive-demands", r"sheet Demands, row 2 \(cell C2\).* no node takes anything"),
        ("signs-reversed", r"sheet Demands, row 3 \(cell C3\).* look reversed"),
    ],
)
def test_a_slip_that_cannot_be_meant_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        formats.read_case(fault("workbooks", f"{name}.xlsx"))


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("one-minus-forgotten", 'row 6 (cell C6): scenario "Peak" is fed at "Farm"'),
        ("misspelt-scenario", 'row 6 (cell A6): scenario "Peek" has this one demand alone'),
        ("bar-meant-as-gauge", '(cell C2): "bar" is read as absolute'),
    ],
)
def test_a_likely_slip_gets_a_warning_that_is_not_written_on(tmp_path, name, warning):
    case = formats.read_case(fault("workbooks", f"{name}.xlsx"))
    assert any(note.startswith("Warning") and warning in note for note in case.notes)
    formats.write_case(case, tmp_path)
    assert "Warning" not in (tmp_path / "case.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("fluid", ["gas", "water"])
def test_a_template_solves_as_it_is(tmp_path, fluid):
    path = tmp_path / "mine.xlsx"
    assert run("template", fluid, path).status == 0
    case = formats.read_case(path)
    assert case.notes == () and case.is_real_gas == (fluid == "gas")
    result = pipeloop.solve(case, threads=1)
    assert result.status == "optimal" and result.cost > 0
    for arguments, message in ((fluid, path), "exists"), (("oil", path), "one of gas, water"):
        done = run("template", *arguments)
        assert done.status == 2 and message in done.err
