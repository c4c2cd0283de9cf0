"""What a certificate says, as data."""

import math
from collections.abc import Mapping
from typing import Literal

import attrs

from simopt_rsm.surface.intervals import Estimate

Verdict = Literal["certified", "rejected", "inconclusive"]
State = Literal["slack", "binding", "violated", "undecided"]


@attrs.frozen
class LimitState:
    """One limit at a point.

    `estimate` is of the limited quantity, such as `wait` in `wait <= 5`, and `bound` is the 5.
    `margin` is the estimated room to spare, negative for a miss. `allowance` is the miss that
    still counts as meeting the limit. `probability` is the confidence that the limit itself,
    without its allowance, is met.
    """

    estimate: Estimate
    bound: float
    margin: float
    allowance: float
    state: State
    probability: float = math.nan


def by_room(states: Mapping[str, LimitState]) -> list[str]:
    """The limits from the tightest on, by the margin as a share of the bound."""
    return sorted(states, key=lambda text: states[text].margin / (abs(states[text].bound) or 1))


@attrs.frozen
class Judgement:
    """What fresh runs can vouch for about the point `x`, at confidence 1 - alpha.

    `gap_bound` is the most that the objective could still gain downhill, in its units, and
    `tolerance` the gain that counts as none. `multipliers` are shadow prices: the objective's gain
    from one more unit of room in a limit. `p_value` is that of the KKT/Wald test, or None if it
    was not made. `neighbourhood` names the integer moves that were checked, if any.
    `runs_needed` is a rough forecast of the budget that would settle an inconclusive verdict.
    `rarest` is the rarest event, as a share of runs, that the verdict allows for. `better` is a
    point that looked better than `x`, if the runs met one.
    """

    verdict: Verdict
    reason: str
    p_value: float | None
    multipliers: Mapping[str, float]
    gap_bound: float
    constraints: Mapping[str, LimitState]
    runs: int
    x: Mapping[str, float]
    tolerance: float
    alpha: float
    neighbourhood: str | None = None
    runs_needed: int | None = None
    rarest: float | None = None
    scope: Literal["local", "global"] = "local"
    better: Mapping[str, float] | None = None
