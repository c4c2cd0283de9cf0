"""The group-sequential boundary that every test looks at its runs through.

Looks come at sizes that grow by a fixed factor without end. By size n the share
n / (n + planned) of alpha is spent (an error-spending function; Lan and DeMets 1983). Each look's
nominal level follows from the recursion of Armitage, McPherson and Rowe (1969). To skip a look, or
to give up, only lowers the chance of ever crossing.
"""

import functools
import math

import attrs
import numpy as np
import scipy

from simopt_rsm.arrays import Floats

# Finer looks stop sooner, and each costs a round of batches and fits.
GROWTH = 1.3
_LOOKS = 64
_SCORES = np.linspace(-6, 10, 321)


@attrs.frozen
class Boundary:
    """A one-sided test that errs with a chance of `alpha` over all its looks, from `first` on."""

    alpha: float
    first: int
    planned: float

    def level(self, size: int) -> float:
        """The nominal alpha of the look that so many values have reached, or 0 before the first."""
        if size < self.first:
            return 0.0
        # The plan is rounded to a look, so that few recursions serve a whole study.
        middle = round(math.log(self.planned / self.first, GROWTH))
        return float(_levels(self.alpha, middle)[min(self._look(size), _LOOKS - 1)])

    def reached(self, size: int) -> int:
        """The size of that look. A test reads only so many of its values."""
        return min(size, math.ceil(self.first * GROWTH ** self._look(max(1, size)) - 1e-9))

    def after(self, size: int) -> int:
        """The size of the next look."""
        look = self._look(size) + 1 if size >= self.first else 0
        return math.ceil(self.first * GROWTH**look - 1e-9)

    def shared(self, ways: float) -> "Boundary":
        """The boundary of each of so many tests, of which any one may err (Bonferroni)."""
        return attrs.evolve(self, alpha=self.alpha / max(1, ways))

    def _look(self, size: int) -> int:
        return int(math.log(size / self.first, GROWTH) + 1e-9)


@functools.lru_cache(maxsize=4096)
def _levels(alpha: float, middle: int) -> Floats:
    spent = alpha / (1 + GROWTH ** (middle - np.arange(_LOOKS, dtype=float)))
    width = _SCORES[1] - _SCORES[0]
    mass = np.exp(-(_SCORES**2) / 2)
    mass /= mass.sum()
    thresholds = []
    for share in np.diff(spent, prepend=0):
        beyond = np.log(mass[::-1].cumsum() + 1e-300)
        thresholds.append(np.interp(np.log(share + 1e-300), beyond, _SCORES[::-1] - width / 2))
        mass = _transition() @ (mass * ((thresholds[-1] - _SCORES) / width + 0.5).clip(0, 1))
    return np.asarray(scipy.special.ndtr(-np.array(thresholds)))


@functools.cache
def _transition() -> Floats:
    """From one look's score to the next one's."""
    kernel = np.exp(-((_SCORES[:, None] - _SCORES / GROWTH**0.5) ** 2) / (2 - 2 / GROWTH))
    return np.asarray(kernel / kernel.sum(0))
