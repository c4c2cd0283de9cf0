"""A study ends when the user asks, and when going on is of no use."""

import types
from functools import partial

import pytest

import simopt_rsm as so
from simopt_rsm.study.loop import clock
from simopt_rsm.study.loop.closing import Closing

BOX = {"a": so.Real(0, 10)}
LIMITS = ["size <= 2", "size <= 4"]


def counted(calls, stop_at=None):
    @so.model(BOX)
    def run(rng, a):
        calls.append(a)
        if len(calls) == stop_at:
            raise KeyboardInterrupt
        return {"cost": 5 + (a - 3) ** 2 + rng.normal(0, 0.1), "size": a + rng.normal(0, 0.1)}

    return run


def test_ctrl_c_in_a_final_run_ends_a_frontier():
    [first, _] = so.frontier(counted([]), LIMITS, minimize="cost", budget=60)
    assert first.log[-1].purpose == "estimate"
    found = so.frontier(counted(calls := [], first.runs), LIMITS, minimize="cost", budget=60)
    assert [each.stop_reason for each in found] == ["interrupted"]
    assert (len(calls), found[0].x) == (first.runs, first.x)


def test_ctrl_c_between_final_runs_ends_a_frontier(monkeypatch):
    def interrupt(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(Closing, "wanted", interrupt)
    found = so.frontier(counted([]), LIMITS, minimize="cost", budget=60)
    assert [each.stop_reason for each in found] == ["interrupted"]


@pytest.mark.parametrize("solver", [so.TwoStage(), so.Strong(), so.Qnstop()], ids=repr)
def test_a_model_that_always_fails_is_refused_soon(solver):
    calls = []
    broken = so.model(BOX)(lambda a: calls.append(a) or 1 / 0)
    with pytest.raises(so.ModelError, match=r"(?s)No point was found.*ZeroDivisionError"):
        so.optimize(broken, minimize="value", on_error="avoid", solver=solver)
    assert len(calls) < 300


@pytest.mark.filterwarnings("ignore:.*were avoided")
def test_a_choice_that_always_fails_leaves_the_others_their_turn():
    model = so.model(BOX | {"rule": so.Choice([0, 1])})(lambda a, rule: 1 + (a - 3) ** 2 / rule)
    result = so.optimize(model, minimize="value", on_error="avoid", budget=900)
    assert result.x == {"a": pytest.approx(3, abs=0.1), "rule": 1}


def test_a_model_that_fails_until_the_time_is_up_is_not_feasible(monkeypatch):
    calls = []
    monkeypatch.setattr(clock, "time", types.SimpleNamespace(monotonic=lambda: len(calls)))
    broken = so.model(BOX)(lambda a: calls.append(a) or 1 / 0)
    with pytest.warns(so.StudyWarning, match="runs failed"):
        result = so.optimize(broken, minimize="value", on_error="avoid", time_limit=3)
    assert (result.stop_reason, result.feasible) == ("time", False)


@pytest.mark.parametrize("call", [so.optimize, partial(so.certify, x={"a": 1})])
def test_thousands_of_limits_are_refused_before_any_run(call):
    limits = [f"late_{each} <= 1" for each in range(2001)]
    with pytest.raises(so.ProblemError, match="at most 2,000 limits on responses, but got 2,001"):
        call(counted(calls := []), minimize="cost", subject_to=limits)
    assert not calls
