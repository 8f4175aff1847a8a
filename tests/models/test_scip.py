"""Pyomo models reach SCIP unchanged."""

import ctypes
from math import e, inf
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

from pipeloop.models import scip
from pipeloop.models.cip import CipText, signpower
from pipeloop.models.lenz.examples import single_pipe
from pipeloop.models.run import Run
from pipeloop.models.scip import Scip, solve_model
from pipeloop.network.errors import InputError
from pipeloop.network.outcome import Settings


def model(rule, bounds=(-10, 10)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds)
    m.two = pyo.Var(initialize=2)
    m.two.fix()
    m.rule = pyo.Constraint(rule=rule)
    m.cost = pyo.Objective(expr=m.x + 100)
    return m


@pytest.mark.parametrize(
    ("rule", "least"),
    [
        (lambda m: signpower(m.x, 2) == -9, -3),
        (lambda m: 2 * signpower(m.x - 1, 1.5) >= -16, -3),
        (lambda m: -(m.x**2) / m.two >= -8, -4),
        (lambda m: abs(m.x) + 0 * (1 - m.x) <= 5, -5),
        (lambda m: pyo.sqrt(m.x + 10) >= 3, -1),
        (lambda m: pyo.exp(m.x) >= e**2, 2),
        (lambda m: (1, 1e-5 * m.x + 1 + 2e-5, 7), -2),
        (lambda m: (1, m.two, 3), -10),
    ],
)
def test_expressions_keep_their_meaning(rule, least):
    m = model(rule)
    assert solve_model(m).objective == pytest.approx(100 + least, abs=1e-4)
    assert m.x.value == pytest.approx(least, abs=1e-4)


def test_the_signed_power_is_scips_own():
    text = CipText(model(lambda m: 3 * signpower(m.x, 1.852) == 1)).text
    assert "signpower(<v0>,1.852" in text
    assert "abs" not in text


@pytest.mark.parametrize(
    "m", [model(lambda m: m.x <= 9, bounds=(2, 1)), model(lambda m: (3, m.two, 4))]
)
def test_crossed_bounds_and_false_constants_are_infeasible(m):
    assert solve_model(m)[:3] == ("infeasible", None, inf)


def test_scips_model_can_be_changed_and_solved_again():
    m, run = model(lambda m: m.x >= 1), Run(single_pipe(1, 1), Settings())
    with Scip(m) as inside:
        inside.optimize(run)
        inside.solver.freeTransform()
        inside.solver.addCons(inside.variable(m.x) >= 2)
        assert inside.optimize(run, cost_unit=3) == "optimal"
        assert next(inside.solutions()) == pytest.approx(102)
    assert (m.x.value, run.bound) == pytest.approx((2, 306))


def test_an_unbounded_model_has_no_bound():
    assert solve_model(model(lambda m: m.x <= 9, bounds=(None, None))).bound == -inf


def test_on_windows_scip_gets_a_folder_without_accents(monkeypatch):
    def shorten(folder, buffer, size):
        buffer.value = folder.replace("Zoë", "ZO~1")

    kernel = SimpleNamespace(GetShortPathNameW=shorten)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(scip, "sys", SimpleNamespace(platform="win32"))
    assert scip._plain_name("C:/Users/Zoë/Temp") == "C:/Users/ZO~1/Temp"
    with pytest.raises(InputError, match="TMP"):
        scip._plain_name("C:/Users/Иван/Temp")
