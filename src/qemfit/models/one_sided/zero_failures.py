"""A lower confidence bound on life from a test in which nothing failed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._numeric import bisect, quiet
from qemfit._results import Result
from qemfit._types import Floats, Values
from qemfit.data.intervals import Intervals, as_intervals
from qemfit.data.source import locate
from qemfit.distributions.base import Distribution
from qemfit.errors import DataError, NoMaximumError, refusal
from qemfit.inference.bounds import PROBABILITY, check_level, checked_points, one_sided
from qemfit.inference.distribution_at import DistributionAt
from qemfit.inference.quantity import Population
from qemfit.likelihood.designs.base import Design
from qemfit.likelihood.log_likelihood import LogLikelihood
from qemfit.likelihood.observations.base import Observation
from qemfit.models.fitted.conditions import answered_conditions
from qemfit.models.formulas.conditions import Condition, Conditions, outside_data, single_condition
from qemfit.models.formulas.covariates import parsed_formulas
from qemfit.models.specification.model import Dataset, Model, Specification
from qemfit.problem import concerning
from qemfit.quantities.ask import Ask
from qemfit.quantities.figure import Figure
from qemfit.quantities.questions import Questions
from qemfit.typing import FamilyLike, IntervalsLike

MOST_CONDITIONS = 4
# The search stays within these, beyond which exp() or a product overflows.
_LARGEST_LOG, _LARGEST = 700.0, 1e300


@dataclass(frozen=True, eq=False)
class LifeBound(Result):
    """The shortest-lived distribution that the test does not reject. Every figure is a one-sided bound.

    Examples
    --------
    >>> import qemfit
    >>> bound = qemfit.zero_failure_bound(qemfit.Intervals([1000], [None], [20]), fixed={"shape": 2})
    >>> round(bound.params["scale"])
    2584
    """

    data: Intervals
    dist: str
    params: dict[str, float]
    fixed: dict[str, float]
    level: float
    _model: Model = field(repr=False)

    @property
    def family(self) -> Distribution:
        """The family, in the form that `params` belong to."""
        return self._model.design.family

    def _at(self, where: Any) -> DistributionAt:
        return population_at(self._model, where).at(np.array(list(self.params.values())))

    @quiet
    def _figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        covariates = self._model.covariates

        def figure(ask: Ask, where: Condition) -> Figure:
            ask.check(dist := self._at(where))
            if not is_bounded_by_life(ask, self.family):
                text = f"Nothing failed, and a bound on life sets none on the {ask.label()}. Ask for a quantile or sf."
                raise DataError(concerning(text, option="ask"))
            found = one_sided(float(ask.value(dist)), -ask.traits.trend, self.level, ask.scale(self.family))
            is_outside = bool(covariates and outside_data(covariates, where))
            return Figure(ask, found, is_outside, where, is_outside=is_outside)

        conditions = answered_conditions(covariates, asked.where, MOST_CONDITIONS)
        return [figure(ask, where) for where in conditions for ask in asks]

    @quiet
    def quantile(self, p: Any, where: Any = None) -> Values:
        """The life by which a fraction p fail is at least this.

        Parameters
        ----------
        p : float or array
            Fractions between 0 and 1.
        where : dict, optional
            For a regression, a value or a column for each covariate.

        Returns
        -------
        float or array
            The lower bound.

        Raises
        ------
        DataError
            If p is not a fraction.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.zero_failure_bound(qemfit.Intervals([1000], [None], [20]), fixed={"shape": 2})
        >>> print(f"{bound.quantile(0.1):.0f}")
        839
        """
        return self._at(where).quantile(checked_points(p, "The quantile", PROBABILITY))[()]

    @quiet
    def sf(self, x: Any, where: Any = None) -> Values:
        """The reliability at age x is at least this.

        Parameters
        ----------
        x : float or array
            The ages or values.
        where : dict, optional
            For a regression, a value or a column for each covariate.

        Returns
        -------
        float or array
            The lower bound.

        Raises
        ------
        DataError
            If an age is not finite.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.zero_failure_bound(qemfit.Intervals([1000], [None], [20]), fixed={"shape": 2})
        >>> print(f"{bound.sf(1000):.3f}")
        0.861
        """
        return np.exp(self._at(where).tails(checked_points(x, "The age"))[1])[()]

    @quiet
    def mean(self, where: Any = None) -> Values:
        """The mean life is at least this.

        Parameters
        ----------
        where : dict or frame, optional
            The covariates, if the bound has any.

        Returns
        -------
        float
            The lower bound.

        Raises
        ------
        DataError
            If `where` does not suit the bound's covariates.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.zero_failure_bound(qemfit.Intervals([1000], [None], [20]), fixed={"shape": 2})
        >>> round(bound.mean())
        2290
        """
        means = self._at(where).mean()
        return means if np.ndim(means) else float(means)

    @quiet
    def hazard(self, x: Any, where: Any = None) -> Values:
        """The failure rate at age x is at most this.

        Parameters
        ----------
        x : float or array
            The ages.
        where : dict, optional
            For a regression, a value or a column for each covariate.

        Returns
        -------
        float or array
            The upper bound. For ages in hours, 1e9 times it is the rate in FIT.

        Raises
        ------
        DataError
            If an age is not finite, or a longer life need not have a lower rate in this family.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.zero_failure_bound(qemfit.Intervals([1000], [None], [2000]), "exponential", level=0.6)
        >>> print(f"{1e9 * bound.hazard(1):.0f}")
        458
        """
        if not self.family.has_ordered_hazards:
            raise DataError(f"For {self.dist}, a bound on life is not a bound on the failure rate. Use sf.")
        return np.exp(self._at(where).log_hazard(checked_points(x, "The age")))[()]

    def to_dict(self) -> dict[str, Any]:
        """The bound, for strict JSON.

        Returns
        -------
        dict
            With `dist`, `params`, `fixed`, `level` and `units`.

        Examples
        --------
        >>> import qemfit
        >>> bound = qemfit.zero_failure_bound(qemfit.Intervals([1000], [None], [20]), fixed={"shape": 2})
        >>> bound.to_dict()["level"]
        0.95
        """
        fields = {name: getattr(self, name) for name in ("dist", "params", "fixed", "level")}
        if covariates := self._model.covariates:
            fields["formula"] = covariates.main.formula.text
        return plain(
            {"format_version": FORMAT_VERSION, "model": "zero_failure_bound", **fields, "units": self.data.units}
        )


@quiet
def zero_failure_bound(
    data: IntervalsLike,
    dist: FamilyLike = "weibull",
    *,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    formula: str | None = None,
    covariates: Any = None,
    formula_for: Mapping[str, str] | None = None,
    drop_missing: bool = False,
    steps: Any = None,
) -> LifeBound:
    """With every parameter but one fixed, the value of that one at which no failure has probability 1 - level.

    For a Weibull of known shape this is the Weibayes bound, (sum of age^shape / -log(1 - level))^(1 / shape).

    Parameters
    ----------
    data : Intervals or scipy.stats.CensoredData
        The units, all still running.
    dist : str or family
        As for `fit`.
    fixed : dict, optional
        Every parameter but the location or the scale. In a regression, everything but the intercept.
    level : float
        The one-sided confidence level.
    formula, covariates, formula_for, drop_missing, steps : optional
        As for `regress`: with an activation energy held, say, a test at several temperatures bounds the life in use.

    Returns
    -------
    LifeBound
        The shortest-lived distribution that the test does not reject.

    Raises
    ------
    DataError
        If a unit failed, or the spread is not fixed.
    NoMaximumError
        If the units have not run long enough to give a bound.

    Examples
    --------
    >>> import qemfit
    >>> bound = qemfit.zero_failure_bound(qemfit.Intervals([1000], [None], [20]), fixed={"shape": 2})
    >>> print(f"{bound.quantile(0.1):.0f}")
    839
    """
    check_level(level)
    formulas = parsed_formulas(formula, None, formula_for)
    dataset = Dataset.of(as_intervals(data), formulas, covariates, steps=steps)
    model = Model.of(dataset, Specification(dist, fixed, formulas, drop_missing))
    rows, design = model.data, model.design
    assert isinstance(rows, Intervals)
    _free_location(design)
    if (failed := (rows.upper < np.inf) & (rows.counts > 0)).any():
        raise refusal("{} is a failure. Use an ordinary fit for these data.", locate(rows.source, int(failed.argmax())))
    params = shortest_lives(model.observation, design, level)[0]
    if np.isnan(params).any():
        raise NoMaximumError("The units have not run long enough to give any bound on life. Check their ages.")
    return LifeBound(
        rows, design.name, dict(zip(design.names, params.tolist(), strict=True)), design.fixed, level, model
    )


def shortest_lives(observation: Observation, design: Design, level: float) -> Floats:
    """For each sample, the coefficients under which it survives with chance 1 - level; NaN where there are none."""
    index, likelihood = _free_location(design), LogLikelihood(observation, design)
    free = design.parameters[index]
    is_log = not free.unbounded or design.family.positive or (not design.is_constant and _is_scale(design))
    reach = _LARGEST_LOG if is_log else _LARGEST

    def point(link: Floats) -> Floats:
        return design.hold(np.repeat(free.from_free(np.clip(link, -reach, reach))[:, None], len(design.names), axis=1))

    found = bisect(lambda link: likelihood.value(design.state(point(link))) >= np.log1p(-level), (len(observation),))
    return np.where(np.abs(found)[:, None] < reach, point(found), np.nan)


def _is_scale(design: Design) -> bool:
    return any(not design.family.parameters[at].unbounded for at, each in design.matrices.items() if each.is_main)


def _free_location(design: Design) -> int:
    """The position of the one free coefficient, which must lengthen every unit's life."""
    family, free = design.family, [name for name in design.names if name not in design.fixed]
    if design.is_constant:
        allowed = [*family.location_parameters, *["scale"] * family.positive]
        others = [name for name in design.names if name not in family.location_parameters[-1:]]
        problem, remedy = "the spread", " and leave the rest free"
    else:
        allowed = [each.coefficients[0] for each in design.matrices.values() if each.is_main and each.has_intercept]
        others = [name for name in free if name not in allowed[:1]]
        problem, remedy = "anything but an intercept", " and keep the intercept free"
    if len(free) != 1 or free[0] not in allowed:
        text = f"With no failures the data cannot set {problem}. Fix {' and '.join(others) or 'nothing'}{remedy}"
        other = ", or choose exponential" * design.is_constant
        raise refusal("{} ({fixed}){}.", text, other, fixed=dict.fromkeys(others[:1], ...) or None)
    return design.names.index(free[0])


def population_at(model: Model, where: Any) -> Population:
    """The units at a user's covariate values."""
    if model.covariates is None:
        if where:
            single_condition(None, where, "where")
        return Population(model.design, {})
    conditions = Conditions.of(model.covariates, {} if where is None else where, "where")
    return Population(model.design, conditions.row(conditions.rows))


def is_bounded_by_life(ask: Ask, family: Distribution) -> bool:
    """Whether the shortest life that the data allow also gives the quantity's bound."""
    return bool(ask.traits.trend) and (ask.traits.age is None or family.has_ordered_hazards)


def bound_model(bound: LifeBound) -> Model:
    """What lies beneath a bound, for the display."""
    return bound._model
