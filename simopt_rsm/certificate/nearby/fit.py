"""Surfaces fitted to all the runs near a point, and what each plausible one leaves to gain.

The gain is convex in the coefficients. So its upper quantile over the draws is a confidence bound:
cautious at a point that was fixed in advance, and about exact at the fitted optimum.
"""

from functools import cached_property

import numpy as np
import scipy

from simopt_rsm.arrays import Bools, Floats
from simopt_rsm.certificate.terms import Terms
from simopt_rsm.evidence.control import Control
from simopt_rsm.evidence.step import TRUST, StepProblem
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.problem.lattice import compound_moves
from simopt_rsm.surface.duality import Fall, most_fall
from simopt_rsm.surface.intervals import Estimate, student
from simopt_rsm.surface.local_surface import LocalSurface
from simopt_rsm.surface.region import spectral
from simopt_rsm.surface.regression import Quadratic

# In the region's widths: how far every draw is followed, and how far the estimate is. Walks look
# beyond. Plans of whole numbers are followed as far as the runs have most of their weight.
RADIUS, WALKS_FROM, _HORIZON, _PLAN_REACH = 3.0, 4.0, 10.0, 1.9
# How far a draw may move the fine decisions from where the estimate has them under another plan.
_RETUNING = 0.7
# A smaller tail has too few draws. Their errors are inflated instead (Landau and Shepp 1970).
_LEAST_TAIL = 0.01
# So many draws guide the descent over plans, from so many plans at a time.
_SCOUTING_DRAWS, _BEAM = 100, 8
# A plan that is better under this share of the draws counts even if no descent leads to it.
_LIKELY = 0.15
_FLATTEST, _ALONG_VALLEY = 2, np.array([-1.6, -1.1, -0.6, 0.6, 1.1, 1.6])
_MOST_PLANS, _MOST_PLANS_TO_TUNE = 200, 14


class PooledFit:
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
        return self.goal.outputs(self.measures(points, draws))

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
    def estimate(self) -> Fall:
        """The fitted fall in the fine decisions, with the prices of all limits and bounds."""
        values, vectors = np.linalg.eigh(self._hessians[0, 0])
        fall = self._fall(self.region.centre[None], (values.clip(0), vectors), _HORIZON, 1)
        return Fall(*(each[0, 0] for each in fall))

    @cached_property
    def falls(self) -> Fall:
        """What the fine decisions gain under each draw."""
        centre = self.region.centre[None]
        fall = Fall(*(each[:, 0] for each in self._fall(centre, self.curvature, RADIUS)))
        bound = np.maximum(fall.bound, self.floor_gains.max(1)).clip(self.estimate.bound)
        return Fall(np.append(self.estimate.bound, bound[1:]), fall.step, fall.prices)

    @cached_property
    def valley_floor(self) -> Floats:
        """The fitted step, and points along the flattest ways with the other ways tuned.

        A bowl may be lopsided and a valley bent, so the whole surfaces are read at these.
        """
        along = np.eye(self.space.size)[:, self.fine] @ self.free_directions
        bends = (self._hessians[0, 0] @ self.free_directions * self.free_directions).sum(0)
        found = [self.control.proposal.step[None] * self.fine]
        for index in range(min(_FLATTEST, along.shape[1])):
            local = np.outer(_ALONG_VALLEY, along[:, index])
            others = (np.arange(len(bends)) != index) & (bends > 0)
            for _ in range(3):
                slopes = self.control.weights @ self.surface.tangent(local)[1] @ along[:, others]
                local -= (slopes / bends[others]).clip(-1, 1) @ along[:, others].T
            found.append(local / self.region.distance(local).clip(1)[:, None])
        return self.space.confine(self.region.place(np.vstack(found)))

    @cached_property
    def floor_gains(self) -> Floats:
        """The Lagrangian's fall to each of those points, if it meets the limits without a price."""
        prices, outputs = (
            self.estimate.prices[: len(self.goal.limits)],
            self.outputs(self.valley_floor),
        )
        changes = np.column_stack([self.own[:, 0], self.own[:, 1:].clip(0)])[:, None] - outputs
        is_allowed = (changes[..., 1:][..., prices == 0] >= 0).all(-1)
        gains = changes @ np.append(1.0, prices)
        # A floor that still falls where the runs end may go on so, up to where the walks begin.
        local, (rows, room) = self.region.local(self.valley_floor), self.walls
        onward = np.minimum(
            WALKS_FROM / _ALONG_VALLEY[-1],
            (room / (local @ rows.T).clip(1e-12)).min(1, initial=np.inf),
        )
        is_end = np.append(
            False, np.resize(np.abs(_ALONG_VALLEY) == _ALONG_VALLEY[-1], len(local) - 1)
        )
        levels = -self.own[:, 1:].clip(max=0) @ prices
        gains = np.where(
            is_end, (gains - levels[:, None]) * onward.clip(1) + levels[:, None], gains
        )
        return np.where(is_allowed, gains, -np.inf)

    def gains(self, plans: Floats, draws: int | None = None, radius: float = _RETUNING) -> Floats:
        """What each plan gains with its fine decisions tuned, or -inf if it misses a limit."""
        outputs = self.outputs(plans, draws)
        gains = self.own[:draws, None, 0] - outputs[..., 0]
        if not self.fine.any():
            return np.where((outputs[..., 1:] <= 1e-12).all(-1), gains, -np.inf)
        return np.asarray(gains + self._fall(plans, self.curvature, radius, draws).bound)

    @cached_property
    def plans(self) -> Floats:
        """The neighbours in the other integers, and where downhill steps may lead from them.

        Those that may gain the most come first.
        """
        polytope, centre, coarse = self.space.polytope, self.region.centre, ~self.fine
        units = np.diag(polytope.steps)[coarse]
        strides = units * (self.region.widths / polytope.steps.clip(1e-300) * coarse).round()
        singles = np.unique(np.vstack([units, -units, strides, -strides]), axis=0)
        compounds = compound_moves(self.space)
        moves = np.vstack([singles, compounds[~compounds[:, self.fine].any(1)]])
        fitted = polytope.round(self.region.place(self.control.proposal.step * coarse))
        seen, found, hopes = {_key(centre)}, [centre[None][:0]], [np.empty(0)]
        reached = np.vstack([centre + moves, fitted])
        for _ in range(3 * int(coarse.sum())):
            near = reached[self.region.distance(self.region.local(reached)) <= _PLAN_REACH]
            new = {_key(each): each for each in polytope.admit(near) if _key(each) not in seen}
            if not new:
                break
            seen |= new.keys()
            found.append(np.array(list(new.values())))
            hopes.append(
                np.quantile(
                    self.gains(found[-1], _SCOUTING_DRAWS, TRUST), 0.98, axis=0, method="higher"
                )
            )
            leaders = found[-1][np.argsort(-hopes[-1])[: min(_BEAM, (hopes[-1] > 0).sum())]]
            onward = moves if len(moves) < _MOST_PLANS else singles
            reached = (leaders[:, None] + onward).reshape(-1, len(centre))
        order = np.argsort(-np.concatenate(hopes), kind="stable")
        plans = np.vstack(found)[order[: _MOST_PLANS_TO_TUNE if self.fine.any() else _MOST_PLANS]]
        if self.fine.any() and len(plans):
            steps = [self._problem.solve(u, coarse).step for u in self.region.local(plans)]
            return np.where(coarse, plans, self.space.confine(self.region.place(np.array(steps))))
        return plans

    @cached_property
    def plan_gains(self) -> Floats:
        """The same for `plans`, with -inf where no downhill steps lead to one that is unlikely."""
        if not len(self.plans):
            return np.empty((len(self.own), 0))
        gains, points = self.gains(self.plans), np.vstack([self.region.centre, self.plans])
        apart = np.abs(points[:, None] - points) * ~self.fine
        stride = 1.001 * np.maximum(
            self.space.polytope.steps, 1.5 * self.region.widths - self.space.polytope.steps
        )
        adjacent = ((apart <= stride).all(-1) & ((apart > 1e-12).sum(-1) <= 2)).astype(np.float32)
        is_reached = np.tile(adjacent[0, 1:] + ((gains > 0).mean(0) > _LIKELY) > 0, (len(gains), 1))
        for _ in range(3):
            is_reached |= (is_reached & (gains > 0)).astype(np.float32) @ adjacent[1:, 1:] > 0
        return np.where(is_reached, gains, -np.inf)

    def gap(self, known: Floats | float = np.inf) -> Floats:
        """The most to gain under each draw, given bounds on the plans that are `known` apart."""
        plans = np.minimum(self.plan_gains, known).max(1, initial=0.0)
        return np.asarray(np.maximum(plans, self.falls.bound) if self.fine.any() else plans)

    @cached_property
    def walls(self) -> tuple[Floats, Floats]:
        """The known limits and then the bounds, as `rows @ u <= room` in local coordinates."""
        rows, room = self.space.polytope.inequalities()
        return rows @ self.region.axes, (room - rows @ self.region.centre).clip(0)

    def _fall(
        self,
        plans: Floats,
        curvature: tuple[Floats, Floats],
        radius: float,
        draws: int | None = None,
    ) -> Fall:
        """The fall from each plan. For the estimate alone, even far walls get their prices."""
        (rows, room), every_wall, draws = self.walls, draws == 1, draws or len(self.own)
        outputs, slopes = self.outputs(plans, draws), self.slopes(plans, draws)[..., self.fine]
        slack, room = -outputs[..., 1:], (room - self.region.local(plans) @ rows.T).clip(0)
        # The centre's rivals may miss a limit by as much as it does.
        slack = np.where((plans == self.region.centre).all(1)[:, None], slack.clip(0), slack)
        near = every_wall | (room < radius * np.linalg.norm(rows[:, self.fine], axis=1)).any(0)
        walls = np.tile(rows[near][:, self.fine], (draws, len(plans), 1, 1))
        return most_fall(
            slopes[..., 0, :],
            curvature,
            np.concatenate([slopes[..., 1:, :], walls], axis=-2),
            np.concatenate([slack, np.tile(room[:, near], (draws, 1, 1))], axis=-1),
            radius,
            self.negligible + 1e-3 * self.control.proposal.gain + 1e-100,
        )

    @cached_property
    def _hessians(self) -> Floats:
        """The Lagrangian's by draw: its mean over the region, and that at the centre."""
        surface, level = self.surface, self.measures(self.region.centre[None])[:, 0]
        terms = np.array([each[np.ix_(self.fine, self.fine)] for each in surface.term_hessians()])
        weights = self.control.proposal.prices @ self.goal.jacobian(level)
        lagrangians = (self._coefficients @ weights[..., None])[..., 0]
        hessians = np.tensordot(lagrangians, terms, (1, 3)).swapaxes(0, 1)
        slopes = surface.derivatives(self.origin)[1][self.fine] @ self._coefficients
        hessians += self.goal.own_curvature(Quadratic(level, slopes.swapaxes(1, 2), hessians))
        return np.asarray((hessians + hessians.swapaxes(2, 3)) / 2)

    @cached_property
    def free_directions(self) -> Floats:
        """The fine moves that keep to each limit with a marked price, as columns, flattest first."""
        rows = np.vstack([self.slopes(self.region.centre[None], 1)[0, 0, 1:], self.walls[0]])
        forces, (mean, central) = rows[:, self.fine] * self.estimate.prices[:, None], self._hessians
        firm = forces[np.linalg.norm(forces, axis=1) > np.linalg.norm(mean[0], 2) / 2]
        along = scipy.linalg.null_space(firm, 1e-6) if len(firm) else np.eye(len(mean[0]))
        least = mean[0] - spectral(mean[0] - central[0], lambda values: values.clip(0))
        return np.asarray(along @ np.linalg.eigh(along.T @ least @ along)[1])

    @cached_property
    def curvature(self) -> tuple[Floats, Floats]:
        """A lower confidence bound on the Lagrangian's, as eigenvalues and eigenvectors.

        It is taken to be convex where it seems so. Across the limits that bind, prices rule.
        """
        along = self.free_directions
        bends = ((self._hessians[0] @ along) * along).sum(-2)
        values = (-self.upper(-bends)).clip(np.where(bends[0] > 0, 0.0, -np.inf))
        values, vectors = np.linalg.eigh((along * values) @ along.T)
        return values, vectors


def _key(point: Floats) -> bytes:
    return (point.round(12) + 0.0).tobytes()
