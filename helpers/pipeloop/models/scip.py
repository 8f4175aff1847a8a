"""SCIP, given a Pyomo model."""

import ctypes
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from math import copysign, inf
from pathlib import Path
from threading import Event, Thread
from typing import Any, NamedTuple

import pyomo.environ as pyo
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE

from pipeloop.models.child import CHILD_FOLDER, POLL_S, SolverCrash, call_in_child
from pipeloop.models.cip import CipText
from pipeloop.models.run import Run
from pipeloop.network import arguments
from pipeloop.network.errors import InputError

PROVEN = ("optimal", "gaplimit", "infeasible")
SAFE_PARAMETERS: dict[str, Any] = {
    "misc/catchctrlc": False,
    # SCIP 10 multiplies out r · (c − x)² ≤ 0, which an unbuilt pipe leaves after presolve. Its
    # bound tightening can then miss the double root, and so cut off an optimum.
    "expr/pow/expandmaxexponent": 1,
    "nlhdlr/quadratic/enabled": False,
    # SCIP widens nonlinear rows before it propagates them, by default by 1e-9. That is also the
    # difference that it ignores between numbers near one, and our potentials reach 100. Presolve
    # then turns the margin into a binary's coefficient, as in π − 2e-9 · z ≥ c, and fixes z by an
    # ignored difference. So the margin must exceed what is ignored.
    "constraints/nonlinear/conssiderelaxamount": 1e-7,
    # It widens bounds too, but by default not across zero or a whole number, where ours often lie.
    "constraints/nonlinear/varboundrelax": "b",
}
LONGEST_S = 1e20  # SCIP's infinity
INSIDE_THE_GAP = 0.99  # since a checked design's cost differs from SCIP's by its tolerance


class Scip:
    """A Pyomo model inside SCIP, in this process. Values are in the model's own units.

    `solver` is the PySCIPOpt model, for parameters and callbacks.
    """

    def __init__(self, model: pyo.Block, parameters: Mapping[str, Any] | None = None) -> None:
        cip = CipText(model)
        self.solver = _read(cip.text, parameters or {})
        by_name = {var.name: var for var in self.solver.getVars()}
        self._variables = {id(var): (var, by_name[name]) for var, name in cip.names.items()}
        self._on_solution: Callable[[], None] | None = None
        self._on_node: Callable[[], None] | None = None
        self._failure: Exception | None = None
        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODESOLVED]
        self.solver.attachEventHandlerCallback(self._on_event, events)

    def __enter__(self) -> "Scip":
        return self

    def __exit__(self, *_: object) -> None:
        """Give SCIP's memory back now, not when Python next collects cycles."""
        self.solver.freeProb()

    def variable(self, var: Any) -> pyscipopt.Variable:
        """SCIP's twin of a Pyomo variable."""
        return self._variables[id(var)][1]

    @property
    def bound(self) -> float:
        """The proven lower bound; `inf` if the model is infeasible."""
        return _bound(self.solver)

    def load(self, solution: Any = None) -> None:
        """Copy a solution, by default the best, into the Pyomo variables."""
        solution = self.solver.getBestSol() if solution is None else solution
        for var, twin in self._variables.values():
            if not var.fixed:
                var.set_value(self.solver.getSolVal(solution, twin), skip_validation=True)

    def solutions(self) -> Iterator[float]:
        """Load each solution of the pool in turn, best first, and yield its objective value."""
        for solution in self.solver.getSols():
            self.load(solution)
            yield self.solver.getSolObjVal(solution)

    def optimize(
        self,
        run: Run,
        time_limit_s: float = inf,
        gap: float | None = None,
        on_solution: Callable[[], None] | None = None,
        cost_unit: float | None = None,
    ) -> str:
        """Solve within the run's remaining time, and return SCIP's status.

        `on_solution` is called with each new best solution loaded. Give `cost_unit` if the model's
        bound holds for the whole problem: the run then takes it over.
        """
        solver = self.solver
        nodes_before = run.nodes - self._node_count()

        def update() -> None:
            run.nodes = nodes_before + self._node_count()
            if cost_unit is not None:
                run.prove(self.bound * cost_unit)
            run.report()

        def on_node() -> None:
            if self.bound < inf:  # the last node's bound is infinite even if it held the optimum
                update()

        self._on_solution, self._on_node = on_solution, on_node
        allowed_s = solver.getSolvingTime() + min(time_limit_s, run.remaining_s())
        solver.setParam("limits/time", min(allowed_s, LONGEST_S))
        solver.setParam("limits/gap", run.settings.gap if gap is None else gap)
        finished = Event()
        watcher = Thread(target=self._interrupt_on, args=(run.settings.stop, finished), daemon=True)
        watcher.start()
        try:
            _optimize(solver)
        finally:
            finished.set()
            watcher.join()
        if self._failure is not None:
            raise self._failure
        update()
        return solver.getStatus()

    def _node_count(self) -> int:
        started = self.solver.getStage() > pyscipopt.SCIP_STAGE.PROBLEM
        return self.solver.getNTotalNodes() if started else 0

    def _interrupt_on(self, stop: Event, finished: Event) -> None:
        while not finished.wait(POLL_S):
            if stop.is_set() and self.solver.getStage() in _INTERRUPTIBLE:
                self.solver.interruptSolve()

    def _on_event(self, solver: pyscipopt.Model, event: Any) -> None:
        try:
            if event.getType() != SCIP_EVENTTYPE.BESTSOLFOUND:
                if self._on_node is not None:
                    self._on_node()
            elif self._on_solution is not None:
                self.load()
                self._on_solution()
        except Exception as error:  # SCIP would print it and carry on
            self._failure = error
            solver.interruptSolve()


_INTERRUPTIBLE = (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING)


class Answer(NamedTuple):
    status: str  # SCIP's: "optimal", "gaplimit", "infeasible", "timelimit", "nodelimit", ...
    objective: float | None
    bound: float
    nodes: int


def solve_model(
    model: pyo.Block,
    time_limit_s: float = 60.0,
    gap: float = 1e-6,
    parameters: Mapping[str, Any] | None = None,
) -> Answer:
    """Solve any Pyomo model in the child process, and load its best solution, unchecked."""
    arguments.instance("model", model, pyo.Block, "Build it with Pyomo's ConcreteModel.")
    time_limit_s = arguments.number("time_limit_s", time_limit_s, at_least=0, infinite=True)
    gap = arguments.number("gap", gap, at_least=0)
    cip = CipText(model)
    limits = {"limits/time": min(time_limit_s, LONGEST_S), "limits/gap": gap}
    answer, values = call_in_child(_solve_text, cip.text, {**limits, **(parameters or {})})
    for var, name in cip.names.items():
        if values and not var.fixed:
            var.set_value(values[name], skip_validation=True)
    return answer


def _solve_text(text: str, parameters: Mapping[str, Any]) -> tuple[Answer, dict[str, float]]:
    solver = _read(text, parameters)
    _optimize(solver)
    found = solver.getNSols() > 0
    values = {var.name: solver.getVal(var) for var in solver.getVars()} if found else {}
    objective = solver.getObjVal() if found else None
    return Answer(solver.getStatus(), objective, _bound(solver), solver.getNTotalNodes()), values


def _optimize(solver: pyscipopt.Model) -> None:
    try:
        solver.optimizeNogil()
    except Exception as error:  # PySCIPOpt has no error class of its own
        raise SolverCrash(f"SCIP gave up ({error}). Try another method.") from error


def _bound(solver: pyscipopt.Model) -> float:
    if solver.getStatus() in ("unbounded", "inforunbd"):
        return -inf
    bound = solver.getDualbound()
    return copysign(inf, bound) if solver.isInfinity(abs(bound)) else bound


def _read(text: str, parameters: Mapping[str, Any]) -> pyscipopt.Model:
    solver = pyscipopt.Model()
    solver.hideOutput()
    # On Windows, SCIP cannot open a path with accents, so this file goes by its bare name.
    options = Path("ipopt.opt") if Path.cwd() == CHILD_FOLDER else CHILD_FOLDER / "ipopt.opt"
    solver.setParams({**SAFE_PARAMETERS, "nlpi/ipopt/optfile": str(options), **parameters})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(_plain_name(folder), "model.cip")
        path.write_text(text, encoding="utf-8", newline="\n")
        solver.readProblem(str(path))
    return solver


def _plain_name(folder: str) -> str:
    """On Windows, the short name in ASCII that the disk keeps for a folder with accents."""
    if sys.platform != "win32" or folder.isascii():
        return folder
    short = ctypes.create_unicode_buffer(32768)
    ctypes.windll.kernel32.GetShortPathNameW(folder, short, len(short))
    if not (short.value and short.value.isascii()):
        raise InputError(
            f"SCIP cannot open files in {Path(folder).parent}, because of the letters in that "
            r"name. Set the variable TMP to a plain folder, such as C:\Temp."
        )
    return short.value
