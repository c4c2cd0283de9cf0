"""What solvers and certificates see of a model: coded points in, numbers out."""

import sys
from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np

from simopt_rsm.arrays import Floats, Ints
from simopt_rsm.oracle.controls import Controls
from simopt_rsm.oracle.gate import BudgetSpent, Gate
from simopt_rsm.oracle.mishaps import Mishaps
from simopt_rsm.oracle.seeds import Purpose, design_generator
from simopt_rsm.problem.goal import Goal
from simopt_rsm.problem.points import Point
from simopt_rsm.problem.space import Space
from simopt_rsm.simulation.runs import Run

# A stand-in's replication follows from the failed one, so a block that fails whole stays paired.
_MOST_STAND_INS, _STAND_IN_OFFSET = 3, 2**26


def read(goal: Goal, runs: Sequence[Run]) -> Floats:
    """The goal's raw measures by run, with NaN for a failure."""
    failed = [np.nan] * len(goal.measures)
    rows = [failed if run.failure else goal.measure(run.x, run.responses) for run in runs]
    return np.array(rows, float).reshape(len(runs), len(failed))


@attrs.frozen(eq=False)
class Oracle:
    """Simulates coded points for one purpose.

    Points on one replication share their random numbers, and points on distinct ones are
    independent. Each point is first confined to the space, so confine a design yourself before
    you fit to it. A run that failed under `on_error="avoid"` gives a row of NaN, unless it is one
    of the `mishaps`, for which a run on another replication stands in. A batch larger than
    `remaining` raises `BudgetSpent`.

    A search that stops once it is good enough has a `tolerance`, which gives the gain that counts
    as none at a value of the objective. Its budget is only a cap, and no guide to plan by.
    """

    gate: Gate
    space: Space
    goal: Goal
    purpose: Purpose
    rng: np.random.Generator = attrs.field()
    ceiling: int = sys.maxsize
    mishaps: Mishaps = attrs.field(factory=Mishaps)
    tolerance: Callable[[float], float] | None = None
    is_raw: bool = False

    @rng.default
    def _design_generator(self) -> np.random.Generator:
        return design_generator(self.gate.seed, self.purpose)

    @property
    def remaining(self) -> int:
        return max(0, min(self.gate.remaining, self.ceiling - self.used))

    @property
    def used(self) -> int:
        return len(self.gate.runs)

    def fresh(self, count: int) -> Ints:
        """Replications that no run has used."""
        return self.gate.fresh(self.purpose, count)

    def run(self, points: Floats, replications: Ints, also: Sequence[str] = ()) -> Floats:
        """A row a point: the objective to minimize, each limit's excess, the responses `also`."""
        runs = self.simulate(points, replications, also)
        extra = [[np.nan if run.failure else run.responses[name] for name in also] for run in runs]
        outputs = self.goal.outputs(self.measures_of(runs))
        return np.hstack([outputs, np.reshape(extra, (len(runs), len(also)))])

    def sample(self, points: Floats, replications: Ints) -> Floats:
        """Every point on every replication: outputs indexed by point, replication and output."""
        return self.goal.pseudo_values(self.sample_measures(points, replications))

    def measure(self, points: Floats, replications: Ints) -> Floats:
        """Like `run`, but it gives the goal's measures, to which surfaces can be fitted."""
        return self.measures_of(self.simulate(points, replications))

    def sample_measures(self, points: Floats, replications: Ints) -> Floats:
        """Like `sample`, but it gives the goal's measures."""
        points = np.atleast_2d(points)
        measures = self.measure(
            np.repeat(points, len(replications), axis=0), np.tile(replications, len(points))
        )
        return measures.reshape(len(points), len(replications), len(self.goal.measures))

    def measures_of(self, runs: Sequence[Run]) -> Floats:
        """The one place where searches and verdicts read a run's values."""
        return self.controls.adjusted(runs) if self.controls else read(self.goal, runs)

    @property
    def controls(self) -> Controls | None:
        """The goal's control variates, which all of a study's oracles share."""
        gate, key = self.gate, id(self.goal)
        if self.is_raw or not gate.control_variates or self.purpose == Purpose.CHECK:
            return None
        if key not in gate.controls:
            gate.controls[key] = Controls(partial(read, self.goal))
        return gate.controls[key]

    def raw(self) -> "Oracle":
        """This oracle without control variates, for a look at whether runs agree exactly."""
        return attrs.evolve(self, is_raw=True)

    def capped(self, runs: int) -> "Oracle":
        """This oracle, with only `runs` more runs to give."""
        return attrs.evolve(self, ceiling=min(self.ceiling, self.used + runs))

    def reals_at(self, point: Floats) -> "Oracle":
        """The oracle of the real decisions around `point`, with the integers held there."""
        return attrs.evolve(self, space=self.space.reals_at(point))

    def numbers_at(self, point: Floats) -> "Oracle":
        """The same for all numbers, with the choices held."""
        return attrs.evolve(self, space=self.space.numbers_at(point))

    def simulate(self, points: Floats, replications: Ints, also: Sequence[str] = ()) -> list[Run]:
        allowed = self.space.confine(np.atleast_2d(points))
        if len(allowed) != len(replications) or not np.isfinite(allowed).all():
            raise ValueError("a batch needs finite points, and one replication for each")
        return self.simulate_at([self.space.decode(each) for each in allowed], replications, also)

    def simulate_at(
        self, xs: Sequence[Point], replications: Ints, also: Sequence[str] = ()
    ) -> list[Run]:
        """Like `simulate`, for allowed points in the user's units."""
        if len(xs) > self.remaining:
            raise BudgetSpent
        needed = (*self.goal.responses, *also)
        runs = self.gate.run(self.purpose, xs, replications, needed)
        failed = [
            i
            for i, run in enumerate(runs)
            if run.failure and self.mishaps.may_excuse(self.gate.runs)
        ]
        tried = {index: [runs[index]] for index in failed}
        for turn in range(1, _MOST_STAND_INS + 1):
            if not failed or len(failed) > self.gate.remaining:
                break
            others = np.asarray(replications)[failed] + turn * _STAND_IN_OFFSET
            stand_ins = self.gate.run(self.purpose, [xs[index] for index in failed], others, needed)
            for index, run in zip(failed, stand_ins, strict=True):
                if run.failure:
                    tried[index].append(run)
                else:
                    runs[index] = run
                    self.mishaps.excuse(tried.pop(index))
            failed = list(tried) if self.mishaps.excused else []
        return runs
