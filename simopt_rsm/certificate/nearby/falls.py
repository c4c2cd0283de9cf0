"""What moving the fine decisions gains under each draw."""

from functools import cached_property

import numpy as np
import scipy

from simopt_rsm.arrays import Floats
from simopt_rsm.certificate.nearby.draws import Draws
from simopt_rsm.surface.duality import Fall, most_fall
from simopt_rsm.surface.region import REACH, spectral
from simopt_rsm.surface.regression import Quadratic

# In the region's widths: how far every draw is followed, where the walks of the look around begin,
# and how far the estimate is followed.
RADIUS, WALKS_FROM, _HORIZON = 3.0, 4.0, 10.0
# So many of the flattest directions are read at these steps, which stay among the runs.
_FLATTEST, _ALONG_VALLEY = 2, np.array([-1.6, -1.1, -0.6, 0.6, 1.1, 1.6])
_NEAREST_WALLS = 6


class Falls(Draws):
    @cached_property
    def prices(self) -> Floats:
        """The shadow prices of the limits, the known limits and the bounds, in that order."""
        values, vectors = np.linalg.eigh(self._hessians[0, 0])
        fall = self._fall(self.region.centre[None], (values.clip(0), vectors), _HORIZON, 1, False)
        # A limit that is missed has its price too, unless no move nearby would meet it.
        slopes = np.linalg.norm(
            self.slopes(self.region.centre[None], 1)[0, 0, 1:][:, self.fine], axis=1
        )
        is_mendable = (self.own[0, 1:] <= _HORIZON**2 * slopes).all()
        return np.asarray(fall.prices[0, 0] if is_mendable else self.estimate.prices)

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
        bound = np.maximum(fall.bound, self.valley_gains.max(1)).clip(self.estimate.bound)
        bound = bound.clip(self._long_descent) + self.misfit
        return Fall(np.append(self.estimate.bound, bound[1:]), fall.step, fall.prices)

    @property
    def explored_falls(self) -> Floats:
        values, vectors = np.linalg.eigh(self._hessians[0, 0])
        fall = self._fall(self.region.centre[None], (values.clip(0), vectors), REACH)
        return np.asarray(np.maximum(fall.bound[:, 0], self.valley_gains[:, 0]) + self.misfit)

    @cached_property
    def misfit(self) -> float:
        """What the fit may get wrong of a gain, as far as the runs show it to err.

        Its error at the centre may recur at the other end. A quartic rounds off a kink such as
        |u| by a third of what its curvature at the centre exceeds its mean curvature.
        """
        weights, surface, kink = self.control.weights, self.surface, 0.0
        if self.fine.any() and (along := self.free_directions).size:
            mean, central = self._term_hessians @ surface.coefficients @ weights
            kink = max(0.0, np.linalg.eigvalsh(along.T @ (central - mean) @ along)[-1] / 3)
        return max(kink, 2 * float(np.abs(weights) @ surface.central_misfit))

    @cached_property
    def _term_hessians(self) -> Floats:
        return np.array(
            [each[np.ix_(self.fine, self.fine)] for each in self.surface.term_hessians()]
        )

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
    def valley_gains(self) -> Floats:
        """The Lagrangian's fall to each of those points, if it meets the limits without a price.

        A floor that still falls where the runs end may go on so, up to where the walks begin.
        """
        prices, outputs = self._limit_prices, self.outputs(self.valley_floor)
        is_end = np.resize(np.abs(_ALONG_VALLEY) == _ALONG_VALLEY[-1], len(self.valley_floor) - 1)
        onward = self._free_ways.clip(1, WALKS_FROM / _ALONG_VALLEY[-1]) ** np.append(0, is_end)
        gains = self._valley_falls * onward + (-self.own[:, None, 1:]).clip(0) @ prices
        is_allowed = (outputs[..., 1:] <= self.own[:, None, 1:].clip(0))[..., prices == 0].all(-1)
        return np.where(is_allowed, gains, -np.inf)

    @property
    def _long_descent(self) -> float:
        """Where a floor is shown to slope, what it gains until its fitted bend levels it."""
        count, most = len(_ALONG_VALLEY), 0.0
        for first in range(1, len(self.valley_floor), count):
            for ahead, behind in (first, first + count - 1), (first + count - 1, first):
                there, back = self._valley_falls[:, ahead], self._valley_falls[:, behind]
                slope, bend = -float(self.upper((back - there) / 2)), -(there + back)[0] / 2
                if slope > 0 and self.valley_gains[0, ahead] > -np.inf:
                    reach = min(self._free_ways[ahead], _HORIZON**2, slope / max(2 * bend, 1e-300))
                    most = max(most, reach * (slope - max(bend, 0.0) * reach))
        return most

    @property
    def _limit_prices(self) -> Floats:
        return self.estimate.prices[: len(self.goal.limits)]

    @cached_property
    def _valley_falls(self) -> Floats:
        falls = self.own[:, None] - self.outputs(self.valley_floor)
        return np.asarray(falls @ np.append(1, self._limit_prices))

    @cached_property
    def _free_ways(self) -> Floats:
        """How many times as far as each of the floor's points the walls allow."""
        (rows, room), local = self.walls, self.region.local(self.valley_floor)
        paces = local @ rows.T
        return np.asarray(
            np.where(paces > 1e-9, room / paces.clip(1e-9), np.inf).min(1, initial=np.inf)
        )

    def _fall(
        self,
        plans: Floats,
        curvature: tuple[Floats, Floats],
        radius: float,
        draws: int | None = None,
        may_miss: bool = True,
    ) -> Fall:
        """The fall from each plan. For the estimate alone, even far walls get their prices."""
        (rows, room), every_wall, draws = self.walls, draws == 1, draws or len(self.own)
        outputs, slopes = self.outputs(plans, draws), self.slopes(plans, draws)[..., self.fine]
        slack, room = -outputs[..., 1:], (room - self.region.local(plans) @ rows.T).clip(0)
        # The centre's rivals may miss a limit by as much as it does.
        slack = np.where(
            (plans == self.region.centre).all(1)[:, None] & may_miss, slack.clip(0), slack
        )
        # To leave a wall out only loosens a bound, so draws heed the nearest and the priced.
        distances = (room / (np.linalg.norm(rows[:, self.fine], axis=1) + 1e-300)).min(0)
        near = (distances < radius) & (distances.argsort().argsort() < _NEAREST_WALLS)
        near |= every_wall or self.estimate.prices[len(self.goal.limits) :] > 0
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
        weights = self.control.proposal.prices @ self.goal.jacobian(level)
        lagrangians = (self._coefficients @ weights[..., None])[..., 0]
        hessians = np.tensordot(lagrangians, self._term_hessians, (1, 3)).swapaxes(0, 1)
        slopes = surface.derivatives(self.origin)[1][self.fine] @ self._coefficients
        hessians += self.goal.own_curvature(Quadratic(level, slopes.swapaxes(1, 2), hessians))
        return np.asarray((hessians + hessians.swapaxes(2, 3)) / 2)

    @cached_property
    def free_directions(self) -> Floats:
        """Columns of the moves that keep to each limit with a marked price, flattest first."""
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
