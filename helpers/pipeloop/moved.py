"""The modules and names that a release had under another name. Their old imports keep working."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The old name and the new one, both below `pipeloop`. A colon sets off a name within a module.
MOVED = {
    "engine.curves": "engine.laws.power_law",
    "engine.propagation:_balance": "engine.propagation.bound_tightening:_balance",
    "models.lenz.choice": "models.choices",
    "network.result": "results.result",
    "simulation.certify": "verify.certify",
    "simulation.check": "verify.check",
    "simulation.frozen_friction": "frozen_friction",
    "simulation.shortfall": "verify.shortfall",
}


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "pipeloop" and old in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        """Python hands out whatever stands in `sys.modules` afterwards: here, the new module."""
        new = MOVED[module.__name__.removeprefix("pipeloop.")]
        sys.modules[module.__name__] = import_module(f"pipeloop.{new}")


def names_once_in(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that is still there, but has lost some of its names."""

    def find(name: str) -> Any:
        new = MOVED.get(f"{module.removeprefix('pipeloop.')}:{name}")
        if new is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, new_name = new.partition(":")
        return getattr(import_module(f"pipeloop.{home}"), new_name)

    return find


def install() -> None:
    sys.meta_path.append(_MovedModules())
