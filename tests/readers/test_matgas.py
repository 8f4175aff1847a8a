import math

import pytest

import pipeloop
from pipeloop.formats import matgas
from pipeloop.network import laws
from pipeloop.network.errors import InputError

COMPRESSOR_END = "7000000 1 10 0"


@pytest.fixture
def read(sample):
    return lambda *replacements: matgas.read(sample("line.m", *replacements))


def drop_pa_squared(case):
    """Along pipe 11, which carries all that is delivered."""
    flow = case.scenarios[0].injections["1"]
    return 1e10 * laws.resistance(case, case.arc_by_id["11"]) * flow**2


def test_the_pressure_drop_is_that_of_the_files_law(read):
    area = math.pi * 0.5**2 / 4
    expected = 0.01 * 40000 * 340.5**2 / (0.5 * area**2) * 50**2
    assert drop_pa_squared(read()) == pytest.approx(expected, rel=1e-12)


def test_the_tables(read):
    case = read()
    first = case.node_by_id["1"]
    assert (first.pressure_min, first.pressure_max, first.x, first.y) == (40, 60, 9.5, 52.2)
    assert case.node_by_id["3"].x is None
    assert (case.arc_by_id["11"].flow_min, case.arc_by_id["12"].flow_min) == (0, -math.inf)
    assert case.arc_by_id["41"].build_cost == 27.5
    assert case.arc_by_id["21"].ratio_max == 1.5
    assert case.arc_by_id["31"].modes == ("active", "bypass", "closed")
    assert case.arc_by_id["31"].flow_max == math.inf


@pytest.mark.parametrize(
    ("directionality", "modes"),
    [(0, ("active", "reverse")), (1, ("active",)), (2, ("active", "bypass"))],
)
def test_directionality(read, directionality, modes):
    assert read((COMPRESSOR_END, f"7000000 1 10 {directionality}")).arc_by_id["21"].modes == modes


def test_a_one_way_regulator(read):
    extension = "%column_names% is_bidirectional\nmgc.regulator_data = [0];\nend\n"
    regulator = read(("\nend\n", f"\n{extension}")).arc_by_id["31"]
    assert (regulator.modes, regulator.flow_min) == (("active", "closed"), 0)


def test_one_dispatchable_receipt_takes_up_the_balance_if_it_can(read):
    [scenario] = read().scenarios
    assert not scenario.free
    assert scenario.injections["1"] / scenario.injections["5"] == pytest.approx(-10)
    assert set(read(("0 100 40", "0 49 40")).scenarios[0].free) == {"1"}


def test_several_dispatchable_rows_stay_free(read):
    [scenario] = read(("2 5 0 5 5 0", "2 5 1 5 5 1")).scenarios
    per_kg = -scenario.injections["4"] / 45
    assert scenario.free["1"] == pytest.approx((0, 100 * per_kg))
    assert scenario.free["5"] == pytest.approx((-5 * per_kg, -per_kg))


def test_a_slack_junction_holds_its_nominal_pressure(read):
    node = read(("5000000 0 1 'Bad", "5000000 1 1 'Bad")).node_by_id["1"]
    assert (node.pressure_min, node.pressure_max) == (50, 50)


def test_ids_that_two_tables_share_get_the_tables_name(read):
    assert set(read(("21 2 3", "11 2 3")).arc_by_id) == {
        "pipe_11",
        "compressor_11",
        "12",
        "31",
        "41",
    }


def test_per_unit_values_are_multiplied_by_their_bases(read):
    bases = "mgc.is_per_unit = 1;\nmgc.base_pressure = 2;\nmgc.base_length = 3;\nmgc.base_flow = 4;"
    case = read(("mgc.units", f"{bases}\nmgc.units"))
    assert case.node_by_id["1"].pressure_max == 120
    assert drop_pa_squared(case) == pytest.approx(3 * 4**2 * drop_pa_squared(read()))


def test_customary_units(read):
    case = read(("'si'", "'usc'"), ("4000000 6000000", "580 870"), ("0.5 40000", "20 25"))
    pipe = case.arc_by_id["11"]
    assert (pipe.diameter_mm, pipe.length_km) == pytest.approx((508, 40.2336))
    assert case.node_by_id["1"].pressure_max == pytest.approx(59.984, abs=1e-3)
    kg_per_s = 50e6 * 0.0283168 / 86400 * 101325 * 0.6 * 0.028964 / (8.3145 * 288.706)
    in_si = read().scenarios[0].injections["1"] / 50
    assert case.scenarios[0].injections["1"] == pytest.approx(kg_per_s * in_si, rel=1e-3)


def test_a_table_without_a_comment_has_the_usual_columns(read):
    header = "% id fr_junction to_junction diameter length friction_factor p_min p_max status\n"
    assert read((header, "")) == read()


def test_named_columns_may_come_in_any_order(read):
    swapped = read(
        ("diameter length", "length diameter"),
        ("0.5 40000", "40000 0.5"),
        ("0.4 30000", "30000 0.4"),
    )
    assert swapped == read()


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("7000000 1 27.5", "7000000 0 27.5", 'status of 0: "41"'),
        ("\nend\n", "\n", "complete after mgc.pipe_data"),
        ("mgc.units", "mgg.base_flow = 100\nmgc.units", 'begin with mgc: "mgg.base_flow"'),
        ("\nend\n", "\n%column_names% id cost\nmgc.zone = [1 2];\nend", "mgc.zone is not used"),
        ("\nend\n", "\n%column_names% zone\nmgc.junction_data = [1];\nend", "not used: zone"),
        ("0.012 0 7000000", "0.012 0 6500000", 'narrow "3", "4"'),
        ("7000000 1 27.5", "6500000 1 27.5", 'candidate pipes "41" are ignored'),
        ("flow_direction", "flow_dir", "columns of mgc.pipe are not used: flow_dir"),
        ("1 27.5", "1 27.5 7", "values after construction_cost"),
    ],
)
def test_simplifications_are_reported(read, old, new, note):
    assert note in " ".join(read((old, new)).notes)
    assert note not in " ".join(read().notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5000000 0 1 'Bad", "6500000 1 1 'Bad", "slack junction 1 holds a p_nominal of 65 bar"),
        ("0\n];\n\nend\n", "0", "mgc.pipe_data never ends"),
        ("'si'", "'cgs'", '"cgs" is an unknown unit system'),
        ("mgc.valve = [", "mgc.pipes = [\n1 2 3", "mgc.pipes is not modelled"),
        ("12 3 4", "12 3 9", "line 23: junction 9 is not in mgc.junction"),
        ("0.4 30000", "0,4 30000", "line 23 has 10 values"),
        ("0.4 30000", "wide 30000", 'line 23: diameter has the value "wide"'),
        ("1\n0\n]", "1\n]", "one row for each of the 2 rows"),
        ("mgc.units = 'si';", "", '"units" is missing'),
        ("mgc.pipe =", "mpc.branch =", "is not matgas"),
    ],
)
def test_faults_name_their_place_and_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read((old, new))


def test_the_published_files_load_with_fixed_injections(shared_data):
    paths = sorted((shared_data / "matgas").glob("*.m"))
    assert paths
    for path in paths:
        [scenario] = pipeloop.load(path).scenarios
        assert not scenario.free, path.name
        assert sum(scenario.injections.values()) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("odd", ["\x0c", "\x85", "\u2028"])
def test_only_a_line_end_ends_a_comment(read, odd):
    assert read(("\nmgc.units", f"\n% pasted{odd}text\nmgc.units")) == read()


def test_digits_with_an_underscore_are_no_number(read):
    with pytest.raises(InputError, match='length has the value "30_000"'):
        read(("0.4 30000", "0.4 30_000"))


PIPE_HEADER = "% id fr_junction to_junction diameter length friction_factor p_min p_max status\n"


@pytest.mark.parametrize(
    "comment",
    [
        "% note: p_min is in Pa\n",
        "% p_min and p_max of each id are in Pa\n",
        f"{PIPE_HEADER}% the id and fr_junction come from the map\n",
        f"% columns: {PIPE_HEADER[2:]}",
        "% id f_junction t_junction diameter length friction_factor p_min p_max status\n",
        "% id, fr_junction, to_junction, diameter (m), length [m], lambda, p_min, p_max, status\n",
    ],
)
def test_an_ordinary_comment_changes_no_column(read, comment):
    assert read((PIPE_HEADER, comment)) == read()


def test_a_file_that_stops_before_its_deliveries_is_cut_short(sample):
    path = sample("line.m")
    text = path.read_text(encoding="utf-8")
    path.write_text(text[: text.index("%% delivery")], encoding="utf-8")
    with pytest.raises(InputError, match="cut short"):
        matgas.read(path)


def test_a_gas_that_is_not_described_has_the_defaults_of_gasmodels(read):
    lines = [
        "mgc.temperature = 280;",
        "mgc.compressibility_factor = 0.9;",
        "mgc.sound_speed = 340.5",
    ]
    case = read(*((line, "") for line in lines))
    speed_squared = 8.314 * 288.706 / (0.02896 * 0.6)
    assert drop_pa_squared(case) / drop_pa_squared(read()) == pytest.approx(
        speed_squared / 340.5**2, rel=1e-3
    )
    assert "Assumed: mgc.temperature = 288.706." in case.notes


def test_what_hangs_on_a_junction_that_is_off_is_left_out(read):
    case = read(("1000000 0 1 'line' 5", "1000000 0 0 'line' 5"))
    assert "31" not in case.arc_by_id
    assert set(case.scenarios[0].injections) == {"1", "4"}
    assert 'mgc.delivery for a junction that is off: "2"' in " ".join(case.notes)


def test_a_storage_is_free_between_its_rates(read):
    storage = "mgc.storage = [1 3 0.3 4000 0.01 9e6 3e8 6e8 0.8 0.5 2 1 0 7 0 9];\nend\n"
    [scenario] = read(("\nend\n", f"\n{storage}")).scenarios
    per_kg = -scenario.injections["4"] / 45
    assert scenario.free["3"] == pytest.approx((-7 * per_kg, 9 * per_kg))


def test_per_unit_elevations_and_powers_follow_length_and_flow(read):
    case = read(
        ("mgc.units", "mgc.is_per_unit = true;\nmgc.base_pressure = 1;\nmgc.units"),
        ("mgc.units", "mgc.base_length = 5000;\nmgc.base_flow = 4;\nmgc.units"),
        ("1.5 1e100", "1.5 3e6"),
        ("\nend\n", "\n%column_names% elevation\nmgc.junction_data = [0; 0.2; 0; 0; 0];\nend\n"),
    )
    assert case.node_by_id["2"].height_m == 1000
    assert case.arc_by_id["21"].power_max_kw == 12000


def test_the_power_is_that_of_gasmodels_formula(read):
    gas = read(("1.5 1e100", "1.5 3e6")).fluid
    expected_w = 60 * 286.76 / 0.6 * 280 * 3.5 * (1.4 ** (1 / 3.5) - 1)
    assert gas.power_kw(60 / gas.kg_per_s, 40, 56) == pytest.approx(expected_w / 1e3)


def test_a_compressor_that_must_compress_lets_gas_pass_only_backwards(read):
    case = read((COMPRESSOR_END, "7000000 1 10 2"), ("1.0 1.5", "1.1 1.5"))
    assert case.arc_by_id["21"].modes == ("active", "return")


def test_the_examples_of_gasmodels_open(shared_data):
    paths = sorted((shared_data / "matgas" / "more").glob("*.m"))
    assert len(paths) >= 11
    assert all(pipeloop.load(path).scenarios for path in paths)


def test_case_6_has_the_optimum_that_gasmodels_tests_for(shared_data):
    result = pipeloop.solve(
        shared_data / "matgas" / "more" / "case-6-ne.m", "candidates", threads=1
    )
    assert (result.status, result.cost) == ("optimal", 1476)
