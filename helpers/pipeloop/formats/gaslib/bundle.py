"""The files that belong to a GasLib network, in an archive or in a folder."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath, PurePosixPath

from pipeloop.formats.files import open_zip, read_bytes
from pipeloop.network.errors import InputError, listed


@dataclass(frozen=True)
class File:
    path: PurePath
    read: Callable[[], bytes]


@dataclass(frozen=True)
class Bundle:
    network: File
    nominations: dict[str, File]  # by the file's name without its suffix
    has_decisions: bool  # a .cdf file
    machines: File | None  # the .cs file


def loose(path: Path) -> File:
    return File(path, partial(read_bytes, path))


@contextmanager
def opened(path: Path) -> Iterator[Bundle]:
    if path.suffix.lower() != ".zip":
        yield _folder_bundle(path)
        return
    with open_zip(path) as archive:
        files = [
            File(PurePosixPath(name.replace("\\", "/")), partial(_unpack, archive, name, path))
            for name in archive.namelist()
            if not name.endswith("/")
        ]
        networks = list(_newest(files, ".net").values())
        if not networks:
            raise InputError(f"{path.name} holds no GasLib network. Add its .net file.")
        if len({_without_version(file.path.stem) for file in networks}) > 1:
            names = listed([file.path.name for file in networks])
            raise InputError(f"{path.name} holds the networks {names}. Unpack it and name one.")
        network = max(networks, key=_version)
        machines = max(_newest(files, ".cs").values(), key=_version, default=None)
        yield Bundle(network, _newest(files, ".scn"), bool(_newest(files, ".cdf")), machines)


def _folder_bundle(path: Path) -> Bundle:
    beside = [*path.parent.glob("*"), *path.parent.glob("[Nn]ominations*/*")]
    files = [loose(other) for other in beside]
    machines = _newest(files, ".cs").get(path.stem)
    return Bundle(
        loose(path), _newest(files, ".scn"), path.stem in _newest(files, ".cdf"), machines
    )


def _unpack(archive: zipfile.ZipFile, name: str, path: Path) -> bytes:
    try:
        return archive.read(name)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{path.name}: {name} cannot be unpacked ({error}). Get a complete copy of the archive."
        ) from None


def _newest(files: list[File], suffix: str) -> dict[str, File]:
    """The files of one kind. GasLib-134 holds each nomination twice, once in a folder `-v2`."""
    chosen = [
        file
        for file in files
        if file.path.suffix.lower() == suffix and not file.path.name.startswith("._")
    ]
    by_stem: dict[str, File] = {}
    for file in sorted(chosen, key=lambda file: (file.path.stem, _version(file))):
        rival = by_stem.get(file.path.stem)
        if rival and _version(rival) == _version(file):
            raise InputError(f"{rival.path} and {file.path} have the same name. Rename one.")
        by_stem[file.path.stem] = file
    return by_stem


def _version(file: File) -> int:
    marks = re.findall(r"-v(\d{1,6})\b", f"{file.path.parent.name}/{file.path.name}")
    return max(map(int, marks), default=1)


def _without_version(stem: str) -> str:
    return re.sub(r"-v\d+$", "", stem)
