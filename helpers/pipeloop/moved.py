"""The modules that a release had under another name. Their old imports keep working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# The old name and the new one, both below `pipeloop`.
MOVED_MODULES = {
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
        return ModuleSpec(name, self) if package == "pipeloop" and old in MOVED_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        """Python hands out whatever stands in `sys.modules` afterwards: here, the new module."""
        new = MOVED_MODULES[module.__name__.removeprefix("pipeloop.")]
        sys.modules[module.__name__] = import_module(f"pipeloop.{new}")


def install() -> None:
    sys.meta_path.append(_MovedModules())
