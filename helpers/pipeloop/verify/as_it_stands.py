"""The state of a network with a given design, whatever its limits."""

import math
import time
from dataclasses import replace

from pipeloop.network.design import Design
from pipeloop.network.outcome import Outcome, Settings
from pipeloop.network.problem import Problem
from pipeloop.results.result import Result
from pipeloop.results.verdict import SIMULATION
from pipeloop.simulation.newton import Simulator
from pipeloop.verify.certify import certify, outcome_faults
from pipeloop.verify.easing import Search
from pipeloop.verify.shortfall import explained, has_settings

SEARCHED = "No settings are given for some valves, stations or sources, so they were searched for."
BYPASSED = "No settings were found in time. Every valve is shown open, and every station bypassed."
UNSETTLED = (
    "Warning: no state was found that obeys every law, as when a valve keeps water or gas from a "
    "customer. The values are those of the last attempt."
)


def simulated(problem: Problem, settings: Settings, search: Search) -> Result:
    """A state for each scenario. `search` is called only where simulating cannot decide."""
    started = time.perf_counter()
    design, scenarios = problem.given or Design(), problem.case.scenarios
    simulators = {scenario.name: Simulator(problem, scenario) for scenario in scenarios}
    states = {name: simulator.run(design).state for name, simulator in simulators.items()}
    outcome = Outcome(design, states, seconds=time.perf_counter() - started)
    if not outcome_faults(problem, outcome):
        return certify(problem, outcome, SIMULATION)

    may_shut_loops = problem.loops_can_close and design.pipes
    is_open = may_shut_loops or any(has_settings(problem, scenario) for scenario in scenarios)
    if is_open or not all(simulator.converged for simulator in simulators.values()):
        found = search(problem, settings)
        notes = [SEARCHED] if is_open else [] if found.design else [UNSETTLED]
        result = replace(found, method=SIMULATION, notes=(*notes, *found.notes))
    else:
        result = certify(problem, Outcome(bound=math.inf, seconds=outcome.seconds), SIMULATION)
    if result.status == "unknown":
        return replace(result, states=states, notes=(*[BYPASSED] * bool(is_open), *result.notes))
    return explained(result, settings, search) if result.status == "infeasible" else result
