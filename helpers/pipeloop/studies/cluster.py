"""Runs on Dask. Each worker thread hands its runs to a solver process."""

import logging
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from time import perf_counter
from typing import TYPE_CHECKING, Any

from pipeloop.models.child import SolverCrash, call_in_child, close_idle_children
from pipeloop.network.errors import InputError
from pipeloop.studies.run import Record, Run, solve_run

if TYPE_CHECKING:
    from distributed import Client

LOOPBACK = "127.0.0.1"
RUNS_IN_FLIGHT = 2000  # enough for any cluster, and a long study does not fill the scheduler
GRACE_S = 600.0  # beyond twice the time limit; the first run on a machine also compiles

_ended: set[str] = set()  # on a worker: the studies whose runs nobody waits for


def finished_runs(
    runs: Sequence[Run], scheduler: Any = None, workers: int | None = None
) -> Generator[Record]:
    """Each run's record, as soon as it is finished."""
    from distributed import KilledWorker, as_completed

    study = uuid.uuid4().hex
    waiting = iter(enumerate(runs))
    in_flight: dict[Any, Run] = {}
    with _connect(scheduler, workers or _default_workers(runs)) as client:
        arrivals = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for index, run in islice(waiting, count):
                key = f"pipeloop-{study}-{run.key}"
                future = client.submit(_solve, _Sealed(run), study, key=key, priority=-index)
                in_flight[future] = run
                arrivals.add(future)

        try:
            submit(RUNS_IN_FLIGHT)
            for future in arrivals:
                run = in_flight.pop(future)
                if future.cancelled():
                    raise InputError("The Dask scheduler is gone. Run the study again to resume.")
                try:
                    yield future.result()
                except KilledWorker:
                    yield Record(run.row("crashed", message="Each worker that tried it died."))
                submit(1)
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel(list(in_flight))
                    client.run(_end, study, on_error="ignore")


class _Sealed:
    """Keeps Dask from taking a run's dataclasses apart in search of futures."""

    def __init__(self, run: Run) -> None:
        self.run = run


def _solve(sealed: _Sealed, study: str) -> Record:
    return solve_apart(sealed.run, study)


def solve_apart(run: Run, study: str = "") -> Record:
    """Solve in a child process, so that a crash or a hang costs this run alone."""
    deadline = perf_counter() + 2 * run.time_limit_s + GRACE_S
    try:
        return call_in_child(
            solve_run, run, give_up=lambda: study in _ended or perf_counter() > deadline
        )
    except SolverCrash as crash:
        message = str(crash)
    except Exception as error:
        message = f"{type(error).__name__}: {error}"
    return Record(run.row("crashed", message=" ".join(message.split())))


def _end(study: str) -> None:
    _ended.add(study)
    close_idle_children()


def _default_workers(runs: Sequence[Run]) -> int:
    from dask.system import CPU_COUNT

    threads = max(run.threads or CPU_COUNT for run in runs)
    return max(1, min(CPU_COUNT // threads, len(runs)))


@contextmanager
def _connect(scheduler: Any, workers: int) -> Iterator["Client"]:
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        if scheduler is None:
            # Threads suffice here, since the work is done in the solver processes.
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=False,
                memory_limit=0,
                protocol="tcp://",
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster)
        if isinstance(scheduler, Client):
            yield scheduler
            return
        try:
            client = Client(scheduler, set_as_default=False)
        except (OSError, TypeError, ValueError) as error:
            raise InputError(
                f'No Dask scheduler answers at "{scheduler}" ({error}). '
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from error
        stack.callback(client.close)
        yield client
