"""The neighbours of a point whose decisions are whole numbers."""

import itertools

import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.problem.space import Space

NEIGHBOURHOOD = "one unit up or down in any integer decision, or one up in one and down in another"


def neighbours(space: Space, point: Floats) -> Floats:
    """The allowed points of `NEIGHBOURHOOD`. Real decisions stay as they are."""
    units = np.diag(space.polytope.steps)[space.integer]
    swaps = [up - down for up, down in itertools.permutations(units, 2)]
    points = point + np.array([*units, *-units, *swaps]).reshape(-1, space.size)
    return space.confine(points[space.polytope.contains(points)])
