"""Keeping off the points where the model fails, the start among them."""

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


class FailedPoints(set[bytes]):
    """Where a run has failed. Bounds make points recur, and one failure rules a point out."""

    def screen(self, points: Floats, outputs: Floats) -> Floats:
        """Note new failures, and give NaN for the outputs of every point that has had one."""
        failed = ~np.isfinite(outputs).reshape(len(points), -1).all(axis=1)
        self.update(point.tobytes() for point in points[failed])
        screened = outputs.copy()
        screened[list(map(self.holds, points))] = np.nan
        return screened

    def holds(self, point: Floats) -> bool:
        return point.tobytes() in self
