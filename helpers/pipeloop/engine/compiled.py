"""Numba's settings for the engine's inner loops."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from pipeloop.engine.cache import KernelCache
from pipeloop.engine.clock import Clock
from pipeloop.network.outcome import Progress

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, which spares Numba the test for negative indices
Flags = NDArray[np.bool_]

COMPILING = "Compiling the engine. This takes about a minute, and only on the first run."

Function = TypeVar("Function", bound=Callable)


def kernel(function: Function) -> Function:
    """Compile a function on its first use, and keep the result on disk.

    A private kernel can be called from kernels alone, which saves much of the time to compile it.
    """
    compiled = numba.njit(  # type: ignore[call-overload]
        function,
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        no_cpython_wrapper=function.__name__.startswith("_"),
    )
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


class _CompilerWatch(event.Listener):
    def __init__(self, clock: Clock) -> None:
        self.clock, self.thread = clock, threading.get_ident()
        self.depth, self.since, self.has_told = 0, 0.0, False

    def on_start(self, notice: event.Event) -> None:
        if threading.get_ident() != self.thread:
            return
        if self.depth == 0:
            self.since = perf_counter()
        self.depth += 1
        listener = self.clock.settings.on_progress
        if notice.kind == "numba:compile" and listener is not None and not self.has_told:
            self.has_told = True
            listener(Progress(self.clock.seconds(), None, None, 0, COMPILING))

    def on_end(self, notice: event.Event) -> None:
        if threading.get_ident() == self.thread:
            self.depth -= 1
            if self.depth == 0:
                self.clock.compiling_s += perf_counter() - self.since


@contextmanager
def watch_compiler(clock: Clock) -> Iterator[None]:
    """Say when kernels are compiled, and stop the clock while they are compiled or loaded."""
    watch = _CompilerWatch(clock)
    with (
        event.install_listener("numba:compile", watch),
        event.install_listener("numba:compiler_lock", watch),
    ):
        yield
