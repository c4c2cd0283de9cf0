"""Cheap studies of every kind that a result must be able to show. Each is made once."""

import functools
import itertools
import warnings

import numpy as np

import simopt_rsm as so

MARKUP, FORMULA = "<b>wait</b> [red] $x_1^$", "=1+1"
LONG = "the number of whole-time equivalent staff on the night rota, in winter, " + "x" * 70
SQUARE = {"x": so.Real(0, 10), "y": so.Real(0, 10)}


def noise(rng, *x):
    """Mostly shared between points on one seed, as under common numbers."""
    return rng.normal() + 0.4 * np.sin(40 * sum(x) + rng.uniform(0, 7))


def true_bowl(x, y):
    return 20 + (x - 3) ** 2 + 2 * (y - 6) ** 2


@so.model(SQUARE)
def bowl(rng, x, y):
    return {"cost": true_bowl(x, y) + 0.5 * noise(rng, x, y), "load": x + y + 0.1 * noise(rng, x)}


@so.model({"nurses": so.Integer(1, 12), "beds": so.Integer(5, 60)})
def ward(rng, nurses, beds):
    return {"wait": 12 / nurses + 40 / beds + 0.1 * noise(rng, nurses, beds / 7)}


@so.model({FORMULA: so.Real(0, 10), LONG: so.Real(1e6, 2e6)})
def oddly_named(rng, **x):
    cost = true_bowl(x[FORMULA], x[LONG] / 3e5) + noise(rng, *x.values())
    return {MARKUP: cost, "\x1b[2J": 1.0, "seed": 2.0, FORMULA: 3.0}


@so.model({"first": so.Real(1, 400, log=True), "decay": so.Real(0.05, 1)})
def cohort(rng, first, decay):
    return {f"year {t}": first * np.exp(-decay * t) * (1 + 0.02 * rng.normal()) for t in range(5)}


@so.model({"x": so.Real(0, 10, start=8), "y": so.Real(0, 10, start=8)})
def fragile(rng, x, y):
    if x < 3:
        raise ValueError("@the queue exploded\nand said more")
    return true_bowl(x, y) + noise(rng, x, y) if y > 5.5 else np.nan


def interrupted(after, **options):
    """Ctrl-C comes in every run from this one on, so the closing runs are cut short too."""
    calls = itertools.count()

    def cut_short(rng, x, y):
        if next(calls) >= after:
            raise KeyboardInterrupt
        return bowl.function(rng, x, y)

    model = so.model(SQUARE)(cut_short)
    return so.optimize(model, minimize="cost", subject_to="load <= 8", **options)


def _search(model=bowl, **options):
    return functools.partial(so.optimize, model, **{"minimize": "cost", "budget": 200} | options)


def _formula(function, decisions, **options):
    return _search(so.model(decisions)(function), minimize="value", budget=120, **options)


COUNTS = {f"year {t}": count for t, count in enumerate([160, 101, 95, 38, 35])}
STUDIES = {
    "certified": _search(subject_to=["load <= 8", "x <= y"], tolerance=0.1, budget=500),
    "inconclusive": _search(tolerance=1e-4),
    "infeasible": _search(subject_to="load <= -1"),
    "maximized": _search(minimize=None, maximize="100 - cost", certify=False),
    "tiny": _search(budget=12, certify=False),
    "pinned": _search(bowl.fix(y=6), budget=100),
    "all pinned": _search(bowl.fix(x=1, y=6), budget=20, certify=False),
    "integers": _search(ward, minimize="30 * nurses + 4 * beds", subject_to="wait <= 5"),
    "odd names": _search(
        oddly_named, minimize=f"`{MARKUP}`", subject_to=f"`{LONG}` + 1e5 * `{FORMULA}` <= 2e6"
    ),
    "failures": _search(fragile, minimize="value", on_error="avoid"),
    "flat": _formula(lambda x, y: 0.0, SQUARE),
    "unbounded": _formula(
        lambda x, y: 1e-12 * true_bowl(x, y), {"x": so.Real(start=1), "y": so.Real(0, start=4)}
    ),
    "interrupted": functools.partial(interrupted, 60),
    "interrupted at once": functools.partial(interrupted, 0),
    "calibration": functools.partial(so.calibrate, cohort, COUNTS, budget=120),
}


@functools.cache
def study(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", so.StudyWarning)
        return STUDIES[name]()
