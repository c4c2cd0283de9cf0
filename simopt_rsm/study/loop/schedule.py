"""How a study's budget is shared between searching, certifying and estimating."""

import attrs

# The estimate gets one run in so many. Past the most, its interval narrows too slowly to pay.
_RUNS_PER_ESTIMATE_RUN, _LEAST_ESTIMATE_RUNS, _MOST_ESTIMATE_RUNS = 25, 3, 40
# The gain is a paired difference, and needs few runs. A small budget can't spare even those.
_MOST_GAIN_RUNS, _GAIN_FROM_BUDGET = 8, 200
# A search that won't stop early keeps runs for a verdict if they are at most this share of all,
# or this many times the share that its call keeps anyway.
_MOST_SHARE, _STRETCH = 0.18, 1.4
# A search can stop early if a verdict fits in this share.
_MOST_SHARE_TO_STOP = 0.75


@attrs.frozen
class Schedule:
    """If there are `attempts`, they may end the search early. `closing` runs test its last answer.

    `estimate` fresh runs give the reported objective, and `gain` of them are repeated at the start.
    Attempts and the search end after `end` runs.
    """

    attempts: bool
    closing: int
    end: int
    estimate: int
    gain: int

    @classmethod
    def of(cls, budget: int, least: int, closing_share: float, stop_early: bool) -> "Schedule":
        """A verdict takes at `least` so many runs. With no `closing_share`, none is wanted."""
        estimate, gain = _final_runs(budget)
        if not closing_share:
            return cls(False, 0, budget - estimate - gain, estimate, gain)
        # The certificate's runs at the answer serve the estimate too.
        kept = max(gain, _LEAST_ESTIMATE_RUNS)
        end, closing = budget - kept - gain, max(estimate - kept, 0)
        attempts = stop_early and least <= _MOST_SHARE_TO_STOP * end
        if not attempts and least <= max(_MOST_SHARE, _STRETCH * closing_share) * end:
            closing = max(int(1.2 * least), int(closing_share * end))
        return cls(attempts, closing, end, kept, gain)

    @staticmethod
    def usable(budget: int) -> int:
        """The runs that are left for searching and certifying."""
        return budget - sum(_final_runs(budget))


def _final_runs(budget: int) -> tuple[int, int]:
    estimate = min(_MOST_ESTIMATE_RUNS, max(_LEAST_ESTIMATE_RUNS, budget // _RUNS_PER_ESTIMATE_RUN))
    return estimate, min(_MOST_GAIN_RUNS, estimate // 2) if budget >= _GAIN_FROM_BUDGET else 0
