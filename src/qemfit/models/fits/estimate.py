"""What every fitted model offers its user, whatever its covariates."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack

import numpy as np

from qemfit._results import Result
from qemfit._saved import write_saved
from qemfit._types import Floats
from qemfit.errors import DataError
from qemfit.inference.bootstrap import Bootstrap
from qemfit.inference.bounds import PROBABILITY, BoundOptions, Bounds, Request, checked_points
from qemfit.inference.calibration.bias import ShapeBias
from qemfit.inference.goodness import GoodnessOfFit
from qemfit.models.fitted import row_values
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.nested import RatioTest, ratio_test, term_tests
from qemfit.models.fitted.records import to_record
from qemfit.models.formulas.conditions import single_condition
from qemfit.models.specification.model import Data
from qemfit.quantities.ask import Ask, AskLike
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qemfit.models.forecast.plan import ForecastOptions
    from qemfit.models.forecast.result import Forecast


class Estimate(Result):
    """The base of `Fit` and `Regression`. Errors and bounds are computed when first asked for, at the true maximum.

    Attributes
    ----------
    params : dict
        The estimates, by name.
    fixed : dict
        The parameters that were held, with their values.
    dist : str
        The family's name.
    loglik : float
        The log-likelihood at `params`.
    method : str
        How the estimate was reached.
    converged : bool
        Whether `params` is at the maximum.
    notes : tuple of str
        Cautions.
    data : Intervals or Delays
        The rows that were fitted.

    Examples
    --------
    >>> import qemfit
    >>> fit = qemfit.fit(qemfit.datasets.cracks())
    >>> isinstance(fit, qemfit.Estimate), fit.converged
    (True, True)
    """

    def __init__(self, fitted: FittedModel) -> None:
        self._fitted, run = fitted, fitted.run
        self.dist, self.fixed = fitted.family.name, dict(fitted.design.fixed)
        self.params, self.notes = dict(fitted.params), fitted.notes
        self.loglik, self.method, self.converged = run.loglik, run.method, run.converged

    @cached_property
    def data(self) -> Data:
        """The rows that were fitted."""
        return self._fitted.data

    @property
    def trace(self) -> list[dict[str, float]]:
        """The parameters at each step, the start first."""
        return [dict(zip(self.params, point, strict=True)) for point in self._fitted.run.path.tolist()]

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._fitted.criterion("aic")

    @property
    def aicc(self) -> float:
        """AIC corrected for a small number of units; infinite if there are too few for the correction."""
        return self._fitted.criterion("aicc")

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with n the number of units."""
        return self._fitted.criterion("bic")

    @property
    def covariance(self) -> Floats:
        """The inverse information, in the order of `params`: 0 for a fixed parameter, NaN where there is none."""
        loadings = self._fitted.uncertainty.loadings[self._fitted.place]
        with np.errstate(all="ignore"):
            return loadings @ loadings.T

    @property
    def se(self) -> dict[str, float]:
        """Standard errors by parameter name."""
        return self._fitted.se

    @cached_property
    def modes(self) -> dict[Hashable, Self]:
        """By label, the life that units would have if that failure mode were the only one. Empty if there are none."""
        return {label: type(self)(alone) for label, alone in self._fitted.modes.items()}

    def confint(
        self, level: float = 0.95, method: str = "auto", **options: Unpack[BoundOptions]
    ) -> dict[str, tuple[float, float]]:
        """Confidence bounds on every parameter.

        Parameters
        ----------
        level : float
            The confidence level.
        method : {"auto", "calibrated", "profile", "wald", "bootstrap"}
            How the bounds are found.
        **options
            `side` is "both", "lower" or "upper". `plan` says how the data were gathered, where that should not be
            inferred. The bootstrap takes `resamples`, `seed` and `executor`.

        Returns
        -------
        dict of tuple
            (lower, upper) by name. An open bound is the end of the parameter's range.

        Raises
        ------
        DataError
            If an option is unknown or out of range.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> [round(end, 2) for end in fit.confint(method="profile")["shape"]]
        [1.22, 1.79]
        """
        bounds = self._fitted.parameter_bounds(Request(level, method, **options))
        return {name: (found.lower, found.upper) for name, found in bounds.items()}

    def estimate(
        self,
        function: AskLike,
        where: Any = None,
        level: float = 0.95,
        method: str = "auto",
        *,
        within: tuple[float, float] | None = None,
        **options: Unpack[BoundOptions],
    ) -> Bounds:
        """Any function of the fitted distribution, with bounds.

        Parameters
        ----------
        function : callable or str
            From a frozen SciPy distribution to one number, which changes smoothly with the parameters. Or one of the
            built-in quantities as `--ask` takes it, such as "remaining-life(age=500)".
        where : dict or frame, optional
            For a regression, the covariates: single values, or columns.
        level, method, **options
            For the bounds, as in `confint`.
        within : tuple of float, optional
            The least and the greatest value that the function could have, such as (0, 1) for a probability. Wald
            bounds are then taken on a log or logit scale, and stay in that range.

        Returns
        -------
        Bounds
            Numbers, or arrays if `where` has columns.

        Raises
        ------
        DataError
            If the function gives anything but one number in its range, or the text names no quantity.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> print(fit.estimate(lambda life: life.ppf(0.9) / life.ppf(0.1), method="profile"))
        7.98 (95% bounds: 5.59 to 12.7)
        """
        if where is not None and self._fitted.covariates is None:
            single_condition(None, where, "where")
        return self._fitted.bounds(
            Ask.of(function, within), {} if where is None else where, Request(level, method, **options)
        )

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        return self._fitted.figures(asks, asked)

    def bootstrap(self, resamples: int = 1000, seed: int = 0, executor: "Executor | None" = None) -> Bootstrap:
        """Refit to resamples of the units. Bootstrap bounds with the same size and seed share this result.

        Parameters
        ----------
        resamples : int
            How many to draw.
        seed : int
            For the draws.
        executor : concurrent.futures.Executor, optional
            Shares out the work. The answers are the same on any.

        Returns
        -------
        Bootstrap
            The estimates from each resample that has a maximum.

        Raises
        ------
        DataError
            If a count is not a whole number.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> len(fit.bootstrap(100).params["shape"])
        100
        """
        joint = self._fitted.uncertainty.bootstrap(resamples, seed, executor)
        if self._fitted.cause is None:
            return joint
        return replace(
            joint, params=dict(zip(self.params, list(joint.params.values())[self._fitted.place], strict=True))
        )

    def conditional_mean(self) -> Floats:
        """Each row's mean, given what was seen of it. These vary less than the true values do.

        Returns
        -------
        array
            A value for each row. An exact row keeps its own.

        Raises
        ------
        DataError
            If the fit is of one mode alone.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.leukemia())
        >>> fit.conditional_mean()[2:4].round(1).tolist()
        [6.0, 33.7]
        """
        return row_values.conditional_means(self._fitted.whole_model(), self._fitted.estimate)

    def conditional_quantile(self, p: Any) -> Floats:
        """Each row's p-quantile, given its interval.

        Parameters
        ----------
        p : float or array
            Fractions between 0 and 1.

        Returns
        -------
        array
            A value for each row, or a column for each of several p.

        Raises
        ------
        DataError
            If p is not a fraction, or the model has no such values, as for delays.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.leukemia())
        >>> fit.conditional_quantile(0.5)[2:4].round(1).tolist()
        [6.0, 28.4]
        """
        levels = checked_points(p, "The quantile", PROBABILITY)
        found = row_values.conditional_quantiles(self._fitted.whole_model(), self._fitted.estimate, levels.ravel())
        return found.reshape(len(found), *levels.shape)

    def membership(self) -> Floats:
        """The chance (rows, classes) that a unit of each row is of each class, or fails by each mode.

        The classes are the components in order and last, in a cure model, the units that never fail.

        Returns
        -------
        array
            Of shape (rows, classes). Each row sums to 1.

        Raises
        ------
        DataError
            If the fit is of one mode alone.

        Examples
        --------
        >>> import qemfit
        >>> hours, modes = [12, 30, 41, 55, 70, 92], ["seal", "wear", "seal", "wear", "wear", "wear"]
        >>> fit = qemfit.fit_modes(qemfit.Intervals(hours, hours), "exponential", modes=[*modes[:5], "?"])
        >>> fit.membership()[-1].round(2).tolist()
        [0.4, 0.6]
        """
        return row_values.membership(self._fitted.whole_model(), self._fitted.estimate)

    def forecast(self, period: Any, level: float = 0.95, **options: "Unpack[ForecastOptions]") -> "Forecast":
        """The failures to come among the units that are still running, each from its own age and covariates.

        Parameters
        ----------
        period : float or list of float
            How far ahead to look, in the data's unit. Several give a period between each and the next.
        level : float, default 0.95
            Of the prediction intervals, which allow for both chance and the uncertainty of the fit.
        every : float, optional
            Cut the time into periods of this length.
        warranty : float, optional
            Count only failures up to this age.
        shipments : float, list or dict, optional
            New units that enter service: so many at the start of each period of `every`, a list of such numbers, or
            a dict from the time to the number.
        cost : float, optional
            The cost of one failure.
        where : dict, optional
            In a regression, the covariates of the new units.
        side : {"both", "lower", "upper"}
            Which limits to give.
        method : {"auto", "bootstrap"}
            How parameters are drawn: by their likelihood, or from `resamples` refits on any `executor`.
        seed : int, default 0
            For the draws.

        Returns
        -------
        Forecast
            With `in_period` and `cumulative` counts, `to_frame`, `write`, `plot` and `summary`.

        Raises
        ------
        DataError
            If no unit is running or to be shipped, or the data are delays or truncated above.

        Examples
        --------
        >>> import qemfit
        >>> forecast = qemfit.fit(qemfit.datasets.cracks()).forecast([12, 24])
        >>> forecast.cumulative.expected.round(1).tolist()
        [15.9, 29.1]
        """
        from qemfit.models.forecast.computing import forecast
        from qemfit.models.forecast.plan import Plan

        return forecast(self._fitted, Plan.of(period, level, **options))

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Test whether this model describes the data.

        Returns
        -------
        GoodnessOfFit
            A small `p_value` says that it does not.

        Raises
        ------
        DataError
            If no test is possible, as with too few failures. The message says why.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> fit.goodness_of_fit().p_value < 0.05
        True
        """
        return self._fitted.goodness_of_fit()

    def shape_bias(self, plan: Mapping[str, Any] | None = None) -> ShapeBias:
        """How far the shape's estimate runs high in a study like this one, with a corrected figure.

        Parameters
        ----------
        plan : dict, optional
            How the data were gathered, as for bounds. By default that is inferred.

        Returns
        -------
        ShapeBias
            With `estimate`, `corrected`, `median_ratio` and `mean_ratio`.

        Raises
        ------
        DataError
            If no shape is estimated, or the model cannot be calibrated.

        Examples
        --------
        >>> import qemfit
        >>> lives = [31, 48, 62, 80, 115]
        >>> 1.35 < qemfit.fit(qemfit.Intervals(lives, lives), "weibull").shape_bias().mean_ratio < 1.55
        True
        """
        return self._fitted.shape_bias(plan)

    def lr_test(self, other: "Estimate", method: str = "auto", plan: Mapping[str, Any] | None = None) -> RatioTest:
        """The likelihood-ratio test between this fit and one of the same rows that it contains, or that contains it.

        Parameters
        ----------
        other : Fit or Regression
            The larger or the smaller model.
        method : {"auto", "calibrated", "chi-square"}
            How the p-value is found. The first calibrates a small sample's test if it can.
        plan : dict, optional
            How the data were gathered, as for bounds. By default that is inferred.

        Returns
        -------
        RatioTest
            A small `p_value` speaks for the larger model.

        Raises
        ------
        DataError
            If the rows differ, or neither model contains the other.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> test = fit.lr_test(qemfit.fit(fit.data, "exponential"))
        >>> round(test.statistic, 2), test.df
        (14.0, 1)
        """
        if not isinstance(other, Estimate):
            raise DataError("Give another regression or fit of the same rows to test against.")
        return ratio_test(self._fitted, other._fitted, method, plan)

    def term_tests(self, method: str = "auto", plan: Mapping[str, Any] | None = None) -> dict[str, RatioTest]:
        """A likelihood-ratio test of each term of each formula, given all the others.

        Parameters
        ----------
        method : {"auto", "calibrated", "chi-square"}
            How the p-value is found. The first calibrates a small sample's test if it can.
        plan : dict, optional
            How the data were gathered, as for bounds. By default that is inferred.

        Returns
        -------
        dict of RatioTest
            By term.

        Raises
        ------
        DataError
            If an option is unknown, or the fit is of one mode alone.

        Examples
        --------
        >>> import qemfit
        >>> hours, load = [52, 71, 95, 130, 20, 31, 38, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = qemfit.regress(qemfit.Intervals(hours, hours), formula="load", covariates=load)
        >>> round(fit.term_tests("chi-square")["load"].statistic, 2)
        6.78
        """
        return term_tests(self._fitted, method, plan)

    def to_dict(self) -> dict[str, Any]:
        """The headline results, for strict JSON.

        Returns
        -------
        dict
            The estimates, their errors, the criteria and the notes. A number that is not finite is None.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> fit.to_dict()["units"]
        167.0
        """
        return self._fitted.to_dict()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit and its data as JSON, for `qemfit.load`.

        Parameters
        ----------
        path : path
            The file, which is written whole or not at all.

        Raises
        ------
        DataError
            If the file cannot be written, or the fit is of one mode alone.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> fit.save("cracks.json")
        """
        write_saved(self._saved(), path)

    def _saved(self) -> dict[str, Any]:
        return to_record(self._fitted)

    def plot(self, kind: str | None = None, ax: Any = None, **options: Any) -> Any:
        """Draw the fit.

        Parameters
        ----------
        kind : str, optional
            Such as "probability", "cdf", "survival", "hazard" or "intervals". The default suits the model.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        **options
            Those of that kind, such as `level`, or `where` for a regression.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        DataError
            If the model has no such plot, or the plot no such option. The message lists those that it has.

        Examples
        --------
        >>> import qemfit
        >>> fit = qemfit.fit(qemfit.datasets.cracks())
        >>> ax = fit.plot("intervals")
        """
        from qemfit.display.plots import plot_model

        return plot_model(self._fitted, kind, ax, **options)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        state = "" if self.converged else ", not converged"
        return f"<{type(self).__name__} {self.dist}: {values}; loglik {self.loglik:.8g}{state}>"


EstimateT = TypeVar("EstimateT", bound=Estimate, covariant=True)
"""`Fit` or `Regression`, in a result that holds several."""


def fitted_model(result: Estimate) -> FittedModel:
    """What lies beneath a result, for the other layers."""
    return result._fitted
