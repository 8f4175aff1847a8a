"""One small workbook, changed in the ways in which people differ."""

import copy
from math import inf

import pytest

from pipeloop import formats
from pipeloop.network.errors import InputError
from support.workbooks import save

AIR = 1.01325
GAS = {
    "Nodes": [
        ["Node", "Supply pressure (barg)", "Min pressure (barg)", "Demand (Nm3/h)"],
        ["Gate", 4],
        ["A", None, 1, 100],
        ["B", None, 2, 400],
    ],
    "Pipes": [
        ["Pipe", "From", "To", "Length (m)", "DN"],
        ["P1", "Gate", "A", 900, 100],
        ["P2", "A", "B", 500, 50],
    ],
    "Prices": [["DN", "Price (EUR/m)"], [100, 140]],
}
WATER = GAS | {
    "Nodes": [
        ["Node", "Elevation (m)", "Min pressure (m)", "Demand (l/s)"],
        ["Gate", 90],
        ["A", 40, 20, 1],
        ["B", 30, 25, 4],
    ]
}


@pytest.fixture
def read(tmp_path):
    def changed(base=GAS, remark=None, **sheets):
        """A sheet is replaced by a list, or changed by {column: its new title and cells}."""
        book = copy.deepcopy(base)
        for name, change in sheets.items():
            for column, cells in change.items() if isinstance(change, dict) else ():
                for row, cell in zip(book[name], cells, strict=False):
                    row += [None] * (column + 1 - len(row))
                    row[column] = cell
            book[name] = book[name] if isinstance(change, dict) else change
        book |= {"Notes": [[remark]]} if remark else {}
        return formats.read_case(save(tmp_path / "a.xlsx", {n: r for n, r in book.items() if r}))

    return changed


def fault(read, *arguments, **changes):
    with pytest.raises(InputError) as caught:
        read(*arguments, **changes)
    (only,) = caught.value.faults
    return only


def says(case, text):
    return any(text in note for note in case.notes)


@pytest.mark.parametrize(
    ("title", "remark", "bar"),
    [
        ("Min. pressure, gauge [bar]", None, 2 + AIR),
        ("Minimum gauge pressure in bar", None, 2 + AIR),
        ("Min pressure (gauge) (bar)", None, 2 + AIR),
        ("Min pressure (bar, gauge)", None, 2 + AIR),
        ("p_min / bar(g)", None, 2 + AIR),
        ("Min pressure (bar abs.)", None, 2),
        ("Required absolute pressure (bar)", "Pressures are gauge", 2),
        ("Min pressure (bar)", None, 2),
        ("Min pressure (bar)", "All pressures are gauge, not absolute.", 2 + AIR),
        ("Min pressure (bar)", "The pressure gauge at B is broken", 2),
        ("Min pressure", "Pressures in barg; lengths in m", 2 + AIR),
        ("Min pressure (mbar)", None, 0.002 + AIR),
        ("Min pressure (in w.c.)", None, 0.00498 + AIR),
    ],
)
def test_gauge_and_absolute(read, title, remark, bar):
    case = read(Nodes={2: [title]}, remark=remark)
    assert case.node_by_id["B"].pressure_min == pytest.approx(bar, abs=1e-5)
    assert says(case, "is read as absolute") == (title == "Min pressure (bar)" and bar == 2)


@pytest.mark.parametrize(
    ("columns", "bores"),
    [
        ({4: ["Size", "DN 100", "dn50"]}, [100, 50]),
        ({4: ["Size", '4"', "1 1/2 in"]}, [101.6, 38.1]),
        ({4: ["Material", "Steel DN100", "DI 50 K9"]}, [100, 50]),
        ({4: ["Size", "PE100 110 SDR11", "d63 PE 80 SDR 17,6"]}, [90, 63 * 15.6 / 17.6]),
        ({4: ["Size", "PE 110", "PE 63"]}, [90, 63 * 9 / 11]),
        ({4: ["Size", "PE 150", "PE 50"]}, [150, 50]),
        ({4: ["Size", "114.3x3.6", "60,3 x 2,9"]}, [107.1, 54.5]),
        ({4: ["NPS", 4, 2]}, [101.6, 50.8]),
        ({4: ["Diameter (outer) (mm)", 110, 66], 5: ["SDR", 11, "SDR 22"]}, [90, 60]),
        ({4: ["Diameter (mm)", 110, 60], 5: ["Wall thickness (mm)", 10, 5]}, [90, 50]),
        ({4: ["Diameter (mm)", 110, 63], 5: ["Material", "HDPE", "Steel"]}, [90, 63]),
        ({4: ["Inner diameter (mm)", 110, 60], 5: ["Wall (mm)", 10, 5]}, [110, 60]),
        ({4: ["OD (mm)", 110, 63], 5: ["ID (mm)", 97, 55]}, [97, 55]),
        ({5: ["Wall thickness (mm)", 4, 3], 6: ["Material", "Steel", "Steel"]}, [100, 50]),
    ],
)
def test_sizes(read, columns, bores):
    case = read(Pipes=columns)
    assert [pipe.diameter_mm for pipe in case.pipes] == pytest.approx(bores)
    assert case.catalogue.sizes[0].diameter_mm == 100


def test_outer_diameters_in_a_remark_and_in_the_price_list(read):
    outer = {"Pipes": {4: ["Diameter (mm)", 110, 55]}, "Prices": {0: ["Diameter (mm)", 220]}}
    case = read(**outer, remark="Diameters are outside diameters. All pipes are SDR 11.")
    assert [part.diameter_mm for part in (*case.pipes, *case.catalogue.sizes)] == [90, 45, 180]
    pipes = {4: ["OD (mm)", 110, 63], 5: ["Wall (mm)", 10, 5.8]}
    assert (
        read(Pipes=pipes, Prices={0: ["Diameter (mm)", 110]}).catalogue.sizes[0].diameter_mm == 90
    )


@pytest.mark.parametrize(
    ("title", "typed", "normal_m3_per_h"),
    [
        ("Load (Sm³/h)", 288.15, 273.15),
        ("Demand (MMSCFD)", 1, 26_791.2 / 24),
        ("Demand (scfh)", 1000, 26.7912),
        ("Offtake (kg/h)", 0.616 * 1.2922, 1),
        ("Offtake (t/d)", 0.616 * 1.2922 * 24, 1000),
        ("Load (kW)", 1000, 90),
        ("Load (kWh/h)", 1000, 90),
        ("Load (MW)", 1, 90),
        ("Load (GWh/d)", 0.024, 90),
        ("Demand thousand m3/h", 2, 2000),
        ("Demand", "2.5 m3/min", 150),
    ],
)
def test_flows(read, title, typed, normal_m3_per_h):
    case = read(Nodes={3: [title, None, None, typed]}, remark="Calorific value: 40 MJ/m3")
    assert case.scenarios[0].injections["B"] == pytest.approx(-normal_m3_per_h * 24e-6, rel=1e-4)
    assert case.unit("flow").shown(normal_m3_per_h * 24e-6) == pytest.approx(
        2.5 if title == "Demand" else typed, rel=1e-4
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Nodes": {3: ["Load (kW)"]}}, '(cell D1): the column "Load (kW)" is an energy'),
        ({"Nodes": {3: ["Demand (m3/h per house)"]}}, "(cell D1): the unit of column"),
        ({"Nodes": {3: ["Demand (actual m3/h)"]}}, "(cell D1): the unit of column"),
        ({"Pipes": {3: ["Length (nautical miles)"]}}, "(cell D1): the unit of column"),
        ({"Nodes": {3: ["Demand (m3/year)"]}}, "(cell D1): the unit of column"),
        ({"Nodes": {2: ["Min pressure (barg, absolute)"]}}, "(cell C1): the unit of column"),
        (
            {"Nodes": {2: ["Min presure (atm)"]}},
            'the column "Min presure (atm)" is not understood',
        ),
        ({"Nodes": {1: [None, None]}}, 'the source "Gate" has no pressure'),
        ({"Nodes": {3: ["Domestic (m3/h)"], 4: ["Industry (m3/h)", None, 5]}}, "parts of one"),
        ({"Pipes": {4: ["Size", "OD 114.3", "DN 50"]}}, "(cell E2): 114.3 mm is an outer diameter"),
        ({"Pipes": {4: ["Size", "DN 100", "large"]}}, '(cell E3): "large" is not a size'),
        ({"Pipes": {2: ["To", "A", "b2"]}}, '(cell C3): node "b2" is not in'),
        ({"Pipes": {3: ["Length (m)", 900, 0]}}, '(cell D3): pipe "P2": the length is zero'),
        ({"Pipes": {5: ["Reuse cost (USD)", 1]}}, "Give all prices in one currency"),
        ({"Prices": {0: ["Stock"]}}, 'sheet Prices, row 1: the column "diameter_mm" is missing'),
        ({"remark": "Max pressure 5 barg; max pressure 6 barg"}, "contradicts another remark"),
        ({"Pipes": []}, "no sheet lists the pipes"),
    ],
)
def test_one_message_names_the_cause(read, changes, message):
    assert message in fault(read, **changes)


def test_all_faults_come_together(read):
    with pytest.raises(InputError) as caught:
        read(
            Nodes={2: ["Min pressure (barg)", None, "low"]},
            Pipes={1: ["From", "Gaet"], 4: ["DN", 100, -5]},
            Prices={1: ["Price (EUR/m)", None]},
        )
    cells = sorted(fault.split("sheet ")[1].split(":")[0] for fault in caught.value.faults)
    assert cells == [
        "Nodes, row 3 (cell C3)",
        "Pipes, row 2 (cell B2)",
        "Pipes, row 3 (cell E3)",
        "Prices, row 2 (cell B2)",
    ]


def test_costs_of_whole_pipes_follow_the_price_list(read):
    assert read(Pipes={5: ["Reuse cost (k€)", 2]}).pipes[0].reuse_cost == 2000
    assert read(Pipes={5: ["Reuse cost (€/m)", 2]}).pipes[0].reuse_cost == 1800


def test_a_total_of_columns_or_rows_is_not_counted_twice(read):
    parts = {3: ["Homes (Nm3/h)"], 4: ["Total (Nm3/h)", None, 150, 450]}
    (scenario,) = read(Nodes=parts).scenarios
    assert scenario.total == pytest.approx(600 * 24e-6)
    assert read(Nodes=[*GAS["Nodes"], [None, None, None, 500]]).scenarios == read().scenarios


def test_a_gap_among_a_customers_demands_is_named(read):
    case = read(Nodes={4: ["Demand 2040 (Nm3/h)", None, "n/a", 600]})
    assert [scenario.name for scenario in case.scenarios] == ["base", "2040"]
    assert says(case, "(cell E3): no demand is given, so it is 0")


def test_a_sheet_of_demands_for_each_scenario(read):
    def demands(*values):
        return [["Customer", "Demand (Nm3/h)"], *zip("AB", values, strict=True)]

    sheets = {"Winter demand": demands(500, 500), "Summer": demands(100, 25)}
    case = read(Nodes=[row[:3] for row in GAS["Nodes"]], **sheets)
    totals = {scenario.name: scenario.total for scenario in case.scenarios}
    assert totals == pytest.approx({"Winter": 0.024, "Summer": 0.003})


def test_a_title_gives_the_columns_below_it_their_unit(read):
    demands = [
        ["Gas demand in Nm3/h"],
        ["Node", "Winter", "Summer"],
        ["Gate", "as needed"],
        ["A", 500, 125],
    ]
    case = read(Nodes=[row[:3] for row in GAS["Nodes"]], Demands=demands)
    assert {s.name: s.total for s in case.scenarios} == pytest.approx(
        {"Winter": 0.012, "Summer": 0.003}
    )
    titled = [
        ["Winter demand in Nm3/h"],
        [*GAS["Nodes"][0], "Houses"],
        *([*r, 7] for r in GAS["Nodes"][2:]),
        ["Gate", 4],
    ]
    assert len(read(Nodes=titled).scenarios) == 1


def test_tables_side_by_side(read):
    case = read(Pipes={6: ["DN", 100], 7: ["Price (EUR/m)", 140]}, Prices=[])
    assert (case.pipes, case.catalogue) == (read().pipes, read().catalogue)


def test_several_sources_share_the_supply(read):
    sources = [["Source", "Pressure (barg)", "Capacity (Nm3/h)"], ["Gate", 4, 250], ["B", 3]]
    case = read(Nodes=[["Node", "Demand (Nm3/h)"], ["A", 500]], Sources=sources)
    assert case.scenarios[0].free == {"Gate": (0, 0.006), "B": (0, inf)}
    assert says(case, "no node has a minimum")
    assert not says(formats.with_limits(case, min_pressure="1barg"), "no node has a minimum")


def test_one_column_of_pressures_for_the_source_and_the_customers(read):
    rows = [
        ["Node", "Pressure (barg)", "Demand (Nm3/h)"],
        ["Gate", 4],
        ["A", 1, 100],
        ["B", 2, 400],
    ]
    assert read(Nodes=rows).nodes == read().nodes


def test_limits_and_the_gas_in_remarks(read):
    remark = "Minimum pressure: 500 mbarg; max. velocity 20 m/s; roughness = 0,05 mm; hydrogen 20 %"
    case = read(Nodes={2: [None, None, None, None]}, remark=remark)
    assert (case.nodes[1].pressure_min, case.velocity_max_m_per_s) == (0.5 + AIR, 20)
    assert (case.pipes[0].roughness, case.fluid.hydrogen_share) == (0.05, 0.2)


def test_names_and_numbers_as_they_are_pasted(read):
    case = read(
        Nodes={0: ["Node", "City\u00a0gate"], 4: ["x", "(900)", "900-"]},
        Pipes={1: ["From", "city gate"]},
    )
    assert case.pipes[0].from_node == case.nodes[0].id
    assert [node.x for node in case.nodes] == [-900, -900, None]


def test_a_setting_that_is_not_understood_is_named(read):
    case = read(Basis=[["Network type", "medium pressure"], ["Peak factor", 1.4]])
    assert says(case, 'Warning: a.xlsx: the rows "Peak factor" are not used.')


def test_a_pipes_status(read):
    case = read(Pipes={5: ["Status", "proposed", "abandoned"]})
    assert case.pipes[1].closed and says(case, '"P1" is not built yet')


def test_water(read):
    case = read(WATER)
    assert [(n.pressure_min, n.pressure_max) for n in case.nodes] == [
        (90, 90),
        (60, inf),
        (55, inf),
    ]
    assert case.scenarios[0].injections == {"A": -0.001, "B": -0.004, "Gate": 0.005}
    assert read(WATER, Nodes={3: ["Demand (l/s)", None, -1, -4]}).scenarios == case.scenarios
    assert read(WATER, Nodes={4: ["Water depth (m)", 3]}).nodes[0].pressure_min == 93
    assert "below its ground" in fault(read, WATER, Nodes={2: ["Required head (m)"]})
    assert "below its ground" in fault(read, WATER, Nodes={4: ["Water level (m)", 3]})
    assert says(read(WATER, Nodes={3: ["Demand (l/s)", None, -1, 4]}), 'is fed at "A"')


def test_a_fluid_that_nothing_shows_is_asked_for(read):
    nodes = {1: ["Supply pressure (bar)"], 2: ["Min pressure (bar)"], 3: ["Demand (m3/h)"]}
    changes = {"Nodes": nodes | {0: ["Node", "S"]}, "Pipes": {1: ["From", "S"]}}
    assert "whether it is about gas or water" in fault(read, **changes)
    assert read(**changes, remark="Fluid: drinking water").fluid.name == "water"
