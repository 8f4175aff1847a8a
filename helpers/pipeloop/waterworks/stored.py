"""The case of a stored result, with the scenarios that its search made."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pipeloop.formats.epanet.demands import seconds_of
from pipeloop.formats.epanet.origin import as_snapshot
from pipeloop.formats.json_fields import Fields
from pipeloop.network.case import Case, Scenario
from pipeloop.network.design import Design
from pipeloop.network.problem import Problem
from pipeloop.waterworks.fire import fire_of
from pipeloop.waterworks.requirements import Requirements, Trial


def names_to_load(document: Mapping[str, Any]) -> list[str]:
    """The scenarios with which the case was loaded."""
    fields = Fields(document, "The result")
    return list(fields.inner("requirements").texts("loaded") or fields.objects("scenarios"))


def restored(problem: Problem, design: Design | None, document: Mapping[str, Any]) -> Case:
    """With the result's fires, and with the snapshots of its own design."""
    fields = Fields(document, "The result")
    stored, options, fire = fields.inner("requirements"), fields.inner("fire"), None
    if not stored.texts("scenarios"):
        return problem.case
    if options.values:
        limits = options.number("flow_l_per_s"), options.number("pressure_m")
        fire = fire_of(problem.case, *limits, options.texts("hydrants"))
    needs, fires = Requirements(problem, fire), options.inner("scenarios")
    trial = Trial(needs, design or Design()) if stored.get("own_run", bool, False) else None

    def scenario(name: str) -> Scenario:
        if fire and len(fires.texts(name)) == 2:
            base, hydrant = fires.texts(name)
            return replace(needs.with_fire(scenario(base), hydrant), name=name)
        time_s = needs.times_s.get(name, seconds_of(name))
        if trial and trial.whole and time_s is not None and (step := trial.whole.run.at(time_s)):
            return trial.snapshot(name, step)
        found = problem.case.scenario(name)
        return as_snapshot(problem.case, found) if needs.origin else found

    return needs.problem_with([scenario(name) for name in stored.texts("scenarios")]).case
