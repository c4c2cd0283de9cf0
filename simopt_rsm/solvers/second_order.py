"""The second stage of `TwoStage`: sample a region, fit all runs near it, move and reshape it."""

from collections.abc import Iterator

import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.archive import Archive
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.solvers.base import Iterate
from simopt_rsm.solvers.failure_wall import failure_wall
from simopt_rsm.solvers.lattice_step import lattice_step
from simopt_rsm.solvers.region_control import Control, P
from simopt_rsm.solvers.surface_step import Proposal, StepProblem
from simopt_rsm.surface.local_surface import LocalSurface
from simopt_rsm.surface.region import Region

FIRST_WIDTH = P("W", 0.1)
# Each batch adds this share to the runs near the centre, so fits stay few as runs grow many.
_GROWTH = P("GROW", 0.12)
_CONVERGED_WIDTH = 1e-7
# Steps are rounded, so that the last bits of a fit, which change with units, don't steer the path.
_GRID = 2.0**-12


class SecondOrder:
    """A trust-region search on surfaces that remember every run."""

    def __init__(self, archive: Archive, centre: Floats, caution: float) -> None:
        self.archive, self.oracle, self.space = archive, archive.oracle, archive.oracle.space
        self.caution = caution
        self.region = Region.box(centre, np.clip(FIRST_WIDTH, *self.space.width_range))
        self.surface: LocalSurface | None = None
        self._lone_share = 0.0
        self._resting = 0

    @property
    def settled(self) -> bool:
        """Whether the last few steps all stayed well inside the region."""
        return self._resting >= 4

    def search(self) -> Iterator[Iterate]:
        while self.region.widths.max() > _CONVERGED_WIDTH:
            self._explore()
            self.surface = self.archive.fit(self.region)
            if self.surface is None:
                self._find_footing()
            else:
                yield self._step(self.surface)

    def problem(self, surface: LocalSurface) -> StepProblem:
        self.archive.catch_up()
        wall = failure_wall(surface.region, self.archive.points, self.archive.failed)
        return StepProblem(surface, self.oracle.goal, self.space.polytope, wall, self.caution)

    def _explore(self) -> None:
        block, support = self.space.size + 1, self.surface.support if self.surface else 0
        wanted = max(2 * block, 6, _GROWTH * support, 0.015 * self.oracle.used)
        count = min(int(np.ceil(wanted / block)) * block, self.oracle.remaining)
        if count == 0:
            raise BudgetSpent
        blocked = min(count, max(1, round(count * (1 - self._lone_share) / block)) * block)
        self.archive.explore(self.region, blocked, count - blocked)

    def _step(self, surface: LocalSurface) -> Iterate:
        problem, whole = self.problem(surface), bool(self.space.integer.any())
        relaxed = proposal = problem.solve(problem.retreat)
        if whole:
            failed = self.archive.points[self.archive.failed]
            proposal = lattice_step(problem, relaxed, self.space, failed)
        control = Control(surface, self.oracle.goal, relaxed)
        centre = self._runnable(self._destination(proposal))
        step = self.region.local(centre)
        self._resting = self._resting + 1 if np.abs(step).max() < 0.7 else 0
        self._lone_share = control.lone_share()
        stretch = np.round(control.stretch(diagonal=whole) / _GRID) * _GRID
        self.region = self.region.stretched(stretch, *self.space.width_range).moved(centre)
        objective, feasible = problem.prospect(step)
        return Iterate(centre, objective, feasible, self.region.axes)

    def _destination(self, proposal: Proposal) -> Floats:
        space, region = self.space, self.region
        exact = region.place(proposal.step)
        rounded = region.place(np.round(proposal.step / _GRID) * _GRID)
        # An optimum on a bound belongs exactly there.
        rounded = np.where(exact < space.lower + _GRID * region.widths, space.lower, rounded)
        rounded = np.where(exact > space.upper - _GRID * region.widths, space.upper, rounded)
        return space.confine(rounded)

    def _runnable(self, point: Floats) -> Floats:
        """`point`, or one back towards the centre if runs fail there. Once a run has failed, no
        point becomes the answer untried."""
        if not self.archive.failed.any():
            return point
        for _ in range(3):
            if self.oracle.remaining and np.isfinite(self.oracle.measure(point, self.oracle.fresh(1))).all():
                return point
            point = self.space.confine((point + self.region.centre) / 2)
        return self._nearest_working()

    def _nearest_working(self) -> Floats:
        self.archive.catch_up()
        working = self.archive.points[~self.archive.failed]
        return np.asarray(working[self.region.distance(self.region.local(working)).argmin()])

    def _find_footing(self) -> None:
        """Too few runs nearby have worked for a fit, so go where one has, or look further."""
        if self.archive.failed.all():
            wider = self.region.stretched(2 * np.eye(self.space.size), *self.space.width_range)
            elsewhere = wider.place(self.oracle.rng.uniform(-2, 2, self.space.size))
            self.region = wider.moved(self.space.confine(elsewhere))
        elif self.archive.failed.any():
            closer = self.region.stretched(0.7 * np.eye(self.space.size), *self.space.width_range)
            self.region = closer.moved(self._nearest_working())
