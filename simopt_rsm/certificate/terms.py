"""What a certificate promises: the tolerance, each limit's allowance and the rarest event."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from simopt_rsm.arrays import Floats
from simopt_rsm.errors import unknown_name
from simopt_rsm.evidence.limit_check import LimitCheck
from simopt_rsm.oracle.oracle import read
from simopt_rsm.problem.expression import Limit
from simopt_rsm.problem.goal import Goal
from simopt_rsm.simulation.runs import Run
from simopt_rsm.surface.intervals import student
from simopt_rsm.validation import FLAG, NON_NEGATIVE, Rule, between

# On fewer runs at a point, even its common outcomes may not show.
FEWEST_REPLICATIONS = 20
_MARKING_RUNS = 200
_INDEX = re.compile(r"\[\d+\]")
_SHARE_NAMES = re.compile(
    r"\b(share|fraction|proportion|prob(ability)?|chance|per ?cent(age)?|pct|utili[sz]ation"
    r"|availability|fill rate|service level)\b"
)


@attrs.frozen
class Terms:
    """`shares` are the limits that their values alone mark as limits on a share."""

    tolerance: float
    atol: float
    allowances: Mapping[str, float]
    rarest: float
    monotone: bool = attrs.field(default=False, validator=FLAG)
    shares: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls,
        goal: Goal,
        tolerance: float,
        atol: float,
        allowance: Mapping[str, float] | None,
        rarest: float,
        monotone: bool = False,
    ) -> "Terms":
        share = Rule("a share of at least 0 and below 1 (0.02 is 2%)", _is_share)
        share.check("tolerance", tolerance)
        NON_NEGATIVE.check("atol", atol)
        between(0, 1).check("rarest", rarest)
        mapping = Rule("a dict such as {'wait <= 5': 0.1}", lambda v: isinstance(v, Mapping))
        mapping.or_none().check("allowance", allowance)
        texts = [text for limit in goal.limits for text in (limit.whole, limit.text) if text]
        by_spelling = {_spelling(text): text for text in texts}
        allowances = {}
        for text, amount in (allowance or {}).items():
            # Until a run has shown the sequences, any element's limit may be one.
            spelling = _spelling(text)
            whole = _INDEX.sub("", spelling) if goal.sizes is None else spelling
            if spelling not in by_spelling and whole not in by_spelling:
                raise unknown_name("limit on a response", text, by_spelling.values())
            NON_NEGATIVE.check(f"The allowance of {text!r}", amount)
            allowances[by_spelling.get(spelling, text)] = float(amount)
        return cls(float(tolerance), float(atol), allowances, float(rarest), monotone)

    @classmethod
    def for_each(
        cls, goals: Sequence[Goal], tolerance: float, atol: float, allowance: Any, *rest: Any
    ) -> list["Terms"]:
        """The terms of several goals. An allowance goes to those that have its limit."""
        limits = tuple(limit for goal in goals for limit in goal.limits)
        terms = cls.of(attrs.evolve(goals[0], limits=limits), tolerance, atol, allowance, *rest)
        return [terms._within(goal) for goal in goals]

    def _within(self, goal: Goal) -> "Terms":
        own = {_spelling(text) for limit in goal.limits for text in (limit.whole, limit.text)}
        kept = {
            text: amount
            for text, amount in self.allowances.items()
            if own & {_spelling(text), _INDEX.sub("", _spelling(text))}
        }
        return attrs.evolve(self, allowances=kept)

    def for_goal(self, goal: Goal) -> "Terms":
        """The same terms, once the goal's limits on sequences are split by element."""
        return self.of(goal, self.tolerance, self.atol, self.allowances, self.rarest, self.monotone)

    def replications(self, alpha: float, exact: bool) -> int:
        """How many it takes to meet the rarest event. An `exact` model draws no random numbers."""
        needed = math.ceil(math.log(alpha) / math.log1p(-self.rarest))
        return 2 if exact else max(FEWEST_REPLICATIONS, needed)

    def negligible(self, objective: float) -> float:
        """The gain that counts as none, in the objective's units."""
        return self.tolerance * abs(objective) + self.atol

    def negligible_range(self, objectives: Floats, alpha: float) -> tuple[float, float]:
        """The tolerance is a share of an estimate, so each verdict takes its own cautious end."""
        if len(objectives) < 2:
            return self.atol, math.inf
        mean, count = float(abs(objectives.mean())), len(objectives)
        margin = student(1 - alpha, count - 1) * float(objectives.std(ddof=1)) / math.sqrt(count)
        low, high = self.negligible(max(0.0, mean - margin)), self.negligible(mean + margin)
        return low + 1e-12 * mean, high + 1e-9 * mean

    def check(
        self, limit: Limit, excess: Floats, price: float = 0.0, negligible: float = 0.0
    ) -> LimitCheck:
        """`limit` with its allowance. At a shadow `price`, that is worth `negligible` at most."""
        check = LimitCheck(limit, excess)
        for text in limit.text, limit.whole:
            if text in self.allowances:
                return attrs.evolve(check, allowance=self.allowances[text])
        is_share = _is_named_a_share(limit) or limit.text in self.shares
        size = _from_nearer_end(limit) if is_share else abs(limit.bound)
        candidates = [self.tolerance * size, negligible / price if price > 0 else 0.0]
        return attrs.evolve(check, allowance=float(min(filter(None, candidates), default=0.0)))

    def marked(self, goal: Goal, log: Sequence[Run]) -> "Terms":
        """With the `shares` that the latest runs show.

        Values may mark only a lower limit, where the smaller allowance is the safe side.
        """
        unmarked = {
            index: limit
            for index, limit in enumerate(goal.limits, goal.term_count)
            if limit.sense * limit.weight < 0 and _from_nearer_end(limit) < abs(limit.bound)
            if not (_is_named_a_share(limit) or self.allowances.keys() & {limit.text, limit.whole})
        }
        runs = [run for run in log[-_MARKING_RUNS:] if unmarked and not run.failure]
        measures = read(goal, runs)
        values = {
            limit: LimitCheck(limit, measures[:, i]).responses for i, limit in unmarked.items()
        }
        shares = (each.text for each, v in values.items() if ((v >= 0) & (v <= _whole(each))).all())
        return attrs.evolve(self, shares=frozenset(shares))


def _is_named_a_share(limit: Limit) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", limit.text).lower()
    return bool(re.search(r"\b(P|quantile)\s*\(", limit.text) or _SHARE_NAMES.search(words))


def _whole(limit: Limit) -> float:
    return 1.0 if limit.bound / limit.weight <= 1 else 100.0


def _from_nearer_end(limit: Limit) -> float:
    """A share's size: 99% allows for a 1% that is slightly larger."""
    share, whole = limit.bound / limit.weight, _whole(limit)
    return abs(limit.weight) * min(share, whole - share) if 0 < share <= whole else abs(limit.bound)


def _spelling(text: object) -> str:
    return "".join(str(text).split())


def _is_share(value: float) -> bool:
    return NON_NEGATIVE.holds(value) and value < 1
