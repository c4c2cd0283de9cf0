"""Bounds on a mean that stay honest for skewed, tied and rare outcomes."""

from typing import Literal

import attrs
import numpy as np
import scipy

from simopt_rsm.arrays import Floats

# Student's interval stands unless the skewness is this many of its standard errors.
_PLAIN_SKEWNESS = 1.5
# A sample that has missed a long tail looks both low and symmetric, so its skewness is raised:
# the more, the more of it rests on one value.
_SKEWNESS_FACTOR, _SKEWNESS_ERRORS = 2.0, 2.0
# Cochran's (1977) rule: a mean is nearly normal on so many values times the squared skewness.
_VALUES_PER_SKEWNESS = 25
_FEWEST_VALUES = 10
# The cubes of larger values overflow.
_HUGE = 1e100
# Among tied values, a few events of varied size leave room for one so many times their mean.
_LARGE_EVENT = 3.0
# A gap of so many standard deviations parts two kinds of run. A smooth tail seldom leaves one.
_CLEAR_GAP = 4.0


@attrs.frozen
class Estimate:
    """A mean over `replications` runs, with its 1 - alpha confidence interval.

    `quality` is "rough" if the runs are too few for their skewness, and "constant" if they all
    gave one value although the model is random.
    """

    mean: float
    low: float
    high: float
    replications: int
    quality: Literal["sound", "rough", "constant"] = "sound"

    @classmethod
    def of(cls, values: Floats, alpha: float, exact: bool = False) -> "Estimate":
        """Values that never vary get an interval of no width only if they are `exact`.

        One value gives no bounds, and a NaN among them gives NaN.
        """
        # With no other sign of its size, an unseen event is taken to be as large as the value.
        binary = np.isin(values, (0, 1)).all()
        unseen = 0.0 if exact or binary or not _is_constant(values) else abs(values[0])
        return cls._of(values, alpha, exact, unseen, (0.0, 1.0) if binary else None)

    @classmethod
    def _of(
        cls,
        values: Floats,
        alpha: float,
        exact: bool,
        unseen: float,
        ends: tuple[float, float] | None,
    ) -> "Estimate":
        count = len(values)
        if not np.isfinite(values).all():
            return cls(np.nan, np.nan, np.nan, count)
        if count < 2:
            return cls(float(values[0]) if count else np.nan, -np.inf, np.inf, count, "rough")
        if (size := float(np.abs(values).max())) > _HUGE:
            small = cls._of(values / size, alpha, exact, unseen / size, None)
            return attrs.evolve(
                small, mean=small.mean * size, low=small.low * size, high=small.high * size
            )
        mean = float(values.mean() if np.ptp(values) else values[0])
        if exact and _is_constant(values):
            return cls(mean, mean, mean, count)
        plain = abs(skewness(values)) <= _PLAIN_SKEWNESS * np.sqrt(6 / count)
        if plain and not (ends or _mostly_tied(values)):
            half = float(student(1 - alpha / 2, count - 1) * values.std(ddof=1) / np.sqrt(count))
            low, high = mean - half, mean + half
        elif ends:
            low, high = mean_bounds(values, alpha / 2)
        else:
            low, high = (s * upper_bound(s * values, alpha / 2, unseen) for s in (-1, 1))
        if _is_constant(values):
            return cls(mean, low, high, count, "constant")
        return cls(mean, low, high, count, "rough" if count < values_needed(values) else "sound")


def difference(values: Floats, others: Floats, alpha: float, exact: bool = False) -> Estimate:
    """The mean difference of paired runs. Pairs that mostly agree may yet differ, either way."""
    differences, both = values - others, np.concatenate([values, others])
    unseen = 0.0
    if np.isfinite(both).all() and _mostly_tied(differences):
        unseen = np.ptp(differences) or np.ptp(both) or abs(both[0]) or 1.0
        if _is_constant(differences) and differences[0]:
            unseen = abs(differences[0])
    return Estimate._of(differences, alpha, exact, unseen, None)


def student(probability: float, df: float) -> float:
    """A quantile of Student's t distribution."""
    return float(scipy.special.stdtrit(df, probability))


def skewness(values: Floats) -> float:
    if _is_constant(values):
        return 0.0
    return float((((values - values.mean()) / values.std(ddof=1)) ** 3).mean())


def values_needed(values: Floats) -> int:
    """How many such values an interval needs to be more than rough."""
    return max(_FEWEST_VALUES, int(_VALUES_PER_SKEWNESS * skewness(values) ** 2))


def upper_bound(values: Floats, alpha: float, unseen: float = 0.0) -> float:
    """A one-sided bound, which allows for a value that lies `unseen` above the median.

    It is the larger of Student's, widened by its Cornish-Fisher term (Johnson 1978), and the bound
    that one more value at the top gives.
    """
    count = len(values)
    if count < 2:
        return np.inf
    cubes = (values - values.mean()).clip(0) ** 3
    factor = 1 + _SKEWNESS_FACTOR * np.sqrt(cubes.max() / (cubes.sum() + 1e-300))
    likely = max(0.0, factor * skewness(values) + _SKEWNESS_ERRORS * np.sqrt(6 / count))
    quantile = student(1 - alpha, count - 1)
    quantile += likely * (2 * scipy.special.ndtri(alpha) ** 2 + 1) / (6 * np.sqrt(count))
    widened = float(values.mean() + quantile * values.std(ddof=1) / np.sqrt(count))
    middle = np.median(values)
    events = values[values > middle] - middle
    if len(events) and _mostly_tied(values) and not (len(events) > 1 and _is_constant(events)):
        unseen = max(unseen, _LARGE_EVENT * events.mean())
    top = float(max(values.max(), middle + unseen))
    return max(widened, _with_one_more(values, top, alpha))


def contrast_bound(
    values: Floats, partners: Floats, control: Floats, weight: float, alpha: float, unseen: float
) -> float:
    """An upper bound on `weight * E[control] - E[values]`.

    `partners` are those of the `control` values that share their replications with `values`. If
    there are many others, the pairs' regression slope says how far to trust them (Lavenberg and
    Welch 1981). The two parts are then uncorrelated, and their margins add in squares.
    """
    count, centred = len(values), partners - partners.mean()
    if len(control) < 2 * count or count < 4 or _is_constant(partners):
        return upper_bound(weight * partners - values, alpha, unseen)
    slope = centred @ values / (centred @ centred)
    paired, rest = slope * partners - values, (weight - slope) * control
    drift = count * (partners.mean() - control.mean()) ** 2 / (centred @ centred)
    inflation = np.sqrt((1 + drift) * (count - 1) / (count - 2))
    margin = inflation * (upper_bound(paired, alpha, unseen) - paired.mean())
    doubt = np.hypot(margin, upper_bound(rest, alpha) - rest.mean())
    return float(paired.mean() + rest.mean() + doubt)


def mean_bounds(values: Floats, alpha: float) -> tuple[float, float]:
    """A lower and an upper bound, each at confidence 1 - alpha."""
    if np.isin(values, (0, 1)).all():
        return 0.0 - _with_one_more(-values, 0.0, alpha), _with_one_more(values, 1.0, alpha)
    return -upper_bound(-values, alpha), upper_bound(values, alpha)


def jump(values: Floats) -> float:
    """How far a run moves when an event comes or goes, or 0 if the values show no such steps.

    Common numbers hide these steps from all but the few pairs of runs that an event splits.
    """
    ordered = np.sort(values)
    gaps = np.diff(ordered)
    if _is_constant(values):
        return 0.0
    below, above = np.split(ordered, [gaps.argmax() + 1])
    within = (len(below) * below.var() + len(above) * above.var()) / len(values)
    if gaps.max() > _CLEAR_GAP * np.sqrt(within):
        return float(above.mean() - below.mean())
    steps = gaps[gaps > 1e-9 * np.ptp(values)]
    return float(np.median(steps)) if 2 * len(steps) < len(values) else 0.0


def _with_one_more(values: Floats, top: float, alpha: float) -> float:
    """Gaffke's (2005) bound, by a beta law with its mean and variance.

    For outcomes of 0 and 1 it is exactly Clopper and Pearson's.
    """
    bottom = values.min()
    if top - bottom <= 1e-14 * abs(top):
        return float(top)
    shares = (np.append(values, top) - bottom) / (top - bottom)
    mean = shares.mean()
    weight = mean * (1 - mean) * (len(shares) + 1) / shares.var() - 1
    share = scipy.special.betaincinv(mean * weight, (1 - mean) * weight, 1 - alpha)
    return float(bottom + (top - bottom) * share)


def _is_constant(values: Floats) -> bool:
    return len(values) > 0 and bool(np.ptp(values) <= 1e-13 * abs(values[0]))


def _mostly_tied(values: Floats) -> bool:
    """Whether most values are one and the same, rounding aside."""
    if len(values) < 2 or _is_constant(values):
        return len(values) > 1
    return bool((np.abs(values - np.median(values)) <= 1e-9 * np.ptp(values)).mean() > 0.5)
