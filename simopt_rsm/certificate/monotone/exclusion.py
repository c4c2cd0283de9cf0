"""Which plans must be raced so that every cheaper plan is ruled out, under `monotone=True`.

A plan that clearly misses a limit is first raised as far as it would still miss it, and that one
cut rules out many plans. The others are raced, and only if no open plan lies above them. If some
cheaper plan is feasible, so is one such top plan, and only its own race can dismiss it. So the
races need not share alpha, while the cuts do.
"""

import math
from functools import partial

import numpy as np

from simopt_rsm.arrays import Bools, Floats, Ints
from simopt_rsm.certificate import reasons
from simopt_rsm.certificate.claim import Attempt, Finding
from simopt_rsm.certificate.monotone.cuts import Cuts, in_space, in_steps
from simopt_rsm.certificate.rivals import Rivals
from simopt_rsm.problem.points import Point
from simopt_rsm.problem.roster import formula_costs

# A cost that is not linear is worked out for each plan, so fewer of those can be listed.
_MOST_PLANS, _MOST_PLANS_ONE_BY_ONE = 600_000, 100_000
# In standard deviations of a run: the miss from which a plan is raised, and the most that it keeps.
_CLEAR_MISS, _KEPT_MISS, _KEPT_SHARE = 0.35, 0.7, 0.8
_LEAST_COVERED, _ENTERED_AT_ONCE = 2, 6


def cheaper_plans(attempt: Attempt) -> tuple[Ints, Floats] | str:
    """Every allowed plan that costs less than the point, with its gain, or why none are listed."""
    space, goal = attempt.oracle.space, attempt.oracle.goal
    if not (space.integer.all() and goal.is_cost_known and np.isfinite(space.lower).all()):
        return reasons.NOT_ALL_WHOLE
    counts = (space.upper - space.lower) / space.polytope.steps + 1
    own = in_steps(attempt, attempt.point)
    costs = formula_costs(space, goal)
    if costs is None and math.prod(counts) > _MOST_PLANS_ONE_BY_ONE:
        return reasons.TOO_MANY_PLANS
    prices = np.zeros(len(own)) if costs is None else costs * space.polytope.steps
    savings = np.array(
        [p * (count - 1) if p < 0 else 0.0 for p, count in zip(prices, counts, strict=True)]
    )
    plans, paid, most = np.zeros((1, 0), np.int32), np.zeros(1), prices @ own
    for axis, price in enumerate(prices):
        left = most - paid - savings[axis + 1 :].sum() + 1e-9 * np.abs(prices).max()
        sizes = np.minimum(
            counts[axis].round(), left // price + 1 if price > 0 else np.inf + left
        ).clip(0)
        if not sizes.sum() <= _MOST_PLANS:
            return reasons.TOO_MANY_PLANS
        rows = np.repeat(np.arange(len(plans)), sizes.astype(int))
        levels = (np.arange(len(rows)) - np.searchsorted(rows, rows)).astype(np.int32)
        plans, paid = np.column_stack([plans[rows], levels]), paid[rows] + price * levels
    points, gains = in_space(attempt, plans), most - paid
    if costs is None:
        known = [goal.known_objective(space.decode(each)) for each in (attempt.point, *points)]
        gains = -np.subtract(np.array(known[1:], float), np.array(known[0], float))
    cheaper = np.flatnonzero(gains > 1e-12 * abs(attempt.outputs[0, 0]))
    allowed = cheaper[space.polytope.contains(points[cheaper])]
    return plans[allowed], gains[allowed]


class Exclusion:
    """The claim that none of `plans` gains too much. It makes cuts, and enters rivals."""

    neighbourhood = "every cheaper plan"

    def __init__(self, rivals: Rivals, cuts: Cuts, plans: Ints, gains: Floats) -> None:
        self.attempt, self.rivals, self.cuts = rivals.attempt, rivals, cuts
        self._plans, self._gains = plans, gains
        self._entered: list[tuple[Point, Ints]] = []
        self._failed = 0
        self._open = self._still_open()

    @classmethod
    def of(cls, attempt: Attempt, rivals: Rivals, cuts: Cuts) -> "Exclusion | str":
        """Or else why there can be no such claim."""
        if attempt.oracle.space.nominal.any():
            return reasons.NOT_ALL_WHOLE
        if isinstance(listed := cheaper_plans(attempt), str):
            return listed
        if not cuts.survey(attempt):
            return ""
        return reasons.not_monotone(*cuts.breach) if cuts.breach else cls(rivals, cuts, *listed)

    def finding(self) -> Finding:
        if (failed := sum(self.rivals.has_failed(x) for x, _ in self._entered)) > self._failed:
            self._failed, self._open = failed, self._still_open()
        dismissed = [pair for pair in self._entered if self.rivals.bound_at(pair[0]) <= 0]
        bound = float(self._gains[self._uncovered(dismissed)].max(initial=0.0))
        room, objective = self.attempt.negligible[0], self.attempt.outputs[0, 0]
        reason = partial(reasons.loose_gap, bound, room, objective)
        runs = self.attempt.floor * np.sqrt(len(self._open))
        # The first rivals must be there before the floor is shared among them.
        first = int(not self._entered)
        return Finding("open" if len(self._open) else "holds", reason, bound, runs, 2 * first)

    def advance(self) -> None:
        count = len(self._entered) + _ENTERED_AT_ONCE
        while len(self._open) and len(self._entered) < count:
            top = plan = self._open[0]
            if (cut := self._raised(plan)) and self.cuts.test(self.attempt, *cut):
                top = cut[0]
            else:
                x = self.attempt.oracle.space.decode(in_space(self.attempt, plan))
                self.rivals.enter([x], bounded_elsewhere=True)
                self._entered.append((x, plan))
            self._open = self._open[~_below(self._open, top)]

    def _still_open(self) -> Ints:
        """The likeliest to be feasible come first, and so does a plan before any below it."""
        is_threat = self._gains > self.attempt.negligible[0]
        plans = self._plans[self._uncovered(self._entered) & is_threat]
        misses = self.cuts.misses(self.attempt, plans).max(1, initial=-1e300) if len(plans) else []
        return np.asarray(plans[np.lexsort([-plans.sum(1), misses])])

    def _uncovered(self, rivals: list[tuple[Point, Ints]]) -> Bools:
        """That the model fails on a plan says nothing of those below it."""
        left = np.arange(len(self._plans))
        for x, top in (*((None, cut) for cut in self.cuts.plans), *rivals):
            plans, has_failed = self._plans[left], x and self.rivals.has_failed(x)
            left = left[(plans != top).any(1) if has_failed else ~_below(plans, top)]
        return np.bincount(left, minlength=len(self._plans)) > 0

    def _raised(self, plan: Ints) -> tuple[Ints, int] | None:
        """A higher plan that should still miss a limit, with that limit, if it is worth a test."""
        attempt, tops = self.attempt, self._open.max(0)
        [misses] = self.cuts.misses(attempt, plan[None])
        if misses.max(initial=0.0) < _CLEAR_MISS:
            return None
        index, raised = int(misses.argmax()), plan
        while True:
            steps = raised + np.eye(len(plan), dtype=plan.dtype)[raised < tops]
            steps = steps[attempt.oracle.space.polytope.contains(in_space(attempt, steps))]
            left = self.cuts.misses(attempt, steps)[:, index] if len(steps) else np.zeros(1)
            if left.max() < min(_KEPT_MISS, _KEPT_SHARE * misses[index]):
                break
            raised = steps[left.argmax()]
        covered = _below(self._open, raised) & ~_below(self._open, plan)
        return (raised, index) if covered.sum() >= _LEAST_COVERED else None


def _below(plans: Ints, top: Ints) -> Bools:
    return np.asarray((plans <= top).all(1))
