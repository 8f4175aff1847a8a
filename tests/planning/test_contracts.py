from dataclasses import replace

import pytest

from pipeloop import InputError, planning
from pipeloop.network.case import Scenario
from pipeloop.network.elements import Node
from pipeloop.planning import Contract, contracts
from support.planning_cases import carried, gas_case, line, pipe

FREE = [Contract(20, entry="source"), Contract(20, exit="town"), Contract(20, exit="mill")]


def star():
    """A source between a town and a mill, each behind a pipe that carries about 12."""
    nodes = Node("source", 0, 70), Node("town", 50, 70), Node("mill", 50, 70)
    pipes = pipe("a", "source", "town", 10, 400), pipe("b", "source", "mill", 10, 400)
    return gas_case(nodes, pipes, 1)


def test_a_restricted_contract_adds_the_same_at_both_ends():
    case = planning.nominations(line(10, 400, 1), [Contract(5, "source", "town")])
    assert [s.injections for s in case.scenarios] == [
        {"source": 6, "town": -6},
        {"source": 1, "town": -1},
    ]


def test_nominations_are_balanced_and_within_the_contracts():
    free = [*FREE[1:], Contract(25, entry="source")]
    case = replace(star(), scenarios=(Scenario("empty", {}),))
    uses = [s.injections for s in planning.nominations(case, free).scenarios]
    corners = {(-use.get("town", 0), -use.get("mill", 0)) for use in uses}
    assert corners == {(0, 0), (20, 0), (0, 20), (20, 5), (5, 20)}
    assert all(sum(use.values()) == pytest.approx(0) for use in uses)


def test_the_search_finds_exactly_the_nominations_that_overload_a_pipe():
    search = planning.failing_nominations(star(), FREE)
    most = carried(10, 400, 70, 50)
    overloaded = {s.name for s in search.case.scenarios if min(s.injections.values()) < -most}
    assert set(search.failing) == overloaded and len(overloaded) == 2
    assert list(search.table["status"]) == ["infeasible", "infeasible", "feasible"]
    assert "no guarantee" in repr(search)


def test_one_plan_covers_all_the_failing_nominations():
    result = planning.plan_for_contracts(star(), FREE)
    assert sorted(m.arc for m in planning.measures_of(result)) == ["a", "b"]
    assert result.extras["contracts"]["still_open"] == []
    assert any("no guarantee" in note for note in result.notes)
    assert (
        planning.failing_nominations(
            replace(planning.as_built(result), scenarios=star().scenarios), FREE
        ).failing
        == ()
    )


def test_a_nomination_is_carried_only_if_its_state_passes_the_check(monkeypatch):
    real = contracts.slack_on_arcs
    monkeypatch.setattr(contracts, "slack_on_arcs", lambda *a: replace(real(*a), arcs={}))
    assert len(planning.failing_nominations(star(), FREE).failing) == 2


def test_the_options_for_the_case_apply_to_the_search_and_not_to_the_contracts():
    most = carried(10, 400, 70, 50)
    contract = Contract(0.6 * most, "source", "town")
    result = planning.plan_for_contracts(star(), [contract], scale=0.6 * most)
    assert result.extras["contracts"]["failing_before"] == ["day+1"]
    assert result.case.scenarios[0].total == pytest.approx(1.2 * most)


def test_contracts_that_fit_need_nothing():
    assert planning.plan_for_contracts(star(), [Contract(2, "source", "mill")]).cost == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [Contract(0, "source", "town")], "above 0"),
        (lambda: [Contract(1)], "needs an entry"),
        (lambda: [Contract(1, "source", "twon")], 'Did you mean "town"'),
        (lambda: [Contract(1, entry="source")], "both entries and exits"),
        (list, "no contract"),
    ],
)
def test_a_faulty_contract_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        planning.nominations(star(), make())
