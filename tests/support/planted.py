"""Seeded networks that are built around a design known to work.

The state comes first, so no solver is involved. Flows on a spanning tree follow from the demands,
and pressures from walking that tree. Every other arc carries what the pressures at its ends allow,
and those ends inject it. The limits are then drawn close around the state.

To cover a new element add a line to `ELEMENTS`, for a new task one to `DESIGNS`, and for a new kind
of limit a function to `LIMITS`.
"""

import random
from dataclasses import replace
from itertools import count
from math import exp, inf, isfinite, log
from typing import NamedTuple

from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.design import Design, Segment, State
from pipeloop.network.elements import Element, Limit, Node, Pipe
from pipeloop.network.fluids import Gas, Water, darcy_weisbach_water
from pipeloop.network.outcome import Outcome
from pipeloop.network.problem import Problem, operated
from pipeloop.verify.certify import outcome_faults

TOP = 70.0  # the pressure at the root, in bar or m
BOUND_TOLERANCE = (
    2e-5  # a design that passes only by the check's tolerance can be this much cheaper
)

# Each is a function of a typical flow.
WATER_ELEMENTS = {
    "short pipe": lambda flow: {"kind": "short_pipe"},
    "valve": lambda flow: {"kind": "valve"},
    "valve with a largest drop": lambda flow: {"kind": "valve", "drop_max_bar": 5.0},
    "fixed loss": lambda flow: {"kind": "resistor", "loss_bar": 2.0},
    "control valve": lambda flow: {"kind": "control_valve", "drop_min_bar": 1.0},
    "control valve without bypass": lambda flow: {
        "kind": "control_valve",
        "modes": ("active", "closed"),
        "outlet_max_bar": 66.0,
    },
}
GAS_ELEMENTS = WATER_ELEMENTS | {
    "drag resistor": lambda flow: {
        "kind": "resistor",
        "drag_factor": 100.0,
        "diameter_mm": 150 * flow**0.5,
    },
    "compressor": lambda flow: {"kind": "compressor", "ratio_max": 1.15},
    "compressor with losses": lambda flow: {
        "kind": "compressor",
        "ratio_max": 1.3,
        "inlet_loss_bar": 0.5,
        "outlet_max_bar": 75.0,
    },
    "reversible compressor": lambda flow: {
        "kind": "compressor",
        "modes": ("active", "reverse"),
        "ratio_min": 1.02,
        "ratio_max": 1.2,
    },
    "compressor with an envelope": lambda flow: {
        "kind": "compressor",
        "envelope": (Limit(3 / flow, -1.0, 1.0, 12.0),),
    },
}
# For water, and beyond the papers' methods.
AUTOMATIC_ELEMENTS = {
    "pump": lambda flow: {"kind": "pump", "curve": ((2 * flow, 6.0),)},
    "pump with many points": lambda flow: {
        "kind": "pump",
        "curve": ((0.0, 9.0), (flow, 8.0), (2 * flow, 5.0), (5 * flow, 1.0)),
        "setting": 0.9,
    },
    "pump of constant power": lambda flow: {"kind": "pump", "power_kw": 40 * flow},
    "reducing valve": lambda flow: {"kind": "pressure_reducing_valve", "setting": 66.0},
    "sustaining valve": lambda flow: {"kind": "pressure_sustaining_valve", "setting": 66.0},
    "breaker valve": lambda flow: {"kind": "pressure_breaker_valve", "setting": 2.0},
    "flow control valve": lambda flow: {"kind": "flow_control_valve", "setting": 0.4 * flow},
    "throttle": lambda flow: {
        "kind": "throttle_valve",
        "setting": 9.0,
        "diameter_mm": 900 * flow**0.5,
    },
    "general purpose valve": lambda flow: {
        "kind": "general_purpose_valve",
        "curve": ((0.0, 0.0), (flow, 2.0), (2 * flow, 3.0), (9 * flow, 30.0)),
    },
}
ELEMENTS = GAS_ELEMENTS | AUTOMATIC_ELEMENTS
# How often a network has each. The second table is beyond the papers' methods.
FEATURES = {
    "heights": 0.3,
    "check valves": 0.2,
    "several scenarios": 0.25,
    "outage": 0.3,
    "uneven demands": 0.3,
    "extreme sizes": 0.25,
    "groups": 0.4,
}
CURVES = {"friction by flow": 0.5, "minor losses": 0.3}  # the first: real gas or Darcy-Weisbach


class Planted(NamedTuple):
    problem: Problem
    design: Design
    states: dict

    @property
    def cost(self):
        return self.problem.cost(self.design)

    @property
    def faults(self):
        return outcome_faults(self.problem, Outcome(self.design, self.states))

    def with_case(self, **changes):
        case = replace(self.problem.case, **changes)
        return self._replace(problem=replace(self.problem, case=case))


class NoState(Exception):  # noqa: N818
    """This draw has no steady state, so another is made."""


def planted(seed, task=None, *, element=None, features=(), nodes=(3, 6), beyond=False):
    """A problem with a working design. What is not asked for is left to the seed.

    The task "validate" gives the design to the problem, so that only the settings are sought.
    With `beyond`, the seed may also choose what the papers' methods refuse.
    """
    rng = random.Random(f"planted {seed}")
    task = task or rng.choice((*TASKS, "renew", "renew") if beyond else TASKS)
    chances = FEATURES | CURVES if beyond else FEATURES
    has = {name for name, chance in chances.items() if rng.random() < chance} | set(features)
    has |= {"several scenarios"} if "outage" in features else set()
    is_gas = rng.random() < 0.6 and element not in AUTOMATIC_ELEMENTS
    is_gas |= element in GAS_ELEMENTS.keys() - WATER_ELEMENTS.keys()
    offered = GAS_ELEMENTS if is_gas else WATER_ELEMENTS | (AUTOMATIC_ELEMENTS if beyond else {})
    kinds = rng.choices(list(offered), k=rng.choice((0, 0, 1, 2)))
    fluid = Gas() if is_gas else Water()
    if "friction by flow" in has:
        fluid = Gas().with_physics("real") if is_gas else darcy_weisbach_water()
    kinds = [element, *kinds[:1]] if element else kinds
    designed_as = rng.choice(TASKS[:4]) if task == "validate" else task
    for attempt in count():
        assert attempt < 1000, f"No state can be planted for {seed=}, {task=}, {kinds=}, {has=}."
        draw = _Draw(rng, fluid, has, rng.randint(*nodes))
        try:
            found = draw.planted(designed_as, kinds)
            break
        except NoState:
            continue
    assert not found.faults, found.faults
    slack = _log_uniform(rng, 1e-4, 1e-2)
    for limit, chance in (LIMITS | FURTHER_LIMITS).items():
        if limit in features or ((beyond or limit in LIMITS) and rng.random() < chance):
            tighter = limit(rng, found, slack)
            found = found if tighter.faults else tighter
    found = found.with_case(name=f"planted {seed}")
    if task == "validate":
        return found._replace(problem=replace(found.problem, given=found.design))
    return found


def wrong_claim(result, known_cost):
    """What a result says that a checked design of this cost refutes, or None."""
    if result.status == "infeasible":
        return "infeasible"
    if result.bound is not None and result.bound > known_cost * (1 + BOUND_TOLERANCE) + 1e-9:
        return f"a bound of {result.bound:.8g} above a design of {known_cost:.8g}"
    return None


def _log_uniform(rng, low, high):
    return exp(rng.uniform(log(low), log(high)))


def _loops(rng, problem, sizes):
    most = problem.max_loops if problem.all_combinations else 1
    return tuple(sorted(rng.choices(sizes, k=rng.randint(1, most))))


# The segments of one pipe that may change.
DESIGNS = {
    "loop": lambda rng, problem, sizes: (
        (Segment(1.0, _loops(rng, problem, sizes)),) if rng.random() < 0.5 else ()
    ),
    "split": lambda rng, problem, sizes: tuple(
        Segment(rng.uniform(0.05, 0.5), _loops(rng, problem, sizes))
        for _ in range(rng.randint(0, 2))
    ),
    "size": lambda rng, problem, sizes: (Segment(1.0, (rng.choice(sizes),)),),
    "candidates": lambda rng, problem, sizes: (),
    "renew": lambda rng, problem, sizes: DESIGNS["loop"](rng, problem, sizes),
}
TASKS = ("loop", "split", "size", "candidates", "loop", "size", "candidates", "validate")


class _Draw:
    """One attempt. Arc k of the tree joins node k + 1 to an earlier one."""

    def __init__(self, rng, fluid, has, node_count):
        self.rng, self.fluid, self.has = rng, fluid, has
        is_gas = fluid.name == "gas"
        self.mm, self.km, self.roughness = (600, 25, 0.05) if is_gas else (300, 0.8, 120.0)
        if not is_gas and fluid.is_darcy_weisbach:
            self.roughness = 0.1
        if "extreme sizes" in has:
            self.mm *= rng.choice((0.08, 5))
        climb = 800 * (is_gas and "heights" in has)
        self.nodes = {
            f"n{v}": Node(f"n{v}", 0.2 * TOP, 1.5 * TOP, height_m=round(climb * rng.random()))
            for v in range(node_count)
        }
        ids = list(self.nodes)
        self.tree = [(rng.choice(ids[:v]), ids[v]) for v in range(1, node_count)]
        self.chords = [tuple(rng.sample(ids, 2)) for _ in range(rng.choice((0, 1, 1, 2, 2)))]
        usual = fluid.resistance(self.km, self.mm, fluid.friction(self.mm, self.roughness))
        self.flow = (0.04 * TOP**fluid.pressure_power / usual) ** (1 / fluid.flow_exponent)

    def planted(self, task, kinds):
        rng = self.rng
        arcs = self.arcs(task, kinds)
        count = rng.randint(2, 3) if "several scenarios" in self.has else 1
        factors = sorted(rng.sample((0.3, 0.5, 0.75, 1.0, 1.2, 1.6), rng.randint(2, 3)))
        sizes = [Size(f * self.mm, round(f**1.4 * rng.uniform(0.8, 1.2), 4)) for f in factors]
        case = Case(
            "planted",
            self.fluid,
            tuple(self.nodes.values()),
            tuple(arc for arc in arcs if isinstance(arc, Pipe)),
            tuple(Scenario(f"s{number}", {}) for number in range(count)),
            tuple(arc for arc in arcs if isinstance(arc, Element)),
            Catalogue(tuple(sizes)),
        )
        problem = Problem(case, task, rng.choice((1, 1, 2)), rng.random() < 0.3)
        design = self.design(problem)
        demands = {id: self.demand() for id in list(self.nodes)[1:]}
        scenarios, states = [], {}
        for scenario in case.scenarios:
            if states and "outage" in self.has and task != "split" and case.pipes:
                scenario = replace(scenario, outages=(rng.choice(case.pipes).id,))
            varied = {id: demand * rng.uniform(0.6, 1.2) for id, demand in demands.items()}
            injections, states[scenario.name] = self.state(problem, design, scenario, varied)
            scenarios.append(replace(scenario, injections=injections))
        return Planted(problem, design, states).with_case(scenarios=tuple(scenarios))

    def demand(self):
        least = 1e-4 if "uneven demands" in self.has else 0.2
        return self.flow * _log_uniform(self.rng, least, 1) * self.rng.choice((1, 1, 1, 0, -1))

    def arcs(self, task, kinds):
        rng, ends = self.rng, self.tree + self.chords
        if task == "candidates":
            self.chords += [rng.choice([*ends, *self.tree]) for _ in range(rng.randint(1, 3))]
            ends = self.tree + self.chords
        if len(kinds) >= len(ends):
            raise NoState
        kind_at = dict(zip(rng.sample(range(len(ends)), len(kinds)), kinds, strict=True))
        arcs = []
        for k, pair in enumerate(ends):
            id, (tail, head) = f"a{k}", rng.sample(pair, 2)
            if k in kind_at:
                details = ELEMENTS[kind_at[k]](self.flow)
                arc = Element(id, from_node=tail, to_node=head, **details)
            else:
                km, mm = self.km * _log_uniform(rng, 0.05, 4), self.mm * rng.uniform(0.6, 1.3)
                arc = Pipe(id, tail, head, km, mm, self.roughness, fixed=rng.random() < 0.15)
                arc = replace(arc, check_valve="check valves" in self.has and rng.random() < 0.4)
                if "minor losses" in self.has:
                    arc = replace(arc, minor_loss=rng.choice((0.0, 5.0, 40.0)))
                if task == "renew":
                    arc = replace(arc, reuse_cost=round(km * rng.uniform(0, 0.8), 4))
            if task == "candidates" and rng.random() < (0.15 if k < len(self.tree) else 0.8):
                group = "g" if "groups" in self.has and rng.random() < 0.6 else None
                arc = replace(arc, build_cost=round(_log_uniform(rng, 1, 100), 3), group=group)
            arcs.append(arc)
        return arcs

    def design(self, problem):
        rng, sizes = self.rng, [size.diameter_mm for size in problem.catalogue.sizes]
        pipes = {
            id: DESIGNS[problem.task](rng, problem, sizes) for id in sorted(problem.designable)
        }
        in_tree = {f"a{k}" for k in range(len(self.tree))}
        candidates = [arc for arc in problem.arcs if arc.build_cost is not None]
        built = [
            a.id for a in candidates if not a.group and (a.id in in_tree or rng.random() < 0.5)
        ]
        built += [rng.choice(members) for members in problem.groups.values()]
        pipes = {id: segments for id, segments in pipes.items() if segments}
        single = [
            id for id in pipes if problem.task == "renew" and len(pipes[id][0].diameters_mm) == 1
        ]
        return Design(pipes, tuple(built), tuple(id for id in single if rng.random() < 0.6))

    def state(self, problem, design, scenario, demands):
        """The scenario's injections, and its state."""
        shut = tuple(
            id
            for id in design.pipes
            if problem.loops_can_close and id not in design.replaced and self.rng.random() < 0.2
        )
        arcs = [problem.case.arc_by_id[f"a{k}"] for k in range(len(self.tree + self.chords))]
        walk = _Walk(self.rng, problem, design, scenario, shut)
        behind = {"n0": 0.0, **demands}
        for parent, child in reversed(self.tree):
            behind[parent] += behind[child]
        for arc, (parent, child) in zip(arcs, self.tree, strict=False):
            walk.along(arc, parent, child, behind[child])
        for arc in arcs[len(self.tree) :]:
            walk.across(arc, self.flow * self.rng.uniform(0.05, 0.5))
        injections = {"n0": behind["n0"]} | {id: -demand for id, demand in demands.items()}
        for arc in arcs[len(self.tree) :]:
            injections[arc.from_node] += walk.flows.get(arc.id, 0.0)
            injections[arc.to_node] -= walk.flows.get(arc.id, 0.0)
        if not any(injections.values()):
            raise NoState
        return injections, State(walk.flows, walk.pressures, walk.settings, {}, shut)


class _Walk:
    """Builds one scenario's state, arc by arc."""

    def __init__(self, rng, problem, design, scenario, shut):
        self.rng, self.problem, self.case, self.design = rng, problem, problem.case, design
        self.options = {
            arc.id: operated(problem, design, scenario, arc, arc.id in shut)
            for arc in problem.conduits
        }
        self.flows, self.pressures, self.settings = {}, {"n0": TOP}, {}

    def exists(self, arc):
        return arc.build_cost is None or arc.id in self.design.built

    def potential(self, id):
        return self.case.potential(self.case.node_by_id[id], self.pressures[id])

    def along(self, arc, parent, child, flow_to_child):
        """An arc of the tree has its flow, and sets the pressure at the child."""
        sign = 1 if arc.from_node == parent else -1
        flow = self.flows[arc.id] = sign * flow_to_child
        if not self.exists(arc):
            raise NoState
        if (option := self.options.get(arc.id)) is None:
            known = self.pressures[parent]
            point = (flow, known, None) if sign == 1 else (flow, None, known)
            pressure = self.set_mode(arc, point, 0.85 * known, 1.15 * known)
        elif isfinite(option.resistance) and option.flow_min <= flow <= option.flow_max:
            potential = self.potential(parent) - sign * self.problem.drop(option, flow)
            pressure = self.case.pressure(self.case.node_by_id[child], potential)
        else:
            raise NoState
        if not 0.3 * TOP < pressure < 1.4 * TOP:
            raise NoState
        self.pressures[child] = pressure

    def across(self, arc, most_flow):
        """Any other arc has its pressures, and takes a flow that fits them."""
        if not self.exists(arc):
            return
        if (option := self.options.get(arc.id)) is None:
            point = (None, self.pressures[arc.from_node], self.pressures[arc.to_node])
            self.flows[arc.id] = self.set_mode(arc, point, -most_flow, most_flow)
        else:
            drop = self.potential(arc.from_node) - self.potential(arc.to_node)
            curve, resistance = self.problem.curve(option), option.resistance
            flow = float(curve.flow(drop / resistance)) if isfinite(resistance) else 0.0
            self.flows[arc.id] = max(flow, option.flow_min)  # a check valve shuts
            if flow > option.flow_max:
                raise NoState

    def set_mode(self, element, point, low, high):
        """Choose a mode, and a value for the one unknown of (flow, inlet, outlet)."""
        modes = self.problem.modes[element.id]
        for mode in self.rng.sample(modes, len(modes)):
            least, most = _allowed(mode, point)
            if max(least, low) <= min(most, high):
                self.settings[element.id] = mode.name
                least, most = max(least, low), min(most, high)
                return self.rng.choice((least, most, *[self.rng.uniform(least, most)] * 4))
        raise NoState


def _allowed(mode, point):
    """The interval that a mode leaves to the unknown of a point."""
    least, most = -inf, inf
    flow_limits = Limit(1.0, 0.0, 0.0, mode.flow_max), Limit(-1.0, 0.0, 0.0, -mode.flow_min)
    for *factors, bound in (*flow_limits, *mode.limits):
        room = bound - sum(f * x for f, x in zip(factors, point, strict=True) if x is not None)
        factor = factors[point.index(None)]
        if factor > 0:
            most = min(most, room / factor)
        elif factor < 0:
            least = max(least, room / factor)
        elif room < 0:
            return inf, -inf
    return least, most


def pressure_limits(rng, found, slack):
    """Floors, and some ceilings, just beyond the state. The root may be held at its pressure."""
    floors, ceilings = rng.choice((0.4, 1)), rng.choice((0, 0.3, 1))
    gives = {
        node.id: (
            slack if rng.random() < floors else 0.5,
            slack if rng.random() < ceilings else 0.2,
        )
        for node in found.problem.case.nodes
    }
    gives["n0"] = rng.choice(((0, 0), (0.5, 0), (slack, slack)))

    def limits(scenario):
        pressures = found.states[scenario.name].pressures
        return {v: (p * (1 - gives[v][0]), p * (1 + gives[v][1])) for v, p in pressures.items()}

    scenarios = found.problem.case.scenarios
    return found.with_case(
        scenarios=tuple(replace(s, pressure_limits=limits(s)) for s in scenarios)
    )


def free_injections(rng, found, slack):
    """Two nodes may choose their injection, from a range around the planted one."""
    free = rng.sample([node.id for node in found.problem.case.nodes], 2)
    scenarios, states = [], {}
    for scenario in found.problem.case.scenarios:
        width = rng.choice((slack, 0.2, 1)) * scenario.total
        ranges = {id: (-width * rng.random(), width * rng.random()) for id in free}
        scenarios.append(replace(scenario, free=ranges))
        chosen = dict.fromkeys(free, 0.0)
        states[scenario.name] = replace(found.states[scenario.name], injections=chosen)
    return found._replace(states=states).with_case(scenarios=tuple(scenarios))


def flow_limits(rng, found, slack):
    case = found.problem.case
    give = slack * max(scenario.total for scenario in case.scenarios)

    def limited(arc):
        flows = [state.flows.get(arc.id, 0.0) for state in found.states.values()]
        flows += [0.0] * (rng.random() < 0.7)
        tight = replace(arc, flow_min=min(flows) - give, flow_max=max(flows) + give)
        return tight if rng.random() < 0.4 else arc

    pipes, elements = (tuple(map(limited, arcs)) for arcs in (case.pipes, case.elements))
    return found.with_case(pipes=pipes, elements=elements)


def _tightest(cases):
    """The first of ever looser variants that the state keeps."""
    return next((found for found in cases if not found.faults), None)


def velocity_limit(rng, found, slack, fluid="water"):
    limits = (0.2 * 1.3**step for step in range(30) if found.problem.case.fluid.name == fluid)
    return _tightest(found.with_case(velocity_max_m_per_s=limit) for limit in limits) or found


def gas_velocity_limit(rng, found, slack):
    return velocity_limit(rng, found, slack, "gas")


def power_limits(rng, found, slack):
    def limited(power_kw):
        elements = found.problem.case.elements
        changed = (replace(e, power_kw=power_kw) if e.kind == "compressor" else e for e in elements)
        return found.with_case(elements=tuple(changed))

    return _tightest(limited(0.01 * 1.5**step) for step in range(50)) or found


def emitter(rng, found, slack):
    """One node's outflow follows its pressure, in place of that much of its demand."""
    case = found.problem.case
    node, least = rng.choice(case.nodes), min(scenario.total for scenario in case.scenarios)
    if case.fluid.name != "water" or any(node.id in s.free for s in case.scenarios):
        return found
    coefficient, scenarios, states = 0.2 * least / TOP**0.5, [], {}
    for scenario in case.scenarios:
        state = found.states[scenario.name]
        outflow = coefficient * state.pressures[node.id] ** 0.5
        injections = {**scenario.injections, node.id: scenario.injections[node.id] + outflow}
        scenarios.append(replace(scenario, injections=injections))
        states[scenario.name] = replace(state, injections={**state.injections, node.id: -outflow})
    nodes = tuple(
        replace(n, emitter_coefficient=coefficient) if n is node else n for n in case.nodes
    )
    return found._replace(states=states).with_case(nodes=nodes, scenarios=tuple(scenarios))


# How often each is tried. One that the planted state would break is left out.
LIMITS = {pressure_limits: 1.0, free_injections: 0.25, flow_limits: 0.25, velocity_limit: 0.25}
FURTHER_LIMITS = {gas_velocity_limit: 0.25, power_limits: 0.4, emitter: 0.2}  # beyond the papers
