"""Somewhere to stand when the model fails at the start."""

import itertools
from collections.abc import Iterator

import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.oracle import Oracle


def footholds(oracle: Oracle) -> Iterator[Floats]:
    """The start, and then random points ever further from it, without end."""
    space = oracle.space
    yield space.start
    for attempt in itertools.count(1):
        reach = min(0.1 * attempt, 1 + 0.01 * attempt)
        low = np.maximum(space.start - reach, space.lower)
        high = np.minimum(space.start + reach, space.upper)
        yield space.confine(oracle.rng.uniform(low, high))
