"""Small networks on which one compressibility, rough pipes or a loose reader give a wrong verdict.

The pressures are those of pandapipes with Colebrook's friction, or of GasModels.jl's formulae.
"""

from dataclasses import replace

import pytest

import pipeloop
from pipeloop import InputError
from pipeloop.network.units import air_pressure_bar
from support.faults import fault


def house_mbar(result):
    [state] = result.states.values()
    air_bar = air_pressure_bar(result.case.node_by_id["house"].height_m)
    return 1e3 * (state.pressures["house"] - air_bar)


@pytest.mark.parametrize(
    ("name", "status", "mbar", "within"),
    [
        ("smooth-pipe", "infeasible", 0.5, 0.6),
        ("no-compressibility", "infeasible", -10, 1),
        ("uphill", "feasible", 26.5, 0.2),
        ("downhill", "infeasible", 19.3, 0.2),
        # At Re = 2,030 Poiseuille's drop is 1.27 mbar, and Colebrook's λ is 1.57 times 64/Re.
        ("laminar", "infeasible", 23 - 1.27 * 1.57, 0.05),
    ],
)
def test_a_house_connection(name, status, mbar, within):
    result = pipeloop.validate(fault("gas", name), threads=1)
    assert (result.status, result.to_dict()["physics"]) == (status, "real")
    assert house_mbar(pipeloop.simulate(fault("gas", name))) == pytest.approx(mbar, abs=within)


@pytest.mark.parametrize("name", ["smooth-pipe", "no-compressibility", "laminar", "downhill"])
def test_the_papers_law_stays_on_request_and_says_where_it_misleads(name):
    result = pipeloop.validate(fault("gas", name), physics="constant", threads=1)
    assert result.status == "feasible"
    [warning] = [note for note in result.notes if "as real gas" in note]
    assert '"house"' in warning and "--physics real" in warning


@pytest.mark.parametrize(("first", "then"), [("real", "constant"), ("constant", "real")])
def test_a_case_changes_its_law_as_its_file_would(first, then):
    changed = pipeloop.load(pipeloop.load(fault("gas", "uphill"), physics=first), physics=then)
    read = pipeloop.load(fault("gas", "uphill"), physics=then)
    assert changed.units == read.units
    for one, other in zip(changed.nodes, read.nodes, strict=True):
        assert one.pressure_min == pytest.approx(other.pressure_min, rel=1e-12)


@pytest.mark.parametrize("name", ["elevation-si", "elevation-per-unit"])
def test_elevations_in_either_unit(name):
    [state] = pipeloop.validate(fault("gas", name, "case.m"), threads=1).states.values()
    assert state.pressures["2"] == pytest.approx(45.40, abs=0.005)


@pytest.mark.parametrize("name", ["junction-switched-off", "comment-above-table"])
def test_files_that_gasmodels_reads(name):
    assert pipeloop.validate(fault("gas", name, "case.m"), threads=1).status == "feasible"


def test_a_slack_junction_above_its_limit_is_refused():
    with pytest.raises(InputError, match="slack junction 1"):
        pipeloop.load(fault("gas", "slack-above-its-limit", "case.m"))


@pytest.mark.parametrize("physics", ["constant", "real"])
@pytest.mark.parametrize(
    ("share", "status"), [(0.38, "infeasible"), (0.99, "infeasible"), (1.01, "feasible")]
)
def test_a_compressor_needs_its_power(physics, share, status):
    needed_kw = 60 * 286.76 / 0.6 * 288.15 * 3.5 * (1.4 ** (1 / 3.5) - 1) / 1e3
    case = pipeloop.load(fault("gas", "power-limit", "case.m"), physics=physics)
    [compressor] = case.elements
    assert compressor.power_max_kw == 1000 < needed_kw / 2
    case = replace(case, elements=(replace(compressor, power_max_kw=share * needed_kw),))
    assert pipeloop.validate(case, threads=1).status == status
