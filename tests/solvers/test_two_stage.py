"""The default solver on few runs, and among several basins."""

import numpy as np
import pytest
from basins import CASES
from formulas import bowl, limited, noisy

import simopt_rsm as so
from simopt_rsm.solvers.two_stage.failure_wall import failure_wall
from simopt_rsm.surface.region import Region


def test_a_hundred_runs_close_nearly_all_of_the_gap():
    answers = [so.optimize(noisy(bowl), budget=100, seed=seed).x for seed in range(8)]
    assert sum(bowl(**x) < 10.3 for x in answers) == len(answers)


def test_a_hundred_runs_keep_to_a_noisy_limit():
    goal = {"minimize": "cost", "subject_to": "total <= 1"}
    answers = [so.optimize(limited(), **goal, budget=100, seed=seed).x for seed in range(6)]
    good = [bowl(**x) < 13.3 and x["a"] + x["b"] < 1.05 for x in answers]
    assert sum(good) == len(good)


def test_the_better_basin_is_found_and_the_other_is_named():
    case = CASES["on-a-bound"]
    results = [so.optimize(case.model, seed=seed) for seed in range(4)]
    assert sum(case.excess(each.x) < 0.02 for each in results) == len(results)
    assert all(0.5 < each.range_seen <= 1 for each in results)
    assert any("other optima found" in str(each) for each in results)


def test_stray_failures_leave_the_wall_where_it_is():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1.5, 1.5, (600, 2))
    failed = (points[:, 0] > 0.8) | (rng.random(600) < 0.04)
    normal, room = failure_wall(Region.box(np.zeros(2), np.ones(2)), points, failed)
    assert normal == pytest.approx([1, 0], abs=0.1)
    assert 0.3 < room < 0.8
