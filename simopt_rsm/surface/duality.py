"""Upper bounds on the fall of many quadratics at once, within a ball and under linear limits.

Any multipliers that are not negative give a bound, by weak duality. So a search for good ones can
only leave the bound loose, and never too low.
"""

from typing import NamedTuple

import numpy as np

from simopt_rsm.arrays import Floats

# The charges for leaving the ball that are tried, as what each adds to the bound, in `size`.
_CHARGES = (3.0, 3.0, 1.0, 0.4, 0.15, 0.05, 1e-3, 1e-3, 1e-3)


class Fall(NamedTuple):
    """The `bound`, the `step` that comes near it, and the rows' `prices` if there were no ball."""

    bound: Floats
    step: Floats
    prices: Floats


def most_fall(
    gradient: Floats,
    curvature: tuple[Floats, Floats],
    rows: Floats,
    room: Floats,
    radius: float,
    size: float,
) -> Fall:
    """Bound `-(gradient @ u + u @ H @ u / 2)` where `rows @ u <= room` and `|u| <= radius`.

    `curvature` has the eigenvalues and eigenvectors of H. Leading axes index the problems.
    `size` is a fall that matters.
    """
    values, vectors = curvature
    lengths = np.linalg.norm(rows, axis=-1).clip(1e-150)
    rows, room = rows @ vectors / lengths[..., None], (room / lengths).clip(-1e4, 1e4)
    gradient, identity = np.einsum("...i,...ij->...j", gradient, vectors), np.eye(room.shape[-1])
    bound, best, active = np.full(gradient.shape[:-1], np.inf), 0 * gradient, room < 0.1
    for charge in _CHARGES:
        shift = (-values[..., :1]).clip(0) + 2 * charge * size / radius**2
        inverse = 1 / ((values + shift).clip(0) + 1e-12 * shift)
        scaled = rows * inverse[..., None, :]
        # One step of a primal-dual active set method, with a ridge for rows that depend on others.
        coupling = scaled @ rows.swapaxes(-1, -2)
        coupling += 1e-9 * inverse.min(-1)[..., None, None] * identity + 1e-10 * coupling * identity
        pressure = -np.einsum("...ri,...i->...r", scaled, gradient) - room
        system = np.where(active[..., None] & active[..., None, :], coupling, identity)
        prices = np.linalg.solve(system, (pressure * active)[..., None])[..., 0]
        is_missed = pressure > np.einsum("...rs,...s->...r", coupling, prices)
        active, prices = np.where(active, prices > 0, is_missed), prices.clip(0)
        pull = gradient + np.einsum("...r,...ri->...i", prices, rows)
        value = ((pull**2 * inverse).sum(-1) + shift[..., 0] * radius**2) / 2
        value += (prices * room).sum(-1)
        best = np.where((value < bound)[..., None], -pull * inverse, best)
        bound = np.minimum(bound, value)
    return Fall(bound, np.einsum("...ij,...j->...i", vectors, best), prices / lengths)
