"""How a study's budget and its alpha are shared between searching, certifying and estimating."""

import attrs

# Where an attempt begins and how much it may use, as shares of the budget. An attempt that gives
# up early hands its runs back, and TwoStage learns from those that it did make.
_ATTEMPTS = ((0.12, 0.13), (0.30, 0.25), (0.56, 0.44))


@attrs.frozen
class Attempt:
    """A certificate that is due once `after` runs are used, with its `runs` and `share` of alpha."""

    after: int
    runs: int
    share: float


@attrs.frozen
class Schedule:
    """`attempts` may end the search early. `closing` runs certify the answer that it ends on.

    `estimate` fresh runs give the reported objective, and `gain` of them are repeated at the start.
    """

    attempts: tuple[Attempt, ...]
    closing: int
    estimate: int
    gain: int

    @classmethod
    def of(cls, budget: int, least: int, closing_share: float, stop_early: bool) -> "Schedule":
        """A schedule for certificates that take at `least` so many runs."""
        estimate = min(40, max(3, budget // 25))
        gain = min(8, estimate // 2) if budget >= 200 else 0
        usable = budget - estimate - gain
        closing = int(closing_share * usable)
        closing = max(closing, least) if 0 < closing and least <= 0.15 * usable else closing
        closing = closing if closing >= least else 0
        sizes = [(int(after * usable), int(runs * usable)) for after, runs in _ATTEMPTS]
        # A large budget is no reason to search for long before the first attempt.
        while sizes[0][1] // 3 >= 4 * least:
            sizes.insert(0, (sizes[0][0] // 3, sizes[0][1] // 3))
        sizes = [size for size in sizes if size[1] >= least and stop_early and closing_share]
        total = closing + sum(runs for _, runs in sizes)
        attempts = tuple(Attempt(after, runs, runs / total) for after, runs in sizes)
        return cls(attempts, closing, estimate, gain)
