"""Lack-of-fit tests for several responses (Angün 2004, section 4.3).

Each takes the responses' matrices of sums of squares and products, for lack of fit (Q1) and for
pure error (Q2), with their degrees of freedom (nu1, nu2), and gives a p-value.
"""

import functools

import numpy as np
import scipy

from simopt_rsm.arrays import Floats

_NULL_DRAWS = 2000


def bonferroni(misfit: Floats, error: Floats, misfit_df: int, error_df: int) -> float:
    """The classic F test on each response, with alpha shared equally."""
    ratios = (np.diag(misfit) / misfit_df) / (np.diag(error) / error_df)
    return float(min(1.0, len(ratios) * scipy.special.fdtrc(misfit_df, error_df, ratios.max())))


def roy(misfit: Floats, error: Floats, misfit_df: int, error_df: int) -> float:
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
def _null_roots(responses: int, misfit_df: int, error_df: int) -> Floats:
    rng = np.random.default_rng(0)
    ratio = np.linalg.solve(
        _wishart_factors(responses, error_df, rng), _wishart_factors(responses, misfit_df, rng)
    )
    return np.asarray(np.linalg.eigvalsh(ratio @ ratio.swapaxes(1, 2))[:, -1])


def _wishart_factors(size: int, df: int, rng: np.random.Generator) -> Floats:
    """Matrices A whose A A' is a standard Wishart draw, by Bartlett's decomposition."""
    if df < size:
        return rng.normal(size=(_NULL_DRAWS, size, df))
    factors = np.tril(rng.normal(size=(_NULL_DRAWS, size, size)), -1)
    diagonal = np.arange(size)
    factors[:, diagonal, diagonal] = np.sqrt(rng.chisquare(df - diagonal, (_NULL_DRAWS, size)))
    return factors
