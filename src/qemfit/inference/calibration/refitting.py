"""Maxima of a batch of samples with some targets held, in NumPy."""

import copy
from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from qemfit._types import Floats, Ints, Values
from qemfit.inference.calibration.form import Form, Target
from qemfit.likelihood.differences import differentiate
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.objective import Derivatives, Objective, Tolerance
from qemfit.likelihood.observations.base import Censored
from qemfit.optimize.newton import Outcome, Result, newton

# A root is needed to about three decimals, and the last step adds what the quadratic model promises.
_ENOUGH = Tolerance(decrement=3e-5, step=0.05, curvature=1e-7, noise=1e-11)
_DIFFERENCE, _MOST_STEPS = 1e-3, 30


class Batch(Protocol):
    """The log-likelihoods of many samples, at points of a form."""

    def value(self, point: Floats, /) -> Floats: ...

    def take(self, which: Ints) -> Self: ...


def batch_of(rows: Censored, form: Form) -> Batch:
    """The quickest that serves the family."""
    if form.family.law is not None:
        return LogLikelihood(rows, form.design)
    from qemfit.inference.calibration.gamma import GammaLikelihood

    return GammaLikelihood(rows, form)


class Held(Objective):
    """A batch's log-likelihoods on the surface where each target has its value: one for all, or one for each sample.

    Every target but sigma is x @ coefficients plus a function of sigma, so a step is taken in sigma and across the x's,
    and the coefficients are then put back on the surface exactly.
    """

    tolerance = _ENOUGH

    def __init__(self, batch: Batch, form: Form, targets: Sequence[Target], values: Sequence[Values]) -> None:
        self.batch, self.form, self.targets, self.values = batch, form, targets, values
        self.rows = np.array([each.x for each in targets if each.kind != "sigma"]).reshape(-1, form.size)
        self.inverse = np.linalg.pinv(self.rows)
        self.across = np.linalg.svd(self.rows)[2][len(self.rows) :]
        self.moves_sigma = len(self.rows) == len(targets)
        self.dimension = len(self.across) + self.moves_sigma

    def restored(self, point: Floats) -> Floats:
        """The nearest point on the surface that has the same sigma, unless that is held."""
        coefficients, sigma, needed = point[..., :-1], point[..., -1], []
        for target, value in zip(self.targets, self.values, strict=True):
            sigma = np.exp(value) * np.ones_like(sigma) if target.kind == "sigma" else sigma
        for target, value in zip(self.targets, self.values, strict=True):
            needed += [] if target.kind == "sigma" else [self.form.needed(target, value, sigma)]
        if needed:
            coefficients = coefficients + _times(
                np.stack(needed, -1) - _times(coefficients, self.rows.T), self.inverse.T
            )
        return np.concatenate([coefficients, sigma[..., None]], axis=-1)

    def move(self, state: Floats, step: Floats) -> Floats:
        sigma, free = state[..., -1:], len(self.across)
        coefficients = state[..., :-1] + sigma * _times(step[..., :free], self.across)
        sigma = sigma * np.exp(step[..., free:].sum(axis=-1, keepdims=True))
        return self.restored(np.concatenate([coefficients, sigma], axis=-1))

    def value(self, state: Floats) -> Floats:
        return self.batch.value(state)

    def derivatives(self, state: Floats) -> Derivatives:
        axes = np.broadcast_to(np.eye(self.dimension), (len(state), self.dimension, self.dimension))
        return differentiate(
            lambda steps: self.value(self.move(state, steps)), axes, np.full(axes.shape[:2], _DIFFERENCE)
        )

    def take(self, which: Ints) -> "Held":
        other = copy.copy(self)
        other.batch, other.values = self.batch.take(which), [v[which] if np.ndim(v) else v for v in self.values]
        return other

    def maximize(self, start: Floats) -> Result:
        """From a point on the surface for each sample. Where there is no maximum, the value nears the supremum."""
        if not self.dimension:
            return Result(start, self.value(start), np.full(len(start), int(Outcome.MAXIMUM)))
        return newton(self, start, _MOST_STEPS)


def _times(vectors: Floats, matrix: Floats) -> Floats:
    """A product with a tiny matrix, for which BLAS would start threads."""
    return np.einsum("...i,ij->...j", vectors, matrix)
