"""What users ask of a fitted model, each on a scale that spans the real line, so that bounds stay in range."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution
from qemfit.distributions.parameter import Parameter
from qemfit.inference.bounds import POSITIVE, PROBABILITY, REAL
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.observations.with_cause import FailedWithin, log_incidences

# What is left of a share above 90% has too few digits to be taken by subtraction.
_LOG_MOST_SHARE = np.log(0.9)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A function of the coefficients (..., coefficients), with as much about it as a method of bounds may use."""

    kind: str
    """Either "parameter", or the name of the method of `Population` that made it."""
    function: Callable[[Floats], Floats]
    scale: Parameter
    """Its range. The function gives it on that range's link scale."""
    point: float = np.nan
    """A quantile's level, an age, or a parameter's position."""
    population: "Population | None" = None
    is_certain: bool = False

    def __call__(self, params: Floats) -> Floats:
        return self.function(params)


def parameter(design: Design, index: int) -> Quantity:
    """One of the coefficients."""
    own = design.parameters[index]
    return Quantity("parameter", partial(_on_link, own, index), own, index, is_certain=not design.free[index])


def _on_link(own: Parameter, index: int, params: Floats) -> Floats:
    return own.to_free(params[..., index])


@dataclass(frozen=True, eq=False)
class Population:
    """The units at one set of covariate values and, if `cause` is given, as if that mode were their only one."""

    design: Design
    columns: Mapping[int, Floats]
    """The design's row for each parameter that has covariates, by that parameter's position."""
    cause: int | None = None

    @cached_property
    def family(self) -> Distribution:
        """Their distribution."""
        return self.design.family if self.cause is None else self.design.family.components[self.cause]

    def parameters(self, params: Floats) -> tuple[Values, ...]:
        """Its parameters, given the design's coefficients (..., coefficients)."""
        every = self.design.at(params, self.columns)
        return every if self.cause is None else every[self.design.family.places[self.cause]]

    @property
    def value_scale(self) -> Parameter:
        """The range of their values."""
        return POSITIVE if self.family.positive else REAL

    def _quantity(
        self, kind: str, function: Callable[..., Floats], scale: Parameter, point: float = np.nan
    ) -> Quantity:
        is_certain = kind in ("cdf", "sf", "hazard", "cumulative_hazard") and self.family.positive and point <= 0
        return Quantity(kind, lambda params: function(*self.parameters(params)), scale, point, self, is_certain)

    def quantile(self, p: float) -> Quantity:
        """The value below which a fraction p lies."""
        scale, family, logs = self.value_scale, self.family, (np.log(p), np.log1p(-p))
        return self._quantity("quantile", lambda *own: scale.to_free(family.quantile(*logs, *own)), scale, p)

    def mean(self, _: float = np.nan) -> Quantity:
        """The mean."""
        scale = self.value_scale
        return self._quantity("mean", lambda *own: scale.to_free(self.family.mean(*own)), scale)

    def cdf(self, x: float) -> Quantity:
        """The fraction at or below x."""
        return self._quantity("cdf", lambda *own: np.subtract(*self.family.tails(x, *own)), PROBABILITY, x)

    def sf(self, x: float) -> Quantity:
        """The fraction above x."""
        return self._quantity("sf", lambda *own: -np.subtract(*self.family.tails(x, *own)), PROBABILITY, x)

    def hazard(self, x: float) -> Quantity:
        """The density over the survival."""
        family = self.family
        return self._quantity("hazard", lambda *own: family.logpdf(x, *own) - family.tails(x, *own)[1], POSITIVE, x)

    def cumulative_hazard(self, x: float) -> Quantity:
        """Minus the log of the survival. For a repaired system it is the failures expected by age x."""
        return self._quantity("cumulative_hazard", lambda *own: np.log(-self.family.tails(x, *own)[1]), POSITIVE, x)

    def failure_probability(self, age: float, period: float) -> Quantity:
        """The chance that a unit which has reached `age` fails within `period`."""

        def log_odds(*own: Values) -> Floats:
            before, after = (self.family.tails(x, *own)[1] for x in (age, age + period))
            # Far out, the interval's probability and the survival cancel, but then the odds are plain.
            likely = log1mexp(after - before) - (after - before)
            return np.where(after - before < -0.5, likely, self.family.log_between(age, age + period, *own) - after)

        return self._quantity("failure_probability", log_odds, PROBABILITY, age)

    def ever_fails(self, _: float = np.nan) -> Quantity:
        """The fraction that can ever fail."""
        return self._quantity("ever_fails", lambda *own: PROBABILITY.to_free(self.family.ever_fails(*own)), PROBABILITY)

    def share(self, age: float, cause: int) -> Quantity:
        """Under competing risks, one mode's share of the failures up to `age`."""

        def log_odds(*own: Values) -> Floats:
            points = np.array(np.broadcast_arrays(*own))
            span, each = (np.array([-np.inf]), np.array([age])), points.reshape(len(own), -1, 1)
            incidence, failed = (
                FailedWithin(cause, *span).terms(self.family, each, {}).value,
                self.family.tails(age, *each)[0],
            )
            if (incidence - failed < _LOG_MOST_SHARE).all():
                # One integral, not one for each mode: the others' failures are all the rest.
                others = failed + log1mexp(incidence - failed)
            else:
                logs = np.delete(log_incidences(self.family, *span, each), cause, axis=0)
                others = np.logaddexp.reduce(logs, initial=-np.inf)
            return (incidence - others).reshape(points.shape[1:])

        return self._quantity("share", log_odds, PROBABILITY, age)

    def acceleration(self, p: float, use: "Population") -> Quantity:
        """How many times longer the p-quantile of life is at `use`."""
        here, there = self.quantile(p), use.quantile(p)
        return Quantity("acceleration", lambda params: there(params) - here(params), POSITIVE, p, self)
