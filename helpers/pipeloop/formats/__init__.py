"""Reading and writing cases, by name or by path."""

import importlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType

from pipeloop import resources
from pipeloop.formats import downloads, folder
from pipeloop.formats.catalogues import read_catalogue, with_catalogue
from pipeloop.formats.limits import Names, PressureLimit, with_limits
from pipeloop.formats.summary import understood
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.validation import Places, checked, did_you_mean

__all__ = [
    "case_names",
    "check_target",
    "is_name",
    "is_available",
    "read_case",
    "read_catalogue",
    "understood",
    "with_catalogue",
    "with_limits",
    "write_case",
]

_READERS = {
    ".net": "gaslib",
    ".zip": "gaslib",
    ".m": "matgas",
    ".inp": "epanet",
    ".json": "pandapipes",
}
_WRITERS: dict[str, Callable[[Case, Path], list[str] | None]] = {
    ".xlsx": lambda case, path: _format("workbook").write(case, path),
    ".inp": lambda case, path: _format("epanet").write(case, path),
    ".geojson": lambda case, path: _format("geojson").write(case, path),
}
_CHOOSE_SCENARIOS_THEMSELVES = (".net", ".zip", ".inp")
_NEVER_A_FOLDER = (".csv", ".xls", ".ods", ".html", ".txt", ".toml", *_READERS)


def read_case(
    name_or_path: str | Path,
    *,
    scenarios: Sequence[str | Path] | str = (),
    min_pressure: PressureLimit = None,
    max_pressure: PressureLimit = None,
    max_velocity: float | str | None = None,
    customers_only: bool = False,
    pipes: Names | None = None,
    physics: str | None = None,
) -> Case:
    """A checked case from a built-in name, a fetched name or a path. See `with_limits`."""
    chosen = tuple(map(str, [scenarios] if isinstance(scenarios, str | Path) else scenarios))
    name = _name(name_or_path)
    if name in downloads.benchmarks():
        benchmark = downloads.benchmarks()[name]
        case = downloads.completed(_read_path(downloads.network_file(name), chosen, physics), name)
        if min_pressure is None:
            min_pressure = benchmark.min_pressure_m
        if max_pressure is None and benchmark.max_pressures:
            max_pressure = downloads.data_home() / benchmark.max_pressures
        if max_velocity is None:
            max_velocity = benchmark.max_velocity_m_per_s
    else:
        case = _read_path(_built_in() / name if name else Path(name_or_path), chosen, physics)
    return with_limits(
        case,
        min_pressure=min_pressure,
        max_pressure=max_pressure,
        max_velocity=max_velocity,
        customers_only=customers_only,
        pipes=pipes,
    )


def write_case(case: Case, target: str | Path) -> list[str]:
    """Writes an .xlsx, .inp, .geojson or else a folder. Returns what the format cannot hold."""
    path = Path(target)
    check_target(path)
    return _WRITERS.get(path.suffix.lower(), folder.write)(checked(case), path) or []


def check_target(path: Path) -> None:
    """Refuses a name that promises a format in which no case is written."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS and suffix in _NEVER_A_FOLDER and not path.is_dir():
        raise InputError(
            f"{path}: a case cannot be written as {suffix}. "
            "Name a folder, an .xlsx, an .inp or a .geojson."
        )


def case_names() -> list[str]:
    """The built-in cases."""
    return sorted(path.parent.name for path in _built_in().glob("*/case.toml"))


def is_name(text: str) -> bool:
    """Whether a built-in or a published case is called so."""
    return text.lower() in _names()


def is_available(name: str) -> bool:
    """Whether a case of this name is built in or has been fetched."""
    return name.lower() in case_names() or downloads.is_fetched(name.lower())


def _names() -> list[str]:
    return [*case_names(), *downloads.benchmarks()]


def _built_in() -> Path:
    return resources.data_dir() / "cases"


def _format(name: str) -> ModuleType:
    return importlib.import_module(f"pipeloop.formats.{name}")


def _name(name_or_path: str | Path) -> str:
    """The name of a built-in or published case, or nothing if the user has a case there."""
    text = str(name_or_path)
    if is_name(text) and not Path(text, "case.toml").exists():
        return text.lower()
    if not (text and os.path.exists(text)):  # noqa: PTH110 (Path.exists raises on odd names)
        raise InputError(
            f'There is no case, file or folder "{text}".{did_you_mean(text, _names())} '
            f"The built-in cases are: {', '.join(case_names())}."
        )
    return ""


def _read_path(path: Path, scenarios: tuple[str, ...], physics: str | None) -> Case:
    suffix = path.suffix.lower()
    if path.is_dir() or path.name.lower() == "case.toml":
        case = folder.read(path if path.is_dir() else path.parent, physics)
    elif suffix == ".xlsx":
        case = _format("workbook").read(path, physics)
    elif suffix == ".geojson" or (suffix == ".json" and _format("geojson").is_geojson(path)):
        case = _format("geojson").read(path, physics)
    elif suffix in _READERS:
        reader = _format(_READERS[suffix])
        if suffix in _CHOOSE_SCENARIOS_THEMSELVES:
            case, scenarios = reader.read(path, scenarios), ()
        else:
            case = reader.read(path)
        case = checked(case.with_physics(physics) if physics else case, Places(path.name))
    else:
        raise InputError(
            f"{path}: is not a kind of file that holds a case. Give a case folder, an .xlsx, "
            "a .geojson, a GasLib .net or .zip, a matgas .m, a pandapipes .json or an EPANET .inp."
        )
    return case.select(*scenarios) if scenarios else case
