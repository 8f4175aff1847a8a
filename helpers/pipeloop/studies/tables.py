"""The comparisons of Lenz and Becker (2021), section 6, from the table of a study.

A model is a method with a task. A run that did not close counts with its time limit, also when it
crashed. Runs that a method refused are left out.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pipeloop.network import arguments
from pipeloop.network.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TIME_SHIFT_S = 10.0
NODE_SHIFT = 100.0
CLOSED = ("optimal", "infeasible")


def shifted_geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    """(Π (value + shift))^(1/n) − shift, in which the smallest values weigh less. NaN if empty."""
    shift = arguments.number("shift", shift, at_least=0)
    try:
        array = np.array(list(values), dtype=float)
    except (TypeError, ValueError):
        raise arguments.fault("values", "a list of numbers", values) from None
    if not array.size:
        return math.nan
    with np.errstate(divide="ignore"):
        return max(float(np.exp(np.log(array + shift).mean()) - shift), 0.0)


def comparison_table(
    runs: pd.DataFrame, by: str | Sequence[str] = ("network", "test_set")
) -> pd.DataFrame:
    """Tables 2 to 8, 10 and 11: the models in `runs` side by side, for each value of `by`."""
    import pandas as pd

    runs = with_models(runs)
    keys = _keys(by, runs)
    groups = runs.groupby(keys, sort=False, dropna=False)
    return pd.concat({name: _compare(group) for name, group in groups}, axis=1, names=keys)


def gain_table(
    runs: pd.DataFrame, by: str | Sequence[str] = ("network", "test_set")
) -> pd.DataFrame:
    """Table 9: how much more the best discrete design costs than the best split-pipe one, in %.

    It counts the instances that need an expansion and have a design of both kinds ("Feasible"),
    and those among them that have a proven optimum of both kinds ("Optimal").
    """
    import pandas as pd

    runs = with_models(runs)
    keys = _keys(by, runs)
    groups = runs.groupby(keys, sort=False, dropna=False)
    table = pd.DataFrame({name: _gain(group) for name, group in groups}).T
    return table.rename_axis(keys)


def best_shares(runs: pd.DataFrame, by: str | Sequence[str] = "network") -> pd.DataFrame:
    """Figure 4: on what share of the instances, in %, each model found the best known design.

    It counts the instances that need an expansion and have a design. Ties count for each model.
    """
    runs = with_models(runs)
    expanded = runs[runs.groupby("instance")["cost"].transform("min") > 0]
    shares = expanded.assign(share=100.0 * _is_best(expanded))
    return shares.groupby([*_keys(by, runs), "model"], sort=False)["share"].mean().reset_index()


def performance_ratios(runs: pd.DataFrame, trivial_s: float = 1.0) -> pd.DataFrame:
    """Figure 5: each run's time over the best time on its instance; infinite if it did not close.

    Left out are the instances that no model closed, those that all closed within `trivial_s`, and
    those that not every model ran.
    """
    trivial_s = arguments.number("trivial_s", trivial_s, at_least=0)
    runs = _run_by_all(with_models(runs))
    runs = runs.assign(time_s=runs["time_s"].clip(lower=1e-6).where(runs["closed"], math.inf))
    times = runs.groupby("instance")["time_s"]
    best, worst = times.transform("min"), times.transform("max")
    ratios = runs.assign(ratio=runs["time_s"] / best)[np.isfinite(best) & (worst >= trivial_s)]
    return ratios[["instance", "network", "model", "ratio"]].reset_index(drop=True)


def mean_times(runs: pd.DataFrame, by: str | Sequence[str] = "network") -> pd.DataFrame:
    """Figure 6: each model's shifted geometric mean time over all instances."""
    runs = with_models(runs)
    times = runs.groupby([*_keys(by, runs), "model"], sort=False)["time_s"]
    return times.agg(shifted_geometric_mean, TIME_SHIFT_S).reset_index()


def with_models(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that took place, with the columns `model`, `closed` and `time_s`."""
    if not {"instance", "task", "method", "status"} <= set(getattr(runs, "columns", ())):
        raise arguments.fault("runs", "the table of `run_study` or `read_study`", runs)
    runs = runs[~runs["status"].isin(("unsupported", "refused"))].reset_index(drop=True)
    if runs.empty:
        raise InputError("There are no runs to compare. Check the filter, and the column `status`.")
    several_tasks = runs.groupby("method")["task"].transform("nunique") > 1
    closed = runs["status"].isin(CLOSED)
    runs = runs.assign(
        model=runs["method"].mask(several_tasks, runs["method"] + " (" + runs["task"] + ")"),
        closed=closed,
        time_s=runs["seconds"].where(closed, runs["time_limit_s"]),
    )
    if runs.duplicated(["instance", "model"]).any():
        raise InputError(
            "A method ran twice on one instance, perhaps with two time limits. Keep one of them."
        )
    return runs


def _keys(by: str | Sequence[str], runs: pd.DataFrame) -> list[str]:
    return [arguments.choice("by", name, list(runs.columns)) for name in arguments.names("by", by)]


def _run_by_all(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs.groupby("instance")["model"].transform("size") == runs["model"].nunique()]


def _is_best(runs: pd.DataFrame) -> pd.Series:
    """Costs within the gap limit of the best are ties, since a solver stops there."""
    best = runs.groupby("instance")["cost"].transform("min")
    return runs["cost"] * (1 - runs["gap_limit"]) <= best + 1e-9


def _compare(runs: pd.DataFrame) -> pd.DataFrame:
    import pandas as pd

    optimal = runs["status"] == "optimal"
    provers = optimal.groupby(runs["instance"]).transform("sum")
    shared = runs.index.isin(_run_by_all(runs).index)
    runs = runs.assign(
        optimal=optimal,
        best=_is_best(runs),
        by_all=provers == runs["model"].nunique(),
        by_one=(provers == 1) & shared,
    )
    columns = {model: _column(own) for model, own in runs.groupby("model", sort=False)}
    return pd.DataFrame(columns).rename_axis(columns="model")


def _column(runs: pd.DataFrame) -> dict[tuple[str, str], float]:
    by_all, by_one = runs[runs["by_all"]], runs[runs["by_one"]]
    sections = {
        "All instances": {
            "# instances": len(runs),
            "# opt": runs["optimal"].sum(),
            "# infeas": (runs["status"] == "infeasible").sum(),
            "# solved": runs["closed"].sum(),
            "# sol found": runs["cost"].notna().sum(),
            "# best sol found": runs["best"].sum(),
            "# crashed": (runs["status"] == "crashed").sum(),
            **_times(runs),
        },
        "All opt": {
            "# opt": len(by_all),
            **_times(by_all),
            "Nodes (sgm)": shifted_geometric_mean(by_all["nodes"], NODE_SHIFT),
        },
        "Only opt by": {"# opt": by_one["optimal"].sum(), **_times(by_one)},
    }
    return {
        (section, name): float(value)
        for section, figures in sections.items()
        for name, value in figures.items()
    }


def _times(runs: pd.DataFrame) -> dict[str, float]:
    return {
        "Time (amm)": runs["time_s"].mean(),
        "Time (sgm)": shifted_geometric_mean(runs["time_s"], TIME_SHIFT_S),
    }


def _gain(runs: pd.DataFrame) -> dict[tuple[str, str], float]:
    tasks = ["loop", "split"]
    groups = runs.assign(optimal=runs["status"] == "optimal").groupby(["instance", "task"])
    costs = groups["cost"].min().unstack().reindex(columns=tasks)
    proven = groups["optimal"].any().unstack(fill_value=False)
    proven = proven.reindex(columns=tasks, fill_value=False).all(axis=1)
    costs = costs[(costs > 0).all(axis=1)]
    gain = 100 * (costs["loop"] / costs["split"] - 1)
    exact = gain[proven[gain.index]]
    tie = 100 * runs["gap_limit"].max()
    return {
        ("Optimal", "Gain (%)"): exact.mean(),
        ("Optimal", "# instances"): len(exact),
        ("Feasible", "Gain (%)"): gain.mean(),
        ("Feasible", "# instances"): len(gain),
        ("Feasible", "Split better (%)"): 100 * (gain > tie).mean(),
    }
