"""One process fills the cache, however many wait for it."""

import subprocess
import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from threading import Event

import pipeloop
from pipeloop.engine.jit.cache import cache_folder

POLL_S = 0.2
WINDOWS_FLAGS = ("CREATE_NO_WINDOW", "CREATE_NEW_PROCESS_GROUP")  # its kind of new session

_compiler: subprocess.Popen | None = None


def compiler_lock(timeout_s: float = -1) -> AbstractContextManager:
    """Whoever compiles holds this. The system frees it when that process dies."""
    from filelock import FileLock  # a solve with a full cache never needs it

    if not cache_is_writable():
        return nullcontext()
    return FileLock(cache_folder() / "compiling.lock", timeout=timeout_s)


def cache_is_writable() -> bool:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError:
        return False
    return True


def is_compiling() -> bool:
    if _compiler is not None and _compiler.poll() is None:
        return True
    try:
        with compiler_lock(timeout_s=0):
            return False
    except TimeoutError:
        return True


def start_compiler() -> bool:
    """Return whether one is running. It outlives this process, and shares none of its streams."""
    global _compiler
    if is_compiling() or not cache_is_writable():
        return is_compiling()
    program = (
        "import sys; sys.path.append(sys.argv[1]);"
        "from pipeloop.engine import compile_now; compile_now()"
    )
    _compiler = subprocess.Popen(
        [sys.executable, "-P", "-c", program, str(Path(pipeloop.__file__).parents[1])],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=sum(getattr(subprocess, flag, 0) for flag in WINDOWS_FLAGS),
    )
    return True


def wait_for_compiler(stop: Event) -> None:
    while is_compiling() and not stop.wait(POLL_S):
        pass
