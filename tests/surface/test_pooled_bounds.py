"""The bound of a race, and the draws of a pooled fit, cover as often as they claim."""

import numpy as np
import pytest
from rates import assert_rate_at_least, assert_rate_at_most

from simopt_rsm.surface.intervals import contrast_bound, jump
from simopt_rsm.surface.local.local_surface import LocalSurface
from simopt_rsm.surface.region import Region, simplex_blocks

NOISES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "long upper tail": lambda rng, size: rng.exponential(size=size) - 1,
    "long lower tail": lambda rng, size: 1 - rng.exponential(size=size),
    "events": lambda rng, size: 5 * (rng.random(size) < 0.1) - 0.5 + rng.normal(0, 0.1, size),
}


@pytest.mark.parametrize("common", [-0.7, 0, 0.7])
@pytest.mark.parametrize("noise", NOISES)
def test_a_rivals_bound_seldom_falls_below_its_gain(noise, common):
    rng, draw, below = np.random.default_rng(0), NOISES[noise], 0
    for _ in range(300):
        leader = draw(rng, 150)
        rival = common * leader[:20] + draw(rng, 20)
        below += contrast_bound(rival, leader[:20], leader, 1, 0.05, jump(leader)) < 0
    assert_rate_at_most(below, 300, 0.05)


@pytest.mark.parametrize("noise", NOISES)
def test_the_draws_cover_the_level_and_the_slope(noise):
    rng, region, covered = np.random.default_rng(0), Region.box(np.zeros(2), np.ones(2)), 0
    for _ in range(100):
        points, blocks = simplex_blocks(2, 60, rng).reshape(-1, 2), np.repeat(np.arange(60), 3)
        shared, own = NOISES[noise](rng, 60)[blocks], NOISES[noise](rng, 180)
        values = (
            np.exp(points[:, 0] / 2) + points[:, 1] ** 2 + shared + own * (1.5 + points[:, 0] / 2)
        )
        surface = LocalSurface.fit(region, points, blocks, values[:, None])
        terms, gradients = surface.derivatives(np.zeros(2))
        draws = surface.draws()[1:, :, 0] @ np.array([terms, gradients[0]]).T
        low, high = np.quantile(draws, [0.05, 0.95], axis=0)
        covered += ((low < [1, 0.5]) & (high > [1, 0.5])).sum()
    assert_rate_at_least(covered, 200, 0.9)
