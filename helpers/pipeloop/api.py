"""Load a case, and solve, validate or simulate it. The command line has the same options."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from inspect import signature
from threading import Event
from typing import Any

from pipeloop import formats, methods
from pipeloop.formats.results import StoredResult, read_result
from pipeloop.network import arguments
from pipeloop.network.case import Case
from pipeloop.network.catalogue import Catalogue
from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.gas import LAWS, Gas
from pipeloop.network.outcome import Settings
from pipeloop.network.passive import contracted
from pipeloop.network.problem import TASKS, Problem
from pipeloop.network.validation import checked
from pipeloop.progress import Listener, listening
from pipeloop.results.result import Result
from pipeloop.results.verdict import advice_on_time
from pipeloop.verify.as_it_stands import simulated
from pipeloop.verify.certify import require_offered
from pipeloop.verify.check import design_faults
from pipeloop.verify.easing import Search
from pipeloop.verify.real_gas import gas_notes
from pipeloop.verify.shortfall import explained

NameOrPath = str | os.PathLike[str]
Method = str | Callable[..., Any]  # a name, or a function that builds a model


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
    max_velocity: float | str | None = None,
    max_ratio: float | None = None,
    customers_only: bool = False,
    pipes: NameOrPath | Sequence[str] | None = None,
    physics: str | None = None,
) -> Case:
    """A checked case from a built-in name, a folder or a file, or a changed copy of a case.

    `scenario` is one name or several, and `scale` multiplies every injection. `flat` ignores the
    heights of a gas network, and `passive` contracts its active elements. `catalogue` is a file,
    "identical" or "li-2023". The pressure and velocity limits are those that an .inp lacks;
    as text they may carry a unit, such as "23 mbarg". With `customers_only`, `min_pressure` binds
    only nodes that have a demand. `max_ratio` is the compression ratio that GasLib does not state.
    `pipes` are the only ones that may change, as ids or a file. `physics` is the law of a gas:
    "real" or "constant".
    """
    scale = arguments.number("scale", scale, above=0)
    names = () if scenario is None else arguments.names("scenario", scenario)
    for name, limit in (("min_pressure", min_pressure), ("max_pressure", max_pressure)):
        if not (limit is None or isinstance(limit, str | os.PathLike)):
            arguments.number(name, limit, infinite=True)
    if not (max_velocity is None or isinstance(max_velocity, str)):
        arguments.number("max_velocity", max_velocity, above=0, infinite=True)
    limits: dict[str, Any] = {
        "min_pressure": min_pressure,
        "max_pressure": max_pressure,
        "max_velocity": max_velocity,
        "customers_only": arguments.flag("customers_only", customers_only),
        "pipes": pipes,
    }
    if not (pipes is None or isinstance(pipes, str | os.PathLike)):
        limits["pipes"] = arguments.names("pipes", pipes)
    if physics is not None:
        arguments.choice("physics", physics, LAWS)
    if isinstance(source, Case):
        case = source.select(*names) if names else source
        case = case if physics is None else case.with_physics(physics)
        case = checked(formats.with_limits(case, **limits))
    elif isinstance(source, str | os.PathLike):
        case = formats.read_case(os.fspath(source), scenarios=names, physics=physics, **limits)
    else:
        raise arguments.fault("The case (source)", "a name, a path or a Case", source)
    if catalogue is not None:
        if not isinstance(catalogue, Catalogue):
            catalogue = str(arguments.path("catalogue", catalogue))
        case = formats.with_catalogue(case, catalogue)
    if max_ratio is not None:
        case = case.with_max_ratio(arguments.number("max_ratio", max_ratio, infinite=True))
    if arguments.flag("flat", flat):
        case = case.flattened()
    if arguments.flag("passive", passive):
        case = contracted(case)
    return case if scale == 1 else case.scaled(scale)


def solve(
    case: Case | NameOrPath,
    task: str = "loop",
    *,
    method: Method = "auto",
    max_loops: int = 3,
    all_combinations: bool = False,
    fire_flow: float | None = None,
    fire_pressure: float | None = None,
    hydrants: NameOrPath | Sequence[str] | None = None,
    gap: float = 1e-4,
    time_limit: float = 300.0,
    threads: int | None = None,
    progress: bool | Listener | None = None,
    stop: Event | None = None,
    **load_options: Any,
) -> Result:
    """The cheapest design that carries every scenario of the case.

    The task is "loop", "split", "size", "renew" or "candidates". The search ends at the relative
    `gap`, after `time_limit` seconds, on Ctrl-C or when `stop` is set, with the best design so far.
    `progress` is a switch, or a function that is handed each update; by default progress shows
    in a terminal and in a notebook. For water, the design also gives `fire_flow` l/s more at each
    customer, or each of the `hydrants`, in turn, while every customer keeps `fire_pressure` m.
    The options of `load` apply too.
    """
    task = arguments.text("task", task)
    if not callable(method):
        arguments.text("method", method)
    max_loops = arguments.whole("The number of loops (max_loops)", max_loops)
    all_combinations = arguments.flag("all_combinations", all_combinations)
    settings = search_settings(gap, time_limit, threads, stop)
    problem = Problem(_loaded(case, load_options, solve), task, max_loops, all_combinations)
    return _run(problem, method, settings, progress, (fire_flow, fire_pressure, hydrants))


def validate(
    case: Case | NameOrPath,
    design: Result | Design | NameOrPath | None = None,
    *,
    task: str | None = None,
    fire_flow: float | None = None,
    fire_pressure: float | None = None,
    hydrants: NameOrPath | Sequence[str] | None = None,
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
    problem = _given(case, design, task, load_options, validate)
    return _run(problem, "auto", settings, progress, (fire_flow, fire_pressure, hydrants))


def simulate(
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
    """The flows and pressures of the network as it stands, or with a design, whatever its limits.

    Unlike that of `validate`, the result has its states also when it is "infeasible". Pumps and
    valves follow their settings. Settings that the case leaves open are searched for only if the
    limits are missed with every valve open and every station bypassed.
    """
    settings = search_settings(Settings.gap, time_limit, threads, stop)
    problem = _given(case, design, task, load_options, simulate)
    problem.require_sized_pipes()
    with listening(progress) as listener:
        result = simulated(problem, replace(settings, on_progress=listener), methods.run)
    return _annotated(result, settings)


def load_result(path: NameOrPath, case: Case | NameOrPath, **load_options: Any) -> Result:
    """A result file, checked again against its case.

    The file knows its scale, its gas law and, if it holds a design, its scenarios.
    """
    from pipeloop import waterworks

    stored = read_result(arguments.path("path", path))
    if load_options.get("scenario") is None:  # an .inp or an archive reads only those named
        load_options["scenario"] = waterworks.names_to_load(stored.document)
    loaded = _loaded(case, load_options, load_result)
    if not isinstance(loaded.fluid, Gas):
        at_scale = stored.problem(loaded.scaled(stored.scale / loaded.scale))
        loaded = waterworks.restored(at_scale, stored.design, stored.document)
    elif loaded.fluid.physics != stored.physics and load_options.get("physics") is None:
        load_options["physics"] = stored.physics  # read again, as gauge pressures depend on it
        loaded = load(case, **load_options)
    return stored.result(loaded)


def _loaded(case: Case | NameOrPath, options: dict[str, Any], caller: Callable[..., Any]) -> Case:
    """`load`, with the keywords that `caller` did not know, which may be misspelt."""
    parameters = [*signature(caller).parameters.values(), *signature(load).parameters.values()]
    arguments.known(options, [p.name for p in parameters if p.kind is p.KEYWORD_ONLY])
    return load(case, **options)


def _given(
    case: Case | NameOrPath,
    design: Result | Design | NameOrPath | None,
    task: str | None,
    load_options: dict[str, Any],
    caller: Callable[..., Any],
) -> Problem:
    """The problem in which the design is fixed."""
    if task is not None:
        arguments.choice("task", task, TASKS)
    loaded = _loaded(case, load_options, caller)
    if design is None or isinstance(design, Design):
        problem = _with_bare_design(loaded, design or Design(), task)
    else:
        stored = _stored(design)
        if load_options.get("catalogue") is not None:
            stored = replace(stored, catalogue=None)
        problem = stored.validation(loaded)
    require_offered(problem, problem.given or Design())
    return problem


def _stored(design: Result | NameOrPath) -> StoredResult:
    if isinstance(design, Result):
        return StoredResult.of(design)
    if not isinstance(design, str | os.PathLike):
        raise arguments.fault("design", "a Result, a Design or a result file", design)
    return read_result(arguments.path("design", design))


def _with_bare_design(case: Case, design: Design, task: str | None) -> Problem:
    segments = [segment for parts in design.pipes.values() for segment in parts]
    most = max((len(segment.diameters_mm) for segment in segments), default=0)
    if task is None and design.replaced:
        task = "renew"
    if task is None:
        if segments and not design_faults(Problem(case, "size"), design):
            raise InputError('This design could be loops or sizes. Say task="loop" or task="size".')
        whole = all(segment.fraction == 1 for segment in segments)
        task = "candidates" if design.built else "loop" if whole else "split"
    return Problem(case, task, most, given=design)


def _run(
    problem: Problem,
    method: Method,
    settings: Settings,
    progress: bool | Listener | None,
    fire: tuple[Any, Any, Any],
) -> Result:
    problem.require_sized_pipes()
    search: Search = partial(methods.run, method=method)
    if problem.case.fluid.name == "water" or any(option is not None for option in fire):
        from pipeloop import waterworks

        search = partial(
            waterworks.solve, search=search, fire=waterworks.fire_of(problem.case, *fire)
        )
    with listening(progress) as listener:
        result = search(problem, replace(settings, on_progress=listener))
    if result.status == "infeasible" and not callable(method):  # a user's model has its own reasons
        remaining = replace(settings, time_limit_s=settings.time_limit_s - result.seconds)
        with suppress(KeyboardInterrupt):
            result = explained(result, remaining, methods.run)
    result = replace(result, notes=(*result.notes, *advice_on_time(result, settings.time_limit_s)))
    return _annotated(result, settings)


def _annotated(result: Result, settings: Settings) -> Result:
    """With what a finer model says of the design: real gas, or EPANET's whole run."""
    with suppress(KeyboardInterrupt):
        if result.case.fluid.name == "gas":
            return replace(result, notes=(*result.notes, *gas_notes(result)))
        from pipeloop import waterworks

        return waterworks.annotated(result, settings.stop)
    return result


def search_settings(
    gap: float, time_limit: float, threads: int | None, stop: Event | None
) -> Settings:
    """A user's options for a search, checked."""
    gap = arguments.number("gap", gap, at_least=0)
    if gap >= 1:
        raise InputError(f"The gap is a fraction below 1, not {gap:g}. For 1 %, give 0.01.")
    seconds = arguments.number("The time limit (time_limit)", time_limit, above=0, infinite=True)
    if threads is not None:
        threads = arguments.whole("threads", threads, at_least=1)
    if stop is not None and not hasattr(stop, "is_set"):
        raise arguments.fault("stop", "a threading.Event", stop)
    return Settings(gap, seconds, threads, stop=stop or Event())
