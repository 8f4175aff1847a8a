"""EPANET 2.3 itself: the C library that the package EPyT carries for each system.

EPyT's own wrapper is not imported, as it loads pandas and Matplotlib and takes all ids for UTF-8.
"""

import ctypes
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from pipeloop.formats.epanet import codes as en
from pipeloop.network.errors import InputError, UnsupportedError

LIBRARIES = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
LINUX_LIBRARY = "glnx/libepanet2.so"
LAST_WARNING = 100  # EPANET's codes above this are errors
TEXT_BYTES = 256

_parsing = threading.Lock()  # EPANET's parser calls strtok


class EpanetError(InputError):
    """EPANET's own refusal."""


class Project:
    """An open network. Each method takes the name of a function of the toolkit, without `EN_`."""

    def __init__(self, file: str, encoding: str, report: Path) -> None:
        self.file, self.encoding, self.report = file, encoding, report
        self.handle = ctypes.c_void_p()
        _library().EN_createproject(ctypes.byref(self.handle))

    def call(self, function: str, *arguments: Any) -> None:
        typed = (ctypes.c_double(a) if isinstance(a, float) else a for a in arguments)
        code = getattr(_library(), f"EN_{function}")(self.handle, *typed)
        if code > LAST_WARNING:
            message = ctypes.create_string_buffer(TEXT_BYTES)
            _library().EN_geterror(code, message, TEXT_BYTES - 1)
            raise EpanetError(f"{self.file}: EPANET reports {message.value.decode('latin-1')}.")

    def get(self, function: str, *arguments: Any, kinds: str) -> list[Any]:
        """The function's outputs, one for each letter: int, long, double or string."""
        makers: dict[str, Any] = {
            "i": ctypes.c_int,
            "l": ctypes.c_long,
            "d": ctypes.c_double,
            "s": ctypes.c_char * TEXT_BYTES,
        }
        outputs = [makers[kind]() for kind in kinds]
        self.call(function, *arguments, *map(ctypes.byref, outputs))
        values = (output.value for output in outputs)
        return [v.decode(self.encoding, "replace") if isinstance(v, bytes) else v for v in values]

    def integer(self, function: str, *arguments: Any) -> int:
        return self.get(function, *arguments, kinds="i")[0]

    def seconds(self, function: str, *arguments: Any) -> int:
        return self.get(function, *arguments, kinds="l")[0]

    def number(self, function: str, *arguments: Any) -> float:
        return self.get(function, *arguments, kinds="d")[0]

    def text(self, function: str, *arguments: Any) -> str:
        return self.get(function, *arguments, kinds="s")[0]

    def indices(self, count_code: int) -> range:
        return range(1, self.integer("getcount", count_code) + 1)

    @cached_property
    def units(self) -> en.Units:
        return list(en.UNITS.values())[self.integer("getflowunits")]

    @contextmanager
    def hydraulics(self) -> Iterator[None]:
        """The hydraulic solver, at time zero."""
        try:
            self.call("openH")
        except EpanetError as error:
            raise self.explained(error) from None
        try:
            self.call("initH", en.NOSAVE)
            yield
        finally:
            self.call("closeH")

    def explained(self, error: EpanetError) -> EpanetError:
        """Closes the project, to read in its report which lines or parts are at fault."""
        self.call("close")
        report = self.report.read_bytes().decode(self.encoding, "replace")
        messages = (" ".join(part.split()) for part in re.split(r"(?=Error \d+:)", report)[1:])
        faults = [f"{self.file}: EPANET reports {m}" for m in messages if "Error 200" not in m]
        return EpanetError(*faults or error.faults)

    def node_values(self, code: int) -> np.ndarray:
        return self._values("getnodevalues", en.NODECOUNT, code)

    def link_values(self, code: int) -> np.ndarray:
        return self._values("getlinkvalues", en.LINKCOUNT, code)

    def _values(self, function: str, count_code: int, code: int) -> np.ndarray:
        values = np.zeros(len(self.indices(count_code)))
        self.call(function, code, values.ctypes.data_as(ctypes.c_void_p))
        return values


@contextmanager
def opened(data: bytes, file: str, encoding: str) -> Iterator[Project]:
    """The project of an .inp file's bytes. `file` is its name in messages."""
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "network.inp"), Path(folder, "report.txt")
        source.write_bytes(data)
        report.touch()
        project = Project(file, encoding, report)
        try:
            try:
                with _parsing:
                    project.call("open", c_path(source), c_path(report), b"")
            except EpanetError as error:
                raise project.explained(error) from None
            yield project
        finally:
            project.call("deleteproject")  # first, as Windows cannot remove an open file


def c_path(path: Path) -> bytes:
    """An existing file's name as C's `fopen` reads it, which on Windows is not UTF-8."""
    if sys.platform != "win32":
        return bytes(path)
    kernel = ctypes.windll.kernel32
    short = ctypes.create_unicode_buffer(32768)
    kernel.GetShortPathNameW(str(path), short, len(short))  # in ASCII, if the disk keeps such names
    try:
        return (short.value or str(path)).encode(f"cp{kernel.GetACP()}")
    except UnicodeEncodeError:
        raise InputError(
            f"EPANET cannot open files in {path.parent.parent}, because of the letters in that "
            r"name. Set the variable TMP to a plain folder, such as C:\Temp."
        ) from None


@cache
def _library() -> ctypes.CDLL:
    package = find_spec("epyt")
    if package is None or package.origin is None:
        raise UnsupportedError("EPANET is not installed. Run: python -m pip install epyt")
    path = Path(package.origin).parent / "libraries" / LIBRARIES.get(sys.platform, LINUX_LIBRARY)
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise UnsupportedError(
            f"EPANET does not load on this computer ({error}). It is built for Windows and Linux "
            'on x86-64 and for macOS on ARM. On one of those, "pipeloop convert" turns an .inp '
            "into a case folder, which works everywhere."
        ) from error
