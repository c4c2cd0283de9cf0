"""A seed gives the same run, and `evaluate` the same means, in every release."""

import random
import sys

import numpy as np
import pytest

import simopt_rsm as so
from simopt_rsm.models.inventory import inventory
from simopt_rsm.models.queueing import queue
from simopt_rsm.models.screening import screening

LEVEL, AT = {"level": so.Real(0, 1)}, {"level": 0}


def draws(rng, streams, seed, level):
    return {
        "rng": rng.random(),
        "named": streams["arrivals"].random(),
        "numbered": streams[1].random(),
        "python": random.random(),
        "numpy": np.random.random(),
        "seed": seed,
    }


def test_every_source_of_random_numbers():
    assert so.model(LEVEL)(draws).run(AT, seed=7) == {
        "rng": 0.4805820057358118,
        "named": 0.0798163799895667,
        "numbered": 0.9846273009883502,
        "python": 0.27831463466782114,
        "numpy": 0.7268420503085817,
        "seed": 7,
    }


def test_split_streams():
    responses = so.model(LEVEL, split_streams=True)(draws).run(AT, seed=7)
    assert (responses["python"], responses["numpy"]) == (
        (0.6805637171700016, 0.366965958969267)
        if sys.version_info < (3, 14)  # These streams are named from bytecode.
        else (0.683531485590342, 0.6068175498390908)
    )


def test_the_seeds_of_an_evaluation():
    estimates = so.evaluate(so.model(LEVEL)(draws), AT, replications=4, seed=3)
    assert estimates["seed"].mean == 3018383546.75
    assert estimates["rng"].mean == 0.4346092794313563


@pytest.mark.parametrize(
    ("model", "response", "run", "mean"),
    [
        (inventory, "cost", 161.97076827720585, 161.66232779845302),
        (queue, "lead_time", 0.8001591913521221, 0.7456369689350769),
        (screening, "interval_4_4_5", 51.4185, 54.584833333333336),
    ],
)
def test_a_bundled_model(model, response, run, mean):
    """Another processor may round a logarithm's last bit otherwise."""
    x = {name: decision.initial for name, decision in model.decisions.items()}
    assert model.run(x, seed=1)[response] == pytest.approx(run, rel=1e-12)
    assert so.evaluate(model, x, replications=3)[response].mean == pytest.approx(mean, rel=1e-12)
