from dataclasses import fields

import pytest

from pipeloop import InputError
from pipeloop.network import Element
from pipeloop.network.kinds import KINDS
from pipeloop.network.passive import contracted
from support.small_cases import network, water_pipe

POINT = ((0.1, 40.0),)


def faults(kind, **details):
    return " ".join(KINDS[kind].faults(Element("e", kind, "a", "b", **details)))


def test_each_kind_reads_fields_that_an_element_has():
    names = {field.name for field in fields(Element)}
    assert all(names.issuperset(kind.fields) for kind in KINDS.values())


@pytest.mark.parametrize(
    ("kind", "details", "message"),
    [
        ("pump", {}, "either a curve or a power"),
        ("pump", {"curve": POINT, "power_kw": 3}, "either a curve or a power"),
        ("pump", {"power_kw": 0}, "must be positive"),
        ("pump", {"curve": ((0, 40),)}, "Check its curve"),
        ("pump", {"curve": ((0, 40), (0.1, 41))}, "Check its curve"),
        ("pump", {"curve": ((0, 40), (0.1, 39.999), (0.11, 1))}, "fourth point"),
        ("pump", {"curve": POINT, "setting": -1}, "zero or positive"),
        ("pump", {"curve": POINT, "minor_loss": 1}, "no minor loss"),
        ("pressure_reducing_valve", {}, "needs a setting"),
        ("pressure_reducing_valve", {"setting": 3, "minor_loss": 1}, "needs a diameter"),
        ("flow_control_valve", {"setting": 3, "modes": ("open", "closed")}, "Give one mode"),
        ("throttle_valve", {"setting": 3}, "needs a diameter"),
        ("general_purpose_valve", {"curve": POINT}, "two points"),
        ("general_purpose_valve", {"curve": ((0, 2), (1, 1))}, "rises with the flow"),
        ("valve", {"setting": 3}, "no setting"),
        ("control_valve", {"power_max_kw": 3}, "only a compressor"),
        ("compressor", {"power_kw": 3}, "give power_max_kw"),
        ("compressor", {"power_max_kw": 0}, "must be positive"),
    ],
)
def test_a_field_that_is_missing_or_out_of_place_is_named(kind, details, message):
    assert message in faults(kind, **details)


def test_a_valve_that_is_fixed_open_needs_no_setting():
    assert faults("pressure_reducing_valve", modes=("open",)) == ""


def test_a_pump_is_not_contracted_away():
    arcs = [Element("lift", "pump", "a", "b", curve=POINT), water_pipe("p", "b", "c")]
    with pytest.raises(InputError, match='"lift"'):
        contracted(network("water", arcs, {}))
