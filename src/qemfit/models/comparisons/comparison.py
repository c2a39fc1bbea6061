"""Several families fitted to the same data, and ranked."""

import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack, overload

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._numeric import quiet
from qemfit._results import Result
from qemfit._work import report
from qemfit.data.intervals import Intervals
from qemfit.errors import DataError, QemfitError, refusal
from qemfit.inference.averaging import Averaged, Member, averaged_bounds
from qemfit.inference.bounds import PROBABILITY, BoundOptions, Bounds, Request, checked_points
from qemfit.inference.distribution_at import DistributionAt
from qemfit.models.fits.estimate import EstimateT, fitted_model
from qemfit.models.fitted.model import FittedModel
from qemfit.models.fitted.negative import negative_values
from qemfit.models.formulas.conditions import Condition, single_condition
from qemfit.problem import Problem, concerning, joined
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions

SET_ASIDE = "set-aside"
"""The code of the note on the families that are not recommended."""


class Comparison(Result, Sequence[EstimateT]):
    """Each `Fit` or `Regression`, best first. Made by `qemfit.compare`.

    Attributes
    ----------
    criterion : str
        By which they are ranked.
    failures : dict
        By family, the error of each that has no estimate.
    notes : tuple of str
        Cautions on the ranking.

    Examples
    --------
    >>> import qemfit
    >>> ranked = qemfit.compare(qemfit.datasets.cracks(), ["exponential", "weibull"])
    >>> [fit.dist for fit in ranked]
    ['weibull', 'exponential']
    """

    def __init__(
        self, fits: Mapping[str, Any], criterion: str, failures: Mapping[str, QemfitError], notes: Iterable[str] = ()
    ) -> None:
        negative = {name: text for name, fit in fits.items() if (text := negative_values(fitted_model(fit)))}
        self.set_aside = negative if len(negative) < len(fits) else {}
        """The fits that come last and have no weight, each with how much it puts below 0 though no value is."""
        self._named = sorted(
            fits.items(),
            key=lambda pair: (pair[0] in self.set_aside, getattr(pair[1], criterion), fitted_model(pair[1]).estimated),
        )
        self.criterion, self.failures = criterion, dict(failures)
        self.notes = (*notes, *_negative_notes(negative, bool(self.set_aside)))

    @overload
    def __getitem__(self, index: int) -> EstimateT: ...
    @overload
    def __getitem__(self, index: slice) -> list[EstimateT]: ...
    def __getitem__(self, index: int | slice) -> Any:
        return [fit for _, fit in self._named][index]

    def __len__(self) -> int:
        return len(self._named)

    @property
    def best(self) -> EstimateT:
        """The fit with the lowest criterion, unless `set_aside`. It may still fit poorly: see its `goodness_of_fit`."""
        return self[0]

    def rows(self) -> list[dict[str, Any]]:
        """For each fit: dist, parameters (the number estimated), loglik, value (the criterion), delta and weight.

        Returns
        -------
        list of dict
            Best first.

        Examples
        --------
        >>> import qemfit
        >>> ranked = qemfit.compare(qemfit.datasets.cracks(), ["exponential", "weibull"])
        >>> round(ranked.rows()[1]["delta"], 1)
        12.0
        """
        values = np.array([getattr(fit, self.criterion) for fit in self])
        deltas = values - values[0]
        weights = np.exp(-np.where([name in self.set_aside for name, _ in self._named], np.inf, deltas) / 2)
        weights /= weights.sum()
        return [
            {"dist": name, "parameters": fitted_model(fit).estimated, "loglik": fit.loglik}
            | {"value": float(value), "delta": float(delta), "weight": float(weight)}
            for (name, fit), value, delta, weight in zip(self._named, values, deltas, weights, strict=True)
        ]

    def quantiles(
        self,
        p: float,
        where: Any = None,
        level: float = 0.95,
        method: str = "auto",
        **options: Unpack[BoundOptions],
    ) -> dict[str, Bounds]:
        """Each family's quantile, best first.

        Parameters
        ----------
        p, where, level, method, **options
            As for `quantile`.

        Returns
        -------
        dict of Bounds
            By family.

        Raises
        ------
        DataError
            If `p` is not one fraction, or `where` does not suit the fits.

        Examples
        --------
        >>> import qemfit
        >>> ranked = qemfit.compare(qemfit.datasets.cracks(), ["exponential", "weibull"])
        >>> print(f"{ranked.quantiles(0.1, method='wald')['weibull'].estimate:.3g}")
        15.8
        """
        each = self._each(_one_quantile(p), self._condition(where), Request(level, method, **options))
        return {name: figure.bounds for name, figure in each.items()}

    def quantile(
        self,
        p: float,
        where: Any = None,
        level: float = 0.95,
        method: str = "auto",
        **options: Unpack[BoundOptions],
    ) -> Bounds:
        """The quantile of the weighted mean of the families' CDFs.

        Parameters
        ----------
        p : float
            The fraction below it: 0.1 for the B10 life, 0.05 for a hazardous concentration HC5.
        where : dict, optional
            For regressions, one value of each covariate.
        level, method, **options
            For each family's own bounds, as in `Fit.quantile`.

        Returns
        -------
        Bounds
            Model-averaged tail-area bounds, which allow for the doubt between the families.

        Raises
        ------
        DataError
            If `p` is not one fraction, or `where` does not suit the fits.

        Examples
        --------
        >>> import qemfit
        >>> ranking = qemfit.compare(qemfit.datasets.cracks(), ["weibull", "lognormal"])
        >>> each = [found.estimate for found in ranking.quantiles(0.1, method="wald").values()]
        >>> min(each) < ranking.quantile(0.1, method="wald").estimate < max(each)
        True
        """
        return self._averaged(_one_quantile(p), self._condition(where), Request(level, method, **options)).bounds

    def _condition(self, where: Any) -> Condition:
        covariates = fitted_model(self.best).covariates
        if covariates and where is None:
            raise refusal("The fits are regressions, so a quantile needs covariates. Give {where}.")
        return {} if where is None else single_condition(covariates, where, "where")

    def _each(self, ask: Ask, where: Condition, request: Request) -> dict[str, Figure]:
        return {name: replace(fitted_model(fit).figure(ask, where, request), family=name) for name, fit in self._named}

    @quiet
    def _averaged(self, ask: Ask, where: Condition, request: Request) -> Figure:
        members, best = [], fitted_model(self.best)
        for row, fit in zip(self.rows(), map(fitted_model, self), strict=True):
            if row["weight"] > 0:
                dist, own = DistributionAt(fit.family, fit.parameters_at(where)), fit.figure(ask, where, request)
                members.append(Member(row["weight"], dist, own.bounds, ask.scale(fit.family)))
        mean = DistributionAt(Averaged(members), ())
        if ask.kind.fault(mean, **ask.arguments):
            # The mean distribution has no failure modes, so what needs those is the mean of the families' own.
            estimate = sum(each.weight * each.bounds.estimate for each in members)
        else:
            estimate = float(ask.value(mean))
        return best.placed(ask, averaged_bounds(members, estimate, request), where, mean)

    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        request, figures = fitted_model(self.best).request(asked), []
        for where, ask in itertools.product(asked.where or [None], asks):
            condition = self._condition(where)
            figures += [*self._each(ask, condition, request).values(), self._averaged(ask, condition, request)]
        return figures

    def to_dict(self) -> dict[str, Any]:
        """The ranking, for strict JSON.

        Returns
        -------
        dict
            With `criterion`, `ranking`, `failures` and `notes`.

        Examples
        --------
        >>> import qemfit
        >>> ranked = qemfit.compare(qemfit.datasets.cracks(), ["exponential", "weibull"])
        >>> ranked.to_dict()["ranking"][0]["dist"]
        'weibull'
        """
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "model": "comparison",
                "criterion": self.criterion,
                "ranking": [row | {"params": fit.params} for row, fit in zip(self.rows(), self, strict=True)],
                "set_aside": self.set_aside,
                "failures": {name: error.problem for name, error in self.failures.items()},
                "notes": self.notes,
            }
        )

    def plot(self, ax: Any = None, where: Any = None) -> Any:
        """Draw the best fits on one probability plot.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        where : dict, optional
            For regressions, the covariates at which to draw them.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        DataError
            If `where` does not suit the fits.

        Examples
        --------
        >>> import qemfit
        >>> ranked = qemfit.compare(qemfit.datasets.cracks(), ["exponential", "weibull"])
        >>> ax = ranked.plot()
        """
        from qemfit.display.plots.probability import plot_comparison

        return plot_comparison(self, ax, where)

    def __repr__(self) -> str:
        failed = f"; failed: {', '.join(self.failures)}" if self.failures else ""
        return f"<Comparison by {self.criterion}: {', '.join(name for name, _ in self._named)}{failed}>"


def _one_quantile(p: Any) -> Ask:
    if (level := checked_points(p, "The quantile", PROBABILITY)).ndim:
        raise DataError("A comparison gives one quantile at a time. Give a single fraction.")
    return Ask.named("quantile", p=float(level))


def ranked(
    candidates: Collection[str], fit_of: Callable[[str], Any], criterion: str, known: Mapping[str, Any] | None = None
) -> Comparison:
    """The named candidates, of which `fit_of` gives the fit or raises the error, beside any `known` fits."""
    fits: dict[str, Any] = {}
    failures: dict[str, QemfitError] = {}
    for done, name in enumerate(candidates):
        report("Comparing", done, len(candidates))
        try:
            fits[name] = _rankable(fit_of(name), criterion)
        except QemfitError as error:
            failures[name] = error
    report("Comparing", len(candidates), len(candidates))
    if not fits:
        reasons = {error.problem: name for name, error in reversed(failures.items())}
        listed = [Problem("{}: {}", name, reason) for reason, name in reversed(reasons.items())]
        opening = f"No {'other ' * bool(known)}family could be fitted."
        raise type(next(iter(failures.values())))(joined("\n", [opening, *listed]))
    notes = _notes({name: fitted_model(fit) for name, fit in fits.items()}, criterion)
    return Comparison({**(known or {}), **fits}, criterion, failures, notes)


def _rankable(fit: Any, criterion: str) -> Any:
    if not np.isfinite(fit.loglik):
        raise DataError("The data are impossible with these fixed parameters. Change them, or leave them free.")
    if not np.isfinite(getattr(fit, criterion)):
        raise DataError(f"There are too few units for AICc with {fitted_model(fit).estimated} parameters. Use aic.")
    return fit


def _notes(fits: Mapping[str, FittedModel], criterion: str) -> list[str]:
    notes, data = [], next(iter(fits.values())).data
    signed = [name for name, fit in fits.items() if not fit.family.positive]
    mixed = isinstance(data, Intervals) and 0 < len(signed) < len(fits)
    if mixed and ((data.lower == 0) & (data.upper > 0) & (data.counts > 0)).any():
        notes.append(
            f"Some rows begin at 0. For {', '.join(signed)} that is the number 0, so any probability given to "
            "negative values counts against them. If those rows mean only 'at most', leave their lower end open."
        )
    if edged := [name for name, fit in fits.items() if not fit.run.regular]:
        notes.append(f"The maximum is on an edge for {', '.join(edged)}, where the criterion is only a rough guide.")
    families = [each for fit in fits.values() for each in (fit.family, *fit.family.components)]
    if criterion != "bic" and any(each.is_mixed and len(each.components) > 1 for each in families):
        notes.append("AIC tends to favour a mixture with too many components. BIC is the safer guide to their number.")
    if criterion == "bic" and (failed := data.units - data.kinds["right"]) >= 1:
        sound = {name: fit for name, fit in fits.items() if not negative_values(fit)} or fits
        by_units, by_failures = (
            min(sound, key=lambda name, n=n: sound[name].estimated * np.log(n) - 2 * sound[name].run.loglik)  # type: ignore[misc]
            for n in (data.units, failed)
        )
        if by_units != by_failures:
            notes.append(
                f"BIC counts all {data.units:,.12g} units, though survivors say little. Counting only the "
                f"{failed:,.12g} failures, {by_failures} would come first instead of {by_units}."
            )
    return notes


def _negative_notes(negative: Mapping[str, str], are_set_aside: bool) -> list[str]:
    if not negative:
        return []
    listed = "; ".join(f"{name} has {text}" for name, text in negative.items())
    verdict = (
        "So they are not recommended, and come last with no weight"
        if len(negative) > 1
        else "So it is not recommended, and comes last with no weight"
    )
    advice = "If values cannot be negative, compare positive families, such as lognormal and gamma."
    if are_set_aside:
        advice = f"{verdict}. If values can be negative, list only families that allow it."
    return [
        concerning(
            f"No value in the data is negative, but {listed}. {advice}", code=SET_ASIDE if are_set_aside else "note"
        )
    ]
