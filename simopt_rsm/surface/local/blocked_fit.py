"""Regression on runs that share replications, with unequal variances and shrunken terms.

A run is its surface, plus an effect common to its replication (its block), plus noise of its
own. Both variances come from the residuals. Each group of terms has a normal prior, whose
variance maximizes the evidence (MacKay 1992), so terms that the runs don't call for fade away.
"""

from functools import cached_property

import attrs
import numpy as np
import scipy

from simopt_rsm.arrays import Floats, Ints

# Variances are in units of the response's own variance over the region.
_LEAST_VARIANCE = 1e-13
_FLAT_PRECISION = 1e-4
_WIDEST_VARIANCE_RATIO = 300.0
_PASSES = 3
_EVIDENCE_STEPS = 3


@attrs.frozen(eq=False, slots=False)
class Layout:
    """What the fits of all responses share.

    `groups` gives each term's group, with 0 for those that are not shrunk. `nearness` is each
    run's weight from 0 to 1. `covariates` are what the log of the noise's variance may depend on.
    """

    terms: Floats
    groups: Ints
    blocks: Ints
    nearness: Floats
    covariates: Floats

    @cached_property
    def _membership(self) -> "scipy.sparse.csr_array":
        runs = np.arange(len(self.blocks))
        return scipy.sparse.csr_array((np.ones(len(runs)), (self.blocks, runs)))

    def block_means(self, values: Floats, weights: Floats) -> Floats:
        """Each block's weighted mean of the rows of `values`."""
        totals = self._membership @ (values.T * weights).T
        return np.asarray((totals.T / np.bincount(self.blocks, weights)).T)


@attrs.frozen(eq=False)
class ErrorModel:
    """For the response less its `level`, over its `spread`: the runs' `weights`, the variance
    that a block's runs have `shared`, and each group's prior precision.
    """

    level: float
    spread: float
    weights: Floats
    shared: float
    precisions: Floats


@attrs.frozen(eq=False)
class BlockedFit:
    """Coefficients with their covariance, and a typical run's own `noise`.

    The log of the noise's variance has the slopes `trends` in the covariates, with `trend_errors`.
    An exact fit has no `model`.
    """

    coefficients: Floats
    covariance: Floats
    noise: float
    trends: Floats
    trend_errors: Floats
    model: ErrorModel | None = None

    @classmethod
    def exact(cls, coefficients: Floats, layout: Layout) -> "BlockedFit":
        level = np.zeros(layout.covariates.shape[1])
        return cls(coefficients, np.zeros((len(coefficients),) * 2), 0.0, level, level)


def fit_blocked(layout: Layout, response: Floats) -> BlockedFit:
    level = np.average(response, weights=layout.nearness)
    spread = float(np.sqrt(np.average((response - level) ** 2, weights=layout.nearness)))
    constant = (np.arange(len(layout.groups)) == 0).astype(float)
    if spread <= 1e-13 * abs(level):
        return BlockedFit.exact(level * constant, layout)
    if (plane := _exact_plane(layout, response, spread)) is not None:
        return BlockedFit.exact(plane, layout)
    values = (response - level) / spread
    variances, shared = np.full(len(values), 0.03), 1.0
    precisions = np.where(np.arange(layout.groups.max() + 1), 30.0, _FLAT_PRECISION)
    for _ in range(_PASSES):
        weights = layout.nearness / variances
        rows = whitened(layout, np.column_stack([layout.terms, values]), weights, shared)
        products = rows.T @ rows
        gram, moments = products[:-1, :-1], products[:-1, -1]
        coefficients, covariance, precisions = _shrink(gram, moments, layout.groups, precisions)
        residuals = values - layout.terms @ coefficients
        spent = float((gram * covariance).sum())
        variances, shared, trends = _variances(layout, residuals, weights, shared, spent)
    typical = np.exp(np.average(np.log(variances), weights=layout.nearness))
    return BlockedFit(
        level * constant + spread * coefficients,
        spread**2 * covariance,
        spread * float(np.sqrt(typical)),
        trends[0],
        trends[1],
        ErrorModel(float(level), spread, layout.nearness / variances, shared, precisions),
    )


def _exact_plane(layout: Layout, response: Floats, spread: float) -> Floats | None:
    """The coefficients of a response that is linear without noise, as a price list is."""
    free = layout.groups == 0
    coefficients = np.zeros(len(free))
    coefficients[free] = np.linalg.lstsq(layout.terms[:, free], response, rcond=1e-9)[0]
    exact = np.abs(response - layout.terms @ coefficients).max() < 1e-9 * spread
    return coefficients if exact else None


def whitened(
    layout: Layout, rows: Floats, weights: Floats, shared: float, power: float = 0.5
) -> Floats:
    """`rows` times a `power` of the inverse covariance: a share of each block's mean is taken."""
    share = 1 - (1 + shared * np.bincount(layout.blocks, weights)) ** -power
    within = rows - (share[:, None] * layout.block_means(rows, weights))[layout.blocks]
    return np.asarray(within * (weights**power)[:, None])


def posterior(gram: Floats, prior: Floats) -> Floats:
    """The coefficients' covariance, given each one's `prior` precision."""
    precision = gram + np.diag(prior + 1e-11 * np.diag(gram))
    scales = 1 / np.sqrt(np.diag(precision))
    scaling = np.outer(scales, scales)
    return np.asarray(np.linalg.inv(precision * scaling) * scaling)


def _shrink(
    gram: Floats, moments: Floats, groups: Ints, precisions: Floats
) -> tuple[Floats, Floats, Floats]:
    """The posterior mean and covariance, and each group's prior precision."""
    for _ in range(_EVIDENCE_STEPS):
        prior = precisions[groups] + 1e-11 * np.diag(gram)
        covariance = posterior(gram, precisions[groups])
        coefficients = covariance @ moments
        determined = np.bincount(groups, 1 - prior * np.diag(covariance)).clip(1e-9)
        precisions = (determined / (np.bincount(groups, coefficients**2) + 1e-30)).clip(1e-2, 1e16)
        precisions[0] = _FLAT_PRECISION
    return coefficients, covariance, precisions


def _variances(
    layout: Layout, residuals: Floats, weights: Floats, shared: float, spent: float
) -> tuple[Floats, float, Floats]:
    """The runs' variances, the blocks', and the trends, after `spent` degrees of freedom."""
    totals = np.bincount(layout.blocks, weights)
    means = layout.block_means(residuals, weights)
    # A run alone in its block can't tell its own noise from the block's.
    free = 1 - weights / totals[layout.blocks]
    if free.sum() < len(free) / 5:
        squares, trust, shared = residuals**2, layout.nearness, 0.0
    else:
        squares = (residuals - means[layout.blocks]) ** 2 / free.clip(1e-9)
        trust = layout.nearness * free
        reliability = layout.block_means(layout.nearness, weights) / (shared + 1 / totals) ** 2
        shared = max(0.0, float(np.average(means**2 - 1 / totals, weights=reliability)))
    inflation = 1 / max(0.15, 1 - spent / trust.sum())
    squares = inflation * squares + _LEAST_VARIANCE
    variances, trends = _variance_function(layout.covariates, squares, trust)
    return variances, shared, trends


def _variance_function(covariates: Floats, squares: Floats, trust: Floats) -> tuple[Floats, Floats]:
    """A smooth fit to squared residuals, whose logarithm is linear in the covariates.

    It is a gamma regression, which heeds the rare large residuals that a fit to logs would miss.
    """
    centred = covariates - np.average(covariates, axis=0, weights=trust)
    weighted = centred.T * trust
    inverse = np.linalg.inv(weighted @ centred + 20 * np.eye(centred.shape[1]))
    reach = np.log(_WIDEST_VARIANCE_RATIO) / 2

    def fitted(slopes: Floats) -> Floats:
        shape = np.exp(np.clip(centred @ slopes, -reach, reach))
        return np.asarray(shape * np.average(squares / shape, weights=trust))

    slopes = inverse @ (weighted @ np.log(squares + 0.05 * np.median(squares[trust > 0])))
    for _ in range(3):
        surprises = np.minimum(squares / fitted(slopes), 15) - 1
        slopes += 0.7 * inverse @ (weighted @ surprises - 20 * slopes)
    errors = np.sqrt(np.diag(inverse) * max(2.0, np.average(surprises**2, weights=trust)))
    # Slopes no larger than chance would make them only add noise to the weights.
    credible = max(0.0, 1 - len(slopes) / (((slopes / errors) ** 2).sum() + 1e-12))
    return fitted(credible * slopes), np.array([slopes, errors])
