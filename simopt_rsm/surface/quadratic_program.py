"""Convex quadratic programs with linear inequalities, solved by non-negative least squares."""

import contextlib

import numpy as np
import scipy

from simopt_rsm.arrays import Floats


def least_distance(rows: Floats, room: Floats) -> tuple[Floats, Floats] | None:
    """The shortest `d` with `rows @ d <= room` and its multipliers, or None if there is no such d.

    This is the reduction of Lawson and Hanson to a non-negative least-squares problem.
    """
    if (room >= 0).all():
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-150)
    distances = room / lengths
    unit = -distances.min()
    system = -np.vstack([(rows / lengths[:, None]).T, np.minimum(distances, 1e9 * unit) / unit])
    target = np.zeros(len(system))
    target[-1] = 1.0
    weights = non_negative_least_squares(system, target)
    residual = system @ weights - target
    if -residual[-1] < 1e-12:
        return None
    factor = unit / -residual[-1]
    return factor * residual[:-1], factor * weights / lengths


def minimize_quadratic(
    gradient: Floats, root: Floats, rows: Floats, room: Floats
) -> tuple[Floats, Floats] | None:
    """Minimize `gradient @ d + d @ H @ d / 2` subject to `rows @ d <= room`.

    `root @ root.T` is the inverse of H. Gives the step and the multipliers, or None if the
    inequalities contradict each other.
    """
    newton = -root @ (root.T @ gradient)
    solution = least_distance(rows @ root, room - rows @ newton)
    if solution is None:
        return None
    return newton + root @ solution[0], solution[1]


def non_negative_least_squares(matrix: Floats, target: Floats) -> Floats:
    if matrix.shape[1] == 0:
        return np.zeros(0)
    # Some SciPy releases cycle or meet a singular matrix on duplicate columns, and 1.15 may give a
    # wrong answer in silence. At the right one, no weight can move so as to lower the residual.
    with contextlib.suppress(RuntimeError, ValueError):
        weights = np.asarray(scipy.optimize.nnls(matrix, target, maxiter=30 * matrix.shape[1])[0])
        slopes = matrix.T @ (target - matrix @ weights)
        size = np.linalg.norm(np.abs(target) + np.abs(matrix) @ weights)
        rounding = 1e-9 * size * np.linalg.norm(matrix, axis=0)
        if (np.where(weights > 0, np.abs(slopes), slopes) <= rounding).all():
            return weights
    return np.asarray(scipy.optimize.lsq_linear(matrix, target, (0, np.inf), "bvls").x)
