import math
import zipfile

import pytest

import pipeloop
from pipeloop.formats import gaslib
from pipeloop.network import laws
from pipeloop.network.errors import InputError

HOURLY = 'unit="1000m_cube_per_hour"'


@pytest.fixture
def read(sample):
    def both(net=(), scn=()):
        sample("valley.scn", *scn)
        return gaslib.read(sample("valley.net", *net))

    return both


@pytest.fixture
def archive(sample, tmp_path):
    def pack(members):
        path = tmp_path / "valley.zip"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, replacements in members.items():
                source = sample(f"valley{name[-4:]}", *replacements, to="unpacked/file")
                packed.write(source, name)
        return path

    return pack


def test_the_network_and_its_nomination(read):
    case = read()
    climb, station = case.arc_by_id["climb"], case.arc_by_id["station"]
    assert (climb.length_km, climb.diameter_mm, climb.roughness) == (50, 500, 0.05)
    assert (climb.flow_min, climb.flow_max) == (-24, 24)
    assert (station.ratio_min, station.ratio_max) == (1, 2)
    assert (station.inlet_min_bar, station.outlet_max_bar) == (25 - 0.5, 78 + 0.25)
    assert (station.inlet_loss_bar, station.outlet_loss_bar) == (0.5, 0.25)
    assert station.modes == ("active", "bypass", "closed")
    assert case.arc_by_id["reducer"].modes == ("active", "closed")
    assert case.arc_by_id["gate"].drop_max_bar == 40
    [scenario] = case.scenarios
    assert scenario.name == "valley"
    assert scenario.injections == {"well": 6, "Zürich": -4.8, "mill": -1.2}
    assert case.pressure_limits(case.node_by_id["well"], scenario) == (30, 61.01325)
    assert any("machines serve only for warnings" in note for note in case.notes)


def test_friction_and_weight_are_those_of_the_files_gas(read):
    case = read()
    pressure, temperature = 47.5 / 46, 283.15 / 190  # the median middle of the nodes' limits
    z = 1 - 3.52 * pressure * math.exp(-2.26 * temperature)
    z += 0.274 * pressure**2 * math.exp(-1.878 * temperature)
    speed_squared = z * 8314.46 / 18.5 * 283.15
    friction = (2 * math.log10(500 / 0.05) + 1.138) ** -2
    kg_per_s = 0.8 * 1e6 / 86400
    pa_squared = 16 / math.pi**2 * friction * speed_squared * 50e3 / 0.5**5 * kg_per_s**2
    level = laws.resistance(case.flattened(), case.arc_by_id["climb"])
    assert level == pytest.approx(pa_squared / 1e10, rel=1e-3)
    weight = math.exp(2 * 9.80665 * 400 / speed_squared)
    assert case.fluid.height_weight(400) == pytest.approx(weight, rel=1e-4)


def test_a_pipes_pressure_limit_holds_at_its_ends(read):
    case = read()
    assert [case.node_by_id[id].pressure_max for id in ("well", "pass", "outlet")] == [70, 75, 80]
    assert any('narrow "pass"' in note for note in case.notes)
    least = (
        '<pressureMax value="75"',
        '<pressureMin value="44" unit="bar"/><pressureMax value="75"',
    )
    assert read([least]).node_by_id["pass"].pressure_min == 44


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"50" unit="km"', '"50000" unit="m"'),
        ('"50" unit="km"', '"50000" unit="meter"'),
        ('"50" unit="km"', '"50000"'),
        ('"500" unit="mm"', '"50" unit="cm"'),
        ('"0.05" unit="mm"', '"5e-5" unit="m"'),
        ('"30" unit="bar"', '"28.98675" unit="barg"'),
        ('"30" unit="bar"', '"28.98675"'),
        ('"30" unit="bar"', '"3000000" unit="Pa"'),
        ('"0.5" unit="bar"', '"0.5" unit="barg"'),
        ('"0.5" unit="bar"', '"50000" unit="Pa"'),
        ('"10" unit="Celsius"', '"50" unit="Fahrenheit"'),
        ('"10" unit="Celsius"', '"283.15" unit="K"'),
        (f'"1000" {HOURLY}', '"1000"'),
        (f'"1000" {HOURLY}', '"1000000" unit="m_cube_per_hour"'),
        (f'"1000" {HOURLY}', '"277.7777777777778" unit="m_cube_per_s"'),
        (' internalBypassRequired="1"', ""),
    ],
)
def test_every_unit_and_default_gives_the_same_case(read, old, new):
    assert read([(old, new)]) == read()


def test_a_flow_interval_is_free_within_the_nodes_capacity(read):
    interval = '<flow value="100" bound="lower"/><flow value="900" bound="upper"'
    case = read(scn=[('<flow value="250" bound="both"', interval), ('"50" b', '"25" b')])
    assert case.scenarios[0].free == {"well": (2.4, 12), "mill": (-1.2, -0.6)}


def test_resistors_have_a_drag_or_a_loss(read):
    assert read().arc_by_id["sieve"].drag_factor == 12
    loss = ('<dragFactor value="12"/>', '<pressureLoss value="1.5" unit="bar"/>')
    assert read([loss]).arc_by_id["sieve"].loss_bar == 1.5
    assert read([('"12"', '"0"')]).arc_by_id["sieve"].kind == "short_pipe"


def test_the_ratio_can_be_changed(read):
    assert read().with_max_ratio(1.4).arc_by_id["station"].ratio_max == 1.4
    with pytest.raises(InputError, match="1 or more"):
        read().with_max_ratio(0.5)


def test_what_is_not_used_is_named(read):
    extra = '<speedLimit value="9"/><length value="50"'
    drag = '<dragFactorIn value="18"/><pressureLossIn'
    notes = " ".join(read([('<length value="50"', extra), ("<pressureLossIn", drag)]).notes)
    assert "not used: speedLimit" in notes
    assert 'inside "station" is ignored' in notes


@pytest.mark.parametrize(
    ("net", "scn", "message"),
    [
        ([('unit="km"', 'unit="mile"')], [], 'pipe "climb": <length> has the unknown unit "mile"'),
        ([('"30.5"', '"30,5"')], [], 'pipe "descent": <length> has the value "30,5"'),
        ([('<length value="50" unit="km"/>', "")], [], "<length> is missing"),
        ([("</network>", "")], [], "cut short"),
        ([("<valve ", "<heater "), ("</valve>", "</heater>")], [], "<heater> is not modelled"),
        ([("pressureDifferentialMin", "pressureSet")], [], "pressureSet"),
        ([], [('id="mill"', 'id="farm"')], 'another network: valley has no node "farm"'),
        ([("<innode id", "<sink id"), ("</innode>", "</sink>")], [], 'no flow for "pass"'),
        ([], [('"upper"', '"top"')], "lower, upper or both"),
        ([], [('type="exit"', 'type="out"')], '"entry" or "exit"'),
    ],
)
def test_faults_name_their_place_and_cause(read, net, scn, message):
    with pytest.raises(InputError, match=message):
        read(net, scn)


def test_all_faults_come_together(read):
    with pytest.raises(InputError) as caught:
        read([('unit="km"', 'unit="mile"'), ('"12"', '"twelve"'), ('unit="bar"', 'unit="psi"')])
    assert len(caught.value.faults) == 3


@pytest.mark.parametrize(
    ("declared", "actual"), [("GBK", "gbk"), ("UTF-8", "utf-16"), ("UTF-8", "cp1252")]
)
def test_encodings(read, sample, declared, actual):
    expected = read().nodes
    path = sample("valley.net", ("UTF-8", declared))
    path.write_bytes(path.read_text(encoding="utf-8").encode(actual))
    assert gaslib.read(path).nodes == expected


def test_a_nomination_is_no_network(sample):
    with pytest.raises(InputError, match="holds <boundaryValue>"):
        gaslib.read(sample("valley.scn", to="valley.net"))


def test_entities_and_deep_nesting_are_refused(read):
    with pytest.raises(InputError, match="entities"):
        read([("<network ", '<!DOCTYPE network [<!ENTITY a "aaaa">]><network ')])
    with pytest.raises(InputError, match="nested more than"):
        read([("valley<", "<a>" * 500 + "</a>" * 500 + "<")])


def test_a_network_needs_a_nomination(sample):
    with pytest.raises(InputError, match="no nomination"):
        gaslib.read(sample("valley.net"))


def test_a_nomination_is_found_by_name_id_or_path(sample, archive):
    path = archive({"v/valley.net": [], "v/cold.scn": [], "__MACOSX/v/._valley.net": []})
    elsewhere = sample("valley.scn", to="other folder/mild.scn")
    case = gaslib.read(path, ["cold", "winter", elsewhere])
    assert [scenario.name for scenario in case.scenarios] == ["cold", "winter", "mild"]
    with pytest.raises(InputError, match='Try "cold"'):
        gaslib.read(path, ["clod"])


def test_many_nominations_ask_for_a_choice_and_the_newest_version_wins(archive):
    old = {f"days/2020-01-{day}.scn": [('"250"', '"1"')] for day in range(10, 30)}
    new = {name.replace("days", "days-v2"): [] for name in old}
    path = archive({"valley.net": [], **new, **old})
    with pytest.raises(InputError, match="20 nominations.*--scenario 2020-01-10"):
        gaslib.read(path)
    assert gaslib.read(path, ["2020-01-15"]).scenarios[0].injections["well"] == 6


def test_wrong_archives(archive):
    with pytest.raises(InputError, match="no GasLib network"):
        gaslib.read(archive({"valley.scn": []}))
    with pytest.raises(InputError, match="holds the networks"):
        gaslib.read(archive({"a.net": [], "b.net": []}))
    path = archive({"valley.net": [], "valley.scn": []})
    data = path.read_bytes()
    path.write_bytes(data[:200] + bytes(50) + data[250:])
    with pytest.raises(InputError, match="cannot be unpacked"):
        gaslib.read(path)


# Counted from the tags in the files.
@pytest.mark.parametrize(
    ("name", "nodes", "pipes", "compressors"),
    [
        ("11", 11, 8, 2),
        ("24", 24, 19, 3),
        ("40", 40, 39, 6),
        ("134", 134, 86, 1),
        ("135", 135, 141, 29),
        ("582", 582, 278, 5),
        ("4197", 4197, 3537, 12),
        ("Integration", 11, 1, 1),
    ],
)
def test_the_published_networks_load(shared_data, name, nodes, pipes, compressors):
    scenario = "2011-11-27" if name == "134" else None
    case = pipeloop.load(shared_data / "gaslib" / f"GasLib-{name}.zip", scenario=scenario)
    stations = sum(element.kind == "compressor" for element in case.elements)
    assert (len(case.nodes), len(case.pipes), stations) == (nodes, pipes, compressors)


def test_a_nomination_whose_names_exist_in_a_larger_network(shared_data, tmp_path):
    with zipfile.ZipFile(shared_data / "gaslib" / "GasLib-40.zip") as small:
        nomination = small.extract("GasLib-40/GasLib-40.scn", tmp_path)
    with pytest.raises(InputError, match="another network"):
        gaslib.read(shared_data / "gaslib" / "GasLib-135.zip", [nomination])


def test_a_nomination_does_not_keep_a_replaced_limit_of_the_network(read):
    case = pipeloop.load(read(), min_pressure=5)
    assert case.pressure_limits(case.node_by_id["well"], case.scenarios[0]) == (5, 61.01325)


def test_a_nomination_beyond_a_nodes_limits_is_infeasible(read):
    case = read(scn=[('value="60" bound="upper"', 'value="10" bound="upper"')])  # it needs 30
    assert pipeloop.validate(case).status == "infeasible"


def turbo(id, head_at_no_flow):
    """At 5,000 rpm its head is H - Q², and its surge line is 20·Q."""
    coefficients = {
        "n_isoline": [0, head_at_no_flow / 5000, 0, 0, 0, 0, -1, 0, 0],
        "surgeline": [0, 20, 0],
        "chokeline": [0, 1, 0],
    }
    tags = "".join(
        f'<{name}_coeff_{number} value="{value}"/>'
        for name, values in coefficients.items()
        for number, value in enumerate(values, start=1)
    )
    return f'<turboCompressor id="{id}"><speedMax value="5000"/>{tags}</turboCompressor>'


@pytest.mark.parametrize(
    ("configurations", "head"),
    [([["a"], ["b"]], 60), ([["ab"]], 40), ([["a"], ["a", "b"]], 100), ([["c"]], None)],
)
def test_a_station_gives_the_head_of_its_best_configuration(read, tmp_path, configurations, head):
    def stage(ids):
        return "<stage>" + "".join(f'<compressor id="{id}"/>' for id in ids) + "</stage>"

    listed = "".join(
        f"<configuration>{''.join(map(stage, c))}</configuration>" for c in configurations
    )
    (tmp_path / "valley.cs").write_text(
        '<compressorStations><compressorStation id="station">'
        f"<compressors>{turbo('a', 44)}{turbo('b', 69)}</compressors>"  # they surge at Q = 2 and 3
        f"<configurations>{listed}</configurations></compressorStation></compressorStations>"
    )
    case = read()
    assert case.arc_by_id["station"].machine_head_kj_per_kg == pytest.approx(head, abs=0.1)
    assert ('unknown compressor "c"' in " ".join(case.notes)) == (head is None)


def test_a_file_of_morgen_is_named_as_such(tmp_path):
    path = tmp_path / "fork.net"
    path.write_text(
        "# type, identifier-in, identifier-out, pipe-length [m]\nP,1,2,1000.0,1.0,0,0.0001\n"
    )
    with pytest.raises(InputError, match="program morgen"):
        pipeloop.load(path)
