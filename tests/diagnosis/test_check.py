"""`so.check` names each fault in a model written to have it, and none in a sound one."""

import json
import random
import re
import time
import warnings

import numpy as np
import pytest
from model_checks import BUNDLED, bank_model

import simopt_rsm as so
from simopt_rsm.diagnosis.repeats import Seeds, quick_check
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.oracle.seeds import Purpose
from simopt_rsm.problem.space import Space
from simopt_rsm.study.check import check
from simopt_rsm.study.loop.session import Execution, open_session, resolve_goal

LEVEL = {"level": so.Real(1, 9)}
WAITS = []
SEED = 42


def sound(rng, level):
    return 10 + level + rng.normal()


def leaks(rng, level):
    WAITS.append(level + rng.random())
    return np.mean(WAITS)


def reseeds(level):
    random.seed(SEED)
    return level + random.random()


def ignores_its_seed(seed, level, number_set=0):
    return level + np.random.default_rng(number_set).random()


def unseeded(level):
    return level + np.random.default_rng().random()


def noiseless(level):
    return level**2


def plateau(seed, level):
    return max(0, level - 7) * np.random.default_rng(seed).random()


def rounds(rng, level):
    return int(level) + rng.normal()


def loses_step(rng, level):
    return level + rng.normal(size=int(100 * level))[-1]


def sometimes_nan(rng, level):
    return np.nan if rng.random() < 0.3 else level + rng.normal()


def fails_at_a_bound(rng, level):
    return 1 / (level - 1) + rng.normal()


@pytest.mark.parametrize(
    ("function", "kind", "words"),
    [
        (leaks, "leak", "State leaks"),
        (reseeds, "seed", "reseeds itself: random or np.random ended in the same state"),
        (ignores_its_seed, "seed", "ignores_its_seed makes a generator without"),
        (unseeded, "seed", "starts a generator without one"),
        (noiseless, "seed", "or it has no noise"),
        (lambda rng, level: rng.normal(), "no_effect", "'level' has no effect.* 1 and 9"),
        (rounds, "flat", "between 5 and 5.4"),
        (loses_step, "common_numbers", "don't help"),
        (sometimes_nan, "nan", r"model.run\({'level': 5.0}, seed=\d+\)"),
        (lambda rng, level: np.nan, "nan", "NaN"),
        (fails_at_a_bound, "failure", "ZeroDivisionError.*'level': 1.0"),
    ],
)
def test_each_fault_is_named(function, kind, words):
    diagnosis = check(so.model(LEVEL)(function))
    (finding,) = diagnosis.findings
    assert finding.kind == kind
    assert re.search(words, finding.message)
    assert "Fix: " in str(diagnosis)
    assert max(map(len, str(diagnosis).splitlines())) <= 80
    assert json.loads(json.dumps(diagnosis.to_dict(), allow_nan=False))["findings"][0]["fix"]


def test_a_queue_on_one_stream_is_told_to_split_it():
    assert [finding.kind for finding in check(bank_model(False)).findings] == ["common_numbers"]
    assert not check(bank_model(True)).findings
    assert not check(bank_model(False), common_numbers=False).findings


@pytest.mark.parametrize("name", ["inventory-fill-rate", "queue", "staffing"])
def test_no_alarm_on_a_bundled_model(name):
    assert not check(BUNDLED[name]).findings


def test_the_replications_that_it_asks_for_give_the_precision():
    model = so.model(LEVEL)(sound)
    diagnosis = check(model, replications=400, precision=0.01)
    assert not diagnosis.findings
    assert diagnosis.seconds_per_run > 0
    needed = diagnosis.responses["value"].replications
    assert needed == pytest.approx((1.96 / 0.15) ** 2, rel=0.25)


def test_a_goal_says_which_responses_count_and_which_points_are_allowed():
    @so.model({"low": so.Real(0, 9, start=2), "high": so.Integer(0, 9, start=6)})
    def model(rng, low, high):
        assert low <= high
        return {"cost": low + high + rng.normal(), "clock": time.perf_counter(), "rare": np.nan}

    assert {finding.kind for finding in check(model).findings} == {"leak", "nan", "failure"}
    assert not check(model, minimize="cost", subject_to="low <= high").findings
    with pytest.raises(so.ProblemError, match="Did you mean 'cost'"):
        check(model, minimize="costs")


def test_a_model_that_always_fails_raises_its_error():
    with pytest.raises(so.ModelError, match="ZeroDivisionError"):
        check(so.model(LEVEL)(lambda level: level / 0))


def quick(function, **options):
    """The quick check's warnings and runs."""
    model = so.model(LEVEL)(function)
    goal, space = resolve_goal(model, "value", None, ())[1], Space(LEVEL, (), {"level": 5.0})
    with (
        open_session(model, Execution(**{"budget": 50} | options)) as session,
        warnings.catch_warnings(record=True, category=so.StudyWarning, action="always") as caught,
    ):
        quick_check(Oracle(session.gate, space, goal, Purpose.CHECK), Seeds.of(model))
    return [str(warning.message) for warning in caught], session.gate.runs


@pytest.mark.parametrize("function", [leaks, reseeds, ignores_its_seed, unseeded])
def test_the_quick_check_warns_once_in_six_runs_at_most(function):
    warned, runs = quick(function, common_numbers=False)
    assert len(warned) == 1
    assert len(runs) <= 6


@pytest.mark.parametrize("function", [sound, noiseless, plateau, sometimes_nan])
def test_the_quick_check_is_silent_on_a_sound_model(function):
    assert not quick(function, on_error="avoid")[0]
    assert quick(function, budget=3) == ([], [])


def test_the_quick_check_sees_a_leak_on_workers_and_on_a_resume(tmp_path):
    WAITS.clear()
    here = quick(leaks)
    WAITS.clear()
    assert quick(leaks, workers=2, journal=tmp_path / "study.db") == here
    WAITS.clear()
    assert quick(leaks, journal=tmp_path / "study.db", verify=False) == here
    assert not WAITS


RULE, SWITCH = so.Choice(["fifo", "triage"]), so.Choice([False, True])


@pytest.mark.parametrize(
    ("decisions", "effect"),
    [
        ({"a": RULE, "b": so.Real(0, 10)}, lambda a, b: (a == "triage") * (b - 5) ** 2),
        ({"a": RULE, "b": SWITCH}, lambda a, b: (a == "triage") * b),
        ({"a": so.Integer(0, 1, start=0), "b": so.Real(1, 9)}, lambda a, b: a * b),
        ({"a": so.Integer(0, 4, start=0), "b": SWITCH}, lambda a, b: a * b),
        ({"a": RULE, "b": so.Integer(0, 9, size=2)}, lambda a, b: (a == "triage") * b.sum()),
        ({"a": RULE, "b": SWITCH, "c": so.Real(1, 9)}, lambda a, b, c: (a == "triage") * b * c),
    ],
)
def test_only_a_decision_that_matters_nowhere_is_idle(decisions, effect):
    @so.model(decisions | {"idle": so.Real(0, 1)})
    def model(rng, idle, **x):
        return rng.normal() + effect(**x)

    [finding] = check(model).findings
    assert finding.message.startswith("The decision 'idle' has no effect")


def test_the_look_elsewhere_keeps_the_known_limits():
    @so.model({name: so.Real(0, 9, start=2) for name in "abc"})
    def model(rng, a, b, c):
        assert a + b + c <= 12 + 1e-9
        return rng.normal() + a + b

    assert "failure" not in {f.kind for f in check(model, subject_to="a + b + c <= 12").findings}
