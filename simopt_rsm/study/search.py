"""The one loop that drives any solver, and stops it when its answer is certified."""

from collections.abc import Callable

import numpy as np

from simopt_rsm.certificate.judge import judge
from simopt_rsm.certificate.request import Request
from simopt_rsm.certificate.terms import Terms
from simopt_rsm.certificate.verdict import Certificate
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.oracle.seeds import Purpose
from simopt_rsm.solvers.base import Iterate, Solver
from simopt_rsm.study.results import Step, StopReason
from simopt_rsm.study.schedule import Schedule


class Search:
    """A search in progress. `best` is its answer so far, and `certificate` is about that point."""

    def __init__(
        self,
        oracle: Oracle,
        schedule: Schedule,
        terms: Terms,
        alpha: float,
        announce: Callable[[str], None],
    ) -> None:
        self.oracle, self.schedule, self.terms, self.alpha = oracle, schedule, terms, alpha
        self.best = Iterate(oracle.space.start, np.nan)
        self.history: list[Step] = []
        self.certificate: Certificate | None = None
        self._announce = announce
        self._judge = Oracle(oracle.gate, oracle.space, oracle.goal, Purpose.CERTIFICATE)
        self._attempts = list(schedule.attempts)
        self._unspent_alpha = 1.0
        self._end = Schedule.usable(oracle.gate.budget)

    def run(self, solver: Solver) -> StopReason:
        gate = self.oracle.gate
        gate.ceiling = self._end - self.schedule.closing
        try:
            for iterate in solver.search(self.oracle) if self.oracle.space.size else ():
                self._record(iterate)
                if not self._attempt():
                    continue
                if self.certified:
                    return "certified"
                if self.oracle.remaining == 0 or self._has_last_word:
                    return "budget"
        except BudgetSpent:
            return "budget"
        return "converged"

    @property
    def certified(self) -> bool:
        return self.certificate is not None and self.certificate.verdict == "certified"

    def close(self, use_all: bool) -> None:
        """Give the answer a certificate, on what is left of alpha, unless it has one."""
        left = max(0, self._end - self.oracle.used)
        earlier = self.certificate
        if earlier and (earlier.verdict != "inconclusive" or left < earlier.runs):
            return
        runs = left if use_all or self.schedule.closing else 0
        self._certify(runs, self._unspent_alpha, patient=True)

    @property
    def _has_last_word(self) -> bool:
        """Whether another step would trade this certificate's bounds for a point with none."""
        held = self.certificate
        informative = held is not None and held.runs > 0 and held.verdict == "inconclusive"
        return informative and self._end - self.oracle.used < self.schedule.least

    def _record(self, iterate: Iterate) -> None:
        if not np.array_equal(iterate.point, self.best.point):
            self.certificate = None
        self.best = iterate
        estimate = self.oracle.goal.objective.sign * float(iterate.objective)
        self.history.append(
            Step(self.oracle.used, self.oracle.space.decode(iterate.point), estimate)
        )
        self._announce(f"estimate {estimate:.5g}")

    def _attempt(self) -> bool:
        """Try to certify the answer so far, if an attempt is due."""
        due = [attempt for attempt in self._attempts if attempt.after <= self.oracle.used]
        negligible = self.terms.negligible(float(self.best.objective))
        if not (due and self.best.feasible and self.best.regret <= due[-1].ripeness * negligible):
            return False
        del self._attempts[: len(due)]
        share = sum(attempt.share for attempt in due)
        self._unspent_alpha -= share
        self._certify(min(due[-1].runs, self._end - self.oracle.used), share, patient=False)
        return True

    def _certify(self, runs: int, share: float, patient: bool) -> None:
        gate, best = self.oracle.gate, self.best
        self._announce(
            f"estimate {self.history[-1].estimate:.5g}, certifying" if self.history else ""
        )
        runs = runs if share > 1e-9 else 0
        ceiling, gate.ceiling = gate.ceiling, self._end
        self.certificate = judge(
            Request(
                self._judge, best.point, self.terms, runs, self.alpha, share, patient, best.axes
            )
        )
        gate.ceiling = ceiling
