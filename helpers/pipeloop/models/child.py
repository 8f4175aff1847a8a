"""Work in a child process, so that a solver's crash costs one run and not the caller.

A child stays alive between runs: only the first pays for starting Python and loading Pyomo.
"""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from pathlib import Path
from queue import Empty, LifoQueue, SimpleQueue
from threading import Thread
from time import perf_counter
from typing import Any

import cloudpickle

from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem

Job = Callable[..., Any] | str  # a function, or "module:function" to leave its import to the child

CHILD_FOLDER = Path(__file__).resolve().parent  # its working directory, with Ipopt's options
POLL_S = 0.05
GRACE_S = 1.0  # for a method to wind up, after which its process is ended
LAST_WORDS_BYTES = 300
THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
LONG_RUN_S = 20.0  # a child that has worked longer holds much memory, and is not kept


class SolverCrash(RuntimeError):
    """The solver's process died. The case is not at fault, and later runs are not affected."""


def run_in_child(method: Job, problem: Problem, settings: Settings, *arguments: Any) -> Outcome:
    """The outcome of `method(run, *arguments)`, where `run` is a `Run` in the child.

    `settings.stop` and the time limit both end it with the best design so far.
    """
    with _borrowed_child() as child:
        limits = (settings.gap, settings.time_limit_s, settings.threads)
        child.send("run", cloudpickle.dumps((method, (problem, limits, *arguments))))
        return _Watch(child, settings).until_done()


def call_in_child(
    function: Job, *arguments: Any, give_up: Callable[[], bool] = lambda: False
) -> Any:
    """The value of `function(*arguments)`. Ctrl-C ends the child, as does `give_up`."""
    with _borrowed_child() as child:
        child.send("call", cloudpickle.dumps((function, arguments)))
        while not give_up():
            kind, content = child.receive()
            if kind == "done":
                return content
    raise SolverCrash("The solver did not stop in time, and was ended.")


class Child:
    """A process that runs `worker`, and the messages to and from it."""

    def __init__(self) -> None:
        self.busy = False
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (open for as long as the child lives)
        self._log_start = 0  # where the current job's output begins
        self._messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._requests: SimpleQueue[tuple[str, bytes] | None] = SimpleQueue()
        environment = {**os.environ, **dict.fromkeys(THREAD_COUNTS, "1")}
        folders = (str(Path(entry).absolute()) for entry in sys.path if entry)
        environment["PYTHONPATH"] = os.pathsep.join(folders)
        # In a process group of its own, the child does not get the Ctrl-C meant for us.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "pipeloop.models.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=CHILD_FOLDER,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        Thread(target=self._listen, daemon=True).start()
        Thread(target=self._speak, daemon=True).start()

    def send(self, kind: str, content: bytes = b"") -> None:
        """Returns at once, even while a child that is starting up leaves the pipe full."""
        if not self.busy:
            self._log_start = os.fstat(self._log.fileno()).st_size
        self.busy = True
        self._requests.put((kind, content))

    def receive(self) -> tuple[str, Any]:
        """The next message, or "idle" after a moment. The child's errors are raised here."""
        try:
            kind, content = self._messages.get(timeout=POLL_S)
        except Empty:
            return "idle", None
        if kind == "died":
            raise SolverCrash(self._last_words())
        if kind in ("done", "failed"):
            self.busy = False
        content = pickle.loads(content)
        if kind == "failed":
            raise content
        return kind, content

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._requests.put(None)
        self._log.close()

    def _speak(self) -> None:
        assert self.process.stdin is not None
        with suppress(OSError), self.process.stdin as pipe:  # `receive` notices a dead child
            while request := self._requests.get():
                pickle.dump(request, pipe)
                pipe.flush()

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(("died", None))

    def _last_words(self) -> str:
        status = self.process.wait()
        self._log.seek(max(self._log_start, self._log.seek(0, os.SEEK_END) - LAST_WORDS_BYTES))
        lines = self._log.read().decode("utf-8", errors="replace").strip().splitlines()
        said = f" ({lines[-1].strip()})" if lines else ""
        return f"The solver's process died with status {status}{said}. Try another method."


class _Watch:
    """Follows a run, and remembers enough to answer for a child that will not stop."""

    def __init__(self, child: Child, settings: Settings) -> None:
        self.child, self.settings = child, settings
        self.best = Outcome()
        self.started: float | None = None
        self.deadline = inf
        self.stopping = False

    def until_done(self) -> Outcome:
        while perf_counter() < self.deadline:
            if self.settings.stop.is_set() and not self.stopping:
                self.stopping = True
                self.deadline = min(self.deadline, perf_counter() + GRACE_S)
                self.child.send("stop")
            kind, content = self.child.receive()
            if kind == "done":
                return content
            self._note(kind, content)
        seconds = 0.0 if self.started is None else perf_counter() - self.started
        return replace(self.best, seconds=seconds)

    def _note(self, kind: str, content: Any) -> None:
        if kind == "started":
            self.started = perf_counter()
            limit_s = self.settings.time_limit_s
            self.deadline = min(self.deadline, self.started + limit_s + max(GRACE_S, limit_s / 25))
        elif kind == "design":
            self.best = content
        elif kind == "progress":
            bound = -inf if content.bound is None else content.bound
            self.best = replace(self.best, bound=bound, nodes=content.nodes)
            if self.settings.on_progress is not None:
                self.settings.on_progress(content)


_idle: LifoQueue[Child] = LifoQueue()


@contextmanager
def _borrowed_child() -> Iterator[Child]:
    child = _living_child()
    started = perf_counter()
    try:
        yield child
    finally:
        if child.busy or perf_counter() - started > LONG_RUN_S:
            child.close()
        else:
            _idle.put(child)


def _living_child() -> Child:
    while True:
        try:
            child = _idle.get_nowait()
        except Empty:
            return Child()
        if child.process.poll() is None:
            return child
        child.close()


@atexit.register
def close_idle_children() -> None:
    with suppress(Empty):
        while True:
            _idle.get_nowait().close()
