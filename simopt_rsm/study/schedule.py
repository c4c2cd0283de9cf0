"""How a study's budget and its alpha are shared between searching, certifying and estimating."""

import attrs

_MOST_ESTIMATE_RUNS = 40
_MOST_GAIN_RUNS = 8


@attrs.frozen
class Attempt:
    """A certificate that is due once `after` runs are used, with its `runs` and `share` of alpha.

    It waits until the solver's regret is at most `ripeness` times the tolerance.
    """

    after: int
    runs: int
    share: float
    ripeness: float


@attrs.frozen
class Schedule:
    """`attempts` may end the search early. `closing` runs certify the answer that it ends on.

    `estimate` fresh runs give the reported objective, and `gain` of them are repeated at the start.
    No certificate can do with fewer than `least` runs.
    """

    attempts: tuple[Attempt, ...]
    closing: int
    least: int
    estimate: int
    gain: int

    @classmethod
    def of(cls, budget: int, least: int, closing_share: float, stop_early: bool) -> "Schedule":
        """A schedule for certificates that take at `least` so many runs."""
        usable = cls.usable(budget)
        closing = int(closing_share * usable)
        if 0 < closing < least:
            closing = least if least <= max(0.12, 1.3 * closing_share) * usable else 0
        wanted = _attempts(usable, least) if stop_early and closing_share else []
        attempts = tuple(each for each in wanted if each.runs >= least)
        return cls(attempts, closing, least, *_final_runs(budget))

    @staticmethod
    def usable(budget: int) -> int:
        """The runs that are left for searching and certifying."""
        return budget - sum(_final_runs(budget))


def _final_runs(budget: int) -> tuple[int, int]:
    estimate = min(_MOST_ESTIMATE_RUNS, max(3, budget // 25))
    return estimate, min(_MOST_GAIN_RUNS, estimate // 2) if budget >= 200 else 0


def _attempts(usable: int, least: int) -> list[Attempt]:
    """Small attempts for easy problems, one that may take all the rest, and a second chance.

    An attempt that gives up early hands its runs back, and TwoStage learns from those that it made.
    """
    # A large budget is no reason to search for long before the first attempt.
    small = [usable // 7] if usable // 7 >= least else []
    while small and small[0] // 3 >= 4 * least:
        small.insert(0, small[0] // 3)
    return [
        # One with few runs beyond the least can only settle a nearly exact answer.
        *(Attempt(n, n, 0.13 / len(small), ripeness=0.1 * min(1, n / least - 1)) for n in small),
        Attempt(int(0.33 * usable), int(0.67 * usable), 0.75 if small else 0.88, ripeness=2.0),
        Attempt(int(0.62 * usable), int(0.38 * usable), 0.1, ripeness=2.0),
    ]
