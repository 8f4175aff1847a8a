"""The papers' models in Pyomo, to read, to extend and to solve. See docs/modelling.md.

A model is a function from the data of a case, `net`, to a Pyomo model. `pipeloop.solve` takes
such a function as its method.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import pyomo.environ as pyo

from pipeloop import api, models
from pipeloop.models import choices
from pipeloop.models.blocks import network_model
from pipeloop.models.borraz import formulations as borraz
from pipeloop.models.borraz import piecewise
from pipeloop.models.borraz.cuts import add_integer_cuts
from pipeloop.models.borraz.formulations import add_mccormick
from pipeloop.models.borraz.methods import recover_from_pool
from pipeloop.models.borraz.piecewise import add_chords
from pipeloop.models.choices import SCIP_PARAMETERS
from pipeloop.models.cip import signpower
from pipeloop.models.humpola import model as humpola
from pipeloop.models.humpola.cut import capacity_cut, cut_off, smallest_zeta, tau
from pipeloop.models.humpola.graph import ExtendedGraph
from pipeloop.models.humpola.leaf import kkt_point
from pipeloop.models.humpola.search import LeafHandler
from pipeloop.models.lenz import discrete, scenarios, split
from pipeloop.models.lenz.examples import braess_network, parallel_pipes, ring_network, single_pipe
from pipeloop.models.lenz.relaxations import Relaxation
from pipeloop.models.li import formulations as li
from pipeloop.models.li.convex import least_friction_flows
from pipeloop.models.li.decomposition import Decomposition, next_budget
from pipeloop.models.li.masters import least_friction_model
from pipeloop.models.scaled import Scaled
from pipeloop.models.scip import solve_model
from pipeloop.models.solutions import design_from, read_design, read_states, segments_for
from pipeloop.network import Case, Pipe, Problem, arguments
from pipeloop.network.errors import UnsupportedError

# fmt: off
__all__ = [
    # The data, and solving a model without the check
    "Scaled", "network", "signpower", "solve_model", "SCIP_PARAMETERS",
    "design_from", "read_design", "read_states", "segments_for",
    # Models without a pipe law, and small networks
    "network_model", "choice_model", "direction_model",
    "braess_network", "parallel_pipes", "ring_network", "single_pipe",
    # Lenz and Becker (2021)
    "model_a", "model_b", "model_c", "model_d", "model_e", "product_form", "indicator_form",
    "model_a_ms", "model_d_ms", "model_e_ms", "Relaxation",
    # Borraz-Sánchez et al. (2016)
    "minlp_model", "misocp_model", "piecewise_model",
    "add_chords", "add_integer_cuts", "add_mccormick", "recover_from_pool",
    # Li, Dey and Sahinidis (2023)
    "big_m_model", "nonlinear_model", "cone_model", "least_friction_model",
    "least_friction_flows", "Decomposition", "next_budget",
    # Humpola and Fügenschuh (2013)
    "topology_model", "ExtendedGraph", "LeafHandler", "kkt_point",
    "capacity_cut", "cut_off", "smallest_zeta", "tau",
]
# fmt: on

Model = Callable[..., pyo.ConcreteModel]


def network(
    case: Case | str,
    task: str = "loop",
    *,
    max_loops: int = 3,
    all_combinations: bool = False,
    scaled: bool = True,
    **load_options: Any,
) -> Scaled:
    """The data that `solve` hands to a model. With `scaled=False` it is in the case's own units."""
    problem = Problem(
        models.as_modelled(api.load(case, **load_options)),
        arguments.text("task", task),
        arguments.whole("max_loops", max_loops),
        arguments.flag("all_combinations", all_combinations),
    )
    if reason := models.refusal(problem, network_model):
        raise UnsupportedError(f"A Pyomo model cannot stand for this case: {reason}.")
    return Scaled(problem, arguments.flag("scaled", scaled))


def _extendable(
    build: Model, tasks: tuple[str, ...] = models.WHOLE_PIPE_TASKS, several: Model | None = None
) -> Model:
    """A paper's model with the terms in the case's units. `several` is its form for scenarios."""

    @wraps(build)
    def model(net: Scaled, *more: Any, **options: Any) -> pyo.ConcreteModel:
        arguments.instance("net", net, Scaled, "`modelling.network(case)` makes one.")
        problem, reason = net.problem, models.task_refusal(net.problem, tasks)
        if reason := reason or (None if several else models.scenario_refusal(problem)):
            raise UnsupportedError(f"{build.__name__} cannot take this case: {reason}.")
        m = (several if several and problem.loops_can_close else build)(net, *more, **options)
        _add_case_units(m, net)
        return m

    return model


def _add_case_units(m: pyo.ConcreteModel, net: Scaled) -> None:
    m.spent = pyo.Expression(expr=net.cost_unit * m.cost.expr)
    m.flow_rate = pyo.Expression(
        m.scenarios, m.arcs, rule=lambda m, *key: net.flow_unit * m.flow[key]
    )

    @m.Expression(m.scenarios, m.nodes)
    def node_pressure(m: Any, s: str, v: str) -> Any:
        level = m.potential[s, v] / net.height_weight(v)
        return net.pressure_unit * (pyo.sqrt(level) if net.is_gas else level)

    m.is_changed = pyo.Var(m.arcs, domain=pyo.Binary)

    @m.Constraint(m.arcs)
    def marks_a_change(m: Any, a: str) -> Any:
        if a in net.build_costs:
            return m.is_changed[a] == m.build[a]
        if a not in net.problem.designable:
            return m.is_changed[a] == 0
        if not hasattr(m, "choose"):  # Model E
            return m.y[a].ub - m.y[a] <= (m.y[a].ub - m.y[a].lb) * m.is_changed[a]
        share = sum(m.choose[a, i] for i in choices.places(net, a) if _changes(net, a, i))
        return m.is_changed[a] >= share if net.problem.task == "split" else m.is_changed[a] == share


def _changes(net: Scaled, a: str, i: int) -> bool:
    pipe, diameters_mm = net.problem.case.arc_by_id[a], net.options[a][i].diameters_mm
    assert isinstance(pipe, Pipe)
    as_it_is = (0.0 if pipe.is_unsized else pipe.diameter_mm,) if net.problem.task == "size" else ()
    return diameters_mm != as_it_is


@wraps(humpola.topology_model)
def _topology_model(net: Scaled) -> pyo.ConcreteModel:
    return humpola.topology_model(ExtendedGraph(net))


_SPLIT = ("split",)
choice_model = _extendable(choices.choice_model, several=choices.choice_model)
model_a = _extendable(discrete.model_a, several=scenarios.model_a_ms)
model_b = _extendable(discrete.model_b, several=discrete.model_b)
model_c = _extendable(discrete.model_c, several=discrete.model_c)
model_d = _extendable(split.model_d, _SPLIT, scenarios.model_d_ms)
model_e = _extendable(split.model_e, _SPLIT, scenarios.model_e_ms)
product_form = _extendable(discrete.product_form, several=discrete.product_form)
indicator_form = _extendable(discrete.indicator_form, several=discrete.indicator_form)
model_a_ms = _extendable(scenarios.model_a_ms, ("loop",), scenarios.model_a_ms)
model_d_ms = _extendable(scenarios.model_d_ms, _SPLIT, scenarios.model_d_ms)
model_e_ms = _extendable(scenarios.model_e_ms, _SPLIT, scenarios.model_e_ms)
direction_model = _extendable(borraz.direction_model)
minlp_model = _extendable(borraz.minlp_model)
misocp_model = _extendable(borraz.misocp_model)
piecewise_model = _extendable(piecewise.piecewise_model)
big_m_model = _extendable(li.big_m_model)
nonlinear_model = _extendable(li.nonlinear_model)
cone_model = _extendable(li.cone_model)
topology_model = _extendable(_topology_model)
