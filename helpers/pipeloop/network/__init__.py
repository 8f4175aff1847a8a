"""Networks, their flow laws, and the designs that a task offers."""

from importlib import import_module
from typing import Any

# Imported on first use, so that `pipeloop --help` does not wait for NumPy.
_NAMES_BY_MODULE = {
    "case": "Case Scenario",
    "catalogue": "Catalogue Size",
    "darcy": "friction_factor",
    "design": "Design Segment State",
    "elements": "Element Limit Node Pipe",
    "fluids": "Water darcy_weisbach_water",
    "frontier": "equivalent_diameter lower_hull",
    "gas": "Gas",
    "laws": "resistance",
    "options": "Option efficient_frontier",
    "outcome": "Outcome Settings",
    "problem": "Problem",
}
_HOMES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
