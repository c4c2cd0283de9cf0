"""Models as people write them: their forms, their responses, and their errors."""

import collections
import dataclasses
import decimal
import logging
import sys

import attrs
import numpy as np
import pandas as pd
import pytest
import simpy

import simopt_rsm as so
from simopt_rsm.simulation import clock
from simopt_rsm.study.loop.session import resolve_goal

LEVEL = {"level": so.Real(0, 10)}
AT = {"level": 2}


def process(env, streams, level):
    yield env.timeout(level + streams["work"].random())
    return {"end": env.now}


def factory(env, streams, level):
    job = env.process(process(env, streams, level))
    return lambda: job.value


def plain(streams, level):
    env = simpy.Environment()
    return env.run(env.process(process(env, streams, level)))


def test_the_three_forms_agree():
    models = [so.model(LEVEL)(process), so.model(LEVEL, until=20)(factory), so.model(LEVEL)(plain)]
    first, *others = (model.run(AT, seed=4) for model in models)
    assert 2 < first["end"] < 3
    assert others == [first, first]


def test_a_process_ends_the_run_though_others_go_on():
    def endless(env):
        while True:
            yield env.timeout(1)

    @so.model(LEVEL)
    def model(env, level):
        env.process(endless(env))
        yield env.timeout(level)
        return env.now

    assert model.run(AT) == {"value": 2}


def test_a_factory_stops_at_until():
    assert so.model(LEVEL, until=7)(lambda env, level: lambda: env.now).run(AT) == {"value": 7}


def test_arguments_are_python_numbers_and_only_those_declared():
    seen = {}

    @so.model({"level": so.Real(0, 9), "staff": so.Integer(1, 5)})
    def model(seed, **x):
        seen.update(x, seed=seed)
        return 0

    model.run({"level": np.int64(3), "staff": np.float64(2)}, seed=np.uint32(7))
    assert {name: type(value) for name, value in seen.items()} == {
        "level": float,
        "staff": int,
        "seed": int,
    }


def loops(env, level):
    while True:
        yield env.timeout(1)


def waits(env, level):
    yield env.event()
    return 1


def has_no_env(level):
    yield level
    return 1


def never_settles(env, level):
    env.process(loops(env, level))
    return lambda: 1


@pytest.mark.parametrize(
    ("function", "until", "words"),
    [
        (loops, None, "never ends"),
        (waits, None, "no events were left"),
        (process, 1, "until=1 came first"),
        (has_no_env, None, "parameter named env"),
        (never_settles, None, "until=time"),
        (lambda level: None, None, "must return a number"),
        (lambda level: pd.DataFrame({"a": [1, 2]}), None, "one row"),
        (lambda level: sys.exit(3), None, "SystemExit: 3"),
    ],
)
def test_a_run_that_gives_nothing_is_explained(function, until, words, monkeypatch):
    monkeypatch.setattr(clock, "MOST_OPEN_ENDED_EVENTS", 1000)
    with pytest.raises(so.ModelError, match=words):
        so.model(LEVEL, until=until)(function).run(AT)


FIELDS = ["cost", "late", "note"]
VALUES = {"cost": np.float32(1.5), "late": True, "note": "text"}


@pytest.mark.parametrize(
    "returned",
    [
        VALUES,
        {"cost": decimal.Decimal("1.5"), "late": np.array(1), "trace": np.arange(3), "no": None},
        pd.Series(VALUES),
        pd.DataFrame([VALUES]),
        dataclasses.make_dataclass("Kpi", FIELDS)(**VALUES),
        attrs.make_class("Kpi", FIELDS)(**VALUES),
        collections.namedtuple("Kpi", FIELDS)(**VALUES),
    ],
)
def test_named_numbers_of_every_kind(returned):
    responses = so.model(LEVEL)(lambda level: returned).run(AT)
    assert responses == {"cost": 1.5, "late": 1.0}
    assert {type(value) for value in responses.values()} == {float}


def test_nan_fails_a_run_only_in_a_response_that_the_goal_names():
    model = so.model(LEVEL)(lambda level: {"cost": level, "wait": np.nan})
    options = {"budget": 60, "solver": so.Strong(), "certify": False}
    assert so.optimize(model, minimize="cost", **options).x["level"] < 5
    with pytest.raises(so.ModelError, match="'wait' must be a finite number"):
        so.optimize(model, minimize="wait", **options)


@so.model({"level": so.Real(0, 10), "staff": so.Integer(1, 5)})
def shop(level, staff, price=1):
    return {"cost": price * level + staff, "wait": 1 / staff}


def test_fix_pins_decisions_and_sets_parameters_in_a_new_model():
    fixed = shop.fix(staff=2, price=10)
    assert list(fixed.decisions) == ["level"]
    assert fixed.run(AT)["cost"] == 22
    assert shop.run({"level": 2, "staff": 2})["cost"] == 4


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: shop.fix(prize=2), "Did you mean 'price'"),
        (lambda: shop.fix(staff=9), "within its bounds"),
        (lambda: shop.fix(staff=2).fix(staff=3), "pinned once"),
        (lambda: shop.fix(seed=2), "supplies"),
        (lambda: shop.run(AT), "Add 'staff'"),
        (lambda: shop.fix(staff=1).run(AT, seed=2**32), "seed must be"),
        (lambda: so.model(LEVEL)(lambda levels: 0), "Did you mean 'levels'"),
        (lambda: so.model(LEVEL)(lambda level, rate: 0).run(AT), "'rate' has none"),
        (lambda: so.model({"level": (0, 1)}), "so.Real"),
    ],
)
def test_a_wrong_call_is_explained(call, words):
    with pytest.raises(so.ProblemError, match=words):
        call()


def test_an_objective_replaces_the_goal_and_limits_replace_only_limits():
    def goal(minimize=None, subject_to=()):
        aimed = shop.with_goal(minimize="cost", subject_to="wait <= 1")
        _, found = resolve_goal(aimed, minimize, None, subject_to)
        return found.objective.text, [limit.text for limit in found.limits]

    assert goal() == ("cost", ["wait <= 1"])
    assert goal(minimize="wait") == ("wait", [])
    assert goal(subject_to="wait <= 2") == ("cost", ["wait <= 2"])


@so.model(LEVEL)
def fragile(env, rng, level):
    def customer():
        yield env.timeout(1)
        for number in range(5000):
            print("event", number)
        print("last words", file=sys.stderr)
        return level / int(rng.random() < 0.6)

    return (yield env.process(customer()))


def test_an_error_has_the_point_the_seed_the_users_line_and_the_last_prints(capfd):
    errors = []
    for workers in (1, 2):
        with pytest.raises(so.ModelError) as caught:
            so.evaluate(fragile, AT, workers=workers)
        errors.append(caught.value)
    assert capfd.readouterr() == ("", "")
    error, text = errors[0], str(errors[0])
    assert text == str(errors[1])
    assert isinstance(error.__cause__, ZeroDivisionError)
    assert f"model.run({{'level': 2.0}}, seed={error.seed})" in text
    assert "in customer\n    return level / int(" in text
    assert "simpy" not in text
    assert "oracle" not in text
    assert text.endswith("event 4999\nlast words")
    assert len(text) < 3000
    with pytest.raises(so.ModelError, match="ZeroDivisionError"):
        fragile.run(error.x, seed=error.seed)
    assert "event 0" in capfd.readouterr().out


def test_prints_are_shown_with_a_nan_too():
    model = so.model(LEVEL)(lambda level: print("nobody came") or np.nan)
    with pytest.raises(so.ModelError, match="nobody came"):
        so.optimize(model, minimize="value", solver=so.Strong())


def test_a_log_handler_made_in_a_run_works_after_it(capsys):
    handlers = []
    model = so.model(LEVEL)(lambda level: handlers.append(logging.StreamHandler()) or 0)
    so.evaluate(model, AT, replications=2)
    handlers[0].emit(logging.makeLogRecord({"msg": "later"}))
    assert capsys.readouterr().err == "later\n"
