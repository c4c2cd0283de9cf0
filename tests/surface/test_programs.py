"""The programs that proofs rest on are right on every SciPy that the library allows."""

import itertools

import numpy as np
import pytest
import scipy.optimize

from simopt_rsm.problem.linear_program import cheapest_move
from simopt_rsm.surface.quadratic_program import non_negative_least_squares


@pytest.mark.parametrize("wrong", [[0.0, 0.0], [1.0, 0.0], [0.5, 1.5]])
@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e6])
def test_a_wrong_least_squares_answer_is_caught(monkeypatch, wrong, unit):
    monkeypatch.setattr(scipy.optimize, "nnls", lambda *_, **__: (np.array(wrong), 0.0))
    found = non_negative_least_squares(unit * np.eye(2), unit * np.array([-1.0, 2.0]))
    assert found == pytest.approx([0, 2])


def test_least_squares_beat_every_choice_of_columns():
    rng = np.random.default_rng(0)
    for _ in range(300):  # SciPy 1.15 gets a few of these wrong.
        matrix, target = rng.normal(size=(2, 4)), rng.normal(size=2)
        subsets = (matrix[:, each] for n in (1, 2) for each in itertools.combinations(range(4), n))
        fits = (each @ np.linalg.lstsq(each, target, None)[0].clip(0) for each in subsets)
        least = min(np.linalg.norm(each - target) for each in fits)
        found = non_negative_least_squares(matrix, target)
        assert np.linalg.norm(matrix @ found - target) <= least + 1e-9


def test_no_move_costs_less_than_the_bound(monkeypatch):
    milp, presolved = scipy.optimize.milp, []

    def watched(costs, **problem):
        presolved.append(problem["options"].get("presolve", True))
        return milp(costs, **problem)

    monkeypatch.setattr(scipy.optimize, "milp", watched)
    rng, moves = np.random.default_rng(0), np.array(list(itertools.product(range(-2, 3), repeat=4)))
    for _ in range(20):
        costs, rows, room = rng.normal(size=4), rng.normal(size=(3, 4)), rng.normal(size=3)
        prices, box = rng.uniform(1, 20, 3), np.outer([-2.0, 2.0], np.ones(4))
        least = (moves @ costs + (moves @ rows.T - room).clip(0) @ prices).min()
        bound = cheapest_move(costs, rows, room, prices, box, np.ones(4))[1]
        assert least - 0.02 * abs(least) - 1e-4 <= bound <= least + 1e-4
    assert not any(presolved)


def test_the_bound_holds_where_presolve_misses_the_best_move():
    rng = np.random.default_rng(262)  # With presolve, SciPy 1.15 gives a bound of 9.1 here.
    size, limits = rng.integers(3, 13), rng.integers(3, 13)
    rows = -rng.random((limits, size)) * (rng.random((limits, size)) < 0.35)
    room = 0.7 * rng.normal(size=limits)
    prices = np.where(rng.random(limits) < 0.1, np.inf, 10 ** rng.uniform(0, 3, limits))
    ones = np.ones(size)
    assert cheapest_move(ones, rows, room, prices, np.outer([-3, 3], ones), ones)[1] < -3.49
