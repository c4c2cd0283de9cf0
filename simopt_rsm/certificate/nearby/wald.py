"""The Wald test of the Karush-Kuhn-Tucker conditions (Angün 2004, section 4.4).

At an optimum the objective's gradient is balanced by the binding limits' gradients, with
multipliers that are not negative. The statistic is the least length of what is left unbalanced,
measured in that residual's own covariance.
"""

import attrs
import numpy as np
import scipy

from simopt_rsm.arrays import Bools, Floats
from simopt_rsm.surface.quadratic_program import non_negative_least_squares

_WEIGHT_DRAWS = 400
# A multiplier this many standard errors above 0 is as good as free of its sign.
_CLEAR_ERRORS = 2.0


@attrs.frozen(eq=False)
class Gradients:
    """The objective's gradient in the first row, and each binding limit's in the others.

    `deviations` has one more leading axis, whose products sum to their covariance. A bound or a
    known limit has an exact gradient, and so deviations of 0.
    """

    estimate: Floats
    deviations: Floats
    df: int

    def whitened(self, multipliers: Floats) -> Floats:
        """The gradients as columns, in the metric of the residual (4.12) at these multipliers."""
        weights = np.concatenate([[1.0], multipliers])
        pulls = np.einsum("g,rgk->rk", weights, self.deviations)
        # Without noise the covariance is singular, and what rounding leaves must not count.
        floor = (1e-6 * np.abs(self.estimate[0]).max()) ** 2 + 1e-9 * (pulls**2).sum() + 1e-200
        factor = np.linalg.cholesky(pulls.T @ pulls + floor * np.eye(pulls.shape[1]))
        return np.linalg.solve(factor, self.estimate.T)

    def distance(self, multipliers: Floats) -> float:
        residual = self.whitened(multipliers) @ np.concatenate([[1.0], multipliers])
        return float(residual @ residual)


def kkt_p_value(gradients: Gradients, rng: np.random.Generator) -> float:
    """The chance of gradients this unbalanced, if the point is a KKT point."""
    multipliers = _best_multipliers(gradients)
    statistic = gradients.distance(multipliers)
    if statistic < 1e-9:
        return 1.0
    weights = chi_bar_weights(gradients.whitened(multipliers)[:, 1:], multipliers, rng)
    return float(sum(w * _hotelling(statistic, df, gradients.df) for df, w in enumerate(weights)))


def chi_bar_weights(cone: Floats, multipliers: Floats, rng: np.random.Generator) -> Floats:
    """The mixture (4.20): the chance that the statistic has 0, 1, 2, ... degrees of freedom.

    They come from projecting zero-mean draws onto the `cone` of the limits' whitened gradients.
    """
    size = len(cone)
    clear = _clearly_positive(cone, multipliers)
    free = scipy.linalg.null_space(_unit(cone[:, clear]).T, 1e-8) if clear.any() else np.eye(size)
    doubtful = free.T @ _unit(cone[:, ~clear])
    doubtful = doubtful[:, np.linalg.norm(doubtful, axis=0) > 1e-6]
    if not doubtful.size:
        return np.asarray(np.eye(size + 1)[free.shape[1]])
    draws = rng.normal(size=(_WEIGHT_DRAWS // 2, free.shape[1]))
    used = [(non_negative_least_squares(doubtful, d) > 0).sum() for d in (*draws, *-draws)]
    return np.bincount((free.shape[1] - np.array(used)).clip(0), minlength=size + 1) / len(used)


def _best_multipliers(gradients: Gradients) -> Floats:
    limits, objective = gradients.estimate[1:], gradients.estimate[0]
    if not len(limits):
        return np.zeros(0)
    multipliers = non_negative_least_squares(limits.T, -objective)
    candidates = [multipliers]
    for _ in range(3):
        columns = gradients.whitened(candidates[-1])
        candidates.append(non_negative_least_squares(columns[:, 1:], -columns[:, 0]))
    start = min(candidates, key=gradients.distance)
    if gradients.distance(start) < 1e-9 or not gradients.deviations[:, 1:].any():
        return start
    # The metric moves with the multipliers, which reweighting alone doesn't account for.
    units = np.linalg.norm(objective) / np.linalg.norm(limits, axis=1).clip(1e-100)
    polished = scipy.optimize.minimize(
        lambda scaled: np.log1p(gradients.distance(scaled * units)),
        (start / units).clip(0, 100),
        method="L-BFGS-B",
        bounds=[(0, 100)] * len(start),
        options={"maxiter": 20},
    )
    return min(start, polished.x * units, key=gradients.distance)


def _clearly_positive(cone: Floats, multipliers: Floats) -> Bools:
    positive = multipliers > 0
    pull = multipliers * np.linalg.norm(cone, axis=0)
    errors = np.full(len(multipliers), np.inf)
    errors[positive] = np.linalg.norm(np.linalg.pinv(_unit(cone[:, positive]), 1e-10), axis=1)
    return np.asarray(pull > _CLEAR_ERRORS * errors)


def _unit(columns: Floats) -> Floats:
    return np.asarray(columns / np.linalg.norm(columns, axis=0).clip(1e-150))


def _hotelling(statistic: float, dimensions: int, df: int) -> float:
    """The tail of chi-square, corrected for a covariance that was estimated."""
    if dimensions == 0:
        return 0.0
    rest = df - dimensions + 1
    return float(scipy.special.fdtrc(dimensions, rest, statistic * rest / (df * dimensions)))
