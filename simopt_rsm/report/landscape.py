"""What a study's runs say about the objective and the limits, and where they say nothing."""

from functools import cached_property

import attrs
import numpy as np
import scipy

from simopt_rsm.arrays import Bools, Floats, Ints
from simopt_rsm.problem.goal import Goal
from simopt_rsm.problem.space import Space
from simopt_rsm.study.results import Calibration, Result
from simopt_rsm.surface.local_surface import LocalSurface
from simopt_rsm.surface.region import Region, spectral

# The surface around the answer spans one of these shares of the points: the largest whose
# residuals are not much larger than another's.
_NEAR_SHARES = (0.85, 0.7, 0.5)
_MISFIT = 1.05
# A point has data if it lies within this distance of the centre, and this near to some run.
_REACH, _GAP = 1.7, 0.8


@attrs.frozen(eq=False)
class Reading:
    """The objective as the user wrote it, its interval's half-width, and each limit's excess.

    All are NaN where there is no data.
    """

    objective: Floats
    half_width: Floats
    excess: Floats


@attrs.frozen(eq=False, slots=False)
class Landscape:
    """The runs that did not fail, in a coded space whose origin is the answer."""

    result: Result
    space: Space
    points: Floats
    blocks: Ints
    measures: Floats

    @classmethod
    def of(cls, result: Result) -> "Landscape":
        setup, goal = result.setup, result.setup.goal
        space = Space(setup.decisions, goal.known, result.x)
        failed = {tuple(run.x.values()) for run in result.failures}
        # The runs that survived at a point where others failed would give a biased mean.
        runs = [run for run in result.log if tuple(run.x.values()) not in failed]
        values = np.array([[run.x[name] for name in space.names] for run in runs], float)
        measures = np.array([goal.measure(run.x, run.responses) for run in runs], float)
        return cls(
            result,
            space,
            space.encode_values(values.reshape(len(runs), space.size)),
            np.array([run.seed for run in runs], np.int64),
            measures.reshape(len(runs), len(goal.measures)),
        )

    @property
    def goal(self) -> Goal:
        return self.result.setup.goal

    @cached_property
    def sites(self) -> Floats:
        """The distinct points that were run."""
        return np.unique(self.points, axis=0)

    @cached_property
    def allowances(self) -> Floats:
        states = [self.result.constraints.get(limit.text) for limit in self.goal.limits]
        return np.nan_to_num([state.allowance if state else 0.0 for state in states])

    @cached_property
    def surface(self) -> LocalSurface | None:
        """The fit around the answer, or None if the runs are too few for one."""
        origin = np.zeros(self.space.size)
        fits = (self._fit(origin, round(share * len(self.sites))) for share in _NEAR_SHARES)
        surfaces = [each for each in fits if each]
        if not surfaces:
            return None
        # Too wide a fit shows in its residuals, and would draw dips and bumps that aren't there.
        least = np.min([each.noise for each in surfaces], axis=0)
        scale = np.ptp(self.measures, axis=0)
        excess = [np.mean(each.noise / (least + 1e-4 * scale + 1e-300)) for each in surfaces]
        return next(s for s, e in zip(surfaces, excess, strict=True) if e <= _MISFIT * min(excess))

    def window(self, index: int) -> tuple[float, float]:
        """The range of one coordinate that the surface covers, and a little beyond."""
        reach = 3.6 * self.surface.region.widths[index] if self.surface else 0.5
        return max(-reach, self.space.lower[index]), min(reach, self.space.upper[index])

    def misses(self, points: Floats, reading: Reading) -> Bools:
        """Where a limit is missed. The answer's own miss is forgiven, up to the allowance."""
        own = self.around_answer(np.zeros((1, self.space.size))).excess[0]
        forgiven = np.nan_to_num(own * (1 + 1e-9)).clip(0, self.allowances)
        return np.asarray((reading.excess > forgiven).any(-1) | ~self._is_allowed(points))

    def around_answer(self, points: Floats) -> Reading:
        """The surface at `points`, moved to agree with the result's own figures at the answer.

        The interval is that of the difference from the answer, which common numbers make narrow.
        """
        if self.surface is None:
            return self._unknown(len(points))
        local, origin = self.surface.region.local(points), np.zeros(self.space.size)
        means = self.surface(local) + self._shift(self.surface(origin))
        covered = self._covers(self.surface, points) & self._is_allowed(points)
        means[~covered] = np.nan
        return self._reading(means, self.surface.errors(local, origin))

    def along(self, path: Floats) -> Reading:
        """Estimates in hindsight, each from the runs that lie nearest to its point."""
        means, errors = np.full((2, len(path), self.measures.shape[1]), np.nan)
        for row, point in enumerate(path):
            surface = self.surface
            if surface is None or surface.region.distance(surface.region.local(point)) > 1:
                surface = self._fit(point, 6 * (self.space.size + 1))
            if surface and self._covers(surface, point[None])[0]:
                local = surface.region.local(point)
                means[row], errors[row] = surface(local), surface.errors(local)
        return self._reading(means, errors)

    def _fit(self, centre: Floats, count: int) -> LocalSurface | None:
        """The fit over the spread of the `count` distinct points nearest to `centre`."""
        size, offsets = self.space.size, self.sites - centre
        if not size or len(offsets) < size + 2:
            return None
        # On a lattice, one step is the least spread that a region can usefully have.
        floor = np.diag(np.maximum(0.7 * self.space.polytope.steps, 1e-9) ** 2)
        region = Region.box(centre, np.ones(size))
        for _ in range(3):
            nearest = np.argsort(region.distance(region.local(self.sites)))
            near = offsets[nearest[: max(count, size + 2)]]
            spread = near.T @ near / len(near)
            spread += np.maximum(floor - np.diag(np.diag(spread)), 0) + 1e-3 * np.diag(
                np.diag(spread)
            )
            widths = np.sqrt(np.diag(spread))
            shape = spectral(spread / np.outer(widths, widths), np.sqrt)
            region = Region(centre, widths[:, None] * shape)
        return LocalSurface.fit(region, self.points, self.blocks, self.measures)

    def _covers(self, surface: LocalSurface, points: Floats) -> Bools:
        region = surface.region
        local = region.local(points)
        gaps = scipy.spatial.KDTree(region.local(self.sites)).query(local)[0]
        is_near = gaps <= _GAP * np.sqrt(self.space.size)
        if failures := self.result.failures:
            failed = region.local(np.array([self.space.encode(run.x) for run in failures]))
            is_near &= gaps < scipy.spatial.KDTree(failed).query(local)[0]
        return np.asarray(is_near & (region.distance(local) <= _REACH))

    def _is_allowed(self, points: Floats) -> Bools:
        polytope = self.space.polytope
        return np.asarray((points @ polytope.rows.T <= polytope.room + 1e-9).all(-1))

    def _shift(self, fitted: Floats) -> Floats:
        """What to add to the `fitted` measures at the answer to get the reported ones."""
        result, goal = self.result, self.goal
        if isinstance(result, Calibration):
            terms = [result.fitted[name].mean for name in result.observed]
        else:
            terms = [goal.objective.sign * result.objective.mean]
        states = [result.constraints.get(limit.text) for limit in goal.limits]
        reported = [*terms, *(-state.margin if state else np.nan for state in states)]
        return np.asarray(np.nan_to_num(reported - fitted))

    def _reading(self, means: Floats, errors: Floats) -> Reading:
        outputs, slopes = self.goal.outputs(means), self.goal.jacobian(means)[:, 0]
        normal = scipy.special.ndtri(1 - self.result.setup.alpha / 2)
        half_width = normal * np.linalg.norm(slopes * errors, axis=-1)
        return Reading(self.goal.objective.sign * outputs[:, 0], half_width, outputs[:, 1:])

    def _unknown(self, count: int) -> Reading:
        nothing = np.full((count, self.measures.shape[1]), np.nan)
        return self._reading(nothing, nothing)
