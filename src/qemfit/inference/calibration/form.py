"""A model as calibration sees it: y = x @ coefficients + noise whose size is sigma, with y the value or its log.

A point is (coefficients..., sigma), with any covariates whitened. For a location-scale family that is the design's own
state. For the gamma, the location is the log of the mean and sigma is 1 / √shape.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Ints, Values
from qemfit.distributions.base import Distribution
from qemfit.inference.quantity import Population, Quantity
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.designs.linear import Linear

# The step of a central difference, in sigmas for a coefficient and as a share of sigma itself.
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Target:
    """A function of a point that a test holds, and which rises (`direction` 1) or falls with the quantity in question.

    | kind | its value |
    | sigma | log sigma |
    | linear | x @ coefficients + at sigma; for the gamma, at log sigma |
    | quantile | that of y at the level `at` |
    | mean | the mean, or its log |
    | share | the log odds of lying below y = `at` |
    """

    kind: Literal["sigma", "linear", "quantile", "mean", "share"]
    x: Floats
    at: float = 0.0
    direction: int = 1
    is_tangent: bool = False
    """Whether it agrees with the quantity only near the point at which it was made."""


class Form:
    """A family that is a law shifted and scaled, with covariates on the location alone."""

    def __init__(self, design: Design) -> None:
        self.design, self.family = design, design.working
        self.location = self.family.names.index(self.family.regressed({})[0])
        self.predictor = design.predictors[self.location] if isinstance(design, Linear) else None
        self.size = 1 if self.predictor is None else len(self.predictor)
        """The number of coefficients."""
        self.constant = np.ones(1) if self.predictor is None else self.predictor.constant
        """The coefficients that add 1 to every row's location."""
        self.moves_location, self.moves_sigma = (at in design.moving for at in (self.location, 1 - self.location))

    @property
    def is_supported(self) -> bool:
        """At a kink Newton's method needs stages, which would make a simulation too slow."""
        return not self.family.kinked_parameters

    @cached_property
    def has_intercept(self) -> bool:
        """Whether the first coefficient's column is 1 in every row."""
        if self.predictor is None:
            return True
        return self.design.matrices[self.location].has_intercept and bool(np.isnan(self.predictor.held[0]))

    def point(self, params: Floats) -> Floats:
        """From the coefficients as users know them, along the last axis."""
        return self.design.state(params)

    def params(self, point: Floats) -> Floats:
        """The inverse of `point`."""
        return self.design.params(point)

    def columns(self, positions: Ints) -> tuple[Floats, Floats]:
        """These rows' x (rows, coefficients), and the part of their location that no coefficient moves."""
        if self.predictor is None:
            return np.ones((len(positions), 1)), np.zeros(len(positions))
        return self.predictor.whitened(positions).T, self.predictor.known(positions) + np.zeros(len(positions))

    @property
    def origin(self) -> float:
        """What y is measured from, where it is the value itself."""
        return getattr(self.family, "origin", 0.0)

    def to_y(self, values: Values) -> Values:
        """From the data's scale."""
        return np.log(np.maximum(values, 0.0)) if self.family.positive else values - self.origin

    def from_y(self, y: Floats) -> Floats:
        """To the data's scale."""
        return np.exp(y) if self.family.positive else y + self.origin

    def noise_tails(self, noise: Values, sigma: Values) -> tuple[Floats, Floats]:
        """The log-CDF and log-survival of y less its location."""
        return self.family.law.tails(noise / sigma)  # type: ignore[union-attr]

    def noise_quantile(self, log_p: Values, log_q: Values, sigma: Values) -> Floats:
        """The inverse of `noise_tails`."""
        return sigma * self.family.law.quantile(log_p, log_q)  # type: ignore[union-attr]

    def noise_at_hazards(self, hazards: Floats, sigma: float) -> Floats:
        """The noise at many cumulative hazards."""
        return self.noise_quantile(log1mexp(-hazards), -hazards, sigma)

    def noise_mean(self, sigma: Floats) -> Floats:
        """The mean, or its log, less the location."""
        return self.to_y(self.family.mean(np.zeros_like(sigma), sigma))

    def spread(self, sigma: Values) -> Values:
        """The function of sigma in which the users' coefficients are linear."""
        return sigma

    def location_of(self, population: Population, point: Floats) -> Floats:
        """That of these units' y."""
        family: Distribution = population.family
        return family.to_standardized(population.parameters(self.params(point)))[0] - self.origin

    def value(self, target: Target, point: Floats) -> Floats:
        """At points (..., size + 1)."""
        sigma, location = point[..., -1], point[..., :-1] @ target.x
        if target.kind == "sigma":
            return np.log(sigma)
        if target.kind == "share":
            return np.subtract(*self.noise_tails(target.at - location, sigma))
        return location - self.needed(target, 0.0, sigma)

    def needed(self, target: Target, value: Values, sigma: Floats) -> Floats:
        """The x @ coefficients that gives a target this value."""
        if target.kind == "share":
            return target.at - self.noise_quantile(-np.logaddexp(0, -value), -np.logaddexp(0, value), sigma)
        if target.kind == "quantile":
            return value - self.noise_quantile(np.log(target.at), np.log1p(-target.at), sigma)
        return value - (self.noise_mean(sigma) if target.kind == "mean" else target.at * self.spread(sigma))

    def target(self, quantity: Quantity, point: Floats) -> Target | None:
        """What to hold so as to hold the quantity near that point; None if it is not finite there, or does not move."""
        population, traits, form = quantity.population, quantity.traits, quantity.traits.whole_form
        steps = np.diag(np.full(self.size + 1, _STEP * point[-1]))
        ahead, behind = point + steps, point - steps
        if population and form and self.moves_location and self.moves_sigma:
            x = self.location_of(population, point + np.eye(self.size + 1))[:-1] - self.location_of(population, point)
            if form != "share":
                return Target(form, x, traits.point) if x.any() else None  # type: ignore[arg-type]
            offset = self.location_of(population, point) - x @ point[:-1]
            return Target("share", x, float(self.to_y(traits.point) - offset), traits.direction)
        slopes = quantity(self.params(ahead)) - quantity(self.params(behind))
        x = slopes[:-1] / (2 * steps[0, 0]) * self.moves_location
        at = float(slopes[-1] / (self.spread(ahead[-1, -1]) - self.spread(behind[-1, -1]))) * self.moves_sigma
        length = float(np.linalg.norm(x))
        if not (np.isfinite(length + at) and (length or at)):
            return None
        if not length:
            return Target("sigma", x, direction=1 if at > 0 else -1)
        return Target("linear", x / length, at / length, is_tangent=form != "parameter" and self.moves_sigma)

    @cached_property
    def held(self) -> list[Target]:
        """What the model itself holds."""
        location, sigma = Target("linear", np.ones(1)), Target("sigma", np.zeros(self.size))
        return [location] * (not self.moves_location) + [sigma] * (not self.moves_sigma)
