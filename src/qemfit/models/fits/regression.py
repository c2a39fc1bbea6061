"""A fitted model with covariates."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from qemfit._numeric import quiet
from qemfit._types import Values
from qemfit.data.intervals import Intervals
from qemfit.errors import DataError
from qemfit.inference.bounds import POSITIVE, PROBABILITY, BoundOptions, Bounds, Request, checked_points
from qemfit.inference.quantity import Quantity, Traits
from qemfit.models.fits.estimate import Estimate
from qemfit.models.fitted.model import FittedModel, paired
from qemfit.models.fitted.ratios import ratios
from qemfit.models.fitted.residuals import residuals
from qemfit.models.formulas.covariates import MAIN
from qemfit.quantities.ask import Ask


class Regression(Estimate):
    """A distribution whose parameters follow covariates. Made by `qemfit.regress` and `qemfit.fit_modes`.

    It also has everything that `Estimate` has.

    Attributes
    ----------
    formula : str
        The main formula.
    formula_for : dict
        The other parameters' formulas, by name.
    scale_formula : str or None
        That for sigma.

    Examples
    --------
    >>> import qemfit
    >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
    >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
    >>> round(fit.coef["load"], 2)
    -0.81
    """

    def __init__(self, fitted: FittedModel) -> None:
        super().__init__(fitted)
        self.formula_for = fitted.formulas
        self.formula, self.scale_formula = self.formula_for.pop(MAIN), self.formula_for.get("sigma")

    @property
    def coef(self) -> dict[str, float]:
        """The coefficients of the main formula, the intercept first."""
        return self._fitted.coef

    @property
    @quiet
    def sigma(self) -> Values:
        """The scale of y, which is 1 / shape for a Weibull. If it has a formula, an array with a value per row."""
        fitted = self._fitted
        if "sigma" not in fitted.family.names:
            raise DataError(f"This {self.dist} regression has no sigma. Its parameters are in params.")
        if "sigma" in self.params:
            return self.params["sigma"]
        return fitted.design.row_parameters(fitted.estimate, fitted.model.observation.positions)[
            fitted.family.names.index("sigma")
        ]

    def quantile(
        self, p: Any, where: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> Bounds:
        """The value below which a fraction p lies: p = 0.1 is the B10 life.

        Parameters
        ----------
        p : float or array
            Fractions between 0 and 1.
        where : dict or frame
            The covariates: single values, or columns.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If `where` lacks a covariate or has an unknown level, or a value or an option is out of range.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> life = fit.quantile(0.1, {"load": 1.5}, method="profile")
        >>> print(f"{life.estimate:.3g} ({life.lower:.3g} to {life.upper:.3g})")
        30.2 (13.7 to 45.5)
        """
        return self._fitted.ask("quantile", where, Request(level, method, **options), p=p)

    def mean(self, where: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]) -> Bounds:
        """The mean life or value at those covariates.

        Parameters
        ----------
        where : dict or frame
            The covariates: single values, or columns.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If `where` lacks a covariate or has an unknown level, or a value or an option is out of range.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> mean = fit.mean({"load": 1.5}, method="profile")
        >>> print(f"{mean.estimate:.3g} ({mean.lower:.3g} to {mean.upper:.3g})")
        57.1 (42.5 to 74.4)
        """
        return self._fitted.ask("mean", where, Request(level, method, **options))

    def cdf(
        self, x: Any, where: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> Bounds:
        """The fraction at or below x: the fraction failed by that age.

        Parameters
        ----------
        x : float or array
            The ages or values.
        where : dict or frame
            The covariates: single values, or columns.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If `where` lacks a covariate or has an unknown level, or a value or an option is out of range.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> found = fit.cdf(24, {"load": 1.5}, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.051 (0.0052 to 0.24)
        """
        return self._fitted.ask("cdf", where, Request(level, method, **options), x=x)

    def sf(
        self, x: Any, where: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> Bounds:
        """The fraction above x: the reliability at that age.

        Parameters
        ----------
        x : float or array
            The ages or values.
        where : dict or frame
            The covariates: single values, or columns.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If `where` lacks a covariate or has an unknown level, or a value or an option is out of range.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> found = fit.sf(24, {"load": 1.5}, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.95 (0.76 to 0.99)
        """
        return self._fitted.ask("sf", where, Request(level, method, **options), x=x)

    def hazard(
        self, x: Any, where: Any, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> Bounds:
        """The failure rate, at age x, of the units that have lasted so long.

        Parameters
        ----------
        x : float or array
            The ages or values.
        where : dict or frame
            The covariates: single values, or columns.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If `where` lacks a covariate or has an unknown level, or a value or an option is out of range.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> found = fit.hazard(24, {"load": 1.5}, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.0066 (0.001 to 0.021)
        """
        return self._fitted.ask("hazard", where, Request(level, method, **options), x=x)

    def failure_probability(
        self,
        age: Any,
        period: float,
        where: Any,
        level: float = 0.95,
        method: str = "auto",
        **options: Unpack[BoundOptions],
    ) -> Bounds:
        """The chance that a unit which is sound at `age` fails within the next `period`.

        Parameters
        ----------
        age : float or array
            The ages reached.
        period : float
            A length of time, in the data's unit.
        where : dict or frame
            The covariates: single values, or columns.
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If `where` lacks a covariate or has an unknown level, or a value or an option is out of range.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> found = fit.failure_probability(24, 12, {"load": 1.5}, method="profile")
        >>> print(f"{found.estimate:.2g} ({found.lower:.2g} to {found.upper:.2g})")
        0.12 (0.03 to 0.27)
        """
        return self._fitted.ask("failure-probability", where, Request(level, method, **options), age=age, period=period)

    def shares(
        self,
        where: Any,
        age: Any = np.inf,
        level: float = 0.95,
        method: str = "auto",
        **options: Unpack[BoundOptions],
    ) -> dict[Hashable, Bounds]:
        """By label, each mode's share of the failures up to `age`: by default, of all that will ever happen.

        Parameters
        ----------
        where : dict or frame
            The covariates: single values, or columns.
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
        >>> data, load = qemfit.Intervals(hours, hours), {"load": [1, 2, 2, 1, 2, 1]}
        >>> fit = qemfit.fit_modes(data, "exponential", modes=modes, formula="load", covariates=load)
        >>> round(fit.shares({"load": 1}, method="wald")["seal"].estimate, 3)
        0.333
        """
        return self._fitted.shares(age, where, Request(level, method, **options))

    def acceleration(
        self,
        where: Any,
        use: Any,
        level: float = 0.95,
        method: str = "auto",
        *,
        p: float = 0.5,
        **options: Unpack[BoundOptions],
    ) -> Bounds:
        """How many times longer the p-quantile of life is at `use` than at `where`.

        Parameters
        ----------
        where, use : dict or frame
            The covariates under test, and in use.
        level, method, **options
            For the bounds, as in `Fit.quantile`.
        p : float
            The quantile. It matters only if the covariates do more than stretch every life alike.

        Returns
        -------
        Bounds
            Numbers, or arrays if the question had several.

        Raises
        ------
        DataError
            If the covariates do not act on the log of life, as with the normal family.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> factor = fit.acceleration({"load": 2}, {"load": 1}, method="profile")
        >>> print(f"{factor.estimate:.3g} ({factor.lower:.3g} to {factor.upper:.3g})")
        2.26 (1.31 to 3.96)
        """
        fraction = checked_points([p], "The quantile", PROBABILITY)[0]
        return acceleration(self._fitted, where, use, fraction, Request(level, method, **options))

    def time_ratios(
        self, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> dict[str, Bounds]:
        """exp(coefficient), the factor on life for each unit of a column, for all but the intercept.

        Parameters
        ----------
        level, method, **options
            For the bounds, as in `Fit.quantile`.

        Returns
        -------
        dict of Bounds
            By coefficient.

        Raises
        ------
        DataError
            If the covariates do not act on the log of life, as with the normal family.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> ratio = fit.time_ratios(method="profile")["load"]
        >>> print(f"{ratio.estimate:.2f} ({ratio.lower:.2f} to {ratio.upper:.2f})")
        0.44 (0.25 to 0.76)
        """
        if not (names := time_ratio_names(self._fitted)) and not acts_on_log_life(self._fitted):
            raise _not_of_log_life("A time ratio", self._fitted)
        found = self._fitted.parameter_bounds(Request(level, method, **options), names)
        return {name: exponentiated(bounds) for name, bounds in found.items()}

    def hazard_ratios(
        self, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> dict[str, Bounds]:
        """exp(-coefficient / sigma), the factor on the hazard at any age for each unit of a column.

        Parameters
        ----------
        level, method, **options
            For the bounds, which allow for the uncertainty in sigma too.

        Returns
        -------
        dict of Bounds
            By coefficient, for all but the intercept. For failure modes, each is of that mode's own hazard.

        Raises
        ------
        DataError
            Unless the family is weibull, exponential or rayleigh, with one sigma for all rows.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [10, 20, 30, 5, 10, 15], {"load": [0, 0, 0, 1, 1, 1]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), "exponential", formula="load", covariates=load)
        >>> round(fit.hazard_ratios(method="wald")["load"].estimate, 3)
        2.0
        """
        return ratios(self._fitted, "hazard", Request(level, method, **options))

    def odds_ratios(
        self, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> dict[str, Bounds]:
        """For the log-logistic, exp(-coefficient / sigma): the factor on the odds of having failed by any age.

        Parameters
        ----------
        level, method, **options
            As for `hazard_ratios`.

        Returns
        -------
        dict of Bounds
            By coefficient, for all but the intercept.

        Raises
        ------
        DataError
            Unless the family is loglogistic, with one sigma for all rows.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [10, 20, 30, 5, 10, 15], {"load": [0, 0, 0, 1, 1, 1]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), "loglogistic", formula="load", covariates=load)
        >>> fit.odds_ratios(method="wald")["load"].estimate > 1
        True
        """
        return ratios(self._fitted, "odds", Request(level, method, **options))

    @quiet
    def distribution(self, where: Any) -> Any:
        """The frozen SciPy distribution at those covariate values.

        Parameters
        ----------
        where : dict or frame
            The covariates: single values, or columns.

        Returns
        -------
        frozen SciPy distribution
            With `pdf`, `sf`, `ppf`, `rvs` and the rest.

        Raises
        ------
        DataError
            If `where` lacks a covariate or has an unknown level.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> print(f"{fit.distribution({'load': 1.5}).median():.3g}")
        56.6
        """
        return self._fitted.family.frozen(*self._fitted.parameters_at(where))

    def residuals(self) -> Intervals:
        """Each row's (y - location) / sigma, censored and truncated as the row is.

        For a family that has no such form, the log of each row's cumulative hazard, which follows gumbel_min.

        Returns
        -------
        Intervals
            A row for each of the fit's.

        Raises
        ------
        DataError
            If the data are delays, or the fit is of one mode alone.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> fit.residuals()
        <Intervals: 8 rows; 8 exact>
        """
        return residuals(self._fitted.whole_model(), self._fitted.estimate)


def acts_on_log_life(fitted: FittedModel) -> bool:
    """Whether the main formula gives the log of a scale, so that its effects are factors."""
    family, main = fitted.family, [at for at, matrix in fitted.design.matrices.items() if matrix.is_main]
    return family.positive or family.unshifted is not None or all(family.parameters[at].low == 0 for at in main)


def time_ratio_names(fitted: FittedModel) -> list[str]:
    """The coefficients whose exponentials are factors on life."""
    matrices = [matrix for matrix in fitted.design.matrices.values() if matrix.is_main and acts_on_log_life(fitted)]
    return [name for matrix in matrices for name in matrix.coefficients[matrix.has_intercept :]]


def acceleration(fitted: FittedModel, where: Any, use: Any, p: float, request: Request) -> Bounds:
    """As `Regression.acceleration`."""
    if not acts_on_log_life(fitted):
        raise _not_of_log_life("An acceleration factor", fitted)
    tested, usual = fitted.conditions(where), fitted.conditions(use, "use")
    here, there = paired(tested.rows, usual.rows, "where and use")
    pairs = zip(here.flat, there.flat, strict=True)
    life = Ask.named("quantile", p=p).of_units
    asked = [_ratio(life(fitted.population(usual, j)), life(fitted.population(tested, i))) for i, j in pairs]
    return fitted.uncertainty.bounds(asked, here.shape, request)


def _ratio(above: Quantity, below: Quantity) -> Quantity:
    return Quantity(lambda params: above(params) - below(params), POSITIVE, Traits(is_linear=True), below.population)


def _not_of_log_life(what: str, fitted: FittedModel) -> DataError:
    return DataError(
        f"{what} needs a family of log life, such as weibull. {fitted.family.name} effects are differences."
    )


@quiet
def exponentiated(bounds: Bounds) -> Bounds:
    """From bounds on a coefficient to those on its time ratio."""
    estimate, lower, upper = np.exp([bounds.estimate, bounds.lower, bounds.upper]).tolist()
    return replace(bounds, estimate=estimate, lower=lower, upper=upper)
