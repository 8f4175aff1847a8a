"""Compiled kernels on disk, each under a fingerprint of all that went into it.

Numba's own cache notices changes in a function's own file alone, and fails on a damaged file.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    base = Path(chosen) / "pipeloop" if chosen else platformdirs.user_cache_path("pipeloop")
    return base / "compiled"


class KernelCache(caching.NullCache):
    """One file for each signature. A file that is missing, stale or damaged is a miss."""

    def __init__(self, function: Callable, on_miss: Callable[[], None]) -> None:
        self.function, self.on_miss = function, on_miss

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            content = b""
        checksum, payload = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return self.on_miss()
        rtsys.initialize(context)  # a full refresh would import all of Numba, which is slow
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        payload = serialize.dumps(compiled._reduce())
        partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        with suppress(OSError):  # where nothing can be written, each process compiles for itself
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(path)

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = [_describe_type(kind) for kind in getattr(signature, "args", signature)]
        machine = (sys.version_info[:2], numba.__version__, codegen.magic_tuple())
        key = _digest(repr((fingerprint(self.function), arguments, machine)))
        return cache_folder() / f"{self.function.__name__}-{key}.bin"


@cache
def fingerprint(function: Callable) -> str:
    """A digest of a function's code, and of every constant, record and kernel that it uses."""
    parts = [function.__module__, function.__qualname__, repr(function.__defaults__)]
    for code in _nested_code(function.__code__):
        constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
        parts += [code.co_code.hex(), repr(constants), repr(code.co_names)]
        scopes = [function.__globals__]
        used = [function.__globals__.get(name) for name in code.co_names]
        scopes += [vars(m) for m in used if isinstance(m, ModuleType) and "pipeloop" in m.__name__]
        for scope in scopes:
            parts += [_describe_value(scope[name]) for name in code.co_names if name in scope]
    return _digest("\n".join(parts))


def _nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _nested_code(value)


def _describe_value(value: Any) -> str:
    if hasattr(value, "py_func"):
        return fingerprint(value.py_func)
    if isinstance(value, ModuleType):
        return value.__name__
    if callable(value):
        return f"{value.__module__}.{value.__name__}{getattr(value, '_fields', '')}"
    return repr(value)


def _describe_type(kind: Any) -> str:
    if hasattr(kind, "instance_class"):  # a named tuple
        return _describe_value(kind.instance_class) + repr([_describe_type(part) for part in kind])
    return str(kind)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
