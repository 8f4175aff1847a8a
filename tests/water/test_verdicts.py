"""Small files on which a verdict once disagreed with EPANET."""

import pytest

import pipeloop
from support.cli import run
from support.epanet_runs import epanet_run
from support.faults import fault


def network(name):
    return fault("water", name, "net.inp")


def solved(name, *options, task="size", prices=None):
    prices = prices or fault("water", name, "prices.csv")
    limits = "--catalogue", prices, "--min-pressure", 20
    return run("solve", network(name), "--task", task, *limits, "--json", *options).json


def notes(result):
    return " ".join(result["notes"])


@pytest.mark.parametrize(
    ("name", "task", "options", "cost", "junction", "hours"),
    [
        ("empty-tank", "size", (), 120_000, "J", [0]),
        ("full-tank", "loop", (), 0, "J", [0]),
        ("reservoir-pattern", "size", ("--scenario", "peak"), 180_000, "J", [1]),
        ("two-peaks", "size", ("--scenario", "all"), 150_000, "works", [0, 1]),
        ("reducing-valve", "size", (), 60_000, "J", [0]),
        ("outlet-node", "size", ("--customers-only",), 120_300, "J", [0]),
    ],
)
def test_the_optimum_holds_in_epanet(tmp_path, name, task, options, cost, junction, hours):
    result = solved(name, *options, "--out", tmp_path / "design.inp", task=task)
    assert (result["status"], result["cost"]) == ("optimal", pytest.approx(cost))
    steps = epanet_run(tmp_path / "design.inp")
    assert min(steps[hour].pressures[junction] for hour in hours) >= 20


def test_the_hour_that_fails_is_named():
    result = solved("two-peaks", "--scenario", "peak")
    assert 'the worst hour is 0:00, when "works" is 184 m' in notes(result)
    assert result["whole_run"]["pressure_m"] == pytest.approx(-164, abs=1)


@pytest.mark.parametrize(("name", "pressure_m"), [("closed-valve", 39.634), ("minor-loss", 31.479)])
def test_simulate(name, pressure_m):
    [state] = run("simulate", network(name), "--json").json["scenarios"].values()
    assert state["heads_m"]["A"] - 10 == pytest.approx(pressure_m, abs=2e-3)


def test_new_pipes_are_not_silently_as_rough_as_old_ones(tmp_path):
    result = solved("old-roughness", task="loop")
    assert result["cost"] == 260_000 and "Warning: new pipes take the roughness" in notes(result)
    header, *rows = (
        fault("water", "old-roughness", "prices.csv").read_text(encoding="utf-8").split()
    )
    smooth = tmp_path / "smooth.csv"
    smooth.write_text("\n".join([f"{header},roughness", *(f"{r},130" for r in rows)]), "utf-8")
    result = solved("old-roughness", task="loop", prices=smooth)
    assert result["cost"] == 180_000 and "roughness" not in notes(result)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("outlet-node", "--customers-only"), ("closed-placeholder", 'to be sized "new" are closed')],
)
def test_an_infeasible_verdict_names_its_cause(name, cause):
    result = solved(name)
    assert result["status"] == "infeasible" and cause in notes(result)


def test_an_empty_tank_is_named():
    assert '"T" are empty, and give no water' in " ".join(
        pipeloop.load(network("empty-tank")).notes
    )


def test_an_island_is_reported():
    result = pipeloop.validate(network("island"))
    assert result.status == "feasible" and '"B", "C" have no source' in " ".join(result.notes)


def test_ids_have_31_bytes_in_the_files_own_encoding():
    result = pipeloop.validate(network("accented-id"))
    [hour] = epanet_run(network("accented-id"), "cp1252")
    assert result.states["base"].pressures == pytest.approx(hour.heads, abs=0.01)
    assert "Dérivation_réservoir_école_n°12" in hour.heads


def test_nothing_is_lost_on_saving(tmp_path):
    solved("lost-on-save", "--out", tmp_path / "design.inp")
    before, after = (p.read_bytes() for p in (network("lost-on-save"), tmp_path / "design.inp"))
    [(old, new)] = (
        pair for pair in zip(before.split(), after.split(), strict=True) if len(set(pair)) > 1
    )
    assert old == b"0.0001" and round(float(new) * 25.4, 6) in (80, 100, 150, 200, 250, 300)


@pytest.mark.parametrize(
    ("name", "pipes", "cost"), [("BAK", "1,2,3,4,5,6,7,8,9", 903_620), ("GOY", None, 177_010)]
)
def test_bakryan_and_goyang_reach_their_best_known_costs(shared_data, name, pipes, cost):
    models = shared_data / "water" / "models"
    prices = models / f"{name.lower()}-design_problem.csv"
    options = {"catalogue": prices, "min_pressure": 15, "pipes": pipes, "threads": 1}
    result = pipeloop.solve(models / f"{name}.inp", "size", gap=1e-6, **options)
    assert (result.status, round(result.cost)) == ("optimal", cost)
