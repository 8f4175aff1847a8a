"""A small workbook, laid out as an engineer would, that solves as it is."""

from pathlib import Path
from typing import Any

from pipeloop.formats.sheets import write_sheets
from pipeloop.network import arguments
from pipeloop.network.errors import InputError

HEADER_ROW = 4  # below a title, a hint and an empty row

_PIPES_HINT = 'A size may also be written "DN 100" or "PE 110 SDR 11". Further columns do no harm.'
_PRICES_HINT = "The sizes that may be laid. These prices are made up."
_SETTINGS_HINT = "One setting in each row."

_GAS: dict[str, tuple[str, list[list[Any]]]] = {
    "Nodes": (
        "A source has a supply pressure, and gives what is needed. Each demand is a scenario.",
        [
            [
                *("Node", "Supply pressure (barg)", "Min pressure (barg)"),
                *("Demand Winter (Nm³/h)", "Demand Summer (Nm³/h)", "Elevation (m)", "x", "y"),
            ],
            ["City gate", 4, None, None, None, 40, 0, 0],
            ["Market", None, 1, 800, 150, 42, 2200, 0],
            ["Clinic", None, 1.5, 400, 250, 48, 3100, 900],
            ["Mill lane", None, 1, 600, 100, 38, 3300, -700],
            ["Dairy", None, 2, 1100, 1300, 36, 4800, -900],
            ["Orchards", None, 1, 750, 120, 55, 4500, 800],
        ],
    ),
    "Pipes": (
        _PIPES_HINT,
        [
            ["Pipe", "From", "To", "Length (m)", "Inner diameter (mm)", "Roughness (mm)"],
            ["P1", "City gate", "Market", 2200, 150, 0.1],
            ["P2", "Market", "Clinic", 1300, 80, 0.1],
            ["P3", "Market", "Mill lane", 1350, 100, 0.1],
            ["P4", "Mill lane", "Dairy", 1550, 80, 0.1],
            ["P5", "Clinic", "Orchards", 1450, 50, 0.1],
            ["P6", "Dairy", "Orchards", 1750, 50, 0.1],
        ],
    ),
    "Prices": (
        _PRICES_HINT,
        [["Inner diameter (mm)", "Price (EUR/m)"], [50, 90], [80, 115], [100, 140], [150, 200]],
    ),
    "Settings": (
        _SETTINGS_HINT,
        [
            ["Setting", "Value", "Unit"],
            ["Fluid", "gas"],
            ["Physics", "real"],
            ["Temperature", 10, "°C"],
            ["Relative density", 0.6],
        ],
    ),
}
_WATER: dict[str, tuple[str, list[list[Any]]]] = {
    "Nodes": (
        "A source has a water level, and gives what is needed. Each demand is a scenario.",
        [
            [
                *("Node", "Elevation (m)", "Water level (m)", "Min pressure (m)"),
                *("Demand Today (l/s)", "Demand 2040 (l/s)", "x", "y"),
            ],
            ["Reservoir", 160, 163, None, None, None, 0, 0],
            ["Market", 124, None, 20, 3, 3.5, 850, 0],
            ["Clinic", 128, None, 25, 1.5, 2, 1200, 350],
            ["Mill lane", 116, None, 20, 2.5, 3, 1250, -300],
            ["Dairy", 112, None, 20, 4, 5, 1900, -350],
            ["Orchards", 130, None, 20, 0.5, 2.5, 1800, 300],
        ],
    ),
    "Pipes": (
        _PIPES_HINT,
        [
            ["Pipe", "From", "To", "Length (m)", "Inner diameter (mm)", "Hazen-Williams C"],
            ["P1", "Reservoir", "Market", 850, 150, 120],
            ["P2", "Market", "Clinic", 500, 80, 120],
            ["P3", "Market", "Mill lane", 500, 80, 120],
            ["P4", "Mill lane", "Dairy", 650, 65, 120],
            ["P5", "Clinic", "Orchards", 600, 50, 120],
            ["P6", "Dairy", "Orchards", 700, 50, 120],
        ],
    ),
    "Prices": (
        _PRICES_HINT,
        [
            ["Inner diameter (mm)", "Price (EUR/m)", "Hazen-Williams C"],
            *([50, 80, 140], [80, 105, 140], [100, 130, 140], [150, 190, 140]),
        ],
    ),
    "Settings": (_SETTINGS_HINT, [["Setting", "Value", "Unit"], ["Fluid", "water"]]),
}
TEMPLATES = {"gas": _GAS, "water": _WATER}


def write_template(fluid: str, path: Path) -> None:
    sheets = TEMPLATES[arguments.choice("The fluid", fluid, TEMPLATES)]
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: a template is a workbook. End its name with .xlsx.")
    if path.exists():
        raise InputError(f"{path}: exists. Choose another name, or delete it first.")
    grids = {name: [[name], [hint], [], *rows] for name, (hint, rows) in sheets.items()}
    write_sheets(path, grids, HEADER_ROW)
