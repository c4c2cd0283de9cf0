"""The state of one STRONG search: its outer loop, its inner loop and their runs."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.solvers.base import Iterate
from simopt_rsm.solvers.foothold import footholds
from simopt_rsm.solvers.strong_surface import (
    Experiment,
    Surface,
    accumulate,
    bfgs_update,
    regression_surface,
    white_box_surface,
)
from simopt_rsm.solvers.strong_trial import Reduction, assured_reduction
from simopt_rsm.surface.ball_steps import best_step, cauchy_step, steepest_step
from simopt_rsm.surface.designs import central_composite, resolution_three

if TYPE_CHECKING:
    from simopt_rsm.solvers.strong import Strong

_MOST_DECISIONS_FOR_COMPOSITE = 6
_LEAST_RADIUS, _GREATEST_RADIUS = 1e-6, 1e6  # as multiples of the first


@attrs.define(eq=False)
class Site:
    """A solution with its runs, and the designs or the gradients that have been taken there."""

    point: Floats
    values: Floats
    experiments: list[Experiment] = attrs.field(factory=list)
    gradients: list[Floats] = attrs.field(factory=list)

    @property
    def failed(self) -> bool:
        return not np.isfinite(self.values).all()


@attrs.frozen(eq=False)
class Trial:
    """What came of a model's step. `site` is None unless it passed both tests."""

    surface: Surface
    step: Floats
    site: Site | None = None
    ratio: float = -math.inf
    model_at_fault: bool = True


class StrongSearch:
    """Steps and radii are in the units of the options, which `stretch` turns into coded ones."""

    def __init__(self, options: "Strong", oracle: Oracle) -> None:
        self.options, self.oracle, self.space = options, oracle, oracle.space
        size = self.space.size
        self.stretch = (
            1 / self.space.units(self.space.start) if options.own_units else np.ones(size)
        )
        many = size > _MOST_DECISIONS_FOR_COMPOSITE if options.bfgs is None else options.bfgs
        self.quasi_newton = many or options.gradient is not None
        self.hessian: Floats = np.zeros((size, size))
        self.last_move: Trial | None = None
        self.starts = footholds(oracle)
        self.path: list[Site] = []
        self.iteration = 0
        self.radius = self.outer_radius = options.radius
        self.effort = 1

    def iterates(self) -> Iterator[Iterate]:
        """Steps 1 to 4 of section 3. Each turn is an outer iteration or a pass of the inner loop."""
        yield self._answer()
        while self.space.size and self.radius > _LEAST_RADIUS * self.options.radius:
            centre = self.path[-1]
            design, design_runs, runs = self._plan(centre)
            surface = self._survey(centre, design, design_runs)
            trial = self._try(centre, surface, runs)
            if centre.failed:
                self._forget_failed_centre()
            elif trial.site:
                self._move(trial.site, trial)
            elif self.options.adaptive:
                self._adapt(centre, trial)
            else:
                self._shrink(centre, trial)
            yield self._answer()

    @property
    def second_order(self) -> bool:
        """Whether this is stage II or its inner loop."""
        return self.radius <= self.options.threshold

    def _answer(self) -> Iterate:
        """The centre: the latest solution at which no run has failed."""
        while not self.path or self.path[-1].failed:
            if self.path:
                self.path.pop()
            else:
                point = next(self.starts)
                self.path.append(Site(point, self._run(point, self.options.replications)[0]))
        return Iterate(self.path[-1].point, float(self.path[-1].values.mean()))

    def _plan(self, centre: Site) -> tuple[Floats, int, int]:
        """The design, its new replications and the new solution's, cut to what is left."""
        options, left = self.options, self.oracle.remaining
        wanted, runs = self._sample_sizes()
        held = sum(each.rises.shape[1] for each in centre.experiments) + len(centre.gradients)
        design_runs = max(2, wanted - held)
        for design in self._designs():
            points = max(1, len(design) + options.paired * (len(design) > 0))
            compared = 2 if options.paired or runs > len(centre.values) else 1
            if (cost := points * design_runs + compared * runs) <= left:
                return design, design_runs, runs
            fewer = max(2, min(design_runs * left // cost, (left - 2 * compared) // points))
            if (rest := (left - points * fewer) // compared) >= 2:
                return design, fewer, min(runs, rest)
        raise BudgetSpent

    def _sample_sizes(self) -> tuple[int, int]:
        """m and n*: those of the outer loop, raised by (6) and (4) at each inner pass."""
        options, passes = self.options, self.effort - 1
        gradient_growth, value_growth = (
            2 if options.adaptive else math.ceil(options.shrink**-power) + 1 for power in (2, 4)
        )
        return (
            options.design_replications * gradient_growth**passes,
            options.replications * value_growth**passes,
        )

    def _designs(self) -> Iterator[Floats]:
        """The stage's design on the unit sphere, then a smaller one for the last runs."""
        size = self.space.size
        if self.options.gradient:
            yield np.zeros((0, size))
            return
        if self.second_order and not self.quasi_newton:
            yield central_composite(size)
        yield resolution_three(size) / np.sqrt(size)

    def _survey(self, centre: Site, design: Floats, count: int) -> Surface:
        """Step 1: the local model."""
        if self.options.gradient:
            surface = self._differentiate(centre, count)
        else:
            centre.experiments = accumulate(centre.experiments, self._probe(centre, design, count))
            order = 2 if self.second_order and not self.quasi_newton else 1
            if centre.failed:
                return Surface(np.zeros(self.space.size), self.hessian)
            surface = regression_surface(centre.experiments, order, self.radius)
        if not self.quasi_newton or centre.failed:
            return surface
        if move := self.last_move:
            before, self.last_move = move.surface.gradient, None
            self.hessian = bfgs_update(self.hessian, move.step, before, surface.gradient)
        return attrs.evolve(surface, hessian=self.hessian) if self.second_order else surface

    def _probe(self, centre: Site, design: Floats, count: int) -> Experiment:
        """Run a design, and take the centre's level from its outputs (Y_m of section 5)."""
        around = self.space.confine(centre.point + self.radius * design * self.stretch)
        points = np.vstack([centre.point, around])
        if self.options.paired:
            values = self._run(points, count)
            centre.values = np.append(centre.values, values[0])
        else:
            values = np.vstack([np.full(count, centre.values.mean()), self._run(around, count)])
        return Experiment((points - centre.point) / self.stretch, values - values[0])

    def _differentiate(self, centre: Site, count: int) -> Surface:
        """The white-box case: the model's own derivatives D(x), with the goal's sign."""
        names = [(self.options.gradient or {})[name] for name in self.space.names]
        points = np.tile(centre.point, (count, 1))
        outputs = self.oracle.run(points, self.oracle.fresh(count), also=names)
        factors = self.oracle.goal.objective.sign * self.space.units(centre.point) * self.stretch
        centre.values = np.append(centre.values, outputs[:, 0])
        centre.gradients.extend(outputs[:, 1:] * factors)
        return white_box_surface(np.array(centre.gradients))

    def _try(self, centre: Site, surface: Surface, count: int) -> Trial:
        """Steps 2 to 4: a new solution, its runs, and the ratio and sufficient-reduction tests."""
        options = self.options
        if centre.failed:
            return Trial(surface, np.zeros(self.space.size))
        point, zeta = self._propose(centre, surface)
        step = (point - centre.point) / self.stretch
        predicted = surface.reduction(step)
        if predicted <= 0 or np.linalg.norm(step) < 1e-9 * self.radius:
            return Trial(surface, step)
        site, reduction = self._compare(centre, point, count)
        if reduction is None:
            return Trial(surface, step)
        ratio = reduction.mean / predicted
        alpha = options.alpha * options.alpha_decay**self.iteration
        if ratio >= options.accept_ratio and reduction.exceeds(
            options.accept_ratio**2 * zeta, alpha
        ):
            return Trial(surface, step, site, ratio)
        refuted = surface.stands_out(step, 2) and reduction.falls_short_of(predicted, 0.1)
        return Trial(surface, step, None, ratio, surface.misfit or refuted)

    def _propose(self, centre: Site, surface: Surface) -> tuple[Floats, float]:
        """Step 2: the new solution x*, and the reduction zeta that Lemma 1 assures."""
        rows, room = self.space.polytope.inequalities()
        region = self.radius, rows * self.stretch, room - rows @ centre.point
        steepest = steepest_step(surface.gradient, *region)
        step = cauchy_step(surface.gradient, surface.hessian, steepest)
        if not self.options.cauchy and surface.hessian.any():
            best = best_step(surface.gradient, surface.hessian, *region)
            step = max(step, best, key=surface.reduction)
        point = self.space.confine(centre.point + step * self.stretch)
        return point, assured_reduction(surface, steepest)

    def _compare(self, centre: Site, point: Floats, count: int) -> tuple[Site, Reduction | None]:
        """Step 3: run the new solution. The centre gets at least as many runs (5)."""
        if self.options.paired:
            before, after = self._run(np.vstack([centre.point, point]), count)
            centre.values = np.append(centre.values, before)
        else:
            after = self._run(point, count)[0]
            if (lacking := count - len(centre.values)) > 0:
                centre.values = np.append(centre.values, self._run(centre.point, lacking))
            before = centre.values
        site = Site(point, after)
        test = Reduction.paired if self.options.paired else Reduction.welch
        return site, None if site.failed or centre.failed else test(before, after)

    def _move(self, site: Site, trial: Trial) -> None:
        """Accept a solution, and size the next region (section 3.3.3)."""
        options, trusted = self.options, trial.ratio >= self.options.expand_ratio
        if options.adaptive:
            length = float(np.linalg.norm(trial.step))
            if trusted and length > 0.8 * self.radius:
                self.radius *= options.expand
            elif trial.surface.misfit and length < options.shrink * self.radius:
                self.radius *= options.shrink
            if trial.surface.stands_out(trial.step, 3):
                self.effort = max(1, self.effort - 1)
            elif not trial.surface.stands_out(trial.step, 1):
                self.effort += 1
        elif self.effort > 1:
            self.radius, self.effort = self.outer_radius, 1
        elif trusted:
            self.radius *= options.expand
        self.radius = min(self.radius, _GREATEST_RADIUS * options.radius)
        self.path.append(site)
        self.last_move = trial
        self.iteration += 1

    def _shrink(self, centre: Site, trial: Trial) -> None:
        """The paper's answer to a failure: stage I shrinks, and stage II runs the inner loop."""
        if not self.second_order:
            self.iteration += 1
            self._narrow(centre)
            return
        if self.effort == 1:
            self.outer_radius = self.radius
        elif trial.ratio < self.options.accept_ratio:
            self.radius *= self.options.shrink
        self.effort += 1

    def _adapt(self, centre: Site, trial: Trial) -> None:
        """Shrink if the model was at fault, and otherwise add runs, since noise was."""
        if trial.model_at_fault:
            self._narrow(centre)
        else:
            self.effort += 1

    def _narrow(self, centre: Site) -> None:
        self.radius *= self.options.shrink
        centre.experiments = []

    def _forget_failed_centre(self) -> None:
        self.last_move, self.effort = None, 1

    def _run(self, points: Floats, count: int) -> Floats:
        """The objective by point and replication, on fresh numbers."""
        oracle, points = self.oracle, np.atleast_2d(points)
        if self.options.paired:
            return oracle.sample(points, oracle.fresh(count))[..., 0]
        measures = oracle.measure(np.repeat(points, count, 0), oracle.fresh(len(points) * count))
        return oracle.goal.pseudo_values(measures.reshape(len(points), count, -1))[..., 0]
