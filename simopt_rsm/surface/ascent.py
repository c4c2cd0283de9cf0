"""Where to run next, from a first-order experiment of any design (Angün 2004, chapter 2).

Both techniques maximize the lower confidence bound (2.9) of the fitted plane. In the thesis's
terms, `-C^-1 b` is the design's mean, `C^-1` its centred sums of squares and products, and
`a - b' C^-1 b` is 1/N.
"""

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from simopt_rsm.arrays import Floats
from simopt_rsm.errors import ProblemError
from simopt_rsm.surface.intervals import student
from simopt_rsm.validation import between


@attrs.frozen(eq=False)
class Ascent:
    """The next point to try, `point = origin + step * direction`, in the design's own units.

    Where the signal is so strong that the lower bound rises without end, `step` and `point` are
    None. `reason` says which case holds, in a sentence.
    """

    origin: Floats
    direction: Floats
    step: float | None
    point: Floats | None
    reason: str


def adapted_steepest_ascent(design: ArrayLike, outputs: ArrayLike, *, alpha: float = 0.2) -> Ascent:
    """The point with the highest lower bound (2.10, 2.11). It doesn't depend on the units.

    `design` has a row a run and a column a decision, and `outputs` a number a run. The bound is
    one-sided, at confidence 1 - `alpha`. To descend, negate the outputs.
    """
    plane = _Plane.of(design, outputs)
    return plane.ascend(plane.centred.T @ (plane.centred @ plane.slopes), alpha)


def steepest_ascent(design: ArrayLike, outputs: ArrayLike, *, alpha: float = 0.2) -> Ascent:
    """The point with the highest lower bound along the fitted gradient (2.12).

    The arguments are those of `adapted_steepest_ascent`. This direction depends on the units.
    """
    plane = _Plane.of(design, outputs)
    return plane.ascend(plane.slopes, alpha)


@attrs.frozen(eq=False)
class _Plane:
    """The least-squares plane (2.3). `solver @ solver.T` is C, and `noise` is sigma in (2.5)."""

    origin: Floats
    centred: Floats
    solver: Floats
    slopes: Floats
    noise: float
    df: int

    @classmethod
    def of(cls, design: ArrayLike, outputs: ArrayLike) -> "_Plane":
        points, values = _experiment(design, outputs)
        origin = points.mean(axis=0)
        centred, rises = points - origin, values - values[0]
        rises -= rises.mean()
        ranges = np.ptp(points, axis=0)
        _require_independent(centred, ranges)
        solver = np.linalg.pinv(centred / ranges) / ranges[:, None]
        slopes = solver @ rises
        df = len(points) - len(origin) - 1
        noise = float(np.linalg.norm(rises - centred @ slopes) / np.sqrt(df))
        return cls(origin, centred, solver, slopes, noise, df)

    def ascend(self, direction: Floats, alpha: float) -> Ascent:
        """(2.12) for any direction. For the adapted one it reduces to (2.11)."""
        between(0, 0.5).check("alpha", alpha)
        spread = float(np.linalg.norm(direction @ self.solver))
        if spread == 0:
            return Ascent(self.origin, direction, 0.0, self.origin, "The fitted plane is level.")
        signal = float(direction @ self.slopes) / spread
        margin = student(1 - alpha, self.df) * self.noise
        if signal >= margin:
            return Ascent(self.origin, direction, None, None, self._why_unbounded(signal, alpha))
        step = float(signal / spread / np.sqrt(len(self.centred) * (margin**2 - signal**2)))
        reason = f"The lower bound at alpha={alpha:g} is highest at this point."
        return Ascent(self.origin, direction, step, self.origin + step * direction, reason)

    def _why_unbounded(self, signal: float, alpha: float) -> str:
        tail = scipy.special.stdtr(self.df, -signal / self.noise) if self.noise else 0.0
        other = f", or take an alpha below {tail:.3g}" if tail > 1e-6 else ""
        return (
            f"There is no finite step at alpha={alpha:g}: the slope is so clear that its lower "
            f"bound rises without end. Search along the direction{other}."
        )


def _experiment(design: ArrayLike, outputs: ArrayLike) -> tuple[Floats, Floats]:
    points, values = _numbers("design", design), _numbers("outputs", outputs)
    if points.ndim == 1:
        points = points[:, None]
    if values.shape[1:] == (1,):
        values = values[:, 0]
    if points.ndim != 2 or not points.shape[1] or values.shape != points.shape[:1]:
        raise ProblemError(
            "design must have a row for each number in outputs, but their shapes are "
            f"{np.shape(design)} and {np.shape(outputs)}. Give each run its own row and output."
        )
    runs, size = points.shape
    if runs < size + 2:
        raise ProblemError(
            f"A plane in {size} decisions and its noise need at least {size + 2} runs, but got "
            f"{runs}. Add points, or repeat one."
        )
    return points, values


def _numbers(name: str, given: ArrayLike) -> Floats:
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its entries are of type {array.dtype}")
        numbers = array.astype(float)
    except (TypeError, ValueError) as error:
        raise ProblemError(
            f"{name} must be real numbers in rows of one length, but {error}. "
            "Give a list, a list of lists or an array."
        ) from None
    if numbers.ndim and len(bad := np.argwhere(~np.isfinite(numbers))):
        raise ProblemError(
            f"{name} must be finite, but row {bad[0][0]} (counting from 0) has "
            f"{array[tuple(bad[0])]}. Repeat that run, or leave it out."
        )
    return numbers


def _require_independent(centred: Floats, ranges: Floats) -> None:
    if not ranges.all():
        raise ProblemError(
            f"Every decision must vary, but column {ranges.argmin()} of design (counting from 0) "
            "is constant. Leave it out: the intercept is added for you."
        )
    singular = np.linalg.svd(centred / ranges, compute_uv=False)
    if (rank := int((singular > 1e-10 * singular[0]).sum())) < len(ranges):
        raise ProblemError(
            f"The design must vary its {len(ranges)} decisions separately, but it spans only "
            f"{rank} directions. Add points that move one without the others."
        )
