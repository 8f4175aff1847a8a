import math
from pathlib import Path

import numpy as np
import pytest

from pipeloop import InputError
from pipeloop.network import arguments


@pytest.mark.parametrize("value", ["1", None, True, math.nan, math.inf, 10**400, 0, 2.5, 1j, [1]])
def test_a_number_is_real_finite_and_within_its_ends(value):
    with pytest.raises(InputError, match="share must be a number that is above 0 and at most 2,"):
        arguments.number("share", value, above=0, at_most=2)


def test_numpy_values_and_paths_pass_as_plain_ones():
    assert arguments.number("x", np.float32(0.5)) == 0.5
    assert arguments.number("x", math.inf, infinite=True) == math.inf
    assert type(arguments.whole("x", np.int64(3))) is int
    assert arguments.flag("x", np.True_) is True
    assert arguments.names("x", [np.int64(7), Path("a.scn"), "b"]) == ("7", "a.scn", "b")
    assert arguments.names("x", "peak") == ("peak",)


def test_a_misspelling_gets_a_suggestion():
    with pytest.raises(InputError, match='task must be one of loop, size.*Did you mean "size"'):
        arguments.choice("task", "Sized", ("loop", "size"))
    with pytest.raises(InputError, match='no option "timelimit". Did you mean "time_limit"'):
        arguments.known({"timelimit": 1}, ("gap", "time_limit"))
