"""Small numerical tools shared by every layer."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from qemfit._types import Floats, Values

LOG_HALF = -float(np.log(2))
MOST_UNITS = 2.0**53
"""From here up, a float cannot count one more."""
GAUSS_NODES = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
GAUSS_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
"""The three-point Gauss-Legendre rule on (0, 1)."""

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def quiet(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Silence NumPy inside: in log-probabilities, overflow to infinity and log(0) are the right answers."""

    @functools.wraps(function)
    def quietly(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quietly


def log1mexp(x: Values) -> Floats:
    """log(1 - exp(x)) for x <= 0, to full precision at both ends."""
    return np.where(x > LOG_HALF, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def expit(x: Values) -> Floats:
    """1 / (1 + exp(-x)), without the cost of importing SciPy."""
    return np.exp(-np.logaddexp(0, -x))


def tanh_sinh(nodes: int, reach: float) -> tuple[Floats, Floats, Floats]:
    """Levels in (0, 1), their complements and their weights. Neither of the first two is taken from the other."""
    t = np.linspace(-reach, reach, nodes)
    levels, complements = expit(np.pi * np.sinh(t)), expit(-np.pi * np.sinh(t))
    weights = levels * complements * np.cosh(t)
    return levels, complements, weights / weights.sum()


def weighted_moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and the standard deviation."""
    shares = weights / weights.sum()
    mean = shares @ values
    # hypot, since squares overflow at extreme units.
    return float(mean), float(np.hypot.reduce(np.sqrt(shares) * (values - mean), initial=0))


def bisect(is_past: Callable[[Floats], Values], shape: tuple[int, ...]) -> Floats:
    """The smallest float at which a monotone test turns true.

    Halving over the floats' bit patterns needs no bracket and ends, exact, after 64 steps at any magnitude.
    """

    def as_float(rank: Values) -> Floats:
        return np.copysign(np.abs(rank).view(np.float64), rank)

    infinity = np.array(np.inf).view(np.int64)
    low, high = np.full(shape, -infinity), np.full(shape, infinity)
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        past = is_past(as_float(middle))
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return as_float(high)
