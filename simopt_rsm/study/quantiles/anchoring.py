"""Short searches that bring a quantile near its optimum, where one stand-in can finish the job."""

import contextlib
from collections.abc import Callable

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.problem.objective import Linear
from simopt_rsm.simulation.runs import Run
from simopt_rsm.solvers.base import Solver
from simopt_rsm.solvers.options import search_option, search_options
from simopt_rsm.study.quantiles.stand_in import Anchor, objective_estimate, runs_to_see

# The searches and their pilots take at most these shares of the runs.
_SEARCH_SHARE, _PILOT_SHARE, _LAST_PILOT_SHARE = 0.1, 0.05, 0.2
_MOST_ROUNDS, _FIRST_BLOCKS, _LATER_BLOCKS = 4, 20, 80
# The last pilot sets the stand-in's centre and scale, and is so many times as long.
_LAST_PILOT = 10
# A quantile has stayed if even this loose an interval meets its window.
_STAYED = 0.9


def anchor_at(oracle: Oracle, point: Floats, negligible: Callable[[float], float]) -> Anchor | None:
    """None means that the model fails there."""
    runs = _pilot(oracle, point, _LAST_PILOT * runs_to_see(oracle.goal), _LAST_PILOT_SHARE)
    return _anchor(oracle, runs, negligible) if runs else None


def approach(solver: Solver, oracle: Oracle, negligible: Callable[[float], float]) -> Floats:
    """The mean's optimum first, and then each stand-in's, until the quantile stays in place."""
    space, runs, objective = oracle.space, oracle.remaining, oracle.goal.objective
    assert isinstance(objective, Linear)
    point, anchor, least = space.start, None, np.inf
    for _ in range(_MOST_ROUNDS):
        blocks = _LATER_BLOCKS if anchor else _FIRST_BLOCKS
        count = min(blocks * (space.size + 1) * len(space.options()), int(_SEARCH_SHARE * runs))
        goal, moved = anchor.goal if anchor else oracle.goal, space.starting_at(point)
        brief = attrs.evolve(oracle, goal=goal, space=moved).capped(count)
        steps = (
            search_options(solver, brief)
            if space.nominal.any()
            else search_option(solver, brief, moved)
        )
        found = point
        with contextlib.suppress(BudgetSpent):
            for step in steps:
                found = step.point
        if not (pilot := _pilot(oracle, found, runs_to_see(goal), _PILOT_SHARE)):
            return point if anchor else found
        # A stand-in can lead astray far from its window, so a round that ends worse is made again.
        if (value := objective.sign * objective_estimate(objective, pilot, _STAYED).mean) > least:
            continue
        point, least = found, value
        if anchor and anchor.holds(pilot, _STAYED):
            break
        anchor = _anchor(oracle, pilot, negligible)
    return point


def _anchor(oracle: Oracle, runs: list[Run], negligible: Callable[[float], float]) -> Anchor:
    return Anchor.at(oracle.goal, runs, negligible, not oracle.gate.draws_random_numbers)


def _pilot(oracle: Oracle, point: Floats, wanted: int, share: float) -> list[Run]:
    count = min(wanted, max(2, int(share * oracle.remaining)), oracle.remaining)
    runs = oracle.simulate(np.tile(point, (count, 1)), oracle.fresh(count))
    return [run for run in runs if not run.failure]
