"""The arrays that the kernels share.

Every scenario has its own copy of the nodes and links; a copy of a link is an *arc*. With several
scenarios, each link with a choice also has a first-stage *decision*: one more list of options,
after the arcs', that says what is built.
"""

from typing import NamedTuple

from pipeloop.engine.jit import Floats, Indices, Ints, Records, copied, record
from pipeloop.engine.laws.tables import Laws

LOW, HIGH = 0, 1  # the ends of an interval

# An arc's ends, its rows in the LP, and its decision. What it lacks is −1.
ARC = record(
    tail=int,
    head=int,
    drop_row=int,
    inlet_row=int,  # only a control has one
    group_row=int,
    cost_row=int,
    energy_row=int,
    decision=int,
    reference=float,  # the flow from which its energy counts
)

PIPE, ABSENT, SHUT, MODE = range(4)  # the kinds of option; `SHUT` is a closed check valve

OPTION = record(
    kind=int,
    fixed=float,  # g₀, c₀, s₁ and s₂ of `pieces`
    base_cost=float,
    slope_1=float,
    slope_2=float,
    label=int,  # names the piece in every scenario
    loops=int,  # bit i is set if member i is looped and may be shut
    built=int,  # candidates of the link's group
    first_limit=int,  # a mode's rows of `Model.limits`
    last_limit=int,
    curve=int,  # its table, or `NO_CURVE` for the power law
    resistance=float,  # the factor on that table
    capacity=float,  # see `Member`
    one_way=int,
    shutoff=float,  # a closed check valve holds while one_way · (drop − shutoff) ≤ 0
    blends=bool,  # it may be mixed with the arc's other options along the pipe's length
)

# flow · x + inlet · p_in + outlet · p_out ≤ bound. For the other fields see `PowerRow`.
LIMIT = record(
    flow=float,
    inlet=float,
    outlet=float,
    bound=float,
    ratio_curve=int,
    z_curve=int,
    discharge_loss=float,
)

# What a domain still allows of an option. It is gone once its flow interval is empty.
BOUNDS = record(
    flow_min=float,
    flow_max=float,
    g1_min=float,
    g1_max=float,
    g2_min=float,
    g2_max=float,
    in_lp=bool,
)


class Model(NamedTuple):
    """What stays the same throughout a search."""

    alpha: float
    power: int
    weight: Floats
    arcs: Records
    balance_row: Ints  # by node; an arc's weights add up to one in the row with its own number
    node_start: Ints
    node_arcs: Ints
    station: Ints  # by node: its cluster of controls, or −1
    options: Records
    limits: Records
    laws: Laws
    decision_arcs: Ints  # [decision, scenario]
    form_start: Ints  # by label: the labels that a built piece can be run as
    forms: Ints


class FixedColumns(NamedTuple):
    """The columns that every LP has: potentials, free supplies, decisions' costs, slacks."""

    start: Indices
    indices: Indices
    value: Floats
    rhs: Floats
    free_nodes: Ints
    free_energy_row: Ints
    free_reference: Floats
    energy_rows: int  # these come last, and so do their slacks


class Domain(NamedTuple):
    """What is still possible in a search node. Its rows are grouped by arc, then by decision."""

    potential: Floats  # [node, LOW or HIGH]
    supply: Floats
    start: Ints
    ids: Ints  # each row's place in `Model.options`
    bounds: Records

    def copy(self) -> "Domain":
        rows = self.start[-1]
        return Domain(
            self.potential.copy(),
            self.supply.copy(),
            self.start.copy(),
            self.ids[:rows].copy(),
            copied(self.bounds[:rows]),
        )
