"""Smooth surfaces of several responses, fitted to every run that lies near a region."""

from functools import cache, cached_property

import attrs
import numpy as np

from simopt_rsm.arrays import Floats, Ints
from simopt_rsm.surface.designs import axial
from simopt_rsm.surface.intervals import jump
from simopt_rsm.surface.local.basis import term_groups
from simopt_rsm.surface.local.blocked_fit import BlockedFit, Layout, fit_blocked
from simopt_rsm.surface.local.bootstrap import resampled
from simopt_rsm.surface.region import Region, simplex_blocks, spectral
from simopt_rsm.surface.regression import Quadratic

_FULL_WEIGHT_DISTANCE = 1.4
_FADE = 0.35
_STEP = 1e-4
# Fewer replications leave wide gaps between their values by chance.
_BLOCKS_TO_SEE_JUMPS = 20
# Misfit counts beyond so many standard errors, or so many deviations of the runs at the centre.
_RUNS_TO_SEE_MISFIT, _CHANCE_ERRORS, _CHANCE_DEVIATIONS = 8, 3.0, 2.0


@attrs.frozen(eq=False, slots=False)
class LocalSurface:
    """One fit a response, as functions of the region's local coordinates.

    `support` is the number of runs behind them, each counted by its nearness. Where all runs lie
    on a plane, `free` projects onto it, and the surfaces are level across it. `jumps` are the steps
    by which each response's runs differ, if they do.
    """

    region: Region
    fits: tuple[BlockedFit, ...]
    support: float
    free: Floats
    jumps: Floats
    layout: Layout
    responses: Floats

    @classmethod
    def fit(
        cls,
        region: Region,
        points: Floats,
        blocks: Ints,
        responses: Floats,
        free: Floats | None = None,
    ) -> "LocalSurface | None":
        """The fit to the finite rows of `responses`, or None if too few of them lie near."""
        local = region.local(points)
        distance = region.distance(local)
        beyond = (distance - _FULL_WEIGHT_DISTANCE).clip(0) / _FADE
        near = (beyond < 2) & np.isfinite(responses).all(1)
        local, nearness = local[near], np.exp(-(beyond[near] ** 2))
        if nearness.sum() < len(region.centre) + 2:
            return None
        groups = term_groups(region, local)
        layout = Layout(
            terms=np.hstack(groups),
            groups=np.repeat(np.arange(len(groups)), [group.shape[1] for group in groups]),
            blocks=np.unique(blocks[near], return_inverse=True)[1],
            nearness=nearness,
            covariates=np.column_stack([local, 2 * np.log(0.3 + distance[near])]),
        )
        fits = tuple(fit_blocked(layout, column) for column in responses[near].T)
        firsts = np.unique(layout.blocks, return_index=True)[1]
        jumps = np.zeros(len(fits))
        if len(firsts) >= _BLOCKS_TO_SEE_JUMPS:
            fitted = layout.terms[firsts] @ np.column_stack([fit.coefficients for fit in fits])
            jumps = np.array(list(map(jump, (responses[near][firsts] - fitted).T)))
        return cls(
            region,
            fits,
            float(nearness.sum()),
            np.eye(len(region.centre)) if free is None else free,
            jumps,
            layout,
            responses[near],
        )

    def draws(self) -> Floats:
        """Coefficients by draw, term and response. The first draw is the estimate."""
        parts = enumerate(zip(self.responses.T, self.fits, self.events, strict=True))
        return np.stack([resampled(self.layout, *part, key) for key, part in parts], axis=-1)

    @cached_property
    def deviations(self) -> Floats:
        """Each response's standard deviation from one replication to the next, near the centre."""
        return np.asarray(np.sqrt((self._central_residuals**2).mean(0)))

    @cached_property
    def events(self) -> Floats:
        """Like `jumps`, near the centre. Further out, a queue's long tail would pass for one."""
        residuals = self._central_residuals
        is_seen = len(residuals) >= _BLOCKS_TO_SEE_JUMPS
        return np.array([jump(column) * is_seen for column in residuals.T])

    @cached_property
    def central_misfit(self) -> Floats:
        """How far each response's runs at the centre itself lie from the fit, beyond chance.

        They are read alone, and against the other runs of their replications.
        """
        residuals, layout = self.responses - self.layout.terms @ self.coefficients, self.layout
        is_central = np.abs(layout.terms[:, 1 : 1 + len(self.region.centre)]).max(1) < 1e-6
        others = layout.block_means(residuals, 1e-12 + ~is_central)[layout.blocks]
        is_paired = is_central & (np.bincount(layout.blocks, ~is_central) > 0)[layout.blocks]
        sizes = [
            np.abs(each.mean(0)) - _CHANCE_ERRORS * each.std(0, ddof=1) / np.sqrt(len(each))
            for each in (residuals[is_central], (residuals - others)[is_paired])
            if len(each) >= _RUNS_TO_SEE_MISFIT
        ]
        if sizes and not is_central.all():
            # Where the runs around stray far more than the centre's own, that is no noise.
            around = np.median(np.abs(residuals[~is_central]), axis=0) / 0.675
            sizes.append(around - _CHANCE_DEVIATIONS * residuals[is_central].std(0, ddof=1))
        return np.asarray(np.max([np.zeros(len(self.fits)), *sizes], axis=0))

    @cached_property
    def _central_residuals(self) -> Floats:
        """Those of each replication's nearest run, for the nearer replications."""
        order = np.argsort(self.layout.covariates[:, -1], kind="stable")
        firsts = order[np.sort(np.unique(self.layout.blocks[order], return_index=True)[1])]
        rows = firsts[: max(2 * _BLOCKS_TO_SEE_JUMPS, 2 * len(firsts) // 3)]
        return np.asarray(self.responses[rows] - self.layout.terms[rows] @ self.coefficients)

    @cached_property
    def noise(self) -> Floats:
        """Each response's noise that common numbers don't cancel, misfit included.

        Where runs jump, a region too narrow to split any block only seems free of noise.
        """
        seen = [fit.noise for fit in self.fits]
        return np.asarray(np.maximum(seen, self.jumps / np.sqrt(self.support)))

    def growth(self, weights: Floats) -> float:
        """The highest likely power of the distance with which a weighted sum's noise grows."""
        trends, errors = self._trends(weights)
        return float(trends[-1] + errors[-1])

    def unevenness(self, weights: Floats) -> Floats:
        """A matrix of the squared slopes of the log of that sum's variance, beyond chance."""
        trends, errors = self._trends(weights)
        return np.diag((trends**2 - errors**2).clip(0)[:-1])

    def _trends(self, weights: Floats) -> Floats:
        both = [[fit.trends, fit.trend_errors] for fit in self.fits]
        return np.asarray(np.average(both, axis=0, weights=(weights * self.noise) ** 2 + 1e-300))

    @cached_property
    def coefficients(self) -> Floats:
        return np.column_stack([fit.coefficients for fit in self.fits])

    def __call__(self, local: Floats) -> Floats:
        """The responses, along a last axis that takes the place of the coordinates."""
        return self.terms(local) @ self.coefficients

    def tangent(self, local: Floats) -> tuple[Floats, Floats]:
        """The responses at `local`, and their gradients by response and coordinate."""
        terms, gradients = self.derivatives(local)
        return terms @ self.coefficients, (gradients @ self.coefficients).swapaxes(-1, -2)

    def errors(self, local: Floats, reference: Floats | None = None) -> Floats:
        """The responses' standard errors, or those of their differences from a `reference`."""
        terms = self.terms(local) - (0 if reference is None else self.terms(reference))
        variances = [((terms @ fit.covariance) * terms).sum(-1) for fit in self.fits]
        return np.asarray(np.sqrt(np.stack(variances, axis=-1).clip(0)))

    @cached_property
    def quadratics(self) -> Quadratic:
        """Each response's level and slope at the centre, with its mean Hessian over the region."""
        origin = np.zeros(len(self.region.centre))
        return Quadratic(*self.tangent(origin), self._bending[0])

    def misfit(self, weights: Floats, cubic: float = 1.0) -> Floats:
        """A matrix that shows in which directions a weighted sum of the responses is no quadratic.

        It is the spread, over the region, of the gradient that the mean Hessian leaves unexplained.
        The part that cubic terms explain counts `cubic` times.
        """
        ahead, behind = np.split(np.tensordot(weights, self._bending[1], 1), 2)
        left = np.vstack([cubic * (ahead + behind), ahead - behind]) / np.sqrt(2)
        return spectral(left.T @ left / len(left), lambda values: np.sqrt(values.clip(0)))

    def term_hessians(self) -> tuple[Floats, Floats]:
        """Each term's mean Hessian over the region, and its Hessian at the centre."""
        size = len(self.region.centre)
        steps, probes = 0.02 * np.eye(size), _probes(size)
        local = (self.derivatives(steps)[1] - self.derivatives(-steps)[1]) / 0.04
        parts = np.array_split(probes, 1 + probes.size // 500)
        gradients = np.concatenate([self.derivatives(part)[1] for part in parts])
        return np.tensordot(np.linalg.pinv(probes), gradients, 1), local

    @cached_property
    def _bending(self) -> tuple[Floats, Floats]:
        probes = _probes(len(self.region.centre))
        # In parts, since all the terms at all the probes' neighbours can be a large array.
        parts = np.array_split(probes, 1 + probes.size // 500)
        gradients = np.concatenate([self.tangent(part)[1] for part in parts]).swapaxes(0, 1)
        gradients = gradients - gradients.mean(1, keepdims=True)
        hessians = np.linalg.pinv(probes) @ gradients
        return (hessians + hessians.swapaxes(1, 2)) / 2, gradients - probes @ hessians

    def derivatives(self, local: Floats) -> tuple[Floats, Floats]:
        """The terms at points, and their gradients by coordinate and term."""
        size = local.shape[-1]
        terms = self.terms(local[..., None, :] + _stencil(size))
        gradients = (terms[..., 1 : size + 1, :] - terms[..., size + 1 :, :]) / (2 * _STEP)
        return terms[..., 0, :], gradients

    def terms(self, local: Floats) -> Floats:
        terms = np.hstack(term_groups(self.region, local.reshape(-1, local.shape[-1]) @ self.free))
        return terms.reshape(*local.shape[:-1], terms.shape[-1])


@cache
def _stencil(size: int) -> Floats:
    return _STEP * np.vstack([np.zeros(size), axial(size)])


@cache
def _probes(size: int) -> Floats:
    """Points spread like a design's, in opposite pairs."""
    half = simplex_blocks(size, max(2, 12 // size), np.random.default_rng(0)).reshape(-1, size)
    return np.vstack([half, -half])
