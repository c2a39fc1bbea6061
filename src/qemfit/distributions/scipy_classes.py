"""SciPy's newer distributions, such as `scipy.stats.Normal` and what `make_distribution` returns, as families."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from qemfit._types import Floats, Values
from qemfit.distributions.base import Distribution, Point
from qemfit.distributions.custom import usual_location
from qemfit.distributions.parameter import Parameter
from qemfit.distributions.scipy_adapter import ScipyFamily, even_sample
from qemfit.errors import DataError

_NEWER_NAMES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}
# Logistic has no parameters, and Uniform's depend on each other. Their classic forms have a location and a scale.
_CLASSIC = {"Logistic": "logistic", "Uniform": "uniform"}
_MOST_GUESSES, _MOST_STARTS = 5000, 6


def is_newer_class(dist: Any) -> bool:
    """Whether this is such a class. SciPy does not export their base, so it is known by its methods."""
    return isinstance(dist, type) and hasattr(dist, "logccdf") and hasattr(dist, "_parameterizations")


def family_of(dist: Any) -> Distribution:
    """One made from a classic distribution is fitted as that, since it needs a location and a scale to fit data."""
    if any(base.__name__ == "DiscreteDistribution" for base in dist.__mro__):
        raise DataError("This SciPy distribution is discrete. Give a continuous one.")
    if dist.__module__.startswith("scipy.") and dist.__name__ in _CLASSIC:
        return ScipyFamily(getattr(stats, _CLASSIC[dist.__name__]))
    source = _made_from(dist)
    return ScipyFamily(source) if isinstance(source, stats.rv_continuous) else ScipyClassFamily(dist)


def _made_from(dist: Any) -> Any:
    """What `make_distribution` was given, whose methods it keeps as formulas; None for any other class."""
    formulas = (vars(dist).get(f"_{name}_formula") for name in ("pdf", "logpdf", "cdf"))
    return next((formula.__self__ for formula in formulas if hasattr(formula, "__self__")), None)  # type: ignore[union-attr]


class ScipyClassFamily(ScipyFamily):
    """With the class's own parameters and no others. Of several sets of them, the first."""

    def __init__(self, dist: Any) -> None:
        self.distribution, self._source = dist, _made_from(dist)
        own = dist.__name__ if self._source is None else type(self._source).__name__
        self.name, self.title = f"scipy.{own}", f"SciPy {own}"
        declared = getattr(next(iter(dist._parameterizations), None), "parameters", None)
        if not declared:
            raise DataError(f"{self.name} has no parameters, so there is nothing to fit. Give it some.")
        self.parameters = tuple(_parameter(name, each.domain.endpoints) for name, each in declared.items())
        support = dist._variable.domain.endpoints
        self.positive = _is_number(support[0]) and float(support[0]) >= 0
        self.edge_parameters = tuple(str(end) for end in support if str(end) in self.names)
        self.location_parameters = self.point_mass_parameters = ()
        if dist is stats.Normal:
            self.parameters = Parameter("mu", unit="sigma"), Parameter("sigma", 0)
            self.location_parameters, self.point_mass_parameters = ("mu",), ("mu", "sigma")

    def __reduce__(self) -> tuple[Any, ...]:
        # A class from make_distribution is local to that function, and so does not pickle.
        return (ScipyClassFamily, (self.distribution,)) if self._source is None else (_remade, (self._source,))

    def _evaluate(self, method: str, *arguments: Values) -> Any:
        points, params = arguments[: -len(self.names)], arguments[-len(self.names) :]
        return getattr(self._at(params), _NEWER_NAMES.get(method, method))(*points)

    def _at(self, params: Any) -> Any:
        return self.distribution(**dict(zip(self.names, params, strict=True)))

    def support(self, *params: Values) -> tuple[Values, Values]:
        return self._at(params).support()

    def regressed(self, fixed: Mapping[str, float]) -> tuple[str, ...]:
        return usual_location(self)

    def starts(self, values: Floats, weights: Floats, fixed: Mapping[str, float]) -> list[Point]:
        """Nothing says what the parameters do, so each is tried as a shape, a location, a scale and a rate."""
        even, margin = even_sample(values, weights), 0.05 * np.ptp(values)
        sizes = np.array([np.median(even), even.std()])
        tried = np.array([0.5, 1.5, 4.0, *sizes, *1 / sizes, np.log(sizes[0]), 0.0, -0.5])
        tried = np.append(tried, [values.min() - margin, values.min() / 2, values.max() + margin])
        choices = [
            [fixed[each.name]]
            if each.name in fixed
            else np.unique([float(each.from_free(0.3)), *tried[(tried > each.low) & (tried < each.high)]]).tolist()
            for each in self.parameters
        ]
        stride = -(-int(np.prod([len(each) for each in choices])) // _MOST_GUESSES)
        guesses = np.array(list(itertools.islice(itertools.product(*choices), 0, None, stride)))
        logs = self.logpdf(np.append(even, [values.min(), values.max()]), *guesses.T[:, :, None]).sum(axis=1)
        return [tuple(guess) for guess in guesses[np.argsort(-logs)[:_MOST_STARTS]].tolist()]

    def frozen(self, *params: float) -> Any:
        """With the classic methods, which every fit's `distribution` has."""
        if self.distribution is stats.Normal:
            return stats.norm(*params)
        return Distribution.frozen(self, *params)

    def spec(self) -> dict[str, Any]:
        return {"kind": "builtin" if self.distribution is stats.Normal else "custom", "name": self.name}


def _remade(source: Any) -> ScipyClassFamily:
    return ScipyClassFamily(stats.make_distribution(source))


def _is_number(end: Any) -> bool:
    """An end of a range may also be another parameter's name, or a function."""
    return np.asarray(end).dtype.kind in "iuf"


def _parameter(name: str, ends: tuple[Any, Any]) -> Parameter:
    """Where an end depends on another parameter, the search finds it by meeting NaN."""
    low, high = (float(end) if _is_number(end) else sign * np.inf for end, sign in zip(ends, (-1, 1), strict=True))
    return Parameter(name, low, high, calibrated=low == -np.inf and high == np.inf)
