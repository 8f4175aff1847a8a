import pytest

from pipeloop import formats
from pipeloop.network.errors import InputError


@pytest.fixture
def two_loop():
    return formats.read_case("two-loop")


@pytest.mark.parametrize(
    ("file", "count", "largest_mm", "cost_per_km", "currency"),
    [
        ("FOS_Cost.csv", 22, 409.2, 197_710, "Pound"),
        ("MOD_Cost.csv", 13, 800, 391_100, "€"),
        ("PES_Cost.csv", 13, 800, 391_100, "€"),
        ("balerma_Cost.csv", 10, 581.8, 215_850, "€"),
        ("bla-design_problem.csv", 14, 609.6, 302_370, "$"),
        ("han-design_problem.csv", 6, 1016, 278_280, "$"),
        ("nyt-design_problem.csv", 16, 5181.6, 804.14 / 0.0003048, "$"),
        ("tln-design_problem.csv", 14, 609.6, 550_000, "$"),
    ],
)
def test_published_prices(shared_data, two_loop, file, count, largest_mm, cost_per_km, currency):
    case = formats.with_catalogue(two_loop, shared_data / "water" / file)
    sizes = case.catalogue.sizes
    assert (len(sizes), sizes[-1].diameter_mm, case.currency) == (count, largest_mm, currency)
    assert sizes[-1].cost_per_km == pytest.approx(cost_per_km, rel=1e-12)
    new_notes = case.notes[len(two_loop.notes) :]
    if file == "FOS_Cost.csv":  # 24.4 mm is a misprint, which is reported and left as it is
        assert "price for 24.4 mm is out of line" in new_notes[0] and sizes[1].diameter_mm == 24.4
    else:
        assert new_notes == ()


@pytest.mark.parametrize(
    ("network", "file", "node", "pressure_m"),
    [
        ("FOS.inp", "FOS_Pressure.csv", "1", 55.85),
        ("MOD.inp", "MOD_Pressure.csv", "2", 34.875),
        (
            "PES.inp",
            "PES_Pressure.csv",
            "87",
            37.8,
        ),  # its 66th junction; 19.2 + 37.8 is the top head
        ("VA1.inp", "bla-max-p-design_problem.csv", "30", 68.48),
    ],
)
def test_published_maximum_pressures(shared_data, network, file, node, pressure_m):
    water = shared_data / "water"
    case = formats.read_case(water / network, max_pressure=water / file)
    limited = case.node_by_id[node]
    assert limited.pressure_max - limited.height_m == pytest.approx(pressure_m)
    assert any("speaks of minima" in note for note in case.notes) == (network == "FOS.inp")
    assert any("counts from 1 to 68" in note for note in case.notes) == (network == "PES.inp")


def test_fossolos_maxima_given_as_minima_get_a_warning(shared_data):
    water = shared_data / "water"
    case = formats.read_case(water / "FOS.inp", min_pressure=water / "FOS_Pressure.csv")
    assert "or are maxima" in case.notes[-1]


def test_a_named_benchmark_has_its_catalogue_and_limits(shared_data, monkeypatch):
    monkeypatch.setenv("PIPELOOP_DATA", str(shared_data))
    case = formats.read_case("fossolo")
    node = case.node_by_id["2"]
    pressures = (node.pressure_min - node.height_m, node.pressure_max - node.height_m)
    assert pressures == pytest.approx((40, 56.6))
    assert (case.velocity_max_m_per_s, case.catalogue.sizes[1].diameter_mm) == (1, 20.4)
    assert any("misprints 20.4 mm as 24.4" in note for note in case.notes)
    assert formats.read_case("fossolo", max_velocity=3).velocity_max_m_per_s == 3


def test_rules(town):
    pipe = town.clean.pipes[2]
    (copy,) = formats.read_catalogue("identical", town.clean).sizes_for(pipe)
    assert copy.diameter_mm == 304.8
    assert copy.cost_per_km == pytest.approx(0.777 + (1.188 - 0.777) * 4.8 / 300)
    assert len(formats.read_catalogue("li-2023", town.clean).sizes_for(pipe)) == 4
    with pytest.raises(InputError, match='Did you mean "li-2023"'):
        formats.read_catalogue("li2023", town.clean)


def test_a_water_pressure_counts_from_the_ground_and_spares_the_reservoir(two_loop):
    case = formats.with_limits(two_loop, min_pressure="20,5", max_pressure=70)
    reservoir, junction = case.nodes[:2]
    assert reservoir == two_loop.nodes[0]
    assert (junction.pressure_min, junction.pressure_max) == (170.5, 220)


@pytest.mark.parametrize(
    ("title", "head_m"),
    [
        ("Pmin", 190),
        ("min pressure (ft)", 162.192),
        ("Pressure [psi]", 178.123),
        ("head_min_m", 40),
    ],
)
def test_limits_by_node(two_loop, tmp_path, title, head_m):
    (tmp_path / "limits.csv").write_text(f"Node;{title}\n2;40\n", encoding="utf-8")
    case = formats.with_limits(two_loop, min_pressure=tmp_path / "limits.csv")
    assert case.nodes[1].pressure_min == pytest.approx(head_m, abs=1e-3)
    assert case.nodes[2:] == two_loop.nodes[2:]
    assert "gives no limit for 5 nodes" in case.notes[-1]


def test_a_minimum_above_the_reservoir_is_left_for_the_solver_to_refute(two_loop):
    case = formats.with_limits(two_loop, min_pressure=50)
    assert case.node_by_id["6"].pressure_min == 215 <= case.node_by_id["6"].pressure_max
    assert "no source exceeds 210 m" in case.notes[-1]
    with pytest.raises(InputError, match="is above the maximum"):
        formats.with_limits(two_loop, min_pressure=50, max_pressure=45)


def test_bad_limits(two_loop, town, tmp_path):
    (tmp_path / "limits.csv").write_text("node,p\n2,30\n99,30\n2,31\n3,high\n", encoding="utf-8")
    with pytest.raises(InputError) as caught:
        formats.with_limits(two_loop, min_pressure=tmp_path / "limits.csv")
    assert sorted(fault[:17] for fault in caught.value.faults) == [
        f"limits.csv, row {row}" for row in (3, 4, 5)
    ]
    assert "neither a number nor a file" in town.faults(min_pressure="thirty")[0]
    assert "is above the maximum" in town.faults(min_pressure=70)[0]
    assert "max_velocity must be a number" in town.faults(max_velocity="fast")[0]


def test_a_water_pressure_may_carry_its_unit(two_loop):
    case = formats.with_limits(two_loop, min_pressure="40psi")
    assert case.nodes[1].pressure_min == pytest.approx(150 + 28.123, abs=1e-3)
    assert case.unit("pressure").shown(case.nodes[1].pressure_min, 150) == pytest.approx(40)


def test_a_minimum_for_customers_only(town):
    case = town.read(min_pressure=40, customers_only=True)
    assert [node.pressure_min for node in case.nodes] == [50, 30, 40, 40]


@pytest.mark.parametrize("content", [None, "Pipe ID\np1\nP3\n", "p1,p3", "id;why\np1;old\np3;\n"])
def test_only_some_pipes_may_change(town, tmp_path, content):
    (tmp_path / "list.csv").write_text(content or "", encoding="utf-8")
    case = town.read(pipes=tmp_path / "list.csv" if content else "p1, p3")
    assert [pipe.fixed for pipe in case.pipes] == [False, True, False]
    assert 'no pipe "p9"' in town.faults(pipes="p9")[0]


def test_a_roughness_in_mm_is_not_taken_for_a_hazen_williams_c(two_loop, tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("diameter_mm,cost_per_m,Roughness (mm)\n100,5,0.1\n", encoding="utf-8")
    with pytest.raises(InputError, match="follows Hazen-Williams"):
        formats.with_catalogue(two_loop, path)
