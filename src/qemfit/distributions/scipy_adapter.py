"""Any continuous distribution of `scipy.stats`, as a family."""

import itertools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from qemfit._numeric import log1mexp
from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Point
from qemfit.distributions.parameter import LOC, SCALE, Parameter

_TRUSTED = 1e-290
_GUESS_SIZE = 60
_MOST_GUESSES = 9


class ScipyFamily(Distribution):
    """Parameters as SciPy names them: the shapes, then `loc` and `scale`."""

    location_parameters: tuple[str, ...] = ("loc",)
    point_mass_parameters: tuple[str, ...] = ("loc", "scale")

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self.name, self.title = f"scipy.{distribution.name}", f"SciPy {distribution.name}"
        self.parameters = (*_shape_parameters(distribution), LOC, SCALE)
        self.standard_support = (float(distribution.a), float(distribution.b))
        ends = [end for end in self.standard_support if np.isfinite(end)]
        self.edge_parameters = ("loc", "scale") if any(ends) else ("loc",) if ends else ()

    def regressed(self, fixed: Mapping[str, float]) -> tuple[str, ...]:
        """A life is stretched by its covariates, so where the support begins at `loc` they act on the scale."""
        is_life = self.standard_support[0] >= 0 and "scale" not in fixed
        return ("scale",) if is_life or "loc" in fixed else ("loc",)

    def _evaluate(self, method: str, *arguments: Values) -> Any:
        return getattr(self.distribution, method)(*arguments)

    def _call(self, method: str, *arguments: Values) -> Floats:
        # A search visits odd parameters, where SciPy's routines warn or give up; NaN turns it back.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return np.array(self._evaluate(method, *arguments), dtype=float)
            except (ArithmeticError, ValueError, RuntimeError):
                return np.full(np.broadcast(*arguments).shape, np.nan)

    def _where(self, chosen: Values, method: str, *arguments: Values) -> Floats:
        return self._call(method, *(np.broadcast_to(part, chosen.shape)[chosen] for part in arguments))

    def logpdf(self, x: Values, *params: Values) -> Floats:
        return self._call("logpdf", x, *params)

    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]:
        # SciPy's default logcdf and logsf solve for the median on every call, so they are kept for underflow.
        tail = self._call("cdf", x, *params)
        upper = tail > 0.5
        if upper.any():
            tail[upper] = self._where(upper, "sf", x, *params)
        small = np.array(np.log(np.maximum(tail, 0)))
        lost = (tail < _TRUSTED) & np.isfinite(x)
        for chosen, method in ((lost & upper, "logsf"), (lost & ~upper, "logcdf")):
            if chosen.any():
                small[chosen] = np.fmax(small[chosen], self._where(chosen, method, x, *params))
        large = log1mexp(small)
        return np.where(upper, large, small), np.where(upper, small, large)

    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats:
        log_p, log_q, *each = np.broadcast_arrays(log_p, log_q, *params)
        lower, tail = log_p < log_q, np.exp(np.minimum(log_p, log_q))
        x = np.full(lower.shape, np.nan)
        for chosen, method in ((lower, "ppf"), (~lower, "isf")):
            if (chosen := chosen & (tail > _TRUSTED)).any():
                x[chosen] = self._where(chosen, method, tail, *params)
        lost = ~np.isfinite(x)
        if lost.any():
            x[lost] = super().quantile(log_p[lost], log_q[lost], *(part[lost] for part in each))
        return x

    def mean(self, *params: Values) -> Values:
        return self._call("mean", *params)

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        even = even_sample(values, weights)
        choices = [
            [fixed[p.name]] if p.name in fixed else [float(p.from_free(free)) for free in (0.7, -0.4, 2.0, 0.1)]
            for p in self.parameters[:-2]
        ]
        guesses = list(itertools.islice(itertools.product(*choices), 64))
        placed = [self._place(shapes, even, values, fixed) for shapes in guesses]
        placed.sort(key=lambda point: -np.nan_to_num(self.logpdf(even, *point).sum(), nan=-np.inf))
        return [*self._own_fit(even, fixed), *placed[:_MOST_GUESSES]]

    def _place(self, shapes: Point, even: Floats, values: Floats, fixed: Mapping[str, float]) -> Point:
        """A location and scale that match the quartiles, widened until the support holds every value."""
        low, middle, high = self._call("ppf", [0.25, 0.5, 0.75], *shapes)
        first, centre, third = np.quantile(even, [0.25, 0.5, 0.75])
        scale = ((third - first) or np.ptp(values) or 1.0) / (high - low)
        if "loc" in fixed and (centre - fixed["loc"]) * middle > 0 and low * high > 0:
            scale = (centre - fixed["loc"]) / middle
        scale = fixed.get("scale", scale)
        bottom, top = self.distribution.support(*shapes)
        margin = 0.05 * np.ptp(values)
        least, most = values.min() - margin, values.max() + margin
        if "loc" in fixed:
            loc = fixed["loc"]
            if "scale" not in fixed and top > 0:
                scale = max(scale, (most - loc) / top)
            if "scale" not in fixed and bottom > 0:
                scale = min(scale, 0.95 * (values.min() - loc) / bottom)
            if "scale" not in fixed and bottom < 0:
                scale = max(scale, (least - loc) / bottom)
            return (*shapes, loc, scale)
        if "scale" not in fixed:
            scale = max(scale, (most - least) / (top - bottom))
        return (*shapes, min(max(centre - scale * middle, most - scale * top), least - scale * bottom), scale)

    def _own_fit(self, even: Floats, fixed: Mapping[str, float]) -> list[Point]:
        """SciPy's fit to the rough sample, which brings in the starts that it knows for this distribution."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return [self.distribution.fit(even, **{f"f{name}": value for name, value in fixed.items()})]
            except (ArithmeticError, ValueError, RuntimeError, TypeError):
                return []

    def frozen(self, *params: float) -> Any:
        return self.distribution(*params[:-2], loc=params[-2], scale=params[-1])

    def spec(self) -> dict[str, Any]:
        from scipy import stats

        is_stock = type(getattr(stats, self.distribution.name, None)) is type(self.distribution)
        return {"kind": "builtin" if is_stock else "custom", "name": self.name}


def even_sample(values: Floats, weights: Floats) -> Floats:
    """A few equally weighted values that stand for a weighted sample."""
    order, levels = np.argsort(values), (np.arange(_GUESS_SIZE) + 0.5) / _GUESS_SIZE
    return np.interp(levels, (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum(), values[order])


def _shape_parameters(distribution: Any) -> list[Parameter]:
    names = distribution.shapes.replace(",", " ").split() if distribution.shapes else []
    try:
        # SciPy publishes the shapes' ranges only here; without it the search finds them by meeting NaN.
        ranges = {info.name: info.endpoints for info in distribution._shape_info()}
    except (AttributeError, NotImplementedError):
        ranges = {}
    ends = [ranges.get(name, (-np.inf, np.inf)) for name in names]
    return [Parameter(name, float(low), float(high)) for name, (low, high) in zip(names, ends, strict=True)]
