"""Bounds on what is left to gain near a point.

The gain is the value of a quadratic program: the objective's slope, the Lagrangian's curvature and
the linearized limits. Solving it for many surfaces that the runs can't tell apart gives its upper
bound. The gain is convex in the objective's surface, which makes that quantile conservative.
"""

import attrs
import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.certificate.local_problem import LocalProblem
from simopt_rsm.surface.quadratic_program import minimize_quadratic

# In local coordinates: how far the design has seen, and how far a slope is taken to go on.
SEEN = 2.0
_HORIZON = 40.0
# A quadratic understates the gain on the steep side of a lopsided bowl, such as a queue's cost.
_MODEL_MARGIN = 1.25


@attrs.frozen(eq=False)
class LocalStep:
    """The best `step`, its `gain`, and the `prices` of the limits and then of the known rows."""

    step: Floats
    gain: float
    prices: Floats


def nominal_step(problem: LocalProblem, horizon: float = SEEN) -> LocalStep:
    """The best step on the fitted surfaces. Prices and curvature depend on each other, so iterate."""
    outputs = problem.outputs
    prices = np.zeros(len(outputs.level) - 1 + len(problem.rows))
    for turn in range(4 if len(outputs.level) > 1 else 1):
        root = _inverse_root(problem.lagrangian_hessian(prices), _size(problem, prices))
        best = _solve(outputs.level, outputs.gradient, root, *_walls(problem, horizon))
        prices = (prices + best.prices[: len(prices)]) / 2 if turn else best.prices[: len(prices)]
    return attrs.evolve(best, prices=best.prices[: len(prices)])


def possible_gains(draws: LocalProblem, nominal: LocalStep, fitted: LocalProblem) -> tuple[Floats, Floats]:
    """Each drawn problem's gain and its limits' prices."""
    outputs, (rows, room) = draws.outputs, _walls(draws, _HORIZON)
    hessians = draws.lagrangian_hessian(nominal.prices)
    free = _free_directions(fitted, nominal)
    # A Lagrangian need only curve up along the limits that bind. Across them, prices rule.
    bent = np.linalg.eigvalsh(hessians)[:, 0] < 0
    projector = free @ free.T
    hessians[bent] = projector @ hessians[bent] @ projector
    roots = _inverse_root(hessians, _size(fitted, nominal.prices))
    solutions = [
        _solve(level, gradient, root, rows, room)
        for level, gradient, root in zip(outputs.level, outputs.gradient, roots, strict=True)
    ]
    # Where it curves down, as at a saddle, moving gains even with no slope at all.
    downward = (-np.linalg.eigvalsh(hessians)[:, 0]).clip(0) * (2 * SEEN) ** 2 / 2
    gains = np.array([solution.gain for solution in solutions]) + downward
    limits = outputs.level.shape[1] - 1
    return _MODEL_MARGIN * gains.clip(0), np.array([each.prices[:limits] for each in solutions])


def assured_gain(draws: LocalProblem, nominal: LocalStep, errors: float) -> float:
    """What the nominal step gains at least, less the price of any limit that it then misses."""
    after = draws.outputs(nominal.step)
    misses = after[:, 1:] @ nominal.prices[: after.shape[1] - 1]
    gains = draws.outputs.level[:, 0] - after[:, 0] - misses
    return float(gains.mean() - errors * gains.std()) / _MODEL_MARGIN


def _walls(problem: LocalProblem, horizon: float) -> tuple[Floats, Floats]:
    identity = np.eye(problem.rows.shape[1])
    rows = np.vstack([problem.rows, identity, -identity])
    return rows, np.concatenate([problem.room, np.full(2 * len(identity), horizon)])


def _solve(level: Floats, gradient: Floats, root: Floats, rows: Floats, room: Floats) -> LocalStep:
    all_rows, all_room = np.vstack([gradient[1:], rows]), np.concatenate([-level[1:], room])
    solution = minimize_quadratic(gradient[0], root, all_rows, all_room)
    if solution is None:
        # No point nearby meets the limits, so none of them is better.
        return LocalStep(np.zeros(len(root)), 0.0, np.zeros(len(all_rows)))
    step, prices = solution
    # The dual value bounds the gain from above even where the step is inexact.
    pull = root.T @ (gradient[0] + prices @ all_rows)
    return LocalStep(step, float(pull @ pull / 2 + prices @ all_room), prices)


def _size(problem: LocalProblem, prices: Floats) -> float:
    """How much the objective changes across the area."""
    slope = np.abs(problem.outputs.gradient[0]).max()
    return float(max(slope, np.abs(problem.lagrangian_hessian(prices)).max(), 1e-100))


def _inverse_root(hessian: Floats, size: float) -> Floats:
    values, vectors = np.linalg.eigh(hessian)
    return np.asarray(vectors / np.sqrt(values.clip(1e-6 * size))[..., None, :])


def _free_directions(problem: LocalProblem, nominal: LocalStep) -> Floats:
    """An orthonormal basis of the moves that keep to every limit with a marked price."""
    forces = np.vstack([problem.outputs.gradient[1:], problem.rows]) * nominal.prices[:, None]
    curvature = np.abs(np.linalg.eigvalsh(problem.lagrangian_hessian(nominal.prices))).max()
    firm = forces[np.linalg.norm(forces, axis=1) > curvature / 2]
    if not len(firm):
        return np.eye(len(nominal.step))
    _, singular, directions = np.linalg.svd(firm)
    return np.asarray(directions[(singular > 1e-6 * singular[0]).sum() :].T)
