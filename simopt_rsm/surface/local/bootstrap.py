"""Other coefficients that the runs of a blocked fit leave plausible.

Replications are independent whatever common numbers do within them. So each one's pull on the
coefficients gets a random weight, as in Rubin's (1981) Bayesian bootstrap, to first order. That
needs neither equal variances nor symmetric noise. Two more doubts are added: terms too small for
the runs to have shown, and one event that they have not met.
"""

import functools

import numpy as np
import scipy

from simopt_rsm.arrays import Floats
from simopt_rsm.surface.local.blocked_fit import BlockedFit, Layout, posterior, whitened

DRAWS = 1000
# Replications beyond so many are weighted in batches, which keeps the covariance.
_BATCHES = 300
_MOST_LEVERAGE = 0.9


def resampled(layout: Layout, response: Floats, fit: BlockedFit, jump: float, key: int) -> Floats:
    """A row of coefficients for the estimate, and then one for each draw.

    All responses share the replications' weights, and so keep their covariance. `key` sets the
    other draws. `jump` is the size of an event.
    """
    if (model := fit.model) is None:
        return np.tile(fit.coefficients, (1 + DRAWS, 1))
    values = (response - model.level) / model.spread
    rows = whitened(layout, np.column_stack([layout.terms, values]), model.weights, model.shared)
    terms, values = rows[:, :-1], rows[:, -1]
    gram = terms.T @ terms
    prior = _with_lack_of_fit(gram, model.precisions, layout)[layout.groups]
    covariance = posterior(gram, prior)
    estimate = covariance @ (values @ terms)
    # The residuals of MacKinnon and White's (1985) HC3, since a fit flatters its own runs.
    leverage = ((terms @ covariance) * terms).sum(1).clip(0, _MOST_LEVERAGE)
    scores = terms * ((values - terms @ estimate) / (1 - leverage))[:, None]
    runs, batches = np.arange(len(values)), layout.blocks % _BATCHES
    pulls = scipy.sparse.csr_array((np.ones(len(runs)), (batches, runs))) @ scores
    rng = np.random.default_rng(key)
    errors = _weights()[:, : len(pulls)] @ pulls
    errors += rng.standard_normal(errors.shape) * np.sqrt(prior)
    if jump:
        struck = whitened(layout, layout.terms, model.weights, model.shared, power=1.0)
        errors += struck[rng.choice(runs, DRAWS)] * rng.laplace(0, jump / model.spread, (DRAWS, 1))
    coefficients = model.spread * np.vstack([estimate, estimate + errors @ covariance])
    coefficients[:, 0] += model.level
    return np.asarray(coefficients)


def _with_lack_of_fit(gram: Floats, precisions: Floats, layout: Layout) -> Floats:
    """Each group's prior precision, with its variance raised by that variance's standard error.

    The evidence sets it to 0 for terms that are merely too small to show. No group grows beyond
    the response's own variance, as one would that the design can't tell from the others.
    """
    covariance = posterior(gram, precisions[layout.groups])
    information = (gram.diagonal() - ((gram @ covariance) * gram).sum(1)).clip(0)
    errors = np.sqrt(2 / (np.bincount(layout.groups, information**2) + 1e-300))
    most = 1 / np.bincount(layout.groups, (layout.terms**2).mean(0) + 1e-9)
    return np.append(precisions[0], (1 / (1 / precisions + np.minimum(errors, most)))[1:])


@functools.cache
def _weights() -> Floats:
    """Exponential weights less their mean, stratified in each column."""
    ordered = -np.log((np.arange(DRAWS) + 0.5) / DRAWS)
    standard = (ordered - ordered.mean()) / ordered.std()
    return np.random.default_rng(0).permuted(np.tile(standard[:, None], _BATCHES), axis=0)
