"""What a study may change: real and whole-number decisions."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import attrs

from simopt_rsm.errors import ProblemError, unknown_name
from simopt_rsm.validation import FINITE, FLAG, POSITIVE, Rule, is_number

_BOUND = Rule("a number (infinite for no bound)", is_number)
_WHOLE = Rule("a whole number (so.Real takes fractions)", lambda v: FINITE.holds(v) and v == int(v))


@attrs.frozen
class Real:
    """A continuous decision within inclusive bounds.

    `start` defaults to the middle of the range. `scale` is the size of a large change, and
    defaults to the range, or to the start's size where there is no range. `log=True` searches in
    ratios, which suits a range over several orders of magnitude.
    """

    low: float = attrs.field(default=-math.inf, validator=_BOUND)
    high: float = attrs.field(default=math.inf, validator=_BOUND)
    start: float | None = attrs.field(default=None, kw_only=True, validator=FINITE.or_none())
    scale: float | None = attrs.field(default=None, kw_only=True, validator=POSITIVE.or_none())
    log: bool = attrs.field(default=False, kw_only=True, validator=FLAG)

    def __attrs_post_init__(self) -> None:
        _check_range(self)
        if self.start is None and not math.isfinite(self.high - self.low):
            raise ProblemError(
                f"An unbounded Real needs a start, but got bounds {self.low} and {self.high} "
                "without one. Give start=, or two finite bounds."
            )
        if self.log and self.low <= 0:
            raise ProblemError(
                f"log=True needs a lower bound above 0, but got {self.low}. "
                "Raise the bound, or leave log out."
            )

    @property
    def initial(self) -> float:
        """Where a search begins unless the call says otherwise."""
        if self.start is not None:
            return float(self.start)
        middle = math.sqrt(self.low * self.high) if self.log else (self.low + self.high) / 2
        return float(min(max(middle, self.low), self.high))

    def accept(self, name: str, value: float) -> float:
        """`value` as the model will get it."""
        FINITE.check(f"The decision {name!r}", value)
        _check_within(self, f"The decision {name!r}", value)
        return float(value)


@attrs.frozen
class Integer:
    """A whole-number decision within inclusive bounds. `start` defaults to the middle."""

    low: int = attrs.field(validator=_WHOLE)
    high: int = attrs.field(validator=_WHOLE)
    start: int | None = attrs.field(default=None, kw_only=True, validator=_WHOLE.or_none())

    def __attrs_post_init__(self) -> None:
        _check_range(self)

    @property
    def initial(self) -> int:
        """Where a search begins unless the call says otherwise."""
        return int((self.low + self.high + 1) // 2 if self.start is None else self.start)

    def accept(self, name: str, value: float) -> int:
        """`value` as the model will get it."""
        _WHOLE.check(f"The integer decision {name!r}", value)
        _check_within(self, f"The decision {name!r}", value)
        return int(value)


Decision: TypeAlias = Real | Integer
Point: TypeAlias = dict[str, float]


def accept_point(
    decisions: Mapping[str, Decision], x: Mapping[str, float], *, partial: bool = False
) -> Point:
    """`x` checked against `decisions`, in their order. If `partial`, starts fill the gaps."""
    if not isinstance(x, Mapping):
        example = {name: decision.initial for name, decision in decisions.items()}
        raise ProblemError(
            f"A point must be a dict by decision name, but got {x!r}. Write it like {example}."
        )
    for name in x:
        if name not in decisions:
            raise unknown_name("decision", name, decisions)
    missing = [name for name, d in decisions.items() if name not in x and d.low < d.high]
    if missing and not partial:
        raise ProblemError(
            f"A point must give every decision, but got {dict(x)!r}. "
            f"Add {', '.join(map(repr, missing))}."
        )
    return {name: d.accept(name, x.get(name, d.initial)) for name, d in decisions.items()}


def _check_range(decision: Decision) -> None:
    kind = type(decision).__name__
    if decision.low > decision.high:
        raise ProblemError(
            f"{kind}'s low must not exceed its high, but got low={decision.low} and "
            f"high={decision.high}. Swap them: so.{kind}({decision.high}, {decision.low})."
        )
    if decision.start is not None:
        _check_within(decision, f"{kind}'s start", decision.start)


def _check_within(decision: Decision, subject: str, value: float) -> None:
    if not decision.low <= value <= decision.high:
        raise ProblemError(
            f"{subject} must lie within its bounds, {decision.low} to {decision.high}, "
            f"but got {value}. Choose a value in that range, or widen the bounds."
        )
