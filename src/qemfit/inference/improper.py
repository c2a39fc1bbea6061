"""Bounds on the mean and the quantiles when some units never fail, so that those may be infinite."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from qemfit._types import Floats
from qemfit.inference.bounds import PROBABILITY, Request
from qemfit.inference.quantity import Quantity, Traits

# From this share of the lower bound on the fraction that fails, a quantile is too steep in it to be traced directly.
_STEEP = 0.8
_MOST_DOUBLINGS = 12


class Bounder(Protocol):
    """As much of `Uncertainty` as is needed here."""

    maximum: Floats
    remembered: dict[Any, float]

    def bound(self, quantity: Quantity, request: Request, sign: int) -> float: ...


def improper_bound(model: Bounder, quantity: Quantity, request: Request, sign: int) -> float | None:
    """The bound on its link scale, or None where the usual methods serve."""
    population, traits = quantity.population, quantity.traits
    if population is None or traits.form not in ("quantile", "mean") or not population.family.cure_fractions:
        return None
    if population.at(model.maximum).ever_fails() == 1:
        return None

    def fraction(side: int) -> float:
        key = (
            population.cause,
            *map(bytes, population.columns.values()),
            traits.age,
            replace(request, executor=None),
            side,
        )
        if key not in model.remembered:
            failing = population.quantity(
                lambda dist: PROBABILITY.to_free(dist.ever_fails(traits.age)), PROBABILITY, Traits()
            )
            model.remembered[key] = float(PROBABILITY.from_free(model.bound(failing, request, side)))
        return model.remembered[key]

    if traits.form == "mean":
        # It is infinite, with an open lower bound if every unit might be susceptible.
        return -np.inf if sign < 0 and fraction(1) == 1 else np.inf
    if request.method == "bootstrap":
        return None
    if traits.point >= fraction(-sign):
        return np.inf
    return None if traits.point < _STEEP * fraction(-1) else _by_inversion(model, quantity, request, sign)


def _by_inversion(model: Bounder, quantile: Quantity, request: Request, sign: int) -> float:
    """The value at which the opposite bound on the CDF is p: the same bound, found where nothing is infinite."""
    from scipy.optimize import brentq

    population, p, age = quantile.population, quantile.traits.point, quantile.traits.age
    assert population is not None

    def excess(free: float) -> float:
        x = float(quantile.scale.from_free(free))
        below = population.quantity(lambda dist: dist.log_odds(x, age), PROBABILITY, Traits("share", x, age=age))
        return float(np.clip(model.bound(below, request, -sign) - np.log(p / (1 - p)), -50, 50))

    fitted = population.at(model.maximum)
    reached = min(p, 0.9 * fitted.ever_fails(age))
    low, here = (float(quantile.scale.to_free(fitted.quantile(share * reached, age))) for share in (0.5, 1))
    step, way = here - low, 1 if excess(here) < 0 else -1
    for _ in range(_MOST_DOUBLINGS):
        there = here + way * step
        if (excess(there) < 0) != (way > 0):
            return brentq(excess, here, there, xtol=1e-5 * step)
        here, step = there, 2 * step
    return sign * np.inf
