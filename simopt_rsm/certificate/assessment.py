"""One look at a local experiment: the KKT test, the bound on the gain, and the limits."""

from functools import cached_property

import attrs
import numpy as np
import scipy

from simopt_rsm.certificate import reasons
from simopt_rsm.certificate.experiment import Experiment
from simopt_rsm.certificate.gap import assured_gain, nominal_step, possible_gains
from simopt_rsm.certificate.limits import LimitCheck, known_states
from simopt_rsm.certificate.local_problem import LocalProblem
from simopt_rsm.certificate.request import Request
from simopt_rsm.certificate.verdict import Certificate, LimitState, Verdict
from simopt_rsm.certificate.wald import Gradients, kkt_p_value
from simopt_rsm.surface.intervals import student
from simopt_rsm.surface.regression import Quadratic

# A bound or a known limit is active within this distance, in local coordinates.
_TOUCHING = 0.02
# The largest departure from a quadratic, as a share of the tolerance, that a certificate bears.
_BEARABLE_MISFIT = 0.4


class Assessment:
    """What the runs so far say, at this look's `alpha`."""

    def __init__(self, request: Request, experiment: Experiment, alpha: float) -> None:
        oracle, area, terms = request.oracle, experiment.area, request.terms
        self.request, self.alpha, self.goal = request, alpha, oracle.goal
        self.evidence = experiment.evidence()
        self.fitted = LocalProblem.of(oracle, area, self.evidence.estimate)
        count = int(np.clip(6 / alpha, 400, 3000))
        self.draws = LocalProblem.of(oracle, area, self.evidence.draws(count, oracle.rng))
        self.nominal = nominal_step(self.fitted)
        self.gains, self.drawn_prices = possible_gains(self.draws, self.nominal, self.fitted)
        self.gap_bound = float(np.quantile(self.gains, 1 - alpha, method="higher"))

        self.objective = float(self.fitted.outputs.level[0])
        self.negligible = terms.negligible(self.objective)
        # The tolerance is a share of an estimate, so each verdict takes its own cautious end.
        doubt = student(1 - request.alpha, len(experiment.centre) - 1)
        doubt *= float(self.draws.outputs.level[:, 0].std())
        self.surely_negligible = terms.negligible(max(0.0, abs(self.objective) - doubt))
        self.surely_not = terms.negligible(abs(self.objective) + doubt)
        self.prices = self.nominal.prices[: len(self.goal.limits)]
        excesses = experiment.centre[:, self.goal.term_count :].T
        self.checks = [
            LimitCheck.of(limit, excess, terms, price, self.negligible)
            for limit, excess, price in zip(self.goal.limits, excesses, self.prices, strict=True)
        ]

    def certificate(self, runs: int) -> Certificate:
        x, states = self.request.oracle.space.decode(self.request.point), self._states
        known = known_states(self.goal, x)
        for text, price in zip(known, self.nominal.prices[len(self.prices) :], strict=False):
            if self._rests_on(price, known[text].margin):
                known[text] = attrs.evolve(known[text], state="binding")
        needed = reasons.round_runs(runs * max(1.5, self.shortfall))
        verdict, reason = self._verdict(needed)
        prices = zip((states | known).items(), self.nominal.prices, strict=False)
        return Certificate(
            verdict=verdict,
            reason=reason,
            p_value=self.p_value,
            multipliers={t: 0.0 if s.state == "slack" else float(p) for (t, s), p in prices},
            gap_bound=self.gap_bound,
            constraints=states | known,
            runs=runs,
            x=x,
            tolerance=self.negligible,
            alpha=self.request.alpha,
            runs_needed=needed if verdict == "inconclusive" else None,
        )

    @cached_property
    def p_value(self) -> float:
        """The KKT test, on the limits, bounds and known limits that bind."""
        evidence, fitted = self.evidence, self.fitted
        noisy = np.array([True, *(check.binds for check in self.checks)])
        exact = fitted.rows[fitted.room <= _TOUCHING * np.linalg.norm(fitted.rows, axis=1)]
        slopes = (evidence.coefficients + evidence.deviations)[..., : evidence.size + 1]
        moved = self.goal.compose(Quadratic.of(slopes, evidence.size)).gradient
        deviations = (moved - fitted.outputs.gradient)[:, noisy]
        gradients = Gradients(
            np.vstack([fitted.outputs.gradient[noisy], exact]),
            np.concatenate([deviations, np.zeros((len(deviations), *exact.shape))], axis=1),
            evidence.df,
        )
        return kkt_p_value(gradients, self.request.oracle.rng)

    @cached_property
    def lacks_fit(self) -> bool:
        """Whether the area is too wide for a quadratic to vouch for anything."""
        weights = np.concatenate([[1.0], self.prices]) @ self.goal.jacobian(self.evidence.estimate.level)
        return bool(np.linalg.norm(weights * self.evidence.misfit) > _BEARABLE_MISFIT * self.negligible > 0)

    @property
    def looks_wrong(self) -> bool:
        """Whether the point more likely than not breaks the promise, noise allowed for."""
        past = any(check.excess.mean() > check.allowance for check in self.checks)
        return past or self._gain_without_noise > 0.8 * self.negligible

    @cached_property
    def shortfall(self) -> float:
        """Roughly how many times as many runs would reach a verdict."""
        gain = self._gain_without_noise
        # While the curvature is in doubt the bound is huge, and it then falls faster than 1/n.
        uncertainty = min(self.gap_bound, 4 * float(np.median(self.gains))) - gain
        ratio = min(max(uncertainty, 0.0) / max(abs(self.negligible - gain), 1e-300), 1e6)
        undecided = [c.shortfall(self.alpha) for c in self.checks if not c.is_met(self.alpha)]
        return max([ratio * min(ratio, 3.0) ** 0.5, *undecided])

    @property
    def lone_share(self) -> float:
        """The share of further runs that should go to the levels rather than the slopes."""
        if self.goal.term_count > 1:
            return 0.5
        errors = np.array([check.error for check in self.checks])
        doubt = student(1 - self.alpha, self.evidence.df) * float(self.prices @ errors)
        needs = [check.shortfall(self.alpha) ** 0.5 for check in self.checks]
        scale = max(self.negligible, 1e-300)
        levels = max([doubt / scale, *needs])
        slopes = max(0.0, self.gap_bound - self._gain_without_noise - doubt) / scale
        return min(0.85, levels / (levels + min(slopes, 3.0) + 1e-300)) if self.checks else 0.0

    @cached_property
    def _gain_without_noise(self) -> float:
        """Noise adds to the fitted gain about as much as the draws add to that again."""
        return max(0.0, min(self.nominal.gain, 2.25 * self.nominal.gain - float(np.median(self.gains))))

    @cached_property
    def _states(self) -> dict[str, LimitState]:
        states = {}
        steepest = np.quantile(self.drawn_prices, 0.8, axis=0)
        for check, price, steep in zip(self.checks, self.prices, steepest, strict=True):
            priced = self._rests_on(price, -float(check.excess.mean()))
            state = check.state(self.alpha, len(self.checks), priced)
            # An allowance that comes from an estimated price is uncertain too.
            strict = LimitCheck.of(
                check.limit, check.excess, self.request.terms, steep * (price > 0), self.surely_negligible
            )
            if state != "violated" and not strict.is_met(self.alpha):
                state = "undecided"
            states[check.limit.text] = check.report(state, self.request.alpha)
        return states

    def _rests_on(self, price: float, slack: float) -> bool:
        return bool(price > 0 and price * slack <= self.negligible)

    def _verdict(self, needed: int | None) -> tuple[Verdict, str]:
        states = self._states
        if any(each.state == "violated" for each in states.values()):
            return "rejected", reasons.violated(states)
        # Scheffé's factor allows for the step having been chosen from these same runs.
        size, df = self.evidence.size, self.evidence.df
        errors = np.sqrt(size * scipy.special.fdtri(size, df, 1 - self.alpha))
        gain = assured_gain(self.draws, self.nominal, errors)
        if self.p_value < self.alpha and gain > self.surely_not + self._rounding:
            return "rejected", reasons.improvable(gain, self.negligible, "A point nearby")
        for text, each in states.items():
            if each.state == "undecided":
                return "inconclusive", reasons.undecided_limit(text, each, needed)
        if self.gap_bound > self.surely_negligible + self._rounding:
            return "inconclusive", reasons.loose_gap(self.gap_bound, self.negligible, self.objective, needed)
        if self.lacks_fit:
            return "inconclusive", (
                "The responses bend too sharply here for the fitted surfaces to vouch for the "
                "point; more runs would let the certificate look closer."
            )
        limited = bool(states or self.goal.known)
        return "certified", reasons.certified(
            self.gap_bound, self.negligible, self.request.alpha, limited, "point nearby"
        )

    @property
    def _rounding(self) -> float:
        outputs = self.fitted.outputs
        return 1e-12 * float(abs(self.objective) + np.abs(outputs.hessian[0]).max()) + 1e-90
