"""Ten workbooks in the styles of different trades and countries, each with a clean twin.

A twin is the same network in the tables of a case folder, converted here by hand.
"""

from math import inf
from typing import NamedTuple

import openpyxl

from pipeloop import Case

FOOT_M, GPM_LPS, PSI_M, BAR_M = 0.3048, 0.0630901964, 0.70306958, 10.1971621
ROUTES = [("S", "A"), ("A", "B"), ("A", "C"), ("B", "C"), ("C", "D")]


class Book(NamedTuple):
    sheets: dict
    twin: dict  # the arguments of `clean`
    merged: tuple = ()  # such as "Nodes!A1:D1"
    message: str = ""  # the cause, if the workbook cannot be read


def save(path, sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for name, cells in (entry.split("!") for entry in merged):
        book[name].merge_cells(cells)
    book.save(path)
    return path


def clean(fluid, source, low, demands, lengths_m, bores_mm, roughness, prices, ground=(), **more):
    """Limits are heads in m or `pressure` for gas; demands are in l/s or `flow`."""
    name, unit = ("head", "m") if fluid == "water" else ("pressure", more.pop("pressure", "barg"))
    flow = more.pop("flow", "l_per_s")
    wall = more.pop("wall", "hazen_williams_c" if fluid == "water" else "roughness_mm")
    return Case.from_tables(
        fluid,
        nodes={
            "id": list("SABCD"),
            f"{name}_min_{unit}": [source, *low],
            f"{name}_max_{unit}": [source, *[inf] * 4],
            "height_m": list(ground) or 0,
        },
        pipes={
            "id": [f"P{number}" for number in range(1, 6)],
            "from": [start for start, _ in ROUTES],
            "to": [end for _, end in ROUTES],
            "length_m": lengths_m,
            "diameter_mm": bores_mm,
            wall: roughness,
        },
        demands=[
            {"scenario": scenario, "node": node, f"injection_{flow}": value}
            for scenario, taken in demands.items()
            for node, value in zip("SABCD", [sum(taken), *(-q for q in taken)], strict=True)
        ],
        catalogue={"diameter_mm": list(prices), "cost_per_m": list(prices.values())},
        **more,
    )


def pipes(*columns):
    return [
        [f"P{n}", *route, *rest]
        for n, (route, *rest) in enumerate(zip(ROUTES, *columns, strict=True), 1)
    ]


def us_water_utility():
    feet, inches = [4200, 1800, 2600, 1500, 3100], [8, 6, 6, 4, 4]
    ground, gpm = [410, 395, 420, 440], [120, 260, 180, 150]
    sheets = {
        "Cover": [["Maple Creek Water District"], ["Master plan, rev. 3"]],
        "Junctions": [
            ["Maximum day demands"],
            [],
            ["Junction ID", "Elev. (ft)", "Base Demand (gpm)", "Required Pressure (psi)", "Zone"],
            *([n, z, q, 40, "North"] for n, z, q in zip("ABCD", ground, gpm, strict=True)),
        ],
        "Reservoirs": [["Name", "HGL (ft)"], ["S", 580]],
        "Water Mains": [
            ["Main #", "Upstream Node", "Downstream Node", "Length (ft)", "Size", "C-Factor"],
            *pipes(feet, [f'{size}"' for size in inches], [110] * 5),
        ],
        "Unit Costs": [["Diameter (in)", "Installed Cost ($/LF)"], [4, 60], [6, 85], [8, 110]],
    }
    return Book(
        sheets,
        {
            "fluid": "water",
            "source": 580 * FOOT_M,
            "low": [z * FOOT_M + 40 * PSI_M for z in ground],
            "demands": {"base": [q * GPM_LPS for q in gpm]},
            "lengths_m": [length * FOOT_M for length in feet],
            "bores_mm": [25.4 * size for size in inches],
            "roughness": 110,
            "prices": {101.6: 60 / FOOT_M, 152.4: 85 / FOOT_M, 203.2: 110 / FOOT_M},
        },
    )


def german_gas_utility():
    sheets = {
        "Knoten": [
            ["Stadtwerke Musterstadt, Gasnetz Mitteldruck"],
            ["Knoten", "Einspeisedruck", "Mindestdruck", "Verbrauch"],
            ["", "bar ü", "bar ü", "Nm³/h"],
            ["S", "0,8"],
            ["A", None, "0,3", "120,5"],
            ["B", None, "0,3", "1.050"],
            ["C", None, "0,3", "310"],
            ["D", None, "0,35", "240,5"],
            ["Summe", None, None, "1.721"],
        ],
        "Leitungen": [
            ["Nr.", "von", "nach", "Länge", "Nennweite", "Rauheit", "Baujahr"],
            ["", "", "", "m", "", "mm", ""],
            *pipes(
                ["1.250,5", "800", "1.100", "640,5", "900"],
                ["DN 100", "DN 80", "DN 80", "DN 50", "DN 50"],
                ["0,1"] * 5,
                [1987] * 5,
            ),
        ],
        "Preise": [["Nennweite", "Preis in €/m"], ["DN 80", "120,50"], ["DN 150", "210,00"]],
    }
    return Book(
        sheets,
        {
            "fluid": "gas",
            "source": 0.8,
            "low": [0.3, 0.3, 0.3, 0.35],
            "demands": {"base": [120.5, 1050, 310, 240.5]},
            "flow": "m3_per_h",
            "lengths_m": [1250.5, 800, 1100, 640.5, 900],
            "bores_mm": [100, 80, 80, 50, 50],
            "roughness": 0.1,
            "prices": {80: 120.5, 150: 210},
        },
    )


def spanish_consultancy():
    ground = [655, 612.5, 608, 615.5, 621]
    sheets = {
        "Nudos": [
            ["Abastecimiento de agua de Villanueva"],
            [],
            ["Nudo", "Tipo", "Cota (m)", "Caudal (l/s)", "Presión mínima (m.c.a.)"],
            ["S", "Depósito", "655"],
            ["A", "Consumo", "612,5", "2,5", "20"],
            ["B", "Consumo", "608", "6", "20"],
            ["C", "Consumo", "615,5", "3,25", "20"],
            ["D", "Consumo", "621", "4", "20"],
        ],
        "Tuberías": [
            ["Tramo", "Nudo inicial", "Nudo final", "Longitud (m)", "Diámetro interior (mm)"],
            *pipes(["1.200", "450", "1.050", "380", "720"], ["141", "96,8", "79,2", "66", "66"]),
        ],
        "Precios": [["Diámetro interior (mm)", "Precio (€/m)"], ["79,2", "48,5"], ["141", "92"]],
    }
    return Book(
        sheets,
        {
            "fluid": "water",
            "source": 655,
            "low": [z + 20 for z in ground[1:]],
            "demands": {"base": [2.5, 6, 3.25, 4]},
            "lengths_m": [1200, 450, 1050, 380, 720],
            "bores_mm": [141, 96.8, 79.2, 66, 66],
            "roughness": 120,
            "prices": {79.2: 48.5, 141: 92},
        },
    )


def british_gas_estate():
    outer, kilowatts, lengths = (
        [125, 90, 90, 63, 63],
        [900, 1400, 700, 800],
        [420, 260, 310, 150, 280],
    )
    sheets = {
        "Design basis": [
            ["Parameter", "Value", "Unit"],
            ["Fluid", "Natural gas"],
            ["Calorific value", 39.5, "MJ/m³"],
            ["Gas temperature", 10, "°C"],
        ],
        "Supply points": [["All pressures are gauge."], ["Node", "Pressure (mbar)"], ["S", 50]],
        "Loads": [
            ["Node", "Plots served", "Peak load (kW)", "Minimum pressure (mbar)"],
            *([node, 40, load, 23] for node, load in zip("ABCD", kilowatts, strict=True)),
        ],
        "Mains": [
            ["Ref", "From", "To", "Length (m)", "Outside diameter (mm)", "SDR", "Material"],
            *pipes(lengths, outer, [11] * 5, ["PE80"] * 5),
        ],
        "Rates": [["OD (mm)", "SDR", "Rate (£/m)"], [90, 11, 70], [125, 11, 88], [180, 17.6, 130]],
    }
    return Book(
        sheets,
        {
            "fluid": "gas",
            "source": 0.05,
            "low": [0.023] * 4,
            "demands": {"Peak": [load * 3.6 / 39.5 for load in kilowatts]},
            "flow": "m3_per_h",
            "lengths_m": lengths,
            "bores_mm": [size * 9 / 11 for size in outer],
            "roughness": 0.1,
            "prices": {90 * 9 / 11: 70, 125 * 9 / 11: 88, 180 * 15.6 / 17.6: 130},
            "temperature_k": 283.15,
        },
    )


def town_planner():
    years = {
        "2025": [300, 500, 400, 200],
        "2030": [350, 800, 450, 420],
        "2040": [300, 1200, 400, 700],
    }
    rows = zip("ABCD", *years.values(), strict=True)
    sheets = {
        "Network nodes": [
            ["Gas supply of Eastfield: forecast"],
            ["Location", "Role", "Pressure (bar g)", None, "Demand (m³/h)"],
            [None, None, "Supply", "Minimum", 2025, 2030, 2040],
            ["S", "City gate", 4],
            *([node, "Customer", None, 1.5, *demands] for node, *demands in rows),
            ["Total", None, None, None, "=SUM(E5:E8)", "=SUM(F5:F8)", "=SUM(G5:G8)"],
            [],
            ["Source: housing plan of 2024"],
        ],
        "Existing pipes": [
            ["Section", "Start", "End", "Length in km", "Nominal diameter"],
            *pipes([3.2, 1.5, 2.1, 0.9, 1.8], ["DN100", "DN80", "DN80", "DN50", "DN50"]),
            ["Total length", None, None, "=SUM(D2:D6)"],
        ],
        "Cost table": [["DN", "Cost per km (k€)"], [80, 120], [100, 145], [150, 210]],
    }
    merged = "A1:G1", "A2:A3", "B2:B3", "C2:D2", "E2:G2"
    return Book(
        sheets,
        {
            "fluid": "gas",
            "source": 4,
            "low": [1.5] * 4,
            "demands": years,
            "flow": "m3_per_h",
            "lengths_m": [3200, 1500, 2100, 900, 1800],
            "bores_mm": [100, 80, 80, 50, 50],
            "roughness": 0.1,
            "prices": {80: 0.12, 100: 0.145, 150: 0.21},
        },
        tuple(f"Network nodes!{cells}" for cells in merged),
    )


def us_gas_transmission():
    miles, outer, walls = (
        [48, 22, 35, 18, 40],
        [16, 12.75, 12.75, 8.625, 8.625],
        [0.375] * 3 + [0.322] * 2,
    )
    mmscfd = [30, 65, 40, 35]
    normal_m3_per_scf = 0.3048**3 * 273.15 / (273.15 + 28 / 1.8)  # 60 °F, at one atmosphere
    sheets = {
        "Meter Stations": [
            [
                "Station",
                "Receipt Pressure (psig)",
                "Min Delivery Pressure (psig)",
                "Delivery (MMSCFD)",
            ],
            ["S", 950],
            *([node, None, 500, flow] for node, flow in zip("ABCD", mmscfd, strict=True)),
        ],
        "Line Segments": [
            [
                "Segment",
                "From Station",
                "To Station",
                "Miles",
                "O.D. (in)",
                "W.T. (in)",
                "Roughness (in)",
            ],
            *pipes(miles, outer, walls, [0.0007] * 5),
        ],
        "Looping Costs": [
            ["O.D. (in)", "W.T. (in)", "Cost ($/mile)"],
            [12.75, 0.375, "$1,900,000"],
            [16, 0.375, "$2,400,000"],
        ],
    }
    return Book(
        sheets,
        {
            "fluid": "gas",
            "source": 950,
            "low": [500] * 4,
            "pressure": "psig",
            "demands": {"base": [flow * normal_m3_per_scf for flow in mmscfd]},
            "flow": "mcm_per_day",
            "lengths_m": [1609.344 * length for length in miles],
            "bores_mm": [25.4 * (size - 2 * wall) for size, wall in zip(outer, walls, strict=True)],
            "roughness": 0.0007 * 25.4,
            "prices": {304.8: 1.9e6 / 1609.344, 387.35: 2.4e6 / 1609.344},
        },
    )


def french_irrigation():
    ground, flows = [148, 101, 98, 104, 107], [18, 36, 27, 21.6]
    sheets = {
        "Nœuds": [
            ["Réseau d'eau d'irrigation"],
            ["Nœud", "Altitude [m]", "Débit [m3/h]", "Pression mini [bar]", "Remarque"],
            ["S", 148, None, None, "Réservoir"],
            *([n, z, q, "2,5"] for n, z, q in zip("ABCD", ground[1:], flows, strict=True)),
        ],
        "Conduites": [
            ["Tronçon", "Amont", "Aval", "Longueur [m]", "Diamètre", "Rugosité [mm]"],
            *pipes(
                ["1 450", "620", "1 080", "410", "760"],
                ["PVC 160 x 6,2", "PVC 110 x 4,2", "PVC 110 x 4,2", "PVC 90 x 4,3", "PVC 90 x 4,3"],
                ["0,05"] * 5,
            ),
        ],
        "Tarif": [["Diamètre", "Prix [€/ml]"], ["PVC 110 x 4,2", 41], ["PVC 160 x 6,2", 66]],
    }
    return Book(
        sheets,
        {
            "fluid": "water",
            "source": 148,
            "low": [z + 2.5 * BAR_M for z in ground[1:]],
            "demands": {"base": [flow / 3.6 for flow in flows]},
            "lengths_m": [1450, 620, 1080, 410, 760],
            "bores_mm": [147.6, 101.6, 101.6, 81.4, 81.4],
            "wall": "roughness_mm",
            "roughness": 0.05,
            "prices": {101.6: 41, 147.6: 66},
            "viscosity_m2_per_s": 1.02193344e-6,
        },
    )


def contractor():
    ground = [88, 52, 49, 55, 58]
    sheets = {
        "Points": [
            ["Point", "Ground level (m AOD)", "Top water level (m AOD)", "Min. residual head (m)"],
            ["S", 88, 92],
            *([node, z, None, 15] for node, z in zip("ABCD", ground[1:], strict=True)),
        ],
        "Consumption": [
            ["Case", "Point", "Flow (m³/day)"],
            *(
                ["Morning", node, q]
                for node, q in zip("ABCD", [86.4, 432, 216, 172.8], strict=True)
            ),
            *(
                ["Evening", node, q]
                for node, q in zip("ABCD", [172.8, 86.4, 216, 432], strict=True)
            ),
        ],
        "Pipe schedule": [
            ["Item", "From", "To", "Length (m)", "Pipe type"],
            ["Trunk main"],
            ["P1", "S", "A", 1300, "PE 125"],
            ["Subtotal", None, None, 1300],
            ["Distribution"],
            ["P2", "A", "B", 500, "PE 90"],
            ["P3", "A", "C", 650, "PE 90"],
            ["P4", "B", "C", 300, "PE 63"],
            ["P5", "C", "D", 700, "PE 63"],
            ["Subtotal", None, None, 2150],
        ],
        "Bill of quantities": [
            ["Pipe type", "Bore (mm)", "Supply (£/m)", "Lay (£/m)", "Total rate (£/m)"],
            ["PE 63", 55.4, 4, 40, 44],
            ["PE 90", 79.2, 8, 45, 53],
            ["PE 125", 110.2, 15, 52, 67],
        ],
    }
    return Book(
        sheets,
        {
            "fluid": "water",
            "source": 92,
            "low": [z + 15 for z in ground[1:]],
            "demands": {"Morning": [1, 5, 2.5, 2], "Evening": [2, 1, 2.5, 5]},
            "lengths_m": [1300, 500, 650, 300, 700],
            "bores_mm": [110.2, 79.2, 79.2, 55.4, 55.4],
            "roughness": 120,
            "prices": {55.4: 44, 79.2: 53, 110.2: 67},
        },
        ("Consumption!A2:A5", "Consumption!A6:A9", "Pipe schedule!B6:B7", "Pipe schedule!A2:E2"),
    )


def hydrogen_site():
    flows = [400, 1500, 900, 700]
    sheets = {
        "Sheet1": [
            ["Hydrogen distribution on the chemical park"],
            [],
            ["Tie-in points"],
            ["Tag", "Supply pressure (bara)", "Min. pressure (bara)", "Offtake (kg/h)"],
            ["S", 30],
            *([node, None, 20, flow] for node, flow in zip("ABCD", flows, strict=True)),
            [],
            ["Line list"],
            ["Line no.", "From", "To", "Length (km)", "ID (mm)", "Roughness (µm)"],
            *pipes([6, 2.5, 4, 1.5, 3], [102.3, 77.9, 77.9, 52.5, 52.5], [45] * 5),
            [],
            ["Prices"],
            ["ID (mm)", "EUR per m"],
            [77.9, 380],
            [154.1, 610],
        ]
    }
    return Book(
        sheets,
        {
            "fluid": "gas",
            "source": 30,
            "low": [20] * 4,
            "pressure": "bar",
            "demands": {"base": [flow / 0.08994 for flow in flows]},  # an ideal gas of 2.016 g/mol
            "flow": "m3_per_h",
            "lengths_m": [6000, 2500, 4000, 1500, 3000],
            "bores_mm": [102.3, 77.9, 77.9, 52.5, 52.5],
            "roughness": 0.045,
            "prices": {77.9: 380, 154.1: 610},
            "hydrogen_share": 1,
        },
    )


def gis_export():
    sheets = {
        "wJunction": [
            [
                "OBJECTID",
                "NODE_ID",
                "ELEV_M",
                "DEMAND_LPS",
                "MIN_PRESS_M",
                "HEAD_M",
                "POINT_X",
                "POINT_Y",
            ],
            [1, "S", 70, None, None, 75, 5100, 880],
            *([n + 2, node, 30, 4, 25, None, 5200 + n, 900] for n, node in enumerate("ABCD")),
        ],
        "wMain": [
            ["FACILITYID", "FROM_NODE", "TO_NODE", "Shape_Length", "DIAM_MM", "INSTALL_YR"],
            *pipes([900, 400, 500, 300, 600], [100, 80, 80, 50, 50], [1978] * 5),
        ],
    }
    return Book(sheets, {}, message='the unit of column "Shape_Length" is missing')


BOOKS = (
    us_water_utility,
    german_gas_utility,
    spanish_consultancy,
    british_gas_estate,
    town_planner,
    us_gas_transmission,
    french_irrigation,
    contractor,
    hydrogen_site,
    gis_export,
)
