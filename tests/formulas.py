"""Quick models with known optima."""

import zlib

import numpy as np

import simopt_rsm as so

BOX = {"a": so.Real(-5, 5, start=4), "b": so.Real(-5, 5, start=-3)}
LATTICE = {"a": so.Integer(-5, 9, start=8), "b": so.Integer(-5, 9, start=-4)}


def bowl(a, b):
    """Least, 10, at (1, 2). It is 69 at the start of `BOX`."""
    return 10 + (a - 1) ** 2 + 2 * (b - 2) ** 2


def own_noise(seed, *x):
    """A standard normal draw that common numbers don't cancel."""
    return np.random.default_rng([seed, zlib.crc32(repr(x).encode())]).normal()


def noisy(function, decisions=BOX, spread=0.3):
    """A model of `function` plus noise, with the goal of minimizing it."""

    def run(seed, **x):
        return function(**x) + spread * own_noise(seed, *x.values())

    return so.model(decisions)(run).with_goal(minimize="value")


def limited(decisions=BOX):
    """The noisy bowl with a noisy `total`. Under total <= 1 the optimum is (-1/3, 4/3)."""

    def run(seed, a, b):
        return {
            "cost": bowl(a, b) + 0.3 * own_noise(seed, a, b),
            "total": a + b + 0.05 * own_noise(seed, b, a, 0),
        }

    return so.model(decisions)(run)
