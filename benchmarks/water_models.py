"""Public EPANET models: our heads beside EPANET's, and designs planted in them.

python benchmarks/water_models.py heads [NAME ...]
python benchmarks/water_models.py planted [NAME ...] [--time-limit 30]

The models are those of `pipeloop fetch water`. `heads` converts each to a case folder and
simulates that. `planted` doubles the three pipes of largest loss in EPANET, sets each customer's
minimum 5 cm below the new pressure, and asks for the cheapest loops. The answer must be no dearer,
and EPANET must confirm it in the file that comes back.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import pipeloop
from pipeloop import formats
from pipeloop.formats import downloads, epanet
from pipeloop.formats.epanet import runs
from pipeloop.formats.epanet.design_file import with_design
from pipeloop.formats.epanet.source import Source
from pipeloop.formats.limits import customers
from pipeloop.network import Case, Catalogue, Design, Problem, Segment, Size
from pipeloop.simulation import simulate

ACCURACY = 1e-7
AGREEMENT_M = 0.02
SLACK_M = 0.05
FURTHER_SIZES_MM = (100, 150, 200, 300, 400)
SHORTEST_KM = 0.001  # a shorter pipe stands for a fitting


def epanet_heads(source: Source) -> dict[str, float]:
    """At time zero, of the nodes that open links join to a source."""
    run = runs.run(source, 0, accuracy=ACCURACY)
    step = run.steps[0]
    return {run.nodes[n]: float(step.heads[n]) for n in np.flatnonzero(run.supplied(step))}


def heads(path: Path, folder: Path, _: float) -> tuple[str, bool]:
    case = pipeloop.load(path)
    formats.write_case(case, folder)
    converted = pipeloop.load(folder)
    # A network with pipes that are still to be sized has no heads until they are.
    design = Design({p.id: (Segment(1, (300,)),) for p in case.pipes if p.is_unsized})
    task = "size" if design.pipes else "loop"
    ours = simulate(Problem(converted, task), design, converted.scenarios[0]).pressures
    theirs = epanet_heads(with_design(case.origin, Problem(case, task), design))
    worst_m = max(abs(ours[id] - head) for id, head in theirs.items())
    return f"{len(theirs)} of {len(ours)} nodes | {1e3 * worst_m:.1f} mm", worst_m <= AGREEMENT_M


def planted_case(path: Path) -> tuple[Case, float]:
    """The case, and the cost of the design that is planted in it."""
    case = pipeloop.load(path, customers_only=True)
    before = epanet_heads(case.origin.source)
    pipes = [
        pipe
        for pipe in case.pipes
        if {pipe.from_node, pipe.to_node} <= before.keys()
        and not (case.scenarios[0].closes(pipe) or pipe.check_valve or pipe.is_unsized)
        and pipe.length_km >= SHORTEST_KM
    ]
    worst = sorted(pipes, key=lambda p: -abs(before[p.from_node] - before[p.to_node]))[:3]
    diameters = sorted({*FURTHER_SIZES_MM, *(pipe.diameter_mm for pipe in worst)})
    sizes = tuple(Size(d, round(50_000 + 25 * d**1.5)) for d in diameters)
    case = replace(case, catalogue=Catalogue(sizes))
    design = Design({pipe.id: (Segment(1, (pipe.diameter_mm,)),) for pipe in worst})
    problem = Problem(case, max_loops=1)
    after = epanet_heads(with_design(case.origin, problem, design))
    bound = customers(case) & after.keys()
    nodes = (
        replace(n, pressure_min=after[n.id] - SLACK_M) if n.id in bound else n for n in case.nodes
    )
    return replace(case, nodes=tuple(nodes)), problem.cost(design)


def planted(path: Path, folder: Path, time_limit_s: float) -> tuple[str, bool]:
    case, cost = planted_case(path)
    started = time.process_time()
    result = pipeloop.solve(case, max_loops=1, time_limit=time_limit_s, threads=1, progress=False)
    row = f"{len(case.pipes)} pipes | {len(case.elements)} pumps and valves | {result.status}"
    seconds = f"{result.seconds:.1f} s | {time.process_time() - started:.1f} CPU s in all"
    if result.cost is None:
        return f"{row} | {seconds}", False
    epanet.write(result, folder / "design.inp")
    found = epanet_heads(Source.of((folder / "design.inp").read_bytes(), path.name))
    short_m = max(n.pressure_min - found[n.id] for n in case.nodes if n.id in found)
    share = f"{100 * result.cost / cost:.1f} % of planted | gap {100 * (result.gap or 0):.1f} %"
    holds = result.cost <= cost * (1 + 1e-9) and short_m <= AGREEMENT_M
    return f"{row} | {share} | {1e3 * max(short_m, 0):.1f} mm short | {seconds}", holds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("check", choices=("heads", "planted"))
    parser.add_argument("names", nargs="*", help="default: all, or all with pumps or valves")
    parser.add_argument("--time-limit", type=float, default=30.0)
    options = parser.parse_args()
    models = downloads.data_home() / "water" / "models"
    paths = [models / f"{name}.inp" for name in options.names] or sorted(models.glob("*.inp"))
    check, verdicts = {"heads": heads, "planted": planted}[options.check], []
    for path in paths:
        if check is planted and not options.names and not pipeloop.load(path).elements:
            continue
        with tempfile.TemporaryDirectory() as folder:
            row, holds = check(path, Path(folder), options.time_limit)
        print(f"| {path.stem} | {row} |{'' if holds else ' FAILS'}", flush=True)
        verdicts.append(holds)
    print(f"{sum(verdicts)} of {len(verdicts)} hold.")
    raise SystemExit(not (verdicts and all(verdicts)))


if __name__ == "__main__":
    main()
