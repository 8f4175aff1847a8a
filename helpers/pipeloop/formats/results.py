"""Read a result file back. `Result.to_json` writes it."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from pipeloop.formats.files import read_text
from pipeloop.formats.json_fields import Fields
from pipeloop.network.case import Case
from pipeloop.network.catalogue import RULES, Catalogue, Size
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.errors import InputError, listed
from pipeloop.network.gas import LAWS, Gas
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import TASKS, Problem
from pipeloop.results.as_json import FORMAT
from pipeloop.results.result import Result, Shortfall, Status
from pipeloop.results.verdict import FAILS_CHECK, SIMULATION
from pipeloop.verify.certify import outcome_faults
from pipeloop.verify.check import design_faults
from pipeloop.verify.shortfall import unbalanced_share

OTHER_DEMAND = 0.01  # a larger share of the flow out of balance is no matter of tolerances


@dataclass(frozen=True)
class StoredResult:
    """What a result says, apart from its case."""

    place: str
    task: str
    status: Status
    design: Design | None
    max_loops: int
    loops_can_close: bool
    catalogue: Catalogue | None
    currency: str
    scale: float
    document: Mapping[str, Any]

    @classmethod
    def of(cls, result: Result) -> "StoredResult":
        return _stored(Fields(result.to_dict(), "The result"))

    @property
    def scenario_names(self) -> list[str]:
        """Empty if there is no design."""
        return list(Fields(self.document, self.place).objects("scenarios"))

    @property
    def physics(self) -> str:
        """The gas law. Results were made under `constant` before they stated one."""
        return Fields(self.document, self.place).choice("physics", LAWS, "constant")

    def problem(self, case: Case) -> Problem:
        """The task on this case, with the catalogue from which the design was chosen."""
        if self.document.get("pipes_offered") is not None:
            offered = Fields(self.document, self.place).texts("pipes_offered")
            case = case.only_changing([id for id in offered if id in case.arc_by_id])
        if self.catalogue not in (None, Problem(case).catalogue):
            case = replace(case, catalogue=self.catalogue)
        if self.catalogue is not None:
            case = replace(case, currency=self.currency)
        return Problem(case, self.task, self.max_loops, closable_loops=self.loops_can_close or None)

    def validation(self, case: Case) -> Problem:
        """The question whether this design carries the case's demands."""
        if self.design is None:
            raise InputError(f"{self.place} holds no design: its status is {self.status}.")
        problem = self.problem(case)
        notes = list(case.notes)
        if problem.case.catalogue != case.catalogue:
            notes.append("The sizes and prices are those stored with the design.")
        if not math.isclose(self.scale, case.scale):
            notes.append(f"The design was made at scale {self.scale:g}, not {case.scale:g}.")
        if isinstance(case.fluid, Gas) and case.fluid.physics != self.physics:
            notes.append(f'The design was made under the gas law "{self.physics}".')
        return replace(problem, case=replace(problem.case, notes=tuple(notes)), given=self.design)

    def result(self, case: Case) -> Result:
        """The whole result. Its design is checked again; its bound is taken on trust."""
        fields = Fields(self.document, self.place)
        states = {name: _state(state) for name, state in fields.objects("scenarios").items()}
        case = case.select(*states) if states else case
        case = case.scaled(self.scale / case.scale)
        method = fields.get("method", str, "auto")
        built = _design(fields) if method == SIMULATION and states else self.design
        problem = replace(
            self.problem(case),
            all_combinations=fields.get("all_combinations", bool, False),
            given=(built or Design()) if fields.get("validation", bool, False) else None,
        )
        if built and (misfit := _misfit(problem, built, states, is_checked=bool(self.design))):
            raise InputError(
                f"{self.place} is not a result for {case.name}: {misfit}. "
                "Load the case with the options that it was solved with."
            )
        cost = problem.cost(self.design) if self.design else None
        notes = fields.texts("notes")
        if self.design and (faults := outcome_faults(problem, Outcome(self.design, states))):
            cost = fields.number("cost", cost)
            warning = (
                f"{FAILS_CHECK}: {faults[0]}. Its values are shown as they were stored. If the "
                "case was loaded with the options that it was solved with, solve it again."
            )
            notes = (warning, *(note for note in notes if not note.startswith(FAILS_CHECK)))
        result = Result(
            problem,
            method,
            self.status,
            cost,
            fields.number("bound", None),
            fields.number("seconds", 0.0),
            self.design,
            states if built else {},
            fields.get("nodes", int, 0),
            notes,
            shortfalls=tuple(map(_shortfall, fields.rows("shortfalls"))),
        )
        own_keys = result.to_dict()
        return replace(result, extras={k: v for k, v in self.document.items() if k not in own_keys})


def _misfit(problem: Problem, design: Design, states: Mapping[str, State], is_checked: bool) -> str:
    """What shows that a design was made for another network or demand, if anything does.

    A result that only breaks a law or a limit may have passed the check of an earlier release.
    """
    case = problem.case
    if faults := design_faults(problem, design):
        return faults[0]
    for scenario in case.scenarios:
        state = states.get(scenario.name)
        if state is None or not state.pressures.keys() >= case.node_by_id.keys():
            return f"it lacks pressures in scenario {scenario.name}"
        if strangers := state.flows.keys() - case.arc_by_id.keys():
            return f"the case lacks {listed(sorted(strangers))}"
        if unbalanced_share(case, scenario, state) > OTHER_DEMAND and is_checked:
            return f"its flows do not meet the demands of scenario {scenario.name}"
    return ""


def read_result(path: str | os.PathLike[str]) -> StoredResult:
    path = Path(path)
    cure = "Write one with `pipeloop solve CASE --out FILE.json`."
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not a JSON result ({error}). {cure}") from None
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f'{path}: this is not a result, for it has no "format". {cure}')
    return _stored(Fields(document, str(path)))


def _stored(fields: Fields) -> StoredResult:
    version = fields.get("format", int)
    if version < 1:
        raise fields.fault("format", "must be 1 or more")
    if version > FORMAT:
        raise InputError(
            f"{fields.place}: the result has format {version}, and this version of pipeloop reads "
            f"up to format {FORMAT}. Update pipeloop."
        )
    status = fields.choice("status", get_args(Status), "feasible")
    design = _design(fields) if status in ("optimal", "feasible") else None
    return StoredResult(
        fields.place,
        fields.choice("task", TASKS, "loop"),
        status,
        design,
        fields.get("max_loops", int, Problem.max_loops),
        fields.get("loops_can_close", bool, len(fields.get("scenarios", dict, {})) > 1),
        _catalogue(fields.inner("catalogue")),
        fields.get("currency", str, ""),
        fields.number("scale", 1.0),
        fields.values,
    )


def _design(fields: Fields) -> Design:
    if fields.values.get("design") is None and fields.values.get("built") is None:
        raise fields.fault("design", "is missing")
    pipes = fields.inner("design")
    segments = {id: tuple(map(_segment, pipes.rows(id))) for id in pipes.values}
    return Design(segments, fields.texts("built"), fields.texts("replaced"))


def _segment(fields: Fields) -> Segment:
    diameters = [fields.as_number("diameters_mm", d) for d in fields.get("diameters_mm", list)]
    return Segment(fields.number("fraction"), tuple(diameters))


def _catalogue(fields: Fields) -> Catalogue | None:
    if not fields.values:
        return None
    rule = fields.choice("rule", RULES)
    sizes = tuple(
        Size(
            row.number("diameter_mm"),
            row.number("cost_per_km"),
            row.number("roughness", None),
            row.number("flow_max", math.inf),
        )
        for row in fields.rows("sizes")
    )
    if any(min(s.diameter_mm, s.cost_per_km) < 0 or (s.roughness or 1) < 0 for s in sizes):
        raise fields.fault("sizes", "must not hold negative numbers")
    if rule != "li-2023" and not any(size.diameter_mm for size in sizes):
        raise fields.fault("sizes", "must hold a diameter")
    return Catalogue(sizes, rule)


def _state(fields: Fields) -> State:
    return State(
        fields.numbers("flows"),
        fields.numbers("pressures_bar") or fields.numbers("heads_m"),
        {id: setting.get("mode", str) for id, setting in fields.objects("settings").items()},
        fields.numbers("free_injections"),
        fields.texts("loops_closed"),
    )


def _shortfall(fields: Fields) -> Shortfall:
    is_gas = "pressure_bar" in fields.values
    keys = ("pressure_bar", "limit_bar", "shortfall_bar")
    keys = keys if is_gas else ("head_m", "limit_m", "shortfall_m")
    return Shortfall(
        fields.get("scenario", str), fields.get("node", str), *map(fields.number, keys)
    )
