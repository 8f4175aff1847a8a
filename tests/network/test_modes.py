"""Each mode's linear limits allow just the operating points that its words describe."""

import itertools

import pytest

from pipeloop.network.elements import Element, Limit
from pipeloop.network.kinds import kind_of
from support.small_cases import network

PRESSURES = [10, 19.5, 20, 21, 30, 31.5, 40, 45, 60, 70]
POINTS = list(itertools.product([-12, -3, 0, 3, 12], PRESSURES, PRESSURES))


def modes_of(element):
    return kind_of(element).modes(network("gas", [element], {}), element)


def assert_modes(kind, fields, described):
    element = Element("e", kind, "a", "b", **fields)
    modes = {mode.name: mode for mode in modes_of(element)}
    assert modes.keys() == described.keys()
    for name, mode in modes.items():
        allowed = [
            (x, p, q)
            for x, p, q in POINTS
            if mode.flow_min <= x <= mode.flow_max
            and all(r.flow * x + r.inlet * p + r.outlet * q <= r.bound for r in mode.limits)
        ]
        assert allowed
        assert allowed == [point for point in POINTS if described[name](*point)], name


def test_a_compressor_works_inside_its_losses():
    def works(x, p, q):
        suction, discharge = p - 1, q + 0.5
        in_range = suction >= 20 and discharge <= 60.25 and 1.25 <= discharge / suction <= 2
        return 0 <= x <= 10 and in_range and 2 * x - suction <= -23.5

    fields = {
        "modes": ("active", "reverse", "bypass", "closed"),
        "flow_min": -10,
        "flow_max": 10,
        "ratio_min": 1.25,
        "ratio_max": 2,
        "inlet_min_bar": 20,
        "outlet_max_bar": 60.25,
        "inlet_loss_bar": 1,
        "outlet_loss_bar": 0.5,
        "envelope": (Limit(2, -1, 0, -23.5),),
    }
    described = {
        "active": works,
        "reverse": lambda x, p, q: works(-x, q, p),
        "bypass": lambda x, p, q: abs(x) <= 10 and p == q,
        "closed": lambda x, p, q: x == 0,
    }
    assert_modes("compressor", fields, described)


def test_a_control_valve_only_lowers_the_pressure():
    described = {
        "active": lambda x, p, q: x >= 0 and 0 <= p - q <= 25,
        "bypass": lambda x, p, q: p == q,
        "closed": lambda x, p, q: x == 0,
    }
    assert_modes("control_valve", {"drop_max_bar": 25}, described)


def test_a_closed_valve_holds_a_limited_difference():
    described = {
        "open": lambda x, p, q: p == q,
        "closed": lambda x, p, q: x == 0 and abs(p - q) <= 10,
    }
    assert_modes("valve", {"drop_max_bar": 10}, described)


def test_a_fixed_loss_follows_the_flow():
    described = {
        "active": lambda x, p, q: x >= 0 and p - q == 1,
        "reverse": lambda x, p, q: x <= 0 and q - p == 1,
        "idle": lambda x, p, q: x == 0 and abs(p - q) <= 1,
    }
    assert_modes("resistor", {"loss_bar": 1}, described)


@pytest.mark.parametrize(("flow_min", "names"), [(0, ["active", "reverse"]), (1, ["active"])])
def test_a_mode_that_the_flow_limits_rule_out_is_not_offered(flow_min, names):
    element = Element("e", "compressor", "a", "b", ("active", "reverse"), flow_min=flow_min)
    assert [mode.name for mode in modes_of(element)] == names
