"""One-sided confidence bounds on a mean that stay honest for skewed and for rare outcomes."""

import numpy as np
import scipy

from simopt_rsm.arrays import Floats
from simopt_rsm.surface.intervals import student

# Replications at the point itself. With 100, an event of 3% shows in 95% of certificates.
FEWEST_REPLICATIONS = 20
WANTED_REPLICATIONS = 100


def upper_bound(values: Floats, alpha: float) -> float:
    """Student's bound, widened for skewness by its Cornish-Fisher term (Johnson 1978).

    A sample that has missed a long tail looks both low and symmetric, so the skewness is itself
    taken at an upper bound.
    """
    count, mean = len(values), float(values.mean())
    if count < 2:
        return np.inf
    spread = float(values.std(ddof=1))
    if spread <= 1e-14 * abs(mean):
        return float(values.max())
    skewness = float((((values - mean) / spread) ** 3).mean())
    likely = max(0.0, 2.5 * skewness + 2 * np.sqrt(6 / count))
    quantile = student(1 - alpha, count - 1)
    quantile += likely * (2 * quantile**2 + 1) / (6 * np.sqrt(count))
    return mean + float(quantile * spread / np.sqrt(count))


def unseen_effect(values: Floats, size: float, alpha: float) -> float:
    """How far an event of this `size` could move the mean, if most `values` are one and the same.

    Such a sample, as on a plateau, says little about the events that it has missed.
    """
    return float(-np.log(alpha) / len(values) * size) if mostly_tied(values, size) else 0.0


def mostly_tied(values: Floats, size: float) -> bool:
    return bool((np.abs(values - np.median(values)) <= 1e-9 * size).mean() > 0.75)


def mean_bounds(values: Floats, alpha: float) -> tuple[float, float]:
    """A lower and an upper bound, each at confidence 1 - alpha.

    Outcomes of 0 and 1 get Clopper and Pearson's bounds, since a rare event may not have shown.
    """
    if not np.isin(values, (0, 1)).all():
        return -upper_bound(-values, alpha), upper_bound(values, alpha)
    ones, zeros = float(values.sum()), float((1 - values).sum())
    low = scipy.special.betaincinv(ones, zeros + 1, alpha) if ones else 0.0
    high = scipy.special.betaincinv(ones + 1, zeros, 1 - alpha) if zeros else 1.0
    return float(low), float(high)
