"""The gamma family, for calibration. Exact values enter only through their sums, which makes refits affordable."""

import copy
from typing import Self

import numpy as np
from scipy import special

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Ints, Values
from qemfit.distributions.laws import log_gamma
from qemfit.inference.calibration.form import Form
from qemfit.inference.quantity import Population
from qemfit.likelihood.observations.base import Censored, runs

# A quantile is slow, so draws are interpolated between this many; the error is under a thousandth of a sigma.
_KNOTS = 1000


class GammaForm(Form):
    """The log of the mean and the log of the shape are orthogonal in a complete sample, which suits differences."""

    @property
    def is_supported(self) -> bool:
        """Only a free intercept can take up the difference between the mean and the scale."""
        return self.moves_location and self.has_intercept

    def point(self, params: Floats) -> Floats:
        state = self.design.state(params)
        shape, scale = state[..., :1], state[..., 1:]
        coefficients = np.log(scale) if self.predictor is None else scale
        return np.concatenate([coefficients + np.log(shape) * self.constant, shape**-0.5], axis=-1)

    def params(self, point: Floats) -> Floats:
        shape = point[..., -1:] ** -2.0
        coefficients = point[..., :-1] - np.log(shape) * self.constant
        scale = np.exp(coefficients) if self.predictor is None else coefficients
        return self.design.params(np.concatenate([shape, scale], axis=-1))

    def noise_tails(self, noise: Values, sigma: Values) -> tuple[Floats, Floats]:
        return log_gamma.tails(noise, sigma**-2.0)

    def noise_quantile(self, log_p: Values, log_q: Values, sigma: Values) -> Floats:
        return log_gamma.quantile(log_p, log_q, sigma**-2.0)

    def noise_at_hazards(self, hazards: Floats, sigma: float) -> Floats:
        logs = np.log(hazards)
        knots = np.linspace(logs.min(initial=0), logs.max(initial=1), _KNOTS)
        return np.interp(logs, knots, self.noise_quantile(log1mexp(-np.exp(knots)), -np.exp(knots), sigma))

    def noise_mean(self, sigma: Floats) -> Floats:
        return np.zeros_like(sigma)

    def spread(self, sigma: Values) -> Values:
        return np.log(sigma)

    def location_of(self, population: Population, point: Floats) -> Floats:
        return np.log(np.multiply(*population.parameters(self.params(point))))


class GammaLikelihood:
    """The values of a batch's log-likelihoods at points of a `GammaForm`, less a constant for each sample."""

    def __init__(self, rows: Censored, form: Form) -> None:
        positions = np.zeros(rows.row_count, np.intp) if rows.positions is None else rows.positions
        distinct, conditions = np.unique(positions, return_inverse=True)
        self.columns, self.offset = form.columns(distinct)
        owners, is_exact = np.repeat(np.arange(len(rows)), rows.sizes), rows.lower == rows.upper
        cells, values = (owners * len(distinct) + conditions)[is_exact], rows.upper[is_exact]
        self.sums = [
            np.bincount(cells, rows.weights[is_exact] * term, len(rows) * len(distinct)).reshape(len(rows), -1)
            for term in (1.0, values, np.log(values))
        ]
        """The count, the sum and the sum of logs of the exact values (samples, conditions)."""
        self.censored = [each[~is_exact] for each in (np.maximum(rows.lower, 0), rows.upper, rows.weights, conditions)]
        self.sizes = np.bincount(owners[~is_exact], minlength=len(rows))

    def take(self, which: Ints) -> Self:
        """The chosen samples, which may repeat."""
        other, kept = copy.copy(self), runs((self.sizes.cumsum() - self.sizes)[which], self.sizes[which])
        other.sums, other.sizes = [each[which] for each in self.sums], self.sizes[which]
        other.censored = [each[kept] for each in self.censored]
        return other

    def value(self, point: Floats) -> Floats:
        """Points (samples, size + 1) may have one further leading axis."""
        shape, location = point[..., -1] ** -2.0, np.inner(point[..., :-1], self.columns) + self.offset
        (count, total, logs), inverse = self.sums, np.exp(-location)
        excess = (total * inverse - count - logs + count * location).sum(axis=-1)
        values = count.sum(axis=-1) * (shape * (np.log(shape) - 1) - special.gammaln(shape)) - shape * excess
        lower, upper, weights, conditions = self.censored
        if len(weights):
            owners, some = np.repeat(np.arange(len(self.sizes)), self.sizes), self.sizes > 0
            shapes = shape[..., owners]
            rates = shapes * inverse[..., owners, conditions]
            terms = weights * _log_between(shapes, lower * rates, upper * rates)
            values[..., some] += np.add.reduceat(terms, (self.sizes.cumsum() - self.sizes)[some], axis=-1)
        return values


def _log_between(shape: Floats, lower: Floats, upper: Floats) -> Floats:
    """For a standard gamma. The lower tail is the quicker one to compute, and serves until it would cancel."""
    chances = special.gammainc(shape, upper) - (below := special.gammainc(shape, lower))
    far = below > 0.999
    chances[far] = special.gammaincc(shape[far], lower[far]) - special.gammaincc(shape[far], upper[far])
    return np.log(chances)
