"""The neighbours of a point whose decisions are whole numbers."""

import itertools

import numpy as np

from simopt_rsm.arrays import Floats
from simopt_rsm.problem.space import Space

# On a long range one unit changes next to nothing, so that any point would pass for an optimum.
_STRIDE_RATIO = 4
_STRIDES_IN_RANGE = 10


def neighbours(space: Space, point: Floats) -> Floats:
    """The allowed points of the neighbourhood that `neighbourhood` describes."""
    units = np.diag(space.polytope.steps)[space.integer]
    moves = [up - down for up, down in itertools.permutations(units, 2)]
    for unit in units:
        moves += [sign * stride * unit for stride in _strides(unit.max()) for sign in (1, -1)]
    return space.polytope.admit(point + np.array(moves).reshape(len(moves), space.size))


def neighbourhood(space: Space) -> str:
    text = "one unit up or down in an integer decision"
    if space.integer.sum() > 1:
        text += ", or one up in one and one down in another"
    for name, step in zip(space.names, space.polytope.steps, strict=True):
        if step and (longer := _strides(step)[1:]):
            text += f", or {' or '.join(map(str, longer))} units in {name}"
    if not space.integer.all():
        text += "; real decisions are held, and any room in a limit counts at its shadow price"
    return text


def _strides(step: float) -> list[int]:
    powers = (_STRIDE_RATIO**power for power in itertools.count(1))
    fitting = itertools.takewhile(lambda n: n * step * _STRIDES_IN_RANGE <= 1 + 1e-9, powers)
    return [1, *list(fitting)[-2:]]
