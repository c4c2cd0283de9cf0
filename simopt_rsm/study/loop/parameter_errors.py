"""A calibration's fitted counts, and how sure its parameters are."""

from typing import TypedDict

import attrs
import numpy as np
import scipy

from simopt_rsm.arrays import Floats
from simopt_rsm.evidence.step import StepProblem
from simopt_rsm.oracle.archive import Archive
from simopt_rsm.problem.decisions import numbers
from simopt_rsm.problem.objective import ChiSquare
from simopt_rsm.problem.points import flat
from simopt_rsm.study.loop.closing import Closing
from simopt_rsm.surface.intervals import Estimate
from simopt_rsm.surface.local.local_surface import LocalSurface
from simopt_rsm.surface.region import Region, spectral


class Fit(TypedDict):
    intervals: dict[str, Estimate]
    standard_errors: dict[str, dict[str, float]]
    fitted: dict[str, Estimate]
    chi_square: float


def describe_fit(closing: Closing, objective: ChiSquare) -> Fit:
    """From surfaces through the runs near the answer. Without them the parameters are unbounded."""
    held = closing.oracle.numbers_at(closing.point)
    closing = attrs.evolve(closing, oracle=held, point=held.space.encode(closing.x))
    space, cells = closing.oracle.space, len(objective.observed)
    normal = float(scipy.special.ndtri(1 - closing.alpha / 2))
    surface = _nearest_surface(closing) if space.size else None
    if surface is None:
        support, errors = 0, np.full((2, space.size), np.inf)
        fitted = [Estimate.of(each, closing.alpha) for each in closing.measures.T[:cells]]
    else:
        origin, support = np.zeros(space.size), round(surface.support)
        errors = _parameter_errors(surface, closing) * space.units(closing.point)
        levels = zip(
            surface(origin)[:cells].tolist(), surface.errors(origin).tolist(), strict=False
        )
        fitted = [Estimate(m, m - normal * e, m + normal * e, support) for m, e in levels]
    halves = dict(zip(space.names, (normal * np.hypot(*errors)).tolist(), strict=True))
    intervals = {}
    values = flat(closing.x)
    for name, decision in numbers(space.decisions).items():
        value, half = values[name], halves.get(name, 0.0)
        low, high = max(value - half, decision.low), min(value + half, decision.high)
        intervals[name] = Estimate(value, low, high, support)
    return Fit(
        intervals=intervals,
        standard_errors={
            name: {"data": data, "simulation": simulation}
            for name, data, simulation in zip(space.names, *errors.tolist(), strict=True)
        },
        fitted=dict(zip(objective.observed, fitted, strict=True)),
        chi_square=float(objective.value(np.array([each.mean for each in fitted]))),
    )


def _nearest_surface(closing: Closing) -> LocalSurface | None:
    """The fit to the nearer half of the runs, over their own spread."""
    archive = Archive(closing.oracle)
    archive.catch_up()
    offsets = archive.points - closing.point
    offsets = offsets[offsets.any(1)]
    if len(offsets) < 2:
        return None
    nearer = offsets[
        np.argsort(np.linalg.norm(offsets, axis=1))[: max(len(offsets) // 2, 4 * offsets.shape[1])]
    ]
    widths = np.sqrt((nearer**2).mean(0)).clip(*closing.oracle.space.width_range)
    return archive.fit(Region.box(closing.point, 1.3 * widths))


def _parameter_errors(surface: LocalSurface, closing: Closing) -> Floats:
    """Coded standard errors from the data, taken as Poisson counts, and from the simulation."""
    goal, axes, origin = closing.oracle.goal, surface.region.axes, np.zeros(len(closing.point))
    cells = goal.term_count
    means, slopes = surface.quadratics.level[:cells], surface.quadratics.gradient[:cells].T
    weighted = slopes / np.maximum(means, 1e-3 * means.max() + 1e-12)
    # A combination of parameters that no count responds to gets a huge variance, as it should.
    covariance = spectral(weighted @ slopes.T, lambda values: 1 / values.clip(1e-30))
    response = axes @ covariance @ weighted
    noise = (response**2) @ surface.errors(origin)[:cells] ** 2
    # What the search left undone is an error of the simulation too.
    step = StepProblem(surface, goal, closing.oracle.space.polytope, None, 0.0).solve(origin).step
    return np.sqrt([np.diag(axes @ covariance @ axes.T), noise + (axes @ step) ** 2])
