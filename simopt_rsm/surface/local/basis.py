"""The terms of a local surface: a quadratic, and the higher terms that would otherwise bias it."""

import functools
import itertools
import math

import numpy as np

from simopt_rsm.arrays import Floats, Ints
from simopt_rsm.surface.region import Region

# Mixed terms of a degree are left out where there would be more than this many.
_MOST_MIXED_TERMS = {2: 600, 3: 60, 4: 40}


def term_groups(region: Region, local: Floats) -> list[Floats]:
    """The terms at each point, in groups whose coefficients are expected to be of like size.

    The first group is the constant and the slopes. Powers of single decisions stand apart from
    mixed terms, since many costs are nearly a sum of one function a decision.
    """
    count, size = local.shape
    single = region.along_decisions(local)
    squares = single * single
    groups = [np.hstack([np.ones((count, 1)), local]), squares, squares * single, squares * squares]
    if size == 1:
        return groups
    for degree in _MOST_MIXED_TERMS:
        if _is_affordable(size, degree):
            groups.append(_monomials(local, degree))
        elif degree == 3:
            # Of all cubic terms, these are the ones that a round design mistakes for slopes.
            groups.append(local * (local * local).mean(1, keepdims=True))
    return groups


def has_all_cubic_terms(size: int) -> bool:
    return _is_affordable(size, 3)


def _is_affordable(size: int, degree: int) -> bool:
    return math.comb(size + degree - 1, degree) <= _MOST_MIXED_TERMS[degree]


def _monomials(local: Floats, degree: int) -> Floats:
    first, *others = _factors(local.shape[1], degree)
    product = local[:, first]
    for factor in others:
        product *= local[:, factor]
    return product


@functools.cache
def _factors(size: int, degree: int) -> Ints:
    return np.array(list(itertools.combinations_with_replacement(range(size), degree))).T
