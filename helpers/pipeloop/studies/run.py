"""One run of a study: what it solves, and the row that it leaves."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

from pipeloop import api, engine
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError, UnsupportedError

FORMAT = 1
# The last field that each class had when format 1 began. A later one enters a run's key only where
# it is used, so that a stored study resumes in every later version.
_LAST_FIELDS = {
    "Case": "frozen_flows",
    "Scenario": "outages",
    "Node": "height_m",
    "Pipe": "group",
    "Element": "group",
    "Catalogue": "rule",
    "Size": "flow_max",
    "Gas": "calorific_value_mj_per_m3",
    "Water": "viscosity_m2_per_s",
}

Row = dict[str, Any]


@dataclass(frozen=True)
class Instance:
    """A case with the scenarios that one design must carry."""

    case: Case
    network: str
    test_set: str  # the instances that share a column in the tables
    total: float | None = None
    seed: int | None = None
    max_loops: int = 3
    all_combinations: bool = False

    @cached_property
    def key(self) -> str:
        """A digest of the content, so that an edited case is never taken for the old one."""
        content = _content(self.case)
        content["frozen_flows"] = content["frozen_flows"] or {}  # as format 1 has spelt "none"
        for remark in ("source", "notes"):  # these may hold paths, which change when a folder moves
            del content[remark]
        return _digest(content, self.network, self.test_set, self.max_loops, self.all_combinations)


@dataclass(frozen=True)
class Run:
    instance: Instance
    task: str
    method: str
    gap: float = 1e-4
    time_limit_s: float = 300.0
    threads: int | None = 1

    @cached_property
    def key(self) -> str:
        limits = (float(self.gap), float(self.time_limit_s), self.threads)
        return _digest(self.instance.key, self.task, self.method, limits)

    def row(self, status: str, **findings: Any) -> Row:
        instance = self.instance
        return {
            "format": FORMAT,
            "run": self.key,
            "instance": instance.key,
            "network": instance.network,
            "test_set": instance.test_set,
            "scenarios": " ".join(scenario.name for scenario in instance.case.scenarios),
            "scenario_count": len(instance.case.scenarios),
            "total": instance.total,
            "seed": instance.seed,
            "scale": instance.case.scale,
            "max_loops": instance.max_loops,
            "all_combinations": instance.all_combinations,
            "task": self.task,
            "method": self.method,
            "gap_limit": self.gap,
            "time_limit_s": self.time_limit_s,
            "threads": self.threads,
            "status": status,
            **findings,
        }


@dataclass(frozen=True)
class Record:
    """A finished run: its row of the table, and its result in the result format."""

    row: Row
    result: dict[str, Any] | None = None


def solve_run(run: Run) -> Record:
    if run.method == "auto":
        _load_the_engine()
    try:
        result = api.solve(
            run.instance.case,
            task=run.task,
            method=run.method,
            max_loops=run.instance.max_loops,
            all_combinations=run.instance.all_combinations,
            gap=run.gap,
            time_limit=run.time_limit_s,
            threads=run.threads,
            progress=False,
        )
    except InputError as error:
        status = "unsupported" if isinstance(error, UnsupportedError) else "refused"
        return Record(run.row(status, message=" ".join(error.faults), **_versions()))
    counts = {name: value for name, value in result.extras.items() if type(value) in (int, float)}
    row = run.row(
        result.status,
        cost=result.cost,
        bound=result.bound,
        gap=result.gap,
        seconds=result.seconds,
        nodes=result.nodes,
        **_versions(),
    )
    stored = {key: value for key, value in result.to_dict().items() if key != "components"}
    return Record(counts | row, stored)


@cache
def _load_the_engine() -> None:
    """On a cold machine one worker compiles while the others wait, and no run pays for it."""
    engine.compile_now()


@cache
def _versions() -> dict[str, str]:
    from pyscipopt import Model

    scip = Model()
    parts = (scip.getMajorVersion(), scip.getMinorVersion(), scip.getTechVersion())
    return {
        "pipeloop_version": version("pipeloop"),
        "scip_version": ".".join(map(str, parts)),
        "highs_version": version("highspy"),
        "pyomo_version": version("pyomo"),
    }


def _content(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _content(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_content, value))
    if isinstance(value, set | frozenset):
        return sorted(value)
    if not is_dataclass(value):
        return value
    content, is_later = {}, False
    for field in fields(value):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        item = getattr(value, field.name)
        if field.compare and not (is_later and item == default):
            content[field.name] = _content(item)
        is_later |= field.name == _LAST_FIELDS.get(type(value).__name__)
    return content


def _digest(*content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode("utf-8")).hexdigest()[:16]
