"""Load a case, solve it, validate it. The command line has the same options."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from threading import Event
from typing import Any

from pipeloop import formats, methods
from pipeloop.formats.results import StoredResult, read_result
from pipeloop.network.case import Case
from pipeloop.network.catalogue import Catalogue
from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Settings
from pipeloop.network.passive import contracted
from pipeloop.network.problem import Problem
from pipeloop.network.validation import checked
from pipeloop.progress import Listener, listening
from pipeloop.results.result import Result
from pipeloop.verify.certify import require_offered
from pipeloop.verify.check import design_faults
from pipeloop.verify.shortfall import explained

NameOrPath = str | os.PathLike[str]


def load(
    source: Case | NameOrPath,
    *,
    scenario: NameOrPath | Sequence[NameOrPath] | None = None,
    scale: float = 1.0,
    flat: bool = False,
    passive: bool = False,
    catalogue: Catalogue | NameOrPath | None = None,
    min_pressure: float | NameOrPath | None = None,
    max_pressure: float | NameOrPath | None = None,
    max_velocity: float | None = None,
    max_ratio: float | None = None,
) -> Case:
    """A checked case from a built-in name, a folder or a file, or a changed copy of a case.

    `scenario` is one name or several, and `scale` multiplies every injection. `flat` ignores the
    heights of a gas network, and `passive` contracts its active elements. `catalogue` is a file,
    "identical" or "li-2023". The pressure and velocity limits are those that an .inp lacks,
    and `max_ratio` is the compression ratio that GasLib does not state.
    """
    _require_number("scale", scale, positive=True)
    chosen = [scenario] if isinstance(scenario, str | os.PathLike | Integral) else scenario
    names = () if chosen is None else tuple(str(name) for name in chosen)
    limits: dict[str, Any] = {
        "min_pressure": min_pressure,
        "max_pressure": max_pressure,
        "max_velocity": max_velocity,
    }
    if isinstance(source, Case):
        case = source.select(*names) if names else source
        if any(limit is not None for limit in limits.values()):
            case = formats.with_limits(case, **limits)
        case = checked(case)
    elif isinstance(source, str | os.PathLike):
        case = formats.read_case(os.fspath(source), scenarios=names, **limits)
    else:
        raise InputError(f"A case is a name, a path or a Case, not a {type(source).__name__}.")
    if catalogue is not None:
        given = catalogue if isinstance(catalogue, Catalogue) else os.fspath(catalogue)
        case = formats.with_catalogue(case, given)
    if max_ratio is not None:
        case = case.with_max_ratio(max_ratio)
    if flat:
        case = case.flattened()
    if passive:
        case = contracted(case)
    return case if scale == 1 else case.scaled(scale)


def solve(
    case: Case | NameOrPath,
    task: str = "loop",
    *,
    method: str = "auto",
    max_loops: int = 3,
    all_combinations: bool = False,
    gap: float = 1e-4,
    time_limit: float = 300.0,
    threads: int | None = None,
    progress: bool | Listener | None = None,
    stop: Event | None = None,
    **load_options: Any,
) -> Result:
    """The cheapest design that carries every scenario of the case.

    The task is "loop", "split", "size" or "candidates". The search ends at the relative `gap`,
    after `time_limit` seconds, on Ctrl-C or when `stop` is set, with the best design so far.
    `progress` is a switch, or a function that is handed each update; by default progress shows
    in a terminal and in a notebook. The options of `load` apply too.
    """
    _require_number("number of loops", max_loops, whole=True)
    settings = search_settings(gap, time_limit, threads, stop)
    problem = Problem(load(case, **load_options), task, int(max_loops), all_combinations)
    return _run(problem, method, settings, progress)


def validate(
    case: Case | NameOrPath,
    design: Result | Design | NameOrPath | None = None,
    *,
    task: str | None = None,
    time_limit: float = 300.0,
    threads: int | None = None,
    progress: bool | Listener | None = None,
    stop: Event | None = None,
    **load_options: Any,
) -> Result:
    """Can the network carry its demands, and with which settings?

    The network is taken as it stands, or with the design of a result or a result file. The status
    is "feasible", "infeasible" or "unknown". A bare `Design` does not say whether its diameters
    are loops or sizes; `task` does. The other options are those of `solve`.
    """
    settings = search_settings(Settings.gap, time_limit, threads, stop)
    loaded = load(case, **load_options)
    if design is None or isinstance(design, Design):
        problem = _with_bare_design(loaded, design or Design(), task)
    else:
        stored = StoredResult.of(design) if isinstance(design, Result) else read_result(design)
        if load_options.get("catalogue") is not None:
            stored = replace(stored, catalogue=None)
        problem = stored.validation(loaded)
    require_offered(problem, problem.given or Design())
    return _run(problem, "auto", settings, progress)


def load_result(path: NameOrPath, case: Case | NameOrPath, **load_options: Any) -> Result:
    """A result file, checked again against its case.

    The file knows its scale and, if it holds a design, its scenarios.
    """
    stored = read_result(path)
    if load_options.get("scenario") is None:  # an .inp or an archive reads only those named
        load_options["scenario"] = stored.scenario_names
    return stored.result(load(case, **load_options))


def _with_bare_design(case: Case, design: Design, task: str | None) -> Problem:
    segments = [segment for parts in design.pipes.values() for segment in parts]
    most = max((len(segment.diameters_mm) for segment in segments), default=0)
    if task is None:
        if segments and not design_faults(Problem(case, "size"), design):
            raise InputError('This design could be loops or sizes. Say task="loop" or task="size".')
        whole = all(segment.fraction == 1 for segment in segments)
        task = "candidates" if design.built else "loop" if whole else "split"
    return Problem(case, task, most, given=design)


def _run(
    problem: Problem, method: str, settings: Settings, progress: bool | Listener | None
) -> Result:
    problem.require_sized_pipes()
    with listening(progress) as listener:
        result = methods.run(problem, replace(settings, on_progress=listener), method)
    if result.status == "infeasible":
        remaining = replace(settings, time_limit_s=settings.time_limit_s - result.seconds)
        with suppress(KeyboardInterrupt):
            return explained(result, remaining, methods.run)
    return result


def search_settings(
    gap: float, time_limit: float, threads: int | None, stop: Event | None
) -> Settings:
    """A user's options for a search, checked."""
    _require_number("gap", gap)
    if gap >= 1:
        raise InputError(f"The gap is a fraction below 1, not {gap:g}. For 1 %, give 0.01.")
    if time_limit != math.inf:
        _require_number("time limit", time_limit, positive=True)
    if threads is not None:
        _require_number("number of threads", threads, positive=True, whole=True)
    return Settings(float(gap), float(time_limit), threads, stop=stop or Event())


def _require_number(name: str, value: Any, positive: bool = False, whole: bool = False) -> None:
    kind: type = Integral if whole else Real
    is_number = isinstance(value, kind) and math.isfinite(value)  # type: ignore[arg-type]
    if not is_number or value < 0 or (positive and value == 0):
        wanted = f"a {'whole ' * whole}number{' above zero' if positive else ', zero or more'}"
        raise InputError(f"The {name} must be {wanted}, not {value!r}.")
