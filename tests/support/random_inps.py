"""Seeded small .inp files, and their cheapest design by brute force, with EPANET as the judge."""

import random
from itertools import product
from math import inf
from typing import NamedTuple

from support.epanet_runs import epanet_run

PRICES = {100: 40.0, 200: 95.0}  # by diameter in mm, per m
NEW_C, OLD_C = 130, 100


class Town(NamedTuple):
    junctions: dict  # ground in m, demand in l/s, pattern
    pipes: list  # from, to, length in m, diameter in mm
    rest: str

    def text(self, laid=None, fire=None):
        """`laid` has for each pipe its (diameter, C) and those of its loops. `fire`: node, l/s."""
        laid = laid or [[(pipe[3], OLD_C)] for pipe in self.pipes]
        lines = ["[JUNCTIONS]", *(f"{id} {row[0]} 0" for id, row in self.junctions.items())]
        lines += [self.rest, "[PIPES]"]
        for number, (pipe, walls) in enumerate(zip(self.pipes, laid, strict=True)):
            for loop, wall in enumerate(walls):
                lines.append(" ".join(map(str, (f"p{number}" + "x" * loop, *pipe[:3], *wall))))
        lines += ["[DEMANDS]", *(f"{id} {q} {p}" for id, (_, q, p) in self.junctions.items())]
        lines += [f"{fire[0]} {fire[1]} flat"] if fire else []
        return "\n".join([*lines, "[OPTIONS]", "Units LPS", "[END]", ""])

    @property
    def customers(self):
        return [id for id, (_, demand, _) in self.junctions.items() if demand]


def random_inp(seed, hours=0, tank=False):
    rng = random.Random(f"inp {seed}")
    junctions = {
        f"n{n}": (rng.randint(0, 20), round(rng.uniform(2, 9), 1) * (n > 0), f"use{n % 2}")
        for n in range(4)
    }
    ends = [(f"n{rng.randrange(n)}", f"n{n}") for n in range(1, 4)]
    ends.append(("n3", "tower") if tank else tuple(rng.sample(sorted(junctions), 2)))
    pipes = [(*pair, rng.randint(3, 12) * 100, rng.choice((80, 100, 150))) for pair in ends]
    rest = ["[RESERVOIRS]", "well 10", "[TANKS]", "tower 48 2 0.2 4 6 0" * tank, "[PUMPS]"]
    rest += ["pump well n0 HEAD lift", "[CURVES]", f"lift {rng.randint(25, 45)} 55", "[PATTERNS]"]
    for name in ("use0", "use1"):
        rest.append(" ".join([name, *(f"{rng.uniform(0.4, 1.8):.2f}" for _ in range(hours + 1))]))
    return Town(junctions, pipes, "\n".join([*rest, "flat 1", "[TIMES]", f"Duration {hours}:00"]))


def cheapest(town, task, min_pressure_m, fire=None):
    """The least cost with one loop at most, or inf. `fire` is its l/s and its pressure in m."""

    def choices(pipe):
        old, length_m = (pipe[3], OLD_C), pipe[2]
        new = [(price * length_m, [(d, NEW_C)]) for d, price in PRICES.items()]
        loops = [(0.0, [old]), *((cost, [old, *walls]) for cost, walls in new)]
        return {"size": new, "loop": loops, "renew": loops + new}[task]

    def holds(laid, burning, limit_m):
        hours = epanet_run(town.text(laid, burning))
        has_water = all(hour.pressures.get("tower", 1) > 0.201 for hour in hours)
        return has_water and all(h.pressures[id] >= limit_m for h in hours for id in town.customers)

    designs = [
        (sum(c for c, _ in d), [w for _, w in d]) for d in product(*map(choices, town.pipes))
    ]
    for cost, laid in sorted(designs):
        fires = (holds(laid, (id, fire[0]), fire[1]) for id in town.customers) if fire else ()
        if holds(laid, None, min_pressure_m) and all(fires):
            return cost
    return inf
