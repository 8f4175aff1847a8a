"""Random demands, many runs on Dask, and the tables that compare them."""

from pipeloop.studies.demands import random_demands
from pipeloop.studies.store import read_study
from pipeloop.studies.study import run_study
from pipeloop.studies.tables import (
    best_shares,
    comparison_table,
    gain_table,
    mean_times,
    performance_ratios,
    shifted_geometric_mean,
    with_models,
)

__all__ = [
    "best_shares",
    "comparison_table",
    "gain_table",
    "mean_times",
    "performance_ratios",
    "random_demands",
    "read_study",
    "run_study",
    "shifted_geometric_mean",
    "with_models",
]
