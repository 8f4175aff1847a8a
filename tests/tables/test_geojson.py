"""Networks from a GIS, and back."""

import json

import pytest

from pipeloop import formats
from pipeloop.formats import geojson
from pipeloop.network.errors import InputError


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def saved(tmp_path, features, name="water.geojson", **members):
    document = {"type": "FeatureCollection", "features": features, **members}
    (tmp_path / name).write_text(json.dumps(document), encoding="utf-8")
    return tmp_path / name


@pytest.fixture
def street():
    """A main with a bend, a branch that ends 0.3 m off its middle, and a line that crosses it."""
    return [
        feature("LineString", [[1000, 0], [1300, 0], [1300, 400]], name="main", DN=100),
        feature("MultiLineString", [[[1100, 0.3, 9], [1100, 50, 9]]], DN=50, Shape_Length=7),
        feature("LineString", [[1100, 50.2], [1200, 50.2], [1200, -10]], DN=50),
        feature("Point", [1000, 0.1], name="tank", water_level_m=60, elevation_m=55),
        feature("Point", [1300, 400], name="farm", demand_lps=2, elevation_m=9, min_pressure_m=20),
    ]


def test_ends_are_joined_and_lengths_measured(tmp_path, street):
    case = formats.read_case(saved(tmp_path, street))
    assert [(p.id, p.from_node, p.to_node, 1000 * p.length_km) for p in case.pipes] == [
        ("main.1", "tank", "N1", pytest.approx(100)),
        ("main.2", "N1", "farm", pytest.approx(600)),
        ("L2", "N1", "N2", pytest.approx(49.7)),
        ("L3", "N2", "N3", pytest.approx(160.2)),
    ]
    assert case.scenarios[0].injections == {"farm": -0.002, "tank": 0.002}
    assert any("within 0.5 m" in note for note in case.notes)
    strict = saved(tmp_path, street, "a.json", pipeloop={"join_tolerance_m": 0.15})
    assert [pipe.id for pipe in formats.read_case(strict).pipes] == ["main", "L2", "L3"]


@pytest.mark.parametrize(
    ("line", "crs", "metres"),
    [
        ([[8, 45], [8, 45.01]], None, 1111.32),  # a degree of latitude at 45° is 111,132 m
        ([[8, 45], [8.01, 45]], None, 788.47),  # and one of longitude 78,847 m
        ([[0, 5621521.486], [1113.195, 5621521.486]], "EPSG:3857", 788.47),
        ([[8, 45], [11, 49]], "EPSG:25832", 5),
    ],
)
def test_lengths_on_the_globe(tmp_path, line, crs, metres):
    members = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    case = formats.read_case(saved(tmp_path, [feature("LineString", line, DN=80)], **members))
    assert 1000 * case.pipes[0].length_km == pytest.approx(metres, abs=0.02)
    assert any("no node has a demand" in note for note in case.notes)


def test_faults_name_their_features(tmp_path, street):
    street[4]["geometry"]["coordinates"] = [1300, 403]
    with pytest.raises(InputError, match='features, row 5: the sink "farm" is not connected'):
        formats.read_case(saved(tmp_path, street))
    street[1]["geometry"]["coordinates"] = [[["east", 1]]]
    with pytest.raises(InputError, match="feature 2: has no valid geometry"):
        formats.read_case(saved(tmp_path, street))


def test_pipes_are_given_back_along_their_routes(tmp_path, street):
    case = formats.read_case(saved(tmp_path, street))
    geojson.write_features(case, tmp_path / "out.geojson", {}, {"main.2": {"loop_mm": 80}})
    (line,) = json.loads((tmp_path / "out.geojson").read_text(encoding="utf-8"))["features"]
    assert line["geometry"]["coordinates"] == [[1100, 0], [1300, 0], [1300, 400]]
    assert line["properties"] == {"id": "main.2", "loop_mm": 80}


def test_a_case_survives_if_it_has_coordinates(tmp_path, town):
    belgium = formats.read_case("belgium")
    formats.write_case(belgium, tmp_path / "map.geojson")
    assert formats.read_case(tmp_path / "map.geojson") == belgium
    with pytest.raises(InputError, match="GeoJSON needs coordinates"):
        formats.write_case(town.clean, tmp_path / "map.geojson")
