import numpy as np
import pytest
from rates import assert_rate_at_least, assert_rate_at_most
from scipy import stats

from simopt_rsm.surface.boundary import Boundary

PATHS = 40_000


def sizes(boundary, count):
    found = [boundary.first]
    while len(found) < count:
        found.append(boundary.after(found[-1]))
    return np.array(found)


@pytest.mark.parametrize(("first", "planned"), [(8, 50), (149, 75), (20, 2000)])
def test_a_random_walk_crosses_as_often_as_alpha_is_spent(first, planned):
    boundary = Boundary(0.05, first, planned)
    looks = sizes(boundary, 45)
    steps = np.random.default_rng(0).normal(size=(PATHS, 45)) * np.sqrt(np.diff(looks, prepend=0))
    p_values = stats.norm.sf(steps.cumsum(1) / np.sqrt(looks))
    crossed = (p_values < [boundary.level(size) for size in looks]).any(1).sum()
    assert_rate_at_most(crossed, PATHS, 0.05)
    assert_rate_at_least(crossed, PATHS, 0.049)


def test_the_first_look_gets_all_that_is_spent_by_then():
    assert Boundary(0.05, 100, 100).level(100) == pytest.approx(0.025, rel=0.01)
    assert Boundary(0.05, 100, 100).level(99) == 0


def test_values_between_looks_wait_for_the_next():
    boundary = Boundary(0.05, 20, 60)
    looks = sizes(boundary, 12)
    assert [boundary.reached(size) for size in looks] == looks.tolist()
    assert [boundary.reached(size - 1) for size in looks[1:]] == looks[:-1].tolist()
