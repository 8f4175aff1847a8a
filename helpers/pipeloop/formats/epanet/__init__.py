"""EPANET's .inp files: read them, write them, and have EPANET run them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pipeloop.formats.atomic import write_bytes
from pipeloop.formats.epanet import reader, runs
from pipeloop.formats.epanet.design_file import with_design
from pipeloop.formats.epanet.origin import Origin, origin_of
from pipeloop.formats.epanet.source import Source
from pipeloop.formats.epanet.writer import InpFile
from pipeloop.formats.files import read_bytes
from pipeloop.network.case import Case
from pipeloop.network.design import Design
from pipeloop.network.errors import InputError
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result


def read(path: str | Path, scenarios: Sequence[str] = ()) -> Case:
    """The network at the times named: "base" (time zero, the default), "peak", "7:00" or "all"."""
    return reader.read(Path(path), scenarios)


def write(source: Case | Result, path: str | Path, scenario: str | None = None) -> list[str]:
    """Write a case or a result's design, and return notes on what the file cannot hold.

    A design for an .inp is laid into that file's own text. Otherwise, or if a scenario is named,
    a new file holds one scenario: by default the one with the most flow.
    """
    case = source if isinstance(source, Case) else source.case
    origin = None if scenario else origin_of(case)
    if origin and isinstance(source, Result):
        write_bytes(path, with_design(origin, source.problem, _design(source)).data)
        return list(_notes_on_own_file(origin, case))
    if origin and (origin.is_whole_run or not any(origin.times_s.values())):
        write_bytes(path, with_design(origin, Problem(case), Design()).data)
        return list(_notes_on_own_file(origin, case))
    inp = _inp_file(source, scenario)
    write_bytes(path, inp.source().data)
    notes = list(inp.notes())
    if isinstance(case.origin, Origin):
        cause = "It is one snapshot" if origin or scenario else "The case has been changed"
        lost = f"patterns, controls and comments of {case.origin.source.name}"
        notes.append(f"{cause}, so the file is a new one, without the {lost}.")
    return notes


def heads(source: Case | Result | str | Path, scenario: str | None = None) -> dict[str, float]:
    """Each node's head in m as EPANET itself finds it, for a case, a design or an .inp file."""
    if isinstance(source, str | Path):
        return runs.heads(Source.of(read_bytes(source), Path(source).name))
    inp = _inp_file(source, scenario)
    found = runs.heads(inp.source())
    return {id: found[name] for id, name in inp.node_names.of.items()}


def _design(result: Result) -> Design:
    if result.design is None:
        raise InputError(f"The result is {result.status}, so there is no design to write.")
    return result.design


def _inp_file(source: Case | Result, name: str | None) -> InpFile:
    case = source if isinstance(source, Case) else source.case
    scenario = case.scenario(name) if name else max(case.scenarios, key=lambda s: s.total)
    if isinstance(source, Case):
        return InpFile(Problem(case, "size"), scenario)
    return InpFile(source.problem, scenario, _design(source), source.states.get(scenario.name))


def _notes_on_own_file(origin: Origin, case: Case) -> Iterator[str]:
    yield "An .inp holds no prices and no limits on heads, flows or velocities."
    if case.scale != 1:
        yield f"A new line in [OPTIONS] multiplies the demands by {case.scale:g}, as in the case."
    if origin.source.old_pumps:
        yield "The file keeps its pump lines from EPANET 1, so open it in EPANET 2.2 or earlier."
