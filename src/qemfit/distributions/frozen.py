"""A frozen SciPy distribution for a family that SciPy does not have."""
# SciPy finds the shape parameters in the signatures of the methods, so these may take none.
# mypy: disable-error-code="override"

from typing import Any, Protocol

import numpy as np
from scipy import stats

from qemfit._numeric import quiet
from qemfit._types import Floats, Values


class Curves(Protocol):
    """As much of a `Distribution` as SciPy's interface needs."""

    name: str
    positive: bool

    def logpdf(self, x: Values, *params: Values) -> Floats: ...
    def tails(self, x: Values, *params: Values) -> tuple[Floats, Floats]: ...
    def quantile(self, log_p: Values, log_q: Values, *params: Values) -> Floats: ...
    def mean(self, *params: Values) -> Values: ...


class FamilyAtPoint(stats.rv_continuous):
    """A family, at given parameters, in SciPy's interface. It is defined here, and not on the fly, so as to pickle."""

    def __init__(self, family: Curves, params: tuple[float, ...], **options: Any) -> None:
        self._family, self._params = family, params
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # SciPy freezes a distribution by making it anew from these.
        return {**super()._updated_ctor_param(), "family": self._family, "params": self._params}  # type: ignore[misc]

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(self._logpdf(x))

    def _cdf(self, x: Floats) -> Floats:
        return np.exp(self._logcdf(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(self._logsf(x))

    def _logpdf(self, x: Floats) -> Floats:
        return quiet(self._family.logpdf)(x, *self._params)

    def _logcdf(self, x: Floats) -> Floats:
        return quiet(self._family.tails)(x, *self._params)[0]

    def _logsf(self, x: Floats) -> Floats:
        return quiet(self._family.tails)(x, *self._params)[1]

    @quiet
    def _ppf(self, p: Floats) -> Floats:
        return self._family.quantile(np.log(p), np.log1p(-p), *self._params)

    @quiet
    def _isf(self, p: Floats) -> Floats:
        return self._family.quantile(np.log1p(-p), np.log(p), *self._params)

    def _stats(self) -> tuple[float, None, None, None]:
        return float(quiet(self._family.mean)(*self._params)), None, None, None


def freeze(family: Curves, params: tuple[float, ...]) -> Any:
    """Wrap the family, at these parameters, in SciPy's interface."""
    return FamilyAtPoint(family, params, a=0.0 if family.positive else -np.inf, name=family.name)()
