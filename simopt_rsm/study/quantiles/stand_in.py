"""A mean that moves as a quantile does, so that surfaces and certificates can take it.

Clip each run's value to a narrow window about the quantile. When the runs in the window shift, the
clipped mean shifts by their share of as much, and runs outside it count only by their number.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.problem.expression import Call, Expression
from simopt_rsm.problem.goal import Goal
from simopt_rsm.problem.objective import Linear
from simopt_rsm.problem.points import Values, flat
from simopt_rsm.simulation.runs import Run
from simopt_rsm.surface.intervals import Estimate
from simopt_rsm.surface.quantiles import quantile_estimate

# The window reaches this share of the way to the nearer tail, and holds at least so many runs.
_WINDOW, _LEAST_INSIDE = 0.4, 6
_RUNS_IN_TAIL = 10
# A quantile within this share of an end of its window is poorly followed by the stand-in.
_EDGE = 0.25
# At a better point the runs may lie this much thinner about the quantile, which then moves further.
_THINNING = 1.4
# Tied runs all leave a narrow window at once, so theirs is this many times the least.
_ON_TIES = 2.5


def quantiles_of(goal: Goal) -> list[Call]:
    return goal.objective.quantiles if isinstance(goal.objective, Linear) else []


def runs_to_see(goal: Goal) -> int:
    """The runs that put a few in the thinnest tail that the objective asks about."""
    levels = [call.arguments[1].constant for call in quantiles_of(goal)]
    return max((math.ceil(_RUNS_IN_TAIL / min(p, 1 - p)) for p in levels), default=0)


@attrs.frozen
class Anchor:
    """A `goal` with a stand-in, which holds while each quantile stays in its window.

    Its scale also rests on each window holding at least its share of the runs, in `shares`.
    """

    goal: Goal
    windows: dict[Call, tuple[float, float]]
    shares: dict[Call, float]
    is_tied: bool

    @classmethod
    def at(
        cls, goal: Goal, runs: Sequence[Run], negligible: Callable[[float], float], exact: bool
    ) -> "Anchor":
        """From `runs` at one point. A window spans what is `negligible` each way.

        Where the model is `exact`, a quantile is the mean, and its window has no end.
        """
        assert isinstance(goal.objective, Linear)
        parts, windows, shares, is_tied = {}, {}, {}, False
        tolerance = negligible(objective_estimate(goal.objective, runs, 0.5).mean)
        for call in quantiles_of(goal):
            values, level = _values(call, runs), call.arguments[1].constant
            reach = max(_WINDOW * min(level, 1 - level), _LEAST_INSIDE / 2 / len(values))
            low, middle, high = np.quantile(
                values, np.clip([level - reach, level, level + reach], 0, 1)
            )
            least = max(
                tolerance / (abs(goal.objective.expression.weights[call]) or 1.0),
                0.02 * values.std(),
                1e-9,
            )
            least = 1e100 if exact or not values.any() else least
            # A lopsided window would lead to the optimum of another quantile.
            sides = [side for side in (middle - low, high - middle) if side > 0]
            half = max(least if len(sides) == 2 else _ON_TIES * least, min(sides, default=0.0))
            windows[call] = low, high = middle - half, middle + half
            inside = values[(low < values) & (values <= high)]
            share = max(1, len(inside)) / len(values)
            ties = np.unique(inside, return_counts=True)[1].max(initial=0) / len(values)
            if ties > 2 * reach and not exact:
                # Tied runs are no density. This scale leads a search well, and vouches for nothing.
                share, is_tied = min(share, 2 * reach), True
            shares[call] = share = share / (1.0 if exact else _THINNING)
            raised = Call("max", (Expression({call: 1.0}), Expression({}, low)))
            clipped = Call("min", (Expression({raised: 1.0}), Expression({}, high)))
            parts[call] = Expression(
                {clipped: 1 / share}, middle - values.clip(low, high).mean() / share
            )
        stand_in = goal.objective.expression.replacing(parts.get)  # type: ignore[arg-type]
        objective = attrs.evolve(goal.objective, stand_in=stand_in)
        return cls(attrs.evolve(goal, objective=objective), windows, shares, is_tied)

    def holds(self, runs: Sequence[Run], alpha: float) -> bool:
        """Whether no quantile of these runs is shown to have left the middle of its window."""
        for call, (low, high) in self.windows.items():
            found, edge = _estimate(call, runs, alpha), _EDGE * (high - low)
            if found.high < low + edge or found.low > high - edge:
                return False
            values = _values(call, runs)
            inside = Estimate.of(1.0 * ((low < values) & (values <= high)), alpha, exact=True)
            if inside.high < self.shares[call]:
                return False
        return not self.is_tied


def objective_estimate(objective: Linear, runs: Sequence[Run], alpha: float) -> Estimate:
    """By order statistics. Where there are several parts, they share alpha."""
    weights, calls = objective.expression.weights, objective.quantiles
    rest = objective.expression.replacing(lambda term: Expression({}) if term in calls else None)
    others = _values(rest, runs)
    alpha /= len(calls) + bool(len(runs) and np.ptp(others))
    parts = [(weights[call], _estimate(call, runs, alpha)) for call in calls]
    parts.append((1.0, Estimate.of(others, alpha, exact=True)))
    low, high = np.sum(
        [sorted([w * each.low, w * each.high]) for w, each in parts], axis=0
    ).tolist()
    mean = sum(weight * each.mean for weight, each in parts)
    return Estimate(mean, low, high, len(runs), "sound" if high - low < np.inf else "rough")


def _estimate(call: Call, runs: Sequence[Run], alpha: float) -> Estimate:
    return quantile_estimate(_values(call, runs), call.arguments[1].constant, alpha)


def _values(part: Call | Expression, runs: Sequence[Run]) -> Floats:
    return np.array([part(Values({**run.responses, **flat(run.x)})) for run in runs], float)
