"""A fitted model with no covariates."""

from collections.abc import Hashable
from typing import Any, Unpack

import numpy as np

from qemfit._numeric import quiet
from qemfit.inference.bounds import BoundOptions, Bounds, Request
from qemfit.models.fits.estimate import Estimate
from qemfit.models.fits.regression import Regression
from qemfit.models.fitted.model import FittedModel


class Fit(Estimate):
    """A distribution fitted to data. Made by `qemfit.fit` and `qemfit.fit_modes`.

    Its figures are those of the whole population, or of the system that fails with its first mode. It also has
    everything that `Estimate` has.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks())
    >>> {name: round(value, 2) for name, value in fit.params.items()}
    {'shape': 1.49, 'scale': 71.69}
    """

    @property
    @quiet
    def distribution(self) -> Any:
        """The frozen SciPy distribution."""
        return self._fitted.family.frozen(*self.params.values())

    @property
    def weights(self) -> tuple[float, ...]:
        """In a cure model or a mixture, each class's share of the population."""
        return tuple(map(float, self._fitted.family.proportions(*self.params.values())))

    @property
    @quiet
    def components(self) -> tuple[Any, ...]:
        """Each component's own frozen SciPy distribution: for a cure model, that of the susceptible units."""
        return tuple(part.frozen(*own) for part, own in self._fitted.family.each(tuple(self.params.values())))

    def quantile(self, p: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]) -> Bounds:
        """The value below which a fraction p lies: p = 0.1 is the B10 life.

        Parameters
        ----------
        p : float or array
            Fractions between 0 and 1.
        level : float
            The confidence level.
        method : {"auto", "calibrated", "profile", "wald", "bootstrap"}
            How the bounds are found.
        **options
            `side` is "both", "lower" or "upper". `plan` says how the data were gathered, where that should not be
            inferred. The bootstrap takes `resamples`, `seed` and `executor`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If a value is out of range, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> life = fit.quantile(0.1, method="profile")
        >>> print(f"{life.estimate:.3g} ({life.lower:.3g} to {life.upper:.3g})")
        15.8 (11.5 to 20.2)
        """
        return self._fitted.ask("quantile", None, Request(level, method, **options), p=p)

    def mean(self, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]) -> Bounds:
        """The mean life or value of the whole population.

        For a cure model it is infinite, with an open lower bound if every unit might be susceptible.

        Parameters
        ----------
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            In the data's unit.

        Raises
        ------
        DataError
            If an option is unknown or out of range.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> mean = fit.mean(method="profile")
        >>> print(f"{mean.estimate:.3g} ({mean.lower:.3g} to {mean.upper:.3g})")
        64.8 (56.3 to 77.5)
        """
        return self._fitted.ask("mean", None, Request(level, method, **options))

    def cdf(self, x: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]) -> Bounds:
        """The fraction at or below x: the fraction failed by that age.

        Parameters
        ----------
        x : float or array
            The ages or values.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If a value is out of range, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> found = fit.cdf(24, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.18 (0.13 to 0.23)
        """
        return self._fitted.ask("cdf", None, Request(level, method, **options), x=x)

    def sf(self, x: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]) -> Bounds:
        """The fraction above x: the reliability at that age.

        Parameters
        ----------
        x : float or array
            The ages or values.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If a value is out of range, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> found = fit.sf(24, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.82 (0.77 to 0.87)
        """
        return self._fitted.ask("sf", None, Request(level, method, **options), x=x)

    def hazard(self, x: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]) -> Bounds:
        """The failure rate, at age x, of the units that have lasted so long.

        Parameters
        ----------
        x : float or array
            The ages or values.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If a value is out of range, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> found = fit.hazard(24, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.012 (0.0098 to 0.015)
        """
        return self._fitted.ask("hazard", None, Request(level, method, **options), x=x)

    def failure_probability(
        self, age: Any, period: float, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> Bounds:
        """The chance that a unit which is sound at `age` fails within the next `period`.

        Parameters
        ----------
        age : float or array
            The ages reached.
        period : float
            A length of time, in the data's unit.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If a value is out of range, or an option is unknown.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> found = fit.failure_probability(24, 12, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.15 (0.12 to 0.18)
        """
        return self._fitted.ask("failure-probability", None, Request(level, method, **options), age=age, period=period)

    def shares(
        self, age: Any = np.inf, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> dict[Hashable, Bounds]:
        """By label, each mode's share of the failures up to `age`: by default, of all that will ever happen.

        Parameters
        ----------
        age : float or array
            The age up to which failures count.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        dict of Bounds
            By mode.

        Raises
        ------
        DataError
            If the fit has no failure modes, or nothing can have failed by that age.

        Examples
        --------
        >>> import qemfit
        >>> hours, modes = [12, 30, 41, 55, 70, 92], ["seal", "wear", "seal", "wear", "wear", "wear"]
        >>> fit = qemfit.fit_modes(qemfit.Intervals(hours, hours), "exponential", modes=modes)
        >>> round(fit.shares(method="wald")["seal"].estimate, 3)
        0.333
        """
        return self._fitted.shares(age, None, Request(level, method, **options))


def as_result(fitted: FittedModel) -> Any:
    """A `Regression` if it has covariates, and else a `Fit`: the two differ only in asking where."""
    return (Fit if fitted.covariates is None else Regression)(fitted)
