import numpy as np
import pytest
from scipy import optimize

from simopt_rsm.surface.duality import most_fall


def true_fall(gradient, hessian, rows, room, rng):
    limits = [
        {"type": "ineq", "fun": lambda u: room - rows @ u},
        {"type": "ineq", "fun": lambda u: 9 - u @ u},
    ]
    tries = (
        optimize.minimize(lambda u: gradient @ u + u @ hessian @ u / 2, start, constraints=limits)
        for start in rng.normal(size=(4, 3))
    )
    return max(-each.fun for each in tries if each.success)


@pytest.mark.parametrize("is_convex", [True, False])
def test_the_bound_is_never_below_the_fall_and_is_tight_on_a_bowl(is_convex):
    rng, excesses = np.random.default_rng(0), []
    for _ in range(30):
        root, gradient, rows = rng.normal(size=(3, 3)), rng.normal(size=3), rng.normal(size=(2, 3))
        hessian, room = root @ root.T + np.eye(3) * (0.5 if is_convex else -0.5), rng.random(2)
        bound = most_fall(gradient, np.linalg.eigh(hessian), rows, room, 3.0, 1.0).bound
        excesses.append(bound - true_fall(gradient, hessian, rows, room, rng))
    assert min(excesses) > -1e-5
    assert not is_convex or np.median(excesses) < 0.01


def test_a_linear_program_gets_its_prices():
    flat, rows = (np.zeros(2), np.eye(2)), np.array([[2.0, 0], [0, 1]])
    fall = most_fall(np.array([-3.0, -1]), flat, rows, np.array([1.0, 0.5]), 3.0, 1.0)
    assert fall.bound == pytest.approx(2, abs=0.01)
    assert fall.prices == pytest.approx([1.5, 1], abs=0.01)
