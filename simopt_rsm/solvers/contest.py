"""Several searches side by side, with runs for those that can still win."""

import math
from collections.abc import Generator, Iterator, Sequence

import attrs
import numpy as np

from simopt_rsm.arrays import Bools, Floats
from simopt_rsm.evidence.race import Race
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.solvers.base import Iterate

# By round: the blocks of runs that each search has had, and the replications that compare them.
_BLOCKS, _REPLICATIONS = (6, 12, 24, 48, 96), (0, 6, 8, 12, 20)
# A search leaves when it trails at this level, and by all that it may yet gain. It misses a limit
# from so many standard errors on.
_ALPHA, _MISSING = 0.06, 3.0
# Under limits, an answer's cost moves with the error in their levels, which no pairing cancels.
_LEVEL_DOUBT = 0.06


@attrs.define(eq=False)
class Contender:
    """A search that can be paused. It is `tuned` once it has had a fair number of runs."""

    steps: Iterator[Iterate]
    best: Iterate
    runs: int = 0
    tuned: bool = False

    def advance_to(self, runs: int, oracle: Oracle) -> None:
        while self.runs < runs:
            began = oracle.used
            if (step := next(self.steps, None)) is None:
                return
            self.best, self.runs = step, self.runs + max(1, oracle.used - began)


def contest(
    oracle: Oracle, field: Sequence[Contender], block: int, most: int
) -> Generator[Contender, None, Contender]:
    """The leader after each round, and at last the winner. A round begins within `most` runs."""
    alive, end = list(field), oracle.used + most
    for turn, (blocks, replications) in enumerate(zip(_BLOCKS, _REPLICATIONS, strict=True)):
        earlier = [each.best.point for each in alive]
        for each in alive:
            each.advance_to(blocks * block, oracle)
            each.tuned |= turn > 0
        if replications and len(alive) > 1:
            alive, is_open = _compared(oracle, alive, np.array(earlier), replications, turn)
        else:
            alive.sort(key=lambda each: (not each.best.feasible, _or_inf(each.best.objective)))
            is_open = not replications
        yield alive[0]
        if not is_open or (turn and oracle.used >= end):
            break
    return alive[0]


def _compared(
    oracle: Oracle, field: list[Contender], earlier: Floats, replications: int, turn: int
) -> tuple[list[Contender], bool]:
    """Those that stay, the leader first, and whether the choice among them still matters."""
    points = np.vstack([[each.best.point for each in field], earlier])
    distinct, index = np.unique(oracle.space.confine(points), axis=0, return_inverse=True)
    if len(distinct) * replications > oracle.remaining:
        raise BudgetSpent
    race = Race(oracle, list(map(oracle.space.decode, distinct)))
    race.run(dict.fromkeys(race.entrants, np.arange(replications)), paired=False)
    entrants = [race.entrants[each] for each in index.ravel()]
    failed = np.full((replications, 1 + len(oracle.goal.limits)), np.nan)
    now, before = np.split(
        np.array([failed if e.failure else race.score.outputs(e.rows) for e in entrants]), 2
    )
    works: Bools = np.asarray(np.isfinite(now).all((1, 2)))
    if not works.any():
        return field, True
    now = np.where(works[:, None, None], now, 0.0)
    means, errors = now.mean(1), now.std(1, ddof=1) / math.sqrt(replications)
    feasible = works & (means - _MISSING * errors <= 1e-12)[:, 1:].all(1)
    feasible &= [each.best.feasible for each in field]
    for each, mean, meets in zip(field, means[:, 0], feasible, strict=True):
        objective = mean if math.isnan(each.best.objective) else each.best.objective
        each.best = attrs.evolve(each.best, objective=float(objective), feasible=bool(meets))
    misses = (means[:, 1:].clip(0) / (np.abs(means[:, 1:]).max(0) + 1e-300)).sum(1)
    order = np.lexsort([means[:, 0], misses * ~feasible, ~feasible, ~works])
    race.leader = entrants[order[0]]
    leads = np.array(
        [race.compare(e, lambda size: _ALPHA, 0.0).at_most for e in entrants[: len(field)]]
    )
    # A search may gain again what it has just gained.
    leads += np.abs(np.nan_to_num((before - now)[:, :, 0].mean(1)))
    leads += 2 * np.nan_to_num([each.best.regret for each in field], posinf=0.0)
    leads += _LEVEL_DOUBT / turn * abs(means[order[0], 0]) * bool(oracle.goal.limits)
    # One that meets no limits yet has a round more to find settings that do.
    stays = works & (leads >= 0) & (feasible | (turn < 3)) | (works & ~feasible[order[0]])
    rivals = [i for i in order[1:] if stays[i]]
    negligible = oracle.tolerance(means[order[0], 0]) if oracle.tolerance else 0.0
    is_open = any(leads[i] > negligible / 2 or not feasible[order[0]] for i in rivals)
    return [field[i] for i in (order[0], *rivals)], is_open


def _or_inf(value: float) -> float:
    return math.inf if math.isnan(value) else value
