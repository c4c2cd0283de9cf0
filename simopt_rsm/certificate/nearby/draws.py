"""Surfaces fitted to all the runs near a point, and the other surfaces that those runs allow."""

from functools import cached_property

import numpy as np
import scipy

from simopt_rsm.arrays import Bools, Floats
from simopt_rsm.certificate.terms import Terms
from simopt_rsm.evidence.control import Control
from simopt_rsm.evidence.step import StepProblem
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.surface.intervals import Estimate, student
from simopt_rsm.surface.local.local_surface import LocalSurface

# A smaller tail has too few draws. Their errors are inflated instead (Landau and Shepp 1970).
_LEAST_TAIL = 0.01


class Draws:
    """About the centre of the `surface`'s region. Its bounds hold at the one-sided `level`.

    Arrays have the draws along their first axis, and the first draw is the estimate.
    """

    def __init__(self, oracle: Oracle, surface: LocalSurface, terms: Terms, level: float) -> None:
        self.oracle, self.surface, self.region = oracle, surface, surface.region
        self.space, self.goal, self.terms = oracle.space, oracle.goal, terms
        self.level, self.tail = level, max(level, _LEAST_TAIL)
        self.origin = np.zeros(self.space.size)
        self.negligible = terms.negligible(self.goal.outputs(surface(self.origin))[0])

    @property
    def df(self) -> int:
        return max(3, int(self.surface.layout.blocks.max()))

    @cached_property
    def inflation(self) -> float:
        return student(self.level, self.df) / float(scipy.special.ndtri(self.tail))

    @cached_property
    def control(self) -> Control:
        """It has the fitted best step, as if all decisions were real."""
        return Control(self.surface, self.goal, self._problem.solve(self.origin))

    @cached_property
    def _problem(self) -> StepProblem:
        return StepProblem(self.surface, self.goal, self.space.polytope, None, 0.0)

    @cached_property
    def fine(self) -> Bools:
        """The reals, and the integers whose steps are too small to matter."""
        steps, widths = self.space.polytope.steps, self.region.widths
        outputs, units = self.goal.compose(self.surface.quadratics), steps / widths
        changes = (
            np.abs(outputs.gradient[0]) * units + np.abs(outputs.hessian[0].diagonal()) * units**2
        )
        return np.asarray((2 * units <= 1) & (4 * changes <= self.negligible))

    @cached_property
    def _coefficients(self) -> Floats:
        draws = self.surface.draws()
        return np.asarray(draws[0] + self.inflation * (draws - draws[0]))

    def measures(self, points: Floats, draws: int | None = None) -> Floats:
        """By draw, point and measure."""
        return self.surface.terms(self.region.local(points)) @ self._coefficients[:draws]

    def outputs(self, points: Floats, draws: int | None = None) -> Floats:
        outputs = self.goal.outputs(self.measures(points, draws))
        outputs[..., 1:] -= self._rounding
        return outputs

    @cached_property
    def _rounding(self) -> Floats:
        """A plan that meets a limit exactly must not seem to miss it."""
        return np.asarray(1e-9 * np.abs(self.surface.responses[:, self.goal.term_count :]).max(0))

    def slopes(self, points: Floats, draws: int | None = None) -> Floats:
        """The outputs' gradients, by draw, point, output and local coordinate."""
        gradients = self.surface.derivatives(self.region.local(points))[1]
        measures = (gradients @ self._coefficients[:draws, None]).swapaxes(-1, -2)
        return np.asarray(self.goal.jacobian(self.measures(points, draws)) @ measures)

    @cached_property
    def own(self) -> Floats:
        """The outputs at the centre."""
        return self.outputs(self.region.centre[None])[:, 0]

    def upper(self, draws: Floats, tail: float | None = None) -> Floats:
        return np.asarray(np.quantile(draws[1:], 1 - (tail or self.tail), axis=0, method="higher"))

    def level_estimate(self, values: Floats, alpha: float, replications: int) -> Estimate:
        """From `values` by draw, whatever this fit's own level."""
        widening = student(alpha / 2, self.df) / scipy.special.ndtri(alpha / 2) / self.inflation
        errors = np.quantile(values[1:] - values[0], [alpha / 2, 1 - alpha / 2])
        low, high = (values[0] + widening * errors).tolist()
        return Estimate(float(values[0]), low, high, replications)

    def limit_estimate(self, index: int, alpha: float, replications: int) -> Estimate:
        """Of the limited quantity at the centre."""
        limit = self.goal.limits[index]
        return self.level_estimate(
            limit.bound + limit.sense * self.own[:, 1 + index], alpha, replications
        )

    @cached_property
    def walls(self) -> tuple[Floats, Floats]:
        """The known limits and then the bounds, as `rows @ u <= room` in local coordinates."""
        rows, room = self.space.polytope.inequalities()
        return rows @ self.region.axes, (room - rows @ self.region.centre).clip(0)
