"""Kernels: inner loops that Numba compiles, and that run as plain Python until it has."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import itemgetter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

from pipeloop.clock import leave_out, now_s
from pipeloop.engine.jit.cache import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, which spares Numba the test for negative indices
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # kernels read `table[i].field`; other code reads `table["field"]`
Record = Any  # one row of such a table. Changing it changes the table.

Function = TypeVar("Function", bound=Callable)


class NotCompiled(Exception):  # noqa: N818
    """A kernel is not in the cache, and may not be compiled now."""


class _Mode(threading.local):
    is_interpreted = False
    may_compile = True


_mode = _Mode()


class _Kernel(CPUDispatcher):
    def __call__(self, *arguments: Any) -> Any:
        if _mode.is_interpreted:
            return self.py_func(*arguments)
        return CPUDispatcher.__call__(self, *arguments)

    def compile(self, signature: Any) -> Any:
        """Neither compiling nor loading counts towards a time limit."""
        started = now_s()
        try:
            return super().compile(signature)
        finally:
            leave_out(now_s() - started)


def _on_cache_miss() -> None:
    if not _mode.may_compile:
        raise NotCompiled


def kernel(function: Function, allocates: bool = True) -> Function:
    """Compile a function on its first use, and keep the result on disk.

    A private kernel can be called from kernels alone, which saves much of the time to compile it.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled = numba.njit(  # type: ignore[call-overload]
        function,
        nogil=True,
        _nrt=allocates,
        error_model="numpy",
        no_cfunc_wrapper=True,
        no_cpython_wrapper=function.__name__.startswith("_"),
    )
    compiled.__class__, compiled._cache = _Kernel, KernelCache(function, _on_cache_miss)
    return cast(Function, compiled)


def leaf_kernel(function: Function) -> Function:
    """A kernel that makes no array and gets none back, and so need not count references.

    Counting those of a tuple of arrays can take several times as long as the kernel's own work.
    """
    return kernel(function, allocates=False)


@contextmanager
def from_cache_only() -> Iterator[None]:
    """Raise `NotCompiled` where a kernel would have to be compiled."""
    before, _mode.may_compile = _mode.may_compile, False
    try:
        yield
    finally:
        _mode.may_compile = before


@contextmanager
def interpreted() -> Iterator[None]:
    """Run this thread's kernels as plain Python, about fifty times slower."""
    before, _mode.is_interpreted = _mode.is_interpreted, True
    try:
        with np.errstate(all="ignore"):  # compiled code, too, divides by zero in silence
            yield
    finally:
        _mode.is_interpreted = before


@kernel
def total(values: Floats) -> float:
    """Loading a kernel that uses NumPy's own sum would import SciPy, which takes a while."""
    result = 0.0
    for value in values:
        result += value
    return result


def record(**fields: Any) -> np.dtype:
    """The type of a table's rows, whose fields are attributes in plain Python as in Numba."""

    def attribute(name: str) -> property:
        return property(itemgetter(name), lambda row, value: row.__setitem__(name, value))

    row = type("Row", (np.void,), {name: attribute(name) for name in fields})
    return np.dtype((row, np.dtype(list(fields.items()), align=True)))


def copied(table: Records) -> Records:
    """NumPy copies records field by field, which takes ten times as long."""
    return np.frombuffer(bytearray(table.tobytes()), table.dtype)
