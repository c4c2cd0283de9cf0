"""The experiment behind Tables 4.1 to 4.3 of Angün (2004), with the tests as printed and as ours.

    python examples/papers/wald_test.py [--trials 1000]

Each trial runs a 2 x 2 factorial and its centre on problem (4.22), and makes three tests at 10%:
of the planes' fit, of which limits bind, and of the KKT conditions. A trial that fails one of the
first two goes no further. The counts are per 100 trials, like the thesis's.

"Ours" are the certificate's tests, which are internal, on the thesis's design.
"""

import argparse
import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy import stats

from simopt_rsm.certificate.nearby.wald import Gradients, kkt_p_value
from simopt_rsm.models.angun import LIMITS, NOISE_4_22, Noise, means_4_22

ALPHA = 0.1
DESIGN = np.array([(0, 0), *itertools.product((-1, 1), repeat=2)], float)
TERMS = np.column_stack([np.ones(len(DESIGN)), DESIGN])
# The area's side as a share of the centre's coordinates, the noise, and the runs of a point.
ROWS = [(0.005, "low", 100), (0.01, "low", 100), (0.005, "high", 250), (0.01, "high", 250)]
# Each table's centre, the response whose limit binds there, and the thesis's counts by row.
TABLES = {
    "4.1": ((2.5328, -1.9892), 2, [(93, 84, 3), (93, 84, 13), (92, 89, 10), (92, 89, 15)]),
    "4.2": ((1.0, -1.0), 1, [(91, 82, 69), (91, 82, 82), (92, 85, 60), (92, 85, 79)]),
    "4.3": ((2.0, -2.352), 2, [(93, 84, 56), (93, 84, 78), (92, 89, 47), (92, 89, 79)]),
}
NULL_DRAWS = 2000


def roy(misfit, error, misfit_df, error_df):
    """Roy's largest root (4.7), against its own null distribution rather than F."""
    spreads = np.sqrt(np.diag(error))
    variances, directions = np.linalg.eigh(error / np.outer(spreads, spreads))
    # Duplicate responses leave directions without noise, which hold nothing to test.
    kept = variances > 1e-9
    whitening = directions[:, kept] / np.sqrt(variances[kept]) / spreads[:, None]
    root = np.linalg.eigvalsh(whitening.T @ misfit @ whitening)[-1]
    null = _null_roots(int(kept.sum()), misfit_df, error_df)
    return float((1 + (null >= root).sum()) / (1 + len(null)))


@functools.lru_cache(maxsize=64)
def _null_roots(responses, misfit_df, error_df):
    rng = np.random.default_rng(0)
    ratio = np.linalg.solve(
        _wishart_factors(responses, error_df, rng), _wishart_factors(responses, misfit_df, rng)
    )
    return np.asarray(np.linalg.eigvalsh(ratio @ ratio.swapaxes(1, 2))[:, -1])


def _wishart_factors(size, df, rng):
    """Matrices A whose A A' is a standard Wishart draw, by Bartlett's decomposition."""
    if df < size:
        return rng.normal(size=(NULL_DRAWS, size, df))
    factors = np.tril(rng.normal(size=(NULL_DRAWS, size, size)), -1)
    diagonal = np.arange(size)
    factors[:, diagonal, diagonal] = np.sqrt(rng.chisquare(df - diagonal, (NULL_DRAWS, size)))
    return factors


class Fit(NamedTuple):
    """Planes of one trial's runs. `misfit` is Q1, `error` is Q2, and `count` is m."""

    slopes: np.ndarray
    slacks: np.ndarray
    misfit: np.ndarray
    error: np.ndarray
    count: int
    half_widths: np.ndarray

    @property
    def dfs(self) -> tuple[int, int]:
        """nu1 and nu2."""
        return len(DESIGN) - TERMS.shape[1], len(DESIGN) * (self.count - 1)

    @property
    def covariance(self) -> np.ndarray:
        """The responses', by the mean squared residual (4.4)."""
        return (self.misfit + self.error) / sum(self.dfs)

    def gradients(self, binding: int) -> tuple[np.ndarray, np.ndarray]:
        """The objective's and the binding limit's, end to end, and their covariance Psi."""
        pair = [0, binding]
        design = np.diag(1 / (4 * self.count * self.half_widths**2))
        return self.slopes[pair].ravel(), np.kron(self.covariance[np.ix_(pair, pair)], design)


def experiment(centre, side: float, noise: Noise, count: int, rng: np.random.Generator) -> Fit:
    half_widths = np.abs(centre) * side / 2
    true = np.array([list(means_4_22(*x).values()) for x in centre + DESIGN * half_widths])
    runs = true[:, None] + rng.normal(size=(len(DESIGN), count, 3)) @ noise.mixing.T
    means = runs.mean(axis=1)
    coefficients = np.linalg.lstsq(TERMS, means, rcond=None)[0]
    misses, scatter = means - TERMS @ coefficients, (runs - means[:, None]).reshape(-1, 3)
    slopes, slacks = coefficients[1:].T / half_widths, list(LIMITS.values()) - means[0, 1:]
    return Fit(slopes, slacks, count * misses.T @ misses, scatter.T @ scatter, count, half_widths)


def only_binding(fit: Fit, binding: int, runs: int) -> bool:
    """Whether (4.9), with the standard error of a mean of `runs`, finds just that limit binding."""
    t = fit.slacks / np.sqrt(np.diag(fit.covariance)[1:] / runs)
    binds = np.abs(t) <= stats.t.ppf(1 - ALPHA / 2, sum(fit.dfs))
    return binds.tolist() == [binding == 1, binding == 2]


def residual_and_multiplier(gradients: np.ndarray) -> np.ndarray:
    """epsilon (4.12) and lambda (4.13), for one binding limit."""
    objective, limit = np.split(gradients, 2)
    multiplier = -(limit @ objective) / (limit @ limit)
    return np.append(objective + multiplier * limit, multiplier)


def printed_wald(gradients: np.ndarray, psi: np.ndarray) -> float:
    """The p-value of (4.19) by (4.20), with the weights that the thesis's draws tend to."""
    *residual, multiplier = residual_and_multiplier(gradients)
    # A complex step gives the delta method's derivatives without rounding error.
    steps = gradients + 1e-20j * np.eye(len(gradients))
    jacobian = np.array([residual_and_multiplier(each).imag / 1e-20 for each in steps])
    sigma = jacobian.T @ psi @ jacobian
    pull = np.linalg.solve(sigma[:-1, :-1], np.column_stack([residual, sigma[:-1, -1]]))
    variance = max(sigma[-1, -1] - sigma[-1, :-1] @ pull[:, 1], 1e-300)
    shortfall = min(0.0, multiplier - sigma[-1, :-1] @ pull[:, 0])
    statistic = residual @ pull[:, 0] + shortfall**2 / variance
    positive = stats.norm.cdf(multiplier / np.sqrt(variance))
    return stats.chi2.sf(statistic, [len(residual), len(residual) + 1]) @ [positive, 1 - positive]


def as_printed(fit: Fit, binding: int, rng: np.random.Generator) -> tuple[bool, bool, bool]:
    """Whether the planes fit, the right limit binds too, and KKT is then rejected."""
    root = np.linalg.eigvals(np.linalg.solve(fit.error, fit.misfit)).real.max()
    fits = root < stats.f.ppf(1 - ALPHA, *fit.dfs)
    binds = fits and only_binding(fit, binding, 1)
    return fits, binds, binds and printed_wald(*fit.gradients(binding)) < ALPHA


def ours(fit: Fit, binding: int, rng: np.random.Generator) -> tuple[bool, bool, bool]:
    fits = roy(fit.misfit, fit.error, *fit.dfs) >= ALPHA
    binds = fits and only_binding(fit, binding, fit.count)
    estimate, psi = fit.gradients(binding)
    deviations = np.linalg.cholesky(psi).T.reshape(-1, 2, 2)
    gradients = Gradients(estimate.reshape(2, 2), deviations, sum(fit.dfs))
    return fits, binds, binds and kkt_p_value(gradients, rng) < ALPHA


def counts(table: str, row: int, trials: int) -> np.ndarray:
    """The three counts as printed, and then ours, on the same runs."""
    (centre, binding, _), (side, noise, count) = TABLES[table], ROWS[row]
    rng = np.random.default_rng([list(TABLES).index(table), row])
    noise = NOISE_4_22[f"{table} {noise}"]
    fits = [experiment(np.array(centre), side, noise, count, rng) for _ in range(trials)]
    return np.sum([[test(fit, binding, rng) for test in (as_printed, ours)] for fit in fits], 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    if trials < 1:
        parser.error("give at least 1 trial")
    print("Of 100 trials: the planes fit, the right limit binds, the KKT conditions are rejected")
    print("| table | area | noise | the thesis | as printed | ours |")
    for table, (row, (side, noise, _)) in itertools.product(TABLES, enumerate(ROWS)):
        found = [TABLES[table][2][row], *(100 * counts(table, row, trials) / trials)]
        cells = " | ".join(", ".join(f"{n:.0f}" for n in each) for each in found)
        print(f"| {table} | {side:.1%} | {noise} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
