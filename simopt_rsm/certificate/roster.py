"""The claim that a roster can't be cut, whose runs don't grow with the square of its decisions.

Some of the plan's replications are run again with many decisions cut at once. That gives each
limit a plane in its logarithm. An integer program then finds the cheapest plan that no plane
rules out, with each limit loosened by its error. A false certificate needs one particular plan to
be ruled out wrongly, by any one of its limits, so only the limits share alpha.
"""

from functools import partial

import numpy as np
import scipy

from simopt_rsm.arrays import Floats
from simopt_rsm.certificate import reasons
from simopt_rsm.certificate.claim import Attempt, Finding
from simopt_rsm.certificate.rivals import Rivals
from simopt_rsm.certificate.surroundings import Surroundings, look_around
from simopt_rsm.evidence.limit_check import LimitCheck
from simopt_rsm.evidence.race import Entrant
from simopt_rsm.oracle.archive import Archive
from simopt_rsm.problem.linear_program import cheapest_move
from simopt_rsm.problem.roster import fitted_costs, formula_costs, in_whole_steps
from simopt_rsm.surface.region import Region
from simopt_rsm.surface.sparse_slopes import Slopes, ratios

_MOST_RISES, _USUAL_CUT = 2, 0.02
# A run cuts this share of the decisions at first, and then enough to cut about one for each limit.
_FIRST_DENSITY, _DENSITIES = 0.25, (0.05, 0.5)
# A plane bends. A limit with room to spare is loosened by this share of it.
_BEND = 0.15
_SOLVES, _SHARES = 3, (0.1, 0.5)
# Each deep cut gets one run for so many of the plan's.
_RUNS_PER_DEEP_CUT = 10


class Roster:
    """Runs with some decisions cut, each on one of the plan's own replications."""

    neighbourhood = "any cuts, with any rises of up to two steps, on a fitted plane for each limit"

    def __init__(self, attempt: Attempt, rivals: Rivals, axes: Floats | None) -> None:
        self.attempt, self.rivals, self.race = attempt, rivals, attempt.race
        self.oracle = oracle = attempt.oracle.numbers_at(attempt.point)
        self.space, self.point = oracle.space, oracle.space.encode(attempt.x)
        usual = _USUAL_CUT * self.space.scales_at(self.point)
        lengths = usual if axes is None else np.linalg.norm(axes, axis=1) * 1.001
        self._lengths = in_whole_steps(lengths, self.space.polytope.steps)
        self._boundary = attempt.boundary(1.0, 2 * max(attempt.floor, 3 * self.space.size), 0.5)
        self._cuts: list[Entrant] = []
        self._deep: list[Entrant] = []
        self._density, self._share = _FIRST_DENSITY, _SHARES[1]
        self._finding = Finding("open", bound=np.inf)

    @classmethod
    def of(cls, attempt: Attempt, rivals: Rivals, axes: Floats | None) -> "Roster | None":
        """None means that the cost is not linear, so that this claim can't be made."""
        roster = cls(attempt, rivals, axes)
        roster._cut(min(2 * roster.space.size, attempt.oracle.remaining // 2))
        return None if roster._costs() is None else roster

    def look_around(self) -> Surroundings:
        region = Region.box(self.point, self._lengths)
        return look_around(Archive(self.oracle), region, self.attempt.negligible[0], None)

    def finding(self) -> Finding:
        return self._finding

    def advance(self) -> None:
        race, room = self.race, self.attempt.negligible[0]
        total = self._boundary.after(race.leader.size + len(self._cuts))
        self._cut(max(self._boundary.first // 2, int(self._share * total)))
        race.grow({race.leader: total - len(self._cuts)})
        total = race.leader.size + len(self._cuts)
        alpha = self._boundary.level(total) or self.attempt.level
        if race.leader.failure or (costs := self._costs()) is None:
            return
        gap, move = self._most_gain(costs, alpha)
        if gap <= room and total >= self._boundary.first:
            self._finding = Finding("holds", bound=gap)
            return
        if is_dear := bool(-costs @ move > room):
            self.rivals.enter([self.space.decode(self.space.confine(self.point + move))])
        objective = float(self.attempt.outputs[:, 0].mean())
        reason = partial(reasons.loose_gap, gap, room, objective)
        runs = total * (max(2.0, min(gap / room, 8) ** 2) - 1) if room else np.inf
        self._finding = Finding("open", reason, gap, runs, give_up=is_dear)

    def _cut(self, count: int) -> None:
        space, first = self.space, len(self._cuts)
        # A decision that can't be cut is raised, since that may make room for other cuts.
        ways = np.where(self.point - self._lengths < space.lower - 1e-12, 1.0, -1.0) * self._lengths
        chosen = self.oracle.rng.random((max(0, count - first), space.size)) < self._density
        points = space.confine(self.point + ways * chosen) if len(chosen) else ()
        new = [self.race.enter(space.decode(point)) for point in points]
        self.race.run({each: np.array([n]) for n, each in enumerate(new, first)})
        self._cuts += [each for each in new if each.size or each.failure]

    def _pairs(self) -> tuple[Floats, Floats, Floats]:
        """The moves of the cuts that worked, their measures, and the plan's on the same numbers."""
        cuts, leader = [each for each in self._cuts if each.size], self.race.leader
        order = leader.replications.argsort()
        places = order[
            np.searchsorted(leader.replications[order], [e.replications[0] for e in cuts])
        ]
        moves = self.space.encode_all([each.x for each in cuts]) - self.point
        return (
            moves,
            np.vstack([leader.rows[:0], *(each.rows for each in cuts)]),
            leader.rows[places],
        )

    def _costs(self) -> Floats | None:
        if (costs := formula_costs(self.space, self.oracle.goal)) is not None:
            return costs
        own = self.race.leader.rows[:, 0]
        if np.ptp(own) > 1e-12 * abs(own[0]) or not any(each.size for each in self._cuts):
            return None
        moves, measures, _ = self._pairs()
        costs, is_exact = fitted_costs(moves, measures[:, 0] - own[0])
        return costs if is_exact else None

    def _most_gain(self, costs: Floats, alpha: float) -> tuple[float, Floats]:
        """A bound on the gain, and the best move that most likely meets every limit."""
        if 2 * sum(each.size for each in self._cuts) <= len(self._cuts):
            return np.inf, np.zeros(len(costs))
        (moves, measures, partners), own = self._pairs(), self.race.leader.rows
        every = ratios(np.vstack([own, measures, partners])[:, 1:])
        heights, cut, uncut = np.split(every, [len(own), len(own) + len(moves)])
        units = self.space.units(self.point)
        fit = Slopes.fit(moves * units, cut, uncut, np.ones(len(moves)))
        slopes = fit.values * units
        effects = np.abs(slopes) * self._lengths
        breadth = np.median(effects.sum(1) / effects.max(1).clip(1e-300))
        self._density = float(np.clip(0.8 / max(breadth, 1.0), *_DENSITIES))
        room, doubt = -np.log(heights.mean(0)), heights.var(0) / heights.mean(0) ** 2 / len(own)
        quantile = -scipy.special.ndtri(alpha / len(room))
        singles = [fit.variances(move * units) for move in np.diag(self._lengths)]
        variances, gain = np.max(singles, axis=0), 0.0
        # The share of all runs that the cuts should have, for the least error in the planes.
        odds = np.sqrt(np.median(variances * len(moves) / (doubt * len(own) + 1e-300)))
        self._share = float(np.clip(odds / (1 + odds), *_SHARES))
        safe = room - quantile * np.sqrt(doubt + variances)
        for _ in range(_SOLVES):
            loose = (room + _BEND * room.clip(0) + quantile * np.sqrt(doubt + variances)).clip(0)
            move, bound = self._cheapest(costs, self._borne_out(slopes, loose, costs, alpha), loose)
            gain, widened = -bound, np.maximum(variances, fit.variances(move * units))
            is_steady = (doubt + widened <= 1.2 * (doubt + variances)).all()
            if is_steady or gain > self.attempt.negligible[0]:
                break
            variances = widened
        near = self._cheapest(costs, slopes, safe.clip(0), _MOST_RISES)[0]
        return max(0.0, gain), near

    def _borne_out(self, slopes: Floats, room: Floats, costs: Floats, alpha: float) -> Floats:
        """The planes, each flattened to allow the deepest cut that is not shown to miss its limit.

        A response may rise by one step and then stay level. So all decisions are cut together, by
        2, 4, 8 and more of their steps, until every limit has been missed.
        """
        race, space, limits = self.race, self.space, self.oracle.goal.limits
        way, factors = -np.sign(costs) * self._lengths, np.ones(len(limits))
        unmissed = np.flatnonzero(slopes @ way > 0)
        for turn in range(30):
            point = space.confine(self.point + 2 ** (turn + 1) * way)
            if turn == len(self._deep):
                if self._deep and space.decode(point) == self._deep[-1].x:
                    break
                self._deep.append(race.enter(space.decode(point)))
            deep = self._deep[turn]
            race.grow({deep: max(race.first_look, race.leader.size // _RUNS_PER_DEEP_CUT)})
            checks = {j: LimitCheck(limits[j], deep.rows[:, 1 + j]) for j in unmissed}
            unmissed = np.array([j for j, c in checks.items() if not c.is_violated(alpha)], int)
            if deep.failure or not len(unmissed):
                break
            rises = slopes[unmissed] @ (
                space.confine(self.point + (2 ** (turn + 2) - 1) * way) - self.point
            )
            factors[unmissed] = (room[unmissed] / rises.clip(1e-300)).clip(0, 1)
        return np.asarray(factors[:, None] * slopes)

    def _cheapest(
        self, costs: Floats, slopes: Floats, room: Floats, most_cuts: float = 1e6
    ) -> tuple[Floats, float]:
        polytope, point = self.space.polytope, self.point
        way = np.array([[-most_cuts], [_MOST_RISES]])
        reach = np.where(costs >= 0, way, -way[::-1])
        box = np.array([polytope.lower - point, polytope.upper - point]).clip(
            *reach * self._lengths
        )
        rows = np.vstack([slopes, polytope.rows])
        room = np.append(room, (polytope.room - polytope.rows @ point).clip(0))
        return cheapest_move(costs, rows, room, np.full(len(room), np.inf), box, polytope.steps)
