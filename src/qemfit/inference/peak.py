"""A likelihood at its maximum, and the standard errors that its curvature gives."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from qemfit._types import Floats
from qemfit.engine.numerical import differentiate
from qemfit.engine.objective import Derivatives, Objective

Quantity = Callable[[Floats], Floats]
"""From parameters (..., parameters) to a number (...) on a scale that spans the whole real line."""


class Peak:
    """A single problem's maximum. `regular` is false on an edge or a corner, where curvature means nothing."""

    def __init__(self, objective: Objective, params: Floats, regular: bool = True) -> None:
        self.objective, self.params = objective, params
        self.state = objective.state(params[None])
        information = objective.information(self.state)[0] if regular else np.nan
        self._curvature, self._axes = np.full(objective.dimension, np.nan), np.eye(objective.dimension)
        if np.isfinite(information).all() and (found := np.linalg.eigh(information))[0][0] > 0:
            self._curvature, self._axes = found
        self._lengths = np.fmin(0.02 / np.sqrt(self._curvature), 5e-4)

    @cached_property
    def loglik(self) -> float:
        """The maximum, as this objective computes it."""
        return float(self.objective.value(self.state)[0])

    @property
    def has_errors(self) -> bool:
        """Whether the information is positive definite."""
        return bool(np.isfinite(self._curvature).all())

    def derivatives(self, quantity: Quantity, state: Floats) -> Derivatives:
        """A quantity's derivatives in the objective's chart."""
        objective = self.objective
        return differentiate(
            lambda steps: quantity(objective.params(objective.move(state, steps))),
            self._axes[None],
            self._lengths[None],
        )

    def loadings(self, quantity: Quantity) -> Floats:
        """A quantity's change per standard error along each axis; a vector quantity has its own last axis."""
        steps = (self._axes * self._lengths).T
        ahead, behind = (
            quantity(self.objective.params(self.objective.move(self.state, sign * steps[:, None]))[:, 0])
            for sign in (1, -1)
        )
        return (ahead - behind).T / (2 * self._lengths * np.sqrt(np.nan_to_num(self._curvature, nan=100.0)))

    def standard_error(self, quantity: Quantity) -> float:
        """By the delta method; without `has_errors`, only an order of magnitude."""
        return float(np.linalg.norm(self.loadings(quantity)))
