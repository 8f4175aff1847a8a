"""The law `real` against pandapipes with Colebrook's friction.

pandapipes holds pandas and SciPy back, so it gets an environment of its own:

    uv run --isolated --with . --with pandapipes python benchmarks/against_pandapipes.py simulate

simulate      the published networks, and random ones at 50 mbar, 4 bar and 70 bar
design        random networks are looped, split or sized, written back and run in pandapipes
schutterwald  the same for that town, fed at 45 mbar with a minimum of 23 mbar
record        writes the files by which the tests and the notebook know pandapipes' answers

An error is given as a share of what is allowed: 1 % of the spread of pressures, or 0.1 mbar.
A random network on which pandapipes does not converge is left out.
"""

import argparse
import json
import os
import random
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from math import pi
from pathlib import Path
from time import process_time

import pandapipes as pp
from pandapipes.pf.pipeflow_setup import PipeflowNotConverged

import pipeloop
from pipeloop.formats import pandapipes as files
from pipeloop.network import Catalogue, Size
from pipeloop.network.units import air_pressure_bar

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = Path(os.environ.get("PIPELOOP_DATA") or ROOT.parent / "shared" / "data") / "pandapipes"
SAMPLES = ROOT / "tests" / "gas" / "samples"
TOWN = ROOT / "data" / "towns" / "hillside.json"
SCHUTTERWALD = "gas_net_schutterwald_1bar.json"
WITH_PUMPS = ("pumps_N.json", "versatility_PC.json")
TOWN_SIZES = Catalogue(tuple(map(Size, (50, 100, 150, 200), (95e3, 145e3, 210e3, 290e3))))
FLUIDS = ("hgas", "hydrogen")
# By the feed's gauge pressure: diameters in mm, the longest pipe in km and the highest hill in m.
LEVELS = {
    0.05: ((50, 80, 100, 150), 0.4, 80),
    4.0: ((80, 100, 150, 200), 4.0, 300),
    70.0: ((400, 500, 600, 800), 60.0, 600),
}


def run(net: pp.pandapipesNet) -> dict[str, float]:
    """Gauge pressures in bar."""
    accuracy = {"tol_p": 1e-8, "tol_m": 1e-8, "tolerance_colebrook": 1e-8, "use_numba": False}
    pp.pipeflow(net, friction_model="colebrook", iter=200, max_iter_colebrook=200, **accuracy)
    return {str(index): bar for index, bar in net.res_junction.p_bar.dropna().items()}


def gauge(result: pipeloop.Result) -> dict[str, float]:
    [state] = result.states.values()
    return {n.id: state.pressures[n.id] - air_pressure_bar(n.height_m) for n in result.case.nodes}


def error(ours: dict[str, float], theirs: dict[str, float]) -> tuple[float, float]:
    """In mbar, and as a share of what is allowed."""
    largest = max(abs(bar - theirs[id]) for id, bar in ours.items())
    spread = max(theirs.values()) - min(theirs.values())
    return 1e3 * largest, largest / max(0.01 * spread, 1e-4)


def random_network(fluid: str, feed_bar: float, seed: int, count: int = 14) -> pp.pandapipesNet:
    """A tree with three more pipes on hilly ground, loaded to lose up to 30 % of its pressure."""
    rng = random.Random(f"{fluid} {feed_bar} {seed}")
    diameters, longest_km, hill_m = LEVELS[feed_bar]
    net = pp.create_empty_network(fluid=fluid)
    kelvin = rng.choice((278.15, 283.15, 293.15))
    for _ in range(count):
        pp.create_junction(net, feed_bar, kelvin, height_m=round(rng.uniform(0, hill_m), 1))
    pp.create_ext_grid(net, 0, feed_bar, kelvin)
    ends = [(rng.randrange(number), number) for number in range(1, count)]
    for pair in ends + [tuple(rng.sample(range(count), 2)) for _ in range(3)]:
        pp.create_pipe_from_parameters(
            net,
            *pair,
            round(rng.uniform(0.2, 1) * longest_km, 3),
            inner_diameter_mm=rng.choice(diameters),
            k_mm=rng.choice((0.007, 0.05, 0.1, 0.5)),
            loss_coefficient=rng.choice((0, 0, 0, 8)),
        )
    # The first load is what the narrowest size carries at 3 m/s. Its double shows the friction.
    kg_per_m3 = float(net.fluid.get_density(kelvin)) * (feed_bar + 1)
    kg_per_s = kg_per_m3 * 3 * pi * (diameters[0] / 2e3) ** 2
    for junction in range(1, count):
        pp.create_sink(net, junction, rng.uniform(0.2, 1.8) * kg_per_s / count)
    light = run(net)
    net.sink.mdot_kg_per_s *= 2
    loss = max(light[id] - bar for id, bar in run(net).items()) * 4 / 3
    net.sink.mdot_kg_per_s *= (feed_bar * rng.uniform(0.05, 0.3) / loss) ** 0.5
    return net


def networks_with_components() -> Iterator[tuple[str, pp.pandapipesNet]]:
    """One for each thing that a file can hold."""

    def line(*heights_m: float, bar: float = 4.0) -> pp.pandapipesNet:
        net = pp.create_empty_network(fluid="lgas")
        for number, height_m in enumerate(heights_m):
            pp.create_junction(net, bar, 283.15, height_m, index=10 * number, geodata=(number, 0))
        pp.create_ext_grid(net, 0, bar, 283.15)
        return net

    def pipe(net: pp.pandapipesNet, start: int, end: int, mm: float = 100, **more: object) -> int:
        return pp.create_pipe_from_parameters(
            net, start, end, 2.0, inner_diameter_mm=mm, k_mm=0.1, **more
        )

    net = line(0, 30, 30, 60, 60, 20)
    pipe(net, 0, 10, geodata=[(0, 0), (0.5, 0.3), (1, 0)])
    pp.create_compressor(net, 10, 20, 1.4)
    pipe(net, 20, 30)
    pp.create_pressure_control(net, 30, 40, 40, 0.05)
    pipe(net, 40, 50, 150)
    pp.create_sinks(net, [30, 50], [0.3, 0.04])
    yield "stations", net

    net = line(0, 0, 5, 25, 10, 10)
    pipe(net, 0, 10, loss_coefficient=20, sections=3)
    pp.create_valve(net, 10, 20, "ju", 80, loss_coefficient=15)
    pp.create_valve(net, 20, 30, "ju", 100)
    pp.create_valve(net, 0, 30, "ju", 100, opened=False)
    pp.create_valve(net, 40, pipe(net, 30, 40), "pi", 50, loss_coefficient=4)
    pp.create_valve(net, 0, pipe(net, 0, 40), "pi", 100, opened=False)
    pipe(net, 40, 50, in_service=False)
    pp.create_sinks(
        net, [40, 40, 30, 50], 0.1, scaling=[1.5, 1, 1, 1], in_service=[True, False] * 2
    )
    yield "valves", net

    net = line(0, 40, 10, 0, 0)
    for start in (0, 10, 20):
        pipe(net, start, start + 10)
    pp.create_compressor(net, 30, 40, 1.2)  # the source drives gas back through it
    pp.create_ext_grid(net, 20, 3.8, 283.15)
    pp.create_sink(net, 10, 0.4)
    pp.create_source(net, 40, 0.2, scaling=0.5)
    yield "feeds", net

    net = line(0, 0, 0, 15, bar=16)
    pipe(net, 0, 10)
    pipe(net, 20, 30)
    pp.create_pressure_control(net, 10, 20, 30, 4.0)
    pp.create_sink(net, 30, 0.3)
    yield "distant-control", net


def hillside() -> pp.pandapipesNet:
    """A made-up town at 45 mbar. Its streets climb from the river to a hill in the north-east."""
    rng, columns, rows, block_m = random.Random(4), 9, 7, 130
    net = pp.create_empty_network("Hillside", fluid="hgas")
    places = {}
    for row, column in product(range(rows), range(columns)):
        x, y = (round(block_m * (at + rng.uniform(-0.22, 0.22))) for at in (column, row))
        height_m = round(120 + 55 * 0.5 ** (((x - 1000) ** 2 + (y - 750) ** 2) / 450**2), 1)
        places[pp.create_junction(net, 0.045, 283.15, height_m, geodata=(x, y))] = complex(x, y)
    station, avenue = 3 * columns, range(3 * columns, 4 * columns)
    pp.create_ext_grid(net, station, 0.045, 283.15)
    streets = [(start, start + 1, 147.2 if start < station + 3 else 102.2) for start in avenue[:-1]]
    joined = set(avenue)
    while len(joined) < len(places):
        start = rng.choice(sorted(joined))
        end = start + rng.choice((-columns, columns, -columns, columns, -1, 1))
        is_next = end in places and abs(places[end] - places[start]) < 2 * block_m
        if is_next and end not in joined:
            streets.append((start, end, 73.6 if start in avenue else 51.4))
            joined.add(end)
    streets += [(start, start + 1, 51.4) for start in (10, 50)]  # two streets that close rings
    for start, end, mm in streets:
        km = round(abs(places[start] - places[end]) / 1e3, 3)
        pp.create_pipe_from_parameters(net, start, end, km, inner_diameter_mm=mm, k_mm=0.007)
    for junction in places.keys() - {station}:
        pp.create_sink(net, junction, round(rng.randint(4, 16) * 1e-4, 6))  # 0.5 m³/h a house
    return net


def saved(net: pp.pandapipesNet, path: Path) -> Path:
    """With its pressures, and without what pandapipes adds again when it loads the file."""
    run(net)
    document = json.loads(pp.to_json(net))
    unused = [name for name in net if name.startswith("res_") and name != "res_junction"]
    unused += [name for name, part in net.items() if getattr(part, "empty", False)]
    parts = {name: part for name, part in document["_object"].items() if name not in unused}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document | {"_object": parts | {"std_types": {}}}) + "\n", "utf-8")
    return path


def published() -> list[Path]:
    return [path for path in sorted(PUBLISHED.glob("*.json")) if path.name not in WITH_PUMPS]


def simulate(folder: Path, seeds: int) -> None:
    groups = {path.stem: [path] for path in published()}
    groups |= {
        name: [saved(net, folder / f"{name}.json")] for name, net in networks_with_components()
    }
    for fluid, bar in product(FLUIDS, LEVELS):
        paths = groups[f"random, {fluid} at {bar:g} bar"] = []
        for seed in range(seeds):
            with suppress(PipeflowNotConverged):
                net = random_network(fluid, bar, seed)
                paths.append(saved(net, folder / f"{fluid}-{bar}-{seed}.json"))
    print("| networks | count | largest error, mbar | of what is allowed |\n|---|--:|--:|--:|")
    for name, paths in groups.items():
        errors = [error(gauge(pipeloop.simulate(p)), run(pp.from_json(str(p)))) for p in paths]
        mbar, share = map(max, zip(*errors, strict=True))
        print(f"| {name} | {len(paths)} | {mbar:.3g} | {share:.0%} |", flush=True)


def confirmed(result: pipeloop.Result, folder: Path) -> dict[str, float]:
    files.write(result, folder / "design.json")
    return run(pp.from_json(str(folder / "design.json")))


def design(folder: Path, seeds: int) -> None:
    print("| network | task | status | error, mbar | of what is allowed |\n|---|---|---|--:|--:|")
    for (fluid, bar), seed in product(product(FLUIDS, LEVELS), range(seeds)):
        try:
            net = random_network(fluid, bar, seed, count=8)
            lowest = f"{min(run(net).values())}barg"
        except PipeflowNotConverged:
            continue
        sizes = Catalogue(tuple(Size(mm, mm**1.3) for mm in LEVELS[bar][0]))
        case = pipeloop.load(saved(net, folder / "net.json"), min_pressure=lowest, catalogue=sizes)
        task = ("loop", "split", "size", "renew")[seed % 4]
        result = pipeloop.solve(case, task, scale=1.3, max_loops=1, time_limit=10, threads=1)
        row = f"| {fluid} at {bar:g} bar, {seed} | {task} | {result.status} |"
        if result.design is not None:
            row += " {:.3g} | {:.0%} |".format(*error(gauge(result), confirmed(result, folder)))
        print(row, flush=True)


def schutterwald(folder: Path, time_limit: float, threads: int | None) -> None:
    net = pp.from_json(str(PUBLISHED / SCHUTTERWALD))
    net.ext_grid.p_bar = net.junction.pn_bar = 0.045
    pp.to_json(net, str(folder / "town.json"))
    case = pipeloop.load(folder / "town.json", min_pressure="23mbarg", catalogue=TOWN_SIZES)
    start = process_time()
    result = pipeloop.solve(case, max_loops=1, time_limit=time_limit, threads=threads)
    print(f"{result!r}\nbound {result.bound}, gap {result.gap}, {process_time() - start:.0f} CPU s")
    if result.design is not None:
        theirs = confirmed(result, folder)
        print(f"pandapipes: at least {1e3 * min(theirs.values()):.3f} mbar everywhere, ", end="")
        print(f"and within {error(gauge(result), theirs)[0]:.3f} mbar of ours")


def record() -> None:
    for name, net in networks_with_components():
        saved(net, SAMPLES / f"{name}.json")
    for fluid, bar in product(FLUIDS, LEVELS):
        saved(random_network(fluid, bar, 0), SAMPLES / f"random-{fluid}-{bar:g}.json")
    saved(hillside(), TOWN)
    answers = {}
    for path in published():
        pressures = list(run(pp.from_json(str(path))).items())
        ordered = sorted(pressures, key=lambda entry: entry[1])
        kept = ordered[:: 1 + len(ordered) // 100] + ordered[-1:]
        answers[path.name] = {id: round(bar, 7) for id, bar in kept}
    text = json.dumps({"pandapipes": pp.__version__, "gauge_bar": answers}, indent=1)
    (SAMPLES.parent / "published_pressures.json").write_text(text + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("simulate", "design", "schutterwald", "record"))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        match options.what:
            case "simulate":
                simulate(Path(name), options.seeds)
            case "design":
                design(Path(name), options.seeds)
            case "schutterwald":
                schutterwald(Path(name), options.time_limit, options.threads)
            case "record":
                record()


if __name__ == "__main__":
    main()
