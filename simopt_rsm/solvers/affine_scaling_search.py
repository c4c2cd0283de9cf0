"""The state of one affine-scaling search: steps 0 to 5 of Angün (2004), section 3.4."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from simopt_rsm.arrays import Floats, Ints
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.solvers.affine_scaling_area import (
    Planes,
    Site,
    area_around,
    area_from,
    corners,
    median_exceeds,
)
from simopt_rsm.solvers.base import Iterate
from simopt_rsm.solvers.foothold import footholds
from simopt_rsm.surface.interior import affine_direction, longest_step, restoring_step

if TYPE_CHECKING:
    from simopt_rsm.solvers.affine_scaling import AffineScaling

_LEAST_WIDTH = 1e-5
_GREATEST_REACH = 1e6


class AffineSearch:
    """`best` is the iterate d_m. `seeds` has a row for each design point, and `best` the first."""

    best: Site
    planes: Planes
    seeds: Ints

    def __init__(self, options: "AffineScaling", oracle: Oracle) -> None:
        self.options, self.oracle, self.space = options, oracle, oracle.space
        self.width, self.count = options.width, options.replications
        self.points = len(corners(self.space.size)) + options.refine
        self.reach = 1.0
        self.heading: Floats = np.zeros(self.space.size)
        self.used = 0
        self.sizes: Floats | None = None
        self.starts = footholds(oracle)
        self.path: list[Site] = []
        self.vouched: Site | None = None

    def iterates(self) -> Iterator[Iterate]:
        self._begin()
        yield self._answer()
        failures = 0
        while self.space.size and self.width > _LEAST_WIDTH * self.options.width:
            origin = self.best
            for _ in self._search_line():
                yield self._answer()
            self.heading = self.best.point - origin.point
            moved = self.best is not origin
            failures = 0 if moved else failures + 1
            if self.options.refine:
                stalled = self._refine(origin)
            elif failures == 2 and self._is_inside(self.best):
                return
            else:
                stalled = not moved
            if not self._survey(renew=stalled):
                return
            yield self._answer()

    def _answer(self) -> Iterate:
        site = self.best
        if (site.slacks < 0).any() and self.vouched:
            site = self.vouched
        return Iterate(site.point, site.objective, bool((site.slacks >= 0).all()))

    def _begin(self) -> None:
        """Step 0: a design around the start, whose best point is the first iterate."""
        sites: list[Site] = []
        while all(site.failed for site in sites):
            start = next(self.starts)
            points = area_around(self.space, start, self.width)
            self._draw_seeds()
            sites = self._run(
                np.vstack([start, points]) if self.options.refine else points, self.seeds
            )
        self._fit(sites)
        working = [index for index, site in enumerate(sites) if not site.failed]
        first = min(
            working,
            key=lambda i: (not self._is_inside(sites[i]), self._miss(sites[i]), sites[i].objective),
        )
        self.seeds[[0, first]] = self.seeds[[first, 0]]
        self.best = sites[first]
        self.path = [self.best]

    def _survey(self, renew: bool) -> bool:
        """Step 4: a design at the iterate, on new seeds if `renew`. False ends the search."""
        affordable = self._left() // (self.points + 1)
        if renew and self.options.refine:
            self.count = min(
                self.count,
                max(
                    self.options.replications,
                    self._left() // (self.points + self.options.line_points),
                ),
            )
        if self._left() < (self.points + renew) * self.count:
            if affordable < self.options.replications or self.count > 4 * affordable:
                if self._left() < self.oracle.remaining:
                    return False
                raise BudgetSpent
            renew, self.count = True, affordable
        point = self.best.point
        if self.options.refine:
            points = np.vstack([point, area_around(self.space, point, self.width)])
        else:
            points = area_from(self.space, point, self.width, self.heading)
        if renew:
            self._draw_seeds()
            sites = self._run(points, self.seeds)
        else:
            sites = [self.best, *self._run(points[1:], self.seeds[1:])]
        if sites[0].failed:
            return self._retreat()
        self.best = sites[0]
        self._fit(sites)
        if self.vouched and np.array_equal(self.vouched.point, point):
            self.vouched = None
        if renew and self.options.refine and self._is_inside(self.best):
            self.vouched = self.best
        return True

    def _retreat(self) -> bool:
        point = self.best.point
        self.path = [site for site in self.path if not np.array_equal(site.point, point)]
        self.count, self.vouched = self.options.replications, None
        if not self.path:
            self._begin()
            return True
        self.best = self.path[-1]
        return self._survey(renew=True)

    def _fit(self, sites: list[Site]) -> None:
        """Step 1."""
        self.planes = Planes.fit([site for site in sites if not site.failed])
        if self.sizes is None:
            slopes = np.linalg.norm(self.planes.slopes[1:], axis=1)
            self.sizes = np.where(slopes > 0, slopes, 1.0)

    def _refine(self, origin: Site) -> bool:
        length = float(np.linalg.norm(self.heading))
        if self._is_inside(origin) or self.best is origin:
            self.reach = min(max(2 * length, self.reach / 4), _GREATEST_REACH)
        else:
            self.reach = max(self.reach, 2 * length)
        if length > self.width / 2 or (self._is_inside(self.best) and not self._is_inside(origin)):
            return False
        if self.planes.noise.any():
            self.count *= 2
            self.width *= 0.8
            self.reach = max(self.reach, self.width)
            return True
        self.width = max(self.width / 2, min(self.width, length))
        return False

    def _search_line(self) -> Iterator[None]:
        """Step 3."""
        origin, inside = self.best, self._is_inside(self.best)
        step = self._descent() if inside else self._restoration()
        if np.linalg.norm(step) < 1e-12:
            return
        here, other, share = 0.0, 1.0, 1.0
        bend = np.zeros_like(step)
        for turn in range(self.options.line_points):
            if self._left() < self.count:
                return
            point = self.space.confine(origin.point + share * step + share**2 * bend)
            site = self._run(point[None], self.seeds[:1])[0]
            if self._is_better(site, origin):
                self.best, here, other = site, share, here
                self.path.append(site)
                yield
                if self.options.refine and (turn == 0 or bend.any()):
                    return
            elif (
                inside
                and self.options.refine
                and not bend.any()
                and not site.failed
                and (b := self._bend(origin, site)).any()
            ):
                bend = b / share**2
                if site.objective + self.planes.slopes[0] @ b < origin.objective:
                    continue
                other = share
            else:
                other = share
            share = (here + other) / 2

    def _bend(self, origin: Site, site: Site) -> Floats:
        slopes = self.planes.slopes[1:]
        wanted = 0.5 * self._safe_slacks(origin)
        misses = wanted - self._safe_slacks(site)
        if (self._safe_slacks(site) > self.options.slack_ratio * self._safe_slacks(origin)).all():
            return np.zeros(self.space.size)
        step = restoring_step(
            slopes / self.sizes[:, None], misses / self.sizes, *self._known_walls(site.point)
        )
        return (
            step if np.linalg.norm(step) < np.linalg.norm(site.point - origin.point) else 0 * step
        )

    def _descent(self) -> Floats:
        """Step 2."""
        rows, slacks = self._known_walls(self.best.point)
        rows = np.vstack([self.planes.slopes[1:], rows])
        slacks = np.concatenate([self._safe_slacks(self.best), slacks])
        free = np.eye(self.space.size)[np.isinf(self.space.upper - self.space.lower)]
        direction = affine_direction(
            self.planes.slopes[0],
            np.vstack([rows, free]),
            np.concatenate([slacks, np.full(len(free), max(1.0, self.reach))]),
            self.width,
        )
        length = self.options.step_share * longest_step(direction, rows, slacks)
        return direction * min(length, self.reach)

    def _restoration(self) -> Floats:
        slopes = self.planes.slopes[1:] / self.sizes[:, None]
        misses = -self._safe_slacks(self.best) / self.sizes
        depth = np.maximum(misses, 0) + np.linalg.norm(slopes, axis=1) * self.width / 10
        step = restoring_step(slopes, misses + depth, *self._known_walls(self.best.point))
        return step * min(1.0, self.reach / (float(np.linalg.norm(step)) or 1.0))

    def _is_better(self, site: Site, origin: Site) -> bool:
        if site.failed:
            return False
        if not self._is_inside(self.best):
            return self._is_inside(site) or self._miss(site) < self._miss(self.best)
        options = self.options
        errors = (
            np.minimum(self.planes.errors, self.planes.noise)
            if options.refine
            else self.planes.errors
        )
        old, new = (
            self.oracle.rng.normal(
                np.append(each.objective, self._safe_slacks(each)),
                errors,
                (options.draws, len(errors)),
            ).T
            for each in (self.best, site)
        )
        if options.refine:
            keeps = (
                self._safe_slacks(site) > options.slack_ratio * self._safe_slacks(self.best)
            ).all()
        else:
            keeps = all(
                median_exceeds(
                    after, before, options.slack_ratio, options.slack_alpha / (len(old) - 1)
                )
                for before, after in zip(old[1:], new[1:], strict=True)
            )
        return keeps and median_exceeds(
            old[0] - new[0], abs(old[0]), options.improvement, options.improvement_alpha
        )

    def _safe_slacks(self, site: Site) -> Floats:
        return site.slacks - self.options.margin * self.planes.noise[1:]

    def _is_inside(self, site: Site) -> bool:
        slacks = self._safe_slacks(site)
        return bool(((slacks > 0) | ((slacks == 0) & ~self.planes.slopes[1:].any(axis=1))).all())

    def _miss(self, site: Site) -> float:
        return float(np.linalg.norm(np.maximum(-self._safe_slacks(site), 0) / self.sizes))

    def _known_walls(self, point: Floats) -> tuple[Floats, Floats]:
        rows, room = self.space.polytope.inequalities()
        return rows, room - rows @ point

    def _draw_seeds(self) -> None:
        sets = 1 if self.options.common_design else self.points
        seeds = self.oracle.fresh(sets * self.count).reshape(sets, self.count)
        self.seeds = np.repeat(seeds, self.points // sets, axis=0)

    def _left(self) -> int:
        cap = self.options.max_runs
        return self.oracle.remaining if cap is None else min(self.oracle.remaining, cap - self.used)

    def _run(self, points: Floats, seeds: Ints) -> list[Site]:
        self.used += seeds.size
        measures = self.oracle.measure(np.repeat(points, self.count, axis=0), seeds.ravel())
        outputs = self.oracle.goal.pseudo_values(measures.reshape(len(points), self.count, -1))
        return list(map(Site, points, outputs))
