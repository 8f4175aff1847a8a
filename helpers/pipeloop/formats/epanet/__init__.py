"""EPANET's .inp files: read them, write them, and have EPANET run them."""

from collections.abc import Sequence
from pathlib import Path

from pipeloop.formats.atomic import write_text
from pipeloop.formats.epanet import reader
from pipeloop.formats.epanet.source import Source
from pipeloop.formats.epanet.writer import InpFile
from pipeloop.formats.files import read_text
from pipeloop.network.case import Case
from pipeloop.network.errors import InputError
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result


def read(path: str | Path, scenarios: Sequence[str] = ()) -> Case:
    """The network at the times named: "base" (time zero, the default), "peak", or as "7:00"."""
    return reader.read(Path(path), scenarios)


def write(source: Case | Result, path: str | Path, scenario: str | None = None) -> list[str]:
    """Write a case or a result's design, and return notes on what the file cannot hold.

    Of several scenarios, the one with the most flow is written unless another is named.
    """
    inp = _inp_file(source, scenario)
    write_text(path, inp.text())
    return list(inp.notes())


def heads(source: Case | Result | str | Path, scenario: str | None = None) -> dict[str, float]:
    """Each node's head in m as EPANET itself finds it, for a case, a design or an .inp file."""
    if isinstance(source, str | Path):
        return Source(Path(source).name, read_text(source)).heads()
    inp = _inp_file(source, scenario)
    found = Source(inp.case.name, inp.text()).heads()
    return {id: found[name] for id, name in inp.node_names.of.items()}


def _inp_file(source: Case | Result, name: str | None) -> InpFile:
    case = source if isinstance(source, Case) else source.problem.case
    scenario = case.scenario(name) if name else max(case.scenarios, key=lambda s: s.total)
    if isinstance(source, Case):
        return InpFile(Problem(case, "size"), scenario)
    if source.design is None:
        raise InputError(f"The result is {source.status}, so there is no design to write.")
    return InpFile(source.problem, scenario, source.design, source.states.get(scenario.name))
