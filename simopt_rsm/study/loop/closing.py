"""The last, fresh runs of a study, from which its reported figures come."""

import contextlib
from collections.abc import Sequence

import attrs
import numpy as np

from simopt_rsm.arrays import Floats, Ints
from simopt_rsm.oracle.archive import Archive
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.oracle.seeds import Purpose
from simopt_rsm.problem.objective import Linear
from simopt_rsm.problem.points import Point
from simopt_rsm.simulation.runs import Run
from simopt_rsm.study.loop.clock import TimeUp
from simopt_rsm.study.quantiles.stand_in import objective_estimate, quantiles_of, runs_to_see
from simopt_rsm.surface.intervals import Estimate, difference, jump, upper_bound, values_needed

_TRIAL_RUNS = 2
# However skewed the objective, its estimate takes no more runs than this.
_MOST_RUNS = 2000
# A cost is rare among the nearest runs below this share, and counts from so many deviations.
_NEAR_SHARE, _RARE_SHARE, _MARKED = 0.7, 0.1, 6.0
# After Ctrl-C, runs near the answer make up this many.
_LEAST_IN_HAND = 8


@attrs.frozen
class Plan:
    """Make `count` runs, `paired` of them at the start too, and go on to `enough` if runs are left.

    Those of the last certificate, in `tested`, count if they are at the answer.
    """

    count: int
    paired: int
    enough: int
    tested: Sequence[Run]


@attrs.frozen(eq=False)
class Closing:
    """Runs at the answer `point`, of which none had a part in choosing it.

    The `baseline` is at the start, on the same numbers as the first of them that are new.
    """

    oracle: Oracle
    point: Floats
    alpha: float
    runs: list[Run] = attrs.field(factory=list)
    baseline: list[Run] = attrs.field(factory=list)
    enough: float = np.inf

    @classmethod
    def make(cls, oracle: Oracle, answers: Sequence[Floats], plan: Plan, alpha: float) -> "Closing":
        """Run the first of `answers`. Where the model fails on it, fall back on the next."""
        closing = cls(oracle, answers[0], alpha)
        # Ctrl-C and the clock end these runs too, and the result rests on those that were made.
        with oracle.gate.until_interrupted(), contextlib.suppress(TimeUp):
            for point in answers:
                x = oracle.space.decode(point)
                tested = {run.seed: run for run in plan.tested if run.x == x and not run.failure}
                closing = cls(oracle, point, alpha, list(tested.values()), enough=plan.enough)
                replications = oracle.fresh(min(plan.count, oracle.remaining))
                trial = _TRIAL_RUNS if oracle.gate.avoid_failures else len(replications)
                _run_into(closing.runs, oracle, point, replications[:trial])
                if (
                    closing.failures < len(closing.runs) - len(tested)
                    or oracle.remaining < _TRIAL_RUNS
                ):
                    break
            _run_into(closing.runs, oracle, point, replications[trial:][: oracle.remaining])
            paired = replications[: min(plan.paired, oracle.remaining)]
            _run_into(closing.baseline, oracle, oracle.space.start, paired)
            while more := min(closing.wanted() - len(closing.runs), oracle.remaining):
                _run_into(closing.runs, oracle, point, oracle.fresh(more))
        return closing

    @classmethod
    def in_hand(cls, oracle: Oracle, point: Floats, alpha: float) -> "Closing":
        """With no new run: from those at the answer, or else nearest to it, one a replication."""
        runs = [run for run in oracle.gate.runs if not run.failure]
        distances = np.linalg.norm(oracle.space.encode_all([run.x for run in runs]) - point, axis=1)
        nearest: dict[int, Run] = {}
        for index in np.argsort(distances, kind="stable"):
            if len(nearest) < _LEAST_IN_HAND or distances[index] < 1e-12:
                nearest.setdefault(runs[index].seed, runs[index])
        return cls(oracle, point, alpha, list(nearest.values()))

    def wanted(self) -> int:
        """The runs that the objective's interval needs, given what these show of its skewness."""
        if self.exact or not len(self.measures):
            return len(self.runs)
        if seen := runs_to_see(self.oracle.goal):
            return max(len(self.runs), int(self.enough), seen)
        objectives = self.oracle.goal.pseudo_values(self.measures)[:, 0]
        return max(len(self.runs), int(self.enough), min(values_needed(objectives), _MOST_RUNS))

    @property
    def exact(self) -> bool:
        return not self.oracle.gate.draws_random_numbers

    @property
    def x(self) -> Point:
        return self.oracle.space.decode(self.point)

    @property
    def failures(self) -> int:
        return sum(run.failure is not None for run in self.runs)

    @property
    def working(self) -> list[Run]:
        """The runs that did not fail. The study warns if any did."""
        return [run for run in self.runs if not run.failure]

    @property
    def measures(self) -> Floats:
        return self.oracle.measures_of(self.working)

    def objective(self) -> Estimate:
        goal = self.oracle.goal
        if isinstance(goal.objective, Linear) and goal.objective.quantiles and not self.exact:
            return objective_estimate(goal.objective, self.working, self.alpha)
        values = goal.objective.sign * goal.pseudo_values(self.measures)[:, 0]
        if (known := goal.known_objective(self.x)) is not None and len(values):
            values = np.full(len(values), goal.objective.sign * known)
        estimate = Estimate.of(values, self.alpha, self._is_objective_exact)
        if (
            len(values) > 1
            and estimate.low < estimate.high
            and (harm := self._harm_nearby()) > _MARKED * values.std()
        ):
            sign = goal.objective.sign
            end = sign * upper_bound(sign * values, self.alpha / 2, harm)
            estimate = attrs.evolve(
                estimate, low=min(estimate.low, end), high=max(estimate.high, end)
            )
        rough = estimate.low < estimate.high and len(values) < self.enough
        return attrs.evolve(estimate, quality="rough") if rough else estimate

    @property
    def has_met_harm(self) -> bool:
        """Whether the study met a rare cost nearby that is marked beside these runs' spread."""
        return bool(self._harm_nearby() > _MARKED * self.measures[:, 0].std())

    def _harm_nearby(self) -> float:
        """The size of any rare cost that the study met near the answer. These runs may miss it."""
        archive = Archive(self.oracle)
        archive.catch_up()
        # Ranks make the decisions' distances comparable, whatever their scales.
        distances = np.abs(archive.points[~archive.failed] - self.point)
        ranks = distances.argsort(0, kind="stable").argsort(0)
        order = np.argsort(ranks.max(1, initial=0), kind="stable")
        values = self.oracle.goal.outputs(archive.measures[~archive.failed])[order, 0]
        values = values[: int(_NEAR_SHARE * len(values))]
        if len(values) < len(self.runs) or self.oracle.goal.term_count > 1:
            return 0.0
        is_rare = (values > np.median(values) + (size := jump(values)) / 2).mean() < _RARE_SHARE
        return size if is_rare and values.mean() > np.median(values) else 0.0

    @property
    def _is_objective_exact(self) -> bool:
        return self.exact or self.oracle.goal.known_objective(self.x) is not None

    def gain(self) -> Estimate | None:
        new = [run for run in self.runs if run.purpose == Purpose.ESTIMATE.name.lower()]
        if quantiles_of(self.oracle.goal):
            return None  # A few paired runs say nothing of a tail.
        pairs = [self.baseline, new[: len(self.baseline)]]
        if len(self.baseline) < 2 or any(run.failure for runs in pairs for run in runs):
            return None
        before, after = (self.oracle.goal.pseudo_values(self.oracle.measures_of(r)) for r in pairs)
        is_fixed = self._is_objective_exact or not (
            np.ptp(before[:, 0]) or np.ptp(self.measures[:, 0])
        )
        return difference(before[:, 0], after[:, 0], self.alpha, is_fixed)


def _run_into(runs: list[Run], oracle: Oracle, point: Floats, replications: Ints) -> None:
    first = oracle.used
    try:
        runs += oracle.simulate(np.tile(point, (len(replications), 1)), replications)
    except (KeyboardInterrupt, TimeUp):
        runs += [run for run in oracle.gate.runs[first:] if not run.failure]
        raise
