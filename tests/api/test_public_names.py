"""What a release has promised. These lists may grow, and never shrink."""

import re
import subprocess
import sys
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path

import pytest

import pipeloop
from pipeloop import methods

REQUIRED = Parameter.empty
SEARCH = {"time_limit": 300, "threads": None, "progress": None, "stop": None}
POSITIONAL = {
    "load": {"source": REQUIRED},
    "solve": {"case": REQUIRED, "task": "loop"},
    "validate": {"case": REQUIRED, "design": None},
    "plan": {"case": REQUIRED},
    "load_result": {"path": REQUIRED, "case": REQUIRED},
}
KEYWORDS = {
    "load": {"scenario": None, "scale": 1, "flat": False, "passive": False, "catalogue": None}
    | dict.fromkeys(["min_pressure", "max_pressure", "max_velocity", "max_ratio"]),
    "solve": {"method": "auto", "max_loops": 3, "all_combinations": False, "gap": 1e-4, **SEARCH},
    "validate": {"task": None, **SEARCH},
    "plan": {**SEARCH, "costs": None, "raster": None, "gap": 1e-4, "time_limit": None},
    "load_result": {},
}
MEMBERS = {
    "Case": "name fluid nodes pipes elements scenarios catalogue currency notes scale "
    "scenario select scaled flattened",
    "Result": "case method status cost bound gap seconds nodes design states notes extras "
    "shortfalls loops flows pressures settings to_dict to_json plot",
}
METHODS = (
    "auto lenz-a lenz-b lenz-c lenz-d lenz-e lenz-product lenz-indicator borraz-minlp "
    "borraz-misocp borraz-pla borraz-minlp-no-cuts borraz-misocp-no-cuts li-minlp "
    "li-minlp-nonlinear li-decomposition li-decomposition-no-perspective li-misocp "
    "humpola humpola-cuts humpola-cuts-no-restart"
)
SUBPACKAGES = {
    "whatif": "Capacity CostCurve Step cost_curve most_carried with_all_demands with_catalogue "
    "with_customer with_demand with_hydrogen with_outages with_pressure_limits "
    "without_looping without_pipe",
    "planning": "Congestion Contract Costs Estimator Measure Raster arc_slack as_built "
    "failing_nominations measures_of measures_table node_slack nominations plan "
    "plan_for_contracts propose read_costs read_raster refine route select "
    "synthetic_raster widen with_measures",
    "studies": "best_shares comparison_table gain_table mean_times performance_ratios "
    "random_demands read_study run_study shifted_geometric_mean",
    "views": "BLUE COLOURS GREEN GREY INK ORANGE PALE PURPLE RED SKY YELLOW Panel escape "
    "literal money node_positions number plot_best_shares plot_comparison "
    "plot_congestion plot_cost_curve plot_mean_times plot_measures plot_network "
    "plot_performance_profile plot_plan plot_pressures plot_raster plot_result say "
    "show_source summary_html use_theme write_report",
}
HEAVY = {"pandas", "scipy.sparse", "scipy.optimize", "matplotlib", "networkx", "pyomo"}
HEAVY |= {"pyscipopt", "dask", "openpyxl", "nbformat", "IPython", "pooch"}


def test_the_names_of_the_package():
    assert set(pipeloop.__all__) >= {*POSITIONAL, *MEMBERS, "InputError", "UnsupportedError"}
    assert issubclass(pipeloop.UnsupportedError, pipeloop.InputError)
    assert issubclass(pipeloop.InputError, ValueError)
    assert set(METHODS.split()) <= set(methods.METHODS)


@pytest.mark.parametrize("name", SUBPACKAGES)
def test_the_names_of_the_subpackages(name):
    module = getattr(pipeloop, name)
    assert [member for member in SUBPACKAGES[name].split() if not hasattr(module, member)] == []


@pytest.mark.parametrize("name", POSITIONAL)
def test_the_parameters_and_their_defaults(name):
    defaults = [(p.name, p.default) for p in signature(getattr(pipeloop, name)).parameters.values()]
    assert defaults[: len(POSITIONAL[name])] == list(POSITIONAL[name].items())
    assert dict(defaults).items() >= KEYWORDS[name].items()


@pytest.mark.parametrize("name", MEMBERS)
def test_the_members_of_the_classes(name):
    kind = getattr(pipeloop, name)
    assert set(MEMBERS[name].split()) <= {*dir(kind), *kind.__dataclass_fields__}


def test_the_manual_lists_what_each_public_module_exports():
    page = (Path(__file__).parents[2] / "docs" / "public-names.md").read_text(encoding="utf-8")
    listed = {}
    for section in page.split("\n## ")[1:]:
        name, *names = re.findall(r"`([\w.]+)`", section)
        listed[name] = set(names)
    for module, name in re.findall(r"`(pipeloop\.[\w.]+)\.(\w+)`", page):
        assert hasattr(import_module(module), name)
    assert listed.keys() >= {"pipeloop", *(f"pipeloop.{name}" for name in SUBPACKAGES)}
    for name, names in listed.items():
        module = import_module(name)
        assert names == set(module.__all__), name
        assert all(hasattr(module, member) for member in names)


def modules_after(*arguments):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules));"
        "from pipeloop.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, check=True
    )
    return set(done.stdout.splitlines()[-1].decode().split())


def test_help_loads_no_numerical_library():
    assert modules_after("--help") & {"numpy", "numba", *HEAVY} == set()


def test_a_solve_with_the_engine_loads_no_heavy_library():
    modules = modules_after("solve", "belgium")
    assert "pipeloop.engine" in modules
    assert modules & HEAVY == set()
