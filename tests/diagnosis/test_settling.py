"""`so.find_warm_up`, and the drift that `so.check` reports."""

import json
import math

import numpy as np
import pytest
import simpy
from measures import erlang, expected_queues, queue
from rates import assert_rate_at_least, assert_rate_at_most

import simopt_rsm as so
from simopt_rsm.cli import main
from simopt_rsm.diagnosis.settling import truncation

quietly = pytest.mark.filterwarnings("ignore::simopt_rsm.StudyWarning")


def curve(level, noise=1.0, length=200, **options):
    """It records `level` of the time, with noise, once in each unit of time."""

    @so.model(**options)
    def recorded(env, rng):
        for error in rng.normal(0, noise, length):
            so.record(env, "size", level(env.now) + error)
            yield env.timeout(1)

    return recorded


def test_mser_is_its_definition():
    rng = np.random.default_rng(0)
    for _ in range(30):
        values = rng.normal(size=60) + 6 * np.exp(-np.arange(60) / rng.uniform(1, 9))
        errors = [values[cut:].var() / (60 - cut) for cut in range(31)]
        assert truncation(values, 30) == truncation(1e9 - 1e3 * values, 30) == np.argmin(errors)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_step_is_found(noise):
    found = so.find_warm_up(curve(lambda time: 10 * (time >= 40), noise, warm_up=90))
    assert (found.state, found.length) == ("settled", 200)
    assert 39 < found.time < 50
    assert found.measures["size"].mean == pytest.approx(10, abs=0.1)
    assert f"warm_up={found.time:g})" in str(found)


def test_a_constant_needs_none():
    found = so.find_warm_up(curve(lambda time: 0.1, 0))
    assert found.time == 0
    assert "No warm-up is needed" in str(found)


@quietly
def test_most_of_a_busy_queues_bias_is_removed():
    biases = expected_queues(0.8, 600) - erlang(1, 0.8)["desk_queue"]
    times = [so.find_warm_up(queue(1, 0.8, 600), seed=seed).time for seed in range(20)]
    halved = [biases[round(min(time, 300)) :].mean() / biases.mean() < 0.5 for time in times]
    assert_rate_at_least(sum(halved), 20, 0.85)


@quietly
def test_a_run_that_is_shorter_than_the_queues_memory_is_seldom_called_settled():
    states = [so.find_warm_up(queue(1, 0.9, 100), seed=seed).state for seed in range(60)]
    assert_rate_at_most(states.count("settled"), 60, 0.05)


def test_a_short_run_is_told_from_an_overload():
    with pytest.warns(so.StudyWarning, match="too short"):
        assert so.find_warm_up(curve(lambda time: 10 * (time > 130))).time <= 100
    with pytest.warns(so.StudyWarning, match="never settles.*desk_queue.*overloaded"):
        found = so.find_warm_up(queue(1, 1.3, 300))
    assert (found.state, found.time) == ("growing", math.inf)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["time"] is None


@quietly
def test_a_steady_measure_is_seldom_called_unsettled():
    states = [so.find_warm_up(curve(lambda time: 0), seed=seed).state for seed in range(60)]
    assert_rate_at_most(60 - states.count("settled"), 60, 0.05)


@pytest.mark.parametrize("supplies", [20, 10**6])
def test_a_store_that_cannot_keep_up_never_settles(supplies):
    @so.model(until=300)
    def starved(env, rng):
        def supply():
            for _ in range(supplies):
                yield env.timeout(rng.exponential(1.4))
                store.put("part")

        store = so.watch(simpy.Store(env), "parts")
        env.process(supply())
        while True:
            yield env.timeout(rng.exponential(1))
            store.get()

    with pytest.warns(so.StudyWarning, match=r"never settles.*parts \(gets waiting\)"):
        so.find_warm_up(starved)


def test_runs_of_unequal_length_and_a_late_clock():
    @so.model()
    def uneven(rng):
        env = simpy.Environment(1000)
        tank = so.watch(simpy.Container(env), "tank")
        env.run(1020)
        tank.put(5)
        so.record(env, "once", 1)
        env.run(rng.uniform(1100, 1300))

    found = so.find_warm_up(uneven)
    assert found.time == pytest.approx(1020, abs=1)
    assert (found.state, found.measures["once"].state) == ("settled", "sparse")


def test_a_model_with_nothing_to_look_at_is_refused():
    with pytest.raises(so.ProblemError, match=r"has none\. Wrap a resource"):
        so.find_warm_up(so.model()(lambda rng: rng.normal()))
    for model in curve(lambda time: 1, length=3), curve(lambda time: math.nan):
        with pytest.raises(so.ProblemError, match="too few of: size"):
            so.find_warm_up(model)


@quietly
def test_workers_and_a_journal_give_the_same(tmp_path):
    model, journal = queue(1, 0.5, 200, 20), tmp_path / "study.db"
    here = so.find_warm_up(model).to_dict()
    assert so.evaluate(model, {}, workers=2, journal=journal) == so.evaluate(model, {})
    so.check(model, journal=journal)  # It shares seeds with the next, and keeps fewer steps.
    assert so.find_warm_up(model, workers=2, journal=journal).to_dict() == here
    size = journal.stat().st_size
    assert so.find_warm_up(model, journal=journal).to_dict() == here
    assert journal.stat().st_size == size


def test_welchs_plot_marks_the_warm_up():
    from matplotlib.figure import Figure

    found = so.find_warm_up(curve(lambda time: 10 * (time >= 40)))
    [ax] = found.plot(ax=Figure().add_subplot())
    _, smoothed, mark = ax.lines
    assert mark.get_xdata()[0] == found.time
    assert smoothed.get_ydata()[[100, 600]] == pytest.approx([0, 10], abs=0.4)
    with pytest.raises(so.ProblemError, match="Did you mean 'size'"):
        found.plot("sise")


def test_the_command_line(tmp_path, capsys):
    file = tmp_path / "desk.py"
    file.write_text("from measures import queue\nmodel = queue(1, 0.3, 300)\n")
    assert main(["find-warm-up", str(file), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["state"] == "settled"


def kinds(model, **options):
    return [finding.kind for finding in so.check(model, **options).findings]


def test_check_reports_drift_until_the_warm_up_covers_it():
    [finding] = so.check(queue(1, 1.3, 200, 20)).findings
    assert finding.kind == "drift"
    assert "'desk_queue' from" in finding.message
    assert kinds(curve(lambda time: min(time, 50))) == ["drift"]
    assert kinds(curve(lambda time: min(time, 50), warm_up=50)) == []


def test_check_seldom_sees_drift_in_a_steady_queue():
    alarms = sum(bool(kinds(queue(1, 0.5, 60, 20), seed=seed)) for seed in range(100))
    assert_rate_at_most(alarms, 100, 0.03)


def test_check_reports_a_warm_up_that_applies_to_nothing():
    assert kinds(queue(1, 0.5, 60, 20, watched=False)) == ["warm_up"]


def test_the_report_says_how_the_runs_were_made(tmp_path):
    @so.model({"rate": so.Real(1, 3)}, until=12, warm_up=2.5)
    def line(env, rng, rate):
        while True:
            so.record(env, "cost", (rate - 2) ** 2 + rng.normal(5, 0.1))
            yield env.timeout(1)

    journal, live, stored = tmp_path / "study.db", tmp_path / "live.html", tmp_path / "study.html"
    result = so.optimize(line, minimize="cost", budget=60, seed=7, journal=journal)
    result.save_report(live)
    assert main(["report", str(journal)]) == 0
    for page in live.read_text("utf-8"), stored.read_text("utf-8"):
        for words in "before 2.5.", "time of 12,", f"{result.runs} runs in all", "which is 7.":
            assert words in page
        assert f"simpy {simpy.__version__}" in page
