"""What `monotone=True` lets a study rule out: with one infeasible plan, every plan below it.

Plans are counted in steps from the lower bounds. A cut holds for all of a study's certificates.
"""

import itertools

import numpy as np

from simopt_rsm.arrays import Floats, Ints
from simopt_rsm.certificate.claim import Attempt
from simopt_rsm.evidence.limit_check import LimitCheck
from simopt_rsm.evidence.race import Race
from simopt_rsm.surface.boundary import Boundary
from simopt_rsm.surface.intervals import upper_bound

# All cuts share this part of alpha, and the first so many share half of it.
CUTS_SHARE, _USUAL_CUTS = 0.3, 30
_USUAL_RUNS, _MOST_RUNS = 20, 200
# Each decision is tried at these distances from the first plan that is tested.
_DISTANCES, _REPLICATIONS = (-8, -4, -2, -1, 0, 1, 2, 4, 8), 10
# A model that keeps the user's word must seldom be accused of breaking it.
_ALPHA_TO_DOUBT = 0.002


def in_steps(attempt: Attempt, points: Floats) -> Ints:
    space = attempt.oracle.space
    return np.asarray(np.rint((points - space.lower) / space.polytope.steps), np.int64)


def in_space(attempt: Attempt, plans: Ints) -> Floats:
    space = attempt.oracle.space
    return np.asarray(space.lower + plans * space.polytope.steps)


class Cuts:
    """The `plans` that are shown infeasible, and any `breach` of the user's word.

    A rough table of each decision's effects says which plans to try. It vouches for none.
    """

    def __init__(self) -> None:
        self.plans: list[Ints] = []
        self.breach: tuple[str, str] | None = None
        self._levels: list[Ints] = []
        self._effects: list[Floats] = []
        self._tests = 0

    def survey(self, attempt: Attempt) -> bool:
        """Whether the table is there. Its runs also test the user's word, in each decision."""
        oracle, own = attempt.oracle, in_steps(attempt, attempt.point)
        if self._levels or oracle.remaining < len(own) * len(_DISTANCES) * _REPLICATIONS:
            return bool(self._levels)
        tops, lines = in_steps(attempt, np.minimum(oracle.space.upper, attempt.point + 1e3)), []
        for axis, level in enumerate(own):
            plans = np.tile(own, (len(_DISTANCES), 1))
            plans[:, axis] = np.clip(level + np.array(_DISTANCES), 0, tops[axis])
            plans = np.unique(plans, axis=0)
            lines.append(plans[oracle.space.polytope.contains(in_space(attempt, plans))])
        plans, index = np.unique(np.vstack(lines), axis=0, return_inverse=True)
        count = min(_REPLICATIONS, attempt.floor)
        excesses = oracle.sample(in_space(attempt, plans), oracle.fresh(count))[
            index.ravel(), :, 1:
        ]
        parts = np.split(excesses, np.cumsum(list(map(len, lines)))[:-1])
        for axis, (line, part) in enumerate(zip(lines, parts, strict=True)):
            works = np.isfinite(part).all((1, 2)) | (line[:, axis] == own[axis])
            self._levels.append(line[works, axis])
            self._effects.append(
                np.maximum.accumulate(np.nan_to_num(part[works].mean(1))[::-1])[::-1]
            )
            self._look_for_breach(attempt, axis, part[works], len(own))
        return True

    def _look_for_breach(self, attempt: Attempt, axis: int, line: Floats, lines: int) -> None:
        limits, pairs = attempt.oracle.goal.limits, list(itertools.combinations(line, 2))
        alpha = _ALPHA_TO_DOUBT / max(1, lines * len(limits) * len(pairs))
        for (fewer, more), (index, limit) in itertools.product(pairs, enumerate(limits)):
            if upper_bound(fewer[:, index] - more[:, index], alpha) < -1e-9 * abs(limit.bound):
                self.breach = attempt.oracle.space.names[axis], limit.text

    def misses(self, attempt: Attempt, plans: Ints) -> Floats:
        """What the table expects of each limit's excess, in standard deviations of a run."""
        own, excess = in_steps(attempt, attempt.point), attempt.outputs[:, 1:]
        total = np.tile(excess.mean(0), (len(plans), 1))
        for axis, (levels, effects) in enumerate(zip(self._levels, self._effects, strict=True)):
            for index, column in enumerate(effects.T):
                at = np.interp(np.append(plans[:, axis], own[axis]), levels, column)
                total[:, index] += at[:-1] - at[-1]
        return np.asarray(total / (excess.std(0) + 1e-9 * np.abs(total).max(0) + 1e-300))

    def test(self, attempt: Attempt, plan: Ints, index: int) -> bool:
        """Whether `plan` is shown to miss the limit of this `index`."""
        self._tests += 1
        turn, limit = _USUAL_CUTS + self._tests, attempt.oracle.goal.limits[index]
        race = Race(attempt.oracle, [attempt.oracle.space.decode(in_space(attempt, plan))])
        alpha = CUTS_SHARE * attempt.alpha * _USUAL_CUTS / (turn * (turn - 1))
        boundary, size = Boundary(alpha, race.first_look, _USUAL_RUNS), race.first_look
        while size <= _MOST_RUNS and size - race.leader.size <= attempt.oracle.remaining:
            race.grow({race.leader: size})
            check = LimitCheck(limit, race.leader.rows[:, 1 + index])
            if race.leader.failure or not check.excess.mean() > 0:
                break
            if check.is_violated(boundary.level(size)):
                self.plans.append(plan)
                return True
            if size > _USUAL_RUNS and check.runs_to_settle(boundary.level(size)) > 2 * _MOST_RUNS:
                break
            size = boundary.after(size)
        return False
