"""The paper's models by their methods' names, as they run in the solver's process."""

from collections.abc import Callable

import pyomo.environ as pyo

from pipeloop.models.lenz.discrete import indicator_form, model_a, model_b, model_c, product_form
from pipeloop.models.lenz.scenarios import model_a_ms, model_d_ms, model_e_ms
from pipeloop.models.lenz.split import model_d, model_e
from pipeloop.models.recovery import solve_exact
from pipeloop.models.run import Run
from pipeloop.models.scaled import Scaled
from pipeloop.models.solutions import segments_for as segments_for
from pipeloop.network.outcome import Outcome

Builder = Callable[[Scaled], pyo.ConcreteModel]

MODELS: dict[str, Builder] = {
    "lenz-a": model_a,
    "lenz-b": model_b,
    "lenz-c": model_c,
    "lenz-d": model_d,
    "lenz-e": model_e,
    "lenz-product": product_form,
    "lenz-indicator": indicator_form,
}
# The paper has no such form of the other models. They shut loops by `add_options_in_use`.
MULTI_SCENARIO_MODELS: dict[str, Builder] = {
    "lenz-a": model_a_ms,
    "lenz-d": model_d_ms,
    "lenz-e": model_e_ms,
}


def build(net: Scaled, method: str) -> pyo.ConcreteModel:
    if net.problem.loops_can_close and method in MULTI_SCENARIO_MODELS:
        return MULTI_SCENARIO_MODELS[method](net)
    return MODELS[method](net)


def solve(run: Run, method: str) -> Outcome:
    net = Scaled(run.problem)
    return solve_exact(run, build(net, method), net)
