"""Means of stays, from the times at which each `joined` and `left` a queue or a store."""

import numpy as np

from simopt_rsm.arrays import Floats


def pairs(flat: list[float]) -> tuple[Floats, Floats]:
    numbers = np.fromiter(flat, float, len(flat))
    return numbers[::2], numbers[1::2]


def time_spent(joined: Floats, left: Floats, start: float) -> float:
    return float((np.maximum(left, start) - np.maximum(joined, start)).sum())


def lengths(joined: Floats, left: Floats, start: float) -> tuple[Floats, Floats]:
    """The times from `start` on, and how many were there between each two."""
    moves = np.concatenate([[start], joined, left])
    order = moves.argsort(kind="stable")
    return moves[order], np.repeat([0, 1, -1], [1, len(joined), len(left)])[order].cumsum()[:-1]


def never_cleared(joined: Floats, left: Floats, start: float, end: float) -> bool:
    """Whether somebody was there all the time, from before `start` until `end`."""
    if not ((joined < start) & (left > start)).any():
        return False
    times, counts = lengths(joined, left, joined.min())
    is_gap = (counts == 0) & (times[1:] > np.maximum(times[:-1], start))
    return bool(times[-1] >= end and not is_gap.any())


def mean_stay(joined: Floats, left: Floats, start: float, end: float) -> float:
    """Over those who came from `start` on. If none did, those who were stuck by then stand in.

    Behind a backlog that never clears, their stays are cut off by the `end`, to half the window on
    average. Little's law sees the backlog too: all the time spent, over the number who came.
    """
    if never_cleared(joined, left, start, end):
        by_little = time_spent(joined, left, start) / max(int((joined >= start).sum()), 1)
        return min(by_little, float((left - joined)[left > start].max()))
    for counted in (joined >= start, left > start):
        if len(stays := (left - np.maximum(joined, start))[counted]):
            return float(stays.sum()) / len(stays)
    return 0.0
