import math
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from pipeloop import studies
from pipeloop.network.errors import InputError
from pipeloop.studies.run import Record
from pipeloop.studies.store import Store
from pipeloop.views import study_plots

SAMPLE = Path(__file__).with_name("format_1")
NAN = math.nan


def runs_from(*rows):
    columns = ["instance", "method", "task", "status", "cost", "seconds", "nodes"]
    fixed = {"network": "$x_{$", "test_set": "t", "gap_limit": 1e-4, "time_limit_s": 990.0}
    return pd.DataFrame(rows, columns=columns).assign(**fixed)


RUNS = runs_from(
    ("both", "a", "loop", "optimal", 110, 0, 0),
    ("both", "e", "split", "optimal", 100, 30, 300),
    ("both too", "a", "loop", "optimal", 50.001, 80, 800),
    ("both too", "e", "split", "optimal", 50, 0.5, 0),
    ("one", "a", "loop", "feasible", 300, 991, 5),
    ("one", "e", "split", "optimal", 200, 6, 5),
    ("none", "a", "loop", "infeasible", NAN, 0.2, 1),
    ("none", "e", "split", "infeasible", NAN, 0.1, 1),
    ("free", "a", "loop", "crashed", NAN, NAN, NAN),
    ("free", "e", "split", "feasible", 0, 990, 1),
    ("free", "x", "loop", "unsupported", NAN, NAN, NAN),
)


def test_shifted_geometric_mean():
    assert studies.shifted_geometric_mean([0, 80], 10) == pytest.approx(20)
    assert studies.shifted_geometric_mean([2, 8]) == pytest.approx(4)
    assert math.isnan(studies.shifted_geometric_mean([]))


def test_the_comparison_table():
    table = studies.comparison_table(RUNS, by="test_set")["t"]
    assert list(table) == ["a", "e"]
    expected = {
        ("All instances", "# opt"): [2, 3],
        ("All instances", "# infeas"): [1, 1],
        ("All instances", "# solved"): [3, 4],
        ("All instances", "# sol found"): [3, 4],
        ("All instances", "# best sol found"): [1, 4],
        ("All instances", "# crashed"): [1, 0],
        ("All instances", "Time (amm)"): [(80 + 990 + 0.2 + 990) / 5, (36.6 + 990) / 5],
        ("All opt", "# opt"): [2, 2],
        ("All opt", "Time (sgm)"): [20, math.sqrt(40 * 10.5) - 10],
        ("All opt", "Nodes (sgm)"): [200, 100],
        ("Only opt by", "# opt"): [0, 1],
        ("Only opt by", "Time (sgm)"): [990, 6],
    }
    for row, values in expected.items():
        assert list(table.loc[row]) == pytest.approx(values), row


def test_the_gain_is_relative_to_split_pipe():
    gains = studies.gain_table(RUNS).iloc[0]
    assert list(gains["Optimal"]) == pytest.approx([10.002 / 2, 2])
    assert list(gains["Feasible"]) == pytest.approx([60.002 / 3, 3, 200 / 3])
    assert studies.gain_table(RUNS[RUNS["task"] == "loop"]).iloc[0]["Feasible", "# instances"] == 0


def test_shares_and_ratios_leave_out_the_trivial():
    assert list(studies.best_shares(RUNS)["share"]) == pytest.approx([100 / 3, 100])
    ratios = studies.performance_ratios(RUNS).set_index(["instance", "model"])["ratio"]
    assert set(ratios.index.levels[0]) == {"both", "both too", "one"}
    assert (ratios["both too", "a"], ratios["one", "a"], ratios["one", "e"]) == (160, math.inf, 1)


def test_a_method_run_twice_is_not_averaged_silently():
    with pytest.raises(InputError, match="twice"):
        studies.mean_times(pd.concat([RUNS, RUNS]))


def test_the_figures_show_the_tables():
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 3))
    study_plots.plot_best_shares(RUNS, left)
    study_plots.plot_performance_profile(RUNS, middle)
    study_plots.plot_mean_times(RUNS, right)
    figure.canvas.draw()
    plt.close(figure)
    assert [bars[0].get_height() for bars in left.containers] == pytest.approx([100 / 3, 100])
    assert [line.get_ydata()[-1] for line in middle.lines] == pytest.approx([200 / 3, 100])
    heights = [bars[0].get_height() for bars in right.containers]
    assert heights == pytest.approx(list(studies.mean_times(RUNS)["time_s"]))


def test_a_study_of_format_1_still_opens():
    table = studies.read_study(SAMPLE)
    assert list(table["method"]) == ["lenz-a", "lenz-e"]
    assert list(table["seed"]) == [0, 0] and set(table["status"]) == {"optimal"}
    assert Store(SAMPLE).row(table["run"][0])["cost"] == table["cost"][0]


def test_a_study_of_the_release_opens_whole_and_resumes_without_a_run(tmp_path, monkeypatch):
    folder = shutil.copytree(SAMPLE.with_name("released"), tmp_path / "study")
    table = studies.read_study(folder)
    assert list(table["status"]) == ["optimal", "optimal", "optimal", "unsupported", "optimal"]
    assert table["cost"][2] == 419_000  # the published optimum of the two-loop network
    monkeypatch.delattr("pipeloop.studies.study.finished_runs")
    assert studies.run_study(folder / "study.toml", folder).equals(table)


@pytest.mark.parametrize("name", ["=1+1", "-net", "@x", "'=kept"])
def test_a_name_that_looks_like_a_formula_stays_text(tmp_path, name):
    row = Store(SAMPLE).row(studies.read_study(SAMPLE)["run"][0]) | {"network": name}
    store = Store(tmp_path)
    store.write_table([row], with_counts=False)
    store.add(Record(row))
    assert store.table.read_text(encoding="utf-8").count(f"\n'{name},") == 2
    assert list(studies.read_study(tmp_path)["network"]) == [name, name]


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: studies.run_study(5), "study"),
        (lambda: studies.run_study({"cases": "belgium"}, 5), "out"),
        (lambda: studies.run_study({"cases": "belgium"}, workers="2"), "workers"),
        (lambda: studies.run_study({"cases": "belgium"}, retry="no"), "retry"),
        (lambda: studies.read_study(None), "path"),
        (lambda: studies.random_demands("belgium", 100), "case"),
        (lambda: studies.comparison_table("results.csv"), "runs"),
        (lambda: studies.mean_times(RUNS, by="netwrok"), "by"),
        (lambda: studies.performance_ratios(RUNS, "1"), "trivial_s"),
        (lambda: studies.shifted_geometric_mean(3), "values"),
    ],
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(InputError, match=f"^{name} must be"):
        call()


@pytest.mark.parametrize("name", ["NA", "007", "Liège, est"])
def test_names_stay_text(tmp_path, name):
    text = (SAMPLE / "results.csv").read_text(encoding="utf-8")
    (tmp_path / "r.csv").write_text(text.replace("belgium", f'"{name}"'), encoding="utf-8")
    assert set(studies.read_study(tmp_path / "r.csv")["network"]) == {name}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [(",1\n", ",2\n", "Update pipeloop"), ("status", "x", '"status"'), ("50.0", "x", '"total"')],
)
def test_a_later_or_damaged_table_is_refused(tmp_path, old, new, words):
    text = (SAMPLE / "results.csv").read_text(encoding="utf-8")
    (tmp_path / "results.csv").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        studies.read_study(tmp_path)
