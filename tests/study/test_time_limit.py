"""`time_limit` holds wherever the time goes. The clock is fake: only the alarm's ticks are real."""

import signal
import sys
import time
import types

import pytest

import simopt_rsm as so
from simopt_rsm.solvers.base import Iterate
from simopt_rsm.study import select
from simopt_rsm.study.loop import clock

BOX = {"a": so.Real(0, 10)}
needs_alarm = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no alarm")


@pytest.fixture
def fake(monkeypatch):
    fake = types.SimpleNamespace(now=0.0, runs=0, monotonic=lambda: fake.now)
    monkeypatch.setattr(clock, "time", fake)
    monkeypatch.setattr(clock, "_QUIET_SHARE", 0.0)
    return fake


def hang(fake, until):
    fake.now = until
    time.sleep(30)
    pytest.fail("nothing cut this short")


def bowl(fake, first=0.01, hangs_at=None):
    @so.model(BOX)
    def run(rng, a):
        fake.runs += 1
        fake.now += first if fake.runs == 1 else 0.01
        if fake.runs == hangs_at:
            try:
                hang(fake, 9.5)
            except Exception:
                pytest.fail("a model can catch the time limit")
        return {"value": 5 + (a - 3) ** 2 + rng.normal(0, 0.1), "size": a}

    return run


def test_a_slow_start_is_not_taken_for_the_pace(fake):
    result = so.optimize(bowl(fake, first=4), minimize="value", time_limit=10, budget=100)
    assert result.stop_reason != "time"
    assert result.x["a"] == pytest.approx(3, abs=0.5)


def test_a_slow_start_is_not_charged_to_a_frontiers_first_point(fake):
    limits, model = ["size <= 8", "size <= 9"], bowl(fake, first=6)
    found = so.frontier(model, limits, minimize="value", time_limit=10, budget=120)
    assert [each.x["a"] for each in found] == pytest.approx([3, 3], abs=0.5)


@needs_alarm
def test_a_hung_run_is_dropped_in_time_for_an_estimate(fake):
    result = so.optimize(bowl(fake, hangs_at=30), minimize="value", time_limit=10)
    assert (result.stop_reason, result.failures) == ("time", ())
    assert result.objective.replications >= 8
    assert fake.now <= 10
    assert signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


@needs_alarm
def test_a_hung_run_leaves_select_its_leader(fake):
    chosen = so.select(bowl(fake, hangs_at=12), so.grid(a=[9, 3]), minimize="value", time_limit=10)
    assert (chosen.stop_reason, chosen.x) == ("time", {"a": 3})


@needs_alarm
def test_a_hung_worker_is_ended_and_nothing_is_claimed(fake):
    def racing():
        fake.now += 1
        return fake.now

    fake.monotonic = racing
    hung = so.model(BOX)(lambda a: time.sleep(30))
    result = so.optimize(hung, minimize="value", time_limit=5, workers=2)
    assert (result.stop_reason, result.runs, result.feasible) == ("time", 0, False)
    assert "time ran out" in result.certificate.reason


@needs_alarm
def test_a_solvers_own_work_is_cut_short(fake):
    class Pondering(so.TwoStage):
        def search(self, oracle):
            yield Iterate(oracle.space.encode({"a": 3}), 5.0)
            hang(fake, 9.5)

    result = so.optimize(bowl(fake), minimize="value", solver=Pondering(), time_limit=10)
    assert (result.stop_reason, result.x) == ("time", {"a": 3})
    assert result.objective.mean == pytest.approx(5, abs=0.2)


@needs_alarm
def test_a_users_own_alarm_is_left_alone(fake):
    def own(*_):
        pass

    model = so.model(BOX)(lambda a: {"value": a, "kept": signal.getsignal(signal.SIGALRM) is own})
    earlier = signal.signal(signal.SIGALRM, own)
    try:
        result = so.optimize(model, minimize="value", time_limit=10, budget=20)
    finally:
        signal.signal(signal.SIGALRM, earlier)
    assert result.responses["kept"].mean == 1


def test_select_keeps_time_to_sum_up_a_long_list(fake, monkeypatch):
    def taking(seconds, function):
        def slowly(*arguments):
            fake.now += seconds
            return function(*arguments)

        return slowly

    monkeypatch.setattr(select, "read_entries", taking(0.2, select.read_entries))
    monkeypatch.setattr(select, "selection_of", taking(1.0, select.selection_of))
    scenarios = so.grid(a=[each / 50 for each in range(400)])
    chosen = so.select(bowl(fake), scenarios, minimize="value", time_limit=4)
    assert chosen.stop_reason == "time"
    assert 2 < fake.now <= 4
