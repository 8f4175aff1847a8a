"""Seeded small water networks with pumps, valves, emitters and tanks, around a planted design."""

import random
from dataclasses import replace
from math import inf

from pipeloop.network import (
    Case,
    Catalogue,
    Element,
    Node,
    Pipe,
    Problem,
    Scenario,
    Size,
    Water,
    darcy_weisbach_water,
)
from pipeloop.simulation import simulate
from pipeloop.verify import state_faults

PUMPS = ("one_point_pump", "three_point_pump", "many_point_pump", "constant_power_pump")
VALVES = (
    "pressure_reducing_valve",
    "pressure_sustaining_valve",
    "flow_control_valve",
    "pressure_breaker_valve",
    "throttle_valve",
    "general_purpose_valve",
)
FEATURES = (
    *PUMPS,
    *VALVES,
    "valve_loss",
    "minor_loss",
    "darcy_weisbach",
    "emitter",
    "check_valve",
    "empty_tank",
    "full_tank",
    "statuses",
)
DIAMETERS_MM = (100, 150, 200, 250)
SOURCE_HEAD_M, LOWEST_M, HIGHEST_M = 80.0, -100.0, 300.0


def random_town(seed, features=None, *, nodes=4, cycles=1, scenarios=1):
    """A town whose limits are wide. Without `features`, it draws some of them itself."""
    rng = random.Random(f"town {seed} {features}")
    features = rng.sample(FEATURES, rng.randint(2, 7)) if features is None else list(features)
    is_darcy = "darcy_weisbach" in features
    junctions = [f"n{number}" for number in range(nodes)]
    places = {id: Node(id, LOWEST_M, HIGHEST_M, height_m=rng.randint(0, 25)) for id in junctions}
    demands = {id: rng.uniform(0.01, 0.08) / nodes * rng.choice((1, 1, 0.02)) for id in junctions}
    total, pipes, elements = sum(demands.values()), [], []

    def lay(start, end):
        roughness = rng.choice((0.01, 0.1, 1.0)) if is_darcy else rng.choice((90.0, 130.0))
        loss = rng.choice((0.0, 5.0, 40.0)) if "minor_loss" in features else 0.0
        details = round(rng.uniform(0.2, 1.5), 3), rng.choice(DIAMETERS_MM[1:]), roughness
        reuse_cost = round(rng.uniform(0, 1.2) * details[0], 3)
        id = f"p{len(pipes)}"
        pipes.append(Pipe(id, start, end, *details, minor_loss=loss, reuse_cost=reuse_cost))

    def store(id, head_m):
        places[id] = Node(id, head_m, head_m, height_m=head_m - 3)

    ends = [(rng.choice(junctions[:number]), junctions[number]) for number in range(1, nodes)]
    ends += [tuple(rng.sample(junctions, 2)) for _ in range(cycles)]
    for pair in ends:
        lay(*pair)
    if "check_valve" in features:
        for place in rng.sample(range(len(pipes)), 1 + nodes // 6):
            pipes[place] = replace(pipes[place], check_valve=True)

    valves = [kind for kind in features if kind in VALVES] * (1 + nodes // 20)
    taken = set()  # EPANET lets no two regulating valves share a node
    for kind, place in zip(valves, rng.sample(range(len(pipes)), len(pipes)), strict=False):
        start, id = pipes[place].from_node, f"m{place}"
        if start not in taken:
            taken.add(start)
            places[id] = replace(places[start], id=id)
            pipes[place] = replace(pipes[place], from_node=id)
            valve = Element(f"v{place}", kind, start, id, diameter_mm=100)
            loss = rng.choice((2.0, 10.0)) if "valve_loss" in features else 0.0
            elements.append(_set(rng, replace(valve, minor_loss=loss), places[start], total))

    pumps = [name for name in features if name in PUMPS]
    store("source", 10.0 if pumps else SOURCE_HEAD_M)
    if not pumps:
        lay("source", "n0")
    elements += [_pump(rng, name, total) for name in pumps]
    tanks = [name for name in ("empty_tank", "full_tank") if name in features]
    for id in tanks or ["tank"] * (rng.random() < 0.5):
        store(id, round(SOURCE_HEAD_M + rng.uniform(-15, 5), 1))
        lay(*rng.sample([id, rng.choice(junctions)], 2))
    if "emitter" in features:
        exponent = rng.choice((0.5, 0.5, 0.8, 1.2))
        for id in rng.sample(junctions, 2):
            coefficient = rng.uniform(0.05, 0.3) * total / 50**exponent
            places[id] = replace(
                places[id], emitter_coefficient=coefficient, emitter_exponent=exponent
            )

    def scenario(number):
        statuses, settings = {}, {}
        if "statuses" in features:
            statuses[f"p{nodes - 1}"] = rng.choice(("open", "closed"))
            for element in elements:
                statuses[element.id] = rng.choice(("active", "active", "open", "closed"))
                if element.setting:
                    settings[element.id] = element.setting * rng.uniform(0.9, 1.1)
        return Scenario(
            f"s{number}",
            {id: -demand * rng.uniform(0.6, 1.4) for id, demand in demands.items()},
            {id: (-inf, inf) for id, n in places.items() if n.pressure_min == n.pressure_max},
            statuses=statuses,
            settings=settings,
            empty_tanks=tuple({"empty_tank"} & {*tanks}),
            full_tanks=tuple({"full_tank"} & {*tanks}),
        )

    sizes = (Size(d, round((d / 150) ** 1.3, 3)) for d in sorted(rng.sample(DIAMETERS_MM, 2)))
    return Case(
        f"town-{seed}",
        darcy_weisbach_water() if is_darcy else Water(),
        tuple(places.values()),
        tuple(pipes),
        tuple(map(scenario, range(scenarios))),
        tuple(elements),
        Catalogue(tuple(sizes)),
        loops_stay_open=True,
    )


def _set(rng, valve, node, total):
    if valve.kind == "general_purpose_valve":
        curve = (0.0, 0.0), (0.1 * total, 2.0), (0.4 * total, 3.0), (total, 12.0)
        return replace(valve, curve=curve)
    settings = {
        "flow_control_valve": rng.uniform(0.05, 0.8) * total,
        "pressure_breaker_valve": rng.uniform(0.5, 4),
        "throttle_valve": rng.choice((0.0, 8.0, 60.0)),
    }
    pressure_m = SOURCE_HEAD_M - node.height_m - rng.uniform(-2, 15)
    return replace(valve, setting=settings.get(valve.kind, pressure_m))


def _pump(rng, name, total):
    flow, head = total * rng.uniform(0.7, 1.5), rng.uniform(65, 80)
    shares = {
        "one_point_pump": [(1, 1)],
        "three_point_pump": [(0, 1.3), (1, 1), (2, rng.choice((0.2, 0.5, 0.75)))],
        "many_point_pump": [(0, 1.3), (0.5, 1.25), (0.9, 1.0), (1.5, 0.9), (2.2, 0.3)],
    }
    pump = Element(name, "pump", "source", "n0", setting=rng.choice((1.0, 0.9, 1.1)))
    if name not in shares:
        return replace(pump, power_kw=9.81 * flow * head)
    return replace(pump, curve=tuple((x * flow, y * head) for x, y in shares[name]))


def planted_town(seed, features=None, task="loop", max_loops=1, **size):
    """A problem, and a design that keeps its limits: they lie just below that design's heads."""
    for attempt in range(100):
        rng = random.Random(f"planted {seed} {attempt}")
        case = random_town(f"{seed}-{attempt}", features, **size)
        problem = Problem(case, task, max_loops, all_combinations=True)
        design = problem.design({id: rng.choice(own) for id, own in problem.options.items()})
        states = [(s, simulate(problem, design, s)) for s in case.scenarios]
        if any(state_faults(problem, design, *pair) for pair in states):
            continue  # a valve cuts customers off
        nodes = tuple(
            replace(node, pressure_min=min(state.pressures[node.id] for _, state in states) - 0.1)
            if node.id.startswith("n")
            else node
            for node in case.nodes
        )
        return replace(problem, case=replace(case, nodes=nodes)), design
    raise AssertionError(f"No town with {features} can be supplied.")
