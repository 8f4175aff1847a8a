"""Workbooks as engineers lay them out."""

from dataclasses import astuple

import pytest

from pipeloop import formats
from pipeloop.network.errors import InputError
from support import workbooks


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
