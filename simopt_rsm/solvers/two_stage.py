"""The default solver."""

import contextlib
from collections.abc import Generator, Iterator
from typing import ClassVar

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.archive import Archive
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.problem.space import Space
from simopt_rsm.solvers.affine_scaling import AffineScaling
from simopt_rsm.solvers.base import Iterate, Solver
from simopt_rsm.solvers.integer_finish import IntegerFinish
from simopt_rsm.solvers.second_order import SecondOrder
from simopt_rsm.solvers.strong import Strong
from simopt_rsm.solvers.region_control import P
from simopt_rsm.validation import NON_NEGATIVE

_FIRST_STAGE_RUNS = P("F1", 10)
_SURFACE_SHARE = P("SS", 0.6)


@attrs.frozen(kw_only=True)
class TwoStage(Solver):
    """STRONG or affine scaling reaches the neighbourhood, and a second-order stage finishes.

    `caution` is how many standard errors the answer keeps from each limit.
    """

    takes_limits: ClassVar[bool] = True
    takes_integers: ClassVar[bool] = True
    most_decisions: ClassVar[int] = 50

    caution: float = attrs.field(default=0.8, validator=NON_NEGATIVE)

    def least_runs(self, space: Space) -> int:
        return 2 * (space.size + 1)

    def search(self, oracle: Oracle) -> Iterator[Iterate]:
        centre = yield from _approach(oracle)
        stage = SecondOrder(Archive(oracle), centre, self.caution)
        if not oracle.space.integer.any():
            yield from stage.search()
            return
        for iterate in stage.search():
            yield iterate
            spent = oracle.used / (oracle.used + oracle.remaining)
            if spent > (_SURFACE_SHARE if stage.settled else 0.8):
                break
        if oracle.space.integer.all():
            yield from IntegerFinish(stage).search()
        else:
            yield from _finish_reals(stage)


def _approach(oracle: Oracle) -> Generator[Iterate, None, Floats]:
    """The first stage, whose runs the second reuses. It gives the point that it reached."""
    space, point = oracle.space, oracle.space.start
    solver = AffineScaling() if oracle.goal.limits else Strong()
    runs = int(_FIRST_STAGE_RUNS * (space.size + 1))
    # Neither method takes integers or a chi-square, and a small budget can't spare the runs.
    if space.integer.any() or oracle.goal.term_count > 1 or not 0 < 8 * runs <= oracle.remaining:
        return point
    with contextlib.suppress(BudgetSpent):
        for iterate in solver.search(oracle.capped(runs)):
            point = iterate.point
            yield iterate
    return point


def _finish_reals(stage: SecondOrder) -> Iterator[Iterate]:
    """With the integers held, the surfaces no longer have to span their steps."""
    space, held = stage.space, stage.oracle.reals_at(stage.region.centre)
    reals = SecondOrder(Archive(held), held.space.start, stage.caution)
    for iterate in reals.search():
        point = space.encode(held.space.decode(iterate.point))
        yield Iterate(point, iterate.objective, iterate.feasible)
