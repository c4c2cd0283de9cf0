"""An ellipsoid in which to experiment, and the designs that fill it."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np

from simopt_rsm.arrays import Floats

# No design point lies further out than this along an axis, in units of that axis.
REACH = 1.7


@attrs.frozen(eq=False, slots=False)
class Region:
    """Points `centre + axes @ u`, where a design gives each local coordinate `u` a spread of 1."""

    centre: Floats
    axes: Floats

    @classmethod
    def box(cls, centre: Floats, widths: Floats) -> "Region":
        return cls(centre, np.diag(widths))

    @cached_property
    def widths(self) -> Floats:
        """A design's spread along each decision."""
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.axes / self.widths[:, None]) / self.widths

    def local(self, points: Floats) -> Floats:
        return (points - self.centre) @ self._inverse.T

    def place(self, local: Floats) -> Floats:
        return self.centre + local @ self.axes.T

    def along_decisions(self, local: Floats) -> Floats:
        """Each decision's offset from the centre, in its own width."""
        return local @ (self.axes / self.widths[:, None]).T

    def distance(self, local: Floats) -> Floats:
        """About 1 for a design's points. One coordinate far out counts even among many."""
        overall = np.sqrt((local**2).mean(-1))
        return np.asarray(np.maximum(overall, np.abs(local).max(-1) / REACH))

    def free_projector(self, equalities: Floats) -> Floats:
        """The projector onto the local moves that keep `equalities @ point` as it is."""
        rows = equalities @ self.axes
        return np.eye(len(self.axes)) - np.linalg.pinv(rows, 1e-9) @ rows

    def moved(self, centre: Floats) -> "Region":
        return Region(centre, self.axes)

    def scaled(self, factors: Floats) -> "Region":
        """The region with each decision's width multiplied by its factor."""
        return Region(self.centre, factors[:, None] * self.axes)

    def stretched(self, stretch: Floats, narrowest: Floats, widest: Floats) -> "Region":
        """The region under the local linear map `stretch`, with its widths kept in bounds."""
        axes = self.axes @ stretch
        widths = np.linalg.norm(axes, axis=1)
        directions = axes / widths[:, None]
        # The symmetric root keeps each local coordinate as close as it can be to one decision.
        root = spectral(directions @ directions.T, lambda values: np.sqrt(values.clip(1e-8)))
        return Region(self.centre, widths.clip(narrowest, widest)[:, None] * root)


def relieving(load: Floats, free: Floats, power: float, least: float, most: float) -> Floats:
    """The stretch that brings a `load` nearer to 1 in every direction of the projector `free`."""
    load = free @ load @ free + np.eye(len(free)) - free
    return spectral(load, lambda values: (values.clip(1e-9) ** -power).clip(least, most))


def simplex_blocks(size: int, count: int, rng: np.random.Generator) -> Floats:
    """`count` randomly turned simplices in local coordinates, indexed by block, point and axis.

    One simplex is the least that shows a whole gradient on one replication. Its points lie at
    different radii, or else curvature could not be told from the replication's own level.
    """
    draws = rng.normal(size=(count, size + 1, size))
    return _scattered(_orthonormal(draws - draws.mean(1, keepdims=True)) * np.sqrt(size + 1), rng)


def _orthonormal(draws: Floats) -> Floats:
    columns, triangle = np.linalg.qr(draws)
    return np.asarray(columns * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None])


def _scattered(points: Floats, rng: np.random.Generator) -> Floats:
    radii = np.sqrt(rng.uniform(0.15, 1.85, (*points.shape[:-1], 1)))
    return np.asarray(np.clip(points * radii, -REACH, REACH))


def spectral(matrix: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Symmetric matrices with `function` applied to their eigenvalues."""
    values, vectors = np.linalg.eigh((matrix + matrix.swapaxes(-1, -2)) / 2)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))
