"""Seeded small meshed networks, few enough in designs for brute force."""

import random
from dataclasses import replace
from itertools import combinations

from pipeloop.network.case import Case, Scenario
from pipeloop.network.catalogue import Catalogue, Size
from pipeloop.network.design import Design
from pipeloop.network.elements import Node, Pipe
from pipeloop.network.fluids import Gas, Water
from pipeloop.network.problem import Problem
from pipeloop.simulation.newton import simulation

FLUIDS = {"gas": Gas(), "water": Water()}
DIAMETERS_MM = {"gas": (400, 500, 600, 700, 800), "water": (200, 250, 300, 350, 400)}
LENGTHS_KM = {"gas": (10, 80), "water": (0.5, 3)}
ROUGHNESS = {"gas": 0.05, "water": 120.0}
HIGHEST, LOWEST = 70.0, 40.0  # bar, or m of head


def random_case(
    seed,
    fluid="gas",
    *,
    nodes=4,
    cycles=1,
    parallel=0,
    sizes=2,
    scenarios=1,
    heights=False,
    candidates=0,
    upper_limits=None,
    stress=None,
    reuse_costs=False,
):
    """A random tree with `cycles` more pipes, `parallel` doubled ones and `candidates` on offer.

    Each demand is set so that the bare network would lose `stress` times the potential that its
    limits allow. By default that is drawn so that, with one loop per pipe, a few cases need
    nothing, most need loops, and a few are infeasible. With `upper_limits` (by default in a third
    of the cases) one node has a low maximum, so that a wider pipe can do harm.
    `reuse_costs` are for `renew`.
    """
    rng = random.Random(f"{seed} {fluid}")
    ids = [f"n{number}" for number in range(nodes)]
    ends = [(rng.choice(ids[:number]), ids[number]) for number in range(1, nodes)]
    joined = set(ends)
    unjoined = [pair for pair in combinations(ids, 2) if pair not in joined]
    ends += rng.sample(unjoined, min(cycles, len(unjoined)))
    ends += rng.choices(ends, k=parallel)
    pipes = [random_pipe(rng, fluid, f"p{number}", pair) for number, pair in enumerate(ends)]
    for number in range(candidates):
        pipe = random_pipe(rng, fluid, f"c{number}", rng.sample(ids, 2))
        pipes.append(
            replace(pipe, build_cost=round(pipe.length_km * price(rng, pipe.diameter_mm), 3))
        )

    if reuse_costs:
        pipes = [replace(p, reuse_cost=round(p.length_km * rng.uniform(0, 1.2), 3)) for p in pipes]

    junctions = [random_node(rng, id, heights and fluid == "gas") for id in ids]
    if rng.random() < 1 / 3 if upper_limits is None else upper_limits:
        position = rng.randrange(1, nodes)
        node = junctions[position]
        junctions[position] = replace(node, pressure_max=node.pressure_min + rng.randint(3, 12))
    diameters = sorted(rng.sample(DIAMETERS_MM[fluid], sizes))
    catalogue = Catalogue(tuple(Size(d, price(rng, d)) for d in diameters))
    case = Case(f"random-{seed}", FLUIDS[fluid], tuple(junctions), tuple(pipes), (), (), catalogue)
    demands = [
        random_scenario(rng, case, f"s{number}", stress or 0.7 * 6 ** rng.random())
        for number in range(scenarios)
    ]
    return replace(case, scenarios=tuple(demands))


def random_node(rng, id, has_height):
    height_m = rng.randint(0, 600) if has_height else 0.0
    low = LOWEST + rng.randint(-5, 5)
    return Node(id, low, HIGHEST, rng.random(), rng.random(), height_m)


def random_pipe(rng, fluid, id, ends):
    length_km = round(rng.uniform(*LENGTHS_KM[fluid]), 2)
    diameter_mm = rng.choice(DIAMETERS_MM[fluid])
    return Pipe(id, *rng.sample(list(ends), 2), length_km, diameter_mm, ROUGHNESS[fluid])


def price(rng, diameter_mm):
    return round((diameter_mm / 500) ** 1.3 * rng.uniform(0.9, 1.1), 4)


def random_scenario(rng, case, name, stress):
    """The first node is a source, and sometimes one more is."""
    ids = [node.id for node in case.nodes]
    sources = ids[:1] + rng.sample(ids[1:], len(ids) > 2 and rng.random() < 0.4)
    injections = {}
    for sign, group in ((1, sources), (-1, [id for id in ids if id not in sources])):
        weights = {id: rng.uniform(0.1, 1) for id in group}
        injections |= {id: sign * weight / sum(weights.values()) for id, weight in weights.items()}
    unit = Scenario(name, injections)
    potentials = simulation(Problem(case), Design(), unit).potentials.values()
    allowed = HIGHEST**case.fluid.pressure_power - LOWEST**case.fluid.pressure_power
    needed = max(potentials) - min(potentials)
    return unit.scaled((stress * allowed / needed) ** (1 / case.fluid.flow_exponent))
