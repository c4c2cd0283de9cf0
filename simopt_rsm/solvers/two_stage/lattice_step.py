"""The best whole-number point that fitted surfaces promise within their region."""

import itertools

import numpy as np

from simopt_rsm.arrays import Bools, Floats
from simopt_rsm.evidence.step import Proposal, StepProblem
from simopt_rsm.problem.lattice import neighbours
from simopt_rsm.problem.space import Space

# Slightly further than a real step may go, so that one whole unit is always within reach.
_TRUST = 1.5
# Roundings grow as 3 to the power of the integers, so many are sampled, by shifts of this size.
_MOST_ROUNDINGS, _SHIFT = 800, 0.6
# The runners-up stay in the descent, since the best rounding may lead nowhere.
_REFINED = 3


def lattice_step(problem: StepProblem, relaxed: Proposal, space: Space, failed: Floats) -> Proposal:
    """Round the `relaxed` step in every near way, then descend by single moves and swaps.

    Plain rounding would often miss a limit or pay for a unit too many. No point in `failed` is
    proposed.
    """
    region = problem.surface.region
    mixed = not space.integer.all()

    def best_of(points: Floats) -> Floats:
        local = region.local(points)
        usable = (np.abs(local).max(1) <= _TRUST) & ~is_among(points, failed)
        usable &= (local @ problem.rows.T <= problem.room + 1e-6).all(1)
        points = np.vstack([points[usable], region.centre])
        outputs = problem.cautious_outputs(region.local(points))
        # Real decisions can make up for a miss at its price. Integers alone cannot.
        order = np.argsort(outputs @ relaxed.prices) if mixed else problem.ranking(outputs)
        return np.asarray(points[order])

    ranked = best_of(roundings(space, region.place(relaxed.step)))
    for _ in range(3 * space.size):
        previous = ranked[0]
        ranked = best_of(np.vstack([ranked[:_REFINED], neighbours(space, ranked[0])]))
        if np.array_equal(previous, ranked[0]):
            break
    if not mixed:
        return problem.propose(region.local(ranked[0]), relaxed.prices)
    distinct = np.unique(ranked[: 2 * _REFINED, space.integer].round(9), axis=0, return_index=True)[
        1
    ]
    proposals = [problem.solve(start, space.integer) for start in region.local(ranked[distinct])]
    return min(proposals, key=lambda proposal: proposal.merit)


def roundings(space: Space, point: Floats) -> Floats:
    """Allowed points whose integers are within about one unit of `point`."""
    count = int(space.integer.sum())
    if 3**count <= _MOST_ROUNDINGS:
        shifts = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=count)))
    else:
        shifts = np.random.default_rng(0).uniform(-_SHIFT, _SHIFT, (_MOST_ROUNDINGS, count))
    points = np.tile(point, (len(shifts), 1))
    points[:, space.integer] += shifts * space.polytope.steps[space.integer]
    points = np.unique(space.polytope.round(points), axis=0)
    return np.vstack([space.confine(point), space.polytope.admit(points)])


def is_among(points: Floats, others: Floats) -> Bools:
    known = {row.tobytes() for row in others.round(9) + 0.0}
    return np.array([row.tobytes() in known for row in points.round(9) + 0.0], bool)
