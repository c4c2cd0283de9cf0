"""Each kind of draw as a standard score, whose mean is exactly 0 whatever its parameters.

A function takes the value drawn and then the call's own arguments, as numbers or arrays. Heavy
tails are scored on a scale where they are light. Draws that are mostly one value score 0.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_TINY, _LEAST_SPREAD = 1e-300, 0.2


def _score(deviation: Any, variance: Any, is_tame: Any = True) -> Any:
    return deviation / (variance**0.5 + _TINY) * is_tame


def _count(x: Any, mean: Any, variance: Any) -> Any:
    return _score(x - mean, variance, variance >= _LEAST_SPREAD / 4)


def _uniform(x: Any, low: Any = 0.0, high: Any = 1.0, *_: Any, **__: Any) -> Any:
    return 12**0.5 * (x - (low + high) / 2) / (abs(high - low) + _TINY)


def _unit(x: Any, *_: Any, **__: Any) -> Any:
    return 12**0.5 * (x - 0.5)


def _normal(x: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    return (x - loc) / (scale + _TINY)


def _lognormal(x: Any, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
    return (
        ((math.log(x) if type(x) is float else np.log(x)) - mean) / (sigma + _TINY) * (sigma > 1e-6)
    )


def _gamma(x: Any, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
    return _score(x - shape * scale, shape * scale**2, shape >= _LEAST_SPREAD)


def _beta(x: Any, a: Any, b: Any, size: Any = None) -> Any:
    mean, is_tame = a / (a + b), (a >= _LEAST_SPREAD) & (b >= _LEAST_SPREAD)
    return _score(x - mean, mean * (1 - mean) / (a + b + 1), is_tame)


def _triangular(x: Any, left: Any, mode: Any, right: Any, size: Any = None) -> Any:
    peak, width = mode - left, right - left
    variance = (width**2 + peak**2 - width * peak) / 18
    return _score(x - left - (width + peak) / 3, variance, (peak >= 0) & (peak <= width))


def _integers(x: Any, low: Any, high: Any = None, *_: Any, endpoint: Any = False, **__: Any) -> Any:
    first, last = (0.0, low) if high is None else (1.0 * low, high)
    return _uniform(x, first, last - 1.0 + (_[2] if len(_) > 2 else endpoint))


SCORES: dict[str, dict[str, Callable[..., Any]]] = {
    "random": {
        "random": _unit,
        "uniform": lambda x, a, b: _uniform(x, a, b),
        "randint": lambda x, a, b: _uniform(x, a, b),
        "expovariate": lambda x, lambd=1.0: x * lambd - 1,
        "gauss": lambda x, mu=0.0, sigma=1.0: _normal(x, mu, sigma),
        "normalvariate": lambda x, mu=0.0, sigma=1.0: _normal(x, mu, sigma),
        "lognormvariate": lambda x, mu, sigma: _lognormal(x, mu, sigma),
        "gammavariate": lambda x, alpha, beta: _gamma(x, alpha, beta),
        "betavariate": lambda x, alpha, beta: _beta(x, alpha, beta),
        "weibullvariate": lambda x, alpha, beta: (x / alpha) ** beta - 1,
        "paretovariate": lambda x, alpha: alpha * np.log(x) - 1,
        "triangular": lambda x, low=0.0, high=1.0, mode=None: _triangular(
            x, low, (low + high) / 2 if mode is None else mode, high
        ),
    },
    "numpy": {
        **dict.fromkeys(["random", "random_sample", "rand"], _unit),
        **dict.fromkeys(["standard_normal", "randn"], lambda x, *_, **__: x),
        **dict.fromkeys(["integers", "randint"], _integers),
        "uniform": _uniform,
        "exponential": lambda x, scale=1.0, size=None: (x - scale) / (scale + _TINY),
        "standard_exponential": lambda x, *_, **__: x - 1,
        "normal": _normal,
        "lognormal": _lognormal,
        "gamma": _gamma,
        "beta": _beta,
        "weibull": lambda x, a, size=None: (x**a - 1) * (a > 0),
        "pareto": lambda x, a, size=None: a * np.log1p(x) - 1,
        "triangular": _triangular,
        "poisson": lambda x, lam=1.0, size=None: _count(x, lam, lam),
        "binomial": lambda x, n, p, size=None: _count(x, n * p, n * p * (1 - p)),
        "geometric": lambda x, p, size=None: _count(x, 1 / p, (1 - p) / p**2),
    },
}
