"""What a water engineer should know of any result: its worst hour, and what it has assumed."""

from collections.abc import Iterator
from dataclasses import replace
from threading import Event
from typing import Any

from pipeloop.formats import limits
from pipeloop.formats.epanet.origin import Origin, origin_of
from pipeloop.formats.epanet.runs import clock
from pipeloop.network.design import Design
from pipeloop.network.errors import listed
from pipeloop.results.result import Result
from pipeloop.results.text import stated
from pipeloop.results.verdict import NEXT
from pipeloop.waterworks.design_run import AGREEMENT_M, DesignRun

NEW_PIPE_C = 120.0  # any new pipe is at least this smooth
NEW_PIPE_ROUGHNESS_MM = 0.5


def annotated(result: Result, stop: Event | None = None) -> Result:
    """The result with its notes, and for an .inp with the key `whole_run`."""
    notes, extras = [*_on_customers(result), *_on_roughness(result)], dict(result.extras)
    origin, stop = origin_of(result.case), stop or Event()
    design = result.design or result.problem.given
    if origin and design is not None and not stop.is_set():
        whole = DesignRun(origin, result.problem, design, must_stop=stop.is_set)
        extras["whole_run"] = summary = _summary(whole)
        notes += _on_the_run(whole, summary, is_answered=result.design is not None)
    elif (
        origin is None and isinstance(result.case.origin, Origin) and result.case.origin.duration_s
    ):
        notes.append("The case has been changed, so the whole run of its .inp is not checked.")
    return replace(result, notes=tuple(dict.fromkeys([*notes, *result.notes])), extras=extras)


def _summary(whole: DesignRun) -> dict[str, Any]:
    margins = [whole.margin(step) for step in whole.steps]
    worst = min(margins, key=lambda margin: margin.margin_m)
    return {
        "steps": len(margins),
        "failing_steps": sum(
            m.margin_m < -AGREEMENT_M or whole.is_too_fast(m.step) for m in margins
        ),
        "worst_time": clock(worst.step.time_s),
        "worst_node": worst.node,
        "pressure_m": worst.pressure_m,
        "margin_m": worst.margin_m,
        "limit": worst.side,
        "empty_tanks": {id: clock(whole.steps[n].time_s) for id, n in whole.emptied.items()},
    }


def _on_the_run(whole: DesignRun, found: dict[str, Any], is_answered: bool) -> Iterator[str]:
    hours, failing = clock(whole.steps[-1].time_s), found["failing_steps"]
    cure = " Design for every hour with --scenario all." * (found["steps"] > 1)
    worst = f'the worst hour is {found["worst_time"]}, when "{found["worst_node"]}"'
    case, node = whole.case, found["worst_node"]
    if found["margin_m"] < -AGREEMENT_M and (is_answered or found["steps"] > 1):
        amount = stated(case, "drop", -found["margin_m"], digits=4)
        fault = {
            "minimum": f"{amount} below its minimum",
            "maximum": f"{amount} above its maximum",
            "cut off": "cut off from every source",
        }[found["limit"]]
        steps = f"{failing} of {found['steps']} steps fail"
        yield f"Warning: in EPANET's run of {hours} h, {steps}; {worst} is {fault}.{cure}"
    elif found["steps"] > 1 and node:
        head_m = case.node_by_id[node].height_m + found["pressure_m"]
        pressure = stated(case, "pressure", head_m, node, digits=4)
        yield f"Whole run: in EPANET's {hours} h, {worst} has {pressure}."
    fastest = max(whole.steps, key=lambda step: whole.fastest(step)[1])
    if found["steps"] > 1 and whole.is_too_fast(fastest):
        pipe, velocity = whole.fastest(fastest)
        time, speed = clock(fastest.time_s), stated(case, "velocity", velocity, digits=3)
        yield f'Warning: at {time}, pipe "{pipe}" is too fast, with {speed}.{cure}'
    if found["empty_tanks"]:
        tanks = (f'"{id}" at {time}' for id, time in list(found["empty_tanks"].items())[:5])
        yield f"Warning: in EPANET's run, tanks run empty: {', '.join(tanks)}."
    unsettled = [clock(step.time_s) for step in whole.steps if not step.has_converged]
    if whole.run.failure:
        yield f"Warning: not all of the run is checked: {whole.run.failure}."
    elif unsettled:
        yield f"Warning: EPANET does not converge at {listed(unsettled)}."


def _on_customers(result: Result) -> Iterator[str]:
    short = {each.node for each in result.shortfalls if each.pressure < each.limit}
    others = sorted(short - limits.customers(result.case)) if short else []
    if others and not (
        "fire" in result.extras and set(others) <= {*result.extras["fire"]["hydrants"]}
    ):
        yield (
            f"{NEXT}the junctions {listed(others)} are short but have no demand. With "
            "--customers-only, the minimum binds only junctions that have one."
        )


def _on_roughness(result: Result) -> Iterator[str]:
    """A size without a roughness takes that of its pipe, which in a utility's model may be old."""
    problem, case = result.problem, result.case
    if not isinstance(case.origin, Origin) or problem.given is not None:
        return
    if all(size.roughness for size in problem.catalogue.sizes if size.diameter_mm):
        return
    changed = (
        problem.designable if result.status == "infeasible" else (result.design or Design()).pipes
    )
    walls = {p.id: p.roughness or 0.0 for p in case.pipes if p.id in changed and not p.is_unsized}
    if case.friction_depends_on_flow:
        old = {id: mm for id, mm in walls.items() if mm > NEW_PIPE_ROUGHNESS_MM}
        worst, usual = f"up to {max(old.values(), default=0):g} mm", "0.05"
    else:
        old = {id: c for id, c in walls.items() if c < NEW_PIPE_C}
        worst, usual = f"C down to {min(old.values(), default=0):g}", "130"
    if old:
        yield (
            f"Warning: new pipes take the roughness of the old pipes {listed(old)} ({worst}), "
            f'which may oversize them. Give the catalogue a column "roughness", such as {usual}.'
        )
