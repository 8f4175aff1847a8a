"""Published networks that we may not ship: where they are, and how to get them."""

import csv
import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from pipeloop import resources
from pipeloop.formats.atomic import write_bytes
from pipeloop.formats.catalogues import with_catalogue
from pipeloop.formats.files import MAX_FILE_BYTES
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.validation import did_you_mean

TIMEOUT_S = 30
CHUNK_BYTES = 2**16


class Download(NamedTuple):
    sha256: str
    url: str


class Benchmark(NamedTuple):
    """The files of a named case, and the limits that they do not hold."""

    network: str
    catalogue: str = ""
    max_pressures: str = ""
    min_pressure_m: float | None = None
    max_velocity_m_per_s: float | None = None
    misprints_mm: tuple[tuple[float, float], ...] = ()  # in the catalogue: as printed, as meant

    @property
    def files(self) -> list[str]:
        return [file for file in (self.network, self.catalogue, self.max_pressures) if file]


# The limits are those that WaterBenchmarkHub states for these design problems.
_WATER = {
    "fossolo": Benchmark(
        "water/FOS.inp", "water/FOS_Cost.csv", "water/FOS_Pressure.csv", 40, 1, ((24.4, 20.4),)
    ),
    "pescara": Benchmark("water/PES.inp", "water/PES_Cost.csv", "water/PES_Pressure.csv", 20, 2),
    "modena": Benchmark("water/MOD.inp", "water/MOD_Cost.csv", "water/MOD_Pressure.csv", 20, 2),
    "balerma": Benchmark("water/Balerma.inp", "water/balerma_Cost.csv", min_pressure_m=20),
}
_PANDAPIPES = {"schutterwald": Benchmark("pandapipes/gas_net_schutterwald_1bar.json")}


@cache
def registry() -> Mapping[str, Download]:
    """Each file, by its path in the data folder."""
    with (resources.data_dir() / "downloads.csv").open(encoding="utf-8", newline="") as file:
        return {row["path"]: Download(row["sha256"], row["url"]) for row in csv.DictReader(file)}


def benchmarks() -> Mapping[str, Benchmark]:
    """The cases that have a name once they are fetched. Most are named as their file."""
    named = _WATER | _PANDAPIPES
    taken = {benchmark.network for benchmark in named.values()}
    models = ("gaslib/", "matgas/", "water/models/")
    files = [f for f in registry() if f.startswith(models) and f not in taken and f[-4:] != ".csv"]
    return {PurePosixPath(file).stem.lower(): Benchmark(file) for file in files} | named


def data_home() -> Path:
    """The folder PIPELOOP_DATA, or else ours in the user's cache."""
    if folder := os.environ.get("PIPELOOP_DATA"):
        return Path(folder).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("pipeloop", appauthor=False)


def is_fetched(name: str) -> bool:
    benchmark = benchmarks().get(name)
    return benchmark is not None and all((data_home() / f).is_file() for f in benchmark.files)


def network_file(name: str) -> Path:
    if not is_fetched(name):
        raise InputError(
            f'"{name}" is not in {data_home()} yet. Run "pipeloop fetch {name}", '
            "or set PIPELOOP_DATA to a folder that has it."
        )
    return data_home() / benchmarks()[name].network


def completed(case: Case, name: str) -> Case:
    """The network with its benchmark's name and catalogue."""
    benchmark = benchmarks()[name]
    if not benchmark.catalogue:
        return case
    case = with_catalogue(replace(case, name=name), data_home() / benchmark.catalogue)
    for printed, meant in benchmark.misprints_mm:
        assert case.catalogue is not None
        sizes = tuple(
            replace(size, diameter_mm=meant) if size.diameter_mm == printed else size
            for size in case.catalogue.sizes
        )
        case = with_catalogue(case, replace(case.catalogue, sizes=sizes))
        note = f"{benchmark.catalogue} misprints {meant:g} mm as {printed:g}; {meant:g} is used."
        case = replace(case, notes=(*case.notes, note))
    return case


def files_of(names: Sequence[str]) -> list[str]:
    """The files of these cases, collections or file names; without any, all files."""
    choices = {name: benchmark.files for name, benchmark in benchmarks().items()}
    for file in registry():
        collection, *_, file_name = file.lower().split("/")
        choices.setdefault(collection, []).append(file)
        choices[file_name] = choices[file.lower()] = [file]
    faults = [
        f'There is nothing called "{name}" to fetch.{did_you_mean(name, choices)} '
        '"pipeloop fetch --list" shows the names.'
        for name in names
        if name.lower() not in choices
    ]
    if faults:
        raise InputError(*faults)
    wanted = [file for name in names for file in choices[name.lower()]]
    return list(dict.fromkeys(wanted or registry()))


def fetch(files: Sequence[str], mirror: str | None = None) -> Iterator[Path]:
    """Downloads the files that are missing or changed, and yields each path when it is ready.

    A mirror is laid out like the data folder. Files that fail are reported together at the end.
    """
    import requests

    faults: list[str] = []
    for file in files:
        sha256, url = registry()[file]
        url = f"{mirror.rstrip('/')}/{file}" if mirror else url
        path = data_home() / file
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            yield path
            continue
        try:
            data = _download(url)
        except (requests.ConnectionError, requests.Timeout) as error:
            cure = f"Check the connection, or copy the file to {path}."
            raise InputError(*faults, f"{url}: cannot be reached. {cure}") from error
        except requests.RequestException as error:
            faults.append(f"{file}: the download failed ({error}). Try again, or use a mirror.")
            continue
        if hashlib.sha256(data).hexdigest() != sha256:
            faults.append(f"{url}: does not have the expected SHA-256 hash, and was discarded.")
            continue
        try:
            write_bytes(path, data)
        except InputError as error:
            cure = "Set PIPELOOP_DATA to a folder that you can write to."
            raise InputError(*faults, f"{path}: cannot be written. {cure}") from error
        yield path
    if faults:
        raise InputError(*faults)


def _download(url: str) -> bytes:
    """An answer that passes the limit on files is cut there, and so fails its hash."""
    import requests

    data = bytearray()
    with requests.get(url, timeout=TIMEOUT_S, stream=True) as response:
        response.raise_for_status()
        for chunk in response.iter_content(CHUNK_BYTES):
            data += chunk
            if len(data) > MAX_FILE_BYTES:
                break
    return bytes(data)
