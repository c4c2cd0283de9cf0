"""The certificate's local experiment, and the surfaces that it supports.

Each replication runs the point and mirrored pairs around it, whose sums show the curvature free of
that replication's own slope. Replications are independent whatever
common numbers do within them, so leaving out one at a time (the jackknife) gives a covariance that
needs neither equal variances nor independent runs.
"""

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.surface.lack_of_fit import bonferroni, roy
from simopt_rsm.surface.region import Region, mirrored_blocks
from simopt_rsm.surface.regression import Quadratic, polynomial_terms

_LACK_OF_FIT_ALPHA = 0.05


@attrs.frozen(eq=False)
class Fit:
    """`coefficients` by measure, and `deviations` whose products sum to their covariance."""

    coefficients: Floats
    deviations: Floats


@attrs.frozen(eq=False)
class Evidence:
    """The `best` fit, and one whose slopes are `unbiased` because it has cubic terms too.

    `misfit` is each measure's typical departure from a quadratic over the area, or 0 where the
    lack-of-fit test finds none. `noise` is what common numbers leave of each one's noise.
    """

    best: Fit
    unbiased: Fit
    df: int
    misfit: Floats
    noise: Floats
    size: int

    @property
    def estimate(self) -> Quadratic:
        return Quadratic.of(self.best.coefficients, self.size)

    @property
    def tangents(self) -> tuple[Quadratic, Quadratic]:
        """The unbiased levels and slopes, and the same moved by each of their deviations."""
        planes = self.unbiased.coefficients[:, : self.size + 1]
        moved = planes + self.unbiased.deviations[..., : self.size + 1]
        return Quadratic.of(planes, self.size), Quadratic.of(moved, self.size)

    def without_bias(self) -> "Evidence":
        """The same evidence, read through the fit that has cubic terms and noisier slopes."""
        return attrs.evolve(self, best=self.unbiased)

    def shifted(self, shifts: Floats) -> Quadratic:
        """A surface for each row of `shifts`, as many standard errors away as the row is long."""
        errors = np.tensordot(shifts, self.best.deviations, 1)
        return Quadratic.of(self.best.coefficients + errors, self.size)


class Experiment:
    """Fresh runs in an area. `centre` holds those at the point, with the blocks' first."""

    def __init__(self, oracle: Oracle, area: Region) -> None:
        self.oracle, self.area, self.size = oracle, area, oracle.space.size
        self._block = 2 * _pairs(self.size) + 1
        self._local: Floats = np.empty((0, self._block, self.size))
        self._blocks: Floats = np.empty((0, self._block, len(oracle.goal.measures)))
        self._lone: Floats = np.empty((0, len(oracle.goal.measures)))

    @staticmethod
    def least_runs(size: int) -> int:
        """Enough blocks to fit the surfaces with room to spare, and a gradient's covariance."""
        return max(8, 2 * size + 2) * (2 * _pairs(size) + 1)

    @property
    def block_count(self) -> int:
        return len(self._blocks)

    @property
    def centre(self) -> Floats:
        return np.vstack([self._blocks[:, 0], self._lone])

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self._blocks).any() or np.isnan(self._lone).any())

    def extend(self, runs: int, lone_share: float) -> None:
        """Make so many more runs, with about `lone_share` of them at the point alone."""
        oracle, size = self.oracle, self.size
        missing = self.least_runs(size) // self._block - self.block_count
        blocks = max(missing, int(runs * (1 - lone_share)) // self._block)
        lone = max(0, runs - blocks * self._block)
        local = mirrored_blocks(size, _pairs(size), blocks, oracle.rng)
        points = oracle.space.confine(self.area.place(local).reshape(-1, size))
        replications = np.concatenate(
            [np.repeat(oracle.fresh(blocks), self._block), oracle.fresh(lone)]
        )
        batch = np.vstack([points, np.tile(self.area.centre, (lone, 1))])
        in_blocks, alone = np.split(oracle.measure(batch, replications), [len(points)])
        self._local = np.concatenate([self._local, self.area.local(points).reshape(local.shape)])
        self._blocks = np.concatenate(
            [self._blocks, in_blocks.reshape(blocks, *self._blocks.shape[1:])]
        )
        self._lone = np.vstack([self._lone, alone])

    def restarted(self, area: Region) -> "Experiment":
        """An experiment in another area. The runs at the point itself still count."""
        successor = Experiment(self.oracle, area)
        successor._lone = self.centre
        return successor

    def evidence(self) -> Evidence:
        local = self._local.reshape(-1, self.size)
        quadratic = self._within_blocks(polynomial_terms(local, 2)[:, 1:])
        cubic = self._within_blocks(self._cubic_terms(local))
        responses = self._within_blocks(self._blocks.reshape(len(local), -1))
        misfit, noise = _misfit(quadratic, cubic, responses)
        unbiased = self._fit(np.concatenate([quadratic, cubic], -1), responses)
        best = self._fit(quadratic, responses)
        return Evidence(best, unbiased, self.block_count - 1, misfit, noise, self.size)

    def _fit(self, terms: Floats, responses: Floats) -> Fit:
        """Levels come from the point's own runs, so that no misfit can bias a limit."""
        slopes, pulls = _jackknife(terms, responses)
        centre, kept = self.centre, self.size * (self.size + 3) // 2
        deviations = np.zeros((len(centre), centre.shape[1], 1 + kept))
        deviations[..., 0] = (centre - centre.mean(0)) / np.sqrt(len(centre) * (len(centre) - 1))
        deviations[: self.block_count, :, 1:] = pulls[:, :kept].swapaxes(1, 2)
        # The lone runs' rows span no more than the measures do, so a few rows can stand for all.
        lone = np.linalg.qr(deviations[self.block_count :, :, 0], mode="r")
        deviations = deviations[: self.block_count + len(lone)]
        deviations[self.block_count :, :, 0] = lone
        return Fit(np.column_stack([centre.mean(0), slopes[:kept].T]), deviations)

    def _cubic_terms(self, local: Floats) -> Floats:
        cubes = self.area.along_decisions(local) ** 3
        radial = local * (local**2).mean(1, keepdims=True)
        return cubes if self.size == 1 else np.hstack([cubes, radial])

    def _within_blocks(self, rows: Floats) -> Floats:
        """Rows by block, less their block's mean, which takes out the replication's effect."""
        blocks = rows.reshape(self.block_count, self._block, -1)
        blocks = blocks - blocks[:, :1]
        return np.asarray(blocks - blocks.mean(1, keepdims=True))


def _pairs(size: int) -> int:
    """Mirrored pairs in a block. Small blocks give more replications, and so surer covariances."""
    return size // 2 + 1


def _misfit(quadratic: Floats, cubic: Floats, responses: Floats) -> tuple[Floats, Floats]:
    """Each measure's misfit and noise, by the test of section 4.3 on what cubic terms explain."""
    blocks, points, _ = responses.shape
    values = responses.reshape(blocks * points, -1)
    simple, simple_rank = _residuals(quadratic, values)
    rich, rich_rank = _residuals(np.concatenate([quadratic, cubic], -1), values)
    misfit_df, error_df = rich_rank - simple_rank, blocks * (points - 1) - rich_rank
    inexact = (simple**2).sum(0) > 1e-20 * (values**2).sum(0)
    noise = np.sqrt((rich**2).sum(0) / max(1, error_df))
    if misfit_df < 1 or error_df < 2 * points or not inexact.any():
        return np.zeros(values.shape[1]), noise
    explained, left = (simple - rich)[:, inexact], rich[:, inexact]
    misfit = explained.T @ explained
    error = left.T @ left + 1e-12 * np.diag(np.diag(misfit))
    test = roy if error_df >= 4 * inexact.sum() else bonferroni
    sizes = np.zeros(values.shape[1])
    if test(misfit, error, misfit_df, error_df) < _LACK_OF_FIT_ALPHA:
        beyond_chance = np.diag(misfit) - misfit_df * np.diag(error) / error_df
        sizes[inexact] = np.sqrt(beyond_chance.clip(0) / len(values))
    return sizes, noise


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
