"""The size and shape of the certificate's local area."""

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.certificate.gap import nominal_step
from simopt_rsm.certificate.local_problem import LocalProblem
from simopt_rsm.certificate.terms import Terms
from simopt_rsm.oracle.archive import Archive
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.surface.local_surface import LocalSurface
from simopt_rsm.surface.region import Region, spectral

_FIRST_WIDTH = 0.04
_MOST_ROUNDS = 12
# An area is good enough once no axis would change by more than this factor.
_SETTLED = 1.3


def choose_area(
    oracle: Oracle, point: Floats, terms: Terms, axes: Floats | None, runs: int, spare: int
) -> Region:
    """An area around `point` for a certificate of `runs` runs, made on at most `spare` of them.

    Earlier runs near the point do most of the work, where there are any. They only shape the
    design: the verdict rests on none of them.
    """
    size, archive = oracle.space.size, Archive(oracle)
    area = Region(point, _FIRST_WIDTH * np.eye(size) if axes is None else axes)
    batch = (size + 1) * max(2, runs // (25 * (size + 1)))
    for _ in range(_MOST_ROUNDS):
        surface = archive.fit(area)
        if (surface is None or surface.support < 2 * batch) and spare >= batch:
            archive.explore(area, batch)
            spare -= batch
            surface = archive.fit(area)
        if surface is None:
            break
        stretch = _stretch(oracle, surface, terms, runs)
        reshaped = area.stretched(stretch, *oracle.space.width_range)
        changes = np.linalg.svd(np.linalg.solve(area.axes, reshaped.axes), compute_uv=False)
        area = reshaped
        if np.abs(np.log(changes)).max() < np.log(_SETTLED) or surface.support < batch:
            break
    return area


def _stretch(oracle: Oracle, surface: LocalSurface, terms: Terms, runs: int) -> Floats:
    """Wide enough to show the curvature through the noise, narrow enough for a quadratic."""
    size, goal = oracle.space.size, oracle.goal
    measures = surface.quadratics
    problem = LocalProblem.of(oracle, surface.region, measures)
    prices = nominal_step(problem).prices[: len(goal.limits)]
    weights = np.concatenate([[1.0], prices]) @ goal.jacobian(measures.level)
    negligible = terms.negligible(float(problem.outputs.level[0]))
    noise = float(np.linalg.norm(weights * surface.noise))
    rise = max(negligible / size, min(1.5, 8 * np.sqrt(size / runs)) * noise)
    if rise == 0:
        return np.eye(size) * (1.0 if measures.gradient.any() else 2.0)
    curvature = spectral(problem.lagrangian_hessian(prices), np.abs) / 2
    load = (curvature + 1.5 * surface.misfit(weights)) / rise
    return spectral(load, lambda values: (values.clip(1e-9) ** -0.35).clip(0.4, 1.8))


def narrowed(area: Region) -> Region:
    return attrs.evolve(area, axes=area.axes / 2)
