"""Means with their confidence intervals."""

import attrs
import numpy as np
import scipy

from simopt_rsm.arrays import Floats


@attrs.frozen
class Estimate:
    """A mean over `replications` runs, with its 1 - alpha confidence interval."""

    mean: float
    low: float
    high: float
    replications: int

    @classmethod
    def of(cls, values: Floats, alpha: float) -> "Estimate":
        """Student's interval. One value gives no bounds, and a NaN among them gives NaN."""
        count = len(values)
        if not np.isfinite(values).all():
            return cls(np.nan, np.nan, np.nan, count)
        if count < 2:
            return cls(float(values[0]) if count else np.nan, -np.inf, np.inf, count)
        if np.ptp(values) == 0:
            return cls(float(values[0]), float(values[0]), float(values[0]), count)
        mean = float(values.mean())
        half = float(student(1 - alpha / 2, count - 1) * values.std(ddof=1) / np.sqrt(count))
        return cls(mean, mean - half, mean + half, count)


def student(probability: float, df: float) -> float:
    """A quantile of Student's t distribution."""
    return float(scipy.special.stdtrit(df, probability))
