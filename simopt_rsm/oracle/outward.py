"""Walks away from a point by growing steps, which find what no local surface can see.

A walk goes on until the responses are clearly worse. Its steps grow away from the point and shrink
towards a bound or 0, so that it meets every order of magnitude on either side.
"""

from collections.abc import Generator, Iterator

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.problem.space import Space

# Steps that pass a factor of some thousand million outward, and ten million towards a landmark.
_OUTWARD, _INWARD = 4.0 ** np.arange(17), 0.5 / 8.0 ** np.arange(9)
# Whatever lies beside a plateau begins at its edge, which is found to within 1 part in 32.
_HALVINGS = 5
# Two replications show how much noise common numbers leave. A change counts from so many errors.
_REPLICATIONS, _CLEAR = 2, 3.0


@attrs.frozen(eq=False)
class Survey:
    """`leads` look better than the point, the best first.

    It is `complete` if no walk ran out of runs, and `flat` if no step changed anything.
    """

    leads: Floats
    complete: bool
    flat: bool = False


def survey_runs(size: int) -> int:
    """What walks along so many decisions, and a few more, take where all soon go uphill."""
    return 4 * _REPLICATIONS * (size + 3)


def proportional_step(space: Space, point: Floats, widths: Floats) -> Floats:
    """A step of about `widths` that keeps the decisions' ratios, as a bottleneck needs."""
    sizes = np.where(np.isfinite(space.zero), point - space.zero, widths)
    return np.asarray(sizes / max(float(np.abs(sizes / widths).max()), 1e-300))


def survey(oracle: Oracle, point: Floats, steps: Floats, negligible: float) -> Survey:
    """Walk along each of `steps`, both ways. A gain or a loss below `negligible` counts as none."""
    oracle = oracle.raw()
    walks = [_Walk(oracle.space, point, sign * step) for step in steps for sign in (1, -1)]
    wanted = {walk: there for walk in walks if (there := next(walk.route, None)) is not None}
    nothing = Survey(np.empty((0, len(point))), complete=not wanted)
    if not wanted or oracle.remaining < _REPLICATIONS * (len(wanted) + 1):
        return nothing
    replications = oracle.fresh(_REPLICATIONS)
    [own], gauge = oracle.sample(point, replications), None
    while 0 < _REPLICATIONS * len(wanted) <= oracle.remaining:
        changes = oracle.sample(np.array(list(wanted.values())), replications) - own
        gauge = gauge or _Gauge.of(own, changes, negligible)
        for (walk, there), change in zip(list(wanted.items()), changes.mean(1), strict=True):
            walk.seen.append((there, change))
            try:
                wanted[walk] = walk.route.send(gauge.read(change))
            except StopIteration:
                del wanted[walk]
    if gauge is None:
        return nothing
    leads = sorted(filter(None, map(gauge.lead, walks)), key=lambda lead: lead[0])
    flat = not wanted and all(gauge.is_same(each) for walk in walks for _, each in walk.seen)
    return Survey(np.array([there for _, there in leads]).reshape(-1, len(point)), not wanted, flat)


@attrs.frozen
class _Reading:
    level: bool
    worse: bool


@attrs.frozen(eq=False)
class _Gauge:
    """Reads changes in the outputs from their `own` values, given the `errors` of such changes."""

    own: Floats
    errors: Floats
    negligible: float

    @classmethod
    def of(cls, own: Floats, changes: Floats, negligible: float) -> "_Gauge":
        """The first steps are the shortest, so their noise is that of the point's neighbourhood."""
        halves = np.nan_to_num(changes[:, 0] - changes[:, 1]) / 2
        level = own.mean(0)
        return cls(level, np.sqrt((halves**2).mean(0)) + 1e-12 * np.abs(level), negligible)

    def read(self, change: Floats) -> _Reading:
        margins = _CLEAR * self.errors
        missed = (change[1:] > margins[1:] + (-self.own[1:]).clip(0)).any()
        worse = missed or not change[0] <= self.negligible + margins[0]
        return _Reading(abs(change[0]) <= self.negligible / 2 + margins[0] and not missed, worse)

    def is_same(self, change: Floats) -> bool:
        return bool((np.abs(change) <= 1e-12 * np.abs(self.own)).all())

    def lead(self, walk: "_Walk") -> tuple[float, Floats] | None:
        """A walk's best point, if it stands out. On a long level walk, noise may hide that."""
        room = (-self.own[1:]).clip(0) + self.errors[1:]
        allowed = [(each[0], there) for there, each in walk.seen if (each[1:] <= room).all()]
        best = min(allowed, key=lambda pair: np.nan_to_num(pair[0], nan=np.inf), default=None)
        doubt = 0.0 if len(walk.seen) > _HALVINGS else (_CLEAR - 1) * self.errors[0]
        noticed = self.negligible + doubt + 1e-12 * abs(self.own[0])
        return best if best and -best[0] > noticed else None


class _Walk:
    """`route` yields points, and is sent what each one showed."""

    def __init__(self, space: Space, point: Floats, step: Floats) -> None:
        self.space, self.point, self.step = space, point, step
        self.seen: list[tuple[Floats, Floats]] = []
        self.route = self._route()

    def _route(self) -> Generator[Floats, _Reading, None]:
        last, levels = self.point, 0
        for stride in self._strides():
            there = self.space.confine(self.point + stride * self.step)
            if np.array_equal(there, last) or np.array_equal(there, self.point):
                continue
            reading = yield there
            if levels > 1 and not reading.level:
                yield from self._edge(last, there)
            if reading.worse:
                return
            last, levels = there, levels + 1 if reading.level else 0

    def _edge(self, level: Floats, changed: Floats) -> Generator[Floats, _Reading, None]:
        for _ in range(_HALVINGS):
            middle = self.space.confine((level + changed) / 2)
            if np.array_equal(middle, level) or np.array_equal(middle, changed):
                return
            reading = yield middle
            if not (reading.level or reading.worse):
                return
            level, changed = (middle, changed) if reading.level else (level, middle)

    def _strides(self) -> Iterator[float]:
        """Multiples of the step: ever further out, and ever nearer to each landmark on the way."""
        space, moving = self.space, self.step != 0
        if not moving.any():
            return
        ahead = np.where(self.step > 0, space.upper, space.lower)
        bound, zero = (
            ((end - self.point)[moving] / self.step[moving]) for end in (ahead, space.zero)
        )
        end, start, first = float(bound.min()), 0.0, 1.0
        for landmark in sorted({*zero[(zero > 0) & (zero < end)][:1].tolist(), end}):
            outward = start + first * _OUTWARD
            yield from outward[2 * outward < start + landmark]
            if landmark == np.inf:
                return
            yield from landmark - (landmark - start) * _INWARD
            yield landmark
            start, first = landmark, (landmark - start) * _INWARD[-1]
