"""The certificate's local experiment, and the surfaces that it supports.

Each replication runs the point and a simplex around it. Replications are independent whatever
common numbers do within them, so leaving out one at a time (the jackknife) gives a covariance that
needs neither equal variances nor independent runs.
"""

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.surface.lack_of_fit import bonferroni, roy
from simopt_rsm.surface.region import Region, simplex_blocks
from simopt_rsm.surface.regression import Quadratic, polynomial_terms

_LACK_OF_FIT_ALPHA = 0.05


@attrs.frozen(eq=False)
class Evidence:
    """Second-order `coefficients` by measure, and `deviations` whose products sum to their covariance.

    `misfit` is each measure's typical departure from a quadratic over the area, or 0 where the
    lack-of-fit test finds none.
    """

    coefficients: Floats
    deviations: Floats
    df: int
    misfit: Floats
    size: int

    @property
    def estimate(self) -> Quadratic:
        return Quadratic.of(self.coefficients, self.size)

    def draws(self, count: int, rng: np.random.Generator) -> Quadratic:
        """Surfaces that the runs can't tell from the estimate: multivariate t, in opposite pairs."""
        weights = rng.normal(size=(count // 2, len(self.deviations)))
        weights /= np.sqrt(rng.chisquare(self.df, (count // 2, 1)) / self.df)
        errors = np.tensordot(weights, self.deviations, 1)
        return Quadratic.of(self.coefficients + np.concatenate([errors, -errors]), self.size)


class Experiment:
    """Fresh runs in an area. `centre` holds those at the point: the blocks' first, then lone ones."""

    def __init__(self, oracle: Oracle, area: Region) -> None:
        self.oracle, self.area, self.size = oracle, area, oracle.space.size
        self._local: Floats = np.empty((0, self.size + 2, self.size))
        self._blocks: Floats = np.empty((0, self.size + 2, len(oracle.goal.measures)))
        self._lone: Floats = np.empty((0, len(oracle.goal.measures)))

    @staticmethod
    def least_blocks(size: int) -> int:
        """Enough to fit the surfaces twice over, and to estimate a gradient's covariance."""
        return max(8, size + 5)

    @property
    def block_count(self) -> int:
        return len(self._blocks)

    @property
    def centre(self) -> Floats:
        return np.vstack([self._blocks[:, 0], self._lone])

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self._blocks).any() or np.isnan(self._lone).any())

    def extend(self, blocks: int, lone: int) -> None:
        oracle, size = self.oracle, self.size
        around = self.area.place(simplex_blocks(size, blocks, oracle.rng)).reshape(-1, size)
        around = oracle.space.confine(around).reshape(blocks, size + 1, size)
        points = np.concatenate([np.broadcast_to(self.area.centre, (blocks, 1, size)), around], 1)
        replications = np.concatenate([np.repeat(oracle.fresh(blocks), size + 2), oracle.fresh(lone)])
        batch = np.vstack([points.reshape(-1, size), np.tile(self.area.centre, (lone, 1))])
        in_blocks, alone = np.split(oracle.measure(batch, replications), [blocks * (size + 2)])
        self._local = np.concatenate([self._local, self.area.local(points)])
        self._blocks = np.concatenate([self._blocks, in_blocks.reshape(blocks, *self._blocks.shape[1:])])
        self._lone = np.vstack([self._lone, alone])

    def evidence(self) -> Evidence:
        """The fit, with cubic terms beside the quadratic ones if these lack fit."""
        local = self._local.reshape(-1, self.size)
        quadratic = self._within_blocks(polynomial_terms(local, 2)[:, 1:])
        cubic = self._within_blocks(self._cubic_terms(local))
        responses = self._within_blocks(self._blocks.reshape(len(local), -1))
        misfit = _misfit(quadratic, cubic, responses)
        terms = np.concatenate([quadratic, cubic], -1) if misfit.any() else quadratic
        slopes, slope_deviations = _jackknife(terms, responses)

        centre, kept = self.centre, quadratic.shape[-1]
        deviations = np.zeros((len(centre), centre.shape[1], 1 + kept))
        deviations[..., 0] = (centre - centre.mean(0)) / np.sqrt(len(centre) * (len(centre) - 1))
        deviations[: self.block_count, :, 1:] = slope_deviations[:, :kept].swapaxes(1, 2)
        coefficients = np.column_stack([centre.mean(0), slopes[:kept].T])
        return Evidence(coefficients, deviations, self.block_count - 1, misfit, self.size)

    def _cubic_terms(self, local: Floats) -> Floats:
        cubes = self.area.along_decisions(local) ** 3
        radial = local * (local**2).mean(1, keepdims=True)
        return cubes if self.size == 1 else np.hstack([cubes, radial])

    def _within_blocks(self, rows: Floats) -> Floats:
        """Rows by block, less their block's mean, which takes out the replication's effect."""
        blocks = rows.reshape(self.block_count, self.size + 2, -1)
        blocks = blocks - blocks[:, :1]
        return np.asarray(blocks - blocks.mean(1, keepdims=True))


def _misfit(quadratic: Floats, cubic: Floats, responses: Floats) -> Floats:
    """Section 4.3's test, with what the cubic terms explain as the lack of fit."""
    blocks, points, _ = responses.shape
    values = responses.reshape(blocks * points, -1)
    simple, simple_rank = _residuals(quadratic, values)
    rich, rich_rank = _residuals(np.concatenate([quadratic, cubic], -1), values)
    misfit_df, error_df = rich_rank - simple_rank, blocks * (points - 1) - rich_rank
    inexact = (simple**2).sum(0) > 1e-20 * (values**2).sum(0)
    if misfit_df < 1 or error_df < 2 * points or not inexact.any():
        return np.zeros(values.shape[1])
    explained, left = (simple - rich)[:, inexact], rich[:, inexact]
    misfit = explained.T @ explained
    error = left.T @ left + 1e-12 * np.diag(np.diag(misfit))
    test = roy if error_df >= 4 * inexact.sum() else bonferroni
    sizes = np.zeros(values.shape[1])
    if test(misfit, error, misfit_df, error_df) < _LACK_OF_FIT_ALPHA:
        beyond_chance = np.diag(misfit) - misfit_df * np.diag(error) / error_df
        sizes[inexact] = np.sqrt(beyond_chance.clip(0) / len(values))
    return sizes


def _residuals(terms: Floats, values: Floats) -> tuple[Floats, int]:
    flat = terms.reshape(len(values), -1)
    coefficients, _, rank, _ = np.linalg.lstsq(flat, values, rcond=1e-7)
    return values - flat @ coefficients, int(rank)


def _jackknife(terms: Floats, responses: Floats) -> tuple[Floats, Floats]:
    """Least-squares coefficients, and each block's scaled pull on them."""
    blocks, points, count = terms.shape
    flat = terms.reshape(-1, count)
    inverse = np.linalg.pinv(flat.T @ flat, 1e-12, hermitian=True)
    coefficients = inverse @ (flat.T @ responses.reshape(len(flat), -1))
    projector = inverse @ terms.swapaxes(1, 2)
    free = (1 + 1e-9) * np.eye(points) - terms @ projector
    pulls = projector @ np.linalg.solve(free, responses - terms @ coefficients)
    return coefficients, (pulls - pulls.mean(0)) * np.sqrt((blocks - 1) / blocks)
