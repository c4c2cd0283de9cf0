"""QNSTOP, the quasi-Newton method for stochastic optimization (Amos et al. 2014)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, Self

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.problem.decisions import accept_point
from simopt_rsm.problem.goal import Goal
from simopt_rsm.problem.space import Space
from simopt_rsm.solvers.base import Iterate, Solver
from simopt_rsm.solvers.qnstop_steps import latin_hypercube
from simopt_rsm.solvers.qnstop_track import Track
from simopt_rsm.validation import (
    FINITE,
    FLAG,
    NON_NEGATIVE,
    POSITIVE,
    Rule,
    between,
    one_of,
    whole,
)

# The choice between the starts gets this share of the runs, up to so many a start.
_CHOICE_SHARE = 0.1
_MOST_CHOICE_RUNS = 30

_STARTS = Rule(
    "a whole number of at least 1, or a list of points as dicts by decision name",
    lambda v: (
        whole(1).holds(v)
        or (isinstance(v, tuple) and len(v) > 0 and all(isinstance(x, Mapping) for x in v))
    ),
)
_ECCENTRICITY = Rule("a number from 1 to 1e6", lambda v: FINITE.holds(v) and 1 <= v <= 1e6)
_SHARE = Rule("a number of at least 0 and below 1", lambda v: FINITE.holds(v) and 0 <= v < 1)


def _own_copy(starts: int | Sequence[Mapping[str, float]]) -> int | Sequence[Mapping[str, float]]:
    if not isinstance(starts, list | tuple):
        return starts
    return tuple(dict(x) if isinstance(x, Mapping) else x for x in starts)


@attrs.frozen(kw_only=True)
class Qnstop(Solver):
    """Quasi-Newton steps on gradients regressed from random sites in an ellipsoid.

    Attributes:
        mode: "deterministic" suits a model without noise, however rough.
        starts: how many (the study's own and a Latin hypercube), or the points themselves.
        sites: N, the runs of one gradient. By default about three a decision.
        mirror: pair the sites across the centre, if there are at least three a decision.
        radius: tau_0, as a share of the diagonal of the decisions' scales.
        eccentricity: gamma, the bound on the ellipsoid's eigenvalues and on their inverses.
        first_hessian: H_0 as a multiple of the identity. By default the first gradient sets it.
        gain: zeta. The deterministic radius has halved after this many steps. 0 keeps it.
        decay: b. The stochastic radius falls as (k + 1)**-b.
        damping: d in the stochastic multiplier d (c + k + 1). By default the gradients set it.
        offset: c in that multiplier.
        secant: eta gamma / d, which bounds each stochastic update of the Hessian.
        adaptive: lengthen steps that keep falling short, let d follow the recent gradients, and
            count in k only the steps that went far enough.
    """

    mode: Literal["stochastic", "deterministic"] = attrs.field(
        default="stochastic", validator=one_of("stochastic", "deterministic")
    )
    starts: int | Sequence[Mapping[str, float]] = attrs.field(
        default=1, converter=_own_copy, validator=_STARTS, hash=False
    )
    sites: int | None = attrs.field(default=None, validator=whole(2).or_none())
    mirror: bool = attrs.field(default=True, validator=FLAG)
    radius: float = attrs.field(default=0.1, validator=POSITIVE)
    eccentricity: float = attrs.field(default=2.0, validator=_ECCENTRICITY)
    first_hessian: float | None = attrs.field(default=None, validator=NON_NEGATIVE.or_none())
    gain: float = attrs.field(default=10.0, validator=NON_NEGATIVE)
    decay: float = attrs.field(default=0.25, validator=between(0, 0.5))
    damping: float | None = attrs.field(default=None, validator=POSITIVE.or_none())
    offset: float = attrs.field(default=1.0, validator=NON_NEGATIVE)
    secant: float = attrs.field(default=0.5, validator=_SHARE)
    adaptive: bool = attrs.field(default=True, validator=FLAG)

    @classmethod
    def published(cls, **changes: Any) -> Self:
        """The paper's gamma, H_0 and independent sites, with the multipliers of its theory."""
        settings: dict[str, Any] = {
            "eccentricity": 20.0,
            "first_hessian": 1.0,
            "offset": 10.0,
            "mirror": False,
            "adaptive": False,
        }
        return cls(**settings | changes)

    def admit(self, space: Space, goal: Goal) -> None:
        super().admit(space, goal)
        whole(space.size + 1).or_none().check(
            f"With {space.size} decisions, Qnstop's sites", self.sites
        )
        self._given_starts(space)

    def least_runs(self, space: Space) -> int:
        """For each start, the smallest design with its centre, and a run where it leads."""
        count = len(self.starts) if isinstance(self.starts, Sequence) else int(self.starts)
        return count * (space.size + 3)

    def search(self, oracle: Oracle) -> Iterator[Iterate]:
        """All starts step together, in one batch on one replication, until the budget ends."""
        space = oracle.space
        if isinstance(self.starts, Sequence):
            starts = self._given_starts(space)
        else:
            starts = latin_hypercube(space, int(self.starts), oracle.rng)
        tracks = [Track(self, space, start) for start in starts]
        replication = oracle.fresh(1)
        while (count := self._affordable_sites(oracle, len(tracks))) > space.size:
            designs = [track.design(count, oracle.rng) for track in tracks]
            batch = np.vstack(designs)
            responses = oracle.run(batch, np.repeat(replication, len(batch)))[:, 0]
            for track, design, each in zip(
                tracks, designs, responses.reshape(len(tracks), -1), strict=True
            ):
                track.advance(design, each)
            yield from _leader(tracks)
            # The deterministic mode compares values across steps, so it keeps one sample path.
            if self.mode == "stochastic":
                replication = oracle.fresh(1)
        yield from _choose(oracle, tracks)
        raise BudgetSpent

    def _site_count(self, space: Space) -> int:
        return self.sites or 2 * (math.ceil(1.5 * space.size) + 1)

    def _affordable_sites(self, oracle: Oracle, tracks: int) -> int:
        """N, or fewer in the last design, with runs kept back for the choice."""
        share = int(_CHOICE_SHARE * oracle.used / tracks)
        kept = 1 if tracks == 1 else min(max(share, 1), _MOST_CHOICE_RUNS)
        return min(self._site_count(oracle.space), oracle.remaining // tracks - kept - 1)

    def _given_starts(self, space: Space) -> Floats:
        """The listed starts. A decision that one leaves out begins where the study does."""
        listed = self.starts if isinstance(self.starts, Sequence) else ()
        points = [
            space.encode(accept_point(space.decisions, {**space.origin, **x})) for x in listed
        ]
        return space.confine(np.reshape(points, (len(listed), space.size)))


def _leader(tracks: Sequence[Track]) -> Iterator[Iterate]:
    """The best of the starts' answers by their own runs, unless all have failed."""
    answers = [track.answers[-1] for track in tracks if track.answers]
    if answers:
        yield min(answers, key=lambda answer: answer.objective)


def _choose(oracle: Oracle, tracks: Sequence[Track]) -> Iterator[Iterate]:
    """The best of the starts' answers on fresh, common replications."""
    count = min(oracle.remaining // len(tracks), _MOST_CHOICE_RUNS)
    if not count:
        return
    points = np.array([track.candidate for track in tracks])
    means = oracle.sample(points, oracle.fresh(count))[:, :, 0].mean(axis=1)
    works = np.isfinite(means)
    if works.any():
        best = np.where(works, means, np.inf).argmin()
        yield Iterate(points[best], float(means[best]))
        return
    for track, point in zip(tracks, points, strict=True):
        track.forget(point)
    yield from _leader(tracks)
