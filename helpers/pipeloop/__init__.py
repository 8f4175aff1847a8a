"""Find the cheapest expansion of a pipe network, and prove it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeloop import moved

if TYPE_CHECKING:
    from pipeloop.api import load, load_result, simulate, solve, validate
    from pipeloop.network.case import Case
    from pipeloop.network.errors import InputError, UnsupportedError
    from pipeloop.planning import plan
    from pipeloop.results.result import Result

__version__ = "0.1.0"
__all__ = [
    "Case",
    "InputError",
    "Result",
    "UnsupportedError",
    "load",
    "load_result",
    "plan",
    "simulate",
    "solve",
    "validate",
]

# Names are imported on first use, so that `pipeloop --help` does not wait for NumPy.
_HOMES = {
    "Case": "network.case",
    "InputError": "network.errors",
    "Result": "results.result",
    "UnsupportedError": "network.errors",
    "load": "api",
    "load_result": "api",
    "plan": "planning",
    "simulate": "api",
    "solve": "api",
    "validate": "api",
}
_SUBPACKAGES = ("modelling", "planning", "studies", "views", "whatif")

moved.install()


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"pipeloop.{_HOMES[name]}"), name)
    if name in _SUBPACKAGES:
        return import_module(f"pipeloop.{name}")
    raise AttributeError(f"module 'pipeloop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
