"""The finish for integers: the surfaces propose short lists, and races on common numbers decide."""

from collections.abc import Iterator

import numpy as np

from simopt_rsm.arrays import Bools, Floats
from simopt_rsm.evidence.step import StepProblem
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.problem.lattice import neighbours
from simopt_rsm.solvers.base import Iterate
from simopt_rsm.solvers.two_stage.lattice_step import is_among, roundings
from simopt_rsm.solvers.two_stage.second_order import SecondOrder
from simopt_rsm.surface.selection import spread, survivors

# Small fields get far on few runs, and a first round must be long enough to show its noise.
_RIVALS, _FIRST_ROUND, _ALPHA = 4, 8, 0.05
# In standard errors: how far a fit may be off, and the room at which a limit is beyond doubt.
_PLAUSIBLE, _SECURE = 2, 3


class IntegerFinish:
    """Races the `leader` against its likeliest rivals until none is left that could beat it."""

    def __init__(self, stage: SecondOrder) -> None:
        self.stage, self.oracle, self.space = stage, stage.oracle, stage.space
        self.leader = stage.region.centre
        self._beaten: Floats = np.empty((0, self.space.size))
        self._jumps: Floats = np.zeros(1 + len(self.oracle.goal.limits))

    def search(self) -> Iterator[Iterate]:
        while (problem := self._refit()) and len(rivals := self._short_list(problem)):
            yield from self._race(np.vstack([self.leader, rivals]))

    def _refit(self) -> StepProblem | None:
        surface = self.stage.archive.fit(self.stage.region.moved(self.leader))
        if surface:
            self._jumps = (
                np.abs(self.oracle.goal.jacobian(surface.quadratics.level)) @ surface.jumps
            )
        return self.stage.problem(surface) if surface else None

    def _short_list(self, problem: StepProblem) -> Floats:
        """The points near the leader that are likeliest to be feasible and better."""
        space, archive, surface = self.space, self.stage.archive, problem.surface
        points = np.vstack([neighbours(space, self.leader), roundings(space, self.leader)])
        points = points[np.unique(points.round(9), axis=0, return_index=True)[1]]
        out = np.vstack([self.leader, self._beaten, archive.points[archive.failed]])
        points = points[~is_among(points, out)]
        local, origin = surface.region.local(points), np.zeros(space.size)
        outputs, own = (
            self.oracle.goal.outputs(surface(local)),
            self.oracle.goal.outputs(surface(origin)),
        )
        terms, floor = self.oracle.goal.term_count, 1e-6 * problem.units
        weights = self.oracle.goal.jacobian(surface(origin))[0]
        gain_errors = np.linalg.norm(surface.errors(local, origin) * weights, axis=1) + floor[0]
        # Scores are standard errors to spare. A rival must pass on every count.
        better = (own[0] - outputs[:, 0] - 3 * floor[0]) / gain_errors
        meets = (-outputs[:, 1:] / (surface.errors(local)[:, terms:] + floor[1:])).min(
            1, initial=np.inf
        )
        secure = (-own[1:] / (surface.errors(origin)[terms:] + floor[1:])).min(initial=np.inf)
        order = np.argsort(-np.minimum(better, meets))
        # A cost without noise rules out dearer points for good, and a long move needs a fair hope.
        hopeful = np.minimum(better, meets) > -_PLAUSIBLE
        near = is_among(points, neighbours(space, self.leader))
        ruled_out = (better < 0) & (surface.noise[:terms].max() <= 1e-3 * problem.units[0])
        chosen = list(order[(hopeful | near)[order] & ~ruled_out[order]][:_RIVALS])
        if secure < _SECURE and len(points):
            # The leader may prove infeasible, so the cheapest safer point runs too.
            safer = meets >= min(max(secure + 1, _PLAUSIBLE), meets.max())
            chosen.append(np.flatnonzero(safer)[outputs[safer, 0].argmin()])
        return np.asarray(points[list(dict.fromkeys(chosen))])

    def _race(self, field: Floats) -> Iterator[Iterate]:
        oracle = self.oracle
        horizon = max(2 * _FIRST_ROUND, oracle.remaining // 3)
        measures = np.empty((len(field), 0, len(oracle.goal.measures)))
        while len(field) > 1 and measures.shape[1] < horizon:
            count = min(max(_FIRST_ROUND, measures.shape[1] // 3), oracle.remaining // len(field))
            if count == 0 or measures.shape[1] + count < 3:
                raise BudgetSpent
            measures = np.hstack([measures, oracle.sample_measures(field, oracle.fresh(count))])
            working = np.asarray(np.isfinite(measures).all((1, 2)))
            field, measures = self._drop(field, working), measures[working]
            if not len(field):
                return
            samples = oracle.goal.pseudo_values(measures)
            staying = survivors(samples, horizon, _ALPHA, self.stage.caution, self._jumps)
            yield self._lead(field, samples, staying)
            field, measures = self._drop(field, staying), measures[staying]
        self._drop(field, is_among(field, self.leader[None]))

    def _drop(self, field: Floats, kept: Bools) -> Floats:
        self._beaten = np.vstack([self._beaten, field[~kept]])
        return np.asarray(field[kept])

    def _lead(self, field: Floats, samples: Floats, staying: Bools) -> Iterate:
        """The best survivor. The surfaces know more runs, but may not contradict the race."""
        means = samples.mean(1)
        errors = spread(samples, self._jumps, axis=1) / np.sqrt(samples.shape[1])
        problem = self._refit()
        if problem is None:
            raise BudgetSpent
        local = problem.surface.region.local(field)
        fitted = self.oracle.goal.outputs(problem.surface(local))
        margins = problem.cautious_outputs(local) - fitted
        # Objectives are compared in pairs, where common numbers make the race precise.
        paired = spread(samples[..., 0] - samples[0, :, 0], self._jumps[0], axis=1)
        fitted[:, 0] += means[0, 0] - fitted[0, 0]
        errors[:, 0] = paired / np.sqrt(samples.shape[1])
        outputs = fitted.clip(means - _PLAUSIBLE * errors, means + _PLAUSIBLE * errors)
        order = problem.ranking(outputs + margins)
        best = order[staying[order].argmax()]
        self.leader = field[best]
        feasible = bool(staying[best] and (outputs[best, 1:] <= margins[best, 1:]).all())
        return Iterate(self.leader, float(outputs[best, 0]), feasible, regret=np.inf)
