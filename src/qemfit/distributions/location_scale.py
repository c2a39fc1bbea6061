"""Families that are a standard law, shifted and scaled, of the value or of its log."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qemfit._numeric import weighted_moments
from qemfit._types import Floats, Ints, Values
from qemfit.distributions.base import Distribution, Params, Point, Structure
from qemfit.distributions.laws.base import Law, Terms
from qemfit.distributions.parameter import LOC, SCALE, SHAPE, Parameter
from qemfit.distributions.sample import WeightedSample
from qemfit.distributions.terms import Ends, Kind, Kinks, RowTerms, Steps

LOCATION = Parameter("location", unit="sigma")
SIGMA = Parameter("sigma", 0)


class LocationScale(Distribution):
    """(y - loc) / scale follows `law`, where y is log x for a positive family and x itself otherwise."""

    structure = Structure.LOCATION_SCALE
    law: Law
    parameters: tuple[Parameter, ...] = (LOC, SCALE)
    loc_name = "loc"
    """The parameter that sets the location of y."""
    scale_name: str | None = "scale"
    """The parameter that sets the scale of y; None where that is a constant."""
    inverts_scale = False
    """Whether that parameter is 1 / scale."""
    origin = 0.0
    """What the location is measured from. Values far from 0 would otherwise lose digits in every z."""
    unimodal = has_ordered_hazards = has_exact_terms = prefers_row_terms = True

    def __init__(self) -> None:
        self.location_parameters = (self.loc_name,)
        self.point_mass_parameters = () if self.scale_name is None else (self.loc_name, self.scale_name)
        self._loc = self.names.index(self.loc_name)
        self._scale = -1 if self.scale_name is None else self.names.index(self.scale_name)
        self._sign = -1 if self.inverts_scale else 1
        self.concave_pairs = () if self.scale_name is None else ((self._loc, self._scale, self._sign),)
        self.kinked_parameters = (self._loc,) * self.law.has_kink

    def to_loc_scale(self, *params: Values) -> tuple[Values, Values]:
        """The location and scale of y."""
        return params[0], params[1]

    def from_loc_scale(self, loc: Values, scale: Values) -> tuple[Values, ...]:
        """The family's own parameters."""
        return loc, scale

    def freedom(self, fixed: Mapping[str, float]) -> tuple[bool, bool]:
        """Whether the location, and the scale, of y are estimated."""
        return self.loc_name not in fixed, self.scale_name is not None and self.scale_name not in fixed

    def transform(self, x: Values) -> Values:
        """y, given x."""
        return np.log(np.maximum(x, 0.0)) if self.positive else x - self.origin

    def terms(self, rows: Ends, params: Params, steps: Steps) -> RowTerms:
        if self.positive and not rows.positive:
            return super().terms(rows, params, steps)
        loc, scale = self.to_loc_scale(*params)
        ends, rate = rows.logs if self.positive else rows.plain, 1 / scale
        z = [((end - self.origin if self.origin else end) - loc) * rate for end in ends[:2]]
        if rows.kind is Kind.INTERVAL:
            found = self.law.between(z[0], z[1], np.broadcast_to(ends[2] * rate, z[0].shape))
        else:
            found = self.law.one_sided(rows.kind, z[0])
        terms = self._on_link_scales(found, rate, steps)
        if rows.kind is Kind.EXACT:
            # The density of x is that of z times dz / dx.
            terms.value = found.value + (np.log(rate) - ends[0] if self.positive else np.log(rate))
            if self._scale in steps:
                terms.score[self._scale] -= self._sign * steps[self._scale]
        return terms

    def window_terms(self, kinks: Kinks, params: Params, steps: Steps) -> tuple[RowTerms, Ints] | None:
        loc, scale = self.to_loc_scale(*params)
        found = self.law.window_terms(kinks, loc, scale) if self.positive else None
        return found and (self._on_link_scales(found[0], 1 / scale, steps), found[1])

    def _on_link_scales(self, found: Terms, rate: Values, steps: Steps) -> RowTerms:
        terms = RowTerms(found.value)
        # A step in the location shifts each z by -step / scale, and one in log(scale) stretches it by exp(-step).
        if self._loc in steps:
            shift = -steps[self._loc] * rate
            terms.score[self._loc] = found.by_shift * shift
            terms.hessian[self._loc, self._loc] = found.by_shift_twice * shift**2
        if self._scale in steps:
            stretch = -self._sign * steps[self._scale]
            terms.score[self._scale] = found.by_stretch * stretch
            terms.hessian[self._scale, self._scale] = (found.by_stretch_twice + found.by_stretch) * stretch**2
            if self._loc in steps:
                both = min(self._loc, self._scale), max(self._loc, self._scale)
                terms.hessian[both] = (found.by_both + found.by_shift) * (shift * stretch)
        return terms

    def step_lengths(self, params: Params) -> list[Values]:
        return [self.to_loc_scale(*params)[1] if index == self._loc else 1.0 for index in range(len(params))]

    def standardized(self, origin: float = 0.0) -> "Standardized":
        return Standardized(self, origin)

    def standardized_values(self, given: Mapping[str, float]) -> dict[str, float]:
        loc, scale = self.to_loc_scale(*(given.get(name, 1.0) for name in self.names))
        values = zip(("location", "sigma"), (loc, scale), self.freedom(given), strict=True)
        return {name: float(value) for name, value, is_free in values if not is_free}

    def to_standardized(self, params: Params) -> Sequence[Values]:
        return self.to_loc_scale(*params)

    def from_standardized(self, params: Params) -> Sequence[Values]:
        return self.from_loc_scale(*params)

    def rounded(self, radius: float) -> Distribution:
        other = copy.copy(self)
        other.law = self.law.rounded(radius)
        return other

    def kinks(self, *params: Values) -> tuple[Values, ...]:
        return (params[self._loc] + self.origin,) * self.law.has_kink

    def logpdf(self, x: Values, *params: Values) -> Floats:
        loc, scale = self.to_loc_scale(*params)
        y = self.transform(x)
        density = self.law.exact((y - loc) / scale)[0] - np.log(scale)
        return np.where(np.isinf(y), -np.inf, density - y if self.positive else density)

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        loc, scale = self.to_loc_scale(*params)
        return self.law.tails((self.transform(x) - loc) / scale)

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        loc, scale = self.to_loc_scale(*params)
        y = loc + scale * self.law.quantile(log_p, log_q)
        return np.exp(y) if self.positive else y + self.origin

    def residual(self, x: Values, *params: Values) -> Floats:
        loc, scale = self.to_loc_scale(*params)
        return (self.transform(x) - loc) / scale

    def mean(self, *params: Values) -> Values:
        if self.positive:
            return super().mean(*params)
        loc, scale = self.to_loc_scale(*params)
        return loc + scale * self.law.mean

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        mean, deviation = weighted_moments(self.transform(values), weights)
        scale = deviation / self.law.deviation or 1.0
        return [self.from_loc_scale(mean - scale * self.law.mean, scale)]

    def m_step(self, sample: WeightedSample, current: Point, free: tuple[bool, ...]) -> Point | None:
        fixed = {name: value for name, value, moves in zip(self.names, current, free, strict=True) if not moves}
        loc, scale = self.to_loc_scale(*current)
        found = self.law.m_step(sample.map(np.log) if self.positive else sample, loc, scale, self.freedom(fixed))
        return None if found is None else self.from_loc_scale(*found)


class ShapeScale(LocationScale):
    """A positive family whose log has location log(scale) and scale 1 / shape."""

    parameters = (SHAPE, SCALE)
    positive = True
    loc_name = "scale"
    scale_name = "shape"
    inverts_scale = True

    def to_loc_scale(self, *params: Values) -> tuple[Values, Values]:
        shape, scale = params
        return np.log(scale), 1 / shape

    def from_loc_scale(self, loc: Values, scale: Values) -> tuple[Values, ...]:
        return 1 / scale, np.exp(loc)


class ScaleOnly(LocationScale):
    """A positive family whose log has a constant scale."""

    parameters = (SCALE,)
    positive = True
    loc_name = "scale"
    scale_name = None
    log_scale: float
    multiple = 1.0
    """exp(location), as a multiple of the scale parameter."""

    def to_loc_scale(self, *params: Values) -> tuple[Values, Values]:
        return np.log(self.multiple * params[0]), self.log_scale

    def from_loc_scale(self, loc: Values, scale: Values) -> tuple[Values, ...]:
        return (np.exp(loc) / self.multiple,)


class Standardized(LocationScale):
    """A location-scale family with the location and scale of y as its parameters.

    A search works in this form, in which no parameter overflows, and a regression reports it.
    """

    parameters = (LOCATION, SIGMA)
    loc_name = "location"
    scale_name = "sigma"

    def __init__(self, family: LocationScale, origin: float = 0.0) -> None:
        self.family, self.origin = family, origin
        self.name, self.title, self.law, self.positive = family.name, family.title, family.law, family.positive
        self.special_cases, self.has_exact_e_step = family.special_cases, family.has_exact_e_step
        super().__init__()

    def standardized(self, origin: float = 0.0) -> "Standardized":
        return Standardized(self.family, origin)

    def _own(self, params: Params) -> tuple[Values, ...]:
        return self.family.from_loc_scale(params[0] + self.origin, params[1])

    def mean(self, *params: Values) -> Values:
        return self.family.mean(*self._own(params))

    def moment_nodes(self, lower: Floats, upper: Floats, *params: Values) -> Floats:
        return self.family.moment_nodes(lower, upper, *self._own(params))

    def frozen(self, *params: float) -> Any:
        return self.family.frozen(*self._own(params))

    def spec(self) -> dict[str, Any]:
        return self.family.spec()
