"""Each kind of draw as a score whose mean is exactly 0, from its value and its call's arguments.

Heavy tails are scored on a scale where they are light. Draws that are mostly one value score 0.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _score(deviation: Any, spread: Any, is_tame: Any = True) -> Any:
    return deviation / (abs(spread) + 1e-300) * is_tame


_Table = dict[str, Callable[..., Any]]
NUMPY: _Table = {
    **dict.fromkeys(["random", "random_sample", "rand"], lambda x, *_, **__: x - 0.5),
    **dict.fromkeys(["standard_normal", "randn"], lambda x, *_, **__: x),
    "uniform": lambda x, low=0, high=1, size=0: _score(x - (low + high) / 2, high - low),
    "exponential": lambda x, scale=1, size=0: (x - scale) / (scale + 1e-300),
    "standard_exponential": lambda x, *_, **__: x - 1,
    "normal": lambda x, loc=0, scale=1, size=0: _score(x - loc, scale),
    "lognormal": lambda x, mean=0, sigma=1, size=0: _score(np.log(x) - mean, sigma, sigma > 1e-6),
    "gamma": lambda x, shape, scale=1, size=0: _score(x - shape * scale, scale, shape >= 0.2),
    "beta": lambda x, a, b, size=0: (x - a / (a + b)) * (a >= 0.2) * (b >= 0.2),
    "weibull": lambda x, a, size=0: (x**a - 1) * (a > 0),
    "poisson": lambda x, lam=1, size=0: _score(x - lam, lam**0.5, lam >= 0.05),
    "binomial": lambda x, n, p, size=0: _score(x - n * p, n**0.5, n * p * (1 - p) >= 0.05),
    "triangular": lambda x, left, mode, right, size=0: _score(
        3 * x - left - mode - right, right - left, (left <= mode) & (mode <= right) & (left < right)
    ),
}
PYTHON: _Table = {
    "random": NUMPY["random"],
    **dict.fromkeys(["uniform", "randint"], lambda x, a, b: _score(x - (a + b) / 2, b - a)),
    **dict.fromkeys(["gauss", "normalvariate"], lambda x, mu=0, sigma=1: _score(x - mu, sigma)),
    "expovariate": lambda x, lambd=1: x * lambd - 1,
    "lognormvariate": lambda x, mu, sigma: (math.log(x) - mu) / sigma if sigma > 1e-6 else 0.0,
    "gammavariate": lambda x, alpha, beta: NUMPY["gamma"](x, alpha, beta),
    "betavariate": lambda x, alpha, beta: NUMPY["beta"](x, alpha, beta),
    "weibullvariate": lambda x, alpha, beta: (x / alpha) ** beta - 1,
    "triangular": lambda x, low=0, high=1, mode=None: NUMPY["triangular"](
        x, low, (low + high) / 2 if mode is None else mode, high
    ),
}
