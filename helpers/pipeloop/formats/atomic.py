"""Output that is either complete or absent."""

import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeloop.network.errors import InputError

# On Windows a virus scanner or a reader holds a file for a moment, and renaming it then fails.
_PAUSES_S = (0.01, 0.03, 0.1, 0.3, 0.6)
_NOT_ON_WINDOWS = re.compile(
    r'(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9]) *(\..*)?|.*[<>:"|?*].*|.*[^.].*[. ]', re.IGNORECASE
)


def _on_windows() -> bool:
    return sys.platform == "win32"


def renamed(source: Path, target: Path) -> None:
    """Renames a file or folder, in place of any file at the target."""
    for pause_s in _PAUSES_S if _on_windows() else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause_s)
    source.replace(target)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into an error that the user can cure."""
    if _on_windows() and _NOT_ON_WINDOWS.fullmatch(path.name):  # NUL would swallow the output
        raise InputError(f"{path}: Windows does not allow this name. Choose another.")
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Choose another place, or close the program that has it open."
        ) from error


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary path with the same suffix, which becomes `path` if the block ends well."""
    path = Path(path)
    temporary = path.parent / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            with suppress(OSError):  # if there is a file to replace
                shutil.copymode(path, temporary)
            renamed(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: str | Path, data: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8"))
