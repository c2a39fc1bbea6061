"""The one result beneath `Fit` and `Regression`. The display works from this, and users from those."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qemfit._json import FORMAT_VERSION, plain
from qemfit._numeric import quiet
from qemfit._types import Values
from qemfit.data.intervals import annotated
from qemfit.errors import DataError, refusal
from qemfit.inference.bounds import ESTIMATE_ONLY, Bounds, Request
from qemfit.inference.calibration.bias import ShapeBias, shape_bias
from qemfit.inference.distribution_at import DistributionAt
from qemfit.inference.extrapolation import Reach
from qemfit.inference.goodness import GoodnessOfFit, goodness_of_fit
from qemfit.inference.quantity import Population, parameter
from qemfit.inference.uncertainty import Uncertainty
from qemfit.likelihood.observations.with_cause import NO_CAUSE, WithCause
from qemfit.models.fitted import row_values
from qemfit.models.fitted.conditions import answered_conditions
from qemfit.models.fitted.running import Run
from qemfit.models.formulas.conditions import Condition, Conditions, outside_data
from qemfit.models.formulas.covariates import MAIN
from qemfit.models.specification.model import Data, DeferredModel, Model
from qemfit.quantities.ask import Ask, checked_argument
from qemfit.quantities.figure import Figure
from qemfit.quantities.kinds import kind_named
from qemfit.quantities.questions import Questions

MOST_CONDITIONS = 12
MOST_WORK = 200_000
"""A regression's rows times its coefficients, beyond which a refit for every bound would keep the user waiting."""
_MANY_ROWS, _MANY_SEEN, _MOST_PROFILED = 50_000, 10_000, 20


class FittedModel:
    """A model and how its estimate was reached. Errors and bounds are taken around the true maximum."""

    cause: int | None = None
    """For one mode alone, its place among those of `joint`."""

    def __init__(self, model: Model | DeferredModel, run: Run) -> None:
        self._model, self.run, self.covariates = model, run, model.covariates
        self.design, self.family = model.design, model.design.family
        self.estimate = run.steps[-1]
        self.maximum = self.estimate if run.maximum is None else run.maximum
        self.params = dict(zip(self.design.names, self.estimate.tolist(), strict=True))
        self.notes = tuple(dict.fromkeys((*model.notes, *run.notes))) if model.notes or run.notes else ()
        self.place = slice(0, len(self.params))
        """Where its coefficients are among those of `joint`."""

    def __getstate__(self) -> dict[str, Any]:
        # A deferred model would carry every group's rows along.
        return vars(self) | {"_model": self.model}

    @property
    def model(self) -> Model:
        """What was fitted."""
        if isinstance(self._model, DeferredModel):
            self._model = self._model.make()
        return self._model

    @property
    def data(self) -> Data:
        """Its rows."""
        return self.model.data

    @property
    def joint(self) -> "FittedModel":
        """The model whose likelihood was maximized."""
        return self

    @property
    def kind(self) -> str:
        """The "model" key of its JSON: modes, delays, regression, mixture or fit, whichever applies first."""
        applies = self.family.causes, self.model.is_of_delays, self.covariates, self.family.is_mixed, True
        return next(
            name
            for name, does in zip(("modes", "delays", "regression", "mixture", "fit"), applies, strict=True)
            if does
        )

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """That of `joint`."""
        return Uncertainty(self.model.observation, self.design, self.estimate, self.maximum, self.run.regular)

    @cached_property
    def reach(self) -> Reach:
        """How far the data go."""
        return Reach.of(self.joint.model.observation, self.joint.family.positive)

    @property
    def estimated(self) -> int:
        """The number of free coefficients."""
        return self.joint.design.dimension

    @property
    def se(self) -> dict[str, float]:
        """Standard errors by name."""
        # hypot, since the square of a large scale's error can overflow.
        errors = np.hypot.reduce(np.abs(self.uncertainty.loadings[self.place]), axis=1, initial=0)
        return dict(zip(self.params, errors.tolist(), strict=True))

    def criterion(self, name: str) -> float:
        """One of "aic", "aicc" and "bic", with n the number of units."""
        count, units = self.estimated, self.joint.data.units
        if name == "aicc" and units <= count + 1:
            return np.inf
        each = {"aic": 2.0, "bic": float(np.log(units))}.get(name)
        return count * (2 * units / (units - count - 1) if each is None else each) - 2 * self.run.loglik

    def conditions(self, where: Any, option: str = "where") -> Conditions:
        """A user's covariate values. A model with no covariates has one condition."""
        if self.covariates is None:
            return Conditions({}, np.zeros((), dtype=np.intp))
        return Conditions.of(self.covariates, where, option)

    def population(self, conditions: Conditions, row: Any) -> Population:
        """The units at one of the conditions."""
        return Population(self.joint.design, conditions.row(row), self.cause)

    @quiet
    def parameters_at(self, where: Any = None) -> tuple[Values, ...]:
        """The estimated parameters of `family` there: numbers, or arrays if `where` has columns."""
        conditions = self.conditions(where)
        return self.population(conditions, conditions.rows).parameters(self.joint.estimate)

    def ask(self, name: str, where: Any, request: Request, **arguments: Any) -> Bounds:
        """Bounds on a kind of quantity, from a user's arguments, one of which may be a column."""
        kind = kind_named(name, arguments)
        columns = np.broadcast_arrays(*(checked_argument(arguments[key], each) for key, each in kind.arguments.items()))
        asks = np.empty(columns[0].shape if columns else (), dtype=object)
        for place in np.ndindex(asks.shape):
            asks[place] = Ask(kind, tuple(column.item(place) for column in columns))
        return self.bounds(asks, where, request)

    @quiet
    def bounds(self, asks: Any, where: Any, request: Request) -> Bounds:
        """The one way to bounds on a quantity: for an ask or an array of them, each at its row of the conditions."""
        conditions, quantities = self.conditions(where), []
        asks, rows = paired(np.asarray(asks, dtype=object), conditions.rows, "The values asked for and where")
        for ask, row in zip(asks.flat, rows.flat, strict=True):
            population = self.population(conditions, row)
            ask.check(population.at(self.joint.estimate))
            quantities.append(ask.of_units(population))
        return self.uncertainty.bounds(quantities, asks.shape, request)

    @quiet
    def figure(self, ask: Ask, where: Condition, request: Request) -> Figure:
        """At one condition. It is kept, since the text, the JSON and the report all show it."""
        if (key := (ask, *where.items(), request)) not in self._figures:
            found, dist = self.bounds(ask, where, request), DistributionAt(self.family, self.parameters_at(where))
            self._figures[key] = self.placed(ask, found, where, dist)
        return self._figures[key]

    def placed(self, ask: Ask, found: Bounds, where: Condition, dist: DistributionAt) -> Figure:
        """With whether it lies beyond these data."""
        is_outside = self.is_outside(where)
        is_beyond = is_outside or bool(self.reach.excludes_figure(ask.traits, ask.span, found.estimate, dist)[0])
        return Figure(ask, found, is_beyond, where, is_outside=is_outside)

    @cached_property
    def _figures(self) -> dict[tuple[Any, ...], Figure]:
        return {}

    def figures(self, asks: Sequence[Ask], asked: Questions) -> list[Figure]:
        """At each condition that was chosen, or else at each that was tested."""
        request = self.request(asked)
        conditions = answered_conditions(self.covariates, asked.where, MOST_CONDITIONS)
        return [self.figure(ask, where, request) for where in conditions for ask in asks]

    def is_outside(self, where: Condition) -> bool:
        """Whether a covariate there lies beyond its values in the data."""
        return bool(self.covariates and outside_data(self.covariates, where))

    @property
    def has_errors(self) -> bool:
        """Whether every parameter has a standard error."""
        return bool(np.isfinite(list(self.se.values())).all())

    def request(self, asked: Questions) -> Request:
        """Unless the user chose: auto, or Wald bounds where the sample is so large that all methods agree."""
        if asked.bounds not in (None, "auto"):
            return asked.request()
        if not self.run.regular:
            # On an edge the chi-square cut-off is only a guide, and each profile bound takes many seconds.
            return asked.request(ESTIMATE_ONLY)
        data = self.data
        if self.covariates:
            is_large = self.estimated > _MOST_PROFILED or len(data) * self.estimated > MOST_WORK
        else:
            is_large = len(data) > _MANY_ROWS and data.units - max(data.kinds["left"], data.kinds["right"]) > _MANY_SEEN
        return asked.request("wald" if is_large and self.has_errors else "auto")

    def parameter_bounds(self, request: Request, names: Iterable[str] | None = None) -> dict[str, Bounds]:
        """By name, for the named coefficients or for all."""
        found = {}
        for index, (name, value) in enumerate(self.params.items(), self.place.start):
            if names is not None and name not in names:
                continue
            bounds = self.uncertainty.bounds([parameter(self.joint.design, index)], (), request)
            # The round trip through the link scale costs a last digit.
            ends = {"lower": value, "upper": value} if name in self.design.fixed else {}
            found[name] = replace(bounds, estimate=value, **ends)
        return found

    def shares(self, age: Any, where: Any, request: Request) -> dict[Hashable, Bounds]:
        """By label, each mode's share of the failures up to each age."""
        if not self.family.causes:
            raise refusal("Only a fit of failure modes has shares of the failures. Use {task:modes}.")
        return {label: self.ask("share", where, request, mode=label, age=age) for label in self.model.labels}

    @cached_property
    def modes(self) -> dict[Hashable, "FittedModel"]:
        """By label, each failure mode as if it were the only one."""
        return {label: ModeAlone(self, cause) for cause, label in enumerate(self.model.labels)}

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Raises `DataError` where no test is possible."""
        model = self.whole_model()
        if model.steps:
            raise DataError("No test of fit allows for steps of stress. Judge the family from its probability plot.")
        if not self.run.regular:
            raise DataError(
                "The maximum is on an edge or a corner of the parameters' range, where no test of fit is valid. "
                "Fix the parameter that lies there, or judge the family from a probability plot."
            )
        return goodness_of_fit(model.observation, self.design, self.maximum)

    @property
    def estimates_shape(self) -> bool:
        """Whether the family has a parameter called shape, which is estimated and is the same in every row."""
        return "shape" in self.model.family.names and bool({"shape", "sigma"} & {*self.params} - {*self.design.fixed})

    def shape_bias(self, plan: Any = None) -> ShapeBias:
        """Raises `DataError` where there is no shape, or the study cannot be simulated."""
        if not self.estimates_shape:
            raise DataError(f"This {self.family.name} fit estimates no shape, so there is no bias to correct.")
        return shape_bias(self.uncertainty.calibrator(plan, bool(self.uncertainty.calibrator(plan).obstacle)))

    def whole_model(self) -> Model:
        """The model, for what one mode alone does not have: values by row, tests and saving."""
        if self.cause is not None:
            raise DataError("That is not available for one mode alone. Ask the whole result of fit_modes instead.")
        return self.model

    @property
    def formulas(self) -> dict[str, str]:
        """The text of each formula, by its key."""
        return {key: each.formula.text for key, each in self.covariates.formulas.items()} if self.covariates else {}

    @property
    def coef(self) -> dict[str, float]:
        """The coefficients of the main formula."""
        matrices = [matrix for matrix in self.design.matrices.values() if matrix.is_main]
        return {name: self.params[name] for matrix in matrices for name in matrix.coefficients}

    def to_dict(self) -> dict[str, Any]:
        """The headline results, for strict JSON."""
        run = self.run
        record: dict[str, Any] = {"format_version": FORMAT_VERSION, "model": self.kind, "dist": self.family.name}
        record |= {"params": self.params, "se": self.se, "fixed": self.design.fixed, "loglik": run.loglik}
        record |= {name: self.criterion(name) for name in ("aic", "bic")}
        record |= {"converged": run.converged, "method": run.method, "notes": self.notes}
        record |= {"iterations": len(run.path) - 1, "units": self.data.units}
        if others := self.formulas:
            record |= {"formula": others.pop(MAIN), "scale_formula": others.get("sigma"), "formula_for": others}
            record |= {"coef": self.coef, "sigma": self.params.get("sigma")}
        if self.model.steps:
            record["steps"] = len(self.model.steps.data)
        if self.model.causes is not None:
            failures = self.data.counts * (self.data.upper < np.inf)
            unknown, *counts = np.bincount(self.model.causes - NO_CAUSE, failures, len(self.model.labels) + 1)
            record["unknown_failures"], record["modes"] = unknown, []
            for cause, (label, count) in enumerate(zip(self.family.causes, counts, strict=True)):
                own, place = self.design.component(cause)
                figures = {
                    key: dict(zip(own.names, list(record[key].values())[place], strict=True))
                    for key in ("params", "se")
                }
                record["modes"].append({"mode": label, "dist": own.name, "failures": count} | figures)
        return plain(record)


class ModeAlone(FittedModel):
    """One mode's life, were it the only one. Its errors, bounds and criteria are the joint fit's.

    Its data serve only for plots: in them, failures of other modes count as survivors to the middle of their
    intervals, and those of unknown cause are shared out as the fit expects.
    """

    @quiet
    def __init__(self, joint: FittedModel, cause: int) -> None:
        whole, (design, place), observation = joint.model, joint.design.component(cause), joint.model.observation
        assert isinstance(observation, WithCause)
        unknown, share = (
            np.flatnonzero((whole.causes == NO_CAUSE) & (whole.data.upper < np.inf)),
            np.zeros(len(whole.data)),
        )
        if len(unknown):
            share[unknown] = np.nan_to_num(row_values.membership(whole, joint.maximum, unknown)[:, cause])
        rows = observation.alone(cause, share, joint.family.positive).informative()
        source, below = whole.data.source and replace(whole.data.source, lines=None), rows.window and rows.window[0]
        data = annotated(rows.lower, rows.upper, rows.weights, truncated_below=below, source=source)
        note = f"This is mode {joint.family.causes[cause]!r} alone. The log-likelihood and bounds are the joint fit's."
        run = replace(
            joint.run, steps=joint.run.path[:, place], retrace=None, maximum=joint.maximum[place], notes=(note,)
        )
        super().__init__(Model(data, rows, design, whole.family.components[cause], whole.covariates), run)
        self._joint, self.cause, self.place = joint, cause, place

    @property
    def joint(self) -> FittedModel:
        return self._joint

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return self._joint.uncertainty


def paired(first: Any, second: Any, names: str) -> tuple[Any, ...]:
    """Two of a user's columns, or single values, made as long as each other."""
    try:
        return np.broadcast_arrays(first, second)
    except ValueError:
        raise DataError(f"{names} have {len(first)} and {len(second)} rows. Give one of either, or as many.") from None
