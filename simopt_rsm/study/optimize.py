"""`so.optimize`."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simopt_rsm.errors import ProblemError
from simopt_rsm.oracle.gate import BudgetSpent
from simopt_rsm.oracle.model import Model
from simopt_rsm.oracle.oracle import Oracle
from simopt_rsm.oracle.seeds import Purpose
from simopt_rsm.problem.decisions import accept_point
from simopt_rsm.problem.space import Space
from simopt_rsm.solvers.base import Iterate, Solver
from simopt_rsm.study.evaluate import response_samples
from simopt_rsm.study.results import Result, Setup, Step, StopReason
from simopt_rsm.study.session import Execution, open_session, resolve_goal
from simopt_rsm.surface.intervals import Estimate


def optimize(
    model: Model,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] = (),
    budget: int = 2000,
    seed: int = 0,
    start: Mapping[str, float] | None = None,
    solver: Solver | None = None,
    tolerance: float = 0.02,
    atol: float = 0.0,
    allowance: Mapping[str, float] | None = None,
    certify: bool = True,
    stop_early: bool = True,
    on_error: str = "raise",
    alpha: float = 0.05,
    common_numbers: bool = True,
    workers: int = 1,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the decisions with the best expected objective, in at most `budget` runs."""
    execution = Execution.of(locals())
    goal = resolve_goal(model, minimize, maximize, subject_to)
    space = Space(
        model.decisions, goal.known, accept_point(model.decisions, start or {}, partial=True)
    )
    assert solver is not None
    solver.admit(space, goal)
    closing = int(np.clip(budget // 20, 3, 40))
    if budget < solver.least_runs(space) + closing:
        raise ProblemError(f"budget must cover one step, but got {budget}. Raise it.")
    with open_session(model, execution) as session:
        gate, history = session.gate, []
        gate.ceiling = budget - closing
        best = Iterate(space.start, np.nan)
        stop: StopReason = "converged"
        try:
            for best in solver.search(Oracle(gate, space, goal, Purpose.SEARCH)):
                estimate = goal.objective.sign * best.objective
                history.append(Step(len(gate.runs), space.decode(best.point), estimate))
        except BudgetSpent:
            stop = "budget"
        gate.ceiling = budget
        oracle = Oracle(gate, space, goal, Purpose.ESTIMATE)
        outputs = oracle.sample(best.point, oracle.fresh(closing))[0]
    samples = response_samples(gate.runs[-closing:])
    setup = Setup(
        model.name,
        model.decisions,
        model.pinned,
        goal,
        space.decode(space.start),
        repr(solver),
        budget,
        seed,
        alpha,
        {},
    )
    return Result(
        space.decode(best.point),
        Estimate.of(goal.objective.sign * outputs[:, 0], alpha),
        {name: Estimate.of(values, alpha) for name, values in samples.items()},
        best.feasible,
        None,
        len(gate.runs),
        stop,
        tuple(history),
        None,
        {},
        setup,
        tuple(gate.runs),
    )
