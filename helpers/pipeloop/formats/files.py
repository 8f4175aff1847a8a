"""Reading a user's file: the limits on its size, its encoding and its lines."""

import codecs
import io
import re
import tomllib
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pipeloop.network.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ARCHIVE_MEMBERS = 100_000
MAX_XML_DEPTH = 100
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
CURE_OF_A_GUESS = "If names look wrong, save it as UTF-8."

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's mark, with which it begins
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp936", "cp949"]
_PASTED_SPACE = re.compile("(?<==)\u00a0|\u00a0(?==)")


def read_bytes(path: str | Path) -> bytes:
    path = Path(path)
    try:
        if not path.is_file():
            cause = "is not a file" if path.exists() else "there is no such file"
            raise InputError(f"{path}: {cause}. Check the path.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). If a program has it open, close that."
        ) from error


def read_text(path: str | Path, notes: list[str] | None = None) -> str:
    return decode(read_bytes(path), Path(path).name, notes)


def decode(
    data: bytes, place: str, notes: list[str] | None = None, code_page: str | None = None
) -> str:
    """The text of a file. If it is not Unicode, the code page is a guess that goes into `notes`."""
    encoding = _unicode_encoding(data)
    if encoding is None:
        encoding = code_page or guess_code_page([data])
        if notes is not None:
            notes.append(f"{place} is not UTF-8 and was read as {encoding}. {CURE_OF_A_GUESS}")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{place}: byte {error.start} is not {encoding} text. Save the file as UTF-8."
        ) from error


def lines(text: str) -> list[str]:
    """The lines as an editor counts them. `splitlines` also breaks at form feeds and the like."""
    return re.split(r"\r\n?|\n", text.replace("\0", ""))


def parse_toml(text: str, place: str, example: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_PASTED_SPACE.sub(" ", "\n".join(lines(text))))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{place}: is not valid TOML: {error}. Write lines such as {example}, "
            "and a path with / or in 'single quotes'."
        ) from error


def guess_code_page(files: Iterable[bytes]) -> str:
    """One code page for all of these files, so that a name is spelled alike in each."""
    legacy = b"\n".join(data for data in files if _unicode_encoding(data) is None)
    sample = b"\n".join(line for line in legacy.splitlines() if not line.isascii())[:100_000]
    # Detectors are erratic on a few accented names. Western text has its accents one by one.
    runs = bytes(byte if byte > 127 else 32 for byte in sample).split()
    if sum(len(run) > 2 for run in runs) <= len(runs) // 4 and _decodes(legacy, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best and _decodes(legacy, best.encoding) else "latin-1"


def encoding_of(data: bytes) -> str:
    return _unicode_encoding(data) or guess_code_page([data])


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _decodes(data, "utf-8") else None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def open_zip(path: str | Path) -> zipfile.ZipFile:
    """An archive within the limits. `zipfile` never unpacks more than a member declares."""
    data = read_bytes(path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(
            f"{path}: is damaged, or is not a {Path(path).suffix} file. Save or download it again."
        ) from error
    members = archive.infolist()
    sizes = [member.file_size for member in members]
    if len(members) > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path}: holds more than the limit of {MAX_ARCHIVE_MEMBERS:,} files.")
    if sum(sizes) > MAX_UNPACKED_BYTES or max(sizes, default=0) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB for one "
            f"file or {MAX_UNPACKED_BYTES // 10**6} MB in all."
        )
    return archive
