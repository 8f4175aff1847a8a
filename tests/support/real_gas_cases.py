"""Seeded networks of real gas, from millibars to 100 bar, built around a design that works."""

import random
from dataclasses import replace

from pipeloop.network import (
    Case,
    Catalogue,
    Design,
    Element,
    Gas,
    Node,
    Pipe,
    Problem,
    Scenario,
    Segment,
    Size,
)
from pipeloop.network.units import air_pressure_bar
from pipeloop.simulation import simulation
from pipeloop.verify.check import state_faults

GASES = [
    Gas(physics="real"),
    Gas(physics="real", relative_density=0.0696, hydrogen_share=1.0),
    Gas(physics="real", compressibility=1.0, compressibility_per_bar=-0.0022),
]
# By the feed's gauge pressure: diameters in mm, the longest pipe in km and the highest hill in m.
LEVELS = {
    0.023: ((25, 40, 50), 0.3, 40),  # partly laminar
    0.05: ((50, 80, 100, 150), 0.6, 80),
    4.0: ((80, 100, 150, 200), 5.0, 300),
    100.0: ((400, 500, 600, 800), 80.0, 600),
}


def planted_gas(seed, task="loop", *, nodes=5, cycles=1, velocity=False, station=False):
    """A problem and a design whose state just keeps its limits.

    With `velocity` there is a velocity limit, and with `station` a compressor of limited power.
    """
    rng = random.Random(f"real gas {seed}")
    gas, gauge_bar = rng.choice(GASES), rng.choice(list(LEVELS))
    diameters, longest_km, hill_m = LEVELS[gauge_bar]
    ids = [f"n{number}" for number in range(nodes)]
    ends = [(rng.choice(ids[:number]), ids[number]) for number in range(1, nodes)]
    ends += [rng.sample(ids, 2) for _ in range(cycles)]
    pipes = [
        Pipe(
            f"p{number}",
            *rng.sample(list(pair), 2),
            rng.uniform(0.2, 1) * longest_km,
            rng.choice(diameters),
            rng.choice((0.007, 0.1, 0.5)),
            minor_loss=rng.choice((0.0, 0.0, 0.0, 6.0)),
        )
        for number, pair in enumerate(ends)
    ]
    heights_m = [rng.uniform(0, hill_m) for _ in ids]
    top = gauge_bar + air_pressure_bar(heights_m[0])
    junctions = [Node(id, 0.0, 2 * top, height_m=h) for id, h in zip(ids, heights_m, strict=True)]
    junctions[0] = replace(junctions[0], pressure_min=top, pressure_max=top)
    sizes = [Size(mm, mm**1.3 * rng.uniform(0.9, 1.1)) for mm in sorted(rng.sample(diameters, 2))]
    demands = {id: -rng.uniform(0.1, 1) for id in ids[1:]}
    unit = Scenario("s", demands | {"n0": -sum(demands.values())})
    case = Case(
        f"gas {seed}", gas, tuple(junctions), tuple(pipes), (unit,), (), Catalogue(tuple(sizes))
    )
    chosen = pipes if task == "size" else rng.sample(pipes, max(1, len(pipes) // 2))
    design = Design(
        {
            pipe.id: (
                Segment(rng.random() if task == "split" else 1.0, (rng.choice(sizes).diameter_mm,)),
            )
            for pipe in chosen
        }
    )
    problem = Problem(case, task, max_loops=1)
    problem, state = _loaded(problem, design, loss_bar=gauge_bar * rng.uniform(0.1, 0.3))
    slack = 10 ** rng.uniform(-3, -1.5)
    lowered = [
        replace(node, pressure_min=state.pressures[node.id] - slack * gauge_bar)
        if rng.random() < (0.3 if velocity else 0.8) and node.id != "n0"
        else replace(node, pressure_min=max(node.pressure_min, 0.3 * top))
        for node in junctions
    ]
    case = replace(problem.case, nodes=tuple(lowered))
    if velocity:
        case = replace(case, velocity_max_m_per_s=_fastest(problem, design, state) * (1 + slack))
    problem = replace(problem, case=case)
    assert not (faults := state_faults(problem, design, case.scenarios[0], state)), faults
    if station:
        problem = replace(problem, case=_fed_by_a_compressor(case, rng.uniform(1.1, 1.5), slack))
    return problem, design


def _loaded(problem, design, loss_bar):
    """With the demand at which friction takes about this much pressure, and its state."""
    case = problem.case
    [unit], top = case.scenarios, case.nodes[0].pressure_max
    at_rest = simulation(problem, design, unit.scaled(0.0)).potentials
    wanted = 2 * top / case.fluid.z(top) * loss_bar
    scenario = unit.scaled(case.fluid.flow_at(1.0, case.pipes[0].diameter_mm, top))
    for _ in range(5):
        potentials = simulation(problem, design, scenario).potentials
        scenario = scenario.scaled(
            (wanted / max(at_rest[id] - potentials[id] for id in at_rest)) ** 0.5
        )
    problem = replace(problem, case=replace(case, scenarios=(scenario,)))
    return problem, simulation(problem, design, scenario).state


def _fastest(problem, design, state):
    return max(
        problem.velocity(
            pipe,
            problem.built_as(pipe, design),
            state.flows[pipe.id],
            min(state.pressures[pipe.from_node], state.pressures[pipe.to_node]),
        )
        for pipe in problem.case.pipes
    )


def _fed_by_a_compressor(case, ratio, slack):
    """Its power is just enough for the feed's former pressure, which is then the feed's highest."""
    feed, *others = case.nodes
    [scenario] = case.scenarios
    top, flow = feed.pressure_max, scenario.injections[feed.id]
    power_kw = case.fluid.power_kw(flow, top / ratio, top) * (1 + slack)
    return replace(
        case,
        nodes=(
            replace(feed, pressure_min=0.3 * top),
            *others,
            Node("well", top / ratio, top / ratio, height_m=feed.height_m),
        ),
        elements=(
            Element("c", "compressor", "well", feed.id, ratio_max=2.0, power_max_kw=power_kw),
        ),
        scenarios=(
            replace(scenario, injections=scenario.injections | {feed.id: 0.0, "well": flow}),
        ),
    )
