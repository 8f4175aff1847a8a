"""A study from start to end: plan the runs, skip the finished ones, store the others."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeloop.network import arguments
from pipeloop.network.errors import InputError
from pipeloop.studies.cluster import finished_runs
from pipeloop.studies.plan import plan_runs
from pipeloop.studies.run import Record, Row
from pipeloop.studies.store import Store, read_study

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    scheduler: Any = None,
    workers: int | None = None,
    retry: bool = False,
    progress: bool = True,
) -> "pd.DataFrame":
    """Run a study on Dask, and return its table: one row for each run.

    `study` is a TOML file, or a dict with the same keys in which `cases` may also hold Case
    objects. Each run is stored in the folder `out` as it ends, and is not repeated later; `retry`
    repeats those that crashed. Without `out`, nothing is kept. `scheduler` is an address, a Dask
    cluster or a client; without one, `workers` runs at a time are solved on this machine.
    """
    if workers is not None:
        arguments.whole("workers", workers, at_least=1)
    if not isinstance(study, Mapping):
        arguments.path("study", study)
    folder = None if out is None else arguments.path("out", out)
    retry, progress = arguments.flag("retry", retry), arguments.flag("progress", progress)
    if workers is not None and scheduler is not None:
        raise InputError("A scheduler brings its own workers. Leave out the number of workers.")
    runs = plan_runs(study)
    with ExitStack() as stack:
        store = Store(folder or Path(stack.enter_context(tempfile.TemporaryDirectory())))
        rows: dict[str, Row] = {}
        for run in runs:
            row = store.row(run.key)
            if row is not None and not (retry and row["status"] == "crashed"):
                rows[run.key] = row
        store.write_table(list(rows.values()), with_counts=False)
        remaining = [run for run in runs if run.key not in rows]
        try:
            if remaining:
                records = stack.enter_context(closing(finished_runs(remaining, scheduler, workers)))
                for record in _with_bar(records, len(rows), len(runs)) if progress else records:
                    store.add(record)
                    rows[record.row["run"]] = record.row
        finally:
            store.write_table([rows[run.key] for run in runs if run.key in rows])
        return read_study(store.table)


def _with_bar(records: Iterator[Record], done: int, total: int) -> Iterator[Record]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, refresh_per_second=1, disable=not live) as bar:
        task = bar.add_task("Runs", total=total, completed=done)
        for count, record in enumerate(records, start=done + 1):
            yield record
            bar.advance(task)
            if not live:  # a log file gets a line for each run instead
                what = "{network}, {test_set}, {task}, {method}: {status}".format(**record.row)
                console.print(f"{count}/{total} {what}", markup=False, soft_wrap=True)
