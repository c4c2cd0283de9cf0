"""The certificate for integer decisions: the point against each of its neighbours.

To certify, every neighbour must be shown no better by more than the tolerance, or infeasible. A
false certificate needs one particular neighbour to be dismissed wrongly, so these tests need not
share alpha among the neighbours (the intersection-union principle). Rejections do share it.
"""

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.certificate import reasons
from simopt_rsm.certificate.bounds import upper_bound
from simopt_rsm.certificate.limits import LimitCheck, known_states
from simopt_rsm.certificate.request import Request
from simopt_rsm.certificate.verdict import Certificate, LimitState, Verdict
from simopt_rsm.problem.lattice import neighbourhood, neighbours

LEAST_REPLICATIONS = 8
_GROWTH = 2
_PROBE = 2


@attrs.define(eq=False)
class _Rival:
    """A neighbour's measures on the point's first replications, and the most it could gain."""

    point: Floats
    measures: Floats
    gain: float = np.inf


def certify_integers(request: Request) -> Certificate:
    return _Comparison(request).run()


class _Comparison:
    def __init__(self, request: Request) -> None:
        self.request, self.oracle, self.goal = request, request.oracle, request.oracle.goal
        self.began = self.oracle.used
        self.own: Floats = np.empty((0, len(self.goal.measures)))
        self.replications = self.oracle.fresh(request.runs)
        self.rivals = [_Rival(p, self.own) for p in neighbours(self.oracle.space, request.point)]
        self.open = list(self.rivals)
        self.better: tuple[_Rival, float] | None = None
        self.alpha = self._spent = 0.0

    def run(self) -> Certificate:
        self._dismiss_by_known_cost()
        least = LEAST_REPLICATIONS + _PROBE * len(self.open)
        if self.request.runs < least:
            reason = reasons.too_few_runs(self.request.runs, least)
            return self.request.unjudged("inconclusive", reason, 5 * least)
        self._sample(LEAST_REPLICATIONS, _PROBE)
        if not np.isnan(self.own).any():
            self._dismiss_by_exact_cost()
        count = LEAST_REPLICATIONS
        while True:
            count = self._affordable(count)
            self._sample(count, count)
            if np.isnan(self.own).any():
                return self.request.unjudged("rejected", reasons.FAILS_HERE)
            last = self._affordable(count * _GROWTH) < 1.25 * count
            self._spend_alpha(last)
            certificate = self._look()
            if certificate.verdict != "inconclusive" or last:
                return certificate
            if not self.request.patient and count >= 30 and self._looks_wrong():
                return certificate
            count *= _GROWTH

    @property
    def negligible(self) -> float:
        return self.request.terms.negligible(float(self.goal.outputs(self.own.mean(0))[0]))

    def _spend_alpha(self, last: bool) -> None:
        """Give this look its part of alpha, which is spent with the root of the runs used."""
        due = 1.0 if last else np.sqrt((self.oracle.used - self.began) / self.request.runs)
        self.alpha = self.request.alpha * self.request.share * max(due - self._spent, 1e-6)
        self._spent = due

    def _affordable(self, wanted: int) -> int:
        left = self.request.runs - (self.oracle.used - self.began)
        held = [len(self.own), *(len(rival.measures) for rival in self.open)]
        while wanted and sum(max(0, wanted - each) for each in held) > left:
            wanted -= 1
        return wanted

    def _sample(self, own: int, each: int) -> None:
        """Bring the point and the open rivals up to these replications, in one batch."""
        wanted = [self.replications[len(self.own) : own]]
        wanted += [self.replications[len(rival.measures) : each] for rival in self.open]
        counts = [len(replications) for replications in wanted]
        points = np.repeat([self.request.point, *(r.point for r in self.open)], counts, axis=0)
        measures = self.oracle.measure(points, np.concatenate(wanted))
        first, *others = np.split(measures, np.cumsum(counts)[:-1])
        self.own = np.vstack([self.own, first])
        for rival, rows in zip(self.open, others, strict=True):
            rival.measures = np.vstack([rival.measures, rows])

    def _known_cost(self, point: Floats) -> float | None:
        return self.goal.known_objective(self.oracle.space.decode(point))

    def _dismiss_by_known_cost(self) -> None:
        if (own := self._known_cost(self.request.point)) is not None:
            for rival in self.open:
                rival.gain = own - (self._known_cost(rival.point) or 0.0)
            self._close(self.request.terms.negligible(own))

    def _dismiss_by_exact_cost(self) -> None:
        """A cost that the model returns without noise needs only the probe's runs."""
        own = self.goal.outputs(self.own)[:, 0]
        for rival in self.open:
            theirs = self.goal.outputs(rival.measures)[:, 0]
            # A point that never meets a rare event looks noise-free, and so does its neighbour.
            if np.ptp(own) == 0 == np.ptp(theirs) and theirs[0] != own[0]:
                rival.gain = own[0] - theirs[0]
        self._close(self.negligible)

    def _close(self, negligible: float) -> None:
        self.open = [rival for rival in self.open if rival.gain > negligible * (1 + 1e-12)]

    def _look(self) -> Certificate:
        objectives = self.goal.pseudo_values(self.own)[:, 0]
        doubt = upper_bound(objectives, self.request.alpha) - float(objectives.mean())
        for rival in self.open:
            if np.isnan(rival.measures).any():
                rival.gain = 0.0
            elif len(rival.measures) >= LEAST_REPLICATIONS:
                self._judge(rival)
        self._close(self.request.terms.negligible(max(0.0, abs(float(objectives.mean())) - doubt)))
        checks = self._checks(self.own)
        states = {
            check.limit.text: check.report(check.state(self.alpha, len(checks)), self.request.alpha)
            for check in checks
        }
        return self._certificate(states, checks)

    def _checks(self, measures: Floats) -> list[LimitCheck]:
        excesses = measures[:, self.goal.term_count :].T
        return [
            LimitCheck.of(limit, excess, self.request.terms, 0.0, 0.0)
            for limit, excess in zip(self.goal.limits, excesses, strict=True)
        ]

    def _gains(self, rival: _Rival) -> Floats:
        own = self.own[: len(rival.measures)]
        return np.asarray(
            self.goal.pseudo_values(own)[:, 0] - self.goal.pseudo_values(rival.measures)[:, 0]
        )

    def _judge(self, rival: _Rival) -> None:
        gains, checks = self._gains(rival), self._checks(rival.measures)
        noise = float(self.goal.outputs(self.own)[:, 0].std())
        # Each noisy way of dismissing this neighbour is one more chance to be wrong.
        alpha = self.alpha / max(1, len(checks) + (noise > 0))
        # On a plateau all differences are 0, which doesn't rule out a rare large one.
        unseen = -np.log(alpha) / len(gains) * noise if np.ptp(gains) == 0 else 0.0
        rival.gain = upper_bound(gains, alpha) + (unseen if not gains.any() else 0.0)
        if any(check.bounds(alpha)[0] > 0 for check in checks):
            rival.gain = 0.0
            return
        shared = self.alpha / len(self.rivals)
        least = -upper_bound(-gains, shared)
        if least > self.negligible and all(check.bounds(shared)[1] <= 0 for check in checks):
            self.better = max(self.better or (rival, least), (rival, least), key=lambda p: p[1])

    def _looks_wrong(self) -> bool:
        def feasible(measures: Floats) -> bool:
            return all(c.excess.mean() <= c.allowance for c in self._checks(measures))

        return not feasible(self.own) or any(
            feasible(rival.measures) and self._gains(rival).mean() > self.negligible
            for rival in self.open
        )

    def _certificate(self, states: dict[str, LimitState], checks: list[LimitCheck]) -> Certificate:
        x, runs = self.oracle.space.decode(self.request.point), self.oracle.used - self.began
        gap = float(max([0.0, *(rival.gain for rival in self.rivals)]))
        shortfalls = [check.shortfall(self.alpha) for check in checks]
        needed = reasons.round_runs(runs * max([3.0, *shortfalls]))
        verdict, reason = self._verdict(states, gap, needed)
        return Certificate(
            verdict=verdict,
            reason=reason,
            p_value=None,
            multipliers={},
            gap_bound=gap,
            constraints=states | known_states(self.goal, x),
            runs=runs,
            x=x,
            tolerance=self.negligible,
            alpha=self.request.alpha,
            neighbourhood=neighbourhood(self.oracle.space),
            runs_needed=needed if verdict == "inconclusive" else None,
        )

    def _verdict(
        self, states: dict[str, LimitState], gap: float, needed: int | None
    ) -> tuple[Verdict, str]:
        if any(each.state == "violated" for each in states.values()):
            return "rejected", reasons.violated(states)
        if self.better:
            rival = f"The neighbour with {self._describe(self.better[0])}"
            return "rejected", reasons.improvable(self.better[1], self.negligible, rival)
        for text, each in states.items():
            if each.state == "undecided":
                return "inconclusive", reasons.undecided_limit(text, each, needed)
        if self.open:
            objective = float(self.goal.outputs(self.own.mean(0))[0])
            return "inconclusive", reasons.loose_gap(gap, self.negligible, objective, needed)
        limited = bool(states or self.goal.known)
        return "certified", reasons.certified(
            gap, self.negligible, self.request.alpha, limited, "feasible neighbour"
        )

    def _describe(self, rival: _Rival) -> str:
        own, theirs = map(self.oracle.space.decode, (self.request.point, rival.point))
        return " and ".join(
            f"{name} = {value}" for name, value in theirs.items() if value != own[name]
        )
