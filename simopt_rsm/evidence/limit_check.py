"""What the runs at one point say of one limit."""

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.problem.expression import Limit
from simopt_rsm.surface.intervals import Estimate, mean_bounds


@attrs.frozen(eq=False)
class LimitCheck:
    """One limit's `excess` in each run at a point, with the miss that it is allowed.

    An `exact` model draws no random numbers.
    """

    limit: Limit
    excess: Floats
    allowance: float = 0.0
    exact: bool = False

    @property
    def responses(self) -> Floats:
        """The limited response itself. Whole values come back whole, in spite of rounding."""
        limit = self.limit
        values = (limit.bound + limit.sense * self.excess) / limit.weight
        whole = np.abs(values - values.round()) < 1e-14 * abs(limit.bound / limit.weight)
        return np.where(whole, values.round(), values)

    @property
    def error(self) -> float:
        return float(self.excess.std(ddof=1) / np.sqrt(len(self.excess)))

    @property
    def most(self) -> float:
        """The largest excess that meets the limit, rounding included."""
        return self.allowance + 1e-12 * abs(self.limit.bound)

    def bounds(self, alpha: float) -> tuple[float, float]:
        """One-sided bounds on the expected excess."""
        if not alpha or len(self.excess) < 2:
            return -np.inf, np.inf
        if self.exact:
            return float(self.excess[0]), float(self.excess[0])
        limit, ends = self.limit, mean_bounds(self.responses, alpha)
        low, high = sorted(limit.sense * (limit.weight * end - limit.bound) for end in ends)
        return low, high

    def first(self, count: int) -> "LimitCheck":
        return attrs.evolve(self, excess=self.excess[:count])

    def is_met(self, alpha: float) -> bool:
        return self.bounds(alpha)[1] <= self.most

    def is_violated(self, alpha: float) -> bool:
        return bool(self.excess.sum() > 0) and self.bounds(alpha)[0] > self.most

    def runs_to_settle(self, alpha: float) -> float:
        mean, (low, high) = float(self.excess.mean()), self.bounds(alpha)
        margin = high - mean if mean < self.most else mean - low
        return runs_to_settle(len(self.excess), margin, abs(self.most - mean), self.error)

    def estimate(self, alpha: float, exact: bool) -> Estimate:
        """Of the limited quantity, such as `wait` in `wait <= 5`."""
        return Estimate.of(self.limit.weight * self.responses, alpha, exact)


def runs_to_settle(count: int, margin: float, room: float, error: float) -> float:
    """The runs on which a `margin` that `count` runs leave would shrink to fit in `room`.

    A room that is estimated as next to none is more likely a part of its standard `error`.
    """
    room = max(float(np.hypot(room, error / 2)), 1e-300)
    return count * (1e6 if margin >= 1e3 * room else float(margin / room) ** 2)
