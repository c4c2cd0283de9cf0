"""A calibration to counts of 0, near which most runs tie."""

import numpy as np
import pytest

import simopt_rsm as so


@so.model({"a": so.Real(0, 10), "b": so.Real(0, 10)})
def deaths(rng, a, b):
    return dict(zip("nm", rng.poisson([(a - 3) ** 2, (b - 7) ** 2]).tolist(), strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_stays_where_it_has_found_none(seed):
    history = so.calibrate(deaths, {"n": 0, "m": 0}, seed=seed).history
    later = np.array([[step.x["a"], step.x["b"]] for step in history[len(history) // 2 :]])
    assert np.abs(later - [3, 7]).max() < 1
