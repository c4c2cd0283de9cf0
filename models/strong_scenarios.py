"""The 24 scenarios of Chang, Hong and Wan (2013), Table 1: four functions with added noise."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import simopt_rsm as so

Vector = NDArray[Any]


def rosenbrock(x: Vector) -> Any:
    """(12) as printed, which squares the later decision where the usual one squares the earlier."""
    return (100 * (x[:-1] - x[1:] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def freudenstein_roth(x: Vector) -> Any:
    """(13). Each pair has a global minimum of 0 and a local one of about 48.98."""
    a, b = x[::2], x[1::2]
    return ((-13 + a + ((5 - b) * b - 2) * b) ** 2 + (-29 + a + ((b + 1) * b - 14) * b) ** 2).sum()


def beale(x: Vector) -> Any:
    """(14), summed over all pairs."""
    a, b = x[::2], x[1::2]
    return np.sum([(c - a * (1 - b**k)) ** 2 for k, c in enumerate((1.5, 2.25, 2.625), 1)])


def quadratic(x: Vector) -> Any:
    """(15)."""
    return x @ x


class Scenario(NamedTuple):
    """A function of `size` unbounded decisions, with normal noise of deviation 50 or 0.1 g(x)."""

    function: Callable[[Vector], Any]
    size: int
    proportional: bool

    @property
    def names(self) -> list[str]:
        return [f"x{index}" for index in range(1, self.size + 1)]

    def model(self) -> so.Model:
        """The model with its goal, from the fixed start of 20. Use `common_numbers=False`."""

        def scenario(rng: np.random.Generator, **x: float) -> float:
            mean = self.mean(x)
            return mean + (0.1 * mean if self.proportional else 50) * rng.normal()

        decisions = {name: so.Real(start=20) for name in self.names}
        return so.model(decisions)(scenario).with_goal(minimize="value")

    def random_start(self, seed: int) -> dict[str, float]:
        """A start for Table 4, uniform between -100 and 100."""
        values = np.random.default_rng(seed).uniform(-100, 100, self.size)
        return dict(zip(self.names, values.tolist(), strict=True))

    def mean(self, x: Mapping[str, float]) -> float:
        return float(self.function(self._vector(x)))

    def gap(self, x: Mapping[str, float], start: Mapping[str, float]) -> float:
        """The optimality gap of section 6.4, against the local optimum nearest to `x`.

        A point can lie below its nearest optimum, on the way to a better one. The nearest optimum
        that is no worse than the point counts, so that no gap is negative.
        """
        value, point = self.mean(x), self._vector(x)
        optima = [each for each in self.optima() if self.function(each) <= value + 1e-9]
        best = float(self.function(min(optima, key=lambda each: np.linalg.norm(each - point))))
        return max(0.0, value - best) / (self.mean(start) - best)

    def optima(self) -> list[Vector]:
        """The local minima."""
        if self.function is rosenbrock:
            return [np.r_[np.ones(self.size - 1), last] for last in (1, -1)]
        low = (2 - np.sqrt(22)) / 3
        pairs = {
            "freudenstein_roth": [(5.0, 4.0), (21 + 8 * low - 3 * low**2, low)],
            "beale": [(3.0, 0.5)],
            "quadratic": [(0.0, 0.0)],
        }[self.function.__name__]
        return [np.ravel(each) for each in itertools.product(pairs, repeat=self.size // 2)]

    def _vector(self, x: Mapping[str, float]) -> Vector:
        return np.array([x[name] for name in self.names], float)


_SETTINGS = itertools.product(
    (rosenbrock, freudenstein_roth, beale, quadratic), (2, 6, 14), (False, True)
)
SCENARIOS = {number: Scenario(*setting) for number, setting in enumerate(_SETTINGS, 1)}
"""The scenarios by their number in Table 1."""
